"""Made-up searches, so that tracking can be tested without running one."""

import json

import numpy as np

from htga_ray.islands.records import OVERALL, CurvePoint, Migration, Outcome, Progress
from htga_ray.problem.instance import Instance
from htga_ray.problem.schedule import Schedule

# One operation of 100 units, in ticks of a tenth.
SHOP = Instance(
    "shop", np.array([0, 1]), np.array([0, 1]), np.array([0]), np.array([1000]), ("1",), ("1",), 10
)


def curve(generations, islands=2, end=100):
    """The best makespan falls by a tick a generation, to 1,000 at generation `end`."""
    return [
        CurvePoint(island, g, 50 * g, 0, g / 10, 1000 + max(0, end - g), 1500.0, 0.5)
        for g in generations
        for island in (*range(islands), OVERALL)
    ]


def progress(generations, islands=2):
    points = curve(generations, islands)
    return Progress(points[-1], None, points)


def outcome(generations=100, islands=2, stop_reason="generations"):
    return Outcome(
        schedule=Schedule(SHOP, np.array([0]), np.array([0]), np.array([1000])),
        lower_bound=800,
        stop_reason=stop_reason,
        generations=generations,
        evaluations=50 * generations,
        tabu_iterations=0,
        search_seconds=generations / 10,
        seconds_to_best=generations / 10,
        busy_seconds=generations / 5,
        curve=curve(range(generations + 1), islands),
        migrations=[Migration(1, 20, 2.0, 0, 1, 1080, accepted) for accepted in (True, False)],
    )


def start(tracker, folder, parent=None, **params):
    params |= {"seed": 3, "algorithm": {"taguchi": True}}
    return tracker.start_run(folder, folder.name, SHOP, params, islands=2, parent=parent)


def finish(run, **options):
    (run.folder / "result.json").write_text(json.dumps({"mlflow_run_id": run.run_id}))
    run.finish(outcome(**options))


def steps(store, run_id, metric):
    return sorted(point.step for point in store.client.get_metric_history(run_id, metric))
