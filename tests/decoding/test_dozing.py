import numpy as np
import pytest

import hushmm
from hushmm.decoding import dozing
from hushmm.search.decoder import LiveSearch
from support import language
from support.live import STORED_MODEL, TEXTS, chunks, conversation, hiss, timed


def listened(samples, size=4000):
    stream = hushmm.Recognizer(STORED_MODEL).stream(endpoints=hushmm.Endpoints())
    results = [one for chunk in chunks(samples, size) for one in stream.feed(chunk)]
    return [*results, stream.finish()]


@pytest.fixture
def decoded(monkeypatch):
    """How many frames each call gave to the search."""
    counts, queue = [], LiveSearch.queue

    def counted(self, frames, recorded=None):
        counts.append(len(frames))
        queue(self, frames, recorded)

    monkeypatch.setattr(LiveSearch, "queue", counted)
    return counts


@pytest.mark.parametrize("noise_rms", [0.004, 0.02])
def test_quiet_is_skipped_and_no_word_or_time_is_lost(decoded, noise_rms):
    samples, truth = conversation(gap=20, lead=20, noise_rms=noise_rms)
    *results, last = listened(samples)
    assert [one.text for one in results] == list(TEXTS)
    for one, (_, start, end) in zip(results, truth, strict=True):
        assert (one.words[0].start, one.words[-1].end) == pytest.approx((start, end), abs=0.12)
    assert last.start + last.duration == pytest.approx(len(samples) / language.RATE, abs=0.03)
    assert sum(decoded) < 0.2 * len(samples) / 80


def test_chunks_change_nothing():
    samples, _ = conversation(gap=4, lead=3)
    heard = [
        [(one.start, one.duration, timed(one.words)) for one in listened(samples, size)]
        for size in (130, 641, len(samples))
    ]
    assert heard[0] == heard[1] == heard[2]


def test_a_slow_drift_is_followed(monkeypatch):
    samples = hiss(40) * np.logspace(-0.5, 0.5, 40 * language.RATE, dtype="f4")

    def level():
        stream = hushmm.Recognizer(STORED_MODEL).stream(endpoints=hushmm.Endpoints())
        assert stream.feed(samples) == []
        return stream.noise_db

    dozed = level()
    monkeypatch.setattr(dozing, "STIR", 0)
    assert dozed == pytest.approx(level(), abs=2)


@pytest.mark.parametrize(("faint_db", "dozes"), [(-99, True), (99, False)])
def test_it_stays_awake_after_faint_speech(decoded, monkeypatch, faint_db, dozes):
    monkeypatch.setattr(dozing, "FAINT_SNR_DB", faint_db)
    samples, _ = conversation(gap=10, lead=1)
    listened(samples)
    assert (sum(decoded) < 0.9 * len(samples) / 80) == dozes
