"""`experiment=baseline` as a user would write it: `python plain_baseline.py FOLDER FOLDS.json`.

FOLDER holds one folder of EDF files a class. It prints each subject's probability of the second class.
"""

import json
import sys
from pathlib import Path

import mne
import numpy as np
from pyriemann.estimation import Shrinkage
from pyriemann.utils.base import logm
from scipy.signal import welch
from scipy.signal.windows import tukey
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.class_weight import compute_sample_weight

COVARIANCE_BANDS = [(1, 4), (4, 8), (8, 13), (13, 30), (30, 40)]
SPECTRUM_BANDS = [(1, 4), (4, 8), (8, 10), (10, 13), (13, 18), (18, 31), (31, 40)]


def covariances(windows, sfreq):
    samples = windows.shape[-1]
    transform = np.fft.rfft((windows - windows.mean(-1, keepdims=True)) * tukey(samples, 0.25, sym=False))
    freqs, columns = np.fft.rfftfreq(samples, 1 / sfreq), []
    for low, high in COVARIANCE_BANDS:
        band = transform[..., (freqs >= low) & (freqs < high)]
        matrices = (band @ band.conj().mT).real
        matrices /= np.trace(matrices, axis1=1, axis2=2)[:, None, None] / windows.shape[1]
        columns.append(logm(Shrinkage(0.01).transform(matrices))[:, *np.triu_indices(windows.shape[1])])
    return np.hstack(columns)


def spectra(windows, sfreq):
    freqs, density = welch(windows, sfreq, nperseg=round(2 * sfreq))
    inside = (freqs >= 1) & (freqs < 40)
    freqs, power = freqs[inside], density[..., inside] * freqs[1]
    total, below = power.sum(-1), power.cumsum(-1)
    columns = [np.log10(total)]
    columns += [np.log10(power[..., (freqs >= a) & (freqs < b)].sum(-1) / total) for a, b in SPECTRUM_BANDS]
    for fraction in (0.5, 0.95):
        goal = fraction * total[..., None]
        at = (below >= goal).argmax(-1, keepdims=True)
        excess = (np.take_along_axis(below, at, -1) - goal) / np.take_along_axis(power, at, -1)
        columns.append(np.clip(freqs[at] + (0.5 - excess) / 2, 1, 40)[..., 0])
    return np.hstack(columns)


def fitted(values, labels):
    pipeline = make_pipeline(StandardScaler(), LogisticRegression(C=0.01, max_iter=2000))
    return pipeline.fit(
        values, labels, logisticregression__sample_weight=compute_sample_weight("balanced", labels)
    )


def main(folder, folds):
    blocks, labels, subjects = ([], []), [], []
    for file in sorted(Path(folder).glob("*/*.edf")):
        raw = mne.io.read_raw_edf(file, preload=True, verbose="error").filter(1, 40, verbose="error")
        windows = mne.make_fixed_length_epochs(raw, 4, verbose="error").get_data(units="uV", verbose="error")
        blocks[0].append(covariances(windows, raw.info["sfreq"]))
        blocks[1].append(spectra(windows, raw.info["sfreq"]))
        labels += [file.parent.name] * len(windows)
        subjects += [file.stem] * len(windows)
    blocks, labels, subjects = [np.vstack(block) for block in blocks], np.array(labels), np.array(subjects)
    predicted = np.zeros(len(labels))
    for fold in json.loads(Path(folds).read_text()):
        test = np.isin(subjects, fold)
        for values in blocks:
            predicted[test] += fitted(values[~test], labels[~test]).predict_proba(values[test])[:, 1] / 2
    for values in blocks:
        fitted(values, labels)
    print(json.dumps({name: predicted[subjects == name].mean() for name in sorted(set(subjects.tolist()))}))


if __name__ == "__main__":
    main(*sys.argv[1:])
