from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text
from playwright.sync_api import expect

import htga_ray
from htga_ray.charts.gantt import GanttChart
from htga_ray.charts.gantt_page import gantt_html
from htga_ray.problem.schedule import Schedule
from tests.dated_shop import dated_schedule

# Hours in view, and the first two marks on an axis about 600 pixels long.
MARKS = [
    (0.02, [(0, "06:00 Mon 1 Mar"), (10 / 3600, "06:00:10")]),
    (40, [(0, "06:00 Mon 1 Mar"), (6, "12:00")]),
    (1200, [(162, "Mon 8 Mar 2027"), (330, "Mon 15")]),
    (15_000, [(738, "Apr 2027"), (2922, "Jul")]),
    (60_000, [(7338, "2028"), (16122, "2029")]),
]


@pytest.mark.parametrize(("hours", "marks"), MARKS)
def test_a_figures_marks_follow_the_zoom(hours, marks):
    ax = Figure((8.5, 3)).add_subplot()
    GanttChart(dated_schedule()).draw(ax)
    ax.set_xlim(0, hours)
    labels = [" ".join(label.get_text().split()) for label in ax.get_xticklabels()]
    labels[0] = labels[0].replace("06:00:00", "06:00")
    assert [*zip(ax.get_xticks(), labels, strict=True)][:2] == marks


@pytest.mark.parametrize(
    ("shop", "texts"),
    [
        ({}, ["69 hours, ending 2027-03-04 03:00, 2 of 2 jobs late", ">2 d 3 h<", ">Tue 2 Mar<"]),
        ({"due": None}, [">Ends<", ">2027-03-01 11:00<"]),
        ({"paint": 10**9}, ["ending after the year 9999", ">Time<"]),
        ({"start": datetime(1, 1, 1), "paint": 87_640_000}, ["ending 9998", ">5000<"]),
    ],
)
def test_a_figure_tells_of_dates(shop, texts):
    svg = GanttChart(dated_schedule(**shop), "job").file("svg").decode()
    assert [text for text in texts if text not in svg] == []


def test_the_page_has_the_shops_dates_in_any_time_zone(browser):
    page = browser.new_page(viewport={"width": 1000, "height": 600}, timezone_id="Asia/Kathmandu")
    page.set_content(gantt_html(dated_schedule()))
    expect(page.locator("#range")).to_have_text("Mon 1 Mar 2027 06:00 to Thu 4 Mar 2027 03:00")
    page.locator("canvas").hover(position={"x": 800, "y": 122})
    for text in ("Setup from Mon 1 Mar 2027 10:00", "the end of Mon 1 Mar 2027", "late by 2 d 3 h"):
        expect(page.locator("#tip")).to_contain_text(text)
    for hours, marks in MARKS:
        found = page.evaluate("hours => times.marks(0, hours, 600 / hours)", hours)
        assert [(time, " ".join(lines).strip()) for time, *lines in found[:2]] == [
            (pytest.approx(time), label) for time, label in marks
        ]
    page.close()


def test_a_machine_is_busy_only_with_work_after_the_start():
    instance = htga_ray.Instance.from_lists([[{1: 5}, {2: 3}]])
    schedule = Schedule(instance, *np.array([[0, 1], [-4, 1], [1, 4]]), 0)
    GanttChart(schedule).draw(ax := Figure().add_subplot())
    texts = [each.get_text() for each in ax.figure.findobj(Text)]
    assert [text for text in texts if text.endswith("%")] == ["25%", "75%"]


def test_the_charts_show_work_before_the_start_and_its_step(browser):
    schedule = dated_schedule()
    instance = replace(schedule.instance, operation_steps=("10", "10", "<b>20A"))
    schedule = Schedule(instance, schedule.machine, schedule.start - 24, schedule.end - 24, 0)
    GanttChart(schedule).draw(ax := Figure().add_subplot())
    assert ax.get_xlim() == pytest.approx((-24, 45), abs=0.2)
    page = browser.new_page(viewport={"width": 1000, "height": 600})
    page.set_content(gantt_html(schedule))
    expect(page.locator("#range")).to_have_text("Sun 28 Feb 2027 06:00 to Wed 3 Mar 2027 03:00")
    page.locator("canvas").hover(position={"x": 800, "y": 122})
    expect(page.locator("#tip")).to_contain_text("Step <b>20A")
    page.close()
