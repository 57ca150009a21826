"""Late fusion of logistic regressions."""

from collections.abc import Sequence
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from eegplat_plugins.estimators.base import ProbabilityClassifier, labelled, row_weights
from eegplat_plugins.estimators.columns import block_columns, column_plugins
from eegplat_plugins.estimators.logistic import fit_on_view
from eegplat_plugins.estimators.threads import one_thread


class LateFusionClassifier(ProbabilityClassifier):
    """The mean probability of one logistic regression for each feature plugin.

    `blocks_` names each column's plugin, and `estimators_` holds each plugin's regression.
    """

    def __init__(self, C: float = 0.01) -> None:
        self.C = C

    def fit(
        self,
        X: ArrayLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        feature_names: Sequence[str] | None = None,
    ) -> Self:
        rows, self.classes_, codes = labelled(self, X, y, float32=True)
        weights = row_weights(sample_weight, codes)
        self.blocks_ = column_plugins(feature_names, rows)
        with one_thread():
            self.estimators_ = {
                block: fit_on_view(self.C, self._columns(rows, block), codes, weights)
                for block in dict.fromkeys(self.blocks_.tolist())
            }
        return self

    def _columns(self, rows: np.ndarray, block: str) -> np.ndarray:
        return block_columns(rows, self.blocks_ == block)

    def _scores(self, rows: np.ndarray) -> np.ndarray:
        each = [model.predict_proba(self._columns(rows, block)) for block, model in self.estimators_.items()]
        return np.mean(each, axis=0)
