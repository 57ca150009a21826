import re
import shutil
import struct
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from sklearn.metrics import confusion_matrix

import eegplat
from eegplat.recordings.electrodes import Electrodes
from eegplat.registry.discovery import registry
from eegplat.reporting.channel_scores import place_scores
from eegplat.reporting.figures import drawing
from eegplat.reporting.figures import scores as score_figures
from eegplat.reporting.figures.fold_diagnostics import learning
from eegplat.reporting.figures.heads import Head
from eegplat.reporting.figures.subgroup_topomaps import cohort_means
from eegplat.reporting.methods import methods_paragraph
from eegplat.reporting.run_report import run_figure
from tests.browser import chromium
from tests.reporting.layout import faults_of
from tests.reporting.pages import evidence_of, names, table, words

LABELS = ["<b>x</b>", "=1+1 $\\frac{a$", "بیمار دوقطبی"]
SIMULATED = {"dataset.subjects": 10, "dataset.seconds": 8, "preprocessing": "channels"}
CHANNELS = ["Fp1", "Fp2", "F3", "F4", "C3", "C4", "O1", "O2"]


@pytest.fixture
def figures(monkeypatch):
    """Collects the figures instead of rendering them, which is most of a report's time."""
    made = []
    monkeypatch.setattr(ConstrainedLayoutEngine, "execute", lambda *_: None)
    monkeypatch.setattr("eegplat.reporting.channel_scores.REPEATS", 1)
    monkeypatch.setattr(Figure, "savefig", lambda *_, **__: None)
    drawn = drawing._Drawing
    monkeypatch.setattr(
        drawing, "_Drawing", lambda name, figure, dpi: made.append(figure) or drawn(name, figure, dpi)
    )
    monkeypatch.setattr(drawing, "_thin_out", lambda _: None)
    return made


@pytest.fixture(scope="module")
def study(_empty_store, tmp_path_factory):
    """Three runs on a table with awkward labels and one on simulated signals, with two reports in full."""
    folder = tmp_path_factory.mktemp("report")
    store = shutil.copytree(_empty_store, folder / "store")
    columns = [f"power/{channel}/$a_$" for channel in reversed(CHANNELS)] + ["sync/F3-F4/plv"]
    data = table(folder, columns, LABELS, 15) | {"store": store, "study": "<i>trial</i>"}
    tuned = {"selector": "ttest", "tune": True, "grid.classifier.C": [0.1, 1.0], "protocol.folds": 3}
    run = eegplat.run(data, tuned, learning_curve=True)
    eegplat.run(data, classifier="dummy")
    leaky = eegplat.run(data, protocol="window_kfold", audit=True, permutations=0)
    simulated = eegplat.run(
        SIMULATED,
        {"preprocessing.channels.keep": CHANNELS[:3], "features": "chebyshev"},
        store=store,
        study=data["study"],
    )
    page = eegplat.report(run.run_id, output=folder / "run.html", store=store)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(drawing, "PRINT_DPI", 30)
        overview = eegplat.report(study=data["study"], output=folder / "study.html", store=store)
    return SimpleNamespace(
        store=store, run=run, leaky=leaky, simulated=simulated, page=page, overview=overview
    )


def test_both_reports_show_in_a_browser_and_request_nothing(study):
    with chromium() as browser:
        context = browser.new_context(offline=True, viewport={"width": 800, "height": 900})
        requests, complaints = [], []
        context.on("request", lambda request: requests.append(request.url))
        # A request that the page's own policy stops shows only on the console.
        context.on("console", lambda message: complaints.append(message.text))
        page = context.new_page()
        for file in (study.page, study.overview):
            page.goto(file.as_uri())
            assert page.locator("h2").first.inner_text() == "Verdict"
            widths = page.evaluate("[...document.images].map(image => image.naturalWidth)")
            assert len(widths) == len(names(file)) > 8
            assert min(widths) > 100
            assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
            assert page.locator("script, i, b:text-is('x'), a:not([href^='#'])").count() == 0
            shown = page.locator("body").inner_text()
            assert all(label in shown for label in [*LABELS, "<i>trial</i>"])
    sent = [url for url in requests if not url.startswith("data:")]
    assert sent == [study.page.as_uri(), study.overview.as_uri()]
    assert complaints == []


@pytest.mark.slow
def test_print_shows_folded_tables_at_a_legible_size_and_links_scroll_in_a_sandbox(study):
    with chromium() as browser:
        page = browser.new_page(viewport={"width": 800, "height": 600})
        page.goto(study.page.as_uri())
        folded = page.locator(".folded table")
        assert folded.count() >= 4 and not any(table.is_visible() for table in folded.all())
        page.locator("summary").first.click()
        assert folded.first.is_visible()
        page.emulate_media(media="print")
        page.set_viewport_size({"width": 688, "height": 1000})  # the text of an A4 page
        assert all(table.is_visible() for table in folded.all())
        sizes = "[...document.querySelectorAll('p, td')].map(e => parseFloat(getComputedStyle(e).fontSize))"
        assert min(page.evaluate(sizes)) * 0.75 >= 9
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
        page = browser.new_page()
        page.set_content('<iframe sandbox="allow-scripts" style="width: 600px; height: 500px"></iframe>')
        blob = "URL.createObjectURL(new Blob([text], {type: 'text/html'}))"
        show = f"text => document.querySelector('iframe').src = {blob}"
        page.evaluate(show, study.page.read_text("utf-8"))  # as MLflow's Artifacts tab does
        frame = page.frame_locator("iframe")
        frame.locator("nav").get_by_text("Scalp maps").click()
        assert (
            abs(frame.locator("h2", has_text="Scalp maps").evaluate("e => e.getBoundingClientRect().top"))
            < 40
        )


def test_a_figure_is_returned_by_name_and_a_wrong_name_lists_the_others(study):
    artifacts = evidence_of(study.run)
    figure = run_figure(artifacts, "roc", registry())
    assert figure.axes[0].get_ylabel() == "Sensitivity" and not faults_of(figure)
    with pytest.raises(eegplat.UserError, match=r"Did you mean 'roc'\? Available: calibration, confusion"):
        run_figure(evidence_of(study.leaky), "rok", registry())


@pytest.mark.parametrize(
    "released", sorted(Path(__file__).parents[1].glob("tracking/store_*")), ids=lambda p: p.name
)
def test_the_runs_of_a_released_store_are_reported(released, figures, tmp_path):
    store = shutil.copytree(released, tmp_path / "store")
    file = eegplat.report("latest", output=tmp_path / "r.html", store=store, prevalence=0.1)
    assert {"roc", "decision_curve"} <= set(names(file))
    for phrase in (
        "Scored ",
        "The classifier was",
        "The items that this run answers",
    ):
        assert phrase in words(file)
    is_older = released.name in ("store_format_1", "store_release_0_2_0")
    assert ("did not store its covariates" in words(file)) == is_older


def test_a_run_report_has_every_figure_and_logs_each_for_print(study):
    assert names(study.page) == [
        *("confusion", "roc", "calibration", "fold_scores", "subject_scores"),
        *("selection", "selection_by_place", "ranking", "learning_curve"),
        *("scalp_differences", "scalp_means", "scalp_scores", "scalp_pairs"),
    ]
    run = evidence_of(study.run).run
    logged = {item.path for item in run.store.client.list_artifacts(run.run_id, "figures")}
    assert logged == {f"figures/{name}.{kind}" for name in names(study.page) for kind in ("png", "svg")}
    assert struct.unpack(">I", run.read("figures/roc.png")[16:20]) == (300 * score_figures.SIDE,)
    text = words(study.page)
    assert f"Balanced accuracy {study.run.score:.3f}" in text
    assert re.search(r"classifier\.C[\d.]+ \(\d of 3\)", text)
    assert set(evidence_of(study.run).statistics["group"]) == set(LABELS)
    assert "\u2068بیمار دوقطبی\u2069" in study.page.read_text("utf-8")


def test_a_study_report_ranks_honest_runs_and_marks_leaky_ones(study):
    text = words(study.overview)
    assert "best of 2 honest runs" in text
    assert "differs from 1 of 1 other run" in text
    assert f"leaky{study.leaky.run_id[:8]}" in text
    assert study.leaky.run_id[:8] not in text.partition("Each test compares")[2]
    assert f"eegplat report {study.run.run_id[:8]}" in text
    assert "Scores on simulated data say nothing" in text
    drawn = evidence_of(study.run).run.read("study_figures/methods_by_cohort.svg").decode()
    assert f"{study.leaky.score:.2f} leaky" in drawn
    assert "Includes simulated data" in drawn


def test_leaks_and_alarms_are_in_the_verdict_and_on_the_figures(study, figures, tmp_path):
    file = eegplat.report(study.leaky.run_id, output=tmp_path / "r.html", store=study.store)
    verdict = file.read_text("utf-8").split("<section")[1]
    assert re.findall(r'class="alarm"><strong>(.*?)<', verdict) == ["LEAKY:"]
    assert "No. The split leaks." in verdict and "Audit: 1 alarm." in verdict
    assert all(finding.text in words(file) for finding in study.leaky.audit)
    assert all(figure.texts[-1].get_text() == "LEAKY split" for figure in figures[:5])


def test_the_latest_run_is_the_default_and_simulated_data_is_called_so(study, figures, cli, tmp_path):
    answer = cli("report --output", tmp_path / "new folder" / "r.html", "--store", study.store)
    assert answer.status == 0
    assert f"the latest run: {study.simulated.name}" in answer.err
    file = tmp_path / "new folder" / "r.html"
    assert "These data are simulated" in words(file)
    assert "features_chebyshev_1" in names(file)
    assert [figure.texts[-1].get_text() for figure in figures] == ["Simulated data"] * len(names(file))


def test_a_store_that_cannot_be_written_still_gives_a_report(figures, store, cli, tmp_path):
    result = eegplat.run(table(tmp_path, ["a", "b"]))
    (store / "artifacts" / result.run_id / "artifacts" / "figures").touch()  # unlike a mode, this stops root
    answer = cli("report latest output=r.html", f"store={store}")
    assert answer.status == 0
    assert "could not be logged" in answer.err
    assert "confusion" in names(tmp_path / "r.html")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("latest", "Name the file"),
        ("--output r.pdf", "must be a .html"),
        ("a b --output r.html", "Name one run"),
        ("nothing --output r.html", "no run 'nothing'"),
        ("--study trial --output r.html", "Unknown study"),
        ("latest --study trial --output r.html", "not both"),
        ("latest --subgroup agee --output r.html", "Did you mean 'age'?"),
        ("--study trial --subgroup age --output r.html", "the report of one run"),
    ],
)
def test_a_mistake_gets_one_message(study, cli, arguments, message):
    answer = cli(f"report {arguments} --store", study.store)
    assert (answer.status, answer.out) == (2, "")
    assert message in answer.err


@pytest.mark.parametrize(
    ("options", "phrase"),
    [
        ({"protocol": "leave_one_subject_out"}, "leaving out each subject in turn"),
        ({"protocol": "subject_holdout", "protocol.repeats": 2}, "30 % of the subjects, repeated 2 times"),
        ({"protocol": "leave_one_site_out"}, "the subjects of each site in turn"),
        ({"protocol": "window_holdout"}, "were on both sides of a split"),
        ({"test_dataset": "table", "test_dataset.path": "table.csv"}, "testing on the second"),
    ],
)
def test_figures_agree_with_the_logged_scores_under_every_protocol(store, figures, tmp_path, options, phrase):
    data = table(tmp_path, ["signal", "noise"])
    noisy = pd.read_csv("table.csv").drop(columns="signal")
    noisy.to_csv("table.csv", index=False)
    result = eegplat.run(data, options)
    artifacts = evidence_of(result)
    for name in ("confusion", "roc", "calibration", "fold_scores", "subject_scores"):
        getattr(score_figures, name)(artifacts)
    votes = result.predictions.groupby(["repeat", "subject", "label"])["p_patient"].mean().reset_index()
    counts = confusion_matrix(votes["label"] == "patient", votes["p_patient"] > 0.5) / artifacts.repeats
    assert [float(text.get_text().split()[0]) for text in figures[0].axes[0].texts] == list(counts.flat)
    [legend] = figures[1].axes[0].get_legend().get_texts()
    assert legend.get_text() == f"patient: AUC {result.metrics['subject/roc_auc']:.2f}"
    assert phrase in methods_paragraph(artifacts, registry())


@pytest.mark.parametrize(
    ("columns", "drawn", "reasons"),
    [
        (["first", "second"], [], ["the columns are not named"]),
        (["p/E1/a", "p/frontal/a"], ["place_scores"], ["of E1: no 10-05 position", "in regions (frontal)"]),
        (
            ["c/F3-F4/plv", "c/T3-T4/plv"],
            ["scalp_scores", "scalp_pairs"],
            ["all pairs that hold one channel"],
        ),
    ],
)
def test_varying_labels_and_places_without_a_position(store, figures, tmp_path, columns, drawn, reasons):
    file = eegplat.report(eegplat.run(table(tmp_path, columns, vary=True)).run_id, output="r.html")
    assert names(file)[5:] == drawn
    assert all(phrase in words(file) for phrase in [*reasons, "Counts of recordings", "Cohen's dz"])


def test_a_place_is_scored_on_subjects_that_it_was_not_fitted_on(store, tmp_path):
    noise = [f"p/Cz/{index}" for index in range(100)]
    artifacts = evidence_of(eegplat.run(table(tmp_path, ["p/O1/a", *noise], subjects=40)))
    scores, folds = place_scores(artifacts, {"O1": ["p/O1/a"], "Cz": noise})
    assert (scores["O1"], folds) == (1, 5)
    assert scores["Cz"] < 0.7  # fitted on all 40 subjects, 100 columns of noise would score 1


def test_copies_count_as_one_subject_in_the_scores_of_places(store, tmp_path):
    data = table(tmp_path, ["p/O1/a", "p/O2/a"], subjects=8, copies=1)
    artifacts = evidence_of(eegplat.run(data, {"protocol.folds": 2}))
    assert place_scores(artifacts, {"O1": ["p/O1/a"]})[1] == 3


def test_the_nose_is_up_and_the_left_ear_is_on_the_left():
    found = list(Head.of(Electrodes(["Fpz", "T7", "Cz"])).positions.values())
    np.testing.assert_allclose(found, [[0, 72 / 81], [-72 / 81, 0], [0, 0]], atol=0.01)


def test_a_numbered_cap_is_drawn_by_its_montage_or_not_at_all():
    cap = [f"{bank}{number}" for bank in "ABCD" for number in range(1, 33)]
    assert not Head.of(Electrodes(cap).only(["C3", "A19"])).positions
    positions = Head.of(Electrodes(cap, "biosemi128")).positions
    assert positions["C3"][0] > 0 < positions["C3"][1]  # right frontal, far from the site called C3
    assert len(positions) == 128 and np.hypot(*np.transpose(list(positions.values()))).max() < 1


def test_many_holdouts_give_a_histogram_a_curve_and_every_features_frequency(store, figures, tmp_path):
    data = table(tmp_path, [f"power/{place}/{band}" for place in ("F3", "F4") for band in "ab"])
    result = eegplat.run(data, "protocol.repeats=10", protocol="window_holdout", selector="sfs")
    artifacts = evidence_of(result)
    artifacts.choices["folds"][0]["selected"].append("power/F4/b")
    drawn = [block for block in learning(artifacts) if hasattr(block, "name")]
    axes = {block.name: figure.axes[0] for block, figure in zip(drawn, figures, strict=True)}
    assert sum(bar.get_height() for bar in axes["repeat_accuracy"].patches) == 10
    assert f"{artifacts.run.metrics['repeat/window_accuracy_mean']:.3f} ±" in drawn[0].caption
    np.testing.assert_allclose(axes["selection_by_place"].images[0].get_array(), [[1, 0], [0, 0.1]])
    first = [fold["score_curve"][0] for fold in artifacts.choices["folds"]]
    assert axes["selection_curve"].lines[-1].get_ydata()[0] == pytest.approx(np.mean(first))


def test_a_ranking_lists_every_feature(store, figures, tmp_path):
    data = table(tmp_path, [f"power/F3/{band}" for band in "abc"])
    result = eegplat.run(data, "selector.sfs.rank=true", "protocol.folds=2", selector="sfs")
    *_, ranks = learning(evidence_of(result))
    assert len(ranks.rows) == 3 and ranks.rows[0] == ["power/F3/a", "1", "1", "1"]


def test_parts_of_a_cohort_are_mapped_side_by_side_on_one_scale(store, figures, tmp_path):
    data = table(tmp_path, [f"basin/{channel}/area" for channel in ("F3", "F4", "O1")])
    parts = {
        f"site {site}": evidence_of(eegplat.run(data, f"dataset.where={{site:{site}}}", "protocol.folds=2"))
        for site in (0, 1)
    }
    [_] = cohort_means({name: part.run for name, part in parts.items()})
    *maps, bar = figures[0].axes
    assert [ax.get_title() for ax in maps] == ["control", "patient"] * 2
    assert [ax.get_ylabel() for ax in maps[::2]] == list(parts)
    means = np.array([part.means.groupby(level="label").mean() for part in parts.values()])
    assert bar.get_ylim() == pytest.approx((means.min(), means.max()))


def test_loss_curves_show_each_fold_and_the_final_model(store, figures, tmp_path):
    network = {"classifier": "sklearn", "classifier.estimator": "sklearn.neural_network.MLPClassifier"}
    result = eegplat.run(table(tmp_path, ["a", "b"]), network, {"classifier.params": {"max_iter": 5}})
    artifacts = evidence_of(result)
    assert [picture.name for picture in learning(artifacts)] == ["loss"]
    *folds, final = figures[0].axes[0].lines
    assert len(folds) == 5
    assert list(final.get_ydata()) == list(artifacts.run.history("loss/training").values())
