"""Estimators that train a PyTorch module on windows of signal, and keep its weights as NumPy arrays."""

import threading
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import softmax
from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin
from sklearn.utils import check_consistent_length
from sklearn.utils.validation import check_is_fitted

import eegplat
from eegplat_plugins.estimators.base import mean_and_sd, row_weights
from eegplat_plugins.estimators.holdout import Part, early_stopping_parts

#: Windows are read about this many numbers at a time: opening a file for each would cost more than its use.
READ_VALUES = 8_000_000
#: PyTorch has one random generator a process, so fits in the threads of a Dask worker must take turns.
_GENERATOR = threading.RLock()


class WindowNetwork(BaseEstimator, ABC):
    """A module that is stopped early on held-out subjects. `params` are its own arguments.

    `X` is (windows, channels, samples): an array, or anything with `shape` that gives one when indexed.
    `weights_` is the module's state dict after the epoch of least validation loss.
    """

    _kind: ClassVar[str]

    def __init__(
        self,
        params: Mapping[str, Any] | None = None,
        scale: str = "window",
        learning_rate: float = 0.001,
        penalty: float = 0.0,
        batch_size: int = 32,
        min_epochs: int = 10,
        max_epochs: int = 30,
        patience: int = 5,
        validation: float = 0.2,
        device: str = "cpu",
        random_state: int | None = None,
    ) -> None:
        self.params = params
        self.scale = scale
        self.learning_rate = learning_rate
        self.penalty = penalty
        self.batch_size = batch_size
        self.min_epochs = min_epochs
        self.max_epochs = max_epochs
        self.patience = patience
        self.validation = validation
        self.device = device
        self.random_state = random_state

    @abstractmethod
    def _untrained(self, **shape: Any) -> Any:
        """A new module for `n_chans`, `n_outputs`, `n_times` and `sfreq`."""

    @abstractmethod
    def _encoded(self, y: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Learn how to code the outcomes. Returns what the module should answer, and each row's stratum."""

    @abstractmethod
    def _outputs(self) -> int:
        """The number of the module's outputs."""

    def fit(
        self,
        X: Any,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        groups: ArrayLike | None = None,
        sfreq: float = 128.0,
        channels: Sequence[str] = (),
        montage: str | None = None,
    ) -> Self:
        from eegplat_plugins.estimators import training as loop

        check_consistent_length(X, y)
        weights = row_weights(sample_weight, np.asarray(y))
        outcomes, strata = self._encoded(np.asarray(y), weights)
        _, count, samples = X.shape
        self.window_shape_, self.sfreq_, self.channels_ = (count, samples), float(sfreq), list(channels)
        self.montage_ = montage
        rng, device = np.random.default_rng(self.random_state), loop.checked_device(self.device, self._kind)
        learnt, held = early_stopping_parts(strata, weights, groups, self.validation, rng)
        self.typical_sd_ = _typical_sd(X, learnt.at) if self.scale == "cohort" else None

        def examples(part: Part) -> loop.Examples:
            targets = (loop.as_tensor(array, device) for array in (outcomes[part.at], part.weights))
            return loop.Examples(partial(self._inputs, X, part.at, device), *targets)

        training = loop.Training(
            batch_size=self.batch_size,
            validation_batch_size=self.batch_size,
            min_epochs=self.min_epochs,
            max_epochs=self.max_epochs,
            patience=self.patience,
            kind=self._kind,
        )
        with _seeded(int(rng.integers(2**63))), loop.one_torch_thread():
            network = loop.TrainableModule(self._new_module().to(device), self.learning_rate, self.penalty)
            self.weights_ = training.run(network, examples(learnt), examples(held) if held else None, rng)
        self.loss_curve_, self.validation_loss_curve_ = training.losses, training.validation_losses
        return self

    def trained_module(self) -> Any:
        """The fitted `torch.nn.Module`, on the CPU and in evaluation mode. It expects scaled windows."""
        check_is_fitted(self)
        torch = eegplat.require("torch", extra="torch", purpose="A network that learnt from windows")
        with _seeded(0):
            module = self._new_module()
        try:
            module.load_state_dict({name: torch.tensor(array) for name, array in self.weights_.items()})
        except RuntimeError as error:
            raise eegplat.UserError(
                f"The saved weights do not fit {type(module).__name__}, whose code must have changed. "
                f"`eegplat rerun` fits it anew. {' '.join(str(error).split())[:300]}"
            ) from error
        return module.eval()

    def _answers(self, X: Any) -> np.ndarray:
        """The trained module's outputs, as (windows, outputs)."""
        module = self.trained_module()
        import torch

        from eegplat_plugins.estimators import training as loop

        if tuple(X.shape[1:]) != tuple(self.window_shape_):
            raise ValueError(
                f"The network takes (channels, samples) = {self.window_shape_}: got {X.shape[1:]}."
            )
        every = np.arange(len(X))
        batches = self._inputs(X, every, "cpu", loop.even_batches(every, self.batch_size))
        with _seeded(0), loop.one_torch_thread(), torch.no_grad():
            logits = torch.cat([loop.module_logits(module, batch) for batch in batches])
        return logits.double().numpy()

    def _new_module(self) -> Any:
        count, samples = self.window_shape_
        return self._untrained(n_chans=count, n_outputs=self._outputs(), n_times=samples, sfreq=self.sfreq_)

    def _inputs(self, X: Any, at: np.ndarray, device: Any, batches: Sequence[np.ndarray]) -> Iterator[Any]:
        """Each batch of the windows `X[at]` as a tensor: its channels centred, and then scaled."""
        import torch

        together = max(1, READ_VALUES // (len(batches[0]) * int(np.prod(self.window_shape_))))
        for first in range(0, len(batches), together):
            some = batches[first : first + together]
            read = torch.from_numpy(np.ascontiguousarray(X[at[np.concatenate(some)]], np.float32))
            for batch in read.split([len(batch) for batch in some]):
                windows = batch.to(device)
                windows = windows - windows.mean(dim=2, keepdim=True)
                sd = self.typical_sd_ or windows.square().mean(dim=(1, 2), keepdim=True).sqrt().clamp(
                    min=1e-18
                )
                yield windows.div_(sd)


class WindowNetworkClassifier(ClassifierMixin, WindowNetwork):
    """A network with one output for each class."""

    _kind = "classifier"

    def _encoded(self, y: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        self.classes_, codes = np.unique(y, return_inverse=True)
        return codes, codes

    def _outputs(self) -> int:
        return len(self.classes_)

    def predict_proba(self, X: Any) -> np.ndarray:
        return softmax(self._answers(X), axis=1)

    def predict(self, X: Any) -> np.ndarray:
        best = self.predict_proba(X).argmax(axis=1)
        return self.classes_[best]


class WindowNetworkRegressor(RegressorMixin, WindowNetwork):
    """A network whose one output is the target, in SDs from its training mean. So are its losses."""

    _kind = "regressor"

    def _encoded(self, y: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        self.target_mean_, self.target_sd_ = mean_and_sd(y, weights)
        return (y - self.target_mean_) / self.target_sd_, np.zeros(len(y), int)

    def _outputs(self) -> int:
        return 1

    def predict(self, X: Any) -> np.ndarray:
        return self._answers(X)[:, 0] * self.target_sd_ + self.target_mean_


class _EEGNet(WindowNetwork):
    def _untrained(self, **shape: Any) -> Any:
        from eegplat_plugins.estimators.convnets import EEGNet

        return EEGNet(**shape, **self.params or {})


class EEGNetClassifier(_EEGNet, WindowNetworkClassifier):
    """EEGNet for classes."""


class EEGNetRegressor(_EEGNet, WindowNetworkRegressor):
    """EEGNet for a numeric target."""


class ShallowConvNetClassifier(WindowNetworkClassifier):
    def _untrained(self, **shape: Any) -> Any:
        from eegplat_plugins.estimators.convnets import ShallowConvNet

        return ShallowConvNet(**shape, **self.params or {})


class ModuleClassifier(WindowNetworkClassifier):
    """Trains the class `module`, which takes braindecode's arguments.

    It holds the class itself and never an import path. So the class is one of the types in a saved model,
    and is imported on loading only if the user vouches for it.
    """

    def __init__(
        self,
        module: Any = None,
        params: Mapping[str, Any] | None = None,
        scale: str = "window",
        learning_rate: float = 0.001,
        penalty: float = 0.0,
        batch_size: int = 32,
        min_epochs: int = 10,
        max_epochs: int = 30,
        patience: int = 5,
        validation: float = 0.2,
        device: str = "cpu",
        random_state: int | None = None,
    ) -> None:
        super().__init__(
            params, scale, learning_rate, penalty, batch_size, min_epochs, max_epochs, patience, validation,
            device, random_state,
        )  # fmt: skip
        self.module = module

    def _untrained(self, **shape: Any) -> Any:
        from eegplat_plugins.estimators.imported_module import constructed

        cap = eegplat.Electrodes(self.channels_, getattr(self, "montage_", None))  # older models have none
        return constructed(self.module, self.params or {}, cap, **shape)


@contextmanager
def _seeded(seed: int) -> Iterator[None]:
    """Seed PyTorch within the block, and leave the caller's random numbers on the CPU as they were."""
    import torch

    with _GENERATOR, torch.random.fork_rng(devices=[]):
        torch.manual_seed(seed)
        yield


def _typical_sd(X: Any, at: np.ndarray) -> float:
    """The median SD of up to 256 evenly spaced windows of `X[at]`."""
    sds = [np.sqrt(X[place].var(axis=1).mean()) for place in at[:: -(-len(at) // 256)]]
    return float(np.median(sds)) or 1.0
