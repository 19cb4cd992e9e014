"""English plurals and possessives, in ARPAbet."""

from collections.abc import Iterator

_HISSES = {"S", "Z", "SH", "ZH", "CH", "JH"}
_VOICELESS = {"P", "T", "K", "F", "TH"}
PHONES = {"IH", "S", "Z"}  # that an ending needs
_SHORTEST_STEM = 3


def singulars(word: str) -> Iterator[str]:
    """What the word may be the plural of, the likeliest first."""
    if len(word) > _SHORTEST_STEM and word.endswith("s") and not word.endswith("ss"):
        if word.endswith("ies"):
            yield word[:-3] + "y"
        yield word[:-1]
        if word.endswith(("ses", "xes", "zes", "ches", "shes", "oes")):
            yield word[:-2]


def with_s(phones: str) -> str:
    last = phones.rpartition(" ")[2]
    return f"{phones} {'IH Z' if last in _HISSES else 'S' if last in _VOICELESS else 'Z'}"
