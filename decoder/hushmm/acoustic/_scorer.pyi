from hushmm.acoustic.packed import PackedMixtures
from hushmm.arrays import Floats

def interleave(block: Floats, quads: Floats, first: int) -> None: ...

class Scorer:
    packed: PackedMixtures
    n_silence_states: int
    pause_cost: float
    n_scored: int
    n_compensated: int
    def __init__(
        self,
        packed: PackedMixtures,
        power: float | None = None,
        moves_variances: bool = False,
        tolerance: float = 0,
        tolerance_slope: float = 0,
    ) -> None: ...
