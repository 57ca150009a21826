"""On simulated files in the published layout."""

import numpy as np
import pytest

import eegplat
from eegplat.configuration.composition import compose_one
from eegplat_plugins.datasets.ocd_flankers import OcdFlankers
from tests.recordings import writers


def test_scores_give_the_labels_and_processing_is_a_covariate(tmp_path):
    data = writers.signal(channels=5)
    for name in ("901flankers", "901flankers_ready", "902flankers_ready", "903flankers"):
        file = tmp_path / f"OCI Flankers/EEG Data/{name}.cnt"
        writers.neuroscan(file, 32, data, ["FP1", "FCZ", "HEOG", "VEOG", "EKG"], claimed=-5)
    people = [
        ["ID", "OCI", "Sex", "Age", "BDI", "OCI"],
        [901, 20, 1, 19, 3, 99],
        [902, 21, 2, 18, 9, 0],
        [],
        ["mean", 20.5],
    ]
    writers.xlsx(tmp_path / "OCI Flankers/Info.xlsx", ALL=[["ID", "OCI"], [901, 50]], SELECT=people)
    plugin = OcdFlankers(tmp_path)
    cohort = plugin.cohort()
    assert [(e.subject, e.label, e.covariates["processed"]) for e in cohort.entries] == [
        ("901", "low", "no"),
        ("902", "high", "yes"),
    ]
    assert cohort.entries[1].covariates == {"processed": "yes", "Sex": 2, "Age": 18, "BDI": 9}
    assert (cohort.positive, set(cohort.excluded), cohort.problems) == (
        "high",
        {"903", "901flankers_ready.cnt"},
        [],
    )
    recording = plugin.load(cohort.entries[0])
    assert (recording.channels, recording.line_freq, len(recording.eog)) == (("Fp1", "FCz"), 60, 2)
    np.testing.assert_allclose(recording.data, data[:2], rtol=1e-6)


def test_a_subset_is_chosen_by_id_or_by_processing(tmp_path):
    for name in ("901flankers", "902flankers_ready", "903flankers", "904flankers"):
        (tmp_path / f"{name}.cnt").touch()
    writers.xlsx(tmp_path / "Info.xlsx", SELECT=[["ID", "OCI"], [901, 5], [902, 30], [903, 40], [904, 6]])

    def kept(**options):
        cohort = OcdFlankers(tmp_path, **options).cohort()
        return [entry.subject for entry in cohort.entries], dict(cohort.excluded)

    assert kept(subjects=("901", "902", "903"), exclude=("902",)) == (
        ["901", "903"],
        {"902": "in dataset.exclude", "904": "not in dataset.subjects"},
    )
    assert kept(processed=False) == (["901", "903", "904"], {"902": "dataset.processed is false"})
    with pytest.raises(eegplat.UserError, match=r"subjects has 999, .* ids there are 901, 902"):
        kept(subjects=("999",))
    with pytest.raises(eegplat.UserError, match="leave no one"):
        kept(subjects=("901",), processed=True)


def test_ids_may_be_typed_as_numbers():
    typed = ["dataset=ocd_flankers", "dataset.path=.", "dataset.subjects=[901,902]", "dataset.exclude=902"]
    plugin = compose_one(typed).settings().dataset.plugin
    assert (plugin.subjects, plugin.exclude) == (("901", "902"), ("902",))
