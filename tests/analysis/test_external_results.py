import math
import shlex

import pandas as pd
import pytest
from scipy import stats

from htga_ray.analysis.design import Design
from htga_ray.analysis.experiment import Experiment
from htga_ray.analysis.external_results import ExternalResult
from htga_ray.analysis.side_by_side import side_by_side_tables
from htga_ray.cli.arguments import column_roles
from htga_ray.errors import InputError
from htga_ray.files import catalogue
from htga_ray.tracking import names
from tests.analysis.studies import NO_STORE, run

TARDY = {names.OBJECTIVE: "weighted_tardiness"}


def benchmark(name, value, seed=0):
    tags = {names.INSTANCE_HASH: catalogue.find(name).fingerprint or name}
    return run(value, seed=seed, instance=name, tags=tags)


def experiment_of(*records):
    records = records or [benchmark("mk01", 42), benchmark("mk10", 210)]
    return Experiment(NO_STORE, records, None)


@pytest.fixture
def join(tmp_path):
    def joined(text, *records, encoding="utf-8", **options):
        (path := tmp_path / "theirs.csv").write_bytes(text.encode(encoding))
        return experiment_of(*records).with_results(path, **options)

    return joined


def quoted(experiment, *columns):
    rows = experiment.results()
    rows = rows[rows["variant"].str.contains("quoted")]
    rows["variant"] = rows["variant"].str.replace(" (quoted)", "")
    return rows[["variant", "instance", *(columns or ["best"])]].fillna(-1).values.tolist()


@pytest.mark.parametrize(
    "text",
    [
        "solver,instance,value\nGA,mk01,41\nGA,mk10,200\nTotal,,241",
        "Results of 3 May\n\nProblem;Method;Cmax;Gap %\nMK1;GA;41,0;2,5\nMK10;GA;200,0;3,6",
        "instance\tGA\ndata/Mk01.fjs\t41*\nC:\\data\\MK_10.TXT\t200\nAverage\t120.5",
        ",n,m,Size,LB,UB,GA,GA time (s)\nmk01,10,6,10x6,36,40,41,3\nmk10,20,15,20x15,165,193,200,9",
        "Solver,mk01,mk10\nGA,41,200",
        "algorithm,name,seed,best_makespan,mean,flow_time\nGA,mk01,1,41,50,7\nGA,mk10,1,200,220,9",
        "solver,file,metric,value\nGA,mk01,makespan,41\nGA,mk01,time,3\nGA,mk10,Cmax,200",
        "solver,instance,value\nGA,mk01,40.99999999\nsolver,instance,value\nGA,mk10,2e2",
    ],
)
def test_the_usual_layouts_read_alike(join, text):
    assert quoted(join(text)) == [["GA", "mk01", 41], ["GA", "mk10", 200]]


def test_runs_are_summed_up_with_their_effort(join):
    text = "instance,seed,makespan,time,evals\nmk01,1,41,2,10\nmk01,2,45,4,30\nmk01,3,timeout,9,90"
    columns = ("runs", "best", "mean", "worst", "seconds", "evaluations")
    assert quoted(join(text, encoding="utf-16"), *columns) == [
        ["theirs", "mk01", 2, 41, 43, 45, 3, 20]
    ]
    by_column = join("instance,Run 1,Run 2\nmk01,41,45", solver="GA")
    assert quoted(by_column, "runs", "mean") == [["GA", "mk01", 2, 43]]


def test_a_best_and_a_mean_fill_only_their_own_columns_and_meet_their_like(join):
    ours = [benchmark("mk01", value, seed) for seed, value in enumerate((40, 48))]
    joined = join("Instance,GA,,PSO,\n,Best,Avg,Best,SD\nmk01,41,46,42,1.5", *ours)
    assert quoted(joined, "runs", "best", "mean") == [
        ["GA Best", "mk01", -1, 41, -1],
        ["GA Avg", "mk01", -1, -1, 46],
        ["PSO Best", "mk01", -1, 42, -1],
    ]
    tests = joined.quoted_comparisons()
    assert tests["by"].tolist() == ["best", "mean", "best"]
    assert tests["difference"].tolist() == pytest.approx([-100 / 41, -200 / 46, -200 / 42])


def test_a_value_of_unknown_kind_is_in_no_test_until_its_kind_is_given(join, tmp_path):
    ours = [
        run(100 + 10 * s, seed=s, instance=f"i{n}", convergence=None)
        for n in range(8)
        for s in (0, 1)
    ]
    # Each lies between our best and our mean, so the answer depends on which it is.
    text = "\n".join(["instance,GA", *(f"i{n},{101 + n / 4}" for n in range(8))])
    (row,) = (unsaid := join(text, *ours)).quoted_comparisons().itertuples()
    assert (row.by, row.finding, row.tied) == ("unknown", "not tested", 8)
    assert [*map(math.isnan, (row.p, row.holm_p, row.ci_low))] == [True] * 3
    assert "--column kind=best" in unsaid.report(tmp_path / "report").verdict[-1]
    for kind, finding in (("best", "better"), ("mean", "worse")):
        (row,) = join(text, *ours, columns={"kind": kind}).quoted_comparisons().itertuples()
        assert (row.by, row.finding, row.p) == (kind, finding, pytest.approx(2 / 2**8))
    with pytest.raises(InputError, match="kind must be one of"):
        join(text, *ours, columns={"kind": "median"})


def test_a_lone_run_with_a_seed_meets_our_mean(join):
    (row,) = join("instance,seed,value\nmk01,1,41\nmk10,1,200").quoted_comparisons().itertuples()
    assert (row.by, row.finding) == ("mean", "too few instances to tell")


def test_rows_with_other_settings_are_not_pooled(join):
    text = (
        "solver,instance,time_limit,objective,status\nCP,mk01,1,45,FEASIBLE\nCP,mk01,60,40,OPTIMAL"
    )
    assert quoted(join(text)) == [["CP time_limit=1", "mk01", 45], ["CP time_limit=60", "mk01", 40]]


def test_workbooks_and_dataframes_and_stated_columns(tmp_path):
    frame = pd.DataFrame({"Fall": ["mk01"], "A": [41.5], "B": [43]})
    with pd.ExcelWriter(path := tmp_path / "book.xlsx") as book:
        frame.to_excel(book, sheet_name="first", index=False)
        frame.assign(B=44).to_excel(book, sheet_name="second", index=False)
    assert quoted(experiment_of().with_results(frame)) == [["A", "mk01", 41.5], ["B", "mk01", 43]]
    with pytest.raises(InputError, match="'first', 'second' all have results"):
        experiment_of().with_results(path)
    chosen = experiment_of().with_results(path, columns={"sheet": "second", "value": "b"})
    assert quoted(chosen) == [["B", "mk01", 44]]


def test_benchmarks_go_by_their_files_and_folders_too(join):
    ours = [benchmark(name, 3000) for name in ("dpp07a", "la01_edata", "la01_rdata")]
    text = "instance,GA\n07a.fjs,2500\nrdata/la01.fjs,600\nla01,601\nvdata/la01,602"
    assert quoted(join(text, *ours)) == [["GA", "dpp07a", 2500], ["GA", "la01_rdata", 600]]


def test_a_plain_shops_value_does_not_join_the_one_with_workers(join):
    ours = [benchmark(name, 3000) for name in ("workers_kacem3", "workers_dppaulli1")]
    text = "instance,GA\nKacem3,7\nDPpaulli1.fjs,2500"
    assert quoted(join(text, *ours)) == [["GA", "workers_dppaulli1", 2500]]


def test_an_instance_may_have_the_name_of_a_heading(join):
    text = "solver,problem,value\nGA,problem,55"
    assert quoted(join(text, run(50, instance="problem"))) == [["GA", "problem", 55]]


def test_values_join_only_the_runs_of_their_own_measure(join):
    ours = [run(50), run(60, tags=TARDY, metrics={names.OBJECTIVE_VALUE: 7})]
    joined = join("instance,weighted tardiness,makespan\nshop,9,55", *ours)
    assert quoted(joined) == [["theirs", "shop", 55], ["theirs", "shop (weighted_tardiness)", 9]]
    with pytest.raises(InputError, match="line 2: 'shop' could be any of"):
        join("instance,value\nshop,9", *ours)
    with pytest.raises(InputError, match="no column of weighted_tardiness"):
        join("instance,makespan\nshop,55", ours[1])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("mk01,41\nmk10,200", "line 1: the table needs a header"),
        ("instance,value", "no table of results"),
        ("instance,value\nla01,666", r"none of its results \('la01'\) has an instance"),
        ("instance,value\nmk01,4l\nmk10,200", "line 2: under 'value', '4l' is not a number"),
        ("instance,value\nmk01,-1", "'-1' is out of range"),
        ('instance,value\nmk01,"1,250"', r"thousands separator\n.*\n +--column decimal_mark=\."),
        ("instance,value\nmk01,41\n,42", "line 3: a result has no instance"),
        ("solver,instance,value\nGA,mk01,41\n,mk10,200", "line 3: a result has no solver"),
        ("instance,seed,value\nmk01,1,45\nmk01,1,41", "line 3: .* has seed '1' twice"),
        ("instance,best\nmk01,45\nmk01,41", "has a best value twice"),
        ("instance,value\na/mk01,45\nb/mk01,41", "both 'a/mk01' and 'b/mk01' would be 'mk01'"),
        ("instance,Best,GA\nmk01,40,41", "which of 'Best', 'GA' are results"),
        ("solver,instance,cost,result\nGA,mk01,40,41", "which of 'cost', 'result'"),
        ("solver,instance,penalty\nGA,mk01,41", "which of 'penalty' has the results"),
        ("instance,GA,GA\nmk01,40,41", "several columns are headed 'GA'"),
    ],
)
def test_what_could_be_misread_is_refused(join, text, message):
    with pytest.raises(InputError, match=rf"theirs\.csv.*{message}"):
        join(text)


@pytest.mark.parametrize(
    "text",
    [
        "instance,Best,GA\nmk01,40,41",
        "solver,instance,cost,final result\nGA,mk01,40,41",
        'instance,value\nmk01,"1,250"',
    ],
)
def test_each_option_of_a_question_settles_it(join, text):
    with pytest.raises(InputError) as question:
        join(text)
    options = [shlex.split(line)[1::2] for line in str(question.value).splitlines()[2::2]]
    readings = [quoted(join(text, columns=column_roles(each))) for each in options[:2]]
    assert readings[0] != readings[1]


def test_a_heading_that_only_looks_like_a_role_has_none(join):
    assert quoted(join("instance,TS,runs\nmk01,41,30")) == [["TS", "mk01", 41]]
    joined = join("instance,method,value\nmk01,x,41", columns={"none": "solver"})
    assert quoted(joined) == [["theirs", "mk01", 41]]


def test_two_files_never_pool_a_solver(join, tmp_path):
    joined = join("instance,value\nmk01,41")
    with pytest.raises(InputError, match="has 'theirs' on 'mk01' too"):
        joined.with_results(tmp_path / "theirs.csv")
    assert len(quoted(joined.with_results(tmp_path / "theirs.csv", "again"))) == 2
    assert len(quoted(joined)) == 1


def test_a_value_below_a_proven_bound_is_marked_and_in_no_test(join):
    ours = [benchmark("mk05", 173), run(50, metrics={names.LOWER_BOUND: 45}), run(9, instance="b")]
    joined = join("instance,EDPSO\nmk05,171\nshop,44\nb,8", *ours)
    assert [row[0] for row in quoted(joined)] == ["EDPSO", "EDPSO †", "EDPSO †"]
    assert joined.quoted_comparisons()[["won", "tied", "lost"]].values.tolist() == [[0, 0, 1]]


def test_side_by_side_a_mean_gap_needs_every_instance_and_no_fault():
    design = Design([run(50, metrics={names.LOWER_BOUND: 40}), run(20, instance="b")])
    b, shop = design.instances
    cells = [("A", shop, "run", [44, 52], ""), ("A", b, "run", [30], "")]
    cells += [("B", shop, "best", [39], "too low"), ("B", b, "best", [20], "")]
    cells += [("C", b, "mean", [21.5], "")]
    results = [ExternalResult(*cell[:4], math.nan, math.nan, cell[4]) for cell in cells]
    best, mean = (table.shown() for table in side_by_side_tables(design, results))
    assert best == [
        ["Instance", "Gap from", "htga", "A (quoted)", "B (quoted)"],
        ["b", "20", "20", "30", "20"],
        ["shop", "40", "50", "44", "39 †"],
        ["Mean gap %", "", "12.50", "30.00", ""],
    ]
    assert [row[3:] for row in mean[1:]] == [["30.00", "21.50"], ["48.00", ""], ["35.00", ""]]


def test_seeds_are_not_paired_and_instances_are(join, tmp_path):
    ours = [
        run(100 + 3 * seed, seed=seed, instance=f"i{n}", convergence=None)
        for n in range(7)
        for seed in range(8)
    ]
    # Paired by seed, each of these would lose by a little, which would be significant.
    rows = [f"i{n},{seed},{100 + 3 * seed + 1 + n / 10}" for n in range(7) for seed in range(8)]
    joined = join("\n".join(["instance,seed,value", *rows]), *ours)
    (overall,) = joined.quoted_comparisons().itertuples()
    assert (overall.won, overall.finding, overall.p) == (7, "better", pytest.approx(2 / 2**7))
    joined.report(tmp_path)
    each = pd.read_csv(tmp_path / "quoted_tests_per_instance.csv")
    expected = stats.mannwhitneyu(range(100, 124, 3), range(101, 125, 3)).pvalue
    assert each["p"].tolist() == pytest.approx([expected] * 7)
    assert set(each["Finding"]) == {"no detectable difference"}
    assert math.isclose(each["r"][0], -1 / 8)


def test_a_solvers_name_stays_text_and_is_labelled_everywhere(join, tmp_path):
    name = r"=<b>$\frac{$_&|"
    ours = run(50, convergence=None)
    joined = join(f"solver,instance,value\n{name},shop,55\n{name},other,1\nX,shop,56", ours)
    report = joined.report(out := tmp_path / "report", baseline=name)
    assert "neither measured nor verified here" in " ".join(report.verdict)
    assert "<b>$" not in report.page.read_text()
    assert pd.read_csv(out / "quoted_tests.csv")["Solver"].tolist() == [f"'{name} (quoted)"]
    assert r"=\<b\>\$\\frac{\$\_\&\| (quoted)" in (out / "results.md").read_text()
    assert r"\$\textbackslash{}frac\{\$\_\&\textbar{} (quoted)" in (out / "results.tex").read_text()
    assert r"=&lt;b&gt;$\frac{$_&amp;| (quoted)" in (out / "quoted.svg").read_text()
    assert pd.read_csv(out / "left_out.csv")["Run"].tolist() == ["other"]
