"""A made-up shop as a workbook, with a sheet of each kind."""

from collections.abc import Sequence
from datetime import date, datetime, time, timedelta

from htga_ray.files.sheet_writer import workbook_bytes

Rows = Sequence[Sequence[object]]

_NOTES = {
    "Orders": "A row for each order. It is due at the end of its day.",
    "Routings": "The steps of each product. Further rows for a step are its alternatives.",
    "Machines": "A routing may name a group. Any of its machines can then do the step.",
    "Shifts": "Rows that name a machine or a group replace those for all.",
    "Changeovers": "The time from one colour to the next on a machine.",
    "Transport": "The time from the row's machine to the column's.",
    "Holidays": "Whole days on which nothing works.",
    "Downtime": "Add a row when a machine breaks down, and plan again.",
    "Settings": "When the plan starts. Keep it as it is when you plan again.",
    "Notes": "Delete the sheets and columns that you have no use for, with what refers to them.",
}
_TIMES = ("Setup (min)", "Time per piece (min)", "Wait (min)")
_ROUTINGS = [
    ("Product", "Step", "Operation", "Machine", *_TIMES),
    ("Shaft", 10, "Cut", "Saw", 10, 1.5),
    ("Shaft", 20, "Turn", "Lathes", 30, 12),
    ("Shaft", 30, "Keyway", "Mill", 20, 4),
    ("Shaft", 40, "Paint", "Booth", 0, 2, 120),
    ("Shaft", 50, "Pack", "Bench", 0, 1),
    ("Flange", 10, "Cut", "Saw", 10, 1),
    ("Flange", 20, "Face", "Lathes", 25, 6),
    ("Flange", 20, "Face", "Mill", 15, 8),
    ("Flange", 30, "Drill", "Mill", 20, 3),
    ("Flange", 40, "Paint", "Booth", 0, 1.5, 120),
    ("Flange", 50, "Pack", "Bench", 0, 0.5),
    ("Bracket", 10, "Cut", "Saw", 5, 0.5),
    ("Bracket", 20, "Drill", "Mill", 20, 2.5),
    ("Bracket", 30, "Paint", "Booth", 0, 1, 120),
    ("Bracket", 40, "Pack", "Bench", 0, 0.5),
]
# With the days from the start to the release, and to the due date.
_ORDERS = [
    ("A-101", "Shaft", 40, "White", None, 2),
    ("A-102", "Flange", 60, "Red", None, 2),
    ("A-103", "Bracket", 120, "Black", None, 1),
    ("A-104", "Shaft", 25, "Red", 1, 4),
    ("A-105", "Flange", 80, "White", None, 4),
    ("A-106", "Bracket", 200, "White", 2, 7),
    ("A-107", "Shaft", 60, "Black", None, 8),
    ("A-108", "Flange", 30, "Black", 3, 8),
]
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

    return {
        "Orders": [
            ("Order", "Product", "Quantity", "Colour", "Release", "Due", "Weight"),
            *((*order, day(release), day(due), 1) for *order, release, due in _ORDERS),
        ],
        "Routings": _ROUTINGS,
        "Machines": [
            ("Machine", "Group"),
            ("Saw",),
            ("Lathe 1", "Lathes"),
            ("Lathe 2", "Lathes"),
            *((name,) for name in ("Mill", "Booth", "Bench")),
        ],
        "Shifts": [
            ("Machine", "Days", "From", "To"),
            ("All", "Mon-Fri", time(7), time(12)),
            ("All", "Mon-Fri", time(12, 30), time(16)),
            ("Mill", "Mon-Fri", time(6), time(22)),
        ],
        "Changeovers": _CHANGEOVERS,
        "Transport": [("From \\ to (min)", "Mill", "Booth"), ("Mill", 0, 15), ("Booth", 15, 0)],
        "Holidays": [("Date", "Reason"), (day(11), "Works outing")],
        "Downtime": [
            ("Machine", "From", "To", "Reason"),
            ("Lathe 2", at(1, 7), at(1, 11), "Service"),
        ],
        "Settings": [("Setting", "Value"), ("Start", at(0, 6))],
        "Notes": [("Sheet", "Holds"), *_NOTES.items()],
    }
