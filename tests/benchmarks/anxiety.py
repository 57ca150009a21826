"""Tables 1 to 3 of the anxiety paper on DASPS: 3,840 cross-validations.

They are those of the recipes anxiety_chebyshev_inputs_published and anxiety_chebyshev_channels_published
for five targets. Nothing is stored, since storing a run takes ten times as long as these fits.
"""

from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd

from eegplat.configuration.composition import compose_one
from eegplat.configuration.overrides import from_python
from eegplat.evaluation.crossval import cross_validate
from eegplat.extraction.cache import Cache
from eegplat.messages.notices import collecting
from eegplat.parallel import one_thread
from eegplat.registry.discovery import registry
from eegplat.stages.checking import check_cohorts
from eegplat.stages.extracting import extract_rows
from eegplat.tracking.store import Store
from eegplat_plugins.datasets.dasps import CHANNELS, LEVELS
from tests.tables import splitter

MEASURES = ("peak_density", "peak_position")


def grid(path):
    """One row a cross-validation."""
    with collecting(), one_thread():
        return pd.DataFrame(
            cell
            for target, measure in product([None, *LEVELS], MEASURES)
            for cell in _cells(path, target, measure)
        )


def best_cells(cells):
    """As the paper does: for each table, classifier and target, the highest mean accuracy."""
    measure = cells["measure"].where(cells["table"] < 3, "")  # Table 3 also chooses the measure
    groups = [cells["table"], measure, cells["classifier"], cells["target"]]
    best = cells.loc[cells["accuracy_mean"].round(12).groupby(groups, sort=False).idxmax()]
    return best.sort_values(["table", "classifier"], kind="stable")


def _cells(path, target, measure):
    options = {"dataset.path": path, "dataset.positive": target, "features.chebyshev.measures": measure}
    overrides = from_python(["experiment=anxiety_chebyshev_published", "dataset=dasps", options], {})
    settings, cache = compose_one(overrides).settings(), Cache(Store().cache)
    rows = extract_rows(settings, check_cohorts(settings, cache), cache).rows
    inputs = [(1, "all", []), (2, "all", [_step("selector", "pca")])]
    inputs += [(3, channel, [_step("selector", "pick", places=[channel])]) for channel in CHANNELS]
    classifiers = [*(_step("classifier", "knn", k=k) for k in range(2, 9)), _step("classifier", "svm")]
    for (table, channel, selectors), classifier, folds in product(inputs, classifiers, (2, 5, 10)):
        method = replace(settings.method, selectors=selectors, learner=classifier)
        scores = pd.DataFrame(
            cross_validate(method, rows, splitter("window_kfold", folds=folds)).fold_scores()
        )
        yield {
            "table": table,
            "measure": measure,
            "channel": channel,
            "classifier": classifier.name,
            "k": getattr(classifier.plugin, "k", None),
            "folds": folds,
            "target": target or "two levels",
            "majority": np.bincount(rows.outcome).max() / len(rows.outcome),
            **{
                f"{metric}_{name}": statistic(scores[f"window_{metric}"].to_numpy())
                for metric in ("accuracy", "sensitivity", "specificity")
                for name, statistic in (("mean", np.mean), ("std", np.std), ("max", np.max))
            },
        }


def _step(kind, name, **options):
    return registry(()).find(kind, name).configured(options)
