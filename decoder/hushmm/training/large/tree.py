"""Tying the states of phones in context, with a decision tree for each state of each phone."""

import heapq
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from hushmm.acoustic.topology import Topology
from hushmm.arrays import Doubles, Floats, Ints
from hushmm.training.phones import PHONE_STATES

LEAST_FRAMES = 200  # of a leaf


def context_codes(topology: Topology, states: Ints) -> Ints:
    """For each frame of an alignment, its flat place in a table like `Topology.contexts`."""
    n_phones, places = len(topology.phones), _places(topology)[states]
    phones = topology.state_phones[states]
    is_start = np.append(True, (np.diff(phones) != 0) | (np.diff(places) < 0))
    said, at = np.pad(phones[is_start], 1), np.cumsum(is_start)
    left, right = (np.where(phones > 0, said[at + step], 0) for step in (-1, 1))
    return (((phones * n_phones + left) * n_phones + right) * PHONE_STATES + places).astype("i4")


def _places(topology: Topology) -> Ints:
    """(n_states,) each state's place within its phone."""
    places = np.zeros(topology.n_states, np.int32)
    for states in topology.phone_states.values():
        places[list(states)] = range(len(states))
    return places[topology.monophone_states]


@dataclass(frozen=True, eq=False)
class ContextSums:
    codes: Ints  # those that were seen, in order
    sums: Doubles  # (n_codes, 1 + 2 n_dims): the frames' count, their sum, and that of squares

    @classmethod
    def of(cls, codes: Ints, frames: Floats) -> "ContextSums":
        return cls._merged(codes, np.column_stack([np.ones(len(frames), "f4"), frames, frames**2]))

    def __add__(self, other: "ContextSums") -> "ContextSums":
        return self._merged(np.append(self.codes, other.codes), np.vstack([self.sums, other.sums]))

    @classmethod
    def _merged(cls, codes: Ints, rows: np.ndarray) -> "ContextSums":
        from scipy.sparse import csr_array

        seen, places = np.unique(codes, return_inverse=True)
        picks = csr_array((np.ones(len(codes)), (places, np.arange(len(codes)))))
        return cls(seen, picks @ rows)


@dataclass(frozen=True, eq=False)
class _Leaf:
    phone: int
    place: int
    sides: np.ndarray  # (2, n_phones) bool: the left and right neighbours that it stands for
    neighbours: Ints  # (2, n_seen)
    sums: Doubles  # (n_seen, ...)

    def part(self, side: int, allowed: np.ndarray) -> "_Leaf":
        sides, kept = self.sides.copy(), allowed[self.neighbours[side]]
        sides[side] &= allowed
        return replace(self, sides=sides, neighbours=self.neighbours[:, kept], sums=self.sums[kept])


def tied(monophones: Topology, seen: ContextSums, n_leaves: int) -> Topology:
    """The monophones' states stay first. Splits are made greedily, for the gain in likelihood."""
    n_phones = len(monophones.phones)
    shape = (n_phones, n_phones, n_phones, PHONE_STATES)
    phones, left, right, places = np.unravel_index(seen.codes, shape)
    floor = 0.01 * _variances(seen.sums.sum(axis=0))
    questions = _questions(phones, places, seen.sums, n_phones, floor)
    order = count()

    def weighed(leaf: _Leaf) -> tuple[float, int, int, int, _Leaf]:
        yes = np.stack([questions[:, side].astype(float) @ leaf.sums for side in leaf.neighbours])
        whole = leaf.sums.sum(axis=0)
        gains = _fit(yes, floor) + _fit(whole - yes, floor) - _fit(whole, floor)
        gains[np.minimum(yes[..., 0], whole[0] - yes[..., 0]) < LEAST_FRAMES] = 0
        side, question = np.unravel_index(gains.argmax(), gains.shape)
        return -gains.max(), next(order), int(side), int(question), leaf

    leaves = []
    for phone, place in np.ndindex(n_phones, PHONE_STATES):
        own = (phones == phone) & (places == place)
        if phone:
            sides, neighbours = np.ones((2, n_phones), bool), np.stack([left[own], right[own]])
            leaves.append(weighed(_Leaf(phone, place, sides, neighbours, seen.sums[own])))
    heapq.heapify(leaves)
    while len(leaves) < n_leaves and leaves[0][0] < 0:
        _, _, side, question, leaf = heapq.heappop(leaves)
        for allowed in (questions[question], ~questions[question]):
            heapq.heappush(leaves, weighed(leaf.part(side, allowed)))
    done = sorted((entry[-1] for entry in leaves), key=lambda leaf: (leaf.phone, leaf.place))

    contexts = np.empty(shape, np.int32)
    contexts[0] = range(PHONE_STATES)
    for state, leaf in enumerate(done, monophones.background):
        contexts[leaf.phone, ..., leaf.place][np.ix_(*leaf.sides)] = state
    parents = [monophones.phone_states[monophones.phones[one.phone]][one.place] for one in done]
    like = [*range(monophones.background), *parents, monophones.background]
    return replace(
        monophones,
        state_phones=monophones.state_phones[like],
        stay=monophones.stay[like],
        contexts=contexts,
    )


def _variances(sums: Doubles) -> Doubles:
    means, squares = np.split(sums[..., 1:] / np.maximum(sums[..., :1], 1e-9), 2, axis=-1)
    return squares - means**2


def _fit(sums: Doubles, floor: Doubles) -> Doubles:
    """The log likelihood of the frames under their own Gaussian, less a constant for each."""
    return -0.5 * sums[..., 0] * np.log(np.maximum(_variances(sums), floor)).sum(axis=-1)


def _questions(
    phones: np.ndarray, places: np.ndarray, sums: Doubles, n_phones: int, floor: Doubles
) -> np.ndarray:
    """(n_questions, n_phones) bool: the sets that arise as phones merge by each state's sound.

    So any language's phones get questions, with no table of their features.
    """
    found = set()
    for place in range(PHONE_STATES):
        clusters: dict[tuple[int, ...], Doubles] = {}
        for phone in range(n_phones):
            own = sums[(phones == phone) & (places == place)].sum(axis=0)
            clusters[(phone,)] = own / max(own[0], 1)  # a common phone counts as a rare one
        while len(clusters) > 1:
            found |= set(clusters)
            sets, rows = list(clusters), np.array(list(clusters.values()))
            fits = _fit(rows, floor)
            losses = fits + fits[:, None] - _fit(rows + rows[:, None], floor)
            np.fill_diagonal(losses, np.inf)
            first, second = (sets[i] for i in np.unravel_index(losses.argmin(), losses.shape))
            clusters[tuple(sorted(first + second))] = clusters.pop(first) + clusters.pop(second)
    return np.array([np.isin(range(n_phones), members) for members in sorted(found)])
