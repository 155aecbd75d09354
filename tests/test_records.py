"""Each kept record is a valid schedule that beats the catalogue's upper bound."""

import json
import re
import runpy
from dataclasses import replace
from itertools import islice
from pathlib import Path
from zipfile import ZipFile

import pytest

from experiments import record_book
from experiments.record_book import RECORDS, follow_catalogue, keep_if_record, records
from htga_ray.errors import InputError
from htga_ray.files import catalogue
from htga_ray.files.schedule_file import read_schedule
from htga_ray.files.source import read

WITH_WORKERS = [name for name in records() if catalogue.find(name).family == "workers"]


def test_every_kept_schedule_is_in_the_index():
    assert {path.stem for path in RECORDS.glob("*.csv")} == set(records()) != set()


def test_every_record_stands_and_the_readme_counts_them():
    for name, record in records().items():
        entry = catalogue.entries()[name]
        assert entry.lower_bound <= record["makespan"] < entry.upper_bound, name
        assert record["listed_upper_bound"] == entry.upper_bound, name
        assert re.fullmatch(r"\d+\.\d+\.\d+.*", record["version"]), name
    readme = (Path(__file__).parents[1] / "README.md").read_text()
    counts = re.findall(r"\[(\d+)\s[^]]*\]\(experiments/records/?\)", readme)
    assert counts == [str(len(records()))]


@pytest.mark.parametrize("name", records())
def test_a_record_is_valid(name, benchmark_file):
    instance = read(benchmark_file(name))
    assert catalogue.identify(instance).name == name
    assert read_schedule(instance, RECORDS / f"{name}.csv").makespan == records()[name]["makespan"]


def naderi_as_standard(text):
    """Without the product's reader, so that the checker does not inherit a misreading."""
    (jobs,), (machines,), lengths, *rows = (line.split() for line in text.strip().splitlines())
    options = ([f"{m} {time}" for m, time in enumerate(row, 1) if time != "0"] for row in rows)
    operations = (" ".join([str(len(each)), *each]) for each in options)
    routes = (" ".join([length, *islice(operations, int(length))]) for length in lengths)
    return "\n".join([f"{jobs} {machines}", *routes])


def job_shop_as_standard(text):
    """Machines keep their numbers from 0, as in the schedule."""
    header, *rows = (line.split() for line in text.strip().splitlines())
    options = ([f"1 {m} {time}" for m, time in zip(*[iter(row)] * 2, strict=True)] for row in rows)
    return "\n".join([" ".join(header), *(" ".join([str(len(own)), *own]) for own in options)])


def text_of(path):
    if path.suffix != ".zip":
        return path.read_text()
    with ZipFile(path) as archive:
        return archive.read(archive.namelist()[0]).decode()


@pytest.fixture(scope="module")
def checked_makespan(shared_dir):
    return runpy.run_path(str(shared_dir / "bin" / "check-schedule"))["makespan"]


@pytest.mark.parametrize("name", WITH_WORKERS)
def test_an_outside_checker_agrees_on_workers(name, shared_dir):
    checker = runpy.run_path(str(shared_dir / "bin" / "check-shop"))
    twin = shared_dir / "richer-shops/workers" / f"{Path(catalogue.find(name).path).stem}.json"
    if not twin.exists():
        pytest.skip(f"{name} is not on disk as a shop file")
    rows = checker["read_rows"](RECORDS / f"{name}.csv")
    measures = checker["measure"](json.loads(twin.read_text()), rows)
    assert measures["makespan"] == records()[name]["makespan"]


@pytest.mark.parametrize("name", [name for name in records() if name not in WITH_WORKERS])
def test_an_outside_checker_agrees(name, benchmark_file, checked_makespan, tmp_path):
    converters = {"standard": str, "naderi": naderi_as_standard}
    as_standard = converters.get(catalogue.find(name).format, job_shop_as_standard)
    (tmp_path / "shop.txt").write_text(as_standard(text_of(benchmark_file(name))))
    makespan = checked_makespan(tmp_path / "shop.txt", RECORDS / f"{name}.csv")
    assert makespan == records()[name]["makespan"]


def test_the_book_holds_only_what_beats_the_present_bound(tmp_path, monkeypatch):
    book = tmp_path / "book"
    monkeypatch.setattr(record_book, "RECORDS", book)
    (tmp_path / "shop.fjs").write_text("1 3\n1 1 1 5\n")
    entry = catalogue.find("mk01")

    def offer(makespan, bound):
        plan = tmp_path / "plan.csv"
        plan.write_text(f"job,operation,machine,start,end\n1,1,1,{makespan - 5},{makespan}\n")
        schedule = read_schedule(read(tmp_path / "shop.fjs"), plan)
        keep_if_record(replace(entry, upper_bound=bound), schedule, "command")
        return [record["makespan"] for record in records().values()]

    def lower_to(bound):
        monkeypatch.setattr(
            catalogue, "entries", lambda: {"mk01": replace(entry, upper_bound=bound)}
        )
        follow_catalogue()
        return [record["listed_upper_bound"] for record in records().values()]

    assert offer(20, bound=20) == offer(5, bound=0) == []
    assert offer(15, bound=20) == offer(16, bound=20) == offer(14, bound=13) == [15]
    assert offer(12, bound=20) == [12]
    assert lower_to(13) == [13]
    assert lower_to(12) == []
    assert [path.name for path in book.iterdir()] == ["index.json"]


def test_an_offered_schedule_is_verified_and_kept_with_its_workers(tmp_path, monkeypatch):
    monkeypatch.setattr(record_book, "RECORDS", book := tmp_path / "book")
    shop, plan = tmp_path / "shop.fjs", tmp_path / "plan.csv"
    shop.write_text("2 2 2\n1 1 1 2 1 5 2 7\n1 1 2 1 1 6\n")

    def offer(worker, end):
        rows = f"J1,1,M1,0,{end},{worker}\nJ2,1,M2,0,6,W1\n"
        plan.write_text(f"job,operation,machine,start,end,resources\n{rows}")
        record_book.offer(str(shop), str(plan), "command")

    with pytest.raises(InputError, match="none of the benchmarks"):
        offer("W2", 7)
    entry = replace(catalogue.find("workers_kacem4"), fingerprint=read(shop).fingerprint)
    monkeypatch.setattr(catalogue, "entries", lambda: {entry.name: entry})
    with pytest.raises(InputError, match="W1"):
        offer("W1", 5)
    assert records() == {}
    offer("W2", 7)
    assert records()[entry.name]["makespan"] == 7
    assert read_schedule(read(shop), book / f"{entry.name}.csv").resources.tolist() == [[1], [0]]
