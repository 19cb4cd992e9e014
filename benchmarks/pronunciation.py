"""How well words that CMUdict lacks are pronounced: python -m benchmarks.pronunciation

A checksum of its spelling puts a word in `test` (a twentieth), `dev` (a twentieth) or neither. The
dictionary is compiled from the words in neither, and settings are chosen on `dev`.
"""

import time
import zlib
from collections.abc import Callable, Sequence

import click
import kaldialign
import numpy as np

from egs.common.tables import print_table
from hushmm.io.lexicon import Lexicon
from hushmm.pronunciation.dictionary import Dictionary, cmudict
from hushmm.pronunciation.guesser import Guesser

SPLITS = ("test", "dev")
Phones = Sequence[str]


def split_of(word: str) -> str | None:
    return dict(enumerate(SPLITS)).get(zlib.crc32(word.encode()) % 20)


def errors(answers: dict[str, list[Phones]], truth: Lexicon) -> tuple[float, float, float]:
    """Shares of words whose first answer is wrong, of its phones, and of words with none right.

    Any of a word's variants is right, and phones are counted against the nearest.
    """
    n_wrong = n_missed = n_edits = n_phones = 0
    for word, given in answers.items():
        right = [variant.phones for variant in truth[word]]
        first = list(given[0]) if given else []
        edits, length = min((kaldialign.edit_distance(r, first)["total"], len(r)) for r in right)
        n_wrong += edits > 0
        n_missed += not any(tuple(phones) in right for phones in given)
        n_edits, n_phones = n_edits + edits, n_phones + length
    return n_wrong / len(answers), n_edits / n_phones, n_missed / len(answers)


def _row(say: Callable[[str], list[Phones]], truth: Lexicon) -> list[str]:
    started = time.process_time()
    answers = {word: say(word) for word in truth}
    each_ms = 1000 * (time.process_time() - started) / len(truth)
    n_given = np.mean([len(given) for given in answers.values()])
    return [
        *(f"{share:.1%}" for share in errors(answers, truth)),
        f"{n_given:.2f}",
        f"{each_ms:.2f}",
    ]


@click.command(help=__doc__)
@click.option("--split", type=click.Choice(SPLITS), default="test")
def main(split: str) -> None:
    whole = cmudict()
    known = {word: variants for word, variants in whole.items() if split_of(word) is None}
    held_out = {
        w: v for w, v in whole.items() if split_of(w) == split and w.replace("'", "").isalpha()
    }
    dictionary = Dictionary.compile(known)
    guesser = Guesser(dictionary.section(), dictionary.phones)

    def pronounce(word: str) -> list[Phones]:
        spoken = dictionary.pronounce(word)
        return [way.phones for way in spoken.pronunciations] if spoken else []

    sample = dict(list(known.items())[::20])
    print_table(
        f"{len(held_out)} {split} words, after training on {len(known)}",
        ["Way", "Word error", "Phone error", "None right", "Pronunciations", "CPU ms a word"],
        [
            ["Guesser alone", *_row(lambda w: [g.split() for g in guesser.guess(w)], held_out)],
            ["With plurals and initials", *_row(pronounce, held_out)],
            ["Known words, looked up", *_row(pronounce, sample)],
        ],
    )


if __name__ == "__main__":
    main()
