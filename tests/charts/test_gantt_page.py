"""The page as a planner uses it: on paper, on a phone, by keyboard and after Back."""

import re
import shutil
import subprocess
from datetime import datetime

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

from htga_ray import Model, Schedule
from htga_ray.charts.gantt_page import gantt_html
from htga_ray.charts.palette import job_colour
from htga_ray.files.witness import witness
from tests.charts.test_charts import pixels_of
from tests.charts.test_resource_charts import TURNER, hardening
from tests.problem.test_time_rules import planned

WHOLE = "Mon 1 Mar 2027 06:00 to Tue 13 Apr 2027 12:00"


def weeks():
    """Seventy orders take turns on a saw, for 5 hours each in shifts of 8. The third is late."""
    model = Model("weeks", start=datetime(2027, 3, 1, 6), unit="hours")
    saw = model.add_machine("Saw", down=[(24 * day + 8, 24 * day + 24) for day in range(50)])
    for n in range(70):
        model.add_operation(model.add_job(f"<i>{n}", due=30 if n == 2 else 24 * n + 8), {saw: 5})
    return witness(model.instance())


@pytest.fixture
def opened(browser, tmp_path):
    """Opens the page from a file. The test fails if it has an error."""
    pages, errors = [], []

    def show(schedule, **device):
        (tmp_path / "gantt.html").write_text(gantt_html(schedule), encoding="utf-8")
        pages.append(browser.new_page(**{"viewport": {"width": 1400, "height": 600}} | device))
        pages[-1].on("pageerror", errors.append)
        pages[-1].goto((tmp_path / "gantt.html").as_uri())
        return pages[-1]

    yield show
    for page in pages:
        page.close()
    assert not errors


@pytest.mark.skipif(not shutil.which("pdftoppm"), reason="needs Poppler")
def test_paper_has_every_row_and_says_what_it_shows(opened, tmp_path):
    def printed():
        page.pdf(path=tmp_path / "plan.pdf", prefer_css_page_size=True)
        text = subprocess.check_output(["pdftotext", tmp_path / "plan.pdf", "-"], text=True)
        return [" ".join(sheet.split()) for sheet in text.split("\f")[:-1]]

    page = opened(weeks())
    assert len(printed()) == 1
    subprocess.run(["pdftoppm", "-png", "-singlefile", "plan.pdf", "a"], check=True, cwd=tmp_path)
    last = pixels_of((tmp_path / "a.png").read_bytes(), job_colour(69)).nonzero()[1]
    assert last.max() > 0.9 * Image.open(tmp_path / "a.png").width

    page.locator("#by").select_option("job")
    page.evaluate("scroller.scrollTop = 200")
    for sheet, rows in zip(printed(), ("1 to 30", "31 to 60", "61 to 70"), strict=True):
        assert f"The whole plan, {WHOLE}. Jobs {rows} of 70." in sheet
    assert page.evaluate("[scroller.scrollTop, view.top, view.width > 1300]") == [200, 200, True]

    page.locator("#day").fill("2027-03-02")
    page.evaluate("SHEET.most = 1; scroller.scrollTop = view.top = 0")
    (sheet,) = printed()
    assert f"Only Tue 2 Mar 2027 00:00 to Wed 3 Mar 2027 00:00, of a plan from {WHOLE}" in sheet
    assert "Only rows 1 to 30 are printed" in sheet


def test_a_tap_shows_a_bars_times_until_the_next(opened):
    page = opened(weeks(), viewport={"width": 360, "height": 700}, has_touch=True, is_mobile=True)
    chart, tip = page.locator("#gantt"), page.locator("#tip")
    page.locator("#day-after").tap()
    chart.tap(position={"x": 230, "y": 66})
    expect(tip).to_be_in_viewport(ratio=1)
    expect(tip).to_contain_text(
        "Mon 1 Mar 2027 11:00 to Tue 2 Mar 2027 08:00 lasting 5 h, plus 16 h of pauses "
        "Job due Tue 2 Mar 2027 14:00 on time with 6 h to spare "
        "Waits for machine Saw, behind job <i>0, operation 1"
    )
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    chart.tap(position={"x": 230, "y": 200})
    expect(tip).to_be_hidden()


def test_the_keys_lead_from_bar_to_bar(opened):
    page = opened(weeks())
    page.locator("#day").fill("2027-03-01")
    page.locator("#gantt").focus()
    for key, text in (
        ("ArrowRight", "Mon 1 Mar 2027 06:00 to Mon 1 Mar 2027 11:00"),
        ("End", "Job <i>69 "),
        ("ArrowLeft", "Job <i>68 "),
        ("w", "Job <i>67 "),
    ):
        page.keyboard.press(key)
        expect(page.locator("#tip")).to_be_visible()
        expect(page.locator("#tip")).to_contain_text(re.compile(text.replace(" ", r"\s")))
    expect(page.locator("#day")).to_have_value("")
    page.keyboard.press("Enter")
    expect(page.locator("#job")).to_have_value("67")
    page.keyboard.press("Escape")
    expect(page.locator("#tip")).to_be_hidden()


def test_choosing_a_job_brings_it_into_view(opened):
    page = opened(weeks())
    page.locator("#by").select_option("job")
    page.locator("#day").fill("2027-03-01")
    page.locator("#job").select_option(label="<i>64 (on time)")
    assert pixels_of(page.locator("#gantt").screenshot(), job_colour(0)).sum(axis=1).max() > 900
    expect(page.locator("#status")).to_contain_text("on time with 24 d 3 h to spare")
    page.locator("#job").select_option(label="<i>2 (late)")
    expect(page.locator("#status")).to_contain_text("Due Tue 2 Mar 2027 12:00, late by 1 h")


def test_the_days_end_with_the_plan(opened):
    page = opened(weeks(), timezone_id="America/Los_Angeles")
    page.locator("#day").fill("2027-04-12")
    for button, shown in (
        *[("after", "Tue 13 Apr 2027 00:00 to Tue 13 Apr 2027 12:00")] * 2,
        ("before", "Mon 12 Apr 2027 00:00 to Tue 13 Apr 2027 00:00"),
    ):
        page.locator(f"#day-{button}").click()
        expect(page.locator("#range")).to_have_text(shown)
    page.locator("#day").fill("2028-01-01")
    page.locator("#day").blur()
    expect(page.locator("#day")).to_have_value("")


def test_back_returns_to_the_same_controls_and_chart(opened, tmp_path):
    page = opened(weeks())
    page.locator("#by").select_option("job")
    page.locator("#job").select_option("64")
    page.locator("#day").fill("2027-04-10")
    page.locator("#critical").uncheck()
    before = page.locator("#gantt").screenshot()
    (tmp_path / "other.html").write_text("Elsewhere")
    page.goto((tmp_path / "other.html").as_uri())
    page.go_back()
    for control, value in {"by": "job", "job": "64", "day": "2027-04-10"}.items():
        expect(page.locator(f"#{control}")).to_have_value(value)
    expect(page.locator("#critical")).not_to_be_checked()
    assert page.locator("#gantt").screenshot() == before


def shared_turner():
    model = Model()
    turner = model.add_resource(TURNER, down=[(4, 6)])
    for job in "AB":
        model.add_operation(model.add_job(job), {model.add_machine(job): {turner: 4}})
    columns = np.array([[0, 1], [0, 6], [4, 10]])
    return Schedule(model.instance(), *columns, resources=np.zeros((2, 1), np.int64))


def held_back():
    model = Model()
    furnace = model.add_machine("Furnace", batch=2)
    for job, release in ("A", 0), ("B", 3):
        model.add_operation(model.add_job(job), {furnace: 4}, release=release)
    return Schedule(model.instance(), *np.array([[0, 0], [3, 3], [7, 7]]))


def test_the_details_say_what_an_operation_waits_for(opened):
    for schedule, bar, text in (
        (planned(), 1, "Waits for operation 1, until 4\nThen idle by the plan's choice"),
        (planned(), 2, "blocked until the start of job Ingot, operation 2, and for its setup"),
        (planned(), 3, "Waits so as not to overtake operation 1"),
        (planned(), 4, "Waits for its fixed start"),
        (planned(now=9, cut=(0, 7, 18)), 2, "11 from start to end, with any pauses"),
        (hardening(), 0, "Waits for the setup of machine Furnace"),
        (held_back(), 0, "In the batch, job B, operation 1 waits for its material"),
        (shared_turner(), 1, f"behind job A, operation 1, until 4\nThen waits for {TURNER} to be"),
    ):
        assert text in opened(schedule).evaluate("bar => detailsOf(bar)", bar)
