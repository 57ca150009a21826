"""Printing the result of a run or a sweep, and the links to it in MLflow."""

import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

from eegplat.cli.output import print_reading, records, warn
from eegplat.errors import UserError
from eegplat.tracking.invocation import command_line

if TYPE_CHECKING:
    import pandas as pd

    from eegplat.comparison.ranking import Comparison
    from eegplat.stages.products import Result
    from eegplat.tracking.runs import StoredRun
    from eegplat.tracking.store import Store

#: Where tables show every run of a sweep, its ranking lists at most this many.
MOST_RANKED = 12


def print_result(result: "Result") -> None:
    """Print what was scored, the tables of scores, and the short verdict that the report also has."""
    from eegplat.reporting.score_tables import summary_tables
    from eegplat.reporting.verdict import verdict, verdict_texts
    from eegplat.tracking.run_artifacts import RunArtifacts
    from eegplat.tracking.runs import runs_at_hand

    found = result.metrics
    lines, tables = verdict(found, result.leaky, result.simulated, result.audit), summary_tables(found)
    with suppress(UserError):  # if the store does not answer, the metrics still give the score and its doubts
        for artifacts in map(RunArtifacts, runs_at_hand([(result.store, result.run_id)])):
            scored, *lines = (f"{text.label} {text.words}".strip() for text in verdict_texts(artifacts))
            tables = summary_tables(found, artifacts.voter, result.leaky, artifacts.contrasted)
            print(scored)
    print(f"{result.name}\nRun {result.run_id}, in the study '{result.study}'")
    sizes = (f"{found[f'n_{name}']} {name}" for name in ("subjects", "recordings", "windows", "features"))
    print(", ".join(sizes) + "\n")
    print_reading(tables)
    print("\n".join(lines))
    if details := [finding for finding in result.audit if not finding.alarm]:
        print(
            f"The report has the audit's {len(details)} other findings: `eegplat report {result.run_id[:8]} "
            "--output report.html`."
        )


def print_sweep_runs(runs: Sequence["StoredRun"], recipes: str | Path | None = None) -> None:
    """The tables that end a sweep. `runs` are in the order of its jobs."""
    from eegplat.comparison.default_tables import tables_for
    from eegplat.comparison.ranking import compare_runs
    from eegplat.comparison.tables import methods_table, ranked_tables, reading_table, statistics_table

    comparison, tables = compare_runs(runs), tables_for(runs[::-1], recipes, least_keys=2)
    print_reading(ranked_tables(comparison, MOST_RANKED if tables.pivots else None))
    if not tables.pivots or len(comparison.methods["method"].unique()) <= MOST_RANKED:
        print_reading(methods_table(comparison))
    print_reading([*map(reading_table, tables.pivots), *map(statistics_table, tables.statistics)])
    print_winners(comparison, sys.stdout, least_runs=1)
    warn(comparison.warnings)


def print_winners(comparison: "Comparison", file: TextIO, least_runs: int = 2) -> None:
    """What the best run of each cohort is worth."""
    from eegplat.comparison.ranking import winner_text

    for winner in records(comparison.winners):
        if winner["runs"] >= least_runs:
            print(winner_text(winner), file=file)


def after_run(result: "Result") -> None:
    from eegplat.tracking.store import Store

    _print_link(Store(result.store), result.link)
    _do_postponed()


def after_sweep(jobs: "pd.DataFrame", runs: Sequence["StoredRun"]) -> None:
    """`jobs` is what `eegplat.sweep` returned, and `runs` are those of its jobs that did not fail."""
    from eegplat.tracking.store import Store, Unreachable

    for folder, names in jobs.groupby("store", sort=False)["study"]:
        store = Store(str(folder))
        with suppress(Unreachable):  # the jobs have said so, and where their results are
            _print_links(
                store, list(names.unique()), [run for run in runs if run.store.folder == store.folder]
            )
    _do_postponed()


def _print_links(store: "Store", names: Sequence[str], runs: Sequence["StoredRun"]) -> None:
    from eegplat.tracking import ports, views

    address, options = ports.address(store), views.telling_options(runs)
    studies = [study for study in store.all_studies() if study.name in names and not study.deleted]
    studies.sort(key=lambda study: names.index(study.name))
    for study in studies:
        own = [run for run in runs if run.study == study.name]
        for link in views.study_links(store, address, study, own).values():  # one for each target
            _print_link(store, link)
    if studies[1:]:
        link = views.comparison_link(store, address, studies, options, runs)
        print(f"All {len(studies)} studies in one table: {link}")


def _print_link(store: "Store", link: str) -> None:
    from eegplat.tracking.ports import serving_port

    start = "" if store.is_served or serving_port(store) else f"start `{store.command('ui')}`, then open "
    print(f"In MLflow: {start}{link}")


def _do_postponed() -> None:
    sys.stdout.flush()
    line = command_line()
    while line and line.postponed:
        line.postponed.pop(0)()
