"""Lower bounds on the measures. Runs stop on them, so all that decides one is exact in integers."""

import math

import numpy as np

from htga_ray.problem.bounds.makespan import makespan_bound
from htga_ray.problem.bounds.relaxations import one_at_a_time, resources_as_machines
from htga_ray.problem.bounds.subproblem import Integers, Subproblem, divide_up, whole_problem
from htga_ray.problem.instance import Instance
from htga_ray.problem.limits import MAX_HORIZON
from htga_ray.problem.measures import MEASURES, Measures, measures_from, setups, weighted_earliness
from htga_ray.problem.problem import Problem
from htga_ray.problem.schedule import UNSCHEDULED, durations
from htga_ray.problem.timing import dense


def lower_bound(instance: Instance) -> int:
    """No schedule is shorter than this, in ticks."""
    return least_cost(Problem(instance))


def least_cost(problem: Problem) -> int:
    """No schedule costs less, and one that costs this is optimal in every rank."""
    return 0 if problem.objective.own else problem.least_cost(measure_bounds(problem))


def measure_bounds(problem: Problem) -> Measures:
    """Those of the objective's measures are as high as can quickly be shown."""
    (whole, ends), bounds = whole_problem(problem), dict.fromkeys(MEASURES, 0)
    instance, wanted = problem.instance, problem.objective.measures
    if not problem.is_textbook:
        bounds = dict(_without_competition(problem, whole, ends))
    if "makespan" in wanted:
        parts = one_at_a_time(instance, whole), resources_as_machines(problem, whole)
        bound = max(bounds["makespan"], *(makespan_bound(part) for part in parts if part))
        # With no needless idle time, a makespan is a sum of the shop's times.
        has = instance.constraints
        grain = math.gcd(int(np.gcd.reduce(whole.duration)), *has.times())
        # But a tick may have to part two operations of no duration, or take an end past downtime
        # for the sake of a longest wait. And the share of an overlap is not among those times.
        exempt = problem.begun, has.setups, has.batch, has.blocking, has.max_wait, has.overlap
        grain = 1 if any(exempt) else grain or 1
        bounds["makespan"] = divide_up(bound, grain) * grain
    if "max_workload" in wanted:
        nothing = np.zeros_like(whole.head)
        least = makespan_bound(whole._replace(head=nothing, tail=nothing))
        bounds["max_workload"] = max(bounds["max_workload"], least)
    return bounds


def _without_competition(problem: Problem, whole: Subproblem, end: Integers) -> Measures:
    """Each job ends as early as it could alone, and each operation takes its quickest machine."""
    instance, shortest, setup_time = problem.instance, whole.shortest, 0
    if problem.begun:
        kept = problem.begun.kept
        shortest = np.where(kept.machine == UNSCHEDULED, shortest, durations(kept))
        setup_time = int(setups(kept).sum())
    ends = np.maximum.reduceat(end, instance.first_operation[:-1]).tolist()
    work = sum(shortest.tolist())
    measures = measures_from(instance, ends, [divide_up(work, instance.num_machines)], setup_time)
    return {**measures, "total_workload": work, "weighted_earliness": _forced_earliness(problem)}


def _forced_earliness(problem: Problem) -> int:
    """A job ends no later than its deadline allows, or than its work that has begun."""
    instance = problem.instance
    if not instance.constraints.early_weight:
        return 0
    latest = dense(instance.constraints.deadline, instance.num_jobs, MAX_HORIZON)[instance.job_of]
    if problem.begun:
        latest = np.where(problem.begun.kept.machine == UNSCHEDULED, latest, problem.begun.kept.end)
    ends = np.maximum.reduceat(latest, instance.first_operation[:-1])
    return weighted_earliness(instance, ends.tolist())
