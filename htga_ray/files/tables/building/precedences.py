"""Columns of predecessors or successors, which name steps or whole jobs."""

import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby, pairwise, product

from htga_ray.errors import quote, quote_all, suggestion
from htga_ray.files.tables.building.assemblies import feeds_of
from htga_ray.files.tables.building.jobs import Job
from htga_ray.files.tables.building.ledger import Ledger
from htga_ray.files.tables.building.routes import Step
from htga_ray.files.tables.column import folded, is_blank
from htga_ray.files.tables.fused_labels import job_and_step
from htga_ray.files.tables.machine_lists import parts_of
from htga_ray.files.tables.mapping import PROGRESS
from htga_ray.problem.model import OperationKey

Predecessors = dict[OperationKey, list[OperationKey]]

_NONE = ("0", "-1", "[]")


def predecessors_of(jobs: list[Job], ledger: Ledger) -> Predecessors:
    """Links within jobs replace the order of the steps. If all are between jobs, they add to it."""
    arcs, named = list(_Links(jobs, ledger).arcs()), {job.name: job for job in jobs}
    stated = dict.fromkeys((named[a], named[b]) for (a, _), (b, _) in arcs if a != b)
    for child, parent in feeds_of(jobs, [*stated], ledger):
        arcs += product(_stages(child)[-1], _stages(parent)[0])
    if not arcs and ledger.mapping.setting("same_step") != "parallel":
        return {}
    within = {after for before, after in arcs if before[0] == after[0]}
    later = [(job, n) for job in jobs for n in range(2, len(job.steps) + 1)]
    if within and 2 * len(within) < len(later):
        job, number = next((job, n) for job, n in later if (job.name, n) not in within)
        raise job.steps[number - 1].error(
            "few operations have a predecessor in their job, so a blank could mean none or the "
            "step before; state them all, or only those in other jobs"
        )
    found: Predecessors = {(job.name, n): [] for job, n in later}
    stages = (pair for job in jobs if not within for pair in pairwise(_stages(job)))
    for before, after in (*(arc for pair in stages for arc in product(*pair)), *arcs):
        found.setdefault(after, []).append(before)
    return found


def _stages(job: Job) -> list[list[OperationKey]]:
    stages = groupby(enumerate(job.steps, 1), lambda each: each[1].stage)
    return [[(job.name, number) for number, _ in own] for _, own in stages]


class _Links:
    def __init__(self, jobs: list[Job], ledger: Ledger) -> None:
        self._jobs, self._ledger = {folded(job.name): job for job in jobs}, ledger
        self._gone: list[str] = []
        # For each label of a step, the jobs that have it, with its numbers there.
        self._steps: dict[str, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
        if any(job.steps[0].routing[role] for job in jobs for role in ("after", "before")):
            for job in jobs:
                for number, step in enumerate(job.steps, 1):
                    for label in {step.name("operation") or str(number), step.name("label")} - {""}:
                        self._steps[folded(label)][job.name].append(number)

    def arcs(self) -> Iterator[tuple[OperationKey, OperationKey]]:
        ledger = self._ledger
        for job in self._jobs.values():
            for other in self._orders(job, "after"):
                yield from product(_stages(other)[-1], _stages(job)[0])
            for other in self._orders(job, "before"):
                if other is not job:  # An order at the top may name itself as its parent.
                    yield from product(_stages(job)[-1], _stages(other)[0])
            for number, step in enumerate(job.steps if self._steps else (), 1):
                for name in self._names(step.value(ledger, "after", ledger.text) or ""):
                    yield from product(self._keys(job, step, name, -1), [(job.name, number)])
                for name in self._names(step.value(ledger, "before", ledger.text) or ""):
                    yield from product([(job.name, number)], self._keys(job, step, name, 0))
        if self._gone:
            cause = "links to orders that are not in the plan are left out"
            ledger.warn(f"{cause}: {quote_all(self._gone)}")

    def _orders(self, job: Job, role: str) -> Iterator[Job]:
        mapping = self._ledger.mapping
        for name in self._names(cell) if (cell := job.on_order(self._ledger, role)) else ():
            if other := self._jobs.get(folded(name)):
                yield other
            elif mapping.columns(*PROGRESS) or "skip" in mapping.settings:  # Orders may be missing.
                self._gone.append(f"{job.name} {role} {name}")
            else:
                hint = suggestion(name, (each.name for each in self._jobs.values()))
                raise job.error(f"there is no order {quote(name)}.{hint}")

    def _names(self, cell: str) -> list[str]:
        is_known = folded(cell) in self._steps or folded(cell) in self._jobs
        names = [cell] if is_known else parts_of(cell)
        names = cell.split() if re.fullmatch(r"[\d ]+", cell) else names
        none = {name for name in _NONE if name not in self._steps}
        return [name for name in names if not is_blank(name) and name not in none]

    def _keys(self, job: Job, step: Step, name: str, end: int) -> list[OperationKey]:
        """A step of this job, the one step of that name, or the first or last steps of a job."""
        steps = self._steps.get(folded(name), {})
        found = [(job.name, number) for number in steps.get(job.name, [])]
        found = found or [(other, n) for other, numbers in steps.items() for n in numbers]
        if job.name not in steps and (other := self._jobs.get(folded(name))):
            if not found:
                return _stages(other)[end]
            found.append((other.name, 1))
        other_name, label = job_and_step(name)
        if not found and (other := self._jobs.get(other_name)):
            found = [(other.name, n) for n in self._steps.get(label, {}).get(other.name, [])]
        if len(found) != 1:
            raise step.error(f"{quote(name)} names {len(found) or 'no'} operations or jobs")
        return found
