"""Builds an instance piece by piece, with any of the constraints of a real shop."""

from collections.abc import Iterable, Mapping
from datetime import datetime
from typing import Any, cast

from htga_ray.errors import InputError, naming, quote
from htga_ray.problem.clock import checked_clock
from htga_ray.problem.details import Progress
from htga_ray.problem.instance import Instance
from htga_ray.problem.limits import require_within_limit
from htga_ray.problem.model_arguments import (
    GivenJob,
    GivenOperation,
    GivenShop,
    OperationKey,
    all_away,
    as_columns,
    as_flag,
    as_key,
    as_list,
    as_moment,
    as_need,
    as_optional,
    as_overlap,
    as_people,
    as_quantity,
    as_span,
    as_step,
    as_table,
    as_text,
    as_workers,
    chained,
    known_name,
)
from htga_ray.problem.model_instance import check
from htga_ray.problem.remaining import remaining
from htga_ray.problem.ticks import exact_amount
from htga_ray.problem.validation import require_name


class Model:
    """Builds a shop in code. Add machines, jobs and operations, and then call `instance()`.

    Times are numbers in any one unit, and may have decimals. Machines and jobs are known by their
    names, and an operation by its job's name and its number from 1. Each method that adds one
    returns what it is known by.

    Args:
        name: What results and charts call the instance.
        start: The date and time of day that is time 0, with no time zone. With it, schedules
            and charts show dates.
        unit: The unit of all times, given together with `start`: "seconds", "minutes", "hours" or
            "days".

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
        self._shop = GivenShop(str(name), checked_clock(start, unit))

    def add_machine(
        self,
        name: str,
        *,
        down: Iterable[tuple[float, float]] = (),
        batch: float | None = None,
        work_centre: str | None = None,
        outside: bool = False,
    ) -> str:
        """Add a machine.

        Args:
            name: The machine's name, which must be new.
            down: The spans (from, until) in which the machine does no work. They may overlap.
            batch: For a batch machine such as a furnace, the total size of the operations that it
                can run together. A batch is of one family, and takes as long as its longest
                operation.
            work_centre: The group under which its load is shown.
            outside: Whether it stands for one operation's stay at a supplier, and so has no load.

        Returns:
            Its name.

        Raises:
            InputError: The name is blank or taken, or a span ends before it begins.
        """
        name = require_name("machine", name, self._shop.down)
        with naming(f"machine {name}"):
            spans = [as_span(span) for span in as_list(down, "down")]
            if batch is not None:
                self._shop.batch[name] = exact_amount(batch, "batch size")
            if centre := as_text(work_centre, "work centre"):
                self._shop.work_centre[name] = centre
            if as_flag(outside, "outside"):
                self._shop.outside.add(name)
        self._shop.down[name] = spans
        return name

    def add_resource(
        self,
        name: str,
        *,
        down: Iterable[tuple[float, float]] = (),
        people: Mapping[str, Iterable[tuple[float, float]]] | None = None,
    ) -> str:
        """Add a worker, a tool or a fixture, which serves one operation at a time.

        Args:
            name: The resource's name, which must be new. Two like jigs, or a person who tends two
                machines, are two resources.
            down: Spans (from, until) in which it is away. Work that holds it then pauses.
            people: For a post that several people fill in turn, their names, each with the spans in
                which that person is away. The resource is down whenever all are away.

        Returns:
            Its name.

        Raises:
            InputError: The name is blank or taken, has a semicolon, or has a space at either end,
                or a span ends before it begins.
        """
        name = require_name("resource", name, self._shop.resources)
        require_within_limit("resources", len(self._shop.resources) + 1)
        with naming(f"resource {quote(name)}"):
            if ";" in name or name != name.strip():
                raise InputError(
                    "its name may have no semicolon, and no space at either end, since a schedule "
                    "lists several resources in one cell"
                )
            spans = [as_span(span) for span in as_list(down, "down")]
            if people is not None and (away := as_people(people)):
                self._shop.people[name] = away
                spans += all_away(away.values())
        self._shop.resources[name] = spans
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
        product: str | None = None,
        quantity: float | None = None,
        columns: Mapping[str, str] | None = None,
    ) -> str:
        """Add a job, which ends with the last of its operations.

        Args:
            name: The job's name, which must be new.
            release: The earliest time at which any of its operations may start.
            due: The due date. The job is late if it ends after this.
            weight: How much its tardiness and its flow time count.
            deadline: The time by which the job must end. Unlike a due date, it is never missed.
            early_weight: How much its time before the due date counts in `weighted_earliness`.
            product: The product that the job makes.
            quantity: How many pieces the job makes. Its operations' durations are for all pieces
                together.
            columns: Text to show beside it, by header, such as its customer.

        Returns:
            Its name.

        Raises:
            InputError: The name is blank or taken, the release or a weight is negative, or there
                is an early weight but no due date.
        """
        name = require_name("job", name, self._shop.jobs)
        with naming(f"job {name}"):
            if early_weight is not None and due is None:
                raise InputError("early_weight needs a due date, before which the job is early")
            self._shop.jobs[name] = GivenJob(
                exact_amount(release, "release"),
                as_optional(due, "due date", signed=True),
                exact_amount(weight, "weight"),
                as_optional(deadline, "deadline", signed=True),
                as_optional(early_weight, "weight of earliness"),
                as_text(product, "product"),
                as_quantity(quantity, "quantity"),
                as_columns(columns),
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
        setup: float = 0,
        columns: Mapping[str, str] | None = None,
    ) -> OperationKey:
        """Add a job's next operation.

        Args:
            job: The name of the job that the operation belongs to.
            on: A dict of the machines that can run it, each with its duration. Where the duration
                depends on the worker, give a dict of durations by worker in its place. One of those
                workers is then held throughout.
            name: The operation's name in the schedule and the charts.
            after: Its predecessors, in any job. By default, the previous operation of its job.
            wait: The time that must pass after it before a successor starts.
            family: The operation's family, which decides its setups and with which operations it
                can share a batch.
            pauses: Whether it may pause over downtime. If not, it must fit between two spans of
                downtime.
            step: Its own number, such as 20 or "20A", by which an earlier plan is matched to it.
                It does not order the operations.
            needs: The resources that it holds from its start. Each need is a resource, or a list of
                which one is chosen. `{"any": [...], "for": 20}` holds one for only the first 20
                units of work. No resource fills two needs at once.
            size: How much of a batch it takes.
            release: The earliest time at which it may start.
            max_wait: The longest that any successor may wait to start after this operation ends.
            blocks: Whether it occupies its machine until every successor has started.
            overlap: The share of its work, from 0 to 1, after which successors may start. They may
                not end before it does. Its wait and any transport delay both their start and their
                end.
            start: A fixed time at which it must start.
            setup: The part of its durations that does not depend on the quantity. It is already
                included in `on`.
            columns: Text to show beside it, by header.

        Returns:
            Its job's name, and its number from 1.

        Raises:
            InputError: There is no such job or resource, the job has that step already, the
                overlap is no share, or an argument has the wrong type.
        """
        job = known_name("job", job, self._shop.jobs)
        operations = self._shop.jobs[job].operations
        with naming(f"job {job} operation {len(operations) + 1}"):
            if workers := as_workers(on, self._shop.resources):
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
                step=as_step(step, self._shop.jobs[job].steps),
                workers=workers,
                needs=[as_need(need, self._shop.resources) for need in needs],
                size=exact_amount(size, "size"),
                release=exact_amount(release, "release"),
                max_wait=as_optional(max_wait, "longest wait"),
                blocks=as_flag(blocks, "blocks"),
                overlap=as_overlap(overlap),
                start=as_optional(start, "fixed start"),
                setup=exact_amount(setup, "setup"),
                columns=as_columns(columns),
            )
            self._shop.overlap_times.update(operation.work_before_overlap())
        operations.append(operation)
        self._shop.jobs[job].steps.add(operation.step)
        return job, len(operations)

    def add_progress(
        self,
        operation: OperationKey,
        *,
        done: bool = False,
        start: float | None = None,
        end: float | None = None,
        machine: str | None = None,
        quantity_done: float | None = None,
        scrapped: float | None = None,
    ) -> None:
        """Report how far an operation has come. With nothing else given, it is not done.

        The instance then has only the work that is left.

        Args:
            operation: The operation, as `add_operation` returned it. Its durations are for the
                job's whole quantity.
            done: Whether it is done. It also counts as done if it has an `end`, or no pieces are
                left.
            start: When it began, which may be before time 0.
            end: When it ended.
            machine: Where it runs or ran.
            quantity_done: The good pieces so far. Only the time for the rest is planned.
            scrapped: The pieces lost in this operation. No time is planned for them here or in
                later operations.

        Raises:
            InputError: There is no such operation or machine, or a quantity is negative.
        """
        job, number = self._shop.existing(as_key(operation))
        with naming(f"job {job} operation {number}"):
            self._shop.progress[job, number] = Progress(
                as_flag(done, "done") or end is not None,
                as_moment(start, "actual start"),
                as_moment(end, "actual end"),
                "" if machine is None else known_name("machine", machine, self._shop.down),
                as_quantity(quantity_done, "quantity done") or 0,
                as_quantity(scrapped, "quantity scrapped") or 0,
            )

    def add_precedence(self, before: OperationKey, after: OperationKey) -> None:
        """Give an operation one more predecessor, as in an assembly.

        Args:
            before: The operation that must end first.
            after: The operation that follows it.

        Raises:
            InputError: There is no such operation.
        """
        job, number = self._shop.existing(as_key(after))
        operation = self._shop.jobs[job].operations[number - 1]
        earlier = chained(job, number) if operation.after is None else operation.after
        operation.after = earlier
        earlier.append(self._shop.existing(as_key(before)))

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
            times: The setup time between two operations, for each pair of families (previous,
                next).
            first: For each family, the setup before the machine's first operation.
            name: What a shop file calls the table. By default, the first machine's name.

        Raises:
            InputError: A machine is unknown or has its setups already, or a time is negative.
        """
        given = [machines] if isinstance(machines, str) else as_list(machines, "machines")
        labels = [known_name("machine", machine, self._shop.down) for machine in given]
        if taken := next((label for label in labels if label in self._shop.setups), None):
            raise InputError(f"machine {taken} has two tables of setups")
        name = str(name or next(iter(labels), ""))
        with naming(f"the setups {quote(name)}"):
            self._shop.setups |= dict.fromkeys(labels, as_table(name, times, first or {}))

    def add_transport(self, source: str, destination: str, time: float) -> None:
        """Set the time between an operation on one machine and a successor on another.

        Args:
            source: The earlier operation's machine.
            destination: The later operation's machine. The way back is set separately.
            time: How long the transport takes, after any wait. Vehicles are not limited.

        Raises:
            InputError: A machine is unknown, or the time is negative.
        """
        with naming("transport"):
            route = (
                known_name("machine", source, self._shop.down),
                known_name("machine", destination, self._shop.down),
            )
        with naming(f"transport from {source} to {destination}"):
            self._shop.transport[route] = exact_amount(time, "time")

    def instance(self) -> Instance:
        """Check the shop as it is now.

        Returns:
            The instance, for `solve`. The model can be added to afterwards, to make another.

        Raises:
            InputError: A job is empty, a name is unknown, the precedences form a cycle, an
                operation fits no window or batch or cannot get its resources, or
                the shop is past the limits on size, or its progress contradicts itself.
        """
        check(instance := remaining(self._shop))
        return instance
