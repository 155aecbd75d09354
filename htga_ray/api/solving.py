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
    """How far a search has come, as `solve` tells its `progress` function.

    Attributes:
        makespan: The best schedule's makespan, in the instance's own units. It is None until a
            schedule keeps every rule.
        generations: The generations so far.
        evaluations: How many schedules all islands together have evaluated.
        seconds: How long the search has lasted.
        fraction: The share of the budget that is spent, or None if the budget has no fixed end.
        objective_value: The best value of the objective, or None until a schedule is valid.
        hypervolume: The front's hypervolume, or None without a front.
    """

    makespan: int | float | None
    generations: int
    evaluations: int
    seconds: float
    fraction: float | None
    objective_value: int | float | None = None
    hypervolume: float | None = None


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

    It returns sooner if the schedule is proved optimal. The islands run on threads of your process
    unless you ask for Ray, and nothing is logged to MLflow. The first call for each algorithm and
    kind of shop compiles the search, and says so on standard error.

    Ctrl-C returns the best schedule so far, with the stop reason "interrupted", so a loop over
    `solve` should test for that. Before any schedule is valid, it raises `KeyboardInterrupt`.

    Args:
        instance: The shop, from `read`, a `Model`, `Instance.from_lists` or
            `Instance.from_dataframe`.
        algorithm: How to search: "htga_ts", "tabu", "htga", "tga", "ega", "pso" or "pso_ts"; an
            object with its parameters, such as `HtgaTs(proof=False)`; or a list of these, with one
            for each island.
        objective: What to minimise: a measure, a dict that weights measures, or a list that ranks
            them. A measure is a name such as "flow_time", or your own function of a `ScheduleView`.
        front: Two or more measures to trade against each other, in place of an objective.
            `Result.front` then holds their Pareto front, and `Result.schedule` is the point that is
            best in the first measure.
        seconds: How long to search. Start-up and compilation are not counted.
        generations: How many generations each island makes.
        evaluations: How many schedules all islands together evaluate.
        stagnation: How many generations the search goes on without a better schedule or front.
        target: A value of the objective that is good enough. A front cannot have one.
        seed: The seed of the random numbers. With a limit other than `seconds`, the same seed gives
            the same schedule.
        islands: How many islands search side by side: a count, "auto" for one per CPU, or
            `IslandSettings`. By default there are two, or one for each algorithm of a list.
        progress: A function that is given a `Status` a few times a second. It can end the search by
            raising `StopIteration`.
        initial: A `Result`, a `Schedule` or a schedule's file to start from. Without `now`, the
            result is never worse.
        now: The time from which to plan again, or the date if the shop has dates. Work that
            `initial` began before then stays. The shop may have gained or lost work and downtime.
        stability: With `now`, how near the new plan stays to `initial`. Raise it for fewer changes,
            or set 0 to plan freely.
        frozen: With `now`, the time or date until which the operations of `initial` stay just as
            they are.
        ray: Whether to run on Ray: True for `RAY_ADDRESS` or else a private Ray, "HOST:PORT", or
            `RaySettings`. Each call joins and leaves the cluster. If your program has called
            `ray.init` itself, that cluster is used whatever the address, and is left running.

    Returns:
        The best schedule that was found, verified, with the figures of the search.

    Raises:
        InputError: An argument is wrong.
        InfeasibleError: The shop has been proved to have no valid schedule.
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

    def observe(update: Progress) -> None:
        nonlocal stopped_by_callback
        best, makespan, value = update.overall, None, None
        if update.makespan is not None:
            makespan = problem.instance.to_units(update.makespan)
            value = problem.to_units(best.best)
        effort = best.generation, best.evaluations, best.seconds, update.fraction
        hypervolume = update.front.hypervolume if update.front else None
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
