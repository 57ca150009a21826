"""The HTML report of a run or a study."""

import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path

from eegplat.argument_types import checks_types
from eegplat.errors import UserError
from eegplat.messages.notices import keeping, notice
from eegplat.objects.saved import with_remembered
from eegplat.output.files import check_output, written_whole
from eegplat.parallel import one_thread
from eegplat.registry.discovery import registry
from eegplat.reporting.figures.drawing import house_style
from eegplat.reporting.page import Page
from eegplat.reporting.run_report import RunReport
from eegplat.reporting.score_tables import checked_prevalences
from eegplat.reporting.study_report import study_page
from eegplat.tracking.global_state import without_autologging
from eegplat.tracking.run_artifacts import RunArtifacts
from eegplat.tracking.runs import StoredRun, find_run, finished_runs
from eegplat.tracking.store import Store


@checks_types
def report(
    run: str | None = None,
    *,
    output: str | Path,
    study: str | Sequence[str] = (),
    store: str | Path | None = None,
    plugins: Iterable[str | Path] = (),
    prevalence: float | Sequence[float] = (),
    subgroups: str | Sequence[str] = (),
) -> Path:
    """Write one self-contained HTML file about a run, a study or else the latest run.

    Its figures also become MLflow artifacts.

    Args:
        run: The run's id, the start of its id, or its name.
        output: The .html file to write.
        study: Report this study, or these, in place of a run.
        store: The store's folder, if it is not the default.
        plugins: The local plugin files that the run used. A report never makes eegplat run a file by itself.
        prevalence: The share of people, between 0 and 1, who have the condition where the classifier would
            be used, or several such shares. The report gives the predictive values and a decision curve
            there; that of a study, for each cohort's best run.
        subgroups: A covariate, or several, by which a run's scores are also given. Sex, age and site need
            not be named.

    Returns:
        The path of the file.

    Example:
        >>> eegplat.report("latest", output="report.html", prevalence=[0.01, 0.2])
    """
    opened, studies = Store(store), [study] if isinstance(study, str) else list(study)
    if run is not None and studies:
        raise UserError("Name either a run or a study, not both.")
    named = [subgroups] if isinstance(subgroups, str) else list(subgroups)
    if named and studies:
        raise UserError("Subgroups belong to the report of one run. Name a run in place of the study.")
    file, shares = check_output(output, [".html", ".htm"]), checked_prevalences(prevalence)
    runs = finished_runs(opened, studies) if studies else [find_run(opened, "latest" if run is None else run)]
    if not runs:
        raise UserError(f"The study {', '.join(studies)} has no FINISHED run. Start with `eegplat run`.")
    if run is None and not studies:
        notice(
            f"No run or study is named, so this reports the latest run: {runs[0].name} "
            f"({runs[0].run_id[:8]})",
            code="latest_run",
        )
    known = registry(plugins)
    with keeping([]), house_style(), one_thread(), without_autologging():
        if studies:
            page, runs = study_page(runs, known, shares)
        else:
            artifacts = RunArtifacts(runs[0])
            known = with_remembered(known, artifacts.provenance["plugins"])
            page = RunReport(artifacts, known, shares, named).page()
        with written_whole(file) as draft:
            draft.write_text(page.html(), "utf-8")
        _attach(page, runs, "study_figures" if studies else "figures")
    return file


def _attach(page: Page, runs: Sequence[StoredRun], under: str) -> None:
    """A store that cannot be written does not cost the report."""
    try:
        with tempfile.TemporaryDirectory() as folder:
            for picture in page.pictures():
                Path(folder, f"{picture.name}.png").write_bytes(picture.png)
                Path(folder, f"{picture.name}.svg").write_bytes(picture.svg)
            for run in runs:
                run.attach(Path(folder), under)
    except (OSError, UserError) as error:
        notice(
            f"The figures are in the report, but could not be logged as MLflow artifacts: {error}",
            code="figures_not_logged",
        )
