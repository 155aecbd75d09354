"""Random instances in the manner of Brandimarte's, perhaps with the features of a real shop."""

import operator
from collections.abc import Collection, Iterable
from dataclasses import replace
from decimal import Decimal
from itertools import chain, count, pairwise, permutations, product
from typing import Any

import numpy as np

from htga_ray.errors import InputError, require_choice, require_range
from htga_ray.files.collector import collector_paused
from htga_ray.files.shop_writer import options_by_name
from htga_ray.files.witness import witness
from htga_ray.problem.instance import Instance, with_time_scale
from htga_ray.problem.limits import MAX_COUNT, MAX_HORIZON, require_within_limit
from htga_ray.problem.measures import job_ends, setup_starts, setups
from htga_ray.problem.model import Model
from htga_ray.problem.modes import modes_of
from htga_ray.problem.schedule import neighbours
from htga_ray.problem.solvable import require_solvable
from htga_ray.problem.timing import NONE, arcs, dense
from htga_ray.problem.validation import packed

Span = int | tuple[int, int]

FEATURES = ("releases", "due", "assemblies", "waits", "transport", "setups", "shifts")
# Further features, which are no part of "all", so that a seed keeps its shop.
TIME_RULES = ("max_waits", "blocking", "overlaps", "fixed_starts", "deadlines", "earliness")

_FAMILIES = "ABCDE"
_BATCH_FAMILIES = 3  # in a shop without setups
_MOST_SHIFTS = 1000
_SLOWER = 5  # A worker may take a fifth more than the machine's time.
_ON_SHIFTS = 0.7  # of the machines and workers


class _Draws:
    """Random numbers one at a time, as `numpy.random.default_rng` gives them but far more quickly.

    They rest on its raw bits alone, so a seed's shop stays the same if numpy changes its methods.
    """

    def __init__(self, seed: int, stream: int = 0) -> None:
        bits = np.random.PCG64(seed).jumped(stream)
        self._words = chain.from_iterable(bits.random_raw(1024).tolist() for _ in count())
        self._halves = (half for word in self._words for half in (word % 2**32, word >> 32))

    def fraction(self) -> float:
        """From 0 to below 1."""
        return float((next(self._words) >> 11) / 2**53)

    def between(self, low: int, high: int) -> int:
        """Both included, by Lemire's method."""
        if (size := high - low + 1) == 1:
            return low
        source, whole = (self._halves, 2**32) if size <= 2**32 else (self._words, 2**64)
        while (product := next(source) * size) % whole < whole % size:
            pass
        return int(low + product // whole)

    def sample(self, population: int, size: int) -> list[int]:
        """Distinct numbers from 0, by Floyd's method and then shuffled."""
        chosen: dict[int, None] = {}
        for highest in range(population - size, population):
            number = self.between(0, highest)
            chosen[highest if number in chosen else number] = None
        numbers = list(chosen)
        for place in range(size - 1, 0, -1):
            other = self.between(0, place)
            numbers[place], numbers[other] = numbers[other], numbers[place]
        return numbers


class _Equipment:
    """Batch machines, workers and tools, which have random numbers of their own."""

    def __init__(self, plain: Instance, draws: _Draws) -> None:
        self._machines, self._draws = plain.machine_labels, draws
        self.batch: dict[str, int] = {}
        self.workers: list[str] = []
        self.tools: list[str] = []
        self._crews: dict[str, list[str]] = {}

    def add_batch_machines(self, number: int, capacities: tuple[int, int]) -> None:
        """They are the last ones."""
        for machine in self._machines[len(self._machines) - number :]:
            self.batch[machine] = self._draws.between(*capacities)

    def add_resources(self, workers: int, crews: tuple[int, int], tools: int) -> None:
        self.workers = [f"Worker {n + 1}" for n in range(workers)]
        self.tools = [f"Tool {n + 1}" for n in range(tools)]
        for machine in self._machines if workers else ():
            if machine not in self.batch:
                self._crews[machine] = self._some(self.workers, *crews)

    def staffed(self, on: dict[str, Any]) -> dict[str, Any]:
        """With a duration for each worker of each machine."""
        return {
            machine: {name: self._draws.between(time, time + time // _SLOWER) for name in crew}
            if (crew := self._crews.get(machine))
            else time
            for machine, time in on.items()
        }

    def needs(self, on: dict[str, Any]) -> list[dict[str, Any]]:
        """Half need a tool, and a third of those only for the first part of the work."""
        draws = self._draws
        if not self.tools or on.keys() & self.batch.keys() or draws.fraction() < 1 / 2:
            return []
        part = draws.between(1, max(min(on.values()) // 2, 1)) if draws.fraction() < 1 / 3 else None
        return [{"any": self._some(self.tools, 1, min(2, len(self.tools))), "for": part}]

    def family(self, on: dict[str, Any], setup_family: str | None) -> str | None:
        if setup_family or not on.keys() & self.batch.keys():
            return setup_family
        return _FAMILIES[self._draws.between(0, _BATCH_FAMILIES - 1)]

    def is_on_shifts(self) -> bool:
        return self._draws.fraction() < _ON_SHIFTS

    def _some(self, names: list[str], least: int, most: int) -> list[str]:
        chosen = self._draws.sample(len(names), self._draws.between(least, most))
        return [names[n] for n in sorted(chosen)]


@collector_paused()
def generate(
    jobs: int,
    machines: int,
    *,
    operations: Span | None = None,
    flexibility: Span | None = None,
    durations: Span = (1, 20),
    features: Collection[str] = (),
    workers: int = 0,
    skills: Span | None = None,
    tools: int = 0,
    batch_machines: int = 0,
    batch: Span | None = None,
    seed: int = 0,
) -> Instance:
    """Draw an instance. Each span is one number, or the ends of a uniform range, both included.

    `operations` counts the operations of a job: as many as there are machines by default.
    `flexibility` counts the machines that can run an operation: one to three by default.
    `features` are those of a real shop. They leave the routes of a seed as they are, and so do
    `workers`, `tools` and `batch_machines`, which are counts. There is always a valid schedule.
    `skills` counts the workers who can run a machine: from one to all by default.
    `batch` is the number of operations that a batch machine holds: two to six by default.
    """
    require_range("jobs", jobs, 1, MAX_COUNT["jobs"])
    require_range("machines", machines, 1, MAX_COUNT["machines"])
    require_range("seed", seed, 0)
    for feature in features:
        require_choice("a feature", feature, FEATURES + TIME_RULES)
    if flexibility is None:
        flexibility = (1, min(3, machines))
    if operations is None:
        operations = machines
    lengths = _ends("operations", operations, 1, MAX_COUNT["operations"])
    choices = _ends("flexibility", flexibility, 1, machines)
    times = _ends("durations", durations, 0, MAX_HORIZON)
    require_within_limit("operations", jobs * lengths[1])
    require_within_limit("options", jobs * lengths[1] * choices[1])
    require_within_limit("cells", machines**2 if "transport" in features else 0)
    require_range("workers", workers, 0, MAX_COUNT["resources"])
    require_range("tools", tools, 0, MAX_COUNT["resources"] - workers)
    require_range("batch_machines", batch_machines, 0, machines)
    if skills is not None and not workers:
        raise InputError("skills are those of workers, so give the number of workers too")
    if batch is not None and not batch_machines:
        raise InputError("batch is what a batch machine holds, so give the number of those too")
    fewest = min(1, workers)
    crews = _ends("skills", (fewest, workers) if skills is None else skills, fewest, workers)
    capacities = _ends("batch", (2, 6) if batch is None else batch, 1, MAX_COUNT["operations"])
    modes = jobs * lengths[1] * choices[1] * crews[1]
    require_within_limit("combinations of machines and resources", modes)

    draws = _Draws(seed)
    routes = [draws.between(*lengths) for _ in range(jobs)]
    counts, eligible, ticks = [], [], []
    for _ in range(sum(routes)):
        counts.append(size := draws.between(*choices))
        eligible += draws.sample(machines, size)
        ticks += [draws.between(*times) for _ in range(size)]
    instance = Instance(
        "",
        job_labels=tuple(map(str, range(1, jobs + 1))),
        machine_labels=tuple(map(str, range(1, machines + 1))),
        **packed(routes, counts, eligible, ticks),
    )
    if features or workers or tools or batch_machines:
        equipment = _Equipment(instance, _Draws(seed, stream=1))
        equipment.add_batch_machines(batch_machines, capacities)
        equipment.add_resources(workers, crews, tools)
        features = {*features, *["due"] * ("earliness" in features)}
        instance = _with_features(instance, features, draws, equipment)
        if features.intersection(TIME_RULES):
            instance = _with_time_rules(instance, features, seed)
    return replace(instance, name=f"random_{jobs}x{machines}_seed{seed}", format="generated")


def _ends(name: str, span: Span, least: int, most: int) -> tuple[int, int]:
    low, high = span if isinstance(span, tuple | list) else (span, span)
    require_range(name, low, least, most)
    require_range(name, high, least, most)
    if low > high:
        raise InputError(f"{name} must run from low to high, not from {low} to {high}")
    return operator.index(low), operator.index(high)


def _with_features(
    plain: Instance, features: Collection[str], draws: _Draws, equipment: _Equipment
) -> Instance:
    """Adds them at random, and in proportion to the times of `plain`, which are whole."""
    model, machines = Model(), plain.machine_labels
    mean = max(2, round(plain.option_duration.mean()))
    span = mean * max(
        plain.num_operations // len(machines), int(np.diff(plain.first_operation).max())
    )
    # Every operation fits a shift, and the calendar outlasts any good plan.
    longest = int(plain.option_duration.max())
    if workers := len(equipment.workers):
        longest += longest // _SLOWER
        span = max(span, mean * plain.num_operations // workers)
    shift = max(3 * mean, longest, span // _MOST_SHIFTS)
    nights = [
        (at, at + shift // 2) for at in range(shift, 6 * span + 6 * shift, shift + shift // 2)
    ]

    def draw(feature: str, highest: int, chance: float = 1) -> int:
        is_drawn = feature in features and draws.fraction() < chance
        return draws.between(1, max(highest, 1)) if is_drawn else 0

    for name in equipment.workers:
        is_away = "shifts" in features and equipment.is_on_shifts()
        model.add_resource(name, down=nights if is_away else ())
    for name in equipment.tools:
        model.add_resource(name)
    for machine in machines:
        down = nights if draw("shifts", 1, _ON_SHIFTS) else ()
        model.add_machine(machine, down=down, batch=equipment.batch.get(machine))
        if "setups" in features:
            changes = {pair: draw("setups", mean) for pair in permutations(_FAMILIES, 2)}
            model.add_setups(machine, changes, first={f: draw("setups", mean) for f in _FAMILIES})
    for source, destination in product(machines, machines) if "transport" in features else ():
        model.add_transport(
            source, destination, draw("transport", mean // 3, source != destination)
        )

    ends: list[tuple[str, int]] = []
    routes = pairwise(plain.first_operation.tolist())
    options = options_by_name(plain, plain.option_duration.tolist())
    for job, (first, stop) in zip(plain.job_labels, routes, strict=True):
        release = draw("releases", span // 3)
        due = release + mean * (stop - first) + draw("due", span) if "due" in features else None
        model.add_job(job, release=release, due=due, weight=draw("due", 4) or 1)
        family = _FAMILIES[draw("setups", len(_FAMILIES)) - 1] if "setups" in features else None
        for number, on in enumerate(options[first:stop], 1):
            is_branch = 1 < number < stop - first and draw("assemblies", 1, 0.15)
            wait, pauses = draw("waits", mean, 0.2), not draw("shifts", 1, 0.2)
            after: Any = [] if is_branch else None
            key = model.add_operation(
                job,
                equipment.staffed(on),
                after=after,
                wait=wait,
                family=equipment.family(on, family),
                pauses=pauses,
                needs=equipment.needs(on),
            )
            if is_branch:  # It starts a second part, and the job's last operation joins them.
                ends.append((job, number - 1))
        for end in [end for end in ends if end[0] == job or draw("assemblies", 1, 0.3)]:
            model.add_precedence(end, key)
        ends = [key]
    return model.instance()


def _with_time_rules(shop: Instance, features: Collection[str], seed: int) -> Instance:
    """Only such as one schedule keeps. Each rule has random numbers of its own."""
    plan, size, mean = witness(shop), shop.num_operations, round(shop.option_duration.mean())

    def drawn(
        feature: str, among: Iterable[Any], chance: float, low: int = 0, high: int = 0
    ) -> dict[int, int]:
        """Some of them, and one at least, each with a number."""
        draws = _Draws(seed, stream=2 + TIME_RULES.index(feature))
        among = [*among] if feature in features else []
        chosen = [n for n in among if draws.fraction() < chance] or among[-1:]
        return {int(n): draws.between(low, high) for n in chosen}

    (earlier, later), last_start = arcs(shop), np.full(size, NONE)  # of each one's successors
    np.maximum.at(last_start, earlier, plan.start[later])
    (previous, following), needed = neighbours(plan), np.full(size + 1, plan.makespan)
    needed[previous] = setup_starts(plan, setups(plan))[following]  # when its machine is, next
    is_followed, waited, ends = last_start != NONE, last_start - plan.end, job_ends(plan)
    is_prompt = is_followed & (waited <= dense(shop.constraints.wait, size) + mean)
    waits = drawn("max_waits", np.flatnonzero(is_prompt), 0.3, -mean, mean)  # half with no slack
    may_block = np.flatnonzero(is_followed & (last_start <= needed[:-1]))
    early = np.flatnonzero(3 * plan.start <= plan.makespan)  # A later one would fix the makespan.
    tenths = drawn("overlaps", np.flatnonzero(is_followed), 0.3, 1, 9)
    percents = drawn("deadlines", range(shop.num_jobs), 0.3, 110, 130)
    constraints = replace(
        shop.constraints,
        max_wait={n: int(waited[n]) + max(slack, 0) for n, slack in waits.items()},
        blocking=frozenset(drawn("blocking", may_block, 0.5)),
        overlap={n: Decimal(share) / 10 for n, share in tenths.items()},
        fixed_start={n: int(plan.start[n]) for n in drawn("fixed_starts", early, 0.1)},
        deadline={job: ends[job] * percent // 100 for job, percent in percents.items()},
        early_weight=drawn("earliness", range(shop.num_jobs), 1, 1, 2),
    )
    modes = modes_of(shop)
    is_whole = not (dense(tenths, size)[modes.operation] * modes.duration % 10).any()
    shop = with_time_scale(replace(shop, constraints=constraints), 1 if is_whole else 10)
    require_solvable(shop)
    return shop
