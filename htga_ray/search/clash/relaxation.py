"""A shop with only some of its rules and operations. It has a valid schedule if the whole has."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from htga_ray.problem.constraints import Constraints, SetupTable
from htga_ray.problem.frozen_prefix import FrozenPrefix
from htga_ray.problem.instance import Instance
from htga_ray.problem.precedences import successors_of
from htga_ray.problem.problem import Problem
from htga_ray.problem.schedule import UNSCHEDULED, Schedule
from htga_ray.problem.timing import Integers, flags
from htga_ray.search.arrays import NEVER
from htga_ray.search.clash.rule import LIMITS, NOW, Rule

_OF_JOBS = ("release", "deadline")
_OF_OPERATIONS = (
    *("operation_release", "wait", "family", "needs", "size"),
    *("max_wait", "overlap", "fixed_start"),
)
_OF_THE_SHOP = ("transport", "down", "resource_down", "batch")
# The shortest ways between families take the cube of their number.
_MOST_FAMILIES = 100


class Relaxations:
    def __init__(self, problem: Problem) -> None:
        self.problem, self._instance = problem, (instance := problem.instance)
        self._constraints, size = instance.constraints, instance.num_operations
        self._owner = np.repeat(np.arange(size), np.diff(instance.first_option))
        self.has_begun = np.zeros(size, np.bool_)
        self._setting_up: set[int] = set()
        if begun := problem.begun:
            self.has_begun = begun.kept.machine != UNSCHEDULED
            self._setting_up = {machine for machine, _, _ in begun.setups_under_way()}

    def bound_by(self, rule: Rule) -> list[int]:
        """The operations that one of the `LIMITS` speaks of."""
        if rule.field == "deadline":
            return [*range(*self._instance.first_operation[rule.key : rule.key + 2])]
        return [rule.key] + ([] if rule.field == "fixed_start" else self._successors[rule.key])

    def operations_of(self, limits: Collection[Rule]) -> set[int]:
        """All that have a bearing on those. The others could run afterwards."""
        found = {operation for rule in limits for operation in self.bound_by(rule)}
        if self.problem.begun or any(rule.field in ("deadline", "fixed_start") for rule in limits):
            for operation in (queue := [*found]):
                earlier = {*self._instance.predecessors[operation]} - found
                found |= earlier
                queue += earlier
        return found

    def circumstances(self, operations: Collection[int]) -> Iterator[Rule]:
        """The rules that may hold those up, but can always be kept."""
        instance, constraints, own = self._instance, self._constraints, sorted(operations)
        options = [
            (operation, machine) for operation in own for machine in instance.options(operation)
        ]
        machines = sorted({machine for _, machine in options})
        held = {n for option in options for some in constraints.candidates(*option) for n in some}
        keys = {
            "release": sorted({*instance.job_of[own].tolist()}),
            **dict.fromkeys(("operation_release", "wait"), own),
            "transport": [route for route in constraints.transport if {*route} <= {*machines}],
            **dict.fromkeys(("setups", "down"), machines),
            "resource_down": sorted(held),
        }
        yield from [NOW] * bool(self.problem.begun)
        for field, some in keys.items():
            yield from (Rule(field, key) for key in some if key in getattr(constraints, field))

    def of(
        self, operations: Collection[int], limits: Collection[Rule], without: Collection[Rule] = ()
    ) -> Problem | None:
        """With all that has begun, and each operation as a job. None if there is no such shop.

        `without` has circumstances to leave out. Then it need not be a relaxation, since downtime
        can lengthen an operation just as a longest wait needs it to.
        """
        instance, begun = self._instance, self.problem.begun if NOW not in without else None
        is_kept = flags(operations, instance.num_operations) | (self.has_begun & bool(begun))
        kept, is_own = np.flatnonzero(is_kept), is_kept[self._owner]
        constraints = self._constraints_of(kept.tolist(), is_own, {*limits}, {*without})
        if constraints is None or not len(kept):
            return None
        part = Instance(
            instance.name,
            first_operation=np.arange(len(kept) + 1),
            first_option=np.append(0, np.diff(instance.first_option)[kept].cumsum()),
            option_machine=instance.option_machine[is_own],
            option_duration=instance.option_duration[is_own],
            job_labels=("",) * len(kept),
            machine_labels=instance.machine_labels,
            constraints=constraints,
            resource_labels=instance.resource_labels,
        )
        if begun is None:
            return Problem(part)
        plan = begun.earlier
        rows = plan.machine[kept], plan.start[kept], plan.end[kept]
        return Problem(
            part,
            begun=FrozenPrefix(begun.now, Schedule(part, *rows, plan.now, plan.resources[kept])),
        )

    @cached_property
    def _successors(self) -> dict[int, list[int]]:
        return successors_of(self._instance.predecessors)

    def _constraints_of(
        self, kept: list[int], is_own: np.ndarray, limits: set[Rule], without: set[Rule]
    ) -> Constraints | None:
        instance, whole = self._instance, self._constraints
        number = {operation: place for place, operation in enumerate(kept)}

        def stays(field: str, key: Any) -> bool:
            is_wanted = (field, key) in limits if field in LIMITS else (field, key) not in without
            return is_wanted and key in getattr(whole, field)

        def entries(field: str, keys: Iterable[tuple[Any, Any]]) -> dict[Any, Any]:
            return {new: getattr(whole, field)[old] for new, old in keys if stays(field, old)}

        jobs = instance.job_of[kept].tolist()
        fields: dict[str, Any] = {field: entries(field, enumerate(jobs)) for field in _OF_JOBS}
        fields |= {field: entries(field, enumerate(kept)) for field in _OF_OPERATIONS}
        for field in _OF_THE_SHOP:
            fields[field] = entries(field, ((key, key) for key in getattr(whole, field)))
        for field in "blocking", "unpausable":
            fields[field] = frozenset(number[each] for each in kept if stays(field, each))
        options = [
            *zip(
                self._owner[is_own].tolist(), instance.option_machine[is_own].tolist(), strict=True
            )
        ]
        fields["workers"] = entries("workers", (((number[n], m), (n, m)) for n, m in options))
        after = {n: [each for each in instance.predecessors[n] if each in number] for n in kept}

        # An operation that is left out could have lengthened a batch, or have saved a setup.
        fields["setups"] = {}
        for machine in {
            machine for n, machine in options if machine in whole.batch or machine in whole.setups
        }:
            shortest, longest = self._others_on(machine, is_own)
            if stays("setups", machine) and (table := self._setups(machine, shortest)):
                fields["setups"][machine] = table
            for operation in (n for n, m in options if m == machine in whole.batch):
                duration = instance.options(operation)[machine]
                if self.has_begun[operation] or duration >= longest.get(
                    whole.family.get(operation), 0
                ):
                    continue
                if duration == 0:  # It might have to share the moment of another batch.
                    return None
                fields["max_wait"].pop(number[operation], None)
                after[operation] = [each for each in after[operation] if each not in whole.overlap]
        fields["after"] = {
            number[n]: tuple(map(number.get, own)) for n, own in after.items() if own
        }
        return Constraints(**fields, size_scale=whole.size_scale)

    def _others_on(self, machine: int, is_own: np.ndarray) -> tuple[dict[Any, int], dict[Any, int]]:
        """For each family, the shortest and the longest duration among those that are left out."""
        instance, family = self._instance, self._constraints.family.get
        options = np.flatnonzero((instance.option_machine == machine) & ~is_own)
        options = options[instance.option_duration[options].argsort()]
        families = map(family, self._owner[options].tolist())
        pairs = [*zip(families, instance.option_duration[options].tolist(), strict=True)]
        return dict(reversed(pairs)), dict(pairs)

    def _setups(self, machine: int, shortest: dict[Any, int]) -> SetupTable | None:
        """Each as short as the quickest way through such operations."""
        table = self._constraints.setups[machine]
        if not shortest:
            return table
        if machine in self._setting_up or (size := len(table.families)) > _MOST_FAMILIES:
            return None
        # The last row is the machine's start. Before it stands one for all unlisted families.
        times: Integers = np.zeros((size + 2, size + 1), np.int64)
        times[:size, :size], times[-1, :size] = table.times, table.first
        place, work = {name: n for n, name in enumerate(table.families)}, [NEVER] * (size + 1)
        for family, duration in shortest.items():
            work[place.get(family, size)] = min(duration, work[place.get(family, size)])
        for via, duration in enumerate(work):
            times = np.minimum(times, times[:, [via]] + duration + times[via])
        return replace(table, first=times[-1, :size].tolist(), times=times[:size, :size].tolist())
