"""The tables of docs/results.md: `make results`, with the cohorts in EEGPLAT_TEST_DATA."""

import sys

import eegplat
from tests.benchmarks.anxiety import best_cells, grid
from tests.benchmarks.results_audit import audit, channels
from tests.benchmarks.results_biomarkers import biomarkers
from tests.benchmarks.results_cohorts import cohorts, targets, unfamiliar
from tests.benchmarks.results_common import FOLDERS, path_of, with_interval
from tests.benchmarks.results_networks import networks
from tests.benchmarks.tables import header, row

#: Each study's recipe, and the cohort here that has its disorder.
STUDIES = {
    "ocd_emd": None,
    "schizophrenia_information": "msu_schizophrenia",
    "adhd_poincare": "adhd_children",
    "anxiety_chebyshev": "dasps",
    "bipolar_spectral": None,
}
#: These six were fixed before any was scored. All but the baseline leave the covariances unnormalised.
RAW = "features.covariance.normalise=false"
VARIANTS = {
    "Normalised covariances (`experiment=baseline`)": [],
    "Raw covariances": [RAW],
    "Raw, without the spectrum": [RAW, "features=covariance"],
    "Raw, `C` by nested tuning": [RAW, "tune=true"],
    "Raw, average reference": [RAW, "preprocessing=[fir,reference]"],
    "Raw, connectivity as a third block": [RAW, "features=[covariance,spectrum,connectivity]"],
}
STOCK = {
    "The defaults": [],
    "`mne_features`, `logistic`": ["features=mne_features"],
}


def scored(cohort, study, *overrides):
    """The run's row in a comparison."""
    path = path_of(cohort)
    [job] = eegplat.sweep(
        *overrides, {"dataset.path": path}, dataset=cohort, study=study, jobs=-1
    ).itertuples()
    if job.status == "failed":
        sys.exit(job.error)
    return eegplat.compare(job.run_id).runs.iloc[0]


def studies():
    header(
        "Recipe",
        "Cohort",
        "Subjects",
        "Window split",
        "Subject split",
        "Majority",
        "Headline (95 % interval)",
    )
    for recipe in STUDIES:
        for cohort in FOLDERS:
            # A DASPS trial lasts 15 s.
            options = [
                f"experiment={recipe}",
                *["window.seconds=15"] * ((recipe, cohort) == ("ocd_emd", "dasps")),
            ]
            honest, leaky = (
                scored(cohort, "studies", *options, *split) for split in ([], ["protocol=window_kfold"])
            )
            windows = leaky["window/accuracy"], honest["window/accuracy"], honest["window/majority"]
            row(f"`{recipe}`", cohort, honest["n_subjects"], *windows, with_interval(honest))


def published():
    header("Recipe", "Cohort", "Window accuracy", "Majority", "Leaky")
    for recipe, cohort in STUDIES.items():
        if cohort:
            run = scored(cohort, "published", f"experiment={recipe}_published")
            row(f"`{recipe}_published`", cohort, run["window/accuracy"], run["window/majority"], run["leaky"])


def anxiety():
    cells = grid(path_of("dasps"))
    print_anxiety(cells)


def print_anxiety(cells):
    """In percent. The second table is the best fold of the first one's runs."""
    best, majority = best_cells(cells), 100 * cells.groupby("target", sort=False)["majority"].first()
    for form in ("{0.accuracy_mean:.1%} ± {0.accuracy_std:.1%}", "{0.accuracy_max:.1%}"):
        header("Table", "Measure", "Classifier", *majority.index)
        measure = best["measure"].where(best["table"] < 3, "best")
        for names, found in best.groupby(["table", measure, "classifier"]):
            row(*names, *(form.format(cell).replace("%", "") for cell in found.itertuples()))
        row("Majority", "", "", *(f"{share:.1f}" for share in majority))


def baseline():
    header("Pipeline", "MSU", "ADHD")
    pipelines = {name: ["experiment=baseline", *changes] for name, changes in VARIANTS.items()} | STOCK
    for name, options in pipelines.items():
        runs = [
            scored(cohort, "baseline", *options, "protocol.repeats=3")
            for cohort in ("msu_schizophrenia", "adhd_children")
        ]
        row(name, *map(with_interval, runs))


if __name__ == "__main__":
    for table in (
        baseline,
        studies,
        published,
        anxiety,
        audit,
        channels,
        networks,
        biomarkers,
        cohorts,
        unfamiliar,
        targets,
    ):
        if table.__name__ in (sys.argv[1:] or [table.__name__]):
            table()
