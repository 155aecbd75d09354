"""The studies of conf/experiment/, planned as `htga run` plans them, but not run."""

import io

import pandas as pd
import pytest

from experiments.findings import study_tables
from experiments.quality import names_in
from experiments.rows import RESULTS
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


def test_the_competition_has_ten_runs_of_five_million_evaluations_on_thirty_shops(benchmark_file):
    for name in names_in("competition"):
        benchmark_file(name)
    configs = [job.config for job in planned("workers")]
    assert len({(each["instance"], each["seed"]) for each in configs}) == len(configs) == 300
    assert {each["seed"] for each in configs} == {*range(10)}
    limits = {limit for each in configs for limit in each["stop"].items() if limit[1]}
    assert limits == {("evaluations", 5_000_000)}


@pytest.mark.parametrize(
    ("study", "comparisons", "over"),
    [
        *(("paper_quick", 3, "instances"), ("paper_rivals", 7, "instances")),
        *(("taguchi_ablation", 6, "seeds"), ("taguchi_ablation_quick", 6, "seeds")),
        *(("islands_quick", 15, "seeds"), ("scaling", 13, "seeds")),
    ],
)
def test_a_study_has_enough_runs_for_one_of_the_two_claims(study, comparisons, over):
    records = []
    for job in planned(study):
        params = flatten(job.config) | {"algorithm": job.algorithm, "variant": job.variant}
        records.append(run(100, params, instance=job.config["instance"]))
    overall = judged(records)[0].overall
    tests = (
        overall if over == "instances" else [part for one in overall for part in one.per_instance]
    )
    assert len(overall) == 3 * comparisons
    assert {(one.finding, one.test.over) for one in tests} == {(Finding.UNDETECTED, over)}


@pytest.mark.parametrize("study", ["taguchi_ablation", "paper_rivals"])
def test_the_kept_tests_follow_from_the_kept_runs(study):
    for table in study_tables(study)[0]:
        kept = pd.read_csv(RESULTS / study / f"{table.name}.csv")
        pd.testing.assert_frame_equal(pd.read_csv(io.StringIO(table.csv())), kept)
