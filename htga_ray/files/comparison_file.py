"""Two plans side by side: their headline figures, their orders, and what changed."""

from typing import Any

from htga_ray.answers import words
from htga_ray.answers.comparison import Comparison, changes_in_words
from htga_ray.files.changes_table import changes_sheet, changes_table
from htga_ray.files.columns import Columns, carried_columns, product_columns, sheet_rows
from htga_ray.files.sheet_writer import Paper, workbook_bytes
from htga_ray.problem.measures import job_ends, late_jobs, measure, measures_in_units
from htga_ray.problem.schedule import Schedule


def headline_figures(changes: Comparison) -> dict[str, tuple[str, str]]:
    """By name, as text for each plan. One that a plan lacks is a dash."""
    first, second = map(_figures, (changes.before, changes.after))
    return {name: (first.get(name, "-"), second.get(name, "-")) for name in first | second}


def comparison_workbook(changes: Comparison, names: tuple[str, str]) -> bytes:
    figures = {"plan": names} | headline_figures(changes)
    figures["changes"] = "", changes_in_words(changes.counts())
    before, after = map(list, zip(*figures.values(), strict=True))
    summary: Columns = {"figure": [*figures], "before": before, "after": after}
    return workbook_bytes(
        [
            ("Summary", sheet_rows(summary), Paper()),
            ("Orders", sheet_rows(_orders(changes)), Paper()),
            changes_sheet("Changes", changes_table(changes)),
        ]
    )


def _figures(plan: Schedule) -> dict[str, str]:
    instance, has, late = plan.instance, plan.instance.constraints, late_jobs(plan)
    found = {"orders": f"{instance.num_jobs:,}"}
    if instance.clock:
        found["ends"] = words.moment(instance, plan.makespan)
    else:
        found["makespan"] = instance.format_time(plan.makespan)

    def length(ticks: int) -> str:
        return words.length(instance, ticks) if ticks else "0"

    if has.due:
        found["late orders"] = f"{len(late):,}"
        found["late in all"] = length(sum(late.values()))
        found["latest order"] = length(max(late.values(), default=0))
    if has.due and has.weight:
        found["late in all, weighted"] = length(
            measure(plan)["weighted_tardiness"] // has.weight_scale
        )
    if has.early_weight:
        found["early in all, weighted"] = length(
            measure(plan)["weighted_earliness"] // has.weight_scale
        )
    flows = (max(end - has.release.get(job, 0), 0) for job, end in enumerate(job_ends(plan)))
    mean = sum(flows) / instance.num_jobs
    found["mean flow time"] = (
        length(round(mean)) if instance.clock else f"{mean / instance.time_scale:.2f}"
    )
    if has.setups:
        unit = f" {instance.clock.unit}" if instance.clock else ""
        found["setups"] = f"{measures_in_units(plan)['setup_time']}{unit}"
    return found


def _orders(changes: Comparison) -> Columns:
    """Those of the second plan, the furthest moved first, and then those that it lacks."""
    before, after = changes.before, changes.after
    jobs = [*dict.fromkeys([*changes.ends_moved, *range(after.instance.num_jobs)])]
    gone = sorted(set(range(before.instance.num_jobs)).difference(changes.jobs.values()))
    pairs = [*((changes.jobs.get(job), job) for job in jobs), *((job, None) for job in gone)]
    names = [after.instance.job_labels[job] for job in jobs]
    columns: Columns = {"job": names + [before.instance.job_labels[job] for job in gone]}
    for side, (plan, suffix) in enumerate([(before, " before"), (after, "")]):
        instance, ends, late = plan.instance, job_ends(plan), late_jobs(plan)
        own: list[Any] = [pair[side] for pair in pairs]
        columns[f"end{suffix}"] = [
            None if n is None else words.when(instance, ends[n]) for n in own
        ]
        if instance.constraints.due:
            columns[f"due{suffix}"] = [words.due_date(instance, job) for job in own]
            columns[f"late{suffix}"] = [
                words.length(instance, late[n]) if n in late else None for n in own
            ]
    moves = (changes.ends_moved.get(job) for job in jobs)
    columns["moved"] = [move and changes.format_move(move) for move in moves] + ["gone"] * len(gone)
    jobs += [-1] * len(gone)
    columns |= product_columns(after.instance, jobs)
    return columns | carried_columns(after.instance, columns, jobs)
