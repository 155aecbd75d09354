"""The steps of each job or product, as a routing gives them."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from itertools import chain

from htga_ray.errors import InputError, quote, quote_all
from htga_ray.files.tables.building.ledger import Ledger, Read, T
from htga_ray.files.tables.building.options import Option, Options
from htga_ray.files.tables.building.same_step import parts_of_steps
from htga_ray.files.tables.building.steps import Key, Position, own_number, row_keys
from htga_ray.files.tables.column import folded, is_blank, rough
from htga_ray.files.tables.mapping import MappedTable
from htga_ray.problem.limits import require_counted_within_limits


@dataclass(eq=False)
class Step:
    routing: MappedTable
    stage: Position  # The steps of one stage run in any order.
    rows: list[int] = field(default_factory=list)
    options: dict[str, Option] = field(default_factory=dict)  # by folded name

    def name(self, role: str) -> str:
        """Its operation or its label, which have decided what rows it has."""
        cells = (column.cells[row] for column in self.routing[role][:1] for row in self.rows)
        return next((cell for cell in cells if not is_blank(cell)), "")

    def value(self, ledger: Ledger, role: str, read: Read[T]) -> T | None:
        return ledger.agreed(read, self.routing.one(role), self.rows, "one operation")

    def error(self, cause: str) -> InputError:
        return self.routing.row_error(self.rows[0], cause)


Routes = dict[str, list[Step]]


def own_numbers(steps: list[Step]) -> list[str]:
    """Blank unless they tell a job's steps apart. A label such as J2-O3 only counts them."""
    is_fused = steps[0].routing.key == steps[0].routing["operation"]
    numbers = [own_number(step.name("operation")) for step in steps]
    return [""] * len(steps) if is_fused or len(set(numbers)) < len(steps) else numbers


def routes_of(ledger: Ledger) -> Routes:
    routes: Routes = {}
    for routing in ledger.mapping.of("routing") or [_of_two_matrices(ledger)]:
        own = _routes(routing, ledger)
        if twice := [job for job in own if job in routes]:
            raise own[twice[0]][0].error(f"{quote(twice[0])} has operations on another sheet too")
        routes |= own
    return routes


def _of_two_matrices(ledger: Ledger) -> MappedTable:
    (machines,), (times,) = ledger.mapping.of("routes"), ledger.mapping.of("times")
    # The rows go together by their places. Under a machine that a job passes by may stand a 0.
    ledger.enter(times["job"])
    for column in times["machines"]:
        ledger.enter([column], [row for row, cell in enumerate(column.cells) if not rough(cell)])
    roles = times.roles | {role: own for role, own in machines.roles.items() if own}
    return MappedTable("routing", machines.table, roles)


def _routes(routing: MappedTable, ledger: Ledger) -> Routes:
    options, keys = Options(routing, ledger), row_keys(routing, ledger)
    if by_columns := ledger.mapping.setting("steps") == "columns" and not routing["operation"]:
        keys = _a_job_for_each_row(routing, keys, ledger)
    parts = parts_of_steps(routing, keys, ledger)
    is_parallel = ledger.mapping.setting("same_step") == "parallel"
    found: dict[str, dict[tuple[Position, int], Step]] = defaultdict(dict)
    repeats = total = 0
    for row, ((job, position), part) in enumerate(zip(keys, parts, strict=True)):
        slots = options.in_row(row)
        total += sum(map(len, slots))  # A cell such as "any" holds many.
        require_counted_within_limits(0, total)
        if by_columns and not slots:
            raise routing.row_error(row, f"job {quote(job)} has no operation")
        if by_columns and len(routing["machine"] + routing["options"]) == 1:
            slots = [[option] for option in slots[0]]  # One cell has the route.
        for at, own in enumerate(slots) if by_columns else [(part, [*chain(*slots)])]:
            if not (step := found[job].get((position, at))):
                stage = position if is_parallel and not by_columns else (*position, at)
                step = found[job][position, at] = Step(routing, stage)
            repeats += _add(step, job, row, own)
    routes = {job: [route[each] for each in sorted(route)] for job, route in found.items()}
    if stuck := [step for route in routes.values() for step in route if not step.options]:
        raise stuck[0].error("no machine can run this operation")
    options.close()
    if repeats:
        ledger.warn(f"{repeats:,} rows repeat an operation, as for components, and count once")
    return routes


def _a_job_for_each_row(routing: MappedTable, keys: list[Key], ledger: Ledger) -> list[Key]:
    """A second Cam is "Cam 2", unless an order would then have two routes to choose from."""
    taken, counts, own = {folded(job) for job, _ in keys}, Counter[str](), list(keys)
    for row, (job, position) in enumerate(keys):
        if counts[job] and ledger.mapping.of("orders"):
            raise routing.row_error(row, f"job {quote(job)} has a row already")
        counts[job] += 1
        while counts[job] > 1 and folded(f"{job} {counts[job]}") in taken:
            counts[job] += 1
        own[row] = f"{job} {counts[job]}" if counts[job] > 1 else job, position
    if again := [new[0] for new, old in zip(own, keys, strict=True) if new != old]:
        ledger.warn(f"a job with several rows is made once for each, which adds {quote_all(again)}")
    return own


def _add(step: Step, job: str, row: int, options: list[Option]) -> bool:
    """Whether the row only repeats an earlier one, but for columns that do not count."""
    routing, names = step.routing, [folded(option.machine) for option in options]
    is_known = bool(options) and [*map(step.options.get, names)] == options
    columns = routing.table.columns
    is_repeat = is_known and any(each.cells[row] != each.cells[step.rows[-1]] for each in columns)
    if routing["machines"] and routing["operation"] and step.rows and not is_repeat:
        raise routing.row_error(row, f"job {quote(job)} has this operation twice")
    for name, option in zip(names, options, strict=True):
        if name in step.options and not is_repeat:
            twice = f"lists machine {quote(option.machine)} twice for one operation"
            raise routing.row_error(row, f"job {quote(job)} {twice}")
        step.options[name] = option
    step.rows.append(row)
    return is_repeat
