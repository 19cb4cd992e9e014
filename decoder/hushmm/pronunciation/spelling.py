"""A typed word in plain letters and signs."""

import re
import unicodedata

from hushmm.io.words import bare

# Those that Unicode's own decomposition leaves, or turns into something misleading.
_PLAIN = str.maketrans(
    dict.fromkeys("’‘ʼ`´′", "'")
    | dict.fromkeys("‐‑‒–—−", "-")
    | dict.fromkeys("º˚", "°")
    | dict.fromkeys("™®©", "")
    | {"²": " squared", "³": " cubed", "⁄": "/"}
    | {"ß": "ss", "æ": "ae", "œ": "oe", "ø": "o", "ł": "l", "đ": "d", "ı": "i"}
    | {"ẞ": "SS", "Æ": "AE", "Œ": "OE", "Ø": "O", "Ł": "L", "Đ": "D"}
    | {"þ": "th", "ð": "th", "Þ": "TH", "Ð": "TH"}
)
_MIXED_NUMBER = re.compile(r"(?<=\d)(?=[¼-¾⅐-⅞])")
_FINAL_ACUTE = re.compile(r"(?<=[a-z]{2})e\u0301(?=e?s?(?![a-z]))", re.IGNORECASE)


def plain(typed: str) -> str:
    """Accents go, but for a final é, which is sounded where a final e is not."""
    if typed.isascii():
        return typed
    text = _MIXED_NUMBER.sub("&", bare(typed)).translate(_PLAIN)
    text = unicodedata.normalize("NFKD", text)
    text = "".join(c for c in text if c == "\u0301" or unicodedata.category(c) not in ("Mn", "Cf"))
    head_and_tails = _FINAL_ACUTE.split(text.translate(_PLAIN))
    return "é".join(part.replace("\u0301", "") for part in head_and_tails)
