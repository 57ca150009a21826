"""The score without any features."""

from dataclasses import dataclass
from typing import Any

import eegplat


@dataclass(frozen=True)
class Dummy(eegplat.Regressor):
    """Ignores the features and predicts the training subjects' mean, which scores an R2 of 0."""

    linear = True

    def build(self, seed: int) -> Any:
        from sklearn.dummy import DummyRegressor

        return DummyRegressor()

    def methods_text(self, facts: eegplat.MethodsFacts) -> str:
        return "The regressor ignored the features and predicted the training subjects' mean."
