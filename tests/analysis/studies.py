"""Made-up runs, so that reports can be tested without searching."""

import itertools
import json
from types import SimpleNamespace

import numpy as np

from htga_ray.analysis.baselines import choose_pairs
from htga_ray.analysis.comparison import analyse
from htga_ray.analysis.design import Design
from htga_ray.analysis.report import experiment_report
from htga_ray.analysis.report_folder import write_report
from htga_ray.analysis.verdict import reach_verdict
from htga_ray.problem.hypervolume import hypervolume
from htga_ray.tracking import names
from htga_ray.tracking.convergence import Convergence
from htga_ray.tracking.fronts import objective_of_front
from htga_ray.tracking.labels import as_text
from htga_ray.tracking.reading import RunRecord

ON, OFF = {"algorithm.taguchi": "true"}, {"algorithm.taguchi": "false"}
# For experiments without sweeps, whose reports ask nothing of the store.
NO_STORE = SimpleNamespace(settings=SimpleNamespace(experiment="made up"), read_file=None)

_numbers = itertools.count()


def run(result, params=(), *, seed=0, instance="shop", reason="seconds", tags=(), **fields):
    """`result` is a makespan, rows of (generations, evaluations, seconds, best), or None."""
    if isinstance(result, int | float):
        result = [(1, 10, 0.01, result + 50), (100, 1000, 2.0, result)]
    curve = Convergence(*np.array(result, float).T) if result is not None else None
    metrics = {}
    if curve:
        keys = (names.GENERATIONS, names.EVALUATIONS, names.SEARCH_SECONDS, names.MAKESPAN)
        metrics = {key: float(column[-1]) for key, column in zip(keys, curve, strict=True)}
    record = {
        "id": f"run{next(_numbers)}",
        "parent": None,
        "name": f"{instance} seed={seed}",
        "status": names.FINISHED,
        "params": {"algorithm": "htga", "instance": instance, "seed": str(seed), **dict(params)},
        "tags": {
            names.INSTANCE: instance,
            names.INSTANCE_HASH: f"{instance}-hash",
            names.STOP_REASON: reason,
            **dict(tags),
        },
        "metrics": metrics | fields.pop("metrics", {}),
        "convergence": curve,
    }
    return RunRecord(**record | fields)


def front_run(points, params=(), *, measures=("makespan", "total_workload"), corner=100, **more):
    """It finds the first of `points`, and then the others."""
    reference = dict.fromkeys(measures, corner)
    first, last = (hypervolume(own, [*reference.values()]) for own in (points[:1], points))
    tags = {names.OBJECTIVE: objective_of_front(measures)}
    tags[names.REFERENCE_POINT] = json.dumps(reference)
    params = {"front": as_text(measures), "objective": measures[0], **dict(params)}
    metrics = {names.MAKESPAN: points[0][0], names.LOWER_BOUND: 5, names.HYPERVOLUME: last}
    curve = [(1, 10, 0.01, first), (100, 1000, 2.0, last)]
    return run(curve, params, tags=tags, metrics=metrics, points=points, **more)


def sweep(run_id, params=(), **fields):
    tags = {names.KIND: names.SWEEP}
    return RunRecord(run_id, None, f"sweep {run_id}", "FINISHED", dict(params), tags, {}, **fields)


def searched(rng, final, generations, evaluations, seconds=2.0):
    """A curve that falls by a power law, with noise, to about `final`."""
    shares = np.geomspace(1 / generations, 1, 30)
    best = final * (1 + 0.01 * rng.normal() + 0.02 * (shares**-0.3 - 1))
    budgets = (np.round(shares * generations), shares * evaluations, shares * seconds)
    return np.column_stack([*budgets, np.round(best)]).tolist()


def ablation(seed=0, seeds=10, shift=0.0, instances=(("a", 200), ("b", 2000))):
    """Off and on from one distribution, but that on is longer by the share `shift`."""
    rng = np.random.default_rng(seed)
    return [
        run(searched(rng, size * factor, 100, 1000), params, seed=number, instance=name)
        for name, size in instances
        for number in range(seeds)
        for params, factor in ((OFF, 1), (ON, 1 + shift))
    ]


def many(count):
    """Instances for `ablation`."""
    return [(f"i{number}", 200 * (number + 1)) for number in range(count)]


def judged(records):
    """The analysis of `records`, and the verdict as one text."""
    design = Design(records)
    analysis = analyse(design, choose_pairs(design.variants))
    return analysis, "\n".join(reach_verdict(design, analysis).lines())


def reported(records, folder, read_file=lambda run_id, name: None):
    """Writes the report of `records`, and returns its folder."""
    write_report(folder, experiment_report("made up", Design(records), read_file))
    return folder


def grid(levels, value, seeds=1, instances=("shop",), **fields):
    """A run for each combination of `levels`. `value` is given their values and then the seed."""
    return [
        run(
            value(*own, seed),
            zip(levels, map(str, own), strict=True),
            seed=seed,
            instance=name,
            **fields,
        )
        for name in instances
        for own in itertools.product(*levels.values())
        for seed in range(seeds)
    ]
