"""Do islands pay? The variants of `experiment=scaling`, saved a run at a time and then compared.

python -m experiments.scaling --variants "1 island" "16 islands" "16 without migration"
python -m experiments.scaling --algorithm htga --seeds 4
"""

import argparse
from dataclasses import replace
from itertools import product
from pathlib import Path

import pandas as pd
from scipy import stats

from experiments.rows import RESULTS, append_row, read_rows
from htga_ray import Htga, HtgaTs, IslandSettings, read, solve
from htga_ray.files.catalogue import entries

EVALUATIONS = 12_000_000
ALGORITHMS = {"htga_ts": HtgaTs(proof=False), "htga": Htga()}
INSTANCES = (
    *("dpp07a", "dpp10a", "dpp13a", "dpp16a"),
    *("abz7_rdata", "abz9_rdata", "la24_rdata", "mk10"),
)
# What one island breeds soon reaches the others, so that they work on one population.
OFTEN = IslandSettings(interval=4, delay=1, selection="best", replacement="most_similar")
# One island is also run with only the evaluations that each of so many has.
SHARES = (4, 16)
VARIANTS = {
    "1 island": IslandSettings(1),
    "4 islands": IslandSettings(4),
    "16 islands": IslandSettings(16),
    "64 islands": IslandSettings(64),
    "16 without migration": IslandSettings(16, migrate=False),
    "16 isolated": IslandSettings(16, topology="none"),
    "4 exchanging often": replace(OFTEN, count=4),
    "16 exchanging often": replace(OFTEN, count=16),
    **{f"1 island with 1/{share}": IslandSettings(1) for share in SHARES},
}
COMPARED = [
    *((variant, "1 island") for variant in list(VARIANTS)[1:]),
    *(("16 islands", other) for other in ("16 without migration", "16 isolated")),
    *((f"{count} exchanging often", f"{count} islands") for count in SHARES),
    *((f"{count} exchanging often", f"1 island with 1/{count}") for count in SHARES),
]


def run(algorithm: str, name: str, variant: str, seed: int) -> dict[str, object]:
    search, islands = ALGORITHMS[algorithm], VARIANTS[variant]
    evaluations = EVALUATIONS // int(variant.partition("/")[2] or 1)
    result = solve(read(name), search, islands=islands, evaluations=evaluations, seed=seed)
    best_known = entries()[name].upper_bound
    assert best_known
    return {
        **{"algorithm": algorithm, "instance": name, "variant": variant, "seed": seed},
        **{"makespan": result.makespan, "best_known": best_known},
        "gap": round(100 * (result.makespan / best_known - 1), 4),
        "evaluations": result.evaluations,
        "chosen": " ".join(f"{key}={value}" for key, value in result.chosen.items()),
    }


def compare(runs: pd.DataFrame) -> None:
    """Each instance counts once, with its mean over the seeds that both variants have."""
    gaps = runs.pivot(index=["instance", "seed"], columns="variant", values="gap")
    print(gaps.agg(["mean", "count"]).T.round(2))
    for one, other in (pair for pair in COMPARED if set(pair) <= set(gaps)):
        change = (gaps[one] - gaps[other]).dropna().groupby("instance").mean().round(9)
        low, high = stats.ttest_1samp(change, 0).confidence_interval()
        print(
            f"{one} against {other}: {change.mean():+.2f} ({low:+.2f}, {high:+.2f}), "
            f"better on {(change < 0).sum()} and worse on {(change > 0).sum()} instances, "
            f"Wilcoxon p = {stats.wilcoxon(change).pvalue:.3f}"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--algorithm", default="htga_ts", choices=ALGORITHMS)
    parser.add_argument("--variants", nargs="*", default=list(VARIANTS), choices=VARIANTS)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--out", type=Path, default=RESULTS / "scaling/runs.csv")
    options = parser.parse_args()

    done = {tuple(row.values())[:4] for row in read_rows(options.out)}
    for seed, name, variant in product(range(options.seeds), INSTANCES, options.variants):
        if (options.algorithm, name, variant, str(seed)) not in done:
            append_row(options.out, run(options.algorithm, name, variant, seed))
    runs = pd.read_csv(options.out)
    compare(runs[runs["algorithm"] == options.algorithm])


if __name__ == "__main__":
    main()
