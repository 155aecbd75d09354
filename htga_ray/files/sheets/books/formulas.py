"""Results for the formulas of a workbook that a script wrote and no program has calculated."""

import re
from fractions import Fraction

from htga_ray.files.sheets.arithmetic import MAX_LENGTH, evaluate
from htga_ray.files.sheets.books.draft import LAST_CELL, Draft, Formula, Place, address, place_of

_REFERENCE = re.compile(
    r"(?<![\w.$])(?:(?P<sheet>'(?:[^']|'')+'|\w[\w.]*+)!)?"
    r"(?P<cell>(?P<fixed_column>\$)?[A-Za-z]{1,3}(?P<fixed_line>\$)?[1-9][0-9]{0,6})(?![\w.])"
)

_Cell = tuple[Draft, Place]


def settle_formulas(drafts: list[Draft]) -> None:
    """Calculate those that are plain arithmetic, and make faults of the others."""
    by_title = {draft.title.casefold(): draft for draft in drafts}
    # No recursion, since a running total makes a chain as long as its column.
    stack, begun = [(draft, place) for draft in drafts for place in draft.formulas], set()
    while stack:
        draft, place = cell = stack.pop()
        if not (formula := draft.formulas.get(place)):
            continue
        cells = _references(formula, draft, by_title)
        awaited = [each for each in cells.values() if each[1] in each[0].formulas]
        if awaited and cell not in begun:
            begun.add(cell)
            stack += [cell, *awaited]
            continue
        del draft.formulas[place]
        # What is still awaited is in a circle.
        if awaited or (result := _result(formula.text, cells)) is None:
            draft.faults[place] = (
                f"the formula in {address(place)} has no stored result; open the workbook in a "
                "spreadsheet program, recalculate it and save it"
            )
        elif isinstance(result, Fraction):
            draft.put_number(place, float(result), formula.shown)
        else:
            draft.put(place, result)


def _references(formula: Formula, home: Draft, by_title: dict[str, Draft]) -> dict[str, _Cell]:
    """The cells that it names, by their text."""
    cells = {}
    for found in _REFERENCE.finditer(formula.text[:MAX_LENGTH]):
        title = re.sub("^'|'$", "", found["sheet"] or "").replace("''", "'")
        draft = by_title.get(title.casefold()) if title else home
        line, column = place_of(found["cell"])
        line += 0 if found["fixed_line"] else formula.shift[0]
        column += 0 if found["fixed_column"] else formula.shift[1]
        # Beyond the last cell, such a word is a defined name.
        if draft and 0 < line <= LAST_CELL[0] and 0 <= column <= LAST_CELL[1]:
            cells[found[0]] = draft, (line, column)
    return cells


def _result(text: str, cells: dict[str, _Cell]) -> object:
    if len(text) > MAX_LENGTH or any(place in draft.faults for draft, place in cells.values()):
        return None
    # A blank counts as 0, as in every spreadsheet.
    values = {name: draft.value(place) or 0.0 for name, (draft, place) in cells.items()}
    # A copy is sure, but what text or a date counts as depends on the program.
    if not isinstance(copied := values.get(text[1:].strip(), 0.0), float):
        return copied
    numbers = {name: f"({value})" for name, value in values.items() if isinstance(value, float)}
    text = _REFERENCE.sub(lambda found: numbers.get(found[0], "?"), text)
    return None if "," in text else evaluate(text)
