"""The working tree against a commit, on the same cases in turn. It prints their ratios.

python -m experiments.versus_release d80cd32 mk10 shop.json --seconds 10 --seeds 3

Runs that the results file already holds are skipped: delete it to measure afresh.
"""

import argparse
import hashlib
import json
import shutil
import subprocess
import time
from itertools import product
from pathlib import Path
from statistics import fmean, geometric_mean
from tempfile import TemporaryDirectory

from experiments.command import HTGA, environment
from experiments.quality import require_accepted
from experiments.rows import RESULTS, append_row, read_rows
from htga_ray.errors import HtgaError, InputError
from htga_ray.files import catalogue
from htga_ray.files.download import fetch
from htga_ray.files.schedule_file import read_schedule
from htga_ray.files.source import read
from htga_ray.problem.measures import measures_in_units

ROOT = Path(__file__).parents[1]
_SOURCES = ("htga_ray", "conf")
_KEY = ("version", "instance", "settings", "seed")
_FIGURES = ("value", "evaluations", "search_seconds", "command_seconds")


def git(*arguments: str) -> bytes:
    return subprocess.check_output(["git", *arguments], cwd=ROOT)


def unpack_commit(commit: str, folder: Path) -> str:
    """Returns its short hash."""
    version = git("rev-parse", "--short=7", commit).decode().strip()
    folder.mkdir()
    subprocess.run(["tar", "-x"], input=git("archive", version, *_SOURCES), cwd=folder, check=True)
    return version


def copy_tree(folder: Path) -> str:
    """So that it may be edited meanwhile. Returns a name that changes with any edit."""
    for name in _SOURCES:
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    content = b"".join(path.read_bytes() for path in sorted(folder.rglob("*")) if path.is_file())
    return f"tree-{hashlib.sha256(content).hexdigest()[:8]}"


def file_of(name: str) -> Path:
    """A run has a cache of its own, and would download a benchmark again."""
    if Path(name).exists():
        return Path(name).resolve()
    if entry := catalogue.find(name):
        return fetch(entry).resolve()
    raise InputError(f"{name} is neither a file nor a benchmark")


def run(tree: Path, cache: Path, folder: Path, overrides: list[str]) -> float:
    """The seconds that the command took, which leaves its files in `folder`/run."""
    places = {"PYTHONPATH": str(tree), "HTGA_CACHE_DIR": str(cache)}
    command = [*HTGA, "run", *overrides, "output.charts=false", "hydra.run.dir=run"]
    began = time.perf_counter()
    ended = subprocess.run(
        command, cwd=folder, env=environment() | places, capture_output=True, text=True
    )
    if ended.returncode:
        raise HtgaError(f"{' '.join(overrides)} failed on {tree}:\n{ended.stderr}")
    return time.perf_counter() - began


def verified_figures(shop: Path, folder: Path, checker: Path | None) -> dict[str, object]:
    schedule = read_schedule(read(shop), folder / "schedule.csv")
    result = json.loads((folder / "result.json").read_text())
    if not result["measures"].items() <= measures_in_units(schedule).items():
        raise HtgaError(f"a run on {shop} reports measures that its schedule does not have")
    if checker:
        require_accepted(checker, shop, schedule)
    own = {name: result[name] for name in ("stop_reason", "evaluations", "search_seconds")}
    return {"value": result["objective_value"], **own}


def print_ratios(rows: list[dict[str, str]], names: list[str], old: str, new: str) -> None:
    def mean(version: str, name: str, figure: str) -> float:
        own = (row for row in rows if (row["version"], row["instance"]) == (version, name))
        return fmean(float(row[figure]) for row in own)

    print(f"| {new} / {old} | {' | '.join(_FIGURES)} |")
    ratios: dict[str, list[float]] = {figure: [] for figure in _FIGURES}
    for name in names:
        cells = []
        for figure in _FIGURES:
            ours, theirs = mean(new, name, figure), mean(old, name, figure)
            cells.append(f"{ours:.7g} / {theirs:.7g}")
            if ours and theirs:
                ratios[figure].append(ours / theirs)
                cells[-1] += f" = {ours / theirs:.4f}"
        print(f"| {name} | {' | '.join(cells)} |")
    means = (f"{geometric_mean(own):.4f} of {len(own)}" if own else "" for own in ratios.values())
    print(f"| Geometric mean, where neither is 0 | {' | '.join(means)} |")


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add, budget = parser.add_argument, parser.add_mutually_exclusive_group().add_argument
    add("commit")
    add("names", nargs="+", metavar="INSTANCE", help="a file, or a benchmark's name")
    add("--objective", default="makespan")
    budget("--seconds", type=float, default=10)
    budget("--evaluations", type=int, help="of all islands together")
    budget("--first-plan", action="store_true", help="time the first schedule, with an empty cache")
    add("--seeds", type=int, default=1)
    add("--islands", type=int, default=2)
    add("--override", action="append", default=[], metavar="KEY=VALUE", help="for both")
    add("--checker", type=Path, help="a script that takes a shop and a schedule")
    add("--out", type=Path, default=RESULTS / "versus_release.csv")
    return parser.parse_args()


def compare(options: argparse.Namespace, scratch: Path) -> None:
    old, new = unpack_commit(options.commit, scratch / "old"), copy_tree(scratch / "new")
    trees = {old: scratch / "old", new: scratch / "new"}
    shops = {name: file_of(name) for name in options.names}
    shared = [f"objective={options.objective}", f"islands.count={options.islands}"]
    shared += options.override
    shortest = stop = f"stop.evaluations={options.islands}"
    if options.evaluations:
        stop = f"stop.evaluations={options.evaluations}"
    elif not options.first_plan:
        stop = f"stop.seconds={options.seconds:g}"
    settings = " ".join([*shared, "first plan" if options.first_plan else stop])

    seeds, warmed = [*map(str, range(options.seeds))], set[tuple[str, str]]()
    done = {tuple(map(row.get, _KEY)) for row in read_rows(options.out)}
    for turn, (name, seed) in enumerate(product(shops, seeds)):
        case = [f"instance={json.dumps(str(shops[name]), ensure_ascii=False)}", *shared]
        # Each goes first as often, since the machine's speed drifts.
        for version in (new, old) if turn % 2 else (old, new):
            if (key := (version, name, settings, seed)) in done:
                continue
            with TemporaryDirectory(dir=scratch) as temporary:
                folder = Path(temporary)
                cache = folder / "cache" if options.first_plan else scratch / f"cache-{version}"
                if not options.first_plan and (version, name) not in warmed:
                    (folder / "warm-up").mkdir()
                    run(trees[version], cache, folder / "warm-up", [*case, shortest])
                    warmed.add((version, name))
                seconds = run(trees[version], cache, folder, [*case, stop, f"seed={seed}"])
                figures = verified_figures(shops[name], folder / "run", options.checker)
            row = dict(zip(_KEY, key, strict=True)) | figures
            append_row(options.out, row | {"command_seconds": round(seconds, 2)})
    rows = [r for r in read_rows(options.out) if r["settings"] == settings and r["seed"] in seeds]
    print_ratios(rows, list(shops), old, new)


def main() -> None:
    try:
        with TemporaryDirectory() as scratch:
            compare(parse_options(), Path(scratch))
    except (HtgaError, subprocess.CalledProcessError) as error:
        raise SystemExit(f"error: {error}") from None


if __name__ == "__main__":
    main()
