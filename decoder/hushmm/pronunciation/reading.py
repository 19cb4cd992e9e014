"""The words that a typed word is read as: "21st" as "twenty first", and "TV" as "T V".

In a reading, a capital is a letter's name, and all else is in lower case.
"""

import re
from collections.abc import Callable

from hushmm.pronunciation import numerals
from hushmm.pronunciation.symbols import CURRENCIES, SIGNS, unit
from hushmm.pronunciation.ways import Ways, chain, either, rarely

IsKnown = Callable[[str], object]

_PUNCTUATION = " \t.,;:!?¡¿\"'“”„«»()_-"
_WHOLE = r"(?:\d{1,3}(?:,\d{3})+(?!\d)|\d+)"
_NUMBER = rf"(?:{_WHOLE}(?:\.\d+)*|(?<![\w.])\.\d+)"
_END = r"(?![a-zé])"
_PIECE = re.compile(
    rf"""(?P<minus>(?<![^\s("'_=])-(?=[$€£]?\.?\d))
    |(?P<money>(?P<currency>[$€£])(?P<price>{_NUMBER})(?:(?P<scale>k|m|bn){_END})?)
    |(?P<telephone>(?:\d{{1,3}}-)*\d{{3}}-\d{{4}}(?!\d))
    |(?P<clock>(?P<hour>[01]?\d|2[0-4]):(?P<minute>[0-5]\d)(?!\d))
    |(?P<fraction>(?<!/)(?P<top>\d+)/(?P<bottom>\d+)(?![\d/])(?:(?:rd|th)s?{_END})?)
    |(?P<ordinal>(?P<rank>{_WHOLE})(?:st|nd|rd|th){_END})
    |(?P<decade>(?P<years>\d+)'?s{_END})
    |(?P<comma>\d+,\d\d?(?![\d,]))
    |(?P<number>{_NUMBER})
    |(?P<unit>°(?:[cf]{_END})?|km/h{_END}|[$€£¢])
    |(?P<initials>[a-z](?:\.[a-z]{_END})+)
    |(?P<possessive>(?<=[a-z\d.])'s{_END})
    |(?P<word>[a-zé]+(?:'[a-zé]+)*)
    |(?P<link>(?<=\d)[-:](?=\d)|(?<=[a-z\d])[./](?=[a-z\d]))
    |(?P<gap>[{re.escape(_PUNCTUATION)}])
    |(?P<sign>.)""",
    re.ASCII | re.DOTALL | re.IGNORECASE | re.VERBOSE,
)
_LINKS = {
    "-": {"to": 1.0, "": 1.0, "dash": 0.3},
    ":": {"to": 1.0, "": 1.0, "by": 0.7},
    ".": {"dot": 1.0, "": 0.5},
    "/": {"": 1.0, "slash": 0.5},
}
_MONEY_SCALES = {"k": "thousand", "m": "million", "bn": "billion"}
_ROMAN_ONES = ("", "i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix")
_ROMAN = {"x" * (n // 10) + _ROMAN_ONES[n % 10]: str(n) for n in range(2, 31)}
_HUMPS = re.compile(r"[A-Z]?[a-z']+|[A-Z]+(?![a-z])")
_PLURAL_INITIALS = re.compile(r"([A-Z]{2,5})(?:'?s|'S)")
_SAYABLE = re.compile(r"([^aeiouy]?|s?[bcdfgkpt]h?[lrw]|[cgkprstw]h|s[cklmnpqtw]|kn|wr)[aeiouyé]")
_MOST_INITIALS = 5
# In capitals these are still words, as in a list that is all in capitals.
_SHORT_WORDS = re.compile(
    "a[nst]|b[ey]|[dgnst]o|[hmw]e|i[fns]|my|o[fhnr]|up|add|all|and|any|are|bed|big|but|can|day|dim"
    "|end|fan|[fn]or|get|has|her|hey|hi[ms]?|hot|how|let|low|new|no[tw]|off|one|our|out|put|red"
    "|run|say|see|set|she|six|te[an]|the|to[op]|two|was|why|yes|you"
)


def read(text: str, is_known: IsKnown) -> Ways:
    """No ways if it holds a character that cannot be read, or nothing that is said."""
    if text.isalpha() and text.isascii():
        return _word(text, None, False, is_known)
    if text.isdigit() and text.isascii() and not is_known(text):
        return numerals.number(text)
    has_digits = any(map(str.isdigit, text))
    core = text.rstrip(_PUNCTUATION) if has_digits else text.strip(_PUNCTUATION)  # keeps -4 and .5
    listed = {form: 1.0 for form in (text.lower(), core.lower()) if is_known(form)}
    if listed and not (core.isalpha() and is_known(core.lower())):
        return listed
    parts, count = [], None
    is_code = has_digits or "&" in text  # such as CO2 or AT&T
    for piece in _PIECE.finditer(text):
        if piece.lastgroup == "word":
            parts.append(_word(piece[0], count, is_code, is_known))
        elif piece.lastgroup == "possessive" and parts:
            parts[-1] = _possessive(parts[-1])
        elif piece.lastgroup != "gap":
            parts.append(_other(piece, count))
        if piece.lastgroup != "gap":
            count = piece[0] if piece.lastgroup in ("number", "comma", "clock") else None
    ways = chain(*parts) if parts else {}
    return either(ways, listed) if text != core else ways


def _other(piece: re.Match[str], count: str | None) -> Ways:
    text = piece[0].lower()
    match piece.lastgroup:
        case "minus":
            return {"minus": 1.0, "negative": 0.7}
        case "money" if piece["scale"]:
            scale = _MONEY_SCALES[piece["scale"].lower()]
            return chain(numerals.number(piece["price"]), scale, CURRENCIES[text[0]][1])
        case "money":
            return numerals.money(piece["price"], CURRENCIES[text[0]])
        case "telephone":
            return numerals.digits(text.replace("-", ""))
        case "clock":
            return numerals.clock(int(piece["hour"]), int(piece["minute"]))
        case "fraction":
            return numerals.fraction(piece["top"], piece["bottom"])
        case "ordinal":
            return numerals.ordinal(piece["rank"])
        case "decade":
            ways = numerals.number(piece["years"])
            timed = chain(ways, unit("s", piece["years"])) if "'" not in text else {}
            return either(numerals.plural(ways), rarely(timed, 0.6))
        case "comma":
            return numerals.number(text.replace(",", "."))
        case "number":
            return numerals.number(text)
        case "unit":
            return unit(text, count)
        case "initials":
            return {_spelt(text.replace(".", "")): 1.0}
        case "link":
            return _LINKS[text]
    return SIGNS.get(text, {})


def _word(text: str, count: str | None, is_code: bool, is_known: IsKnown) -> Ways:
    word = text.lower()
    if count is not None and word in ("am", "pm"):
        return {_spelt(word): 1.0}
    named = unit(word, count) if count is not None or len(word) > 1 else {}
    if len(word) == 1:
        article = {"a": 1.0} if word == "a" and not is_code else {}
        by = {"by": 1.0} if count and word == "x" else {}
        return either(article, {word.upper(): 1.0}, named, by)
    if word in _ROMAN:
        named = numerals.number(_ROMAN[word]) | chain({"the": 0.5}, numerals.ordinal(_ROMAN[word]))
    if named:
        as_word = {word: 0.5 if count or text.isupper() else 1.0} if is_known(word) else {}
        return either(as_word, named, {_spelt(word): 0.5})
    if plural := _PLURAL_INITIALS.fullmatch(text):
        return _possessive(_word(plural[1], None, is_code, is_known))
    if is_known(word):
        may_be_initials = len(word) <= 3 if text.isupper() else is_code and len(word) == 2
        if may_be_initials and word.isalpha() and (is_code or not _SHORT_WORDS.fullmatch(word)):
            return {word: 1.0, _spelt(word): 0.5}
        return {word: 1.0}
    return _unknown_word(text, is_known)


def _unknown_word(text: str, is_known: IsKnown) -> Ways:
    word, humps = text.lower(), _HUMPS.findall(text)
    if (
        len(humps) > 1
        and "".join(humps) == text
        and all(h.isupper() or is_known(h.lower()) for h in humps)
    ):
        return chain(*(_word(hump, None, False, is_known) for hump in humps))
    if len(word) > _MOST_INITIALS or not (word.isalpha() and word.isascii()):
        return {word: 1.0}
    if not _SAYABLE.match(word):
        may_be_word = not text.isupper() and re.match("..[aeiouy]", word)  # such as "vlog"
        return {word: 1.0, _spelt(word): 0.7} if may_be_word else {_spelt(word): 1.0}
    if text.isupper():
        return {_spelt(word): 1.0, word: 0.7}
    return {word: 1.0} | ({_spelt(word): 0.3} if len(word) < _MOST_INITIALS else {})


def _possessive(ways: Ways) -> Ways:
    return {f"{way}'s": weight for way, weight in ways.items()}


def _spelt(letters: str) -> str:
    return " ".join(letters.upper())
