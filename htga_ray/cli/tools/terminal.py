"""How the tools show the user's text and the readers' warnings."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from htga_ray.errors import InputWarning


def printable(text: str) -> str:
    """The user's text, with nothing that a terminal would act on."""
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)


@contextmanager
def showing_warnings() -> Iterator[None]:
    """Print each as one line afterwards. After an error they would only hide it."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        yield
    for warning in caught:
        if warning.category is InputWarning:
            print(f"warning: {printable(str(warning.message))}", file=sys.stderr)
