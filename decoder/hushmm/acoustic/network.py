"""A small causal network that scores the tied states from the static cepstra.

Every `step` frames it reads a window of frames less their running mean, and that mean. Each block
filters every channel over the last few steps, normalises, and adds what a hidden layer makes of
that. A state's cost is −ln (posterior / prior), so it stands in for −ln p(frames | state).
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from hushmm.acoustic._network import NetworkRun
from hushmm.acoustic.acoustics import Weights
from hushmm.acoustic.calibration import Calibration
from hushmm.arrays import Floats, Ints
from hushmm.errors import InputError

NETWORK = "network"  # its section of a model
PANEL = 64  # outputs that the kernel computes at once
_WIDEST = 1 << 16  # inputs of a layer, whose products add up in 32 bits
_LARGEST = 1e6  # of any stored number, so that no sum overflows


@dataclass(frozen=True, kw_only=True)
class Blend:
    """A state's cost on a frame is the weighted sum of its Gaussians' and the network's."""

    network_weight: float = 1.0
    gaussian_weight: float = 0.25
    # The priors' share in the costs. With all of it, rare states soak up noise.
    prior_scale: float = 0.7
    pause_bonus: float = 0.8  # off the network's cost of silence
    beam: float = 150.0
    unheeded: float = 60.0  # see search/_search.pyx
    stride: int = 3  # likewise

    def __post_init__(self) -> None:
        if not (
            min(vars(self).values()) >= 0 and sum(vars(self).values()) < 1e6 and self.beam >= 1
        ):
            raise InputError("the network's weights are out of range")


class Layer(NamedTuple):
    n_inputs: int
    weights: Ints  # (n_panels, ⌈n_inputs / 4⌉, PANEL), each the bytes of four inputs
    totals: Floats  # (n_panels · PANEL,) of each output's weights
    scales: Floats
    biases: Floats

    @classmethod
    def of(cls, stored: dict[str, Any], n_inputs: int, n_outputs: int | None = None) -> "Layer":
        weights = stored["weights"]
        n_outputs = weights.shape[1] if n_outputs is None else n_outputs
        if n_inputs > _WIDEST:
            raise InputError("the network is too wide")
        if weights.dtype != np.int8 or weights.shape != (n_inputs, n_outputs) or not weights.size:
            raise InputError("the network's layers do not fit together")
        spare = -n_outputs % PANEL
        weights = np.pad(weights, ((0, -n_inputs % 4), (0, spare)))
        fours = np.stack([weights[first::4] for first in range(4)], axis=2).view(np.int32)
        return cls(
            n_inputs,
            np.ascontiguousarray(fours.reshape(len(fours), -1, PANEL).transpose(1, 0, 2)),
            weights.sum(axis=0, dtype=np.int32).astype(np.float32),
            *(np.pad(_floats(stored[n], n_outputs), (0, spare)) for n in ("scales", "biases")),
        )


class Block(NamedTuple):
    delay: int  # steps that it looks ahead
    taps: Floats  # (n_taps, width), the oldest first
    up: Layer
    down: Layer


@dataclass(frozen=True, eq=False)
class Network:
    """Read-only, so threads share one. All that the kernels trust is checked here."""

    step: int
    window: int
    memory_steps: int
    centre: Floats
    scale: Floats
    first: Layer
    blocks: tuple[Block, ...]
    last: Layer
    log_priors: Floats  # (n_outputs,) as the blend has them; output 0 is silence
    outputs: Ints  # (n_states,) each state's, or −1
    pools: Ints  # (n_outputs,) the state with no output, such as a monophone's, that each is in
    output_phones: Ints  # (n_outputs,) silence is phone 0
    blend: Blend
    weights: Weights
    calibration: Calibration | None

    @classmethod
    def of(cls, section: dict[str, Any], n_states: int, n_ceps: int) -> "Network":
        step, window, memory = (int(section[name]) for name in ("step", "window", "memory_steps"))
        if not (0 < step < window <= 64 and 0 < memory < 1 << 30):
            raise InputError("the network's window is out of range")
        first = Layer.of(section["first"], (window + 1) * n_ceps)
        width, n_outputs = len(section["first"]["scales"]), len(section["log_priors"])
        blocks = []
        for stored in section["blocks"]:
            n_taps, up = len(stored["taps"]), Layer.of(stored["up"], width)
            if not 0 <= int(stored["delay"]) < n_taps <= 64:
                raise InputError("a block of the network looks too far")
            down = Layer.of(stored["down"], len(up.scales), width)
            blocks.append(
                Block(int(stored["delay"]), _floats(stored["taps"], n_taps, width), up, down)
            )
        if width % PANEL or not 0 < len(blocks) <= 64:
            raise InputError("the network's width or depth is out of range")
        blend = Blend(**section["blend"])
        log_priors = _floats(section["log_priors"], n_outputs) * np.float32(blend.prior_scale)
        log_priors[0] -= blend.pause_bonus
        return cls(
            step,
            window,
            memory,
            _floats(section["centre"], n_ceps),
            _floats(section["scale"], n_ceps),
            first,
            tuple(blocks),
            Layer.of(section["last"], width, n_outputs),
            log_priors,
            _places(section["outputs"], n_states, -1, n_outputs),
            _places(section["pools"], n_outputs, 0, n_states),
            _places(section["output_phones"], n_outputs, 0, n_outputs),
            blend,
            Weights.of(section["weights"]),
            Calibration.of(section["calibration"]) if "calibration" in section else None,
        )

    @property
    def delay(self) -> int:
        """In steps."""
        return sum(block.delay for block in self.blocks)

    @property
    def lookahead(self) -> int:
        """The most frames that must follow one before it has its costs."""
        return self.step * self.delay + (self.window + self.step + 1) // 2 - 1


def _floats(array: np.ndarray, *shape: int) -> Floats:
    if array.shape != shape or not (np.abs(array) < _LARGEST).all():
        raise InputError("the network has an array of the wrong size, or a number out of range")
    return np.ascontiguousarray(array, np.float32)


def _places(array: np.ndarray, length: int, least: int, limit: int) -> Ints:
    if array.shape != (length,) or not least <= array.min() <= array.max() < limit:
        raise InputError("the network's outputs do not fit the model's states")
    return array.astype(np.int32, casting="safe")


class Scores(NamedTuple):
    """A row for each step."""

    costs: Floats  # (n_steps, n_states)
    phones: Floats  # (n_steps, n_phones) posteriors


class NetworkStream:
    """Static cepstra in, in pieces of any size, and scores out."""

    def __init__(self, network: Network) -> None:
        self._network, self._run = network, NetworkRun(network)
        self._held: Floats = np.empty((0, len(network.centre)), np.float32)
        self._n_frames = self._n_steps = 0

    def accept(self, cepstra: Floats) -> Scores:
        network = self._network
        frames = np.clip((cepstra - network.centre) * network.scale, -50, 50, dtype=np.float32)
        before = self._held
        if not self._n_frames:
            before = frames[:1].repeat((network.window - network.step) // 2, axis=0)
        self._n_frames += len(frames)
        return self._stepped(np.concatenate([before, frames]))

    def finish(self) -> Scores:
        """The last frame is repeated until every frame has its costs."""
        network = self._network
        n_steps = -(-self._n_frames // network.step) + network.delay - self._n_steps
        n_more = (n_steps - 1) * network.step + network.window - len(self._held)
        return self._stepped(
            np.concatenate([self._held, self._held[-1:].repeat(max(n_more, 0), axis=0)])
        )

    def _stepped(self, frames: Floats) -> Scores:
        network = self._network
        n_steps = max((len(frames) - network.window) // network.step + 1, 0)
        costs = np.empty((n_steps, len(network.outputs)), np.float32)
        phones = np.zeros((n_steps, self._run.n_phones), np.float32)
        if n_steps:
            self._run.advance(frames, costs, phones)
        n_early = max(network.delay - self._n_steps, 0)  # these stand for times before the start
        self._held, self._n_steps = frames[n_steps * network.step :], self._n_steps + n_steps
        return Scores(costs[n_early:], phones[n_early:])
