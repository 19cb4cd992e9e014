"""N-best lists as the text tables of Kaldi's nbest-to-linear, keyed `utterance-rank`."""

import math
import os
from collections.abc import Callable, Sequence
from functools import partial

from hushmm.decoding.rescoring import Candidate
from hushmm.errors import InputError, UsageError
from hushmm.io.data_dir import is_data_dir
from hushmm.io.text import Line, StrPath, keyed, read_lines, read_table, shown, split_key
from hushmm.io.words import SENTENCE_MARKS, as_key, fields
from hushmm.outputs.files import Output
from hushmm.results import Hypothesis, Result

TEXT, IDS, SYMBOLS, LM_COST = "text", "words", "words.txt", "lm_cost"
_WORD_TABLES = (TEXT, "words_text", IDS)  # the second is the name in Kaldi's rescoring scripts
_NOT_WORDS = ("<eps>", "#0", *SENTENCE_MARKS)


def nbest_outputs(folder: StrPath, vocabulary: Sequence[str], most: int | None) -> list[Output]:
    """The four tables, the symbols of their word ids, and the words spelled out."""
    if not os.fspath(folder) or is_data_dir(os.fspath(folder)):  # whose `text` would be lost
        raise UsageError(f"the N-best tables need a folder of their own, not {os.fspath(folder)!r}")
    ids = {word: number for number, word in enumerate(vocabulary, 1)}
    tables: dict[str, Callable[[Hypothesis], str]] = {
        TEXT: lambda one: one.text,
        IDS: lambda one: " ".join(str(ids[word.text]) for word in one.words),
        "ali": _states,
        LM_COST: lambda one: f"{one.language_cost:.4f}",
        "ac_cost": lambda one: f"{one.acoustic_cost:.4f}",
    }
    symbols = "".join(f"{word} {number}\n" for word, number in {"<eps>": 0, **ids}.items())
    return [
        *(
            Output(os.path.join(folder, n), partial(_rows, cell, most))
            for n, cell in tables.items()
        ),
        Output(os.path.join(folder, SYMBOLS), lambda result: "", head=symbols),
    ]


def _states(hypothesis: Hypothesis) -> str:
    """Counted from 1, since Kaldi reads 0 as no frame at all."""
    states = [] if hypothesis.alignment is None else (hypothesis.alignment + 1).tolist()
    return " ".join(map(str, states))


def _rows(cell: Callable[[Hypothesis], str], most: int | None, result: Result) -> str:
    listed = [hypothesis for hypothesis in result.nbest if not hypothesis.error][:most]
    if not listed and not result.error:  # no path ended, but rescoring expects an entry
        listed = [Hypothesis(words=result.words, cost=0, acoustic_cost=0, language_cost=0)]
    return "".join(
        f"{result.key}-{rank} {cell(hypothesis)}".rstrip(" ") + "\n"
        for rank, hypothesis in enumerate(listed, 1)
    )


def nbest_paths(folder: StrPath) -> list[str]:
    """The files that read_nbest may read."""
    return [os.path.join(folder, name) for name in (*_WORD_TABLES, SYMBOLS, LM_COST)]


def read_nbest(
    folder: StrPath,
    *,
    symbols: StrPath | None = None,
    extra_costs: StrPath | None = None,
    language_costs: bool = True,
) -> dict[str, list[Candidate]]:
    """Each utterance's hypotheses, from a folder of tables with lines like `utt-1 some words`.

    Args:
        folder: Has the words in `text`, or their ids in `words`. `lm_cost` is optional.
        symbols: The words.txt for the ids, if it is not in the folder.
        extra_costs: A table with the caller's own cost for every hypothesis.
        language_costs: If false, `lm_cost` is not read, and the recogniser's grammar serves.
    """
    path, lm_path = _word_table(folder), os.path.join(folder, LM_COST)
    table = read_table(path)
    spell = _speller(path, table, symbols)
    language = _costs(lm_path, table) if language_costs and os.path.exists(lm_path) else {}
    extra = {} if extra_costs is None else _costs(extra_costs, table)
    ranked: dict[str, list[tuple[int, Candidate]]] = {}
    for key, line in table.items():
        utterance, _, rank = key.rpartition("-")
        if not (utterance and rank.isdecimal() and len(rank) < 10):
            raise InputError(
                f"{path}:{line.number}: {shown(key)} does not end in a rank. Key the hypotheses "
                f"as {shown(key)}-1, {shown(key)}-2 and so on."
            )
        words = tuple(word for word in spell(line) if word.lower() not in _NOT_WORDS)
        candidate = Candidate(words, language.get(as_key(key)), extra.get(as_key(key), 0.0))
        ranked.setdefault(utterance, []).append((int(rank), candidate))
    return {
        utterance: [candidate for _, candidate in sorted(pairs, key=lambda pair: pair[0])]
        for utterance, pairs in ranked.items()
    }


def _word_table(folder: StrPath) -> str:
    for name in _WORD_TABLES:
        if os.path.exists(path := os.path.join(folder, name)):
            return path
    raise InputError(
        f"{folder}: no N-best lists are here. Name a folder with a table `{TEXT}` or `{IDS}`, "
        "such as `hushmm decode --nbest-dir` writes."
    )


def _speller(
    path: str, table: dict[str, Line], symbols: StrPath | None
) -> Callable[[Line], list[str]]:
    found = {field for line in table.values() for field in line.text.split()}
    may_be_ids = symbols is not None or os.path.basename(path) == IDS
    if not (may_be_ids and found and all(map(str.isdecimal, found))):
        return lambda line: line.text.split()
    symbols = symbols or f"{path}.txt"
    if symbols == f"{path}.txt" and not os.path.exists(symbols):
        raise InputError(
            f"{path}: these are word ids, but no {SYMBOLS} is beside them. Name it with --symbols."
        )
    words = {
        line.text: word for word, line in keyed(map(_symbol, read_lines(symbols)), symbols).items()
    }

    def spell(line: Line) -> list[str]:
        if unknown := [field for field in line.text.split() if field not in words]:
            raise InputError(
                f"{path}:{line.number}: the id {shown(unknown[0])} is not in {symbols}. "
                f"Give the {SYMBOLS} that the lists were made with."
            )
        return [words[field] for field in line.text.split()]

    return spell


def _symbol(line: Line) -> tuple[str, Line]:
    """Kaldi lets a word hold a no-break space."""
    word, *rest = fields(line.text)
    return (word, Line(line.number, " ".join(rest))) if rest else split_key(line)


def _costs(path: StrPath, hypotheses: dict[str, Line]) -> dict[str, float]:
    """Every hypothesis needs one, or those without would gain on the rest."""
    costs = {}
    for key, line in read_table(path).items():
        try:
            cost = float(line.text.replace(",", "."))
        except ValueError:
            cost = math.nan
        if not math.isfinite(cost):
            raise InputError(
                f"{path}:{line.number}: {shown(line.text)} is not a finite number. "
                "Write the line as `KEY-RANK COST`."
            )
        costs[as_key(key)] = cost
    if missing := [key for key in hypotheses if as_key(key) not in costs]:
        raise InputError(
            f"{path}: {len(missing)} of the hypotheses, such as {shown(missing[0])}, have no cost. "
            "Give each a line."
        )
    return costs
