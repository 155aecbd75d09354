"""A store that takes the figures and not the files, is busy for a moment, or says no."""

import threading
from contextlib import closing, contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from importlib.util import find_spec

import pytest
import requests

from htga_ray.cli.main import main
from htga_ray.tracking import names
from htga_ray.tracking.reading import read_runs
from htga_ray.tracking.settings import Tracking
from htga_ray.tracking.store import Store, open_client
from htga_ray.tracking.tracker import Tracker
from tests.tracking.searches import finish, start


@pytest.fixture(autouse=True)
def _short_pauses(monkeypatch):
    monkeypatch.setattr("htga_ray.tracking.failures.with_retries.sleep", lambda _: None)
    monkeypatch.setattr("htga_ray.tracking.remote_run._LIVE_SECONDS", 0.1)


@contextmanager
def behind_proxy(remote, status_for):
    """`remote` through a proxy, which itself answers where `status_for(path)` gives a status."""

    class Proxy(BaseHTTPRequestHandler):
        def relay(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            status, content = status_for(self.path), b"says the proxy"
            if not status:
                headers = {"Content-Type": self.headers.get("Content-Type")}
                url = remote.uri + self.path
                answer = requests.request(self.command, url, data=body, headers=headers)
                status, content = answer.status_code, answer.content
            self.send_response(status)
            self.send_header("Content-Length", str(len(content)))
            self.end_headers()
            self.wfile.write(content)

        do_GET = do_POST = do_PUT = relay  # noqa: N815

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Proxy) as proxy:
        threading.Thread(target=proxy.serve_forever, daemon=True).start()
        yield Tracking(f"http://127.0.0.1:{proxy.server_port}", remote.experiment)
        proxy.shutdown()


def track_two_runs(settings, folder):
    warnings = []
    with closing(Tracker(settings, warnings.append)) as tracker:
        for name in "ab":
            finish(start(tracker, folder / name))
        assert tracker.flush() == 0
    return warnings


def endings(settings):
    return [
        (run.status, run.metrics.get(names.MAKESPAN), names.ARTIFACT_ERROR in run.tags)
        for run in read_runs(Store(settings))
    ]


@pytest.mark.skipif(find_spec("boto3") is not None, reason="with boto3 it would call on AWS")
def test_runs_whose_files_need_a_missing_library_end_with_their_figures(local, tmp_path):
    open_client(local, create=True).create_experiment(local.experiment, "s3://bucket/runs")
    (warning,) = track_two_runs(local, tmp_path)
    assert "boto3" in warning
    assert "htga resume" in warning
    assert endings(local) == [(names.FINISHED, 100, True)] * 2
    report = ["report", local.experiment, f"--tracking-uri={local.uri}", f"--out={tmp_path}/report"]
    assert main(report) == 0
    assert (tmp_path / "report/runs.csv").read_text().count("shop") == 2


def test_files_follow_once_their_place_is_mended(local, tmp_path):
    (in_the_way := tmp_path / "artifacts").touch()
    open_client(local, create=True).create_experiment(local.experiment, in_the_way.as_uri())
    assert len(track_two_runs(local, tmp_path)) == 1
    in_the_way.unlink()
    with closing(Tracker(local)) as tracker:
        for name in "ab":
            assert tracker.catch_up(tmp_path / name)
    assert endings(local) == [(names.FINISHED, 100, False)] * 2
    assert len(list(in_the_way.rglob("result.json"))) == 2


@pytest.mark.parametrize(("failures", "is_lasting"), [(2, False), (1000, True)])
def test_a_server_error_for_files_is_an_outage_until_it_persists(
    remote, tmp_path, failures, is_lasting
):
    statuses = iter([500] * failures)
    with behind_proxy(remote, lambda path: "artifacts" in path and next(statuses, None)) as proxied:
        warnings = track_two_runs(proxied, tmp_path)
    assert len(warnings) == is_lasting
    assert endings(remote) == [(names.FINISHED, 100, is_lasting)] * 2


def test_a_refusal_is_not_called_an_outage_and_leaves_no_run_running(remote, tmp_path):
    with behind_proxy(remote, lambda path: "log-batch" in path and 403) as proxied:
        (warning,) = track_two_runs(proxied, tmp_path)
    assert "refused" in warning
    assert endings(remote) == [(names.FAILED, None, False)] * 2


def test_a_report_outlasts_a_busy_answer_to_each_of_its_requests(remote, tmp_path):
    track_two_runs(remote, tmp_path)
    seen = set()

    def busy_at_first(path):
        return path not in seen and (seen.add(path) or 429)

    with behind_proxy(remote, busy_at_first) as proxied:
        options = [f"--tracking-uri={proxied.uri}", f"--out={tmp_path}/report"]
        assert main(["report", remote.experiment, *options]) == 0
    assert any("runs/search" in path for path in seen)
    assert (tmp_path / "report/runs.csv").read_text().count("shop") == 2
