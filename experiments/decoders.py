"""Time per schedule of the vector decoder against scalar decoders, on one MS experiment."""

import argparse
import time
from collections.abc import Callable
from pathlib import Path

import numba
import numpy as np

from experiments.command import save
from htga_ray.files.source import read
from htga_ray.search.arrays import Indices, Times
from htga_ray.search.conversion import shop_of
from htga_ray.search.decoder import Decoding, decode, new_decoding
from htga_ray.search.genetic.htga import Htga
from htga_ray.search.genetic.vector_decoder import Tile, decode_tile, new_tile
from htga_ray.search.island import Budget, Island, new_island
from htga_ray.search.problem_data import ProblemData
from htga_ray.search.solution import start_order

VECTOR_REPEATS = 50  # inside a timed call, which would otherwise be mostly Python's dispatch

# Like the product's kernels, but not cached: the cache would miss edits to the decoders.
compiled = numba.njit(_nrt=False, error_model="numpy")  # type: ignore[call-overload]


@compiled
def tuned_scalar(
    job: Indices, machine: Indices, duration: Indices, ends: Times, makespans: Times
) -> None:
    """The least that a scalar decoder can do: no branches, no start times, no look-ups.

    Each row's machines and durations were laid out in order before the clock started.
    """
    for row in range(len(makespans)):
        for resource in range(len(ends)):
            ends[resource] = 0
        for place in range(len(job)):
            one, other = job[place], machine[row, place]
            ends[one] = ends[other] = max(ends[one], ends[other]) + duration[row, place]
        makespan = 0
        for resource in range(len(ends)):
            makespan = max(makespan, ends[resource])
        makespans[row] = makespan


@compiled
def product_scalar(shop: ProblemData, decoding: Decoding, rows: Indices, makespans: Times) -> None:
    for row in range(len(rows)):
        for operation in range(shop.num_operations):
            decoding.option[operation] = rows[row, operation]
        makespans[row] = decode(shop, decoding)


@compiled
def vector(shop: ProblemData, tile: Tile, order: Indices, options: Indices, first_row: int) -> None:
    for _ in range(VECTOR_REPEATS):
        decode_tile(shop, tile, order, options, first_row)


def measure(shop: ProblemData, generations: int, rounds: int) -> dict[str, float]:
    """On the first tile of an experiment between two individuals of a population of that age."""
    island = Island(shop, Htga(), new_island(shop, Htga(), np.random.SeedSequence(0)))
    island.evolve(Budget(evaluations=2))
    island.evolve(Budget(), until_generation=generations)
    first, second = island.population.member(0), island.population.member(1)
    order, options = start_order(shop, first), np.stack([first.option, second.option])

    tile, operations = new_tile(shop), np.arange(shop.num_operations)
    levels = np.bitwise_count(np.arange(len(tile.cost))[:, None] & operations + 1) % 2
    rows = np.ascontiguousarray(options[levels, operations])
    in_order = np.ascontiguousarray(rows[:, order])
    tables = (
        shop.job_of[order],
        shop.num_jobs + shop.option_machine[in_order],
        shop.option_duration[in_order].astype(np.uint32),
        np.zeros(shop.num_jobs + shop.num_machines, np.int64),
    )
    appending, inserting = new_decoding(shop, "append"), new_decoding(shop, "insertion")
    appending.order[:] = inserting.order[:] = order
    tuned, appended, inserted = np.zeros((3, len(rows)), np.int64)
    decoders: dict[str, Callable[[], None]] = {
        "vector": lambda: vector(shop, tile, order, options, 0),
        "tuned_scalar": lambda: tuned_scalar(*tables, tuned),
        "product_append": lambda: product_scalar(shop, appending, rows, appended),
        "product_insertion": lambda: product_scalar(shop, inserting, rows, inserted),
    }

    # The decoders take turns, and each keeps its best round, which drops compilation and noise.
    nanoseconds = dict.fromkeys(decoders, np.inf)
    for _ in range(1 + rounds):
        for name, run in decoders.items():
            began = time.perf_counter_ns()
            run()
            each = (time.perf_counter_ns() - began) / len(rows)
            nanoseconds[name] = min(nanoseconds[name], each)
    nanoseconds["vector"] /= VECTOR_REPEATS
    np.testing.assert_array_equal(tile.cost, tuned)
    np.testing.assert_array_equal(tile.cost, appended)
    return {
        "share_of_machines_that_differ": round(float((first.option != second.option).mean()), 2),
        **{f"{name}_ns": round(each, 1) for name, each in nanoseconds.items()},
        "speed_up": round(nanoseconds["tuned_scalar"] / nanoseconds["vector"], 1),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("instance", nargs="?", default="mk10")
    parser.add_argument("--rounds", type=int, default=500)
    parser.add_argument("--out", type=Path, default=Path(__file__).parent / "results/decoders.json")
    options = parser.parse_args()

    shop = shop_of(read(options.instance))
    figures = {f"generation_{age}": measure(shop, age, options.rounds) for age in (0, 100)}
    save(options.out, {"instance": options.instance, **figures})


if __name__ == "__main__":
    main()
