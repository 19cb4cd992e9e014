"""Word error rates, counted and printed as Kaldi's compute-wer does."""

import os
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from hushmm.errors import InputError, UsageError
from hushmm.io.data_dir import is_data_dir
from hushmm.io.spreadsheet import lists_recordings
from hushmm.io.text import StrPath, raise_together, shown
from hushmm.io.training_data import read_training_data
from hushmm.io.transcripts import read_transcripts
from hushmm.io.words import as_key, fold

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

    Words match in either letter case and Unicode form. An utterance with no hypothesis counts as
    all deletions ("all"), is left out ("present"), or is an error ("strict").
    """
    from kaldialign import edit_distance

    if mode not in ("all", "present", "strict"):
        raise UsageError(f"mode must be all, present or strict, not {mode!r}.")
    said, heard = _load(reference), _load(hypothesis)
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
        words, guess = said[key], heard.get(key, [])
        # kaldialign divides by the length of the reference.
        edits = edit_distance(words, guess) if words else {"ins": len(guess), "del": 0, "sub": 0}
        totals.update({kind: int(edits[kind]) for kind in ("ins", "del", "sub")})
        totals.update(words=len(words), wrong=int(words != guess))
    return Score(
        n_words=totals["words"],
        insertions=totals["ins"],
        deletions=totals["del"],
        substitutions=totals["sub"],
        n_sentences=len(scored),
        n_wrong_sentences=totals["wrong"],
        n_missing=len(missing),
    )


def _load(source: Transcripts) -> dict[str, list[str]]:
    if not isinstance(source, Mapping):
        source = _read(os.fspath(source))
    return {
        as_key(key): [fold(word) for word in (words.split() if isinstance(words, str) else words)]
        for key, words in source.items()
    }


def _read(path: str) -> Mapping[str, Sequence[str]]:
    if is_data_dir(path):
        return read_transcripts(os.path.join(path, "text"))
    if not (os.path.isdir(path) or lists_recordings(path)):
        return read_transcripts(path)
    utterances, faults = read_training_data(path)
    raise_together(faults)
    return {utterance.key: utterance.text or () for utterance in utterances}


def _percent(count: int, total: int) -> float:
    if total == 0:
        return float("inf") if count else 0.0
    return 100 * count / total
