"""The files in a zip archive, a gzip archive or a folder. Nothing is extracted to disk."""

import gzip
import io
import unicodedata
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import islice
from pathlib import Path

from htga_ray.errors import InputError, naming, quote
from htga_ray.files.sheets.text import MAX_FILE_BYTES, read_bytes

MAX_FILES = 1000
_MAX_ENTRIES = 20_000  # With folders and skipped files.

_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_GZIP = b"\x1f\x8b"
_CLUTTER = ("__macosx", "thumbs.db", "desktop.ini")
_ENCRYPTED, _UTF8_NAME = 0x1, 0x800


def is_zip(content: bytes) -> bool:
    """True for gzip too, and for the workbooks that are zip archives."""
    return content.startswith((*_ZIP, _GZIP))


def files_in_zip(content: bytes) -> dict[str, bytes]:
    """By their paths in the archive, sorted."""
    with refusing_damage("the archive is damaged"):
        if content.startswith(_GZIP):
            return {"unpacked": _gunzip(content)}
        with open_zip(content) as archive:
            members: dict[str, zipfile.ZipInfo] = {}
            for member in archive.infolist():
                name = _name(member)
                if name.endswith("/") or any(map(_is_skipped, name.split("/"))):
                    continue
                if members.setdefault(name, member) is not member:
                    raise InputError(f"the archive holds two files named {quote(name)}")
            _require_within_limits("archive", [member.file_size for member in members.values()])
            return {name: unpack(archive, members[name]) for name in sorted(members)}


def files_in_folder(path: Path) -> dict[str, bytes]:
    """By their names, sorted. Subfolders are left out."""
    try:
        wanted = (file for file in path.iterdir() if not _is_skipped(file.name))
        # A broken link is kept, so that its table is not left out unnoticed.
        kept = (file for file in wanted if file.is_file() or not file.exists())
        paths = sorted(islice(kept, MAX_FILES + 1), key=lambda file: file.name)
    except OSError as error:
        raise InputError(f"cannot read it: {error.strerror}") from None
    files = {}
    for file in paths:
        with naming(file.name):
            files[file.name] = read_bytes(file)
        _require_within_limits("folder", [*map(len, files.values())])
    return files


def open_zip(content: bytes) -> zipfile.ZipFile:
    # zipfile makes an object for each entry, however few the archive says that it has.
    if content.count(b"PK\x01\x02") > _MAX_ENTRIES:
        raise InputError(f"the archive has more entries than the limit of {_MAX_ENTRIES:,}")
    return zipfile.ZipFile(io.BytesIO(content))


def unpack(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    if member.flag_bits & _ENCRYPTED:
        raise InputError("the archive has a password; unpack it first")
    # zipfile puts no bound on what one step of the other methods unpacks.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise InputError("the archive is packed by a method other than Deflate; unpack it first")
    with archive.open(member) as file:
        # With a size, no more is unpacked than was declared, and a lie fails the checksum.
        return file.read(member.file_size + 1)


@contextmanager
def refusing_damage(cause: str) -> Iterator[None]:
    """In the libraries that unpack and parse, damage surfaces as any error."""
    try:
        yield
    except InputError:
        raise
    except MemoryError:
        raise InputError("there is not enough memory to read it") from None
    except Exception:
        raise InputError(cause) from None


def _gunzip(content: bytes) -> bytes:
    with gzip.open(io.BytesIO(content)) as file:
        unpacked = file.read(MAX_FILE_BYTES + 1)
    _require_within_limits("archive", [len(unpacked)])
    if unpacked[257:263] in (b"ustar\0", b"ustar "):
        raise InputError("this is a tar archive; unpack it first, or make a zip archive")
    return unpacked


def _name(member: zipfile.ZipInfo) -> str:
    name = member.filename
    if not member.flag_bits & _UTF8_NAME:
        with suppress(UnicodeError):  # macOS and Info-ZIP write UTF-8 without saying so.
            name = name.encode("cp437").decode()
    return unicodedata.normalize("NFC", name).replace("\\", "/").removeprefix("./") or "/"


def _is_skipped(name: str) -> bool:
    return name != ".." and (name.startswith((".", "~$")) or name.lower() in _CLUTTER)


def _require_within_limits(holder: str, sizes: list[int]) -> None:
    if len(sizes) > MAX_FILES:
        raise InputError(f"the {holder} holds more files than the limit of {MAX_FILES:,}")
    if sum(sizes) > MAX_FILE_BYTES:
        raise InputError(f"the {holder} holds more than the limit of {MAX_FILE_BYTES >> 20} MiB")
