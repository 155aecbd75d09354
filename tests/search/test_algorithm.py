"""An algorithm checks its parameters when it is made."""

from dataclasses import dataclass

import numpy as np
import pytest

from htga_ray import Ega, Htga, HtgaTs, InputError, Tabu


@dataclass(frozen=True)
class Smaller(Htga):
    population: int = 10
    is_eager: bool = False


@pytest.mark.parametrize(
    ("kind", "field", "value", "demand"),
    [
        (HtgaTs, "population", 1, "between 2 and 1000"),
        (HtgaTs, "separation", 2, "between 0 and 1"),
        (Tabu, "arc_tenure", -1, "between 0 and"),
        (Tabu, "patience", 50.0, "a whole number"),
        (Ega, "tournament", True, "a whole number"),
        (Ega, "mutation_rate", "0.1", "a number"),
        (Htga, "taguchi", "false", "True or False"),
        (Smaller, "population", 1, "between 2 and"),
        (Smaller, "is_eager", 1, "True or False"),
    ],
)
def test_a_bad_parameter_is_named(kind, field, value, demand):
    with pytest.raises(InputError, match=f"^{field} must be {demand}"):
        kind(**{field: value})


def test_numpy_values_are_taken():
    given = Htga(population=np.int64(5), spacing=np.float32(0.5), taguchi=np.False_)
    assert given == Htga(population=5, spacing=0.5, taguchi=False)
