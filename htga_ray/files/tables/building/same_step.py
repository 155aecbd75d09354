"""Rows that share a step are alternatives, unless their labels or machines say otherwise."""

from collections import defaultdict

from htga_ray.errors import quote, quote_all
from htga_ray.files.ambiguity import Choice
from htga_ray.files.tables.building.ledger import Ledger
from htga_ray.files.tables.building.steps import Key
from htga_ray.files.tables.column import filled_down, folded, is_blank, varies_within
from htga_ray.files.tables.mapping import MappedTable
from htga_ray.files.tables.vocabulary import word_list, words

_ALTERNATIVES = Choice("they are alternatives: one is enough", {"same_step": ["alternatives"]})


def parts_of_steps(routing: MappedTable, keys: list[Key], ledger: Ledger) -> list[int]:
    """Which of its step's operations each row is for. Alternatives are all for the first."""
    by_key, parts = defaultdict(list), [0] * len(keys)
    for row, key in enumerate(keys):
        by_key[key].append(row)
    shared = [rows for rows in by_key.values() if rows[1:]]
    labels = ["" if is_blank(cell) else cell for cell in ledger.cells(routing, "label")]
    answer = ledger.mapping.setting("same_step")
    if not answer and len(routing["machine"]) == 1:
        _ask_of_helpers(routing, shared, ledger)
    mixed = [rows for rows in shared if len({folded(labels[row]) for row in rows} - {""}) > 1]
    if mixed and not answer:
        _ask_of_labels(routing, mixed, labels, ledger)
    for rows in mixed if answer in ("parallel", "sequence") else ():
        own = filled_down([folded(labels[row]) for row in rows])
        place = {label: at for at, label in enumerate(filter(None, dict.fromkeys(own)))}
        for row, label in zip(rows, own, strict=True):
            parts[row] = place.get(label, 0)
    return parts


def _ask_of_labels(
    routing: MappedTable, steps: list[list[int]], labels: list[str], ledger: Ledger
) -> None:
    machines, column = routing.cells("machine"), routing["label"][0]

    def work(row: int) -> frozenset[str]:
        """Of "Turn on L1" and "Turn on L2", what they share."""
        return frozenset(words(labels[row]).split()) - {*words(machines[row]).split()}

    if not (steps := [own for own in steps if len({work(r) for r in own if labels[r]}) > 1]):
        return
    sets = {frozenset(machines[row] for row in rows) for rows in steps}
    # A label for each machine shows little, unless the machines come in many combinations.
    follows = not varies_within(machines, labels)
    is_repeat = max(map(len, sets)) == 1
    is_varied = len(sets) >= len(frozenset().union(*sets))
    found = quote_all(dict.fromkeys(filter(None, (labels[row] for row in steps[0]))), 4)
    if (follows and is_varied) or ((follows or is_repeat) and routing.is_stated):
        ledger.warn(f"taken as one operation, unless same_step says otherwise: {found}")
        return
    choices = [
        Choice("all are to be done, in any order", {"same_step": ["parallel"]}),
        Choice("all are to be done, in the order of their rows", {"same_step": ["sequence"]}),
    ]
    raise column.doubt(steps[0][1], f"{found} share one step", [*choices, _ALTERNATIVES])


def _ask_of_helpers(routing: MappedTable, steps: list[list[int]], ledger: Ledger) -> None:
    """A person or a tool beside a machine is no alternative to it."""
    machine, time = routing["machine"][0], next(iter(routing.work), None)
    cells, is_stated = machine.cells, routing.is_stated
    rows = named = _rows_of_helpers(cells, steps)
    if not named and time and time.sheet.merged and not is_stated:
        rows = {
            r for own in steps for r in own[1:] if (time.lines[r], time.index) in time.sheet.merged
        }
    # What also works by itself cannot be left out by its name, and may well be a machine.
    alone = {cell for row, cell in enumerate(cells) if row not in rows} if rows else set()
    helpers = sorted({cells[row] for row in rows} - alone)
    if not helpers and (is_stated or not named):
        return
    row = min(row for row in rows if cells[row] in helpers or not helpers)
    other = next(cells[r] for own in steps if row in own for r in own if r != row)
    question = f"{quote(other)} and {quote(cells[row])} share one step"
    if not helpers:
        question += f". If both are needed at once, delete such rows of {quote(cells[row])}"
        raise machine.doubt(row, question, [_ALTERNATIVES])
    at_once = Choice(
        "both are needed at once. Only machines are planned, so the rows of "
        f"{quote_all(helpers, 4)} are left out",
        {"skip": [f"{ledger.mapping.reference(machine)}={each}" for each in helpers]},
    )
    raise machine.doubt(row, question, [at_once, _ALTERNATIVES])


def _rows_of_helpers(cells: list[str], steps: list[list[int]]) -> set[int]:
    """Those whose name only adds a word for a person or a tool to another in their step."""
    parts = {cell: {*filter(str.isalpha, words(cell).split())} for cell in set(cells)}
    helping = word_list("helper")
    return {
        row
        for rows in steps
        for row in rows
        if (own := parts[cells[row]]) & helping
        if any(set() < own - parts[cells[other]] <= helping for other in rows)
    }
