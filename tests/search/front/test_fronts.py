import threading

import numpy as np
import pytest

from htga_ray import HtgaTs, InputError, IslandSettings, read, solve
from htga_ray.files.generator import generate
from htga_ray.islands import coordinator, evolving, run
from htga_ray.islands.outcome import OutcomeBuilder
from htga_ray.islands.settings import StopSettings
from htga_ray.islands.threads import ThreadHost
from htga_ray.problem.hypervolume import hypervolume, reference_point
from htga_ray.problem.instance import Instance
from htga_ray.problem.measures import MEASURES, measures_in_units
from htga_ray.problem.problem import Problem
from htga_ray.problem.replanning import rows_of
from htga_ray.problem.verify import violations
from htga_ray.search.front import front as front_module
from tests.exact import proven_front
from tests.real_shops import random_model

USUAL = ("makespan", "total_workload", "max_workload")
SHOP = generate(8, 5, seed=3)
QUICK = HtgaTs(generation_iterations=300)


def values(result):
    front = result.front if isinstance(result.front, list) else result.front.points
    return [tuple(point.measures.values()) for point in front]


def schedules(points):
    return [(p.schedule.machine.tolist(), p.schedule.start.tolist()) for p in points]


def search(stop, front=USUAL, checkpoint=None, **islands):
    return run.run_search(
        Problem(SHOP, front=front),
        [QUICK] * 3,
        islands=IslandSettings(3, **islands),
        stop=StopSettings(**stop),
        seed=1,
        host=ThreadHost(2),
        checkpoint=checkpoint,
        cancel=threading.Event(),
    )


@pytest.mark.parametrize("seed", range(14))
def test_the_front_of_a_small_real_shop_is_the_proven_one(seed):
    instance, random = random_model(seed).instance(), np.random.default_rng(seed)
    names = random.choice(MEASURES, 2 + seed % 3, replace=False).tolist()
    names = ["makespan", "setup_time", *USUAL[1:]] if seed % 2 else names
    replanning, kept = {}, {}
    if seed % 4 >= 2 and not instance.constraints.setups:  # The model lets setups lie in the past.
        earlier = solve(instance, "tabu", objective="total_workload", generations=1)
        replanning = {"initial": earlier, "now": earlier.makespan // 2}
        rows = rows_of(earlier.schedule)
        kept = {r[:2]: (r.machine, int(r.start)) for r in rows if r.start < replanning["now"]}
    found = solve(instance, QUICK, front=names, evaluations=200_000, **replanning)
    assert values(found) == proven_front(instance, names, kept, replanning.get("now", 0))


@pytest.mark.parametrize(
    ("name", "points"), [("kacem1", 4), ("kacem2", 3), ("kacem3", 4), ("mk01", 10)]
)
def test_the_classic_fronts_are_found(name, points, benchmark_file):
    budget = 4_000_000 if name == "mk01" else 600_000
    found = solve(read(benchmark_file(name)), front=USUAL, evaluations=budget)
    assert len(found.front) == points
    if name == "mk01":  # as `python -m experiments.fronts` has CP-SAT prove
        assert np.sum(values(found), axis=0).tolist() == [416, 1602, 383]


@pytest.mark.parametrize("algorithm", ["htga_ts", "tabu", "ega", "pso", "pso_ts"])
def test_every_algorithm_gives_a_front_of_valid_schedules(algorithm):
    statuses = []
    found = solve(SHOP, algorithm, front=USUAL, evaluations=30_000, progress=statuses.append)
    assert len(found.front) > 1
    assert found.schedule is found.front[0].schedule
    for point in found.front:
        assert not violations(point.schedule)
        assert point.measures.items() <= measures_in_units(point.schedule).items()
    table = found.front_to_dataframe().to_numpy()
    assert (table[:, None] <= table).all(axis=2).sum() == len(table)
    volume = hypervolume(table, list(found.reference_point.values()))
    assert found.hypervolume == pytest.approx(volume) == statuses[-1].hypervolume
    assert found.hypervolume_curve().hypervolume.is_monotonic_increasing


@pytest.mark.parametrize(
    ("stop", "front"),
    [({"evaluations": 60_000}, (*USUAL, "flow_time")), ({"stagnation": 6}, USUAL)],
)
def test_a_counted_run_repeats_and_resumes_exactly_with_a_full_archive(
    stop, front, tmp_path, monkeypatch
):
    path, moments = tmp_path / "checkpoint", []
    monkeypatch.setattr(front_module, "_MOST_POINTS", 8)
    expected = search(stop, front, interval=3, delay=1)
    assert len(expected.front.points) == 8
    with monkeypatch.context() as patch:
        patch.setattr(run, "write_atomically", lambda _, content: moments.append(content))
        patch.setattr(coordinator, "CHECKPOINT_SECONDS", 0)
        patch.setattr(evolving, "SLICE_SECONDS", 0.0005)
        outcomes = []
        while len(moments) < 3 and len(outcomes) < 20:
            outcomes.append(search(stop, front, checkpoint=path, interval=3, delay=1))
    assert moments
    for moment in moments[:: len(moments) // 3 + 1]:
        path.write_bytes(moment)
        outcomes.append(search(stop, front, checkpoint=path, interval=3, delay=1))
    for outcome in outcomes:
        assert schedules(outcome.front.points) == schedules(expected.front.points)
        assert outcome.evaluations == expected.evaluations
    for other in (USUAL[:2], ()):
        with pytest.raises(InputError, match="differs in its front"):
            search(stop, other, checkpoint=path, interval=3, delay=1)


def test_ray_gives_the_same_front_as_threads():
    on_ray, on_threads = (
        solve(SHOP, QUICK, front=USUAL, evaluations=40_000, ray=ray) for ray in ("local", False)
    )
    assert schedules(on_ray.front) == schedules(on_threads.front)


def test_islands_share_their_archives(monkeypatch):
    archives, checked = [], OutcomeBuilder._checked_front

    def spy(self, front, now):
        archives.append([{s.tobytes() for s in own.start} for own in front.archives])
        return checked(self, front, now)

    monkeypatch.setattr(OutcomeBuilder, "_checked_front", spy)
    for topology in ("ring", "none"):
        search({"generations": 12}, topology=topology, interval=2)
    joined, apart = (len(set.intersection(*own)) for own in archives)
    assert joined > apart + 2


def test_a_first_measure_of_zero_does_not_end_the_search():
    with pytest.warns(UserWarning, match="tardy_jobs is always 0"):
        found = solve(SHOP, QUICK, front=["tardy_jobs", *USUAL[:2]], evaluations=20_000)
    assert (found.stop_reason, found.objective_value) == ("evaluations", 0)
    assert len(found.front) > 1


def test_a_point_that_meets_every_bound_is_the_whole_front():
    found = solve(Instance.from_lists([[{0: 2.5, 1: 4}], [{0: 3, 1: 1}]]), front=USUAL, seconds=60)
    assert (found.stop_reason, values(found)) == ("optimal", [(2.5, 3.5, 2.5)])


def test_an_initial_schedule_is_matched_and_a_finished_plan_is_its_own_front():
    good = solve(SHOP, front=USUAL, evaluations=100_000).front[-1]
    found = solve(SHOP, "ega", front=USUAL, evaluations=10, initial=good.schedule)
    assert (np.array(values(found)) <= [*good.measures.values()]).all(axis=1).any()
    done = solve(SHOP, front=USUAL, initial=good.schedule, now=10**6)
    assert [point.measures for point in done.front] == [good.measures]


def test_the_reference_point_stays_as_documented():
    shop = Instance.from_lists([[{0: 2, 1: 4}, {1: 6}], [{0: 3, 1: 1}]])
    # The longest job takes 8. The second machine has 2 + 6 + 1 by chance, and less otherwise.
    front = ("makespan", "flow_time", "total_workload", "max_workload")
    assert reference_point(Problem(shop, front=front)) == (19, 38, 15, 17)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"front": "makespan"}, "must be a list"),
        ({"front": ["makespan"]}, "two or more"),
        ({"front": ["makespan", "makespan"]}, "names makespan twice"),
        ({"front": ["makespan", "workload"]}, "must be one of"),
        ({"front": USUAL, "objective": "flow_time"}, "either front or objective"),
        ({"front": USUAL, "target": 50}, "stop.target"),
    ],
)
def test_a_front_that_makes_no_sense_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        solve(SHOP, **options)
