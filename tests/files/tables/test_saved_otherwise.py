"""A table reads the same with any separator, and under title rows and blank lines."""

import csv
import io
import os
import random
from pathlib import Path

import pytest

from htga_ray.errors import InputError
from htga_ray.files.ambiguity import AmbiguityError
from htga_ray.files.formats.detect import parse
from htga_ray.files.sheets.text import decode
from htga_ray.files.sheets.workbook import is_workbook, workbook_sheets
from htga_ray.files.tables.reading import text_sheet
from tests.files.sheets.books import written

pytestmark = pytest.mark.filterwarnings("ignore::htga_ray.errors.InputWarning")

SAMPLES = Path(__file__).parents[1] / "samples"
SEEDS = int(os.environ.get("HTGA_TABLE_SEEDS", "2"))
TITLES = [
    ["Production plan"],
    ["Smith, Jones & Co; plant 2"],
    ["Routing of the jobs by machine and time"],
    ["Week 12"],
    ["Exported", "2027-03-01"],
    ["Planner:", "Jo"],
    ["", "Shop floor"],
    ["2027"],
]


def outcome(content, depth=5):
    """The shop that the first answers lead to, with the questions' keys on the way."""
    given, keys = {}, []
    for _ in range(depth):
        try:
            shop, mapping = parse(content, "shop", None, given)
            return keys, shop.fingerprint, shop.job_labels, shop.machine_labels, bool(mapping)
        except AmbiguityError as question:
            given = question.choices[0].entries
            keys.append(sorted(given))
        except InputError:
            break
    return keys, None, (), (), False


def saved(sheets, draw):
    """As a workbook, a CSV file or a folder of them, with titles above each table."""
    titled = {}
    for sheet in sheets:
        rows = [row.cells for row in sheet.rows]
        has_header = any(cell[:1].isalpha() for cell in rows[0][1:])
        titles = [title for title in TITLES if has_header or not title[1:]]
        above = [*draw.sample(titles, draw.randrange(4)), *[[]] * draw.randrange(3)]
        titled[sheet.title or "Sheet1"] = [*above, *rows, *[[]] * draw.randrange(2)]
    delimiter = draw.choice([",", ";", "\t", "|", "xlsx"])
    if delimiter == "xlsx":
        return written(titled)
    files, is_padded = {}, draw.random() < 0.5  # Excel pads each row to the widest.
    for title, rows in titled.items():
        width = max(map(len, rows))
        filled = (row + [""] * (width - len(row)) * (is_padded or len(row) > 2) for row in rows)
        csv.writer(text := io.StringIO(), delimiter=delimiter).writerows(filled)
        files[f"{title}.csv"] = text.getvalue().encode()
    return files if len(files) > 1 else files.popitem()[1]


def differences(paths, least):
    found, count = [], 0
    for path in sorted(paths):
        if path.suffix not in (".csv", ".xlsx", ".xls", ".ods") or path.stem == "expected":
            continue
        content = path.read_bytes()
        expected = outcome(content)
        if not expected[-1] or ["encoding"] in expected[0]:
            continue
        if is_workbook(content):
            sheets = [sheet for sheet in workbook_sheets(content) if sheet.rows]
        else:
            sheets = [text_sheet(decode(content, ""), {})]
        # Text cannot say which cells are merged, or how a workbook shows its times.
        if (
            outcome(written({s.title or "Sheet1": [r.cells for r in s.rows] for s in sheets}))
            != expected
        ):
            continue
        count += 1
        for seed in range(SEEDS):
            other = saved(sheets, random.Random(f"{path.name} {seed}"))
            if outcome(other) != expected:
                found.append((path.name, seed))
    assert count >= least
    return found


def test_our_samples_read_the_same():
    assert differences(SAMPLES.rglob("*"), 30) == []


def test_the_shared_samples_read_the_same(shared_dir):
    ours = {path.name for path in SAMPLES.rglob("*")} | {"tuesday.xlsx"}  # which is like Monday
    others = (path for path in (shared_dir / "samples").rglob("*") if path.name not in ours)
    assert differences(others, 4) == []
