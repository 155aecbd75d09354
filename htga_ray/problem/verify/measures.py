"""The measures of a valid schedule, against which those of a search and a result are checked."""

import numpy as np

from htga_ray.problem.verify.timeline import Timeline


def measures_of(plan: Timeline) -> dict[str, int]:
    """In ticks, and with weights in units of 1 / `Constraints.weight_scale`."""
    constraints = plan.constraints
    ends = np.maximum.reduceat(plan.end, plan.instance.first_operation[:-1]).tolist()
    flow_time = tardiness = tardy_jobs = max_tardiness = earliness = 0
    for job, end in enumerate(ends):
        weight = constraints.weight.get(job, constraints.weight_scale)
        # A fact may have ended before its release.
        flow_time += weight * max(end - constraints.release.get(job, 0), 0)
        if (lateness := end - constraints.due.get(job, end)) > 0:
            tardiness += weight * lateness
            tardy_jobs += weight
            max_tardiness = max(max_tardiness, lateness)
        else:
            earliness -= constraints.early_weight.get(job, 0) * lateness
    loads = [int(plan.duration[sequence].sum()) for sequence in plan.sequences.values()]
    return {
        "makespan": max(0, *ends),
        "weighted_tardiness": tardiness,
        "tardy_jobs": tardy_jobs,
        "max_tardiness": max_tardiness,
        "flow_time": flow_time,
        "total_workload": sum(loads),
        "max_workload": max(loads),
        "setup_time": int(plan.setup.sum()),
        "weighted_earliness": earliness,
    }
