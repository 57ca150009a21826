"""The report of one run."""

from collections.abc import Iterator, Sequence

from eegplat.configuration.settings import LOGISTICS
from eegplat.errors import listed
from eegplat.output.tables import Table, number, p_value, span
from eegplat.registry.discovery import Registry
from eegplat.reporting.figures import scores as score_figures
from eegplat.reporting.figures.fold_diagnostics import learning
from eegplat.reporting.figures.reliance import reliance
from eegplat.reporting.figures.scalp import effect_name, scalp_maps
from eegplat.reporting.methods import methods_paragraph
from eegplat.reporting.page import Element, Page, Section, Text
from eegplat.reporting.score_tables import predictive_table, site_table
from eegplat.reporting.verdict import verdict
from eegplat.tracking.run_artifacts import RunArtifacts

MOST_STATISTICS = 15
NO_FEATURES = Text(
    "This run learns from windows of signal, so it has no maps or statistics of features.", "note"
)
SIMULATED = Text("These data are simulated, and say nothing about real people.", "caution", "Simulated.")
POOLED_SITES = Text(
    "An earlier eegplat pooled this run's votes over the sites, which earns credit for telling sites apart. "
    "`eegplat rerun` scores it within each site.",
    "caution",
)


def run_page(
    artifacts: RunArtifacts,
    plugins: Registry,
    own_figures: Sequence[Element],
    prevalences: Sequence[float] = (),
) -> Page:
    """`own_figures` is what the feature plugins drew, or why they could not."""
    run = artifacts.run
    sections = {
        "Verdict": verdict_texts(artifacts),
        "Scores": _scores(artifacts, prevalences),
        "What was learnt": learning(artifacts),
        "What the model relies on": reliance(artifacts),
        "Scalp maps": scalp_maps(artifacts) if artifacts.has_features else [NO_FEATURES],
        "Group statistics": _statistics(artifacts) if artifacts.has_features else [],
        "Feature figures": own_figures,
        "Audit": _audit(artifacts),
        "Exclusions and notices": _exclusions(artifacts),
        "Methods": _methods(artifacts, plugins),
    }
    subtitle = f"Run {run.run_id} in the study {run.study}"
    return Page(run.name, subtitle, [Section(title, list(blocks)) for title, blocks in sections.items()])


def verdict_texts(artifacts: RunArtifacts) -> Iterator[Text]:
    run = artifacts.run
    score, *doubts = verdict(run.metrics, run.leaky, artifacts.simulated)
    yield Text(score, "lead")
    for doubt in doubts:
        label, colon, rest = doubt.partition(": ")
        yield Text(rest, "alarm", label + ":") if run.leaky and colon else Text(doubt, "caution")
    if run.params["protocol"] == "leave_one_site_out" and "n_sites" not in run.metrics:
        yield POOLED_SITES
    if artifacts.simulated:
        yield SIMULATED
    alarms = [finding for finding in artifacts.findings if finding.alarm]
    yield from (Text(finding.text, "alarm", "Audit alarm.") for finding in alarms)
    facts = []
    if untested := run.metrics["n_subjects"] - run.metrics["n_subjects_tested"]:
        facts.append(f"Another {untested:.0f} subjects served for training alone.")
    if not artifacts.findings:
        facts.append("The run was not audited; audit=true looks for luck, leaks and confounds.")
    elif not alarms:
        facts.append("The audit raised no alarm.")
    facts += [finding.text for finding in artifacts.findings if finding.check == "permutation"]
    if facts:
        yield Text(" ".join(facts))


def _scores(artifacts: RunArtifacts, prevalences: Sequence[float]) -> Iterator[Element]:
    yield score_figures.confusion(artifacts)
    yield score_figures.roc(artifacts)
    yield score_figures.calibration(artifacts)
    yield score_figures.fold_scores(artifacts)
    yield score_figures.subject_scores(artifacts)
    metrics = artifacts.run.metrics
    rows = [
        [
            title,
            number(metrics[f"subject/{name}"]),
            span(metrics[f"subject/{name}_low"], metrics[f"subject/{name}_high"]),
            number(metrics.get(f"window/{name}")),
        ]
        for name, title in score_figures.METRIC_NAMES.items()
        if f"subject/{name}" in metrics
    ]
    first, *others = artifacts.contrasted
    meaning = "All but accuracy are means over the classes." if others else f"The positive class is {first}."
    caption = f"{'Leaky out' if artifacts.run.leaky else 'Out'}-of-fold scores. {meaning}"
    yield Table(caption, ["Metric", f"By {artifacts.voter}", "95 % interval", "By window"], rows)
    yield from filter(None, [site_table(metrics)])
    if prevalences:
        yield predictive_table(artifacts, prevalences)
    subjects = score_figures.subject_table(artifacts).sort_values("own", kind="stable")
    yield Table(
        "Every tested subject, the worst first",
        ["Subject", "Label", "Probability of the true class", "Votes right"],
        [[row.subject, row.label, number(row.own), f"{row.right:.0%}"] for row in subjects.itertuples()],
        texts=2,
        folded=True,
    )


def _statistics(artifacts: RunArtifacts) -> Iterator[Element]:
    table = artifacts.statistics.dropna(subset="t_p")
    if table.empty:
        yield Text("There are no group statistics: no feature varies within the classes.", "note")
        return
    top = table.sort_values("t_p", kind="stable").head(MOST_STATISTICS)
    first, *others = artifacts.contrasted
    names = ["class", "rest"] if others else [first, *(set(artifacts.classes) - {first})]
    tests = {False: "Welch's t and Mann-Whitney", True: "the paired t and Wilcoxon"}
    used = ", or ".join(tests[paired] for paired in sorted(set(table["paired"])))
    caption = (
        f"The {len(top)} smallest p-values of {len(table)} comparisons of subject means, by {used}. q is the "
        f"false discovery rate (Benjamini-Hochberg); it is below 0.05 for {(table['t_q'] < 0.05).sum()} "
        "of the t-tests. Normality is the smaller of the two groups' Anderson-Darling p-values. "
        "The run's group_statistics.csv holds every row."
    )
    caption += " No covariate is regressed out here or in the maps." * bool(artifacts.config["regress"])
    caption += " Both cohorts are pooled here and in the maps." * bool(artifacts.config["test_dataset"])
    normality = top[["normality_p_group", "normality_p_rest"]].min(axis=1)
    rows = [
        [
            row.feature,
            *[row.group] * bool(others),
            *(
                number(mean, ",.0f" if 99.5 <= abs(mean) < 1e7 else "#.3g")
                for mean in (row.mean_group, row.mean_rest)
            ),
            *(number(value, ".2f") for value in (row.effect_size, row.t)),
            *map(p_value, (row.t_p, row.t_q, row.rank_q, normal)),
        ]
        for row, normal in zip(top.itertuples(), normality, strict=True)
    ]
    header = ["Feature", *["Class"] * bool(others), *(f"Mean, {name}" for name in names), effect_name(top)]
    yield Table(caption, [*header, "t", "p", "q", "q, ranks", "Normality"], rows, texts=1 + bool(others))


def _audit(artifacts: RunArtifacts) -> Iterator[Text]:
    if not artifacts.findings:
        yield Text(f"Not audited. `eegplat rerun {artifacts.run.run_id[:8]} audit=true` does it.", "note")
    for finding in sorted(artifacts.findings, key=lambda finding: not finding.alarm):
        check = finding.check.partition("/")[0].replace("_", " ")
        label = f"Alarm: {check}." if finding.alarm else f"{check.capitalize()}."
        yield Text(finding.text, "alarm" if finding.alarm else "plain", label)


def _exclusions(artifacts: RunArtifacts) -> Iterator[Element]:
    provenance = artifacts.provenance
    if excluded := provenance["excluded"]:
        yield Table(
            f"What was excluded ({len(excluded)}).", ["Name", "Reason"], list(excluded.items()), texts=2
        )
    else:
        yield Text("No recording was excluded.")
    if any(provenance["windows_lost"].values()):
        each = listed((f"{share:.1%} of {name}" for name, share in provenance["windows_lost"].items()), 40)
        yield Text(f"Windows lost to gaps, faults and rejection: {each}.")
    if repairs := provenance.get("repairs"):
        rows = [
            [
                name,
                listed((f"{c} ({n})" for c, n in own["channels"].items()), 40),
                own["repaired"],
                own["recordings"],
            ]
            for name, own in repairs.items()
        ]
        header = ["Class", "Channels (times)", "Recordings repaired", "Of"]
        yield Table("Channels that were rebuilt from the others.", header, rows, texts=2)
    for said in provenance["notices"]:
        if not said.startswith("Excluded: "):
            yield Text(f"{said.rstrip('.')}.", label="Notice.")


def _methods(artifacts: RunArtifacts, plugins: Registry) -> Iterator[Element]:
    provenance = artifacts.provenance
    yield Text(methods_paragraph(artifacts, plugins))
    options = sorted(item for item in artifacts.run.params.items() if item[0] not in LOGISTICS)
    yield Table("Every option", ["Option", "Value"], options, texts=2, folded=True)
    versions = [
        ("data digest", provenance["data_digest"]),
        *((name, f"{item['package']} {item['version']}") for name, item in provenance["plugins"].items()),
        *provenance["libraries"].items(),
    ]
    yield Table("Data, plugins and libraries", ["Name", "Version"], versions, texts=2, folded=True)
