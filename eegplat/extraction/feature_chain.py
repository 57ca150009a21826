"""The way from one recording to its features. Runs and `predict` both take it."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from eegplat.errors import UserError, listed
from eegplat.extraction.bad_samples import without_faults
from eegplat.extraction.lower_rate import FilteredRecording
from eegplat.extraction.windows import Windowing
from eegplat.kinds.feature_values import as_matrix, as_row
from eegplat.kinds.features import FeaturePlugin, Features, FittedFeatures, RecordingFeatures
from eegplat.kinds.preprocessing import Preprocessing
from eegplat.messages.notices import Notice, collecting, notice, pass_on
from eegplat.messages.problems import Problem
from eegplat.recordings.channels import channel_name
from eegplat.recordings.electrodes import check_same_cap
from eegplat.recordings.signals import Recording, Windows
from eegplat.registry.discovery import Step
from eegplat.registry.sources import core_digest, digest


@dataclass(frozen=True)
class SignalFormat:
    """What the recordings of a cohort have in common.

    `rates` starts with the commonest. `any_scale` says that preprocessing removes the scale of the signal, so
    that calibrated and uncalibrated recordings are both taken.
    """

    channels: tuple[str, ...]
    rates: tuple[float, ...]
    calibrated: bool
    line_freq: float | None = None
    any_scale: bool = False
    montage: str | None = None

    def check_calibration(self, calibrated: bool) -> None:
        if calibrated != self.calibrated and not self.any_scale:
            kinds = {True: "calibrated (in microvolts)", False: "uncalibrated"}
            raise UserError(
                f"The signal is {kinds[calibrated]}, but the model is trained on {kinds[self.calibrated]} "
                "ones, so their amplitudes cannot be compared. Use signals of one kind, or correct the unit."
            )

    def sound_channels(self, recording: Recording, rebuilt: Collection[str] = ()) -> Recording:
        """This format's channels of a recording, with their faults taken out.

        `rebuilt` are the channels that preprocessing replaces anyway.
        """
        return without_faults(self.own_channels(recording), rebuilt)

    def own_channels(self, recording: Recording) -> Recording:
        """This format's channels of a recording, however it spells them."""
        self.check_calibration(recording.calibrated)
        spellings = {channel_name(name): name for name in self.channels if name not in recording.channels}
        names = tuple(
            name if name in self.channels else spellings.get(channel_name(name), name)
            for name in recording.channels
        )
        if names != recording.channels and len(set(names)) == len(names):
            recording = replace(recording, channels=names)
        picked = recording.pick(self.channels)
        check_same_cap(self.channels, picked.montage, self.montage, "This recording and the training data")
        return replace(picked, montage=self.montage or picked.montage)

    def conform(self, recording: Recording) -> Recording:
        """The recording at one of this format's rates, and with a mains frequency if one is known."""
        if recording.sfreq not in self.rates:
            notice(
                f"Resampled from {recording.sfreq:g} Hz to the training data's {self.rates[0]:g} Hz",
                code="resampled",
                fields={"sfreq": f"{recording.sfreq:g}"},
            )
            recording = recording.resampled(self.rates[0])
        return replace(recording, line_freq=recording.line_freq or self.line_freq)


@dataclass(frozen=True)
class Chain:
    preprocessing: Sequence[Step[Preprocessing]]
    window: Windowing
    features: Sequence[Step[FeaturePlugin]]

    @property
    def keeps_windows(self) -> bool:
        """With no feature plugin, the windows themselves are the rows."""
        return not self.features

    @property
    def computed(self) -> list[Step[Any]]:
        """The feature plugins that need no fit, and whose values are cached."""
        return [step for step in self.features if not isinstance(step.plugin, FittedFeatures)]

    @property
    def fitted(self) -> dict[str, FittedFeatures]:
        return {step.name: step.plugin for step in self.features if isinstance(step.plugin, FittedFeatures)}

    @property
    def per_window(self) -> bool:
        """Whether a run has a row for each window, and not just one for each recording."""
        plugins = [step.plugin for step in self.features]
        return not plugins or any(isinstance(p, Features) or getattr(p, "per_window", False) for p in plugins)

    @cached_property
    def digests(self) -> tuple[str, list[str]]:
        """Of all that comes before the features, and of each block that is cached for a recording."""
        code = core_digest("recordings", "extraction", "registry", "kinds")
        blocks = [digest(step.identity()) for step in self.computed]
        if self.keeps_windows or self.fitted:
            blocks.append("windows" if self.keeps_windows else "windows with bad channels")
        return digest([step.identity() for step in self.preprocessing], vars(self.window), code), blocks

    @property
    def removes_scale(self) -> bool:
        """Whether preprocessing gives the same signal whatever the recording's unit or gain."""
        return any(step.plugin.removes_scale for step in self.preprocessing)

    @property
    def rebuilt_channels(self) -> list[str]:
        """The channels that preprocessing always replaces."""
        return sorted({name for step in self.preprocessing for name in step.plugin.rebuilt_channels()})

    def output_sfreq(self, sfreq: float) -> float:
        for step in self.preprocessing:
            sfreq = step.plugin.output_sfreq(sfreq)
        return sfreq

    def output_channels(self, channels: Sequence[str]) -> tuple[str, ...]:
        names = tuple(channels)
        for step in self.preprocessing:
            names = step.plugin.output_channels(names)
        return names

    def too_short(self, sfreq: float) -> list[str]:
        """A message for each feature that needs a longer window at this output rate."""
        samples = self.window.samples(sfreq)
        return [
            Problem(
                f"window.seconds={self.window.seconds:g} is {samples} samples at {sfreq:g} Hz, and the "
                f"feature {step.name} needs at least {least}. "
                f"Set window.seconds to {np.ceil(100 * least / sfreq) / 100:g} or more.",
                about=step.name,
                code="window_too_short",
                remedy={"window.seconds": f"{np.ceil(100 * least / sfreq) / 100:g}"},
            )
            for step in self.features
            if samples < (least := step.plugin.min_samples(sfreq))
        ]

    def too_little_signal(self, seconds: float) -> Problem | None:
        """The reason why this much preprocessed signal is too little for one of the features, if it is."""
        needs = {step.name: step.plugin.min_seconds(self.window.seconds) for step in self.features}
        if seconds >= (least := max(needs.values(), default=0)):
            return None
        name = max(needs, key=needs.__getitem__)
        return Problem(
            f"there are {seconds:g} s of usable signal, and the feature {name} needs at least {least:g} s",
            code="too_short_for_feature",
            fields={"feature": name, "seconds": f"{seconds:g}", "least": f"{least:g}"},
        )

    def preprocess(self, recording: Recording) -> Recording:
        for step in self.preprocessing:
            if recording.segments:
                recording = step.plugin.apply(recording)
        return recording

    def filtered(self, recording: Recording) -> FilteredRecording:
        """Like `preprocess`, but a last step that limits the band waits until a feature asks for its rate."""
        if not self.preprocessing:
            return FilteredRecording(recording, self.window)
        before = replace(self, preprocessing=self.preprocessing[:-1]).preprocess(recording)
        last = self.preprocessing[-1].plugin
        if before.segments and last.band_limit(before.sfreq) is not None:
            return FilteredRecording(before, self.window, last)
        return FilteredRecording(last.apply(before) if before.segments else before, self.window)

    def windows(self, recording: Recording) -> Iterator[np.ndarray]:
        """A preprocessed recording's windows, as batches of float32 (windows, channels, samples)."""
        for windows in self.window.cut(recording):
            if self.keeps_windows and (bad := np.isnan(windows.data).any(axis=(0, 2))).any():
                steps = ",".join(dict.fromkeys([*(step.name for step in self.preprocessing), "interpolate"]))
                raise UserError(
                    f"The channel {listed(np.array(windows.channels)[bad])} is flat, NaN or marked bad, "
                    f"and a learner on windows cannot impute it. Repair it with preprocessing=[{steps}], "
                    "or leave it out with dataset.channels."
                )
            yield windows.data.astype(np.float32)

    def rows(self, recording: Recording) -> tuple[list[str], np.ndarray]:
        """What a learner gets of a preprocessed recording: named features, or named channels' windows."""
        if self.keeps_windows:
            return list(recording.channels), np.concatenate(list(self.windows(recording)))
        if reason := self.too_little_signal(recording.seconds):
            raise UserError(reason.reworded(f"It is too short: {reason}."))
        signal = FilteredRecording(recording, self.window)
        blocks = self.describe(self.computed, signal)
        pass_on(item for block in blocks for item in block.notices)
        count = len(signal.starts) if self.per_window else 1
        values = [np.broadcast_to(block.values, (count, len(block.names))) for block in blocks]
        return [name for block in blocks for name in block.names], np.hstack([np.empty((count, 0)), *values])

    def for_fitted(self, recording: Recording) -> Windows:
        """All of a recording's windows, rounded as they are in the cache that training reads them from."""
        windows = self.window.at(recording, self.window.starts(recording))
        return replace(windows, data=windows.data.astype(np.float32).astype(float))

    def batch_rows(self, windows: Windows, columns: Sequence[str]) -> np.ndarray:
        """What a learner gets of these windows: the features called `columns`, or the signal itself."""
        if self.keeps_windows:
            return windows.data.astype(np.float32)
        found = {step.name: step.plugin.compute(windows) for step in self.computed}
        named = {f"{plugin}/{name}": values for plugin, own in found.items() for name, values in own.items()}
        values = np.array([named[name] for name in columns], float).T
        return np.where(np.isinf(values), np.nan, values)

    def describe(self, steps: Sequence[Step[Any]], signal: FilteredRecording) -> list["Described"]:
        """What each of these feature plugins makes of a recording.

        Plugins that work at one rate get the very same batches, so that they can share a transform.
        """
        blocks = [Described(step) for step in steps]
        by_factor: dict[int, list[Described]] = {}
        for block in blocks if len(signal.starts) else ():
            if isinstance(block.step.plugin, RecordingFeatures):
                block.add_whole(signal.full, self.window.at(signal.full, signal.starts))
            else:
                by_factor.setdefault(signal.factor_for(block.step.plugin), []).append(block)
        for factor, sharing in by_factor.items():
            for windows in signal.cut(factor):
                for block in sharing:
                    block.add(windows)
        return blocks


@dataclass(eq=False)
class Described:
    """One plugin's values for one recording, as they are collected, and what the plugin had to say."""

    step: Step[Any]
    notices: list[Notice] = field(default_factory=list)
    _columns: list[str] = field(default_factory=list)
    _batches: list[np.ndarray] = field(default_factory=list)

    @cached_property
    def names(self) -> list[str]:
        prefix = f"{self.step.name}/"
        return [f"{prefix}{name}" for name in self._columns]

    @cached_property
    def values(self) -> np.ndarray:
        """A row for each window, or one for the recording."""
        return np.concatenate(self._batches) if self._batches else np.empty((0, 0))

    def add(self, windows: Windows) -> None:
        with collecting() as said:
            columns = self.step.plugin.compute(windows)
            self._keep(as_matrix(self.step.name, columns, len(windows.data)), list(columns))
        self.notices += said

    def add_whole(self, recording: Recording, windows: Windows) -> None:
        with collecting() as said:
            columns = self.step.plugin.compute(recording, windows)
            self._keep(as_row(self.step.name, columns), list(columns))
        self.notices += said

    def _keep(self, values: np.ndarray, columns: list[str]) -> None:
        name = self.step.name
        if self._columns and self._columns != columns:
            raise UserError(f"The feature plugin {name} names its columns differently from call to call.")
        if (infinite := np.isinf(values)).any():
            notice(
                f"The feature {name} gave infinite values, which count as missing",
                int(infinite.sum()),
                code="infinite_features",
                fields={"feature": name},
            )
            values = np.where(infinite, np.nan, values)
        self._columns = columns
        self._batches.append(values)
