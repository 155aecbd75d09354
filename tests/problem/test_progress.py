"""What is left of a shop once its own reports of progress are taken off."""

from datetime import datetime

import pytest

from htga_ray import Model, read, write_shop
from htga_ray.errors import InputError, InputWarning
from htga_ray.files.instance_file import load_instance, save_instance


def shop(*orders):
    """Each makes 10 pieces: turned in 30 + 6 each, cured for 2 hours, and milled in 20 + 4 each."""
    model = Model(start=datetime(2027, 3, 1, 6), unit="minutes")
    for machine in ("Lathe 1", "Lathe 2", "Mill"):
        model.add_machine(machine)
    for resource in ("Ann", "Setter"):
        model.add_resource(resource)
    for job in orders:
        model.add_job(job, quantity=10)
        needs = ["Ann", {"any": ["Setter"], "for": 30}]
        lathes = {"Lathe 1": 90, "Lathe 2": 90}
        model.add_operation(job, lathes, step=10, setup=30, wait=120, needs=needs)
        model.add_operation(job, {"Mill": 60}, step=20, setup=20)
    return model


def work(instance):
    return {
        (instance.job_labels[instance.job_of[n]], step): {
            instance.machine_labels[machine]: time for machine, time in instance.options(n).items()
        }
        for n, step in enumerate(instance.operation_steps)
    }


def test_a_done_step_leaves_and_its_wait_counts_from_its_end():
    model = shop("A")
    model.add_progress(("A", 1), end=-45, scrapped=2)
    instance = model.instance()
    assert work(instance) == {("A", "20"): {"Mill": 20 + 4 * 8}}
    assert instance.constraints.operation_release == {0: 75}


def test_a_wait_with_no_known_end_is_named():
    model = shop("A")
    model.add_progress(("A", 1), done=True)
    with pytest.warns(InputWarning, match=r"taken to be over.*order A step 10"):
        assert not model.instance().constraints.operation_release


@pytest.mark.parametrize(
    ("report", "left", "needs"),
    [
        ({"quantity_done": 4, "scrapped": 1}, 6 * 5, 1),
        ({"start": -50}, 40, 1),
        ({"start": -10}, 80, 2),
    ],
)
def test_work_under_way_goes_on_at_its_machine_with_what_is_left(report, left, needs):
    model = shop("A")
    model.add_progress(("A", 1), machine="Lathe 2", **report)
    instance = model.instance()
    assert work(instance)["A", "10"] == {"Lathe 2": left}
    assert instance.constraints.fixed_start == {0: 0}
    assert len(instance.constraints.needs[0]) == needs


def test_work_that_has_overrun_gets_its_time_again():
    model = shop("A")
    model.add_progress(("A", 1), machine="Lathe 1", start=-500)
    with pytest.warns(InputWarning, match="longer than it should"):
        assert work(model.instance())["A", "10"] == {"Lathe 1": 60}


@pytest.mark.parametrize("other", ["Lathe 1", "Lathe 2"])
def test_of_two_steps_that_cannot_both_go_on_the_later_does(other):
    model = shop("A", "B")
    model.add_progress(("A", 1), machine="Lathe 1", start=-80, quantity_done=1)
    model.add_progress(("B", 1), machine=other, start=-40, quantity_done=1)
    assert model.instance().constraints.fixed_start == {2: 0}


def test_a_machine_is_set_up_for_its_work_under_way():
    model = Model()
    model.add_setups(model.add_machine("Oven", down=[(0, 5)]), {}, first={"low": 3, "high": 4})
    model.add_progress(
        model.add_operation(model.add_job("A"), {"Oven": 9}, family="high"), start=-2
    )
    constraints = model.instance().constraints
    assert (constraints.fixed_start, constraints.setups[0].first) == ({0: 5}, [3, 0])


@pytest.mark.filterwarnings("ignore:the wait after")
def test_a_done_order_leaves_and_frees_its_parent():
    model = shop("Part", "Other", "Parent")
    model.add_precedence(("Part", 2), ("Parent", 1))
    model.add_precedence(("Other", 2), ("Parent", 1))
    model.add_progress(("Part", 1), done=True)
    model.add_progress(("Part", 2), quantity_done=9, scrapped=1)
    instance = model.instance()
    assert instance.job_labels == ("Other", "Parent")
    assert instance.predecessors[2] == (1,)


def test_a_step_left_out_before_a_done_one_is_still_planned():
    model = Model()
    job, saw = model.add_job("A"), model.add_machine("Saw")
    keys = [model.add_operation(job, {saw: time}) for time in (1, 2, 3)]
    model.add_progress(keys[1], done=True)
    with pytest.warns(InputWarning, match="job A operation 1, before job A operation 2"):
        instance = model.instance()
    assert work(instance) == {("A", "1"): {"Saw": 1}, ("A", "3"): {"Saw": 3}}
    assert instance.predecessors[1] == (0,)


@pytest.mark.parametrize(
    ("report", "message"),
    [
        ({"start": -10, "end": -20}, "ended at 2027-03-01 05:40, before it started at .* 05:50"),
        ({"quantity_done": 9, "scrapped": 2}, "has 9 done and 2 scrapped, .* for only 10"),
        ({"start": -1, "machine": "Mill"}, "began on 'Mill', which cannot run it"),
    ],
)
def test_contradictions_name_order_and_step(report, message):
    model = shop("A")
    model.add_progress(("A", 1), **report)
    with pytest.raises(InputError, match=rf"order A step 10 {message}"):
        model.instance()


@pytest.mark.filterwarnings("ignore:the wait after")
def test_progress_survives_files_and_is_not_taken_off_twice(tmp_path):
    model = shop("A", "B")
    model.add_progress(("A", 1), done=True, scrapped=1)
    model.add_progress(("A", 2))
    model.add_progress(("B", 1), machine="Lathe 1", start=-40.5, quantity_done=2.5)
    instance = model.instance()
    write_shop(instance, tmp_path / "shop.json")
    save_instance(instance, tmp_path / "saved.json")
    for copy in (read(tmp_path / "shop.json"), load_instance(tmp_path / "saved.json")):
        assert copy.fingerprint == instance.fingerprint
        assert vars(copy.details) == vars(instance.details)
