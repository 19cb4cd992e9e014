"""One result in each of the line formats."""

import json
from collections.abc import Iterable
from typing import Any

from hushmm.results import Hypothesis, Result, Word


def transcript_line(result: Result) -> str:
    """Kaldi's `text`. As in Kaldi, an utterance that failed has no line."""
    return "" if result.error else f"{result.key} {result.text}".rstrip(" ") + "\n"


def ctm_lines(result: Result) -> str:
    """Key, channel, start, duration, word and confidence."""
    return "".join(
        f"{result.key} 1 {word.start:.2f} {round(word.end, 2) - round(word.start, 2):.2f} "
        f"{word.text} {word.confidence:.2f}\n"
        for word in result.words
    )


def json_line(result: Result) -> str:
    """In ASCII, so that no key or word can break the line or steer a terminal."""
    return json.dumps(json_record(result), allow_nan=False) + "\n"


def json_record(result: Result) -> dict[str, Any]:
    record = {
        "key": result.key,
        "status": "failed" if result.error else "ok",
        "text": result.text,
        "intent": result.intent,
        "slots": result.slots,
        "confidence": None if result.confidence is None else round(result.confidence, 4),
        "words": _words(result.words),
        "duration": result.duration,
        "snr_db": None if result.snr_db is None else round(result.snr_db, 1),
        "warnings": result.warnings,
        "error": result.error,
    }
    return record | {"nbest": list(map(_hypothesis, result.nbest))} if result.nbest else record


def _words(words: Iterable[Word]) -> list[dict[str, Any]]:
    return [
        {"word": w.text, "start": w.start, "end": w.end, "confidence": round(w.confidence, 4)}
        for w in words
    ]


def _hypothesis(hypothesis: Hypothesis) -> dict[str, Any]:
    if hypothesis.error:
        return {"text": hypothesis.text, "error": hypothesis.error}
    names = ("cost", "acoustic_cost", "language_cost", "extra_cost")
    costs = {name: round(float(getattr(hypothesis, name)), 4) for name in names}
    meaning = {"intent": hypothesis.intent, "slots": hypothesis.slots}
    return {"text": hypothesis.text, **meaning, **costs, "words": _words(hypothesis.words)}
