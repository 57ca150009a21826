"""The report of one run: its sections, and the parts of each."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

from matplotlib.figure import Figure

from eegplat.configuration.settings import LOGISTICS
from eegplat.errors import UserError, listed, unknown
from eegplat.output.tables import Table
from eegplat.parallel import one_thread
from eegplat.registry.discovery import Registry
from eegplat.reporting import data_quality, score_tables
from eegplat.reporting.feature_statistics import correlation_table, difference_table
from eegplat.reporting.figures import scores as score_figures
from eegplat.reporting.figures.drawing import house_style
from eegplat.reporting.figures.estimates import estimates, residuals_by_covariate
from eegplat.reporting.figures.fold_diagnostics import learning
from eegplat.reporting.figures.plugins import plugin_figures
from eegplat.reporting.figures.reliance import reliance
from eegplat.reporting.figures.scalp import scalp_maps
from eegplat.reporting.figures.transfer import transfer_matrix
from eegplat.reporting.methods import Methods
from eegplat.reporting.page import Element, Page, Picture, Section, Text
from eegplat.reporting.participants import flow_table, participant_table
from eegplat.reporting.probability_scores import calibration_table, decision_curves
from eegplat.reporting.step_descriptions import step_descriptions, units_of
from eegplat.reporting.subgroups import chosen_covariates, class_subgroups, target_subgroups
from eegplat.reporting.supported import made_by, only_for
from eegplat.reporting.tripod import tripod_tables
from eegplat.reporting.verdict import verdict_texts
from eegplat.tracking.global_state import without_autologging
from eegplat.tracking.run_artifacts import RunArtifacts

#: Makes some of a section's paragraphs, figures and tables. It may declare a target with `only_for`.
Part = Callable[[RunArtifacts], Iterable[Element]]
_NO_FEATURES = Text(
    "This run learns from windows of signal, so it has no maps or statistics of features.", "note"
)


@dataclass(frozen=True)
class RunReport:
    """The report of a stored run. Make its page and its figures inside `house_style`.

    Attributes:
        artifacts: The run.
        plugins: The plugins that may describe themselves and draw. No other is loaded.
        prevalences: The shares of people with the condition at which predictive values are wanted.
        subgroups: The covariates that the user named, besides sex, age and site.
    """

    artifacts: RunArtifacts
    plugins: Registry
    prevalences: Sequence[float] = ()
    subgroups: Sequence[str] = ()

    def page(self) -> Page:
        run = self.artifacts.run
        sections = [Section(title, list(self._made(parts))) for title, parts in self._sections().items()]
        return Page(run.name, f"Run {run.run_id} in the study {run.study}", sections)

    def pictures(self) -> Iterator[Picture]:
        """Make the figures one at a time, and render none."""
        blocks = (block for parts in self._sections().values() for block in self._made(parts))
        return (block for block in blocks if isinstance(block, Picture))

    def _sections(self) -> dict[str, list[Part]]:
        artifacts, shares = self.artifacts, self.prevalences
        if shares and not artifacts.classes:
            raise UserError(
                f"A prevalence needs classes, and the run {artifacts.run.run_id[:8]} predicts a number."
            )
        by, with_features = chosen_covariates(artifacts, self.subgroups), artifacts.has_features
        return {
            "Verdict": [verdict_texts],
            "Participants": [flow_table, participant_table],
            "Scores": [
                transfer_matrix,
                _class_figures,
                estimates,
                _class_details,
                lambda run: score_tables.summary_tables(
                    run.run.metrics, run.voter, run.run.leaky, run.contrasted
                ),
                residuals_by_covariate,
                calibration_table,
                partial(score_tables.predictive_tables, shares=shares),
                partial(decision_curves, prevalences=shares),
                score_tables.subjects_by_probability,
                score_tables.subjects_by_error,
            ],
            "Subgroups": [partial(class_subgroups, names=by), partial(target_subgroups, names=by)],
            "What was learnt": [learning],
            "What the model relies on": [reliance],
            "Scalp maps": [
                lambda run: (
                    scalp_maps(run, units_of(self._methods.steps)) if with_features else [_NO_FEATURES]
                )
            ],
            "Group statistics": [difference_table, correlation_table] if with_features else [],
            "Feature figures": [partial(plugin_figures, plugins=self.plugins)],
            "Audit": [_audit],
            "Exclusions and notices": [
                data_quality.exclusions,
                data_quality.quality_table,
                data_quality.notices,
            ],
            "Methods": [lambda _: self._methods.section(), _options],
            "TRIPOD+AI": [lambda _: tripod_tables(self._methods, by)],
        }

    def _made(self, parts: Sequence[Part]) -> Iterator[Element]:
        return made_by(parts, self.artifacts.target, self.artifacts)

    @cached_property
    def _methods(self) -> Methods:
        return Methods(self.artifacts, step_descriptions(self.artifacts, self.plugins), self.prevalences)


def run_figure(
    artifacts: RunArtifacts, name: str, plugins: Registry, prevalences: Sequence[float] = ()
) -> Figure:
    """Draw one figure of a run's report, such as `roc`. The error for an unknown name lists them all."""
    names = []
    with house_style(), one_thread(), without_autologging():
        for picture in RunReport(artifacts, plugins, prevalences).pictures():
            if picture.name == name:
                return picture.drawn.figure
            names.append(picture.name)
    if name == "decision_curve" and artifacts.classes:
        raise UserError(
            f"The decision curve needs a prevalence, such as 0.05. The other figures are {listed(names, 99)}."
        )
    raise unknown("figure of this run", str(name), names)


def main_blocks(artifacts: RunArtifacts, prevalences: Sequence[float] = ()) -> Iterator[Element]:
    """The few figures and tables that stand for a run in a study's report, whatever its target."""
    parts: list[Part] = [transfer_matrix, _class_figures, estimates]
    parts += [
        partial(score_tables.predictive_tables, shares=prevalences),
        partial(decision_curves, prevalences=prevalences),
    ]
    return made_by(parts, artifacts.target, artifacts)


@only_for("classes")
def _class_figures(artifacts: RunArtifacts) -> Iterator[Picture]:
    yield score_figures.confusion(artifacts)
    yield score_figures.roc(artifacts)
    yield score_figures.calibration(artifacts)


@only_for("classes")
def _class_details(artifacts: RunArtifacts) -> Iterator[Picture]:
    yield score_figures.fold_scores(artifacts)
    yield score_figures.subject_scores(artifacts)


def _audit(artifacts: RunArtifacts) -> Iterator[Text]:
    if not artifacts.config["audit"]:
        yield Text(f"Not audited. `eegplat rerun {artifacts.run.run_id[:8]} audit=true` does it.", "note")
    for finding in sorted(artifacts.findings, key=lambda finding: not finding.alarm):
        label = (
            f"Alarm: {finding.title}." if finding.alarm else f"{finding.title[0].upper()}{finding.title[1:]}."
        )
        yield Text(finding.text, "alarm" if finding.alarm else "plain", label)


def _options(artifacts: RunArtifacts) -> Iterator[Table]:
    provenance = artifacts.provenance
    options = sorted(item for item in artifacts.run.params.items() if item[0] not in LOGISTICS)
    yield Table("Every option", ["Option", "Value"], options, texts=2, folded=True)
    versions = [
        ("data digest", provenance["data_digest"]),
        *((name, f"{item['package']} {item['version']}") for name, item in provenance["plugins"].items()),
        *provenance["libraries"].items(),
    ]
    yield Table("Data, plugins and libraries", ["Name", "Version"], versions, texts=2, folded=True)
