"""Reading EEG files.

A format's module opens a file as a `Source`, which says only what the file says. `reading` makes every
Source a Recording by the same rules for channels, units and gaps.
"""

from pathlib import Path
from typing import Any

import numpy as np

from eegplat.errors import UserError
from eegplat.recordings.formats.catalogue import EXTENSIONS, format_of
from eegplat.recordings.guards import reading
from eegplat.recordings.reading.assembly import assemble
from eegplat.recordings.reading.bids import with_sidecars
from eegplat.recordings.reading.options import Options
from eegplat.recordings.reading.sidecars import namesakes
from eegplat.recordings.signals import Recording


def read_recording(file: Path, **options: Any) -> Recording:
    """The EEG in a file, in microvolts. Any fault is a UserError.

    The options are `channels`, `sfreq`, `unit`, `line_freq`, `variable`, `sample_bits`, `max_channels`,
    `max_samples` and `max_archive_mb`, as for `dataset=folder`.
    """
    file, settings = Path(file).expanduser(), Options(**options)
    with reading(file), np.errstate(all="ignore"):
        if file.suffix.lower() in (".eeg", ".vmrk", ".fdt"):
            file = next(iter(namesakes(file, ".vhdr", ".set")), file)
        if (kind := format_of(file)) is None:
            raise UserError(f"{file} is in no format that eegplat reads. These are: {' '.join(EXTENSIONS)}.")
        return assemble(file, with_sidecars(file, kind.open(file, settings)), settings)
