"""Make a draft small and fit for the search. Each sentence keeps the cost of its best path.

Full epsilon removal and determinisation can each blow a graph up, so neither is used: no step
here adds a word arc.
"""

import heapq
import math

from hushmm.errors import InputError
from hushmm.grammar.draft import Arc, Draft, check_size
from hushmm.grammar.traversal import postorder, strong_components
from hushmm.grammar.word_graph import WordGraph


def simplify(draft: Draft) -> WordGraph:
    _drop_dead_ends(draft)
    _break_epsilon_cycles(draft)
    _bypass_empty_states(draft)
    _share_prefixes(draft)
    return _share_suffixes(draft)


def _drop_dead_ends(draft: Draft) -> None:
    sources: list[list[int]] = [[] for _ in draft.arcs]
    for state, arcs in enumerate(draft.arcs):
        for _, target, _ in arcs:
            sources[target].append(state)
    ends = [state for state, cost in enumerate(draft.finals) if cost < math.inf]
    alive = set(postorder(ends, sources.__getitem__))
    if len(alive) < len(draft.arcs):
        draft.arcs = [[arc for arc in arcs if arc[1] in alive] for arcs in draft.arcs]


def _epsilon_targets(draft: Draft) -> dict[int, list[int]]:
    targets: dict[int, list[int]] = {}
    for state, arcs in enumerate(draft.arcs):
        for word, target, _ in arcs:
            if word is None:
                targets.setdefault(state, []).append(target)
    return targets


def _break_epsilon_cycles(draft: Draft) -> None:
    """Split each state on a cycle into an entry and an exit, and join each entry to each exit."""
    successors = _epsilon_targets(draft)
    size = 0
    for component in strong_components(successors):
        if len(component) == 1 and component[0] not in successors.get(component[0], ()):
            continue
        exits = {state: draft.add_state(draft.finals[state]) for state in component}
        inner: dict[int, list[Arc]] = {state: [] for state in component}
        for state in component:
            for arc in draft.arcs[state]:
                on_cycle = arc[0] is None and arc[1] in exits
                (inner[state] if on_cycle else draft.arcs[exits[state]]).append(arc)
        size += len(component) * sum(map(len, inner.values()))
        check_size(size, draft.name)
        for state in component:
            distances = _distances(state, inner)
            draft.arcs[state] = [(None, exits[to], cost) for to, cost in distances.items()]
            draft.finals[state] = math.inf


def _distances(source: int, arcs: dict[int, list[Arc]]) -> dict[int, float]:
    """Dijkstra's method. Only an n-gram has negative costs, and it has no epsilon cycle."""
    distances: dict[int, float] = {}
    waiting = [(0.0, source)]
    while waiting:
        distance, state = heapq.heappop(waiting)
        if state not in distances:
            distances[state] = distance
            for _, target, cost in arcs[state]:
                heapq.heappush(waiting, (distance + cost, target))
    return distances


def _bypass_empty_states(draft: Draft) -> None:
    """Skip a state whose one way on is an epsilon arc, and make one to a bare end a final cost."""
    successors = _epsilon_targets(draft)
    shortcuts: dict[int, tuple[int, float]] = {}
    for state in postorder(successors, lambda state: successors.get(state, ())):
        kept = []
        for word, target, cost in draft.arcs[state]:
            if word is None and not draft.arcs[target]:
                draft.finals[state] = min(draft.finals[state], cost + draft.finals[target])
            else:
                kept.append((word, target, cost))
        draft.arcs[state] = kept
        if len(kept) == 1 and kept[0][0] is None and draft.finals[state] == math.inf:
            _, target, cost = kept[0]
            target, further = shortcuts.get(target, (target, 0.0))
            shortcuts[state] = target, cost + further
    for arcs in draft.arcs:
        for place, (word, target, cost) in enumerate(arcs):
            if target in shortcuts:
                target, further = shortcuts[target]
                arcs[place] = word, target, cost + further
    start, cost = shortcuts.get(0, (0, 0.0))
    if start != 0 and cost == 0:  # the start has no arc in that could carry a cost
        draft.arcs[0], draft.finals[0] = draft.arcs[start], draft.finals[start]
        draft.arcs = [
            [(word, 0 if target == start else target, cost) for word, target, cost in arcs]
            for arcs in draft.arcs
        ]


def _share_prefixes(draft: Draft) -> None:
    """Leave each state one arc a word, and let it absorb the states that only it can reach."""
    n_entries = [0] * len(draft.arcs)
    n_entries[0] = 1
    for state in postorder([0], draft.targets):
        for _, target, _ in draft.arcs[state]:
            n_entries[target] += 1

    def rewrite(state: int) -> list[int]:
        by_word: dict[str | None, dict[int, float]] = {}
        pending = draft.arcs[state]
        for word, target, cost in pending:  # grows as states are absorbed
            if word is None and n_entries[target] == 1:
                pending += [(w, to, cost + more) for w, to, more in draft.arcs[target]]
                draft.finals[state] = min(draft.finals[state], cost + draft.finals[target])
            else:
                costs = by_word.setdefault(word, {})
                costs[target] = min(cost, costs.get(target, math.inf))
        arcs = draft.arcs[state] = []
        for word, costs in by_word.items():
            if word is None or len(costs) == 1:
                arcs += [(word, target, cost) for target, cost in costs.items()]
            else:
                fork, least = draft.add_state(), min(costs.values())
                n_entries.append(1)
                draft.arcs[fork] = [(None, target, cost - least) for target, cost in costs.items()]
                arcs.append((word, fork, least))
        return draft.targets(state)

    postorder([0], rewrite)


def _share_suffixes(draft: Draft) -> WordGraph:
    """Merge the states that have the same arcs and the same final cost, from the ends back."""
    order = postorder([0], draft.targets)
    twins = list(range(len(draft.arcs)))
    by_future: dict[object, int] = {}
    for state in order:
        arcs = [(word, twins[to], round(cost, 12)) for word, to, cost in draft.arcs[state]]
        future = round(draft.finals[state], 12), frozenset(arcs)
        twins[state] = by_future.setdefault(future, state)
    kept = [state for state in reversed(order) if twins[state] == state and state != twins[0]]
    kept.insert(0, twins[0])
    for state in kept:
        draft.arcs[state] = [(word, twins[to], cost) for word, to, cost in draft.arcs[state]]
    graph = draft.to_graph(kept)
    if not graph.words:
        raise InputError(
            f"{draft.name}: the grammar allows no sentence that has a word in it. "
            "Give it one that can be said to its end."
        )
    return graph
