"""The ways of saying something: words or phones with spaces between, each with a weight.

The weights rank the ways. They are set by judgement, and are not counted from speech.
"""

from operator import itemgetter

Ways = dict[str, float]

MOST_WAYS = 10
LEAST_WEIGHT = 0.01


def chain(*parts: Ways | str) -> Ways:
    """The likeliest ways of saying one part after another."""
    ways = {"": 1.0}
    for part in parts:
        tails = [(part, 1.0)] if isinstance(part, str) else part.items()
        joined = [(f"{a} {b}".strip(), p * q) for a, p in ways.items() for b, q in tails]
        ways = _likeliest(joined)
    return ways


def either(*choices: Ways) -> Ways:
    return _likeliest([way for ways in choices for way in ways.items()])


def rarely(ways: Ways | str, factor: float) -> Ways:
    return {ways: factor} if isinstance(ways, str) else {w: p * factor for w, p in ways.items()}


def _likeliest(pairs: list[tuple[str, float]]) -> Ways:
    if len(pairs) < 2:
        return dict(pairs)
    ways: Ways = {}
    for way, weight in sorted(pairs, key=itemgetter(1), reverse=True):
        ways.setdefault(way, weight)
        if len(ways) == MOST_WAYS:
            break
    return ways
