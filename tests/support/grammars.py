"""What the tests of every grammar format share."""

import graphlib
import itertools
import math

from hypothesis import settings

from hushmm.grammar.load import Grammar, compile_grammar, read_grammar
from hushmm.grammar.vocabulary import Vocabulary

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=100)


def find_word(typed):
    """A model that spells in capitals, and knows every plain word but those that start with zz."""
    known = typed.replace("'", "").isalnum() and not typed.lower().startswith("zz")
    return typed.upper() if known else None


def load(folder, content, name="g.txt"):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    graph = read_grammar(path, find_word)
    assert_fit_for_search(graph)
    return graph


def strings_up_to(length, words="ABC"):
    return [s for n in range(length + 1) for s in itertools.product(words, repeat=n)]


def assert_fit_for_search(graph):
    """No epsilon cycle, no infinite cost, and each state on a path from the start to an end."""
    sorter = graphlib.TopologicalSorter()
    for arc in graph.arcs:
        assert math.isfinite(arc.cost)
        if arc.word is None:
            sorter.add(arc.target, arc.source)
    sorter.prepare()
    every_state = set(range(graph.n_states))
    assert _reached([0], [(arc.source, arc.target) for arc in graph.arcs]) == every_state
    assert _reached(graph.finals, [(arc.target, arc.source) for arc in graph.arcs]) == every_state


def _reached(roots, edges):
    successors = {}
    for source, target in edges:
        successors.setdefault(source, set()).add(target)
    reached = frontier = set(roots)
    while frontier := {t for s in frontier for t in successors.get(s, ())} - reached:
        reached |= frontier
    return reached


def compiled(text, find=find_word, is_open=False):
    graph = compile_grammar(Grammar.from_text(text), Vocabulary(find, is_open))
    assert_fit_for_search(graph)
    return graph


def sentences(graph, state=0):
    """Of a graph with no cycle. One that has several paths comes once for each."""
    found = [()] * (state in graph.finals)
    for arc in graph.arcs:
        if arc.source == state:
            first = () if arc.word is None else (arc.word,)
            found += [first + rest for rest in sentences(graph, arc.target)]
    return found
