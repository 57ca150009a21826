"""Artefact removal by independent component analysis."""

import warnings
from collections import Counter
from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal

import numpy as np
from annotated_types import Ge, Gt, Le, MinLen

import eegplat
from eegplat_plugins.preprocessing import _iclabel
from eegplat_plugins.preprocessing._good_segments import good_channels, usable_samples
from eegplat_plugins.preprocessing._ica_artefacts import Components, find_artefacts, forehead, standardised
from eegplat_plugins.preprocessing.fir import Fir
from eegplat_plugins.wording import joined

SAMPLES_PER_SQUARED_CHANNEL = 20
LEAST_COMPONENTS = 4
MOST_COMPONENTS = 32
#: A long recording is thinned to between this many samples and twice as many for the fit.
FIT_SAMPLES = 25_000
MOST_ITERATIONS = 200


@dataclass(frozen=True)
class Ica(eegplat.Preprocessing):
    """Removes eye, heart and noise components, found by ICA in each recording alone.

    `remove` names the kinds: eye (follows the EOG, or else blinks at Fp or AF channels), heart (follows the
    ECG), muscle (low autocorrelation) and focal (one channel alone). At most `max_removed` components go,
    and never more than a third. `seed` fixes the fit. A recording needs 20 x channels^2 samples.

    With labeller=iclabel, ICLabel's network tells the kinds, where it is at least `min_probability` sure. It
    needs electrode positions and a signal that reaches 100 Hz, so put the step before any low-pass.
    """

    remove: Annotated[tuple[Literal["eye", "heart", "muscle", "focal"], ...], MinLen(1)] = (
        "eye", "heart", "muscle", "focal",
    )  # fmt: skip
    max_removed: Annotated[int, Ge(1)] = 4
    seed: Annotated[int, Ge(0)] = 0
    labeller: Literal["rules", "iclabel"] = "rules"
    min_probability: Annotated[float, Gt(0), Le(1)] = 0.8

    def __post_init__(self) -> None:
        if self.labeller != "iclabel" and self.min_probability != Ica.min_probability:
            raise eegplat.UserError(
                "preprocessing.ica.min_probability needs preprocessing.ica.labeller=iclabel."
            )

    def check(self, outline: eegplat.Recording, passband: tuple[float, float]) -> None:
        if self.labeller == "iclabel":
            _iclabel.check_input(outline, passband)

    def apply(self, recording: eegplat.Recording) -> eegplat.Recording:
        good, usable = good_channels(recording), usable_samples(recording)
        if usable.sum() < (least := SAMPLES_PER_SQUARED_CHANNEL * max(1, good.sum()) ** 2):
            eegplat.notice(
                f"ICA is skipped: {good.sum()} channels need at least {least} samples.",
                code="ica_too_short",
                fields={"least": least},
            )
            return recording

        if self.labeller == "iclabel":
            return self._by_iclabel(recording, good, usable)

        # Drift spoils the fit, so it is made on a high-passed copy and applied to the signal as it is.
        steady = Fir(highpass=1.0, lowpass=None).apply(recording)
        eeg = steady.data[good][:, usable]
        if not (count := _component_count(eeg)):
            return recording

        # Short of convergence, FastICA magnifies errors in the last digit, such as a change of unit leaves.
        scale = eeg.std()
        eeg = np.round(eeg / scale, 6)
        ica = self._fit(eeg, recording.sfreq, count)
        components = Components(
            sources=standardised(ica.get_sources(_raw(eeg, recording.sfreq)).get_data()),
            maps=ica.get_components(),
            sfreq=recording.sfreq,
            sites=_cap(recording, good).sites,
            eeg=eeg,
            eog=_live(steady.eog, recording.eog, usable),
            ecg=_live(steady.ecg, recording.ecg, usable),
        )
        if not (removed := self._choose(components)):
            return recording
        signals = recording.data[good][:, usable]
        offset = signals.mean(axis=1, keepdims=True)
        cleaned = ica.apply(
            _raw((signals - offset) / scale, recording.sfreq), exclude=removed, verbose="error"
        )
        data = recording.data.copy()
        data[np.ix_(good, usable)] = cleaned.get_data() * scale + offset
        return replace(recording, data=data)

    def _by_iclabel(
        self, recording: eegplat.Recording, good: np.ndarray, usable: np.ndarray
    ) -> eegplat.Recording:
        """Fit and label a copy that is prepared as ICLabel expects, and clean the signal as it came."""
        _iclabel.check_input(recording, (0, np.inf))
        eeg = Fir(*_iclabel.PASSBAND).apply(recording).data[good][:, usable]
        if not (count := _component_count(eeg - eeg.mean(axis=0))):
            return recording
        _iclabel.check_spectrum(eeg, recording.sfreq)
        thinning = max(1, eeg.shape[1] // FIT_SAMPLES)
        unmixing, chances = _iclabel.decompose(
            eeg, _cap(recording, good), recording.sfreq, count, thinning, self.seed
        )
        found = _iclabel.artefacts(chances, self.remove, self.min_probability)
        if not (removed := self._within_limits(found, count)):
            return recording
        # Regression gives each component's map in the recording's own reference, which is thus kept.
        sources = unmixing @ eeg
        maps = np.linalg.solve(sources @ sources.T, sources @ eeg.T).T
        data, signals = recording.data.copy(), recording.data[good][:, usable]
        centred = signals - signals.mean(axis=1, keepdims=True)
        data[np.ix_(good, usable)] = signals - maps[:, removed] @ (unmixing[removed] @ centred)
        return replace(recording, data=data)

    def _fit(self, eeg: np.ndarray, sfreq: float, n_components: int) -> Any:
        from mne.preprocessing import ICA
        from sklearn.exceptions import ConvergenceWarning

        ica = ICA(
            n_components, rng=self.seed, max_iter=MOST_ITERATIONS, fit_params={"tol": 1e-3}, verbose="error"
        )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)
            ica.fit(_raw(eeg[:, :: max(1, eeg.shape[1] // FIT_SAMPLES)], sfreq), verbose="error")
        if ica.n_iter_ >= MOST_ITERATIONS:
            eegplat.notice(
                f"ICA had not converged after {MOST_ITERATIONS} iterations; its last estimate is used.",
                code="ica_not_converged",
            )
        return ica

    def _choose(self, components: Components) -> list[int]:
        """The components to remove, with notices of what they are and of what could not be sought."""
        if "eye" in self.remove and not len(components.eog) and not forehead(components.sites).any():
            eegplat.notice(
                "ICA cannot look for eye components: there is no EOG, Fp or AF channel.",
                code="ica_no_eye_channel",
            )
        if "heart" in self.remove and not len(components.ecg):
            eegplat.notice(
                "ICA cannot look for heart components: there is no ECG channel.", code="ica_no_heart_channel"
            )
        return self._within_limits(find_artefacts(components, self.remove), len(components.sources))

    def _within_limits(self, found: dict[int, str], components: int) -> list[int]:
        """As many of the artefact components as may be removed, with notices of their kinds."""
        removed = list(found)[: min(self.max_removed, components // 3)]
        for kind, count in Counter(found[number] for number in removed).items():
            eegplat.notice(f"ICA removed {kind} components", count, code=f"ica_removed_{kind}")
        if spared := len(found) - len(removed):
            eegplat.notice(
                f"ICA kept artefact components beyond preprocessing.ica.max_removed={self.max_removed} "
                "or a third of all components",
                spared,
                code="ica_kept_artefacts",
            )
        if not found:
            eegplat.notice("ICA found nothing to remove", code="ica_found_nothing")
        return removed

    def methods_text(self, facts: eegplat.MethodsFacts) -> str:
        if self.labeller == "iclabel":
            return (
                "A copy of each recording was filtered from 1 to 100 Hz, referenced to the average and "
                f"decomposed by extended infomax ICA. Up to {self.max_removed} components (at most a third) "
                "were removed from the recording if ICLabel gave them a probability of at least "
                f"{self.min_probability:g} of being artefacts of the kinds {joined(self.remove)}."
            )
        return (
            f"Each recording was decomposed by FastICA, and up to {self.max_removed} components (at most a "
            "third) were removed if automatic rules classed them as artefacts of the kinds "
            f"{joined(self.remove)}."
        )

    def citations(self) -> list[str]:
        if self.labeller == "iclabel":
            return list(_iclabel.CITATIONS)
        return [
            (
                "Hyvärinen A (1999). Fast and robust fixed-point algorithms for independent component "
                "analysis. IEEE Transactions on Neural Networks 10(3), 626-634. doi:10.1109/72.761722"
            ),
        ]


def _component_count(eeg: np.ndarray) -> int:
    """How many components to fit. It is 0, with a notice, if the channels hold too few."""
    variances = np.linalg.eigvalsh(eeg @ eeg.T)
    # An average reference costs one dimension, of which only rounding noise is left.
    if (rank := np.count_nonzero(variances > 1e-6 * variances.max(initial=0))) < LEAST_COMPONENTS:
        eegplat.notice(
            f"ICA is skipped: it needs at least {LEAST_COMPONENTS} independent channels.",
            code="ica_too_few_channels",
        )
        return 0
    return min(int(rank), MOST_COMPONENTS)


def _cap(recording: eegplat.Recording, good: np.ndarray) -> eegplat.Electrodes:
    names = [name for name, kept in zip(recording.channels, good, strict=True) if kept]
    return eegplat.Electrodes(recording.channels, recording.montage).only(names)


def _raw(signals: np.ndarray, sfreq: float) -> Any:
    """The signals in any unit, since ICA scales them itself. MNE gets a copy, which it may overwrite."""
    import mne

    return mne.io.RawArray(signals.copy(), mne.create_info(len(signals), sfreq, "eeg"), verbose="error")


def _live(filtered: np.ndarray | None, original: np.ndarray | None, usable: np.ndarray) -> np.ndarray:
    """The usable samples of the filtered eye or heart channels, less those that were flat or NaN."""
    if filtered is None or original is None:
        return np.empty((0, usable.sum()))
    return filtered[np.ptp(original[:, usable], axis=1) > 0][:, usable]
