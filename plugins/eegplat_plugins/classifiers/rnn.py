"""Elman network."""

from dataclasses import dataclass
from typing import Annotated, Any

from annotated_types import Ge

import eegplat
from eegplat_plugins.classifiers._network import TrainedNetwork


@dataclass(frozen=True)
class RNN(TrainedNetwork):
    """An Elman network in PyTorch that reads a row's columns as a sequence.

    `step_size` columns make a step; unset, each place is a step, or each column if there is only one place.
    `hidden` lists the tanh units of each recurrent layer.
    Adam trains it at `learning_rate` with the L2 `penalty`, on `device`, in batches of `batch_size` rows
    (unset, 16 batches an epoch). The fraction `validation` of the training subjects is held out, and training
    ends once their loss has not fallen for `patience` epochs, or after `max_epochs`.
    """

    hidden: tuple[int, ...] = (16,)
    step_size: Annotated[int, Ge(1)] | None = None

    trusted_types = ("eegplat_plugins.estimators.networks.RNNClassifier",)

    def build(self, seed: int) -> Any:
        from eegplat_plugins.estimators.networks import RNNClassifier

        return RNNClassifier(**self._options("rnn", seed))

    def methods_text(self, facts: eegplat.MethodsFacts) -> str:
        step = f"{self.step_size} features" if self.step_size else "one place's features (or one feature)"
        return f"{self.network_in_words('an Elman recurrent network')} It read {step} at each step."
