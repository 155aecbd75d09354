"""Resources, batches and operations' own releases, in a `Model`, a shop file and a run's copy."""

import json
from pathlib import Path

import pytest

from htga_ray import InputError, Model, read, write_shop
from htga_ray.errors import InputWarning
from htga_ray.files.instance_file import instance_to_dict, load_instance, save_instance
from htga_ray.files.shop_writer import shop_text
from htga_ray.problem.limits import MAX_COUNT
from tests.files.test_shop_file import SHOP as OLDER_SHOP, read_text
from tests.real_shops import random_model

SHOP = """{"machines": [{"name": "Lathe"}, {"name": "Oven", "batch": 2.5}],
"resources": [{"name": "Ann", "down": [[8, 9.125]]}, {"name": "Bob"}, {"name": "Jig"},
 {"name": "Spare", "down": [[1, 2]]}],
"jobs": [{"name": "J", "operations": [
 {"on": {"Lathe": {"Ann": 1.5, "Bob": 2}}, "needs": [{"any": ["Jig", "Bob"], "for": 0.25}]},
 {"on": {"Oven": 4}, "family": "a", "size": 0.75, "release": 3.5}]}]}"""


def copies(instance, folder):
    write_shop(instance, folder / "copy.json")
    save_instance(instance, folder / "saved.json")
    return read(folder / "copy.json"), load_instance(folder / "saved.json")


@pytest.mark.filterwarnings("ignore:families in no machine's table")
def test_a_shop_comes_back_whole_from_its_file_and_from_a_runs_copy(tmp_path):
    shops = [random_model(n, unit=(1, 0.001)[n % 2], rich=True).instance() for n in range(80)]
    for instance in [*shops, read_text(tmp_path, SHOP)]:
        for copy in copies(instance, tmp_path):
            assert copy.fingerprint == instance.fingerprint
            assert shop_text(copy) == shop_text(instance)


def test_the_file_that_is_written_says_what_was_read(tmp_path):
    written = json.loads(shop_text(read_text(tmp_path, SHOP)))
    assert written == json.loads(SHOP.replace('"Jig", "Bob"', '"Bob", "Jig"')) | {
        "format": "shop",
        "format_version": 1,
    }


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('"batch": 2.5', '"batch": 2.25'),
        ("[8, 9.125]", "[7, 9.125]"),
        ('"Bob": 2', '"Bob": 3'),
        ('"Bob": 2', '"Spare": 2'),
        ('"Jig", "Bob"', '"Jig"'),
        (', "for": 0.25', ""),
        ('"for": 0.25', '"for": 0'),
        ('"size": 0.75', '"size": 0.25'),
        ('"release": 3.5', '"release": 3'),
    ],
)
def test_each_rule_changes_the_fingerprint(tmp_path, old, new):
    changed = read_text(tmp_path, SHOP.replace(old, new))
    assert changed.fingerprint != read_text(tmp_path, SHOP).fingerprint
    assert {copy.fingerprint for copy in copies(changed, tmp_path)} == {changed.fingerprint}


def test_older_shops_keep_their_fingerprints_and_the_version_of_their_copies(tmp_path):
    """As version 0.3.0 computed them."""
    joinery = read(Path(__file__).parents[2] / "examples/joinery.json")
    shops = read_text(tmp_path, OLDER_SHOP), joinery
    assert [each.fingerprint[:16] for each in shops] == ["e1d69aa05c66a177", "89e163a4416dbf54"]
    versions = [instance_to_dict(each)["format_version"] for each in shops]
    assert [*versions, instance_to_dict(read_text(tmp_path, SHOP))["format_version"]] == [2, 2, 3]


def test_a_resource_that_nothing_uses_is_kept_and_leaves_the_textbook_problem(tmp_path):
    model = Model()
    model.add_operation(model.add_job("J"), {model.add_machine("M"): 1})
    plain = model.instance()
    model.add_resource("Spare")
    for copy in copies(model.instance(), tmp_path):
        assert (copy.resource_labels, copy.fingerprint) == (("Spare",), plain.fingerprint)
        assert not copy.constraints


NOTES = [
    ('"machines"', "resources"),
    ('"down"', "batch"),
    ('"down"', "batch_no"),
    *(('"on"', key) for key in ("needs", "size", "release", "released", "start", "max_wait")),
    ('"due"', "deadline"),
]


@pytest.mark.parametrize(("before", "key"), NOTES)
def test_text_under_a_newer_key_is_still_a_note_in_an_older_shop(tmp_path, before, key):
    with pytest.warns(InputWarning, match=f"keys not used: '{key}'") as told:
        noted = read_text(tmp_path, OLDER_SHOP.replace(before, f'"{key}": "3", {before}'))
    assert noted.fingerprint == read_text(tmp_path, OLDER_SHOP).fingerprint
    assert ("without quotes" in str(told[0].message)) == (key not in ("batch_no", "released"))


@pytest.mark.parametrize(
    ("before", "key", "value"),
    [
        ('"operations"', "deadline", 9),
        ('"operations"', "early_weight", 0.5),
        ('"on"', "max_wait", 0),
        ('"on"', "blocks", True),
        ('"on"', "overlap", 0.5),
        ('"on"', "start", 3),
    ],
)
def test_a_time_rule_is_read_and_kept_by_every_copy(tmp_path, before, key, value):
    for shop in OLDER_SHOP, SHOP.replace('"operations"', '"due": 8, "operations"'):
        ruled = shop.replace(before, f'"{key}": {json.dumps(value)}, {before}')
        instance = read_text(tmp_path, ruled)
        assert instance.fingerprint != read_text(tmp_path, shop).fingerprint
        assert {copy.fingerprint for copy in copies(instance, tmp_path)} == {instance.fingerprint}
        assert f'"{key}": {json.dumps(value)}' in shop_text(instance)


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ('"Bob": 2', '"Bobb": 2', "operation 1: there is no resource 'Bobb'. Did you mean Bob?"),
        ('"Bob": 2', '"Bob": -2', "operation 1: the duration '-2' is negative"),
        ('{"Ann": 1.5, "Bob": 2}', "{}", "on Lathe, give at least one resource"),
        ('"Jig", "Bob"', '"Jug"', "operation 1: there is no resource 'Jug'"),
        ('"Jig", "Bob"', "", "operation 1: a need lists no resource"),
        ('"any"', '"all"', "operation 1: a shop file's need has no key 'all'"),
        ('"for": 0.25', '"for": -1', "the time of a need '-1' is negative"),
        ('[{"any": ["Jig", "Bob"], "for": 0.25}]', '"Jig"', "operation 1: needs must be a list"),
        ('"needs": [', '"needs": [{"any": ["Jig"]}, {"any": ["Bob"]}, ', "more needs than"),
        ('"needs": [', '"needs": [' + '{"any": ["Jig"]}, ' * 16, "17 needs are more than"),
        ('"size": 0.75', '"size": 3', "operation 2 has the size 3, but its machines hold at most"),
        ('"size": 0.75', '"size": "XL"', "operation 2: the size 'XL'"),
        ('"size": 0.75', '"needs": [{"any": ["Jig"]}]', "holds a resource on the batch machine"),
        ('"Oven": 4', '"Oven": {"Ann": 4}', "operation 2 holds a resource on the batch machine"),
        ('"batch": 2.5', '"batch": true', "machine Oven: the batch size"),
        (
            '"batch": 2.5',
            '"batch": 1e13',
            "machine Oven: its batch is above the limit of 10995116277.76",
        ),
        ('"release": 3.5', '"release": -1', "operation 2: the release '-1' is negative"),
        ('"Spare"', '"Ann"', "Ann"),
        ('"Spare"', '"a;b"', "resource 'a;b': its name may have no semicolon"),
        ('"Spare"', '" a"', "no space at either end"),
        ("[[1, 2]]", "[[1, 3], [2, 4]]", "resource Spare: the downtime from 2 until 4 overlaps"),
        ('"down": [[1, 2]]', '"count": 2', "resource Spare: a shop file's resource has no key"),
    ],
)
def test_a_damaged_file_is_refused_with_the_place(tmp_path, old, new, complaint):
    with pytest.raises(InputError) as refusal:
        read_text(tmp_path, SHOP.replace(old, new))
    assert complaint in str(refusal.value)


def model_needing(needs):
    model = Model()
    for name in "ab":
        model.add_resource(name)
    model.add_operation(model.add_job("J"), {model.add_machine("M"): 2}, needs=needs)
    return model.instance()


def test_a_need_is_a_name_a_list_or_a_dict():
    forms = "a", ["a"], ("a", "a"), {"any": "a"}, {"any": ["a"], "for": None}
    assert len({model_needing([need]).fingerprint for need in forms}) == 1


@pytest.mark.parametrize(
    ("needs", "complaint"),
    [
        ("a", "needs must be a list"),
        ([{"any": "a", "during": 1}], "a need has the key 'any' and may have 'for'"),
        ([3], "a need's any must be a list"),
    ],
)
def test_a_model_refuses_any_other_need(needs, complaint):
    with pytest.raises(InputError, match=f"job J operation 1: {complaint}"):
        model_needing(needs)


def test_too_many_combinations_are_refused_before_they_are_listed():
    model = Model()
    crew = [model.add_resource(f"W{n}") for n in range(200)]
    job, machine = model.add_job("J"), model.add_machine("M")
    for needs in 1, 3, 2:
        model.add_operation(job, {machine: 1}, needs=[crew] * needs)
    complaint = "combinations of machines and resources are more than .* for job J operation 2$"
    with pytest.raises(InputError, match=complaint):
        model.instance()


@pytest.mark.parametrize("pauses", [True, False])
def test_calendars_that_combine_into_too_many_spans_are_refused_by_that_cause(monkeypatch, pauses):
    monkeypatch.setitem(MAX_COUNT, "spans of downtime", 20)
    model = Model()
    crew = [model.add_resource(f"W{n}", down=[(n, n + 1), (n + 20, n + 21)]) for n in range(6)]
    on = {model.add_machine("M"): 1}
    model.add_operation(model.add_job("J"), on, needs=[crew, crew], pauses=pauses)
    with pytest.raises(InputError, match=r"calendars of machines and resources .* limit of 20 "):
        model.instance()


def test_a_need_that_is_only_a_name_is_refused_with_an_example(tmp_path):
    text = SHOP.replace('{"any": ["Jig", "Bob"], "for": 0.25}', '"Jig"')
    with pytest.raises(InputError, match=r'job J operation 1: a need .* such as \{"any": \["Jig'):
        read_text(tmp_path, text)


def test_the_shared_shops_are_read_whole(shared_dir, tmp_path):
    shops = shared_dir / "richer-shops"
    timing = "timing/la01_blocking", "timing/la05_no_wait", "timing/jit_loose_equal_10x5"
    for name in "batches/random01", "large/plant120", *timing:
        instance = read(shops / f"{name}.json")
        assert {copy.fingerprint for copy in copies(instance, tmp_path)} == {instance.fingerprint}
