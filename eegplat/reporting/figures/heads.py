"""Drawing values on a head that is seen from above, with the nose up."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import offset_copy

from eegplat.recordings.electrodes import Electrodes
from eegplat.reporting.figures.drawing import GREY, legible_on, optional_text, wrapped
from eegplat.tracking.run_artifacts import RunArtifacts

#: Fewer channels cannot stand for the whole head, so each is drawn as a disc.
LEAST_TO_INTERPOLATE = 8
#: With more channels, not every name fits on a small head.
DENSE = 24
MOST_NAMES = 70
#: The outline's angle from the vertex. Fpz, T7 and Oz are at 72 degrees, so little is extrapolated.
_OUTLINE = np.radians(81)


@dataclass(frozen=True)
class Head:
    """Where the channels with a known position are drawn. The outline has radius 1."""

    positions: Mapping[str, tuple[float, float]]

    @classmethod
    def of(cls, electrodes: Electrodes) -> Self:
        """A cap that reaches below the outline is drawn smaller, so that every channel is inside."""
        x, y, z = electrodes.only(electrodes.placed).directions().T
        radius, angle = np.arctan2(np.hypot(x, y), z) / _OUTLINE, np.arctan2(y, x)
        radius /= max(1.0, radius.max(initial=0) / 0.92)
        spots = zip((radius * np.cos(angle)).tolist(), (radius * np.sin(angle)).tolist(), strict=True)
        return cls(dict(zip(electrodes.placed, spots, strict=True)))

    @classmethod
    def for_run(cls, artifacts: RunArtifacts, sites: Iterable[str]) -> Self:
        """The head with those of these sites that the run's cap and montage can place."""
        signals, wanted = artifacts.provenance["signals"] or {}, list(dict.fromkeys(sites))
        cap = Electrodes(signals.get("channels", wanted), signals.get("montage"))
        return cls.of(cap.only(wanted))

    @property
    def is_dense(self) -> bool:
        return len(self.positions) > DENSE

    @property
    def naming(self) -> str:
        """The sentence for a caption, if some names may be left out."""
        return (
            " Where names would overlap, the channels with the strongest values keep theirs." * self.is_dense
        )

    def paint(self, ax: Axes, values: pd.Series, scale: ScalarMappable, marked: Collection[str] = ()) -> None:
        """Map the values by channel, name the channels, and give the `marked` ones a white dot."""
        values = values.dropna()
        if len(values) < LEAST_TO_INTERPOLATE:
            for site, value in values.items():
                fill = scale.to_rgba(value)
                ax.add_patch(Circle(self.positions[site], 0.2, facecolor=fill, edgecolor=GREY, linewidth=0.4))
        else:
            self._interpolate(ax, values, scale)
        low, high = scale.get_clim()
        strongest = values.sort_values(ascending=False, key=abs if low == -high else None, kind="stable")
        self.outline(ax, {str(site): legible_on(scale.to_rgba(value)) for site, value in strongest.items()})
        if marked:
            x, y = self._spots(sorted(marked)).T
            ax.scatter(x, y, s=9, color="white", edgecolors="black", linewidths=0.5, zorder=4)

    def outline(self, ax: Axes, inks: Mapping[str, str]) -> None:
        """Draw the head, and each channel's dot and name in its ink. Earlier names take precedence."""
        turn = np.linspace(0, 2 * np.pi, 121)
        half, gap = turn[:61] - np.pi / 2, [[np.nan], [np.nan]]
        ear = np.array([0.98 + 0.09 * np.cos(half), 0.2 * np.sin(half)])
        nose = np.array([[-0.17, 0, 0.17], [0.985, 1.13, 0.985]])
        strokes = np.hstack([[np.cos(turn), np.sin(turn)], gap, nose, gap, ear, gap, -ear])
        ax.plot(*strokes, color="black", linewidth=0.7, clip_on=False)
        spots = self._spots(inks)
        ax.scatter(spots[:, 0], spots[:, 1], s=2, color="black", linewidths=0, zorder=3)
        ax.set(xlim=(-1.09, 1.09), ylim=(-1.03, 1.15), aspect="equal", xticks=[], yticks=[], frame_on=False)
        figure = ax.get_figure(root=True)
        below, above = (offset_copy(ax.transData, figure, y=shift, units="points") for shift in (-5.4, 4.2))
        for site, ink in list(inks.items())[:MOST_NAMES]:
            x, y = self.positions[site]
            inward = above if y < -0.4 and np.hypot(x, y) > 0.8 and not self.is_dense else below
            style = {"size": 6, "ha": "center", "va": "center", "zorder": 5}
            optional_text(ax, x, y, site, color=ink, transform=inward, **style)

    def _spots(self, sites: Iterable[str]) -> np.ndarray:
        return np.reshape([self.positions[site] for site in sites], (-1, 2))

    def _interpolate(self, ax: Axes, values: pd.Series, scale: ScalarMappable) -> None:
        from mne.viz import plot_topomap

        image, _ = plot_topomap(
            values.to_numpy(float),
            self._spots(values.index),
            axes=ax,
            sphere=1.0,
            outlines="head",
            extrapolate="head",
            cmap=scale.get_cmap(),
            vlim=scale.get_clim(),
            contours=0,
            sensors=False,
            res=96,
            show=False,
        )
        # Cubic interpolation overshoots, and no spot should look stronger than any channel is.
        image.set_data(np.clip(image.get_array(), values.min(), values.max()))
        for line in list(ax.lines):  # maps of pairs have no MNE outline, and all heads should look alike
            line.remove()


def colour_bar(figure: Figure, scale: ScalarMappable, axes: Any, unit: str, **placing: Any) -> None:
    """Add a bar with its unit, and with few enough ticks that their labels cannot collide."""
    bar = figure.colorbar(scale, ax=axes, **{"shrink": 0.75, "pad": 0.02, **placing})
    lying = placing.get("location") == "bottom"
    bar.set_ticks(MaxNLocator(3 if lying else 5, steps=[1, 2, 5], min_n_ticks=2))
    bar.formatter.set_powerlimits((-3, 5))  # type: ignore[attr-defined]
    bar.set_label(unit, size=7.5)
    bar.ax.tick_params(labelsize=7)
    bar.outline.set_linewidth(0.5)


def name_heads(axes: np.ndarray, rows: Sequence[str], measures: Sequence[str]) -> None:
    """Title the heads by their measures, and label the rows. A head that is left over is hidden."""
    for ax, measure in zip(axes.flat, measures, strict=False):
        ax.set_title("\n".join(wrapped(part.replace("_", " "), 22) for part in measure.split("/")), size=7.5)
    for ax, name in zip(axes[:, 0], rows, strict=False):
        ax.set_ylabel(wrapped(name, 18))
    for ax in axes.flat[len(measures) * max(1, len(rows)) :]:
        ax.set_visible(False)
