"""Cascade-forward network."""

from dataclasses import dataclass
from typing import Any

import eegplat
from eegplat_plugins.classifiers._network import TrainedNetwork


@dataclass(frozen=True)
class CFNN(TrainedNetwork):
    """A cascade-forward network in PyTorch: the input and every layer feed all later layers.

    `hidden` lists the tanh units of each layer.
    Adam trains it at `learning_rate` with the L2 `penalty`, on `device`, in batches of `batch_size` rows
    (unset, 16 batches an epoch). The fraction `validation` of the training subjects is held out, and training
    ends once their loss has not fallen for `patience` epochs, or after `max_epochs`.
    """

    trusted_types = ("eegplat_plugins.estimators.networks.CFNNClassifier",)

    def build(self, seed: int) -> Any:
        from eegplat_plugins.estimators.networks import CFNNClassifier

        return CFNNClassifier(**self._options("cfnn", seed))

    def methods_text(self, facts: eegplat.MethodsFacts) -> str:
        return self.network_in_words("a cascade-forward network")
