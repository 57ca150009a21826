"""Any scikit-learn classifier."""

from dataclasses import dataclass
from typing import Any

import eegplat
from eegplat_plugins.classifiers._options import SKLEARN_PARTS
from eegplat_plugins.wording import arguments_in_words


@dataclass(frozen=True)
class Sklearn(eegplat.Classifier):
    """Any scikit-learn classifier, by its import path.

    `estimator` is the path of the class, and `params` holds its arguments: {max_depth:3}. Its `random_state`
    is the run's seed unless `params` sets it. If it has only a decision function, its probabilities are the
    softmax of that. Any split that it makes itself goes by row, not by subject.
    """

    estimator: str = "sklearn.ensemble.ExtraTreesClassifier"
    params: dict[str, Any] | None = None

    trusted_types = (
        "eegplat_plugins.estimators.imported.DecisionClassifier",
        "eegplat_plugins.estimators.imported.WeightedDecisionClassifier",
        "sklearn.calibration._CalibratedClassifier",
        "sklearn.calibration._SigmoidCalibration",
        "sklearn.gaussian_process._gpc._BinaryGaussianProcessClassifierLaplace",
        *SKLEARN_PARTS,
    )

    def build(self, seed: int) -> Any:
        from eegplat_plugins.estimators.imported import imported_classifier

        return imported_classifier(self.estimator, self.params or {}, seed)

    def methods_text(self, facts: eegplat.MethodsFacts) -> str:
        return f"The classifier was {self.estimator}{arguments_in_words(self.params)}."

    @staticmethod
    def with_probabilities(estimator: Any) -> Any:
        """Wrap a classifier that has only a decision function. eegplat asks for this for an object too."""
        from eegplat_plugins.estimators.imported import with_probabilities

        return with_probabilities(estimator)
