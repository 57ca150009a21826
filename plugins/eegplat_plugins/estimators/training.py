"""The loop that trains every network in PyTorch. Loading a model does not import this module."""

import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np
import torch
from torch.nn.modules.batchnorm import _BatchNorm

import eegplat

#: The validation loss must fall by this much to renew the patience.
LEAST_PROGRESS = 1e-4
#: A fit that takes longer says how far it is, this often.
QUIET_SECONDS = 15


def checked_device(name: str, kind: str = "classifier") -> torch.device:
    try:
        device = torch.device(name)
        torch.zeros(1, device=device).cpu()
    except (RuntimeError, AssertionError, ImportError) as error:
        reason = str(error).splitlines()[0].split(". ")[0]
        raise eegplat.UserError(
            f"{kind}.device={name} cannot be used here ({reason}). Set {kind}.device=cpu."
        ) from error
    return device


@contextmanager
def one_torch_thread() -> Iterator[None]:
    before = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(before)


def as_tensor(array: np.ndarray, device: torch.device) -> torch.Tensor:
    return torch.tensor(array, dtype=torch.float32 if array.dtype.kind == "f" else torch.int64, device=device)


class Trainable(Protocol):
    """A network as the loop sees it."""

    def logits(self, inputs: torch.Tensor, learning: bool) -> torch.Tensor:
        """(inputs, classes). Dropout and batch statistics apply only while `learning`."""

    def descend(self, loss: torch.Tensor) -> None:
        """Update the weights once."""

    def snapshot(self) -> Any:
        """A copy of the weights, as NumPy arrays."""


@dataclass(frozen=True)
class Examples:
    """Outcomes and their weights. `read` takes batches of their numbers, and gives each batch's inputs.

    Whole numbers are classes, whose loss is the cross-entropy. Floats are a target, with the squared error.
    """

    read: Callable[[Sequence[np.ndarray]], Iterable[torch.Tensor]]
    outcomes: torch.Tensor
    weights: torch.Tensor

    def losses(
        self, network: Trainable, batches: Sequence[np.ndarray], learning: bool
    ) -> Iterator[tuple[torch.Tensor, int]]:
        """The weighted loss and the size of each batch."""
        for batch, inputs in zip(batches, self.read(batches), strict=True):
            logits, true = network.logits(inputs, learning), self.outcomes[batch]
            if true.is_floating_point():
                each = (logits[:, 0] - true).square()
            else:
                each = torch.nn.functional.cross_entropy(logits, true, reduction="none")
            yield (each * self.weights[batch]).mean(), len(batch)


def even_batches(order: np.ndarray, most: int) -> list[np.ndarray]:
    return np.array_split(order, -(-len(order) // most))


@dataclass(kw_only=True)
class Training:
    """Epochs of shuffled batches, until the validation loss has not fallen for `patience` of them.

    No epoch before `min_epochs` is kept. Validation is in one batch unless `validation_batch_size` is set.
    `kind` is the kind of plugin whose options an error names.
    """

    batch_size: int
    max_epochs: int
    patience: int
    min_epochs: int = 1
    validation_batch_size: int = sys.maxsize
    kind: str = "classifier"
    losses: list[float] = field(default_factory=list)
    validation_losses: list[float] = field(default_factory=list)
    _last_said: float = field(default_factory=time.monotonic)

    def run(
        self, network: Trainable, training: Examples, validation: Examples | None, rng: np.random.Generator
    ) -> Any:
        """The weights after the epoch of least validation loss, or after the last if none is held out."""
        best, least, waited = None, np.inf, 0
        for epoch in range(1, self.max_epochs + 1):
            self.losses.append(self._epoch(network, training, rng))
            if validation is None:
                continue
            now = self._validation_loss(network, validation)
            self.validation_losses.append(now)
            if epoch < self.min_epochs:
                continue
            waited = 0 if now < least - LEAST_PROGRESS else waited + 1
            if now < least:
                best, least = network.snapshot(), now
            if waited == self.patience:
                break
        return network.snapshot() if best is None else best

    def _epoch(self, network: Trainable, examples: Examples, rng: np.random.Generator) -> float:
        batches, total = even_batches(rng.permutation(len(examples.outcomes)), self.batch_size), 0.0
        for done, (loss, size) in enumerate(examples.losses(network, batches, learning=True), 1):
            network.descend(loss)
            total += loss.item() * size
            if not np.isfinite(total):
                raise eegplat.UserError(f"The network diverged. Lower {self.kind}.learning_rate.")
            self._show_progress(done / len(batches))
        return total / len(examples.outcomes)

    def _validation_loss(self, network: Trainable, examples: Examples) -> float:
        batches = even_batches(np.arange(len(examples.outcomes)), self.validation_batch_size)
        with torch.no_grad():
            total = sum(
                loss.item() * size for loss, size in examples.losses(network, batches, learning=False)
            )
        return total / len(examples.outcomes)

    def _show_progress(self, share: float) -> None:
        if time.monotonic() - self._last_said < QUIET_SECONDS:
            return
        self._last_said = time.monotonic()
        curves = {"loss": self.losses, "validation loss": self.validation_losses}
        latest = "".join(f", {name} {curve[-1]:.3f}" for name, curve in curves.items() if curve)
        epoch = f"{share:.0%} of epoch {len(self.losses) + 1} of at most {self.max_epochs}"
        print(f"Training: {epoch}{latest}", file=sys.stderr)


class TrainableArrays:
    """A function of a list of arrays, under Adam with `penalty` / 2 x the squared weights.

    The arrays are views of one vector, because on a small network each operation costs more than its sums.
    """

    def __init__(
        self,
        forward: Callable[[Sequence[torch.Tensor], torch.Tensor], torch.Tensor],
        start: Sequence[np.ndarray],
        learning_rate: float,
        penalty: float,
        device: torch.device,
    ) -> None:
        self._forward = forward
        self._shapes, self._sizes = [array.shape for array in start], [array.size for array in start]
        self._flat = as_tensor(np.concatenate([array.ravel() for array in start]), device).requires_grad_()
        self._step = _adam(self._flat.detach(), learning_rate)
        penalties = np.repeat([penalty * (array.ndim > 1) for array in start], self._sizes)
        self._penalties = as_tensor(penalties, device)

    def logits(self, inputs: torch.Tensor, learning: bool) -> torch.Tensor:
        return self._forward(self._layers(), inputs)

    def descend(self, loss: torch.Tensor) -> None:
        self._step(torch.autograd.grad(loss, self._flat)[0].addcmul_(self._penalties, self._flat.detach()))

    def snapshot(self) -> list[np.ndarray]:
        return [layer.detach().cpu().numpy().copy() for layer in self._layers()]

    def _layers(self) -> list[torch.Tensor]:
        pieces = self._flat.split(self._sizes)
        return [piece.view(shape) for piece, shape in zip(pieces, self._shapes, strict=True)]


class TrainableModule:
    """A `torch.nn.Module`, under Adam with `penalty` / 2 x the squared weights."""

    def __init__(self, module: torch.nn.Module, learning_rate: float, penalty: float) -> None:
        self._module, self._penalty = module, penalty
        self._weights = [weight for weight in module.parameters() if weight.requires_grad]
        self._steps = [_adam(weight, learning_rate) for weight in self._weights]
        norms = (layer for layer in module.modules() if isinstance(layer, _BatchNorm))
        self._momenta, self._batches = {norm: norm.momentum for norm in norms if norm.momentum}, 0

    def logits(self, inputs: torch.Tensor, learning: bool) -> torch.Tensor:
        if self._module.training != learning:
            self._module.train(learning)
        if learning:
            # Running statistics start as plain means. On a small cohort they would else hold much of their
            # arbitrary first values when training ends, and the network would give everyone one label.
            self._batches += 1
            for norm, momentum in self._momenta.items():
                norm.momentum = max(momentum, 1 / self._batches)
        return module_logits(self._module, inputs)

    def descend(self, loss: torch.Tensor) -> None:
        gradients = torch.autograd.grad(loss, self._weights, allow_unused=True)
        with torch.no_grad():
            for weight, gradient, step in zip(self._weights, gradients, self._steps, strict=True):
                if gradient is not None:
                    step(gradient.add(weight, alpha=self._penalty * (weight.ndim > 1)))

    def snapshot(self) -> dict[str, np.ndarray]:
        return {name: tensor.cpu().numpy().copy() for name, tensor in self._module.state_dict().items()}


def module_logits(module: torch.nn.Module, inputs: torch.Tensor) -> torch.Tensor:
    """(inputs, classes). A module that answers at several times in a window gets the mean of its answers."""
    logits = module(inputs)
    return logits.mean(dim=2) if logits.ndim == 3 else logits


def _adam(weights: torch.Tensor, rate: float) -> Callable[[torch.Tensor], None]:
    """Kingma and Ba's update, in place. torch.optim imports a compiler, which takes longer than a fit."""
    mean, square, steps = torch.zeros_like(weights), torch.zeros_like(weights), 0

    def step(gradient: torch.Tensor) -> None:
        nonlocal steps
        steps += 1
        mean.lerp_(gradient, 0.1)
        square.lerp_(gradient * gradient, 0.001)
        scale = (square / (1 - 0.999**steps)).sqrt_().add_(1e-8)
        weights.addcdiv_(mean, scale, value=-rate / (1 - 0.9**steps))

    return step
