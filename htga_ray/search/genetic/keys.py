"""The paper's encoding: two random keys for each operation. Any keys make a feasible schedule.

Sorting the OA keys gives a sequence of jobs, in which a job's k-th appearance stands for its k-th
operation. An operation's machines share the range of its MS key in equal slices. Say job A has the
OA keys 0.7 and 0.2, and job B has 0.5. Sorted, they give A, B, A, so the order is A1, B1, A2. If
machines 2 and 5 can run A1, an MS key of 0.6 picks machine 5.

A chromosome has the shape (2, operations). Keys are fractions of 1 in fixed point, 16 bits wide
unless the shop needs 32 to tell its operations or machines apart.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from htga_ray.search.arrays import Indices, Integers
from htga_ray.search.batches import has_batches
from htga_ray.search.decoder import Decoding, jobs_to_operations
from htga_ray.search.jit import helper, kernel
from htga_ray.search.problem_data import ProblemData

Keys = NDArray[np.unsignedinteger[Any]]

# The halves of a chromosome: operation assignment (the order) and machine selection.
OA, MS = 0, 1


class Encoding(NamedTuple):
    """Tables and scratch for passing between keys and a `Decoding`."""

    bits: int
    place_key: Keys  # the OA key of each place in the order
    option_key: Keys  # the middle of each option's slice
    value: Integers  # what `_sort` sorts by
    spare: Indices
    bucket: Indices


def key_type(shop: ProblemData) -> type[np.unsignedinteger[Any]]:
    finest = max(shop.num_operations, 2 * int(np.diff(shop.first_option).max()))
    return np.uint16 if finest <= 2**16 else np.uint32


def new_encoding(shop: ProblemData) -> Encoding:
    key, operations = key_type(shop), shop.num_operations
    bits = np.iinfo(key).bits
    first_option = shop.first_option.astype(np.int64)
    choices = np.diff(first_option)
    choice = np.arange(first_option[-1]) - np.repeat(first_option[:-1], choices)
    return Encoding(
        bits=bits,
        place_key=_middles(np.arange(operations), operations, bits).astype(key),
        option_key=_middles(choice, np.repeat(choices, choices), bits).astype(key),
        value=np.zeros(operations, np.int64),
        spare=np.zeros(operations, np.uint32),
        bucket=np.zeros(256, np.uint32),
    )


def _middles(index: Integers, slices: Integers | int, bits: int) -> Integers:
    return ((2 * index + 1) << bits) // (2 * slices)


@helper
def option_of(shop: ProblemData, encoding: Encoding, operation: int, key: int) -> int:
    """The eligible machines share [0, 1) in equal slices, in ascending order."""
    first, stop = np.int64(shop.first_option[operation]), shop.first_option[operation + 1]
    return int(first + (np.int64(key) * (stop - first) >> encoding.bits))


@kernel
def read_keys(shop: ProblemData, encoding: Encoding, keys: Keys, decoding: Decoding) -> None:
    """Fill in the order and options to decode. Of equal OA keys, the earlier job's goes first."""
    for operation in range(shop.num_operations):
        decoding.option[operation] = option_of(shop, encoding, operation, keys[MS, operation])
        decoding.order[operation] = operation
        encoding.value[operation] = keys[OA, operation]
    _sort(encoding, decoding.order, (1 << encoding.bits) - 1)
    for place in range(shop.num_operations):
        decoding.order[place] = shop.job_of[decoding.order[place]]
    jobs_to_operations(shop, decoding)


@kernel
def write_keys(shop: ProblemData, encoding: Encoding, decoding: Decoding, keys: Keys) -> None:
    """Encode a decoded schedule by its order of starts, so that equal ones have equal keys."""
    if not has_batches(shop.rules):  # Each must stay behind the one that leads it.
        for operation in range(shop.num_operations):
            decoding.order[operation] = operation
    sort_by_start(shop, encoding, decoding)
    for place in range(shop.num_operations):
        keys[OA, decoding.order[place]] = encoding.place_key[place]
        keys[MS, place] = encoding.option_key[decoding.option[place]]


@helper
def sort_by_start(shop: ProblemData, encoding: Encoding, decoding: Decoding) -> None:
    """Sort `decoding.order` stably by starts, with operations of no duration first."""
    largest = 0
    for operation in range(shop.num_operations):
        option = decoding.option[operation]
        encoding.value[operation] = 2 * decoding.start[operation] + (
            shop.option_duration[option] > 0
        )
        largest = max(largest, encoding.value[operation])
    _sort(encoding, decoding.order, largest)


@helper
def _sort(encoding: Encoding, order: Indices, largest: int) -> None:
    """A stable radix sort of the operations by `encoding.value`."""
    bucket, shift = encoding.bucket, 0
    while largest >> shift:
        for digit in range(256):
            bucket[digit] = 0
        for place in range(len(order)):
            encoding.spare[place] = order[place]
        for operation in range(len(order)):
            bucket[encoding.value[operation] >> shift & 255] += 1
        before = 0
        for digit in range(256):
            bucket[digit], before = before, before + bucket[digit]
        for place in range(len(order)):
            operation = encoding.spare[place]
            digit = encoding.value[operation] >> shift & 255
            order[bucket[digit]] = operation
            bucket[digit] += 1
        shift += 8


@helper
def copy_keys(source: Keys, target: Keys) -> None:
    for half in range(2):
        for operation in range(source.shape[1]):
            target[half, operation] = source[half, operation]


@kernel
def distance(first: Keys, second: Keys) -> float:
    """From 0 to 1, between chromosomes that `write_keys` wrote.

    An operation counts 1 if its machines differ, and otherwise a quarter of the share of the order
    that it moves by: many changes of order leave a schedule as good as it was.
    """
    whole = np.uint32((1 << 8 * first.itemsize) - 1)
    total = 0
    for operation in range(first.shape[1]):
        one, other = first[OA, operation], second[OA, operation]
        moved = np.uint32(np.uint32(max(one, other) - min(one, other)) >> 2)
        total += int(whole if first[MS, operation] != second[MS, operation] else moved)
    return total / (float(whole) * first.shape[1])
