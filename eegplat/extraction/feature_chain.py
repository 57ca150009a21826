"""The way from one recording to its features. Runs and `predict` both take it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from eegplat.errors import UserError, listed
from eegplat.extraction.bad_samples import without_faults
from eegplat.extraction.windows import Windowing
from eegplat.kinds.feature_values import as_matrix, as_row
from eegplat.kinds.features import FeaturePlugin, Features, FittedFeatures, RecordingFeatures
from eegplat.kinds.preprocessing import Preprocessing
from eegplat.messages.notices import notice
from eegplat.messages.problems import Problem
from eegplat.recordings.channels import channel_name
from eegplat.recordings.signals import Recording, Windows
from eegplat.registry.discovery import Step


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

    def sound_channels(self, recording: Recording) -> Recording:
        """This format's channels of a recording, with their faults taken out."""
        self.check_calibration(recording.calibrated)
        spellings = {channel_name(name): name for name in self.channels if name not in recording.channels}
        names = tuple(
            name if name in self.channels else spellings.get(channel_name(name), name)
            for name in recording.channels
        )
        if names != recording.channels and len(set(names)) == len(names):
            recording = replace(recording, channels=names)
        return without_faults(recording.pick(self.channels))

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

    @property
    def removes_scale(self) -> bool:
        """Whether preprocessing gives the same signal whatever the recording's unit or gain."""
        return any(step.plugin.removes_scale for step in self.preprocessing)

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
            )
            for step in self.features
            if samples < (least := step.plugin.min_samples(sfreq))
        ]

    def preprocess(self, recording: Recording) -> Recording:
        for step in self.preprocessing:
            if recording.segments:
                recording = step.plugin.apply(recording)
        return recording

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
        blocks = [self.describe(step, recording) for step in self.computed]
        count = len(self.window.starts(recording)) if self.per_window else 1
        values = [np.broadcast_to(block, (count, block.shape[1])) for _, block in blocks]
        return [name for names, _ in blocks for name in names], np.hstack([np.empty((count, 0)), *values])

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

    def describe(self, step: Step[Any], recording: Recording) -> tuple[list[str], np.ndarray]:
        """One plugin's column names, and its values with a row for each window or for the recording."""
        names: list[str] = []
        batches = []
        if (whole := isinstance(step.plugin, RecordingFeatures)) and len(
            starts := self.window.starts(recording)
        ):
            found = step.plugin.compute(recording, self.window.at(recording, starts))
            names, batches = list(found), [as_row(step.name, found)]
        for windows in () if whole else self.window.cut(recording):
            columns = step.plugin.compute(windows)
            batches.append(as_matrix(step.name, columns, len(windows.data)))
            if names and names != list(columns):
                raise UserError(
                    f"The feature plugin {step.name} names its columns differently from call to call."
                )
            names = list(columns)
        values = np.concatenate(batches) if batches else np.empty((0, 0))
        if infinite := int(np.isinf(values).sum()):
            notice(
                f"The feature {step.name} gave infinite values, which count as missing",
                infinite,
                code="infinite_features",
                fields={"feature": step.name},
            )
            values[np.isinf(values)] = np.nan
        return [f"{step.name}/{name}" for name in names], values
