"""The report of a study."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from eegplat.comparison.default_tables import tables_for
from eegplat.comparison.people import data_of
from eegplat.comparison.pooled_tables import between, pooled_tables
from eegplat.comparison.ranking import Comparison, compare_runs, winner_text
from eegplat.comparison.run_table import SCORE
from eegplat.comparison.tables import reading_table, run_names, short_names, statistics_table
from eegplat.evaluation.targets import Target
from eegplat.output.tables import Table, number, p_value
from eegplat.registry.discovery import Registry
from eegplat.reporting.figures.forest import forest_plots
from eegplat.reporting.figures.study import heat_maps, ranked_runs
from eegplat.reporting.figures.subgroup_topomaps import cohort_means
from eegplat.reporting.figures.sweep import pivot_figure
from eegplat.reporting.methods import methods_paragraph
from eegplat.reporting.page import Element, Page, Picture, Section, Text
from eegplat.reporting.run_report import main_blocks
from eegplat.reporting.verdict import verdict, verdict_texts
from eegplat.statistics.paired_tests import SIGNIFICANT
from eegplat.tracking.run_artifacts import RunArtifacts
from eegplat.tracking.runs import StoredRun

MOST_PAIRS, MOST_UNFOLDED = 45, 20


def study_page(
    stored: Sequence[StoredRun], plugins: Registry, prevalences: Sequence[float] = ()
) -> tuple[Page, list[StoredRun]]:
    """The page, and each cohort's leading run. `stored` starts with the newest."""
    comparison, by_id = compare_runs(stored), {run.run_id: run for run in stored}
    cohorts = {str(cohort): runs for cohort, runs in comparison.runs.groupby("cohort")}
    leaders = {cohort: by_id[runs["run_id"].iloc[0]] for cohort, runs in cohorts.items()}
    targets = {cohort: comparison.people[data_of(run)].target for cohort, run in leaders.items()}
    winners = {row["cohort"]: row for row in comparison.winners.to_dict("records")}
    verdicts = [text for name, runs in cohorts.items() for text in _verdict(name, runs, by_id, winners)]
    warnings = [Text(warning, "caution") for warning in comparison.warnings]
    sections = [
        Section("Verdict", [*verdicts, *warnings]),
        Section("By option", list(_by_option(stored))),
        Section("Group means by cohort", list(cohort_means(leaders))),
        Section("Methods by cohort", [*heat_maps(comparison, targets), *_mean_ranks(comparison)]),
        Section("Pooled over cohorts", list(_pooled(comparison))),
        Section("Ranked runs", list(_ranked(cohorts, targets))),
        Section("Paired tests", list(_paired(comparison, cohorts, targets))),
        *(
            Section(f"Best on {cohort}", list(_best(place, RunArtifacts(run), plugins, prevalences)))
            for place, (cohort, run) in enumerate(leaders.items(), 1)
            if not run.leaky
        ),
    ]
    title = "Study " + ", ".join(sorted({run.study for run in stored}))
    size = f"{len(stored)} run{'s' * (len(stored) > 1)} on {len(cohorts)} cohort{'s' * (len(cohorts) > 1)}"
    return Page(title, size, sections), list(leaders.values())


def _verdict(
    cohort: str, runs: pd.DataFrame, by_id: Mapping[str, StoredRun], winners: Mapping[str, Mapping[str, Any]]
) -> Iterator[Text]:
    run, honest = by_id[runs["run_id"].iloc[0]], runs[~runs["leaky"]]
    if run.leaky:
        yield Text("Every run is leaky, so no score here holds for new people.", "alarm", f"{cohort}.")
        return
    which = f"best of {len(honest)} honest runs" if len(honest) > 1 else "one honest run"
    sentences = [
        f"The {which} is {run.name if run.renamed else runs['method'].iloc[0]}.",
        *verdict(run.metrics, False, RunArtifacts(run).simulated),
    ]
    if len(honest) > 1:
        sentences.append(winner_text(winners[cohort]))
    if tested := honest["p_holm"].count():
        differing = (honest["p_holm"] < SIGNIFICANT).sum()
        sentences.append(
            f"In paired tests it differs from {differing} of {tested} other run{'s' * (int(tested) > 1)} "
            f"at a corrected p < {SIGNIFICANT}."
        )
    yield Text(" ".join(sentences), label=f"{cohort}.")
    # A confound belongs to the cohort, whichever run's audit found it.
    alarmed = [RunArtifacts(by_id[run_id]) for run_id in honest["run_id"][honest["audit/alarms"] > 0]]
    alarms = {item.check: item.text for each in reversed(alarmed) for item in each.findings if item.alarm}
    yield from (Text(text, "alarm", f"Audit alarm on {cohort}.") for text in alarms.values())


def _by_option(stored: Sequence[StoredRun]) -> Iterator[Element]:
    folders = [os.environ.get("EEGPLAT_RECIPES"), *(run.params.get("recipes") for run in stored)]
    recipes = next((folder for folder in folders if folder and Path(folder).is_dir()), None)
    tables = tables_for(stored, recipes, least_keys=1)
    for place, pivot in enumerate(tables.pivots, 1):
        yield from pivot_figure(f"by_option_{place}", pivot)
        yield _folded_if_long(reading_table(pivot))
    yield from (_folded_if_long(statistics_table(run)) for run in tables.statistics)


def _folded_if_long(table: Table) -> Table:
    return replace(table, folded=len(table.rows) > MOST_UNFOLDED)


def _pooled(comparison: Comparison) -> Iterator[Element]:
    found = comparison.meta_analysis
    yield from (Text(warning, "caution") for warning in found.warnings)
    if found.over_several:
        yield from forest_plots(found.over_several)
        yield from map(_folded_if_long, pooled_tables(comparison))


def _ranked(cohorts: Mapping[str, pd.DataFrame], targets: Mapping[str, Target]) -> Iterator[Element]:
    for place, (cohort, runs) in enumerate(cohorts.items(), 1):
        target, (shared, names) = targets[cohort], run_names(runs)
        second, title = next((name, title) for name, title in target.compared.items() if title)
        header = [
            "Rank",
            "Run",
            "Method",
            target.title(),
            "95 % interval",
            title,
            "p against the best",
            "Alarms",
        ]
        yield ranked_runs(f"ranked_runs_{place}", runs, target)
        rows = [
            [
                "leaky" if run["leaky"] else run["rank"],
                run["run_id"][:8],
                names[run["run_id"]],
                number(run[SCORE[0]]),
                between(*run[SCORE[1:]]),
                number(run[second]),
                p_value(run["p_holm"]),
                "not audited" if pd.isna(run["audit/alarms"]) else int(run["audit/alarms"]),
            ]
            for _, run in runs.iterrows()
        ]
        caption = f"Every run on {cohort}. p is corrected for the number of runs."
        yield _folded_if_long(
            Table(caption + f" All runs share: {shared}." * bool(shared), header, rows, texts=3)
        )


def _mean_ranks(comparison: Comparison) -> Iterator[Element]:
    ranks = comparison.ranks
    if ranks.empty:
        yield Text("There are no mean ranks: no method has an honest run on every cohort.", "note")
        return
    caption = "Mean rank of the methods that have an honest run on every cohort; 1 is best."
    _, names = short_names(comparison.methods["method"])
    rows = [[names[row.method], number(row.mean_rank, ".2f"), row.n_cohorts] for row in ranks.itertuples()]
    yield _folded_if_long(Table(caption, ["Method", "Mean rank", "Cohorts"], rows))


def _paired(
    comparison: Comparison, cohorts: Mapping[str, pd.DataFrame], targets: Mapping[str, Target]
) -> Iterator[Element]:
    if comparison.against_best.empty:
        yield Text("There are no paired tests: no two honest runs tested the same subjects.", "note")
        return
    yield Text(
        "Each test compares the best run with another on the subjects that both tested, by flipping the sign "
        "of each subject's difference. The correction allows for the number of runs, and for the best having "
        "been picked among them. `eegplat compare --show pairs` tests every two runs."
    )
    for cohort, pairs in comparison.against_best.groupby("cohort"):
        _, names = run_names(cohorts[str(cohort)])
        header = ["Best", "Other", "Subjects", "Difference", "p", "p, corrected"]
        rows = [
            [
                f"{names[pair.run_a]} ({pair.run_a[:8]})",
                f"{names[pair.run_b]} ({pair.run_b[:8]})",
                pair.n_subjects,
                number(pair.difference, "+.3f"),
                p_value(pair.p),
                p_value(pair.p_holm),
            ]
            for pair in pairs.head(MOST_PAIRS).itertuples()
        ]
        more = f" These are the first {len(rows)} of {len(pairs)}." * (len(rows) < len(pairs))
        yield _folded_if_long(
            Table(f"{targets[str(cohort)].title()} of pairs on {cohort}.{more}", header, rows, texts=2)
        )


def _best(
    place: int, artifacts: RunArtifacts, plugins: Registry, prevalences: Sequence[float]
) -> Iterator[Element]:
    run = artifacts.run
    yield Text(
        f"`eegplat report {run.run_id[:8]} --output run.html` gives its full report.", label=f"{run.name}."
    )
    yield from verdict_texts(artifacts)
    for block in main_blocks(artifacts, prevalences):
        yield replace(block, name=f"best_{place}_{block.name}") if isinstance(block, Picture) else block
    yield Text(methods_paragraph(artifacts, plugins), label="Methods.")
