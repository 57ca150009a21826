"""The page of `eegplat inspect --output`."""

import re
from html import unescape
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import eegplat
from eegplat.reporting import signal_report
from tests.browser import chromium
from tests.simulated import CHANNELS, simulated_signal, write_edf, write_lab

pytestmark = pytest.mark.usefixtures("store")
LAB = ["dataset=folder", "dataset.path=lab"]


def words(file="page.html"):
    return unescape(re.sub(r"<[^>]*>", " ", Path(file).read_text("utf-8")))


@pytest.fixture
def figures(monkeypatch):
    """The figures by name. They are not rendered, which takes most of the time."""
    drawn = {}

    def picture(name, caption, figure, **_):
        drawn[name] = figure
        return signal_report.Text(caption)

    monkeypatch.setattr(signal_report, "picture", picture)
    return drawn


def test_planted_faults_stand_out_and_are_drawn_where_they_are(figures):
    rng, time = np.random.default_rng(0), np.arange(1280) / 128
    for number in range(12):
        label = ("control", "patient")[number % 2]
        signal = 10 * rng.normal(size=(4, 1280)) + 8 * np.sin(2 * np.pi * (10, 6)[number % 2] * time)
        if number == 2:
            signal *= 20
        if number == 5:
            signal[2] *= 8
        if number == 7:
            signal[1, :384] = 0
        write_edf(Path("lab", label, f"s{number:02}.edf"), signal)
    eegplat.inspect(LAB, output="page.html")

    assert "Recordings that stand out: 3 of 12" in words()
    assert re.search(r"s02\S*: amplitude (19|20)\S* times the cohort's", words())
    assert re.search(r"s05\S*: O1 at [78]\S* times its usual size", words())
    assert re.search(r"s07\S*: F4 lost 30% of its time \(3 s of 10 s\)", words())
    assert "divided by the recording's level" in words()
    named = figures["channels"].axes[0].get_yticklabels()
    assert [re.search(r"s\d+", own.get_text())[0] for own in named if own.get_weight() == "bold"] == [
        "s02",
        "s05",
        "s07",
    ]
    assert "typical of control" in words() and "typical of patient" in words()
    peaks = {
        line.get_label(): line.get_xdata()[line.get_ydata().argmax()]
        for line in figures["spectra"].axes[0].lines
    }
    assert peaks == {"control (6)": 10, "patient (6)": 6}
    amplitude, lost = (ax.images[0].get_array() for ax in figures["channels"].axes[:2])
    assert amplitude.shape == (12, len(CHANNELS))
    assert np.ma.median(amplitude[0]) == pytest.approx(np.hypot(10, 8 / 2**0.5), rel=0.1)
    assert np.argwhere(lost > 0).tolist() == [[9, 1]]  # the fourth patient, after six controls
    assert lost[9, 1] == pytest.approx(3)
    assert f"for a recording of this level ({amplitude[8, 2]:.3g} µV against" in words()


def test_a_cohort_with_no_labels_and_a_problem_is_still_drawn(figures, cli):
    write_lab(Path("lab"), 3, classes=["."])
    write_edf(Path("lab/s3.edf"), simulated_signal(3, sfreq=256), sfreq=256)
    status = cli("inspect --output page.html", *LAB).status
    assert status == 2 and "Stops a run." in words() and "256" in words() and "(no label)" in words()
    assert {"spectra", "channels"} <= set(figures)


def test_a_table_has_its_columns_and_no_figure(figures):
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(10, 2)), columns=["alpha", "theta"])
    table.assign(subject=range(10), label=["a", "b"] * 5).to_csv("table.csv", index=False)
    eegplat.inspect("dataset=table", "dataset.path=table.csv", output="page.html")
    assert not figures and "The 2 columns taken as features" in words() and "theta" in words()


def test_another_kind_of_file_is_refused_before_anything_is_read(cli):
    status, _, error = cli("inspect --output page.pdf dataset=folder dataset.path=nowhere")
    assert status == 2 and ".html" in error and "nowhere" not in error


def test_the_page_shows_in_a_browser_and_requests_nothing(cli):
    write_lab(Path("lab"), classes=["<i>control", "patient"])
    assert cli("inspect --output page.html", *LAB).status == 0
    address, requests = Path("page.html").resolve().as_uri(), []
    with chromium() as browser:
        page = browser.new_context(offline=True, viewport={"width": 800, "height": 900}).new_page()
        page.on("request", lambda request: requests.append(request.url))
        page.goto(address)
        widths = page.evaluate("[...document.images].map(image => image.naturalWidth)")
        assert len(widths) >= 5 and min(widths) > 100
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
        assert page.locator("script, i").count() == 0 and "<i>control" in page.locator("body").inner_text()
    assert [url for url in requests if not url.startswith("data:")] == [address]
