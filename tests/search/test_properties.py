"""What holds for every noise method, on any graph, any pruning and any finite frames."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hushmm.grammar.word_graph import sentence_cost
from hushmm.noise.methods import METHODS
from hushmm.search.decoder import UNPRUNED, LiveSearch
from support.grammars import seeded
from support.toy import Toy, random_grammar, route_of

each_method = pytest.mark.parametrize("name", METHODS)


@st.composite
def searches(draw):
    seed = draw(st.integers(0, 1 << 30))
    n_ceps, n_bands = draw(st.sampled_from([(3, 5), (13, 23), (1, 3), (7, 7), (20, 33), (80, 80)]))
    toy = Toy(seed, random_grammar(np.random.default_rng([1, seed])), n_ceps, n_bands)
    frames = toy.frames(draw(st.sampled_from([12, 45, 130, 0, 1, 2])))
    frames *= np.float32(draw(st.sampled_from([1, 0, 30, 1e4, 1e30])))
    options = {
        "beam": draw(st.sampled_from([UNPRUNED, 30, 1])),
        "max_active": draw(st.sampled_from([3000, 4, 1])),
        "n_best": draw(st.sampled_from([1, 2, 20])),
    }
    return toy, frames, options


def summary(outcome):
    track = None if outcome.track is None else outcome.track.tobytes()
    return outcome.finished, [(p.cost, p.links.tobytes()) for p in outcome.paths], track


@each_method
@settings(seeded, max_examples=50)
@given(searches())
def test_paths_are_sound(name, search):
    toy, frames, options = search
    outcome = toy.decoder(method=METHODS[name](), keeps_track=True, **options).decode(frames)
    assert 1 <= len(outcome.paths) <= options["n_best"]
    if outcome.track is not None:
        assert len(outcome.track) == len(frames)
        assert np.isfinite(outcome.track).all()
    for path in outcome.paths:
        assert np.isfinite(path.cost)
        bounds = [0, *(at for s in path.spans() for at in (s.start, s.end)), len(frames)]
        assert bounds == sorted(bounds)
        assert all(np.isfinite(span.fit) and not np.isnan(span.margin) for span in path.spans())
    if outcome.finished:
        routes = [route_of(path) for path in outcome.paths]
        assert [route.cost for route in routes] == sorted(route.cost for route in routes)
        assert len({route.words for route in routes}) == len(routes)
        for route in routes:
            assert sentence_cost(toy.grammar, route.words) < np.inf
            assert len(route.states) == len(frames)
            for word, start, end in route.spans:
                visited = tuple(dict.fromkeys(route.states[start:end]))
                assert visited in [chain.states for chain in toy.topology.chains(word)]


@each_method
@settings(seeded, max_examples=20)
@given(searches(), st.lists(st.integers(0, 130), max_size=12))
def test_the_way_that_frames_are_cut_up_changes_nothing(name, search, cuts):
    toy, frames, options = search
    decoder = toy.decoder(method=METHODS[name](), keeps_track=True, **options)
    decoding = LiveSearch(decoder)
    for piece in np.split(frames, sorted(cuts)):
        decoding.accept(piece)
    assert summary(decoding.finish()) == summary(decoder.decode(frames))


@each_method
@settings(seeded, max_examples=15)
@given(searches())
def test_any_memory_is_a_safe_start_and_is_not_changed(name, search):
    toy, frames, options = search
    decoder = toy.decoder(method=METHODS[name](), keeps_track=True, **options)
    memory, ordinary = decoder.decode(frames).memory, toy.frames(25)
    first, again = (decoder.decode(ordinary, memory) for _ in range(2))
    assert np.isfinite(first.paths[0].cost)
    assert summary(first) == summary(again)


@each_method
def test_asking_for_more_paths_does_not_change_the_best(name):
    toy = Toy(7)
    frames = toy.frames(50)
    one, many = (toy.decoder(method=METHODS[name](), n_best=n).decode(frames) for n in (1, 8))
    assert len(many.paths) == 8
    assert route_of(many.paths[0]) == route_of(one.paths[0])
