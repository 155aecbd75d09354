"""A mapping that version 0.3.0 saved gives the shop that it gave then.

0.3/mappings.jsonl has the mapping of each reading that it made or offered for a sample, true or
not, with the start of that shop's fingerprint.
"""

import json
from pathlib import Path

import pytest

from htga_ray import read

TESTS = Path(__file__).parents[1]
LINES = (TESTS / "release/0.3/mappings.jsonl").read_text(encoding="utf-8").splitlines()
# These lost cells: a column that the mapping left out, and a job's second product.
SAVED = [json.loads(s) for s in LINES if "fixed_time" not in s and "right_reading_missing" not in s]


@pytest.mark.filterwarnings("ignore::htga_ray.errors.InputWarning")
@pytest.mark.parametrize("saved", SAVED, ids=lambda saved: saved["file"])
def test_a_saved_mapping_gives_the_same_shop(saved, tmp_path):
    (tmp_path / "map.yaml").write_text(saved["mapping"], encoding="utf-8")
    shop = read(TESTS / "files/samples" / saved["file"], columns=tmp_path / "map.yaml")
    assert shop.fingerprint.startswith(saved["fingerprint"])
    assert list(shop.machine_labels) == saved["machines"]
