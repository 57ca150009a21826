"""Tables of simulated subjects, and fitting an estimator on them as the evaluation does."""

import inspect
from dataclasses import dataclass

import numpy as np
from sklearn.utils.estimator_checks import check_estimator


@dataclass(frozen=True)
class Table:
    rows: np.ndarray
    codes: np.ndarray
    subjects: np.ndarray

    def __getitem__(self, part):
        return Table(self.rows[part], self.codes[part], self.subjects[part])

    @property
    def weights(self):
        """Equal classes, and equal subjects within a class."""
        weights = 1 / np.bincount(self.subjects)[self.subjects]
        weights /= np.bincount(self.codes, weights)[self.codes]
        return weights / weights.mean()

    @property
    def names(self):
        return [f"{'ab'[i % 2]}/C{i // 2 + 1}/m" for i in range(self.rows.shape[1])]


def subjects_table(sizes=(8, 8), windows=6, columns=6, effect=0.0, fingerprint=0.0, seed=0):
    """`sizes` subjects a class. Class k is raised by `effect` in column k, and each subject has an offset."""
    rng = np.random.default_rng(seed)
    classes = np.repeat(np.arange(len(sizes)), sizes)
    subjects = np.repeat(np.arange(len(classes)), windows)
    means = (
        fingerprint * rng.normal(size=(len(classes), columns)) + effect * np.eye(len(sizes), columns)[classes]
    )
    return Table(rng.normal(size=(len(subjects), columns)) + means[subjects], classes[subjects], subjects)


def xor_table(rows=300, seed=0):
    rng = np.random.default_rng(seed)
    corners = rng.integers(0, 2, (rows, 2))
    points = 2.0 * corners - 1 + 0.3 * rng.normal(size=(rows, 2))
    return Table(points, corners[:, 0] ^ corners[:, 1], np.arange(rows))


def takes(estimator, argument):
    return argument in inspect.signature(estimator.fit).parameters


def fitted(plugin, table, seed=0, **overrides):
    estimator = plugin.build(seed)
    offered = {
        "sample_weight": table.weights,
        "groups": table.subjects,
        "votes": table.subjects,
        "feature_names": table.names,
        **overrides,
    }
    return estimator.fit(table.rows, table.codes, **{k: v for k, v in offered.items() if takes(estimator, k)})


def balanced_probabilities(plugin, training, rows):
    estimator = fitted(plugin, training)
    scores = estimator.predict_proba(rows)
    if not takes(estimator, "sample_weight"):
        scores = scores / np.bincount(training.codes)
    return scores / scores.sum(axis=1, keepdims=True)


def recalls(codes, answers):
    return np.array([np.mean(answers[codes == code] == code) for code in np.unique(codes)])


def saved_and_loaded(plugin, estimator):
    import skops.io

    return skops.io.loads(skops.io.dumps(estimator), trusted=list(plugin.trusted_types))


def failed_checks(estimator):
    """The names of the checks of scikit-learn that fail."""
    results = check_estimator(estimator, on_fail=None, on_skip=None)
    assert len(results) > 40
    return {result["check_name"] for result in results if result["status"] == "failed"}
