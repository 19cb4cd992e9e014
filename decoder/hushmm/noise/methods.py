"""Every noise method, by the name that users give."""

from typing import Any

from hushmm.parameters import Registry
from hushmm.search.method import NoiseMethod

METHODS = Registry[NoiseMethod](
    none="search.method.NoiseMethod",
    static="noise.static.Static",
    em="noise.proximal.SequentialEm",
    kp="noise.proximal.KullbackProximal",
    jmpf="noise.jump_markov.JumpMarkov",
    auto="noise.auto.Auto",
)
DEFAULT_METHOD = "auto"


def usual_method(has_network: bool) -> NoiseMethod:
    """The default. Beside a network, a learnt voice is not worth its time and memory."""
    lean: dict[str, Any] = {"voice_rate": 0} if has_network else {}
    return METHODS[DEFAULT_METHOD](**lean)
