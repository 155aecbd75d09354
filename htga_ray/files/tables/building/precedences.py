"""Columns of predecessors or successors, which name steps or whole jobs."""

import re
from collections import defaultdict
from collections.abc import Iterator

from htga_ray.errors import quote
from htga_ray.files.tables.building.jobs import Job
from htga_ray.files.tables.building.routes import Step
from htga_ray.files.tables.column import folded, is_blank
from htga_ray.files.tables.fused_labels import job_and_step
from htga_ray.files.tables.machine_lists import parts_of
from htga_ray.problem.model import OperationKey

Predecessors = dict[OperationKey, list[OperationKey]]

_NONE = ("0", "-1", "[]")


def predecessors_of(jobs: list[Job]) -> Predecessors:
    """Links within jobs replace the order of the steps. If all are between jobs, they add to it."""
    if not (arcs := list(_Links(jobs).arcs())):
        return {}
    within = {after for before, after in arcs if before[0] == after[0]}
    later = [(job, n) for job in jobs for n in range(2, len(job.steps) + 1)]
    if within and 2 * len(within) < len(later):
        job, number = next((job, n) for job, n in later if (job.name, n) not in within)
        raise job.steps[number - 1].error(
            "few operations have a predecessor in their job, so a blank could mean none or the "
            "step before; state them all, or only those in other jobs"
        )
    found: Predecessors = {(job.name, n): [] if within else [(job.name, n - 1)] for job, n in later}
    for before, after in arcs:
        found.setdefault(after, []).append(before)
    return found


class _Links:
    def __init__(self, jobs: list[Job]) -> None:
        self._jobs = {folded(job.name): job for job in jobs}
        # For each label of a step, the jobs that have it, with its numbers there.
        self._steps: dict[str, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
        if any(job.steps[0].routing[role] for job in jobs for role in ("after", "before")):
            for job in jobs:
                for number, step in enumerate(job.steps, 1):
                    for label in {step.text("operation") or str(number), step.text("label")} - {""}:
                        self._steps[folded(label)][job.name].append(number)

    def arcs(self) -> Iterator[tuple[OperationKey, OperationKey]]:
        for job in self._jobs.values():
            for name in (
                self._names(job.text("after")) if job.orders and job.orders["after"] else ()
            ):
                if not (other := self._jobs.get(folded(name))):
                    raise job.error(f"there is no order {quote(name)}")
                yield (other.name, len(other.steps)), (job.name, 1)
            for number, step in enumerate(job.steps if self._steps else (), 1):
                for name in self._names(step.text("after")):
                    yield self._key(job, step, name, -1), (job.name, number)
                for name in self._names(step.text("before")):
                    yield (job.name, number), self._key(job, step, name, 0)

    def _names(self, cell: str) -> list[str]:
        is_known = folded(cell) in self._steps or folded(cell) in self._jobs
        names = [cell] if is_known else parts_of(cell)
        names = cell.split() if re.fullmatch(r"[\d ]+", cell) else names
        none = {name for name in _NONE if name not in self._steps}
        return [name for name in names if not is_blank(name) and name not in none]

    def _key(self, job: Job, step: Step, name: str, end: int) -> OperationKey:
        """A step of this job, the one step of that name, or the first or last step of a job."""
        steps = self._steps.get(folded(name), {})
        found = [(job.name, number) for number in steps.get(job.name, [])]
        found = found or [(other, n) for other, numbers in steps.items() for n in numbers]
        if job.name not in steps and (other := self._jobs.get(folded(name))):
            found.append((other.name, range(1, len(other.steps) + 1)[end]))
        other_name, label = job_and_step(name)
        if not found and (other := self._jobs.get(other_name)):
            found = [(other.name, n) for n in self._steps.get(label, {}).get(other.name, [])]
        if len(found) != 1:
            raise step.error(f"{quote(name)} names {len(found) or 'no'} operations or jobs")
        return found[0]
