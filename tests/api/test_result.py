from dataclasses import replace
from datetime import datetime

import pytest
from matplotlib.figure import Figure

import htga_ray
from htga_ray.problem.clock import Clock
from tests.islands.toy import Toy

INSTANCE = htga_ray.Instance.from_lists({"Table": [{"Saw": 1.5}, {"Booth": 0.25}]})


@pytest.fixture(scope="module")
def result():
    return htga_ray.solve(INSTANCE, Toy())


def test_times_are_in_the_users_units(result):
    assert (result.makespan, result.lower_bound, result.stop_reason) == (1.75, 1.75, "optimal")
    assert set(result.convergence()["best"]) == {1.75}
    assert result.to_dataframe().to_dict("split", index=False) == {
        "columns": ["job", "operation", "machine", "start", "end"],
        "data": [["Table", 1, "Saw", 0, 1.5], ["Table", 2, "Booth", 1.5, 1.75]],
    }


def test_a_clock_adds_datetimes_as_far_as_there_are_any():
    dated = replace(INSTANCE, clock=Clock(datetime(9999, 12, 30, 6), "days"))
    ends = htga_ray.solve(dated, Toy()).to_dataframe()["end_date"]
    assert (ends.dt.hour[0], ends.isna().tolist()) == (18, [False, True])


def test_a_run_without_migrations_has_an_empty_table(result):
    assert result.migrations().empty
    assert "accepted" in result.migrations()


@pytest.mark.parametrize(("method", "name"), [("to_csv", "a.csv"), ("to_excel", "a.xlsx")])
def test_a_saved_schedule_reads_back(result, method, name, tmp_path):
    getattr(result, method)(tmp_path / name)
    assert htga_ray.read_schedule(INSTANCE, tmp_path / name).end.tolist() == [150, 175]


@pytest.mark.parametrize(
    ("method", "name", "start"),
    [
        ("plot_gantt", "a.html", b"<!doctype html>"),
        ("plot_gantt", "a.PDF", b"%PDF"),
        ("plot_convergence", "a.svg", b"<?xml"),
        ("plot_convergence", "a.png", b"\x89PNG"),
    ],
)
def test_a_chart_is_saved_and_returned_as_an_image(result, method, name, start, tmp_path):
    assert getattr(result, method)(tmp_path / name).format == "PNG"
    assert (tmp_path / name).read_bytes().startswith(start)


def test_charts_are_drawn_in_the_users_axes(result):
    axes = Figure().subplots(2)
    assert [result.plot_gantt(ax=axes[0]), result.plot_convergence(ax=axes[1])] == list(axes)
    assert [text.get_text() for text in axes[0].get_yticklabels()] == ["Saw", "Booth"]
    assert axes[1].lines[0].get_ydata()[-1] == 1.75
    with pytest.raises(htga_ray.InputError, match="one matplotlib Axes, not ndarray"):
        result.plot_gantt(ax=axes)


@pytest.mark.parametrize(
    ("method", "name"),
    [
        ("to_csv", "a.xlsx"),
        ("to_excel", "a.csv"),
        ("plot_gantt", "a.jpg"),
        ("plot_convergence", "a.html"),
    ],
)
def test_a_file_never_gets_another_format_than_its_name_says(result, method, name, tmp_path):
    with pytest.raises(htga_ray.InputError, match=name):
        getattr(result, method)(tmp_path / name)
    assert not list(tmp_path.iterdir())
