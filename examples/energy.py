"""Your own objective: what a schedule's electricity costs, under a tariff with a daily peak."""

import numba
import numpy as np

import htga_ray

POWER = np.array([9.0, 4.0, 6.5])  # kW at work; a fourth machine is like the first, and so on
STANDBY = 1.5  # kW of each machine, until the last operation ends
PRICE = np.array([0.12] * 7 + [0.25] * 10 + [0.48] * 4 + [0.12] * 3)  # of a kWh, hour by hour
PAID = np.concatenate([[0], PRICE.cumsum()])


@numba.njit
def paid_until(time):
    """For one kW from time 0, which is midnight. Times are in hours."""
    days, hour = divmod(int(time), 24)
    return days * PAID[24] + PAID[hour] + time % 1 * PRICE[hour]


@numba.njit
def cost(schedule):
    total = STANDBY * schedule.num_machines * paid_until(schedule.end.max())
    for operation, machine in enumerate(schedule.machine):
        start, end = schedule.start[operation], schedule.end[operation]
        total += POWER[machine % len(POWER)] * (paid_until(end) - paid_until(start))
    return total


if __name__ == "__main__":
    shop = htga_ray.read("example")
    for objective in (cost, {cost: 1, "makespan": 20}):
        print(htga_ray.solve(shop, objective=objective, evaluations=20_000))
