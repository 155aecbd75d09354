"""The operations of a job in nested JSON, and the options of each."""

import re
from functools import lru_cache
from typing import Any

from htga_ray.errors import InputError, naming, quote, quote_all
from htga_ray.files.formats.json_keys import Fields, fields, has, meanings
from htga_ray.files.sheets.sheet import cell_text
from htga_ray.files.sheets.times import UNIT_OF_WORD
from htga_ray.files.tables.vocabulary import is_no_machine, named_roles
from htga_ray.problem.labels import numbering
from htga_ray.problem.limits import require_within_limit
from htga_ray.problem.pairs import machine_label

_OPTION = ("machine", "duration", "name", "id")
_OPERATION = ("options", "position", *_OPTION, "operation", "job", "machine count")


class Operations:
    """Reads each operation as {machine: duration}, but leaves unnamed pairs as they are."""

    def __init__(self, notes: dict[str, None]) -> None:
        self._notes = notes
        self._count = 0
        self._units: set[str] = set()
        # The keys of objects taken for {machine: duration} only because none of them is known.
        self._bare_keys: set[frozenset[str]] = set()

    def route(self, job: str, steps: Any) -> list[tuple[str, Any]]:
        """Each operation's name and options, in the order in which they run."""
        if not isinstance(steps, list | dict) or not steps:
            raise InputError(f"job {job} needs a list of at least one operation")
        self._count += len(steps)
        require_within_limit("operations", self._count)
        found = []
        for number, step in enumerate(steps.values() if isinstance(steps, dict) else steps, 1):
            with naming(f"job {job} operation {number}"):
                found.append(self._operation(step))
        if isinstance(steps, dict):
            keys = numbering(list(steps))
            for at, (name, step) in enumerate(zip(steps, found, strict=True)):
                step.setdefault("name", name)
                step.setdefault("position", keys[at] if keys else at)
        with naming(f"job {job}"):
            if len({cell_text(step["job"]) for step in found if "job" in step}) > 1:
                raise InputError("its operations name different jobs")
            return [(_name(step), step["options"]) for step in _in_order(found)]

    def check(self, declared: set[str]) -> None:
        """What only all operations together can show."""
        if len(self._units) > 1:
            raise InputError(f"the durations mix the units {quote_all(sorted(self._units))}")
        # Machines differ from one operation to the next, whereas the names of fields do not.
        keys = frozenset.intersection(*self._bare_keys or [frozenset()])
        if len(keys) > 1 and not keys <= declared and not numbering(list(keys)):
            raise InputError(
                f"the keys {quote_all(sorted(keys))} could be machines or fields; list them under "
                "'machines', or call the fields 'machine' and 'duration'"
            )

    def _operation(self, step: Any) -> Fields:
        if isinstance(step, list):
            return {"options": self._options(step)}
        if not isinstance(step, dict):
            raise InputError(f"it must be an object or a list, not {quote(step)}")
        if not any(has(step, meaning) for meaning in ("options", "machine", "duration")):
            if stray := next((key for key in step if _is_field(key)), None):
                raise InputError(f"it has {quote(stray)}, but no key for a machine or for options")
            self._bare_keys.add(frozenset(step))
            return {"options": _by_machine(step)}
        found = self._fields(step, _OPERATION)
        given = [found[key] for key in ("options", "machine", "duration") if key in found]
        if len(given) == 1 and _holds_options(given[0]):
            found["options"] = self._options(given[0], are_machines="machine" in found)
        elif len(given) == 2 and "duration" in found:
            found["options"] = side_by_side(*given)
        elif len(given) == 2 and isinstance(found.get("options"), dict):
            found["options"] = side_by_side(found.get("machine"), found["options"])
        else:
            raise InputError("it needs either a machine and a duration, or a list of options")
        if (count := found.get("machine count")) not in (None, len(found["options"])):
            raise InputError(f"it declares {count} machines, but lists {len(found['options'])}")
        return found

    def _options(self, options: Any, *, are_machines: bool = False) -> Any:
        if isinstance(options, dict):
            if not has(options, "duration"):
                return _by_machine(options)
            options = [options]
        if not all(isinstance(option, dict) for option in options):
            return options
        pairs = []
        for option in options:
            if len(option) == 1 and not _is_field(*option):
                pairs += option.items()
                continue
            found = self._fields(option, _OPTION)
            # Only under a key such as "machines" is an option's own id that of its machine.
            own = found.get("id", found.get("name")) if are_machines else None
            machine = found.get("machine", own)
            if machine is None or "duration" not in found:
                raise InputError("an option needs a machine and a duration")
            pairs.append((machine, found["duration"]))
        return _without_repeats(pairs)

    def _fields(self, record: dict[str, Any], wanted: tuple[str, ...]) -> Fields:
        self._units.update(filter(None, map(_unit_in, record)))
        if isinstance(unit := record.get("unit"), str):
            self._units.add(UNIT_OF_WORD.get(unit.casefold(), unit))
        return fields(record, wanted, self._notes)


def side_by_side(machines: Any, durations: Any) -> dict[str, Any]:
    """One machine or a list of them, with one duration or one for each."""
    machines = machines if isinstance(machines, list) else [machines]
    if isinstance(durations, dict):
        options = _by_machine(durations)
        if options.keys() != set(map(machine_label, machines)):
            raise InputError("its durations are not those of its machines")
        return options
    if not isinstance(durations, list):
        durations = [durations] * len(machines)
    if len(durations) != len(machines):
        raise InputError(f"it has {len(durations)} durations for {len(machines)} machines")
    return _without_repeats(list(zip(machines, durations, strict=True)))


def _holds_options(value: Any) -> bool:
    """Under a key such as "machines", two plain numbers are no machine and its duration."""
    if isinstance(value, list):
        return all(isinstance(option, list | dict) for option in value)
    return isinstance(value, dict)


def _by_machine(durations: dict[str, Any]) -> dict[str, Any]:
    return {machine: time for machine, time in durations.items() if time is not None}


def _without_repeats(pairs: list[tuple[Any, Any]]) -> dict[str, Any]:
    options = {machine_label(machine): duration for machine, duration in pairs}
    if len(options) < len(pairs):
        raise InputError("a machine is listed twice")
    return options


@lru_cache(maxsize=2**14)
def _is_field(key: str) -> bool:
    is_of_a_plan = named_roles(key).keys() & {"from", "to", "before"}
    return bool(meanings(key) or is_of_a_plan) or is_no_machine(key)


@lru_cache(maxsize=1024)
def _unit_in(key: str) -> str | None:
    words = re.findall(r"[A-Z]?[a-z]+", key[:200])
    is_timed = words and key != "d" and {"duration", "due", "release"} & {*meanings(key)}
    return UNIT_OF_WORD.get(words[-1].casefold()) if is_timed else None


def _name(step: Fields) -> str:
    named = (step.get(key) for key in ("name", "operation", "id"))
    return next((name for name in named if isinstance(name, str)), "")


def _in_order(steps: list[Fields]) -> list[Fields]:
    positions = [step["position"] for step in steps if "position" in step]
    if positions and not all(isinstance(each, str) and not each.isdecimal() for each in positions):
        keys = numbering(list(map(str, positions)))
        if not keys or len(set(keys)) < len(steps):
            raise InputError("each operation needs a position of its own, or none may have one")
        return [step for _, step in sorted(zip(keys, steps, strict=True))]
    for key in ("position", "operation", "id"):
        numbers = numbering([cell_text(step.get(key)) for step in steps])
        if numbers and numbers != sorted(numbers):
            raise InputError(
                "the operations are not listed in the order of their numbers; list them as they "
                "run and renumber them, or give each a 'sequence'"
            )
    return steps
