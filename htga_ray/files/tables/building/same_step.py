"""Rows that share a step are alternatives, unless their labels or machines say otherwise."""

from collections import defaultdict

from htga_ray.errors import quote, quote_all
from htga_ray.files.ambiguity import Choice
from htga_ray.files.tables.building.ledger import Ledger
from htga_ray.files.tables.building.steps import Key
from htga_ray.files.tables.column import Column, filled_down, folded, is_blank, varies_within
from htga_ray.files.tables.mapping import IGNORE, MappedTable
from htga_ray.files.tables.vocabulary import words

_ALTERNATIVES = Choice("they are alternatives: one is enough", {"same_step": ["alternatives"]})
_HELPERS = "operator worker setter helper crew labor labour tool tooling fixture jig die mould mold"
_HELPERS += " bediener werkzeug operador operario ferramenta herramienta operateur outil"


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
    if (follows and is_varied) or ((follows or is_repeat) and _is_stated(routing)):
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
    helpers = _named_helpers(machine, steps)
    if not helpers and time and time.sheet.merged and not _is_stated(routing):
        merged = time.sheet.merged
        below = {r for rows in steps for r in rows[1:] if (time.lines[r], time.index) in merged}
        # What heads a step of its own is a machine.
        heads = {cell for row, cell in enumerate(machine.cells) if row not in below}
        helpers = {machine.cells[row]: row for row in below if machine.cells[row] not in heads}
    if not helpers:
        return
    name, row = min(helpers.items(), key=lambda each: each[1])
    other = next(machine.cells[r] for rows in steps if row in rows for r in rows if r != row)
    at_once = Choice(
        "both are needed at once. Only machines are planned, so the rows of "
        f"{quote_all(sorted(helpers), 4)} are left out",
        {"skip": [f"{ledger.mapping.reference(machine)}={each}" for each in sorted(helpers)]},
    )
    question = f"{quote(other)} and {quote(name)} share one step"
    raise machine.doubt(row, question, [at_once, _ALTERNATIVES])


def _named_helpers(machine: Column, steps: list[list[int]]) -> dict[str, int]:
    """Each with a row: names that only add such a word to another in their step."""
    parts = {cell: {*filter(str.isalpha, words(cell).split())} for cell in set(machine.cells)}
    helping = {*_HELPERS.split()}
    suspects = {cell for cell, own in parts.items() if own & helping}
    return {
        cell: row
        for rows in reversed(steps)
        for row in rows
        if (cell := machine.cells[row]) in suspects
        if any(set() < parts[cell] - parts[machine.cells[other]] <= helping for other in rows)
    }


def _is_stated(routing: MappedTable) -> bool:
    """As by a mapping that was saved before these questions were asked."""
    return all(c.given for role, own in routing.roles.items() if role != IGNORE for c in own)
