"""Turns what a `Model` was given into an instance: names into numbers, and times into ticks."""

from collections.abc import Iterable
from itertools import accumulate, chain, starmap
from typing import Any

from htga_ray.errors import naming, quote_all, warn
from htga_ray.problem.constraints import Constraints, Need
from htga_ray.problem.details import Details
from htga_ray.problem.downtime import Downtime
from htga_ray.problem.instance import Instance
from htga_ray.problem.limits import require_within_limit
from htga_ray.problem.model_arguments import GivenOperation, GivenShop, chained
from htga_ray.problem.solvable import require_solvable
from htga_ray.problem.ticks import decimals, scaled
from htga_ray.problem.validation import instance_fields


def instance_of(shop: GivenShop) -> Instance:
    routes = {name: [each.on for each in job.operations] for name, job in shop.jobs.items()}
    constraints = _constraints(shop)
    away = (span for own in shop.people.values() for spans in own.values() for span in spans)
    times = chain(constraints.times(), shop.overlap_times, *away)
    fields = instance_fields(routes, shop.down, times)
    given = [(each.name, each.step) for job in shop.jobs.values() for each in job.operations]
    names, steps = zip(*given, strict=True)
    if (scale := fields["time_scale"]) > 1:
        constraints = constraints.with_times(lambda time: scaled(time, scale))
    return Instance(
        shop.name,
        **fields,
        constraints=constraints,
        operation_labels=names if any(names) else (),
        clock=shop.clock,
        operation_steps=steps if any(steps) else (),
        resource_labels=tuple(shop.resources),
        details=_details(shop, scale),
    )


def check(instance: Instance) -> None:
    constraints = instance.constraints
    require_solvable(instance)
    listed = {family for table in constraints.tables for family in table.families}
    listed |= {
        family
        for operation, family in (constraints.family.items() if constraints.batch else ())
        if instance.options(operation).keys() & constraints.batch.keys()
    }
    if strays := sorted(set(constraints.family.values()) - listed):
        warn(f"families in no machine's table, which need no setup: {quote_all(strays)}")


def _details(shop: GivenShop, scale: int) -> Details:
    jobs = shop.jobs.values()
    operations = [each for job in jobs for each in job.operations]
    return Details(
        job_columns=_stated(job.columns or None for job in jobs),
        operation_columns=_stated(each.columns or None for each in operations),
        product=_stated(job.product or None for job in jobs),
        quantity=_stated(job.quantity for job in jobs),
        # Rounded, since finer ticks would change the fingerprint.
        setup=_stated(scaled(each.setup, scale) or None for each in operations),
        work_centre=_stated(map(shop.work_centre.get, shop.down)),
        outside=frozenset(n for n, name in enumerate(shop.down) if name in shop.outside),
        people={
            resource: {
                name: Downtime(away).with_times(lambda time: scaled(time, scale))
                for name, away in own.items()
            }
            for resource, own in _stated(map(shop.people.get, shop.resources)).items()
        },
    )


def _constraints(shop: GivenShop) -> Constraints:
    """With times as they were given."""
    jobs: list[Any] = list(shop.jobs.values())
    operations = [each for job in jobs for each in job.operations]
    machines = {name: index for index, name in enumerate(shop.down)}
    transport: dict[Any, Any] = {
        (machines[source], machines[destination]): time
        for (source, destination), time in shop.transport.items()
        if time
    }
    require_within_limit("cells", len(machines) ** 2 if transport else 0)
    down = {machines[name]: Downtime(spans) for name, spans in shop.down.items()}
    early = _stated(job.early_weight for job in jobs)
    scale = 10 ** max(map(decimals, [1, *early.values(), *(job.weight for job in jobs)]))
    return Constraints(
        release={n: job.release for n, job in enumerate(jobs) if job.release},
        due=_stated(job.due for job in jobs),
        weight={n: scaled(job.weight, scale) for n, job in enumerate(jobs) if job.weight != 1},
        weight_scale=scale,
        after=_departures_from_chains(shop),
        wait={n: each.wait for n, each in enumerate(operations) if each.wait},
        transport=transport,
        setups={n: shop.setups[name] for name, n in machines.items() if name in shop.setups},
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
        **_resource_fields(shop, operations, machines),
        **_batch_fields(shop, operations, machines),
    )


def _resource_fields(
    shop: GivenShop, operations: list[GivenOperation], machines: dict[str, int]
) -> dict[str, Any]:
    number = {name: index for index, name in enumerate(shop.resources)}
    down = {number[name]: Downtime(spans) for name, spans in shop.resources.items()}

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
            n: tuple(starmap(need, each.needs)) for n, each in enumerate(operations) if each.needs
        },
        "resource_down": {resource: spans for resource, spans in down.items() if spans},
    }


def _batch_fields(
    shop: GivenShop, operations: list[GivenOperation], machines: dict[str, int]
) -> dict[str, Any]:
    sizes = {n: each.size for n, each in enumerate(operations) if each.size != 1}
    scale = 10 ** max(map(decimals, [1, *sizes.values(), *shop.batch.values()]))
    return {
        "batch": {machines[name]: scaled(own, scale) for name, own in shop.batch.items()},
        "size": {n: scaled(size, scale) for n, size in sizes.items()},
        "size_scale": scale,
    }


def _departures_from_chains(shop: GivenShop) -> dict[int, tuple[int, ...]]:
    counts = (len(job.operations) for job in shop.jobs.values())
    first, departures = dict(zip(shop.jobs, accumulate(counts, initial=0), strict=False)), {}
    for name, job in shop.jobs.items():
        for number, operation in enumerate(job.operations, 1):
            if operation.after is not None and {*operation.after} != {*chained(name, number)}:
                with naming(f"job {name} operation {number}, after"):
                    keys = map(shop.existing, operation.after)
                    earlier = sorted({first[other] + step - 1 for other, step in keys})
                departures[first[name] + number - 1] = tuple(earlier)
    return departures


def _stated(values: Iterable[Any]) -> dict[int, Any]:
    return {n: value for n, value in enumerate(values) if value is not None}
