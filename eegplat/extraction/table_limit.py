"""Whether a feature table fits its limit and the memory, judged before it is computed."""

from dataclasses import dataclass

import numpy as np

from eegplat.errors import UserError
from eegplat.extraction.feature_chain import Chain
from eegplat.extraction.lower_rate import FilteredRecording
from eegplat.kinds.features import Features
from eegplat.messages.notices import collecting
from eegplat.messages.problems import Problem
from eegplat.parallel.resources import memory_gb
from eegplat.registry.sources import digest

#: A run's peak memory, in feature tables: the table, its scaled copy, and room to work.
TABLES_AT_PEAK = 2.5
#: The number of a plugin's columns, by the plugin and the layout of its windows.
_widths: dict[str, int] = {}


class TableTooLargeError(UserError):
    """A fault of the whole run, and not of the recording that showed it."""


@dataclass(frozen=True, eq=False)
class TableLimit:
    """`seconds` is each recording's duration, and is infinite where that is not yet known."""

    seconds: np.ndarray
    max_gb: float

    def rows(self, windows: int, seconds: float) -> float:
        """The table's rows if the other recordings yield like one of `seconds` with so many windows.

        A longer one is not taken to yield more, since it may be cropped or have as few events.
        """
        return float(windows * np.minimum(self.seconds / seconds, 1).sum())

    def check_ahead(self, chain: Chain, signal: FilteredRecording, seconds: float) -> None:
        """Refuse the table that this recording foretells. One window's features show the table's width."""
        if not (count := len(signal.starts)):
            return
        if chain.per_window:
            check_size(self.rows(count, seconds), _width(chain, signal), self.max_gb)
        if not all(isinstance(step.plugin, Features) for step in chain.features):
            samples = len(signal.unfiltered.channels) * chain.window.samples(signal.unfiltered.sfreq)
            if count * samples > 2 * signal.unfiltered.data.size:  # overlap multiplies the signal
                check_size(count, samples, self.max_gb, "One recording's signal", "samples")


def _width(chain: Chain, signal: FilteredRecording) -> int:
    layout, width = (signal.unfiltered.channels, signal.unfiltered.sfreq, chain.window.seconds), 0
    for step in chain.features:
        if isinstance(step.plugin, Features):
            if (key := digest(step.identity(), layout)) not in _widths:
                with collecting():  # extraction gives these notices
                    _widths[key] = len(chain.describe([step], signal.first_window())[0].names)
            width += _widths[key]
    return width


def check_size(
    rows: float, columns: int, max_gb: float, what: str = "The feature table", unit: str = "columns"
) -> None:
    """Refuse a table of float64 values that exceeds `max_table_gb`, or leaves a run too little memory."""
    size = rows * columns * 8 / 1e9
    if size > max_gb:
        advice = f"Use longer windows, less overlap or fewer features, or raise max_table_gb={max_gb:g}."
    elif size > 0.1 and TABLES_AT_PEAK * size > (memory := memory_gb()):
        advice = (
            f"A run needs {TABLES_AT_PEAK} times that, and this machine has {memory:.3g} GB of memory. "
            "Use longer windows, less overlap or fewer features."
        )
    else:
        return
    text = f"{what} would hold about {rows:,.0f} windows x {columns:,} {unit}, or {size:.3g} GB. {advice}"
    raise TableTooLargeError(Problem(text, code="table_too_large", fields={"gb": f"{size:.3g}"}))
