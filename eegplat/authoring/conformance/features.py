"""The checks of a feature plugin."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from eegplat.authoring.conformance.examples import CHANNELS, LINE_FREQ, SFREQ, SPOILT, signals
from eegplat.authoring.conformance.verdicts import Checks, differing, expect
from eegplat.errors import UserError, listed
from eegplat.kinds.feature_values import as_matrix
from eegplat.kinds.features import Features
from eegplat.messages.notices import collecting
from eegplat.recordings.signals import Windows
from eegplat.registry.discovery import Step

WINDOW_SECONDS = 4
#: One window of each amplitude, so that any statistic of the batch differs from that of a window.
GAINS = (1.0, 2.5, 0.5)


def feature_checks(step: Step[Features]) -> Checks:
    trial = _Trial(step.name, step.plugin)
    return {
        "columns": lambda: trial.ordinary,
        "defined": trial.defined,
        "stable names": trial.stable_names,
        "repeatable": trial.repeatable,
        "independent windows": trial.independent_windows,
        "input unchanged": trial.input_unchanged,
        "bad channel": trial.bad_channel,
        "flat signal": trial.flat_signal,
        "short window": trial.short_window,
        "figures": trial.figures,
    }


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
class _Trial:
    name: str
    plugin: Features

    @cached_property
    def data(self) -> np.ndarray:
        return _data(max(round(WINDOW_SECONDS * SFREQ), self.plugin.min_samples(SFREQ)))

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
        self._same_names(_data(self.data.shape[-1], seed=1)[:2], "for another signal")

    def repeatable(self) -> None:
        again = self._table(self.data.copy()).values
        self.ordinary.refuse(
            differing(self.ordinary.values, again), "{} changes between equal calls. Seed anything random."
        )

    def independent_windows(self) -> None:
        backwards = self._table(self.data[::-1].copy()).values[::-1]
        self.ordinary.refuse(differing(self.ordinary.values, backwards), "{} depends on the windows' order.")
        alone = np.vstack([self._table(window[None].copy()).values for window in self.data])
        self.ordinary.refuse(
            differing(self.ordinary.values, alone),
            "{} depends on the other windows. Reduce along the last axis, never along the first.",
        )

    def input_unchanged(self) -> None:
        data = self.data[:1].copy()
        self._table(data)
        expect(np.array_equal(data, self.data[:1]), "It writes into windows.data. Work on a copy.")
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

    def short_window(self) -> None:
        least = self.plugin.min_samples(SFREQ)
        case = f"On windows of {least} samples, which min_samples allows"
        try:
            columns = self.plugin.compute(_windows(_data(least)))
        except UserError:
            return  # a clear refusal serves as well as min_samples
        except Exception as error:
            raise UserError(f"{case}, it raises {type(error).__name__}: {error}") from error
        _Table(list(columns), as_matrix(self.name, columns, len(GAINS)), False).refuse_infinities(case)

    def figures(self) -> None:
        windows = _windows(self.data)
        examples = {"control": windows, "patient": replace(windows, data=self.data[::-1].copy())}
        for caption, figure in self.plugin.figures(examples).items():
            expect(hasattr(figure, "savefig"), f"'{caption}' must be a matplotlib Figure.")

    def _table(self, data: np.ndarray) -> _Table:
        with collecting() as notices:
            columns = self.plugin.compute(_windows(data))
        values = as_matrix(self.name, columns, len(data))
        return _Table(list(columns), values, bool(notices))

    def _same_names(self, data: np.ndarray, case: str) -> _Table:
        table = self._table(data)
        changed = sorted(set(table.names) ^ set(self.ordinary.names))
        expect(
            not changed, f"It has other columns {case}: {listed(changed, 3)}. Give NaN for what is absent."
        )
        expect(table.names == self.ordinary.names, f"Its columns come in another order {case}.")
        return table


def _data(samples: int, seed: int = 0) -> np.ndarray:
    return np.array([gain * signals(samples, len(GAINS) * seed + n) for n, gain in enumerate(GAINS)])


def _windows(data: np.ndarray) -> Windows:
    return Windows(data, SFREQ, CHANNELS, line_freq=LINE_FREQ)
