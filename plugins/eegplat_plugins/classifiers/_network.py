"""The options that the trained networks share."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, fields
from typing import Annotated, Any, ClassVar, Literal

from annotated_types import Ge, Gt, Lt

import eegplat
from eegplat_plugins.wording import joined


def require_torch(plugin: str, device: str, kind: str = "classifier") -> None:
    """Refuse a missing PyTorch or an unusable device before any work."""
    eegplat.require("torch", extra="torch", purpose=f"{kind}={plugin}")
    from eegplat_plugins.estimators.training import checked_device

    checked_device(device, kind)


@dataclass(frozen=True)
class TrainedNetwork(eegplat.Classifier):
    hidden: tuple[int, ...] = (32,)
    learning_rate: Annotated[float, Gt(0)] = 0.005
    penalty: Annotated[float, Ge(0)] = 0.001
    batch_size: Annotated[int, Ge(1)] | None = None
    max_epochs: Annotated[int, Ge(1)] = 200
    patience: Annotated[int, Ge(1)] = 15
    validation: Annotated[float, Ge(0), Lt(1)] = 0.2
    device: str = "cpu"

    grid: ClassVar = {"penalty": (0.001, 0.01, 0.1)}

    def __post_init__(self) -> None:
        if not self.hidden or min(self.hidden) < 1:
            raise eegplat.UserError(
                f"classifier.hidden needs at least one unit in each of at least one layer: "
                f"got {list(self.hidden)}. Try classifier.hidden=[32,16]."
            )

    def _options(self, plugin: str, seed: int) -> dict[str, Any]:
        require_torch(plugin, self.device)
        return {**asdict(self), "random_state": seed}

    def network_in_words(self, network: str) -> str:
        """The sentences for a Methods section on this kind of network."""
        layers = "hidden layers" if len(self.hidden) > 1 else "one hidden layer"
        batches = f"batches of {self.batch_size} rows" if self.batch_size else "16 batches an epoch"
        return (
            f"The classifier was {network} with {layers} of {joined(self.hidden)} tanh units. "
            f"{_training_in_words(self, batches)}"
        )


@dataclass(frozen=True, kw_only=True)
class WindowTraining:
    """How a network learns from windows, as a classifier or as a regressor."""

    scale: Literal["window", "cohort"] = "window"
    learning_rate: Annotated[float, Gt(0)] = 0.001
    penalty: Annotated[float, Ge(0)] = 0.0
    batch_size: Annotated[int, Ge(2)] = 32
    min_epochs: Annotated[int, Ge(1)] = 10
    max_epochs: Annotated[int, Ge(1)] = 30
    patience: Annotated[int, Ge(1)] = 5
    validation: Annotated[float, Ge(0), Lt(1)] = 0.2
    device: str = "cpu"

    grid: ClassVar[Mapping[str, Sequence[Any]]] = {"learning_rate": (0.001, 0.003)}
    learns_from_windows: ClassVar[bool] = True
    reads_in_batches: ClassVar[bool] = True

    def _options(self, plugin: str, seed: int) -> dict[str, Any]:
        """The estimator's arguments. The options that a subclass adds are the module's `params`."""
        assert isinstance(self, eegplat.Classifier | eegplat.Regressor)
        kind = "regressor" if isinstance(self, eegplat.Regressor) else "classifier"
        require_torch(plugin, self.device, kind)
        if self.min_epochs > self.max_epochs and self.asked_for("min_epochs"):
            raise eegplat.UserError(
                f"{kind}.min_epochs={self.min_epochs} is above {kind}.max_epochs={self.max_epochs}."
            )
        own = asdict(self)
        shared = {option.name: own.pop(option.name) for option in fields(WindowTraining)}
        return {**shared, "params": own, "random_state": seed}

    def training_in_words(self) -> str:
        """The sentences for a Methods section on scaling and training."""
        by = "its own SD" if self.scale == "window" else "the median SD of the training windows"
        earliest = f" No epoch before epoch {min(self.min_epochs, self.max_epochs)} was kept."
        training = _training_in_words(self, f"batches of {self.batch_size} windows")
        return f"Each window was divided by {by}. {training}{earliest if self.validation else ''}"


def _training_in_words(network: TrainedNetwork | WindowTraining, batches: str) -> str:
    text = (
        f"It was trained with Adam (learning rate {network.learning_rate:g}, L2 penalty {network.penalty:g}) "
        f"in {batches}, for {'at most ' if network.validation else ''}{network.max_epochs} epochs."
    )
    if not network.validation:
        return text
    return (
        f"{text} We held out {100 * network.validation:g} % of the training subjects, and stopped when their "
        f"loss had not fallen for {network.patience} epochs."
    )


@dataclass(frozen=True, kw_only=True)
class TrainedWindowNetwork(WindowTraining, eegplat.WindowClassifier):
    """A classifier with those options."""


@dataclass(frozen=True, kw_only=True)
class EEGNetOptions(WindowTraining):
    filters: Annotated[int, Ge(1)] = 8
    depth: Annotated[int, Ge(1)] = 2
    kernel_seconds: Annotated[float, Gt(0)] = 0.5
    dropout: Annotated[float, Ge(0), Lt(1)] = 0.25
    learning_rate: Annotated[float, Gt(0)] = 0.003

    def eegnet_in_words(self) -> str:
        """The end of a sentence on the network, and the sentences on its training."""
        return (
            f"EEGNet, with {self.filters} temporal kernels of {self.kernel_seconds:g} s, {self.depth} "
            f"spatial filters for each, and a dropout of {self.dropout:g}. {self.training_in_words()}"
        )

    def citations(self) -> list[str]:
        return [
            (
                "Lawhern VJ, et al. (2018). EEGNet: a compact convolutional neural network for EEG-based "
                "brain-computer interfaces. Journal of Neural Engineering 15(5), 056013. "
                "doi:10.1088/1741-2552/aace8c"
            ),
        ]
