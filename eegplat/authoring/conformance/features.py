"""The checks of feature plugins: of windows, of whole recordings, and fitted ones."""

import math
import weakref
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from eegplat.authoring.conformance.examples import CHANNELS, LINE_FREQ, SFREQ, SPOILT, signals
from eegplat.authoring.conformance.verdicts import Checks, Fault, differing, expect
from eegplat.errors import UserError, listed
from eegplat.evaluation.row_steps import as_arrays, named_by
from eegplat.kinds.feature_values import as_matrix, as_row
from eegplat.kinds.features import FeaturePlugin, FittedFeatures, RecordingFeatures
from eegplat.messages.notices import collecting
from eegplat.recordings.signals import Recording, Windows
from eegplat.registry.discovery import Step

WINDOW_SECONDS = 4
#: One window of each amplitude, so that any statistic of the batch differs from that of a window.
GAINS = (1.0, 2.5, 0.5)
RECORDING_WINDOWS = 16
TRAINING_RECORDINGS = 6
EVENTS, OFFSET = ("target", "standard"), -0.5


def feature_checks(step: Step[FeaturePlugin]) -> Checks:
    if isinstance(step.plugin, FittedFeatures):
        return _FittedTrial(step.name, step.plugin).checks()
    if isinstance(step.plugin, RecordingFeatures):
        return _RecordingTrial(step.name, step.plugin).checks()
    return _WindowTrial(step.name, step.plugin).checks()


@dataclass(frozen=True, eq=False)
class _Table:
    """`explained` is whether the plugin raised a notice."""

    names: list[str]
    values: np.ndarray
    explained: bool

    def refuse(self, columns: np.ndarray, fault: str) -> None:
        """`fault` has {} in place of the names of these columns."""
        expect(not columns.any(), fault.format(listed(np.array(self.names)[columns], 3)))

    def refuse_infinities(self, case: str) -> None:
        self.refuse(np.isinf(self.values).any(axis=0), f"{case}, {{}} is infinite. Give NaN instead.")


@dataclass(frozen=True)
class _Trial(ABC):
    """The checks that every feature plugin must pass. Signals are (windows, channels, samples)."""

    name: str
    plugin: Any

    def checks(self) -> Checks:
        return {
            "columns": lambda: self.ordinary,
            "defined": self.defined,
            "stable names": self.stable_names,
            "repeatable": self.repeatable,
            "input unchanged": self.input_unchanged,
            **self.own_checks(),
            "bad channel": self.bad_channel,
            "flat signal": self.flat_signal,
            "figures": self.figures,
        }

    @abstractmethod
    def own_checks(self) -> Checks:
        """The checks of this kind of feature alone."""

    @abstractmethod
    def example(self, seed: int) -> np.ndarray:
        """Simulated signals that are long enough for the plugin."""

    @abstractmethod
    def values(self, data: np.ndarray) -> tuple[list[str], np.ndarray]:
        """The plugin's column names, and its values as (rows, columns)."""

    @cached_property
    def samples(self) -> int:
        return max(round(WINDOW_SECONDS * SFREQ), self.plugin.min_samples(SFREQ))

    @cached_property
    def data(self) -> np.ndarray:
        return self.example(0)

    @cached_property
    def ordinary(self) -> _Table:
        return self._table(self.data.copy())

    def defined(self) -> None:
        self.ordinary.refuse_infinities("On an ordinary signal")
        if not self.ordinary.explained:
            self.ordinary.refuse(
                np.isnan(self.ordinary.values).any(axis=0),
                "On an ordinary signal, {} is NaN. If it is undefined there, say why with eegplat.notice.",
            )

    def stable_names(self) -> None:
        self._same_names(self.example(1)[:-1], "for another signal")

    def repeatable(self) -> None:
        again = self._table(self.data.copy()).values
        self.ordinary.refuse(
            differing(self.ordinary.values, again), "{} changes between equal calls. Seed anything random."
        )

    def input_unchanged(self) -> None:
        data = self.data.copy()
        self._table(data)
        expect(np.array_equal(data, self.data), "It writes into windows.data. Work on a copy.")
        data.flags.writeable = False  # as in a run
        self._table(data)

    def bad_channel(self) -> None:
        data = self.data.copy()
        data[:, CHANNELS.index(SPOILT)] = np.nan
        table, case = self._same_names(data, "when a channel is NaN"), f"When the channel {SPOILT} is NaN"
        table.refuse_infinities(case)
        places = [set(name.partition("/")[0].split("-")) for name in table.names]
        own = np.array([SPOILT in place for place in places])
        others = np.array([place <= set(CHANNELS) for place in places]) & ~own
        missing = np.isnan(table.values)
        table.refuse(own & ~missing.all(axis=0), f"{case}, {{}} still has a value. Give NaN.")
        table.refuse(
            others & (missing & ~np.isnan(self.ordinary.values)).any(axis=0),
            f"{case}, so is {{}}. Leave the bad channel out of what the channels share.",
        )

    def flat_signal(self) -> None:
        data = self.data.copy()
        data[0, CHANNELS.index(SPOILT)], data[1] = 20.0, 0.0
        self._same_names(data, "for a flat signal").refuse_infinities("On a flat signal")

    def figures(self) -> None:
        examples = {"control": _windows(self.data), "patient": _windows(self.data[::-1].copy())}
        curves = {label: self.plugin.curves(windows) for label, windows in examples.items()}
        cohort = self.plugin.cohort_figures(curves, True) if all(curves.values()) else {}
        _expect_figures({**self.plugin.figures(examples), **cohort})

    def _table(self, data: np.ndarray) -> _Table:
        with collecting() as notices:
            names, values = self.values(data)
        return _Table(names, values, bool(notices))

    def _same_names(self, data: np.ndarray, case: str) -> _Table:
        table = self._table(data)
        changed = sorted(set(table.names) ^ set(self.ordinary.names))
        expect(
            not changed, f"It has other columns {case}: {listed(changed, 3)}. Give NaN for what is absent."
        )
        expect(table.names == self.ordinary.names, f"Its columns come in another order {case}.")
        return table


class _WindowTrial(_Trial):
    def own_checks(self) -> Checks:
        return {"independent windows": self.independent_windows, "short window": self.short_window}

    def example(self, seed: int) -> np.ndarray:
        return _data(self.samples, seed)

    def values(self, data: np.ndarray) -> tuple[list[str], np.ndarray]:
        columns = self.plugin.compute(_windows(data))
        matrix = as_matrix(self.name, columns, len(data))
        return list(columns), matrix

    def independent_windows(self) -> None:
        backwards = self._table(self.data[::-1].copy()).values[::-1]
        self.ordinary.refuse(differing(self.ordinary.values, backwards), "{} depends on the windows' order.")
        alone = np.vstack([self._table(window[None].copy()).values for window in self.data])
        self.ordinary.refuse(
            differing(self.ordinary.values, alone),
            "{} depends on the other windows. Reduce along the last axis, never along the first.",
        )

    def short_window(self) -> None:
        least = self.plugin.min_samples(SFREQ)
        case = f"On windows of {least} samples, which min_samples allows"
        columns = None
        with _as_fault(case):
            columns = self.plugin.compute(_windows(_data(least)))
        if columns is None:
            return  # a clear refusal serves as well as min_samples
        _Table(list(columns), as_matrix(self.name, columns, len(GAINS)), False).refuse_infinities(case)


class _WholeTrial(_Trial):
    """The checks of a plugin that gets all the windows of a recording."""

    @cached_property
    def least_windows(self) -> int:
        return max(1, math.ceil(self.plugin.min_seconds(self.samples / SFREQ) * SFREQ / self.samples))

    def example(self, seed: int) -> np.ndarray:
        count = max(RECORDING_WINDOWS, self.least_windows + 1)
        return np.array(np.split(signals(count * self.samples, seed), count, axis=1))

    def short_recording(self) -> None:
        case = f"On a recording of {self.least_windows * self.samples / SFREQ:g} s, which min_seconds allows"
        with _as_fault(case):
            self._same_names(self.data[: self.least_windows], "for a short recording").refuse_infinities(case)


class _RecordingTrial(_WholeTrial):
    def own_checks(self) -> Checks:
        return {"short recording": self.short_recording, "segments": self.segments}

    def values(self, data: np.ndarray, gap: float | None = None) -> tuple[list[str], np.ndarray]:
        """`gap` is the value of a stretch of cut samples in the middle of the recording."""
        windows, middle = _windows(data), len(data) // 2
        pieces, onsets = list(data), np.array(windows.onsets)
        segments: tuple[tuple[int, int], ...] = ((0, -1),)
        if gap is not None:
            pieces.insert(middle, np.full_like(data[0], gap))
            segments = ((0, middle * self.samples), ((middle + 1) * self.samples, -1))
            onsets[middle:] += self.samples / SFREQ
        events = tuple(zip((onsets - OFFSET).tolist(), windows.events, strict=True))
        recording = Recording(np.hstack(pieces), SFREQ, CHANNELS, True, LINE_FREQ, segments, events)
        before = recording.data.copy()
        columns = self.plugin.compute(recording, replace(windows, onsets=tuple(onsets.tolist())))
        expect(
            np.array_equal(recording.data, before, equal_nan=True),
            "It writes into recording.data. Work on a copy.",
        )
        row = as_row(self.name, columns)
        return list(columns), row

    def segments(self) -> None:
        self.ordinary.refuse(
            differing(self.values(self.data, gap=0.0)[1], self.values(self.data, gap=5000.0)[1]),
            "{} depends on samples that were cut out. Use only those within recording.segments.",
        )


class _FittedTrial(_WholeTrial):
    def own_checks(self) -> Checks:
        return {
            "short recording": self.short_recording,
            "repeatable fit": self.repeatable_fit,
            "no state": self.no_state,
            "bad channel in the fit": self.bad_channel_in_fit,
            "memory": self.memory,
        }

    @cached_property
    def fitted(self) -> dict[str, np.ndarray]:
        return self._fit(self._cohort())

    def values(
        self, data: np.ndarray, fitted: Mapping[str, np.ndarray] | None = None
    ) -> tuple[list[str], np.ndarray]:
        columns = self.plugin.compute(_windows(data), self.fitted if fitted is None else fitted)
        each = self.plugin.per_window
        matrix = as_matrix(self.name, columns, len(data)) if each else as_row(self.name, columns)
        return list(columns), matrix

    def repeatable_fit(self) -> None:
        self.ordinary.refuse(
            differing(self.ordinary.values, self.values(self.data, self._fit(self._cohort()))[1]),
            "{} changes between equal fits. Name `seed` among the arguments of fit, and use it.",
        )

    def no_state(self) -> None:
        names = self.values(self.data, self._fit(self._cohort(first=TRAINING_RECORDINGS + 1, gain=3)))[0]
        expect(names == self.ordinary.names, "Another fit gives other columns. Every fold needs the same.")
        self.ordinary.refuse(
            differing(self.ordinary.values, self.values(self.data)[1]),
            "{} depends on the latest fit. Keep nothing on the plugin: compute must use only `fitted`.",
        )

    def bad_channel_in_fit(self) -> None:
        case = f"When {SPOILT} is NaN in one training recording"
        with _as_fault(case):
            values = self.values(self.data, self._fit(self._cohort(spoilt=True)))[1]
            self.ordinary.refuse(
                (~np.isfinite(values) & np.isfinite(self.ordinary.values)).any(axis=0),
                f"{case}, {{}} is undefined for everyone. Leave bad channels out of the fit.",
            )

    def memory(self) -> None:
        self._fit(cohort := self._cohort())
        expect(
            cohort.most_held < len(cohort),
            "Its fit holds all recordings in memory at once. Loop over them, and keep a summary of each.",
        )

    def figures(self) -> None:
        super().figures()
        _expect_figures(self.plugin.fitted_figures(self.fitted))

    def _cohort(self, first: int = 1, gain: float = 1.0, spoilt: bool = False) -> "_Cohort":
        def read(index: int) -> np.ndarray:
            data = gain * self.example(first + index)
            if spoilt and index == 0:
                data[:, CHANNELS.index(SPOILT)] = np.nan
            data.flags.writeable = False
            return data

        return _Cohort(read)

    def _fit(self, cohort: "_Cohort") -> dict[str, np.ndarray]:
        subjects = np.arange(len(cohort))
        offered = {"seed": 0, "subjects": subjects, "outcomes": subjects % 2}
        return as_arrays(self.name, self.plugin.fit(cohort, **named_by(self.plugin.fit, offered)))


class _Cohort(Sequence[Windows]):
    """Training recordings that are made when they are reached, as in a run. It counts those in use."""

    def __init__(self, read: Callable[[int], np.ndarray]) -> None:
        self._read, self._given, self.most_held = read, list[weakref.ref[np.ndarray]](), 0

    def __len__(self) -> int:
        return TRAINING_RECORDINGS

    def __getitem__(self, index: Any) -> Any:
        if not isinstance(index, int | np.integer):
            return [self[at] for at in np.arange(len(self))[index]]
        self._given.append(weakref.ref(data := self._read(range(len(self))[index])))
        self.most_held = max(self.most_held, sum(given() is not None for given in self._given))
        return _windows(data)


@contextmanager
def _as_fault(case: str) -> Iterator[None]:
    """Name the case in which the block crashes. A clear refusal is no fault."""
    try:
        yield
    except UserError:
        return
    except Fault:
        raise
    except Exception as error:
        raise Fault(f"{case}, it raises {type(error).__name__}: {error}") from error


def _expect_figures(figures: Mapping[str, Any]) -> None:
    for caption, figure in figures.items():
        expect(hasattr(figure, "savefig"), f"'{caption}' must be a matplotlib Figure.")


def _data(samples: int, seed: int = 0) -> np.ndarray:
    return np.array([gain * signals(samples, len(GAINS) * seed + n) for n, gain in enumerate(GAINS)])


def _windows(data: np.ndarray) -> Windows:
    """Windows that follow one another, around the events in turn."""
    places = range(len(data))
    return Windows(
        data,
        SFREQ,
        CHANNELS,
        line_freq=LINE_FREQ,
        events=tuple(EVENTS[at % len(EVENTS)] for at in places),
        onsets=tuple(at * data.shape[2] / SFREQ for at in places),
        offset=OFFSET,
        event_kinds=EVENTS,
    )
