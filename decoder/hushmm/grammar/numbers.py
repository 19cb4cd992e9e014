"""A range of whole numbers as rules of English words, whose size does not grow with the range."""

import math
from bisect import bisect_left
from collections.abc import Callable, Sequence

from hushmm.errors import InputError
from hushmm.grammar.draft import Budget
from hushmm.grammar.rules import NULL, Choice, Expansion, Rule, Series, Word, optional

LARGEST = 10**12 - 1
_STEPS_OF_A_WORD = 4  # with its share of the rules around it

_SMALL = (  # noqa: SIM905
    "zero one two three four five six seven eight nine ten eleven twelve thirteen fourteen "
    "fifteen sixteen seventeen eighteen nineteen"
).split()
DIGITS = tuple(_SMALL[:10])
_TENS = ("twenty", "thirty", "forty", "fifty", "sixty", "seventy", "eighty", "ninety")
_SCALES = {10**9: "billion", 10**6: "million", 1000: "thousand", 100: "hundred"}
_WORDS = dict(enumerate(_SMALL)) | dict(zip(range(20, 100, 10), _TENS, strict=True)) | _SCALES
_VALUES = {word: value for value, word in _WORDS.items()} | {"oh": 0, "a": 1}
_SIGNS = ("minus", "negative")

Numbers = range | tuple[int, ...]  # rising, none below 0


def read_number(words: Sequence[str]) -> float:
    """The value of what a NumberSpeller allows, which "point" and one digit may follow."""
    words = [word.lower() for word in words]
    sign = -1 if words[0] in _SIGNS else 1
    if words[-2:-1] == ["point"]:
        return round(read_number(words[:-2]) + sign * _VALUES[words[-1]] / 10, 1)
    values = [_VALUES[word] for word in words if word in _VALUES]
    if max(values) < 10:
        return sign * int("".join(map(str, values)))
    total = group = 0
    for value in values:
        if value >= 1000:
            total, group = total + group * value, 0
        else:
            group = group * value if value == 100 else group + value
    return sign * (total + group)


class NumberSpeller:
    """For the ranges of one grammar, which share its budget."""

    def __init__(
        self, knows: Callable[[str], bool], budget: Budget, colloquial: bool = True
    ) -> None:
        """`colloquial` adds "a hundred and one" to "one hundred one", and "negative" to "minus"."""
        self._knows, self._budget, self._colloquial = knows, budget, colloquial
        self._rules: dict[object, Rule] = {}
        self._file, self._line, self._knows_all = "", 0, True  # of the range in hand

    def words(self, numbers: range, file: str, line: int) -> Expansion:
        """Each number costs the same. It is said digit by digit, if a word for one is unknown."""
        if not numbers or numbers.step < 0 or max(-numbers[0], numbers[-1]) > LARGEST:
            raise InputError(
                f"{file}:{line}: a range goes up from its first number to its last, by 1 or more, "
                f"and stays within ±{LARGEST:,}."
            )
        self._rules, self._file, self._line, self._knows_all = {}, file, line, True
        spelled = self._signed(numbers, self._whole)
        return spelled if self._knows_all else self._signed(numbers, self._digits)

    def _signed(self, numbers: range, say: Callable[[Numbers], Expansion]) -> Expansion:
        n_negative = bisect_left(numbers, 0)
        below, rest = numbers[:n_negative], numbers[n_negative:]
        options = [(say(rest), len(rest))] if rest else []
        if below:
            sizes = range(-below[-1], 1 - below[0], below.step)
            sign = self._or_else(self._word("minus"), "negative")
            options.append((Series([sign, say(sizes)]), len(below)))
        return _by_count(options)

    def _whole(self, numbers: Numbers, leads: bool = True) -> Rule:
        key = numbers, "leads" if leads else "follows"
        if key not in self._rules:
            self._keep(key, self._whole_options(numbers, leads))
        return self._rules[key]

    def _whole_options(self, numbers: Numbers, leads: bool) -> list[tuple[Expansion, int]]:
        options: list[tuple[Expansion, int]] = []
        for scale, name in _SCALES.items():
            first = bisect_left(numbers, scale)
            numbers, large = numbers[:first], numbers[first:]
            for tails, heads in self._groups(large, scale).items():
                head: Expansion = self._whole(heads, leads)
                if leads and heads[0] == 1:
                    head = self._or_else(head, "a", math.log(len(heads)))
                said = Series([head, self._word(name), self._after_scale(tails)])
                options.append((said, len(heads) * len(tails)))
        first = bisect_left(numbers, 20)
        for tails, heads in self._groups(numbers[first:], 10).items():
            tens = _by_count([(self._word(_WORDS[10 * head]), 1) for head in heads])
            units = _by_count([(self._word(_WORDS[unit]) if unit else NULL, 1) for unit in tails])
            options.append((Series([tens, units]), len(heads) * len(tails)))
        return options + [(self._word(_WORDS[number]), 1) for number in numbers[:first]]

    def _after_scale(self, tails: Numbers) -> Expansion:
        first, end = bisect_left(tails, 1), bisect_left(tails, 100)
        options: list[tuple[Expansion, int]] = [(NULL, 1)] * first
        if small := tails[first:end]:
            joins = self._colloquial and self._knows("and")
            joint = optional(self._word("and"), 0.0) if joins else NULL
            options.append((Series([joint, self._whole(small, False)]), len(small)))
        if large := tails[end:]:
            options.append((self._whole(large, False), len(large)))
        return _by_count(options)

    def _digits(self, numbers: Numbers) -> Expansion:
        options: list[tuple[Expansion, int]] = []
        for width in range(1, len(str(numbers[-1])) + 1):
            end = bisect_left(numbers, 10**width)
            if end:
                options.append((self._padded(numbers[:end], width), end))
            numbers = numbers[end:]
        return _by_count(options)

    def _padded(self, numbers: Numbers, width: int) -> Expansion:
        if width and (numbers, width) not in self._rules:
            options: list[tuple[Expansion, int]] = []
            for tails, heads in self._groups(numbers, 10 ** (width - 1)).items():
                first = _by_count([(self._digit(head), 1) for head in heads])
                said = Series([first, self._padded(tails, width - 1)])
                options.append((said, len(heads) * len(tails)))
            self._keep((numbers, width), options)
        return self._rules[numbers, width] if width else NULL

    def _digit(self, digit: int) -> Expansion:
        word = self._word(_WORDS[digit])
        return word if digit else self._or_else(word, "oh")

    def _groups(self, numbers: Numbers, scale: int) -> dict[Numbers, tuple[int, ...]]:
        """Each set of remainders by `scale`, with the quotients that have just that set."""
        heads: dict[Numbers, list[int]] = {}
        while numbers:
            head = numbers[0] // scale
            base, end = head * scale, bisect_left(numbers, (head + 1) * scale)
            own, numbers = numbers[:end], numbers[end:]
            tails: Numbers
            if isinstance(own, range):
                tails = range(own.start - base, own.stop - base, own.step)
            else:
                tails = tuple(number - base for number in own)
            heads.setdefault(tails, []).append(head)
            self._budget.spend(1, self._line)
        return {tails: tuple(own) for tails, own in heads.items()}

    def _keep(self, key: object, options: list[tuple[Expansion, int]]) -> None:
        self._rules[key] = Rule("number", False, _by_count(options), self._file, self._line)

    def _word(self, text: str) -> Word:
        self._budget.spend(_STEPS_OF_A_WORD, self._line)
        self._knows_all &= self._knows(text)
        return Word(text, self._line)

    def _or_else(self, usual: Expansion, other: str, cost: float = 0.0) -> Expansion:
        if not (self._colloquial and self._knows(other)):
            return usual
        return Choice([(usual, 0.0), (self._word(other), cost)])


def _by_count(options: list[tuple[Expansion, int]]) -> Expansion:
    """Each option comes with how many numbers it says."""
    if len(options) == 1:
        return options[0][0]
    total = sum(count for _, count in options)
    return Choice([(option, math.log(total / count)) for option, count in options])
