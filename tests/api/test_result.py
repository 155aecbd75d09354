import pytest

import htga_ray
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


def test_a_run_without_migrations_has_an_empty_table(result):
    assert result.migrations().empty
    assert "accepted" in result.migrations()


@pytest.mark.parametrize(("method", "name"), [("to_csv", "a.csv"), ("to_excel", "a.xlsx")])
def test_a_saved_schedule_reads_back(result, method, name, tmp_path):
    getattr(result, method)(tmp_path / name)
    assert htga_ray.read_schedule(INSTANCE, tmp_path / name).end.tolist() == [150, 175]


def test_charts_are_returned_and_saved(result, tmp_path):
    assert result.plot_gantt().format == "PNG"
    result.plot_gantt(tmp_path / "gantt.html")
    result.plot_convergence(tmp_path / "curve.png")
    assert "Table" in (tmp_path / "gantt.html").read_text()
    assert (tmp_path / "curve.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("method", "name"),
    [("to_csv", "a.xlsx"), ("to_excel", "a.csv"), ("plot_gantt", "a.pdf")],
)
def test_a_file_never_gets_another_format_than_its_name_says(result, method, name, tmp_path):
    with pytest.raises(htga_ray.InputError, match=name):
        getattr(result, method)(tmp_path / name)
    assert not list(tmp_path.iterdir())
