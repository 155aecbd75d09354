"""A made-up planner's workbook of 200 orders, laid out unlike the template."""

import random
from datetime import date, datetime, time, timedelta

START = datetime(2027, 3, 1, 6)
HOLIDAY = date(2027, 3, 10)
CENTRES = {"Cutting": 2, "Turning": 3, "Milling": 3, "Coating": 2, "Assembly": 2}
FINISHES = ["Clear", "Grey", "Blue", "Black"]

_dice = random.Random(0)
# For each part, its work centres with the minutes of the setup and of a piece.
PARTS = {
    f"P-{100 + number}": [
        (centre, _dice.choice([0, 10, 20]), _dice.randint(1, 12) / 2)
        for centre in CENTRES
        if centre == "Coating" or _dice.random() < 0.8
    ]
    for number in range(20)
}
ORDERS = {
    f"WO-{5001 + number}": (
        _dice.choice(list(PARTS)),
        _dice.randrange(10, 90, 5),
        _dice.choice(FINISHES),
        START.date() + timedelta(_dice.randint(2, 25)),
    )
    for number in range(200)
}


def fill(book):
    orders = book.create_sheet("Open orders")
    orders.append(["Open orders, week 9"])
    orders.append([])
    orders.append(["Work order", "Customer", "Part no.", "Qty", "Finish", "Due date"])
    for number, (name, (part, quantity, finish, due)) in enumerate(ORDERS.items()):
        orders.append([name, f"Customer {number % 9}", part, quantity, finish, due])
        orders.cell(number + 4, 6).number_format = "dd/mm/yyyy"
    routing = book.create_sheet("Routing")
    routing.append(["Part no.", "Op no.", "Description", "Work centre", "Setup (h)", "Run min/pc"])
    for part, steps in PARTS.items():
        for number, (centre, setup, each) in enumerate(steps, 1):
            routing.append([part, 10 * number, f"{centre} {part}", centre, f"={setup}/60", each])
    changeovers = [
        [before, *(0 if a == b else 10 if a < b else 30 for b in range(len(FINISHES)))]
        for a, before in enumerate(FINISHES)
    ]
    sheets = {
        "Work centres": [["Work centre", "No. of machines"], *CENTRES.items()],
        "Changeovers Coating": [["Minutes", *FINISHES], *changeovers],
        "Shift pattern": [
            ["Shift", "Days", "Start", "End"],
            ["Early", "Mon-Fri", time(6), time(14)],
            ["Late", "Mon-Thu", time(14), time(22)],
        ],
        "Holidays": [["Date"], [HOLIDAY]],
        "Downtime": [["Machine", "From", "To"]],
        "Settings": [["Plan start", START]],
    }
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
