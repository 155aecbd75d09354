"""How much a word looks like real text. Statistics need more text than a few names give."""

import re
import unicodedata
from functools import cache

# The letters beyond ASCII of each language that is written in Latin letters.
_ALPHABETS = [
    set(letters)
    for letters in (
        *("äöüß", "àâæçéèêëîïôùûüœ", "áéíñóúü", "áàâãçéêíóôõúü", "àèéìòù", "àçèéíïòóúü"),
        *("åæøé", "åäöéšž", "áéèëïóöü", "áæðéíóöúýþ", "äöõüšž", "ąćęłńóśźż", "áčďéěíňóřšťúůýž"),
        *("áäčďéíĺľňóôŕšťúýž", "áéíóöőúüű", "ăâîşţ", "čćđšž", "âçğıîöşüİ", "ąčęėįšųūž"),
        "āčēģīķļņšūž",
    )
]
_VOWEL = "[aeiouyáéíóúý]"
_CONSONANT = "[b-df-hj-np-tv-xzç]"
# Other code pages put their own letters at these bytes: è is Czech č, and ê is Polish ę. So
# each counts as Western only where Western languages use it.
_WESTERN_USE = re.compile(
    "|".join(
        [
            "[áâäéíóôöúüß]",
            rf"(?<=[^\Waeoáéíóú])è(?={_CONSONANT}{{1,2}}u?e|s\b)|(?<=ff)è|^è$",
            r"(?<!i)(?<!\bpr)ê(?=[tmnlv]|ch|s?\b)|(?<=pr)ê(?=te|m)",
            r"ã(?=[oe])|(?:(?<=ç)|(?<=nh|rm))ã|õ(?=e)",
            r"î(?=[tnl])|û(?=[tl]|ch|re?s?\b)|œ(?=[ui])",
            rf"(?<!{_VOWEL})[æøå](?![aeiouáéíý])|(?<=l)å",
            rf"(?<={_VOWEL})(?:ë|ï(?=\w))|ñ(?={_VOWEL})|ç(?=[aouãõáâéóú])",
            r"(?<![aeo])[àòù]\b|(?<=o)ù\b|(?<=[ds])ì\b",
        ]
    )
)
# Text in another script turns into runs of accents, but Western words have only these pairs.
_WESTERN_RUNS = {"çã", "çõ", "çá", "çú", "ää", "öö", "öä", "éé", "éç", "öß", "üß", "äß"}
_WESTERN_RUNS |= {"ñí", "ñó", "ñá", "ñé", "íñ", "úñ", "áñ", "éñ", "óñ"}
_LETTER = r"[^\W\d_ºª²³¹¼½¾µ]"
# Units, dashes and quotes where they belong. Elsewhere they betray letters: ³ is Polish ł.
_SIGN_IN_PLACE = re.compile(
    rf"(?<=[mM])[²³]|(?<=[nN\d.])[ºª](?!{_LETTER})|º(?=C\b)|µ(?=[msg]\b)|°(?![a-z])"
    rf"|(?<!{_LETTER})[^\w\0-\x7f](?![^\0-\x7f]|{_LETTER})|(?<!{_LETTER})[²³¼½¾](?!\w)"
    rf"|(?<=\w)[\u2013\u2014\u2019\xb4\xb7\xd7](?=[ -~]|é|$)|\xa0(?![^\0-\x7f])"
    rf"|(?<!{_LETTER})[\u2018“„«¿¡](?=[A-Z][a-zà-ü]|[a-z]{{3}}|\d)|(?<=[!-~é])[“”»®™…€](?!\w)"
)
_DIAMETER = re.compile(rf"(?<!{_LETTER})[Øø](?=\d|$)")
_FOREIGN = re.compile(r"[^\0-\x7f]")
_FOREIGN_RUN = re.compile(r"[^\0-\x7f]{2,}")
_LETTERS = re.compile(f"{_LETTER}+")
_MISPLACED_FINAL = re.compile(r"[ςךםןףץ]\w|[άέήίόύώ]\w*[άέήίόύώ]|(?<!\w)[ыьъЫЬЪ]\w")
_BESIDE_LATIN = re.compile(r"[A-Za-z](?=[^\0-\x7f])|[^\0-\x7f](?=[A-Za-z])")
_BESIDE_LOWER_CASE = re.compile(r"[a-z][^\0-\x7f]|[^\0-\x7f][a-z]")
# The bytes of the characters in daily use, which each standard lists apart.
_COMMON = {
    "gb18030": ((b"\xa1\xa1", b"\xa3\xfe"), (b"\xb0\xa1", b"\xd7\xfe")),
    "cp949": ((b"\xa1\xa1", b"\xa3\xfe"), (b"\xb0\xa1", b"\xc8\xfe")),
    "cp950": ((b"\xa1\x40", b"\xa1\xfe"), (b"\xa4\x40", b"\xc6\x7e")),
    "cp932": ((b"\x81\x40", b"\x83\x96"), (b"\x88\x9f", b"\x98\x72")),
    "euc_jp": ((b"\xa1\xa1", b"\xa5\xf6"), (b"\xb0\xa1", b"\xcf\xd3")),
}


def is_plainly_western(word: str) -> bool:
    """Whether a word, read as Windows-1252, is unlikely to be another code page's."""
    bare = _without_signs(word)
    if _FOREIGN.search(_WESTERN_USE.sub("", bare.lower())):
        return False
    if any(part.isupper() and len(part) == 1 and part > "z" for part in _LETTERS.findall(bare)):
        return False  # A machine may be named by one Cyrillic or Greek letter.
    runs = _FOREIGN_RUN.findall(bare.lower())
    return _WESTERN_RUNS.issuperset(runs) and not _latin_flaws(word)


def flaws(words: list[str], code_page: str) -> float:
    """How many things in these words, as the code page reads them, no writer would put there."""
    if code_page in _COMMON:
        rare = sum(_rarity(sign, code_page) for word in words for sign in _FOREIGN.findall(word))
        return rare + sum(len(_BESIDE_LOWER_CASE.findall(word)) for word in words)
    signs = _FOREIGN.findall(" ".join(map(_without_signs, words)))
    strays = sum(not _is_letter(sign) for sign in signs)
    if not is_latin(code_page):
        return strays + sum(map(_other_flaws, words))
    letters = [sign if sign == "İ" else sign.lower() for sign in signs if _is_letter(sign)]
    alien = min(sum(letter not in alphabet for letter in letters) for alphabet in _ALPHABETS)
    return strays + alien + sum(map(_latin_flaws, words))


@cache
def is_latin(code_page: str) -> bool:
    return bool("é".encode(code_page, "ignore")) and code_page not in (*_COMMON, "cp1256")


def _without_signs(word: str) -> str:
    return _SIGN_IN_PLACE.sub(" ", _DIAMETER.sub(" ", word))


def _is_letter(sign: str) -> bool:
    return unicodedata.category(sign) in ("Lu", "Ll", "Lo", "Mn") and sign not in "ºªµ"


def _latin_flaws(word: str) -> int:
    count = 0
    for part in _LETTERS.findall(_without_signs(word)):
        only_accents = len(_FOREIGN.findall(part)) == len(part) > 1
        count += _case_flaws(part) + (only_accents or bool(re.search(r"[^\0-\x7f]{5}", part)))
    return count


def _other_flaws(word: str) -> int:
    parts = [part for part in _LETTERS.findall(word) if not part.isascii()]
    mixed = len(_BESIDE_LATIN.findall(_without_signs(word)))
    return mixed + sum(map(_case_flaws, parts)) + len(_MISPLACED_FINAL.findall(word))


def _case_flaws(part: str) -> int:
    """Changes of case at an accent, as in "SŠge"."""
    part = part.replace("ß", "")
    return sum(
        not part[at : at + 2].isascii()
        and (
            (part[at].islower() and part[at + 1].isupper() and not part[at + 1].isascii())
            or (at > 0 and part[at - 1 : at + 1].isupper() and part[at + 1].islower())
        )
        for at in range(len(part) - 1)
    )


def _rarity(sign: str, code_page: str) -> float:
    code = sign.encode(code_page, "replace")
    if len(code) == 1:  # Half-width katakana, which old Japanese systems write.
        return 0.2 if "\uff66" <= sign <= "\uff9f" else 1
    if code[1] < 0xA1 and code_page in ("gb18030", "cp949"):
        return 1
    return 0 if any(low <= code <= high for low, high in _COMMON[code_page]) else 0.6
