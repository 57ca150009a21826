"""The tables of the features that differ most between the classes, or that go most closely with a target."""

from collections.abc import Iterator

import pandas as pd

from eegplat.output.tables import Table, number, p_value
from eegplat.reporting.figures.scalp import effect_name
from eegplat.reporting.page import Element, Text
from eegplat.reporting.supported import only_for
from eegplat.reporting.wording import quantity
from eegplat.statistics.paired_tests import SIGNIFICANT
from eegplat.tracking.run_artifacts import RunArtifacts

MOST_STATISTICS = 15


@only_for("classes")
def difference_table(artifacts: RunArtifacts) -> Iterator[Element]:
    if (top := _smallest(artifacts)).empty:
        yield Text("There are no group statistics: no feature varies within the classes.", "note")
        return
    first, *others = artifacts.contrasted
    names = ["class", "rest"] if others else [first, *(set(artifacts.classes) - {first})]
    tests = {False: "Welch's t and Mann-Whitney", True: "the paired t and Wilcoxon"}
    used = ", or ".join(tests[paired] for paired in sorted(set(artifacts.statistics["paired"])))
    normality = top[["normality_p_group", "normality_p_rest"]].min(axis=1)
    rows = [
        [
            row.feature,
            *[row.group] * bool(others),
            *map(quantity, (row.mean_group, row.mean_rest)),
            *(number(value, ".2f") for value in (row.effect_size, row.t)),
            *map(p_value, (row.t_p, row.t_q, row.rank_q, normal)),
        ]
        for row, normal in zip(top.itertuples(), normality, strict=True)
    ]
    caption = _caption(artifacts, f"comparisons of subject means, by {used}")
    caption += " Normality is the smaller of the two groups' Anderson-Darling p-values."
    header = ["Feature", *["Class"] * bool(others), *(f"Mean, {name}" for name in names), effect_name(top)]
    yield Table(caption, [*header, "t", "p", "q", "q, ranks", "Normality"], rows, texts=1 + bool(others))


@only_for("continuous")
def correlation_table(artifacts: RunArtifacts) -> Iterator[Element]:
    if (top := _smallest(artifacts)).empty:
        yield Text("There are no correlations: no feature varies between the subjects.", "note")
        return
    rows = [
        [
            row.feature,
            row.n_group,
            number(row.effect_size, ".2f"),
            *map(p_value, (row.t_p, row.t_q)),
            number(row.rank_r, ".2f"),
            p_value(row.rank_q),
        ]
        for row in top.itertuples()
    ]
    caption = _caption(artifacts, f"correlations of subject means with {artifacts.provenance['target']}")
    yield Table(caption, ["Feature", "Subjects", "Pearson's r", "p", "q", "Spearman's rho", "q, ranks"], rows)


def _smallest(artifacts: RunArtifacts) -> pd.DataFrame:
    return artifacts.statistics.dropna(subset="t_p").sort_values("t_p", kind="stable").head(MOST_STATISTICS)


def _caption(artifacts: RunArtifacts, tests: str) -> str:
    table, config = artifacts.statistics.dropna(subset="t_p"), artifacts.config
    caption = (
        f"The {min(len(table), MOST_STATISTICS)} smallest p-values of {len(table)} {tests}. q is the false "
        f"discovery rate (Benjamini-Hochberg); it is below {SIGNIFICANT} for "
        f"{(table['t_q'] < SIGNIFICANT).sum()} of the t-tests. The run's group_statistics.csv holds every "
        "row."
    )
    caption += " No covariate is regressed out here or in the maps." * bool(config["regress"])
    caption += " The features are taken before any transform." * bool(config.get("transform"))
    if config["test_dataset"] or artifacts.cohorts:
        caption += " Cohorts are pooled here and in the maps, so their differences can pass for effects."
    return caption
