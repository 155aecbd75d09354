"""Recognises what people download or find beside an instance, and that holds no shop to read."""

import re

from htga_ray.errors import InputError, at_line
from htga_ray.files.sheets.sheet import Sheet
from htga_ray.files.tables.vocabulary import words

_AGAIN = "download the raw file"
_AS_TABLE = "write the shop as a table with job, operation, machine and duration"
# Each kind, with what marks the start of one of its lines, and how many lines must have that.
_KINDS = {
    f"a Git LFS pointer; run `git lfs pull`, or {_AGAIN}": (r"\Aversion \S+git-lfs", 1),
    f"a web page; {_AGAIN}": (r"(?i:<!doctype html|<html\b)", 1),
    f"a web server's error; {_AGAIN}": (r"\A[45]\d\d:? [A-Z][A-Za-z ]+\Z", 1),
    f"XML, which is not read; {_AS_TABLE}": (r"\A\s*<(\?xml|[A-Za-z][^<>]*>\s*<)", 1),
    "a LaTeX document": (r"\\(documentclass|begin\{)", 1),
    "a project with resources (RCPSP) in PSPLIB's layout, which is another problem": (
        r"PRECEDENCE RELATIONS:|REQUESTS/DURATIONS|RESOURCE ?AVAILABILITIES",
        2,
    ),
    "a routing problem in TSPLIB's layout": (r"(NODE_COORD|EDGE_WEIGHT)_SECTION", 1),
    "a solver's model": (r"(?i:minimi[sz]e|maximi[sz]e|subject to)$|(ROWS|COLUMNS)$", 2),
    "a script": (r"\A#!/", 1),
    "a program's source code": (
        r"#include ?[<\"]|from [\w.]+ import "
        r"|(import|using|package) [\w.*]+( as \w+)?;?$"
        r"|(def|function|func|fn|public|void|int|class) [^,;\n]*\(.*[:{]$|return\b[^,\n]*[;)]$",
        2,
    ),
    "a log": (
        r"Starting CP-SAT|CpSolverResponse|Gurobi Optimizer|Optimize a model with|! -{20}"
        r"|#(\d+|Bound) +[\d.]+s |\[?\d[-\d/:., TZ]{7,}\]?[- \[]+(INFO|DEBUG|WARN|ERROR)"
        r"|(?i:(gen(eration)?|iter(ation)?|epoch)[ :#=]*\d+\b.{0,40}(best|makespan|fitness))",
        2,
    ),
}
_OF_RESULTS = (
    re.compile(r"(instance|problem|name|dataset)s?( name)?"),
    re.compile(r"[lu]b|((lower|upper) ?)?bounds?|optimum|optimal|best( known)?|bks|makespan|cmax"),
)
_COMMENT = re.compile(r"/\*.*?(?:\*/|\Z)|(?:%|//|#)[^\n]*", re.DOTALL)
_ASSIGNMENT = re.compile(r"\s*+[A-Za-z_]\w*+\s*+=\s*+(?:[\[{<]|array\dd|[-\w.\"]++[ \t]*+;)")
_COLLECTION = re.compile(r"=\s*+(?:[\[{<]|array\dd)")
_MINIZINC = re.compile(r"\[\||array\dd|\d\.\.\d|^\s*%", re.MULTILINE)
_OPL = re.compile(r"<\s*[\w\"]|\[\s*\[|#\[|^\s*//", re.MULTILINE)


class NoShopError(InputError):
    """The file is known for something else, so no other way of reading it is tried."""


def several_instances(sign: str) -> NoShopError:
    return NoShopError(f"{sign}, so this holds several instances; give each file one instance")


def refuse_other_file(text: str) -> None:
    for kind, (mark, lines) in _KINDS.items():
        if len(re.findall(rf"(?m)^ {{0,12}}(?:{mark})", text[: 2**14])) >= lines:
            raise NoShopError(f"this is no shop, but {kind}")


def refuse_results(sheet: Sheet) -> None:
    """A table that names instances and their bounds, and neither machines nor operations."""
    for row in sheet.rows[:5]:
        names = [*map(words, row.cells)]
        is_marked = all(any(map(mark.fullmatch, names)) for mark in _OF_RESULTS)
        if is_marked and not {"machine", "operation"}.intersection(names):
            cause = "this looks like a table of bounds or results"
            raise at_line(row.line, f"{cause}; if it is a shop, state its columns")


def refuse_modelling_data(text: str) -> None:
    """Such a file opens with assignments that end in semicolons, some of them of arrays or sets."""
    opening = text[: 2**16]
    code = _COMMENT.sub(lambda comment: "\n" * comment[0].count("\n"), opening.replace("#[", "["))
    if _ASSIGNMENT.match(code) and _COLLECTION.search(code) and (";" in code or opening != text):
        is_minizinc, is_opl = bool(_MINIZINC.search(opening)), bool(_OPL.search(opening))
        names = ["MiniZinc data (.dzn)"] * (is_minizinc or not is_opl)
        names += ["OPL data (.dat)"] * (is_opl or not is_minizinc)
        raise at_line(
            code.count("\n", 0, len(code) - len(code.lstrip())) + 1,
            f"this is {' or '.join(names)}, whose arrays only its model explains; {_AS_TABLE}",
        )
