"""Each layout gives back what was written, and damage gives only the reader's own error."""

import contextlib
import re

import pandas as pd
import pytest
from hypothesis import assume, given, settings, strategies as st

from htga_ray import Instance
from htga_ray.errors import InputError
from htga_ray.files.formats.detect import FORMATS
from htga_ray.files.formats.standard import standard_text
from tests.files import layouts
from tests.files.layouts import csv_text, long_rows, parsed, routes, spaced, wide_rows
from tests.shops import instances

pytestmark = pytest.mark.filterwarnings("ignore::htga_ray.errors.InputWarning")

WRITERS = {
    "standard": standard_text,
    "arcs": layouts.arc_text,
    "json": layouts.json_text,
    "long csv": lambda instance: csv_text(long_rows(instance)),
    "long tsv": lambda instance: csv_text(long_rows(instance), "\t"),
    "long xlsx": lambda instance: layouts.workbook_bytes(Shop=long_rows(instance)),
}
SHOP = Instance.from_lists([[{1: 3, 2: 5}, {3: 4}], [{2: 2.5}, {1: 4, 3: 3}], [{1: 7}, {2: 1}]])
SEEDS = [
    *(write(SHOP) for write in WRITERS.values()),
    csv_text(wide_rows(SHOP, "-"), ";"),
    ",M1,M2\nj0101,1,0\nj0102,2,3\nj0201,0,4\n",
    "2 2\n0 3 1 4\n1 5 0 6\n",
    "2 3 2\n2 2 1 2 1 3 2 4 2 1 2 5 1 3 1 1 4\n1 1 2 1 2 6\n",
    "2 2\nTimes\n3 4\n5 6\nMachines\n1 2\n2 1\n",
]


def recognised(content, format):
    """A few tiny files fit two layouts. Those must be refused, and read once one is named."""
    try:
        return parsed(content)
    except InputError as error:
        if "could be a duration" in str(error):
            return parsed(content, columns={"cannot_run": "-"})
        if not re.search("set the format to|Add th", str(error)):
            raise
    return parsed(content, format)


@pytest.mark.parametrize("format", WRITERS)
@settings(max_examples=30)
@given(instance=instances(), divisor=st.sampled_from([1, 4]))
def test_layouts_round_trip(format, instance, divisor):
    jobs = routes(instance)
    if divisor > 1:
        assume(instance.option_duration.max() < 10**9)
        jobs = {
            job: [{key: time / divisor for key, time in options.items()} for options in route]
            for job, route in jobs.items()
        }
        instance = Instance.from_lists(jobs, machines=instance.machine_labels)
    assert routes(recognised(WRITERS[format](instance), format.split()[0])) == jobs


@pytest.mark.parametrize("container", ["csv", "xlsx", "dataframe"])
@settings(max_examples=25)
@given(instance=instances(max_duration=10**9), cannot_run=st.sampled_from([None, "-", 0]))
def test_wide_tables_round_trip(container, instance, cannot_run):
    jobs = [
        [{key: time + 1 for key, time in options.items()} for options in route]
        for route in routes(instance).values()
    ]
    instance = Instance.from_lists(jobs, machines=instance.machine_labels)
    rows = wide_rows(instance, cannot_run)
    if container == "dataframe":
        read = Instance.from_dataframe(pd.DataFrame(rows[1:], columns=rows[0]), format="wide")
    else:
        content = csv_text(rows) if container == "csv" else layouts.workbook_bytes(Shop=rows)
        read = recognised(content, "wide")
    assert (read.fingerprint, read.num_machines) == (instance.fingerprint, instance.num_machines)


@given(data=st.data(), machines=st.integers(1, 5), first=st.integers(0, 1))
def test_job_shops_round_trip(data, machines, first):
    tours = data.draw(st.lists(st.permutations(range(first, first + machines)), min_size=1))
    jobs = [[(machine, data.draw(st.integers(0, 99))) for machine in tour] for tour in tours]
    header = [(len(jobs), machines)]
    orlib = header + [[word for pair in job for word in pair] for job in jobs]
    taillard = header + [[time for _, time in job] for job in jobs] + tours
    expected = Instance.from_lists([[dict([pair]) for pair in job] for job in jobs])
    assert routes(recognised(spaced(orlib), "orlib")) == routes(expected)
    assert routes(recognised(spaced(taillard), "taillard")) == routes(expected)


SPLINTERS = st.one_of(
    st.binary(max_size=3),
    st.text(max_size=3).map(str.encode),
    st.sampled_from(
        [
            *(bytes([byte]) for byte in b' \n\t,;"#-0[]{}.'),
            *(b"-1", b"1e999999999", b"9" * 5000, b"NaN", b"null", b"job", b"\xc2\xb2", b"total"),
        ]
    ),
)


@settings(max_examples=1000)
@given(
    seed=st.sampled_from(SEEDS),
    edits=st.lists(
        st.tuples(st.integers(0, 9999), st.sampled_from([0, 1, 2, 9, 999]), SPLINTERS), max_size=4
    ),
    format=st.sampled_from([None] * 7 + list(FORMATS)),
)
def test_mangled_files_give_an_instance_or_an_input_error(seed, edits, format):
    content = bytearray(seed.encode() if isinstance(seed, str) else seed)
    for position, length, splinter in edits:
        start = position % (len(content) + 1)
        content[start : start + length] = splinter
    with contextlib.suppress(InputError):
        instance = parsed(bytes(content), format)
        assert all(all(route) for route in routes(instance).values())
        assert instance.option_duration.min() >= 0
