"""Recognises the data files of modelling languages, whose meaning lies in a separate model."""

import re

from htga_ray.errors import at_line

_COMMENT = re.compile(r"/\*.*?(?:\*/|\Z)|(?:%|//|#)[^\n]*", re.DOTALL)
_ASSIGNMENT = re.compile(r"\s*+[A-Za-z_]\w*+\s*+=\s*+(?:[\[{<]|array\dd|[-\w.\"]++[ \t]*+;)")
_COLLECTION = re.compile(r"=\s*+(?:[\[{<]|array\dd)")
_MINIZINC = re.compile(r"\[\||array\dd|\d\.\.\d|^\s*%", re.MULTILINE)
_OPL = re.compile(r"<\s*[\w\"]|\[\s*\[|#\[|^\s*//", re.MULTILINE)


def refuse_modelling_data(text: str) -> None:
    """Such a file opens with assignments that end in semicolons, some of them of arrays or sets."""
    opening = text[: 2**16]
    code = _COMMENT.sub(lambda comment: "\n" * comment[0].count("\n"), opening.replace("#[", "["))
    if not (_ASSIGNMENT.match(code) and _COLLECTION.search(code)):
        return
    is_minizinc, is_opl = bool(_MINIZINC.search(opening)), bool(_OPL.search(opening))
    if ";" not in code and len(text) == len(opening):
        return
    names = ["MiniZinc data (.dzn)"] * (is_minizinc or not is_opl)
    names += ["OPL data (.dat)"] * (is_opl or not is_minizinc)
    raise at_line(
        code.count("\n", 0, len(code) - len(code.lstrip())) + 1,
        f"this is {' or '.join(names)}, whose arrays only its model explains; write the shop as a "
        "table with job, operation, machine and duration",
    )
