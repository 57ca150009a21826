"""Event-related potentials: averages around events, and the size and timing of their components."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Literal

import numpy as np
from annotated_types import Ge, MinLen

import eegplat
from eegplat_plugins.features._erp_components import STANDARD, Component, measured, samples_of, times_of
from eegplat_plugins.wording import amplitude_unit, joined

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: A high-pass above this many Hz shrinks slow components and adds false peaks beside them.
HIGHEST_HIGHPASS = 0.5


@dataclass(frozen=True)
class Erp(eegplat.RecordingFeatures):
    """The mean amplitude, peak and 50 % area latency of a component of the event-related potential.

    It averages the windows around `window.events`. `component` is p3, mmn, ern or n170. For one of your own,
    give another name with `channels`, `span` and `polarity`. `span` and `baseline` are in seconds from the
    event, and baseline=none skips that correction. `contrast`, such as [target,standard], measures the first
    event's average less the second's; join events with + to pool them. Without it, each event is measured.
    An average of fewer than `min_trials` trials gives NaN. `experiment=erp` sets a suitable filter.
    """

    component: Annotated[tuple[str, ...], MinLen(1)] = ("p3",)
    contrast: tuple[str, ...] = ()
    channels: tuple[str, ...] = ()
    span: tuple[float, float] | None = None
    baseline: tuple[float, float] | Literal["none"] | None = None
    polarity: Literal["positive", "negative"] | None = None
    measures: Annotated[tuple[Literal["mean", "peak", "latency"], ...], MinLen(1)] = (
        "mean", "peak", "latency",
    )  # fmt: skip
    min_trials: Annotated[int, Ge(2)] = 6

    def __post_init__(self) -> None:
        if len(self.contrast) > 2 or len(set(self.contrast)) < len(self.contrast):
            raise eegplat.UserError(
                f"features.erp.contrast=[{','.join(self.contrast)}] must name two different events, like "
                "[target,standard]. To pool events, join them with +, like [11+12,21+22]."
            )
        if len(self.component) > 1 and (self.span or self.polarity):
            raise eegplat.UserError("features.erp.span and polarity describe one component. Name only one.")
        for option in ("span", "baseline"):
            if isinstance(times := getattr(self, option), tuple) and times[0] >= times[1]:
                raise eegplat.UserError(
                    f"features.erp.{option}=[{times[0]:g},{times[1]:g}] must start before it ends."
                )
        self._components()

    def check(self, outline: eegplat.Windows, passband: tuple[float, float]) -> None:
        self._averages(outline)
        self._check_times(outline)
        for component in self._components():
            self._channels(component, outline)
        if passband[0] > HIGHEST_HIGHPASS:
            eegplat.notice(
                f"The high-pass of {passband[0]:g} Hz distorts slow components such as the P3. ERPs are "
                "usually filtered at 0.1 Hz, as experiment=erp does",
                code="erp_highpass",
                fields={"highpass": f"{passband[0]:g}"},
            )

    def compute(self, recording: eegplat.Recording, windows: eegplat.Windows) -> dict[str, float]:
        self._check_times(windows)
        averages, times = self._averages(windows), times_of(windows)
        counts = {event: int(own.sum()) for groups in averages.values() for event, own in groups.items()}
        for event in [event for event, count in counts.items() if count < self.min_trials]:
            eegplat.notice(
                f"An ERP has fewer than features.erp.min_trials={self.min_trials} trials, so it gives NaN",
                example=event,
                code="too_few_trials",
            )
        values: dict[str, float] = {}
        errors: dict[str, float] = {}
        for component in self._components():
            channels, span = self._channels(component, windows), samples_of(component.span, windows)
            trials = component.corrected(windows, channels)
            for prefix, groups in averages.items():
                wave = self._wave(trials, groups)
                found = measured(wave[:, span], times[span], component.sign)
                error = self._error(trials[..., span].mean(axis=2), groups)
                for row, channel in enumerate(channels):
                    name = prefix + component.name
                    values |= {
                        f"{channel}/{name}_{measure}": found[measure][row] for measure in self.measures
                    }
                    errors[f"quality/{channel}_{name}_error"] = error[row]
        return values | {f"quality/{_word(event)}_trials": n for event, n in counts.items()} | errors

    def curves(self, windows: eegplat.Windows) -> dict[str, np.ndarray]:
        curves = {"seconds": times_of(windows)[None]}
        for component in self._components():
            channels = self._channels(component, windows)
            trials = component.corrected(windows, channels)
            place = joined(channels) if len(channels) <= 3 else f"{len(channels)} channels"
            for groups in self._averages(windows).values():
                shown = {event: {event: own} for event, own in groups.items()}
                for title, own in (shown | {" \N{MINUS SIGN} ".join(groups): groups}).items():
                    wave = np.ma.masked_invalid(self._wave(trials, own)).mean(axis=0).filled(np.nan)
                    curves[f"{component.name}/{place}/{title}"] = wave[None]
        return curves

    def cohort_figures(
        self, curves: Mapping[str, Mapping[str, np.ndarray]], calibrated: bool
    ) -> dict[str, "Figure"]:
        from eegplat_plugins.figures.erp import grand_averages

        return dict(grand_averages(curves, own.name, own.span, calibrated) for own in self._components())

    def unit_of(self, measure: str, calibrated: bool) -> str:
        return "s" if measure.endswith("latency") else amplitude_unit(calibrated)

    def methods_text(self, facts: eegplat.MethodsFacts) -> str:
        words = {"mean": "mean amplitude", "peak": "peak amplitude", "latency": "50 % area latency"}
        wave = "each event's average"
        if len(self.contrast) == 2:
            wave = f"the difference wave ({self.contrast[0]} minus {self.contrast[1]})"
        each = joined(component.in_words() for component in self._components())
        return (
            f"Trials were averaged by event, and the {joined(words[name] for name in self.measures)} of "
            f"{wave} were measured for {each}. Averages of fewer than {self.min_trials} trials counted as "
            "missing."
        )

    def citations(self) -> list[str]:
        if not {name.lower() for name in self.component} & set(STANDARD):
            return []
        return [
            "Kappenman ES, Farrens JL, Zhang W, Stewart AX, Luck SJ (2021). ERP CORE: An open resource for "
            "human event-related potential research. NeuroImage 225, 117465. "
            "doi:10.1016/j.neuroimage.2020.117465"
        ]

    def _components(self) -> list[Component]:
        found = []
        for name in dict.fromkeys(self.component):
            usual = STANDARD.get(name.lower())
            sites = self.channels or (usual and usual.sites)
            span, polarity = self.span or (usual and usual.span), self.polarity or (usual and usual.polarity)
            if not (sites and span and polarity and re.fullmatch(r"\w+", name)):
                raise eegplat.UserError(
                    f"features.erp.component={name} is none of {joined(STANDARD)}. A component of your own "
                    "needs a name of letters and digits, and options such as features.erp.channels=[CPz] "
                    "features.erp.span=[0.3,0.5] features.erp.polarity=negative."
                )
            baseline = self.baseline or (usual or STANDARD["p3"]).baseline
            kept = None if isinstance(baseline, str) else baseline
            found.append(Component(usual.name if usual else name, sites, span, kept, polarity))
        return found

    def _channels(self, component: Component, windows: eegplat.Windows) -> list[str]:
        """The channels at the component's sites. A site that is absent is never replaced in silence."""
        if component.sites == ("all",):
            return list(windows.channels)
        cap = eegplat.Electrodes(windows.channels, windows.montage)
        found = {
            site: site if self.channels and site in windows.channels else cap.at(site)
            for site in component.sites
        }
        if not (absent := [site for site, channel in found.items() if not channel]):
            return list(dict.fromkeys(filter(None, found.values())))
        if not cap.placed and not self.channels:
            raise cap.refusal(f"features.erp.component={component.name}")
        remedy = {}
        if cap.placed and (wanted := eegplat.Electrodes([eegplat.channel_name(absent[0])])).placed:
            closeness = cap.only(cap.placed).directions() @ wanted.directions()[0]
            nearest = cap.placed[int(closeness.round(2).argmax())]
            if len(absent) == len(self.component) == 1:
                remedy = {"features.erp.channels": _as_option([own or nearest for own in found.values()])}
        text = (
            f"features.erp measures {component.name} at {joined(absent)}, which the recordings lack. Name "
            f"other channels in features.erp.channels. They have {', '.join(windows.channels[:32])}."
        )
        raise eegplat.UserError(
            eegplat.Problem(text, code="erp_channel_absent", fields={"site": absent[0]}, remedy=remedy)
        )

    def _averages(self, windows: eegplat.Windows) -> dict[str, dict[str, np.ndarray]]:
        """Under the prefix of its columns, the trials of each wave's one or two events, as masks."""
        kinds = list(dict.fromkeys(windows.event_kinds or sorted(set(windows.events) - {""})))
        events = np.array(windows.events)
        if not kinds:
            text = (
                "features=erp averages windows around events, and window.events names none. Set it, like "
                "window.events=[target,standard] window.offset=-0.2 window.seconds=1, or start from "
                "experiment=erp. `eegplat inspect` lists a cohort's events."
            )
            raise eegplat.UserError(eegplat.Problem(text, code="erp_needs_events"))
        groups = {name: [name] if name in kinds else name.split("+") for name in self.contrast}
        wanted = list(dict.fromkeys(event for members in groups.values() for event in members))
        if absent := [event for event in wanted if event not in (windows.event_kinds or wanted)]:
            fault = f"features.erp.contrast names {joined(absent)}, and window.events has {joined(kinds)}"
            if self.asked_for("contrast"):
                remedy = {"window.events": _as_option(wanted)}
                raise eegplat.UserError(eegplat.Problem(f"{fault}.", code="erp_contrast", remedy=remedy))
            eegplat.notice(f"{fault}, so each event is measured alone", code="erp_contrast_left_out")
        elif groups:
            return {"": {name: np.isin(events, members) for name, members in groups.items()}}
        return {f"{_word(kind)}_" if len(kinds) > 1 else "": {kind: events == kind} for kind in kinds}

    def _check_times(self, windows: eegplat.Windows) -> None:
        self._averages(windows)
        stretches = [own for c in self._components() for own in (c.span, c.baseline) if own]
        slices, times = [samples_of(own, windows) for own in stretches], times_of(windows)
        if all(own.start >= 0 and own.stop <= len(times) for own in slices):
            return
        first, last = min(own[0] for own in stretches), max(own[1] for own in stretches)
        text = (
            f"features.erp needs the signal from {first:g} to {last:g} s after each event, for its span and "
            f"baseline, and the windows run from {times[0]:.3g} to {times[-1]:.3g} s."
        )
        start = min(first, windows.offset)
        seconds = math.ceil(10 * (max(last + 2 / windows.sfreq, times[-1]) - start)) / 10
        remedy = {"window.offset": f"{start:g}", "window.seconds": f"{seconds:g}"}
        if seconds > 20:
            text, remedy = f"{text} Give times in seconds, not in milliseconds.", {}
        raise eegplat.UserError(eegplat.Problem(text, code="erp_outside_window", remedy=remedy))

    def _wave(self, trials: np.ndarray, groups: Mapping[str, np.ndarray]) -> np.ndarray:
        """The average of one event's trials, or the first event's less the second's."""
        if min(own.sum() for own in groups.values()) < self.min_trials:
            return np.full(trials.shape[1:], np.nan)
        first, *second = (trials[own].mean(axis=0) for own in groups.values())
        return first - second[0] if second else first

    def _error(self, amplitudes: np.ndarray, groups: Mapping[str, np.ndarray]) -> np.ndarray:
        """The standardised measurement error of the mean amplitude, from (trials, channels)."""
        if min(own.sum() for own in groups.values()) < self.min_trials:
            return np.full(amplitudes.shape[1], np.nan)
        return np.sqrt(sum(amplitudes[own].var(axis=0) / own.sum() for own in groups.values()))


def _as_option(names: list[str]) -> str:
    """A list as the command line takes it."""
    return (
        "["
        + ",".join(name if re.fullmatch(r"[A-Za-z]\w*", name, re.ASCII) else f'"{name}"' for name in names)
        + "]"
    )


def _word(event: str) -> str:
    """An event's name as part of a column's, in which a slash would start another part."""
    return re.sub(r"[/\s]+", "_", event)
