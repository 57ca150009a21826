"""EEGNet."""

from dataclasses import dataclass
from typing import Any

import eegplat
from eegplat_plugins.classifiers._network import EEGNetOptions


@dataclass(frozen=True, kw_only=True)
class EEGNet(EEGNetOptions, eegplat.WindowClassifier):
    """EEGNet (Lawhern et al., 2018), a compact convolutional network on windows of signal, in PyTorch.

    It has `filters` temporal kernels of `kernel_seconds`, `depth` spatial filters for each, and `dropout`.
    Each window is divided by its own SD, or with `scale`=cohort by the training windows' median SD. Adam
    trains at `learning_rate` with the L2 `penalty`, on `device`, in batches of `batch_size`. The fraction
    `validation` of the training subjects is held out. From `min_epochs` on, the epoch of their least loss
    is kept; training ends `patience` epochs after it, or at `max_epochs`.
    """

    trusted_types = ("eegplat_plugins.estimators.window_networks.EEGNetClassifier",)

    def build(self, seed: int) -> Any:
        from eegplat_plugins.estimators.window_networks import EEGNetClassifier

        return EEGNetClassifier(**self._options("eegnet", seed))

    def methods_text(self, facts: eegplat.MethodsFacts) -> str:
        return f"The classifier was {self.eegnet_in_words()}"
