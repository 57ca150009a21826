"""The table of docs/results.md on the resting measures: `make results ONLY=biomarkers`."""

import eegplat
from tests.benchmarks.results_common import path_of, with_interval
from tests.benchmarks.tables import header, row

METHODS = {
    "baseline": ["experiment=baseline"],
    "`alpha_peak`": ["features=alpha_peak"],
    "`envelope`, DFA": ["features=envelope", "features.envelope.measures=dfa"],
    "`envelope`, correlation": ["features=envelope", "features.envelope.measures=correlation"],
    "`graph`": ["features=graph"],
    "`microstates`": ["features=microstates"],
}


def cohorts():
    budapest = path_of("dasps").parent / "budapest-schizophrenia"
    return {
        "MSU": {"dataset": "msu_schizophrenia", "dataset.path": path_of("msu_schizophrenia")},
        "ADHD": {"dataset": "adhd_children", "dataset.path": path_of("adhd_children")},
        "Budapest": {
            "dataset": "folder",
            "dataset.path": budapest,
            "dataset.labels": budapest / "people.csv",
        },
    }


def score(cohort, options):
    try:
        result = eegplat.run(*options, "protocol.repeats=3", cohort, study="biomarkers")
    except eegplat.UserError as error:
        if "Every recording is too short" not in str(error):
            raise
        return "too short"
    return with_interval(result.metrics)


def biomarkers():
    header("Features", *cohorts())
    for method, options in METHODS.items():
        row(method, *(score(cohort, options) for cohort in cohorts().values()))


if __name__ == "__main__":
    biomarkers()
