"""Reads compose.yaml as Docker Compose would, for the few features that it uses."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

FOLDER = Path(__file__).resolve().parent


def read_compose(variables: Mapping[str, str]) -> dict[str, Any]:
    """`${NAME:-default}` and `${NAME:?message}` are filled in from `variables`."""

    def fill(match: re.Match[str]) -> str:
        name, kind, fallback = match.groups()
        if kind == "?" and not variables.get(name):
            raise ValueError(f"{name}: {fallback}")
        return variables.get(name) or fallback

    text = (FOLDER / "compose.yaml").read_text()
    return yaml.safe_load(re.sub(r"\$\{(\w+):([-?])([^}]*)\}", fill, text))
