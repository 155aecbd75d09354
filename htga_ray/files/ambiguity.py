"""A refusal that the user can settle, by answering one question."""

from typing import NamedTuple

from htga_ray.errors import InputError

# A mapping as a user gives it: for each role or setting, its columns, sheets or values.
Entries = dict[str, list[str]]


NONE_OF_THESE = "none of these"  # How the meaning of that choice begins.


class Choice(NamedTuple):
    meaning: str
    entries: Entries  # what the mapping must say to choose it


class AmbiguityError(InputError):
    """A file that fits several readings, or one that is not sure enough.

    `key` is the role or setting that takes an answer which is not among the choices.
    """

    def __init__(self, question: str, choices: list[Choice], key: str | None = None) -> None:
        super().__init__(question)
        self.choices, self.key = choices, key

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (str(self), self.choices, self.key)


class UnansweredError(AmbiguityError):
    """As a caller gets it: the message lists the options, and each choice is a whole mapping."""

    question = ""  # with its place, but without the options
