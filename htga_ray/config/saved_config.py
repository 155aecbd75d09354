"""config.yaml in a run's folder, from which Hydra can repeat the run."""

from pathlib import Path

import yaml

from htga_ray.config.values import escaped
from htga_ray.files.atomic import write_atomically
from htga_ray.studies.plan import PlannedRun

_YAML_DUMPER = getattr(yaml, "CSafeDumper", yaml.SafeDumper)


def write_config(folder: Path, run: PlannedRun, hydra_subdir: str | None) -> None:
    config = _yaml(escaped(run.config, str))
    write_atomically(folder / "config.yaml", config)
    if hydra_subdir:
        write_atomically(folder / hydra_subdir / "config.yaml", config)
        write_atomically(folder / hydra_subdir / "overrides.yaml", _yaml(run.overrides))


def _yaml(content: object) -> bytes:
    try:
        text = yaml.dump(content, Dumper=_YAML_DUMPER, sort_keys=False, allow_unicode=True)
    except UnicodeError:  # A file name can hold bytes that are no text.
        text = yaml.safe_dump(content, sort_keys=False)
    return str(text).encode()
