import math

import pytest

from hushmm.grammar.word_graph import (
    WordArc,
    WordGraph,
    may_go_on,
    sentence_cost,
    word_chain,
    word_loop,
)
from support.grammars import compiled


def test_a_loop_charges_each_word_and_a_chain_takes_one_string():
    assert sentence_cost(word_loop("abc"), "abba") == pytest.approx(4 * math.log(3))
    assert sentence_cost(word_loop("abc"), "ad") == math.inf
    costs = [sentence_cost(word_chain("ab"), words) for words in ("a", "ab", "abb")]
    assert costs == [math.inf, 0, math.inf]


def test_a_dear_epsilon_arc_can_start_the_best_path():
    arcs = [(0, 1, None, 1), (0, 3, None, 5), (3, 1, None, -7), (1, 2, None, 1), (2, 4, "a", 1)]
    graph = WordGraph(5, [WordArc(*arc) for arc in arcs], {4: 0.25})
    assert sentence_cost(graph, ["a"]) == 5 - 7 + 1 + 1 + 0.25


@pytest.mark.parametrize(
    ("rule", "goes_on"),
    [
        ("a b [c]", True),
        ("a* b [c]", True),
        ("a b [c] | d+", True),
        ("a b", False),
        ("(a | b)+", False),
    ],
)
def test_a_loop_elsewhere_does_not_hide_that_a_command_may_go_on(rule, goes_on):
    graph = compiled(f"public <r> = {rule};")
    words = sorted(graph.words)[:2]
    assert sentence_cost(graph, words) < math.inf
    assert may_go_on(graph, words) == goes_on
