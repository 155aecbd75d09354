"""A lower bound on the makespan."""

import numpy as np

from htga_ray.problem.instance import Instance


def lower_bound(instance: Instance) -> int:
    """No schedule is shorter than this, in ticks."""
    shortest = np.minimum.reduceat(instance.option_duration, instance.first_option[:-1])
    longest_job = int(np.add.reduceat(shortest, instance.first_operation[:-1]).max())
    return max(longest_job, -(-int(shortest.sum()) // instance.num_machines))
