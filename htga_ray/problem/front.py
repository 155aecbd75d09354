"""The measures whose Pareto front a run seeks."""

from htga_ray.errors import InputError, quote, require_choice, require_range
from htga_ray.problem.measures import MEASURES
from htga_ray.problem.objective import MAKESPAN, Objective, is_own


def front_of(value: object) -> tuple[str, ...]:
    """From a list of measures' names. None stands for no front, and gives no names."""
    if value is None:
        return ()
    if not isinstance(value, list | tuple):
        example = "such as [makespan,total_workload]"
        raise InputError(f"front must be a list of measures, {example}, not {quote(value)}")
    for place, name in enumerate(value):
        if callable(name) or "." in str(name):
            raise InputError(
                "a front takes only built-in measures. To trade your own against them, weight or "
                "rank them in objective"
            )
        require_choice("front", name, MEASURES)
        if name in value[:place]:
            raise InputError(f"front names {name} twice")
    if len(value) < 2:
        raise InputError("front needs two or more measures; to minimise one, use objective")
    return tuple(value)


def objective_with(front: tuple[str, ...], given: object) -> Objective:
    """That of a run with a front is its first measure. The default gives way to that."""
    objective = Objective.of(given)
    if not front:
        return objective
    if objective not in (MAKESPAN, first := Objective.of(front[0])):
        raise InputError(f"give either front or objective={objective}, not both")
    return first


def check_target(objective: Objective, front: tuple[str, ...], target: float | None) -> None:
    if target is not None and not is_own(objective.ranks[0]):
        require_range("stop.target", target, 0)
    if front and target is not None:
        raise InputError(
            "stop.target is a value of one objective, so it cannot end a front's search"
        )
