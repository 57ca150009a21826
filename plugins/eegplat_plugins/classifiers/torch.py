"""Any PyTorch module that takes braindecode's arguments."""

from dataclasses import dataclass
from typing import Any

import eegplat
from eegplat_plugins.classifiers._network import TrainedWindowNetwork
from eegplat_plugins.wording import arguments_in_words


@dataclass(frozen=True, kw_only=True)
class Torch(TrainedWindowNetwork):
    """Any PyTorch module on windows of signal, such as braindecode's, by its import path.

    `module` is the path of a class that takes n_chans, n_outputs and n_times, and `params` holds its other
    arguments: {drop_prob:0.5}. `predict` imports it only if you vouch for it with --trust.
    Each window is divided by its own SD, or with `scale`=cohort by the training windows' median SD. Adam
    trains at `learning_rate` with the L2 `penalty`, on `device`, in batches of `batch_size`. The fraction
    `validation` of the training subjects is held out. From `min_epochs` on, the epoch of their least loss
    is kept; training ends `patience` epochs after it, or at `max_epochs`.
    """

    module: str
    params: dict[str, Any] | None = None

    # Fixed, and never taken from `module`: a saved model must not choose what may be loaded.
    trusted_types = ("eegplat_plugins.estimators.window_networks.ModuleClassifier",)
    import_options = ("module",)

    def build(self, seed: int) -> Any:
        options = self._options("torch", seed)  # first, as it asks for PyTorch
        from eegplat_plugins.estimators.imported_module import module_class
        from eegplat_plugins.estimators.window_networks import ModuleClassifier

        options["params"] = self.params
        return ModuleClassifier(module_class(self.module, self.params or {}), **options)

    def methods_text(self, facts: eegplat.MethodsFacts) -> str:
        module = self.module + arguments_in_words(self.params)
        return f"The classifier was the PyTorch module {module}. {self.training_in_words()}"
