"""Taking the paths and addresses of one machine out of what is handed on."""

import re
from collections import Counter
from collections.abc import Iterable
from pathlib import PurePath
from typing import Any
from urllib.parse import urlsplit

from htga_ray.studies.plan import Plan

# Keys that say where a plan ran, and not what it did.
_PLACES = r"ray\.address|tracking\.uri|hydra\.(?:run\.dir|sweep\.dir|searchpath)"
_PLACE_KEY = re.compile(rf"(?:.*\.)?(?:{_PLACES})")
_PLACE_OVERRIDE = re.compile(rf"[+~]*(?:{_PLACES}|ray|tracking)=")
_URL = r"\b[a-zA-Z][\w+.-]+://[^\s'\"]*"
_HOST_AND_PORT = r"\b\d{1,3}(?:\.\d{1,3}){3}(?::\d+)?\b(?![.\w])"
_FOLDER = r"""[^/\s'",\]]+/"""
# The folders of an absolute path, which begins a text or follows a space, a quote or the like.
_FOLDERS = rf"""(?<![^\s=,:'"(\[])~?/(?:{_FOLDER})+"""
_ADDRESS = "(an address)"


class Scrubber:
    """A path keeps its file's name. Paths that would then be alike keep a number too."""

    def __init__(self, plan: Plan) -> None:
        files = [
            name
            for run in plan.runs
            for name in (
                run.source.instance,
                run.source.initial_schedule,
                run.config.get("columns"),
            )
            if isinstance(name, str)
        ]
        self._known = _short_names(files)
        self._known |= dict.fromkeys(filter(_PLACE_OVERRIDE.match, plan.arguments), "")
        # Folders may have spaces and commas, and come again in a pattern or in an error.
        for name in [f"{plan.working_folder}/_", *files]:
            parents = PurePath(name).parents[:-1] if name.startswith("/") else ()
            self._known |= {f"{folder}/": "" for folder in parents}
        store = urlsplit(plan.tracking.uri or "").netloc
        self._known |= dict.fromkeys([store, plan.ray.address or ""], _ADDRESS)
        for harmless in ("", "auto", "local"):
            self._known.pop(harmless, None)
        known = "|".join(map(re.escape, sorted(self._known, key=len, reverse=True))) or "$^"
        self._private = re.compile(
            rf"(?P<known>(?<![\w./-])(?:{known}))(?:(?<=/)(?:{_FOLDER})*|(?!\w))"
            rf"|(?P<address>{_URL}|{_HOST_AND_PORT})|{_FOLDERS}"
        )

    def text(self, text: str) -> str:
        def replacement(found: re.Match[str]) -> str:
            return (
                self._known[found["known"]] if found["known"] else _ADDRESS * bool(found["address"])
            )

        return self._private.sub(replacement, text)

    def data(self, value: Any, key: str = "") -> Any:
        """Plain values, as from JSON or YAML."""
        if isinstance(value, dict):
            keys = {name: f"{key}.{name}" for name in value}
            kept = [name for name in value if not _PLACE_KEY.fullmatch(keys[name])]
            return {name: self.data(value[name], keys[name]) for name in kept}
        if isinstance(value, list | tuple):
            kept = [item for item in value if not _PLACE_OVERRIDE.match(str(item))]
            return [self.data(item, key) for item in kept]
        return self.text(value) if isinstance(value, str) else value


def _short_names(files: Iterable[str]) -> dict[str, str]:
    paths = {name: PurePath(name) for name in files}
    uses = Counter(name for name in paths if not name.startswith(("/", "~")))
    short = {}
    for name, path in paths.items():
        if name.startswith(("/", "~")):
            uses[path.name] += 1
            short[name] = path.name if uses[path.name] == 1 else f"{uses[path.name]}/{path.name}"
    return short
