"""How often the intervals cover the truth, and the tests reject with no effect: `make calibration`.

`ONLY="sites sweeps"` chooses tables. Each row is the mean of a trial in tests/trials over simulated cohorts.
"""

import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from eegplat.parallel import Workers
from tests.benchmarks import calibration_cohorts, calibration_targets
from tests.benchmarks.tables import header, row
from tests.trials import confounding, scoring, sweeping
from tests.trials.scoring import Design

#: Every constant of the statistics was set on the seeds below this one.
FIRST_SEED = 50_000
SHARE, SCORE = "{:.1%}", "{:.2f}"
UNEQUAL_SITES = (6, 24, 6, 24)


@dataclass(frozen=True)
class Table:
    """`columns` maps each value that `trial` returns to its format. A row is its cohorts and its options.

    The columns are the means of those values, unless `summary` makes them from all the trials.
    """

    trial: Callable
    columns: Mapping[str, str]
    rows: Mapping[str, tuple[int, dict]]
    summary: Callable = lambda trials: trials.mean(axis=0)


def _designs(cohorts, designs):
    return {name: (cohorts, {"design": design}) for name, design in designs.items()}


_COVERAGE = {
    "Interval covers it": SHARE,
    "Lies above chance": SHARE,
    "True score": SCORE,
    "Mean width": SCORE,
}
_HARDER = {
    "With the selector `ttest`": Design(selectors=("ttest",)),
    "Leaving one out, 16 subjects": Design(16, protocol="leave_one_subject_out"),
    "A holdout, 60 subjects": Design(60, protocol="subject_holdout"),
    "Varying labels, 20 subjects": Design(20, labels_vary=True),
    "Four unequal sites": Design(patients=UNEQUAL_SITES),
}
_QUICK = ("logistic", "late_fusion", "lda", "knn", "svm", "rbf_network", "grnn")
_SLOW = ("nnls", "random_forest", "sklearn", "mlp", "cfnn", "rnn")
_FOREST = {"classifier": "random_forest", "trees": 30}

TABLES = {
    "intervals": Table(
        scoring.covers,
        _COVERAGE,
        _designs(
            1000,
            {
                "No effect": Design(),
                "An effect": Design(effect=1),
                "A large effect": Design(effect=1.8),
                "20 subjects": Design(20, 1),
                "100 subjects": Design(100, 1),
                "3 repeats": Design(effect=1, repeats=3),
                "Three classes, 45 subjects": Design(45, 1, classes=3),
                "With the selector `ttest`": Design(effect=1, selectors=("ttest",)),
                "Leaving one out, 16 subjects": Design(16, 1, protocol="leave_one_subject_out"),
                "The same, no effect": Design(16, protocol="leave_one_subject_out"),
                "A holdout, 60 subjects": Design(60, 1, protocol="subject_holdout"),
                "Varying labels, 20 subjects": Design(20, 1, labels_vary=True),
            },
        )
        | _designs(600, {"90 controls and 10 patients": Design(100, 1, patients=10)}),
    ),
    "sites": Table(
        scoring.covers,
        _COVERAGE,
        _designs(
            300,
            {
                "Four unequal sites, no effect": Design(patients=UNEQUAL_SITES),
                "The same, with an effect": Design(effect=1, patients=UNEQUAL_SITES),
                "One site of the four has no patient": Design(effect=1, patients=(0, 24, 15, 21)),
                "Two sites whose effects differ": Design(effect=1, patients=(15,) * 2, effect_sd=0.5),
                "Four such sites": Design(effect=1, patients=(15,) * 4, effect_sd=0.5),
                "Eight such sites": Design(effect=1, patients=(15,) * 8, effect_sd=0.5),
            },
        ),
    ),
    "rare": Table(
        scoring.rates,
        {"Sensitivity": SCORE, "Specificity": SCORE, "AUC": SCORE},
        {f"`{name}`": (30 if name in _QUICK else 10, {"classifier": name}) for name in _QUICK + _SLOW},
    ),
    "permutation": Table(
        scoring.permutation_rejects,
        {"Rejects": SHARE},
        _designs(300, {"Two equal classes": Design(), **_HARDER}),
    ),
    "paired": Table(
        scoring.paired_rejects,
        {"Rejects": SHARE},
        _designs(1000, {"Two equal classes": Design(), "With equal effects": Design(effect=1), **_HARDER})
        | {"Two classifiers on one table": (1000, {"design": Design(), "second": "svm"})},
    ),
    "sweeps": Table(
        sweeping.differing,
        {"Some run differs from the best": SHARE, "Share of the runs that do": SHARE},
        {
            "10 runs, no effect": (400, {"effects": [0] * 10}),
            "46 runs, no effect": (1000, {"effects": [0] * 46}),
            "200 runs, no effect": (1000, {"effects": [0] * 200}),
            "The same, 100 subjects": (1000, {"effects": [0] * 200, "subjects": 100}),
            "The same, 10 of them patients": (1000, {"effects": [0] * 200, "subjects": 100, "patients": 10}),
            "200 runs, equally good and much alike": (1000, {"effects": [1] * 200, "shared": 0.8}),
            "25 runs that share half their noise": (1000, {"effects": [0] * 25, "shared": 0.5}),
            "One run at 0.97, and 199 at chance": (200, {"effects": [2] + [0] * 199}),
            "One at 0.87, on 100 subjects": (200, {"effects": [1.2] + [0] * 199, "subjects": 100}),
            "Ten at 0.87, and 190 at chance": (200, {"effects": [1.2] * 10 + [0] * 190, "subjects": 100}),
        },
    ),
    "winners": Table(
        sweeping.winner,
        {"Best": SCORE, "Corrected": SCORE, "True": SCORE, "Interval covers it": SHARE},
        {
            "30 runs, no effect": (400, {"effects": [0] * 30}),
            "200 runs, no effect": (400, {"effects": [0] * 200}),
            "30 equally good runs": (400, {"effects": [0.7] * 30}),
            "30 runs, from useless to good": (400, {"effects": np.linspace(0, 1.2, 30)}),
            "The same, 90 controls and 10 patients": (
                400,
                {"effects": np.linspace(0, 1.2, 30), "subjects": 100, "patients": 10},
            ),
        },
    ),
    "regress": Table(
        confounding.regress_leak,
        {"Noise scores": SCORE, "The run says that it leaks": SHARE},
        {
            "Whole numbers, a forest": (40, _FOREST),
            "Log-normal, a forest": (40, _FOREST | {"shape": np.exp}),
            "Normal, a forest": (40, _FOREST | {"shape": np.positive}),
            "Whole numbers, `logistic`": (40, {"classifier": "logistic"}),
        },
    ),
    "confounds": Table(
        confounding.link,
        {"Interval covers its AUC": SHARE, "No clear sign": SHARE, "p is 0.05 or less": SHARE},
        {"AUC 0.8, 14 + 14 people": (200, {"auc": 0.8}), "No link, 14 + 14 people": (200, {"auc": 0.5})},
    ),
    "varying": Table(
        confounding.link_with_varying_labels,
        {"p is 0.05 or less": SHARE, "Alarm": SHARE, "AUC": SCORE},
        {"Age decides how many are positive": (50, {"slope": 1.5}), "It does not": (800, {"slope": 0})},
    ),
    "learning": Table(
        confounding.learning,
        {
            "Score": SCORE,
            "Among those alike": SCORE,
            "Its interval holds 0.5": SHARE,
            "Said to know more": SHARE,
            "Said to follow age": SHARE,
        },
        {
            "Age alone": (300, {"effect": 0, "carried": 1.5}),
            "Age alone, 200 subjects": (200, {"effect": 0, "carried": 1.5, "subjects": 200, "patients": 100}),
            "Age alone, varying labels": (
                200,
                {"effect": 0, "carried": 1.5, "subjects": 30, "labels_vary": True},
            ),
            "The condition alone": (300, {"effect": 1, "carried": 0}),
            "Both": (100, {"effect": 1, "carried": 1.5}),
        },
    ),
    "age": Table(
        confounding.age_is_predicted,
        {"Said to predict age": SHARE},
        {"Mismatched rows": (400, {"carried": 0}), "Age moves four features": (100, {"carried": 0.7})},
    ),
}
TABLES |= {
    name: Table(*spec) for name, spec in (calibration_cohorts.TABLES | calibration_targets.TABLES).items()
}


def measured(table, name, workers):
    cohorts, options = table.rows[name]
    found = workers.map(partial(table.trial, **options), range(FIRST_SEED, FIRST_SEED + cohorts), name)
    means = table.summary(np.array(found, float).reshape(cohorts, -1))
    cells = [
        form.format(mean).replace("%", " %") for form, mean in zip(table.columns.values(), means, strict=True)
    ]
    return name, cohorts, *cells


def main(chosen):
    if unknown := set(chosen) - set(TABLES):
        sys.exit(f"There is no table {', '.join(sorted(unknown))}. Choose from {', '.join(TABLES)}.")
    for title in chosen or TABLES:
        table = TABLES[title]
        header(title.capitalize(), "Cohorts", *table.columns)
        for name in table.rows:
            row(*measured(table, name, Workers(-1)))


if __name__ == "__main__":
    main(sys.argv[1:])
