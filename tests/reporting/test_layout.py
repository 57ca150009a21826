"""Every figure of a run, a study and `inspect`, with 16, 19 and 64 channels: no label overlaps or is cut."""

import mne
import numpy as np
import pytest

import eegplat
from eegplat.registry.discovery import registry
from eegplat.reporting.figures.drawing import house_style
from eegplat.reporting.figures.plugins import plugin_figures
from eegplat.reporting.page import Page, Picture
from tests.reporting.layout import faults_by_figure
from tests.reporting.pages import evidence_of
from tests.simulated import write_edf

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("store")]


def dense_cohort(folder):
    """Simulated noise on 64 channels. Patients have more alpha at the back, and three files are faulty."""
    channels = mne.channels.make_standard_montage("biosemi64").ch_names
    rng, alpha = np.random.default_rng(0), np.sin(2 * np.pi * 10 * np.arange(1024) / 128)
    at_the_back = np.array([name[0] in "PO" for name in channels])[:, None]
    for number in range(40):
        signal = 10 * rng.normal(size=(64, 1024)) * rng.uniform(0.7, 1.3, (64, 1))
        signal += (4 + 4 * (number % 2) * at_the_back) * rng.uniform(0.5, 1.5) * alpha
        signal[number] *= 8 if number in (2, 4, 7) else 1
        write_edf(
            folder / ("control", "patient")[number % 2] / f"simulated{number:02}.edf", signal, 128, channels
        )
    return {"dataset": "folder", "dataset.path": folder}


def cohort_with(channels, request, folder):
    if channels == 64:
        return dense_cohort(folder / "simulated")
    data = request.getfixturevalue("real_data")
    if channels == 16:
        return {"dataset": "msu_schizophrenia", "dataset.path": data / "msu-schizophrenia"}
    lab = data / "budapest-schizophrenia"
    return {"dataset": "folder", "dataset.path": lab, "dataset.labels": lab / "people.csv"}


@pytest.mark.parametrize("channels", [16, 19, 64])
def test_no_label_overlaps_or_is_cut(channels, request, tmp_path, monkeypatch):
    faults, html = {}, Page.html
    monkeypatch.setattr(
        Page,
        "html",
        lambda page: faults.update({page.title: faults_by_figure(page.pictures())}) or html(page),
    )
    data = cohort_with(channels, request, tmp_path)
    run = eegplat.run(
        data, "features=[spectrum,asymmetry]", selector="ttest", learning_curve=True, reliance=channels != 64
    )
    eegplat.run(data, classifier="lda")
    eegplat.report(run.run_id, output="run.html", prevalence=0.05)
    eegplat.report(study="default", output="study.html")
    eegplat.inspect(data, output="inspect.html")
    assert list(faults.values()) == [{}, {}, {}]


@pytest.mark.parametrize("features", ["poincare", "chebyshev", "emd_asymmetry"])
def test_no_label_of_a_plugins_figure_overlaps_or_is_cut(features):
    result = eegplat.run("dataset.subjects=4", "dataset.seconds=8", "protocol.folds=2", features=features)
    with house_style():
        pictures = [
            own for own in plugin_figures(evidence_of(result), registry()) if isinstance(own, Picture)
        ]
    assert pictures and faults_by_figure(pictures) == {}
