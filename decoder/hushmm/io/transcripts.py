"""Transcripts: Kaldi's `text`, sclite's trn, and sentences as people type them."""

import re

from hushmm.errors import InputError
from hushmm.io.text import Line, StrPath, keyed, read_lines, report, split_key
from hushmm.io.words import SENTENCE_MARKS

# "(key)", or Sphinx's "(key score)", but not the "(2)" that marks a variant of a word.
_TRN_KEY = re.compile(r"(?!(?<=\S)\(\d+\))\(\s*([^\s()]+)(?:\s+-?\d+)?\s*\)$")
_OPTIONAL = re.compile(r"(?<!\S)(?:\(([^\s(){}/]+)\)|@)(?!\S)")
_OTHER_OUTPUTS = {
    "CTM": re.compile(r"\S+\s+\w\s+\d+\.\d\d+\s+\d+\.\d\d+\s+\S+(\s+[\d.]+)?"),
    "STM": re.compile(r"\S+\s+\w\s+\S+\s+\d+\.\d+\s+\d+\.\d+(\s.*)?"),
    "JSON": re.compile(r'\{".*\}'),
}


def read_transcripts(
    path: StrPath, faults: list[str] | None = None, *, with_choices: bool = False
) -> dict[str, list[str]]:
    """The words of each utterance. Faults are raised, or added to `faults` if that is given.

    `with_choices` spells a trn's optional `(word)` as `{ word / @ }`, and its lone `@` as `{ @ }`.
    """
    if isinstance(path, str):
        path = re.sub(r"^ark(,\w+)*:", "", path)  # as compute-wer is called
    lines = [line for line in read_lines(path) if not line.text.startswith(";;")]
    for kind, pattern in _OTHER_OUTPUTS.items():
        if lines and all(pattern.fullmatch(line.text) for line in lines):
            raise InputError(
                f"{path}: this is {kind}. Give lines of `key word word`, as `decode -o` writes."
            )
    rows = [split_key(line) for line in lines]
    ends = [_TRN_KEY.search(line.text) for line in lines]
    trn_keys = [end[1] for end in ends if end]
    # A Kaldi line may end in a remark such as "(cough)", but remarks recur and keys do not.
    if len(trn_keys) > len(lines) / 2 and (
        len(set(trn_keys)) > len(trn_keys) / 2 or len(dict(rows)) < len(rows)
    ):
        rows = []
        for line, end in zip(lines, ends, strict=True):
            if end:
                text = line.text[: end.start()]
                text = _OPTIONAL.sub(_as_choice, text) if with_choices else text
                rows.append((end[1], Line(line.number, text)))
            else:
                report(
                    f"{path}:{line.number}: the other lines end in (key), but this one does not. "
                    "Add its key.",
                    faults,
                )
    return {key: _words(line.text) for key, line in keyed(rows, path, faults).items()}


def _as_choice(match: re.Match[str]) -> str:
    return f"{{ {match[1]} / @ }}" if match[1] else "{ @ }"


def _words(text: str) -> list[str]:
    return [word for word in text.split() if word.lower() not in SENTENCE_MARKS]
