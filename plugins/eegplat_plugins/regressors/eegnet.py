"""EEGNet."""

from dataclasses import dataclass
from typing import Any

import eegplat
from eegplat_plugins.classifiers._network import EEGNetOptions


@dataclass(frozen=True, kw_only=True)
class EEGNet(EEGNetOptions, eegplat.Regressor):
    """EEGNet (Lawhern et al., 2018) on windows of signal, with one output and the squared error as its loss.

    It learns the standardised target. The options are those of classifier=eegnet: `filters`, `depth`,
    `kernel_seconds` and `dropout` shape the network, and `scale` says how windows are scaled. The others set
    the training, which stops early on the fraction `validation` of the training subjects.
    """

    trusted_types = ("eegplat_plugins.estimators.window_networks.EEGNetRegressor",)

    def build(self, seed: int) -> Any:
        from eegplat_plugins.estimators.window_networks import EEGNetRegressor

        return EEGNetRegressor(**self._options("eegnet", seed))

    def methods_text(self, facts: eegplat.MethodsFacts) -> str:
        return f"The regressor was {self.eegnet_in_words()} Its loss was the squared error."
