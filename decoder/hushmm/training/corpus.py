"""Training data, loaded and checked as a whole before any training starts."""

import logging
from collections import Counter, defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

from hushmm.arrays import Floats
from hushmm.errors import InputError
from hushmm.features.compensable import is_mean_normalised
from hushmm.features.deltas import add_deltas
from hushmm.features.front_end import FrontEnd
from hushmm.features.loading import cepstra
from hushmm.features.options import FrontEndOptions
from hushmm.io.lexicon import Lexicon, Pronunciation, english_lexicon
from hushmm.io.text import shown
from hushmm.io.utterance import Utterance
from hushmm.io.words import WordMatcher, fold
from hushmm.parallel.workers import Workers
from hushmm.training.phones import PHONE_STATES

HIGHEST_RATE = 16000  # words need no more, and more bands would only add noise
MOST_FAULTS_SHOWN = 200

_log = logging.getLogger("hushmm")


@dataclass(frozen=True, eq=False)
class Example:
    key: str
    speaker: str | None
    words: tuple[str, ...]  # in the lexicon's spelling
    frames: Floats  # cepstra with their deltas
    utterance: Utterance


@dataclass(frozen=True, eq=False)
class Corpus:
    front_end: FrontEnd
    lexicon: Lexicon  # only the pronunciations whose phones can be trained
    examples: list[Example]


def load_corpus(
    utterances: Sequence[Utterance],
    lexicon: Lexicon | None,
    options: FrontEndOptions | None,
    faults: list[str],
    workers: Workers,
) -> Corpus:
    """Raises one InputError that lists `faults` and every other fault in the data."""
    faults = faults + [f"{u.place}: there is no transcript" for u in utterances if u.text is None]
    if not utterances:
        raise _all_of(faults or ["there are no recordings to train on"])
    lexicon = _own_lexicon(utterances) if lexicon is None else lexicon
    texts = _spelled(utterances, lexicon, faults)
    front_end = FrontEnd(options or _default_options(utterances))
    examples = []
    for utterance, words, frames in zip(
        utterances, texts, workers.map(_frames, front_end, utterances), strict=True
    ):
        if isinstance(frames, str):
            faults.append(frames)
        elif len(frames) < PHONE_STATES * max(_n_phones(words, lexicon), 1):
            _log.warning("%s is too short for its words, and is left out", shown(utterance.key))
        else:
            examples.append(Example(utterance.key, utterance.speaker, words, frames, utterance))
    if not faults and not any(example.words for example in examples):
        faults.append("no recording has words that it is long enough for")
    if faults:
        raise _all_of(faults)
    return Corpus(front_end, _trainable(lexicon, examples), examples)


def warn_of_long_recordings(corpus: Corpus, most_frames: int) -> None:
    if keys := [example.key for example in corpus.examples if len(example.frames) > most_frames]:
        _log.warning(
            "%d of the %d recordings are over %.0f s long, and take no part in the training in "
            "noise: %s. Cut them into shorter ones, or list their pieces in a segments file",
            *(len(keys), len(corpus.examples)),
            most_frames * corpus.front_end.options.seconds_per_frame,
            shown(" ".join(keys[:50]), 400),
        )


def _all_of(faults: list[str]) -> InputError:
    more = len(faults) - MOST_FAULTS_SHOWN
    lines = faults[:MOST_FAULTS_SHOWN] + [f"and {more} more"] * (more > 0)
    count = f"{len(faults)} faults" if len(faults) > 1 else "a fault"
    return InputError("\n  ".join([f"the training data has {count}:", *lines]))


def _frames(front_end: FrontEnd, utterance: Utterance) -> Floats | str:
    """The frames, or what is wrong with them."""
    try:
        static = cepstra(utterance, front_end)
    except InputError as error:
        return str(error)
    if not utterance.is_audio and len(static) and is_mean_normalised(static / front_end.lifter):
        return (
            f"{utterance.place}: the features are mean-normalised, so the level to which noise "
            "adds is lost. Train on the audio, or on features made without apply-cmvn"
        )
    return add_deltas(static)


def _default_options(utterances: Sequence[Utterance]) -> FrontEndOptions:
    recordings = [utterance for utterance in utterances[:200] if utterance.is_audio]
    if not recordings:
        raise InputError(
            "features do not record how they were made. Give their mfcc.conf with --config"
        )
    rates: Counter[int] = Counter()
    for recording in recordings:
        with suppress(InputError):  # it is reported with the other faults, when it is loaded
            rates[min(recording.native_rate(), HIGHEST_RATE)] += 1
    return FrontEndOptions.for_rate(max(rates, key=rates.__getitem__, default=HIGHEST_RATE))


def _own_lexicon(utterances: Sequence[Utterance]) -> Lexicon:
    """CMUdict where it has the word; any other gets phones that are its alone, one a letter."""
    spellings: dict[str, Counter[str]] = defaultdict(Counter)
    for utterance in utterances:
        for word in utterance.text or ():
            spellings[fold(word)][word] += 1
    words = [counts.most_common(1)[0][0] for counts in spellings.values()]
    lexicon = english_lexicon(words)
    for word in words:
        n_phones = min(max(len(word), 3), 8)
        lexicon.setdefault(word, [Pronunciation(tuple(f"{word}#{i}" for i in range(n_phones)))])
    return lexicon


def _spelled(
    utterances: Sequence[Utterance], lexicon: Lexicon, faults: list[str]
) -> list[tuple[str, ...]]:
    matcher, missing = WordMatcher(lexicon), defaultdict(list)
    for utterance in utterances:
        for word in dict.fromkeys(utterance.text or ()):
            if matcher.find(word) is None:
                missing[word].append(utterance.key)
    for word, keys in missing.items():
        others = f" and {len(keys) - 1} more" * (len(keys) > 1)
        faults.append(
            f"the word {shown(word)}, in {shown(keys[0])}{others}, is not in the lexicon. "
            "Add it there, or mend the transcript"
        )
    return [tuple(filter(None, map(matcher.find, u.text or ()))) for u in utterances]


def _n_phones(words: Sequence[str], lexicon: Lexicon) -> int:
    return sum(min(len(spoken.phones) for spoken in lexicon[word]) for word in words)


def _trainable(lexicon: Lexicon, examples: Sequence[Example]) -> Lexicon:
    heard = {word for example in examples for word in example.words}
    phones = {phone for word in heard for spoken in lexicon[word] for phone in spoken.phones}
    kept = {
        word: usable
        for word, pronunciations in lexicon.items()
        if (usable := [spoken for spoken in pronunciations if phones.issuperset(spoken.phones)])
    }
    if lost := sorted(lexicon.keys() - kept.keys()):
        _log.warning(
            "%d words of the lexicon have phones that no recording has, and are left out: %s",
            *(len(lost), shown(" ".join(lost[:50]), 200)),
        )
    return kept
