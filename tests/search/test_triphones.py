"""Phones in context, against every sentence spelled out with every choice of pauses."""

import itertools
import math

import numpy as np
import pytest

from hushmm.acoustic.packed import CepstralBasis, PackedMixtures
from hushmm.acoustic.topology import SILENCE, Topology
from hushmm.io.lexicon import Pronunciation
from hushmm.search.decoder import UNPRUNED, Decoder
from hushmm.search.graph import compile_graph
from hushmm.search.method import NoiseMethod
from support.toy import random_grammar, random_mixtures, state_costs

WAYS = {
    "a": [((1,), 1.0)],
    "b": [((1, 2, 3, 1), 1.0)],
    "ab": [((1, 2), 1.0)],
    "v": [((1, 2, 3), 0.7), ((2, 3), 0.2)],
    "own": [((3, 1), 1.0)],
}
NAMES, OWN_STATES, N_STATES, N_FRAMES, SCALE = (SILENCE, "A", "B", "C"), (4, 5), 20, 5, 0.6


def spellings(grammar, place=0, units=(), cost=0.0, may_pause=True):
    """Each (units, cost) that fits the frames. A unit is a word with its phones, or a pause."""
    if sum(len(phones) for _, phones in units) > N_FRAMES:
        return
    if units and place in grammar.finals:
        yield units, cost + grammar.finals[place]
    if may_pause:
        yield from spellings(grammar, place, (*units, (None, (0,))), cost)
    for _, target, word, charge in (arc for arc in grammar.arcs if arc.source == place):
        if word is None:
            yield from spellings(grammar, target, units, cost + charge, may_pause=False)
        for phones, chance in WAYS.get(word, ()):
            more = cost + charge - math.log(chance)
            yield from spellings(grammar, target, (*units, (word, phones)), more)


def states_of(units, contexts):
    phones = [0, *(phone for _, own in units for phone in own), 0]
    tied = (contexts[b, a, c, 0] for a, b, c in zip(phones, phones[1:], phones[2:], strict=False))
    chains = [(word, [next(tied) for _ in own]) for word, own in units]
    return [state for word, chain in chains for state in (OWN_STATES if word == "own" else chain)]


def chains_of(units, contexts):
    """Between two words there may also be a pause of no length."""
    for breaks in itertools.product([False, True], repeat=len(units) - 1):
        edges = itertools.pairwise([0, *np.flatnonzero(breaks) + 1, len(units)])
        yield tuple(state for a, b in edges for state in states_of(units[a:b], contexts))


def cheapest_alignment(states, costs, stay):
    leaving = -np.log1p(-stay[states]).sum() + np.log(stay[states]).sum()
    cuts = itertools.combinations(range(1, N_FRAMES), len(states) - 1)
    paths = (np.repeat(states, np.diff([0, *cut, N_FRAMES])) for cut in cuts)
    return leaving + min((costs[range(N_FRAMES), p] - np.log(stay[p])).sum() for p in paths)


@pytest.mark.parametrize("seed", range(25))
def test_the_best_sentences_are_those_of_a_full_list(seed):
    rng = np.random.default_rng(seed)
    grammar = random_grammar(rng)
    contexts = rng.integers(6, N_STATES - 1, (4, 4, 4, 1), dtype="i4")
    contexts[0] = 0
    topology = Topology(
        {w: [Pronunciation(tuple(NAMES[p] for p in ps), c) for ps, c in WAYS[w]] for w in WAYS},
        {name: (number,) for number, name in enumerate(NAMES)},
        {("own", ("C", "A")): OWN_STATES},
        np.array([0, 1, 2, 3] + [1] * (N_STATES - 4), "i4"),
        rng.uniform(0.2, 0.8, N_STATES).astype("f4"),
        contexts,
    )
    mixtures = random_mixtures(rng, [2] * N_STATES, 9)
    frames = rng.normal(0, 1.5, (N_FRAMES, 9)).astype("f4")
    costs, best = np.array([state_costs(mixtures, frame) for frame in frames]), {}
    for units, cost in spellings(grammar):
        words = tuple(word for word, _ in units if word)
        for states in set(chains_of(units, contexts)):
            total = cost / SCALE + cheapest_alignment(list(states), costs, topology.stay)
            best[words] = min(total, best.get(words, math.inf))

    outcome = Decoder(
        packed=PackedMixtures(mixtures, CepstralBasis(np.ones(3, "f4"), 5)),
        graph=compile_graph(grammar, topology, SCALE, 0),
        method=NoiseMethod(),
        beam=UNPRUNED,
        n_best=5,
    ).decode(frames)

    assert outcome.finished == bool(best)
    paths = outcome.paths if best else []
    assert [path.cost for path in paths] == pytest.approx(sorted(best.values())[:5], abs=2e-3)
    for path in paths:
        words = tuple(span.word for span in path.spans())
        assert path.cost == pytest.approx(best[words], abs=2e-3)
