"""Finds a benchmark's file: in HTGA_DATA_DIR, else in the cache, else by a checked download."""

import hashlib
import logging
import os
from pathlib import Path

from htga_ray.errors import InputError
from htga_ray.files.cache import cache_folder
from htga_ray.files.catalogue import Entry

UPSTREAM = (
    "https://raw.githubusercontent.com/ScheduleOpt/benchmarks/"
    "79f0edc1a2e95ed0e3cc105e79a6d03910a6d091/flexible-jobshop/instances/fjsp"
)
TIMEOUT_SECONDS = 10


def _cached_file(entry: Entry) -> Path:
    return cache_folder() / "instances" / f"{entry.name}.txt"


def local_file(entry: Entry) -> Path | None:
    """The file, if no download is needed. A damaged copy in the cache counts as none."""
    if folder := os.environ.get("HTGA_DATA_DIR"):
        supplied = Path(folder).expanduser() / f"{entry.name}.txt"
        if os.path.isfile(supplied):
            return supplied
    cached = _cached_file(entry)
    try:
        intact = hashlib.sha256(cached.read_bytes()).hexdigest() == entry.sha256
    except OSError:
        return None
    return cached if intact else None


def url_of(entry: Entry) -> str:
    return f"{(os.environ.get('HTGA_MIRROR') or UPSTREAM).rstrip('/')}/{entry.path}"


def fetch(entry: Entry) -> Path:
    return local_file(entry) or _download(entry)


def _download(entry: Entry) -> Path:
    import pooch  # Slow to import, and most runs download nothing.

    pooch.get_logger().setLevel(logging.WARNING)
    target = _cached_file(entry)
    try:
        pooch.retrieve(
            url_of(entry),
            known_hash=f"sha256:{entry.sha256}",
            fname=target.name,
            path=target.parent,
            downloader=pooch.HTTPDownloader(timeout=TIMEOUT_SECONDS),
        )
    except OSError as error:  # The errors of requests are among these.
        status = getattr(getattr(error, "response", None), "status_code", None)
        cause = f"HTTP status {status}" if status else error.strerror or "no connection"
    except ValueError:
        cause = "what arrived does not have the published hash"
    else:
        return target
    raise InputError(
        f"cannot download {entry.name}: {cause}. Save {url_of(entry)} as {target}, "
        f"or as {target.name} in the folder that HTGA_DATA_DIR names."
    )
