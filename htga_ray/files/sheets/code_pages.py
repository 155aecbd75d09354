"""Text in a legacy code page. Such text has no mark, so the code page is inferred or asked for."""

import re
from collections import Counter
from itertools import combinations, islice
from typing import NamedTuple

from htga_ray.errors import InputError, at_line, quote_all, warn
from htga_ray.files.ambiguity import AmbiguityError, Choice
from htga_ray.files.sheets.spelling import flaws, is_plainly_western

_WESTERN = "cp1252"
# Of those that fit equally, the earlier is likelier. Korean always passes for Chinese, but
# Chinese seldom for Korean.
_CODE_PAGES = (
    *(_WESTERN, "cp1250", "cp1254", "cp1257", "cp1251", "cp949", "gb18030", "cp932", "cp950"),
    *("cp1253", "cp1255", "cp1256", "cp874", "euc_jp", "iso8859-2", "cp850", "mac-roman"),
    *("cp852", "cp866", "koi8-r", "iso8859-5", "mac-cyrillic"),
)
_LATIN = (_WESTERN, "cp1250", "cp1254", "cp1257", "iso8859-2", "cp850", "mac-roman", "cp852")
_MAX_CHOICES = 4
_SAMPLE = 200  # Different words.
_ENOUGH_LETTERS = 20  # Different ones, for statistics to mean something.
# A header can be four characters long. Only their meaning tells Korean from Chinese then.
_SHOP_WORD = re.compile("工[件序程]|机器|订单|ジョブ|機械|작업|공정|기계|заказ|операция|станок")

# A word with a byte beyond ASCII. No code page uses a byte that ends it inside a character.
_WORD = re.compile(rb"(?<![0-9@-\xff])[0-9@-\x7f]*+[\x80-\xff][0-9@-\xff]*\.?")
_COMMENT = re.compile(rb"(?:^|(?<=\s))(?:#|//|%).*")
_NUMBERS = re.compile(rb"\s*+(?:[-+]?\d++(?:[.,]\d++)?(?:\s++|$))++")
_LINE = re.compile(rb"[^\r\n]+")


class _Reading(NamedTuple):
    code_page: str
    words: list[str]
    flaws: float


def legacy_text(content: bytes, source: str) -> str:
    """Of content that is not valid UTF-8."""
    counts = Counter(found[0] for found in _WORD.finditer(content))
    words = [word for word in counts if not _reads(word, "utf-8")]
    not_plain = (word for word in words if not is_plainly_western(word.decode(_WESTERN, "replace")))
    doubtful = list(islice(not_plain, _SAMPLE))
    if not doubtful or _holds_only_numbers(content):
        return _western(content, source)
    if 2 * len(words) < len(counts):
        return strictly(content, "utf-8")  # Most of it is, so the error names the damage.
    for code_page in _CODE_PAGES:
        if _SHOP_WORD.search(content[:2000].decode(code_page, "replace").casefold()):
            return strictly(content, code_page)
    sample = list(dict.fromkeys([*islice(counts, _SAMPLE), *doubtful]))
    readings = _readings(b"\n".join(counts), sample)
    if not readings:
        raise InputError("the text is in no known encoding; save it as UTF-8")
    best = readings[0]
    if not _is_evident(readings, sample):
        raise _doubt(readings, [counts[word] for word in sample])
    if best.code_page == _WESTERN:
        return _western(content, source)
    warn(f"{source}: not UTF-8, so read as {best.code_page}; if names look wrong, save it as UTF-8")
    return strictly(content, best.code_page)


def strictly(content: bytes, encoding: str) -> str:
    try:
        return content.decode(encoding)
    except UnicodeDecodeError as error:
        before = content[: error.start].decode(encoding, "replace")
        line = (before.count("\n") or before.count("\r")) + 1
        raise at_line(line, f"the text is damaged, or is not {encoding.upper()}") from None


def _reads(content: bytes, encoding: str) -> bool:
    try:
        content.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True


def _western(content: bytes, source: str) -> str:
    warn(f"{source}: not UTF-8, so read as Windows-1252; if names look wrong, save it as UTF-8")

    def as_utf8(found: re.Match[bytes]) -> bytes:
        # Words that are valid UTF-8 stay so, for a file that two programs have written to.
        word = found[0]
        return word if _reads(word, "utf-8") else word.decode(_WESTERN, "backslashreplace").encode()

    return _WORD.sub(as_utf8, content).decode()


def _holds_only_numbers(content: bytes) -> bool:
    """Whether all other bytes are in comments and titles, from which no name is taken."""
    titles: list[bytes] = []
    widths: set[int] = set()
    for found in _LINE.finditer(content):
        line = _COMMENT.sub(b"", found[0])
        if _NUMBERS.fullmatch(line):
            widths.add(len(line.split()))
        elif not line.isascii() and (widths or len(titles) > 10):
            return False
        elif not line.isascii():
            titles.append(line)
        elif line.count(b",") > 1 or line.count(b";") > 1:
            return False
    # Above rows of one width, a title about as wide may be a header, which names machines.
    return bool(widths) and not any(
        b"\t" in title.strip() or (len(widths) == 1 and len(title.split()) >= min(widths) - 1)
        for title in titles
    )


def _readings(all_words: bytes, sample: list[bytes]) -> list[_Reading]:
    """The different ones, the likeliest first."""
    found: dict[str, _Reading] = {}
    for code_page in _CODE_PAGES:
        if _reads(all_words, code_page):
            words = [word.decode(code_page) for word in sample]
            reading = _Reading(code_page, words, flaws(words, code_page))
            text = all_words.decode(code_page)
            if text not in found or reading.flaws < found[text].flaws:
                found[text] = reading
    return sorted(found.values(), key=lambda reading: reading.flaws)


def _is_evident(readings: list[_Reading], sample: list[bytes]) -> bool:
    best, *others = readings
    margin = min((other.flaws for other in others), default=99) - best.flaws
    if best.flaws > len(sample) / 10:
        return False
    if best.code_page in _LATIN:
        # They differ in so few letters that one name can be all that tells.
        return best.code_page == _WESTERN and margin > best.flaws
    letters = {letter for word in best.words for letter in word if not letter.isascii()}
    if len(letters) < _ENOUGH_LETTERS:
        return False
    from charset_normalizer import from_bytes  # Slow to import, and seldom needed.

    rivals = [reading.code_page for reading in readings if reading.flaws < best.flaws + 2]
    match = from_bytes(b" ".join(sample), cp_isolation=rivals, preemptive_behaviour=False).best()
    return match is not None and str(match) == " ".join(best.words)


def _doubt(readings: list[_Reading], counts: list[int]) -> AmbiguityError:
    shown = [each for each in readings[:_MAX_CHOICES] if each.flaws <= readings[0].flaws + 2]
    # The commonest word, and one more for any two readings that are alike so far.
    commonest = sorted(range(len(counts)), key=lambda at: (counts[at], at), reverse=True)
    examples = commonest[:1]
    for one, other in combinations((reading.words for reading in shown), 2):
        if all(one[at] == other[at] for at in examples):
            examples += [at for at in commonest if one[at] != other[at]][:1]
    names = {each.code_page: quote_all(each.words[at] for at in examples) for each in shown}
    choices = [
        Choice(f"it has names such as {names[page]}", {"encoding": [page]}) for page in names
    ]
    return AmbiguityError("the text is not UTF-8, and its code page is not evident", choices)
