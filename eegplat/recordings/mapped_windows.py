"""Windows that stay on disk until they are asked for."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from eegplat.errors import UserError
from eegplat.recordings.signals import Windows


@dataclass(frozen=True, eq=False)
class MappedWindows:
    """Stands for a float32 array of (windows, channels, samples), of any size.

    Window i is number `place[i]` in `files[file[i]]`, which holds bare float32 values. Indexing gives a
    real array, and maps a file only while it copies from it: a cohort may have more files than a process
    may keep open.
    """

    files: Sequence[Path]
    file: np.ndarray
    place: np.ndarray
    window_shape: tuple[int, int]

    ndim: ClassVar[int] = 3
    dtype: ClassVar[np.dtype] = np.dtype(np.float32)

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self), *self.window_shape

    def __len__(self) -> int:
        return len(self.file)

    def subset(self, which: np.ndarray) -> "MappedWindows":
        """These windows, still unread."""
        return replace(self, file=self.file[which], place=self.place[which])

    def __getitem__(self, index: Any) -> np.ndarray:
        which, *rest = index if isinstance(index, tuple) else (index,)
        file, place = np.atleast_1d(self.file[which]), np.atleast_1d(self.place[which])
        windows = np.empty((len(file), *self.window_shape), self.dtype)
        for number in np.unique(file):
            windows[file == number] = self._mapped(number)[place[file == number]]
        first = 0 if isinstance(which, int | np.integer) else slice(None)
        return windows[(first, *rest)]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return self[:].astype(dtype or self.dtype, copy=False)

    def _mapped(self, number: int) -> np.ndarray:
        try:
            return np.memmap(self.files[number], self.dtype, "r").reshape(-1, *self.window_shape)
        except FileNotFoundError as error:
            raise UserError(
                f"The windows in {self.files[number]} are gone. Was the cache cleared during the run, or is "
                "the store out of this worker's reach? Run the command again."
            ) from error


@dataclass(frozen=True, eq=False)
class MappedRecordings(Sequence[Windows]):
    """The windows of several recordings. Those of one are read from its file each time they are asked for.

    `outlines` are each recording's `Windows`, whose `data` holds no window.
    """

    files: Sequence[Path]
    outlines: Sequence[Windows]

    def __len__(self) -> int:
        return len(self.files)

    def __getitem__(self, index: Any) -> Any:
        if not isinstance(index, int | np.integer):
            places = np.arange(len(self))[index]
            return MappedRecordings([self.files[at] for at in places], [self.outlines[at] for at in places])
        outline = self.outlines[int(index)]
        places = np.arange(len(outline.onsets))
        data = MappedWindows([self.files[int(index)]], 0 * places, places, outline.data.shape[1:])[:].astype(
            float
        )
        data.flags.writeable = False
        return replace(outline, data=data)
