"""The words for numerals, in each way that people say them."""

import re

from hushmm.pronunciation.ways import Ways, chain, either, rarely

_SMALL = (
    *("zero", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten"),
    *("eleven", "twelve", "thirteen", "fourteen", "fifteen", "sixteen", "seventeen", "eighteen"),
    "nineteen",
)
_TENS = ("twenty", "thirty", "forty", "fifty", "sixty", "seventy", "eighty", "ninety")
_SCALES = {10**12: "trillion", 10**9: "billion", 10**6: "million", 1000: "thousand", 100: "hundred"}
_MOST_DIGITS = 15
_ORDINALS = {
    "one": "first",
    "two": "second",
    "three": "third",
    "five": "fifth",
    "eight": "eighth",
    "nine": "ninth",
    "twelve": "twelfth",
}
_OPENING_ONE = re.compile(r"one (?=hundred|thousand|\w+illion)")
_DOUBLED = re.compile(r"\b(\w+) \1\b")
_TRIPLED = re.compile(r"\b(\w+) \1 \1\b")


def number(text: str) -> Ways:
    """Such as 72, 007, 1,000, 3.5, .5 or 1.2.3."""
    whole, *fractions = text.split(".")
    if len(fractions) > 1:
        parts = [number(part) for part in text.split(".") if part]
        marked = [
            chain(*[item for part in parts for item in (mark, part)][1:])
            for mark in ("point", "dot", "")
        ]
        return either(*marked)
    if fractions:
        return _decimal(whole, fractions[0])
    if "," in whole:
        return _amount(whole.replace(",", ""))
    if whole == "0":
        return {"zero": 1.0, "oh": 0.5}
    if whole[0] == "0":
        return either(digits(whole), rarely(_pairs(whole), 0.5), rarely(_amount(whole), 0.2))
    if len(whole) < 3:
        return {_cardinal(int(whole)): 1.0}
    is_year = len(whole) == 4 and "1100" <= whole < "2100"
    by_digit = 0.1 if whole.endswith("00") else 1.0 if len(whole) > 4 else 0.5
    return either(
        rarely(_pairs(whole), 1.0 if is_year else 0.6),
        rarely(_amount(whole), 0.7 if is_year else 1.0),
        rarely(digits(whole), by_digit),
    )


def digits(text: str) -> Ways:
    """One at a time, as in a telephone number."""
    plain = " ".join(_SMALL[int(digit)] for digit in text)
    ways = {plain: 1.0, plain.replace("zero", "oh"): 1.0}
    is_round = len(text) > 2 and not text[1:].strip("0")  # nobody says "one double oh"
    if is_round or not _DOUBLED.search(plain):
        return ways
    grouped = {_DOUBLED.sub(r"double \1", _TRIPLED.sub(r"triple \1", way)): 0.4 for way in ways}
    return either(ways, grouped)


def ordinal(text: str) -> Ways:
    ways = {}
    for way, weight in _amount(text.replace(",", "")).items():
        *head, last = way.split()
        ways[" ".join([*head, _ORDINALS.get(last) or re.sub("y$", "ie", last) + "th"])] = weight
    return ways


def plural(ways: Ways) -> Ways:
    return {re.sub("x$", "xe", re.sub("y$", "ie", way)) + "s": p for way, p in ways.items()}


def fraction(top: str, bottom: str) -> Ways:
    """Also such things as 24/7 and 120/80."""
    above, below = _amount(top), _amount(bottom)
    apart = chain(above, {"": 1.0, "over": 0.8, "slash": 0.4, "out of": 0.4}, below)
    if not 0 < int(top) < int(bottom) or bottom[0] == "0":
        return apart
    named = {"2": {"half": 1.0}, "4": {"quarter": 1.0, "fourth": 0.7}}
    parts = named.get(bottom) or {next(iter(ordinal(bottom))).removeprefix("one "): 1.0}
    if top != "1":
        return either(chain(above, plural(parts)), rarely(apart, 0.2))
    with_article = {f"{'an' if way[0] == 'e' else 'a'} {way}": p for way, p in parts.items()}
    alone = {"half": 1.0, "half a": 0.5} if bottom == "2" else rarely(parts, 0.4)
    return either(chain("one", parts), with_article, alone, rarely(apart, 0.2))


def clock(hour: int, minute: int) -> Ways:
    on_dial = _cardinal(hour % 12 or 12)
    hours = either({_cardinal(hour): 1.0}, {on_dial: 0.5})
    if minute == 0:
        named = {0: {"midnight": 1.0}, 12: {"noon": 0.7}, 24: {"midnight": 1.0}}.get(hour, {})
        hundred = {f"{_cardinal(hour)} hundred": 0.7} if hour > 12 else {}
        return either(named, chain(hours, {"o'clock": 1.0, "": 1.0}), hundred)
    ways = chain(hours, _pair(minute))
    if minute % 5:
        return ways
    gap = min(minute, 60 - minute)
    lead = {15: {"quarter": 0.5, "a quarter": 0.4}, 30: {"half": 0.5}}.get(gap)
    if minute > 30:
        rest = chain("to", _cardinal(hour % 12 + 1))
    else:
        rest = chain({"past": 1.0} | ({"after": 0.6} if minute < 30 else {}), on_dial)
    return either(ways, chain(lead or {_cardinal(gap): 0.4}, rest))


def money(text: str, names: tuple[str, str, str, str]) -> Ways:
    """`names` are such as dollar, dollars, cent and cents."""
    whole, _, cents = text.replace(",", "").partition(".")
    if cents and not (len(cents) == 2 and cents.isdecimal()):
        return chain(number(text), names[1])
    n_whole, n_cents = int(whole or 0), int(cents or 0)
    count = _amount(whole or "0")
    large = either(count, rarely(_pairs(whole), 0.5))
    large = chain(large, names[n_whole != 1]) | ({f"a {names[0]}": 0.8} if n_whole == 1 else {})
    small = chain(_cardinal(n_cents), names[2 + (n_cents != 1)])
    if not n_cents or not n_whole:
        return small if n_cents else large
    return either(
        chain(large, {"and": 1.0, "": 0.6}, small),
        chain(count, _pair(n_cents)),
        rarely(chain(large, _cardinal(n_cents)), 0.7),
    )


def _cardinal(value: int, conjunction: str = "") -> str:
    if value < 20:
        return _SMALL[value]
    if value < 100:
        tens, ones = divmod(value, 10)
        return _TENS[tens - 2] + f" {_SMALL[ones]}" * (ones > 0)
    scale = 100 if value < 1000 else 1000 ** ((len(str(value)) - 1) // 3)
    count, rest = divmod(value, scale)
    head = f"{_cardinal(count, conjunction)} {_SCALES[scale]}"
    return f"{head} {conjunction * (rest < 100)}{_cardinal(rest, conjunction)}" if rest else head


def _amount(text: str) -> Ways:
    """As a quantity, and not as a name."""
    if len(text) > _MOST_DIGITS:
        return digits(text)
    value = int(text)
    ways = {_cardinal(value): 1.0, _cardinal(value, "and "): 1.0}
    for way in list(ways):
        if _OPENING_ONE.match(way):
            is_round = way.count(" ") == 1
            ways["a" + way[3:]] = 0.9 if is_round or " and " in way else 0.5
            if is_round or value < 200:
                ways[way[4:]] = 0.3
    hundreds, rest = divmod(value, 100)
    if 10 < hundreds < 100 and hundreds % 10 and rest:
        ways[f"{_cardinal(hundreds)} hundred and {_cardinal(rest)}"] = 0.3
    return ways


def _pairs(text: str) -> Ways:
    """As in "one oh five", "nineteen eighty four" and "fifteen hundred"."""
    if len(text) not in (3, 4) or text.endswith("000") or text.startswith("00"):
        return {}
    head = _pair(int(text[:2])) if len(text) == 4 else _SMALL[int(text[0])].replace("zero", "oh")
    tail = _pair(int(text[-2:])) if text[-2:] != "00" else "hundred"
    return {f"{head} {tail}": 0.3 if text[1:3] == "00" and len(text) == 4 else 1.0}


def _pair(value: int) -> str:
    return "oh " * (value < 10) + _cardinal(value)


def _decimal(whole: str, fraction: str) -> Ways:
    value = whole.replace(",", "").lstrip("0")
    before = _amount(value) if value else {"zero": 1.0, "": 1.0, "oh": 0.4}
    after = digits(fraction)
    if len(fraction) == 2 and fraction[0] != "0":
        after = either(after, {_cardinal(int(fraction)): 0.5})
    if len(value) == 3:  # as a radio station is named
        before = either(before, rarely(_pairs(value), 0.7))
    ways = chain(before, "point", after)
    part = {"5": "a half", "25": "a quarter", "75": "three quarters"}.get(fraction)
    if part is None:
        return ways
    return either(ways, rarely(chain(before, "and", part) if value else part, 0.6))
