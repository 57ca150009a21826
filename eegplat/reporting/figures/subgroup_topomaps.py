"""Scalp maps of each class in several parts of one data set, such as its children and its adults."""

from collections.abc import Iterator, Mapping

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize

from eegplat.registry.discovery import registry
from eegplat.reporting.channel_scores import located
from eegplat.reporting.figures.drawing import panels, picture, wrapped
from eegplat.reporting.figures.heads import Head, colour_bar
from eegplat.reporting.figures.scalp import UNKNOWN_UNIT
from eegplat.reporting.page import Picture
from eegplat.reporting.step_descriptions import step_descriptions, units_of
from eegplat.tracking.run_artifacts import RunArtifacts
from eegplat.tracking.runs import StoredRun

MOST_COHORTS = 6
#: Runs with more measures than this were not made for their maps.
MOST_MEASURES = 3


def cohort_means(leaders: Mapping[str, StoredRun]) -> Iterator[Picture]:
    """`leaders` has a run for each cohort. They must share their files and how the features are made."""
    shared = ("dataset", "dataset.path", "preprocessing", "window", "features")
    sources = {
        frozenset(item for item in run.params.items() if item[0] in shared or item[0].startswith(shared[2:]))
        for run in leaders.values()
    }
    if len(sources) > 1 or not 1 < len(leaders) <= MOST_COHORTS:
        return
    parts = {cohort: RunArtifacts(run) for cohort, run in leaders.items()}
    first = next(iter(parts.values()))
    if not first.has_features or not all(part.classes for part in parts.values()):
        return
    features = located(first)
    head = Head.for_run(first, (sites[0] for sites in features["sites"]))
    placed = features.loc[[len(sites) == 1 and sites[0] in head.positions for sites in features["sites"]]]
    if placed["measure"].nunique() > MOST_MEASURES:
        return
    units = units_of(step_descriptions(first, registry()))
    for number, (measure, columns) in enumerate(placed.groupby("measure", sort=False), 1):
        sites = [site for (site,) in columns["sites"]]
        means = {
            cohort: part.means.groupby(level="label")
            .mean()
            .reindex(columns=columns.index)
            .set_axis(sites, axis=1)
            for cohort, part in parts.items()
        }
        every = np.concatenate([table.to_numpy().ravel() for table in means.values()])
        if np.isnan(every).all():
            continue
        scale = ScalarMappable(Normalize(np.nanmin(every), np.nanmax(every)), "viridis")
        most = max(map(len, means.values()))
        figure, axes = panels(1.7 * most + 1.5, 1.8 * len(means) + 0.1, len(means), most, squeeze=False)
        for row, (cohort, table) in zip(axes, means.items(), strict=True):
            row[0].set_ylabel(wrapped(cohort, 26, 3))
            for ax, (label, values) in zip(row, table.iterrows(), strict=False):
                head.paint(ax, values, scale)
                ax.set_title(wrapped(str(label), 20, 1))
            for ax in row[len(table) :]:
                ax.set_visible(False)
        colour_bar(figure, scale, axes, f"{measure} ({units.get(str(measure)) or UNKNOWN_UNIT})")
        caption = f"Group means of {measure} in each cohort, on one scale, with each subject counted once."
        yield picture(f"cohort_means_{number}", caption, figure, first.data_stamp)
