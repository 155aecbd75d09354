import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from io import BytesIO

import numpy as np
import pytest
from PIL import Image, ImageColor
from playwright.sync_api import expect

from htga_ray.charts import convergence_png, gantt_html, gantt_png, lettering, write_charts
from htga_ray.charts.palette import INK, job_colour
from htga_ray.charts.scale import Scale
from htga_ray.files.generator import generate
from htga_ray.islands.records import OVERALL, CurvePoint
from htga_ray.problem.instance import Instance
from htga_ray.problem.schedule import Schedule
from tests.charts.schedules import dispatched, falling_curve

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
    return (np.array(Image.open(BytesIO(png))) == ImageColor.getrgb(colour)).all(axis=2)


def test_bars_are_as_long_as_their_operations_and_only_critical_ones_are_outlined():
    png = gantt_png(PLAN)
    first, second, ink = (pixels_of(png, colour) for colour in (job_colour(0), job_colour(1), INK))
    assert first.sum(axis=1).max() / second.sum(axis=1).max() == pytest.approx(60 / 25, rel=0.02)
    top = second.sum(axis=1).argmax()
    assert ink[top - 1, first[top + 2]].all()
    assert not ink[top - 1, second[top]].any()


@pytest.mark.parametrize(
    "instance",
    [
        generate(100, 40, operations=50),
        generate(3, 3000, operations=2),
        Instance.from_lists([[{"M": 0}]]),
        replace(SHOP, option_duration=np.array([2**51, 2**51, 0])),
        replace(SHOP, name="\udcff", job_labels=("", "a\nb\0"), machine_labels=("x" * 9000, " ")),
    ],
    ids=["5,000 operations", "3,000 machines", "no duration", "huge durations", "odd names"],
)
def test_extreme_schedules_give_pictures_of_a_usable_size(instance, tmp_path):
    schedule = dispatched(instance)
    paths = write_charts(tmp_path, schedule, falling_curve(schedule.makespan, 9), lower_bound=0)
    assert sorted(paths) == sorted(tmp_path.iterdir())
    assert max(Image.open(tmp_path / "gantt.png").size) <= 3200
    assert pixels_of((tmp_path / "convergence.png").read_bytes(), INK)[126:470].any()


def test_a_run_that_ends_at_once_still_gets_a_chart():
    point = CurvePoint(OVERALL, 0, 1, 0, 0.0, 100, float("nan"), float("nan"))
    assert pixels_of(convergence_png(SHOP, [point], lower_bound=100), INK)[126:470].any()
    assert not pixels_of(convergence_png(SHOP, []), INK)[126:470].any()


def test_threads_draw_the_same_pictures():
    shops = [dispatched(generate(8, 5, seed=seed)) for seed in range(8)]
    with ThreadPoolExecutor(4) as threads:
        together = list(threads.map(gantt_png, shops))
    lettering.stencil.cache_clear()
    assert together == list(map(gantt_png, shops))


def test_charts_import_no_heavy_library():
    code = "import sys, htga_ray.charts; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"matplotlib", "scipy", "pandas", "numba", "mlflow"} & set(modules)


def test_names_keep_their_letters_or_else_their_code_points():
    assert lettering.drawable("Заказ\n$x$ Τόρνος") == "Заказ $x$ Τόρνος"
    assert lettering.drawable("a\U000e0fff") == "a[E0FFF]"


def test_a_shortened_name_keeps_both_ends():
    short = lettering.shortened("Order from a customer with a long name 0017", 13, 110)
    assert (short[:5], short[-4:]) == ("Order", "0017")
    assert lettering.width(short, 13) <= 110


def test_axis_labels_are_round_and_no_finer_than_a_tick():
    assert [text for _, text in Scale(0, 0.75, 0, 1).marks(4)] == ["0.0", "0.2", "0.4", "0.6"]
    assert [text for _, text in Scale(0, 2, 0, 1).marks(10, finest=1)] == ["0", "1", "2"]


def test_the_page_tells_and_zooms_in_a_sandboxed_frame(in_sandbox):
    page, frame = in_sandbox(gantt_html(PLAN))
    expect(frame.locator("#range")).to_have_text("0 to 10")
    expect(frame.locator("h1")).to_have_text(f"{MARKUP} makespan 10")
    chart, tip = frame.locator("#gantt"), frame.locator("#tip")

    chart.hover(position={"x": 150, "y": 110})
    expect(tip).to_have_text("Job second Operation 1 of 1 Machine 旋盤 0 to 2.5, lasting 2.5")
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
