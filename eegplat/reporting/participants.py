"""Who took part: the flow from the files found to the people scored, and their covariates."""

from collections import Counter
from collections.abc import Iterator, Sequence

import pandas as pd

from eegplat.errors import listed
from eegplat.output.tables import Table
from eegplat.reporting.covariate_columns import (
    MISSING,
    categories,
    covariate_names,
    is_quantity,
    one_value_each,
)
from eegplat.reporting.doubts import Scores
from eegplat.reporting.page import Element, Text
from eegplat.reporting.wording import quantity
from eegplat.tracking.run_artifacts import RunArtifacts

MOST_REASONS, MOST_LEVELS, MOST_CLASSES, MOST_UNFOLDED = 6, 12, 6, 40
_INDENT = "\N{EM SPACE}"
NO_COVARIATES = "This run did not store its covariates. `eegplat rerun` makes it again with them."


def flow_table(artifacts: RunArtifacts) -> Iterator[Table]:
    """Count the recordings and the subjects at each stage."""
    provenance, metrics = artifacts.provenance, artifacts.run.metrics
    excluded, found = provenance["excluded"], provenance.get("found", {})
    used, subjects, tested = (
        round(metrics[f"n_{name}"]) for name in ("recordings", "subjects", "subjects_tested")
    )
    # A person who was left out while the files were being listed is known only by her files.
    lost = found["subjects"] - subjects if found and found["subjects"] > subjects else None if excluded else 0
    rows: list[list[object]] = [["Found", used + len(excluded), None if lost is None else subjects + lost]]
    rows.append(["Left out", len(excluded), lost])
    reasons = Counter(excluded.values()).most_common()
    if len(reasons) > MOST_REASONS:
        reasons[MOST_REASONS - 1 :] = [
            ("other reasons", sum(count for _, count in reasons[MOST_REASONS - 1 :]))
        ]
    rows += [[_INDENT + reason, count, ""] for reason, count in reasons]
    rows += [["Analysed", used, subjects], ["Tested in a held-out fold", "", tested]]
    rows.append(["Counted in the score", "", Scores(metrics).subjects])
    caption = "The flow from what was found to the people who were scored."
    yield Table(caption, ["Stage", "Recordings or files", "Subjects"], rows)


def participant_table(artifacts: RunArtifacts) -> Iterator[Element]:
    """Describe the subjects by class, and under a test cohort or a pool also by cohort."""
    if (covariates := artifacts.covariates) is None:
        if counts := artifacts.provenance["subjects"]:
            yield Table("Participants by class.", ["Class", "Subjects"], list(counts.items()))
        yield Text(NO_COVARIATES, "note")
        return
    groups = {"All": covariates}
    if "label" in covariates and 1 < covariates["label"].nunique() <= MOST_CLASSES:
        groups = {str(name): own for name, own in covariates.groupby("label")} | groups
    caption = (
        "Participants" + " by class" * (len(groups) > 1) + ". Values are counts (%), or mean (SD) and range."
    )
    caption += (
        " A subject counts in each class that she has."
        * artifacts.provenance["labels_vary"]
        * (len(groups) > 1)
    )
    yield _described(caption, covariates, groups)
    if artifacts.config["test_dataset"]:
        tested = covariates["subject"].isin(artifacts.votes["subject"])
        sides = {"Training cohort": covariates[~tested], "Test cohort": covariates[tested]}
        yield _described("The training cohort beside the test cohort.", covariates, sides, ["label"])


def _described(
    caption: str, covariates: pd.DataFrame, groups: dict[str, pd.DataFrame], first: Sequence[str] = ()
) -> Table:
    rows: list[list[object]] = [
        ["Subjects", *(own["subject"].nunique() for own in groups.values())],
        ["Recordings", *map(len, groups.values())],
    ]
    skipped = []
    for name in [*(name for name in first if name in covariates), *covariate_names(covariates)]:
        # Taken from the whole table, so that a column is of one kind in every group.
        each = [
            one_value_each(
                covariates.assign(own=covariates["subject"].where(covariates.index.isin(own.index))),
                name,
                "own",
            )
            for own in groups.values()
        ]
        if is_quantity(covariates[name]):
            rows += _quantity_rows(name, each)
        elif covariates[name].nunique() <= MOST_LEVELS:
            rows += _category_rows(name, each)
        else:
            skipped.append(name)
    caption += f" These columns have too many categories to show: {listed(skipped)}." * bool(skipped)
    return Table(caption, ["", *groups], rows, folded=len(rows) > MOST_UNFOLDED)


def _quantity_rows(name: str, each: Sequence[pd.Series]) -> Iterator[list[object]]:
    yield [
        name,
        *(f"{quantity(own.mean())} ({quantity(own.std())})" if own.count() else None for own in each),
    ]
    yield [
        f"{_INDENT}range",
        *(f"{own.min():.4g} to {own.max():.4g}" if own.count() else None for own in each),
    ]
    if any(own.hasnans for own in each):
        yield [_INDENT + MISSING, *(_share(int(own.isna().sum()), len(own)) for own in each)]


def _category_rows(name: str, each: Sequence[pd.Series]) -> Iterator[list[object]]:
    yield [name, *[""] * len(each)]
    for value in categories(pd.concat(each, ignore_index=True)).cat.categories:
        yield [_INDENT + value, *(_share(int((own == value).sum()), len(own)) for own in each)]


def _share(count: int, total: int) -> str:
    return f"{count} ({100 * count / max(total, 1):.0f} %)"
