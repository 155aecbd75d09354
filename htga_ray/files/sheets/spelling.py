"""How much a word looks like real text. Statistics need more text than a few names give."""

import re
import unicodedata
from functools import cache

# The letters beyond ASCII of each language that is written in Latin letters.
_ALPHABETS = (
    *("äöüß", "àâæçéèêëîïôùûüœ", "áéíñóúü", "áàâãçéêíóôõúü", "àèéìòù", "àçèéíïòóúü", "åæøé"),
    *("åäöéšž", "áéèëïóöü", "áæðéíóöúýþ", "äöõüšž", "ąćęłńóśźż", "áčďéěíňóřšťúůýž", "ăâîşţ"),
    *("áäčďéíĺľňóôŕšťúýž", "áéíóöőúüű", "čćđšž", "âçğ\u0131îöşüi", "ąčęėįšųūž", "āčēģīķļņšūž"),
)
# Other code pages put their own letters at these bytes: è is Czech č, and ê is Polish ę. So
# each counts as Western only where Western languages use it.
_WESTERN_USE = re.compile(
    r"[áâäéíóôöúüß]|(?<=[^\Waeoáéíóú])è(?=[b-df-hj-np-tv-xzç]{1,2}u?e|s\b)|(?<=ff)è|^è$"
    r"|(?<!i)(?<!\bpr)ê(?=[tmnlv]|ch|s?\b)|(?<=pr)ê(?=te|m)|ã(?=[oe])|(?:(?<=ç)|(?<=nh|rm))ã"
    r"|õ(?=e)|î(?=[tnl])|û(?=[tl]|ch|re?s?\b)|œ(?=[ui])|(?<=l)å|ç(?=[aouãõáâéóú])"
    r"|(?<![aeiouyáéíóúý])[æøå](?![aeiouáéíý])|(?<=[aeiouyáéíóúý])(?:ë|ï(?=\w))"
    r"|ñ(?=[aeiouyáéíóúý])|(?<![aeo])[àòù]\b|(?<=o)ù\b|(?<=[ds])ì\b"
)
# Text in another script turns into runs of accents, but Western words have only these pairs.
_WESTERN_RUN = re.compile("ç[ãõáú]|[äö]ä|öö|é[éç]|[öüä]ß|ñ[íóáé]|[íúáéó]ñ")
_LETTER = r"[^\W\d_ºª²³¹¼½¾µ]"
# Units, dashes and quotes where they belong. Elsewhere they betray letters: ³ is Polish ł.
_SIGN_IN_PLACE = re.compile(
    rf"(?<=[mM])[²³]|(?<=[nN\d.])[ºª](?!{_LETTER})|º(?=C\b)|µ(?=[msg]\b)|°(?![a-z])"
    rf"|(?<!{_LETTER})(?:[^\w\0-\x7f](?![^\0-\x7f]|{_LETTER})|[²³¼½¾](?!\w)|[Øø](?=\d|$))"
    rf"|(?<=\w)[\u2013\u2014\u2019\xb4\xb7\xd7](?=[ -~]|é|$)|\xa0(?![^\0-\x7f])"
    rf"|(?<!{_LETTER})[\u2018“„«¿¡](?=[A-Z][a-zà-ü]|[a-z]{{3}}|\d)|(?<=[!-~é])[“”»®™…€](?!\w)"
)
_FOREIGN = re.compile(r"[^\0-\x7f]+")
# In a word's shape: a stray sign, a change of case at an accent, Latin letters beside those of
# another script, and a word or a long run of accents alone.
_FLAW = re.compile(
    r"\?|[aex](?=[EX])|(?<=[AEX][EX])[aex]|(?<=[EX][AEX])[aex]|(?<=[AEX]A)[ex]"
    r"|[aA](?=[xX])|[xX](?=[aA])|\b[eE]{2,}\b|[eE]{5,}"
)
_MISPLACED_FINAL = re.compile(r"[ςךםןףץ]\w|[άέήίόύώ]\w*[άέήίόύώ]|(?<!\w)[ыьъЫЬЪ]\w")
# The bytes of the characters in daily use, which each standard lists apart.
_COMMON = {
    "gb18030": rb"[\xa1-\xa3\xb0-\xd7][\xa1-\xfe]",
    "cp949": rb"[\xa1-\xa3\xb0-\xc8][\xa1-\xfe]",
    "cp950": rb"[\xa1\xa4-\xc6].",
    "cp932": rb"[\x81-\x83\x88-\x98].",
    "euc_jp": rb"[\xa1-\xa5\xb0-\xcf].",
}


def is_plainly_western(word: str) -> bool:
    """Whether a word, read as Windows-1252, is unlikely to be another code page's."""
    bare, shape = _SIGN_IN_PLACE.sub(" ", word).lower(), _shape(word)
    # A machine may be named by one Cyrillic or Greek letter.
    if not _WESTERN_USE.sub("", bare).isascii() or _FLAW.search(shape) or "E" in shape.split():
        return False
    return all(_WESTERN_RUN.fullmatch(run) for run in _FOREIGN.findall(bare) if run[1:])


def flaws(words: list[str], code_page: str) -> float:
    """How many things in these words, as the code page reads them, no writer would put there."""
    text = " ".join(words)
    if code_page in _COMMON:
        rare = sum(_rarity(sign, code_page) for sign in text if not sign.isascii())
        return rare + len(re.findall(r"[a-z][^\0-\x7f]|[^\0-\x7f][a-z]", text))
    bare = " ".join(_SIGN_IN_PLACE.sub(" ", word) for word in words)
    accented = [sign.lower()[0] for sign in bare if _kind(sign) in "eE"]
    alien = min(sum(letter not in alphabet for letter in accented) for alphabet in _ALPHABETS)
    misplaced = len(_MISPLACED_FINAL.findall(text))
    return alien + misplaced + sum(len(_FLAW.findall(_shape(word))) for word in words)


def _shape(word: str) -> str:
    """With a for ASCII letters, e for other Latin ones and x for the rest, each in its case."""
    return "".join(map(_kind, _SIGN_IN_PLACE.sub(" ", word.replace("ß", ""))))


@cache
def _kind(sign: str) -> str:
    if unicodedata.category(sign) not in ("Lu", "Ll", "Lo", "Mn") or sign in "ºªµ":
        return " " if sign.isascii() else "?"
    kind = "a" if sign.isascii() else "e" if "LATIN" in unicodedata.name(sign) else "x"
    return kind.upper() if sign.isupper() else kind


def _rarity(sign: str, code_page: str) -> float:
    code = sign.encode(code_page, "replace")
    if len(code) == 1:  # Half-width katakana, which old Japanese systems write.
        return 0.2 if "\uff66" <= sign <= "\uff9f" else 1
    if code[1] < 0xA1 and code_page in ("gb18030", "cp949"):
        return 1
    return 0 if re.fullmatch(_COMMON[code_page], code) else 0.6
