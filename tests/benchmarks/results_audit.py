"""The tables of docs/results.md on what the classifiers learn: `make results ONLY="audit channels"`."""

import numpy as np
from scipy.signal import welch
from sklearn.metrics import roc_auc_score

import eegplat
from eegplat_plugins.datasets.msu_schizophrenia import MsuSchizophrenia
from tests.benchmarks.results_common import path_of, run_on, with_interval
from tests.benchmarks.tables import header, row

MSU, REPEATS = "msu_schizophrenia", "protocol.repeats=3"
RECIPES = {"`baseline`": ["experiment=baseline"], "The defaults": []}


def audit():
    header("Cohort", "Pipeline", "Confound", "Its AUC", "Score", "Among those alike", "p", "Follows it, p")
    for cohort, confounds in {"adhd_children": ["mains_power", "duration"], MSU: ["mains_power"]}.items():
        for pipeline, options in RECIPES.items():
            result = run_on(cohort, *options, REPEATS, "audit=true", "permutations=0")
            for name in confounds:
                own = {
                    key.removeprefix("audit/").removesuffix(f"/{name}"): value
                    for key, value in result.metrics.items()
                }
                scores = [with_interval(own, key) for key in ("confound", "confound_matched")]
                tests = [f"{own[key]:.2g}" for key in ("confound_matched_p", "confound_followed_p")]
                row(cohort, pipeline, f"`{name}`", scores[0], f"{result.score:.3f}", scores[1], *tests)
    print(*(finding.text for finding in run_on("adhd_children", "audit=true", "jobs=-1").audit), sep="\n")


def channels():
    header("Channel", "Alone", "p against F4", "Rebuilt from the others", "The baseline loses")
    whole = run_on(MSU, "experiment=baseline", REPEATS, "reliance=true").metrics
    runs = {}
    for name in ("F4", "F3", "F8", "C4", "P8"):
        alone = [REPEATS, "selector=pick", f"selector.pick.places={name}"]
        repair = {"preprocessing.interpolate.always": [name], "preprocessing.interpolate.find": []}
        runs[name], rebuilt = (
            run_on(MSU, *alone),
            run_on(MSU, *alone, "preprocessing=[fir,interpolate]", repair),
        )
        tests = eegplat.compare(runs["F4"].run_id, runs[name].run_id).pairs["p"]
        cells = with_interval(runs[name].metrics), "".join(f"{p:.2g}" for p in tests), f"{rebuilt.score:.3f}"
        row(name, *cells, f"{whole[f'reliance/channel/{name}']:.3f}")
    print({key: round(value, 3) for key, value in whole.items() if key.startswith("reliance/")})
    _against_neighbours()


def _against_neighbours():
    """A gain or a contact that differs between the classes moves a channel against its twin in every band."""
    dataset = MsuSchizophrenia(path_of(MSU))
    entries = dataset.cohort().entries
    recordings, ill = [dataset.load(e) for e in entries], [e.label != "control" for e in entries]
    bands = [(1, 4), (4, 8), (8, 13), (13, 30), (30, 40), (40, 60)]
    header("Power of", *(f"{low}-{high} Hz" for low, high in bands))
    for pair in (("F4", "F3"), ("P8", "P7")):
        freqs, power = welch(np.array([each.pick(pair).data for each in recordings]), 128, nperseg=256)
        within = [power[..., (freqs >= low) & (freqs < high)].sum(axis=-1) for low, high in bands]
        row(" over ".join(pair), *(f"{roc_auc_score(ill, np.divide(*own.T)):.2f}" for own in within))
    header("Correlation of", "Controls", "Patients", "AUC")
    for pair in (("F4", "F8"), ("F4", "C4"), ("P8", "T8"), ("P7", "T7")):
        found = np.array([np.corrcoef(each.pick(pair).data)[0, 1] for each in recordings])
        medians = (f"{np.median(found[np.equal(ill, side)]):.2f}" for side in (False, True))
        row(" with ".join(pair), *medians, f"{roc_auc_score(ill, found):.2f}")
