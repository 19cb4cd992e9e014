"""What rooms, microphones, telephones and noise suppressors do to a sound, made up at random."""

from collections.abc import Sequence

import numpy as np
from scipy import fft

from hushmm.arrays import Floats

Generator = np.random.Generator
LONGEST_ECHO_S = 0.9


def reverberant(samples: Floats, rate: int, rooms: Sequence[Floats], rng: Generator) -> Floats:
    """The direct sound keeps its time. Half of the rooms are real ones, if any are given."""
    if rooms and rng.random() < 0.5:
        response = rooms[int(rng.integers(len(rooms)))].copy()
        response[rate // 400 :] *= rng.uniform(0.3, 1.2)  # as at another distance
    else:
        decay_s = rng.uniform(0.15, LONGEST_ECHO_S)  # to −60 dB
        seconds = np.arange(int(decay_s * rate), dtype=np.float32) / rate
        response = rng.standard_normal(len(seconds), np.float32) * np.exp(-6.9 / decay_s * seconds)
        response[1:] += rng.uniform(0, 0.9) * response[:-1]  # walls soak up the treble
        response[: int(rng.uniform(0.002, 0.012) * rate)] = 0
        response *= 10 ** rng.uniform(-0.6, 0.3) / np.linalg.norm(response)
        response[0] = 1
    size = fft.next_fast_len(len(samples) + len(response), real=True)
    return fft.irfft(fft.rfft(samples, size) * fft.rfft(response, size), size)[: len(samples)]


def room_response(samples: Floats, rate: int) -> Floats:
    """A recorded response from its direct sound on, faded out by LONGEST_ECHO_S."""
    first = int(np.argmax(np.abs(samples) > 0.5 * np.abs(samples).max()))
    response = samples[max(first - 8, 0) :][: int(LONGEST_ECHO_S * rate)]
    response = response * np.sqrt(np.linspace(1, 0, len(response), dtype=np.float32))
    return response / np.linalg.norm(response)


def band_limited(samples: Floats, rate: int, rng: Generator) -> Floats:
    """A telephone line with its coarse steps, or a recording made at a lower rate."""
    is_line = rng.random() < 0.6
    low = rng.uniform(150, 380) if is_line else rng.uniform(20, 120)
    high = rng.uniform(3200, 3800) if is_line else rng.choice([3800, 3800, 5200, 7000])
    if is_line:  # companding errs in proportion to the sample
        errors = rng.standard_normal(len(samples), np.float32)
        samples = samples * (1 + np.float32(10 ** rng.uniform(-2, -1)) * errors)
    size = fft.next_fast_len(len(samples), real=True)
    corners = [low * rng.uniform(0.4, 0.8), low, high, high + rng.uniform(100, 400)]
    gains = np.interp(fft.rfftfreq(size, 1 / rate), corners, [0, 1, 1, 0]).astype(np.float32)
    return fft.irfft(fft.rfft(samples, size) * gains, size)[: len(samples)]


def clipped(samples: Floats, rng: Generator) -> Floats:
    limit = np.abs(samples).max() * np.float32(10 ** rng.uniform(-1.4, -0.2))
    return np.clip(samples, -limit, limit) if rng.random() < 0.8 else np.tanh(samples / limit)


def suppressed(samples: Floats, rng: Generator) -> Floats:
    """Spectral subtraction or a Wiener gain, of any strength, and sometimes a gate after it."""
    hop = int(rng.choice([128, 160, 256]))
    window = np.sin(np.pi * (np.arange(2 * hop, dtype=np.float32) + 0.5) / (2 * hop))
    halves = np.pad(samples, (hop, 2 * hop - len(samples) % hop)).reshape(-1, hop)
    spectra = fft.rfft(np.hstack([halves[:-1], halves[1:]]) * window)
    power = spectra.real**2 + spectra.imag**2 + np.float32(1e-12)
    levels = power.sum(axis=1)
    noise = power[levels <= np.quantile(levels, 0.35)].mean(axis=0)
    gains = np.maximum(1 - rng.uniform(1, 5) * noise / power, 0) ** float(rng.uniform(0.5, 1))
    gains = np.maximum(gains, 10 ** rng.uniform(-2, -0.6))
    if rng.random() < 0.25:
        is_loud = levels > rng.uniform(1.5, 4) * noise.sum()
        gains *= (np.convolve(is_loud, np.ones(rng.integers(6, 20)))[2 : len(levels) + 2] > 0)[
            :, None
        ]
    frames = fft.irfft(spectra * gains) * window
    return (frames[1:, :hop] + frames[:-1, hop:]).ravel()[: len(samples)]


def levelled(samples: Floats, rng: Generator) -> Floats:
    """Automatic gain: quick to turn a loud sound down, and slow to come up again."""
    blocks = np.pad(samples, (0, -len(samples) % 320)).reshape(-1, 320)
    levels = np.log(np.square(blocks).mean(axis=1) + 1e-6) / 2
    fall = rng.uniform(0.01, 0.06) * np.arange(len(levels))
    held = np.maximum(np.maximum.accumulate(levels + fall) - fall, levels.max() - 3)
    gains = np.exp(-rng.uniform(0.4, 1) * (held - held.max()), dtype=np.float32)
    return (blocks * gains[:, None]).ravel()[: len(samples)]
