"""The checks of a preprocessing step."""

from copy import deepcopy
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from eegplat.authoring.conformance.examples import CHANNELS, LINE_FREQ, SFREQ, SPOILT, signals
from eegplat.authoring.conformance.verdicts import Checks, differing, expect
from eegplat.errors import listed
from eegplat.extraction.summary import signal_digest
from eegplat.kinds.preprocessing import Preprocessing
from eegplat.recordings.signals import Recording

SECONDS = 32
#: The seconds between the recording's two segments.
GAP = (14, 16)


def preprocessing_checks(plugin: Preprocessing) -> Checks:
    trial = _Trial(plugin)
    return {
        "recording": lambda: trial.output,
        "finite": trial.finite,
        "output_sfreq": trial.output_sfreq,
        "output_channels": trial.output_channels,
        "repeatable": trial.repeatable,
        "input unchanged": trial.input_unchanged,
        "bad channel": trial.bad_channel,
        "segments": trial.segments,
        "facts kept": trial.facts_kept,
    }


@dataclass(frozen=True)
class _Trial:
    plugin: Preprocessing

    @cached_property
    def given(self) -> Recording:
        start, stop = (round(second * SFREQ) for second in GAP)
        data = signals(round(SECONDS * SFREQ))
        return Recording(
            data,
            SFREQ,
            CHANNELS,
            line_freq=LINE_FREQ,
            segments=((0, start), (stop, -1)),
            events=tuple((float(second), "tone") for second in range(2, SECONDS, 8)),
            eog=data[:1] - data[1:2],
        )

    @cached_property
    def output(self) -> Recording:
        return self._applied(deepcopy(self.given))

    def finite(self) -> None:
        usable = _usable(self.output)
        expect(usable.size, "It leaves nothing of an ordinary recording.")
        broken = ~np.isfinite(usable).all(axis=1) & ~np.isnan(self.output.data).all(axis=1)
        names = listed(np.array(self.output.channels)[broken], 3)
        expect(not broken.any(), f"It leaves NaN or infinite samples in {names}. Use recording.without(...).")
        expect(not np.isnan(usable).all(), "It turns every channel of an ordinary recording into NaN.")

    def output_sfreq(self) -> None:
        said, found = self.plugin.output_sfreq(SFREQ), self.output.sfreq
        expect(said == found, f"output_sfreq says {said:g} Hz, and apply gives {found:g} Hz.")

    def output_channels(self) -> None:
        said, found = tuple(self.plugin.output_channels(CHANNELS)), self.output.channels
        expect(
            said == found, f"output_channels says {listed(said, 32)}, and apply gives {listed(found, 32)}."
        )

    def repeatable(self) -> None:
        expect(self._is_unmoved_by(deepcopy(self.given)), "Equal calls differ. Seed anything random.")

    def input_unchanged(self) -> None:
        given = deepcopy(self.given)
        self._applied(given)
        expect(
            signal_digest(given) == signal_digest(self.given),
            "It writes into the given recording. Return dataclasses.replace(recording, data=...).",
        )

    def bad_channel(self) -> None:
        kept = [name for name in self.output.channels if name in CHANNELS]
        bad = SPOILT if SPOILT in kept or not kept else kept[-1]
        given = deepcopy(self.given)
        given.data[CHANNELS.index(bad)] = np.nan
        output, case = self._applied(given), f"When the channel {bad} is NaN"
        expect(output.channels == self.output.channels, f"{case}, other channels come out. Keep it, as NaN.")
        expect(output.segments, f"{case}, no sample is left.")
        was_sound = np.isfinite(_usable(self.output)).all(axis=1)
        for name, signal, sound in zip(output.channels, _usable(output), was_sound, strict=True):
            if name == bad:
                # A step may also repair the channel, by interpolation.
                is_kept = np.isnan(signal).all() or (np.isfinite(signal).all() and np.ptp(signal) > 0)
                expect(is_kept, f"{case}, it comes out flat or partly filled. Carry it along as NaN.")
            elif sound and bad not in name.split("-"):
                expect(np.isfinite(signal).all(), f"{case}, {name} is spoilt too. Leave bad channels out.")

    def segments(self) -> None:
        spare = len(self.given.segments) / self.output.sfreq  # a new rate may round each segment up
        expect(
            self.output.seconds <= self.given.seconds + spare,
            "Samples that were cut out are usable again. Keep recording.segments.",
        )
        given = deepcopy(self.given)
        given.data[:, given.segments[0][1] : given.segments[1][0]] += 5000
        expect(
            self._is_unmoved_by(given),
            "Samples outside of recording.segments reach the output. Work on each segment alone.",
        )

    def facts_kept(self) -> None:
        output = self._applied(replace(deepcopy(self.given), calibrated=False))
        kept = {"calibrated": not output.calibrated, "line_freq": output.line_freq, "events": output.events}
        lost = [name for name, is_kept in kept.items() if not is_kept]
        expect(not lost, f"It loses {listed(lost)}. Return dataclasses.replace(recording, data=...).")

    def _applied(self, recording: Recording) -> Recording:
        output = self.plugin.apply(recording)
        expect(isinstance(output, Recording), f"apply must return a Recording: got {type(output).__name__}.")
        return output

    def _is_unmoved_by(self, recording: Recording) -> bool:
        return not differing(_usable(self.output).T, _usable(self._applied(recording)).T).any()


def _usable(recording: Recording) -> np.ndarray:
    return np.hstack([recording.data[:, start:stop] for start, stop in ((0, 0), *recording.segments)])
