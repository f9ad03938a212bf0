"""A plot inside a widget."""

from __future__ import annotations

import io
from collections.abc import Callable, Sequence

import ipywidgets as w
import PIL.Image
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

WIDTH_PIXELS = 470
_INCHES, _DPI = (5.4, 3.5), 120
_BOTTOM, _TOP = 0.135, 0.915


class Picture:
    """One figure, unknown to pyplot, whose image is replaced in place so that nothing flickers."""

    def __init__(self) -> None:
        self.figure = Figure(_INCHES, _DPI, facecolor="white")
        self.figure.set_layout_engine("none")
        self._canvas = FigureCanvasAgg(self.figure)
        size = {"width": f"{WIDTH_PIXELS}px", "max_width": "100%", "align_self": "flex-start"}
        self.image = w.Image(format="png", layout=size)
        self._shown: object = None
        # Margins only ever grow, so that the plot keeps still while labels come and go.
        self._left, self._right = 0.115, 0.03

    def show(self, key: object, draw: Callable[[Axes], object]) -> None:
        """Draw anew, unless `key` is that of the picture on show."""
        if key == self._shown:
            return
        for old in self.figure.axes:
            old.remove()
        ax = self.figure.add_axes((0.1, _BOTTOM, 0.87, _TOP - _BOTTOM))
        draw(ax)
        self._make_room(ax)
        self._canvas.draw()
        pixels = PIL.Image.frombuffer("RGBA", self._canvas.get_width_height(), self._rgba())
        self.image.value = _png(pixels.convert("RGB"), compress_level=1)
        self._shown = key

    def _rgba(self) -> bytes:
        return bytes(self._canvas.buffer_rgba())

    def _make_room(self, ax: Axes) -> None:
        # matplotlib's layout engines would do this too, but they double the time of a redraw.
        renderer, width = self._canvas.get_renderer(), self.figure.bbox.width
        names = [text.get_window_extent(renderer).width for text in ax.get_yticklabels()]
        beside = 0.065 if ax.get_ylabel() else 0.02
        self._left = max(self._left, max(names, default=0) / width + beside)
        if ax.child_axes:  # a colour bar
            self._right = 0.11
        if legend := ax.get_legend():
            beyond = legend.get_window_extent(renderer).x1 - ax.bbox.x1
            self._right = max(self._right, beyond / width + 0.01)
        ax.set_position((self._left, _BOTTOM, 1 - self._left - self._right, _TOP - _BOTTOM))


def _png(image: PIL.Image.Image, **options: int) -> bytes:
    file = io.BytesIO()
    image.save(file, "png", **options)
    return file.getvalue()


def side_by_side(pictures: Sequence[Picture]) -> bytes:
    """The pictures on show, in one row, as a PNG file."""
    images = [PIL.Image.open(io.BytesIO(picture.image.value)) for picture in pictures]
    width, height = images[0].size
    sheet = PIL.Image.new("RGB", (width * len(images), height))
    for place, image in enumerate(images):
        sheet.paste(image, (place * width, 0))
    return _png(sheet)
