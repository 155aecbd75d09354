import pytest
from playwright.sync_api import expect

from htga_ray.charts.gantt import GanttChart
from htga_ray.charts.gantt_layout import GanttLayout
from htga_ray.charts.gantt_page import gantt_html
from htga_ray.charts.palette import LATE, job_colour
from tests.charts.test_charts import pixels_of, texts_of
from tests.problem.test_time_rules import planned

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")


@pytest.mark.parametrize(
    ("schedule", "blocked", "setups"),
    [
        pytest.param(planned(), [[0, 4, 6]], [[2, 6, 8]], id="as planned"),
        pytest.param(planned(now=9, cut=(0, 7, 17)), [[0, 4, 6]], [[2, 6, 7]], id="a quick setup"),
        pytest.param(planned(now=9, cut=(0, 5, 15)), [[0, 4, 5]], [], id="cleared sooner"),
    ],
)
def test_a_setup_follows_the_time_for_which_its_machine_is_blocked(schedule, blocked, setups):
    layout = GanttLayout(schedule)
    assert (layout.blocked.tolist(), layout.setups.tolist()) == (blocked, setups)


def test_operations_that_overlap_get_lanes_of_their_own():
    assert GanttLayout(planned()).lane.tolist() == [0, 0, 0, 1, 0]


def test_the_pictures_show_blocking_fixed_starts_and_deadlines():
    by_machine, by_job = GanttChart(planned()), GanttChart(planned(), "job")
    widths = pixels_of(by_machine.file("png"), job_colour(0)).sum(axis=1)
    cast = widths[widths.nonzero()[0][3]]
    assert widths.max() / cast == pytest.approx(6 / 4, abs=0.06)
    assert "Thin: blocked  ·  Triangle: fixed start" in " ".join(texts_of(by_machine.file("svg")))
    assert pixels_of(by_job.file("png"), LATE).any()


def test_the_page_names_the_time_rules(in_sandbox):
    _, frame = in_sandbox(gantt_html(planned()))
    chart, tip = frame.locator("canvas"), frame.locator("#tip")
    for x, y, text in (
        (150, 52, "Blocks the machine until 6 May then wait for at most 3 Job's deadline 12"),
        (700, 52, "Successors may start after 0.25 of it"),
        (360, 164, "Fixed to start at 5"),
    ):
        chart.hover(position={"x": x, "y": y})
        expect(tip).to_contain_text(text)
    frame.locator("#by").select_option("job")
    assert pixels_of(chart.screenshot(), LATE).any()
