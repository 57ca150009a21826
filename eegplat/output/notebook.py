"""Results, comparisons, inspections and models as the HTML that a notebook shows.

The markup has no colours and no scripts, so it follows the notebook's own theme.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from html import escape
from io import BytesIO
from typing import TYPE_CHECKING, Any

from eegplat.errors import listed
from eegplat.output.tables import Table, shown

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from eegplat.prediction.model import Model
    from eegplat.stages.products import Result
    from eegplat.workflows.inspect import Inspection

#: A table with more rows than this can be folded away.
_MOST_ROWS = 25
_SCREEN_DPI = 130


def result_html(result: Result, verdict: Sequence[str], scores: Iterable[Table] = ()) -> str:
    """Show a run's verdict, its tables of scores, its audit and its notices."""
    counts = ", ".join(f"{result.metrics[f'n_{name}']:.0f} {name}" for name in ("recordings", "features"))
    return _block(
        result.name,
        *_paragraphs([f"Run {result.run_id[:8]} in the study '{result.study}': {counts}.", *verdict]),
        *map(_table, scores),
        _list("Audit", [finding.text for finding in result.audit if not finding.alarm]),
        _list("Notices", result.notices),
    )


def displayable(figure: Figure) -> Figure:
    """Let a figure show as a cell's value. Jupyter does that by itself only once pyplot has drawn."""
    vars(figure)["_repr_png_"] = partial(_png, figure)
    return figure


def _png(figure: Figure) -> bytes:
    figure.savefig(content := BytesIO(), format="png", dpi=_SCREEN_DPI)
    return content.getvalue()


def comparison_html(tables: Iterable[Table], remarks: Sequence[str], warnings: Sequence[str]) -> str:
    """Show the tables that `eegplat compare` prints, and the sentences below them."""
    return _block("Comparison", *map(_table, tables), *_paragraphs(remarks), _list("Warnings", warnings))


def inspection_html(inspection: Inspection) -> str:
    """Show what a cohort holds, what is wrong with it, and a row for each recording."""
    frame, brief = inspection.recordings, inspection.in_brief
    cells = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    rows = [[f"{cell:.4g}" if isinstance(cell, float) else cell for cell in row] for row in cells]
    named = {
        "Channels": inspection.channels,
        "Covariates": inspection.covariates,
        "Features": inspection.features,
    }
    return _block(
        f"{inspection.cohort}: {inspection.subjects} subjects, {len(frame)} recordings",
        _table(Table("", ["Class", "Subjects"], list(inspection.classes.items()))),
        *_paragraphs(f"{title}: {listed(names, 40)}." for title, names in named.items() if names),
        _list("Problems, which stop a run", brief.get("problems", ())),
        _list("Warnings", brief.get("warnings", ())),
        _list("Excluded", brief.get("excluded", ())),
        *_paragraphs([] if any(brief.values()) else ["Nothing is suspicious."]),
        _table(Table("Recordings", list(frame), rows, texts=3, folded=True)),
    )


def model_html(model: Model) -> str:
    """Show what a model predicts, what it needs of a recording, and the steps that it applies."""
    steps = " \N{RIGHTWARDS ARROW} ".join(type(step).__name__ for _, step in model.pipeline.steps)
    rows = [(name, text) for name, text in _model_facts(model.description, model.covariates) if text]
    title = "Model, trained on simulated data" if model.description["simulated"] else "Model"
    return _block(title, _table(Table("", ["Part", "Setting"], [*rows, ("Fitted steps", steps)], texts=2)))


def _model_facts(saved: Mapping[str, Any], covariates: Sequence[str]) -> Iterator[tuple[str, str]]:
    yield "Predicts", saved.get("target") or listed(saved.get("classes", ()), 20)
    if signals := saved["signals"]:
        yield "Channels", listed(signals["channels"], 40)
        yield "Sampling rate", " or ".join(f"{rate:g} Hz" for rate in signals["rates"])
        yield "Unit", "microvolts" if signals["calibrated"] else "uncalibrated"
        yield "Preprocessing", listed(saved["preprocessing"]) or "none"
        around = f" around {listed(events)}" if (events := saved["window"]["events"]) else ""
        yield "Windows", f"{saved['window']['seconds']:g} s{around}"
        yield (
            "Features",
            saved["features"] and f"{listed(saved['features'])} ({len(saved['columns'])} columns)",
        )
    else:
        yield "Columns", listed(saved["columns"], 20)
    yield "Covariates", listed(covariates, 20)


def _block(title: str, *parts: str) -> str:
    return f'<div class="eegplat"><p><strong>{escape(title)}</strong></p>{"".join(parts)}</div>'


def _paragraphs(texts: Iterable[str]) -> list[str]:
    return [f"<p>{escape(text)}</p>" for text in texts]


def _list(title: str, lines: Sequence[str]) -> str:
    items = "".join(f"<li>{escape(line)}</li>" for line in lines)
    return f"<p><strong>{escape(title)}</strong></p><ul>{items}</ul>" if lines else ""


def _table(table: Table) -> str:
    def row(cells: Sequence[object], tag: str) -> str:
        sides = ("left" if place < table.texts else "right" for place in range(len(cells)))
        each = zip(cells, sides, strict=True)
        return "".join(
            f'<{tag} style="text-align: {side}; padding: 0.3em 0.6em">{escape(shown(cell))}</{tag}>'
            for cell, side in each
        )

    if not table.rows:
        return ""
    body = "".join(f"<tr>{row(cells, 'td')}</tr>" for cells in table.rows)
    markup = f"<table><thead><tr>{row(table.header, 'th')}</tr></thead><tbody>{body}</tbody></table>"
    if table.folded or len(table.rows) > _MOST_ROWS:
        summary = f"{table.caption} ({len(table.rows)} rows)".strip()
        state = "" if table.folded else " open"
        return f"<details{state}><summary>{escape(summary)}</summary>{markup}</details>"
    return markup + "".join(_paragraphs(filter(None, [table.caption])))
