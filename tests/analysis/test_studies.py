"""The studies of conf/experiment/, planned as `htga run` plans them, but not run."""

import pytest

from htga_ray.analysis.comparison import Finding
from htga_ray.config.planner import Planner
from htga_ray.studies.plan import ConfigSource
from htga_ray.tracking.labels import flatten
from tests.analysis.studies import judged, run

pytestmark = pytest.mark.usefixtures("data_dir")


def planned(name, *overrides):
    return (
        Planner([f"experiment={name}", *overrides], ConfigSource(), False, pytest.fail).plan().runs
    )


@pytest.mark.parametrize("name", ["taguchi_ablation", "paper", "islands"])
def test_a_study_has_ten_seeds_and_the_same_variants_as_its_quick_form(name):
    full, quick = (planned(one, "instance=mk10") for one in (name, f"{name}_quick"))
    assert len({job.config["seed"] for job in full}) == 10
    assert {job.variant for job in full} == {job.variant for job in quick}
    assert len({str(job.config["stop"]) for job in full}) == 1


@pytest.mark.parametrize(
    ("name", "comparisons"),
    [
        *(("taguchi_ablation_quick", 6), ("paper_quick", 3), ("paper_rivals", 7)),
        *(("islands_quick", 12), ("scaling", 8)),
    ],
)
def test_even_a_quick_study_has_enough_runs_to_tell(name, comparisons):
    records = []
    for job in planned(name):
        params = flatten(job.config) | {"algorithm": job.algorithm, "variant": job.variant}
        records.append(run(100, params, instance=job.config["instance"]))
    findings = [comparison.finding for comparison in judged(records)[0].overall]
    assert findings == [Finding.UNDETECTED] * 3 * comparisons
