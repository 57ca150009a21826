"""For each check of a plugin that learns: a faulty one that it catches."""

from dataclasses import dataclass
from typing import Annotated, ClassVar

import numpy as np
import pytest
from annotated_types import Gt
from sklearn.base import BaseEstimator, ClassifierMixin, TransformerMixin
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

import eegplat
from eegplat.workflows.plugins import plugin_verdicts


class Undeclared:
    pass


class Flawed(BaseEstimator):
    def __init__(self, fault=""):
        self.fault = fault

    def fit(self, X, y, groups=None):
        if self.fault == "needs subjects":
            self.subjects_ = len(set(groups))
        if self.fault == "two classes":
            [self.negative_, self.positive_] = map(int, np.unique(y))
        self.extra_ = {"lambda": lambda: 0, "undeclared": Undeclared()}.get(self.fault)
        self.ranking_ = np.arange(X.shape[1]) + (self.fault != "ranks from 0")
        self.gain_ = np.random.default_rng().uniform(0.1, 0.5) if self.fault == "unseeded" else 0.2
        self.model_ = LinearDiscriminantAnalysis().fit(X, y)
        self.classes_ = self.model_.classes_
        return self

    def __getstate__(self):
        return vars(self) | ({"gain_": 0.05} if self.fault == "forgets" else {})

    def _seen(self, X):
        return self.gain_ * (X - X.mean(axis=0) if self.fault == "centres the batch" else X)


class FlawedClassifier(ClassifierMixin, Flawed):
    def predict_proba(self, X):
        p = self.model_.predict_proba(self._seen(X))
        faulty = {
            "scores": p / 2,
            "logs": np.log(p),
            "NaN": p * np.nan,
            "swapped": p[:, ::-1],
            "one": p[:, :1],
        }
        return faulty.get(self.fault, p)


class FlawedSelector(TransformerMixin, Flawed):
    def transform(self, X):
        faulty = {"misnamed": X[:, 1:3], "NaN": X[:, :2] * np.nan, "narrow": X[:, :1], "empty": X[:, :0]}
        return faulty.get(self.fault, self._seen(X)[:, :2])

    def get_feature_names_out(self, names):
        return {"empty": [], "repeats": ["a/b/c"] * 2}.get(self.fault, names[:2])


@dataclass(frozen=True)
class Classifier(eegplat.Classifier):
    fault: str = ""
    size: Annotated[int, Gt(0)] = 1

    def build(self, seed):
        return FlawedClassifier(self.fault)


@dataclass(frozen=True)
class Selector(eegplat.Selector):
    fault: str = ""
    size: Annotated[int, Gt(0)] = 1

    def build(self, seed):
        return FlawedSelector(self.fault)


SHARED = [
    ("unseeded", "repeatable", "seed"),
    ("centres the batch", "independent rows", "Learn only in fit"),
    ("two classes", "several classes", "ValueError"),
    ("needs subjects", "split by window", "TypeError"),
    ("lambda", "save and load", "lambda"),
    ("undeclared", "save and load", "trusted_types"),
    ("forgets", "save and load", "answers differently"),
]


@pytest.mark.parametrize(
    ("cls", "fault", "check", "words"),
    [
        *((cls, *case) for cls in (Classifier, Selector) for case in SHARED),
        (Classifier, "scores", "probabilities", "sum to 1"),
        (Classifier, "logs", "probabilities", "from 0 to 1"),
        (Classifier, "NaN", "probabilities", "from 0 to 1"),
        (Classifier, "swapped", "probabilities", "below chance"),
        (Classifier, "one", "probabilities", "shape"),
        (Selector, "misnamed", "columns", "under the name"),
        (Selector, "NaN", "columns", "NaN"),
        (Selector, "narrow", "columns", "shape"),
        (Selector, "empty", "columns", "no column"),
        (Selector, "repeats", "columns", "repeats a name"),
        (Selector, "ranks from 0", "columns", "ranking_"),
    ],
)
def test_a_fault_fails_its_check_alone(cls, fault, check, words):
    [verdict] = plugin_verdicts(cls(fault))
    assert list(verdict.failures) == [check] and words in verdict.failures[check]


@pytest.mark.parametrize("cls", [Classifier, Selector])
def test_the_sound_twin_passes_unless_its_grid_is_wrong(cls):
    eegplat.check_plugin(cls)

    class Tuned(cls):
        grid: ClassVar = {"size": (1, 0)}

    with pytest.raises(AssertionError, match=r"grid: \S+size cannot be 0"):
        eegplat.check_plugin(Tuned)


class FlawedRegressor(BaseEstimator):
    def __init__(self, fault=""):
        self.fault = fault

    def fit(self, X, y):
        self.mean_, self.coef_ = y.mean(), np.linalg.lstsq(X, y - y.mean())[0]
        return self

    def predict(self, X):
        found = X @ self.coef_ + self.mean_
        faulty = {"centred": found - self.mean_, "NaN": found * np.nan, "wide": np.c_[found, found]}
        return (faulty | {"centres the batch": found - found.mean() + self.mean_}).get(self.fault, found)


class FlawedTransform(BaseEstimator):
    def __init__(self, fault=""):
        self.fault = fault

    def fit(self, X, metadata, y):
        self.mean_ = (np.mean if self.fault == "spreads NaN" else np.nanmean)(X, axis=0)
        self.seen_ = list(metadata["subject"]) if self.fault == "keeps ids" else None
        self.first_ = str.upper(y[0]) if self.fault == "needs classes" else None
        return self

    def transform(self, X, metadata):
        age = metadata["sex" if self.fault == "undeclared covariate" else "age"]
        if self.fault == "in place":
            X -= self.mean_
            return X
        mean = np.nanmean(X, axis=0) if self.fault == "centres the batch" else self.mean_
        return (X - mean * age.notna().to_numpy()[:, None])[:, 1 if self.fault == "narrow" else 0 :]


@dataclass(frozen=True)
class Regressor(eegplat.Regressor):
    fault: str = ""

    def build(self, seed):
        return FlawedRegressor(self.fault)


@dataclass(frozen=True)
class Transform(eegplat.Transform):
    fault: str = ""

    needs_outcome = True
    reads = ("age",)

    def build(self, seed):
        return FlawedTransform(self.fault)


@pytest.mark.parametrize(
    ("cls", "fault", "check", "words"),
    [
        (Regressor, "centred", "estimates", "scale it back"),
        (Regressor, "NaN", "estimates", "NaN"),
        (Regressor, "wide", "estimates", "shape"),
        (Regressor, "centres the batch", "independent rows", "Learn only in fit"),
        (Transform, "narrow", "columns", "must keep the shape"),
        (Transform, "centres the batch", "independent rows", "Learn only in fit"),
        (Transform, "spreads NaN", "missing values", "nanmean"),
        (Transform, "in place", "input unchanged", "copy"),
        (Transform, "keeps ids", "no subject ids", "ids"),
        (Transform, "undeclared covariate", "declared covariates", "`reads`"),
        (Transform, "needs classes", "numeric target", "TypeError"),
    ],
)
def test_a_fault_of_a_regressor_or_transform_fails_its_check_alone(cls, fault, check, words):
    [verdict] = plugin_verdicts(cls(fault))
    assert list(verdict.failures) == [check] and words in verdict.failures[check]


def test_a_selector_is_tried_on_each_target_that_it_claims():
    class Both(Selector):
        supported_targets = ("classes", "continuous")

    [verdict] = plugin_verdicts(Both("two classes"))
    assert set(verdict.failures) == {"several classes", "numeric target"}
