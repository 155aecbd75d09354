"""`htga ui`, and a sweep in it as a newcomer sees it in a real browser.

Set HTGA_SCREENSHOTS to a folder to keep a picture of each step.
"""

import os
import re
import signal
import socket
import subprocess
import sys
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from urllib.parse import urlsplit

import psutil
import pytest
import requests
from playwright.sync_api import expect, sync_playwright

from htga_ray.cli.ui import _listen

QUIET_BROWSER = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]
PATIENCE = 90_000


def test_a_missing_store_is_named_and_not_made(htga, folder):
    answer = htga("ui", "--port=0")
    assert (answer.status, f"no MLflow store at {folder / 'mlflow.db'}" in answer.err) == (2, True)
    assert not (folder / "mlflow.db").exists()


def test_a_busy_port_is_refused_if_it_was_asked_for_and_avoided_if_not(htga, monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as other:
        port = other.getsockname()[1]
        answer = htga("ui", f"--port={port}")
        assert (answer.status, f"port {port} is in use" in answer.err) == (2, True)
        monkeypatch.setattr("htga_ray.cli.ui._USUAL_PORT", port)
        with _listen(None) as listener:
            assert listener.getsockname()[1] != port


@contextmanager
def running_ui(experiment):
    """Yields the address that it prints. It must make its own quiet, and end without a word."""
    environment = {k: v for k, v in os.environ.items() if "MLFLOW" not in k}
    command = [sys.executable, "-m", "htga_ray.cli.main", "ui", "--port=0", *experiment.overrides]
    with subprocess.Popen(
        command, env=environment, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    ) as ui:
        try:
            assert "Serving" in ui.stdout.readline()
            yield ui.stdout.readline().strip()
            process = psutil.Process(ui.pid)
            assert {c.laddr.ip for c in process.net_connections()} == {"127.0.0.1"}
            assert process.children() == []
            ui.send_signal(signal.SIGINT)
            assert (ui.communicate(timeout=60)[0], ui.returncode) == ("", 0)
        finally:
            ui.kill()


@pytest.fixture
def page(chromium):
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=QUIET_BROWSER)
        page = browser.new_page(viewport={"width": 1500, "height": 900})
        page.set_default_timeout(PATIENCE)
        expect.set_options(timeout=PATIENCE)
        yield page
        browser.close()


def photograph(page, name):
    assert not page.get_by_text("htga ui serves").count(), "the page shows a refusal"
    if folder := os.environ.get("HTGA_SCREENSHOTS"):
        page.wait_for_timeout(1000)
        page.screenshot(path=Path(folder, f"{name}.png"))


def open_artifact(page, name):
    page.get_by_role("tab", name="Artifacts").click()
    page.get_by_text(name, exact=True).click()
    return page.frame_locator("iframe")


def test_a_newcomer_finds_a_sweep_its_charts_and_its_report(run, htga, experiment, page):
    sweep = run("-m", "algorithm.taguchi=true,false", "seed=0,1", "stop.generations=45")
    assert sweep.status == 0
    uri = f"--tracking-uri={experiment.uri}"
    assert htga("report", experiment.name, "--out=report", uri).status == 0
    parent, *children = experiment.runs()
    assert len({child.name for child in children}) == 4
    asked = []
    page.context.on("request", lambda request: asked.append(request.url))

    with running_ui(experiment) as url:
        page.goto(url)
        for child in children:
            expect(page.get_by_role("link", name=child.name, exact=True)).to_be_visible()
        makespan = f"{children[0].metrics['makespan']:g}"
        expect(page.get_by_role("gridcell", name=makespan, exact=True).first).to_be_visible()
        photograph(page, "runs")

        page.get_by_role("link", name=children[0].name, exact=True).click()
        page.get_by_role("tab", name="Model metrics").click()
        expect(page.locator(".scatterlayer .js-line").first).to_be_attached()
        photograph(page, "metrics")

        open_artifact(page, "convergence.png")
        page.wait_for_function("[...document.images].some(image => image.naturalWidth > 600)")
        photograph(page, "convergence")

        gantt = open_artifact(page, "gantt.html")
        expect(gantt.locator("#range")).to_have_text(re.compile(f"0 to {makespan}"))
        photograph(page, "gantt")

        page.goto(url)
        page.get_by_role("link", name=parent.name, exact=True).click()
        report = open_artifact(page, "report.html")
        expect(report.locator("#verdict")).to_contain_text("runs")
        expect(report.locator("img").first).to_have_js_property("complete", True)
        assert report.locator("img").first.evaluate("image => image.naturalWidth") > 0
        photograph(page, "report")

        telemetry = page.request.get(url.replace("/runs", "/ajax-api/3.0/mlflow/ui-telemetry"))
        if not version("mlflow").startswith("3.7."):  # whose UI has no telemetry
            assert telemetry.json()["disable_ui_telemetry"] is True
    web = [urlsplit(url) for url in asked if url.startswith("http")]
    assert {address.hostname for address in web} == {"127.0.0.1"}


def test_another_account_gets_no_file_but_the_stores_own(run, experiment, folder):
    (private := folder / "private").mkdir()
    (private / "diary.txt").write_text("my secret")
    assert run("output.charts=false").status == 0
    (ours,), client = experiment.runs(), experiment.store().client
    # As a server without the guard would have let in.
    planted = client.create_run(client.create_experiment(f"{experiment.name}!", str(folder))).info
    Path(planted.artifact_uri).parent.mkdir()
    Path(planted.artifact_uri).symlink_to(private)

    with running_ui(experiment) as url:
        root = url.removesuffix("/runs")

        def post(route, **fields):
            return requests.post(f"{root}/api/2.0/mlflow/{route}", json=fields).status_code

        def get(route, **query):
            return requests.get(f"{root}/{route}", params=query).status_code

        assert post("experiments/create", name="a", artifact_location=str(private)) == 404
        assert post("experiments/create", name="b", artifactLocation=private.as_uri()) == 404
        assert post("model-versions/create", name="c", source=str(private)) == 404
        assert get("get-artifact", run_uuid=planted.run_id, path="diary.txt") == 404
        assert get("get-artifact", run_uuid=ours.id, run_id=planted.run_id, path="diary.txt") == 404
        assert get("api/2.0/mlflow/artifacts/list", run_id=planted.run_id) == 404
        assert get("get-artifact", run_uuid=ours.id, path="../../../private/diary.txt") == 400

        assert get("get-artifact", run_uuid=ours.id, path="schedule.csv") == 200
        assert post("runs/delete", run_id=ours.id) == 200
        assert run(f"tracking.uri={root}", f"tracking.experiment={ours.id}").err == ""
