"""Compare selection methods on equal terms: in simulated scenarios, or on splits of real data."""

from ._methods import Variants
from ._paper import table1_methods
from ._plot import plot
from ._result import StudyResult
from ._runner import run
from ._splits import run_splits
from ._suite import SUITE, make_suite

__all__ = [
    "SUITE",
    "StudyResult",
    "Variants",
    "make_suite",
    "plot",
    "run",
    "run_splits",
    "table1_methods",
]
