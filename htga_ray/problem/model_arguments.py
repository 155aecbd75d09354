"""What a `Model` is given, and the checks on it: it may come straight from a file."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import pairwise
from numbers import Number
from typing import Any

from htga_ray.errors import InputError, naming, quote, quote_all, suggestion
from htga_ray.problem.clock import Clock
from htga_ray.problem.constraints import SetupTable
from htga_ray.problem.details import Progress
from htga_ray.problem.downtime import Downtime
from htga_ray.problem.limits import MAX_DECIMALS, require_within_limit
from htga_ray.problem.ticks import Exact, decimals, exact, exact_amount, exact_duration
from htga_ray.problem.validation import require_name

# A job's name, and a number within that job from 1.
OperationKey = tuple[str, int]
Spans = list[tuple[Any, Any]]


@dataclass(slots=True)
class GivenOperation:
    on: Mapping[Any, Any]
    name: str
    after: list[OperationKey] | None  # None for the previous operation of its job
    wait: Exact
    family: str | None
    pauses: bool
    step: str
    workers: dict[str, dict[str, Exact]]  # by machine, where `on` has the shortest of them
    needs: list[tuple[list[str], Exact | None]]
    size: Exact
    release: Exact
    max_wait: Exact | None
    blocks: bool
    overlap: Exact | None
    start: Exact | None
    setup: Exact
    columns: dict[str, str]

    def work_before_overlap(self) -> list[Exact]:
        """For each of its durations. A tick must suit these too."""
        if self.overlap is None or not isinstance(self.on, Mapping):
            return []
        of_workers = (time for own in self.workers.values() for time in own.values())
        works = [self.overlap * exact_duration(time) for time in (*self.on.values(), *of_workers)]
        for work in (work for work in works if decimals(work) > MAX_DECIMALS):
            raise InputError(
                f"the overlap leaves a time of {work:f}, with more than the limit of "
                f"{MAX_DECIMALS} decimals; round it, or use a smaller unit"
            )
        return works


@dataclass
class GivenJob:
    release: Exact
    due: Exact | None
    weight: Exact
    deadline: Exact | None
    early_weight: Exact | None
    product: str
    quantity: Exact | None
    columns: dict[str, str]
    operations: list[GivenOperation] = field(default_factory=list)
    steps: set[str] = field(default_factory=set)


@dataclass
class GivenShop:
    """With times as they were given. Machines, resources and jobs go by their names."""

    name: str
    clock: Clock | None
    down: dict[str, Spans] = field(default_factory=dict)  # of every machine
    batch: dict[str, Exact] = field(default_factory=dict)
    work_centre: dict[str, str] = field(default_factory=dict)
    outside: set[str] = field(default_factory=set)
    resources: dict[str, Spans] = field(default_factory=dict)
    people: dict[str, dict[str, Spans]] = field(default_factory=dict)
    jobs: dict[str, GivenJob] = field(default_factory=dict)
    setups: dict[str, SetupTable] = field(default_factory=dict)
    transport: dict[tuple[str, str], Exact] = field(default_factory=dict)
    overlap_times: set[Exact] = field(default_factory=set)
    progress: dict[OperationKey, Progress] = field(default_factory=dict)

    def existing(self, key: OperationKey) -> OperationKey:
        job, number = known_name("job", key[0], self.jobs), key[1]
        count = len(self.jobs[job].operations)
        if not 1 <= number <= count:
            raise InputError(f"job {job} has no operation {number}: they count from 1 to {count}")
        return key


def chained(job: str, number: int) -> list[OperationKey]:
    return [(job, number - 1)] if number > 1 else []


def known_name(kind: str, name: object, names: Mapping[str, object]) -> str:
    if str(name) not in names:
        raise InputError(f"there is no {kind} {quote(name)}.{suggestion(str(name), names)}")
    return str(name)


def as_optional(value: object, meaning: str, *, signed: bool = False) -> Exact | None:
    return None if value is None else exact_amount(value, meaning, signed=signed)


def as_flag(value: object, meaning: str) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"{meaning} must be true or false, not {quote(value)}")
    return value


def as_overlap(value: object) -> Exact | None:
    if (share := as_optional(value, "overlap", signed=True)) and not 0 <= share <= 1:
        raise InputError(f"overlap must be a share of the work from 0 to 1, not {quote(value)}")
    return share


def as_workers(on: Any, resources: Mapping[str, object]) -> dict[str, dict[str, Exact]]:
    """The machines whose duration depends on the worker."""
    found = {}
    for machine, own in on.items() if isinstance(on, (dict, Mapping)) else ():
        if type(own) is not int and isinstance(own, (dict, Mapping)):
            workers = {known_name("resource", n, resources): exact_duration(own[n]) for n in own}
            if not workers or len(workers) < len(own):
                raise InputError(f"on {machine}, give at least one resource, and each only once")
            found[str(machine)] = workers
    return found


def as_need(value: Any, resources: Mapping[str, object]) -> tuple[list[str], Exact | None]:
    need = value if isinstance(value, Mapping) else {"any": value}
    if "any" not in need or need.keys() - {"any", "for"}:
        raise InputError(f"a need has the key 'any' and may have 'for', not {quote_all(need)}")
    names = [need["any"]] if isinstance(need["any"], str) else as_list(need["any"], "a need's any")
    if not names:
        raise InputError("a need lists no resource")
    part = as_optional(need.get("for"), "time of a need")
    return [known_name("resource", name, resources) for name in names], part


def as_step(value: object, taken: set[str]) -> str:
    if value is None or value == "":
        return ""
    if isinstance(value, bool) or not isinstance(value, str | Number):
        raise InputError(f"step must be a number or text, not {quote(value)}")
    return require_name("step", value, taken)


def as_list(values: Any, meaning: str) -> list[Any]:
    if type(values) not in (list, tuple) and (
        isinstance(values, str | Mapping) or not isinstance(values, Iterable)
    ):
        raise InputError(f"{meaning} must be a list, not {quote(values)}")
    return list(values)


def _pair(value: Any, expected: str) -> tuple[Any, Any]:
    if len(items := as_list(value, expected)) != 2:
        raise InputError(f"{expected} must be a list of two, not {quote(value)}")
    return items[0], items[1]


def as_key(value: Any) -> OperationKey:
    job, number = _pair(value, "an operation, given by its job and its number,")
    if not isinstance(whole := exact_amount(number, "operation's number"), int):
        raise InputError(f"an operation's number must be whole, not {quote(number)}")
    return str(job), whole


def as_span(value: Any) -> tuple[Exact, Exact]:
    since, until = _pair(value, "a span of downtime")
    since, until = exact_amount(since, "time"), exact_amount(until, "time")
    if until < since:
        raise InputError(f"the downtime from {since} until {until} ends before it begins")
    return since, until


def as_people(value: object) -> dict[str, Spans]:
    if not isinstance(value, Mapping):
        raise InputError(f"people must give each name its spans away, not {quote(value)}")
    return {
        require_name("person", name, ()): [*map(as_span, as_list(away, f"the time away of {name}"))]
        for name, away in value.items()
    }


def all_away(people: Iterable[Spans]) -> Spans:
    downtimes = [*map(Downtime, people)]
    moments = sorted({time for own in downtimes for span in own for time in span})
    return [span for span in pairwise(moments) if not any(d.working_time(*span) for d in downtimes)]


def as_text(value: object, meaning: str) -> str:
    if isinstance(value, list | Mapping):
        raise InputError(f"{meaning} must be text, not {quote(value)}")
    return "" if value is None or not str(value).strip() else require_name(meaning, value, ())


def as_columns(value: object) -> dict[str, str]:
    """Without those that are blank."""
    if value is None:
        return {}
    if not isinstance(value, Mapping):
        raise InputError(f"columns must give each header its text, not {quote(value)}")
    texts = {require_name("column", key, ()): as_text(own, "column") for key, own in value.items()}
    return {header: text for header, text in texts.items() if text}


def as_moment(value: object, meaning: str) -> Fraction | None:
    """It may have any decimals, since the shop's ticks need not suit it."""
    if value is None or isinstance(value, Fraction):
        return value
    with naming(meaning):
        return Fraction(exact_amount(round(exact(value), MAX_DECIMALS), "time", signed=True))


def as_quantity(value: object, meaning: str) -> Exact | None:
    if value is None:
        return None
    with naming(meaning):
        if (amount := exact(value)) < 0:
            raise InputError(f"{quote(value)} is negative")
    return amount


def as_table(name: str, times: Mapping[Any, Any], first: Mapping[Any, Any]) -> SetupTable:
    if not (isinstance(times, Mapping) and isinstance(first, Mapping)):
        raise InputError("times and first must be dicts, by families")
    between: dict[tuple[str, ...], Any] = {
        tuple(map(str, _pair(pair, "a pair of families"))): exact_amount(time, "setup time")
        for pair, time in times.items()
    }
    at_first: dict[str, Any] = {str(f): exact_amount(t, "setup time") for f, t in first.items()}
    families = list(dict.fromkeys([*at_first, *(family for pair in between for family in pair)]))
    require_within_limit("cells", len(families) ** 2)
    return SetupTable(
        name,
        [require_name("family", family, ()) for family in families],
        [at_first.get(family, 0) for family in families],
        [[between.get((previous, family), 0) for family in families] for previous in families],
    )
