"""Files that hold no shop, or several, are told so."""

import json

import pytest

from htga_ray.errors import InputError, InputWarning
from tests.files.layouts import parsed, spaced

STANDARD = "2 3 1.3\n2 2 1 3 2 5 1 3 4\n1 1 2 6\n"
RULE = " " + "+" * 29 + "\n"
TAILLARD = (
    "Nb of jobs, Nb of Machines, Time seed, Machine seed, Upper bound, Lower bound\n"
    " 2 3 840612802 398197754 131 100\nTimes\n 94 66 10\n 74 31 88\nMachines\n 1 3 2\n 2 1 3\n"
)
SMALL_CAPTIONS = (
    "number of jobs, number of machines, time seed, machine seed, upper bound, lower bound :\n"
    " 2 2 116651039 164000672 93 86\nprocessing times :\n 34 2\n 15 89\nmachines :\n 2 1\n 1 2\n"
)
LIBRARY = (
    "This file contains 3 test instances.\n\nEach job lists the machine and the time of\n"
    + (
        "each step, as in the job, operation, machine, duration table of a survey (1991).\n"
        + f"{RULE}\n instance one\n\n{RULE} Doe, Roe, and Poe 2x3 instance (Table 1, instance 5)\n"
        " 2 3\n 0 88 2 68 1 94\n 1 72 0 50 2 69\n"
    )
    * 3
    + f"{RULE} EOF\n"
)
SHOP = {"jobs": [[{"M1": 3}, {"M2": 4}]]}
MATRICES = {"n_jobs": 1, "machines": [[0, 1]], "durations": [[3, 4]]}
FJSPLIB = {"operations": [{"operation": 0, "machine": 0, "duration": 1}], "precedences": [[0, 1]]}


@pytest.mark.parametrize(
    "content",
    [
        STANDARD * 2,
        STANDARD + "\n# another\n1 2\n1 1 2 6\n",
        "2\n" + STANDARD * 2,
        "2 3\n2\n2 1 3 2 5\n1 3 4\n1\n1 2 6\n" * 5,
        "4 2 123456789 30 28\n5 7 3 9\n6 2 8 4\n" * 2,
        "2 1 2\n0 1\n1 0 5\n2 0 6 1 7\n" * 2,
        "1\n2\n2\n5 0\n0 6\n" * 2,
        TAILLARD * 10,
        SMALL_CAPTIONS * 10,
        LIBRARY,
        json.dumps([SHOP, SHOP]),
        json.dumps({"count": 2, "instances": [MATRICES, MATRICES]}),
        json.dumps({"mk01": FJSPLIB, "mk02": FJSPLIB}),
    ],
)
def test_several_instances_are_refused_as_such(content):
    with pytest.raises(InputError, match="holds several instances"):
        parsed(content)


def test_a_list_of_one_shop_is_that_shop():
    assert parsed(json.dumps([SHOP])).fingerprint == parsed(json.dumps(SHOP)).fingerprint


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("version https://git-lfs.example/spec/v1\noid sha256:4d7a\nsize 12345\n", "Git LFS"),
        ('\n\n<!DOCTYPE html>\n<html lang="en">\n<td>job, machine</td>\n10 5\n', "web page"),
        ("404: Not Found", "server's error"),
        ('<?xml version="1.0"?>\n<jobs/>\n', "XML"),
        ("\\begin{tabular}{lr}\nmk01 & 40 \\\\\n", "LaTeX"),
        ("import random\n\ndef solve(job, machine, duration):\n    x = 1, 2, 3\n", "source code"),
        ("#include <stdio.h>\nint main(void) {\n", "source code"),
        ("Starting CP-SAT solver v9\n#1       0.02s best:55 next:[47,54]\n", "a log"),
        ("2026-03-01 10:00:01,5 - INFO - job 1, machine 2\n" * 3, "a log"),
        ("Minimize\n obj: c\nSubject To\n c1: x + y >= 2\nEnd\n", "solver's model"),
        ("jobs : 32\nPRECEDENCE RELATIONS:\n1 1 3 2 3 4\nREQUESTS/DURATIONS:\n1 1 0 0\n", "RCPSP"),
        ("NAME: a3\nNODE_COORD_SECTION\n1 288 149\n2 288 129\n", "TSPLIB"),
        ("Open shop, Doe (1999)\n2 2\n0 15 1 16\n1 17 0 18\n", "open shop.*format to orlib"),
        ("3 3\n661 6 333\n168 489 343\n171 505 324\n", "no routes, like an open shop"),
        ("5 2\n12 13\n0 0 0 2 2 3\n8 4 0 1 4\n4 10 0 1 4\n6 0 3 1 5\n0 0 0 0\n", "no known layout"),
        ("55\n0 1 2 1 0 2 2 1 0\n", "no known layout.*a solution"),
        (spaced([[40], [41], [40], [42]]), "no known layout"),
        ("3 6 2 4 2 5\n5 5 - 5 3 2\n5 2 5 5 6 2\n", "line 1: a bare matrix"),
        ("Instance n m LB UB\nmk01 10 6 40 40\nmk02 10 6 24 26\n", "table of bounds"),
        ('[{"name": "a", "jobs": 6, "machines": 6, "optimum": 55}]', "table of bounds"),
        ("Generation 1: best 90, mean 99.5\nGeneration 2: best 88, mean 93.1\n", "a log"),
        ("Results of my runs\nwill follow soon.\n", "holds no shop"),
        ('{"name": "app", "dependencies": {"left": "1.0"}}', "JSON holds no shop"),
        ('{"cells": [{"source": []}], "metadata": {"a": 1}}', "JSON holds no shop"),
        ('{"makespan": 55, "sequence": [1, 0, 2]}', "JSON holds no shop"),
        (f"{json.dumps(SHOP)}\n" * 2, "line 2: a second JSON document"),
    ],
)
def test_other_files_are_told_what_they_are(content, message):
    with pytest.raises(InputError, match=message):
        parsed(content)


@pytest.mark.filterwarnings("ignore::htga_ray.errors.InputWarning")
@pytest.mark.parametrize(
    "title", ["Open shop orders", "import duties", "<draft>", "404 Maple Road"]
)
def test_a_tables_title_is_no_sign_of_another_file(title):
    assert parsed(f"{title}\njob,operation,machine,duration\nA,1,Saw,3\n").num_operations == 1


def test_the_captions_that_open_shops_share_bring_a_warning():
    with pytest.warns(InputWarning, match="open shops look the same"):
        assert parsed(SMALL_CAPTIONS).num_operations == 4
