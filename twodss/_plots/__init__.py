"""Draw results on matplotlib Axes. Importing this package loads matplotlib."""

from .budget import draw_budget
from .cv import draw_cv
from .heatmap import draw_heatmap
from .irrepresentable import draw_ic
from .overview import overview_axes
from .paths import draw_paths
from .scores import draw_scores
from .style import axes

__all__ = [
    "axes",
    "draw_budget",
    "draw_cv",
    "draw_heatmap",
    "draw_ic",
    "draw_paths",
    "draw_scores",
    "overview_axes",
]
