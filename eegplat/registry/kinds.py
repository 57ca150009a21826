"""What each kind of plugin must do.

A plugin is a frozen dataclass that inherits from one of these classes. Its fields are its options,
checked against their annotations; its docstring is its help.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from eegplat.errors import UserError, listed
from eegplat.recordings.channels import REGIONS, channel_region
from eegplat.recordings.cohort import Cohort, Entry
from eegplat.recordings.formats.plugged import FileReader
from eegplat.recordings.signals import Recording, Windows

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Plugin(ABC):  # noqa: B024
    def asked_for(self, option: str) -> bool:
        """Whether the user set this option herself, as opposed to a default or a recipe.

        A default that does not suit the data is left out with a notice; an explicit wish is an error.
        """
        if (asked := getattr(self, "_asked", None)) is not None:
            return option in asked
        return any(f.name == option and getattr(self, option) != f.default for f in fields(self))


class Format(Plugin, FileReader):
    """Turns a vendor's file into channels, units, events and breaks. It has no options.

    No run names it: `folder`, `bids` and `predict` use it for the files with its `extensions`, and then
    choose channels and check units as for any other format.

    Example:
        >>> class Acme(eegplat.Format):
        ...     extensions = (".acme",)
        ...
        ...     def read(self, file):
        ...         values = np.fromfile(file, "<f4").reshape(-1, 3).T
        ...         return eegplat.FileContents(values, 250, ["Fp1", "Fp2", "ECG"], units="uV")
    """

    def examples(self, folder: Path) -> Sequence[Path]:
        """Valid files for `eegplat plugins check` to read: ones that exist, or are written into `folder`."""
        return ()


class Dataset(Plugin):
    """Lists a cohort's recordings, and loads one on demand.

    Implement `cohort`. Implement `read` as well if `read_recording` cannot read the files, or `load` if
    one file holds several recordings. Signals are in microvolts.

    Example:
        >>> @dataclass(frozen=True)
        ... class Ward(eegplat.Dataset):
        ...     path: Path
        ...     def cohort(self):
        ...         files = sorted(self.path.glob("*/*.edf"))
        ...         return eegplat.Cohort([eegplat.Entry(f.stem, f.stem, f.parent.name, (f,)) for f in files])
    """

    #: Options that change the listing but no signal, so that cached features outlive them.
    listing_options: ClassVar[tuple[str, ...]] = ("path",)

    @abstractmethod
    def cohort(self) -> Cohort:
        """The listing, without reading signals."""

    def load(self, entry: Entry) -> Recording:
        """The signal of one entry."""
        return self.read(entry.files[0])

    def read(self, file: Path) -> Recording:
        """The signal in a file like this data set's. `predict` calls it, perhaps far from the cohort."""
        from eegplat.registry.formats import read_recording

        return read_recording(file, formats=self.format_plugins)

    @property
    def format_plugins(self) -> Sequence[Format] | None:
        """The run's format plugins, to pass to `read_recording` and `find_recordings` as `formats`."""
        return getattr(self, "_format_plugins", None)


class TableDataset(Dataset):
    """A data set whose features are already computed.

    Implement `cohort` and `table`. No signal is read, so preprocessing, windows and features do not apply.

    Example:
        >>> class Scores(eegplat.TableDataset):
        ...     def cohort(self):
        ...         labels = pd.read_csv("labels.csv", index_col="id")["group"]
        ...         return eegplat.Cohort([eegplat.Entry(id, id, label) for id, label in labels.items()])
        ...     def table(self, file=None):
        ...         return pd.read_csv(file or "powers.csv", index_col="id")
    """

    @abstractmethod
    def table(self, file: Path | None = None) -> pd.DataFrame:
        """Float columns, one row a window, indexed by recording id: the cohort's, or those in `file`."""


class Preprocessing(Plugin):
    """One step of the chain. It sees one recording and no label.

    Implement `apply`. A step that changes the rate or the channels also says so, in `output_sfreq` or
    `output_channels`.

    Example:
        >>> class Clip(eegplat.Preprocessing):
        ...     def apply(self, recording):
        ...         return dataclasses.replace(recording, data=recording.data.clip(-200, 200))
    """

    @abstractmethod
    def apply(self, recording: Recording) -> Recording:
        """A new recording; the given one stays as it is."""

    def output_sfreq(self, sfreq: float) -> float:
        """The sampling rate after this step."""
        return sfreq

    def output_channels(self, channels: tuple[str, ...]) -> tuple[str, ...]:
        """The channels after this step."""
        return channels


class Features(Plugin):
    """Describes each window by named numbers. A window's values never depend on the other windows.

    Implement `compute`. For a measure of each channel alone, `ChannelFeatures` is shorter.

    Example:
        >>> class FieldPower(eegplat.Features):
        ...     def compute(self, windows):
        ...         return {"all/field_power": np.nanstd(windows.data, axis=1).mean(axis=-1)}
    """

    @abstractmethod
    def compute(self, windows: Windows) -> Mapping[str, np.ndarray]:
        """One value a window under each `<place>/<measure>`; NaN where it is undefined."""

    def min_samples(self, sfreq: float) -> int:
        """The shortest window that can be described."""
        return 2

    def figures(self, examples: Mapping[str, Windows]) -> Mapping[str, Figure]:
        """Figures for the report by their captions, from a few windows of each class."""
        return {}

    def curves(self, windows: Windows) -> Mapping[str, np.ndarray]:
        """For `cohort_figures`: named arrays of (windows, points), which the report averages by subject."""
        return {}

    def cohort_figures(
        self, curves: Mapping[str, Mapping[str, np.ndarray]], calibrated: bool
    ) -> Mapping[str, Figure]:
        """Figures by their captions, from each class's `curves` as arrays of (subjects, points)."""
        return {}


@dataclass(frozen=True)
class ChannelFeatures(Features):
    """Features of each channel alone. They gain the option `regions`, which averages within regions.

    Implement `measure`. The columns are named `<channel>/<measure>`.

    Example:
        >>> class LineLength(eegplat.ChannelFeatures):
        ...     def measure(self, windows):
        ...         return {"length": np.abs(np.diff(windows.data)).mean(axis=-1)}
    """

    regions: bool = field(default=False, kw_only=True)

    @abstractmethod
    def measure(self, windows: Windows) -> Mapping[str, np.ndarray]:
        """An array of (windows, channels) under each measure's name."""

    def compute(self, windows: Windows) -> Mapping[str, np.ndarray]:
        places: Sequence[str] = windows.channels
        measures = self.measure(windows)
        if self.regions:
            regions = [channel_region(channel) for channel in windows.channels]
            if unplaced := [c for c, region in zip(windows.channels, regions, strict=True) if not region]:
                raise UserError(
                    f"regions=true needs 10-05 channel names, and cannot place {listed(unplaced)}. "
                    "Leave those channels out, or set regions=false."
                )
            places = [region for region in REGIONS if region in regions]
            members = [np.array(regions) == place for place in places]
            measures = {name: _mean_within(members, values) for name, values in measures.items()}
        return {
            f"{place}/{name}": values[:, i]
            for i, place in enumerate(places)
            for name, values in measures.items()
        }


def _mean_within(members: Sequence[np.ndarray], values: np.ndarray) -> np.ndarray:
    """The mean of each set of channels, over those that have a value."""
    with np.errstate(invalid="ignore"):
        return np.column_stack(
            [np.nansum(values[:, m], axis=1) / np.sum(~np.isnan(values[:, m]), axis=1) for m in members]
        )


class Learner(Plugin):
    """Builds a scikit-learn estimator, which is fitted inside each training fold.

    The estimator gets scaled rows with no NaN, and classes coded 0, 1, ... Its `fit` also gets
    whichever of these arguments it names:

    sample_weight  Equal classes, and equal subjects within a class; the mean is 1.
    groups         Each row's subject. Any inner split must keep subjects whole. None under a split by window.
    votes          Each row's voter: its subject, or its recording where labels vary. None likewise.
    feature_names  The name of each column.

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

    #: If true, `fit` gets the windows still on disk, so the cohort need not fit in memory: an object with
    #: `shape` and `len`, which gives an array when it is indexed, as in `X[batch]`.
    reads_in_batches: ClassVar[bool] = False


KINDS: Mapping[str, type[Plugin]] = {
    "dataset": Dataset,
    "format": Format,
    "preprocessing": Preprocessing,
    "features": Features,
    "selector": Selector,
    "classifier": Classifier,
}
