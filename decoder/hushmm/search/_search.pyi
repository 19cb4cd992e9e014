import numpy as np

from hushmm.arrays import Floats
from hushmm.search._history import History
from hushmm.search._tracker import Tracker
from hushmm.search.graph import SearchGraph

class Search:
    graph: SearchGraph
    tracker: Tracker
    history: History
    n_frames: int
    leading_node: int
    offset: float
    backdrop: float
    lead_over_silence: float
    def __init__(
        self,
        graph: SearchGraph,
        tracker: Tracker,
        beam: float,
        max_active: int,
        n_best: int = 1,
        traces_states: bool = False,
        trailing: float = ...,
    ) -> None: ...
    def restart(self) -> None: ...
    def take_advice(
        self, gaussian_weight: float, network_weight: float, unheeded: float, stride: int
    ) -> None: ...
    def advance(
        self,
        frames: Floats,
        track: Floats,
        advice: Floats | None = None,
        phase: int = 0,
        step: int = 1,
    ) -> None: ...
    def leading_path(self) -> np.ndarray: ...
    def last_word_end(self) -> int: ...
    def in_pause(self) -> bool: ...
    def finished_paths(self) -> list[tuple[float, np.ndarray]]: ...
