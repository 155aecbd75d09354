"""Counts a JSON text's brackets and commas, since loading it takes up to 30 times its size."""

import re

from htga_ray.errors import InputError
from htga_ray.problem.limits import MAX_COUNT

_STRING = re.compile(r'"(?:[^"\\]++|\\.?)*+"?', re.DOTALL)
# A part of the text that splits no string.
_PIECE = re.compile(rf'(?:[^"]{{1,200}}+|{_STRING.pattern}){{1,1000}}+', re.DOTALL)
_BLANKS = str.maketrans("", "", " \t\n")


def check_size_of_json(text: str) -> None:
    """Refuse what no shop within the limits needs, however it is spelled."""
    operations, options = MAX_COUNT["operations"], MAX_COUNT["options"]
    if len(text) < 4 * operations:
        return
    # One for each option, and a few for each operation, its predecessors and its job.
    most_containers = options + 4 * operations
    # An option has two keys, so only operations, jobs and machines have objects with fewer.
    most_sparse = 2 * (operations + MAX_COUNT["jobs"] + MAX_COUNT["machines"])
    containers = sparse = entries = 0
    for found in _PIECE.finditer(text):
        piece = _STRING.sub("0", found[0]).translate(_BLANKS)
        objects = piece.count("{")
        opened = objects + piece.count("[")
        containers += opened
        sparse += max(0, 2 * objects - piece.count(":")) + piece.count("[]")
        entries = 0 if opened else entries + piece.count(",")
        if containers > most_containers or sparse > most_sparse or entries > options:
            raise InputError(
                "the JSON holds more lists, objects or entries than a shop within the limits of "
                f"{operations:,} operations and {options:,} options"
            )
