"""Other programs' JSON, pairs in Python, and the data of modelling languages."""

import json
import random

import pytest

from htga_ray.errors import InputError, InputWarning
from htga_ray.files.formats.json_file import read_json
from htga_ray.files.formats.other_files import refuse_modelling_data
from htga_ray.problem.instance import Instance
from tests.files.layouts import parsed, routes

JOBS = [[{"0": 4, "1": 6}, {"1": 3}], [{"0": 5}]]


def loaded(document):
    return parsed(json.dumps(document))


def spelled(operation):
    return [[operation(options) for options in job] for job in JOBS]


def objects(machine, duration):
    return lambda on: [{machine: int(key), duration: time} for key, time in on.items()]


@pytest.mark.parametrize(
    "document",
    [
        JOBS,
        {"J1": JOBS[0], "J2": JOBS[1]},
        {"jobs": {"A": {"O2": JOBS[0][1], "O1": JOBS[0][0]}, "B": {"O1": JOBS[1][0]}}},
        {"n_jobs": 2, "numMachines": 2, "Jobs": spelled(objects("machineId", "processing_time"))},
        {"machines": [0, 1], "jobs": spelled(objects("m", "p"))},
        spelled(lambda on: {"id": 1, "alternatives": objects("resource", "time")(on)}),
        spelled(lambda on: {"machines": objects("id", "duration")(on)}),
        spelled(lambda on: {"processing_times": on}),
        [[{"job_id": 1, "task_id": n, "modes": on} for n, on in enumerate(job)] for job in JOBS],
        spelled(lambda on: {"eligible_machines": list(on), "processing_times": on}),
        spelled(lambda on: {"machines": list(map(int, on)), "durations": list(on.values())}),
        spelled(lambda on: list(on.items())),
        {"machines": 2, "jobs": spelled(lambda on: [[t, int(m)] for m, t in on.items()])},
        {"jobs": [{"job_id": n, "operations": job} for n, job in enumerate(JOBS)]},
        [
            {
                "name": "A",
                "tasks": [{"seq": 20, "machine": 1, "time": 3}, {"seq": 3, "options": JOBS[0][0]}],
            },
            {"name": "B", "tasks": JOBS[1]},
        ],
        {"duration_matrix": [[[4, 6], 3], [5]], "machines_matrix": [[[0, 1], 1], [0]]},
    ],
)
def test_nested_jobs_survive_their_spellings(document):
    assert list(routes(loaded(document)).values()) == JOBS


def test_names_and_the_values_of_jobs_are_kept_and_notes_are_named():
    cut = {"name": "Cut", "machine": 7, "duration": 1.5}
    job = {"name": "Hub", "dueDate": 9, "release_time": 2, "weight": 3, "operations": [cut]}
    machines = [{"id": 7, "name": "Saw"}, {"id": 8, "name": "Mill"}]
    with pytest.warns(InputWarning, match="keys not used: 'author', 'metadata'"):
        instance = loaded(
            {"author": "A", "metadata": {"a": 1}, "machines": machines, "jobs": [job]}
        )
    found = instance.constraints
    assert routes(instance) == {"Hub": [{"Saw": 1.5}]}
    assert (instance.machine_labels, instance.operation_labels) == (("Saw", "Mill"), ("Cut",))
    assert (found.due, found.release, found.weight) == ({0: 90}, {0: 20}, {0: 3})


STEP = {"machine": 0, "duration": 3}


@pytest.mark.parametrize(
    ("document", "message"),
    [
        ({"jobs": JOBS, "setup_times": [[1]]}, "key 'setup_times'"),
        ({"jobs": [{"priority": 2, "operations": [STEP]}]}, "entry 1 of the jobs.*'priority'"),
        ([[STEP | {"lag": 2}]], "job 1 operation 1.*'lag'"),
        ([[STEP | {"predecessor": "Cut"}]], "'predecessor'"),
        ([[[STEP | {"cost": "2"}]]], "'cost'"),
        ([[STEP | {"resource": "Ann"}]], "'machine' and 'resource'"),
        ([[{"M1": 3, "setup": 1}]], "'setup'"),
        ([[{"M1": 3, "start": 1}]], "'start'"),
        ([[STEP | {"predecessor_ids": "Cut"}]], "'predecessor_ids'"),
        ([[STEP | {"n_jobs": 2}]], "'n_jobs'"),
        ([[{"where": 1, "span": 3}, {"where": 2, "span": 4}]], "machines or fields"),
        ([[{"machines": [1, 2]}]], "a machine and a duration"),
        ([[{"M1": 3, "M2": 0}]], "0 may mean"),
        ([[STEP | {"id": 2}, STEP | {"id": 1}]], "order of their numbers"),
        ([[{"machine": 0, "hours": 1}, {"machine": 0, "minutes": 5}]], "mix the units"),
        ([[[STEP, STEP]]], "twice"),
        ([[STEP], []], "job 2 needs"),
        ([[[]]], "job 1 operation 1"),
        ({"machines": 1, "jobs": JOBS}, "do not fit the 1"),
        ({"machines": ["A", "B", "C"], "jobs": [[{"1": 5}]]}, "from 0 or from 1"),
        ({"num_jobs": 3, "jobs": JOBS}, "2 jobs are listed"),
        ({"durations": [[1, 2]], "machines": [[0]]}, "job 1.*one length"),
        ([[[0, 3], [1, 2]]], "json-machine-duration or json-duration-machine"),
        ({"format": "shop", "machines": [], "jobs": [{"operations": [STEP]}]}, "lacks 'name'"),
        ({"jobs": [{"name": "A", "operations": [{"on": {"Saw": 1}}]}]}, "lacks 'machines'"),
    ],
)
def test_what_may_change_the_problem_is_refused(document, message):
    with pytest.raises(InputError, match=message):
        loaded(document)


@pytest.mark.parametrize("order", ["machine-duration", "duration-machine"])
def test_pairs_give_their_shop_or_advice_that_does(order):
    rng, outcomes = random.Random(3), set()
    for _ in range(200):
        names = rng.choice([[0, 1, 2], ["Saw", "Mill", "Bay"]])
        times, declared = rng.choice([[1, 2], [1, 2, 30], [1, 2.5]]), rng.choice([None, names])
        jobs = [
            [{m: rng.choice(times) for m in rng.sample(names, rng.randint(1, 2))} for _ in "ab"]
            for _ in range(rng.randint(1, 3))
        ]
        step = 1 if order == "machine-duration" else -1
        pairs = [[[pair[::step] for pair in on.items()] for on in job] for job in jobs]
        pairs = [[each[0] if len(each) == 1 else each for each in job] for job in pairs]
        text = json.dumps({"machines": declared, "jobs": pairs})
        try:
            instances = [parsed(text), Instance.from_lists(pairs, machines=declared)]
            outcomes.add("read")
        except InputError as error:
            outcomes.add(str(error).partition("; ")[2])
            with pytest.raises(InputError, match=f"pairs='{order}'"):
                Instance.from_lists(pairs, machines=declared)
            instances = [
                read_json(text, "shop", format=f"json-{order}"),
                Instance.from_lists(pairs, machines=declared, pairs=order),
            ]
        assert [*map(routes, instances)] == [routes(Instance.from_lists(jobs))] * 2
    assert outcomes == {"read", "set the format to json-machine-duration or json-duration-machine"}


@pytest.mark.filterwarnings("ignore::htga_ray.errors.InputWarning")
def test_any_mix_of_known_keys_gives_an_instance_or_an_input_error():
    rng, read = random.Random(4), 0
    keys = [
        "jobs",
        "machines",
        "operations",
        "options",
        "machine",
        "duration",
        "id",
        "name",
        "seq",
        "due",
        "M1",
        "O1",
        "n_jobs",
    ]

    def mangled(value):
        if rng.random() < 0.04:
            return rng.choice([None, True, -1, 2, 0.5, "", "x", [], {}, [1], [[]], STEP, [STEP]])
        if isinstance(value, list):
            return list(map(mangled, value))
        if not isinstance(value, dict):
            return value
        more = {rng.choice(keys): mangled(rng.choice([1, [1], STEP]))} if rng.random() < 0.1 else {}
        return {key: mangled(each) for key, each in value.items()} | more

    steps = [STEP, {"options": [STEP]}, {"0": 1}, [[0, 7]], {"machines": [0], "durations": [1]}]
    seeds = [
        {"machines": [{"id": 0}], "jobs": [{"id": 1, "operations": steps}]},
        {"machines_matrix": [[0, [1]]], "duration_matrix": [[1, 2]], "due_dates": [3]},
    ]
    for _ in range(1500):
        try:
            read += loaded(mangled(rng.choice(seeds))).num_operations > 0
        except InputError:
            continue
    assert read > 200


@pytest.mark.parametrize(
    ("content", "name"),
    [
        ("% ft06\nn = 2;\nd = [| 1, 2\n | 3, 4 |];\n", r"line 2: this is MiniZinc data \(.dzn\),"),
        ("n_jobs = 2;\njob_ops = [1..2, 3..3];\n", "is MiniZinc"),
        (
            "/* a\n b */\nnbJobs = 1;\nOps = [[<0,3>, <1,2>]];\n",
            r"line 3: this is OPL data \(.dat\),",
        ),
        ("Params = <2, 2>;\nOps = {\n<1,1,0>\n};\n", "is OPL"),
        ("n = 2;\nd = [1, 2];\n", "MiniZinc .* or OPL"),
    ],
)
def test_the_data_of_modelling_languages_is_refused_by_name(content, name):
    with pytest.raises(InputError, match=name):
        refuse_modelling_data(content)


@pytest.mark.parametrize("title", ["unit = min;;;", "jobs = 2", "# n = [2];"])
def test_a_title_with_an_equals_sign_is_no_such_data(title):
    assert refuse_modelling_data(f"{title}\njob;op;M1;M2\nA;1;2;3\n") is None
