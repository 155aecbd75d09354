"""A refusal that the user can settle, by choosing among the readings that it lists."""

from typing import NamedTuple

from htga_ray.errors import InputError

# A mapping as a user gives it: for each role or setting, its columns, sheets or values.
Entries = dict[str, list[str]]


class Choice(NamedTuple):
    meaning: str
    entries: Entries  # what the mapping must say to choose it


class DoubtError(InputError):
    """A file that fits each of several readings, or one that is not sure enough."""

    def __init__(self, question: str, choices: list[Choice]) -> None:
        super().__init__(question)
        self.choices = choices
