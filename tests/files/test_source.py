"""Paths, the bundled files, and the published files that are kept outside the repository."""

import csv
import re
from pathlib import Path

import pytest

from htga_ray.errors import InputError
from htga_ray.files.front_file import read_front
from htga_ray.files.schedule_file import read_schedule
from htga_ray.files.sheets.text import MAX_FILE_BYTES
from htga_ray.files.shop_writer import shop_document
from htga_ray.files.source import read

pytestmark = pytest.mark.filterwarnings("ignore::htga_ray.errors.InputWarning")

EXAMPLES = Path(__file__).parents[2] / "examples"


def sizes(instance):
    return instance.num_jobs, instance.num_machines, instance.num_operations


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("example", (15, 10, 153)),
        (EXAMPLES / "workshop.csv", (5, 6, 18)),
        (EXAMPLES / "bakery.csv", (4, 6, 13)),
        (EXAMPLES / "three_jobs.fjs", (3, 3, 7)),
    ],
)
def test_the_examples_are_read(source, expected):
    assert sizes(read(source)) == expected


def test_any_path_works_and_errors_name_it(tmp_path):
    path = tmp_path / "été [a=b] 1.txt"
    path.write_text("1 3\n1 1 1 5\n")
    assert read(str(path)).name == "été [a=b] 1"
    path.write_text("1 3\n1 1 1 x\n")
    with pytest.raises(InputError) as refusal:
        read(path)
    assert str(refusal.value) == f"{path}, line 2: 'x' is not a number"


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("benke20", "Did you mean behnke20"),
        ("exmaple", "Did you mean example"),
        ("brandimarte", "family.*mk01"),
        (EXAMPLES / "workshop.cvs", r"no such file. Did you mean .*workshop\.csv"),
        (EXAMPLES.parent / "docs" / "figures", "a folder or an archive must hold"),
        ("", "neither"),
    ],
)
def test_unknown_names_get_the_nearest_valid_one(source, message):
    with pytest.raises(InputError, match=message):
        read(source)


def test_an_oversized_file_is_refused(tmp_path):
    with (tmp_path / "huge.txt").open("wb") as file:
        file.truncate(MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="limit of 64 MiB"):
        read(tmp_path / "huge.txt")


def test_real_files_have_their_expected_outcome(shared_dir):
    with (shared_dir / "samples" / "expected.csv").open(encoding="utf-8") as file:
        samples = list(csv.DictReader(file))
    assert samples
    for sample in samples:
        path = shared_dir / "samples" / sample["file"]
        if path.name == "sdst_trailing_matrix.fjs":  # The table dates from before setups.
            assert read(path).constraints.setups
        elif sample["outcome"] == "refuse":
            with pytest.raises(InputError, match=rf"{path.name}, line \d+: "):
                read(path)
        else:
            expected = tuple(int(sample[key]) for key in ("jobs", "machines", "operations"))
            assert sizes(read(path)) == expected, path.name


def test_the_samples_in_the_manual_are_read(tmp_path):
    pages = (EXAMPLES.parent / f"docs/{n}.md" for n in ("planners/workbooks", "reference/formats"))
    manual = "".join(page.read_text(encoding="utf-8") for page in pages)
    samples = re.findall(r"```(?:csv|text)\n(.*?)```", manual, re.DOTALL)
    refusal, table, numbers, schedule, front = samples

    def read_text(sample):
        (tmp_path / "shop.csv").write_text(sample, encoding="utf-8")
        return read(tmp_path / "shop.csv")

    wide = read_text(table)
    assert sizes(read_text(numbers)) == (2, 3, 3)
    with pytest.raises(InputError) as error:
        read_text("job,op,machine,time,Asetus\nA,1,M,4,3\nA,2,N,5,7\nB,1,N,2,4\nB,2,M,6,9\n")
    assert refusal.removeprefix("error: ").removesuffix("  ...\n") in str(error.value)
    (tmp_path / "schedule.csv").write_text(schedule)
    assert read_schedule(wide, tmp_path / "schedule.csv").makespan > 0
    (tmp_path / "front.csv").write_text(front)
    (tmp_path / "front").mkdir()
    for name in ("001.csv", "002.csv"):
        (tmp_path / "front" / name).touch()
    assert len(read_front(tmp_path / "front.csv")) == 2


def test_shifts_that_all_have_dates_are_a_roster(tmp_path):
    """These dates have no digit above 7, like numbers of weekdays."""
    (tmp_path / "Routing.csv").write_text("Job,Step,Machine,Duration (min)\nA,1,M,4\nA,2,N,5\n")
    (tmp_path / "Shifts.csv").write_text("Date,From,To\n2027-03-01,08:00,10:00\n")
    shop = shop_document(read(tmp_path, columns={"start": "2027-03-01 06:00"}))
    assert [[*map(list, each["down"])] for each in shop["machines"]] == [[[0, 120]]] * 2
