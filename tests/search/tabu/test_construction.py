import numpy as np

from htga_ray.files.generator import generate
from htga_ray.search.tabu.construction import construct
from htga_ray.search.tabu.graph import new_graph, rebuild
from htga_ray.search.translation import shop_of


def test_a_large_shops_first_schedule_keeps_its_machines_busy():
    shop = shop_of(generate(250, 20, operations=20, flexibility=(1, 5), seed=0))
    order, option = construct(shop, np.random.default_rng(0))
    mean_load = shop.option_duration[option].sum() / shop.num_machines
    assert rebuild(shop, new_graph(shop, order, option)) < 1.1 * mean_load
