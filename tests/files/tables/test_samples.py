"""Small files after kinds that people really use. samples/README.md explains their outcomes."""

import csv
from pathlib import Path

import pytest

from htga_ray import InputError, read
from htga_ray.files.source import read_with_mapping
from htga_ray.files.tables.entries import file_text
from tests.files.advice import offered
from tests.files.layouts import routes

pytestmark = pytest.mark.filterwarnings("ignore::htga_ray.errors.InputWarning")

SAMPLES = Path(__file__).parents[1] / "samples"
with (SAMPLES / "expected.csv").open(encoding="utf-8") as file:
    EXPECTED = {row["file"]: row for row in csv.DictReader(file)}

# Of each refusal, the words by which someone who knows the file would pick an option.
ANSWERS = {
    "erp_export_pt.csv": "it is 'Capacidade Alocada' / 'Cadência (h)' can be ignored",
    "flow_shop.csv": "a job's steps go from left to right",
    "gbk_names.csv": "车床",
    "machine_range.csv": "any one of 'M1', 'M2', 'M3'",
    "no_operation_column.csv": "the rows of a job are its steps",
    "pairs_in_a_row.txt": "from left to right",
    "placeholder_1000.csv": "the machine cannot run it",
    "step_and_minutes.csv": "it is 'SIRA'",
    "steps_out_of_order.csv": "'Rank' orders the steps",
}
NUMBERED = [{"2": 14}, {"1": 9}]
FIRST_JOBS = {
    "a_third.xlsx": [{"Saw": 0.3333, "Lathe": 6}, {"Saw": 3, "Lathe": 4}],
    "calc.ods": [{"Saw": 4}, {"Drill": 5}],
    "clock_durations.xlsx": [{"Saw": 90, "Lathe": 45}, {"Saw": 10}],
    "commented_matrices.txt": [{"1": 15}, {"2": 13}, {"0": 18}],
    "downtime_and_release.csv": [{"M1": 4}],
    "due_dates_after_matrices.txt": [{"2": 14}, {"1": 9}, {"3": 17}],
    "erp_export_pt.csv": [{"CORTE1": 1.5}],
    "float_noise.xlsx": [{"Saw": 0.1, "Lathe": 6}, {"Saw": 3, "Lathe": 4}],
    "flow_shop.csv": [{"Cutting": 3}, {"Welding": 5}, {"Painting": 2}],
    "full_width_digits.csv": [{"Saw": 1.5}, {"Drill": 5}],
    "gbk_names.csv": [{"车床": 4}, {"铣床": 5}],
    "long_unknown_headers.csv": NUMBERED,
    "long_unknown_headers_pt.csv": NUMBERED,
    "long_unknown_headers_zh.csv": NUMBERED,
    "machine_lists.csv": [{"Lathe": 4, "Mill": 4}, {"Paint": 5}],
    "machine_range.csv": [{"M1": 4, "M2": 4, "M3": 4}, {"M2": 5}],
    "nested_jobs.json": [{"0": 4, "1": 6}, {"1": 3}],
    "no_operation_column.csv": [{"Saw": 5}, {"Drill": 3}],
    "old_excel.xls": [{"Saw": 4}, {"Drill": 5}],
    "padded_matrices.txt": [{"2": 21}, {"3": 14}],
    "pairs_in_a_row.txt": [{"1": 6}, {"0": 4}],
    "placeholder_1000.csv": [{"M1": 240}, {"M2": 180, "M3": 210}],
    "routing_id.csv": [{"Saw": 5}, {"Drill": 7}],
    "setup_column_pt.csv": [{"Torno": 19, "Fresa": 21}, {"Torno": 13, "Fresa": 16}],
    "setup_column_zh.csv": [{"M1": 44}, {"M2": 29}],
    "side_table.xlsx": [{"M1": 4}, {"M2": 5}],
    "step_and_minutes.csv": [{"Kesim": 4}, {"Büküm": 7}, {"Boya": 2}],
    "steps_out_of_order.csv": [{"Saw": 2}, {"Bay": 5}, {"Booth": 4}],
    "task_runtime.csv": [{"2": 12}, {"3": 7}],
    "transport_sheet.xlsx": [{"M1": 6}, {"M2": 4}],
    "two_matrices.xlsx": [{"2": 12}, {"1": 7}, {"3": 9}],
    "uncalculated_formulas.xlsx": [{"Saw": 30, "Lathe": 60}, {"Saw": 3, "Lathe": 40}],
    "uneven_routes.txt": [{"1": 13}, {"4": 16}],
    "units_row.xlsx": [{"Saw": 4}, {"Drill": 5}],
}


def answer(name):
    if name not in ANSWERS:
        return None
    assert EXPECTED[name]["outcome"] == "ask"
    option = None
    for words in ANSWERS[name].split(" / "):
        with pytest.raises(InputError) as refusal:
            read(SAMPLES / name, columns=option)
        (option,) = (o for o, meaning in offered(refusal.value).items() if words in meaning)
    return option


@pytest.mark.parametrize("name", sorted(EXPECTED.keys() - {"minizinc.dzn"}))
def test_each_is_read_rightly_at_once_or_by_its_own_advice(name, tmp_path):
    shop, mapping = read_with_mapping(SAMPLES / name, None, answer(name))
    for count in ("jobs", "machines", "operations", "options"):
        assert EXPECTED[name][count] in ("", str(getattr(shop, f"num_{count}")))
    assert next(iter(routes(shop).values())) == FIRST_JOBS[name]
    if mapping:
        (tmp_path / "saved.yaml").write_text(file_text(mapping.entries()), encoding="utf-8")
        assert read(SAMPLES / name, columns=tmp_path / "saved.yaml").fingerprint == shop.fingerprint


def test_minizinc_is_refused_by_name():
    with pytest.raises(InputError, match="MiniZinc"):
        read(SAMPLES / "minizinc.dzn")


def test_what_is_not_a_duration_applies_too():
    rules = read(SAMPLES / "downtime_and_release.csv").constraints
    assert (rules.release, list(rules.down[0]), len(rules.down)) == ({0: 20}, [(2, 6)], 1)
    assert read(SAMPLES / "transport_sheet.xlsx").constraints.transport == {(0, 1): 9, (1, 0): 9}
    assert read(SAMPLES / "due_dates_after_matrices.txt").constraints.due == {0: 60, 1: 45}


def test_rounding_is_said_but_noise_is_not(recwarn):
    read(SAMPLES / "float_noise.xlsx")
    assert not recwarn
    read(SAMPLES / "a_third.xlsx")
    assert "rounded 0.333333333333 to 0.3333" in str(recwarn[0].message)


def test_zipped_benchmarks_are_read_unaided(shared_dir):
    paths = sorted((shared_dir / "more-instances").glob("*.zip"))
    assert [read(path).num_operations for path in paths] == [10**n for n in (4, 5, 4, 5, 4)]
