"""A made-up shop as a workbook, with a sheet of each kind."""

from collections.abc import Sequence
from datetime import date, datetime, time, timedelta

from htga_ray.files.sheet_writer import workbook_bytes

Rows = Sequence[Sequence[object]]

_NOTES = {
    "Orders": "A row for each order. It is due at the end of its day. Its parent waits for it.",
    "Routings": "The steps of each product. Further rows for a step are its alternatives.",
    "Machines": "A routing may name a group. A machine with a batch capacity runs unattended.",
    "Shifts": "A machine or an operator works the rows of its shift.",
    "Operators": "Skills name groups or machines. A setter is needed for a step's setup time.",
    "Fixtures": "How many there are of each. A step holds its fixture throughout.",
    "BOM": "What goes into an assembly. The parent orders are checked against it.",
    "Changeovers": "The time from one colour to the next on a machine.",
    "Transport": "The time from the row's machine to the column's.",
    "Holidays": "Whole days on which nothing works.",
    "Downtime": "Add a row when a machine breaks down or someone is away, and plan again.",
    "Overtime": "Further hours of a group or a machine. Operators with that skill come in.",
    "Progress": "Once work has begun, add a row for each step that is done or under way.",
    "Settings": "When the plan starts. Keep it as it is when you plan again.",
    "Notes": "Delete the sheets and columns that you have no use for, with what refers to them.",
}
_TIMES = ("Setup (min)", "Time per piece (min)", "Wait (min)")
_NEEDS = ("Fixture", "Outside working days", "May pause")
_ROUTINGS = [
    ("Product", "Step", "Operation", "Machine", *_TIMES, *_NEEDS),
    ("Shaft", 10, "Cut", "Saw", 10, 1.5),
    ("Shaft", 20, "Turn", "Lathes", 30, 12),
    ("Shaft", 30, "Keyway", "Mill", 20, 4),
    ("Shaft", 40, "Paint", "Booth", 0, 2, 120, None, None, "no"),
    ("Shaft", 50, "Pack", "Bench", 0, 1),
    ("Flange", 10, "Cut", "Saw", 10, 1),
    ("Flange", 20, "Face", "Lathes", 25, 6, None, "Chuck"),
    ("Flange", 20, "Face", "Mill", 15, 8, None, "Chuck"),
    ("Flange", 30, "Drill", "Mill", 20, 3),
    ("Flange", 40, "Paint", "Booth", 0, 1.5, 120, None, None, "no"),
    ("Flange", 50, "Pack", "Bench", 0, 0.5),
    ("Bracket", 10, "Cut", "Saw", 5, 0.5),
    ("Bracket", 20, "Drill", "Mill", 20, 2.5),
    ("Bracket", 25, "Anneal", "Furnace", 90, 0),
    ("Bracket", 30, "Paint", "Booth", 0, 1, 120),
    ("Bracket", 40, "Pack", "Bench", 0, 0.5),
    ("Drive", 10, "Assemble", "Bench", 15, 4),
    ("Drive", 20, "Balance", "Supplier", 0, 0, None, None, 2),
    ("Drive", 30, "Pack", "Bench", 0, 1),
]
# With the days from the start to the material and to the due date, the priority and the parent.
_ORDERS = [
    ("A-101", "Shaft", 40, "White", None, 2, 1, None),
    ("A-102", "Flange", 60, "Red", None, 2, 2, None),
    ("A-103", "Bracket", 120, "Black", None, 1, 2, None),
    ("A-104", "Shaft", 25, "Red", 1, 4, 2, "A-109"),
    ("A-105", "Flange", 80, "White", None, 4, 3, None),
    ("A-106", "Bracket", 200, "White", 2, 7, 3, None),
    ("A-107", "Shaft", 60, "Black", None, 8, 3, None),
    ("A-108", "Flange", 30, "Black", 3, 8, 2, "A-109"),
    ("A-109", "Drive", 25, None, None, 15, 1, None),
]
_MACHINES = [
    ("Machine", "Group", "Shift", "Batch capacity (orders)", "Needs setter"),
    ("Saw", None, "Day"),
    ("Lathe 1", "Lathes", "Day", None, "yes"),
    ("Lathe 2", "Lathes", "Day", None, "yes"),
    ("Mill", None, "Early, Late"),
    ("Furnace", None, "Early, Late", 2),
    ("Booth", None, "Day"),
    ("Bench", None, "Day"),
]
_SHIFTS = [
    ("Shift", "Days", "From", "To"),
    ("Day", "Mon-Fri", time(7), time(12)),
    ("Day", "Mon-Fri", time(12, 30), time(16)),
    ("Early", "Mon-Fri", time(6), time(14)),
    ("Late", "Mon-Fri", time(14), time(22)),
]
_OPERATORS = [
    ("Operator", "Shift", "Skills", "Max machines"),
    ("Ada", "Day", "Lathes", 2),
    ("Bo", "Early", "Mill", 1),
    ("Cem", "Late", "Mill", 1),
    ("Dora", "Day", "Booth, Bench", 1),
    ("Eli", "Day", "Setter, Saw, Bench", 1),
]
_PROGRESS = ("Order", "Step", "Status", "Quantity done", "Scrapped", "Actual start", "Actual end")
_CHANGEOVERS = [
    ("Machine", "From", "To", "Time (min)"),
    ("Booth", "White", "Red", 10),
    ("Booth", "White", "Black", 10),
    ("Booth", "Red", "White", 40),
    ("Booth", "Red", "Black", 15),
    ("Booth", "Black", "White", 60),
    ("Booth", "Black", "Red", 30),
]


def template_workbook(start: date | None = None) -> bytes:
    """By default the plan starts next Monday."""
    today = date.today()
    return workbook_bytes(_sheets(start or today + timedelta(7 - today.weekday())).items())


def _sheets(start: date) -> dict[str, Rows]:
    def day(number: int | None) -> date | None:
        return None if number is None else start + timedelta(number)

    def at(number: int, hour: int) -> datetime:
        return datetime.combine(start + timedelta(number), time(hour))

    ranks = "Priority (1 is most urgent)", "Parent order"
    return {
        "Orders": [
            ("Order", "Product", "Quantity", "Colour", "Material ready", "Due", *ranks),
            *((*each[:4], day(each[4]), day(each[5]), *each[6:]) for each in _ORDERS),
        ],
        "Routings": _ROUTINGS,
        "Machines": _MACHINES,
        "Shifts": _SHIFTS,
        "Operators": _OPERATORS,
        "Fixtures": [("Fixture", "Quantity"), ("Chuck", 1)],
        "BOM": [
            ("Assembly", "Component", "Quantity"),
            ("Drive", "Shaft", 1),
            ("Drive", "Flange", 1),
        ],
        "Changeovers": _CHANGEOVERS,
        "Transport": [("From \\ to (min)", "Mill", "Booth"), ("Mill", 0, 15), ("Booth", 15, 0)],
        "Holidays": [("Date", "Reason"), (day(11), "Works outing")],
        "Downtime": [
            ("Machine", "From", "To", "Reason"),
            ("Lathe 2", at(1, 7), at(1, 11), "Service"),
            ("Cem", at(3, 14), at(3, 22), "Training"),
        ],
        "Overtime": [("Machine", "Date", "From", "To"), ("Lathes", day(5), time(7), time(12))],
        "Progress": [(*_PROGRESS, "Actual machine")],
        "Settings": [("Setting", "Value"), ("Start", at(0, 6))],
        "Notes": [("Sheet", "Holds"), *_NOTES.items()],
    }
