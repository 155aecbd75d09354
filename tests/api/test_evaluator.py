import numpy as np
import pytest

import htga_ray
from htga_ray.problem.measures import MEASURES, measures_in_units
from htga_ray.problem.verify import violations
from tests.real_shops import random_model


@pytest.mark.parametrize("seed", range(20))
def test_its_values_are_the_measures_of_valid_schedules(seed):
    instance = random_model(seed, jobs=4, unit=(1, 0.25)[seed % 2]).instance()
    evaluator = htga_ray.Evaluator(instance, names := MEASURES[::-1])
    chromosomes = np.random.default_rng(seed).random((3, 2, evaluator.operations))
    for chromosome, values in zip(chromosomes, evaluator(chromosomes), strict=True):
        schedule = evaluator.schedule(chromosome)
        assert violations(schedule) == []
        measures = {"weighted_earliness": 0} | measures_in_units(schedule)
        assert dict(zip(names, values, strict=True)) == measures


def test_mistakes_are_named():
    instance = htga_ray.read("example")
    with pytest.raises(htga_ray.InputError, match="Did you mean flow_time"):
        htga_ray.Evaluator(instance, ["makespan", "flowtime"])
    with pytest.raises(htga_ray.InputError, match=r"the shape \(n, 2, \d+\)"):
        htga_ray.Evaluator(instance)(np.zeros((3, 2 * instance.num_operations)))


def test_no_time_rule_is_passed_over():
    def shop(**rules):
        model = htga_ray.Model()
        saw = model.add_machine("Saw")
        model.add_operation(model.add_job("Rush", deadline=3), {saw: 3}, **rules)
        model.add_operation(model.add_job("Stock"), {saw: 2})
        return model.instance()

    evaluator, in_time, late = htga_ray.Evaluator(shop()), [[0, 1], [0, 0]], [[1, 0], [0, 0]]
    assert evaluator([in_time, late]).tolist() == [[5], [np.inf]]
    with pytest.raises(htga_ray.HtgaError, match="deadline: job Rush"):
        evaluator.schedule(late)
    with pytest.raises(htga_ray.InputError, match="cannot honour max_wait or blocks"):
        htga_ray.Evaluator(shop(blocks=True))
