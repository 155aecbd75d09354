from dataclasses import replace
from io import BytesIO

import numpy as np
import pytest
from matplotlib.figure import Figure
from PIL import Image
from playwright.sync_api import expect

from htga_ray import Model, Schedule
from htga_ray.charts.gantt import GanttChart
from htga_ray.charts.gantt_layout import Occupancy
from htga_ray.charts.gantt_page import gantt_html
from htga_ray.charts.palette import job_colour
from tests.charts.test_charts import pixels_of, saved, texts_of

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")

TURNER = "</script>$x$"
TIMES = "\N{MULTIPLICATION SIGN}"


def turning(lathe_down=(), turner_down=((4, 6),), setter_down=((7, 9),)):
    """Work of 8 from 0 to 10, for which a setter stays until 2. A saw works until 20."""
    model = Model()
    lathe, saw = model.add_machine("Lathe", down=lathe_down), model.add_machine("Saw")
    turner = model.add_resource(TURNER, down=turner_down)
    setter = {"any": [model.add_resource("Setter", down=setter_down)], "for": 2}
    model.add_operation(model.add_job("Shaft"), {lathe: {turner: 8}}, needs=[setter])
    model.add_operation(model.add_job("Plank"), {saw: 17}, release=3)
    columns = np.array([[0, 1], [0, 3], [10, 20]])
    return Schedule(model.instance(), *columns, resources=np.array([[0, 1], [-1, -1]]))


def hardening():
    """Two jobs share the furnace from 2 to 12, after a setup. A third has it until 20."""
    model = Model()
    furnace = model.add_machine("Furnace", batch=2)
    model.add_setups(furnace, {}, first={"hot": 2})
    for job, time, due in (("Gear", 10, None), ("<b>Pin", 4, 11), ("Axle", 8, None)):
        model.add_operation(model.add_job(job, due=due), {furnace: time}, family="hot", name="Heat")
    return Schedule(model.instance(), *np.array([[0, 0, 0], [2, 2, 12], [12, 12, 20]]))


def test_a_resource_has_a_row_with_its_holds():
    chart = GanttChart(turning(turner_down=((8, 10),), setter_down=()))
    widths = pixels_of(chart.file("png"), job_colour(0)).sum(axis=1)
    rows = np.split(widths, np.flatnonzero((widths[1:] > 0) & (widths[:-1] == 0)))[1:]
    lathe, turner, setter = (row.max() for row in rows)
    assert (turner / lathe, setter / lathe) == pytest.approx((1, 2 / 8), abs=0.02)
    texts = texts_of(chart.file("svg"))
    assert [text for text in texts if text in chart.rows] == ["Lathe", "Saw", TURNER, "Setter"]
    assert {"Machine", "Resource"} <= set(texts)
    assert texts.count("Shaft") == 3


def test_work_pauses_only_for_a_resource_that_it_then_holds():
    occupancy = Occupancy(turning())
    assert occupancy.pauses.tolist() == [[0, 4, 6]]
    assert occupancy.stalls.tolist() == [[0, 4, 6]]
    assert occupancy.downtime.tolist() == [[2, 4, 6], [3, 7, 9]]
    assert occupancy.busy_shares() == pytest.approx([8 / 20, 17 / 20, 8 / 18, 2 / 18])


def test_each_row_waits_while_only_another_is_down():
    occupancy = Occupancy(turning(lathe_down=[(1, 2)], turner_down=[(1, 3)], setter_down=()))
    assert occupancy.end.tolist() == [10, 20, 10, 4]
    assert occupancy.pauses.tolist() == [[0, 1, 3]]
    assert occupancy.stalls.tolist() == [[0, 2, 3], [3, 1, 3]]
    assert occupancy.busy_shares() == pytest.approx([8 / 19, 17 / 20, 8 / 18, 2 / 20])


@pytest.mark.parametrize("by", ["machine", "job"])
def test_a_pause_for_a_worker_is_taken_out_of_the_bar(by):
    def first_bar(schedule):
        widths = pixels_of(GanttChart(schedule, by).file("png"), job_colour(0)).sum(axis=1)
        return widths[widths.nonzero()[0][3]]

    assert first_bar(turning()) / first_bar(turning(turner_down=())) == pytest.approx(0.8, abs=0.02)


def test_a_batch_is_one_bar_that_says_what_it_holds_and_is_busy_once():
    chart = GanttChart(hardening())
    assert chart.shown.tolist() == [0, 2]
    texts = texts_of(chart.file("svg"))
    assert {f"2{TIMES} Gear (1), <b>Pin (1)", "Axle", "90%"} <= set(texts)
    gear, pin = (pixels_of(chart.file("png"), job_colour(job)).nonzero() for job in range(2))
    assert (gear[1].min(), gear[1].max()) == pytest.approx((pin[1].min(), pin[1].max()), abs=3)
    assert gear[0].max() < pin[0].min()


def test_a_narrow_batch_still_says_how_many_it_holds():
    ax = GanttChart(hardening()).plot(None, Figure((12, 3)).subplots())
    ax.set_xlim(0, 300)
    assert f"2{TIMES}" in texts_of(saved(ax.figure))


def test_sixty_machines_and_ninety_workers_all_have_their_names():
    model, count = Model(), 90
    machines = [model.add_machine(f"M{n}") for n in range(60)]
    for n in range(count):
        worker = model.add_resource(f"W{n}")
        model.add_operation(model.add_job(f"J{n}"), {machines[n % 60]: {worker: 5}})
    turn, machine = np.divmod(np.arange(count), 60)
    schedule = Schedule(model.instance(), machine, 5 * turn, 5 * turn + 5)
    chart = GanttChart(replace(schedule, resources=np.arange(count)[:, None]))
    texts = texts_of(chart.file("svg"))
    assert {*machines, *(f"W{n}" for n in range(count))} <= set(texts)
    assert [texts.count(f"J{n}") for n in range(count)] == [2] * count
    assert max(Image.open(BytesIO(chart.file("png"))).size) <= 3300


def test_the_page_has_rows_for_resources_and_names_them_in_the_details(in_sandbox):
    _, frame = in_sandbox(gantt_html(turning()))
    chart, tip = frame.locator("canvas"), frame.locator("#tip")
    details = (
        "Job Shaft Operation 1 of 1 Machine Lathe 0 to 10, lasting 8, plus 2 of pauses "
        f"Holds {TURNER} Pauses for 2 while {TURNER} is away Holds Setter until 2 Waits for nothing"
    )
    for x, y, text in ((300, 52, details), (300, 164, details), (140, 220, details)):
        chart.hover(position={"x": 600, "y": 108})
        expect(tip).to_contain_text("May start from 3")
        chart.hover(position={"x": x, "y": y})
        expect(tip).to_have_text(text)
    chart.hover(position={"x": 300, "y": 220})
    expect(tip).to_be_hidden()
    frame.locator("#by").select_option("job")
    chart.hover(position={"x": 300, "y": 52})
    expect(tip).to_have_text(details)


def test_the_page_lights_a_batch_up_for_any_of_its_jobs(in_sandbox):
    _, frame = in_sandbox(gantt_html(hardening()))
    chart, tip, job = (frame.locator(each) for each in ("canvas", "#tip", "#job"))
    for chosen, lit in ((0, {0, 1}), (1, {0, 1}), (2, {2})):
        job.select_option(str(chosen))
        png = chart.screenshot()
        assert {n for n in range(3) if pixels_of(png, job_colour(n)).any()} == lit
    for followed in ("0", "1", "-1"):
        chart.click(position={"x": 300, "y": 52})
        expect(job).to_have_value(followed)
    expect(tip).to_contain_text(
        "Batch of 2 operations Job Gear, operation 1: Heat Job <b>Pin (late), operation 1: Heat "
        "Machine Furnace 2 to 12, lasting 10 Setup from 0 to 2"
    )
    frame.locator("#by").select_option("job")
    chart.hover(position={"x": 300, "y": 108})
    expect(tip).to_contain_text("Setup from 0 to 2 In a batch of 2")
