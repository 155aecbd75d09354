"""What a verdict says first: the algorithm, what the switch did, and what confounds it."""

import pytest

from htga_ray.analysis import tables
from htga_ray.analysis.design import Design
from htga_ray.tracking import names
from tests.analysis.studies import OFF, ON, judged, run

DEFAULT = {"algorithm": "htga_ts", "algorithm.proof": "false"}


def chose(topology, chosen, **more):
    params = {"algorithm.population": "auto", "islands.interval": "auto", "variant": topology}
    return run(100, params | {"islands.topology": topology}, tags={names.CHOSEN: chosen}, **more)


def test_a_chosen_value_that_differs_is_named_and_never_called_shared():
    records = [
        chose("ring", "algorithm.population=4 islands.interval=3"),
        chose("none", "algorithm.population=9"),
    ]
    verdict, table = judged(records)[1], tables.variants_table(Design(records))
    assert "population" not in table.caption
    assert table.shown() == [
        ["Variant", "algorithm.population", "islands.interval", "islands.topology"],
        ["ring", "auto (chose 4)", "auto (chose 3)", "ring"],
        ["none", "auto (chose 9)", "auto", "none"],
    ]
    assert "algorithm.population differs between runs: 4 in ring; 9 in none." in verdict
    assert "To measure migration alone, use islands.migrate=false" in verdict


def test_a_value_that_only_follows_the_instance_is_shared():
    records = [
        chose(topology, f"algorithm.population={size}", instance=f"i{size}")
        for topology in ("ring", "torus")
        for size in (4, 7, 10)
    ]
    design = Design(records)
    assert "algorithm.population=auto (chose 4 to 10)" in tables.variants_table(design).caption
    assert not tables.chosen_table(design).rows
    assert "differs between runs" not in judged(records)[1]


def test_the_same_values_on_other_instances_are_a_difference():
    cells = [("a", "ring", 4), ("a", "torus", 7), ("b", "ring", 7), ("b", "torus", 4)]
    design = Design([chose(t, f"algorithm.population={n}", instance=i) for i, t, n in cells])
    assert tables.chosen_table(design).rows == [[i, t, str(n)] for i, t, n in cells]


def test_the_first_lines_name_the_algorithm_and_what_its_switch_does():
    first, second, *_ = judged([run(1, DEFAULT | ON), run(1, DEFAULT | OFF)])[1].splitlines()
    assert first == "The algorithm is htga_ts. The variants differ in algorithm.taguchi."
    assert "choose between the parents" in second
    assert "not the step of the default, auto" in second
    assert "For the makespan, auto is the same as false." in second
    assert "the paper's Taguchi step" in judged([run(1, ON), run(1, OFF)])[1].splitlines()[1]


def test_auto_is_said_to_be_off_where_it_was():
    auto = DEFAULT | {"algorithm.taguchi": "auto"}
    records = [
        run(1, DEFAULT | OFF),
        run(1, auto),
        run(1, auto, instance="large", tags={"htga.taguchi_step": "rule design"}),
    ]
    expected = "Here auto designed the rule on large, and was the same as false on shop."
    assert expected in judged(records)[1]


@pytest.mark.parametrize("proof", ["true", "false"])
def test_proofs_are_warned_of(proof):
    params = DEFAULT | {"algorithm.proof": proof}
    verdict = judged([run(1, params | ON, reason="optimal"), run(1, params | OFF)])[1]
    warning = "Proofs were on in every variant, and 1 of those 2 runs ended as optimal"
    assert (warning in verdict.splitlines()[2]) == (proof == "true")


def test_islands_that_shared_a_cpu_are_warned_of():
    # Each run lasts 2 s, on two CPUs.
    records = [run(1, {"islands.count": n}, metrics={names.BUSY_SECONDS: 3.9}) for n in "28"]
    warning = "In islands.count=8, islands shared a CPU or waited for each other, and searched for"
    assert f"{warning} as little as 24% of the time" in judged(records)[1]
    records = [run(1, {"islands.count": n}, metrics={names.BUSY_SECONDS: 3.9}) for n in "48"]
    assert "In every variant, islands shared a CPU" in judged(records)[1]


@pytest.mark.parametrize(("evaluations", "is_warned"), [(950, False), (400, True)])
def test_seeds_that_ran_at_different_speeds_are_warned_of(evaluations, is_warned):
    def timed(params, seed, count):
        metrics = {names.BUSY_SECONDS: 2, names.EVALUATIONS: count}
        return run(1, params, seed=seed, metrics=metrics)

    verdict = judged([timed(ON, 0, 1000), timed(ON, 1, evaluations), timed(OFF, 0, 90)])[1]
    assert ("differ in speed" in verdict) == is_warned
    assert ("by a factor of 2.5" in verdict) == is_warned


@pytest.mark.parametrize(
    ("again", "reason", "is_warned"),
    [(90, "generations", True), (100, "generations", False), (90, "seconds", False)],
)
def test_a_duplicate_that_should_have_repeated_but_did_not_is_warned_of(again, reason, is_warned):
    verdict = judged([run(100, reason=reason), run(again, reason=reason)])[1]
    assert ("1 ended with another result" in verdict) == is_warned


@pytest.mark.parametrize(
    ("other", "is_edited"),
    [
        ({"_source_": "bbbbbbbbbb"}, True),
        ({"_source_": "bbbbbbbb"}, False),  # as version 0.3 made them
        ({"_source_": "null"}, False),
        ({"_source_": "bbbbbbbbbb", "path": "mine.swap"}, False),
    ],
)
def test_code_is_said_to_be_edited_only_where_its_digests_show_that(other, is_edited):
    first = {"_target_": "hydra.utils.get_method", "path": "mine.mutate", "_source_": "aaaaaaaaaa"}
    records = [
        run(1, {f"algorithm.operator.{key}": value for key, value in operator.items()})
        for operator in (first, first | other)
    ]
    assert len(Design(records).variants) == 2
    assert ("The code of algorithm.operator was edited" in judged(records)[1]) == is_edited
