"""Finds a benchmark's file: in HTGA_DATA_DIR, else in the cache, else by a checked download."""

import hashlib
import logging
import os
from pathlib import Path

from htga_ray.errors import InputError
from htga_ray.files.cache import cache_folder
from htga_ray.files.catalogue import Entry

TIMEOUT_SECONDS = 10


def _cached_file(entry: Entry) -> Path:
    return cache_folder() / "instances" / f"{entry.name}{Path(entry.path).suffix}"


def data_folders() -> list[Path]:
    """What HTGA_DATA_DIR lists, as PATH does. A single folder's name may hold the separator."""
    value = os.environ.get("HTGA_DATA_DIR", "")
    names = [value] if os.path.isdir(os.path.expanduser(value)) else value.split(os.pathsep)
    return [Path(os.path.expanduser(name)) for name in names if name]


def local_file(entry: Entry) -> Path | None:
    """The file, if no download is needed. A damaged copy in the cache counts as none."""
    published = Path(entry.path)
    names = [f"{entry.name}{suffix}" for suffix in (".txt", ".zip", published.suffix)]
    for folder in data_folders():
        for name in names:
            if os.path.isfile(folder / name):
                return folder / name
        # Other instances are published under the same names, so there the content must agree.
        if _is_intact(original := folder / published.name, entry):
            return original
        if entry.takes_shop_file and os.path.isfile(twin := original.with_suffix(".json")):
            return twin
    cached = _cached_file(entry)
    return cached if _is_intact(cached, entry) else None


def _is_intact(path: Path, entry: Entry) -> bool:
    try:
        return hashlib.sha256(path.read_bytes()).hexdigest() == entry.sha256
    except OSError:
        return False


def url_of(entry: Entry) -> str:
    prefix = os.environ.get("HTGA_MIRROR") or entry.collection.prefix
    return f"{prefix.rstrip('/')}/{entry.path}"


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
        f"or as {target.name} in a folder that HTGA_DATA_DIR names."
    )
