"""The tutorials as a reader follows them, on real Ray, and the links of every page."""

import csv
import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import htga_ray

ROOT = Path(__file__).parents[2]
PAGES = [*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def blocks_of(tutorial):
    return BLOCK.findall((ROOT / f"docs/tutorials/{tutorial}.md").read_text())


def as_shell(language, text):
    """A block of Python that begins with a file's name is saved, and any other is run."""
    if language != "python":
        return text if language == "sh" else ""
    named = re.match(r"# (\w+\.py)\n", text)
    return f"{f'cat > {named[1]}' if named else 'python -'} <<'END'\n{text}END\n"


def follow(blocks, folder):
    for name in "examples", "tests":
        (folder / name).symlink_to(ROOT / name)
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    done = subprocess.run(
        ["bash", "-ec", "".join(as_shell(*block) for block in blocks)],
        cwd=folder,
        env=os.environ | {"PATH": path, "PYTHONPATH": str(ROOT)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    for language, text in blocks:
        for line in text.splitlines() if language == "text" else []:
            assert line in done.stdout
    return done.stdout


def test_the_researchers_tutorial_runs_and_prints_what_it_shows(tmp_path):
    follow(blocks_of("researcher"), tmp_path)
    for file in "report/report.html", "report/results.tex", "table.tex", "figure.pdf":
        assert (tmp_path / "outputs/researcher" / file).stat().st_size


def test_the_planners_week_goes_as_the_tutorial_says(tmp_path):
    printed, folder = follow(blocks_of("planner"), tmp_path), tmp_path / "outputs/planner"
    for file in "monday/gantt.html", "monday/gantt_by_job.png", "tuesday/schedule.xlsx":
        assert (folder / file).stat().st_size
    assert len((folder / "erp.yaml").read_text().splitlines()) <= 15
    assert re.search("^overloaded +Fay", printed, re.MULTILINE)
    assert "misses its due date" in printed

    monday, tuesday = (
        json.loads((folder / day / "result.json").read_text()) for day in ("monday", "tuesday")
    )
    changes = tuesday["changes"]
    assert 0 < changes["changed_machine"] <= 0.08 * changes["open_operations"]
    assert changes["moved_over_a_day"] <= 0.25 * changes["open_operations"]
    # Three other mills can take the failed one's work.
    assert tuesday["objective_value"] <= 1.05 * monday["objective_value"]
    rows = csv.DictReader((folder / "overtime/schedule.csv").read_text().splitlines())
    assert [(row["job"], row["scrapped"]) for row in rows if row["scrapped"]] == [("WO-26066", "2")]


def test_the_own_algorithm_of_the_tutorial_is_killed_and_ends_as_shown(tmp_path):
    kill = """ >/dev/null &
    until [ -e comparison/2/result.json ]; do kill -0 $!; sleep 0.1; done
    kill -KILL $!
    wait $! || [ $? = 137 ]
    [ ! -e comparison/report ]
    """
    blocks = [
        (language, text.rstrip() + kill if text.startswith("htga run") else text)
        for language, text in blocks_of("own-algorithm")
    ]
    assert "16 finished" in follow(blocks, tmp_path)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_the_own_objective_of_the_tutorial_ends_in_a_table_that_fits_its_page(tmp_path):
    follow(blocks_of("own-objective"), tmp_path)
    folder = tmp_path / "outputs/own-objective"
    assert "shop8" in (folder / "study/report/results.tex").read_text()
    log = (folder / "paper.log").read_text(errors="replace")
    assert "Output written on paper.pdf" in log
    assert not re.search("Overfull|undefined", log)


def prose_of(page):
    return BLOCK.sub("", page.read_text())


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose_of(page)):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", prose_of(linked), re.MULTILINE)
            anchors = [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]
            assert anchor in anchors, f"{target}#{anchor}"


def test_the_shop_with_resources_is_the_same_in_json_and_python_and_ends_as_said(tmp_path):
    blocks = BLOCK.findall((ROOT / "docs/reference/shop-files.md").read_text())
    document, code = (text for _, text in blocks if "Setter" in text)
    (tmp_path / "shop.json").write_text(document)
    exec(code, names := {"htga_ray": htga_ray})
    instance = htga_ray.read(tmp_path / "shop.json")
    assert names["model"].instance().fingerprint == instance.fingerprint
    schedule = htga_ray.solve(instance, "htga", generations=5).schedule
    assert (schedule.start[1:].tolist(), schedule.makespan) == ([120, 120], 360)
