"""The order of labels that carry numbers, such as M2 and M10."""

import re
from collections.abc import Sequence

_DIGITS = re.compile(r"[0-9]{1,30}")


def numbering(labels: Sequence[str]) -> list[tuple[int, ...]] | None:
    """Each label's numbers, if the labels differ in nothing else; otherwise None."""
    stems = {_DIGITS.sub("\0", label).casefold().replace(" ", "") for label in labels}
    if len(stems) != 1 or "\0" not in stems.pop():
        return None
    return [tuple(map(int, _DIGITS.findall(label))) for label in labels]


def in_natural_order(labels: Sequence[str]) -> list[str]:
    """Numbered labels by number. Names stay as they came, which is often the flow of work."""
    numbers = numbering(labels)
    if numbers is None:
        return list(labels)
    return [label for _, label in sorted(zip(numbers, labels, strict=True))]
