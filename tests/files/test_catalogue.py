"""The benchmarks' table, and how files are found and recognised."""

import csv
import hashlib
import os
import zipfile
from dataclasses import replace
from itertools import product
from pathlib import Path

import pytest

from experiments.quality import names_in
from htga_ray.errors import InputError
from htga_ray.files import catalogue
from htga_ray.files.download import local_file
from htga_ray.files.formats.standard import standard_text
from htga_ray.files.shop_writer import write_shop
from htga_ray.files.source import read
from htga_ray.problem.bounds import lower_bound
from htga_ray.studies.inputs import instances_named

pytestmark = pytest.mark.filterwarnings("ignore::htga_ray.errors.InputWarning")

WITHOUT_LOWER_BOUND = [
    *("workers_behnke21", "workers_behnke42", "workers_dppaulli14", "workers_dppaulli18"),
    *(f"workers_hurinkvdata{number}" for number in range(39, 43)),
]


def rows_of(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def test_the_catalogue_lists_the_1116_by_family():
    assert sum(map(len, catalogue.families().values())) == len(catalogue.entries()) == 1116
    assert catalogue.families()["kacem"] == ["kacem1", "kacem2", "kacem3", "kacem4"]
    assert [catalogue.find(name).name for name in ("MK1", "Ta1")] == ["mk01", "ta01"]


def test_bounds_are_in_order_and_have_a_dated_source():
    for entry in catalogue.entries().values():
        if entry.source:
            assert 0 <= entry.lower_bound <= entry.upper_bound, entry.name
            assert bool(entry.lower_bound) == (entry.name not in WITHOUT_LOWER_BOUND), entry.name
            assert "2026" in entry.source.date
        else:
            assert (entry.family, entry.lower_bound, entry.upper_bound) == ("birgin", 0, 0)


def test_the_bounds_are_those_of_the_latest_list(shared_dir):
    listed = {}
    for folder, file in product(("instances", "more-instances"), ("catalogue", "bounds-november")):
        for row in rows_of(shared_dir / folder / f"{file}.csv"):
            listed.setdefault(row["name"], {}).update(row, is_newer="november" in file)
    for row in rows_of(shared_dir / "richer-shops/workers/catalogue.csv"):
        listed[f"workers_{row['name'].lower()}"] = row | {"is_newer": False}
    for name, entry in catalogue.entries().items():
        row = listed[name]
        bounds = int(row["lower_bound"] or 0), int(row["upper_bound"] or 0)
        assert (entry.lower_bound, entry.upper_bound) == bounds, name
        assert (entry.path, entry.sha256) == (row["path"], row["sha256"])
        assert bool(entry.source and "November" in entry.source.date) == row["is_newer"], name


@pytest.mark.parametrize("family", catalogue.families())
def test_benchmarks_match_the_catalogue_and_bound_our_bound(family, benchmark_file):
    entries = [catalogue.entries()[name] for name in catalogue.families()[family]]
    entries = [e for e in entries if e.operations and e.operations <= 10_000 and local_file(e)]
    if not entries:
        pytest.skip(f"no file of {family} is on disk")
    # The classic ones are small enough to read them all.
    for entry in entries if entries[0].format == "standard" else entries[:: len(entries) - 1 or 1]:
        instance = read(entry.name)
        sizes = instance.num_jobs, instance.num_machines, instance.num_operations
        assert sizes == (entry.jobs, entry.machines, entry.operations), entry.name
        assert lower_bound(instance) <= catalogue.best_known(instance) == entry.upper_bound


@pytest.mark.parametrize("name", ["mk01", "mt10c1"])
def test_a_file_gets_no_published_bound_from_its_name(tmp_path, monkeypatch, name):
    (tmp_path / f"{name}.txt").write_text("1 3\n1 1 1 5\n")
    monkeypatch.setenv("HTGA_DATA_DIR", str(tmp_path))
    assert catalogue.best_known(read(name)) is None


@pytest.mark.parametrize(("name", "best"), [("mk13", 383), ("ta01", 1231), ("naderi194", 1009)])
def test_a_benchmark_keeps_its_bound_in_another_layout(benchmark_file, tmp_path, name, best):
    (tmp_path / "mine.fjs").write_text(standard_text(read(benchmark_file(name))))
    assert catalogue.best_known(read(tmp_path / "mine.fjs")) == best


def test_a_precedence_graph_keeps_its_bound_only_with_its_arcs(benchmark_file, tmp_path):
    instance = read(benchmark_file("dafjs01"))
    write_shop(instance, tmp_path / "mine.json")
    assert catalogue.best_known(read(tmp_path / "mine.json")) == 257
    chains = replace(instance, constraints=replace(instance.constraints, after={}))
    assert catalogue.best_known(chains) is None


@pytest.mark.parametrize(("name", "best"), [("dafjs02", 289), ("dafjs09", None)])
def test_published_bytes_are_read_in_their_known_layout(tmp_path, monkeypatch, name, best):
    content = b"3 1 2\n1 2\n1 1 5\n1 2 6\n1 1 7\n"  # Its operations may count from 0 or 1.
    (tmp_path / "mine").write_bytes(content)
    with pytest.raises(InputError):
        read(tmp_path / "mine")
    entry = replace(catalogue.find(name), sha256=hashlib.sha256(content).hexdigest())
    monkeypatch.setattr(catalogue, "entries", lambda: {name: entry})
    instance = read(tmp_path / "mine")
    assert (catalogue.identify(instance), catalogue.best_known(instance)) == (entry, best)


def test_data_folders_are_tried_in_order_for_text_or_zip(tmp_path, monkeypatch):
    first, second = tmp_path / "first", tmp_path / "second"
    first.mkdir()
    second.mkdir()
    with zipfile.ZipFile(first / "ta01.zip", "w") as archive:
        archive.writestr("inside", "1 1\n0 5\n")
    for path in (second / "ta01.txt", second / "ta02.txt", tmp_path / "ta02.txt"):
        path.write_text(f"1 1\n0 {6 if path.parent == second else 7}\n")
    monkeypatch.chdir(tmp_path)  # An empty item does not mean this folder.
    monkeypatch.setenv("HTGA_DATA_DIR", os.pathsep.join(["", "missing", str(first), str(second)]))
    assert [read(name).option_duration[0] for name in ("ta01", "ta02")] == [5, 6]
    monkeypatch.setenv("HTGA_DATA_DIR", str(second.rename(tmp_path / f"a{os.pathsep}b")))
    assert read("ta01").option_duration[0] == 6


def test_the_competitions_shops_have_their_best_known_values(shared_dir, benchmark_file):
    rows = rows_of(shared_dir / "richer-shops/reference.csv")
    rows = [row for row in rows if row["file"].startswith("workers/")]
    names = [f"workers_{Path(row['file']).stem.lower()}" for row in rows]
    assert names_in("competition") == names
    for name, row in zip(names, rows, strict=True):
        assert benchmark_file(name).stem == Path(row["file"]).stem
        assert catalogue.best_known(read(name)) == int(row["upper"]), name
        assert (catalogue.find(name).source.name == "xuqqqqq") == ("xuqqqqq" in row["source"])


def test_a_shop_with_workers_is_not_taken_for_the_plain_one_of_its_name(tmp_path, monkeypatch):
    assert [catalogue.find(name).family for name in ("Kacem3", "workers_Kacem3")] == [
        *("kacem", "workers")
    ]
    assert instances_named("kacem*") == catalogue.families()["kacem"]
    monkeypatch.setenv("HTGA_DATA_DIR", str(tmp_path))
    monkeypatch.setenv("HTGA_CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "Kacem3.fjs").write_text("1 3\n1 1 1 5\n")
    assert local_file(catalogue.find("workers_kacem3")) is None
    write_shop(read(tmp_path / "Kacem3.fjs"), tmp_path / "Kacem3.json")
    with pytest.raises(InputError, match="holds another shop than workers_kacem3"):
        read("workers_kacem3")


def test_a_family_yields_only_to_a_folder_that_holds_a_shop(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert {catalogue.find(name).family[:6] for name in instances_named("la*")} == {"hurink"}
    (tmp_path / "large").mkdir()
    (tmp_path / "large/table.csv").write_text("name,bound\nbel00,766329\n")
    assert instances_named("large") == catalogue.families()["large"]
    (tmp_path / "large/table.csv").write_text("job,operation,Saw,Mill\nAxle,1,1,2\nHub,1,4,\n")
    assert instances_named("large") == ["large"]
