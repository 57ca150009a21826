"""The HTML report of a run or a study."""

import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path

from eegplat.errors import UserError
from eegplat.notices import keeping, notice
from eegplat.parallel import one_thread
from eegplat.registry.discovery import registry
from eegplat.reporting.evidence import Evidence
from eegplat.reporting.export import check_output, written_whole
from eegplat.reporting.figures.drawing import house_style
from eegplat.reporting.figures.plugins import plugin_figures
from eegplat.reporting.page import Page
from eegplat.reporting.run_report import run_page
from eegplat.reporting.study_report import study_page
from eegplat.tracking.runs import StoredRun, find_run, finished_runs
from eegplat.tracking.store import Store


def report(
    run: str | None = None,
    *,
    output: str | Path,
    study: str | Sequence[str] = (),
    store: str | Path | None = None,
    plugins: Iterable[str | Path] = (),
) -> Path:
    """Write one self-contained HTML file about a run, a study or else the latest run, and return its path.

    Its figures also become MLflow artifacts. `plugins` are the local plugin files that the run used:
    a report never makes eegplat run a file by itself.
    """
    opened, studies = Store(store), [study] if isinstance(study, str) else list(study)
    if run is not None and studies:
        raise UserError("Name either a run or a study, not both.")
    file = check_output(output, [".html", ".htm"])
    runs = finished_runs(opened, studies) if studies else [find_run(opened, "latest" if run is None else run)]
    if not runs:
        raise UserError(f"The study {', '.join(studies)} has no FINISHED run. Start with `eegplat run`.")
    if run is None and not studies:
        notice(
            f"No run or study is named, so this reports the latest run: {runs[0].name} ({runs[0].run_id[:8]})"
        )
    known = registry(plugins)
    with keeping([]), house_style(), one_thread():
        if studies:
            page, runs = study_page(runs, known)
        else:
            evidence = Evidence(runs[0])
            page = run_page(evidence, known, list(plugin_figures(evidence, known)))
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
        notice(f"The figures are in the report, but could not be logged as MLflow artifacts: {error}")
