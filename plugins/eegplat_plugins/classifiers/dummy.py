"""The chance level."""

from dataclasses import dataclass
from typing import Any

import eegplat


@dataclass(frozen=True)
class Dummy(eegplat.Classifier):
    """Ignores the features and gives every class the same probability: the chance level."""

    linear = True

    def build(self, seed: int) -> Any:
        from sklearn.dummy import DummyClassifier

        # The weighted prior is uniform too, but only up to rounding, which would then pick the class.
        return DummyClassifier(strategy="uniform", random_state=seed)

    def methods_text(self, facts: eegplat.MethodsFacts) -> str:
        return "The classifier ignored the features, and gave every class the same probability."
