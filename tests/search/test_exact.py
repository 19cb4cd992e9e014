"""With no pruning, the search finds what a list of every route finds."""

import numpy as np
import pytest

from hushmm.grammar.word_graph import WordArc, WordGraph, word_chain, word_loop
from hushmm.noise.methods import METHODS
from support.toy import WORDS, Toy, random_grammar, route_of

GRAMMARS = {
    "loop": word_loop(WORDS),
    "chain": word_chain(["v", "a"]),
    "nothing": word_chain([]),
    "prefixes of unlike costs": WordGraph(
        2,
        [WordArc(0, 1, "a", 3), WordArc(0, 1, "ab", 0.1), WordArc(0, 1, "v", 1)],
        {1: 0.5},
    ),
    "one word from two states": WordGraph(
        3,
        [WordArc(0, 1, "a", 0.2), WordArc(0, 2, "v", 2), WordArc(1, 2, "v", 0.1)],
        {2: 0.0},
    ),
    "empty arcs that run downwards": WordGraph(
        4,
        [
            *(WordArc(0, 3, None, 0.3), WordArc(3, 2, None, -0.2), WordArc(2, 1, None, 0.1)),
            *(WordArc(0, 1, None, 1.5), WordArc(1, 0, "b", 0.5), WordArc(2, 3, "own", 0.5)),
        ],
        {1: 0.4},
    ),
}


def assert_exact(toy, n_frames, n_best):
    frames = toy.frames(n_frames)
    costs = toy.frame_costs(frames)
    expected = toy.best_routes(costs)[:n_best]
    outcome = toy.decoder(n_best=n_best).decode(frames)
    assert outcome.finished == bool(expected)
    if not expected:
        return
    found = [route_of(path) for path in outcome.paths]
    assert [route.cost for route in found] == pytest.approx([r.cost for r in expected], abs=2e-3)
    for path, route, wanted in zip(outcome.paths, found, expected, strict=True):
        assert route[1:] == wanted[1:]
        heard = costs[np.arange(n_frames), route.states].sum()
        assert path.graph_cost() == pytest.approx(wanted.cost - heard, abs=1e-3)


@pytest.mark.parametrize("n_best", [1, 4, 500])
@pytest.mark.parametrize("name", GRAMMARS)
def test_each_kind_of_graph(name, n_best):
    assert_exact(Toy(n_best, GRAMMARS[name]), 7, n_best)


@pytest.mark.parametrize("seed", range(60))
def test_random_graphs(seed):
    toy = Toy(seed, random_grammar(np.random.default_rng([1, seed])))
    assert_exact(toy, n_frames=1 + seed % 7, n_best=[1, 3, 10][seed % 3])


def test_every_kernel(kernel):
    assert_exact(Toy(0), 6, 3)


@pytest.mark.parametrize("name", ["static", "em", "kp", "jmpf"])
@pytest.mark.parametrize("seed", range(2))
def test_n_best_under_log_add_for_the_tracked_noise(name, seed):
    toy = Toy(seed)
    frames = toy.frames(7)
    outcome = toy.decoder(method=METHODS[name](), n_best=6, keeps_track=True).decode(frames)
    expected = {r.words: r for r in toy.best_routes(toy.frame_costs(frames, outcome.track))}
    found = [route_of(path) for path in outcome.paths]
    slack = 0.03 if name == "static" else 0.15  # records round, and stay for a very small move
    assert [r.cost for r in found] == pytest.approx(
        [r.cost for r in expected.values()][:6], abs=slack
    )
    assert [r[1:] for r in found] == [expected[r.words][1:] for r in found]
    clean = toy.best_routes(toy.frame_costs(frames))[:6]
    assert [r.cost for r in found] != pytest.approx([r.cost for r in clean], abs=slack)


def test_words_and_times_do_not_need_traced_states():
    toy = Toy(3)
    frames = toy.frames(60)
    traced, bare = (
        toy.decoder(n_best=5, traces_states=flag).decode(frames).paths for flag in (True, False)
    )
    assert [p.cost for p in traced] == [p.cost for p in bare]
    assert [[s[:3] for s in p.spans()] for p in traced] == [
        [s[:3] for s in p.spans()] for p in bare
    ]


def test_fit_is_the_gain_a_frame_over_the_background():
    toy = Toy(5, word_chain(["ab"]))
    frames = toy.frames(4)  # a frame for each state, and none for a pause
    costs = toy.frame_costs(frames)
    (span,) = toy.decoder().decode(frames).paths[0].spans()
    gain = costs[:, -1].sum() - toy.best_routes(costs)[0].cost
    assert span.fit == pytest.approx(gain / 4, abs=1e-3)


def test_margin_is_the_lead_over_the_other_word():
    toy = Toy(6, WordGraph(2, [WordArc(0, 1, "a", 0), WordArc(0, 1, "b", 0)], {1: 0}))
    frames = toy.frames(3)  # too few for a word and a pause
    routes = toy.best_routes(toy.frame_costs(frames))
    toy.graph.arc_costs[toy.graph.arc_labels == 0] = 1e6  # so that silence alone is no rival
    (span,) = toy.decoder().decode(frames).paths[0].spans()
    assert span.margin == pytest.approx(routes[1].cost - routes[0].cost, abs=1e-3)


def test_forced_alignment_drops_a_beam_that_loses_the_end():
    toy = Toy(2, word_chain(["ab", "own", "b"]))
    frames = 5 * toy.frames(9)
    narrow = toy.decoder(beam=1e-3)
    assert not narrow.decode(frames).finished
    (path,) = narrow.align(toy.graph, frames).paths
    assert route_of(path)[1:] == toy.best_routes(toy.frame_costs(frames))[0][1:]


def test_forced_alignment_needs_a_frame_for_each_state():
    toy = Toy(2, word_chain(["ab", "own"]))
    assert not toy.decoder().align(toy.graph, toy.frames(5)).finished
    (path,) = toy.decoder().align(toy.graph, toy.frames(6)).paths
    assert path.states().tolist() == [2, 3, 4, 5, 7, 8]
