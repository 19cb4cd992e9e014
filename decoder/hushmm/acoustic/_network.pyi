from typing import Any

from hushmm.arrays import Floats

class NetworkRun:
    n_phones: int
    def __init__(self, network: Any) -> None: ...
    def advance(self, frames: Floats, costs: Floats, phones: Floats) -> None: ...
