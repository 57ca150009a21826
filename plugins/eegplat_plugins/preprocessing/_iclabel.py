"""Labelling independent components with ICLabel, and refusing the input of which it only warns."""

from collections.abc import Sequence

import numpy as np

import eegplat

PURPOSE = "preprocessing.ica.labeller=iclabel"
#: The band in Hz of the data that ICLabel was trained on.
PASSBAND = (1.0, 100.0)
#: The columns of ICLabel's output for each kind of artefact. Mains noise counts as muscle, as in the rules.
CLASSES = {"eye": [2], "heart": [3], "muscle": [1, 4], "focal": [5]}
#: Unfiltered EEG has far more than this share of its power density at 20-30 Hz left at 70-95 Hz.
FILTERED_SHARE = 1e-3
CITATIONS = (
    "Pion-Tonachini L, Kreutz-Delgado K, Makeig S (2019). ICLabel: An automated electroencephalographic "
    "independent component classifier, dataset, and website. NeuroImage 198. "
    "doi:10.1016/j.neuroimage.2019.05.026",
    "Li A, Feitelberg J, Saini AP, Höchenberger R, Scheltienne M (2022). MNE-ICALabel: Automatically "
    "annotating ICA components with ICLabel in Python. Journal of Open Source Software 7(76). "
    "doi:10.21105/joss.04484",
)


def check_input(recording: eegplat.Recording, passband: tuple[float, float]) -> None:
    """Refuse a rate, earlier filters or a cap that ICLabel cannot judge."""
    if recording.sfreq <= 2 * PASSBAND[1]:
        raise _refusal(f"the sampling rate is {recording.sfreq:g} Hz at this step. It must be above 200 Hz")
    if passband[0] > PASSBAND[0] or passband[1] < PASSBAND[1]:
        raise _refusal(
            f"the filters before it leave {passband[0]:g} to {min(passband[1], recording.sfreq / 2):g} Hz. "
            "Put ica before them, as in preprocessing=[ica,fir]"
        )
    eegplat.Electrodes(recording.channels, recording.montage).positions(PURPOSE)
    for module in ("mne_icalabel", "onnxruntime"):
        eegplat.require(module, extra="iclabel", purpose=PURPOSE)


def check_spectrum(eeg: np.ndarray, sfreq: float) -> None:
    """Refuse signals that were low-passed before they were stored."""
    from scipy.signal import welch

    freqs, density = welch(eeg, sfreq, nperseg=min(round(sfreq), eeg.shape[1]))
    low, high = (np.median(density[:, (freqs >= a) & (freqs <= b)]) for a, b in ((20, 30), (70, 95)))
    if high < FILTERED_SHARE * low:
        raise _refusal(
            "this recording has almost no power above 70 Hz, so it was filtered before it was stored"
        )


def decompose(
    eeg: np.ndarray, cap: eegplat.Electrodes, sfreq: float, components: int, thinning: int, seed: int
) -> tuple[np.ndarray, np.ndarray]:
    """Fit extended infomax to (channels, samples), already band-passed, under the average reference.

    Returns:
        The unmixing matrix of (components, channels), which takes signals in any reference, and ICLabel's
        probabilities of (components, classes).
    """
    import mne
    from mne_icalabel.iclabel import iclabel_label_components

    info = cap.info(sfreq, PURPOSE)
    with info._unlock():
        info["highpass"], info["lowpass"] = PASSBAND
    # ICLabel's features do not depend on the scale, and a fixed one makes the fit the same in any unit.
    raw = mne.io.RawArray(1e-5 * np.round(eeg / eeg.std(), 6), info, verbose="error")
    raw.set_eeg_reference("average", verbose="error")
    ica = mne.preprocessing.ICA(
        components, method="infomax", fit_params={"extended": True}, rng=seed, verbose="error"
    )
    ica.fit(raw, decim=thinning, verbose="error")
    with mne.use_log_level("warning"):
        chances = iclabel_label_components(raw, ica, inplace=False, backend="onnx")
    unmixing = ica.unmixing_matrix_ @ ica.pca_components_[:components]
    return unmixing - unmixing.mean(axis=1, keepdims=True), chances


def artefacts(chances: np.ndarray, kinds: Sequence[str], least: float) -> dict[int, str]:
    """The kind of each component that is likely enough to be of one of these kinds, the likeliest first."""
    each = np.array([chances[:, CLASSES[kind]].sum(axis=1) for kind in kinds])
    best = each.max(axis=0)
    return {int(at): kinds[int(each[:, at].argmax())] for at in np.argsort(-best) if best[at] >= least}


def _refusal(fault: str) -> eegplat.UserError:
    text = (
        f"{PURPOSE} judges components by their spectrum from 1 to 100 Hz, but {fault}. "
        "preprocessing.ica.labeller=rules works on any band."
    )
    return eegplat.UserError(
        eegplat.Problem(text, code="iclabel_input", remedy={"preprocessing.ica.labeller": "rules"})
    )
