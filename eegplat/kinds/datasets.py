"""The base classes of data set plugins."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

from eegplat.cohorts.cohort import Cohort, Entry
from eegplat.recordings.signals import Recording
from eegplat.registry.formats import read_recording
from eegplat.registry.plugin import Format, Plugin

if TYPE_CHECKING:
    import pandas as pd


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

    _kind = "dataset"
    #: Options that change the listing but no signal, so that cached features outlive them.
    listing_options: ClassVar[tuple[str, ...]] = ("path",)

    @abstractmethod
    def cohort(self) -> Cohort:
        """The listing, without reading signals."""

    def load(self, entry: Entry) -> Recording:
        """The signal of one entry."""
        return self.read(entry.files[0])

    def header(self, entry: Entry) -> Recording | None:
        """An entry's channels and rate, as a recording without samples; None unless that is quick to tell.

        It lets a run check every file's header and size before it decodes the first.
        """
        return None

    def read(self, file: Path) -> Recording:
        """The signal in a file like this data set's. `predict` calls it, perhaps far from the cohort."""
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
