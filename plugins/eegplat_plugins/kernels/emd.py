"""Empirical mode decomposition (Huang et al., 1998), with the stopping rules that are PyEMD's defaults.

Those rules are absolute, so each signal is sifted at unit SD and scaled back afterwards.
"""

import logging

import numpy as np

from eegplat_plugins.kernels.sifting import extract_modes


def decompose(signals: np.ndarray, n_imfs: int, backend: str = "numba") -> tuple[np.ndarray, int]:
    """The first intrinsic mode functions of each row, and how many of them did not converge.

    `signals` is (rows, samples) and the result (rows, n_imfs, samples). The residue is never among them;
    an IMF that a signal lacks is NaN.
    """
    extract = extract_modes if backend == "numba" else _extract_with_pyemd
    imfs = np.empty((len(signals), n_imfs, signals.shape[1]))
    unsettled = 0
    with np.errstate(invalid="ignore", over="ignore"):
        spreads = signals.std(axis=1)
    for signal, spread, modes in zip(signals, spreads, imfs, strict=True):
        found = 0
        if 0 < spread < np.inf and len(signal) > 2:
            found, failures = extract(signal / spread, modes)
            unsettled += failures
        modes[:found] *= spread
        modes[found:] = np.nan
    return imfs, unsettled


def _extract_with_pyemd(signal: np.ndarray, modes: np.ndarray) -> tuple[int, int]:
    from PyEMD import EMD

    # PyEMD tells of reaching its limit only in its log, and logs nothing else at this level.
    records: list[logging.LogRecord] = []
    sifter = EMD()
    sifter.logger = logging.Logger("PyEMD", logging.INFO)
    sifter.logger.addFilter(records.append)
    with np.errstate(divide="ignore", invalid="ignore"):
        sifter.emd(signal, max_imf=len(modes))
    modes[: len(sifter.imfs)] = sifter.imfs
    return len(sifter.imfs), len(records)
