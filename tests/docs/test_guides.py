"""The guides to configuring and to Python work as written, and outputs.md is complete."""

import json
import re

from htga_ray.studies.run_files import RunResult
from tests.docs.test_manual import BLOCK, ROOT, follow


def test_the_guide_to_configuring_runs_and_its_outputs_are_listed(tmp_path):
    blocks = []
    for language, text in BLOCK.findall((ROOT / "docs/researchers/configuring.md").read_text()):
        if language == "yaml":
            (file := tmp_path / text.split()[1]).parent.mkdir(parents=True)
            file.write_text(text)
        blocks.append((language, re.sub(r"(?m)^htga run", r"\g<0> stop.seconds=0.2", text)))
    follow(blocks, tmp_path)

    listed = set(re.findall(r"`([^`]+?)/?`", (ROOT / "docs/reference/outputs.md").read_text()))
    results = list(tmp_path.glob("outputs/*/*/result.json"))
    assert len(results) == 5
    assert {file.name for file in results[0].parent.iterdir()} <= listed
    assert {*json.loads(results[0].read_text()), *RunResult._fields} <= listed


def test_the_guide_to_python_runs(tmp_path):
    blocks = BLOCK.findall((ROOT / "docs/researchers/python.md").read_text())
    follow([("python", "".join(text for _, text in blocks))], tmp_path)
    assert (tmp_path / "figure.pdf").stat().st_size
