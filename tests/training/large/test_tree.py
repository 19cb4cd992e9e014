import numpy as np

from hushmm.io.lexicon import Pronunciation
from hushmm.training.large.tree import ContextSums, context_codes, tied
from hushmm.training.phones import phone_topology

MONOPHONES = phone_topology({"word": [Pronunciation(("A", "B", "C", "D"))]})
SHAPE = (5, 5, 5, 3)


def test_each_frame_gets_its_phones_neighbours():
    states = [s for p in (0, 1, 1, 3, 0) for s in MONOPHONES.phone_states[MONOPHONES.phones[p]]]
    codes = context_codes(MONOPHONES, np.repeat(states, 2))
    triples = [(0, 0, 0), (1, 0, 1), (1, 1, 3), (3, 1, 0), (0, 0, 0)]
    expected = [[*triple, place] for triple in triples for place in (0, 0, 1, 1, 2, 2)]
    assert np.transpose(np.unravel_index(codes, SHAPE)).tolist() == expected


def test_the_one_spare_state_goes_to_the_context_that_matters():
    """C and D sound alike, and colour the start of a B that follows. D is never heard there."""
    rng = np.random.default_rng(0)
    phone, left, right, place = rng.integers(0, SHAPE, (40_000, 4)).T
    left[(phone == 2) & (left == 4)] = 3
    frames = rng.normal(size=(len(phone), 2)) + np.array([0, 9, 18, 30, 30.3])[phone, None]
    frames[(phone == 2) & (place == 0) & (left == 3), 0] += 3
    codes = np.ravel_multi_index((phone, left, right, place), SHAPE)
    halves = [ContextSums.of(codes[half::2], frames[half::2]) for half in (0, 1)]

    contexts = tied(MONOPHONES, halves[0] + halves[1], 4 * 3 + 1).contexts

    assert len(np.unique(contexts[1:])) == 13
    coloured = contexts[2, :, :, 0] == contexts[2, 3, 0, 0]
    assert coloured[:4].tolist() == [[False] * 5] * 3 + [[True] * 5]
