"""Nearest neighbours that refuse too few rows when fitted, not when asked to predict."""

from typing import Self

from numpy.typing import ArrayLike
from sklearn.neighbors import KNeighborsClassifier

import eegplat


class KNNClassifier(KNeighborsClassifier):
    """scikit-learn's classifier, with an error that names our option."""

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        super().fit(X, y)
        if self.n_neighbors > self.n_samples_fit_:
            raise eegplat.UserError(
                f"classifier.k={self.n_neighbors} needs that many training rows, and there are only "
                f"{self.n_samples_fit_} samples. Lower classifier.k, or use shorter windows."
            )
        return self
