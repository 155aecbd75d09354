"""The requests that `htga ui` passes on to MLflow.

Any account on the machine can reach it, and MLflow would read or write any place that a request
names, with the rights of the one who started it. So only what browsing and logging need gets by.
"""

import json
import re
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import unquote, urlsplit

if TYPE_CHECKING:
    from mlflow import MlflowClient

_API = r"/(ajax-)?api/\d\.0/mlflow/"
_NAMES_NO_PLACE = re.compile(
    rf"/(health|version|static-files/.*)?|{_API}("
    r"experiments/(get|get-by-name|search|search-datasets|update|delete|restore|\w+-experiment-tag)"
    r"|runs/(create|get|search|update|delete|restore|\w+-tag|log-(batch|metric|parameter|inputs))"
    r"|metrics/get-history[\w-]*|(logged-models|model-versions|registered-models|traces)/search"
    r"|server-info|ui-telemetry)"
)
_CREATES_EXPERIMENT = re.compile(f"{_API}experiments/create")
_READS_ARTIFACTS = re.compile(f"/get-artifact|{_API}artifacts/list")


def is_allowed(
    client: "MlflowClient", path: str, query: list[tuple[str, str]], body: bytes
) -> bool:
    with suppress(Exception):  # What cannot be understood is refused.
        if _CREATES_EXPERIMENT.fullmatch(path):
            given = {key for key, value in json.loads(body).items() if value}
            return not query and given <= {"name", "tags"}
        if path == "/graphql":
            return not query and "ListArtifacts" not in json.loads(body)["query"]
        if _READS_ARTIFACTS.fullmatch(path):
            (run_id,) = {value for key, value in query if key not in ("path", "page_token")}
            return not body and _has_own_folder(run_id, client.get_run(run_id).info.artifact_uri)
    return bool(_NAMES_NO_PLACE.fullmatch(path))


def _has_own_folder(run_id: str, artifact_uri: str) -> bool:
    """No link leads out of it, as one might in an experiment that an open server let in."""
    parts = urlsplit(artifact_uri)
    if parts.scheme not in ("", "file"):
        return True
    folder = Path(unquote(parts.path if parts.scheme else artifact_uri)).resolve()
    is_own = folder.parts[-2:] == (run_id, "artifacts")
    return is_own and not any(map(Path.is_symlink, folder.rglob("*")))
