import os

import pandas as pd
import pytest

from htga_ray.tracking import names
from tests.cli.commands import result_in, ring_with

MEASURES = ["total_workload", "makespan"]
FRONT = f"front=[{','.join(MEASURES)}]"
# The quick machine takes 1.5 for each job and the slow one 2, so sharing costs work and saves time.
SHOP = "job,operation,machine,duration\n" + "".join(
    f"{job},1,quick,1.5\n{job},1,slow,2\n" for job in "ABCD"
)
EXACT = [[6, 6], [6.5, 4.5], [7, 4]]


@pytest.fixture
def shop(folder):
    (folder / "shop.csv").write_text(SHOP)
    return "instance=shop.csv"


def test_a_front_is_in_the_folder_the_terminal_and_mlflow(run, htga, shop, folder, experiment):
    status, out, _ = run(shop, FRONT, "hydra.run.dir=out")
    front, result = pd.read_csv("out/front.csv"), result_in("out")
    assert status == 0
    assert [*front] == [*MEASURES, "schedule"]
    assert front[MEASURES].values.tolist() == EXACT
    assert (result["front"], result["front_points"], result["makespan"]) == (MEASURES, 3, 6)
    work, span = result["reference_point"].values()
    area = 0.5 * (span - 6) + 0.5 * (span - 4.5) + (work - 7) * (span - 4)
    assert result["hypervolume"] == pytest.approx(area / (work * span))
    assert pd.read_csv("out/hypervolume.csv")["points"].iloc[-1] == 3
    assert ["front/002.csv", "6.5", "4.5"] in map(str.split, out.splitlines())
    assert f"hypervolume  {result['hypervolume']:.5f}" in out
    assert (folder / "out/front.png").exists()

    (record,), store = experiment.runs(), experiment.store()
    assert record.objective == "front of [makespan,total_workload]"
    assert record.points == [point[::-1] for point in EXACT]
    assert record.value == record.convergence.best[-1] == pytest.approx(result["hypervolume"])
    assert record.metrics[names.HYPERVOLUME_CURVE] == result["hypervolume"]
    logged = [file.path for file in store.client.list_artifacts(record.id, "front")]
    assert logged == front["schedule"].tolist()

    assert htga("verify", "shop.csv", "out/front.csv").out.startswith("Valid: a front of 3")
    assert " 6.5\n" in htga("verify", "shop.csv", "out/front/002.csv", "--measures").out
    front.assign(makespan=[6, 4, 4]).to_csv("out/front.csv", index=False)
    status, out, _ = htga("verify", "shop.csv", "out/front.csv")
    assert status == 1
    assert "line 3 has makespan 4, not 4.5" in out
    assert "line 3 beats line 4" in out

    run(shop, "hydra.run.dir=out", "output.charts=false")
    assert not [*folder.glob("out/front*")]
    assert htga("verify", "shop.csv", "out/earlier/1/front/003.csv").status == 0


def test_a_resumed_front_leaves_no_stale_points(run, htga, folder, experiment):
    assert htga("generate", "--jobs", "12", "--machines", "5", "--out", "shop.txt").status == 0
    (folder / "signal").touch()
    overrides = ["instance=shop.txt", FRONT, "hydra.run.dir=out", "output.charts=false"]
    assert run(*overrides, *ring_with(interrupt="signal")).status == 130
    assert htga("verify", "shop.txt", "out/front.csv").status == 0
    for name in ("499.csv", "notes.csv"):
        (folder / "out/front" / name).write_text("left over")

    assert htga("resume", "out").status == 0
    named = pd.read_csv("out/front.csv")["schedule"].tolist()
    assert sorted(f"front/{name}" for name in os.listdir("out/front")) == [
        *named,
        "front/notes.csv",
    ]
    assert htga("verify", "shop.txt", "out/front.csv").status == 0
    (record,) = experiment.runs()
    assert len(record.points) == len(named)
    assert len(experiment.store().client.list_artifacts(record.id, "front")) == len(named)


def test_a_sweep_of_fronts_is_reported_beside_another_solvers(run, htga, shop, folder, experiment):
    status, out, _ = run("-m", shop, FRONT, "seed=0,1", "output.charts=false")
    assert status == 0
    assert "best hypervolume" in out
    (folder / "theirs.csv").write_text("case;Arbeit;makespan;total_workload\nSHOP;x;4,5;6,5\n")
    options = ["--tracking-uri", experiment.uri, "--with", "NSGA-II=theirs.csv"]
    status, out, _ = htga("report", experiment.name, *options, "--column", "instance=case")
    assert status == 0
    assert "Not read: 'Arbeit'" in out
    fronts = pd.read_csv("report/fronts.csv").set_index("Variant")
    assert fronts["On the joint front"].to_dict() == {"htga": 3, "NSGA-II (quoted)": 1}
