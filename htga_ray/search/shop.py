"""What the search sees of an instance: its numbers, with no name and no published bounds."""

from typing import NamedTuple

import numpy as np

from htga_ray.problem.instance import Instance
from htga_ray.search.arrays import Indices, Times


class Shop(NamedTuple):
    """The arrays of `Instance`, in the types that kernels take."""

    num_jobs: int
    num_machines: int
    num_operations: int
    first_operation: Indices
    job_of: Indices
    first_option: Indices
    option_machine: Indices
    option_duration: Times


def shop_of(instance: Instance) -> Shop:
    return Shop(
        num_jobs=instance.num_jobs,
        num_machines=instance.num_machines,
        num_operations=instance.num_operations,
        first_operation=instance.first_operation.astype(np.uint32),
        job_of=instance.job_of.astype(np.uint32),
        first_option=instance.first_option.astype(np.uint32),
        option_machine=instance.option_machine.astype(np.uint32),
        option_duration=instance.option_duration.astype(np.int64),
    )
