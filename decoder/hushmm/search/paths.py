"""Reading words, times, states and costs from the links of a path."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hushmm.arrays import Ints
from hushmm.search.graph import SearchGraph
from hushmm.search.layout import SILENCE_LABEL


class Span(NamedTuple):
    """A word on a path, with the evidence for it."""

    word: str
    start: int  # frames
    end: int
    margin: float  # by how much cost it beat the nearest path that said something else there
    fit: float  # by how much a frame it beat the background state


@dataclass(frozen=True, eq=False)
class Path:
    graph: SearchGraph
    cost: float  # of the frames and the graph together
    links: np.ndarray  # of _history.LINK

    def spans(self) -> list[Span]:
        return self._spans

    @cached_property
    def _spans(self) -> list[Span]:
        links = self.links
        labels = self.graph.arc_labels[links["arc"]]
        bounds = (labels >= SILENCE_LABEL) | (links["arc"] < 0)
        links, labels = links[bounds], labels[bounds].tolist()
        frames, since = links["frame"].tolist(), links["rival_since"].tolist()
        gains = np.diff(links["backdrop"] - links["cost"]).tolist()
        # A rival that ends at a later boundary casts doubt on every word since the two parted.
        margins = links["margin"].tolist()
        for last, margin in enumerate(list(margins)):
            earlier = last - 1
            while earlier > 0 and frames[earlier] > since[last]:
                margins[earlier] = min(margins[earlier], margin)
                earlier -= 1
        return [
            Span(
                self.graph.labels[labels[i]],
                frames[i - 1],
                frames[i],
                margins[i],
                gains[i - 1] / (frames[i] - frames[i - 1]),
            )
            for i in range(1, len(labels))
            if labels[i] != SILENCE_LABEL
        ]

    def nodes(self) -> Ints:
        """(n_frames,): the graph node of each frame. The search must have traced states."""
        steps = self.links[1:]
        durations = np.diff(steps["frame"], append=self.links["frame"][-1])
        return np.repeat(self.graph.arc_targets[steps["arc"]], durations)

    def states(self) -> Ints:
        return self.graph.node_states[self.nodes()]

    def graph_cost(self) -> float:
        """The share of the cost that is not the frames'. The search must have traced states."""
        graph, arcs = self.graph, self.links["arc"][1:]
        targets = graph.arc_targets[arcs]
        stays = graph.stay_costs[self.nodes()].sum(dtype=float)
        stays -= graph.stay_costs[targets].sum(dtype=float)  # a node's first frame is no stay
        final = graph.final_costs[targets[-1] if len(arcs) else graph.start]
        return float(graph.arc_costs[arcs].sum(dtype=float) + stays + final)
