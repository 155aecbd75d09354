"""The shop that is left of a `Model`, once the progress reported to it is taken off."""

import math
from dataclasses import replace
from fractions import Fraction

from htga_ray.errors import InputError, summarise, warn
from htga_ray.problem.details import NO_PROGRESS, DoneStep, Progress
from htga_ray.problem.downtime import Downtime
from htga_ray.problem.instance import Instance, routes_by_job
from htga_ray.problem.model_arguments import GivenShop, OperationKey
from htga_ray.problem.model_instance import instance_of
from htga_ray.problem.needs import free_resources
from htga_ray.problem.precedences import topological_order
from htga_ray.problem.progress import can_share_a_batch, counted, require_possible, shortened
from htga_ray.problem.solvable import require_no_cycle
from htga_ray.problem.ticks import Exact

Steps = list[tuple[Progress, Exact | None]]  # for each operation, with the pieces left


def remaining(shop: GivenShop) -> Instance:
    """Done steps leave it, others are shorter, and work under way goes on at once."""
    whole = instance_of(shop)
    if not shop.progress:
        return whole
    require_no_cycle(whole)
    steps = _steps(shop, whole)
    left = [n for n, (report, _) in enumerate(steps) if not report.done]
    if not left:
        raise InputError("every order is done, so there is nothing to plan")
    instance = whole if len(left) == len(steps) else instance_of(_without_done(shop, whole, steps))
    reports = {new: steps[n][0] for new, n in enumerate(left) if steps[n][0].done is not None}
    ready = _ready_times(whole, steps)
    release = dict(instance.constraints.operation_release)
    for new, n in enumerate(left):
        if (time := math.ceil(ready.get(n, 0) * instance.time_scale)) > release.get(new, 0):
            release[new] = time
    instance = replace(
        instance,
        constraints=replace(instance.constraints, operation_release=release),
        details=replace(instance.details, progress=reports, done=_done_steps(whole, steps)),
    )
    return _going_on(shortened(instance, dict(enumerate(steps[n] for n in left)), by_time=True))


def _steps(shop: GivenShop, whole: Instance) -> Steps:
    steps: Steps = []
    for job, route in routes_by_job(whole).items():
        reports = [shop.progress.get((job, n + 1), NO_PROGRESS) for n in range(len(route))]
        for operation, report in zip(route, reports, strict=True):
            require_possible(whole, operation, report)
        steps += counted(whole, route, reports)
    return steps


def _without_done(shop: GivenShop, whole: Instance, steps: Steps) -> GivenShop:
    """What followed a done step follows whatever is left before it."""
    keys: dict[int, OperationKey] = {}
    routes, is_done = routes_by_job(whole), [report.done for report, _ in steps]
    for job, route in routes.items():
        keys |= {n: (job, new) for new, n in enumerate((n for n in route if not is_done[n]), 1)}
    after, skipped = dict[int, set[int]](), list[str]()
    for n in topological_order(whole.predecessors):
        earlier = whole.predecessors[n]
        after[n] = {last for each in earlier for last in (after[each] if is_done[each] else [each])}
        if is_done[n] and (undone := [each for each in earlier if not is_done[each]]):
            skipped.append(f"{whole.describe(undone[0])}, before {whole.describe(n)}")
    if skipped:
        warn(f"a step that is not done is planned, though a later one is: {summarise(skipped)}")
    jobs = {}
    for job, route in routes.items():
        given = shop.jobs[job].operations
        # An earlier plan is matched by steps, since positions have changed.
        is_numbered = any(each.step for each in given)
        operations = [
            replace(
                each,
                after=[keys[other] for other in sorted(after[n])],
                step=each.step if is_numbered else str(number),
            )
            for number, (n, each) in enumerate(zip(route, given, strict=True), 1)
            if n in keys
        ]
        if operations:
            jobs[job] = replace(shop.jobs[job], operations=operations)
    used = {str(on) for job in jobs.values() for each in job.operations for on in each.on}
    gone = shop.outside - used
    return replace(
        shop,
        jobs=jobs,
        down={name: spans for name, spans in shop.down.items() if name not in gone},
        batch={name: size for name, size in shop.batch.items() if name not in gone},
        transport={way: time for way, time in shop.transport.items() if gone.isdisjoint(way)},
    )


def _ready_times(whole: Instance, steps: Steps) -> dict[int, Fraction]:
    """When what follows done work can start, in the shop's unit."""
    constraints, ready, unknown = whole.constraints, dict[int, Fraction](), dict[str, None]()
    machines = {name: index for index, name in enumerate(whole.machine_labels)}
    for n, earlier in whole.predecessors.items():
        if steps[n][0].done or steps[n][0].has_begun:
            continue
        for other in (other for other in earlier if steps[other][0].done):
            report = steps[other][0]
            sources = [machines[report.machine]] if report.machine else whole.options(other)
            ways = ((source, target) for source in sources for target in whole.options(n))
            lag = max(constraints.transport.get(way, 0) for way in ways)
            lag += constraints.wait.get(other, 0)
            if report.end is not None:
                time = report.end + Fraction(lag, whole.time_scale)
                ready[n] = max(ready.get(n, time), time)
            elif other in constraints.wait:
                unknown[whole.describe(other)] = None
            if other in constraints.max_wait or other in constraints.blocking:
                name = whole.describe(other)
                warn(f"{name} is done, so it blocks no machine and has no longest wait")
    if unknown:
        warn(
            "the wait after a done step with no actual end is taken to be over, unless an earlier "
            f"plan has that step: {summarise([*unknown])}"
        )
    return ready


def _done_steps(whole: Instance, steps: Steps) -> dict[str, tuple[DoneStep, ...]]:
    def done(operation: int, number: int) -> DoneStep:
        texts = whole.operation_steps, whole.operation_labels
        step, label = (each[operation] if each else "" for each in texts)
        report = steps[operation][0]
        wait = whole.constraints.wait.get(operation, 0) if report.end is None else 0
        wait_in_units = Fraction(wait, whole.time_scale)
        latest = report.start if report.end is None else report.end
        return DoneStep(number, step or str(number), label, report.scrapped, wait_in_units, latest)

    found = {
        job: tuple(done(n, number) for number, n in enumerate(route, 1) if steps[n][0].done)
        for job, route in routes_by_job(whole).items()
    }
    return {job: own for job, own in found.items() if own}


def _going_on(instance: Instance) -> Instance:
    """With a fixed start for the work under way on each machine, as soon as it can go on.

    Of several there, that is the last to have begun. The others have been interrupted.
    """
    constraints, reports = instance.constraints, instance.details.progress
    fixed, setups = dict(constraints.fixed_start), dict(constraints.setups)
    running, taken = dict[int, list[int]](), set[int]()
    begun = [n for n, report in reports.items() if report.has_begun]
    for n in begun:
        fixed.pop(n, None)
    for n in sorted(begun, key=lambda n: reports[n].recency, reverse=True):
        (machine, duration), *others = instance.options(n).items()
        since = max(math.ceil((reports[n].start or 0) * instance.time_scale), 0)
        releases = constraints.release.get(int(instance.job_of[n]), 0)
        releases = max(releases, constraints.operation_release.get(n, 0))
        held = free_resources(instance, n, machine, since, taken)
        if others or instance.predecessors[n] or releases > since or held is None:
            continue
        if mates := running.get(machine):
            is_alike = reports[n].start == reports[mates[0]].start
            if is_alike and can_share_a_batch(instance, machine, [*mates, n]):
                fixed[n] = fixed[mates[0]]
                mates.append(n)
            continue
        if workers := constraints.workers.get((n, machine)):
            duration = workers[held[0]]
        calendars = (constraints.downtime(machine), *map(constraints.resource_down.get, held))
        down = Downtime(span for own in calendars for span in own or ())
        fixed[n] = down.earliest(since, duration, n not in constraints.unpausable)[0]
        running[machine], taken = [n], taken.union(held)
        if (table := setups.get(machine)) and (family := constraints.family.get(n)):
            # The machine is set up for it.
            first = zip(table.families, table.first, strict=True)
            if (times := [time * (name != family) for name, time in first]) != [*table.first]:
                name = f"{table.name} on {instance.machine_labels[machine]}"
                setups[machine] = replace(table, name=name, first=times)
    return replace(instance, constraints=replace(constraints, fixed_start=fixed, setups=setups))
