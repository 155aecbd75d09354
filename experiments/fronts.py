"""Fronts of the makespan, the total workload and the most workload, against two rivals.

    python -m experiments.fronts

On small shops the rival is the exact front from CP-SAT, and on larger ones 30 s of pymoo's NSGA-II
on our evaluator. Rows are saved as they come, and a second call only prints the tables.
"""

import json
import time
from collections.abc import Callable
from statistics import fmean

import numpy as np
from ortools.sat.python import cp_model

from experiments.cpsat_model import shop_model
from experiments.rows import RESULTS, append_row, read_rows
from htga_ray import Evaluator, Instance, read, solve
from htga_ray.problem.hypervolume import hypervolume, reference_point, undominated
from htga_ray.problem.problem import Problem

FRONT = ("makespan", "total_workload", "max_workload")
SMALL, LARGER = ("kacem1", "kacem2", "kacem3", "mk01"), ("mk06", "mk10", "mk15")
SEEDS = range(5)
PATH = RESULTS / "fronts.csv"
POPULATION = 100

# The points, and the evaluations that they took.
Found = tuple[list[list[int]], int]


def exact_front(instance: Instance) -> Found:
    """The least sum of the measures is on the front. Then all that it dominates is ruled out."""
    shop, points = shop_model(instance), []
    most = shop.model.new_int_var(0, instance.most_work, "")
    shop.model.add_max_equality(most, shop.loads)
    measures = shop.makespan, sum(shop.loads), most
    shop.model.minimize(sum(measures))
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 8  # for its whole portfolio, however many cores there are
    while (status := solver.solve(shop.model)) == cp_model.OPTIMAL:
        points.append([solver.value(measure) for measure in measures])
        is_better = [shop.model.new_bool_var("") for _ in measures]
        for measure, value, better in zip(measures, points[-1], is_better, strict=True):
            shop.model.add(measure < value).only_enforce_if(better)
        shop.model.add_bool_or(is_better)
    assert status == cp_model.INFEASIBLE
    return sorted(points), 0


def our_front(instance: Instance, seconds: float, seed: int) -> Found:
    result = solve(instance, front=FRONT, seconds=seconds, seed=seed)
    return result.front_to_dataframe().to_numpy().tolist(), result.evaluations


def nsga2_front(instance: Instance, seconds: float) -> Found:
    """With pymoo's defaults. It is credited with all that it ever evaluated."""
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.problem import Problem as PymooProblem

    evaluate, batches = Evaluator(instance, FRONT), []

    class Shop(PymooProblem):
        def _evaluate(self, keys: np.ndarray, out: dict[str, object]) -> None:
            batches.append(evaluate(keys.reshape(len(keys), 2, -1)))
            out["F"] = batches[-1]

    evaluate(np.zeros((1, 2, evaluate.operations)))  # Compiling is not on the clock.
    search = NSGA2(pop_size=POPULATION)
    search.setup(Shop(n_var=2 * evaluate.operations, n_obj=len(FRONT), xl=0.0, xu=1.0), seed=0)
    deadline = time.perf_counter() + seconds
    while time.perf_counter() < deadline:
        search.next()
    values = np.concatenate(batches).astype(np.int64)
    return values[undominated(values)].tolist(), len(values)


def measure(name: str, solver: str, seed: int, search: Callable[..., Found], *more: float) -> None:
    if not any(row["seed"] == str(seed) for row in rows_of(name, solver)):
        points, evaluations = search(instance := read(name), *more)
        volume = hypervolume(points, reference_point(Problem(instance, front=FRONT)))
        row = {"instance": name, "solver": solver, "seed": seed, "evaluations": evaluations}
        row |= {"hypervolume": round(volume, 6), "points": len(points)}
        row |= {"least": json.dumps(np.min(points, axis=0).tolist())}
        append_row(PATH, row | {"front": json.dumps(points) if name in SMALL else ""})


def rows_of(name: str, solver: str) -> list[dict[str, str]]:
    return [row for row in read_rows(PATH) if (row["instance"], row["solver"]) == (name, solver)]


def print_tables() -> None:
    print("\n| Instance | Points of the exact front | Found in 0.5 s | Found in 10 s |")
    print("|---|---|---|---|")
    for name in SMALL:
        (exact,), cells = rows_of(name, "cpsat"), []
        for runs in (rows_of(name, "htga_ts 0.5 s"), rows_of(name, "htga_ts 10 s")):
            cells.append(f"{sum(run['front'] == exact['front'] for run in runs)} of {len(runs)}")
        print(f"| {name} | {exact['points']} | {' | '.join(cells)} |")
    print("\n| Instance | Search | Hypervolume | Worst | Points | Evaluations |")
    print("|---|---|---|---|---|---|")
    for name in LARGER:
        for solver in ("NSGA-II 30 s", "htga_ts 1 s", "htga_ts 10 s"):
            runs = rows_of(name, solver)
            volumes, points, evaluations = (
                [float(run[key]) for run in runs]
                for key in ("hypervolume", "points", "evaluations")
            )
            figures = f"{fmean(volumes):.4f} | {min(volumes):.4f} | {fmean(points):.0f}"
            print(f"| {name} | {solver} | {figures} | {fmean(evaluations):,.0f} |")


def main() -> None:
    for name in SMALL:
        measure(name, "cpsat", 0, exact_front)
        measure(name, "htga_ts 10 s", 0, our_front, 10, 0)
        for seed in SEEDS:
            measure(name, "htga_ts 0.5 s", seed, our_front, 0.5, seed)
    for name in LARGER:
        measure(name, "NSGA-II 30 s", 0, nsga2_front, 30)
        measure(name, "htga_ts 10 s", 0, our_front, 10, 0)
        for seed in SEEDS:
            measure(name, "htga_ts 1 s", seed, our_front, 1, seed)
    print_tables()


if __name__ == "__main__":
    main()
