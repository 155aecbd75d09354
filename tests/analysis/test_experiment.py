import csv
import json
import uuid

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from htga_ray.analysis.experiment import read_experiment
from htga_ray.cli.main import main
from htga_ray.errors import InputError
from htga_ray.files.generator import generate
from htga_ray.tracking import names
from htga_ray.tracking.settings import Tracking
from htga_ray.tracking.store import MetricPoint, Store
from tests.analysis.studies import OFF, ON, ablation, many, run, searched, sweep
from tests.charts.schedules import dispatched, write_charts

TOO_FEW = "too few runs to tell"


@pytest.fixture(scope="module")
def database(tmp_path_factory):
    return str(tmp_path_factory.mktemp("store") / "mlflow.db")


@pytest.fixture
def store(database):
    return Store(Tracking(database, uuid.uuid4().hex), create=True)


def tags_of(record):
    tags = record.tags | ({names.PARENT: record.parent} if record.parent else {})
    if record.convergence:
        tags[names.CONVERGENCE] = json.dumps(np.transpose(record.convergence).tolist())
    return tags


def log(store, record):
    run_id = store.client.create_run(store.experiment_id, run_name=record.name).info.run_id
    metrics = [MetricPoint(key, value, 0, 0) for key, value in record.metrics.items()]
    list(store.log(run_id, metrics, record.params, tags_of(record)))
    store.client.set_terminated(run_id, record.status)
    return run_id


def log_in_bulk(store, records):
    """Straight into MLflow's tables, since its client would take a minute."""
    from mlflow.store.tracking.dbmodels import models
    from sqlalchemy import create_engine
    from sqlalchemy.orm import Session

    engine = create_engine(store.settings.resolved_uri())
    with Session(engine) as session, session.begin():
        for one in records:
            row = models.SqlRun(run_uuid=one.id, name=one.name, status=one.status, start_time=1)
            row.experiment_id, row.user_id = int(store.experiment_id), "test"
            row.params = [models.SqlParam(key=k, value=v) for k, v in one.params.items()]
            row.tags = [models.SqlTag(key=k, value=v) for k, v in tags_of(one).items()]
            row.latest_metrics = [
                models.SqlLatestMetric(key=k, value=v) for k, v in one.metrics.items()
            ]
            session.add(row)
    engine.dispose()


def report_on(store, out):
    return read_experiment(store.settings).report(out)


def command(store, out, *arguments):
    where = ["--out", str(out), "--tracking-uri", store.settings.uri]
    return main(["report", store.settings.experiment, *where, *arguments])


def rows_of(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def test_a_report_over_more_than_a_thousand_runs_counts_them_all(store, tmp_path):
    results = ((OFF, 210), (ON, 200))
    log_in_bulk(store, [run(v + s % 3, p, seed=s) for s in range(525) for p, v in results])
    report_on(store, tmp_path)
    assert len({row["run_id"] for row in rows_of(tmp_path / "runs.csv")}) == 1050
    assert [row["Won"] for row in rows_of(tmp_path / "tests.csv")] == ["525"] * 3
    summaries = {
        (row["Runs"], row["Best"], row["Mean"]) for row in rows_of(tmp_path / "results.csv")
    }
    assert summaries == {("525", "210", "211"), ("525", "200", "201")}


def test_runs_and_curves_cover_the_runs_that_count(store):
    curve = [(1, 10, 0.5, 260), (7, 70, 2.0, 250)]
    first = log(store, run(curve, OFF | {"algorithm.population": "30"}, seed=4))
    log(store, run(240, OFF | {"algorithm.population": "30"}, seed=4))
    log(store, run(None, ON, seed=5, status="FAILED"))
    log(store, run(230, ON | {"algorithm.population": "50"}, seed=4, convergence=None))
    experiment = read_experiment(store.settings)

    columns = ["seed", "algorithm_taguchi", "algorithm_population", "makespan"]
    assert experiment.runs()[columns].values.tolist() == [[4, False, 30, 250], [4, True, 50, 230]]
    assert experiment.runs().dtypes[columns].tolist() == [int, bool, int, float]
    shared = {"run_id": first, "instance": "shop", "variant": "population=30, taguchi=false"}
    assert experiment.curves().to_dict("records") == [
        shared | {"seed": 4, "generation": 1, "evaluations": 10, "seconds": 0.5, "makespan": 260},
        shared | {"seed": 4, "generation": 7, "evaluations": 70, "seconds": 2, "makespan": 250},
    ]


def test_results_and_comparisons_are_the_reports_tables(store, tmp_path):
    log_in_bulk(store, ablation(seeds=2, shift=-0.05, instances=many(7)))
    experiment, baseline = read_experiment(store.settings), "taguchi=true"
    experiment.report(str(tmp_path), baseline)
    results, comparisons = experiment.results(), experiment.comparisons(baseline)
    for table, name in ((results, "results"), (comparisons, "tests")):
        written = pd.read_csv(tmp_path / f"{name}.csv", names=table.columns, header=0)
        pd.testing.assert_frame_equal(table, written, check_dtype=False)
    assert " ".join(results) == (
        "instance variant runs best mean sd worst best_gap mean_gap reference reference_kind "
        "generations evaluations seconds"
    )
    assert " ".join(comparisons) == (
        "variant baseline view finding won tied lost difference ci_low ci_high r r_low r_high "
        "p holm_p over"
    )
    assert comparisons["finding"].tolist() == ["worse"] * 3
    with pytest.raises(InputError, match="no variant is called 'other'"):
        experiment.comparisons("other")


def test_the_page_stands_alone_keeps_names_as_text_and_is_logged(store, tmp_path, in_sandbox):
    # The bold A is not in the figures' own font, but is in fonts that many machines have.
    labels = ("_<img src=x> $\\frac$ \U0001d400", "=注文")
    parent = log(store, sweep("s"))
    for label in labels:
        log(store, run(200, {"variant": label}, instance="../<b>$a_$", parent=parent))
    log(store, run(None, {"variant": labels[0]}, seed=1, status="FAILED", parent=parent))
    page = report_on(store, tmp_path).page.read_bytes()
    assert store.read_file(parent, "report.html") == page
    assert {path.suffix for path in tmp_path.glob("results.*")} == {".csv", ".md", ".tex"}
    assert {path.suffix for path in tmp_path.glob("effects.*")} == {".png", ".svg", ".pdf"}
    assert rows_of(tmp_path / "runs.csv")[1]["variant"] == "'=注文"

    _, frame = in_sandbox(page.decode())
    expect(frame.locator("h1")).to_have_text(
        f"htga in the experiment “{store.settings.experiment}”"
    )
    expect(frame.locator("#verdict h3")).to_have_text(f"{labels[1]} against {labels[0]}")
    expect(frame.locator("#verdict li").first).to_contain_text(TOO_FEW)
    expect(frame.locator("#summary td")).to_have_text([*labels[::-1], *["+0.00%", TOO_FEW] * 3])
    opening = [frame.locator(part).first.bounding_box()["y"] for part in ("img", "table", "li")]
    assert opening == sorted(opening)
    expect(frame.locator("#left_out")).to_contain_text("failed")
    widths = frame.locator("img").evaluate_all("images => images.map(one => one.naturalWidth)")
    assert [width > 500 for width in widths] == [True, True]


def test_one_of_several_sweeps_can_be_chosen(store, tmp_path, capsys):
    parents = []
    for name in "ab":
        parents.append(log(store, sweep(name)))
        log(store, run(200, parent=parents[-1], convergence=None))
    (tmp_path / "notes.md").write_text("mine")

    assert command(store, tmp_path) == 0
    assert "This covers 2 sweeps" in capsys.readouterr().out
    assert [row["Kind"] for row in rows_of(tmp_path / "left_out.csv")] == ["duplicate"]
    assert command(store, tmp_path, "--sweep", "latest") == 0
    assert [row["sweep"] for row in rows_of(tmp_path / "runs.csv")] == parents[1:]
    assert [bool(store.read_file(parent, "report.html")) for parent in parents] == [False, True]
    # The first report's table has gone with it, and the user's file has not.
    assert [(tmp_path / name).exists() for name in ("left_out.csv", "notes.md")] == [False, True]

    assert command(store, tmp_path, "--sweep", "nonesuch") == 2
    assert parents[0][:12] in capsys.readouterr().err


def test_an_experiment_without_results_says_so(store, tmp_path, capsys):
    assert command(store, tmp_path) == 2
    assert "has no runs" in capsys.readouterr().err
    store.client.create_run(store.experiment_id)
    assert command(store, tmp_path) == 0
    assert "No run has finished" in capsys.readouterr().out
    assert command(store, tmp_path / "runs.csv") == 2
    experiment = read_experiment(store.settings)
    for table in (experiment.runs, experiment.curves, experiment.results, experiment.comparisons):
        assert table().empty
        assert "variant" in table()


def test_the_two_clocks_are_told_apart(store, tmp_path):
    for params in (OFF, ON):
        log(store, run(200, params, metrics={names.SEARCH_SECONDS: 2.3}))
    report_on(store, tmp_path)
    assert rows_of(tmp_path / "results.csv")[0]["Seconds"] == "2.3"
    assert rows_of(tmp_path / "tests_per_instance.csv")[2]["Budget"] == "2"
    assert "These seconds are on the run's clock" in (tmp_path / "results.md").read_text()
    assert "on the islands' clock" in (tmp_path / "tests_per_instance.md").read_text()


def test_the_paper_study_sets_our_results_beside_the_quoted_ones(store, tmp_path):
    rng, out = np.random.default_rng(0), tmp_path / "report"
    write_charts(tmp_path / "charts", dispatched(generate(3, 3)), [], formats=("png", "pdf"))
    charts = list((tmp_path / "charts").iterdir())
    parent = log(store, sweep("s", {"study.report": "paper"}))
    shared = {"instance": "mk03", "parent": parent, "metrics": {names.BEST_KNOWN: 204}}
    for label in ("TGA", "eGA"):
        params = {"algorithm": label.lower(), "variant": label}
        log(store, run(searched(rng, 220, 100, 1000), params, **shared))
    log(store, run(210, {"variant": "HTGA"}, **shared))
    store.log_files(log(store, run(204, {"variant": "HTGA"}, seed=1, **shared)), charts)

    page = report_on(store, out).page.read_text(encoding="utf-8")
    table = {row["Instance"]: row for row in rows_of(out / "paper_table_2.csv")}
    assert (table["MK03"]["Our HTGA best"], table["MK03"]["Our HTGA mean"]) == ("204", "207")
    quoted = [value for key, value in table["MK05"].items() if key.endswith("(quoted)")]
    assert quoted == ["178", "171†", "186", "178", "173", "188", "173", "173"]
    assert "below the proven optimum of 172" in page
    for end in ("png", "pdf"):
        logged = tmp_path / f"charts/gantt.{end}"
        assert (out / f"gantt_mk03.{end}").read_bytes() == logged.read_bytes()
    assert len(list(out.glob("paper_figure_6[ab].*"))) == 6
