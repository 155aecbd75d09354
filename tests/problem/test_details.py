"""What planners see survives every copy of a shop, and changes nothing for the search."""

import json
from decimal import Decimal

import pytest

from htga_ray import InputError, Model, read, write_shop
from htga_ray.files.instance_file import load_instance, save_instance
from htga_ray.problem.instance import with_time_scale


def detailed_shop():
    model = Model()
    model.add_machine("Saw 1", work_centre="Saws")
    model.add_machine("Plater", outside=True)
    model.add_resource("Jig")
    model.add_resource("Sawyer", people={"Ann": [(8, 24)], "Bo": [(0, 7.5), (16, 24)]})
    model.add_job("WO1", product="Shaft", quantity=2.5, columns={"Customer": "=Acme", "Note": ""})
    model.add_operation("WO1", {"Saw 1": 3}, needs=["Sawyer"], setup=0.5, columns={"Text": "Cut"})
    model.add_operation("WO1", {"Plater": 48})
    return model.instance()


def facts(instance):
    details, scale = instance.details, instance.time_scale
    away = {
        name: [(since / scale, until / scale) for since, until in spans]
        for name, spans in details.people[1].items()
    }
    setup = {operation: ticks / scale for operation, ticks in details.setup.items()}
    return vars(details) | {"people": away, "setup": setup}


def test_details_are_kept_by_number():
    instance = detailed_shop()
    expected = {
        "job_columns": {0: {"Customer": "=Acme"}},
        "operation_columns": {0: {"Text": "Cut"}},
        "product": {0: "Shaft"},
        "quantity": {0: Decimal("2.5")},
        "setup": {0: 0.5},
        "work_centre": {0: "Saws"},
        "outside": {1},
        "people": {"Ann": [(8, 24)], "Bo": [(0, 7.5), (16, 24)]},
    }
    assert {name: value for name, value in facts(instance).items() if value} == expected
    assert list(instance.constraints.resource_down[1]) == [(160, 240)]


def test_details_survive_shop_files_saved_instances_and_finer_ticks(tmp_path):
    instance = detailed_shop()
    write_shop(instance, tmp_path / "shop.json")
    save_instance(instance, tmp_path / "saved.json")
    for copy in (read(tmp_path / "shop.json"), load_instance(tmp_path / "saved.json")):
        assert facts(copy) == facts(instance)
        assert copy.fingerprint == instance.fingerprint
    assert facts(with_time_scale(instance, 1000)) == facts(instance)


def test_details_are_no_part_of_the_fingerprint():
    plain, detailed = Model(), Model()
    plain.add_operation(plain.add_job("A"), {plain.add_machine("Saw"): 3})
    job = detailed.add_job("A", product="Shaft", quantity=4)
    detailed.add_operation(job, {detailed.add_machine("Saw", work_centre="Saws"): 3}, setup=0.25)
    assert not plain.instance().details
    assert detailed.instance().fingerprint == plain.instance().fingerprint


@pytest.mark.parametrize(
    ("details", "message"),
    [
        ({"due": 3}, "job A: there is no key 'due' under details"),
        ({"quantity": -1}, "job A: quantity: .*negative"),
        ({"columns": ["Customer"]}, "job A: columns must give each header its text"),
    ],
)
def test_bad_details_are_refused(tmp_path, details, message):
    job = {"name": "A", "details": details, "operations": [{"on": {"Saw": 1}}]}
    path = tmp_path / "shop.json"
    path.write_text(json.dumps({"format": "shop", "machines": [{"name": "Saw"}], "jobs": [job]}))
    with pytest.raises(InputError, match=message):
        read(path)
