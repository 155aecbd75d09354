"""Small files that stand for huge workbooks, read in a process with little memory."""

import struct
import subprocess
import sys

import pytest

from tests.files.sheets.books import ods, ods_number, ods_row, xlsx

READER = """
import pathlib, resource, sys
from htga_ray.errors import InputError
from htga_ray.files.sheets.workbook import workbook_sheets

pages = int(pathlib.Path("/proc/self/statm").read_text().split()[0])
resource.setrlimit(resource.RLIMIT_AS, (pages * resource.getpagesize() + 300 * 2**20,) * 2)
for path in sys.argv[1:]:
    try:
        print(len(workbook_sheets(pathlib.Path(path).read_bytes())[0].rows), "rows")
    except InputError as error:
        print(error)
"""
ONE = "<row><c><v>1</v></c></row>"
BLANKS = '<table:table-cell table:style-name="a" table:number-columns-repeated="8000"/>' * 2
LONG_TEXT = f"<table:table-cell><text:p>{'x' * 2**20}</text:p></table:table-cell>"


def declaring(size):
    """A workbook whose sheet has this size in the zip's directory."""
    content = bytearray(xlsx(ONE * 100))
    struct.pack_into("<I", content, content.rindex(b"xl/worksheets/sheet1.xml") - 22, size)
    return bytes(content)


def cases():
    stray = '<row r="1048576"><c r="XFD1048576"><v>1</v></c></row>'
    yield xlsx(ONE + stray), "sheet 'Shop': the workbook has more cells"
    yield xlsx('<row><c t="s"><v>0</v></c></row>' * 5000, texts=["x" * 2**20]), "more characters"
    yield xlsx('<row><c><f t="array" ref="A1:XFD1048576">1</f></c></row>'), "A1 to XFD1048576"
    yield xlsx(ONE, '<mergeCells><mergeCell ref="A1:XFD1048576"/></mergeCells>'), "1 rows"
    yield xlsx("<a>" * 10**5), "damaged"
    yield xlsx(f"<row><c>{'<a/>' * 10**7}</c></row>"), "damaged"
    yield declaring(2**31), "more unpacked bytes"
    yield declaring(100), "damaged"
    yield ods(ods_row(ods_number(1, 16_384), 2**20)), "sheet 'Shop': the workbook has more cells"
    yield ods(ods_row("", 10**9) + ods_row(ods_number(1))), "more cells"
    yield ods(ods_row(LONG_TEXT, 5000)), "more characters"
    yield ods(ods_row(ods_number(1) + BLANKS) * 2000 + ods_row(BLANKS, 10**6)), "2000 rows"


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces RLIMIT_AS")
def test_limits_apply_before_the_memory_is_taken(tmp_path):
    contents, expected = zip(*cases(), strict=True)
    paths = [tmp_path / str(index) for index in range(len(contents))]
    for path, content in zip(paths, contents, strict=True):
        path.write_bytes(content)
    done = subprocess.run([sys.executable, "-c", READER, *paths], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    for outcome, part in zip(done.stdout.splitlines(), expected, strict=True):
        assert part in outcome
