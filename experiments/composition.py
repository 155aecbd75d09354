"""The processor time that composing the configs of a sweep takes, in three ways.

    python -m experiments.composition

`hydra` composes each run with Hydra. `omegaconf` composes each choice of config files once, and
sets a run's values with `OmegaConf.update` on a copy. `composer` is the product's way, which sets
them on plain dictionaries. The ways take turns on every run, and must give the same config.
"""

import argparse
import copy
import time
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

from omegaconf import OmegaConf

from experiments.command import save
from experiments.rows import RESULTS
from htga_ray.config.composer import Composer
from htga_ray.config.overrides import Setting, parse_overrides
from htga_ray.config.values import escaped
from htga_ray.studies.plan import ConfigSource

ALGORITHMS = ("htga", "tga", "ega", "htga_ts")


def measure(runs: int) -> dict[str, float]:
    """Milliseconds for each run."""
    composer = Composer(ConfigSource())
    composed_once = cache(composer.hydra_config)

    def by_hydra(settings: Sequence[Setting]) -> Any:
        return OmegaConf.to_container(composer.hydra_config([each.text for each in settings]))

    def by_omegaconf(settings: Sequence[Setting]) -> Any:
        algorithm, *values = settings
        config = copy.deepcopy(composed_once((algorithm.text,)))
        for setting in values:
            OmegaConf.update(config, setting.key, escaped(setting.value))
        return OmegaConf.to_container(config)

    ways = {"hydra": by_hydra, "omegaconf": by_omegaconf, "composer": composer.compose}
    seconds = dict.fromkeys(ways, 0.0)
    for run in range(runs):
        seed, algorithm = divmod(run, len(ALGORITHMS))
        texts = f"algorithm={ALGORITHMS[algorithm]} instance=mk01 seed={seed} stop.seconds=2"
        settings = [override.choices[0] for override in parse_overrides(texts.split()).values()]
        configs = []
        for name, compose in ways.items():
            began = time.process_time()
            configs.append(compose(settings) | {"hydra": None})
            seconds[name] += time.process_time() - began
        if any(config != configs[0] for config in configs):
            raise SystemExit(f"the ways differ for {texts}")
    return {name: round(1000 * total / runs, 2) for name, total in seconds.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=200)
    parser.add_argument("--out", type=Path, default=RESULTS / "composition.json")
    options = parser.parse_args()
    save(options.out, {"runs": options.runs, "cpu_ms_per_run": measure(options.runs)})


if __name__ == "__main__":
    main()
