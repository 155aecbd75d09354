"""Turns a doubt into a refusal that shows each reading, and the exact option that chooses it."""

import shlex
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from htga_ray.errors import InputError, forwarding_warnings, warn
from htga_ray.files.ambiguity import AmbiguityError, Choice, Entries, UnansweredError
from htga_ray.files.tables.entries import option_text
from htga_ray.files.tables.mapping import IGNORE, Mapping
from htga_ray.problem.instance import Instance

_MOST_SHOWN = 6
_MOST_TRIED = 40
_BYTES_TRIED = 2**22  # In all, so that a large file is not read over and over.


class Reading(NamedTuple):
    instance: Instance
    mapping: Mapping | None = None  # of a table


def read_or_advise(read: Callable[[Entries], Reading], given: Entries, size: int) -> Reading:
    try:
        with forwarding_warnings(warn):
            return read(given)
    except AmbiguityError as doubt:
        trials = min(_MOST_TRIED, _BYTES_TRIED // max(size, 1))
        choices = [_joined(Choice("", given), each) for each in doubt.choices]
        error = UnansweredError(f"{doubt}{_advice(read, choices, trials)}", choices, doubt.key)
        error.question = str(doubt)
        raise error from None


def argument_for(entries: Entries) -> str:
    return shlex.quote(f"columns={option_text(entries)}")


def _advice(read: Callable[[Entries], Reading], choices: list[Choice], trials: int) -> str:
    """Each choice is tried, so that none is offered that fails, or repeats another."""
    waiting, failures = deque(choices), []
    shown: dict[object, Choice] = {}
    while waiting and len(shown) < _MOST_SHOWN:
        choice, trials = waiting.popleft(), trials - 1
        identity: object = choice.meaning
        try:
            identity, outcome = _tried(read, choice) if trials >= 0 else (identity, "")
        except AmbiguityError as further:
            if len(shown) + len(waiting) + len(further.choices) <= _MOST_SHOWN:
                waiting.extendleft(_joined(choice, each) for each in reversed(further.choices))
                continue
            outcome = " (a further question follows)"
        except InputError as error:
            failures.append(f". If {choice.meaning}, then: {error}")
            continue
        shown.setdefault(identity, choice._replace(meaning=choice.meaning + outcome))
    lines = [f"\n  If {each.meaning}:\n    {argument_for(each.entries)}" for each in shown.values()]
    if not lines:
        return "".join(failures[:1])
    return f". Add {'the option that fits' if lines[1:] else 'this option'}:" + "".join(lines)


def _tried(read: Callable[[Entries], Reading], choice: Choice) -> tuple[object, str]:
    """What tells its shop from others, and that shop's size."""
    with forwarding_warnings(lambda _: None):
        shop = read(choice.entries).instance
    sizes = {"job": shop.num_jobs, "machine": shop.num_machines, "operation": shop.num_operations}
    counts = ", ".join(f"{count:,} {kind}{'s' * (count > 1)}" for kind, count in sizes.items())
    return (shop.fingerprint, shop.job_labels, shop.machine_labels, shop.clock), f" ({counts})"


def _joined(first: Choice, second: Choice) -> Choice:
    entries = first.entries | second.entries
    for key in first.entries.keys() & second.entries.keys() & {IGNORE, "skip", "header"}:
        entries[key] = [*dict.fromkeys(first.entries[key] + second.entries[key])]
    return Choice(", and ".join(filter(None, [first.meaning, second.meaning])), entries)
