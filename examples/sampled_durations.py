"""Your own objective: the mean makespan when every duration is uncertain."""

import numpy as np

import htga_ray

SAMPLES = 50
shop = htga_ray.read("example")
# Drawn once, so that all schedules meet the same luck.
FACTOR = np.random.default_rng(0).lognormal(0, 0.3, (shop.num_operations, SAMPLES))


def mean_makespan(schedule):
    """Each machine keeps its order, and each operation starts as soon as it can."""
    job_free = np.zeros((schedule.num_jobs, SAMPLES))
    machine_free = np.zeros((schedule.num_machines, SAMPLES))
    for operation in schedule.order:
        job, machine = schedule.job[operation], schedule.machine[operation]
        start = np.maximum(job_free[job], machine_free[machine])
        job_free[job] = start + schedule.duration[operation] * FACTOR[operation]
        machine_free[machine] = job_free[job]
    return machine_free.max(axis=0).mean()


if __name__ == "__main__":
    print(htga_ray.solve(shop, "htga", objective=mean_makespan, evaluations=2000))
