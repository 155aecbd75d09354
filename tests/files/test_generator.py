import numpy as np
import pytest

from htga_ray.errors import InputError
from htga_ray.files.generator import FEATURES, generate


def test_draws_cover_their_ranges_and_follow_the_seed():
    ranges = {"operations": (2, 4), "flexibility": (2, 3), "durations": (0, 2)}
    instance = generate(40, 5, **ranges, seed=3)
    assert (instance.num_jobs, instance.num_machines) == (40, 5)
    assert set(np.diff(instance.first_operation)) == {2, 3, 4}
    assert set(np.diff(instance.first_option)) == {2, 3}
    assert set(instance.option_duration) == {0, 1, 2}
    assert instance.fingerprint == generate(40, 5, **ranges, seed=3).fingerprint
    assert instance.fingerprint != generate(40, 5, **ranges, seed=4).fingerprint


def test_a_seed_keeps_its_shop():
    wide = generate(9, 7, operations=(1, 5), flexibility=(1, 7), durations=(1, 2**40), seed=1)
    real = generate(9, 4, features=FEATURES, seed=2)
    assert (wide.fingerprint[:12], real.fingerprint[:12]) == ("069958e5f59e", "71dbd18f95d5")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"jobs": 0}, "jobs"),
        ({"flexibility": 4}, "flexibility must be between 1 and 3"),
        ({"durations": (5, 1)}, "low to high"),
        ({"operations": 10**6}, "limit"),
        ({"machines": 5000, "features": ["transport"]}, "cells are more than the limit"),
        ({"seed": -1}, "seed"),
    ],
)
def test_impossible_requests_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        generate(**{"jobs": 2, "machines": 3} | arguments)
