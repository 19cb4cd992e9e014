"""Which phones each letter of a word stands for: none, one or two. It is learnt by EM.

A letter's sound is one number: 0 for none, p for the phone p, and p * base + q for p then q.
Phones count from 1, and `base` is one more than the last.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from hushmm.arrays import Doubles, Ints

Entry = tuple[Sequence[int], Sequence[int]]  # a word's letters and its phones

_ROUNDS = 5
_PAIR_WEIGHT = 0.1  # or a silent letter and a pair would often stand for two plain letters
_FLOOR = 1e-7


def align(entries: Sequence[Entry], n_letters: int, base: int) -> list[Ints]:
    """For each shape of entry, (n_entries, length) of letter * base² + sound.

    An entry with more than two phones to a letter, such as "mr", is left out.
    """
    groups = list(_groups(entries, base))
    chances = np.ones((n_letters, base * base))
    for _ in range(_ROUNDS):
        chances[:, base:] *= _PAIR_WEIGHT
        counts = np.zeros(chances.size)
        for steps in groups:
            posteriors = _posteriors(chances.ravel()[steps])
            counts += np.bincount(steps.ravel(), posteriors.ravel(), chances.size)
        chances = counts.reshape(chances.shape) + _FLOOR
        chances /= chances.sum(axis=1, keepdims=True)
    # Whole numbers tie exactly, so "ll" is parted the same way in every word.
    costs = np.round(-64 * np.log(chances)).ravel()
    return [_best_paths(steps, costs[steps]) for steps in groups]


def _groups(entries: Sequence[Entry], base: int) -> Iterator[Ints]:
    """steps[i, k, j, entry]: letter i takes k phones, of which the last is the j-th."""
    by_shape: dict[tuple[int, int], list[Entry]] = {}
    for entry in entries:
        by_shape.setdefault((len(entry[0]), len(entry[1])), []).append(entry)
    for (length, n_phones), alike in sorted(by_shape.items()):
        if n_phones <= 2 * length:
            letters = np.array([entry[0] for entry in alike], np.int32).T
            sounds = np.zeros((3, n_phones + 1, len(alike)), np.int32)
            sounds[1, 1:] = np.array([entry[1] for entry in alike]).T
            sounds[2, 2:] = sounds[1, 1:-1] * base + sounds[1, 2:]
            yield letters[:, None, None] * (base * base) + sounds


def _posteriors(chances: Doubles) -> Doubles:
    length, _, width, n_entries = chances.shape
    forward = np.zeros((length + 1, width, n_entries))
    forward[0, 0] = 1
    for i, k in np.ndindex(length, 3):
        forward[i + 1, k:] += forward[i, : width - k] * chances[i, k, k:]
    backward = np.zeros_like(forward)
    backward[-1, -1] = 1 / np.maximum(forward[-1, -1], 1e-200)
    posteriors = np.zeros_like(chances)
    for i in reversed(range(length)):
        for k in range(3):
            onward = chances[i, k, k:] * backward[i + 1, k:]
            backward[i, : width - k] += onward
            posteriors[i, k, k:] = forward[i, : width - k] * onward
    return posteriors


def _best_paths(steps: Ints, costs: Doubles) -> Ints:
    length, _, width, n_entries = steps.shape
    best = np.full((width, n_entries), np.inf)
    best[0] = 0
    taken = []
    for i in range(length):
        ways = np.full((3, width, n_entries), np.inf)
        for k in range(3):
            ways[k, k:] = best[: width - k] + costs[i, k, k:]
        taken.append(ways.argmin(axis=0))
        best = ways.min(axis=0)
    paths = np.empty((n_entries, length), np.int32)
    entry, j = np.arange(n_entries), np.full(n_entries, width - 1)
    for i in reversed(range(length)):
        n_taken = taken[i][j, entry]
        paths[:, i] = steps[i, n_taken, j, entry]
        j = j - n_taken
    return paths
