"""The phones of the words in a reading: looked up, made from a known stem, or guessed."""

from collections.abc import Callable, Iterator

from hushmm.pronunciation.ways import MOST_WAYS, Ways

Source = Callable[[str], Ways]

_LATER_VARIANT = 0.7  # of a word among others, so that the usual forms come first
_HISSES = {"S", "Z", "SH", "ZH", "CH", "JH"}
_VOICELESS = {"P", "T", "K", "F", "TH"}
ENDING_PHONES = {"IH", "S", "Z"}  # of plurals and possessives, in ARPAbet
_SHORTEST_STEM = 3


class Sounding:
    """For one typed word. It notes which of its parts it has guessed."""

    def __init__(self, find: Source, guess: Source, has_endings: bool) -> None:
        self._find, self._guess, self._has_endings = find, guess, has_endings
        self.guessed: set[str] = set()

    def choose(self, readings: Ways) -> dict[str, tuple[float, str]]:
        """Phones, with their weight and reading. Each reading has one before any has a second."""
        said = {word: self._say(word) for word in set(" ".join(readings).split())}
        usual = {word: next(iter(ways)) for word, ways in said.items() if ways}
        chosen: dict[str, tuple[float, str]] = {}
        others = []
        for reading, weight in readings.items():
            words = reading.split()
            if not all(map(said.__getitem__, words)):
                continue
            parts = [usual[word] for word in words]
            chosen.setdefault(" ".join(parts), (weight, reading))
            for i, word in enumerate(words):
                if len(ways := said[word]) > 1:
                    for way, p in list(ways.items())[1:]:
                        weight_here = (
                            weight * p / ways[usual[word]] * _LATER_VARIANT ** (len(words) > 1)
                        )
                        others.append((weight_here, reading, [*parts[:i], way, *parts[i + 1 :]]))
        for weight, reading, parts in sorted(others, key=lambda other: -other[0]):
            if len(chosen) == MOST_WAYS:
                break
            chosen.setdefault(" ".join(parts), (weight, reading))
        return chosen

    def _say(self, word: str) -> Ways:
        if word.isupper():  # CMUdict has the letter as "a.", and the article as "a"
            return self._find(f"{word.lower()}.") or self._find(word.lower())
        if known := self._known(word):
            return known
        if self._has_endings and word.endswith("'s"):
            ways = self._say(word[:-2])
            if word[:-2] in self.guessed:
                self.guessed.add(word)
            return _with_s(ways)
        for stem in _singulars(word) if self._has_endings else ():
            if known := self._known(stem):
                return _with_s(known)
        self.guessed.add(word)
        return self._guess(word.replace("ée", "é").replace("é", "ay")) or self._guess(word)

    def _known(self, word: str) -> Ways:
        """The dictionary's "cafe" serves for "café", but its "rose" is not "rosé"."""
        if (known := self._find(word)) or "é" not in word:
            return known
        ways = self._find(word.replace("é", "e"))
        return {way: p for way, p in ways.items() if way.removesuffix(" Z").endswith(("EY", "IY"))}


def _singulars(word: str) -> Iterator[str]:
    """What the word may be the plural of, the likeliest first."""
    if len(word) > _SHORTEST_STEM and word.endswith("s") and not word.endswith("ss"):
        if word.endswith("ies"):
            yield word[:-3] + "y"
        yield word[:-1]
        if word.endswith(("ses", "xes", "zes", "ches", "shes", "oes")):
            yield word[:-2]


def _with_s(ways: Ways) -> Ways:
    def ending(last: str) -> str:
        return "IH Z" if last in _HISSES else "S" if last in _VOICELESS else "Z"

    return {f"{way} {ending(way.rpartition(' ')[2])}": p for way, p in ways.items()}
