"""Batches, which follow from the order: an operation joins its machine's last one if it can.

That takes the same family, enough room, and being ready when the batch starts. So the last to be
ready must lead, though it may be the shortest. An operation therefore also has *stretched* modes,
one for each longer duration in its family. All in a batch take the mode of the batch's duration.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from htga_ray.search.arrays import Indices, Integers, index, signed
from htga_ray.search.constraints import END, Batches, ConstraintData, latest_start, operation_end
from htga_ray.search.jit import helper
from htga_ray.search.problem_data import ProblemData


@helper
def batch_end(
    batches: Batches | None,
    rules: ConstraintData,
    end: NDArray[Any],
    chosen: Indices,
    filled: Integers,
    previous: int,
    operation: int,
    option: int,
    ready: int,
) -> int:
    """As `operation_end`, on any machine. It sets the operation's `chosen` and its `filled`.

    That is the size of its batch up to and with it.
    """
    if batches is None:
        return operation_end(rules, end, chosen, previous, operation, ready)
    size, is_first = batches.size[operation], previous == len(chosen)
    chosen[operation], filled[operation] = batches.leading[option], size
    if batches.kind[option] and not is_first:
        joining = _joining_option(batches, rules, chosen, filled, previous, operation, option)
        if joining != END:
            start = latest_start(rules, joining, end[previous], rules.duration[joining])
            may_pause = rules.pauses[operation] or end[previous] - start == rules.duration[joining]
            if ready <= start and may_pause:
                chosen[operation], filled[operation] = joining, filled[previous] + size
                return signed(end[previous])
        if rules.duration[chosen[operation]] + rules.workload[chosen[previous]] == 0:
            ready = max(ready, end[previous] + 1)  # At one moment, the two would be one batch.
    return operation_end(rules, end, chosen, previous, operation, ready)


@helper
def _joining_option(
    batches: Batches,
    rules: ConstraintData,
    chosen: Indices,
    filled: Integers,
    previous: int,
    operation: int,
    option: int,
) -> int:
    """That in which it could share the batch that ends with `previous`, or `END`."""
    if filled[previous] + batches.size[operation] > batches.capacity[rules.machine[option]]:
        return index(END)
    plain, kind = batches.plain[option], signed(batches.kind[chosen[previous]])
    if batches.kind[plain] == kind:
        return index(plain)
    # Its stretches stand in a row, as do their kinds.
    stretch = signed(batches.longer[plain]) + kind - batches.kind[plain] - 1
    is_own = 0 <= stretch < len(batches.plain) and batches.plain[index(stretch)] == plain
    return index(stretch if is_own and batches.kind[index(stretch)] == kind else END)


@helper
def may_join(
    batches: Batches | None,
    rules: ConstraintData,
    chosen: Indices,
    filled: Integers,
    previous: int,
    operation: int,
) -> bool:
    """Whether it could share the batch that ends with `previous`, if it were ready in time."""
    option = chosen[operation]
    if batches is None or previous == len(chosen) or not batches.kind[option]:
        return False
    return _joining_option(batches, rules, chosen, filled, previous, operation, option) != END


@helper
def has_batches(rules: ConstraintData | None) -> bool:
    if rules is None:
        return False
    return rules.batches is not None


@helper
def has_joined(batches: Batches | None, filled: Integers, operation: int) -> bool:
    if batches is None:
        return False
    return bool(filled[operation] > batches.size[operation])


@helper
def is_batched(batches: Batches | None, option: int) -> bool:
    """Whether it is on a batch machine."""
    if batches is None:
        return False
    return bool(batches.kind[option])


@helper
def spared_setup(
    batches: Batches | None,
    rules: ConstraintData,
    chosen: Indices,
    filled: Integers,
    operation: int,
) -> int:
    """A family may need a setup between two of its own batches, but not within one."""
    if not has_joined(batches, filled, operation):
        return 0
    option = chosen[operation]
    return signed(rules.setup_time[rules.setup_row[option] + rules.setup_column[option]])


def plain_options(shop: ProblemData) -> Integers:
    """The options that are not stretched to a batch's duration."""
    options = np.arange(len(shop.option_machine))
    if shop.rules and shop.rules.batches:
        return np.flatnonzero(shop.rules.batches.plain == options)
    return options


def batch_families(shop: ProblemData) -> list[Integers]:
    """For each batch machine and family, its plain options, the longest first."""
    if not (shop.rules and (batches := shop.rules.batches)):
        return []
    # A family's kinds are numbered in a row, and each but its longest has a stretch to the next.
    is_last = np.ones(int(batches.kind.max()) + 1, np.bool_)
    is_last[batches.kind[batches.longer != END]] = False
    options = (plain := plain_options(shop))[batches.kind[plain] > 0]
    options = options[np.argsort(-batches.kind[options].astype(np.int64), kind="stable")]
    family = (is_last.cumsum() - is_last)[batches.kind[options]]
    return np.split(options, np.flatnonzero(np.diff(family)) + 1)
