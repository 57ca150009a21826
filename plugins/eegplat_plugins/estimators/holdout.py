"""Holding out whole subjects from a training fold."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils import check_consistent_length

import eegplat


@dataclass(frozen=True, eq=False)
class Part:
    """The places of some rows, and their weights."""

    at: np.ndarray
    weights: np.ndarray


def early_stopping_parts(
    codes: np.ndarray,
    weights: np.ndarray,
    groups: ArrayLike | None,
    fraction: float,
    rng: np.random.Generator,
) -> tuple[Part, Part | None]:
    """The rows to learn from, and those to validate on, if any. Rows of weight zero are in neither."""
    used = np.flatnonzero(weights > 0)
    held = held_out(codes[used], None if groups is None else np.asarray(groups)[used], fraction, rng)
    if fraction and not held.any():
        eegplat.notice(
            "There was no subject to spare for early stopping, so all epochs were trained.",
            code="no_validation_subjects",
        )

    def part(mask: np.ndarray) -> Part:
        return Part(used[mask], part_weights(weights[used], codes[used], mask))

    return part(~held), part(held) if held.any() else None


def held_out(
    codes: np.ndarray, groups: ArrayLike | None, fraction: float, rng: np.random.Generator
) -> np.ndarray:
    """A mask of the validation rows: about `fraction` of each class's subjects, or of its rows if no groups.

    A subject with several classes counts under its rarest. Every class stays in the training part, so
    the mask is empty if no class has a subject to spare.
    """
    if groups is None:
        subjects = np.arange(len(codes))
    else:
        subjects = np.unique(np.asarray(groups), return_inverse=True)[1]
        check_consistent_length(subjects, codes)
    has = np.zeros((subjects.max() + 1, codes.max() + 1), dtype=bool)
    has[subjects, codes] = True
    rarest = np.where(has, has.sum(axis=0), np.inf).argmin(axis=1)
    held = np.zeros(len(has), dtype=bool)
    for code in np.unique(rarest):
        members = rng.permutation(np.flatnonzero(rarest == code))
        wanted = max(1, round(fraction * len(members))) if fraction else 0
        held[members[: min(wanted, len(members) - 1)]] = True
    for code in np.unique(codes):
        if not has[~held, code].any():
            held[np.argmax(has[:, code])] = False
    return held[subjects]


def part_weights(weights: np.ndarray, codes: np.ndarray, part: np.ndarray) -> np.ndarray:
    """The weights of a part's rows, of mean 1, scaled so that the classes stand as they do in the whole."""
    in_part = np.bincount(codes[part], weights[part])[codes[part]]
    scaled = weights[part] * np.bincount(codes, weights)[codes[part]] / in_part
    return scaled / scaled.mean()
