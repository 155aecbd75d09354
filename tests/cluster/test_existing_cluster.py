"""On a real head with two worker nodes. The last test kills one of them."""

import json
import os
import subprocess
import sys
import threading
import types
from concurrent.futures import Future, ThreadPoolExecutor

import pytest

from htga_ray.cluster.host import open_cluster
from htga_ray.cluster.settings import RaySettings
from htga_ray.errors import HtgaError
from tests.cluster.nodes import error_of, free_port, running_cluster, running_driver, wait_for
from tests.islands.toy import PROVABLE, ProvingToy, Toy, essence, search

STOP = {"generations": 300}
SLOW = Toy(step_seconds=0.005)


@pytest.fixture(scope="module")
def dashboard_port():
    return free_port()


@pytest.fixture(scope="module")
def cluster(dashboard_port):
    with running_cluster(dashboard_port=dashboard_port) as cluster:
        yield cluster


@pytest.fixture(scope="module")
def host(cluster):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("RAY_AUTH_MODE", "token")
        patch.setenv("RAY_AUTH_TOKEN", cluster.token)
        with open_cluster(RaySettings(cluster.address)) as host:
            yield host


@pytest.fixture(scope="module")
def undisturbed():
    return essence(search(STOP))


def search_and_strike(host, strike):
    struck, notices = threading.Event(), []

    def observe(progress):
        if not struck.is_set():
            struck.set()
            strike()

    outcome = search(STOP, toy=SLOW, host=host, observer=observe, announce=notices.append)
    assert outcome.recoveries >= 1
    assert any("lost a worker" in notice for notice in notices)
    return outcome


def test_islands_spread_over_the_nodes(host, undisturbed):
    outcome = search(STOP, host=host)
    assert len(set(outcome.nodes)) == host.cpus == 2
    assert essence(outcome) == undisturbed


def test_an_actor_proves_what_a_thread_does(host):
    run = {"stop": {"generations": 10**9}, "toy": ProvingToy(frozen=True), "instance": PROVABLE}
    outcome = search(**run, host=host)
    assert outcome.stop_reason == "optimal"
    assert essence(outcome) == essence(search(**run))


def test_runs_reuse_the_actors(cluster, host):
    search({"generations": 5}, host=host)
    actors = cluster.actors()
    search({"generations": 5}, {"count": 1}, host=host)
    search({"generations": 5}, {"count": 7}, host=host)
    assert len(actors) == 2
    assert cluster.actors() == actors


def test_more_islands_than_cpus_change_nothing(host):
    arguments = {"generations": 60}, {"count": 5, "topology": "torus"}
    assert essence(search(*arguments, host=host)) == essence(search(*arguments))


def test_runs_side_by_side_never_share_a_cpu(host):
    searching, loads = {}, []

    def run(number, count):
        def observe(progress):
            if progress.fraction < 0.9:
                searching[number] = count
                loads.append(sum(searching.values()))
            else:
                searching.pop(number, None)

        return search({"seconds": 0.7}, {"count": count}, toy=SLOW, host=host, observer=observe)

    with ThreadPoolExecutor(5) as executor:
        outcomes = list(executor.map(run, range(5), [1, 1, 2, 1, 2]))
    assert [outcome.stop_reason for outcome in outcomes] == ["seconds"] * 5
    assert max(loads) == 2


def test_a_failing_algorithm_fails_its_own_run_only(host, undisturbed):
    with pytest.raises(HtgaError, match="ArithmeticError: the toy broke"):
        search(STOP, toy=Toy(fails_at=30), host=host)
    assert essence(search(STOP, host=host)) == undisturbed


def test_a_killed_actor_changes_nothing(cluster, host, undisturbed):
    outcome = search_and_strike(host, lambda: cluster.actors()[0].kill())
    assert essence(outcome) == undisturbed


def test_a_neighbour_killed_during_an_exchange_changes_nothing(host, tmp_path, monkeypatch):
    """The others are at other epochs, with migrants on the way to it and from it."""
    (fuse := tmp_path / "fuse").touch()
    islands = {"count": 5, "topology": "random", "interval": 2, "delay": 2, "migrants": 2}
    toys = [Toy(step_seconds=0.002)] * 4 + [Toy(step_seconds=0.002, fuse=str(fuse))]
    monkeypatch.setattr("htga_ray.islands.coordinator.CHECKPOINT_SECONDS", 0.5)
    heard = []
    outcome = search(STOP, islands, toy=toys, host=host, observer=heard.append)
    assert (outcome.recoveries, fuse.exists()) == (1, False)
    assert essence(outcome) == essence(search(STOP, islands))
    firsts = [p for news in heard for p in news.points if (p.island, p.generation) == (0, 0)]
    assert len(firsts) == 1, "it began afresh, and not from a checkpoint"


def test_a_users_topology_need_not_be_on_the_nodes(host):
    lock = threading.Lock()  # It cannot be pickled.

    def shuffled(count, rng):
        with lock:
            return zip(range(count), rng.permutation(count), strict=True)

    arguments = {"generations": 700}, {"count": 3, "topology": shuffled, "interval": 1}
    assert essence(search(*arguments, host=host)) == essence(search(*arguments))


def test_a_runs_files_are_rendered_on_the_cluster(cluster, host):
    def render(outcome):
        return {"pid": b"%d" % os.getpid(), "makespan": b"%d" % outcome.schedule.makespan}

    outcome = search({"generations": 5}, host=host, render=render)
    assert int(outcome.files["pid"]) in [actor.pid for actor in cluster.actors()]
    assert int(outcome.files["makespan"]) == outcome.schedule.makespan


def test_a_sweep_of_small_runs_does_not_starve_another_driver(cluster, host, undisturbed):
    with running_driver(cluster.environment, stop=STOP, address=cluster.address) as driver:

        def sweep(_):
            for runs in range(300):
                if driver.poll() is not None:
                    return runs
                search({"seconds": 0.3}, {"count": 1}, toy=SLOW, host=host)
            return None

        with ThreadPoolExecutor(3) as executor:
            assert all(executor.map(sweep, range(3)))
        assert json.loads(driver.stdout.readlines()[-1]) == undisturbed


def test_a_killed_driver_frees_its_cpus_and_is_resumed(cluster, host, tmp_path):
    path, stop = tmp_path / "checkpoint", {"generations": 900}
    settings = {"address": cluster.address, "step_seconds": 0.005, "checkpoint": str(path)}
    with running_driver(cluster.environment, stop=stop, **settings) as driver:
        wait_for(lambda: path.exists() or driver.poll() is not None, "a checkpoint")
        assert driver.poll() is None, driver.stderr.read()
    heard = []
    resumed = search(stop, toy=SLOW, host=host, checkpoint=path, observer=heard.append)
    assert heard[0].overall.generation > 0
    assert not heard[0].points
    assert essence(resumed) == essence(search(stop))


def test_a_process_that_has_joined_a_cluster_keeps_it(host):
    nodes = search({"generations": 5}, host=host).nodes
    with open_cluster() as guest:
        assert set(search({"generations": 5}, host=guest).nodes) == set(nodes)
    assert search({"generations": 5}, host=host).recoveries == 0


def test_a_wrong_token_is_explained(cluster):
    environment = {**cluster.environment, "RAY_AUTH_TOKEN": "another"}
    assert "refused this token" in error_of(environment, address=cluster.address)


def test_another_version_of_ray_is_explained(cluster):
    older = "import ray; ray.__version__ = '2.0.0'"
    error = error_of(cluster.environment, address=cluster.address, prelude=older)
    assert "needs the same Ray and Python" in error
    assert "Ray: 2.0.0" in error


def test_a_driver_with_tokens_turned_off_is_told_to_turn_them_on(cluster):
    environment = {**cluster.environment, "RAY_AUTH_MODE": "disabled"}
    assert "Set RAY_AUTH_MODE=token" in error_of(environment, address=cluster.address)


def test_the_dashboards_port_is_explained(cluster, dashboard_port):
    assert "head's own port" in error_of(cluster.environment, address=f"127.0.0.1:{dashboard_port}")


def test_a_missing_token_is_explained(cluster):
    environment = {k: v for k, v in cluster.environment.items() if k != "RAY_AUTH_TOKEN"}
    assert "or there is none" in error_of(environment, address=cluster.address)


def test_a_plug_in_that_the_nodes_lack_is_explained(host, monkeypatch):
    module = types.ModuleType("only_on_the_driver")
    module.Local = type("Local", (Toy,), {"__module__": module.__name__})
    monkeypatch.setitem(sys.modules, module.__name__, module)
    with pytest.raises(HtgaError, match=r"only_on_the_driver.*on every node"):
        search(STOP, toy=module.Local(), host=host)


def test_an_actor_that_never_starts_is_replaced(host, undisturbed, monkeypatch):
    from htga_ray.cluster import lease

    unanswered, call_actor = [Future(), Future()], lease.call_actor
    monkeypatch.setattr(lease, "_SILENT_SECONDS", 2)
    monkeypatch.setattr(
        lease, "call_actor", lambda *call: unanswered.pop() if unanswered else call_actor(*call)
    )
    assert essence(search(STOP, host=host)) == undisturbed
    assert not unanswered


def test_ray_job_submit(cluster, dashboard_port, undisturbed):
    submit = [sys.executable, "-m", "ray.scripts.scripts", "job", "submit"]
    submit += [f"--address=http://127.0.0.1:{dashboard_port}", "--"]
    job = [sys.executable, "-m", "tests.cluster.driver", json.dumps({"stop": STOP})]
    done = subprocess.run(submit + job, env=cluster.environment, capture_output=True, text=True)
    assert json.dumps(undisturbed) in done.stdout, done.stdout + done.stderr


def test_a_killed_node_changes_nothing(cluster, host, undisturbed):
    outcome = search_and_strike(host, lambda: cluster.kill_worker(0))
    assert essence(outcome) == undisturbed
    assert len(set(outcome.nodes)) == 1
    assert essence(search(STOP, host=host)) == undisturbed
