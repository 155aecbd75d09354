"""A front as its run hands it over."""

from htga_ray.islands.records import FrontPoint, HypervolumePoint, ParetoFront
from htga_ray.problem.hypervolume import hypervolume, reference_point
from htga_ray.problem.measures import measure, scale_of
from htga_ray.problem.problem import Problem
from htga_ray.problem.schedule import Schedule
from htga_ray.problem.ticks import in_units


def pareto_front(
    problem: Problem, points: list[tuple[list[int], Schedule]], curve: list[HypervolumePoint]
) -> ParetoFront:
    """From values in ticks, each with its verified schedule."""
    scales = {name: scale_of(problem.instance, name) for name in problem.front}

    def named(values: list[int]) -> dict[str, int | float]:
        pairs = zip(scales.items(), values, strict=True)
        return {name: in_units(value, scale) for (name, scale), value in pairs}

    reference = named(list(reference_point(problem)))
    own = [FrontPoint(named(values), schedule) for values, schedule in points]
    return ParetoFront(problem.front, own, reference, curve[-1].hypervolume, list(curve))


def front_of_one(problem: Problem, schedule: Schedule) -> ParetoFront:
    """Of a problem that leaves nothing to choose."""
    values = [measure(schedule)[name] for name in problem.front]
    volume = hypervolume(values, reference_point(problem))
    return pareto_front(problem, [(values, schedule)], [HypervolumePoint(0, 0, 0.0, volume, 1)])
