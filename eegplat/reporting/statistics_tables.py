"""The group statistics of stored runs, in full."""

from collections.abc import Sequence

import pandas as pd

from eegplat.errors import UserError
from eegplat.reporting.evidence import Evidence
from eegplat.reporting.page import Table, number, p_value
from eegplat.tracking.runs import StoredRun


def statistics_frame(runs: Sequence[StoredRun]) -> pd.DataFrame:
    """Every row of each run's group_statistics.csv, after its `run_id` and `cohort`."""
    return pd.concat(
        [
            pd.DataFrame({"run_id": run.run_id, "cohort": run.tags["cohort"], **_statistics(Evidence(run))})
            for run in runs
        ],
        ignore_index=True,
    )


def statistics_table(run: StoredRun) -> Table:
    """Each feature's mean and SD in both groups, with the t-test, in the order of the columns."""
    evidence = Evidence(run)
    table = _statistics(evidence)
    first, *others = evidence.contrasted
    groups = ["the class", "the rest"] if others else [first, *(set(evidence.classes) - {first})]
    tests = " or ".join(["Welch's t", "the paired t"][paired] for paired in sorted(set(table["paired"])))
    rows = [
        [
            row["feature"],
            *[row["group"]] * bool(others),
            *(_mean_and_sd(row[f"mean_{side}"], row.get(f"sd_{side}")) for side in ("group", "rest")),
            number(row["t"], ".2f"),
            p_value(row["t_p"]),
            p_value(row["t_q"]),
            p_value(min(row["normality_p_group"], row["normality_p_rest"])),
        ]
        for row in table.to_dict("records")
    ]
    caption = (
        f"Group statistics on {run.tags['cohort']}: mean{' ± SD' * ('sd_group' in table)} over subjects, and "
        f"{tests}. q is the false discovery rate, and normality the smaller Anderson-Darling p."
    )
    caption += " Simulated data say nothing about real people." * evidence.simulated
    header = ["Feature", *["Class"] * bool(others), *groups, "t", "p", "q", "Normality"]
    return Table(caption, header, rows, texts=1 + bool(others))


def _statistics(evidence: Evidence) -> pd.DataFrame:
    if not evidence.has_features:
        raise UserError(
            f"The run {evidence.run.run_id[:8]} learns from windows of signal, so it has no group statistics."
        )
    return evidence.statistics


def _mean_and_sd(mean: float, sd: float | None) -> str:
    form = ",.0f" if 99.5 <= abs(mean) < 1e7 else "#.3g"
    return number(mean, form) + ("" if sd is None else f" ± {number(sd, form)}")
