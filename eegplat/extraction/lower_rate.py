"""Computing a feature at a lower sampling rate, where that leaves its values as they are.

After a low-pass at 40 Hz, three of four samples at 500 Hz carry nothing. They are skipped if the last
preprocessing step declares the band that it leaves, and the feature the highest frequency that it needs. Any
other plugin gets every sample.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from eegplat.extraction.windows import Windowing
from eegplat.kinds.features import FeaturePlugin, Features
from eegplat.kinds.preprocessing import Preprocessing
from eegplat.messages.notices import Notice, collecting
from eegplat.recordings.signals import Recording, Windows

#: A window's taper spreads each frequency over its neighbours. This many of the window's frequency bins must
#: lie between a feature's band and the nearest alias, which keeps the alias's share below a millionth.
GUARD_BINS = 40


@dataclass(eq=False)
class FilteredRecording:
    """A preprocessed recording whose last filter is applied on demand, at the rate that a feature needs.

    Attributes:
        unfiltered: The recording before `last`. It already has the final channels, segments and events.
        last: A filter that has a band limit at this rate, or None if preprocessing is complete.
        notices: What the filter had to say.
    """

    unfiltered: Recording
    window: Windowing
    last: Preprocessing | None = None
    notices: list[Notice] = field(default_factory=list)

    @cached_property
    def starts(self) -> np.ndarray:
        """The first sample of each window, at the full rate."""
        return self.window.starts(self.unfiltered)

    @cached_property
    def full(self) -> Recording:
        """The preprocessed recording with every sample."""
        if self.last is None:
            return self.unfiltered
        with collecting() as self.notices:
            return self.last.apply(self.unfiltered)

    def first_window(self) -> "FilteredRecording":
        """The first window alone, as a sample of the layout. The last filter sees only that stretch."""
        start = int(self.starts[0])
        stop = start + self.window.samples(self.unfiltered.sfreq)
        return replace(self, unfiltered=replace(self.unfiltered, segments=((start, stop),)), notices=[])

    def factor_for(self, plugin: FeaturePlugin) -> int:
        """By how much the rate can be divided for this plugin.

        Every window must begin on a kept sample and keep its exact duration.
        """
        sfreq, samples = self.unfiltered.sfreq, self.window.samples(self.unfiltered.sfreq)
        if self.last is None or not isinstance(plugin, Features) or not len(self.starts):
            return 1
        limit, highest = self.last.band_limit(sfreq), plugin.highest_frequency(sfreq)
        if limit is None or highest is None or highest > limit:
            return 1
        least_rate = max(2 * limit, limit + highest + GUARD_BINS * sfreq / samples)
        grid = math.gcd(samples, *plugin.piece_lengths(samples, sfreq), int(np.gcd.reduce(self._places[1])))
        return max([1, *(n for n in range(2, math.ceil(sfreq / least_rate)) if grid % n == 0)])

    def cut(self, factor: int) -> Iterator[Windows]:
        """The windows in batches, with every `factor`-th sample."""
        if factor == 1:
            yield from self.window.cut(self.full)
            return
        assert self.last is not None
        with collecting() as self.notices:
            segments = self.last.apply_decimated(self.unfiltered, factor)
        length = self.window.samples(self.unfiltered.sfreq) // factor
        for batch in self.window.batches(len(self.starts), length * len(self.unfiltered.channels)):
            places = list(zip(self._places[0][batch], self._places[1][batch] // factor, strict=True))
            data, skipped = (
                np.stack([segments[own][part][:, at : at + length] for own, at in places]) for part in (0, 1)
            )
            windows = self.window.holding(data, self.unfiltered, self.starts[batch])
            yield replace(windows, sfreq=windows.sfreq / factor, skipped=skipped)

    @cached_property
    def _places(self) -> tuple[np.ndarray, np.ndarray]:
        """Each window's segment, and its first sample within that segment."""
        firsts = np.array([start for start, _ in self.unfiltered.segments])
        order = np.argsort(firsts)
        segment = order[np.searchsorted(firsts[order], self.starts, "right") - 1]
        return segment, self.starts - firsts[segment]
