"""Lengths of time as people write them: 1.5, =20/60, 1:30, 1 h 30 min or PT1H30M."""

import re
import unicodedata
from fractions import Fraction
from typing import NamedTuple

from htga_ray.errors import InputError, quote
from htga_ray.files.sheets.arithmetic import evaluate
from htga_ray.files.sheets.numerals import Numerals, is_numeral
from htga_ray.problem.clock import SECONDS_IN

Number = int | Fraction

UNIT_OF_WORD = {
    word: words.split()[0]
    for words in (
        "seconds second secs sec s sek sekunden segundos secondes 秒",
        "minutes minute mins min minuten minutos minuti 分 分钟 мин",
        "hours hour hrs hr h stunden horas heures ore 小时 ч",
        "days day d tage dias jours giorni 天",
    )
    for word in words.split()
}
_CLOCK = re.compile(r"(\d{1,6}):([0-5]\d)(?::([0-5]\d))?([.,]\d{1,9})?")
ISO_DURATION = re.compile(r"P(?:([\d.,]+)D)?(?:T(?:([\d.,]+)H)?(?:([\d.,]+)M)?(?:([\d.,]+)S)?)?")
_WITH_UNIT = re.compile(r"(\d[\d.,]{0,20}) ?([^\W\d]{1,9})\.? ?")


class Amount(NamedTuple):
    value: Number
    unit: str | None = None  # if the cell itself says


def plain(cell: str) -> str:
    """With full-width digits and points as ordinary ones. Other forms, such as 2², stay."""
    if cell.isascii():
        return cell
    return re.sub("[\uff01-\uff5e]", lambda wide: unicodedata.normalize("NFKC", wide[0]), cell)


def is_amount(cell: str) -> bool:
    text = plain(cell)
    return is_numeral(text) or text.startswith("=") or unit_in(text) is not None


def is_clock_time(cell: str) -> bool:
    return bool(_CLOCK.fullmatch(plain(cell)))


def clock_seconds(cell: str) -> Fraction:
    """Of a clock time. Only seconds have decimals, so 2:30.5 begins with minutes."""
    found = _CLOCK.fullmatch(plain(cell))
    assert found
    first, second, third, decimals = found.groups("")
    whole = int(first) * 60 + int(second)
    if third or not decimals:
        whole = whole * 60 + int(third or 0)
    return whole + Fraction(f"0.{decimals[1:]}0")


def unit_in(cell: str) -> str | None:
    """The finest unit that a cell names, or that its clock time needs."""
    if is_clock_time(cell):
        return "seconds" if clock_seconds(cell) % 60 else "minutes"
    return finest([unit for _, unit in _parts(plain(cell))])


def finest(units: list[str]) -> str | None:
    return min(units, key=SECONDS_IN.__getitem__, default=None)


def amount(cell: str, numerals: Numerals) -> Amount:
    text = plain(cell)
    if text.startswith("="):
        if (value := evaluate(text)) is None:
            raise InputError(f"{quote(cell)} is a formula that cannot be calculated here")
        return Amount(value)
    if text.isdecimal() or (unit := unit_in(text)) is None:
        return Amount(_number(text, numerals))
    seconds: Number
    if is_clock_time(text):
        seconds = clock_seconds(text)
    else:
        seconds = sum(_number(n, numerals) * SECONDS_IN[each] for n, each in _parts(text))
    return Amount(Fraction(seconds, SECONDS_IN[unit]), unit)


def _number(text: str, numerals: Numerals) -> Number:
    number = numerals.parse(text)
    return number if isinstance(number, int) else Fraction(number)


def _parts(text: str) -> list[tuple[str, str]]:
    """The numbers and units of "1 h 30 min", or none if the text holds anything else."""
    if found := ISO_DURATION.fullmatch(text):
        units = zip(found.groups(), ("days", "hours", "minutes", "seconds"), strict=True)
        return [(number, unit) for number, unit in units if number]
    if not text[:1].isdecimal() or _WITH_UNIT.sub("", text):
        return []
    parts = [(n, UNIT_OF_WORD.get(word.casefold(), "")) for n, word in _WITH_UNIT.findall(text)]
    return parts if all(unit for _, unit in parts) else []
