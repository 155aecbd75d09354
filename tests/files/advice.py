"""Follows the advice in a refusal, as a user would paste it."""

import shlex
from itertools import pairwise

from htga_ray.errors import InputError
from htga_ray.files.tables.entries import entries_of


def offered(refusal):
    """The text of each `columns=` that it offers, with what that means."""
    return {
        shlex.split(option)[0].removeprefix("columns="): meaning.strip()
        for meaning, option in pairwise(str(refusal).splitlines())
        if option.lstrip().startswith("'columns=")
    }


def outcomes(read, columns=None, depth=3):
    """Each shop that `read(columns)` gives, at once or by some of its own advice."""
    try:
        yield read(columns)
    except InputError as refusal:
        for option in offered(refusal) if depth else ():
            assert entries_of(option) != entries_of(columns)
            yield from outcomes(read, option, depth - 1)
