"""Turns a question into a refusal that shows each answer, with the exact option that gives it."""

import shlex
from collections.abc import Callable
from typing import NamedTuple

from htga_ray.errors import InputError, forwarding_warnings, warn
from htga_ray.files.ambiguity import NONE_OF_THESE, AmbiguityError, Choice, Entries, UnansweredError
from htga_ray.files.tables.entries import joined, option_text
from htga_ray.files.tables.mapping import Mapping
from htga_ray.problem.instance import Instance

_MOST_TRIED = 40
_BYTES_TRIED = 2**22  # In all, so that a large file is not read over and over.


class Reading(NamedTuple):
    instance: Instance
    mapping: Mapping | None = None  # of a table


def read_or_advise(read: Callable[[Entries], Reading], given: Entries, size: int) -> Reading:
    try:
        with forwarding_warnings(warn):
            return read(given)
    except AmbiguityError as ambiguity:
        question, key, asked = str(ambiguity), ambiguity.key, ambiguity
        choices = [Choice(each.meaning, joined(given, each.entries)) for each in ambiguity.choices]
    trials = min(_MOST_TRIED, _BYTES_TRIED // max(size, 1))
    offered, failures = [], dict[str, str]()
    for number, choice in enumerate(choices):
        try:
            outcome = _outcome(read, choice, asked) if number < trials else ""
            offered.append(f"If {choice.meaning}{outcome}:\n    {argument_for(choice.entries)}")
        except InputError as failure:
            # The true answer may fail on a bad cell, so the likeliest is shown, without an option.
            if not failures or choice.meaning.startswith(NONE_OF_THESE):
                failures.setdefault(str(failure), f"If {choice.meaning}, then: {failure}")
    advice = f" Add {'the option that fits' if offered[1:] else 'this option'}:" * bool(offered)
    lines = "".join(f"\n  {line}" for line in (*offered, *failures.values()))
    error = UnansweredError(f"{question}{'.' * (question[-1] != '?')}{advice}{lines}", choices, key)
    error.question = question
    raise error


def argument_for(entries: Entries) -> str:
    return shlex.quote(f"columns={option_text(entries)}")


def _outcome(read: Callable[[Entries], Reading], choice: Choice, asked: AmbiguityError) -> str:
    """The size of the shop that an answer gives. Raises the error that it gives instead."""
    try:
        with forwarding_warnings(lambda _: None):
            shop = read(choice.entries).instance
    except AmbiguityError as further:
        if (further.args, further.choices) == (asked.args, asked.choices):
            raise InputError("the rest of the mapping says otherwise") from None
        return " (a further question follows)"
    sizes = {"job": shop.num_jobs, "machine": shop.num_machines, "operation": shop.num_operations}
    counts = ", ".join(f"{count:,} {kind}{'s' * (count > 1)}" for kind, count in sizes.items())
    return f" ({counts})"
