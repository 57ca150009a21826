import re
import signal
import subprocess

import psutil

import eegplat
from tests.browser import chromium
from tests.cohorts import SMALL
from tests.processes import EEGPLAT, free_port, listens, running, wait_until


def test_the_printed_link_shows_the_runs_and_their_fold_charts(store, cli):
    result, port = eegplat.run(SMALL.split(), study="shown"), free_port()
    with running(*EEGPLAT, "ui", "--port", port, stdout=subprocess.PIPE) as process:
        try:
            link = process.stdout.readline().removeprefix("shown: ").strip()
            assert link == result.link.replace(":5000", f":{port}")
            sockets = [
                s for child in psutil.Process(process.pid).children(True) for s in child.net_connections()
            ]
            assert {s.laddr.ip for s in sockets if s.status == psutil.CONN_LISTEN} == {"127.0.0.1"}
            assert "in use" in cli("ui --port", port).err
            with chromium() as browser:
                page = browser.new_page(viewport={"width": 1600, "height": 1000})
                page.set_default_timeout(90_000)
                page.route(re.compile(r"^https?://(?!127\.0\.0\.1)"), lambda route: route.abort())
                page.goto(link)
                page.get_by_role("link", name="spectrum logistic on simulated").click()
                page.get_by_role("tab", name="Model metrics").click()
                page.get_by_role("searchbox").fill("fold/accuracy$")
                page.locator(".js-plotly-plot .scatterlayer .trace").first.wait_for(state="attached")
                steps = page.locator(".js-plotly-plot").first.evaluate("plot => plot.data.at(-1).x")
                assert steps == [0, 1, 2, 3, 4]
        finally:
            process.send_signal(signal.SIGTERM)
            process.wait()
        wait_until(lambda: not listens(port))
