"""What version 0.2 stored of the eGA is of that eGA, and not of today's."""

import json
from dataclasses import replace

from htga_ray import Ega
from htga_ray.analysis.variants import find_variants
from htga_ray.compat.settings import EARLIER_VALUES
from htga_ray.config.planner import Planner
from htga_ray.config.settings import check
from htga_ray.studies.plan import PLAN_FILE, ConfigSource, load_plan
from htga_ray.tracking.labels import flatten
from htga_ray.tracking.reading import RunRecord
from tests.release.schedules import ALGORITHMS

RELEASED = {
    "population": 300, "global_share": 0.6, "local_share": 0.3, "tournament": 3,
    "crossover_rate": 0.7, "mutation_rate": 0.01, "decoder": "insertion",
}  # fmt: skip


def test_a_plan_resumes_with_the_released_search(tmp_path):
    Planner(["algorithm=ega"], ConfigSource(), False, print).plan().save(tmp_path)
    saved = json.loads((tmp_path / PLAN_FILE).read_text())
    del saved["calibration"]
    saved["jobs"][0]["config"]["algorithm"] = {"name": "ega", **RELEASED}
    (tmp_path / PLAN_FILE).write_text(json.dumps(saved | {"format_version": 3}))
    assert check(load_plan(tmp_path).runs[0].config).algorithms == (ALGORITHMS["ega"],)


def test_runs_are_pooled_only_with_the_additions_off():
    def run(name, parameters):
        params = {"algorithm": "ega", **flatten({"algorithm": parameters})}
        return RunRecord(name, None, name, "FINISHED", params, {}, {})

    on = Ega(**RELEASED)
    off = replace(on, **EARLIER_VALUES["ega"])
    found = find_variants([run("old", RELEASED), run("off", vars(off)), run("on", vars(on))])
    assert found["old"] is found["off"] is not found["on"]
