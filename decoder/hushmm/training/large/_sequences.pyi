from typing import Any

from hushmm.arrays import Floats, Ints

LANES: int

def add_free(
    likelihoods: Floats,
    step: int,
    inward: Any,
    outward: Any,
    leaks: Floats,
    weight: float,
    sums: Floats,
) -> None: ...
def add_said(
    likelihoods: Floats,
    step: int,
    said: Ints,
    edges: Ints,
    stays: Floats,
    slack: int,
    weight: float,
    sums: Floats,
) -> None: ...
