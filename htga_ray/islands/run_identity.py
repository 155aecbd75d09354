"""Whether a checkpoint is that of the run at hand."""

from dataclasses import replace
from typing import Any

from htga_ray.compat.settings import EARLIER_VALUES
from htga_ray.files.instance_file import instance_from_dict
from htga_ray.islands.fingerprint import describe_fields, differing_field
from htga_ray.islands.messages import SearchSpec
from htga_ray.islands.settings import IslandSettings
from htga_ray.problem.problem import Problem

Facts = dict[str, Any]


def identity_of(problem: Problem, spec: SearchSpec) -> Facts:
    """What a run must share with a checkpoint. Its budget may differ."""
    algorithms = [[each.name, describe_fields(each)] for each in spec.algorithms]
    islands = describe_fields(_arrangement(spec))
    kept = {"generations": spec.generations}  # An interval of None follows from the first budget.
    run = {"seed": spec.seed, "islands": islands, "algorithms": algorithms}
    return run | kept | {"problem": problem.identity()}


def _arrangement(spec: SearchSpec) -> IslandSettings:
    return replace(spec.settings, count=len(spec.algorithms))


def difference(facts: Facts, problem: Problem, spec: SearchSpec) -> str | None:
    """The first thing in which the saved run is not the one that `spec` describes."""
    saved = facts["run"]
    solved = saved.get("problem") or Problem(instance_from_dict(facts["instance"])).identity()
    own = problem.identity()
    if part := next((part for part in own | solved if solved.get(part) != own.get(part)), None):
        return part
    if field := differing_field(_arrangement(spec), saved["islands"]):
        return f"islands.{field}"
    for algorithm, (name, parameters) in zip(spec.algorithms, saved["algorithms"], strict=True):
        if algorithm.name != name:
            return "algorithm"
        # A run from before a switch was added may go on with it on or off.
        added = EARLIER_VALUES.get(name, {})
        either = {key: text for key, text in describe_fields(algorithm).items() if key in added}
        if field := differing_field(algorithm, either | parameters):
            return f"algorithm.{field}"
    return None if saved["seed"] == spec.seed else "seed"
