import gzip
import io
import struct
import tarfile
import zipfile

import pytest

from htga_ray.errors import InputError
from htga_ray.files.sheets import archive
from htga_ray.files.sheets.archive import files_in_folder, files_in_zip, is_zip
from tests.files.sheets.books import zipped

CLUTTER = [".DS_Store", "~$jobs.xlsx", "Thumbs.db", "__MACOSX/jobs.csv", ".git/config"]


def patched(content, offset, layout, value):
    """With one field of the first entry in the central directory changed."""
    changed = bytearray(content)
    struct.pack_into(layout, changed, content.index(b"PK\x01\x02") + offset, value)
    return bytes(changed)


def tarred():
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w:gz") as packed:
        packed.addfile(tarfile.TarInfo("jobs.csv"))
    return buffer.getvalue()


@pytest.fixture
def small_limits(monkeypatch):
    monkeypatch.setattr(archive, "MAX_FILE_BYTES", 2**20)
    monkeypatch.setattr(archive, "MAX_FILES", 3)


def test_a_zip_gives_its_files_in_order():
    content = zipped({"shop/b.csv": "2", "shop/": "", "ä.csv": "1"} | dict.fromkeys(CLUTTER, "x"))
    assert is_zip(content)
    assert not is_zip(b"PK,job\n")
    assert list(files_in_zip(content).items()) == [("shop/b.csv", b"2"), ("ä.csv", b"1")]


def test_gzip_is_an_archive_of_one_file(tmp_path):
    with gzip.open(tmp_path / "jobs.csv.gz", "wb") as file:
        file.write(b"1")
    content = (tmp_path / "jobs.csv.gz").read_bytes()
    assert is_zip(content)
    assert files_in_zip(content) == files_in_zip(gzip.compress(b"1")) == {"unpacked": b"1"}


def test_a_folder_gives_its_own_files_in_order(tmp_path):
    for name in ["b.csv", "a.csv", "old/c.csv", *CLUTTER]:
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(name)
    assert list(files_in_folder(tmp_path).items()) == [("a.csv", b"a.csv"), ("b.csv", b"b.csv")]
    (tmp_path / "link.csv").symlink_to(tmp_path / "gone")
    with pytest.raises(InputError, match=r"link\.csv: cannot read it"):
        files_in_folder(tmp_path)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (zipped(dict.fromkeys("abcd", "")), "more files than the limit of 3"),
        (zipped(dict.fromkeys("ab", bytes(600_000))), "limit of 1 MiB"),
        (gzip.compress(bytes(2**21)), "limit of 1 MiB"),
        (patched(zipped({"a": bytes(2**21)}), 24, "<I", 10), "damaged"),
        (patched(zipped({"a": "1"}), 8, "<H", 1), "password"),
        (zipped({"a": "1"}, zipfile.ZIP_BZIP2), "other than Deflate"),
        (zipped({"a": "1", "./a": "2"}), "two files named 'a'"),
        (zipped({"a": "1"})[:-30], "damaged"),
        (gzip.compress(b"1")[:-3], "damaged"),
        (b"\x1f\x8b", "damaged"),
        (tarred(), "tar archive"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_archives_are_refused(small_limits, content, cause):
    with pytest.raises(InputError, match=cause):
        files_in_zip(content)


@pytest.mark.parametrize(("count", "size", "cause"), [(4, 0, "more files"), (2, 600_000, "1 MiB")])
def test_a_folder_has_the_same_limits(small_limits, tmp_path, count, size, cause):
    for index in range(count):
        (tmp_path / f"{index}.csv").write_bytes(bytes(size))
    with pytest.raises(InputError, match=cause):
        files_in_folder(tmp_path)
