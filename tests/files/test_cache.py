"""Where the cache lies."""

import pytest

from htga_ray.files.cache import cache_folder, writable_cache


@pytest.mark.parametrize(("named", "expected"), [("~/c", "home/c"), ("c", "c")])
def test_a_named_folder_is_made_absolute(named, expected, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.setenv("HTGA_CACHE_DIR", named)
    assert cache_folder() == tmp_path / expected


def test_an_empty_variable_leaves_the_users_cache(monkeypatch):
    monkeypatch.setenv("HTGA_CACHE_DIR", "")
    assert "htga-ray" in cache_folder().parts


def test_a_cache_that_cannot_be_written_is_passed_over(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("HTGA_CACHE_DIR", str(tmp_path / "named"))
    assert writable_cache("kernels") == tmp_path / "named/kernels"
    monkeypatch.setenv("HTGA_CACHE_DIR", str(tmp_path / "file"))
    assert writable_cache("kernels").is_dir()
