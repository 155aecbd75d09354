import numpy as np
import pytest

from htga_ray.errors import InputError
from htga_ray.files.generator import generate


def test_draws_cover_their_ranges_and_follow_the_seed():
    ranges = {"operations": (2, 4), "flexibility": (2, 3), "durations": (0, 2)}
    instance = generate(40, 5, **ranges, seed=3)
    assert (instance.num_jobs, instance.num_machines) == (40, 5)
    assert set(np.diff(instance.first_operation)) == {2, 3, 4}
    assert set(np.diff(instance.first_option)) == {2, 3}
    assert set(instance.option_duration) == {0, 1, 2}
    assert instance.fingerprint == generate(40, 5, **ranges, seed=3).fingerprint
    assert instance.fingerprint != generate(40, 5, **ranges, seed=4).fingerprint


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"jobs": 0}, "jobs"),
        ({"flexibility": 4}, "flexibility must be between 1 and 3"),
        ({"durations": (5, 1)}, "low to high"),
        ({"operations": 10**6}, "limit"),
        ({"seed": -1}, "seed"),
    ],
)
def test_impossible_requests_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        generate(**{"jobs": 2, "machines": 3} | arguments)
