"""Uneven OR-Library files, matrices, flow shops and Naderi's layout."""

import csv
import random
import re

import pytest

from htga_ray import read
from htga_ray.errors import InputError, InputWarning
from htga_ray.files.formats.standard import standard_text
from htga_ray.problem.instance import Instance
from tests.files.layouts import parsed, routes, spaced

TIMES, MACHINES = "15 13\n16 14\n", "1 2\n2 1\n"
JOBS = {"1": [{"1": 15}, {"2": 13}], "2": [{"2": 16}, {"1": 14}]}
UNEVEN = {"1": [{"1": 13}, {"3": 16}, {"1": 5}], "2": [{"2": 12}], "3": [{"3": 7}, {"1": 14}]}
quiet = pytest.mark.filterwarnings("ignore::htga_ray.errors.InputWarning")


@pytest.mark.parametrize(
    "body",
    [
        "1 13 3 16 1 5\n2 12\n3 7 1 14\n",
        "1 13 3 16 1 5 -1\n2 12 -1\n3 7 1 14 -1\n",
        "1 13 3 16 1 5 -1 -1\n2 12 -1 -1\n3 7 1 14 -1 -1\n",
        "1 13 3 16 1 5\n2 12 -1 -1 -1 -1\n3 7 1 14 -1 -1\n",
        "13 16 5\n12\n7 14\n1 3 1\n2\n3 1\n",
        "1 3 1\n2 0 0\n3 1 0\n13 16 5\n12 0 0\n7 14 0\n",
        "13 16 5\n12 -1 -1\n7 14 -1\n1 3 1\n2 0 0\n3 1 0\n",
        "13 16 5\n12 0 0\n7 14 0\n1 3 1\n2 -1 -1\n3 1 -1\n",
    ],
)
def test_jobs_may_skip_and_revisit_machines(body):
    assert routes(parsed("3 3\n" + body)) == UNEVEN


@pytest.mark.parametrize(
    ("times", "machines"),
    [
        ("Processing times:", "Routes of jobs:"),
        ("# Durations", "# Machine order"),
        ("// processing time on each machine", "// machine sequence of each job"),
        ("[PROCESSING_TIMES]", "[MACHINES]"),
        ("Tiempos", "Máquinas"),
        ("# 1 job, 2 machines", "% routing\n% machines start at 1"),
        ("# times\n# in the order of the operations", "# machines"),
    ],
)
def test_captions_and_comments_say_which_matrix_is_which(times, machines):
    parts = [f"{times}\n2 1\n", f"{machines}\n1 2\n"]
    for body in (parts, parts[::-1]):
        assert routes(parsed("1 2\n" + "".join(body))) == {"1": [{"1": 2}, {"2": 1}]}


def test_a_last_operation_of_no_time_on_machine_0_completes_a_tour():
    assert routes(parsed("2 2\n5 0\n6 7\n1 0\n0 1\n"))["1"] == [{"1": 5}, {"0": 0}]


def test_zeros_taken_for_padding_beside_a_machine_0_are_named():
    with pytest.warns(InputWarning, match="line 4.*padding"):
        assert parsed("2 3\n5 0 0\n6 7 8\n1 0 0\n0 1 2\n").num_operations == 4


def test_captioned_values_of_jobs_are_read():
    extras = "Due dates:\n60\n45\n# release times\n0 2.5\nWeights: 1 3\n"
    instance = parsed(f"2 2\n{TIMES}{MACHINES}{extras}")
    found = instance.constraints
    assert routes(instance) == JOBS
    assert (found.due, found.release, found.weight) == ({0: 600, 1: 450}, {1: 25}, {1: 3})


def test_a_flow_shop_has_a_row_for_each_machine():
    content = (
        "number of jobs, number of machines, initial seed, upper bound and lower bound :\n"
        "  3 2 873654221 20 18\nprocessing times :\n 5 6 7\n 1 2 3\n"
    )
    with pytest.warns(InputWarning, match="overtake"):
        assert routes(parsed(content))["3"] == [{"1": 7}, {"2": 3}]
    with pytest.raises(InputError, match=r"line 6.*one instance"):
        parsed(content * 2)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (f"2 2\n{TIMES}{MACHINES}60 45\n", "line 6.*need a caption"),
        (f"2 2\n{TIMES}{MACHINES}Colours\n1 2\n", "line 6.*section 'Colours'"),
        (f"2 2\nTimes\n{TIMES}{MACHINES}Due dates\n60\n", "'Due dates' has 1 numbers for 2 jobs"),
        (f"2 2\n# Setup times\n{TIMES}{MACHINES}", "section 'Setup times'"),
        (f"2 2\nMachines\n{TIMES}Times\n{MACHINES}", "line 3.*machine 15"),
        (f"2 2\nTimes\n{TIMES}Times\n{MACHINES}", "second matrix of times"),
        (f"2 2\n{TIMES}1 2\n2\n", "line 5.*2 durations, but 1 machines"),
        (f"2 2\nTimes\n{TIMES}", "1 of 2 matrices.*set the format to flowshop"),
        (f"2 2\n{MACHINES}", "set the format to orlib"),
        ("2 2\n2 1\n1 2\n1 2\n2 1\n", "taillard-machines-first.*to taillard;"),
        ("2 3\n1 1 2 3\n2 1 2 3\n", "run out in job 2.*set the format to orlib"),
        ("3 2\n0 5 1 6\n1 7 0 8\n0 9\n", "line 4.*cut short.*orlib"),
        ("2 3\n0 5 0 6 -1 -1\n1 7\n", "line 3.*cut short"),
        ("5 2\n0 5 0 6\n" + "1 7 0 8\n" * 4, "line 2.*only this job"),
        ("3 3\n1 5 0 0\n1 7 2 8\n2 9 1 4\n", "line 2.*padding"),
        ("2\n2\n1 2\n5 0\n0 6\n", "line 5.*3 operations, but 2 rows"),
        ("1\n2\n2\n5 0\n0 0\n", "line 5.*no machine"),
        ("1\n2\n2\n5 0\n6\n", "line 5.*1 durations for 2 machines"),
        ("2 3\n1 1\n5 0 0\n0 6 7\n", "set the format to naderi"),
    ],
)
def test_damage_and_doubt_are_refused(content, message):
    with pytest.raises(InputError, match=message):
        parsed(content)


def random_jobs(rng, flexibility):
    machines, first, longest = rng.randint(2, 6), rng.randint(0, 1), rng.choice([5, 99])
    labels = range(first, first + machines) if flexibility == 1 else range(1, machines + 1)
    return machines, [
        [
            {
                str(machine): rng.randint(1, longest)
                for machine in rng.sample(labels, rng.randint(1, flexibility))
            }
            for _ in range(rng.randint(1, 5))
        ]
        for _ in range(rng.randint(2, 6))
    ]


def written(layout, machines, jobs, rng):
    if layout == "naderi":
        rows = [[on.get(str(m + 1), 0) for m in range(machines)] for job in jobs for on in job]
        return spaced([[len(jobs)], [machines], map(len, jobs), *rows])
    pairs = [[next(iter(on.items())) for on in job] for job in jobs]
    if layout == "orlib":
        end = [-1] * rng.randint(0, 2)
        rows = [[word for pair in job for word in pair] + end for job in pairs]
    else:
        padding, width = rng.choice([[], [0], [-1]]), max(map(len, jobs))
        rows = [
            [pair[side] for pair in job] + padding * (width - len(job))
            for side in ((1, 0) if layout == "taillard" else (0, 1))
            for job in pairs
        ]
    return spaced([[len(jobs), machines], *rows])


@quiet
@pytest.mark.parametrize("layout", ["orlib", "taillard", "taillard-machines-first", "naderi"])
def test_a_layout_gives_its_shop_or_advice_that_does(layout):
    rng, unaided = random.Random(1), 0
    for _ in range(300):
        machines, jobs = random_jobs(rng, 2 if layout == "naderi" else 1)
        content = written(layout, machines, jobs, rng)
        try:
            instance = parsed(content)
            unaided += 1
        except InputError as error:
            advice = re.findall(r"(?:format to|or) ([\w-]+)", str(error))
            instance = parsed(content, layout) if layout in advice else pytest.fail(content)
        assert list(routes(instance).values()) == jobs, content
    assert unaided > 220


def test_a_standard_file_cut_short_passes_as_no_other_layout():
    rng = random.Random(2)
    for _ in range(20):
        machines, jobs = random_jobs(rng, 2)
        text = standard_text(Instance.from_lists(jobs, machines=range(1, machines + 1)))
        text = re.sub(r" \S+\n", "\n", text, count=1)
        text = text.replace("  ", rng.choice([" ", "\n"]))
        for gap in list(re.finditer(r"\s+", text.strip()))[2:]:
            with pytest.raises(InputError):
                parsed(text[: gap.start()])


@quiet
def test_published_files_read_unaided(shared_dir):
    folder = shared_dir / "more-instances"
    with (folder / "catalogue.csv").open() as file:
        family_of = {row["name"]: row["family"] for row in csv.DictReader(file)}
    paths = sorted(folder.glob("*.txt"))
    assert {family_of[path.stem] for path in paths} == set(family_of.values())
    for path in paths:
        instance, numbers = read(path), [*map(int, re.sub("#.*", "", path.read_text()).split())]
        jobs, machines, *rest = numbers
        if family_of[path.stem] == "birgin":
            assert [instance.num_operations, instance.num_machines] == numbers[:3:2]
            continue
        is_naderi = family_of[path.stem] == "naderi"
        times = [time for time in rest[jobs:] if time] if is_naderi else rest[1::2]
        operations = sum(rest[:jobs]) if is_naderi else len(times)
        sizes = (instance.num_jobs, instance.num_machines, instance.num_operations)
        assert sizes == (jobs, machines, operations), path.name
        assert instance.option_duration.tolist() == times, path.name


@pytest.mark.parametrize(
    "name",
    [
        *("uneven_routes.txt", "padded_matrices.txt", "commented_matrices.txt"),
        *("due_dates_after_matrices.txt", "nested_jobs.json"),
    ],
)
def test_samples_have_their_known_sizes(shared_dir, name):
    with (shared_dir / "samples/tables/expected.csv").open() as file:
        row = next(row for row in csv.DictReader(file) if row["file"] == name)
    instance = read(shared_dir / "samples/tables" / name)
    for kind in ("jobs", "machines", "operations", "options"):
        assert getattr(instance, f"num_{kind}") == int(row[kind])
