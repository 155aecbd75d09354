import json
from dataclasses import replace
from datetime import datetime

import pytest

from htga_ray import InputError, read, write_shop
from htga_ray.errors import InputWarning
from htga_ray.files.generator import FEATURES, generate
from htga_ray.files.instance_file import load_instance, save_instance
from htga_ray.problem.clock import Clock
from tests.real_shops import random_model

SHOP = """{"machines": [{"name": "Saw", "down": [[8, 9], [1, 2]], "setup": "t"}, {"name": "saw"}],
"setups": {"t": {"families": ["a", "b"], "times": [[0, 1], [2, 0]]}},
"jobs": [{"name": "J", "due": 0.5, "operations": [{"on": {"Saw": 1, "saw": 2}, "family": "a"}]}]}"""


def read_text(folder, text, name="shop.json"):
    (folder / name).write_text(text)
    return read(folder / name)


@pytest.mark.filterwarnings("ignore::htga_ray.errors.InputWarning")
def test_a_shop_comes_back_whole_from_its_file_and_from_a_runs_copy(tmp_path):
    shops = [random_model(seed, unit=(1, 0.001)[seed % 2]).instance() for seed in range(40)]
    for instance in [*shops, generate(6, 3, features=FEATURES), read("example")]:
        labels = ('=é"\n', *[""] * (instance.num_operations - 1))
        instance = replace(instance, operation_labels=labels)
        write_shop(instance, tmp_path / "shop.json")
        save_instance(instance, tmp_path / "saved.json")
        for copy in (read(tmp_path / "shop.json"), load_instance(tmp_path / "saved.json")):
            assert (copy.fingerprint, copy.operation_labels) == (instance.fingerprint, labels)


@pytest.mark.parametrize("start", [datetime(2027, 3, 1, 6), datetime(987, 1, 1, 0, 0, 30)])
def test_a_clock_comes_back_and_leaves_the_fingerprint_alone(tmp_path, start):
    for plain in (read("example"), read_text(tmp_path, SHOP)):
        instance = replace(plain, clock=Clock(start, "hours"))
        write_shop(instance, tmp_path / "shop.json")
        save_instance(instance, tmp_path / "saved.json")
        for copy in (read(tmp_path / "shop.json"), load_instance(tmp_path / "saved.json")):
            assert (copy.clock, copy.fingerprint) == (instance.clock, plain.fingerprint)


@pytest.mark.parametrize(
    ("clock", "complaint"),
    [
        ("2027-03-01", "must be an object"),
        ({"start": "2027-03-01"}, "lacks 'unit'"),
        ({"start": 20270301, "unit": "days"}, "a date such as"),
        ({"start": "2027-02-30", "unit": "days"}, "a date such as"),
        ({"start": "2027-03-01+06:00", "unit": "days"}, "a date such as"),
        ({"start": "2027-03-01T06:00Z", "unit": "days"}, "no time zone"),
        ({"start": "2027-03-01", "unit": ["days"]}, "unit must be one of"),
    ],
)
def test_a_bad_clock_is_refused(tmp_path, clock, complaint):
    with pytest.raises(InputError, match=f"clock: .*{complaint}"):
        read_text(tmp_path, json.dumps(json.loads(SHOP) | {"clock": clock}))


def test_names_keep_their_case_and_a_note_is_named(tmp_path):
    with pytest.warns(InputWarning, match="keys not used: 'customer'"):
        instance = read_text(tmp_path, SHOP.replace('"due"', '"customer": "Smith", "due"'))
    assert (instance.machine_labels, instance.time_scale) == (("Saw", "saw"), 10)


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ('"due"', '"dew"', "job J: a shop file's job has no key 'dew'"),
        ('"due": 0.5', '"Release": "3"', "no key 'Release'. Did you mean release?"),
        ('"family": "a"', '"min_wait": 3', "job J operation 1: a shop file's operation has no key"),
        ('"family": "a"', '"after": ["J", 1]', "job J operation 1: an operation, given by its job"),
        ('"family": "a"', '"after": [["J", 1]]', "the precedences form a cycle"),
        ('"family": "a"', '"pauses": "no"', "pauses must be true or false"),
        ('"setup": "t"', '"setup": "u"', "machine Saw: there is no table of setups 'u'"),
        ("[2, 0]]", "[2]]", "the setups 't': the row of 'b' has 1 entries for 2 families"),
        ("[1, 2]]", "[1, 8.5]]", "machine Saw: the downtime from 8 until 9 overlaps"),
        ('"on"', '"On"', "no key 'On'"),
        ('{"machines"', '{"format_version": 2, "machines"', "from a newer htga-ray"),
    ],
)
def test_a_damaged_file_is_refused_with_the_place(tmp_path, old, new, complaint):
    with pytest.raises(InputError) as refusal:
        read_text(tmp_path, SHOP.replace(old, new))
    assert complaint in str(refusal.value)


@pytest.mark.parametrize(
    ("other", "shop"),
    [
        ("more-instances/dafjs01.txt", "dafjs01"),
        ("more-instances/yfjs01.txt", "yfjs01"),
        ("samples/sdst_trailing_matrix.fjs", "fattahi_setup_01"),
    ],
)
def test_other_layouts_give_the_same_shop(shared_dir, other, shop):
    one, two = read(shared_dir / other), read(shared_dir / "shops" / f"{shop}.json")
    assert one.constraints
    assert one.fingerprint == two.fingerprint


def test_a_json_graph_may_join_jobs(tmp_path):
    options = [{"operation": n, "machine": 0, "duration": 1, "job": j} for n, j in enumerate("aab")]
    document = {"operations": options, "precedences": [[0, 1], [2, 1]]}
    instance = read_text(tmp_path, json.dumps(document))
    assert (instance.job_labels, instance.predecessors) == (("a", "b"), {0: (), 1: (0, 2), 2: ()})


@pytest.mark.parametrize("feature", FEATURES)
def test_a_generated_shop_has_the_feature_asked_for_and_no_other(feature):
    instance = generate(12, 5, features=[feature])
    fields = vars(replace(instance.constraints))  # a copy, which has cached nothing
    has = {name for name, value in fields.items() if value and value != 1}
    assert (
        has
        == {
            "releases": {"release"},
            "due": {"due", "weight"},
            "assemblies": {"after"},
            "waits": {"wait"},
            "transport": {"transport"},
            "setups": {"setups", "family"},
            "shifts": {"down", "unpausable"},
        }[feature]
    )
    assert instance.option_duration.tolist() == generate(12, 5).option_duration.tolist()
