"""The tutorials as a reader follows them, on real Ray, and the links of every page."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PAGES = [*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize(
    ("name", "files"),
    [
        ("planner", ["plan/gantt.html", "plan/gantt_by_job.png", "tuesday/schedule.xlsx"]),
        ("researcher", ["report/report.html", "report/results.tex", "table.tex", "figure.pdf"]),
    ],
)
def test_a_tutorial_runs_and_prints_what_it_shows(tmp_path, name, files):
    blocks = BLOCK.findall((ROOT / f"docs/tutorials/{name}.md").read_text())
    forms = {"sh": "{}", "python": "python - <<'END'\n{}END\n", "text": ""}
    script = "".join(forms[language].format(text) for language, text in blocks)
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    done = subprocess.run(
        ["bash", "-ec", script],
        cwd=tmp_path,
        env=os.environ | {"PATH": path, "PYTHONPATH": str(ROOT)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    for language, text in blocks:
        for line in text.splitlines() if language == "text" else []:
            assert line in done.stdout
    for file in files:
        assert (tmp_path / "outputs" / name / file).stat().st_size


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
