"""The steps of each job or product, as a routing gives them."""

from collections import defaultdict
from dataclasses import dataclass, field

from htga_ray.errors import InputError, quote, warn
from htga_ray.files.tables.building.options import Option, Options
from htga_ray.files.tables.building.steps import Position, own_number, row_keys
from htga_ray.files.tables.building.times import Times
from htga_ray.files.tables.column import folded, is_blank
from htga_ray.files.tables.mapping import MappedTable, Mapping
from htga_ray.problem.limits import require_counted_within_limits


@dataclass
class Step:
    routing: MappedTable
    rows: list[int] = field(default_factory=list)
    options: dict[str, Option] = field(default_factory=dict)  # by folded name

    def row_with(self, role: str) -> int | None:
        """Its first row that has a value for a role."""
        if not (columns := self.routing[role]):
            return None
        return next((row for row in self.rows if not is_blank(columns[0].cells[row])), None)

    def text(self, role: str) -> str:
        row = self.row_with(role)
        return "" if row is None else self.routing[role][0].cells[row]

    def error(self, cause: str) -> InputError:
        return self.routing.row_error(self.rows[0], cause)


Routes = dict[str, list[Step]]


def own_numbers(steps: list[Step]) -> list[str]:
    """Blank unless they tell a job's steps apart. A label such as J2-O3 only counts them."""
    is_fused = steps[0].routing.key == steps[0].routing["operation"]
    numbers = [own_number(step.text("operation")) for step in steps]
    return [""] * len(steps) if is_fused or len(set(numbers)) < len(steps) else numbers


def routes_of(mapping: Mapping, times: Times, source: str) -> Routes:
    routings = mapping.of("routing")
    if not routings:
        (machines,), (durations,) = mapping.of("routes"), mapping.of("times")
        roles = durations.roles | {role: own for role, own in machines.roles.items() if own}
        routings = [MappedTable("routing", machines.table, roles)]
    routes: Routes = {}
    for routing in routings:
        options = Options(mapping, routing, times, source)
        own = _routes(routing, options, mapping.setting("steps"), source)
        if twice := [job for job in own if job in routes]:
            raise own[twice[0]][0].error(f"{quote(twice[0])} has operations on another sheet too")
        routes |= own
    return routes


def _routes(routing: MappedTable, options: Options, steps: str | None, source: str) -> Routes:
    found: dict[str, dict[Position, Step]] = defaultdict(dict)
    by_columns, repeats, total = steps == "columns" and not routing["operation"], 0, 0
    for row, (job, position) in enumerate(zip(*row_keys(routing, steps, source), strict=True)):
        slots = [options.at(row, slot) for slot in range(len(options.slots))]
        total += sum(map(len, slots))  # A cell such as "any" holds many.
        require_counted_within_limits(0, total)
        if not by_columns:
            step = found[job].setdefault(position, Step(routing))
            repeats += _add(step, job, row, [option for own in slots for option in own])
            continue
        if job in found or not any(slots):
            has = "a row already" if job in found else "no operation"
            raise routing.row_error(row, f"job {quote(job)} has {has}")
        for number, own in enumerate(filter(None, slots)):
            _add(found[job].setdefault((number,), Step(routing)), job, row, own)
    routes = {job: [route[each] for each in sorted(route)] for job, route in found.items()}
    if stuck := [step for route in routes.values() for step in route if not step.options]:
        raise stuck[0].error("no machine can run this operation")
    options.warn_of_skipped()
    if repeats:
        warn(f"{source}: {repeats:,} rows repeat an operation, as for components, and count once")
    return routes


def _add(step: Step, job: str, row: int, options: list[Option]) -> bool:
    """Whether the row only repeats an earlier one, but for columns that do not count."""
    routing, names = step.routing, [folded(option.machine) for option in options]
    rows, known = routing.table.sheet.rows, [step.options.get(name) for name in names]
    is_repeat = bool(options) and known == options and rows[row].cells != rows[step.rows[-1]].cells
    if routing["machines"] and routing["operation"] and step.rows and not is_repeat:
        raise routing.row_error(row, f"job {quote(job)} has this operation twice")
    for name, option in zip(names, options, strict=True):
        if name in step.options and not is_repeat:
            twice = f"lists machine {quote(option.machine)} twice for one operation"
            raise routing.row_error(row, f"job {quote(job)} {twice}")
        step.options[name] = option
    step.rows.append(row)
    return is_repeat
