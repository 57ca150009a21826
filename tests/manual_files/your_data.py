"""The simulated exports and BIDS tree that docs/your-data.md names."""

import numpy as np

from tests.recordings import writers


def write(folder):
    for number in range(4):
        exports = folder / "exports" / ("control", "patient")[number % 2] / "closed" / str(7 + number // 2)
        exports.mkdir(parents=True)
        signal = writers.signal(8, seed=number)
        for channel, samples in zip(writers.NAMES, signal, strict=True):
            np.savetxt(exports / f"{channel}.txt", samples)
        writers.edf(folder / f"ds-depression/sub-{number}/eeg/sub-{number}_task-rest_eeg.edf", signal)
    rows = [f"sub-{number}\t{8 * number}\n" for number in range(4)]
    (folder / "ds-depression/participants.tsv").write_text("".join(["participant_id\tBDI\n", *rows]))
