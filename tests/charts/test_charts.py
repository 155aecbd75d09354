import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from io import BytesIO
from pathlib import Path
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure
from PIL import Image, ImageColor
from playwright.sync_api import expect

from htga_ray.charts import FORMATS
from htga_ray.charts.convergence import ConvergenceChart
from htga_ray.charts.front import FrontChart
from htga_ray.charts.gantt import GanttChart
from htga_ray.charts.gantt_page import gantt_html
from htga_ray.charts.palette import INK, SERIES, job_colour
from htga_ray.charts.text import ems, label
from htga_ray.files.generator import generate
from htga_ray.islands.records import OVERALL, CurvePoint, Migration
from htga_ray.problem.instance import Instance
from htga_ray.problem.schedule import Schedule
from tests.charts.schedules import dispatched, falling_curve, write_charts

# matplotlib warns of a letter that it cannot draw, and of axes that it cannot scale.
pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")

MARKUP = "</script><b>$x$</b> Заказ"

# The first job takes 0 to 4 and then 4 to 10, and is critical. The second takes 0 to 2.5.
SHOP = Instance(
    MARKUP,
    *map(np.array, ([0, 2, 3], [0, 1, 2, 3], [0, 1, 1], [40, 60, 25])),
    job_labels=(MARKUP, "second"),
    machine_labels=("Fräse", "旋盤"),
    time_scale=10,
)
PLAN = Schedule(SHOP, *map(np.array, ([0, 1, 1], [0, 40, 0], [40, 100, 25])))


def pixels_of(png, colour):
    pixels = np.array(Image.open(BytesIO(png)).convert("RGB"))
    return (pixels == ImageColor.getrgb(colour)).all(axis=2)


def has_a_curve(png):
    return pixels_of(png, INK)[145:490].any()


def texts_of(svg):
    return [text.text for text in ElementTree.fromstring(svg).findall(".//{*}text")]


def saved(figure):
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        figure.savefig(file := BytesIO(), format="svg")
    return file.getvalue()


def test_bars_are_as_long_as_their_operations_and_only_critical_ones_are_outlined():
    png = GanttChart(PLAN).file("png")
    first, second, ink = (pixels_of(png, colour) for colour in (job_colour(0), job_colour(1), INK))
    assert first.sum(axis=1).max() / second.sum(axis=1).max() == pytest.approx(60 / 25, rel=0.02)
    top = second.sum(axis=1).argmax()
    edge = ink[top - 3 : top + 1].any(axis=0)
    assert edge[first[top + 3]].all()
    assert not edge[second[top]].any()


def test_painted_bars_lie_where_drawn_ones_do(monkeypatch):
    drawn = GanttChart(PLAN).file("png")
    monkeypatch.setattr("htga_ray.charts.boxes.MOST_SHAPES", 2)
    painted = GanttChart(PLAN).file("png")
    for colour in map(job_colour, range(2)):
        expected, found = pixels_of(drawn, colour), pixels_of(painted, colour)
        assert (expected & found).sum() > 0.9 * (expected | found).sum()
    assert b"<image" in GanttChart(PLAN).file("svg")


def test_a_name_is_in_the_middle_of_its_bar():
    png = GanttChart(PLAN).file("png")
    rows, columns = pixels_of(png, job_colour(1)).nonzero()
    bar = np.array(Image.open(BytesIO(png)).convert("L"))
    bar = bar[rows.min() : rows.max() + 1, columns.min() : columns.max() + 1]
    letters = np.argwhere(bar < 120)
    assert (letters.min(axis=0) + letters.max(axis=0)) / 2 == pytest.approx(
        np.divide(bar.shape, 2), abs=3
    )


def test_vector_files_keep_names_as_text():
    texts = texts_of(GanttChart(PLAN).file("svg"))
    assert (texts.count(MARKUP), texts.count("second")) == (2, 1)
    assert {f"{MARKUP}: makespan 10", "Fräse", "40%", "85%"} <= set(texts)
    pdf = GanttChart(PLAN).file("pdf")
    assert b"/FontFile2" in pdf
    assert b"/Type3" not in pdf


def test_no_text_of_a_chart_is_read_as_a_formula():
    chart = FrontChart("$\\frac$", ["$\\nonsense$", "b"], np.array([[1.0, 2], [2, 1]]))
    assert "$\\nonsense$" in texts_of(chart.file("svg"))
    assert pixels_of(chart.file("png"), SERIES[0]).any()


def test_the_image_of_a_chart_can_be_saved_as_jpeg(tmp_path):
    GanttChart(PLAN).plot(None, None).save(tmp_path / "gantt.jpg")
    assert Image.open(tmp_path / "gantt.jpg").format == "JPEG"


def test_there_is_a_legend_only_if_a_bar_lacks_its_name():
    narrow = replace(PLAN, end=np.array([40, 100, 1]))
    assert not GanttChart(PLAN).figure().axes[0].get_legend()
    legend = GanttChart(narrow).figure().axes[0].get_legend()
    assert [text.get_text() for text in legend.get_texts()] == [MARKUP, "second"]


def test_names_follow_a_zoom():
    ax = GanttChart(PLAN).plot(None, Figure((12, 3)).subplots())
    assert "second" in texts_of(saved(ax.figure))
    ax.set_xlim(5, 10)
    texts = texts_of(saved(ax.figure))
    assert (texts.count(MARKUP), texts.count("second")) == (1, 0)


def test_drawing_in_axes_leaves_the_rest_of_the_figure_and_the_settings_alone():
    shop = replace(SHOP, job_labels=("$\\nonsense$", "_a"), machine_labels=("$\\frac$", "b"))
    with matplotlib.rc_context({"font.family": "serif"}):
        settings, figure = matplotlib.rcParams.copy(), Figure((9, 4))
        left, right = figure.subplots(1, 2)
        place = left.get_position().bounds
        GanttChart(replace(PLAN, instance=shop, end=np.array([40, 100, 1]))).draw(left)
        ConvergenceChart(shop, falling_curve(100), lower_bound=95).draw(right)
        assert matplotlib.rcParams.copy() == settings
    assert (figure.axes, figure.texts, figure.legends) == ([left, right], [], [])
    assert (left.get_position().bounds, *figure.get_size_inches()) == (place, 9, 4)
    assert left.get_yticklabels()[0].get_fontfamily() == ["serif"]
    assert {"$\\nonsense$", "_a", "$\\frac$", "lower bound 9.5"} <= set(texts_of(saved(figure)))


def test_axes_that_the_user_has_prepared_keep_their_scale_ticks_and_earlier_curves():
    left, right = Figure().subplots(1, 2)
    left.set_xticks([1, 2])
    right.set_xscale("log")
    GanttChart(PLAN).draw(left)
    long = falling_curve(100)
    ConvergenceChart(SHOP, long).draw(right)
    ConvergenceChart(SHOP, long[:2]).draw(right)
    assert (list(left.get_xticks()), right.get_xscale()) == ([1, 2], "log")
    assert right.get_xlim()[1] >= long[-1].seconds
    assert right.get_ylim()[0] <= 100 / SHOP.time_scale


@pytest.mark.parametrize(
    "instance",
    [
        generate(100, 40, operations=50),
        generate(3, 3000, operations=2),
        Instance.from_lists([[{"M": 0}]]),
        replace(SHOP, option_duration=np.array([2**51, 2**51, 0])),
        replace(SHOP, name="\udcff", job_labels=("", "a\nb\0"), machine_labels=("x" * 9000, " ")),
        replace(SHOP, job_labels=("\u200b", "\u0301")),
    ],
    ids=[
        "5,000 operations",
        "3,000 machines",
        "no duration",
        "huge durations",
        "odd names",
        "no ink",
    ],
)
def test_extreme_schedules_give_pictures_of_a_usable_size(instance, tmp_path):
    schedule = dispatched(instance)
    write_charts(tmp_path, schedule, falling_curve(schedule.makespan, 9), lower_bound=0)
    assert max(Image.open(tmp_path / "gantt.png").size) <= 3200
    assert has_a_curve((tmp_path / "convergence.png").read_bytes())


def test_a_run_that_ends_at_once_still_gets_a_chart():
    point = CurvePoint(OVERALL, 0, 1, 0, 0.0, 100, float("nan"), float("nan"))
    assert has_a_curve(ConvergenceChart(SHOP, [point], lower_bound=100).file("png"))
    assert not has_a_curve(ConvergenceChart(SHOP, []).file("png"))


def test_a_migrant_is_marked_only_where_it_became_its_islands_best():
    steps = [(0, 0.0, 130), (10, 0.5, 120), (20, 1.0, 100), (30, 1.5, 100)]
    curve = [
        CurvePoint(island, generation, generation, 0, seconds, best, best, 0.5)
        for island in (OVERALL, 0, 1)
        for generation, seconds, best in steps
    ]

    def marks(generation, seconds, cost, accepted=True):
        ax = Figure().subplots()
        migration = Migration(1, generation, seconds, 1, 0, cost, accepted)
        ConvergenceChart(SHOP, curve, migrations=[migration]).draw(ax)
        return [line.get_xydata().tolist() for line in ax.lines if "migrant" in line.get_label()]

    assert marks(10, 0.49, 120) == [[[0.5, 12]]]
    assert marks(10, 0.49, 120, accepted=False) == []
    assert marks(10, 0.49, 125) == []
    assert marks(10, 0.51, 120) == []  # The island had just found one as good by itself.
    assert marks(30, 1.49, 100) == []


def test_each_format_that_is_asked_for_is_written(tmp_path):
    write_charts(tmp_path, PLAN, falling_curve(100), formats=("svg", "pdf"))
    assert {path.name: path.read_bytes()[:4] for path in tmp_path.iterdir()} == {
        **dict.fromkeys(("gantt.svg", "convergence.svg"), b"<?xm"),
        **dict.fromkeys(("gantt.pdf", "convergence.pdf"), b"%PDF"),
        "gantt.html": b"<!do",
    }


def test_threads_draw_the_same_files_whatever_the_users_settings():
    def files(seed):
        return [GanttChart(dispatched(generate(3, 3, seed=seed))).file(f) for f in ("png", "svg")]

    with matplotlib.rc_context({"font.size": 30, "savefig.bbox": "tight"}):
        settings = matplotlib.rcParams.copy()
        with ThreadPoolExecutor(4) as threads:
            together = list(threads.map(files, range(6)))
        assert matplotlib.rcParams.copy() == settings
    assert together == list(map(files, range(6)))


def test_another_process_writes_the_same_bytes_without_pyplot(tmp_path):
    code = f"""
import pathlib, sys
import htga_ray.charts
assert not {{"matplotlib", "scipy", "pandas", "numba", "mlflow"}} & set(sys.modules)
from htga_ray.files.generator import generate
from tests.charts.schedules import dispatched, falling_curve, write_charts
schedule = dispatched(generate(3, 3))
write_charts(pathlib.Path(sys.argv[1]), schedule, falling_curve(50), formats={FORMATS})
assert "matplotlib.pyplot" not in sys.modules
"""
    root = Path(__file__).parents[2]
    subprocess.run([sys.executable, "-c", code, tmp_path / "other"], check=True, cwd=root)
    schedule = dispatched(generate(3, 3))
    write_charts(tmp_path / "own", schedule, falling_curve(50), formats=FORMATS)
    paths = list((tmp_path / "own").iterdir())
    assert len(paths) == 7
    for path in paths:
        assert path.read_bytes() == (tmp_path / "other" / path.name).read_bytes()


def test_names_keep_their_letters_or_else_their_code_points():
    assert label("Заказ\n$x$ Τόρνος") == "Заказ $x$ Τόρνος"
    assert label("a\U000e0fff") == "a[E0FFF]"


def test_a_letter_that_the_default_font_lacks_is_drawn_in_another():
    # The STIX fonts, which come with matplotlib, have the script A.
    name = "\U0001d49c"
    chart = GanttChart(replace(PLAN, instance=replace(SHOP, job_labels=(name, name))))
    assert texts_of(chart.file("svg")).count(name) == 3
    assert chart.file("pdf").count(b"/FontFile2") >= 2


def test_a_shortened_name_keeps_both_ends():
    short = label("Order from a customer with a long name 0017", 9)
    assert (short[:5], short[-4:]) == ("Order", "0017")
    assert ems(short) <= 9


def test_times_on_the_axis_are_no_finer_than_a_tick():
    chart = GanttChart(dispatched(Instance.from_lists([[{"M": 2}]])))
    assert texts_of(chart.file("svg"))[:4] == ["0", "1", "2", "Time"]


def test_the_page_tells_and_zooms_in_a_sandboxed_frame(in_sandbox):
    page, frame = in_sandbox(gantt_html(PLAN))
    expect(frame.locator("#range")).to_have_text("0 to 10")
    expect(frame.locator("h1")).to_have_text(f"{MARKUP} makespan 10")
    chart, tip = frame.locator("#gantt"), frame.locator("#tip")

    chart.hover(position={"x": 150, "y": 110})
    expect(tip).to_have_text(
        "Job second Operation 1 of 1 Machine 旋盤 0 to 2.5, lasting 2.5 Waits for nothing"
    )
    chart.click(position={"x": 800, "y": 110})
    expect(tip).to_contain_text(f"Job {MARKUP} Operation 2 of 2")
    expect(tip).to_contain_text("On the critical path")
    expect(frame.locator("#job")).to_have_value("0")

    frame.locator("#zoom-in").click()
    expect(frame.locator("#range")).to_have_text("2.5 to 7.5")
    chart.drag_to(chart, source_position={"x": 900, "y": 50}, target_position={"x": 100, "y": 50})
    expect(frame.locator("#range")).to_have_text("5 to 10")
    page.mouse.wheel(0, 1000)
    expect(frame.locator("#range")).to_have_text("0 to 10")
