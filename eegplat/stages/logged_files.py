"""The files that a run logs. docs/tracking.md is the contract for every name here."""

import json
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from eegplat.cohorts.cohort import Entry
from eegplat.cohorts.covariates import covariate_names, level
from eegplat.output.tables import as_csv
from eegplat.stages.products import RunProducts
from eegplat.statistics.nanmeans import group_means


def prediction_table(products: RunProducts) -> pd.DataFrame:
    folds = products.evaluation.folds
    sizes = [len(fold.predicted) for fold in folds]
    at = np.concatenate([np.flatnonzero(fold.split.test) for fold in folds])
    table = products.table.identities.iloc[at].reset_index(drop=True)
    table.insert(3, "repeat", np.repeat([fold.split.repeat for fold in folds], sizes))
    table.insert(4, "fold", np.repeat([fold.split.fold for fold in folds], sizes))
    table[products.evaluation.rows.target.prediction_columns] = np.concatenate(
        [fold.predicted for fold in folds]
    )
    rows = products.evaluation.rows
    if rows.metadata.pooled:
        table["cohort"] = np.array(rows.metadata.cohorts, object)[rows.cohort[at]]
    return table


def covariate_table(entries: Sequence[Entry]) -> pd.DataFrame:
    """One row for each recording: its subject, its id, any label, and its covariates."""
    table = pd.DataFrame(
        {name: [getattr(e, name) for e in entries] for name in ("subject", "recording", "label")}
    )
    table = table.drop(columns="label") if table["label"].isna().all() else table
    for name in covariate_names(entries):
        values = [entry.covariates.get(name) for entry in entries]
        is_text = any(isinstance(value, str) for value in values)
        column = [None if v is None else level(v) for v in values] if is_text else np.array(values, float)
        table[f"covariate_{name}" if name in ("subject", "recording", "label", "window") else name] = column
    return table


def write_artifacts(folder: Path, products: RunProducts, predictions: pd.DataFrame) -> None:
    rows, folds = products.final.described, products.evaluation.folds
    if products.findings:
        write_json(folder / "audit.json", [asdict(finding) for finding in products.findings])
    predictions.to_parquet(folder / "predictions.parquet")
    cohort = products.table.cohort
    used = [entry for entry in cohort.entries if entry.recording not in cohort.excluded]
    covariate_table(used).to_parquet(folder / "covariates.parquet")
    learnt = [
        {"repeat": fold.split.repeat, "fold": fold.split.fold, **asdict(fold.choices)} for fold in folds
    ]
    write_json(folder / "folds.json", {"folds": learnt, "final": asdict(products.final.choices)})
    if counts := Counter(name for fold in folds for name in fold.choices.selected):
        chosen = pd.DataFrame(
            [(name, n / len(folds)) for name, n in counts.most_common()], columns=["feature", "frequency"]
        )
        (folder / "selection.csv").write_text(as_csv(chosen), "utf-8")
    if products.reliance is not None:
        (folder / "reliance.csv").write_text(as_csv(products.reliance), "utf-8")
    if products.table.quality is not None:
        (folder / "quality.csv").write_text(as_csv(products.table.quality), "utf-8")
    if rows.signal:
        return
    features = rows.features
    first, means = group_means(rows.subject_outcome, features.values)
    who = products.table.identities[["subject", rows.target.outcome_column]]
    _write_wide(folder / "subject_means.parquet", means, who.iloc[first], features.columns)
    if held_out := [fold.z_scores for fold in folds if fold.z_scores]:
        at, scores = (np.concatenate(part) for part in zip(*held_out, strict=True))
        first, means = group_means(rows.subject_outcome[at], scores)
        _write_wide(folder / "transformed_means.parquet", means, who.iloc[at[first]], features.columns)
    (folder / "group_statistics.csv").write_text(as_csv(rows.target.feature_statistics(rows)), "utf-8")


def _write_wide(file: Path, values: np.ndarray, index: pd.DataFrame, columns: Sequence[str]) -> None:
    """`DataFrame(values, index, columns).to_parquet(file)`, which takes seconds for 10,000 columns."""
    import pyarrow as pa
    from pyarrow import parquet

    named = pa.Table.from_pandas(
        pd.DataFrame(index=pd.MultiIndex.from_frame(index), columns=pd.Index([], str))
    )
    flat, rows = pa.array(values.ravel("F"), from_pandas=True), len(values)
    arrays = [flat.slice(start, rows) for start in range(0, values.size, rows)]
    table = pa.table(
        [*arrays, *named.columns], [*columns, *named.column_names], metadata=named.schema.metadata
    )
    parquet.write_table(table, file, use_dictionary=False, write_statistics=False, compression=None)


def write_json(file: Path, content: Any) -> None:
    # The escape of a path's byte that is not UTF-8 is valid JSON.
    file.write_text(json.dumps(content, indent=1, ensure_ascii=False), "utf-8", "backslashreplace")
