"""Tabu iterations a second on one core, and the share of an iteration that each phase takes.

python -m experiments.tabu_rate
"""

import argparse
import time
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils

from experiments.command import save
from experiments.rows import RESULTS
from htga_ray.files.source import read
from htga_ray.search.algorithm import Algorithm
from htga_ray.search.arrays import Integers, index
from htga_ray.search.conversion import shop_of
from htga_ray.search.island import Budget, Island, IslandState, new_island
from htga_ray.search.jit import intrinsic, kernel
from htga_ray.search.local_search import (
    ITERATION,
    LOCAL_COST,
    LocalSearchState,
    Tenure,
    new_local_state,
)
from htga_ray.search.makespan.critical_path import draw_critical_path
from htga_ray.search.makespan.graph import Graph, cost_of, new_graph, rebuild
from htga_ray.search.makespan.iteration import forbid_return
from htga_ray.search.makespan.moves import move
from htga_ray.search.makespan.neighbourhood import NO_MOVE, best_move
from htga_ray.search.population.htga_ts import HtgaTs
from htga_ray.search.population.tabu import Tabu
from htga_ray.search.problem_data import ProblemData
from htga_ray.search.rng import Rng
from htga_ray.search.warm_up import warm_up

PHASES = ("critical_path", "scoring_moves", "move_heads_and_tails")


@intrinsic
def cycles(typing_context: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(ir.IntType(64), [])
        counter = cgutils.get_or_insert_function(builder.module, kind, "llvm.readcyclecounter")
        return builder.call(counter, [])

    return numba.int64(), generate


@kernel
def time_phases(
    shop: ProblemData,
    graph: Graph,
    local: LocalSearchState,
    rng: Rng,
    tenure: Tenure,
    spent: Integers,
) -> None:
    """The search's loop, with the processor's cycle counter read between its phases."""
    for _ in range(200_000):
        local.counters[ITERATION] += 1
        began = cycles()
        length = draw_critical_path(
            shop.objective, shop.rules, graph, rng, cost_of(shop.objective, graph)
        )
        drawn = cycles()
        chosen = best_move(shop, graph, local, rng, length, local.counters[LOCAL_COST])
        scored = cycles()
        if chosen.operation != NO_MOVE:
            forbid_return(graph, local, rng, tenure, chosen)
            move(shop, graph, index(chosen.operation), index(chosen.option), chosen.after)
        spent[0] += drawn - began
        spent[1] += scored - drawn
        spent[2] += cycles() - scored


def searched(shop: ProblemData, algorithm: Algorithm, seconds: float) -> tuple[int, IslandState]:
    warm_up(shop, algorithm)
    island = Island(shop, algorithm, new_island(shop, algorithm, np.random.SeedSequence(0)))
    began = time.process_time()
    island.evolve(Budget(seconds=seconds))
    return round(island.state().tabu_iterations / (time.process_time() - began)), island.state()


def profile(shop: ProblemData, parameters: Tabu, state: IslandState) -> dict[str, float]:
    memory = {"walk_phase": new_local_state(shop).phase} | state.memory
    local = LocalSearchState._make(memory[f"walk_{name}"] for name in LocalSearchState._fields)
    graph, spent = new_graph(shop, local.order, local.option), np.zeros(len(PHASES), np.int64)
    rebuild(shop, graph)
    time_phases(shop, graph, local, state.search.rng, parameters.tenure, spent)
    return dict(zip(PHASES, (spent / spent.sum()).round(3).tolist(), strict=True))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=["mk10", "dpp18a", "behnke60"])
    parser.add_argument("--seconds", type=float, default=3)
    options = parser.parse_args()

    figures: dict[str, object] = {"seconds": options.seconds}
    for name in options.names:
        shop = shop_of(read(name))
        rate, state = searched(shop, Tabu(), options.seconds)
        figures[name] = {
            "tabu_iterations_per_second": rate,
            "htga_ts_iterations_per_second": searched(shop, HtgaTs(), options.seconds)[0],
            "shares": profile(shop, Tabu(), state),
        }
    save(RESULTS / "tabu_rate.json", figures)


if __name__ == "__main__":
    main()
