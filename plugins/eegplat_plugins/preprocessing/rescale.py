"""Dividing a recording by its overall amplitude."""

from dataclasses import dataclass, replace

import numpy as np

import eegplat
from eegplat_plugins.preprocessing._good_segments import good_channels

PIECE_SECONDS = 2.0
#: A channel counts as dead if its amplitude is below this share of the upper quartile of all channels.
DEAD_SHARE = 0.05


@dataclass(frozen=True)
class Rescale(eegplat.Preprocessing):
    """Divides a recording by its overall amplitude, so that cohorts in different units can be pooled.

    All channels share one divisor, so their ratios are kept. Artefacts and dead channels hardly move it.
    The result counts as uncalibrated. Put the step after the filters, so that mains noise does not count.
    """

    removes_scale = True

    def output_calibrated(self, calibrated: bool) -> bool:
        return False

    def methods_text(self, facts: "eegplat.MethodsFacts") -> str:
        return (
            "Each recording was divided by its overall amplitude: the median over channels of each channel's "
            f"median standard deviation in pieces of {PIECE_SECONDS:g} s."
        )

    def apply(self, recording: eegplat.Recording) -> eegplat.Recording:
        amplitude = overall_amplitude(recording) or 1.0
        eog, ecg = (None if own is None else own / amplitude for own in (recording.eog, recording.ecg))
        return replace(recording, data=recording.data / amplitude, eog=eog, ecg=ecg, calibrated=False)


def overall_amplitude(recording: eegplat.Recording) -> float:
    """The median, over the live channels, of each channel's median SD in pieces of about 2 s.

    It is 0 if no channel varies.
    """
    good, length = good_channels(recording), PIECE_SECONDS * recording.sfreq
    pieces = [
        piece
        for start, stop in recording.segments
        for piece in np.array_split(
            recording.data[:, start:stop], max(1, round((stop - start) / length)), axis=1
        )
    ]
    if not pieces or not good.any():
        return 0.0
    # Subtracting the first sample makes the SD of a flat piece exactly 0, whatever its offset.
    sds = np.array([(piece - piece[:, :1]).std(axis=1) for piece in pieces])[:, good]
    weights = np.array([piece.shape[1] for piece in pieces])
    channels = np.quantile(sds, 0.5, axis=0, weights=weights, method="inverted_cdf")
    if not len(varying := channels[channels > 0]):
        return 0.0
    return float(np.median(varying[varying >= DEAD_SHARE * np.quantile(varying, 0.75)]))
