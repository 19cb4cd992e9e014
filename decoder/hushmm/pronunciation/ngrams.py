"""An interpolated Kneser-Ney model of sequences of bytes, kept as a tree of four bytes a node.

    P(token | context) = share(context + token) + rest(context) P(token | context[1:])

A node is an n-gram. Node 0 is the empty one, and the others follow by parent and then by token.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hushmm.arrays import Doubles

Bytes = NDArray[np.uint8]
Indices = NDArray[np.intp]

ORDER = 8
N_TOKENS = 255  # so that a byte counts a node's children
EDGE = 0  # the token before and after every sequence
_STEPS_PER_NAT = 8
_DISCOUNT_FACTOR = 1.15  # more smoothing than is best for likelihood gives fewer wrong words
_LEAST_GAIN = 0.4  # nats of the training data's likelihood that an n-gram must earn
_CHANCES = np.exp(-np.arange(256) / _STEPS_PER_NAT)


class Ngrams:
    def __init__(self, table: Bytes) -> None:
        """`table` is (4, n_nodes): tokens, numbers of children, and costs of shares and rests."""
        tokens, n_children, shares, rests = table
        if n_children.sum() != len(tokens) - 1:
            raise ValueError("its n-grams are not a tree")
        # One more node, which has no share and no children, stands for all that are missing.
        self._missing = len(tokens)
        parents = np.repeat(np.arange(len(tokens), dtype=np.int32), n_children)
        self._keys = np.r_[-1, parents * 256 + tokens[1:], 2**31 - 1].astype(np.int32)
        self._shares = np.append(_CHANCES.astype(np.float32)[shares], np.float32(0))
        self._rests = np.append(_CHANCES.astype(np.float32)[rests], np.float32(1))
        # A history is the nodes of its last 0, 1, 2... tokens.
        empty = np.array([[0] + [self._missing] * (ORDER - 1)])
        self.start = self.histories(self.follow(empty, np.array([EDGE]))[1][:, :, 0])

    def follow(self, histories: Indices, tokens: Indices) -> tuple[Doubles, Indices]:
        """Each token's chance (n_histories, n_tokens), and nodes (n_histories, ORDER, n_tokens)."""
        keys = (histories[:, :, None] * 256 + tokens).astype(np.int32)
        nodes = self._keys[:-1].searchsorted(keys)
        nodes[self._keys.take(nodes) != keys] = self._missing
        rests = self._rests.take(histories[:, ::-1])
        weights = (rests.cumprod(axis=1) / rests)[:, None, ::-1]  # the rests of longer contexts
        return (weights @ self._shares.take(nodes))[:, 0], nodes

    @staticmethod
    def histories(nodes: Indices) -> Indices:
        """The histories that end in these nodes, (n_histories, ORDER)."""
        histories = np.zeros(nodes.shape, np.intp)
        histories[:, 1:] = nodes[:, :-1]
        return histories


@dataclass
class _Level:
    """The n-grams of one length. Parents and suffixes count within the level below."""

    tokens: Indices
    parents: Indices
    suffixes: Indices
    counts: Indices


def estimate(sequences: Sequence[Indices]) -> Bytes:
    """The table for `Ngrams`, from arrays of (n_sequences, length)."""
    levels = _count(sequences)
    shares, gains, chances = [], [], np.zeros(1)
    for n, level in enumerate(levels):
        counts = level.counts
        if n + 1 < len(levels):  # count the tokens seen before it, unless none can be
            before = np.bincount(levels[n + 1].suffixes, minlength=len(counts))
            counts = np.where(before > 0, before, counts)
        share = counts - _discounts(counts) * (n > 0)
        share /= np.bincount(level.parents, counts)[level.parents]
        lower = chances[level.suffixes] + 1e-30
        chances = share + (1 - np.bincount(level.parents, share))[level.parents] * lower
        shares.append(share)
        gains.append(counts * np.log(chances / lower))
    kept = [gain > _LEAST_GAIN for gain in gains]
    kept[0][:] = True
    for n in range(len(levels) - 1, 0, -1):
        kept[n - 1][levels[n].parents[kept[n]]] = True
    return _table(levels, shares, kept)


def _count(sequences: Sequence[Indices]) -> list[_Level]:
    padded = [np.pad(alike, ((0, 0), (1, 1)), constant_values=EDGE) for alike in sequences]
    text = np.concatenate([alike.ravel() for alike in padded])
    place = np.concatenate([np.indices(alike.shape)[1].ravel() for alike in padded])
    ending = np.zeros(len(text), np.intp)  # the last level's n-gram that ends at each place
    levels = []
    for n in range(min(ORDER, place.max() + 1)):
        ends = np.flatnonzero(place >= n)
        keys, first, inverse, counts = np.unique(
            ending[ends - 1] * 256 + text[ends], True, True, True
        )
        levels.append(_Level(keys % 256, keys // 256, ending[ends[first]], counts))
        ending[ends] = inverse
    return levels


def _discounts(counts: Indices) -> Doubles:
    """Chen and Goodman's, for counts of 1, 2 and more."""
    seen = np.bincount(counts, minlength=5)[1:5] + 1.0
    count = np.arange(1, 4)
    discounts = count - (count + 1) * seen[0] / (seen[0] + 2 * seen[1]) * seen[1:] / seen[:-1]
    return np.clip(_DISCOUNT_FACTOR * discounts, 0.1, count - 0.05)[np.minimum(counts, 3) - 1]


def _table(levels: list[_Level], shares: list[Doubles], kept: list[NDArray[np.bool_]]) -> Bytes:
    tokens, own, n_children = [np.zeros(1, np.intp)], [np.ones(1)], []
    rests: list[Doubles] = []
    above = np.ones(1, bool)
    for level, share, keep in zip(levels, shares, kept, strict=True):
        tokens.append(level.tokens[keep])
        own.append(share[keep])
        n_children.append(np.bincount(level.parents[keep], minlength=len(above))[above])
        given = np.bincount(level.parents[keep], share[keep], len(above))
        rests.append(1 - given[above].astype(float))
        above = keep
    n_children.append(np.zeros(above.sum(), np.intp))
    rests.append(np.ones(above.sum()))
    rows = [np.concatenate(tokens), np.concatenate(n_children), _costs(own), _costs(rests)]
    return np.array(rows, np.uint8)


def _costs(chances: list[Doubles]) -> Doubles:
    return np.round(-_STEPS_PER_NAT * np.log(np.clip(np.concatenate(chances), _CHANCES[-1], 1)))
