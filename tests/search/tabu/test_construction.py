import numpy as np

from htga_ray.files.generator import generate
from htga_ray.search.tabu.construction import first_schedules
from htga_ray.search.tabu.graph import new_graph, rebuild
from htga_ray.search.translation import shop_of


def test_a_large_shops_first_schedule_keeps_its_machines_busy():
    shop = shop_of(generate(250, 20, operations=20, flexibility=(1, 5), seed=0))
    tried = list(first_schedules(shop, np.random.default_rng(0)))
    mean_load = shop.option_duration[tried[0][1]].sum() / shop.num_machines
    assert min(rebuild(shop, new_graph(shop, *each)) for each in tried) < 1.1 * mean_load
