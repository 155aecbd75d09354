"""The FJSSP-W layout."""

import pytest
from hypothesis import given, settings, strategies as st

from htga_ray import read
from htga_ray.errors import InputError
from htga_ray.files.generator import generate
from htga_ray.files.shop_writer import shop_document
from tests.files.formats.test_round_trips import recognised
from tests.files.layouts import parsed, workers_text

CLEAN = "2 3 2\n2 2 1 2 1 3 2 4 2 1 2 5 1 3 1 1 4.5\n1 1 2 1 2 6\n"


@pytest.mark.parametrize("content", [CLEAN, CLEAN.replace(" 5 ", " 5\r\n"), f"A title\n{CLEAN}"])
def test_each_machine_has_its_workers_and_their_durations(content):
    instance = parsed(content)
    jobs = shop_document(instance)["jobs"]
    assert instance.format == "fjssp-w"
    assert {job["name"]: [each["on"] for each in job["operations"]] for job in jobs} == {
        "J1": [{"M1": {"W1": 3, "W2": 4}, "M2": {"W2": 5}}, {"M3": {"W1": 4.5}}],
        "J2": [{"M2": {"W2": 6}}],
    }


@settings(max_examples=40)
@given(sizes=st.tuples(*[st.integers(1, 5)] * 3), seed=st.integers(0, 999))
def test_it_round_trips(sizes, seed):
    jobs, machines, workers = sizes
    shop = generate(jobs, machines, operations=(1, 4), durations=(0, 9), workers=workers, seed=seed)
    assert recognised(workers_text(shop), "fjssp-w").fingerprint == shop.fingerprint


def test_a_third_number_does_not_make_a_standard_file_one_with_workers():
    assert parsed("2 3 2\n2 2 1 3 2 5 1 3 4\n1 1 2 6\n").format == "standard"


def test_a_file_that_fits_both_layouts_is_refused():
    content = "1 3 3\n2 1 1 1 3 1 1 2 1 3 4\n"
    with pytest.raises(InputError, match="set the format to standard or fjssp-w"):
        parsed(content)
    assert parsed(content, "standard").num_options == 4
    assert parsed(content, "fjssp-w").num_options == 2


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1 2 6\n", "1 3 6\n", "line 3.*worker 3, but the header declares only 2.*'fjssp-w'"),
        ("1 1 2 1", "1 1 4 1", "line 3.*machine 4, but the header declares only 3"),
        ("1 2 6\n", "2 2 6\n", "line 3.*run out in job 2 operation 1"),
        ("1 2 6\n", "1 2 6 7\n", "line 3.*1 more numbers follow"),
        ("1 2 6\n", "0\n", "line 3.*number of workers of job 2 operation 1.*at least 1"),
        ("1 3 2 4", "1 3 1 4", "line 2.*lists worker 1 twice"),
        ("2 3 2\n", "3 3 2\n", "line 3.*run out in job 3"),
        ("2 3 2\n", "2 3 20000\n", "line 1.*20,000 resources"),
    ],
)
def test_a_damaged_file_is_told_its_fault(old, new, message):
    with pytest.raises(InputError, match=message):
        parsed(CLEAN.replace(old, new))


@pytest.mark.parametrize("name", ["BrandimarteMk7", "Fattahi14", "Hurinksdata1", "Kacem3"])
def test_a_published_file_is_the_same_shop_as_its_shop_file(shared_dir, name):
    path = shared_dir / "richer-shops/workers" / f"{name}.fjs"
    instance, twin = parsed(path.read_bytes()), read(path.with_suffix(".json"))
    assert instance.fingerprint == twin.fingerprint
    assert shop_document(instance) == shop_document(twin)
