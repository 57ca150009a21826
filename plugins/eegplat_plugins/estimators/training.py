"""Training a network in PyTorch. Only fitting imports this module: loading a model needs no torch."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np
import torch

import eegplat

#: Rows, classes and row weights.
Part = tuple[np.ndarray, np.ndarray, np.ndarray]
#: The validation loss must fall by this much to renew the patience.
LEAST_PROGRESS = 1e-4


def checked_device(name: str) -> torch.device:
    try:
        device = torch.device(name)
        torch.zeros(1, device=device).cpu()
    except (RuntimeError, AssertionError, ImportError) as error:
        reason = str(error).splitlines()[0].split(". ")[0]
        raise eegplat.UserError(
            f"classifier.device={name} cannot be used here ({reason}). Set classifier.device=cpu."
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


@dataclass
class Training:
    """Adam on the weighted cross-entropy plus `penalty` / 2 x the squared weights."""

    forward: Callable[[Sequence[torch.Tensor], torch.Tensor], torch.Tensor]
    learning_rate: float
    penalty: float
    batch_size: int
    max_epochs: int
    patience: int
    device: torch.device
    losses: list[float] = field(default_factory=list)
    validation_losses: list[float] = field(default_factory=list)

    def run(
        self, start: Sequence[np.ndarray], training: Part, validation: Part | None, rng: np.random.Generator
    ) -> list[np.ndarray]:
        """The weights after the epoch of least validation loss, or after the last if none is held out."""
        sizes = [array.size for array in start]

        def layers(vector: torch.Tensor) -> list[torch.Tensor]:
            return [piece.view(array.shape) for piece, array in zip(vector.split(sizes), start, strict=True)]

        flat = self._tensor(np.concatenate([array.ravel() for array in start])).requires_grad_()
        step = _adam(flat.detach(), self.learning_rate)
        penalties = self._tensor(np.repeat([self.penalty * (array.ndim > 1) for array in start], sizes))
        train = [self._tensor(array) for array in training]
        check = [self._tensor(array) for array in validation or ()]
        best, least, waited = flat, np.inf, 0
        for _ in range(self.max_epochs):
            order, total = self._tensor(rng.permutation(len(train[0]))), 0.0
            for batch in order.tensor_split(-(-len(order) // self.batch_size)):
                loss = self._loss(layers(flat), *(tensor[batch] for tensor in train))
                step(torch.autograd.grad(loss, flat)[0].addcmul_(penalties, flat.detach()))
                total += loss.item() * len(batch)
            self.losses.append(total / len(order))
            if not np.isfinite(total):
                raise eegplat.UserError(
                    f"The network diverged at classifier.learning_rate={self.learning_rate}. Lower it."
                )
            if check:
                now = self._loss(layers(flat.detach()), *check).item()
                self.validation_losses.append(now)
                waited = 0 if now < least - LEAST_PROGRESS else waited + 1
                if now < least:
                    best, least = flat.detach().clone(), now
                if waited == self.patience:
                    break
        return [layer.cpu().numpy().copy() for layer in layers(best.detach())]

    def _tensor(self, array: np.ndarray) -> torch.Tensor:
        dtype = torch.float32 if array.dtype.kind == "f" else torch.int64
        return torch.tensor(array, dtype=dtype, device=self.device)

    def _loss(
        self, layers: Sequence[torch.Tensor], rows: torch.Tensor, codes: torch.Tensor, weights: torch.Tensor
    ) -> torch.Tensor:
        losses = torch.nn.functional.cross_entropy(self.forward(layers, rows), codes, reduction="none")
        return (losses * weights).mean()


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
