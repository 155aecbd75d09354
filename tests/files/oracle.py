"""A user who knows what a file holds, and answers the reader's questions truthfully."""

import re
from itertools import permutations

from htga_ray.files.ambiguity import UnansweredError
from htga_ray.files.tables.entries import entries_of
from htga_ray.files.tables.mapping import KINDS, ROLES, ROUTINGS
from tests.files.advice import offered
from tests.files.layouts import routes

MOST_QUESTIONS = 40
WEEK = 7 * 24 * 60
# What holds for a file unless its truth says otherwise.
USUAL = {
    "machine_lists?": "false",
    "cannot_run?": "-",
    "no_machine?": "-",
    "decimal_mark?": ".",
    "time_per?": "job",
    "same_step?": "alternatives",
    "transposed?": "false",
    "header?": "1",
}


class Truth:
    """A file's true mapping. A key that ends in "?" has values that are true, but not needed.

    `headers` has the header of each sheet, so that a column is also known by its place.
    """

    def __init__(self, entries, headers=None):
        usual = {key: value for key, value in USUAL.items() if key[:-1] not in entries}
        self.entries = {
            key: [values] if isinstance(values, str) else values
            for key, values in (usual | entries).items()
        }
        self.headers = headers or {}

    def needed(self, key):
        return self.entries.get(key, [])

    def true(self, key):
        return self.needed(key) + self.needed(f"{key}?")

    def columns(self, reference):
        """Each sheet and column that a reference may mean. A blank sheet is any."""
        sheet, _, name = reference.rpartition("!")
        if not self.headers:
            return {(sheet, name)}
        return {
            (title, place)
            for title, header in self.headers.items()
            for place, own in enumerate(header, 1)
            if sheet in ("", title) and name in (str(own), f"#{place}")
        }

    def is_among(self, reference, references):
        return any(
            name == other_name and (sheet == other_sheet or not (sheet and other_sheet))
            for sheet, name in self.columns(reference)
            for other in references
            for other_sheet, other_name in self.columns(other)
        )

    def holds(self, key, value):
        if key in ROLES:
            return self.is_among(value, self.true(key))
        if key == "ignore":
            is_sheet = any(value in self.needed(kind) for kind in (*KINDS, "join"))
            return not is_sheet and not any(self.is_among(value, self.needed(r)) for r in ROLES)
        if key == "none":
            sheet, _, role = value.rpartition("!")
            sheets = [sheet] if sheet else [s for kind in ROUTINGS for s in self.true(kind)]
            owners = {each.rpartition("!")[0] for each in self.needed(role)}
            return not (owners & {"", *sheets} if sheets else owners)
        if key == "header":
            return value in self.true(key) or value.rpartition("!")[2] in self.true(key)
        return value in self.true(key)

    def is_whole(self, key, values):
        """Whether a role has all its columns, in the sheets that it speaks of."""
        sheets = {sheet for value in values for sheet, _ in self.columns(value)}
        own = [n for n in self.needed(key) if {sheet for sheet, _ in self.columns(n)} & sheets]
        return key not in ROLES or all(self.is_among(each, values) for each in own)

    def answer(self, options, given, key, place):
        """The true option, or else the true value of the key that was asked for."""
        true = [o for o in options if all(self.holds(k, v) for k in o for v in o[k])]
        whole = [o for o in true if all(self.is_whole(*entry) for entry in o.items())]
        return next(
            iter(sorted(whole, key=_last_resort) + self.typed(given, key, place) + true), None
        )

    def typed(self, given, key, place):
        """An answer that is not among the options, for the sheet that the question names."""
        values = self.true(key)[:1]
        if key in ROLES:
            sheet = next(iter(re.findall(r"sheet '(.*?)'", place)), "")
            values = [each for each in self.needed(key) if each.startswith(f"{sheet}!")]
            values = values or [
                each.rpartition("!")[2] for each in self.needed(key) if not sheet or "!" not in each
            ]
            values = [*dict.fromkeys(given.get(key, []) + values)]
        return [given | {key: values}] if values and values != given.get(key) else []


def _last_resort(option):
    """A table's form comes before its columns, and those before "none of these"."""
    form = option.keys() & {"transposed", "job_in", "join"}
    return -len(form), len(option.get("ignore", [])) + len(option.get("none", []))


def answered(read, truth, *, printed=False):
    """What `read(columns)` gives in the end, and the questions on the way."""
    given, questions = {}, []
    while True:
        try:
            return read(given), questions
        except UnansweredError as error:
            asked = error
        options = [each.entries for each in asked.choices]
        if printed:
            options = [*map(entries_of, offered(asked))]
        questions.append(asked.question)
        assert len(questions) <= MOST_QUESTIONS, f"no end to the questions: {asked}"
        answer = truth.answer(options, given, asked.key, asked.question)
        assert answer, f"no option is true, after {given}: {asked}"
        assert answer != given, f"the true option changes nothing: {asked}"
        given = answer


def facts(shop):
    """All that a shop says, in the user's names and units. An operation is a job and its place.

    Downtime is that of the first week, where times are minutes.
    """
    rules, time = shop.constraints, shop.to_units
    jobs, machines = shop.job_labels, shop.machine_labels
    firsts = shop.first_operation.tolist()
    names = [(jobs[job], n - firsts[job] + 1) for n, job in enumerate(shop.job_of.tolist())]
    found = {
        "routes": routes(shop),
        "start": shop.clock and f"{shop.clock.start:%Y-%m-%d %H:%M} in {shop.clock.unit}",
        "release": {jobs[job]: time(t) for job, t in rules.release.items() if t},
        "due": {jobs[job]: time(t) for job, t in rules.due.items()},
        "weight": {
            jobs[job]: weight / rules.weight_scale
            for job, weight in rules.weight.items()
            if weight != rules.weight_scale
        },
        "wait": {names[n]: time(t) for n, t in rules.wait.items() if t},
        "after": {names[n]: {names[m] for m in own} for n, own in rules.after.items()},
        "transport": {
            (machines[a], machines[b]): time(t) for (a, b), t in rules.transport.items() if t
        },
        "setups": {
            (machines[machine], None if a is None else names[a], names[b]): time(t)
            for machine, a, b, t in _setups(shop)
            if t
        },
        "down": {
            machines[machine]: spans
            for machine, down in rules.down.items()
            if (spans := [(time(a), min(time(b), WEEK)) for a, b in down if time(a) < WEEK])
        },
    }
    return {key: value for key, value in found.items() if value}


def _setups(shop):
    """On each machine, before each operation that it can run: at first, and after each other."""
    for machine, table in shop.constraints.setups.items():
        place = {
            n: list(table.families).index(family)
            for n, family in shop.constraints.family.items()
            if machine in shop.options(n) and family in table.families
        }
        yield from ((machine, None, b, table.first[place[b]]) for b in place)
        for a, b in permutations(place, 2):
            yield machine, a, b, table.times[place[a]][place[b]]


def down_but(*working):
    """The downtime of a week with these spans of work."""
    edges = [0, *(edge for span in sorted(working) for edge in span), WEEK]
    return [(a, b) for a, b in zip(edges[::2], edges[1::2], strict=True) if a < b]
