import re
import signal
import subprocess
import time
from contextlib import contextmanager

import psutil
import pytest

import eegplat
from tests.browser import chromium
from tests.processes import EEGPLAT, free_port, listens, running, wait_until
from tests.simulated import SMALL


@contextmanager
def new_page():
    with chromium() as browser:
        page = browser.new_page(viewport={"width": 2000, "height": 1000})
        page.set_default_timeout(90_000)
        page.route(re.compile(r"^https?://(?!127\.0\.0\.1)"), lambda route: route.abort())
        yield page


def column(page, name):
    """Its cells, from the top."""
    cells = page.locator(f'.ag-row [col-id="{name}"]')
    cells.first.wait_for()
    return [cell.inner_text() for cell in sorted(cells.all(), key=lambda cell: cell.bounding_box()["y"])]


def test_the_printed_link_shows_the_scores_in_order_the_fold_charts_and_the_models(jobs, cli):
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
                scores = [float(cell) for cell in column(page, "metrics.`subject/balanced_accuracy`")]
                assert scores == pytest.approx(sorted([*jobs["score"], result.score], reverse=True))
                assert set(column(page, "tags.`leaky`")) == {"true", "false"}
                assert set(column(page, "params.`classifier`")) == {"logistic", "knn", "lda"}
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


@pytest.mark.slow
def test_a_run_shows_its_figures_studies_share_a_table_and_a_browser_does_not_hold_up_stop(jobs, cli):
    assert cli(f"run {SMALL} classifier=lda study=other report=true").status == 0
    port = free_port()
    with new_page() as page:
        with eegplat.ui(port=port) as interface:
            page.goto(interface.comparison)
            assert set(column(page, "attributes.`Experiment Name`")) == {"grid", "other"}
            page.get_by_role("link", name="spectrum lda on simulated").click()
            page.get_by_role("tab", name="Artifacts").click()
            page.get_by_text("report.html").first.wait_for()
            page.get_by_text("figures", exact=True).first.click()
            page.get_by_text(re.compile(r"\.png$")).first.click()
            page.wait_for_function("[...document.images].some(image => image.naturalWidth > 300)")
            started = time.monotonic()
        assert time.monotonic() < started + 30 and interface.process.poll() is not None
        wait_until(lambda: not listens(port))
