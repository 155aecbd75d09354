"""Random shops in every layout. Each table knows its columns' roles, and has no names yet."""

import random
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from itertools import permutations
from string import ascii_lowercase

from tests.files.layouts import csv_text, workbook_bytes
from tests.files.oracle import WEEK, Truth, down_but

START = datetime(2027, 3, 1, 6)  # A Monday.
DAY = 24 * 60
KEY = "Key"  # The header that linked sheets share.


@dataclass
class Table:
    kind: str | None
    roles: list  # of its columns: None for one that bears on nothing, with "?" if not needed
    rows: list
    names: dict = field(default_factory=dict)  # by place, of the columns whose header is data
    title: str | None = None  # if that is data
    above: list = field(default_factory=list)  # rows over the header
    has_header: bool = True


@dataclass
class Book:
    facts: dict  # as `oracle.facts` gives them
    tables: list
    settings: dict = field(default_factory=dict)

    def written(self, title_of, name_of, as_xlsx):
        """Its content and its truth, with `title_of(table)` and `name_of(table, place)`."""
        sheets, headers, entries = {}, {}, dict(self.settings)
        for table in self.tables:
            title = table.title or title_of(table)
            places = range(len(table.roles))
            header = [table.names[at] if at in table.names else name_of(table, at) for at in places]
            sheets[title] = [*table.above, *[header] * table.has_header, *table.rows]
            headers[title] = header
            entries.setdefault(table.kind, []).append(title)
            for at, role in enumerate(table.roles):
                entries.setdefault(role, []).append(f"{title}!#{at + 1}")
        entries.pop(None, None)
        if linked := entries.pop("linked", None):
            pairs = [f"{a}!{KEY}={b}!{KEY}" for a, b in permutations(linked)]
            entries |= {"routing?": linked, "join": linked + pairs}
        # Where a routing has products, they are what says which rows belong together.
        own = tuple(f"{title}!" for title in entries.get("routing", []))
        entries["job?"] = [each for each in entries.get("product", []) if each.startswith(own)]
        entries["downtime?"] = entries.get("holidays", [])
        if "steps" in entries and all(len(route) == 1 for route in self.facts["routes"].values()):
            entries["steps?"] = "none"
        if as_xlsx:
            return workbook_bytes(**sheets), Truth(entries, headers), sheets
        files = {f"{title}.csv": csv_text(rows).encode() for title, rows in sheets.items()}
        return files, Truth(entries, headers), sheets


class Dice(random.Random):
    def words(self, count):
        """No language has these, and they are no unit of time."""
        found = {}
        while len(found) < count:
            found["Q" + "".join(self.choices(ascii_lowercase, k=4))] = None
        return list(found)

    def labels(self, count, stem):
        first = self.choice([0, 1, 1, 101])
        numbers = [str(number) for number in range(first, first + count)]
        return self.choice([numbers, [stem + each for each in numbers], self.words(count)])

    def machines(self, least=1):
        return self.labels(self.randint(least, 6), "M")

    def shop(self, machines, *, choices=3, flow=False, same_time=False, least_jobs=1):
        longest = self.choice([3, 9, 30, 99])
        quarters = self.random() < 0.2

        def duration():
            return self.randint(1, longest) + (0.25 if quarters else 0)

        def options():
            chosen = self.sample(machines, self.randint(1, min(choices, len(machines))))
            shared = duration()
            return {machine: shared if same_time else duration() for machine in chosen}

        def route():
            if flow:
                return [{machine: duration()} for machine in machines]
            return [options() for _ in range(self.randint(1, 5))]

        return {job: route() for job in self.labels(self.randint(least_jobs, 7), "J")}

    def steps(self, jobs):
        """Each operation with its job and its label."""
        style, total = self.randrange(5), 0
        for job, route in jobs.items():
            names = self.words(len(route))
            for at, options in enumerate(route):
                total += 1
                yield job, [at + 1, at, 10 * (at + 1), total, names[at]][style], options


def routing(jobs, roles, rows, names=None, **settings):
    return Book({"routes": jobs}, [Table("routing", roles, rows, names or {})], settings)


def pair(options):
    (only,) = options.items()
    return only


def padded(rows):
    width = max(map(len, rows))
    return [row + [None] * (width - len(row)) for row in rows]


def long(dice):
    jobs = dice.shop(dice.machines(), choices=dice.choice([1, 3]))
    rows = [[job, step, *each] for job, step, own in dice.steps(jobs) for each in own.items()]
    return routing(jobs, ["job", "operation", "machine", "duration"], rows)


def long_in_any_order(dice):
    book = long(dice)
    (table,), order = book.tables, dice.sample(range(4), 4)
    if isinstance(table.rows[0][1], int) and dice.random() < 0.3:
        table.rows.sort(key=lambda row: row[2])  # As in a list of each machine's work.
    table.roles, *table.rows = ([row[at] for at in order] for row in (table.roles, *table.rows))
    return book


def long_without_steps(dice):
    jobs = dice.shop(dice.machines(), choices=1)
    rows = [[job, *pair(own)] for job, _, own in dice.steps(jobs)]
    return routing(jobs, ["job", "machine", "duration"], rows, steps="rows")


def lists(dice):
    jobs = dice.shop(dice.machines(), same_time=True)
    rows = [[job, step, ", ".join(own), min(own.values())] for job, step, own in dice.steps(jobs)]
    return routing(jobs, ["job", "operation", "machine", "duration"], rows, machine_lists="true")


def wide(dice, has_steps=True):
    machines = dice.words(len(dice.machines()) + 1)
    jobs, blank = dice.shop(machines, choices=9), dice.choice([None, "-", 0])
    keys = ["job", "operation"][: 1 + has_steps]
    rows = [
        [job, *[step] * has_steps, *(own.get(machine, blank) for machine in machines)]
        for job, step, own in dice.steps(jobs)
    ]
    roles, names = keys + ["machines"] * len(machines), dict(enumerate(machines, len(keys)))
    return routing(jobs, roles, rows, names, **{"steps": "rows", "cannot_run?": ["-", "0"]})


def wide_without_steps(dice):
    return wide(dice, has_steps=False)


def flow_shop(dice):
    machines = dice.words(len(dice.machines()) + 1)
    jobs = dice.shop(machines, flow=True)
    rows = [[job, *(pair(own)[1] for own in route)] for job, route in jobs.items()]
    roles = ["job", *["machines"] * len(machines)]
    return routing(jobs, roles, rows, dict(enumerate(machines, 1)), steps="columns")


def route_pairs(dice):
    jobs = dice.shop(dice.machines(), choices=1)
    rows = padded([[job, *sum(map(pair, route), ())] for job, route in jobs.items()])
    pairs = ["machine", "duration"] * (len(rows[0]) // 2)
    return routing(jobs, ["job", *pairs], rows, steps="columns")


def alternative_pairs(dice):
    jobs = dice.shop(dice.machines())
    rows = padded([[job, step, *sum(own.items(), ())] for job, step, own in dice.steps(jobs)])
    pairs = ["machine", "duration"] * (len(rows[0]) // 2 - 1)
    return routing(jobs, ["job", "operation", *pairs], rows)


def two_matrices(dice):
    jobs = dice.shop(dice.machines(2), choices=1)
    jobs = dict(zip(map(str, range(1, 9)), jobs.values(), strict=False))
    tables = []
    for at, (kind, role) in enumerate([("routes", "machine"), ("times", "duration")]):
        rows = padded([[pair(own)[at] for own in route] for route in jobs.values()])
        tables.append(Table(kind, [role] * len(rows[0]), rows, has_header=False))
    dice.shuffle(tables)
    return Book({"routes": jobs}, tables, {"steps": "columns", "header": "none"})


def sheet_per_job(dice):
    jobs = dice.shop(dice.machines(), choices=dice.choice([1, 3]), least_jobs=2)
    rows = {job: [] for job in jobs}
    for job, step, own in dice.steps(jobs):
        rows[job] += [[step, *each] for each in own.items()]
    roles = ["operation", "machine", "duration"]
    tables = [Table("routing", list(roles), own, title=job) for job, own in rows.items()]
    return Book({"routes": jobs}, tables, {"job_in": "title"})


def jobs_across(dice):
    jobs = dice.shop(dice.machines(), choices=1, least_jobs=2)
    routes = padded([[*map(pair, route)] for route in jobs.values()])
    rows = [[c for own in step for c in own or (None, None)] for step in zip(*routes, strict=True)]
    above = [[cell for job in jobs for cell in (job, None)]]
    table = Table("routing", ["machine", "duration"] * len(jobs), rows, above=above)
    settings = {"job_in": "header", "steps": "rows", "header?": ["1", "2"]}
    return Book({"routes": jobs}, [table], settings)


def single_machine(dice):
    jobs = dice.shop(["Machine"], flow=True, least_jobs=2)
    due = {job: dice.randint(100, 400) for job in jobs}
    rows = [[job, route[0]["Machine"], due[job]] for job, route in jobs.items()]
    book = routing(jobs, ["job", "duration", "due"], rows, **{"steps?": ["none", "rows"]})
    book.facts["due"] = due
    return book


def start_and_end(dice):
    """An earlier plan, in which each job runs after the last."""
    jobs, now, rows = dice.shop(dice.machines(), choices=1), 0, []
    for job, _, own in dice.steps(jobs):
        machine, duration = pair(own)
        start = now + dice.randint(0, 4)
        rows.append([job, machine, start, now := start + duration])
    return routing(jobs, ["job", "machine", "from", "to"], rows, steps="rows")


def linked_sheets(dice):
    jobs = dice.shop(dice.machines(), least_jobs=2)
    steps = [(f"K{100 + n}", *each) for n, each in enumerate(dice.steps(jobs))]
    operations = [[name, job, step] for name, job, step, _ in steps]
    times = [[name, *each] for name, _, _, own in steps for each in own.items()]
    tables = [
        Table("linked", ["label?", "job", "operation"], operations, {0: KEY}),
        Table("linked", ["label?", "machine", "duration"], times, {0: KEY}),
    ]
    return Book({"routes": jobs}, tables)


def with_orders(dice):
    """A long or a wide routing, and its jobs' releases and due times on a sheet of their own."""
    book = dice.choice([long, wide])(dice)
    release = {job: dice.randint(1, 40) for job in book.facts["routes"]}
    due = {job: dice.randint(100, 400) for job in release}
    rows = [[job, release[job], due[job]] for job in release]
    book.tables.insert(dice.randint(0, 1), Table("orders", ["job", "release", "due"], rows))
    book.facts |= {"release": release, "due": due}
    return book


def with_transport(dice):
    book = wide(dice)
    machines = [*book.tables[0].names.values()]
    times = {both: dice.randint(1, 9) for both in permutations(machines, 2)}
    rows = [[one, *(times.get((one, other), 0) for other in machines)] for one in machines]
    roles, names = ["from", *["to"] * len(machines)], {0: None, **dict(enumerate(machines, 1))}
    book.tables.append(Table("transport", roles, rows, names))
    book.facts["transport"] = times
    return book


def factory(dice):
    """Orders of products, groups of machines, shifts, a holiday and maintenance, in minutes."""
    groups = {
        group: [f"{group[0]}{group[-1]}{n + 1}" for n in range(dice.randint(1, 3))]
        for group in dice.sample(["TURN", "MILL", "SAW", "GRIND", "WELD"], 3)
    }
    products = {
        product: [
            (g, 5 * dice.randint(1, 9), dice.randint(1, 12)) for g in dice.sample([*groups], 3)
        ]
        for product in dice.sample(["Shaft", "Flange", "Cover", "Hub"], 2)
    }
    orders = [
        (f"WO{n + 1}", product, 10 * dice.randint(1, 6), dice.randint(2, 9))
        for n, product in enumerate([*products, *dice.choices([*products], k=2)])
    ]
    routes = {
        order: [
            dict.fromkeys(groups[g], setup + pieces * run) for g, setup, run in products[product]
        ]
        for order, product, pieces, _ in orders
    }
    machines = [(machine, group) for group, own in groups.items() for machine in own]
    hours, holiday = dice.choice([8, 10, 16]), dice.randint(1, 4)
    serviced = dice.choice(machines)[0]
    days = [(day * DAY, day * DAY + 60 * hours) for day in range(5) if day != holiday]
    serviced_days = [(0, 60), (180, days[0][1]), *days[1:]]
    # The next week's first shift begins as this week ends.
    down = {m: down_but(*serviced_days if m == serviced else days) for m, _ in machines}
    assert all(spans[-1][1] == WEEK for spans in down.values())

    def day(number) -> date:
        return START.date() + timedelta(number)

    steps = [[p, 10 * n, *step] for p, own in products.items() for n, step in enumerate(own, 1)]
    hour = timedelta(hours=1)
    tables = [
        Table("routing", ["product", "operation", "machine", "setup", "duration"], steps),
        Table(
            "orders", ["job", "product", "quantity", "due"], [[*o[:3], day(o[3])] for o in orders]
        ),
        Table("groups", ["machine", "group"], [*map(list, machines)]),
        Table("shifts", ["day", "from", "to"], [["Mon-Fri", time(6), time(6 + hours)]]),
        Table("holidays", ["down_from"], [[day(holiday)]]),
        Table(
            "downtime",
            ["machine", "down_from", "down_to"],
            [[serviced, START + hour, START + 3 * hour]],
        ),
        Table("settings", [None, None], [["Start", START]], {0: "Setting", 1: "Value"}),
    ]
    dice.shuffle(tables)
    facts = {
        "routes": routes,
        "start": "2027-03-01 06:00 in minutes",
        "due": {order: (days + 1) * DAY - 6 * 60 for order, _, _, days in orders},
        "down": down,
    }
    return Book(facts, tables, {"unit": "minutes", "time_per": "piece", "start?": f"{START:%F %R}"})


LAYOUTS = [
    *(long, long_in_any_order, long_without_steps, lists),
    *(wide, wide_without_steps, flow_shop, route_pairs, alternative_pairs, two_matrices),
    *(sheet_per_job, jobs_across, single_machine, start_and_end, linked_sheets),
    *(with_orders, with_transport, factory),
]
