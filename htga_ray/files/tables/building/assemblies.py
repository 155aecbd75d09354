"""Which orders feed an assembly, by the bill of materials."""

from collections import defaultdict
from math import inf

from htga_ray.errors import quote, quote_all
from htga_ray.files.ambiguity import AmbiguityError, Choice
from htga_ray.files.sheets.times import Number
from htga_ray.files.tables.building.jobs import Job
from htga_ray.files.tables.building.ledger import Ledger
from htga_ray.files.tables.column import filled_down, unpadded

Bill = dict[str, dict[str, Number]]  # for each assembly, how many of each component
Feed = tuple[Job, Job]  # an order, and the one that it goes into


def feeds_of(jobs: list[Job], stated: list[Feed], ledger: Ledger) -> list[Feed]:
    """Where orders name their parents, the bill only checks them: the others are for stock."""
    if not (bill := _bill(ledger)):
        return []
    made = defaultdict[str, list[Job]](list)
    for job in jobs:
        made[unpadded(job.product or job.name)].append(job)
    needs = [
        (parent, made[part], count * (parent.quantity or 1))
        for parent in sorted(jobs, key=_due)
        for part, count in bill.get(unpadded(parent.product or parent.name), {}).items()
        if made[part] and parent not in made[part]
    ]
    if stated:
        _check(stated, needs, bill, ledger)
        return []
    found, unclear = _clear(needs)
    if unclear and not (rule := ledger.mapping.setting("feeds")):
        parent, orders, _ = unclear[0]
        raise AmbiguityError(
            f"the bill of materials does not show which of {quote_all((o.name for o in orders), 4)}"
            f" go into {quote(parent.name)}. A column of parent orders would. What holds for such "
            "assemblies?",
            [
                Choice(
                    "each waits for the orders due first, until it has enough",
                    {"feeds": ["earliest"]},
                ),
                Choice("they take those parts from stock", {"feeds": ["clear"]}),
            ],
        )
    if unclear and rule == "earliest":
        found += _earliest(unclear, found)
    if found:
        pairs = (f"{child.name} into {parent.name}" for child, parent in found)
        ledger.warn(f"by the bill of materials, these orders go into others: {quote_all(pairs)}")
    return found


Need = tuple[Job, list[Job], Number]  # an assembly, a component's orders, and the pieces needed


def _due(job: Job) -> float:
    return inf if job.due is None else float(job.due)


def _bill(ledger: Ledger) -> Bill:
    bill: Bill = defaultdict(lambda: defaultdict(int))
    for table in ledger.mapping.of("bom"):
        assemblies = filled_down(ledger.cells(table, "assembly"))
        for row, pair in enumerate(zip(assemblies, ledger.cells(table, "component"), strict=True)):
            count = ledger.value(ledger.times.number, table.one("per_assembly"), row)
            if not all(pair):
                raise table.row_error(row, "a row needs an assembly and a component")
            if count != 0:
                bill[unpadded(pair[0])][unpadded(pair[1])] += count or 1
    return bill


def _clear(needs: list[Need]) -> tuple[list[Feed], list[Need]]:
    """A part's only order, due in time. Or the only one for just those pieces, on the same day."""
    claims = defaultdict[Job, list[Need]](list)
    for need in needs:
        parent, orders, pieces = need
        if orders[1:]:
            orders = [each for each in orders if (each.quantity, each.due) == (pieces, parent.due)]
        if len(orders) == 1 and (orders[0].due is None or _due(orders[0]) <= _due(parent)):
            claims[orders[0]].append(need)
    found = [
        (order, need)
        for order, own in claims.items()
        if not own[1:] or sum(pieces for *_, pieces in own) <= (order.quantity or inf)
        for need in own
    ]
    settled = {id(need) for _, need in found}
    return [(order, need[0]) for order, need in found], [n for n in needs if id(n) not in settled]


def _earliest(needs: list[Need], settled: list[Feed]) -> list[Feed]:
    left: dict[Job, Number] = {order: 0 for order, _ in settled}
    found = []
    for parent, orders, pieces in needs:
        for order in sorted(orders, key=lambda each: (_due(each), each.name)):
            if pieces > 0 and (has := left.setdefault(order, order.quantity or 1)):
                found.append((order, parent))
                left[order], pieces = max(has - pieces, 0), pieces - has
    return found


def _check(stated: list[Feed], needs: list[Need], bill: Bill, ledger: Ledger) -> None:
    foreign = [
        f"{child.name} into {parent.name}"
        for child, parent in stated
        if (parts := bill.get(unpadded(parent.product or parent.name)))
        and unpadded(child.product or child.name) not in (*parts, unpadded(parent.product))
    ]
    if foreign:
        cause = "these links are planned, though the bill of materials has no such component"
        ledger.warn(f"{cause}: {quote_all(foreign)}")
    links = set(stated)
    short = [
        f"{orders[0].product or orders[0].name} for {parent.name}"
        for parent, orders, pieces in needs
        if sum(each.quantity or inf for each in orders if (each, parent) in links) < pieces
    ]
    if short:
        cause = "parts that an assembly's own orders do not cover are taken to be in stock"
        ledger.warn(f"{cause}: {quote_all(short)}")
