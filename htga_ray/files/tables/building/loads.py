"""Machines that take several orders in one load, such as a furnace."""

from fractions import Fraction
from math import ceil
from statistics import median

from htga_ray.errors import quote
from htga_ray.files.ambiguity import Choice
from htga_ray.files.sheets.times import Number
from htga_ray.files.tables.building.jobs import Job
from htga_ray.files.tables.building.ledger import Ledger
from htga_ray.files.tables.building.machines import Machines
from htga_ray.files.tables.building.routes import Step
from htga_ray.files.tables.vocabulary import words

_MOST_ORDERS = 12  # A greater capacity may well count pieces.


class Loads:
    def __init__(self, jobs: list[Job], machines: Machines, ledger: Ledger) -> None:
        self._ledger, cells = ledger, machines.cells("capacity")
        sizes = {name: ledger.times.number(*cell) or 0 for name, cell in cells.items()}
        self.capacity = {n: size for n, size in sizes.items() if size > 1 and n in machines.names}
        self._in_pieces = ledger.mapping.setting("capacity_in") == "pieces"
        quantities = [float(job.quantity) for job in jobs if job.quantity]
        if not self.capacity or not quantities or ledger.mapping.setting("capacity_in"):
            return
        name = max(self.capacity, key=self.capacity.__getitem__)
        (column, row), most = cells[name], self.capacity[name]
        said = set(words(column.name).split())
        self._in_pieces = bool(said & {"piece", "pieces", "pcs", "parts"})
        is_said = self._in_pieces or said & {"order", "orders", "job", "jobs", "lots"}
        if not is_said and (most > _MOST_ORDERS or most >= median(quantities) > 1):
            choices = [Choice(f"it counts {k}", {"capacity_in": [k]}) for k in ("orders", "pieces")]
            raise column.doubt(row, f"{quote(name)} takes {most} in one load. Of what?", choices)

    def size(self, job: Job, step: Step, durations: dict[str, Number]) -> Number:
        """An order too large for every machine takes several loads in a row, to itself."""
        own = {name: self.capacity[name] for name in durations if name in self.capacity}
        if not (own and self._in_pieces and job.quantity):
            return 1
        size = min(job.quantity, max(own.values()))
        for name, capacity in own.items():
            if capacity < size:
                del durations[name]
            else:
                fixed = min(o.setup + (0 if o.lot else o.time) for o in step.options.values())
                durations[name] += fixed * (ceil(Fraction(job.quantity) / capacity) - 1)
        return size

    def family(self, step: Step) -> str:
        """Steps share a load if they have the same name and the same times."""
        option = next(iter(step.options.values()))
        times = (
            [option.setup, option.time]
            if option.lot and option.time
            else [option.setup + option.time]
        )
        return f"{step.name('label') or option.machine} {'+'.join(f'{float(t):g}' for t in times)}"
