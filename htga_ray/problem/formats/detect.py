"""Recognises a file's layout by its content."""

from htga_ray.problem.formats.number_lines import number_lines
from htga_ray.problem.formats.standard import read_standard
from htga_ray.problem.formats.text import decode
from htga_ray.problem.instance import Instance

FORMATS = ("standard",)


def parse(content: bytes, source: str, format: str | None = None) -> Instance:
    return read_standard(list(number_lines(decode(content, source))), source)
