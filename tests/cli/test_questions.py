"""A table's questions, asked and answered on a real terminal."""

import json
import os
import re
import select
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest
import yaml

from htga_ray import read
from htga_ray.cli import questions
from htga_ray.errors import HtgaError, InputError
from htga_ray.files.ambiguity import Choice, UnansweredError
from htga_ray.files.atomic import write_atomically
from htga_ray.files.tables.entries import entries_of
from tests.cli.commands import ROOT
from tests.files.layouts import workbook_bytes

pty = pytest.importorskip("pty")

# Two columns could be the duration, and nothing but the user can say which.
TABLE = "job,operation,machine,Alpha,Beta\nA,1,Saw,31,52\nA,2,Mill,47,68\nB,1,Mill,29,75\n"
ALPHA, BETA = [31, 47, 29], [52, 68, 75]
SAVED, END_OF_INPUT = "shop.csv.columns.yaml", "\x04"
pytestmark = pytest.mark.filterwarnings("ignore::htga_ray.errors.InputWarning")


def converse(terminal, replies):
    """Answer each prompt with the next text, or as a function of the choices says."""
    shown, start, replies = "", 0, iter(replies)
    with suppress(OSError):  # The other end has closed.
        while select.select([terminal], [], [], 120)[0] and (piece := os.read(terminal, 4096)):
            shown += piece.decode(errors="replace")
            if re.search(r"Choose a number[^\n]*: $", shown[start:]):
                reply = next(replies, END_OF_INPUT)
                if callable(reply):
                    reply = reply(re.findall(r"(?m)^ +(\d+)\. (.*)", shown[start:]))
                start = len(shown)
                os.write(terminal, reply.encode())
    return shown.replace("\r\n", "\n")


def preferring(*patterns):
    """The replies of a user who picks the first choice that has the earliest pattern."""

    def reply(choices):
        found = (n for each in patterns for n, text in choices if re.search(each, text))
        return next((f"{number}\n" for number in found), END_OF_INPUT)

    return [reply] * 8


def duration_in(name):
    return f"^it is '{name}'", "ignor|not used|left out", "none of these"


BY_BETA = preferring(*duration_in("Beta"))


@pytest.fixture
def at_terminal(folder, monkeypatch):
    (folder / "shop.csv").write_text(TABLE)

    def call(command, *arguments, replies=()):
        ours, theirs = pty.openpty()
        with ThreadPoolExecutor(1) as pool:
            shown = pool.submit(converse, ours, replies)
            with (
                open(theirs) as keys,
                open(os.dup(theirs), "w") as screen,
                monkeypatch.context() as patch,
            ):
                patch.setattr(sys, "stdin", keys)
                patch.setattr(sys, "stderr", screen)
                answer = command(*arguments)
        os.close(ours)
        return answer._replace(err=shown.result())

    return call


def durations(path, columns=None):
    return read(path, columns=columns).option_duration.tolist()


def test_answers_are_saved_offered_again_and_never_overwritten(htga, at_terminal, folder):
    first = at_terminal(htga, "convert", "shop.csv", "beta.json", replies=BY_BETA)
    assert f"Next time, add columns={SAVED}" in first.err
    assert durations("beta.json") == durations("shop.csv", SAVED) == BETA

    again = at_terminal(htga, "convert", "shop.csv", "again.json", replies=["1\n"])
    assert (again.err.count("Choose"), durations("again.json")) == (1, BETA)
    assert len([*folder.glob("*.yaml")]) == 1

    replies = preferring("ask me", *duration_in("Alpha"))
    at_terminal(htga, "inspect", "shop.csv", replies=replies)
    assert durations("shop.csv", SAVED) == BETA
    assert durations("shop.csv", "shop.csv.columns-2.yaml") == ALPHA


def test_a_read_only_folder_gets_its_mapping_in_the_working_one(
    htga, at_terminal, folder, monkeypatch
):
    (own := folder / "locked").mkdir()
    os.rename("shop.csv", own / "shop.csv")

    def write(path, text):  # No permission would stop root.
        if path.parent == own:
            raise HtgaError("Read-only file system")
        write_atomically(path, text)

    monkeypatch.setattr(questions, "write_atomically", write)
    at_terminal(htga, "inspect", own / "shop.csv", replies=BY_BETA)
    assert durations(own / "shop.csv", SAVED) == BETA


def test_without_a_terminal_a_draft_holds_the_options(htga, folder):
    (folder / "shop.csv").write_text(TABLE)
    answer = htga("inspect", "shop.csv", "--column", "job=job", "--save", "map.yaml")
    assert answer.status == 2
    assert re.search(r"(?m)^ +'columns=\{.*Beta.*\}'$", answer.err)
    assert entries_of("map.yaml") == {"job": ["job"]}
    draft = (folder / "map.yaml").read_text()
    (folder / "map.yaml").write_text(draft.replace('# duration: "Beta"', 'duration: "Beta"', 1))
    assert entries_of("map.yaml") == {"job": ["job"], "duration": ["Beta"]}


def test_python_never_asks(at_terminal, htga):
    def command():
        with pytest.raises(InputError, match="columns="):
            read("shop.csv")
        return htga("--version")

    assert at_terminal(command).err == ""


def test_each_table_of_a_sweep_keeps_its_answers(run, htga, at_terminal, folder, experiment):
    (folder / "other.csv").write_text(TABLE.replace("75", "76"))
    sweep = ["-m", "instance=shop.csv,example,other.csv", "hydra.sweep.dir=out"]
    replies = preferring("the same as for shop.csv", *duration_in("Beta"))
    assert at_terminal(run, *sweep, replies=replies).status == 0
    configs = [yaml.safe_load((folder / f"out/{n}/config.yaml").read_text()) for n in range(3)]
    columns = [config["columns"] for config in configs]
    assert columns == [columns[0], None, columns[0]]
    assert entries_of(columns[0]) == entries_of(SAVED)
    assert [each.params.get("columns") for each in experiment.runs()].count(columns[0]) == 2

    for name in ("shop.csv", "other.csv"):
        os.remove(name)
    assert htga("extend", "out", "seed=0,1").status == 0
    plan = json.loads((folder / "out/.htga/plan.json").read_text())
    assert [each["config"]["columns"] for each in plan["jobs"]] == columns * 2


def test_a_report_asks_about_a_table_of_results(run, htga, at_terminal, folder):
    assert run("-m", "seed=0,1", "output.charts=false", "hydra.sweep.dir=out").status == 0
    old, new = ([["instance", "best"], ["example", best]] for best in (987, 654))
    (folder / "theirs.xlsx").write_bytes(workbook_bytes(Old=old, New=new))
    arguments = ["report", "out", "--with", "theirs.xlsx"]
    answer = at_terminal(htga, *arguments, replies=preferring("New"))
    assert answer.status == 0
    assert "Next time, give --column sheet=New" in answer.err
    assert "654" in (folder / "report/report.html").read_text()
    assert not [*folder.glob("*.yaml")]


def two_questions(entries):
    """A reader that asks for the unit and then for the start."""
    if "unit" not in entries:
        units = [Choice(f"in \x1b[2J{unit}", {"unit": [unit]}) for unit in ("hours", "minutes")]
        doubt = UnansweredError("the options", units)
        doubt.question = "Which unit has\r'Time'?"
        raise doubt
    if "start" not in entries:
        doubt = UnansweredError("the options", [], "start")
        doubt.question = "When does the plan start?"
        raise doubt
    if entries["start"] == ["soon"]:
        raise InputError("'soon' is no date")
    return entries


@pytest.fixture
def ask(at_terminal, htga):
    def call(*replies):
        outcomes = []

        def command():
            try:
                outcomes.append(questions.answered(two_questions, "shop.csv", {}))
            except UnansweredError as error:
                outcomes.append(error.question)
            return htga("--version")

        return at_terminal(command, replies=replies).err, *outcomes

    return call


def test_a_user_may_mistype_go_back_and_type_an_answer(ask):
    shown, answers = ask("7\n", "\n", "1\n", "soon\n", "2\n", "2\n", '["]\n', '"1"\n')
    assert answers == entries_of(SAVED) == {"unit": ["minutes"], "start": ["1"]}
    assert "That does not work: 'soon' is no date" in shown
    assert "in \\x1b[2Jhours" in shown
    assert not {"\x1b", "\r"} & set(shown)


@pytest.mark.parametrize("last", ["1\n", END_OF_INPUT], ids=["none of these", "end of input"])
def test_an_unanswered_question_keeps_the_answers_so_far(ask, folder, last):
    assert ask("2\n", last)[1] == "When does the plan start?"
    assert "# When does the plan start?" in (folder / SAVED).read_text()
    assert ask("1\n", "May\n")[1] == {"unit": ["minutes"], "start": ["May"]}


def test_ctrl_c_keeps_the_answers_so_far(folder):
    (folder / "shop.csv").write_text(TABLE)
    program = """if True:
        import fcntl, signal, sys, termios
        from htga_ray.cli.main import main
        from htga_ray.files import source
        from tests.cli.test_questions import two_questions
        signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job ignores it.
        fcntl.ioctl(0, termios.TIOCSCTTY, 0)
        source.read_with_mapping = lambda table, format, entries: two_questions(entries)
        sys.exit(main(["inspect", "shop.csv"]))
    """
    ours, theirs = pty.openpty()
    with subprocess.Popen(
        [sys.executable, "-c", program],
        **dict.fromkeys(["stdin", "stdout", "stderr"], theirs),
        env=os.environ | {"PYTHONPATH": str(ROOT)},
        start_new_session=True,
    ) as process:
        os.close(theirs)
        shown = converse(ours, ["1\n", "\x03"])
    os.close(ours)
    assert (process.returncode, shown.splitlines()[-1]) == (130, "Interrupted.")
    assert entries_of(SAVED) == {"unit": ["hours"]}
