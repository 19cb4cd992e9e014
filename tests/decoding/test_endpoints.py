import tracemalloc

import numpy as np
import pytest
import soundfile
import soxr

from hushmm import Endpoints, Recognizer, UsageError
from support import language
from support.live import TEXTS, chunks, conversation, hiss, timed

SAMPLES, TRUTH = conversation()


@pytest.fixture(scope="module")
def recognizer(tiny_model):
    return Recognizer(tiny_model)


@pytest.fixture
def commands(tiny_model, tmp_path):
    (tmp_path / "commands.txt").write_text("emu ice\nmash\n")
    return Recognizer(tiny_model, grammar=tmp_path / "commands.txt")


def listen(recognizer, samples, size=4096, rate=language.RATE, **options):
    """Each utterance, with the seconds of audio that had been fed when it came."""
    stream = recognizer.stream(rate, endpoints=Endpoints(**options))
    heard = [
        (result, number * size / rate)
        for number, chunk in enumerate(chunks(samples, size), 1)
        for result in stream.feed(chunk)
    ]
    last = stream.finish()
    return heard + [(last, len(samples) / rate)] * bool(last.words)


def texts(heard):
    return [result.text for result, _ in heard]


@pytest.mark.parametrize("rate", [8000, 16000, 44100])
def test_words_come_soon_after_the_speech_ends(recognizer, rate):
    heard = listen(recognizer, soxr.resample(SAMPLES, language.RATE, rate), rate // 100, rate)
    assert texts(heard) == list(TEXTS)
    assert len({result.key for result, _ in heard}) == len(TEXTS)
    for (result, came), (_, start, end) in zip(heard, TRUTH, strict=True):
        assert (result.words[0].start, result.words[-1].end) == pytest.approx(
            (start, end), abs=0.08
        )
        assert 0.15 < came - end <= 0.6


def test_chunks_change_no_word_and_no_cut(recognizer):
    small, medium, whole = (
        [(r.start, r.duration, timed(r.words)) for r, _ in listen(recognizer, SAMPLES, size)]
        for size in (23, 160, len(SAMPLES))
    )
    assert len(whole) == len(TEXTS)
    assert small == medium == whole


def test_a_longer_pause_joins_utterances(recognizer):
    assert texts(listen(recognizer, SAMPLES, pause=1.5)) == [" ".join(TEXTS)]


def test_the_noise_is_tracked_between_utterances(recognizer):
    stream = recognizer.stream(endpoints=Endpoints())
    stream.feed(SAMPLES)
    before = stream.noise_db
    assert stream.feed(hiss(12) * np.geomspace(1, 0.1, 12 * language.RATE)) == []
    assert before - stream.noise_db == pytest.approx(20, abs=3)


def test_a_grammar_waits_for_the_rest_of_a_phrase(commands):
    samples, _ = conversation(["emu", "ice", "mash"], gap=0.9)
    assert texts(listen(commands, samples)) == ["emu ice", "mash"]
    assert "emu ice" not in [r.text for r, came in listen(commands, samples) if came < 2.5]


def test_a_grammar_forces_no_command_out_of_noise(commands):
    assert listen(commands, hiss(13)) == []


def test_the_last_words_need_no_pause(recognizer):
    samples, _ = conversation(["she mash"], gap=0)
    assert texts(listen(recognizer, samples)) == ["she mash"]


def test_speech_with_no_pause_is_cut_between_words(recognizer):
    text = " ".join(language.WORDS * 5)
    heard = listen(recognizer, conversation([text], noise_rms=0.002)[0], longest=4)
    assert len(heard) >= 3
    assert max(r.words[-1].end - r.words[0].start for r, _ in heard) < 4.1
    assert " ".join(texts(heard)) == text


def test_doubtful_utterances_are_dropped(recognizer):
    means = {
        result.text: np.mean([word.confidence for word in result.words])
        for result, _ in listen(recognizer, SAMPLES, min_confidence=0)
    }
    threshold = np.mean(sorted(means.values())[:2])
    kept = texts(listen(recognizer, SAMPLES, min_confidence=threshold))
    assert kept == [text for text, mean in means.items() if mean > threshold]
    assert len(kept) == 2


def test_long_noise_costs_no_memory_and_no_words(recognizer):
    stream, used = recognizer.stream(endpoints=Endpoints()), []
    tracemalloc.start()
    for seed in range(4):
        assert stream.feed(hiss(10, seed=seed)) == []
        used.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert used[3] - used[1] < 2000 * 23 * 4 / 2  # half of what the noise track would add
    heard = stream.feed(SAMPLES)
    assert [result.text for result in heard] == list(TEXTS)
    assert heard[0].words[0].start == pytest.approx(40 + TRUTH[0][1], abs=0.08)


def test_an_empty_stream_and_a_bad_pause(recognizer):
    assert listen(recognizer, np.zeros(0)) == []
    with pytest.raises(UsageError, match="pause"):
        Endpoints(pause=float("nan"))


def test_utterances_tile_the_stream_though_their_ends_are_decoded_twice(recognizer):
    results = [result for result, _ in listen(recognizer, SAMPLES)]
    ends = [result.start + result.duration for result in results]
    assert [result.start for result in results] == pytest.approx([0, *ends[:-1]])
    for result, end in zip(results, ends, strict=True):
        assert result.start <= result.words[0].start < result.words[-1].end <= end + 1e-6
        assert len(result.noise_track) == round(100 * result.duration)


@pytest.mark.parametrize("gap", np.arange(0.3, 0.6, 0.03).round(2))
def test_a_word_that_starts_as_the_cut_is_made_is_heard_whole(recognizer, gap):
    samples, truth = conversation(["mash", "she", "emu"], gap=gap)
    words = [word for result, _ in listen(recognizer, samples) for word in result.words]
    assert [word.text for word in words] == ["mash", "she", "emu"]
    assert [word.start for word in words] == pytest.approx([at for _, at, _ in truth], abs=0.08)


def test_words_come_soon_where_noise_hides_their_ends(real_data):
    recognizer, delays = Recognizer(), []
    for seed, path in enumerate(sorted((real_data / "fsdd/recordings").glob("[5-8]_*_5.wav"))):
        word = soundfile.read(path)[0]
        word *= 0.02 / word.std()
        samples = np.pad(word, (8000, 16000)) + hiss(3 + len(word) / 8000, 0.014, seed)
        delays += [came - 1 - len(word) / 8000 for _, came in listen(recognizer, samples, 80)[-1:]]
    assert len(delays) >= 18
    assert max(delays) <= 0.6


def test_digital_silence_at_the_start_is_not_taken_for_the_noise(recognizer):
    stream = recognizer.stream(endpoints=Endpoints())
    stream.feed(np.zeros(language.RATE))
    assert stream.noise_db is None
    assert [result.text for result in stream.feed(SAMPLES)] == list(TEXTS)


def test_every_hypothesis_ends_with_its_utterance(tiny_model):
    for result, _ in listen(Recognizer(tiny_model, nbest=3), SAMPLES):
        assert result.nbest[0].words == result.words
        for hypothesis in result.nbest:
            assert len(hypothesis.alignment) == round(100 * result.duration)


@pytest.mark.filterwarnings("error")
def test_a_word_that_the_grammar_forces_into_the_pause_has_a_length(real_data, tmp_path):
    (tmp_path / "two.gram").write_text(
        "#JSGF V1.0; grammar two; public <two> = <d> <d>; <d> = ZERO|TWO|SIX|EIGHT;"
    )
    recognizer, words = Recognizer(grammar=tmp_path / "two.gram", word_penalty=-3), []
    for seed, path in enumerate(sorted((real_data / "fsdd/recordings").glob("[0268]_*_5.wav"))):
        word = soundfile.read(path)[0]
        samples = np.pad(0.03 * word / word.std(), (4000, 12000))
        samples += hiss(len(samples) / 8000, seed=seed)
        heard = listen(recognizer, samples, patience=0.4, min_confidence=0)
        words += [word for result, _ in heard for word in result.words]
    assert len(words) >= 20
    assert all(word.end > word.start for word in words)
