from dataclasses import replace

import pytest

from htga_ray.analysis.baselines import choose_pairs
from htga_ray.analysis.design import Design
from htga_ray.errors import InputError
from htga_ray.tracking import names
from tests.analysis.studies import OFF, ON, judged, run, sweep


def variant_names(*params):
    return [variant.name for variant in Design([run(1, one) for one in params]).variants]


def pair_names(*params, baseline=None):
    variants = Design([run(1, one) for one in params]).variants
    return [pair.name for pair in choose_pairs(variants, baseline)]


def test_variants_are_named_by_what_varies():
    assert variant_names(
        ON | {"algorithm.population": "50"},
        OFF | {"algorithm.population": "50"},
        {"algorithm": "tabu", "algorithm.tenure": "9"},
    ) == ["htga, taguchi=true", "htga, taguchi=false", "tabu"]


def test_where_results_go_and_how_numbers_are_spelt_is_no_factor():
    one = {"tracking.uri": "a.db", "output.charts": "true", "stop.seconds": "2"}
    other = {"tracking.uri": "b.db", "output.charts": "false", "stop.seconds": "2.0"}
    assert variant_names(one, other) == ["htga"]


def test_a_label_is_preferred_but_hides_no_difference():
    assert variant_names(
        {"variant": "new", "stop.seconds": "1"},
        {"variant": "new", "stop.seconds": "9"},
        {"variant": "old", "stop.seconds": "1"},
    ) == ["new (stop.seconds=1)", "new (stop.seconds=9)", "old"]


@pytest.mark.parametrize(("other", "variants"), [("0.2.0", 1), ("9.0.0", 2)])
def test_another_version_is_another_variant_unless_it_searches_alike(other, variants):
    records = [run(1, tags={"version.htga-ray": version}) for version in ("0.1.0", other)]
    assert len(Design(records).variants) == variants


def of_releases(params, *versions, **more):
    return [run(1, params, tags={"version.htga-ray": one}, **more) for one in versions]


@pytest.mark.parametrize(
    ("params", "metrics", "variants"),
    [
        *(({"algorithm": name}, {}, 1) for name in ("htga", "tga", "ega")),
        *(({"algorithm": name}, {}, 3) for name in ("htga_ts", "tabu", "pso", "mine.Walk")),
        ({}, {names.OBJECTIVE_VALUE: 1}, 3),  # as a shop with setups logs
        ({"algorithm.operator._target_": "mine.mutate"}, {}, 3),
        ({"islands.parameters": '[{},{"name":"tabu"}]'}, {}, 3),
    ],
)
def test_only_the_papers_algorithms_are_pooled_across_releases(params, metrics, variants):
    records = of_releases(params, "0.1.0", "0.3.0", "0.4.0", metrics=metrics)
    assert len(Design(records).variants) == variants
    assert ("releases 0.1.0, 0.3.0 and 0.4.0" in judged(records)[1]) == (variants == 3)


def test_releases_that_chose_differently_are_not_pooled():
    def record(version, size):
        tags = {"version.htga-ray": version, names.CHOSEN: f"algorithm.population={size}"}
        return run(1, {"algorithm.population": "auto"}, tags=tags)

    assert len(Design([record("0.3.0", 40), record("0.4.0", 40)]).variants) == 1
    assert len(Design([record("0.3.0", 40), record("0.4.0", 60)]).variants) == 2


def test_pooling_splits_no_variant_and_adds_nothing_to_a_name():
    mixed = of_releases(ON, "0.4.0", instance="real", metrics={names.OBJECTIVE_VALUE: 1})
    assert len(Design([*mixed, *of_releases(ON, "0.4.0")]).variants) == 1
    records = [*of_releases(ON, "0.3.0", "0.4.0"), *of_releases(OFF, "0.4.0")]
    assert [one.name for one in Design(records).variants] == ["taguchi=true", "taguchi=false"]


def test_a_run_from_before_the_migrate_key_migrated_and_false_is_the_control():
    params = [{}, {"islands.migrate": "true"}, {"islands.migrate": "false"}]
    assert pair_names(*params) == ["islands.migrate=true against islands.migrate=false"]


def test_a_run_whose_parameters_have_not_arrived_changes_no_name():
    shared = {"islands.count": "2", "stop.seconds": "5"}
    begun = replace(run(None, status="RUNNING"), params={})
    design = Design([run(1, ON | shared), run(1, OFF | shared), begun])
    assert [one.name for one in design.variants] == ["taguchi=true", "taguchi=false"]
    assert [omission.kind for omission in design.omissions] == ["unfinished"]


def test_a_digest_is_named_only_where_the_same_code_was_edited():
    def star(digest):
        return {"islands.topology._target_": "s.Star", "islands.topology._source_": digest}

    assert variant_names({}, star("1a"))[1] == "islands.topology=s.Star"
    assert variant_names(star("1a"), star("2b"))[1] == "islands.topology.source=2b"


def test_a_users_operator_is_one_factor_with_a_readable_name():
    own = {"_target_": "mine.pox", "_partial_": "true", "_source_": "1a", "share": "0.5"}
    params = {f"algorithm.crossover.{key}": value for key, value in own.items()}
    expected = ["crossover=built-in", "crossover=mine.pox"]
    assert variant_names({"algorithm.crossover": "null"}, params) == expected


def test_a_file_that_changed_is_another_instance():
    records = [run(1, tags={names.INSTANCE_HASH: digest}) for digest in ("aaaaaaaa", "bbbbbbbb")]
    assert [one.name for one in Design(records).instances] == ["shop #aaaaaa", "shop #bbbbbb"]


def test_an_edited_objective_is_another_instance_and_no_other_variant():
    params = [{"objective._source_": digest, "algorithm.proof": "true"} for digest in ("1a", "2b")]
    tags = {names.OBJECTIVE: "my_energy.cost"}
    records = [run(1, one | step, tags=tags) for one in params for step in (OFF, ON)]
    design = Design(records)
    assert len({one.name for one in design.instances}) == len(design.variants) == 2
    assert design.measure == "my_energy.cost"
    assert "Proofs" not in judged(records)[1]


def test_a_budget_per_instance_splits_no_variant():
    budgets = {"small": "1", "large": "30"}
    records = [
        run(1, params | {"stop.seconds": seconds}, instance=name)
        for name, seconds in budgets.items()
        for params in (OFF, ON)
    ]
    assert len(Design(records).variants) == 2
    assert "stop.seconds differs between instances" in judged(records)[1]


def test_a_run_with_another_objective_is_another_case_and_not_a_missing_one():
    other = run(30, tags={names.OBJECTIVE: "flow_time"}, metrics={names.OBJECTIVE_VALUE: 90})
    design = Design([run(20), other])
    assert design.omissions == []
    assert [[run.value for run in instance.runs] for instance in design.instances] == [[20], [90]]


def test_every_run_that_does_not_count_is_named():
    records = [
        *(run(200, OFF, seed=seed) for seed in range(5)),
        run(190, ON, seed=0, id="first"),
        run(100, ON, seed=0, id="again"),
        run(None, ON, seed=1, status="FAILED", tags={names.ERROR: "disk full"}, id="broken"),
        run(150, ON, seed=2, status="KILLED", id="stopped"),
        run(None, ON, seed=3, status="RUNNING", id="going"),
    ]
    design = Design(records)
    assert {omission.kind: omission.run_id or omission.name for omission in design.omissions} == {
        "duplicate": "again",
        "failed": "broken",
        "killed": "stopped",
        "unfinished": "going",
        "missing": "shop taguchi=true seed=4",
    }
    assert design.omissions[0].reason == "disk full"
    assert design.instances[0].values(design.variants[1]) == [190]
    assert "uses 6 of 10 runs" in judged(records)[1]


def test_runs_that_a_sweep_planned_but_never_made_are_named():
    parent = sweep("s", planned=("shop seed=0", "shop seed=1", "other seed=0"))
    omissions = Design([parent, run(1, parent="s")]).omissions
    assert [omission.name for omission in omissions] == ["shop seed=1", "other seed=0"]


def test_several_sweeps_are_pointed_out():
    records = [sweep("a"), run(1, parent="a"), sweep("b"), run(1, seed=1, parent="b")]
    assert "This covers 2 sweeps" in judged(records)[1]


def test_an_ablation_compares_within_each_algorithm():
    steps = {"on": ON, "off": OFF, "OA": ON | {"algorithm.taguchi_ms": "false"}}
    params = [
        {"algorithm": algorithm, "variant": f"{algorithm} {label}", **switches}
        for algorithm in ("htga", "ts")
        for label, switches in steps.items()
    ]
    assert pair_names(*params) == [
        "htga on against htga off",
        "htga OA against htga off",
        "ts on against ts off",
        "ts OA against ts off",
    ]


def test_islands_meet_one_population_and_as_many_isolated_islands():
    shapes = [(1, "none"), (2, "none"), (4, "none"), (4, "ring")]
    params = [
        {
            "variant": f"{count} {topology}",
            "islands.count": str(count),
            "islands.topology": topology,
        }
        for count, topology in shapes
    ]
    assert pair_names(*params) == [
        "2 none against 1 none",
        "4 none against 1 none",
        "4 ring against 1 none",
        "4 ring against 4 none",
    ]


def test_algorithms_meet_each_other_with_the_control_as_baseline():
    params = [ON, {"algorithm": "ega"}, OFF | {"algorithm": "tga"}]
    assert pair_names(*params) == ["htga against tga", "ega against tga", "ega against htga"]


def test_a_baseline_can_be_chosen():
    params = [{"variant": label} for label in "abc"]
    assert pair_names(*params, baseline="b") == ["a against b", "c against b"]
    with pytest.raises(InputError, match="There are: a; b; c"):
        pair_names(*params, baseline="d")


def test_a_users_algorithm_goes_by_its_class_and_edited_code_is_another_variant():
    paths = ["mine.de.Evolution", "a.Swarm", "b.Swarm", "htga"]
    records = [run(50, {"algorithm": path, "algorithm._source_": "1a"}) for path in paths]
    variants = Design(records).variants
    assert [variant.name for variant in variants] == ["Evolution", "a.Swarm", "b.Swarm", "htga"]
    assert {pair.baseline for pair in choose_pairs(variants, paths[0])} == {variants[0]}
    edited = run(50, {"algorithm": paths[0], "algorithm._source_": "2b"})
    assert Design([*records, edited]).variants[-1].name == "Evolution, source=2b"
