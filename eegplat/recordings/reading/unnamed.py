"""Arrays that come without channel names: which axis is which, and what to call the rows."""

from pathlib import Path

import numpy as np

from eegplat.errors import UserError
from eegplat.recordings.reading.options import Options

#: The densest caps have 256 electrodes and a few sensors. A longer axis is time.
LARGEST_CAP = 300


def channels_first(file: Path, array: np.ndarray, count: int) -> np.ndarray:
    """The array as (trials, channels, samples). `count` is the number of channels, or 0 if unknown."""
    array = np.squeeze(array)
    array = array.reshape(1, -1) if array.ndim < 2 else array
    shape = " x ".join(map(str, array.shape))
    if array.ndim > 3:
        raise UserError(f"{file} holds an array of {shape}. Save channels, samples and, if any, trials only.")
    lengths = np.array(array.shape)
    time = int(lengths.argmax())
    others = [axis for axis in range(array.ndim) if axis != time]
    if count:
        # One more than named is a column of times.
        fitting = np.flatnonzero(lengths == count).tolist() or [a for a in others if lengths[a] == count + 1]
        if not fitting:
            raise UserError(
                f"{file} holds an array of {shape}, which does not fit {count} channel names. "
                "dataset.channels must name every channel of a file that names none, in order."
            )
    else:
        fitting = others if lengths[time] > max(LARGEST_CAP, 2 * lengths[others].max()) else []
    rest = sorted((axis for axis in range(array.ndim) if axis not in fitting), key=lambda axis: lengths[axis])
    if len(fitting) != 1 or (len(rest) == 2 and lengths[rest[1]] < 2 * lengths[rest[0]]):
        remedy = "Save it with fewer trials, or as one signal" if count else "Name them in dataset.channels"
        raise UserError(
            f"Cannot tell the channels, samples and trials apart in the array of {shape} in {file}. {remedy}."
        )
    ordered = array.transpose([*rest[:-1], fitting[0], rest[-1]])
    return ordered if ordered.ndim == 3 else ordered[None]


def is_clock(values: np.ndarray) -> bool:
    """Whether a column only ever rises, as times and counters do and EEG does not."""
    steps = np.diff(values.astype(float))
    return len(steps) >= 16 and bool((steps >= 0).all() and (steps > 0).mean() > 0.25)


def names_for(file: Path, count: int, options: Options) -> list[str]:
    """The names in `dataset.channels`, else 1, 2, 3 and so on."""
    if options.channels and len(options.channels) != count:
        raise UserError(
            f"{file} has {count} channels without names, and dataset.channels lists {len(options.channels)}. "
            "It must name every channel of such a file, in order."
        )
    return list(options.channels) or [str(number + 1) for number in range(count)]
