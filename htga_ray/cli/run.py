"""`htga run`: one run, a sweep or a study, configured by Hydra."""

import argparse
import os
import textwrap
from collections.abc import Sequence

from htga_ray.cli.exit_status import DONE
from htga_ray.cli.terminal import warn
from htga_ray.config.conf_folder import bundled_conf

_DESCRIPTION = """\
Solve an instance, or run a sweep or a study. With no arguments, it solves the bundled example.

Common overrides:
  instance=shop.xlsx        a file, or a benchmark such as mk10
  columns={{duration:Time}}   what a table's columns are, where they cannot be guessed
  objective=flow_time       or weighted_tardiness, a list or a map; by default makespan
  algorithm=htga            {algorithms}
  algorithm.taguchi=false   switch the Taguchi step off
  stop.seconds=30           or stop.generations, .evaluations, .stagnation, .target
  islands.count=4           or auto, for one on each CPU
  initial_schedule=plan.csv with now=480 or a date, to plan again from then
  stability=0               plan again freely; frozen=DATE keeps the plan until then
  seed=3
  hydra.run.dir=results     where the files go; for a sweep, hydra.sweep.dir
  experiment=NAME           {experiments}

`htga run --cfg job` shows every key.

A sweep takes lists, ranges and families:
  htga run -m instance=brandimarte algorithm=htga,tga 'seed=range(10)'

A calibration runs an orthogonal array over some keys, and confirms the best levels:
  htga run algorithm=htga instance=mk06 study.seeds=3 study.confirmation.instances=mk07 \\
    study.factors.algorithm.population=50,100,200 study.factors.algorithm.spacing=0,0.03,0.1"""


def main(argv: Sequence[str]) -> int:
    options = make_parser().parse_intermixed_args(argv)
    # Imported late, so that help is instant.
    from htga_ray.cli.questions import asker
    from htga_ray.config.planner import Planner
    from htga_ray.studies.plan import ConfigSource

    folders = (name and os.path.abspath(name) for name in (options.config_path, options.config_dir))
    source = ConfigSource(options.config_name, *folders)
    planner = Planner(options.overrides, source, options.multirun, warn, ask=asker())
    if options.cfg or options.info:
        from htga_ray.config.show import config_text, info_text

        if options.info:
            print(info_text(planner, options.info))
        else:
            print(config_text(planner, options.cfg, options.package, options.resolve))
        return DONE

    from htga_ray.api.running import start_plan
    from htga_ray.cli.monitor import TerminalMonitor
    from htga_ray.cli.outcome import conclude

    return conclude(start_plan(planner, TerminalMonitor()))


def make_parser() -> argparse.ArgumentParser:
    def options_of(group: str) -> str:
        names = sorted(path.stem for path in (bundled_conf() / group).glob("*.yaml"))
        return textwrap.fill(", ".join(names), 60).replace("\n", "\n" + " " * 28)

    parser = argparse.ArgumentParser(
        prog="htga run",
        usage="htga run [-m] [KEY=VALUE ...]",
        description=_DESCRIPTION.format(
            algorithms=options_of("algorithm"), experiments=options_of("experiment")
        ),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add(
        "overrides",
        nargs="*",
        metavar="KEY=VALUE",
        help="config keys to set, as in stop.seconds=30",
    )
    add(
        "-m",
        "--multirun",
        action="store_true",
        help="make a sweep: one run for each combination of the listed values, side by side",
    )
    add("-c", "--cfg", choices=("job", "hydra", "all"), help="show the config, and run nothing")
    add(
        "--resolve", action="store_true", help="with --cfg, replace each interpolation by its value"
    )
    add("-p", "--package", metavar="KEY", help="with --cfg, show only this part of the config")
    add("-cd", "--config-dir", metavar="DIR", help="add a folder of your own config groups")
    add("-cp", "--config-path", metavar="DIR", help="the folder of your own primary config")
    add(
        "-cn",
        "--config-name",
        metavar="NAME",
        default="config",
        help="the name of the primary config (default: config)",
    )
    topics = ("all", "config", "defaults", "defaults-tree", "plugins", "searchpath")
    add(
        "-i",
        "--info",
        nargs="?",
        const="all",
        choices=topics,
        metavar="TOPIC",
        help=f"show how Hydra composes the config, and run nothing: {', '.join(topics)}",
    )
    return parser
