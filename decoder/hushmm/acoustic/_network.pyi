from typing import Any

from hushmm.arrays import Floats

class NetworkRun:
    def __init__(self, network: Any) -> None: ...
    def advance(self, frames: Floats, costs: Floats) -> None: ...
