"""What each part of the default method is worth, and how it does in noises that are new to it."""

from dataclasses import replace
from typing import Any

import numpy as np
import soundfile

import hushmm
from benchmarks.harness import Bench, Corpus
from egs.common.experiment import Noise
from egs.common.tables import LEGEND, Errors, print_comparison, print_table

RATE = 16000


def _variants(corpus: Corpus) -> dict[str, dict[str, Any]]:
    model = corpus.model()
    untrained = replace(model.acoustics["tracked"], mixtures=model.acoustics["plain"].mixtures)
    return {
        "Nothing": {},
        "All noise sources but one": {"noise": hushmm.Auto(sources=1)},
        "Training in noise": {"model": replace(model, acoustics={"plain": untrained})},
        "Compensated variances": {"noise": hushmm.Auto(compensate="means")},
        "The learnt noise variance": {"noise": hushmm.Auto(variance_rate=0)},
        "The phase term": {"noise": hushmm.Auto(power=1)},
        "The channel and gain": {"noise": hushmm.Auto(channel_rate=0)},
        "The voice": {"noise": hushmm.Auto(voice_rate=0)},
        "Carrying by speaker": {"carry": "utterance"},
        "Nothing, with `--passes 2`": {"passes": 2},
        "Nothing, with `--passes 2 --adapt mllr`": {"passes": 2, "adapt": "mllr"},
    }


def ablation(bench: Bench) -> None:
    """The digits in every recorded noise, or else white; AN4 in the usual one."""
    noises = [Noise(name, 5) for name in bench.digits.noise_files()] or [Noise("white", 5)]
    columns = []
    for corpus, own in ((bench.digits_part, noises), (bench.an4, [bench.an4.usual_noise])):
        columns.append(
            {
                name: Errors.pooled(corpus.errors(corpus.noisy(noise), **options) for noise in own)
                for name, options in _variants(corpus).items()
            }
        )
    rows = (
        [name, *(cell for one in columns for cell in (one[name], one[name].minus(one["Nothing"])))]
        for name in columns[0]
    )
    print_table("Parts of `auto`", ["Switched off", "Digits", "Change", "AN4", "Change"], rows)
    print(f"\n{LEGEND}")


def _unheard(seconds: np.ndarray, rng: np.random.Generator) -> dict[str, np.ndarray]:
    hiss = rng.normal(size=len(seconds))
    revs = 2 * np.pi * np.cumsum(45 + 25 * np.sin(2 * np.pi * seconds / 7) ** 3) / RATE
    whine = 2 * np.pi * np.cumsum(900 + 300 * np.sin(2 * np.pi * seconds / 3)) / RATE
    chords = 220 * 2 ** (rng.integers(-12, 13, (3, int(seconds[-1]) + 1)) / 12)
    organ = 2 * np.pi * np.cumsum(chords[:, seconds.astype(int)], axis=1) / RATE
    return {
        "revving engine": sum(np.sin(k * revs + k * k) / k for k in range(1, 60)) + 0.1 * hiss,
        "20 dB steps": hiss * np.where(seconds % 7.4 < 3.7, 1, 0.1),
        "siren": np.sin(whine) + 0.3 * np.sin(2 * whine) + 0.03 * hiss,
        "organ chords": sum(np.sin(k * organ).sum(axis=0) / k for k in range(1, 8)) + 0.03 * hiss,
    }


def unheard(bench: Bench) -> None:
    digits, errors = bench.digits_part, {}
    for name, noise in _unheard(np.arange(60 * RATE) / RATE, np.random.default_rng(0)).items():
        path, data = bench.scratch / "unheard.wav", bench.scratch / f"unheard{len(errors)}"
        soundfile.write(path, noise / np.abs(noise).max(), RATE)
        hushmm.mix(digits.clean, data, path, 10)
        errors[name] = {m: digits.errors(data, noise=m) for m in ("none", "kp", "auto")}
    print_comparison(f"Synthetic noises at 10 dB: {digits}", errors, "kp")
