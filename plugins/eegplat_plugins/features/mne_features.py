"""An adapter for the mne-features package."""

import re
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from annotated_types import MinLen

import eegplat
from eegplat_plugins.features._bands import Bands, reachable
from eegplat_plugins.kernels.undefined import by_good_channels
from eegplat_plugins.wording import arguments_in_words, joined

#: The package's own default bands, which it refuses below 200 Hz.
BANDS: Bands = {"delta": (0.5, 4), "theta": (4, 8), "alpha": (8, 13), "beta": (13, 30), "gamma": (30, 100)}
TAKE_BANDS = ("pow_freq_bands", "energy_freq_bands")


@dataclass(frozen=True)
class MneFeatures(eegplat.Features):
    """Any function of the mne-features package, which comes with the extra mne-features.

    `functions` names them as that package does, like [hurst_exp,phase_lock_val]. `params` passes their
    arguments as function__argument, like {higuchi_fd__kmax:8}. They get the signal in microvolts.
    """

    functions: Annotated[tuple[str, ...], MinLen(1)] = (
        "pow_freq_bands", "std", "skewness", "kurtosis",
        "hjorth_mobility", "hjorth_complexity", "line_length", "spect_entropy",
    )  # fmt: skip
    params: dict[str, Any] | None = None

    def __post_init__(self) -> None:
        for key in self.params or {}:
            function, _, argument = key.partition("__")
            if function not in self.functions or not argument:
                raise eegplat.UserError(
                    f"features.mne_features.params: '{key}' must be function__argument, for one of "
                    f"features.mne_features.functions: {', '.join(self.functions)}."
                )

    def min_samples(self, sfreq: float) -> int:
        # The package's delay embeddings span 19 samples, and its spectra need a bin in each band.
        return max(32, round(sfreq / 2))

    def compute(self, windows: eegplat.Windows) -> dict[str, np.ndarray]:
        package = eegplat.require("mne_features", extra="mne-features", purpose="features=mne_features")
        known = package.get_univariate_funcs(windows.sfreq) | package.get_bivariate_funcs(windows.sfreq)
        if unknown := [name for name in self.functions if name not in known]:
            raise eegplat.UserError(
                f"features.mne_features.functions: mne-features has no '{unknown[0]}'. "
                f"It has {', '.join(sorted(known))}."
            )
        columns: dict[str, np.ndarray] = {}
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore", RuntimeWarning)
            for name in self.functions:
                columns |= _columns(name, known[name], self._arguments(name, windows.sfreq), windows)
        return columns

    def _arguments(self, function: str, sfreq: float) -> dict[str, Any]:
        prefix, params = f"{function}__", self.params or {}
        given = {key.removeprefix(prefix): value for key, value in params.items() if key.startswith(prefix)}
        if function in TAKE_BANDS and "freq_bands" not in given:
            setting = f"features.mne_features.params.{function}__freq_bands"
            given["freq_bands"] = reachable(setting, BANDS, sfreq, asked=False)
        return given

    def methods_text(self, facts: eegplat.MethodsFacts) -> str:
        functions = joined(self.functions) + arguments_in_words(self.params)
        return f"The package mne-features computed its functions {functions}."


def _columns(
    name: str, function: Callable[..., np.ndarray], arguments: dict[str, Any], windows: eegplat.Windows
) -> dict[str, np.ndarray]:
    """One function's columns. It never sees a flat or bad channel, which would spoil the others' values."""
    try:
        every_column = _names(name, arguments, windows, windows.channels)
    except Exception as error:
        hint = "Use features=aperiodic" if name == "spect_slope" else "Check features.mne_features.params"
        raise eegplat.UserError(
            f"features.mne_features.functions: {name} fails inside mne-features on windows of "
            f"{windows.data.shape[-1]} samples ({error}). {hint}, or leave it out."
        ) from error
    position = {column: number for number, column in enumerate(every_column)}
    table = np.full((len(windows.data), len(position)), np.nan)
    for rows, good in by_good_channels(windows.data):
        columns = every_column
        if len(good) < len(windows.channels):
            try:
                columns = _names(name, arguments, windows, tuple(windows.channels[i] for i in good))
            except (ValueError, IndexError):  # too few channels are left
                continue
        filled = [position[column] for column in columns]
        for row in rows:
            with suppress(ValueError):  # how the package says that a value is undefined
                table[row, filled] = function(windows.data[row, good], **arguments)
        if len(good) < len(windows.channels):
            table[np.ix_(rows, np.char.startswith(every_column, "all/"))] = np.nan
    table[np.isinf(table)] = np.nan
    return dict(zip(position, table.T, strict=True))


def _names(
    name: str, arguments: dict[str, Any], windows: eegplat.Windows, channels: tuple[str, ...]
) -> list[str]:
    """The columns for these channels. The package names them only after a run, so it is run on noise."""
    from mne_features.feature_extraction import extract_features

    noise = np.random.default_rng(0).normal(size=(1, len(channels), windows.data.shape[-1])).cumsum(axis=-1)
    params = {f"{name}__{argument}": value for argument, value in arguments.items()}
    frame = extract_features(noise, windows.sfreq, [name], params, return_as_df=True, separator="_")
    names = []
    for _, label in frame.columns:
        numbers = re.match(r"ch(\d+)(?:-ch(\d+))?_?", label)
        place = "-".join(channels[int(n)] for n in numbers.groups() if n) if numbers else "all"
        detail = label[numbers.end() if numbers else 0 :].replace("/", "_over_")
        names.append(f"{place}/{name}_{detail}" if detail else f"{place}/{name}")
    return names
