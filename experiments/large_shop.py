"""`htga run` on pairs of generated shops that are a factor of ten apart, up to the limits on size.

python -m experiments.large_shop
python -m experiments.large_shop algorithm=ega --shapes real --out ega.json
"""

import argparse
import json
import re
import subprocess
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

from experiments.command import HTGA, environment, save
from experiments.rows import RESULTS
from htga_ray.islands.host import COMPILING

# The arguments of `htga generate` for each smaller shop, and for its larger one.
SHAPES = {
    "many_jobs": [f"--jobs {n} --machines 100 --operations 10" for n in (10_000, 100_000)],
    "long_jobs": [f"--jobs 100 --machines 50 --operations {n}" for n in (1000, 10_000)],
    "many_machines": [
        f"--jobs {5 * n} --machines {n} --operations 20 --flexibility 5" for n in (1000, 10_000)
    ],
    # Twice as many would be past the limit on the size of a file.
    "real": [f"--jobs {n} --machines 50 --operations 10 --with all" for n in (5000, 50_000)],
}
RATIOS = ("start_up_seconds", "command_seconds", "peak_megabytes")

_PROGRESS = re.compile(r" *([\d.]+) s  best ")
_SAMPLE_SECONDS = 0.25


def generated(arguments: str, folder: str) -> Path:
    path = Path(tempfile.mkdtemp(dir=folder), "shop.json" if "--with" in arguments else "shop.txt")
    command = [*HTGA, "generate", *arguments.split(), "--out", str(path)]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return path


def peak_megabytes(run: "subprocess.Popen[str]") -> int:
    """The resident memory of all its processes together, Ray's included, until it ends."""
    peak, root = 0, psutil.Process(run.pid)
    while run.poll() is None:
        with suppress(psutil.Error):
            family = [root, *root.children(recursive=True)]
            peak = max(peak, sum(each.memory_info().rss for each in family))
        time.sleep(_SAMPLE_SECONDS)
    return round(peak / 2**20)


def measure(shop: Path, seconds: float, overrides: list[str], folder: str) -> dict[str, Any]:
    """Start-up lasts until the search's clock starts, which its lines of progress give away."""
    out = tempfile.mkdtemp(dir=folder)
    keys = [f"instance={shop}", f"stop.seconds={seconds}", f"hydra.run.dir={out}", *overrides]
    pipes: dict[str, Any] = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    began = time.perf_counter()
    with (
        subprocess.Popen(
            [*HTGA, "run", *keys], cwd=folder, env=environment(), text=True, **pipes
        ) as run,
        ThreadPoolExecutor() as pool,
    ):
        memory = pool.submit(peak_megabytes, run)
        lines = [(time.perf_counter() - began, line) for line in run.stdout or ()]
        run.wait()
        total = time.perf_counter() - began
    printed = "".join(line for _, line in lines)
    if run.returncode:
        raise SystemExit(printed)
    if COMPILING in printed:
        return measure(shop, seconds, overrides, folder)
    starts = [at - float(found[1]) for at, line in lines if (found := _PROGRESS.match(line))]
    result = json.loads(Path(out, "result.json").read_text())
    return {
        "start_up_seconds": round(min(starts), 1) if starts else None,
        "seconds_past_limit": round(result["search_seconds"] - seconds, 2),
        "command_seconds": round(total, 1),
        "peak_megabytes": memory.result(),
        **{key: result[key] for key in ("stop_reason", "objective_value", "lower_bound")},
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("overrides", nargs="*")
    parser.add_argument("--shapes", nargs="+", choices=SHAPES, default=[*SHAPES])
    parser.add_argument("--seconds", type=float, default=5)
    parser.add_argument("--out", type=Path, default=RESULTS / "scale.json")
    options = parser.parse_args()

    figures: dict[str, object] = {"overrides": options.overrides, "seconds": options.seconds}
    with tempfile.TemporaryDirectory() as folder:
        wanted = [arguments for name in options.shapes for arguments in SHAPES[name]][::-1]
        with ThreadPoolExecutor(2) as pool:  # All before the first run, which needs the CPUs.
            shops = dict(
                zip(wanted, pool.map(generated, wanted, [folder] * len(wanted)), strict=True)
            )
        for name in options.shapes:
            runs: list[dict[str, Any]] = [
                {"shop": each, **measure(shops[each], options.seconds, options.overrides, folder)}
                for each in SHAPES[name]
            ]
            small, large = runs
            ratios = {k: round(large[k] / small[k], 1) for k in RATIOS if large[k] and small[k]}
            figures[name] = {"small": small, "large": large, "ratios": ratios}
            save(options.out, figures)


if __name__ == "__main__":
    main()
