"""A mapping that version 0.3.0 saved gives the shop that it gave then.

0.3/mappings.jsonl has the mapping of each reading that it made or offered for a sample, true or
not, with the start of that shop's fingerprint.
"""

import json
from pathlib import Path

import pytest

from htga_ray import InputError, read
from tests.files.layouts import routes

TESTS = Path(__file__).parents[1]
LINES = (TESTS / "release/0.3/mappings.jsonl").read_text(encoding="utf-8").splitlines()
SAVED = [*map(json.loads, LINES)]
# These two were misreadings that lost cells, and have tests of their own.
MENDED = ("more/fixed_time.xlsx", "more/right_reading_missing.csv")

pytestmark = pytest.mark.filterwarnings("ignore::htga_ray.errors.InputWarning")


def read_as_saved(saved, folder):
    (folder / "map.yaml").write_text(saved["mapping"], encoding="utf-8")
    return read(TESTS / "files/samples" / saved["file"], columns=folder / "map.yaml")


@pytest.mark.parametrize(
    "saved", [each for each in SAVED if each["file"] not in MENDED], ids=lambda each: each["file"]
)
def test_a_saved_mapping_gives_the_same_shop(saved, tmp_path):
    shop = read_as_saved(saved, tmp_path)
    assert shop.fingerprint.startswith(saved["fingerprint"])
    assert list(shop.machine_labels) == saved["machines"]


def test_cells_that_a_saved_mapping_lost_now_count(tmp_path):
    fixed_time, two_products = (each for each in SAVED if each["file"] in MENDED)
    assert routes(read_as_saved(fixed_time, tmp_path)) == {"WO1": [{"Oven": 15}, {"Table": 100}]}
    with pytest.raises(InputError, match="one job has both '7001' and '7003'"):
        read_as_saved(two_products, tmp_path)
