"""How often the interval covers the truth, and the tests reject with no effect: `make calibration`."""

from dataclasses import replace
from functools import partial

import numpy as np

from eegplat.audit.permutation import permutation_test
from eegplat.evaluation.crossval import Evaluation, Fold, cross_validate
from eegplat.evaluation.fitting import fit_pipeline, probabilities
from eegplat.evaluation.metrics import decided
from eegplat.evaluation.paired import Hits, all_pairs
from eegplat.evaluation.protocols import Protocol
from eegplat.evaluation.rows import group_means
from eegplat.parallel import Workers
from tests.tables import method, simulated_rows

#: The variance factors were set on the seeds below this one.
FIRST_SEED = 10_000
FRESH_SUBJECTS = 2000


def covers(seed, subjects, effect, repeats=1):
    """Whether the interval holds the true score, that score, and the interval's width."""
    rows, fresh = (
        simulated_rows([seed, 0], subjects, effect),
        simulated_rows([seed, 1], FRESH_SUBJECTS, effect),
    )
    folds, true = [], []
    for split in Protocol(repeats=repeats).splits(rows, seed):
        pipeline, choices = fit_pipeline(method(), rows.take(~split.test), by_window=False)
        folds.append(Fold(split, probabilities(pipeline, rows.values[split.test], 2), choices))
        true.append(_right(fresh, probabilities(pipeline, fresh.values, 2)).mean())
    found = Evaluation(rows, folds).summary(seed)
    low, high = found["subject/balanced_accuracy_low"], found["subject/balanced_accuracy_high"]
    return low <= np.mean(true) <= high, np.mean(true), high - low


def permutation_p(seed, shuffles=19):
    rows = simulated_rows(seed)
    evaluation = cross_validate(method(seed=seed), rows, Protocol())
    return permutation_test(method(seed=seed), evaluation, Protocol(), shuffles, Workers())[0]


def paired_p(seed, differing, subjects=40, effect=0.0, repeats=1):
    """Two equally good methods: on two sets of features, or two classifiers on features with no effect."""
    first = simulated_rows([seed, 0], subjects, effect)
    second = replace(first, values=simulated_rows([seed, 1], subjects, effect).values)
    runs = [("logistic", first), ("logistic", second) if differing == "features" else ("svm", first)]
    right = [np.zeros(subjects), np.zeros(subjects)]
    for hits, (classifier, rows) in zip(right, runs, strict=True):
        for fold in cross_validate(method(classifier, seed=seed), rows, Protocol(repeats=repeats)).folds:
            tested = rows.take(fold.split.test)
            hits[np.unique(tested.subject)] += _right(tested, fold.predicted) / repeats
    return all_pairs(
        Hits(np.array(right), np.ones((2, subjects)), np.arange(subjects) % 2, np.arange(subjects))
    ).p[0]


def _right(rows, predicted):
    first, votes = group_means(rows.subject, predicted)
    return decided(votes) == rows.label[first]


def main(cohorts=400, first_seed=FIRST_SEED):
    def each(work, **options):
        seeds = range(first_seed, first_seed + cohorts)
        return np.array(Workers(-1).map(partial(work, **options), seeds, "Simulated cohorts"), float)

    print(f"{cohorts} simulated cohorts a row.\n")
    print("| Subjects | Repeats | True score | Interval covers it | Mean width |\n|---|---|---|---|---|")
    for subjects, effect, repeats in [
        (20, 1, 1),
        (40, 0.5, 1),
        (40, 1, 1),
        (40, 1, 3),
        (40, 1.8, 1),
        (100, 1, 1),
    ]:
        covered, true, width = each(covers, subjects=subjects, effect=effect, repeats=repeats).mean(axis=0)
        print(f"| {subjects} | {repeats} | {true:.2f} | {covered:.1%} | {width:.2f} |", flush=True)
    print("\n| Test | Rejects at 0.05 |\n|---|---|")
    tests = {
        "Permutation, no effect": partial(permutation_p),
        "Paired: two feature sets, no effect": partial(paired_p, differing="features"),
        "The same, 3 repeats": partial(paired_p, differing="features", repeats=3),
        "The same, 100 subjects": partial(paired_p, differing="features", subjects=100),
        "Paired: two feature sets with equal effects": partial(paired_p, differing="features", effect=1),
        "Paired: two classifiers, no effect": partial(paired_p, differing="classifier"),
    }
    for name, test in tests.items():
        print(f"| {name} | {np.mean(each(test) <= 0.05):.1%} |", flush=True)


if __name__ == "__main__":
    main()
