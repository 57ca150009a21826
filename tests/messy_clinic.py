"""Write the simulated folder of docs/walkthrough.md: `python -m tests.messy_clinic clinic`."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

from eegplat_plugins.datasets.simulated import Simulated
from tests.simulated import write_edf

SITES = ("Fp1", "Fp2", "F3", "F4", "C3", "C4", "O1", "O2")
DIAGNOSES = ("healthy", "ADHD", "healthy", "ADHD", "healthy", "ADHD", "healthy", "anxiety")


def write_clinic(folder, people=24, seconds=16):
    source, rows = Simulated(subjects=people, seconds=2 * seconds), []
    names = [f"EEG {site.upper()}-REF" for site in SITES] + ["ECG", "POL X1"]
    for number, entry in enumerate(source.cohort().entries, 1):
        signal = source.load(entry).pick(SITES).data
        signal = np.vstack([signal, np.random.default_rng(number).normal(size=(2, signal.shape[1]))])
        for eyes, half in zip(("closed", "open"), np.split(signal, 2, axis=1), strict=True):
            write_edf(
                folder / f"room {1 + number // 13}" / f"{number:02}" / f"eyes {eyes}.edf", half, 128, names
            )
        rows.append((number, DIAGNOSES[(number - 1) % 8], entry.covariates["age"], entry.covariates["sex"]))
    pd.DataFrame(rows, columns=["ID", "Diagnosis", "Age", "Sex"]).to_excel(
        folder / "people.xlsx", index=False
    )
    (folder / "consent form.pdf").write_bytes(b"%PDF-1.4\n")


if __name__ == "__main__":
    write_clinic(Path(sys.argv[1]))
