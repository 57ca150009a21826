"""The files that a run logs. docs/tracking.md is the contract for every name here."""

import json
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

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
    return table


def write_artifacts(folder: Path, products: RunProducts, predictions: pd.DataFrame) -> None:
    rows, folds = products.final.described, products.evaluation.folds
    if products.findings:
        write_json(folder / "audit.json", [asdict(finding) for finding in products.findings])
    predictions.to_parquet(folder / "predictions.parquet")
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
    if rows.signal:
        return
    features = rows.features
    first, means = group_means(rows.subject_outcome, features.values)
    who = pd.MultiIndex.from_frame(
        products.table.identities.iloc[first][["subject", rows.target.outcome_column]]
    )
    _write_wide(folder / "subject_means.parquet", means, who, features.columns)
    (folder / "group_statistics.csv").write_text(as_csv(rows.target.feature_statistics(rows)), "utf-8")


def _write_wide(file: Path, values: np.ndarray, index: pd.Index, columns: Sequence[str]) -> None:
    """`DataFrame(values, index, columns).to_parquet(file)`, which takes seconds for 10,000 columns."""
    import pyarrow as pa
    from pyarrow import parquet

    named = pa.Table.from_pandas(pd.DataFrame(index=index, columns=pd.Index([], str)))
    flat, rows = pa.array(values.ravel("F"), from_pandas=True), len(values)
    arrays = [flat.slice(start, rows) for start in range(0, values.size, rows)]
    table = pa.table(
        [*arrays, *named.columns], [*columns, *named.column_names], metadata=named.schema.metadata
    )
    parquet.write_table(table, file, use_dictionary=False, write_statistics=False, compression=None)


def write_json(file: Path, content: Any) -> None:
    file.write_text(json.dumps(content, indent=1, ensure_ascii=False), "utf-8")
