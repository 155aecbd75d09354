"""The default search beside PyJobShop on shop files, one after the other on the same two cores.

pip install pyjobshop; python -m experiments.versus_pyjobshop FOLDER

FOLDER is as for `experiments.real_shops`. Instances that it lacks, or that the results file already
holds, are skipped: delete it to measure afresh.
"""

import argparse
from dataclasses import replace
from itertools import permutations
from pathlib import Path

import numpy as np
import pyjobshop

from experiments.quality import default_run
from experiments.real_shops import problem_of, references
from experiments.rows import RESULTS, append_row, read_rows
from htga_ray.cluster.host import open_cluster
from htga_ray.cluster.settings import RaySettings
from htga_ray.islands.settings import StopSettings
from htga_ray.problem.problem import Problem
from htga_ray.problem.resources import moments
from htga_ray.problem.schedule import Schedule, durations
from htga_ray.problem.timing import setup_times
from htga_ray.problem.verify import verify

HARD = [
    *("dafjs21", "dafjs27", "la21_due13", "la31_due13", "la38_due13", "fattahi_setup_20"),
    *("mk10_setups", "mk06_shifts", "mk10_shifts", "dpp07a_shifts"),
    *("workers/Behnke46", "workers/Behnke60", "workers/DPpaulli15", "workers/Hurinkrdata38"),
    *("workers/Hurinksdata40", "workers/BrandimarteMk14"),
    *("timing/la27_blocking", "timing/la31_blocking", "timing/la37_blocking"),
    *("timing/la33_no_wait", "timing/jit_*_15x10"),
]
CORES = 2
_WEIGHT_OF = {
    "makespan": "weight_makespan",
    "weighted_tardiness": "weight_total_tardiness",
    "weighted_earliness": "weight_total_earliness",
}


def model_of(problem: Problem) -> pyjobshop.Model:
    """Without what none of the files has: transport, first setups, needs, absent workers, and
    longest waits other than 0.
    """
    instance, has, model = problem.instance, problem.instance.constraints, pyjobshop.Model()
    machines = [model.add_machine([*has.downtime(n)]) for n in range(instance.num_machines)]
    workers = [model.add_machine() for _ in instance.resource_labels]
    jobs = [
        model.add_job(
            has.weight_of(n) + has.early_weight.get(n, 0),
            has.release.get(n, 0),
            due_date=has.due.get(n),
        )
        for n in range(instance.num_jobs)
    ]
    tasks = [
        model.add_task(
            jobs[job],
            allow_idle=n in has.blocking,
            allow_breaks=bool(has.down) and n not in has.unpausable,
        )
        for n, job in enumerate(instance.job_of)
    ]
    # A job has one weight there, for both sides of its due date. A twin that is always late, or
    # always early, tilts that. The sum is twice ours, plus a constant.
    for job, early in has.early_weight.items():
        tilt = has.weight_of(job) - early
        twin = model.add_job(abs(tilt), due_date=0 if tilt > 0 else instance.horizon)
        model.add_mode(instant := model.add_task(twin), [], 0)
        model.add_end_at_end(tasks[instance.first_operation[job + 1] - 1], instant)
    eligible: list[list[int]] = [[] for _ in machines]
    for n, task in enumerate(tasks):
        for machine, duration in instance.options(n).items():
            for worker, time in has.workers.get((n, machine), {}).items():
                model.add_mode(task, [machines[machine], workers[worker]], time)
            if (n, machine) not in has.workers:
                model.add_mode(task, machines[machine], duration)
            eligible[machine].append(n)
        for other in instance.predecessors[n]:
            is_tied = other in has.blocking or other in has.max_wait
            add = model.add_end_at_start if is_tied else model.add_end_before_start
            add(tasks[other], task, has.wait.get(other, 0))
    for machine in has.setups:
        pairs = np.array([*permutations(eligible[machine], 2)], np.int64).reshape(-1, 2)
        times = setup_times(instance, np.full(len(pairs), machine), *pairs.T)
        for (one, other), time in zip(pairs.tolist(), times.tolist(), strict=True):
            if time:
                model.add_setup_time(machines[machine], tasks[one], tasks[other], time)
    model.set_objective(**{_WEIGHT_OF[measure]: 1 for measure in problem.objective.measures})
    return model


def solve_with_pyjobshop(problem: Problem, seconds: float) -> Schedule | None:
    """Its best schedule, verified. Building the model is not on the clock."""
    result = model_of(problem).solve(time_limit=seconds, display=False, num_workers=CORES)
    if not result.best.tasks:
        return None
    instance = problem.instance
    tasks = result.best.tasks[: instance.num_operations]
    start = np.array([task.start for task in tasks])
    held = np.array([sorted(task.resources) for task in tasks])
    schedule = Schedule(
        instance, held[:, 0], start, start, None, held[:, 1:] - instance.num_machines
    )
    verify(schedule := replace(schedule, end=moments(schedule, durations(schedule))))
    return schedule


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="*", default=HARD)
    parser.add_argument("--ours", type=float, default=1, help="seconds")
    parser.add_argument("--theirs", type=float, default=30, help="seconds")
    parser.add_argument("--seeds", type=int, default=3, help="of ours")
    parser.add_argument("--out", type=Path, default=RESULTS / "versus_pyjobshop.csv")
    options = parser.parse_args()

    done = {row["instance"] for row in read_rows(options.out)}
    with open_cluster(RaySettings("local", num_cpus=CORES)) as host:
        for reference in references(options.folder, options.names):
            if reference["name"] in done:
                continue
            problem, stop = problem_of(options.folder, reference), StopSettings(options.ours)
            row: dict[str, object] = {"instance": reference["name"], "objective": problem.objective}
            for seed in range(options.seeds):
                outcome = default_run(host, problem, stop, seed)
                row[f"htga_ts_{options.ours:g}s_seed_{seed}"] = problem.to_units(outcome.value)
            theirs = solve_with_pyjobshop(problem, options.theirs)
            row[f"pyjobshop_{options.theirs:g}s"] = (
                problem.to_units(problem.value_of(theirs)) if theirs else "no solution"
            )
            append_row(options.out, row)


if __name__ == "__main__":
    main()
