"""The beam, max-active, and the sweeping of the history."""

import numpy as np
import pytest

from hushmm import Model
from hushmm.acoustic._scorer import Scorer
from hushmm.errors import InputError
from hushmm.grammar.word_graph import WordArc, WordGraph, word_chain
from hushmm.search import binding, layout
from hushmm.search._search import Search
from hushmm.search._tracker import Tracker
from hushmm.search.decoder import UNPRUNED
from hushmm.search.graph import compile_graph
from support.toy import WORDS, Toy, route_of


def searched(toy, frames, beam=UNPRUNED, max_active=1 << 30, **options):
    search = Search(toy.graph, Tracker(Scorer(toy.packed)), beam, max_active, **options)
    search.advance(frames / toy.packed.scale, np.empty((len(frames), 0), np.float32))
    return search


def viterbi_cost(graph, frame_costs, trailing=np.inf):
    """The plain dense recursion, for a graph with no empty arcs."""
    states, n_junctions = graph.node_states, len(graph.final_costs)
    sources = np.repeat(np.arange(len(states)), np.diff(graph.arc_offsets))

    def spread(costs, into):
        np.minimum.at(into, graph.arc_targets, costs[sources] + graph.arc_costs)
        return into

    costs = np.where(np.arange(len(states)) == graph.start, 0, np.inf)
    gaps, scored, least = np.zeros(frame_costs.shape[1]), np.zeros(frame_costs.shape[1], bool), 0
    for heard in frame_costs:
        costs = spread(np.where(states < 0, costs, np.inf), np.where(states < 0, np.inf, costs))
        priors = np.full(len(heard), np.inf)
        np.minimum.at(priors, states[n_junctions:], costs[n_junctions:])
        scored = (priors < np.inf) & ~(scored & (priors >= least + trailing))
        gaps[scored] = heard[scored] - heard[-1]
        least = (priors + heard)[scored].min()
        costs = costs + gaps[states] + heard[-1]
        costs = spread(costs, costs + graph.stay_costs)
    return (costs[:n_junctions] + graph.final_costs).min()


@pytest.mark.parametrize("n_best", [1, 5])
def test_a_graph_of_many_blocks(kernel, n_best):
    arcs = [WordArc(i, i + 1, word, 0.1 * (i % 7)) for i in range(110) for word in WORDS]
    toy = Toy(2, WordGraph(111, arcs, {110: 0}))
    assert len(toy.graph.node_states) > 64 * 16  # more than one word of the widest blocks' bits
    few, picks = toy.frames(20), toy.rng.integers(20, size=400)
    costs = toy.frame_costs(few)[picks]
    paths = toy.decoder(n_best=n_best).decode(few[picks]).paths
    assert paths[0].cost == pytest.approx(viterbi_cost(toy.graph, costs), abs=0.02)
    assert len({route_of(path).words for path in paths}) == n_best
    for path in paths:
        heard = costs[np.arange(len(picks)), path.states()].sum()
        assert heard + path.graph_cost() == pytest.approx(path.cost, abs=0.02)


def test_trailing_states_are_scored_on_every_other_frame(kernel):
    toy = Toy(3)
    frames = toy.frames(60)
    costs, exact, resting = toy.frame_costs(frames), searched(toy, frames), 4.0
    search = searched(toy, frames, trailing=resting)
    ((cost, _),) = search.finished_paths()
    assert cost == pytest.approx(viterbi_cost(toy.graph, costs, resting), abs=0.01)
    assert cost != pytest.approx(viterbi_cost(toy.graph, costs), abs=0.1)
    assert search.tracker.scorer.n_scored < 0.9 * exact.tracker.scorer.n_scored


@pytest.mark.parametrize(
    ("option", "values"), [("beam", [60, 8, 4]), ("max_active", [100, 5, 2, 1])]
)
def test_pruning_saves_work_and_never_finds_a_cheaper_path(option, values):
    toy = Toy(1)
    frames = toy.frames(200)
    exact = searched(toy, frames)
    pruned = [searched(toy, frames, **{option: value}) for value in values]
    work = [search.tracker.scorer.n_scored for search in pruned]
    assert work == sorted(set(work), reverse=True)
    assert pruned[0].offset == exact.offset
    assert all(search.offset >= exact.offset - 1e-3 for search in pruned)
    assert pruned[-1].offset > exact.offset + 1


def test_a_word_that_is_dearer_than_the_beam_is_still_found_where_it_must_be():
    toy = Toy(1, WordGraph(2, [WordArc(0, 1, "own", 500)], {1: 0}))
    outcome = toy.decoder(beam=50).align(toy.graph, toy.frames(10))
    assert route_of(outcome.paths[0]).words == ("own",)


def test_an_unfinished_search_gives_the_whole_words_so_far():
    toy = Toy(1, word_chain(["a", "b", "own", "ab"]))
    means = toy.mixtures.means[toy.mixtures.offsets[[2, 3, 4, 5, 7]]]
    outcome = toy.decoder().decode(means)
    assert not outcome.finished
    assert [span.word for span in outcome.paths[0].spans()] == ["a", "b"]


@pytest.mark.parametrize("n_best", [1, 3])
def test_sweeping_the_history_keeps_the_best_path_and_little_else(n_best):
    toy = Toy(4)
    few = toy.frames(40)
    picks = toy.rng.integers(len(few), size=4000)
    frames, costs = few[picks], toy.frame_costs(few)[picks]
    (path, *_) = toy.decoder(n_best=n_best).decode(frames).paths
    assert path.cost == pytest.approx(viterbi_cost(toy.graph, costs), abs=0.05)
    heard = costs[np.arange(len(frames)), path.states()].sum()
    assert heard + path.graph_cost() == pytest.approx(path.cost, abs=0.05)
    # Unswept, there would be about ten links a frame for each of the n_best.
    history = searched(toy, frames, n_best=n_best, traces_states=True).history
    assert history.capacity < 2 * n_best * len(path.links) + 2000


def test_words_share_the_nodes_of_their_first_states():
    arcs = [WordArc(0, 1, word, 0) for word in ("a", "ab", "v")]
    states = Toy(0, WordGraph(2, arcs, {1: 0})).graph.node_states
    assert np.count_nonzero(states == 2) == 1


def test_a_graph_past_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr(layout, "MAX_NODES", 50)
    with pytest.raises(InputError, match="more than 50 HMM states"):
        Toy(0, word_chain(["ab"] * 20))


@pytest.mark.parametrize("model", ["digits", "english"])
def test_a_graph_that_cannot_fit_is_refused_before_it_is_laid_out(monkeypatch, model):
    rng, model = np.random.default_rng(0), Model.load(model)
    phrases = [" ".join(rng.choice(["one", "six", "seven", "eight"], 30)) for _ in range(9)]
    words = binding.bind_grammar(phrases, model)
    topology = model._topology_for(words.words)
    n_nodes = len(compile_graph(words, topology, 1, 0).node_states)
    monkeypatch.setattr(binding, "_ARCS_WORTH_COUNTING", 0)
    monkeypatch.setattr(layout, "MAX_NODES", n_nodes)
    assert binding.bind_grammar(phrases, model) == words
    monkeypatch.setattr(layout, "MAX_NODES", n_nodes // 3)
    with pytest.raises(InputError, match="HMM states"):
        binding.bind_grammar(phrases, model)


def test_frames_of_the_wrong_width_never_reach_the_kernels():
    toy = Toy(0)
    with pytest.raises(ValueError, match="wrong shape"):
        searched(toy, toy.frames(0)).advance(np.zeros((2, 4), "f4"), np.empty((2, 0), "f4"))
