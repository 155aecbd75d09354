"""The `htga` command: find the subcommand, import it alone, and turn errors into exit statuses."""

import atexit
import gc
import importlib
import io
import os
import sys
from collections.abc import Sequence

from htga_ray import __version__
from htga_ray.cli.exit_status import BAD_INPUT, FAILED, INFEASIBLE, INTERRUPTED, NOT_FOUND
from htga_ray.cli.terminal import tell
from htga_ray.errors import HtgaError, InfeasibleError, InputError, NoScheduleError, did_you_mean
from htga_ray.tracking.lean_import import allow_lean_import

# Each is a module with `make_parser` and `main`. Importing them all would take seconds.
COMMANDS = {
    "run": "solve an instance, or with -m sweep over many runs",
    "resume": "continue an interrupted run or sweep",
    "status": "count the finished, failed and running runs of a sweep",
    "extend": "widen a sweep, and make only the runs that it lacks",
    "archive": "write a study as one zip file to hand on",
    "rerun": "run an archived study again, and say which results differ",
    "upload": "load a study's folder or archive into an MLflow store",
    "ui": "browse the runs in MLflow",
    "report": "compare the runs of an experiment, a folder or an archive",
    "template": "write a filled-in workbook to start from",
    "inspect": "show how an instance file was read",
    "verify": "check a schedule from any solver",
    "compare": "put two plans or scenarios side by side",
    "promise": "find a date for a new order that makes no other later",
    "convert": "write any instance as a shop file",
    "instances": "list and download the benchmarks",
    "generate": "write a random instance",
}

_HELP = """\
usage: htga COMMAND [ARGUMENTS]

Flexible job shop scheduling with hybrid Taguchi-genetic islands on Ray.

commands:
{commands}

examples:
  htga run                                         solve the bundled example
  htga run instance=shop.xlsx stop.seconds=30      solve your own shop
  htga run -m instance=mk01,mk02 'seed=range(5)'   ten runs, side by side

`htga COMMAND --help` says more, and `htga --version` gives the version."""


def main(argv: Sequence[str] | None = None) -> int:
    if argv is None:  # The process is this command's own.
        allow_lean_import()
        atexit.register(gc.freeze)  # Python would search every module for garbage on its way out.
    # A name that the terminal cannot show must not cost the user a result.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        status = _dispatch(list(sys.argv[1:] if argv is None else argv))
        sys.stdout.flush()
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:
        # As in `htga instances | head`. Python would complain again on its way out.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return FAILED
    except (HtgaError, OSError) as error:
        tell(f"error: {error}")
        if isinstance(error, NoScheduleError):
            return INFEASIBLE if isinstance(error, InfeasibleError) else NOT_FOUND
        return BAD_INPUT if isinstance(error, InputError) else FAILED
    return status


def _dispatch(argv: list[str]) -> int:
    if not argv or argv[0] in ("-h", "--help", "help"):
        lines = (f"  {name:<11}{summary}" for name, summary in COMMANDS.items())
        print(_HELP.format(commands="\n".join(lines)))
        return 0
    name, *arguments = argv
    if name == "--version":
        print(f"htga-ray {__version__}")
        return 0
    if name not in COMMANDS:
        hint = " Overrides go after `htga run`." if "=" in name else did_you_mean(name, COMMANDS)
        raise InputError(f"there is no command '{name}'.{hint}")
    command = importlib.import_module(f"htga_ray.cli.{name}")
    return int(command.main(arguments))


if __name__ == "__main__":
    sys.exit(main())
