"""Writing a file so that a failure leaves the earlier one as it was."""

import contextlib
import json
import os
import uuid
from pathlib import Path

from htga_ray.errors import HtgaError


def write_atomically(path: str | os.PathLike[str], content: bytes | str) -> None:
    path = Path(path)
    # A name may come from a file name, which can hold bytes that are no text.
    content = content.encode(errors="replace") if isinstance(content, str) else content
    temporary = path.parent / f".{uuid.uuid4().hex}.part"
    try:
        if path.exists() and not path.is_file():
            path.write_bytes(content)  # A pipe or a device, such as /dev/stdout, must stay one.
            return
        path.parent.mkdir(parents=True, exist_ok=True)
        with temporary.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(path)
    except OSError as error:
        raise HtgaError(f"cannot write {path}: {error.strerror}") from None
    finally:
        with contextlib.suppress(OSError):
            temporary.unlink()


def is_inside(relative: str) -> bool:
    """Whether a path from a stored file stays within the folder that it is joined to."""
    return not Path(relative).is_absolute() and ".." not in Path(relative).parts


def write_json(path: str | os.PathLike[str], content: object, indent: int | None = None) -> None:
    write_atomically(path, f"{json.dumps(content, indent=indent)}\n")
