"""MLflow's pages in a real browser, on a screen of 1280 x 800."""

import re
import shutil
import signal
import subprocess
import time
from contextlib import contextmanager
from urllib.parse import quote

import psutil
import pytest

import eegplat
from eegplat.tracking.runs import finished_runs
from eegplat.tracking.store import Store
from tests.browser import chromium
from tests.processes import EEGPLAT, free_port, listens, running, wait_until
from tests.simulated import SMALL

WIDTH = 1280
NAME = "attributes.`Run Name`"


@contextmanager
def new_page():
    """In a browser that has never seen MLflow."""
    with chromium() as browser:
        page = browser.new_page(viewport={"width": WIDTH, "height": 800})
        page.set_default_timeout(90_000)
        page.route(re.compile(r"^https?://(?!127\.0\.0\.1)"), lambda route: route.abort())
        yield page


def column(page, name):
    """Its cells, from the top."""
    cells = page.locator(f'.ag-row [col-id="{name}"]')
    cells.first.wait_for()
    return [cell.inner_text() for cell in sorted(cells.all(), key=lambda cell: cell.bounding_box()["y"])]


def is_legible(page, name):
    """Whether the column lies within the table's visible part, with its heading and its cells uncut."""
    script = """cells => cells.length && cells.every(cell => {
        const text = document.createRange(), table = cell.closest('.ag-root').getBoundingClientRect();
        const words = document.createTreeWalker(cell, NodeFilter.SHOW_TEXT);
        text.selectNodeContents(words.nextNode() ?? cell);
        const end = Math.min(cell.getBoundingClientRect().right, table.right);
        return text.getBoundingClientRect().right <= end;
    })"""
    return page.locator(f'[col-id="{name}"]').evaluate_all(script)


def ranking(page):
    """The score, its interval and the leaky score of each row, and whether its name marks it as leaky."""
    names = [f"metrics.`{name}`" for name in ("score", "low", "high", "leaky_score")]
    rows = zip(*(column(page, name) for name in names), strict=True)
    marked = ["LEAKY: " in name for name in column(page, NAME)]
    assert all(is_legible(page, name) for name in names)
    return [(*row, mark) for row, mark in zip(rows, marked, strict=True)]


def assert_ranked(page, study):
    """The honest runs come first, the best on top. The leaky ones follow, and are marked."""
    expected = []
    for run in finished_runs(Store(), [study]):
        values = (run.metrics[f"subject/balanced_accuracy{end}"] for end in ("", "_low", "_high"))
        score, low, high = (f"{round(value, 3):g}" for value in values)
        expected.append(("-", "-", "-", score, True) if run.leaky else (score, low, high, "-", False))
    shown = ranking(page)
    assert sorted(shown) == sorted(expected)
    assert [row[0] for row in shown] == sorted((row[0] for row in expected), reverse=True)


def test_the_printed_link_shows_the_ranking_also_after_back_and_a_reload(jobs, cli):
    port = free_port()
    with running(*EEGPLAT, "ui", "--port", port, stdout=subprocess.PIPE) as process:
        try:
            link = process.stdout.readline().removeprefix("grid: ").strip()
            result = eegplat.run(SMALL.split(), study="grid", classifier="lda")
            assert link == result.link and f":{port}/" in link
            sockets = [
                s for child in psutil.Process(process.pid).children(True) for s in child.net_connections()
            ]
            assert {s.laddr.ip for s in sockets if s.status == psutil.CONN_LISTEN} == {"127.0.0.1"}
            assert "in use" in cli("ui --port", port).err
            with new_page() as page:
                page.goto(link)
                assert_ranked(page, "grid")
                assert set(column(page, "params.`classifier`")) == {"logistic", "knn", "lda"}
                page.get_by_role("link", name="spectrum lda on simulated").click()
                page.get_by_role("tab", name="Model metrics").wait_for()
                page.go_back()
                assert_ranked(page, "grid")
                page.reload()
                assert_ranked(page, "grid")
                page.get_by_role("link", name="spectrum lda on simulated").click()
                page.get_by_role("tab", name="Model metrics").click()
                page.get_by_role("searchbox").fill("fold/accuracy$")
                page.locator(".js-plotly-plot .scatterlayer .trace").first.wait_for(state="attached")
                steps = page.locator(".js-plotly-plot").first.evaluate("plot => plot.data.at(-1).x")
                assert steps == [0, 1, 2, 3, 4]
                page.goto(link.replace("/runs?", "/models?"))
                page.locator('a[href*="/models/m-"]', has_text="spectrum lda on simulated").first.wait_for()
        finally:
            process.send_signal(signal.SIGTERM)
            process.wait()
        wait_until(lambda: not listens(port))


@pytest.fixture(scope="module")
def _served(_swept, tmp_path_factory):
    """The study `grid`, and the study `other` with one run that has its report."""
    folder = shutil.copytree(_swept[0], tmp_path_factory.mktemp("served") / "store")
    eegplat.run(SMALL.split(), "classifier=lda", "dataset.seed=3", study="other", report=True, store=folder)
    with eegplat.ui(store=folder, port=free_port()) as interface:
        yield folder, interface


@pytest.fixture
def interface(_served, monkeypatch):
    monkeypatch.setenv("EEGPLAT_STORE", str(_served[0]))
    return _served[1]


@pytest.mark.slow
def test_another_server_shows_the_score_and_the_leak_after_a_reload(interface):
    """A query skips the start page, so this is what a tracking server or `mlflow ui` shows."""
    with new_page() as page:
        page.goto(interface.links["grid"].replace("/#", "/?plain#"))
        page.get_by_role("button", name="Override saved view").wait_for()
        assert column(page, "metrics.`score`")[2:] == ["-", "-"]
        page.reload()
        runs = sorted(finished_runs(Store(), ["grid"]), key=lambda run: (run.leaky, -run.score))
        shown = [cell.partition(" on ")[0] for cell in column(page, "attributes.`Dataset`")]
        expected = [f"{'LEAKY' if run.leaky else 'score'} {run.score:.3f}" for run in runs]
        assert shown[:2] == expected[:2] and sorted(shown) == sorted(expected)
        assert page.get_by_text(expected[0]).first.bounding_box()["x"] < 800


@pytest.mark.slow
def test_the_link_for_all_studies_shows_each_runs_cohort_and_pipeline(interface):
    names = ["tags.`cohort`", "params.`features`", "params.`classifier`"]
    expected = [
        (run.tags["cohort"], run.params["features"], run.params["classifier"])
        for run in finished_runs(Store())
    ]
    with new_page() as page:
        for step in (lambda: page.goto(interface.comparison), page.reload):
            step()
            assert sorted(zip(*(column(page, name) for name in names), strict=True)) == sorted(expected)
            assert all(is_legible(page, name) for name in [*names, "metrics.`score`", "metrics.`high`"])


@pytest.mark.slow
def test_columns_that_the_user_chose_are_kept(interface):
    with new_page() as page:
        page.goto(interface.links["grid"])
        column(page, "metrics.`score`")
        page.get_by_role("button", name="Columns").click()
        page.get_by_placeholder("Search columns").fill("n_subjects_tested")
        page.get_by_test_id("column-selector-list").get_by_text("n_subjects_tested").click()
        page.goto("about:blank")
        page.goto(interface.links["grid"])
        page.get_by_role("button", name="Exit shared view").click()
        page.set_viewport_size({"width": 2000, "height": 800})
        assert set(column(page, "metrics.`n_subjects_tested`")) == {"10"}


@pytest.mark.slow
def test_comparing_runs_shows_the_score_and_each_folds(interface):
    runs = [run for run in finished_runs(Store(), ["grid"]) if not run.leaky]
    ids = quote(str([run.run_id for run in runs]).replace("'", '"'))
    address = interface.links["grid"].partition("#")[0]
    with new_page() as page:
        page.goto(f'{address}#/compare-runs?runs={ids}&experiments=["{runs[0].study_id}"]')
        plot = page.locator(".js-plotly-plot").first
        assert plot.evaluate("plot => plot.data[0].dimensions.at(-1).label") == "subject/balanced_accuracy"
        names, values = (page.locator(".ReactVirtualized__Grid").nth(n) for n in (0, 1))
        names.get_by_text("fold/LAST_FOLD_ONLY").wait_for(state="attached")
        shown = [name for name in names.inner_text().split() if name.startswith("each_fold/")]
        assert shown == [f"each_fold/0{n + 1}" for n in range(5)]
        start = names.inner_text().split().index(shown[0]) * len(runs)
        scores = [float(cell) for cell in values.inner_text().split()[start : start + 5 * len(runs)]]
        assert scores == [run.metrics[name] for name in shown for run in runs]
        page.goto(f"{interface.links['grid']}&compareRunsMode=CHART")
        lines = page.locator(".js-plotly-plot:has(.scatterlayer .trace)").first
        drawn = lines.evaluate("plot => plot.data.map(trace => trace.y)")
        assert all(list(run.history("fold/balanced_accuracy").values()) in drawn for run in runs)


@pytest.mark.slow
def test_a_run_shows_its_figures_and_the_links_of_its_report_scroll(interface):
    with new_page() as page:
        page.goto(interface.links["other"])
        page.get_by_role("link", name="spectrum lda on simulated").click()
        page.get_by_role("tab", name="Artifacts").click()
        page.get_by_text("report.html").first.click()
        report = page.frame_locator("iframe.mlflow-html-iframe")
        report.locator("nav > *").last.click()
        wait_until(lambda: report.locator("body").evaluate("() => scrollY") > 500, 20)
        page.get_by_text("figures", exact=True).first.click()
        page.get_by_text(re.compile(r"\.png$")).first.click()
        page.wait_for_function("[...document.images].some(image => image.naturalWidth > 300)")


@pytest.mark.slow
def test_a_browser_does_not_hold_up_stop(jobs):
    port = free_port()
    with new_page() as page:
        with eegplat.ui(port=port) as interface:
            page.goto(interface.links["grid"])
            column(page, NAME)
            started = time.monotonic()
        assert time.monotonic() < started + 30 and interface.process.poll() is not None
        wait_until(lambda: not listens(port))
