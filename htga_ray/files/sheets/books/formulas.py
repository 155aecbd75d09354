"""Results for the formulas of a workbook that a script wrote and no program has calculated."""

import math
import re
from fractions import Fraction

from htga_ray.files.sheets.arithmetic import MAX_LENGTH, Token, calculate
from htga_ray.files.sheets.books.draft import LAST_CELL, Draft, Formula, Place, address, place_of

_TOKEN = re.compile(
    r"(?:(?P<sheet>'(?:[^']|'')+'|\w[\w.]*+)!)?"
    r"(?P<cell>(?P<fixed_column>\$)?[A-Za-z]{1,3}(?P<fixed_line>\$)?[1-9][0-9]{0,6})"
    r"|(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]{1,2})?)"
    r"|[-+*/()%]|(?P<other>\S)"
)

_Cell = tuple[Draft, Place]
_Term = Token | _Cell


def settle_formulas(drafts: list[Draft]) -> None:
    """Calculate those that are plain arithmetic, and make faults of the others."""
    by_title = {draft.title.casefold(): draft for draft in drafts}
    for draft in drafts:
        for place in list(draft.formulas):
            _settle((draft, place), by_title)


def _settle(start: _Cell, by_title: dict[str, Draft]) -> None:
    # No recursion, since a running total makes a chain as long as its column.
    stack, begun = [start], set()
    while stack:
        draft, place = cell = stack[-1]
        if place not in draft.formulas:
            stack.pop()
            continue
        terms = _terms(draft.formulas[place], draft, by_title)
        awaited = [t for t in terms if isinstance(t, tuple) and t[1] in t[0].formulas]
        if awaited and cell not in begun:
            begun.add(cell)
            stack.extend(dict.fromkeys(awaited))
            continue
        shown = draft.formulas.pop(place).shown
        result = None if awaited else _result(terms)  # What is still awaited is in a circle.
        if result is None:
            draft.faults[place] = (
                f"the formula in {address(place)} has no stored result; open the workbook in a "
                "spreadsheet program, recalculate it and save it"
            )
        elif isinstance(result, Fraction):
            draft.put_number(place, float(result), shown)
        else:
            draft.put(place, result)


def _terms(formula: Formula, home: Draft, by_title: dict[str, Draft]) -> list[_Term]:
    """Empty for a formula that is more than arithmetic."""
    if len(formula.text) > MAX_LENGTH:
        return []
    terms: list[_Term] = []
    for token in _TOKEN.finditer(formula.text, 1):
        if token["other"]:
            return []
        if not token["cell"]:
            terms.append(Fraction(token[0]) if token["number"] else token[0])
            continue
        title = re.sub("^'|'$", "", token["sheet"] or "").replace("''", "'")
        draft = by_title.get(title.casefold()) if title else home
        line, column = place_of(token["cell"])
        line += 0 if token["fixed_line"] else formula.shift[0]
        column += 0 if token["fixed_column"] else formula.shift[1]
        # Beyond the last cell, such a word is a defined name.
        if draft is None or not (0 < line <= LAST_CELL[0] and 0 <= column <= LAST_CELL[1]):
            return []
        terms.append((draft, (line, column)))
    return terms


def _result(terms: list[_Term]) -> object:
    tokens: list[Token] = []
    for term in terms:
        if not isinstance(term, tuple):
            tokens.append(term)
            continue
        draft, place = term
        value = draft.value(place)
        if place in draft.faults:
            return None
        if value in ("", None):
            tokens.append(Fraction(0))  # As in every spreadsheet.
        elif type(value) in (int, float) and math.isfinite(float(str(value))):
            tokens.append(Fraction(str(value)))
        else:
            # A copy is sure, but what text or a date counts as depends on the program.
            return value if len(terms) == 1 else None
    return calculate(tokens)
