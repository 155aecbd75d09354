"""One shop with workers, a tool, a setter and an oven, through the commands and on real Ray."""

import csv
import json
import subprocess
import sys

import numpy as np
import pytest

import htga_ray
from htga_ray.files.schedule_file import write_schedule
from tests.cli.commands import finished, result_in, ring_with, started
from tests.cli.test_own_algorithm import CODE as OWN_ALGORITHM
from tests.real_shops import PLANT_PLAN, plant

RUN = ["instance=shop.json", "algorithm.generation_iterations=40", "algorithm.proof=false"]


@pytest.fixture
def judged(shared_dir, folder):
    """What check-shop prints for a schedule of shop.json."""
    htga_ray.write_shop(plant(setter_down=[(20, 25)], oven_down=[(18, 19)]), folder / "shop.json")
    (folder / "plan.csv").write_text(PLANT_PLAN)

    def measures(schedule):
        checker = [sys.executable, shared_dir / "bin/check-shop", "shop.json", schedule]
        done = subprocess.run(checker, cwd=folder, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    return measures


def test_on_ray_a_new_plan_resumes_from_its_checkpoint_without_the_users_files(judged, folder):
    again = [*RUN, "objective=flow_time", "initial_schedule=plan.csv", "now=2", "output.xlsx=true"]
    again += ["stop.generations=12", *ring_with(interrupt=folder / "interrupt")]
    finished("run", *again, "hydra.run.dir=whole", cwd=folder)
    (folder / "interrupt").touch()
    with started("run", *again, "hydra.run.dir=cut", cwd=folder) as command:
        assert command.finish() == 130, command.out + command.err
    assert list(folder.glob("cut/**/checkpoint.htga"))
    (folder / "plan.csv").unlink()
    (folder / "shop.json").rename(folder / "away")
    finished("resume", "cut", cwd=folder)
    (folder / "away").rename(folder / "shop.json")

    plan = (folder / "cut/schedule.csv").read_text()
    assert plan == (folder / "whole/schedule.csv").read_text()
    begun = [row for row in csv.reader(plan.splitlines()[1:]) if int(row[3]) < 2]
    assert [row[5] for row in begun] == ["Ann;Jig;Sam", "Bob;Sam"]
    assert json.dumps(result_in(folder / "cut")["measures"]) == json.dumps(
        judged("cut/schedule.csv")
    )
    assert not (folder / "cut/error.txt").exists()
    finished("verify", "shop.json", "cut/schedule.xlsx", cwd=folder)


def test_every_point_of_a_front_is_as_stated(judged, htga, folder, experiment):
    front = ["front=[makespan,total_workload]", "stop.generations=10", "hydra.run.dir=out"]
    assert htga("run", *RUN, *front, *experiment.overrides).status == 0
    points = [*csv.DictReader((folder / "out/front.csv").read_text().splitlines())]
    for point in points:
        measures = judged(f"out/{point.pop('schedule')}")
        assert {name: str(measures[name]) for name in point} == point
    assert len(points) > 1
    assert "each as stated" in htga("verify", "shop.json", "out/front.csv").out


def test_a_users_algorithm_and_objective_see_the_true_times(judged, htga, folder, experiment):
    code = "def worked(schedule):\n    return schedule.end.max() + schedule.duration.sum() / 2\n"
    (folder / "plant_code.py").write_text(OWN_ALGORITHM + code)
    own = ["algorithm=plant_code.Walk", "objective=plant_code.worked", "stop.generations=5"]
    answer = htga("run", RUN[0], *own, *experiment.overrides, "hydra.run.dir=out")
    assert answer.status == 0, answer.err
    result, measures = result_in(folder / "out"), judged("out/schedule.csv")
    assert result["measures"] == measures
    assert result["objective_value"] == measures["makespan"] + measures["total_workload"] / 2


def test_an_evaluator_gives_the_measures_of_its_schedules(judged, folder):
    names = [*judged("plan.csv")]
    evaluator = htga_ray.Evaluator(htga_ray.read(folder / "shop.json"), names)
    chromosomes = np.random.default_rng(0).random((8, 2, evaluator.operations))
    for chromosome, values in zip(chromosomes, evaluator(chromosomes), strict=True):
        write_schedule(evaluator.schedule(chromosome), folder / "s.csv")
        assert values.tolist() == [*judged("s.csv").values()]


def test_an_archived_study_runs_again_from_its_copies_of_the_shop_and_the_plan(
    judged, run, htga, folder
):
    given = RUN[0], "initial_schedule=plan.csv", "seed=0,1", "output.charts=false"
    assert run("-m", *given, "hydra.sweep.dir=study").status == 0
    assert result_in(folder / "study/0")["makespan"] <= judged("plan.csv")["makespan"]
    assert htga("archive", "study", "--out", "study.zip").status == 0
    (folder / "plan.csv").unlink()
    (folder / "shop.json").unlink()
    assert htga_ray.rerun("study.zip", "again")["schedule"].tolist() == ["same"] * 2


def test_inspect_convert_and_verify_know_every_part(judged, htga, folder):
    shown = htga("inspect", "shop.json").out
    for line in (
        "operations with workers: 4, operations with needs: 4, machines with batches: 1",
        "batch machines   Oven: 2\nresource labels  Ann, Bob, Jig, Sam\n",
        "Mill with Ann: 4, Mill with Bob: 6; needs Jig; needs Sam for 1\n",
        "2  Oven: 5; size 1; release 6\n",
    ):
        assert line in shown
    assert htga("convert", "shop.json", "copy.json").status == 0
    assert (folder / "copy.json").read_text() == (folder / "shop.json").read_text()
    (folder / "plan.csv").write_text(PLANT_PLAN.replace("Mill,1,7", "Mill,0,6"))
    answer = htga("verify", "shop.json", "plan.csv")
    assert answer.status == 1
    assert "with resource Sam, which job A operation 1 holds until 1" in answer.out
