"""Small shops that mix every feature, objectives for them, and the independent judge."""

import json
import runpy
from fractions import Fraction
from itertools import product

import numpy as np

from htga_ray import Ega, Evaluator, Htga, HtgaTs, Model, PsoTs, Tabu, solve
from htga_ray.files.schedule_file import schedule_csv
from htga_ray.files.shop_writer import shop_text
from htga_ray.problem.measures import MEASURES
from htga_ray.problem.objective import Objective
from htga_ray.problem.problem import Problem
from htga_ray.problem.replanning import begun_by, rows_of
from htga_ray.search.island import Island, new_island

FAMILIES = ["red", "white", "blue"]
# One of each kind of search, small enough for hundreds of shops.
RIVALS = [
    HtgaTs(generation_iterations=20, population=2, taguchi=True, proof=False),
    Tabu(generation_iterations=20),
    Htga(population=4),
    Ega(population=4),
    PsoTs(population=2, patience=5),
]


def random_model(seed, jobs=3, operations=3, unit=1, rich=False, timed=False):
    """Most have each feature. Durations may be 0, and setups break the triangle inequality.

    A `rich` one may also have resources, batches and operations' own releases. A `timed` one
    may also have every time rule and early weights, and then often has no valid schedule.
    """
    rng = np.random.default_rng(seed)
    has = dict(zip(("down", "setups", "graph", "lags", "dates"), rng.random(5) < 0.7, strict=True))

    for feature in "workers", "needs", "away", "batches":
        has[feature] = rich and rng.random() < 0.6

    for feature in "max_wait", "blocks", "overlap", "start", "deadline", "early":
        has[feature] = timed and rng.random() < 0.6

    def time(highest, lowest=0):
        return round(int(rng.integers(lowest, highest + 1)) * unit, 6)

    def maybe(feature, value, otherwise=None):
        return value if has[feature] and rng.random() < 0.6 else otherwise

    def spans(feature):
        edges = np.cumsum([time(7, 1) for _ in range(2 * rng.integers(1, 4))]) - unit
        return maybe(feature, edges.round(6).reshape(-1, 2).tolist(), ())

    def some(names):
        return [each for each in names if rng.random() < 0.6] or names[:1]

    def rich_fields(on):
        """Each need lists one resource that no other does, so that all can be filled."""
        for machine in on:
            if machine not in furnaces and maybe("workers", True):
                on[machine] = {worker: time(6) for worker in some(resources[2:])}
        needs = [
            {"any": [own, *some(resources)], "for": time(4) if rng.random() < 0.5 else None}
            for own in resources[:2]
            if not on.keys() & furnaces and maybe("needs", True)
        ]
        family = FAMILIES[rng.integers(2)] if rng.random() < 0.8 else None
        size, release = rng.choice([0, 0.5, 1, 1, 1, 2]), time(9) * (rng.random() < 0.2)
        return {"needs": needs, "size": size, "release": release, "family": family}

    def timed_fields(on):
        """An overlap doubles the durations, so that its share of them stays whole."""
        if (overlap := maybe("overlap", rng.choice([0, 0.5, 0.5, 1]))) == 0.5:
            for machine, own in on.items():
                is_one = not isinstance(own, dict)
                on[machine] = 2 * own if is_one else {name: 2 * each for name, each in own.items()}
        return {
            "overlap": overlap,
            "max_wait": maybe("max_wait", rng.choice([0, time(4), time(9), time(9)])),
            "blocks": maybe("blocks", True, False),
            "start": maybe("start", time(30) if rng.random() < 0.25 else None),
        }

    model, machines, furnaces = Model(f"shop{seed}"), [], set()
    resources = [model.add_resource(f"R{n}", down=spans("away")) for n in range(4 * rich)]
    for number in range(rng.integers(1, 4)):
        batch = rich and maybe("batches", rng.choice([2, 2.5, 4]))
        machines.append(model.add_machine(f"M{number}", down=spans("down"), batch=batch or None))
        furnaces |= {*machines[-1:] * bool(batch)}
        if maybe("setups", True):
            times = {pair: time(7) * int(rng.integers(2)) for pair in product(FAMILIES, FAMILIES)}
            model.add_setups(machines[-1], times, first={each: time(3) for each in FAMILIES})
    for route in product(machines, machines):
        model.add_transport(*route, maybe("lags", time(3), 0))

    lengths = rng.integers(1, operations + 1, jobs).tolist()
    keys = [(f"J{job}", n + 1) for job, length in enumerate(lengths) for n in range(length)]
    # Arcs follow a random order, so that a predecessor may come later in the file.
    ranked = [keys[index] for index in rng.permutation(len(keys))]
    for job in range(jobs):
        dates = {
            "release": maybe("dates", time(9), 0),
            "due": time(20) if rng.random() < 0.8 else None,
        }
        if timed:
            dates["deadline"] = maybe("deadline", time(50, 8))
            dates["early_weight"] = None if dates["due"] is None else maybe("early", time(3))
        model.add_job(f"J{job}", weight=maybe("dates", time(4), 1), **dates)
    for key in keys:
        earlier, on = ranked[: ranked.index(key)], {each: time(6) for each in some(machines)}
        fields = {
            "after": [each for each in earlier if rng.random() < 1 / len(earlier)]
            if has["graph"]
            else None,
            "wait": maybe("lags", time(4), 0),
            "family": maybe("setups", FAMILIES[rng.integers(3)]),
            "pauses": bool(rng.integers(2)),
        }
        fields |= rich_fields(on) if rich else {}
        fields |= timed_fields(on) if timed else {}
        model.add_operation(key[0], on, **fields)
    return model


def plant(setter_down=(), oven_down=(), pauses=True, workers=("Ann", "Bob")):
    """One small shop with every kind of resource and a batch machine, so it compiles only once."""
    model = Model("plant")
    lathe, mill = model.add_machine("Lathe"), model.add_machine("Mill")
    oven = model.add_machine("Oven", batch=2, down=oven_down)
    model.add_setups(oven, {("a", "b"): 3, ("b", "a"): 3})
    staff = {model.add_resource(name): 4 + 2 * n for n, name in enumerate(workers)}
    needs = [model.add_resource("Jig"), {"any": model.add_resource("Sam", down=setter_down)}]
    needs[1]["for"] = 1
    for job, family, heating in ("A", "a", 5), ("B", "a", 3), ("C", "b", 2), ("D", "b", 2):
        model.add_job(job, due=20)
        model.add_operation(job, {lathe: staff, mill: staff}, needs=needs[job != "A" :])
        model.add_operation(
            job, {oven: heating}, family=family, pauses=pauses or job != "B", release=6
        )
    return model.instance()


PLANT_PLAN = """job,operation,machine,start,end,resources
A,1,Lathe,0,4,Ann;Jig;Sam
A,2,Oven,7,12,
B,1,Mill,1,7,Bob;Sam
B,2,Oven,7,12,
C,1,Lathe,4,8,Ann;Sam
C,2,Oven,15,17,
D,1,Lathe,8,12,Ann;Sam
D,2,Oven,15,17,
"""


def objective_for(seed, timed=False):
    """Each measure in turn, and then a ranked and a weighted one. `timed` adds the earliness."""
    names = [*MEASURES, *MEASURES[-1:]] if timed else MEASURES[:-1]
    one, other, third = np.random.default_rng(seed).choice(names[:9], 3, replace=False).tolist()
    kinds = [*names, [one, other], {one: 2, other: 0.5}, [{one: 1, other: 3}, third]]
    return kinds[seed % len(kinds)]


def island_of(shop, algorithm, seed=0):
    return Island(shop, algorithm, new_island(shop, algorithm, np.random.SeedSequence(seed)))


def random_plan(instance, seed=0):
    """A valid schedule of any shop."""
    keys = np.random.default_rng(seed).random((2, instance.num_operations))
    return Evaluator(instance).schedule(keys)


def random_problem(seed, rich=False, **size):
    """A third are planned again, halfway through an earlier plan."""
    instance, begun = random_model(seed, rich=rich, **size).instance(), None
    if seed % 3 == 0:
        earlier = solve(
            instance, Tabu(generation_iterations=50, patience=30), generations=1, islands=1
        ).schedule
        begun = begun_by(instance, rows_of(earlier), instance.to_units(earlier.start.max() // 2))
    return Problem(instance, Objective.of(objective_for(seed)), begun)


def judge(shared_dir, schedule, folder):
    """The measures that check-shop prints, or its complaint."""
    checker = runpy.run_path(str(shared_dir / "bin/check-shop"))
    (folder / "judged.csv").write_bytes(schedule_csv(schedule))
    shop = json.loads(shop_text(schedule.instance), parse_float=Fraction)
    try:
        measures = checker["measure"](shop, checker["read_rows"](folder / "judged.csv"))
    except SystemExit as complaint:
        return str(complaint)
    return {name: float(value) for name, value in measures.items()}
