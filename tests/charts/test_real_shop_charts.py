from io import BytesIO

import numpy as np
import pytest
from PIL import Image, ImageColor
from playwright.sync_api import expect

from htga_ray import Model, Schedule
from htga_ray.charts.gantt import GanttChart
from htga_ray.charts.gantt_layout import job_lanes
from htga_ray.charts.gantt_page import gantt_html
from htga_ray.charts.palette import LATE, SETUP


def schedule(due=15, down=((12, 16),)):
    """Two branches at once, and then a setup from 6 to 10 and an operation until 20."""
    model = Model()
    saw, booth = model.add_machine("Saw"), model.add_machine("Booth", down=down)
    model.add_setups(booth, {("red", "white"): 4})
    job = model.add_job("Table", due=due)
    parts = [model.add_operation(job, {on: 6}, after=[], family="red") for on in (saw, booth)]
    work = 10 - sum(until - since for since, until in down)
    model.add_operation(job, {booth: work}, after=parts, family="white", name="<b>Paint</b>")
    return Schedule(model.instance(), *np.array([[0, 1, 1], [0, 0, 10], [6, 6, 20]]))


def pixels(chart):
    return np.array(Image.open(BytesIO(chart.file("png"))).convert("RGB"))


def width_in(chart, colour):
    return (pixels(chart) == ImageColor.getrgb(colour)).all(axis=2).sum(axis=1).max()


def test_a_setup_and_the_time_late_are_as_long_as_they_last():
    whole = width_in(GanttChart(schedule(down=())), LATE)
    assert width_in(GanttChart(schedule()), SETUP) / whole == pytest.approx(4 / 16, abs=0.01)
    assert width_in(GanttChart(schedule(), "job"), LATE) / whole == pytest.approx(5 / 16, abs=0.02)
    assert width_in(GanttChart(schedule(due=20)), LATE) == 0


@pytest.mark.parametrize("by", ["machine", "job"])
def test_downtime_is_drawn_where_it_lies(by):
    early, late = (pixels(GanttChart(schedule(down=[span]), by)) for span in [(11, 12), (17, 18)])
    assert (early != late).any(axis=2).sum(axis=1).max() / early.shape[1] == pytest.approx(
        0.09, abs=0.01
    )


def test_branches_that_run_at_once_get_a_lane_each():
    assert [each.tolist() for each in job_lanes(schedule())] == [[0, 1, 0], [2]]


def test_the_page_tells_of_setups_and_lateness_in_both_views(in_sandbox):
    _, frame = in_sandbox(gantt_html(schedule()))
    expect(frame.locator("h1")).to_contain_text("1 of 1 jobs late")
    for by, y in (("machine", 108), ("job", 40)):
        frame.locator("#by").select_option(by)
        frame.locator("canvas").hover(position={"x": 900, "y": y})
        for text in ("3 of 3: <b>Paint</b>", "Setup from 6 to 10", "due at 15, late by 5"):
            expect(frame.locator("#tip")).to_contain_text(text)
    expect(frame.locator("#key")).to_contain_text("Diamonds are due dates")
