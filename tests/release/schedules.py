"""Searches whose schedule.csv is on record in schedules.json. Changed defaults are spelt out."""

import hashlib
from pathlib import Path

import htga_ray
from htga_ray.compat.settings import EARLIER_VALUES

# Written by `htga generate` with these options. No search here reaches its lower bound.
SHOP = Path(__file__).with_name("shop.fjs")
SHOP_OPTIONS = "--jobs 12 --machines 6 --operations 5-8 --flexibility 2-4 --durations 3-60 --seed 7"

# Few members and short tabu searches, so that offspring are bred within these budgets.
_BREEDING = {"population": 4, "patience": 0.2, "generation_iterations": 300}
ALGORITHMS = {
    "htga_ts": htga_ray.HtgaTs(population=20),
    "htga_ts breeding": htga_ray.HtgaTs(**_BREEDING),
    "htga_ts taguchi": htga_ray.HtgaTs(taguchi=True, **_BREEDING),
    "tabu": "tabu",
    "tabu restarting": htga_ray.Tabu(patience=40, generation_iterations=300),
    "htga": htga_ray.Htga(population=100),
    "tga": htga_ray.Htga(population=100, taguchi=False),
    "ega": htga_ray.Ega(300, 0.6, 0.3, 3, 0.7, 0.01, **EARLIER_VALUES["ega"]),
}

# Islands, generations between migrations, generations, and the seed.
BUDGETS = [(1, None, 8, 0), (2, None, 3, 1), (2, None, 24, 2), (3, 2, 13, 3)]


def sha256(path):
    return hashlib.sha256(Path(path).read_bytes()).hexdigest()


def schedule_hashes(source, algorithm, folder):
    instance, hashes = htga_ray.read(source), {}
    for count, interval, generations, seed in BUDGETS:
        islands = htga_ray.IslandSettings(count, "ring", interval, 1, "best", "most_similar")
        result = htga_ray.solve(
            instance, ALGORITHMS[algorithm], islands=islands, generations=generations, seed=seed
        )
        assert result.stop_reason == "generations"
        result.to_csv(folder / "schedule.csv")
        case = f"islands={count} interval={interval} generations={generations} seed={seed}"
        hashes[case] = sha256(folder / "schedule.csv")
    return hashes
