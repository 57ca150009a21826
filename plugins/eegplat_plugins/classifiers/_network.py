"""The options that the trained networks share."""

from dataclasses import asdict, dataclass, fields
from typing import Annotated, Any, ClassVar, Literal

from annotated_types import Ge, Gt, Lt

import eegplat


def require_torch(plugin: str, device: str) -> None:
    """Refuse a missing PyTorch or an unusable device before any work."""
    eegplat.require("torch", extra="torch", purpose=f"classifier={plugin}")
    from eegplat_plugins.estimators.training import checked_device

    checked_device(device)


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


@dataclass(frozen=True, kw_only=True)
class TrainedWindowNetwork(eegplat.WindowClassifier):
    scale: Literal["window", "cohort"] = "window"
    learning_rate: Annotated[float, Gt(0)] = 0.001
    penalty: Annotated[float, Ge(0)] = 0.0
    batch_size: Annotated[int, Ge(2)] = 32
    min_epochs: Annotated[int, Ge(1)] = 10
    max_epochs: Annotated[int, Ge(1)] = 30
    patience: Annotated[int, Ge(1)] = 5
    validation: Annotated[float, Ge(0), Lt(1)] = 0.2
    device: str = "cpu"

    grid: ClassVar = {"learning_rate": (0.001, 0.003)}
    reads_in_batches = True

    def _options(self, plugin: str, seed: int) -> dict[str, Any]:
        """The estimator's arguments. The options that a subclass adds are the module's `params`."""
        require_torch(plugin, self.device)
        if self.min_epochs > self.max_epochs and self.asked_for("min_epochs"):
            raise eegplat.UserError(
                f"classifier.min_epochs={self.min_epochs} is above classifier.max_epochs={self.max_epochs}."
            )
        own = asdict(self)
        shared = {option.name: own.pop(option.name) for option in fields(TrainedWindowNetwork)}
        return {**shared, "params": own, "random_state": seed}
