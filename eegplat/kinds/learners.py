"""The base classes of the plugins that are fitted in each training fold."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

from eegplat.registry.plugin import Plugin


class Learner(Plugin):
    """Builds a scikit-learn estimator, which is fitted inside each training fold.

    The estimator gets scaled rows with no NaN, and classes coded 0, 1, ... Its `fit` also gets
    whichever of these arguments it names:

    sample_weight  Equal classes, and equal subjects within a class; the mean is 1.
    groups         Each row's subject. Any inner split must keep subjects whole. None under a split by window.
    votes          Each row's voter: its subject, or its recording where labels vary. None likewise.
    feature_names  The name of each column.
    montage        The cohort's `montage`, for `eegplat.Electrodes`, or None.

    A fitted estimator's `loss_curve_` and `validation_loss_curve_` are logged.
    """

    #: Values of this plugin's options for `tune=true` to search.
    grid: ClassVar[Mapping[str, Sequence[Any]]] = {}
    #: Import paths of the classes in the fitted estimator that `predict` may load, beyond
    #: scikit-learn's own estimators and those defined in the plugin's module.
    trusted_types: ClassVar[tuple[str, ...]] = ()
    #: Options that hold an import path. `rerun` imports nothing that only a stored run names, so it wants
    #: them given again.
    import_options: ClassVar[tuple[str, ...]] = ()
    #: Whether `fit` works on float32 rows without a copy. A very large table then reaches it in that type.
    takes_float32: ClassVar[bool] = False

    @abstractmethod
    def build(self, seed: int) -> Any:
        """A new, unfitted estimator."""


class Selector(Learner):
    """Builds a transformer that has `get_feature_names_out`.

    Its `ranking_`, if any, is logged: the rank of each input column, from 1. `Learner` says what `fit` gets.

    Example:
        >>> class Best(eegplat.Selector):
        ...     def build(self, seed):
        ...         return SelectKBest(k=10)
    """

    _kind = "selector"
    #: The outcomes that it can select for: `classes`, `continuous` or both.
    supported_targets: ClassVar[tuple[str, ...]] = ("classes",)


class Classifier(Learner):
    """Builds a classifier that has `predict_proba`.

    It learns from rows of (windows, features). `Learner` says what else its `fit` gets.

    Attributes:
        linear: Whether its decision is linear in the features. If so, `regress` cannot leak a covariate to
            it, and class weights serve it up to a ratio of 3 to 2 before a threshold is learnt.

    Example:
        >>> class Trees(eegplat.Classifier):
        ...     def build(self, seed):
        ...         return ExtraTreesClassifier(random_state=seed)
    """

    _kind = "classifier"

    @property
    def linear(self) -> bool:
        return False


class WindowClassifier(Classifier):
    """Builds a classifier that learns from windows of signal, in place of feature rows.

    The estimator's `fit` and `predict_proba` get float32 (windows, channels, samples), preprocessed but
    not scaled, in microvolts if the cohort is calibrated, and with no NaN. Besides `sample_weight`,
    `groups` and `votes`, its `fit` gets whichever of these arguments it names:

    sfreq     Samples a second.
    channels  The name of each channel.

    Example:
        >>> class Tangent(eegplat.WindowClassifier):
        ...     def build(self, seed):
        ...         return make_pipeline(Covariances("oas"), TangentSpace(), LogisticRegression())
    """

    learns_from_windows: ClassVar[bool] = True
    #: If true, `fit` gets the windows still on disk, so the cohort need not fit in memory: an object with
    #: `shape` and `len`, which gives an array when it is indexed, as in `X[batch]`.
    reads_in_batches: ClassVar[bool] = False


class Regressor(Learner):
    """Builds a regressor, which predicts the numeric column that `target=` names.

    Its `fit` gets scaled rows with no NaN, and the target in its own unit. `Learner` says what else it gets.

    Attributes:
        linear: Whether its estimate is linear in the features. If so, `regress` cannot leak a covariate to
            it.
        learns_from_windows: If true, it gets windows of signal, as a `WindowClassifier` does.
        reads_in_batches: As for a `WindowClassifier`.

    Example:
        >>> class Trees(eegplat.Regressor):
        ...     def build(self, seed):
        ...         return ExtraTreesRegressor(random_state=seed)
    """

    _kind = "regressor"
    learns_from_windows: ClassVar[bool] = False
    reads_in_batches: ClassVar[bool] = False

    @property
    def linear(self) -> bool:
        return False


class Transform(Learner):
    """Builds a step that changes the features with the help of each row's metadata, such as its site.

    The estimator has `fit(X, metadata)` and `transform(X, metadata)`, which returns the same columns. `X`
    holds the features before scaling, and may hold NaN. `metadata` is a data frame with each row's `subject`,
    `recording`, `cohort`, `event` and covariates. `fit` also gets whichever of these arguments it names:

    feature_names  The name of each column.
    y              Each row's class name or target value, only if the plugin `needs_outcome`.
    negative       The class that the positive one is set against, or None. Likewise.

    If the estimator has `fit_transform`, that is called for the training rows in place of both, with the
    arguments that it names. An estimator that learns from the rows it transforms must set `adapted_ = True`.

    Attributes:
        needs_outcome: Whether `fit` gets the training outcomes. `transform` never gets any.
        supported_targets: The outcomes that it works with: `classes`, `continuous` or both.
        gives_z_scores: Whether its output is in standard deviations from a norm. A run then stores each
            subject's held-out values, the report maps them, and `predict` can give them.
        reads: The covariates that it needs. `predict` asks for them.

    Example:
        >>> class LessAge(BaseEstimator):
        ...     def fit(self, X, metadata):
        ...         self.slopes_ = np.polyfit(metadata["age"], X, 1)[0]
        ...         return self
        ...     def transform(self, X, metadata):
        ...         return X - np.outer(metadata["age"], self.slopes_)
        >>> class Detrend(eegplat.Transform):
        ...     reads = ("age",)
        ...     def build(self, seed):
        ...         return LessAge()
    """

    _kind = "transform"
    needs_outcome: ClassVar[bool] = False
    gives_z_scores: ClassVar[bool] = False
    supported_targets: ClassVar[tuple[str, ...]] = ("classes", "continuous")

    @property
    def reads(self) -> Sequence[str]:
        return ()
