"""`hushmm pronounce`."""

from collections.abc import Iterator
from itertools import zip_longest

import click

from hushmm import Model
from hushmm.cli.options import Command, option
from hushmm.cli.report import say
from hushmm.io.lexicon import read_lexicon
from hushmm.io.text import harmless, shown
from hushmm.io.words import bare
from hushmm.pronunciation.dictionary import MOST_CHARACTERS, Spoken


@click.command(cls=Command, context_settings={"ignore_unknown_options": True})  # -4 is a word
@click.argument("words", metavar="WORD...", nargs=-1, required=True)
@option("--model", default="english", help="A model file or a bundled name. [default: english]")
@option("--lexicon", metavar="FILE", help="Your own pronunciations, in place of the dictionary's.")
def command(words: tuple[str, ...], model: str, lexicon: str | None) -> int:
    """Show what is listened for when these words are in a grammar.

    Each line has a word and its phones, the likeliest first, and guesses are marked. Save the
    lines, correct them, and give the file to --lexicon.
    """
    for word in words:
        if word.startswith("-") and word.lstrip("-")[:1].isalpha():
            raise click.NoSuchOption(word, ctx=click.get_current_context())
    loaded = Model.load(model)
    if lexicon is not None:
        loaded = loaded.with_words(read_lexicon(lexicon))
    n_failed = 0
    for word in dict.fromkeys(part for typed in words for part in typed.split() or [typed]):
        if spoken := loaded.pronounce(word) or loaded.pronounce(bare(word)):
            click.echo(harmless("\n".join(_lines(word, spoken))))
        else:
            say(f"{shown(word)} {_why_not(word, loaded)} Give its phones with --lexicon FILE.")
            n_failed += 1
    return int(n_failed > 0)


def _lines(word: str, spoken: Spoken) -> Iterator[str]:
    entries = [" ".join([word, "", *way.phones]) for way in spoken.pronunciations]
    width = max(map(len, entries))
    for entry, reading in zip_longest(entries, spoken.readings):
        notes = ", ".join(filter(None, [reading, "guessed" * spoken.guessed]))
        yield f"{entry:{width}}  # {notes}" if notes else entry


def _why_not(word: str, model: Model) -> str:
    if "dictionary" not in model.sections:
        return "is not a word of this model, which has no dictionary to look it up in."
    if len(word) > MOST_CHARACTERS:
        return f"cannot be pronounced: it has more than {MOST_CHARACTERS} characters."
    return "cannot be pronounced: only Latin letters, numerals and common signs are read."
