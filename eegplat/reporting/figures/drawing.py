"""The look of every figure, and how a figure becomes its files."""

import re
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from io import BytesIO
from typing import Any

import matplotlib
import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.transforms import Bbox

from eegplat.messages.notices import notice
from eegplat.reporting.page import Picture

#: Okabe and Ito's palette, which people with colour blindness can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
BLUE, GREY, RED = COLOURS[0], "#7A838C", "#B3261E"
#: Chance, and other levels that a value is read against.
REFERENCE: dict[str, Any] = {"color": GREY, "linestyle": "--", "linewidth": 0.8, "zorder": 1}
PRINT_DPI = 300
#: The width of an A4 page's text in inches. A wider figure is printed smaller, and so are its letters.
PAGE_WIDTH = 7.1
_SAVING: dict[str, Any] = {"png": {"pil_kwargs": {"compress_level": 3}}, "svg": {"metadata": {"Date": None}}}
_OPTIONAL = "_optional"
_STAMP_INCHES = 0.16
_STYLE = {
    "font.size": 8,
    "axes.titlesize": 8.5,
    "axes.linewidth": 0.7,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "xtick.major.width": 0.7,
    "ytick.major.width": 0.7,
    "lines.linewidth": 1.4,
    "lines.markersize": 4,
    "legend.frameon": False,
    "legend.fontsize": 7.5,
    "hatch.linewidth": 0.5,
    "text.hinting": "none",  # so that one layout fits both the PNG and the SVG
    "figure.constrained_layout.w_pad": 0.06,
    "svg.hashsalt": "eegplat",
    "text.parse_math": False,  # a label may hold dollar signs
}


@contextmanager
def house_style() -> Iterator[None]:
    """Figures are made and drawn inside this block, whatever the user's own matplotlib settings."""
    matplotlib.get_backend()  # MNE asks for it; if first chosen inside the block, a notebook's plots vanish
    with matplotlib.style.context(["default", _STYLE]):
        yield


def panels(
    width: float, height: float, rows: int = 1, columns: int = 1, **options: Any
) -> tuple[Figure, Any]:
    """A figure of this many inches, and its axes as `Figure.subplots` gives them."""
    figure = Figure(figsize=(width, height), layout="constrained")
    return figure, figure.subplots(rows, columns, **options)


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def legible_on(fill: Any) -> str:
    """Black or white, for text on this colour."""
    red, green, blue = to_rgb(fill)
    return "white" if 0.299 * red + 0.587 * green + 0.114 * blue < 0.53 else "black"


def wrapped(text: str, width: int, lines: int = 2) -> str:
    """Text that cannot crowd out the axes."""
    pieces = [""]
    for word in re.findall(rf"[^\s_+,-]{{1,{width}}}[_+,-]?\s*|\S\s*", text):  # a name breaks at its joints
        if pieces[-1] and len((pieces[-1] + word).rstrip()) > width:
            pieces.append("")
        pieces[-1] += word
    if len(pieces) > lines:  # filled lines show more of a text that must be cut
        pieces = textwrap.wrap(text, width)
    pieces = [" ".join(piece.split()) for piece in pieces]
    return "\n".join(pieces[:lines]) + "\N{HORIZONTAL ELLIPSIS}" * (len(pieces) > lines)


def name_rows(ax: Axes, names: Sequence[str]) -> None:
    """Label the rows 0, 1, ... from the top down."""
    ax.set_yticks(range(len(names)), names)
    ax.set_ylim(len(names) - 0.4, -0.6)
    ax.tick_params(axis="y", length=0)


def picture(name: str, caption: str, figure: Figure, stamp: str = "", dpi: int = PRINT_DPI) -> Picture:
    """`stamp` is written into the figure, so that it still warns when the figure leaves the report."""
    width, height = figure.get_size_inches()
    engine = figure.get_layout_engine()
    if stamp:
        figure.text(1 - 0.04 / width, 0.03 / height, stamp, ha="right", va="bottom", color=RED, size=7)
        if isinstance(engine, ConstrainedLayoutEngine):
            figure.set_size_inches(width, height + _STAMP_INCHES)
            strip = _STAMP_INCHES / (height + _STAMP_INCHES)
            engine.set(rect=(0, strip, 1, 1 - strip))
    return Picture(name, caption, float(width), _Drawing(name, figure, dpi))


class _Drawing:
    """Lays a figure out once and renders each format once, under the settings that it was made with."""

    def __init__(self, name: str, figure: Figure, dpi: int) -> None:
        self._name, self._figure, self._dpi = name, figure, dpi
        self._settings: Any = {
            key: matplotlib.rcParams[key] for key in matplotlib.rcParams if key != "backend"
        }
        self._files: dict[str, bytes] = {}

    @cached_property
    def figure(self) -> Figure:
        with self._as_made():
            if engine := self._figure.get_layout_engine():
                engine.execute(self._figure)
                self._figure.set_layout_engine(None)
            for ax in self._figure.axes:
                _thin_out(ax)
        return self._figure

    def file(self, form: str) -> bytes:
        if form not in self._files:
            figure, content = self.figure, BytesIO()
            with self._as_made():
                figure.savefig(content, format=form, dpi=self._dpi, **_SAVING[form])
            self._files[form] = content.getvalue()
        return self._files[form]

    @contextmanager
    def _as_made(self) -> Iterator[None]:
        with warnings.catch_warnings(record=True) as raised, matplotlib.rc_context(self._settings):
            warnings.simplefilter("always", UserWarning)
            yield
        for text in {str(warning.message) for warning in raised}:
            notice(
                "The figures' font lacks letters of a label, which show as boxes; the report's text has them"
                if text.startswith("Glyph")
                else f"Drawing the figure {self._name} warned: {text[:200]}",
                code="drawing_warning",
                fields={"warning": text[:200]},
            )


def optional_text(ax: Axes, x: float, y: float, words: str, **style: Any) -> None:
    """Write a label that is dropped if it would overlap one written earlier."""
    ax.text(x, y, words, label=_OPTIONAL, in_layout=False, **style)


def _thin_out(ax: Axes) -> None:
    if texts := [text for text in ax.texts if text.get_label() == _OPTIONAL]:
        ax.apply_aspect()
    kept: list[Bbox] = []
    for text in texts:
        box = text.get_window_extent().expanded(1.06, 1)
        if box.count_overlaps(kept):
            text.remove()
        else:
            kept.append(box)
