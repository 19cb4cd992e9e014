"""Live streams of digits, through the endpointer that `hushmm listen` uses."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

import hushmm
from benchmarks.harness import Bench, Corpus, loud_blocks, samples
from egs.common.experiment import Noise, utterances
from egs.common.methods import SWEEP_S
from egs.common.tables import Errors, print_table

GAP_S = 1.5  # of noise alone between utterances
CUT_MARGIN_S = 0.3  # of it, kept before an utterance that is decoded already cut
CHUNK_S = 0.04
NOISE_RMS = 0.008  # about 10 dB below the digit strings
DEFAULT = hushmm.Endpoints()
LEVELS_DB = (-12, 0, 16)  # of noise alone, against NOISE_RMS
ALL = hushmm.Endpoints(min_confidence=0)

Heard = list[tuple[hushmm.Result, float]]  # each with the seconds that had been fed when it came


def listen(
    recognizer: hushmm.Recognizer,
    chunks: Iterable[np.ndarray],
    endpoints: hushmm.Endpoints = DEFAULT,
) -> Heard:
    stream, heard, fed_s = recognizer.stream(endpoints=endpoints), [], 0.0
    for chunk in chunks:
        fed_s += len(chunk) / recognizer.model.sample_rate
        heard += [(result, fed_s) for result in stream.feed(chunk)]
    return [*heard, (stream.finish(), fed_s)]


def speech(bench: Bench) -> None:
    digits = bench.digits
    noises = [
        Noise("white", 40, lead_in_s=GAP_S),
        Noise("white", 10, lead_in_s=GAP_S),
        Noise("white", 0, lead_in_s=GAP_S),
        Noise("white", 12, 10, SWEEP_S, GAP_S),
        *(Noise(name, 10, lead_in_s=GAP_S) for name in digits.noise_files()),
    ]
    cuts, lives, delays = zip(*(_one_stream(digits, noise) for noise in noises), strict=True)
    rows = [
        *zip(noises, cuts, lives, delays, strict=True),
        ("All", Errors.pooled(cuts), Errors.pooled(lives), np.concatenate(delays)),
    ]
    header = ["Already cut, WER %", "Listening", "Ratio"]
    print_table(
        f"Listening to one stream: {digits}, {GAP_S} s apart",
        ["Noise", *header, "Median delay, s", "95th percentile", "Within 0.6 s"],
        [[name, *_against(cut, live), *_delay_cells(late)] for name, cut, live, late in rows],
    )


def _one_stream(digits: Corpus, noise: Noise) -> tuple[Errors, Errors, list[float]]:
    """`mix` lays one unbroken track, so its recordings join up into a stream."""
    recognizer, rate = hushmm.Recognizer(digits.model()), digits.model().sample_rate
    noisy = utterances(digits.noisy(noise))
    pieces = [samples(utterance, rate) for utterance in noisy]
    starts = np.cumsum([0, *map(len, pieces[:-1])]) / rate + GAP_S
    lengths = [loud_blocks(samples(one, rate), rate)[0][-1] for one in utterances(digits.clean)]
    margin = round((GAP_S - CUT_MARGIN_S) * rate)
    cut = recognizer.decode_all(
        [
            hushmm.Utterance.from_samples(one.key, piece[margin:], rate, one.speaker)
            for one, piece in zip(noisy, pieces, strict=True)
        ]
    )
    whole, size = np.concatenate([*pieces, pieces[0][:margin]]), round(CHUNK_S * rate)
    heard = listen(recognizer, (whole[at : at + size] for at in range(0, len(whole), size)))

    def turn(word: hushmm.Word) -> int:
        """Every word counts for the nearest utterance, even one in a gap."""
        return int(np.searchsorted(starts[1:] - GAP_S / 2, (word.start + word.end) / 2))

    texts = dict.fromkeys(digits.references, "")
    for word in (word for result, _ in heard for word in result.words):
        texts[noisy[turn(word)].key] += f" {word.text}"
    ends = starts + lengths
    came = {
        turn(word): fed_s
        for result, fed_s in heard
        for word in result.words
        if word.start < ends[turn(word)]
    }
    delays = [fed_s - ends[number] for number, fed_s in came.items()]
    return digits.score(cut), Errors.count(digits.references, texts), delays


def false_words(bench: Bench) -> None:
    digits, minutes = bench.digits, 1 if bench.small else 10
    recognizer, rows = hushmm.Recognizer(digits.model()), []
    rate = recognizer.model.sample_rate
    sounds = {"white": np.concatenate(list(_white(60 * minutes, rate, 0)))}
    for name, path in digits.noise_files().items():
        sounds[name] = samples(*hushmm.read_inputs([path]), rate)
    for name, sound in sounds.items():
        looped = np.resize(NOISE_RMS * (sound - sound.mean()) / sound.std(), 60 * minutes * rate)
        runs = [(looped * 10 ** (level / 20), DEFAULT) for level in LEVELS_DB] + [(looped, ALL)]
        counts = [
            sum(len(result.words) for result, _ in listen(recognizer, [noise], endpoints))
            for noise, endpoints in runs
        ]
        rows.append([name, f"{len(sound) / rate:.0f}", *counts])
    usual_db = 20 * np.log10(NOISE_RMS)
    levels = [f"{usual_db + level:.0f} dBFS" for level in LEVELS_DB]
    print_table(
        f"False words in {minutes} min of noise alone",
        ["Noise", "Loop, s", *levels, f"{usual_db:.0f} dBFS, `--min-confidence 0`"],
        rows,
    )


def after_quiet(bench: Bench) -> None:
    digits = bench.corpus("digits", 2 if bench.small else 10)
    recognizer, rows = hushmm.Recognizer(digits.model()), []
    rate = recognizer.model.sample_rate
    for quiet_s in (2, 30 if bench.small else 600):
        texts, n_right = {}, 0
        for seed, utterance in enumerate(utterances(digits.clean)):
            said = np.pad(samples(utterance, rate), (0, rate))
            said += NOISE_RMS * np.random.default_rng(seed).standard_normal(len(said))
            heard = listen(recognizer, [*_white(quiet_s, rate, seed), said])
            words = [w.text for result, _ in heard for w in result.words if w.end > quiet_s]
            texts[utterance.key] = " ".join(words)
            n_right += words[:1] == list(utterance.text[:1])
        rows.append([quiet_s, f"{n_right}/{len(texts)}", Errors.count(digits.references, texts)])
    print_table(
        f"The first utterance after a wait, in white noise 10 dB down: {digits}",
        ["Wait, s", "First word right", "WER % (errors/words)"],
        rows,
    )


def _white(seconds: int, rate: int, seed: int) -> Iterator[np.ndarray]:
    rng = np.random.default_rng([1, seed])
    return (NOISE_RMS * rng.standard_normal(rate, np.float32) for _ in range(seconds))


def _against(cut: Errors, live: Errors) -> list[object]:
    return [cut, live, f"{live.wer / cut.wer:.2f}" if cut.wer else "–"]


def _delay_cells(delays: Sequence[float]) -> list[str]:
    if not len(delays):
        return ["–"] * 3
    in_time = np.mean(np.less_equal(delays, 0.6))
    return [*(f"{delay:.2f}" for delay in np.percentile(delays, [50, 95])), f"{in_time:.0%}"]
