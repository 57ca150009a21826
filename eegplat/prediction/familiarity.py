"""Telling whether a recording is unlike a model's training data, and in what way.

Each feature plugin's columns get a shrunk Mahalanobis distance, and the raw amplitude gets a ratio. These are
put on one scale by their spread among held-out training people, and one limit on the largest of them flags
about 5 % of those people. Too few windows and too many undefined features are flagged besides.
"""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from eegplat.evaluation.rows import Rows, SignalBlock
from eegplat.statistics.nanmeans import group_means

#: The attribute of a fitted pipeline that holds its profile. It has no value of any one person.
PROFILE = "training_profile_"
FALSE_FLAGS = 0.05
FOLDS = 10
MOST_RECORDINGS = 400
MOST_COMPONENTS = 30
MOST_BLOCKS = 8
#: The least limit, in SDs, where too few people were held out to find a 95th percentile.
LEAST_LIMIT = 3.0
#: The least SD of the logarithm of an amplitude, and of a distance. Smaller differences mean nothing.
LEAST_SPREAD = {"amplitude": 0.15, "distance": 0.02}
#: A recording is flagged if this much more of its features is undefined than is usual at most.
UNDEFINED_MARGIN = 0.1
#: For a learner on windows, so many windows of a recording give its power in these bands (Hz).
SIGNAL_WINDOWS, BAND_EDGES = 20, (1, 4, 8, 13, 20, 30, 45)

Profile = dict[str, Any]


@dataclass(frozen=True, eq=False)
class Traits:
    """What is judged of some recordings. Each array has a row for each.

    Attributes:
        blocks: The mean features, by the plugin that made them.
        amplitude: That of the raw signal, or NaN where it is unknown or does not matter.
        undefined: The share of the mean features that are NaN.
    """

    blocks: Mapping[str, np.ndarray]
    amplitude: np.ndarray
    undefined: np.ndarray
    windows: np.ndarray
    person: np.ndarray


def traits_of(rows: Rows, amplitudes: np.ndarray, windows: np.ndarray) -> Traits:
    """Describe each recording that has rows. The arrays have a value for each recording of the metadata."""
    used, first = np.unique(rows.recording, return_index=True)
    if signal := rows.signal:
        means = np.array([_band_powers(signal, np.flatnonzero(rows.recording == index)) for index in used])
        blocks = {"band power": means}
    else:
        features = rows.features
        means = group_means(rows.recording, features.values)[1]
        plugins = np.array([name.partition("/")[0] if "/" in name else "" for name in features.columns])
        if len(set(plugins)) > MOST_BLOCKS:
            plugins[:] = ""
        blocks = {str(name): means[:, plugins == name] for name in dict.fromkeys(plugins)}
    undefined = np.isnan(means).sum(axis=1) / max(means.shape[1], 1)
    return Traits(blocks, amplitudes[used], undefined, windows[used], rows.person[first])


def fit_profile(traits: Traits) -> Profile:
    """Learn what is usual from the training recordings. The result holds only arrays and numbers."""
    kept = np.sort(np.random.default_rng(0).permutation(len(traits.person))[:MOST_RECORDINGS])
    person = np.unique(traits.person[kept], return_inverse=True)[1]
    fold = np.random.default_rng(1).permutation(person.max() + 1)[person] % FOLDS
    profile: Profile = {
        "least_windows": float(np.percentile(traits.windows, 5)) / 2,
        "usual_windows": float(np.median(traits.windows)),
        "most_undefined": float(np.percentile(traits.undefined, 99)) + UNDEFINED_MARGIN,
        "blocks": {},
    }
    excess = [np.where(_is_incomplete(profile, traits)[:, kept].any(axis=0), np.inf, -np.inf)]
    for name, values in traits.blocks.items() if person.max() >= 3 else ():
        values, held_out = values[kept], np.empty(len(kept))
        for test in (fold == number for number in np.unique(fold)):
            held_out[test] = _log_distance(_gaussian(values[~test]), values[test])
        usual = _centre_and_spread(held_out, LEAST_SPREAD["distance"])
        profile["blocks"][name] = _gaussian(values) | {"usual": usual}
        excess.append((held_out - usual[0]) / usual[1])
    if (known := traits.amplitude[kept] > 0).any():
        logs = np.log(np.where(known, traits.amplitude[kept], np.nan))
        profile["amplitude"] = usual = _centre_and_spread(logs[known], LEAST_SPREAD["amplitude"])
        excess.append(np.nan_to_num(abs(logs - usual[0]) / usual[1]))
    largest = np.sort(np.max(excess, axis=0))
    rank = int(np.ceil((1 - FALSE_FLAGS) * (len(largest) + 1)))  # the conformal quantile
    finite = largest[:rank][np.isfinite(largest[:rank])]
    profile["limit"] = float(finite.max(initial=LEAST_LIMIT if rank > len(largest) else 0.0))
    return profile


def reasons(profile: Profile, traits: Traits) -> list[list[str]]:
    """Say of each recording how it is unlike the training data. A familiar one gets an empty list."""
    found: list[list[str]] = [[] for _ in traits.person]
    if (usual := profile.get("amplitude")) is not None:
        logs = np.log(np.maximum(traits.amplitude, 1e-30)) - usual[0]
        for at in np.flatnonzero(abs(logs) / usual[1] > profile["limit"]):
            times = float(f"{np.exp(abs(logs[at])):.2g}")
            found[at].append(f"amplitude {times:g} times {'larger' if logs[at] > 0 else 'smaller'}")
    short, undefined = _is_incomplete(profile, traits)
    for at in np.flatnonzero(short):
        count = "one window" if traits.windows[at] == 1 else f"{traits.windows[at]} windows"
        found[at].append(f"only {count}, where training had {profile['usual_windows']:.0f}")
    for at in np.flatnonzero(undefined):
        found[at].append(f"{traits.undefined[at]:.0%} of the features undefined, as with dead channels")
    for name, block in profile["blocks"].items():
        excess = (_log_distance(block, traits.blocks[name]) - block["usual"][0]) / block["usual"][1]
        for at in np.flatnonzero(excess > profile["limit"]):
            found[at].append(f"{name} features far from the training data's".strip())
    return found


def _is_incomplete(profile: Profile, traits: Traits) -> np.ndarray:
    """Whether each recording has too few windows, and whether it has too many undefined features."""
    short = (traits.windows < profile["least_windows"]) | (
        (traits.windows == 1) & (profile["least_windows"] >= 1)
    )
    return np.array([short, traits.undefined > profile["most_undefined"]])


def _gaussian(values: np.ndarray) -> dict[str, np.ndarray]:
    """A normal distribution with Ledoit and Wolf's shrinkage, kept as its leading components and the rest."""
    with warnings.catch_warnings(action="ignore"):  # a column may be undefined throughout
        mean, scale = np.nan_to_num(np.nanmean(values, axis=0)), np.nanstd(values, axis=0)
    scale = np.where(scale > 1e-9 * abs(mean), scale, np.inf)
    standard = np.nan_to_num((values - mean) / scale)
    count, width = len(values), max(1, int(np.isfinite(scale).sum()))
    gram = standard @ standard.T / count
    variances, scores = (part[..., ::-1] for part in np.linalg.eigh(gram))
    level, size = max(np.trace(gram) / width, 1e-12), np.sum(gram**2)
    noise = (count * np.sum(np.diag(gram) ** 2) - size) / count
    shrinkage = np.clip(noise / max(size - width * level**2, 1e-12), 0.05, 1)
    rank = min(MOST_COMPONENTS, count // 3, int(np.sum(variances > 1e-9)))
    basis = standard.T @ scores[:, :rank] / np.sqrt(count * variances[:rank])
    rest = max(variances[rank:].sum(), 0) / max(width - rank, 1)
    shrunk = (1 - shrinkage) * np.append(variances[:rank], rest) + shrinkage * level
    return {"mean": mean, "scale": scale, "basis": basis.astype(np.float32), "variances": shrunk}


def _log_distance(gaussian: Mapping[str, np.ndarray], values: np.ndarray) -> np.ndarray:
    standard = np.nan_to_num((values - gaussian["mean"]) / gaussian["scale"])
    along = (standard @ gaussian["basis"]) ** 2
    rest = np.maximum(np.sum(standard**2, axis=1) - along.sum(axis=1), 0)
    return np.log(np.column_stack([along, rest]) @ (1 / gaussian["variances"]) + 1) / 2


def _centre_and_spread(values: Sequence[float] | np.ndarray, least: float) -> np.ndarray:
    low, middle, high = np.percentile(values, [25, 50, 75])
    return np.array([middle, max((high - low) / 1.349, least)])


def _band_powers(signal: SignalBlock, at: np.ndarray) -> np.ndarray:
    """The logarithm of each channel's power in each band, less its mean over them all."""
    windows = np.asarray(signal.values[at[:: -(-len(at) // SIGNAL_WINDOWS)]], float)
    length = windows.shape[-1]
    power = np.mean(abs(np.fft.rfft(windows * np.hanning(length))) ** 2, axis=0)
    band = np.digitize(np.fft.rfftfreq(length, 1 / signal.sfreq), BAND_EDGES)
    logs = np.log(
        [power[:, band == code].sum(axis=1) + 1e-30 for code in np.unique(band) if code < len(BAND_EDGES)]
    )
    return (logs - logs.mean()).ravel()
