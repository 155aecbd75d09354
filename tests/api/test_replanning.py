import pytest

import htga_ray
from htga_ray import InputError, Model
from htga_ray.errors import InputWarning

PLAN = "job,operation,machine,start,end\nA,1,M,0,4\nA,2,M,4,10\nB,1,M,13,15\n"


def shop(down=(), pauses=True, jobs="AB", rush=False):
    model = Model()
    model.add_setups(model.add_machine("M", down=down), {("a", "b"): 3, ("a", "c"): 3})
    for job in jobs:
        model.add_job(job, due=99)
        for duration in {"A": (4, 6), "B": (2,)}[job]:
            model.add_operation(job, {"M": duration}, family=job.lower(), pauses=pauses)
    if rush:
        model.add_operation(model.add_job("C", due=0), {"M": 1}, family="c")
    return model.instance()


@pytest.fixture
def replan(tmp_path):
    def solve(instance, now, plan=PLAN, **more):
        (tmp_path / "plan.csv").write_text(plan)
        result = htga_ray.solve(
            instance, initial=tmp_path / "plan.csv", now=now, evaluations=5000, **more
        )
        return result.to_dataframe()[["start", "end"]].to_numpy().tolist()

    return solve


def test_a_new_job_goes_next_but_not_before_what_is_under_way(replan):
    spans = replan(shop(rush=True), 5, objective="weighted_tardiness")
    assert (spans[:2], spans[3]) == ([[0, 4], [4, 10]], [13, 14])


def test_only_a_setup_that_had_begun_may_lie_in_the_past(replan):
    assert replan(shop(), 12)[2] == [13, 15]
    assert replan(shop(rush=True), 12, objective="weighted_tardiness")[3] == [15, 16]


def test_a_breakdown_stretches_work_that_may_pause(replan):
    with pytest.warns(InputWarning, match="job A operation 2, at 15"):
        assert replan(shop([(6, 11)]), 6) == [[0, 4], [4, 15], [18, 20]]


def test_a_breakdown_restarts_work_that_may_not(replan):
    with pytest.warns(InputWarning, match="starts again: job A operation 2"):
        spans = replan(shop([(6, 11)], pauses=False), 6, objective="flow_time")
    assert spans == [[0, 4], [16, 22], [14, 16]]


def test_a_job_may_be_cancelled_unless_it_is_running(replan):
    with pytest.warns(InputWarning, match="no longer has it: job B operation 1"):
        assert replan(shop(jobs="A"), 5) == [[0, 4], [4, 10]]
    with pytest.raises(InputError, match="job A operation 2 is under way"):
        replan(shop(jobs="B"), 5)


@pytest.mark.filterwarnings("ignore:left out")
def test_a_setup_follows_the_last_work_that_the_shop_still_has(replan):
    with pytest.warns(InputWarning, match="next setup may be wrong.*A operation 2, on machine M"):
        assert replan(shop(jobs="B"), 10) == [[10, 12]]
    plan = PLAN.replace("B,1,M,13,15", "X,1,M,10,11\nB,1,M,20,22")
    with pytest.warns(InputWarning, match="next setup may be wrong.*job X"):
        assert replan(shop(), 11, plan)[2] == [14, 16]


def test_a_setup_for_a_cancelled_job_serves_no_other(replan):
    plan = PLAN.replace("B,1,M,13,15", "X,1,M,12,13\nB,1,M,13,15")
    with pytest.warns(InputWarning, match="job X"):
        assert replan(shop(), 12, plan)[2] == [15, 17]


def test_a_plan_that_counts_jobs_from_0_is_matched_by_position(replan):
    plan = "job,operation,machine,start\n0,1,1,0\n1,1,1,4\n2,1,1,9\n"
    with pytest.warns(InputWarning, match="by position"):
        spans = replan(htga_ray.Instance.from_lists([[{1: 4}]] * 3), 5, plan)
    assert spans == [[0, 4], [4, 8], [8, 12]]


def test_with_everything_begun_the_plan_stays_and_with_nothing_it_starts_now(replan):
    assert replan(shop(), 50) == [[0, 4], [4, 10], [13, 15]]
    assert htga_ray.solve(shop(), now=6.5, evaluations=5000).to_dataframe()["start"].min() == 6.5


@pytest.mark.parametrize(
    ("plan", "complaint"),
    [
        (PLAN.replace("A,1,M,0,4\n", ""), "operation 2 has begun, but not job A operation 1"),
        (PLAN.replace("A,1,M", "A,1,N"), "began on 'N'"),
        (PLAN + "A,1,M,0,4\n", "has job A operation 1 twice"),
        (PLAN.replace("13,15", "2,4"), "does not fit: overlap"),
        (PLAN.replace("A,", "X,").replace("B,", "Y,"), "the shop has none of its jobs"),
    ],
)
def test_a_past_that_cannot_have_happened_is_refused(replan, plan, complaint):
    with pytest.raises(InputError, match=complaint):
        replan(shop(), 5, plan)


def test_a_result_carries_over_to_a_shop_with_finer_times():
    earlier = htga_ray.solve(shop(jobs="A"), evaluations=100)
    seen = []
    later = htga_ray.solve(
        shop([(20, 20.5)]),
        initial=earlier,
        now=5,
        objective="flow_time",
        generations=2,
        progress=seen.append,
    )
    assert later.to_dataframe()["start"].tolist() == [0, 4, 13]
    assert (later.objective_value, later.makespan) == (25, 15)
    assert all((status.objective_value, status.makespan) == (25, 15) for status in seen)
