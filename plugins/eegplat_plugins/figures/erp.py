"""Each class's grand average, with its confidence band."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from eegplat_plugins.figures import panels

MOST_COLUMNS = 3


def grand_averages(
    curves: Mapping[str, Mapping[str, np.ndarray]],
    component: str,
    span: tuple[float, float],
    calibrated: bool,
) -> tuple[str, Figure]:
    """A caption, and a panel for each curve called `<component>/<place>/<event>`."""
    curves = {label: own for label, own in curves.items() if own}
    first = next(iter(curves.values()))
    names, times = [name for name in first if name.startswith(f"{component}/")], 1000 * first["seconds"][0]
    columns = min(len(names), MOST_COLUMNS)
    figure, axes = panels.grid(-(-len(names) // columns), columns, (2.9, 2.5), sharey=True)
    largest = 0.0
    for ax, name in zip(axes.flat, names, strict=False):
        counts = []
        for index, own in enumerate(curves.values()):
            waves = own[name][~np.isnan(own[name]).any(axis=1)]
            mean, margin = _mean_and_margin(waves)
            ax.plot(times, mean, color=panels.colour(index), linestyle=panels.dashes(index), linewidth=1.3)
            ax.fill_between(times, mean - margin, mean + margin, color=panels.colour(index), alpha=0.2, lw=0)
            largest = np.fmax(largest, np.abs(mean).max())
            counts.append(str(len(waves)))
        ax.axvspan(1000 * span[0], 1000 * span[1], color="0.92", zorder=0)
        for line in (ax.axhline, ax.axvline):
            line(0, color="0.5", linewidth=0.6)
        ax.set_xlim(times[0], times[-1])
        ax.set_xlabel("Time from the event (ms)", fontsize=9)
        panels.title(ax, f"{name.split('/', 2)[2]} (n = {', '.join(counts)})")
    if largest:
        # The band of two or three subjects is so wide that it would flatten the waves.
        axes[0, 0].set_ylim(*np.clip(axes[0, 0].get_ylim(), -2 * largest, 2 * largest))
    for ax in axes.flat[len(names) :]:
        ax.set_visible(False)
    for ax in axes[:, 0]:
        ax.set_ylabel(f"Amplitude ({panels.unit_of(calibrated)})", fontsize=9)
    panels.legend(axes[0, 0], list(curves))
    caption = (
        f"Grand averages at {names[0].split('/')[1]}, with 95 % confidence bands over the n subjects. "
        f"The {component.upper()} is measured in the grey stretch"
    )
    return caption, figure


def _mean_and_margin(waves: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean of (subjects, samples), and half the width of its t interval. NaN where they are too few."""
    from scipy.stats import t

    nothing, count = np.full(waves.shape[1], np.nan), len(waves)
    margin = t.ppf(0.975, count - 1) * waves.std(axis=0, ddof=1) / np.sqrt(count) if count > 1 else nothing
    return waves.mean(axis=0) if count else nothing, margin
