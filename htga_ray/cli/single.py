"""One run, with its progress and its summary."""

from htga_ray.cli.display import StatusLine, say
from htga_ray.cli.results import RunResult
from htga_ray.cli.session import Ending, Session
from htga_ray.cli.status import DONE, INTERRUPTED
from htga_ray.islands.records import Progress

_STOP_REASONS = {
    "optimal": "optimal, as it meets the lower bound",
    "target": "target reached",
    "seconds": "time limit",
    "generations": "generation limit",
    "evaluations": "evaluation limit",
    "stagnation": "stagnation limit",
}


def run_single(session: Session) -> int:
    (job,) = session.plan.jobs
    instance = session.plan.inputs[job.source].instance
    say(
        f"{job.name}: {instance.num_jobs} jobs, {instance.num_machines} machines, "
        f"{instance.num_operations} operations"
    )
    if instance.format.startswith("wide"):
        # A column of numbers that is no machine can look just like one.
        say(f"columns read as machines: {', '.join(instance.machine_labels)}")
    if earlier := session.earlier_result(job):
        say("This run has already finished.")
        session.tracker.catch_up(session.folder)
        session.wait_for_store()
        ending = Ending(earlier)
    else:
        with StatusLine() as line:

            def show(progress: Progress) -> None:
                point = progress.overall
                line.show(
                    f"{point.seconds:5.1f} s  best {instance.format_time(point.best)}  "
                    f"generation {point.generation:,}  evaluations {point.evaluations:,}",
                    progress.fraction,
                )

            ending = session.run(job, show)
    if ending.error:
        raise ending.error
    if ending.result:
        say(f"\n{_summary(ending.result)}")
    return DONE if ending.status == "finished" else INTERRUPTED


def _summary(result: RunResult) -> str:
    rows = {"makespan": f"{result.makespan}", "lower bound": f"{result.lower_bound}"}
    if result.best_known is not None:
        rows["best known"] = f"{result.best_known}"
    reference = "lower bound" if result.best_known is None else "best known"
    rows["gap"] = f"{result.gap:.2f}% to the {reference}"
    rows["search"] = (
        f"{result.search_seconds:.1f} s, {result.generations:,} generations, "
        f"{result.evaluations:,} evaluations"
    )
    rows["stopped"] = _STOP_REASONS.get(result.stop_reason, result.stop_reason)
    return "\n".join(f"{name:<13}{value}" for name, value in rows.items())
