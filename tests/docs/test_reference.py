"""The generated pages of docs/reference/ are current and complete."""

from argparse import ArgumentParser
from functools import cache

import pytest

from docs.tools import configuration_page
from docs.tools.reference import FOLDER, PAGES
from htga_ray.cli import status


@cache
def generated(name):
    return PAGES[name]()


@pytest.mark.parametrize("name", PAGES)
def test_the_page_is_current(name):
    saved = (FOLDER / name).read_text(encoding="utf-8")
    assert saved == str(generated(name)), f"docs/reference/{name} is stale: run `make docs`"


@pytest.mark.parametrize("name", PAGES)
def test_nothing_lacks_a_description(name):
    assert generated(name).gaps == []


def test_the_terminals_width_makes_no_difference(monkeypatch):
    monkeypatch.setenv("COLUMNS", "30")
    narrow = str(PAGES["commands.md"]())
    monkeypatch.setenv("COLUMNS", "300")
    assert str(PAGES["commands.md"]()) == narrow


def test_a_command_or_flag_without_help_is_noticed(monkeypatch):
    parser = ArgumentParser("htga status")
    parser.add_argument("--bare")
    parser.add_argument("--size", metavar="N", help="(default: 3)")
    monkeypatch.setattr(status, "make_parser", lambda: parser)
    gaps = ["htga status", "htga status --bare BARE", "htga status --size N"]
    assert PAGES["commands.md"]().gaps == gaps


def test_a_key_without_a_comment_is_noticed(monkeypatch, tmp_path):
    conf = configuration_page.bundled_conf()
    (tmp_path / "algorithm").symlink_to(conf / "algorithm")
    text = (conf / "config.yaml").read_text().replace("\nstop:\n", "\nstop:\n  bare: 1\n")
    (tmp_path / "config.yaml").write_text(text)
    monkeypatch.setattr(configuration_page, "bundled_conf", lambda: tmp_path)
    assert PAGES["configuration.md"]().gaps == ["stop.bare"]


def test_an_argument_that_the_docstring_omits_is_noticed(monkeypatch):
    monkeypatch.setattr("htga_ray.write_shop", lambda instance, path, bare: None)
    assert "write_shop(bare)" in PAGES["python.md"]().gaps
