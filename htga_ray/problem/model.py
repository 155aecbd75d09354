"""Builds an instance piece by piece, with any of the constraints of a real shop."""

from collections.abc import Iterable, Mapping
from datetime import datetime
from itertools import accumulate, chain, starmap
from typing import Any, cast

from htga_ray.errors import InputError, naming, quote, quote_all, warn
from htga_ray.problem.clock import checked_clock
from htga_ray.problem.constraints import Constraints, Need, SetupTable
from htga_ray.problem.downtime import Downtime
from htga_ray.problem.instance import Instance
from htga_ray.problem.limits import require_within_limit
from htga_ray.problem.model_arguments import (
    GivenJob,
    GivenOperation,
    OperationKey,
    as_flag,
    as_key,
    as_list,
    as_need,
    as_optional,
    as_overlap,
    as_span,
    as_step,
    as_table,
    as_workers,
    known_name,
)
from htga_ray.problem.solvable import require_solvable
from htga_ray.problem.ticks import Exact, decimals, exact_amount, scaled
from htga_ray.problem.validation import instance_fields, require_name


class Model:
    """A shop in the making. Add machines, jobs and operations, and then take its `instance()`.

    Times are numbers in any one unit, and may have decimals. Machines and jobs are known by their
    names, and an operation by its job's name and its number from 1. Adding one returns that.

    Args:
        name: What results and charts call the instance.
        start: The date and time of day that is time 0, with no time zone. With it, schedules
            and charts show dates.
        unit: That of all times, given with `start`: "seconds", "minutes", "hours" or "days".

    Raises:
        InputError: Only one of `start` and `unit` is given, or one is not as described.

    Example:
        >>> model = Model()
        >>> saw = model.add_machine("Saw", down=[(480, 540)])
        >>> table = model.add_job("Table", due=900, weight=2)
        >>> cut = model.add_operation(table, {saw: 30}, wait=15)
        >>> instance = model.instance()
    """

    def __init__(
        self, name: str = "instance", *, start: datetime | None = None, unit: str | None = None
    ) -> None:
        self._name, self._clock = str(name), checked_clock(start, unit)
        self._down: dict[str, list[tuple[Any, Any]]] = {}
        self._batch: dict[str, Exact] = {}
        self._resources: dict[str, list[tuple[Any, Any]]] = {}
        self._jobs: dict[str, GivenJob] = {}
        self._setups: dict[str, SetupTable] = {}
        self._transport: dict[tuple[str, str], Exact] = {}
        self._overlap_times: set[Exact] = set()

    def add_machine(
        self, name: str, *, down: Iterable[tuple[float, float]] = (), batch: float | None = None
    ) -> str:
        """Add a machine.

        Args:
            name: It must be new.
            down: Spans (from, until) in which it does nothing. They may overlap.
            batch: The total size of the operations of one family that it can run together, as in
                a furnace. They start and end together, and take as long as the longest of them.

        Returns:
            Its name.

        Raises:
            InputError: The name is blank or taken, or a span ends before it begins.
        """
        name = require_name("machine", name, self._down)
        with naming(f"machine {name}"):
            spans = [as_span(span) for span in as_list(down, "down")]
            if batch is not None:
                self._batch[name] = exact_amount(batch, "batch size")
        self._down[name] = spans
        return name

    def add_resource(self, name: str, *, down: Iterable[tuple[float, float]] = ()) -> str:
        """Add a worker, a tool or a fixture, which serves one operation at a time.

        Args:
            name: It must be new. Two like jigs, or a person who tends two machines, are two
                resources.
            down: Spans (from, until) in which it is away. Work that holds it then pauses.

        Returns:
            Its name.

        Raises:
            InputError: The name is blank or taken, has a semicolon, or has a space at either end,
                or a span ends before it begins.
        """
        name = require_name("resource", name, self._resources)
        require_within_limit("resources", len(self._resources) + 1)
        with naming(f"resource {quote(name)}"):
            if ";" in name or name != name.strip():
                raise InputError(
                    "its name may have no semicolon, and no space at either end, since a schedule "
                    "lists several resources in one cell"
                )
            self._resources[name] = [as_span(span) for span in as_list(down, "down")]
        return name

    def add_job(
        self,
        name: str,
        *,
        release: float = 0,
        due: float | None = None,
        weight: float = 1,
        deadline: float | None = None,
        early_weight: float | None = None,
    ) -> str:
        """Add a job, which ends with the last of its operations.

        Args:
            name: It must be new.
            release: None of its operations starts before this.
            due: It is late if it ends after this.
            weight: How much its tardiness and its flow time count.
            deadline: It must have ended by then. Unlike a due date, this is never missed.
            early_weight: How much its time before the due date counts in `weighted_earliness`.

        Returns:
            Its name.

        Raises:
            InputError: The name is blank or taken, the release or a weight is negative, or there
                is an early weight but no due date.
        """
        name = require_name("job", name, self._jobs)
        with naming(f"job {name}"):
            if early_weight is not None and due is None:
                raise InputError("early_weight needs a due date, before which the job is early")
            self._jobs[name] = GivenJob(
                exact_amount(release, "release"),
                as_optional(due, "due date", signed=True),
                exact_amount(weight, "weight"),
                as_optional(deadline, "deadline", signed=True),
                as_optional(early_weight, "weight of earliness"),
            )
        return name

    def add_operation(
        self,
        job: str,
        on: Mapping[str, float | Mapping[str, float]],
        *,
        name: str = "",
        after: Iterable[OperationKey] | None = None,
        wait: float = 0,
        family: str | None = None,
        pauses: bool = True,
        step: str | float | None = None,
        needs: Iterable[str | Iterable[str] | Mapping[str, Any]] = (),
        size: float = 1,
        release: float = 0,
        max_wait: float | None = None,
        blocks: bool = False,
        overlap: float | None = None,
        start: float | None = None,
    ) -> OperationKey:
        """Add a job's next operation.

        Args:
            job: Its job.
            on: The machines that can run it, each with its duration. In place of a duration, a
                dict gives one for each worker. One of those resources is then held throughout.
            name: For the schedule and the charts.
            after: Its predecessors, in any job. By default, the previous operation of its job.
            wait: The time that must pass after it before a successor starts.
            family: What decides its setups, and with which others it can share a batch.
            pauses: Whether it may pause over downtime. If not, it must fit between two spans.
            step: Its own number, such as 20 or "20A", by which an earlier plan is matched to it.
                It does not order the operations.
            needs: What else it holds from its start. Each need is a resource, or a list of which
                one is held, or `{"any": [...], "for": 20}` to hold it for only the first 20 of
                the work. No resource fills two needs at once.
            size: How much of a batch it takes.
            release: It starts no sooner than this.
            max_wait: Each successor starts at most this long after it ends.
            blocks: Whether it occupies its machine until every successor has started.
            overlap: Successors may start once this share of its work is done, from 0 to 1. They
                may not end before it does. Its wait and any transport add to both.
            start: It starts exactly then.

        Returns:
            Its job's name, and its number from 1.

        Raises:
            InputError: There is no such job or resource, the job has that step already, the
                overlap is no share, or an argument has the wrong type.
        """
        job = known_name("job", job, self._jobs)
        operations = self._jobs[job].operations
        with naming(f"job {job} operation {len(operations) + 1}"):
            if workers := as_workers(on, self._resources):
                shortest = {machine: min(own.values()) for machine, own in workers.items()}
                on = {key: cast(float, shortest.get(str(key), own)) for key, own in on.items()}
            require_within_limit("needs", len(needs := as_list(needs, "needs")))
            operation = GivenOperation(
                on=dict(on) if isinstance(on, (dict, Mapping)) else on,
                name=require_name("operation", name, ())
                if name is not None and str(name).strip()
                else "",
                after=None if after is None else [as_key(each) for each in as_list(after, "after")],
                wait=exact_amount(wait, "wait"),
                family=None if family is None else require_name("family", family, ()),
                pauses=as_flag(pauses, "pauses"),
                step=as_step(step, self._jobs[job].steps),
                workers=workers,
                needs=[as_need(need, self._resources) for need in needs],
                size=exact_amount(size, "size"),
                release=exact_amount(release, "release"),
                max_wait=as_optional(max_wait, "longest wait"),
                blocks=as_flag(blocks, "blocks"),
                overlap=as_overlap(overlap),
                start=as_optional(start, "fixed start"),
            )
            self._overlap_times.update(operation.work_before_overlap())
        operations.append(operation)
        self._jobs[job].steps.add(operation.step)
        return job, len(operations)

    def add_precedence(self, before: OperationKey, after: OperationKey) -> None:
        """Give an operation one more predecessor, as in an assembly.

        Args:
            before: The operation that must end first.
            after: The one that follows it.

        Raises:
            InputError: There is no such operation.
        """
        job, number = self._existing(as_key(after))
        operation = self._jobs[job].operations[number - 1]
        earlier = _chained(job, number) if operation.after is None else operation.after
        operation.after = earlier
        earlier.append(self._existing(as_key(before)))

    def add_setups(
        self,
        machines: str | Iterable[str],
        times: Mapping[tuple[str, str], float],
        *,
        first: Mapping[str, float] | None = None,
        name: str | None = None,
    ) -> None:
        """Give machines their sequence-dependent setups. What is not listed needs none.

        Args:
            machines: One machine, or several that share these times.
            times: For the families (previous, next), the working time between two operations.
            first: For each family, the setup before the machine's first operation.
            name: What a shop file calls the table. By default, the first machine's name.

        Raises:
            InputError: A machine is unknown or has its setups already, or a time is negative.
        """
        given = [machines] if isinstance(machines, str) else as_list(machines, "machines")
        labels = [known_name("machine", machine, self._down) for machine in given]
        if taken := next((label for label in labels if label in self._setups), None):
            raise InputError(f"machine {taken} has two tables of setups")
        name = str(name or next(iter(labels), ""))
        with naming(f"the setups {quote(name)}"):
            self._setups |= dict.fromkeys(labels, as_table(name, times, first or {}))

    def add_transport(self, source: str, destination: str, time: float) -> None:
        """Set the time between an operation on one machine and a successor on another.

        Args:
            source: The earlier operation's machine.
            destination: The later one's. The way back is set separately.
            time: It follows any wait. Vehicles are not limited.

        Raises:
            InputError: A machine is unknown, or the time is negative.
        """
        with naming("transport"):
            route = (
                known_name("machine", source, self._down),
                known_name("machine", destination, self._down),
            )
        with naming(f"transport from {source} to {destination}"):
            self._transport[route] = exact_amount(time, "time")

    def instance(self) -> Instance:
        """Check the shop as it is now.

        Returns:
            The instance, for `solve`. The model can be added to afterwards, to make another.

        Raises:
            InputError: A job is empty, a name is unknown, the precedences form a cycle, an
                operation fits no window or batch or cannot get its resources, or
                the shop is past the limits on size.
        """
        routes = {name: [each.on for each in job.operations] for name, job in self._jobs.items()}
        constraints = self._constraints()
        fields = instance_fields(
            routes, self._down, chain(constraints.times(), self._overlap_times)
        )
        given = [(each.name, each.step) for job in self._jobs.values() for each in job.operations]
        names, steps = zip(*given, strict=True)
        if (scale := fields["time_scale"]) > 1:
            constraints = constraints.with_times(lambda time: scaled(time, scale))
        instance = Instance(
            self._name,
            **fields,
            constraints=constraints,
            operation_labels=names if any(names) else (),
            clock=self._clock,
            operation_steps=steps if any(steps) else (),
            resource_labels=tuple(self._resources),
        )
        require_solvable(instance)
        listed = {family for table in constraints.tables for family in table.families}
        listed |= {
            family
            for operation, family in (constraints.family.items() if constraints.batch else ())
            if instance.options(operation).keys() & constraints.batch.keys()
        }
        if strays := sorted(set(constraints.family.values()) - listed):
            warn(f"families in no machine's table, which need no setup: {quote_all(strays)}")
        return instance

    def _existing(self, key: OperationKey) -> OperationKey:
        job, number = known_name("job", key[0], self._jobs), key[1]
        count = len(self._jobs[job].operations)
        if not 1 <= number <= count:
            raise InputError(f"job {job} has no operation {number}: they count from 1 to {count}")
        return key

    def _constraints(self) -> Constraints:
        """With times as they were given."""
        jobs: list[Any] = list(self._jobs.values())
        operations = [each for job in jobs for each in job.operations]
        machines = {name: index for index, name in enumerate(self._down)}
        transport: dict[Any, Any] = {
            (machines[source], machines[destination]): time
            for (source, destination), time in self._transport.items()
            if time
        }
        require_within_limit("cells", len(machines) ** 2 if transport else 0)
        down = {machines[name]: Downtime(spans) for name, spans in self._down.items()}
        early = _stated(job.early_weight for job in jobs)
        scale = 10 ** max(map(decimals, [1, *early.values(), *(job.weight for job in jobs)]))
        return Constraints(
            release={n: job.release for n, job in enumerate(jobs) if job.release},
            due=_stated(job.due for job in jobs),
            weight={n: scaled(job.weight, scale) for n, job in enumerate(jobs) if job.weight != 1},
            weight_scale=scale,
            after=self._departures_from_chains(),
            wait={n: each.wait for n, each in enumerate(operations) if each.wait},
            transport=transport,
            setups={n: self._setups[name] for name, n in machines.items() if name in self._setups},
            family={n: each.family for n, each in enumerate(operations) if each.family},
            down={machine: spans for machine, spans in down.items() if spans},
            unpausable=frozenset(n for n, each in enumerate(operations) if not each.pauses),
            operation_release={n: own.release for n, own in enumerate(operations) if own.release},
            max_wait=_stated(each.max_wait for each in operations),
            blocking=frozenset(n for n, each in enumerate(operations) if each.blocks),
            overlap=_stated(each.overlap for each in operations),
            fixed_start=_stated(each.start for each in operations),
            deadline=_stated(job.deadline for job in jobs),
            early_weight={n: scaled(weight, scale) for n, weight in early.items()},
            **self._resource_fields(operations, machines),
            **self._batch_fields(operations, machines),
        )

    def _resource_fields(
        self, operations: list[GivenOperation], machines: dict[str, int]
    ) -> dict[str, Any]:
        number = {name: index for index, name in enumerate(self._resources)}
        down = {number[name]: Downtime(spans) for name, spans in self._resources.items()}

        def need(names: list[str], part: Any) -> Need:
            return Need(tuple(sorted({number[name] for name in names})), part)

        return {
            "workers": {
                (n, machines[machine]): {number[name]: time for name, time in own.items()}
                for n, each in enumerate(operations)
                for machine, own in each.workers.items()
                if machine in machines  # Another is reported with the routes.
            },
            "needs": {
                n: tuple(starmap(need, each.needs))
                for n, each in enumerate(operations)
                if each.needs
            },
            "resource_down": {resource: spans for resource, spans in down.items() if spans},
        }

    def _batch_fields(
        self, operations: list[GivenOperation], machines: dict[str, int]
    ) -> dict[str, Any]:
        sizes = {n: each.size for n, each in enumerate(operations) if each.size != 1}
        scale = 10 ** max(map(decimals, [1, *sizes.values(), *self._batch.values()]))
        return {
            "batch": {machines[name]: scaled(own, scale) for name, own in self._batch.items()},
            "size": {n: scaled(size, scale) for n, size in sizes.items()},
            "size_scale": scale,
        }

    def _departures_from_chains(self) -> dict[int, tuple[int, ...]]:
        counts = (len(job.operations) for job in self._jobs.values())
        first, departures = dict(zip(self._jobs, accumulate(counts, initial=0), strict=False)), {}
        for name, job in self._jobs.items():
            for number, operation in enumerate(job.operations, 1):
                if operation.after is not None and {*operation.after} != {*_chained(name, number)}:
                    with naming(f"job {name} operation {number}, after"):
                        keys = map(self._existing, operation.after)
                        earlier = sorted({first[other] + step - 1 for other, step in keys})
                    departures[first[name] + number - 1] = tuple(earlier)
        return departures


def _stated(values: Iterable[Any]) -> dict[int, Any]:
    return {n: value for n, value in enumerate(values) if value is not None}


def _chained(job: str, number: int) -> list[OperationKey]:
    return [(job, number - 1)] if number > 1 else []
