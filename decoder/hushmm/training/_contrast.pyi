from hushmm.arrays import Floats, Ints
from hushmm.noise._auto import AutoTracker
from hushmm.search.graph import SearchGraph

class Recorder(AutoTracker):
    table: Floats
    def prepare(self, reference: Ints) -> Recorder: ...
    def add_gradients(self, frames: Floats, weights: Floats, sums: Floats) -> None: ...

def add_occupancies(
    graph: SearchGraph, likelihoods: Floats, scale: float, weight: float, out: Floats
) -> bool: ...
