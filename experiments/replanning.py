"""What staying near the earlier plan costs, and how much of that plan it keeps.

python -m experiments.replanning monday.xlsx --then tuesday.xlsx --now '2027-03-02 06:00'
python -m experiments.replanning plant120.json mk10_shifts.json --objective makespan

Without --then, the busiest machine fails after a tenth of the plan, for a twentieth of it. An
operation has moved far if by over a day, or in a shop without dates by over eight mean durations.
"""

import argparse
from dataclasses import replace
from pathlib import Path

import yaml

import htga_ray
from experiments.rows import RESULTS, append_row
from htga_ray.files.schedule_reader import read_begun
from htga_ray.problem.clock import SECONDS_IN
from htga_ray.problem.downtime import Downtime
from htga_ray.problem.measures import workloads


def after_breakdown(plan: htga_ray.Schedule) -> tuple[htga_ray.Instance, float]:
    shop, machine, since = plan.instance, int(workloads(plan).argmax()), plan.makespan // 10
    down = Downtime([*shop.constraints.downtime(machine), (since, since + plan.makespan // 20)])
    constraints = replace(shop.constraints, down={**shop.constraints.down, machine: down})
    return replace(shop, constraints=constraints), shop.to_units(since)


def changes(before: htga_ray.Schedule, after: htga_ray.Schedule, now: int) -> dict[str, float]:
    """In percent of the open operations."""
    shop, is_open = after.instance, (before.machine >= 0) & (before.start >= now)
    far = 8 * shop.option_duration.mean()
    if shop.clock:
        far = shop.time_scale * SECONDS_IN["days"] / SECONDS_IN[shop.clock.unit]
    flags = {
        "other_machine": after.machine != before.machine,
        "moved_far": abs(after.start - before.start) > far,
        "moved": after.start != before.start,
    }
    return {name: round(100 * each[is_open].mean(), 1) for name, each in flags.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shops", type=Path, nargs="+")
    parser.add_argument("--then", type=Path, help="the shop as it is later")
    parser.add_argument("--now")
    parser.add_argument("--columns", type=yaml.safe_load)
    parser.add_argument("--objective", type=yaml.safe_load, default="weighted_tardiness")
    parser.add_argument("--stability", type=float, nargs="+", default=[0, 1])
    parser.add_argument("--evaluations", type=int, default=10_000_000)
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--out", type=Path, default=RESULTS / "replanning.csv")
    options = parser.parse_args()

    for path, seed in ((path, seed) for path in options.shops for seed in range(options.seeds)):
        run = {"objective": options.objective, "evaluations": options.evaluations, "seed": seed}
        first = htga_ray.solve(htga_ray.read(path, columns=options.columns), **run)
        if options.then:
            shop, now = htga_ray.read(options.then, columns=options.columns), options.now
        else:
            shop, now = after_breakdown(first.schedule)
        begun = read_begun(shop, first.schedule, now)
        for stability in options.stability:
            result = htga_ray.solve(shop, initial=first, now=now, stability=stability, **run)
            row = {"instance": path.stem, **run, "objective": result.objective}
            row |= {"stability": stability, "before": first.objective_value}
            row |= {"value": result.objective_value}
            append_row(options.out, row | changes(begun.earlier, result.schedule, begun.now))


if __name__ == "__main__":
    main()
