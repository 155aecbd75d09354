"""Carry out a plan in its folder, from the start or from where it was left."""

import shlex
from contextlib import ExitStack
from pathlib import Path

from htga_ray.cli.display import say, short_path, warn
from htga_ray.cli.interrupts import stop_requests
from htga_ray.cli.plan import Plan
from htga_ray.cli.session import Session
from htga_ray.cli.single import run_single
from htga_ray.cli.status import DONE, INTERRUPTED
from htga_ray.cli.sweep import run_sweep
from htga_ray.cli.tuning import run_tuning
from htga_ray.islands.host import Cancelled
from htga_ray.tracking.settings import Tracking
from htga_ray.tracking.tracker import Tracker


def execute(plan: Plan, folder: Path) -> int:
    """Returns the exit status. The caller holds the folder, and has saved the plan in it."""
    work = run_tuning if plan.sweeper else run_sweep if plan.is_sweep else run_single
    with stop_requests() as stop:
        tracker = Tracker(plan.tracking, warn)
        try:
            with ExitStack() as exits:
                status = work(Session(plan, folder, tracker, stop, exits))
        except Cancelled:
            status = INTERRUPTED
        except Exception:
            tracker.close()  # Not after a second Ctrl-C, which asks for no more waiting.
            raise
        left_to_upload = tracker.close()
    say(f"{'files':<13}{short_path(folder)}")
    say(f"{'browse':<13}{_how_to_browse(plan.tracking)}")
    resume = f"htga resume {short_path(folder)}"
    if status == INTERRUPTED:
        say(f"Interrupted. To go on: {resume}")
    elif left_to_upload:
        warn(f"MLflow lacks some of the results. To upload them once it is back: {resume}")
    elif status != DONE:
        say(f"To try again what failed: {resume}")
    return status


def _how_to_browse(tracking: Tracking) -> str:
    if tracking.is_server():
        return tracking.location()
    if tracking.location() == Tracking().location():
        return "htga ui"
    return f"htga ui --tracking-uri {shlex.quote(tracking.location())}"
