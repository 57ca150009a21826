"""The options that the trained networks share."""

from dataclasses import asdict, dataclass
from typing import Annotated, Any, ClassVar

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
