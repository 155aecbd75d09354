"""The FJSSP-W layout: as the standard one, but each machine has workers with a duration each."""

from collections.abc import Iterable
from itertools import islice
from typing import Any

from htga_ray.files.formats.number_lines import Machines, Numbers, count_in
from htga_ray.files.formats.standard import Cursor
from htga_ray.problem.instance import Instance
from htga_ray.problem.limits import require_within_limit
from htga_ray.problem.model import Model
from htga_ray.problem.ticks import Exact

WITH_WORKERS = "fjssp-w"


class _WorkerCursor(Cursor):
    def __init__(self, file: Numbers, machines: int, workers: int) -> None:
        super().__init__(file, machines)
        self.workers, self._modes = Machines(workers, "worker"), 0

    def _duration(self, owner: str) -> dict[int, Exact]:
        """A count of workers, then a worker and a duration for each."""
        line, position = self._next(owner)
        count = line.whole(position, f"the number of workers of {owner}", least=1)
        self._modes += count
        require_within_limit("combinations of machines and resources", self._modes, line.number)
        crew: dict[int, Exact] = {}
        for _ in range(count):
            if (worker := self.workers.read(*self._next(owner))) in crew:
                raise self.line.error(f"{owner} lists worker {worker} twice for one machine")
            crew[worker] = super()._duration(owner)
        return crew


def read_with_workers(file: Numbers) -> Instance:
    """The file's numbers get a letter, as in M1 and W1, since a schedule shows both."""
    num_jobs, machines = file.sizes(3)
    workers = file.header.whole(2, "the number of workers", least=1)
    require_within_limit("resources", workers, file.header.number)
    cursor, model = _WorkerCursor(file, machines, workers), Model()
    jobs: list[Any] = cursor.jobs(file.body, num_jobs)
    machine_names = {n: model.add_machine(f"M{n}") for n in cursor.machines.labels}
    worker_names = {n: model.add_resource(f"W{n}") for n in cursor.workers.labels}
    for number, route in enumerate(jobs, 1):
        job = model.add_job(f"J{number}")
        for options in route:
            on = {
                machine_names[machine]: {worker_names[n]: time for n, time in crew.items()}
                for machine, crew in options.items()
            }
            model.add_operation(job, on)
    return model.instance()


def is_job_with_workers(words: Iterable[str]) -> bool:
    """Whether the counts among the words are those of one job, whatever the other numbers are."""
    numbers = map(count_in, words)

    def is_list(depth: int) -> bool:
        """Of operations, of an operation's machines, or of a machine and its workers."""
        if depth == 2:
            next(numbers, None)
        if (count := next(numbers, 0)) < 1:
            return False
        if depth == 2:
            return next(islice(numbers, 2 * count - 1, None), None) is not None
        return all(is_list(depth + 1) for _ in range(count))

    return is_list(0) and next(numbers, None) is None
