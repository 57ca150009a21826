"""What the features' figures have in common: their size, their colours and the example that they show."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import eegplat
from eegplat_plugins.kernels.undefined import varies

#: From Okabe and Ito's palette, which people with colour blindness can tell apart.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
#: Inches. A wider figure would be printed smaller on A4, and so would its letters.
_WIDEST = 7.1
_DASHES = ("-", "--", "-.", ":")


def colour(index: int) -> str:
    return _COLOURS[index % len(_COLOURS)]


def dashes(index: int) -> str:
    """Lines differ in more than colour, for print."""
    return _DASHES[index % len(_DASHES)]


def unit(examples: Mapping[str, eegplat.Windows]) -> str:
    return unit_of(all(windows.calibrated for windows in examples.values()))


def unit_of(calibrated: bool) -> str:
    return "µV" if calibrated else "a.u."


def grid(rows: int, columns: int, panel: tuple[float, float], **options: Any) -> tuple[Figure, np.ndarray]:
    """A figure and its (rows, columns) axes, each about `panel` inches wide and high."""
    figure = Figure(
        figsize=(min(_WIDEST, panel[0] * columns + 0.6), panel[1] * rows + 0.6), layout="constrained"
    )
    axes = figure.subplots(rows, columns, squeeze=False, **options)
    for ax in axes.flat:
        ax.spines[["top", "right"]].set_visible(False)
        ax.tick_params(labelsize=8)
    return figure, axes


def title(ax: Axes, text: str) -> None:
    """Class labels are the user's own text, in which a dollar sign is no formula."""
    ax.set_title(text, parse_math=False, fontsize=10)


def legend(ax: Axes, labels: Sequence[str], columns: int = 4) -> None:
    """Name the first lines of `ax`, in plain text, above the figure."""
    box = ax.figure.legend(
        ax.lines[: len(labels)], labels, loc="outside upper center", ncols=columns, frameon=False, fontsize=9
    )
    for text in box.get_texts():
        text.set_parse_math(False)


def first_usable(
    examples: Mapping[str, eegplat.Windows], candidates: Iterable[Sequence[str]] | None = None
) -> tuple[Sequence[str], dict[str, np.ndarray]]:
    """Channels to show, and each class's first window in which they vary, as (channels, samples).

    They are the first of `candidates` (by default, each channel alone) that the most classes can show.
    """
    alone = [(channel,) for windows in examples.values() for channel in windows.channels]
    best: tuple[Sequence[str], dict[str, np.ndarray]] = ((), {})
    for channels in alone if candidates is None else candidates:
        signals = {}
        for label, windows in examples.items():
            data = windows.data[:, [windows.channels.index(channel) for channel in channels]]
            if len(usable := data[varies(data).all(axis=1)]):
                signals[label] = usable[0]
        if len(signals) > len(best[1]):
            best = (channels, signals)
    return best
