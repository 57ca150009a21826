"""The curves from which the basin's delay and step are chosen, over a whole cohort."""

from collections.abc import Mapping
from functools import cache

import numpy as np
from matplotlib.figure import Figure

import eegplat
from eegplat_plugins.features._undefined import divide
from eegplat_plugins.figures import panels
from eegplat_plugins.kernels.poincare import basin, sections

#: In degrees; the first is the reference.
STEPS = (1, 2, 3, 5, 8, 12, 18, 30, 45)
#: The longest is in seconds, unless the chosen delay is near or beyond it.
DELAYS, LONGEST_DELAY = 24, 0.15
#: The paper's channel, and then its neighbours on the midline.
CHANNELS = ("Fz", "Cz", "Pz")


def area_curves(windows: eegplat.Windows, delay: float, step: float) -> dict[str, np.ndarray]:
    """Under `<channel>/<curve>`, for one channel: the `delays` in seconds, their `areas`, and the `shares`.

    A share is the area at one of the steps over that at 1 degree.
    """
    channel = next((name for name in CHANNELS if name in windows.channels), windows.channels[0])
    signals = windows.data[:, windows.channels.index(channel)]

    def lag_of(seconds: float) -> int:
        return int(np.clip(round(seconds * windows.sfreq), 1, signals.shape[1] - 8))

    @cache  # at a low rate, several delays are one lag
    def area(lag: int, step: float) -> np.ndarray:
        return basin(sections(signals, lag, step)[0], step)["area"]

    delays = np.linspace(0, max(LONGEST_DELAY, 2 * delay), DELAYS + 1)[1:]
    lags = [lag_of(seconds) for seconds in np.sort([*delays, delay])]
    by_step = np.column_stack([area(lag_of(delay), each) for each in np.union1d(STEPS, [step])])
    return {
        f"{channel}/delays": np.tile(np.array(lags) / windows.sfreq, (len(signals), 1)),
        f"{channel}/areas": np.column_stack([area(lag, step) for lag in lags]),
        f"{channel}/shares": divide(by_step, area(lag_of(delay), 1)[:, None]),
    }


def curve_figures(
    curves: Mapping[str, Mapping[str, np.ndarray]], calibrated: bool, delay: float, step: float
) -> dict[str, Figure]:
    """`curves` holds, for each class, each subject's mean of `area_curves`."""
    figure, ((by_delay, by_step),) = panels.grid(1, 2, (3.4, 2.6))
    labels, channel = [], ""
    for index, (label, named) in enumerate(curves.items()):
        channel = next(iter(named)).rpartition("/")[0]
        delays, areas, shares = (named[f"{channel}/{name}"] for name in ("delays", "areas", "shares"))
        if not (known := np.isfinite(np.hstack([areas, shares])).all(axis=1)).any():
            continue
        milliseconds, mean = 1000 * delays[known].mean(axis=0), areas[known].mean(axis=0)
        error = areas[known].std(axis=0) / np.sqrt(max(1, known.sum() - 1))
        style = {"color": panels.colour(index), "linestyle": panels.dashes(index)}
        by_delay.plot(milliseconds, mean, **style)
        by_delay.fill_between(
            milliseconds, mean - error, mean + error, color=style["color"], alpha=0.15, lw=0
        )
        by_step.plot(np.union1d(STEPS, [step]), 100 * shares[known].mean(axis=0), **style)
        labels.append(f"{label} (n = {known.sum()}, peak at {milliseconds[mean.argmax()]:.0f} ms)")
    if not labels:
        return {}
    for ax, chosen in ((by_delay, 1000 * delay), (by_step, step)):
        ax.axvline(chosen, color="0.2", linewidth=0.8, linestyle=":")
        ax.set_xlim(left=0)
    by_step.axhspan(90, 100, color="0.92", zorder=0)
    by_step.text(
        0.98, 99.5, "within 10 %", transform=by_step.get_yaxis_transform(), ha="right", va="top", size=8
    )
    by_delay.set_ylim(bottom=0)
    by_delay.set_xlabel("Delay (ms)", fontsize=9)
    by_delay.set_ylabel(f"Mean area ({panels.unit_of(calibrated)}²)", fontsize=9)
    by_step.set_xlabel("Step between rays (°)", fontsize=9)
    by_step.set_ylabel("Mean area (% of that at 1°)", fontsize=9)
    panels.legend(by_delay, [*labels, "value in use"], columns=3)
    caption = (
        f"The basin's mean area at {channel} against the delay and the step, over all subjects. "
        "Bands are standard errors"
    )
    return {caption: figure}
