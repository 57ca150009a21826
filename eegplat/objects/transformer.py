"""A feature plugin as a step of the user's own scikit-learn pipeline."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Tags, gen_batches
from sklearn.utils.validation import check_is_fitted

from eegplat.errors import UserError
from eegplat.extraction.windows import BATCH_VALUES
from eegplat.kinds.feature_values import as_matrix
from eegplat.kinds.features import FeaturePlugin, Features
from eegplat.messages.notices import keeping
from eegplat.recordings.channels import channel_name
from eegplat.recordings.mne_objects import is_mne
from eegplat.recordings.signals import Windows
from eegplat.registry.discovery import Step, giving, registry
from eegplat.registry.objects import as_entry, name_for
from eegplat.registry.options import plain

#: No EEG varies by less than this many microvolts, and all EEG varies by less than this many volts.
_LEAST_MICROVOLTS = 0.01


class FeatureTransformer(TransformerMixin, BaseEstimator):
    """Compute a feature plugin's columns as a scikit-learn transformer.

    It takes (windows, channels, samples) in microvolts, and gives (windows, features), with NaN where a
    feature is undefined. It does no preprocessing, and learns nothing but the names of its columns. The
    plugin's options are parameters like the others, so `GridSearchCV` can search them.

    Args:
        features: The name of a plugin that describes single windows, or an instance of one.
        sfreq: The sampling rate in Hz.
        channels: The name of each channel.
        calibrated: False if the values have no known unit.
        line_freq: The mains frequency in Hz, if it is known.
        plugins: Local plugin files in which to look for the name.
        options: The plugin's options, such as `relative=True`.

    Example:
        >>> step = eegplat.FeatureTransformer("hjorth", sfreq=128, channels=["F3", "F4"])
        >>> step.fit_transform(np.random.default_rng(0).normal(0, 20, (10, 2, 512))).shape
        (10, 6)
        >>> print(step.get_feature_names_out()[1])
        hjorth/F3/mobility
    """

    def __init__(
        self,
        features: str | Features = "spectrum",
        *,
        sfreq: float | None = None,
        channels: Sequence[str] | None = None,
        calibrated: bool = True,
        line_freq: float | None = None,
        plugins: Sequence[str | Path] = (),
        **options: Any,
    ) -> None:
        self.features = features
        self.sfreq = sfreq
        self.channels = channels
        self.calibrated = calibrated
        self.line_freq = line_freq
        self.plugins = plugins
        self._options = options

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """Get the parameters, with those of the plugin's options that were set."""
        return super().get_params(deep) | self._options

    def set_params(self, **params: Any) -> Self:
        """Set parameters, and any of the plugin's options. `fit` checks them."""
        own = {key: value for key, value in params.items() if key in self._get_param_names()}
        self._options = self._options | {key: value for key, value in params.items() if key not in own}
        return super().set_params(**own)

    def fit(self, X: Any, y: Any = None) -> Self:
        """Check the options and the windows, and find the names of the columns. `y` is ignored."""
        self.feature_names_ = self._described(self._checked(X)[:1])[0]
        return self

    def transform(self, X: Any) -> np.ndarray:
        """Compute the features of each window."""
        check_is_fitted(self)
        names, values = self._described(self._checked(X))
        if names != self.feature_names_:
            raise UserError("These windows give other columns than those given to `fit`. Fit again.")
        return values

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Name each column `<plugin>/<place>/<measure>`, as `eegplat.features` does."""
        check_is_fitted(self)
        return np.array(self.feature_names_, dtype=object)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array, tags.input_tags.three_d_array = False, True
        tags.input_tags.allow_nan = True
        return tags

    def _checked(self, X: Any) -> np.ndarray:
        if not (isinstance(self.sfreq, int | float | np.number) and self.sfreq > 0):
            raise UserError(
                f"FeatureTransformer needs the sampling rate in Hz as sfreq=: got {self.sfreq!r}."
            )
        if self.channels is None or isinstance(self.channels, str | int):
            raise UserError("FeatureTransformer needs a list of the channels' names as channels=.")
        accepted = "FeatureTransformer takes an array of (windows, channels, samples) in microvolts"
        hint = "From MNE, use epochs.get_data(picks='eeg', units='uV')."
        try:
            if is_mne(X) or (isinstance(X, list) and any(map(is_mne, X[:1]))):
                raise TypeError
            values = np.asarray(X, dtype=np.float64)
        except (TypeError, ValueError):
            raise UserError(f"{accepted}: got an object of the type {type(X).__name__}. {hint}") from None
        if values.ndim != 3 or values.shape[1] != len(self.channels) or not values.size:
            raise UserError(f"{accepted}: got the shape {values.shape} for {len(self.channels)} channels.")
        spreads = values[:: -(-len(values) // 20)].std(axis=2)
        if self.calibrated and (spreads > 0).any() and np.median(spreads[spreads > 0]) < _LEAST_MICROVOLTS:
            raise UserError(
                f"{accepted}, and these values are as small as volts. {hint} For values with no unit, set "
                "calibrated=False."
            )
        return values

    def _step(self) -> Step[Features]:
        if isinstance(self.features, FeaturePlugin):
            origin = as_entry(self.features, name_for(self.features))
        elif isinstance(self.features, str):
            origin = registry(self.plugins).find("features", self.features)
        else:
            raise UserError(
                "FeatureTransformer takes the name of a feature plugin, or an instance of eegplat.Features: "
                f"got an object of the type {type(self.features).__name__}."
            )
        if not issubclass(origin.cls, Features):
            raise UserError(
                f"The feature {origin.name} describes whole recordings, and FeatureTransformer gets single "
                "windows. Use it in eegplat.run or eegplat.features."
            )
        with giving([origin]):
            return origin.configured(plain(self._options), self._options)

    def _described(self, values: np.ndarray) -> tuple[list[str], np.ndarray]:
        step, sfreq = self._step(), float(self.sfreq or 0)
        if values.shape[2] < (least := step.plugin.min_samples(sfreq)):
            raise UserError(f"The feature {step.name} needs {least} samples a window: got {values.shape[2]}.")
        channels = tuple(channel_name(str(name)) for name in np.asarray(self.channels))
        blocks = []
        with keeping([]):
            for batch in gen_batches(len(values), max(1, BATCH_VALUES // values[0].size)):
                data = np.array(values[batch], order="C")
                data.flags.writeable = False
                columns = step.plugin.compute(Windows(data, sfreq, channels, self.calibrated, self.line_freq))
                blocks.append(as_matrix(step.name, columns, len(data)))
        table = np.concatenate(blocks)
        return [f"{step.name}/{name}" for name in columns], np.where(np.isinf(table), np.nan, table)
