"""Shallow ConvNet."""

from dataclasses import dataclass
from typing import Annotated, Any

from annotated_types import Ge, Gt, Lt

import eegplat
from eegplat_plugins.classifiers._network import TrainedWindowNetwork


@dataclass(frozen=True, kw_only=True)
class ShallowConvNet(TrainedWindowNetwork):
    """The shallow ConvNet (Schirrmeister et al., 2017), which learns band powers from windows, in PyTorch.

    It has `filters` temporal kernels of `kernel_seconds`, as many spatial filters, and `dropout`.
    Each window is divided by its own SD, or with `scale`=cohort by the training windows' median SD. Adam
    trains at `learning_rate` with the L2 `penalty`, on `device`, in batches of `batch_size`. The fraction
    `validation` of the training subjects is held out. From `min_epochs` on, the epoch of their least loss
    is kept; training ends `patience` epochs after it, or at `max_epochs`.
    """

    filters: Annotated[int, Ge(1)] = 40
    kernel_seconds: Annotated[float, Gt(0)] = 0.1
    dropout: Annotated[float, Ge(0), Lt(1)] = 0.5

    trusted_types = ("eegplat_plugins.estimators.window_networks.ShallowConvNetClassifier",)

    def build(self, seed: int) -> Any:
        from eegplat_plugins.estimators.window_networks import ShallowConvNetClassifier

        return ShallowConvNetClassifier(**self._options("shallow_convnet", seed))

    def methods_text(self, facts: eegplat.MethodsFacts) -> str:
        return (
            f"The classifier was the shallow ConvNet, with {self.filters} temporal kernels of "
            f"{self.kernel_seconds:g} s, as many spatial filters, and a dropout of {self.dropout:g}. "
            f"{self.training_in_words()}"
        )

    def citations(self) -> list[str]:
        return [
            (
                "Schirrmeister RT, et al. (2017). Deep learning with convolutional neural networks for EEG "
                "decoding and visualization. Human Brain Mapping 38(11), 5391-5420. doi:10.1002/hbm.23730"
            ),
        ]
