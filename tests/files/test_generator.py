from dataclasses import replace

import numpy as np
import pytest

from htga_ray import read, write_shop
from htga_ray.errors import InputError
from htga_ray.files.generator import FEATURES, TIME_RULES, generate
from htga_ray.files.witness import witness
from htga_ray.problem.verify import violations


def test_draws_cover_their_ranges_and_follow_the_seed():
    ranges = {"operations": (2, 4), "flexibility": (2, 3), "durations": (0, 2)}
    instance = generate(40, 5, **ranges, seed=3)
    assert (instance.num_jobs, instance.num_machines) == (40, 5)
    assert set(np.diff(instance.first_operation)) == {2, 3, 4}
    assert set(np.diff(instance.first_option)) == {2, 3}
    assert set(instance.option_duration) == {0, 1, 2}
    assert instance.fingerprint == generate(40, 5, **ranges, seed=3).fingerprint
    assert instance.fingerprint != generate(40, 5, **ranges, seed=4).fingerprint


def test_a_seed_keeps_its_shop():
    wide = generate(9, 7, operations=(1, 5), flexibility=(1, 7), durations=(1, 2**40), seed=1)
    real = generate(9, 4, features=FEATURES, seed=2)
    assert (wide.fingerprint[:12], real.fingerprint[:12]) == ("069958e5f59e", "71dbd18f95d5")


def test_workers_tools_and_batch_machines_keep_to_their_ranges_and_to_the_routes():
    equipment = {"workers": 5, "skills": (2, 3), "tools": 4, "batch_machines": 2, "batch": (3, 4)}
    plain, shop = generate(30, 20, seed=1), generate(30, 20, **equipment, seed=1)
    has = shop.constraints
    assert shop.option_machine.tolist() == plain.option_machine.tolist()
    assert (len(shop.resource_labels), {*has.batch}) == (9, {18, 19})
    assert {*has.batch.values()} <= {3, 4}
    crews = {(machine, *crew) for (_, machine), crew in has.workers.items()}
    assert sorted(machine for machine, *_ in crews) == [*range(18)]
    assert {len(crew) for _, *crew in crews} == {2, 3}
    for (operation, machine), crew in has.workers.items():
        time = plain.options(operation)[machine]
        assert all(worker < 5 and time <= own <= 1.2 * time for worker, own in crew.items())
    needs = [need for own in has.needs.values() for need in own]
    assert {tool for need in needs for tool in need.any} == {5, 6, 7, 8}
    assert {need.part is None for need in needs} == {True, False}
    assert {*has.family.values()} == {"A", "B", "C"}


@pytest.mark.parametrize("seed", range(12))
def test_equipment_goes_with_every_feature_and_through_a_shop_file(seed, tmp_path):
    counts = {"workers": seed % 3, "tools": seed % 2, "batch_machines": seed % 4}
    shop = generate(6, 3, features=FEATURES, durations=(0, 50), **counts, seed=seed)
    write_shop(shop, tmp_path / "shop.json")
    assert read(tmp_path / "shop.json").fingerprint == shop.fingerprint


def test_a_shop_with_time_rules_has_a_valid_schedule_and_goes_through_a_shop_file(tmp_path):
    seen = set()
    for seed in range(120):
        rng = np.random.default_rng(seed)
        features, rules = ([n for n in own if rng.random() < 0.6] for own in (FEATURES, TIME_RULES))
        features += ["due"] * ("earliness" in rules)
        jobs, machines, longest = rng.integers(1, [12, 6, 30]).tolist()
        counts = {"workers": seed % 3, "tools": seed % 2, "batch_machines": min(seed % 5, machines)}
        plain, shop = (
            generate(jobs, machines, features=own, durations=(0, longest), **counts, seed=seed)
            for own in (features, features + rules)
        )
        plan, scale = witness(plain), shop.time_scale
        plan = replace(plan, instance=shop, start=plan.start * scale, end=plan.end * scale)
        assert violations(plan) == [], seed
        write_shop(shop, tmp_path / "shop.json")
        assert read(tmp_path / "shop.json").fingerprint == shop.fingerprint, seed
        seen |= {name for name, value in vars(shop.constraints).items() if value}
    assert seen > {"max_wait", "blocking", "overlap", "fixed_start", "deadline", "early_weight"}


@pytest.mark.parametrize("rule", TIME_RULES)
def test_each_time_rule_changes_a_shop_by_itself(rule):
    assert generate(10, 6, features=[rule]).fingerprint != generate(10, 6).fingerprint


def test_only_workers_keep_shifts():
    shop = generate(6, 3, features=["shifts"], workers=20, tools=20)
    assert set() < {*shop.constraints.resource_down} < {*range(20)}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"jobs": 0}, "jobs"),
        ({"flexibility": 4}, "flexibility must be between 1 and 3"),
        ({"durations": (5, 1)}, "low to high"),
        ({"operations": 10**6}, "limit"),
        ({"machines": 5000, "features": ["transport"]}, "cells are more than the limit"),
        ({"seed": -1}, "seed"),
        ({"workers": 2, "skills": 3}, "skills must be between 1 and 2"),
        ({"skills": 1}, "give the number of workers"),
        ({"tools": -1}, "tools"),
        ({"batch_machines": 4}, "batch_machines must be between 0 and 3"),
        ({"batch": 4}, "give the number of those"),
        ({"jobs": 1000, "workers": 9000}, "combinations"),
    ],
)
def test_impossible_requests_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        generate(**{"jobs": 2, "machines": 3} | arguments)
