"""A small part of CMUdict, which compiles in a moment."""

import functools
import re
from pathlib import Path

from hushmm.pronunciation import dictionary


@functools.cache
def small_lexicon():
    """One word in a hundred, the letters, and what the reading rules and their tests mention."""
    whole = dictionary.cmudict()
    sources = [
        *Path(dictionary.__file__).parent.glob("*.py"),
        *(Path(__file__).parents[1] / "pronunciation").glob("test_reading.py"),
    ]
    words = {w for path in sources for w in re.findall("[a-z']+", path.read_text("utf-8").lower())}
    words |= {word + ending for word in words for ending in ("s", "th")}
    words |= {*list(whole)[::100], *(word for word in whole if len(word) < 3)}
    return {word: whole[word] for word in sorted(words) if word in whole}


@functools.cache
def small_dictionary():
    return dictionary.Dictionary.compile(small_lexicon())
