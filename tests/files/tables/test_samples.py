"""Small files after kinds that people really use. samples/README.md explains their outcomes."""

import csv
import re
from itertools import permutations, product
from pathlib import Path

import pytest

from htga_ray import InputError, read
from htga_ray.files.ambiguity import UnansweredError
from htga_ray.files.source import read_with_mapping
from htga_ray.files.tables.entries import entries_of, file_text
from htga_ray.files.tables.mapping import KINDS, ROLES
from tests.files.advice import offered
from tests.files.oracle import Truth, answered, facts
from tests.files.sample_truths import TRUTHS

pytestmark = pytest.mark.filterwarnings("ignore::htga_ray.errors.InputWarning")

SAMPLES = Path(__file__).parents[1] / "samples"
EXPECTED = {
    folder + row["file"]: row
    for folder in ("", "more/")
    for row in csv.DictReader((SAMPLES / folder / "expected.csv").read_text("utf-8").splitlines())
}
CAUSES = {
    "minizinc.dzn": "MiniZinc",
    "more/many_instances.txt": r"(2|two|several) (instances|flow shops)",
    "more/mistyped_work_centre.xlsx": r"'MIL'.*'?MILL\b",
}
# What would turn a file's meaning round.
INVERTED = {
    "more/overtime_sheet.xlsx": [("downtime", "Overtime"), ("holidays", "Overtime")],
    "more/parent_order.xlsx": [("after", "Parent WO")],
    "more/garbled_advice.xlsx": [("changeovers", "max_lags")],
    "more/wait_limit.csv": [("wait", "Wait limit")],
}
MOST_EXPLORED = 25


def truthfully(name):
    def read_it(columns):
        return read_with_mapping(SAMPLES / name, None, columns)

    return answered(read_it, Truth(TRUTHS[name][0]), printed=True)


@pytest.mark.parametrize("name", sorted(EXPECTED.keys() - CAUSES.keys()))
def test_each_is_read_rightly_at_once_or_by_its_own_advice(name, tmp_path):
    (shop, mapping), questions = truthfully(name)
    assert facts(shop) == TRUTHS[name][1]
    assert EXPECTED[name]["outcome"] == "ask" or not questions
    for count in ("jobs", "machines", "operations", "options"):
        assert EXPECTED[name][count] in ("", str(getattr(shop, f"num_{count}")))
    if makespan := EXPECTED[name].get("makespan"):
        assert least_makespan(shop) == int(makespan)
    if mapping:
        (tmp_path / "saved.yaml").write_text(file_text(mapping.entries()), encoding="utf-8")
        again = read(SAMPLES / name, columns=tmp_path / "saved.yaml")
        assert (again.fingerprint, facts(again)) == (shop.fingerprint, facts(shop))


def least_makespan(shop):
    """By brute force, for a shop without releases or transport."""
    rules, operations = shop.constraints, range(shop.num_operations)
    assert not rules.release
    assert not rules.transport

    def makespan(order, machines):
        ends, last = {}, {}
        for n in order:
            machine, before = machines[n], shop.predecessors[n]
            if not ends.keys() >= set(before):
                return float("inf")
            free = ends.get(last.get(machine), 0)
            if (table := rules.setups.get(machine)) and machine in last:
                a, b = (table.families.index(rules.family[each]) for each in (last[machine], n))
                free += table.times[a][b]
            start = max([free, *(ends[each] + rules.wait.get(each, 0) for each in before)])
            ends[n] = rules.downtime(machine).end_of_work(start, shop.options(n)[machine])
            last[machine] = n
        return max(ends.values())

    plans = product(permutations(operations), product(*map(shop.options, operations)))
    return shop.to_units(min(makespan(*plan) for plan in plans))


@pytest.mark.parametrize(
    ("name", "end"), [("decimal_shift", "2027-03-01 14:15"), ("working_day", "2027-03-06 11:00")]
)
def test_a_calendar_gives_the_stated_end(name, end):
    (shop, _), _ = truthfully(f"more/{name}.xlsx")
    assert shop.clock.format_moment(shop.to_ticks(least_makespan(shop)), shop.time_scale) == end


@pytest.mark.parametrize("name", CAUSES)
def test_a_refusal_has_the_true_cause(name):
    with pytest.raises(InputError) as refusal:
        read(SAMPLES / name)
    assert re.search(CAUSES[name], str(refusal.value).splitlines()[0])


def question_under(name, columns):
    try:
        read(SAMPLES / name, columns=columns)
    except UnansweredError as question:
        return question
    except InputError:
        pass
    return None


@pytest.mark.parametrize("name", sorted(EXPECTED))
def test_no_option_goes_round_contradicts_itself_or_inverts_a_meaning(name):
    questions = [*filter(None, [question_under(name, None)])]
    for question in questions:  # It grows by those that follow.
        for option, meaning in offered(question).items():
            entries = entries_of(option)
            used = {title for kind in KINDS for title in entries.get(kind, [])}
            for column in (column for role in ROLES for column in entries.get(role, [])):
                used |= {column, column.rpartition("!")[0]}
            assert not used & set(entries.get("ignore", [])), option
            for key, value in INVERTED.get(name, []):
                assert value not in [each.rpartition("!")[2] for each in entries.get(key, [])]
            assert len(meaning) < 300
            if following := question_under(name, entries):
                assert following.question != question.question, option
                questions += [following] * (len(questions) < MOST_EXPLORED)


def test_hidden_rows_and_columns_are_named(recwarn):
    truthfully("more/hidden_rows.xlsx")
    said = " ".join(str(each.message) for each in recwarn if "hidden" in str(each.message))
    assert re.search(r"rows? \d", said)
    assert "column" in said


def test_rounding_is_said_but_noise_is_not(recwarn):
    read(SAMPLES / "float_noise.xlsx")
    assert not recwarn
    read(SAMPLES / "a_third.xlsx")
    assert "rounded 0.333333333333 to 0.3333" in str(recwarn[0].message)


def test_zipped_benchmarks_are_read_unaided(shared_dir):
    paths = sorted((shared_dir / "more-instances").glob("*.zip"))
    assert [read(path).num_operations for path in paths] == [10**n for n in (4, 5, 4, 5, 4)]
