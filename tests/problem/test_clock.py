from datetime import UTC, datetime

import pandas as pd
import pytest

from htga_ray import InputError, Model
from htga_ray.problem.clock import Clock

START = datetime(2027, 3, 1, 6)


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ({"start": START}, "both, or neither"),
        ({"unit": "hours"}, "both, or neither"),
        ({"start": "2027-03-01", "unit": "hours"}, "must be a datetime, not the str"),
        ({"start": pd.NaT, "unit": "hours"}, "must be a datetime"),
        ({"start": START.replace(tzinfo=UTC), "unit": "hours"}, "no time zone"),
        ({"start": START, "unit": "hour"}, "Did you mean hours"),
    ],
)
def test_a_model_refuses_a_bad_clock(arguments, complaint):
    with pytest.raises(InputError, match=complaint):
        Model(**arguments)


def test_a_models_start_is_a_plain_datetime_to_the_second():
    model = Model(start=pd.Timestamp("2027-03-01 06:00:00.5"), unit="hours")
    model.add_operation(model.add_job("J"), {model.add_machine("M"): 1})
    clock = model.instance().clock
    assert (clock, type(clock.start)) == (Clock(START, "hours"), datetime)


@pytest.mark.parametrize(
    ("tenths", "text"),
    [
        (0, "0 s"),
        (1, "under 1 s"),
        (900, "1 min 30 s"),
        (54_000, "1 h 30 min"),
        (863_990, "1 d"),
        (1_835_000, "2 d 3 h"),
    ],
)
def test_a_length_is_rounded_to_two_units(tenths, text):
    assert Clock(START, "seconds").format_length(tenths, 10) == text


def test_a_time_that_is_no_date_is_told_in_units():
    clock = Clock(START, "days")
    assert clock.format_makespan(10, 10) == "1 day, ending 2027-03-02 06:00"
    assert clock.format_makespan(10**7, 1) == "10000000 days, ending after the year 9999"
    assert clock.format_moment(-(2**53), 1) == f"{-(2**53)} days"
