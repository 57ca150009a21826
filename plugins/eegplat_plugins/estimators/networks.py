"""The trained networks: perceptron, cascade-forward and Elman.

Each forward pass is written once for two array libraries: PyTorch differentiates it in training, and NumPy
runs it to predict. So a fitted network holds only NumPy arrays, and works where torch is not installed.
"""

from abc import abstractmethod
from collections.abc import Sequence
from functools import partial
from itertools import groupby, pairwise
from types import ModuleType
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import softmax

from eegplat_plugins.estimators.base import ProbabilityClassifier, in_batches, labelled, row_weights
from eegplat_plugins.estimators.columns import Column, column_names
from eegplat_plugins.estimators.holdout import Part, early_stopping_parts

#: An unset batch size gives this many updates an epoch, so `patience` means the same on any cohort.
UPDATES = 16


class Network(ProbabilityClassifier):
    """tanh units and a softmax output, stopped early on held-out subjects.

    `weights_` holds the arrays of the epoch of least validation loss.
    """

    def __init__(
        self,
        hidden: Sequence[int] = (32,),
        learning_rate: float = 0.005,
        penalty: float = 0.001,
        batch_size: int | None = None,
        max_epochs: int = 200,
        patience: int = 15,
        validation: float = 0.2,
        device: str = "cpu",
        random_state: int | None = None,
    ) -> None:
        self.hidden = hidden
        self.learning_rate = learning_rate
        self.penalty = penalty
        self.batch_size = batch_size
        self.max_epochs = max_epochs
        self.patience = patience
        self.validation = validation
        self.device = device
        self.random_state = random_state

    @abstractmethod
    def _shapes(self) -> list[tuple[int, ...]]:
        """The shape of each array of weights: (inputs, outputs) for a matrix, (outputs,) for a bias."""

    @abstractmethod
    def _forward(self, xp: ModuleType, weights: Sequence[Any], rows: Any) -> Any:
        """The logits (rows, classes), with `xp` either numpy or torch."""

    def _prepare(self, names: Sequence[str]) -> None:
        """Take what the architecture needs from the columns' names."""

    def fit(
        self,
        X: ArrayLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        groups: ArrayLike | None = None,
        feature_names: Sequence[str] | None = None,
    ) -> Self:
        import torch

        from eegplat_plugins.estimators import training as loop

        rows, self.classes_, codes = labelled(self, X, y)
        weights = row_weights(sample_weight, codes)
        self._prepare(column_names(feature_names, rows))
        rng, device = np.random.default_rng(self.random_state), loop.checked_device(self.device)
        learnt, held = early_stopping_parts(codes, weights, groups, self.validation, rng)

        def examples(part: Part) -> loop.Examples:
            inputs, *targets = (
                loop.as_tensor(a, device) for a in (rows[part.at], codes[part.at], part.weights)
            )
            return loop.Examples(lambda batches: (inputs[batch] for batch in batches), *targets)

        training = loop.Training(
            batch_size=self.batch_size or max(8, -(-len(learnt.at) // UPDATES)),
            max_epochs=self.max_epochs,
            patience=self.patience,
        )
        with loop.one_torch_thread():
            forward = partial(self._forward, torch)
            network = loop.TrainableArrays(
                forward, self._start(rng), self.learning_rate, self.penalty, device
            )
            self.weights_ = training.run(network, examples(learnt), examples(held) if held else None, rng)
        self.loss_curve_, self.validation_loss_curve_ = training.losses, training.validation_losses
        return self

    def _start(self, rng: np.random.Generator) -> list[np.ndarray]:
        """Glorot's uniform weights and small biases; a zero output layer starts at equal probabilities."""
        *hidden, output, bias = self._shapes()
        limits = [np.sqrt(6 / sum(shape)) if len(shape) > 1 else 0.5 for shape in hidden]
        drawn = [rng.uniform(-limit, limit, shape) for limit, shape in zip(limits, hidden, strict=True)]
        return [*drawn, np.zeros(output), np.zeros(bias)]

    def _scores(self, rows: np.ndarray) -> np.ndarray:
        weights = [array.astype(np.float64) for array in self.weights_]
        return softmax(in_batches(partial(self._forward, np, weights), rows), axis=1)


class MLPClassifier(Network):
    """Each layer reads the one before. `weights_` is a matrix and a bias for each layer."""

    def _shapes(self) -> list[tuple[int, ...]]:
        widths = [self.n_features_in_, *self.hidden, len(self.classes_)]
        return [shape for inputs, outputs in pairwise(widths) for shape in ((inputs, outputs), (outputs,))]

    def _forward(self, xp: ModuleType, weights: Sequence[Any], rows: Any) -> Any:
        for matrix, bias in zip(weights[:-2:2], weights[1:-2:2], strict=True):
            rows = xp.tanh(rows @ matrix + bias)
        return rows @ weights[-2] + weights[-1]


class CFNNClassifier(Network):
    """Each layer reads the input and all earlier layers. `weights_` is a matrix and a bias for each layer."""

    def _shapes(self) -> list[tuple[int, ...]]:
        shapes: list[tuple[int, ...]] = []
        inputs = self.n_features_in_
        for outputs in (*self.hidden, len(self.classes_)):
            shapes += [(inputs, outputs), (outputs,)]
            inputs += outputs
        return shapes

    def _forward(self, xp: ModuleType, weights: Sequence[Any], rows: Any) -> Any:
        for matrix, bias in zip(weights[:-2:2], weights[1:-2:2], strict=True):
            rows = xp.concatenate([rows, xp.tanh(rows @ matrix + bias)], axis=1)
        return rows @ weights[-2] + weights[-1]


class RNNClassifier(Network):
    """h_t = tanh(x_t U + h_(t-1) W + b), where x_t is a few columns; the output reads every h_t.

    `steps_` is (steps, width): the columns of each step, and -1 where a step is short and reads a zero.
    `weights_` is U, W and b for each layer, then the output's matrix and bias.
    """

    def __init__(
        self,
        hidden: Sequence[int] = (16,),
        learning_rate: float = 0.005,
        penalty: float = 0.001,
        batch_size: int | None = None,
        max_epochs: int = 200,
        patience: int = 15,
        validation: float = 0.2,
        device: str = "cpu",
        random_state: int | None = None,
        step_size: int | None = None,
    ) -> None:
        super().__init__(
            hidden, learning_rate, penalty, batch_size, max_epochs, patience, validation, device, random_state
        )
        self.step_size = step_size

    def _prepare(self, names: Sequence[str]) -> None:
        by_place: dict[str, list[int]] = {}
        for number, name in enumerate(names):
            by_place.setdefault(Column.named(name).place, []).append(number)
        steps = list(by_place.values())
        if self.step_size or len(steps) == 1:
            size = self.step_size or 1
            steps = [list(step) for _, step in groupby(range(len(names)), lambda number: number // size)]
        width = max(map(len, steps))
        self.steps_ = np.array([step + [-1] * (width - len(step)) for step in steps])

    def _shapes(self) -> list[tuple[int, ...]]:
        steps, width = self.steps_.shape
        shapes: list[tuple[int, ...]] = []
        for inputs, units in pairwise([width, *self.hidden]):
            shapes += [(inputs, units), (units, units), (units,)]
        return [*shapes, (steps * self.hidden[-1], len(self.classes_)), (len(self.classes_),)]

    def _forward(self, xp: ModuleType, weights: Sequence[Any], rows: Any) -> Any:
        padded = xp.concatenate([rows, xp.zeros_like(rows[:, :1])], axis=1)
        sequence = padded.T[self.steps_].swapaxes(1, 2)  # (steps, rows, width)
        for first in range(0, len(weights) - 2, 3):
            entry, recurrent, bias = weights[first : first + 3]
            states: list[Any] = []
            for drive in sequence @ entry + bias:
                states.append(xp.tanh(drive + states[-1] @ recurrent if states else drive))
            sequence = xp.stack(states)
        # Adam moves every weight at one pace, so unscaled, a long sequence would make the output jump.
        output = weights[-2] / len(states) ** 0.5
        return xp.concatenate(states, axis=1) @ output + weights[-1]
