"""The resting measures: their scores (`make results ONLY=biomarkers`), and what they give on noise."""

import numpy as np

import eegplat
from eegplat_plugins.features._bands import CLASSIC
from eegplat_plugins.features.alpha_peak import AlphaPeak
from eegplat_plugins.features.envelope import Envelope
from eegplat_plugins.features.graph import Graph
from tests.benchmarks.results_common import path_of, with_interval
from tests.benchmarks.tables import header, row
from tests.plugins.waves import ending_in, noise, of_whole, recording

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


def on_noise():
    """The table of docs/methods/biomarkers.md: 200 channels of white noise, and 20 of them for the graph."""
    header("Length", "Channels with an alpha peak", *(f"DFA, {band}" for band in CLASSIC), "wPLI, alpha")
    for seconds in (60, 300):
        signal = recording(noise(200, 128 * seconds), channels=tuple(f"E{n}" for n in range(200)))
        peaks = np.isfinite(ending_in("height", of_whole(AlphaPeak(), signal))).mean()
        found = of_whole(Envelope(("dfa",)), signal)
        exponents = [ending_in(f"{band}_dfa", found) for band in CLASSIC]
        index = of_whole(Graph(), signal.pick(signal.channels[:20]))["all/alpha_connectivity"]
        row(
            f"{seconds} s",
            f"{100 * peaks:g} %",
            *(f"{e.mean():.2f} ± {e.std():.2f}" for e in exponents),
            index,
        )


if __name__ == "__main__":
    on_noise()
