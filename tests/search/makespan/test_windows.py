import numpy as np
from hypothesis import given, settings, strategies as st

from htga_ray.search.algorithm import StepLimits
from htga_ray.search.arrays import NEVER
from htga_ray.search.conversion import shop_of
from htga_ray.search.local_search import Start, Tenure, new_local_state, restart
from htga_ray.search.makespan.graph import new_graph, rebuild
from htga_ray.search.makespan.iteration import iterate
from htga_ray.search.makespan.windows import cut
from htga_ray.search.state import new_search_state
from tests.shops import graph_of, instances, is_topological


@settings(max_examples=120)
@given(
    st.one_of(instances(max_jobs=7), instances(max_jobs=7, max_duration=1)),
    st.integers(0, 99),
)
def test_a_window_knows_the_longest_path_through_it_after_every_move(instance, seed):
    shop, whole, tenure = shop_of(instance), graph_of(instance, seed), Tenure(4, 4, 1)
    first, last = sorted(np.random.default_rng(seed).integers(shop.num_operations, size=2).tolist())
    window = cut(shop, whole, slice(first, last + 1))
    tabu = new_local_state(window.shop)
    restart(window.shop, tabu, tenure, Start(*window.take(whole.order, whole.option), 1.0, NEVER))
    border = window.border(whole.end, whole.tail)
    graph = new_graph(window.shop, tabu.order, tabu.option, border)
    rebuild(window.shop, graph)
    search, own = new_search_state(window.shop, np.random.SeedSequence(seed)), window.operations
    for _ in range(25):
        iterate(window.shop, graph, tabu, search, tenure, 1, StepLimits(NEVER, 0, 0.0))
        window.put(whole, tabu.order, tabu.option)
        assert is_topological(shop, whole.order)
        rebuild(shop, whole)
        assert graph.end[: len(own)].tolist() == whole.end[own].tolist()
        assert graph.tail[: len(own)].tolist() == whole.tail[own].tolist()
        fresh = new_graph(window.shop, tabu.order.copy(), tabu.option.copy(), border)
        assert rebuild(window.shop, fresh) == (whole.end - whole.duration + whole.tail)[own].max()
