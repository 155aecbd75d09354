import math

import pytest

from htga_ray.errors import InputError
from htga_ray.islands.settings import IslandSettings, StopSettings
from htga_ray.search.registry import ALGORITHMS


@pytest.mark.parametrize(
    ("settings", "field", "value"),
    [
        (IslandSettings, "count", 0),
        (IslandSettings, "count", "all"),
        (IslandSettings, "count", 2.5),
        (IslandSettings, "count", 10**9),
        (IslandSettings, "interval", 0),
        (IslandSettings, "migrants", -1),
        (IslandSettings, "selection", "worst"),
        (IslandSettings, "replacement", None),
        (IslandSettings, "synchronous", "no"),
        (StopSettings, "seconds", 0),
        (StopSettings, "seconds", math.nan),
        (StopSettings, "seconds", math.inf),
        (StopSettings, "generations", True),
        (StopSettings, "evaluations", 10**30),
        (StopSettings, "stagnation", 0),
        (StopSettings, "target", math.nan),
    ],
)
def test_a_bad_value_is_refused_by_name(settings, field, value):
    with pytest.raises(InputError, match=rf"\.{field} must be"):
        settings(**{field: value})


def test_a_misspelt_topology_gets_the_nearest_name():
    with pytest.raises(InputError, match="Did you mean torus"):
        IslandSettings(topology="tours")


def test_ten_seconds_apply_unless_a_budget_is_given():
    assert StopSettings().time_limit == StopSettings(target=5).time_limit == 10
    assert StopSettings(generations=5).time_limit is None
    assert StopSettings(stagnation=5).time_limit is None


def test_auto_takes_every_cpu():
    assert IslandSettings("auto").count_on(6) == 6
    assert IslandSettings().count_on(6) == 2


@pytest.mark.parametrize(
    ("interval", "algorithm", "generations", "expected"),
    [
        (None, "htga_ts", None, 20),
        (None, "htga_ts", 5000, 20),
        (None, "htga", None, 250),
        (None, "htga", 500, 100),
        (None, "htga", 50, 20),
        (7, "htga", 5000, 7),
    ],
)
def test_the_default_interval_suits_the_run(interval, algorithm, generations, expected):
    settings = IslandSettings(interval=interval)
    assert settings.interval_for(ALGORITHMS[algorithm](), generations) == expected
