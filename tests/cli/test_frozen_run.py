"""A run folder in version 1 of every format, which each later release must go on reading."""

import json
from pathlib import Path

import pytest

from tests.cli.commands import result_in

FILES = json.loads(Path(__file__).with_name("run-folder-1.json").read_text())


@pytest.mark.parametrize("has_finished", [True, False])
def test_it_resumes(htga, folder, database, clusters_opened, has_finished):
    for name, text in FILES.items():
        if has_finished or name.startswith(".htga"):
            (folder / "old" / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / "old" / name).write_text(text)
    status, out, _ = htga("resume", "old", f"tracking.uri={database}")
    assert status == 0
    assert ("already finished" in out) == has_finished == (not clusters_opened)
    assert result_in(folder / "old")["makespan"] == json.loads(FILES["result.json"])["makespan"]
