"""Any scikit-learn regressor."""

from dataclasses import dataclass
from typing import Any

import eegplat
from eegplat_plugins.classifiers._options import SKLEARN_PARTS
from eegplat_plugins.wording import arguments_in_words


@dataclass(frozen=True)
class Sklearn(eegplat.Regressor):
    """Any scikit-learn regressor, by its import path.

    `estimator` is the path of the class, and `params` holds its arguments: {max_depth:3}. Its `random_state`
    is the run's seed unless `params` sets it. It gets the target in its own unit. Any split that it makes
    itself, as RidgeCV does, goes by row and not by subject.
    """

    estimator: str = "sklearn.ensemble.ExtraTreesRegressor"
    params: dict[str, Any] | None = None

    trusted_types = SKLEARN_PARTS

    def build(self, seed: int) -> Any:
        from eegplat_plugins.estimators.imported import imported_estimator

        return imported_estimator("regressor", self.estimator, self.params or {}, seed)

    def methods_text(self, facts: eegplat.MethodsFacts) -> str:
        return f"The regressor was {self.estimator}{arguments_in_words(self.params)}."
