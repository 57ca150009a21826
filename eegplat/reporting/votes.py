"""The votes behind stored runs' scores, from their predictions."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from eegplat.errors import UserError
from eegplat.evaluation.metrics import decided
from eegplat.evaluation.paired import Hits
from eegplat.tracking.runs import StoredRun


@dataclass(frozen=True, eq=False)
class _Votes:
    """One value for each vote of each repeat. `predicted` is (votes, classes)."""

    repeat: np.ndarray
    fold: np.ndarray
    voter: np.ndarray
    subject: np.ndarray
    label: np.ndarray
    predicted: np.ndarray
    classes: np.ndarray

    @property
    def decided(self) -> np.ndarray:
        return self.classes[decided(self.predicted)]


def vote_table(run: StoredRun) -> pd.DataFrame:
    """One row a vote: repeat, voter, subject, label, fold, `p_<class>`, and the class `decided`."""
    cast = _read(run)
    columns = {name: getattr(cast, name) for name in ("repeat", "voter", "subject", "label", "fold")}
    columns |= {f"p_{name}": p for name, p in zip(cast.classes, cast.predicted.T, strict=True)}
    table = pd.DataFrame(columns | {"decided": cast.decided})
    return table.sort_values(["repeat", "voter"], ignore_index=True)


def scored_by_site(run: StoredRun) -> bool:
    """Whether the run's score is a mean over sites, each of which is one fold."""
    return bool(run.metrics.get("n_sites_scored"))


def hits_of(runs: Sequence[StoredRun]) -> Hits:
    """Of runs on the same data, in their order. Each run's predictions are read once."""
    places: dict[tuple[str, str, str], int] = {}
    each = []
    for run in runs:
        cast = _read(run)
        keys = zip(cast.voter, cast.subject, cast.label, strict=True)
        place = np.array([places.setdefault(key, len(places)) for key in keys])
        each.append((place, cast.decided == cast.label, _site_weights(cast) if scored_by_site(run) else 1))
    right, weight = np.zeros((2, len(runs), len(places)))
    for row, (place, hit, counts) in enumerate(each):
        times = np.bincount(place, minlength=len(places))
        right[row] = np.bincount(place, hit, len(places)) / np.maximum(times, 1)
        weight[row, place] = counts
    order = [places[key] for key in sorted(places)]
    _, subject, label = (
        np.unique(names, return_inverse=True)[1] for names in zip(*sorted(places), strict=True)
    )
    return Hits(right=right[:, order], weight=weight[:, order], label=label, subject=subject)


def _site_weights(cast: _Votes) -> np.ndarray:
    """Each site counts the same within each class, and a site that lacks a class does not count."""
    label = np.unique(cast.label, return_inverse=True)[1]
    sizes = np.zeros((cast.fold.max() + 1, len(cast.classes)))
    np.add.at(sizes, (cast.fold, label), 1)
    return (sizes.min(axis=1) > 0)[cast.fold] / sizes[cast.fold, label]


def _read(run: StoredRun) -> _Votes:
    """Through Arrow and NumPy, since pandas would take most of the time of comparing many small runs."""
    import pyarrow as pa
    from pyarrow.parquet import ParquetFile

    content = pa.BufferReader(run.read("predictions.parquet"))
    try:
        table = ParquetFile(content).read(use_threads=False)
    except (ValueError, OSError) as error:
        raise UserError(
            f"The predictions.parquet of the run {run.run_id} is damaged. "
            "`eegplat rerun` makes the run again."
        ) from error
    voter = "recording" if run.json("provenance.json")["labels_vary"] else "subject"
    coded = table[voter].combine_chunks().dictionary_encode()
    key = table["repeat"].to_numpy().astype(int) * len(coded.dictionary) + coded.indices.to_numpy()
    _, first, vote, sizes = np.unique(key, return_index=True, return_inverse=True, return_counts=True)
    columns = [name for name in table.column_names if name.startswith("p_")]
    about = table.select(["repeat", "fold", "recording", "subject", "label"]).take(first)
    return _Votes(
        repeat=about["repeat"].to_numpy(),
        fold=about["fold"].to_numpy(),
        voter=about[voter].to_numpy(),
        subject=about["subject"].to_numpy(),
        label=about["label"].to_numpy(),
        predicted=np.column_stack([np.bincount(vote, table[name].to_numpy()) / sizes for name in columns]),
        classes=np.array([name.removeprefix("p_") for name in columns], object),
    )
