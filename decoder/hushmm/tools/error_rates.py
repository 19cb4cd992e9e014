"""Word error rates, counted and printed as Kaldi's compute-wer does."""

import os
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from hushmm.errors import InputError, UsageError
from hushmm.io.data_dir import is_data_dir
from hushmm.io.spreadsheet import lists_recordings
from hushmm.io.text import StrPath, raise_together, shown
from hushmm.io.training_data import read_training_data
from hushmm.io.transcripts import read_transcripts
from hushmm.io.words import WordMatcher, as_key, fold
from hushmm.tools.alternatives import Arc, Lattice, fewest_edits, has_alternatives, lattice_of

Transcripts = StrPath | Mapping[str, str | Sequence[str]]


@dataclass(frozen=True, kw_only=True)
class Score:
    n_words: int  # in the reference
    insertions: int
    deletions: int
    substitutions: int
    n_sentences: int
    n_wrong_sentences: int
    n_missing: int  # reference utterances with no hypothesis

    @property
    def errors(self) -> int:
        return self.insertions + self.deletions + self.substitutions

    @property
    def wer(self) -> float:
        """In percent; infinite if words were heard where the reference has none."""
        return _percent(self.errors, self.n_words)

    @property
    def ser(self) -> float:
        """The percentage of utterances with any error."""
        return _percent(self.n_wrong_sentences, self.n_sentences)

    def __str__(self) -> str:
        return (
            f"%WER {self.wer:.2f} [ {self.errors} / {self.n_words}, {self.insertions} ins, "
            f"{self.deletions} del, {self.substitutions} sub ]"
            f"{' [PARTIAL]' if self.n_missing else ''}\n"
            f"%SER {self.ser:.2f} [ {self.n_wrong_sentences} / {self.n_sentences} ]\n"
            f"Scored {self.n_sentences} sentences, {self.n_missing} not present in hyp."
        )


def score(
    reference: Transcripts,
    hypothesis: Transcripts,
    *,
    mode: Literal["all", "present", "strict"] = "all",
) -> Score:
    """Compare transcripts: files, any data that `train` takes, or mappings from key to words.

    Letter case, Unicode form and the punctuation around words do not count, and of sclite's
    `{ a / b }` the best is taken. An utterance with no hypothesis counts as all deletions ("all"),
    is left out ("present"), or is an error ("strict").
    """
    if mode not in ("all", "present", "strict"):
        raise UsageError(f"mode must be all, present or strict, not {mode!r}.")
    said, heard = _load(reference), _load(hypothesis)
    heard = _rekeyed(heard, said)
    missing = [key for key in said if key not in heard]
    if not said:
        raise InputError("the reference has no utterances. Check its path.")
    if heard and len(missing) == len(said):
        raise InputError(
            f"no key is in both transcripts: the reference has {shown(missing[0])} and the "
            f"hypothesis {shown(next(iter(heard)))}. Each line must start with its key."
        )
    if missing and (mode == "strict" or (mode == "present" and not heard)):
        raise InputError(
            f"{len(missing)} utterance(s), such as {shown(missing[0])}, have no hypothesis. "
            "To count their words as deleted, use the mode `all`."
        )
    scored = [key for key in said if mode == "all" or key in heard]
    totals: Counter[str] = Counter()
    for key in scored:
        try:
            edits = _edits(said[key], heard.get(key, []))
        except InputError as error:
            raise InputError(f"the utterance {shown(key)}: {error}") from None
        totals.update(edits, wrong=int(edits["ins"] + edits["del"] + edits["sub"] > 0))
    return Score(
        n_words=totals["words"],
        insertions=totals["ins"],
        deletions=totals["del"],
        substitutions=totals["sub"],
        n_sentences=len(scored),
        n_wrong_sentences=totals["wrong"],
        n_missing=len(missing),
    )


def _edits(said: Sequence[str], heard: Sequence[str]) -> dict[str, int]:
    from kaldialign import edit_distance

    reference, hypothesis = _folded(lattice_of(said), lattice_of(heard))
    if has_alternatives(said) or has_alternatives(heard):
        errors, n_sub, minus_words, n_ins = fewest_edits(reference, hypothesis)
        return {"words": -minus_words, "ins": n_ins, "del": errors - n_ins - n_sub, "sub": n_sub}
    words, guess = _words_of(reference), _words_of(hypothesis)
    # kaldialign divides by the length of the reference.
    edits = edit_distance(words, guess) if words else {"ins": len(guess), "del": 0, "sub": 0}
    return {"words": len(words)} | {kind: int(edits[kind]) for kind in ("ins", "del", "sub")}


def _folded(said: Lattice, heard: Lattice) -> list[Lattice]:
    """With one spelling for what is one word."""
    matcher = WordMatcher(_words_of(said))
    return [
        [
            [Arc(at, word and fold((matcher.matches(word) or [word])[0])) for at, word in arcs]
            for arcs in lattice
        ]
        for lattice in (said, heard)
    ]


def _words_of(lattice: Lattice) -> list[str]:
    return [arc.word for arcs in lattice for arc in arcs if arc.word]


def _load(source: Transcripts) -> dict[str, Sequence[str]]:
    if not isinstance(source, Mapping):
        source = _read(os.fspath(source))
    return {
        as_key(key): words.split() if isinstance(words, str) else words
        for key, words in source.items()
    }


def _rekeyed(heard: dict[str, Sequence[str]], said: Collection[str]) -> dict[str, Sequence[str]]:
    """As in sclite, a key's case does not count, unless it is all that tells two apart."""
    unheard = WordMatcher(key for key in said if key not in heard)
    spare = WordMatcher(key for key in heard if key not in said)
    pairs = ((key, spare.find(key)) for key in said if key not in heard)
    return heard | {key: heard[own] for key, own in pairs if own and unheard.find(own) == key}


def _read(path: str) -> Mapping[str, Sequence[str]]:
    if is_data_dir(path):
        return read_transcripts(os.path.join(path, "text"))
    if not (os.path.isdir(path) or lists_recordings(path)):
        return read_transcripts(path, with_choices=True)
    utterances, faults = read_training_data(path)
    raise_together(faults)
    return {utterance.key: utterance.text or () for utterance in utterances}


def _percent(count: int, total: int) -> float:
    if total == 0:
        return float("inf") if count else 0.0
    return 100 * count / total
