"""The surface Laplacian."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Annotated, Literal

import numpy as np
from annotated_types import Ge, Le, Lt

import eegplat
from eegplat_plugins.preprocessing._good_segments import good_channels

LEAST_CHANNELS = 8
#: With fewer electrodes, the splines cannot follow the curvature of the potential well.
DENSE_CHANNELS = 32
SQUARE_CM_PER_SQUARE_M = 1e4


@dataclass(frozen=True)
class Csd(eegplat.Preprocessing):
    """The current source density, or surface Laplacian, by MNE's spherical splines. It has no reference.

    `stiffness` is the order of the splines, and `smoothing` their regularisation. It needs the position of
    every channel. Microvolts become µV/cm², so the result counts as uncalibrated: put `reject` before it.
    `sphere` is auto, as in MNE, which centres it between the ears, or fitted, to fit it to the electrodes.
    """

    stiffness: Annotated[float, Ge(2), Le(10)] = 4.0
    smoothing: Annotated[float, Ge(0), Lt(1)] = 1e-5
    sphere: Literal["auto", "fitted"] = "auto"

    def output_calibrated(self, calibrated: bool) -> bool:
        return False

    def check(self, outline: eegplat.Recording, passband: tuple[float, float]) -> None:
        eegplat.Electrodes(outline.channels, outline.montage).positions("preprocessing=csd")
        if (count := len(outline.channels)) < LEAST_CHANNELS:
            text = f"preprocessing=csd needs {LEAST_CHANNELS} channels or more: got {count}."
            raise eegplat.UserError(eegplat.Problem(text, code="too_few_channels"))
        if count < DENSE_CHANNELS:
            eegplat.notice(
                f"A surface Laplacian from {count} electrodes is coarse, most of all at the edge of the cap",
                code="coarse_laplacian",
                fields={"channels": count},
            )

    def apply(self, recording: eegplat.Recording) -> eegplat.Recording:
        good, data = good_channels(recording), np.full_like(recording.data, np.nan)
        if good.sum() < LEAST_CHANNELS:
            eegplat.notice(
                f"The surface Laplacian needs {LEAST_CHANNELS} good channels, so a recording is left out",
                code="csd_too_few_channels",
            )
            return replace(recording, data=data, calibrated=False, segments=())
        cap = eegplat.Electrodes(recording.channels, recording.montage)
        cap = cap.only([name for name, kept in zip(recording.channels, good, strict=True) if kept])
        data[good] = _laplacian(cap, self) @ recording.data[good]
        return replace(recording, data=data, calibrated=False)

    def methods_text(self, facts: eegplat.MethodsFacts) -> str:
        return (
            "The signals were converted to current source density with spherical splines, as MNE-Python "
            f"implements them (order {self.stiffness:g}, regularisation {self.smoothing:g}, "
            f"sphere: {self.sphere})."
        )


@lru_cache(maxsize=64)
def _laplacian(cap: eegplat.Electrodes, step: Csd) -> np.ndarray:
    """(channels, channels). The transform is linear, so that of unit impulses gives its weights."""
    import mne

    impulses = mne.io.RawArray(np.eye(len(cap.channels)), cap.info(1.0, "preprocessing=csd"), verbose="error")
    sphere: str | tuple[float, ...] = "auto"
    if step.sphere == "fitted":
        radius, centre, _ = mne.bem.fit_sphere_to_headshape(impulses.info, verbose="error")
        sphere = (*centre, radius)
    found = mne.preprocessing.compute_current_source_density(
        impulses, sphere, lambda2=step.smoothing, stiffness=step.stiffness, verbose="error"
    )
    return found.get_data() / SQUARE_CM_PER_SQUARE_M
