import subprocess
import sys
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[2] / "examples"

# What each example prints, and the files it leaves.
EXPECTED = {
    "quickstart": ("Result(makespan=", {"schedule.csv", "gantt.html", "convergence.png"}),
    "own_shop": ("Done in 5 hours", {"schedule.xlsx"}),
    "real_shop": ("Late after the breakdown: {'", {"by_job.png", "joinery.json"}),
    "follow_and_continue": ("generation 10", set()),
    "own_islands": ("accepted", set()),
    "energy": ("objective_value=", set()),
    "sampled_durations": ("objective_value=", set()),
    "own_operators": ("All three: ", set()),
    "on_ray": ("Same schedule as on threads: True", set()),
}

# The planner's tutorial runs this one, which needs a workbook.
PROGRAMS = sorted({*EXAMPLES.glob("*.py")} - {EXAMPLES / "type_into.py"})


@pytest.mark.parametrize("example", PROGRAMS, ids=lambda path: path.stem)
def test_an_example_runs(example, tmp_path):
    done = subprocess.run([sys.executable, example], cwd=tmp_path, capture_output=True, text=True)
    printed, files = EXPECTED[example.stem]
    assert done.returncode == 0, done.stderr
    assert printed in done.stdout
    assert {path.name for path in tmp_path.iterdir()} == files
