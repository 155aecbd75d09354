"""Solving an instance from Python."""

import os
import sys
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass

from htga_ray.api.interrupts import ctrl_c_event
from htga_ray.api.result import FilePath, Result
from htga_ray.cluster.host import open_cluster
from htga_ray.cluster.settings import RaySettings
from htga_ray.errors import InputError, require_choice, require_whole
from htga_ray.files.schedule_file import carried_over, read_schedule
from htga_ray.files.schedule_reader import Now, read_begun
from htga_ray.islands.host import Cancelled, Host
from htga_ray.islands.records import Progress
from htga_ray.islands.run import check_algorithms, run_search
from htga_ray.islands.settings import IslandSettings, StopSettings
from htga_ray.islands.threads import ThreadHost
from htga_ray.problem.front import front_of, objective_with
from htga_ray.problem.instance import Instance
from htga_ray.problem.objective import ObjectiveLike
from htga_ray.problem.problem import Problem
from htga_ray.problem.schedule import Schedule
from htga_ray.problem.stability import DEFAULT_STABILITY
from htga_ray.search.algorithm import Algorithm
from htga_ray.search.registry import ALGORITHMS, DEFAULT_ALGORITHM


@dataclass(frozen=True)
class Status:
    """What `solve` tells a progress callback: the run so far, over all islands.

    The makespan and the objective's value are None until a schedule keeps every rule.
    """

    makespan: int | float | None  # of the best schedule, in the instance's own units
    generations: int
    evaluations: int
    seconds: float
    fraction: float | None  # of the budget, where it has an end
    objective_value: int | float | None = None
    hypervolume: float | None = None  # with a front


def solve(
    instance: Instance,
    algorithm: str | Algorithm | Sequence[str | Algorithm] = DEFAULT_ALGORITHM,
    *,
    objective: ObjectiveLike = "makespan",
    front: Sequence[str] | None = None,
    seconds: float | None = None,
    generations: int | None = None,
    evaluations: int | None = None,
    stagnation: int | None = None,
    target: float | None = None,
    seed: int = 0,
    islands: int | str | IslandSettings | None = None,
    progress: Callable[[Status], object] | None = None,
    initial: Schedule | Result | FilePath | None = None,
    now: Now | None = None,
    stability: float = DEFAULT_STABILITY,
    frozen: Now | None = None,
    ray: bool | str | RaySettings = False,
) -> Result:
    """Search for a good schedule until the first limit is reached, by default for 10 seconds.

    Args:
        instance: From `read`, a `Model`, `Instance.from_lists` or `Instance.from_dataframe`.
        algorithm: A name, an algorithm with its parameters, or a list with one for each island.
        objective: A measure, a dict that weights measures, or a list that ranks those. A measure
            is a built-in one's name, or your own function of a `ScheduleView`.
        front: Two or more measures, in place of an objective. `Result.front` then holds their
            Pareto front, and `Result.schedule` is its point that is best in the first.
        seconds: Of search. Start-up and compilation are not counted.
        generations: Of each island.
        evaluations: Of all islands together.
        stagnation: Generations without a better schedule, or a better front.
        target: A value of the objective that is good enough. A front has none.
        seed: With a limit other than `seconds`, the same seed gives the same schedule.
        islands: A count, "auto" for one per CPU, or full settings. Two by default.
        progress: Called a few times a second. It ends the search by raising `StopIteration`.
        initial: An earlier schedule to start from, or its file. The result is never worse.
        now: Plan again from this time, or this date if the shop has dates. What `initial` began
            before it stays, and the shop may have gained or lost work and downtime since.
        stability: With `now`, how near to stay to `initial`. With 0 it plans freely, and with
            more than 1 a change must gain more to be made.
        frozen: With `now`, until when the operations of `initial` stay just as they are.
        ray: True for Ray, an address, or full settings. By default islands run on threads.

    Ctrl-C ends the search with the best schedule so far, and the stop reason "interrupted".

    Raises:
        InfeasibleError: It has been proved that the shop has no valid schedule.
        NoScheduleError: The search has ended before any schedule kept every rule.
    """
    if not isinstance(instance, Instance):
        raise InputError(
            f"solve needs an Instance, not {type(instance).__name__}: "
            "use htga_ray.read, Model.instance, Instance.from_lists or Instance.from_dataframe"
        )
    problem, first = _problem_of(instance, objective, front_of(front), initial, now, frozen)
    problem = problem.with_stability(stability)
    problem.check()
    if progress is not None and not callable(progress):
        raise InputError("progress must be a function that takes a Status, such as print")
    stop = StopSettings(seconds, generations, evaluations, stagnation, target)
    require_whole("seed", seed, 0)
    listed = isinstance(algorithm, list | tuple)
    given = algorithm if isinstance(algorithm, list | tuple) else [algorithm]
    algorithms = [_algorithm_of(each) for each in given]
    if islands is None:
        islands = IslandSettings(len(algorithms)) if listed else IslandSettings()
    elif not isinstance(islands, IslandSettings):
        islands = IslandSettings(islands)
    check_algorithms(problem, algorithms)
    stopped_by_callback = False

    def observe(news: Progress) -> None:
        nonlocal stopped_by_callback
        best, makespan, value = news.overall, None, None
        if news.makespan is not None:
            makespan, value = problem.instance.to_units(news.makespan), problem.to_units(best.best)
        effort = best.generation, best.evaluations, best.seconds, news.fraction
        hypervolume = news.front.hypervolume if news.front else None
        try:
            if progress is not None:
                progress(Status(makespan, *effort, value, hypervolume))
        except StopIteration:
            stopped_by_callback = True
            cancel.set()

    try:
        with ctrl_c_event() as cancel, _host_for(ray) as host:
            outcome = run_search(
                problem,
                algorithms if listed else algorithms * islands.count_on(host.cpus),
                islands=islands,
                stop=stop,
                seed=seed,
                host=host,
                observer=observe,
                cancel=cancel,
                initial=first,
                announce=lambda line: print(line, file=sys.stderr),
            )
    except Cancelled as cancelled:
        if stopped_by_callback and cancelled.__cause__:
            raise cancelled.__cause__ from None
        raise KeyboardInterrupt from None
    return Result(outcome)


def _problem_of(
    instance: Instance,
    given: object,
    front: tuple[str, ...],
    initial: object,
    now: Now | None,
    frozen: Now | None,
) -> tuple[Problem, Schedule | None]:
    """With the schedule to start from."""
    objective = objective_with(front, given)
    initial = initial.schedule if isinstance(initial, Result) else initial
    if not isinstance(initial, Schedule | str | os.PathLike | None):
        raise InputError("initial must be a Result, a Schedule or the path of a schedule's file")
    if now is not None:
        begun = read_begun(instance, initial, now, frozen=frozen)
        return Problem(begun.earlier.instance, objective, begun, front), None
    if frozen is not None:
        raise InputError("frozen needs now and initial")
    if isinstance(initial, Schedule):
        return Problem(instance, objective, front=front), carried_over(instance, initial)
    first = None if initial is None else read_schedule(instance, initial)
    return Problem(instance, objective, front=front), first


def _algorithm_of(algorithm: object) -> Algorithm:
    if isinstance(algorithm, Algorithm):
        return algorithm
    if isinstance(algorithm, type) and issubclass(algorithm, Algorithm):
        raise InputError(
            f"algorithm must be an object and not its class: write {algorithm.__name__}()"
        )
    require_choice("algorithm", algorithm, ALGORITHMS)
    return ALGORITHMS[str(algorithm)]()


def _host_for(ray: bool | str | RaySettings) -> AbstractContextManager[Host]:
    if ray is False or ray is None:
        return nullcontext(ThreadHost())
    if isinstance(ray, RaySettings):
        return open_cluster(ray)
    return open_cluster(RaySettings(None if ray is True else ray))
