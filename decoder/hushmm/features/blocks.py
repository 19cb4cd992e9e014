"""Repairs of samples that delay only the stretches that may need them."""

import numpy as np
from numpy.typing import NDArray

from hushmm.arrays import Floats

BLOCK_S = 0.016
Flags = NDArray[np.bool_]


class BlockRepair:
    """Samples in and out, in pieces whose sizes change nothing.

    A block goes straight through unless it is a suspect, which waits for `reach` more.
    """

    reach: int  # blocks on each side that a repair reads

    def __init__(self, rate: int) -> None:
        self.rate, self.size = rate, max(round(BLOCK_S * rate), 4)
        # Both start `reach` blocks before the first one that has not been given out.
        self._samples: Floats = np.zeros(self.reach * self.size, np.float32)
        self._suspects: Flags = np.zeros(self.reach, bool)

    def suspects(self, blocks: Floats) -> Flags:
        """blocks: (n, size). Each is shown once, in order."""
        raise NotImplementedError

    def repaired(self, blocks: Floats, suspects: Flags) -> Floats:
        """New blocks, of which the suspects are used, but for `reach` at each end."""
        raise NotImplementedError

    def accept(self, samples: Floats) -> Floats:
        reach, size = self.reach, self.size
        held = self._samples = np.concatenate([self._samples, samples])
        blocks = held[: len(held) // size * size].reshape(-1, size)
        if len(blocks) == len(self._suspects):
            return held[:0]
        suspects = np.concatenate([self._suspects, self.suspects(blocks[len(self._suspects) :])])
        end = len(blocks)
        ready = blocks[reach:]
        if suspects[reach:].any():
            recent = max(end - reach, reach)
            end = recent + int(np.append(suspects[recent:], True).argmax())
            ready, chosen = blocks[reach:end], suspects[reach:end]
            if chosen.any():
                ready = np.where(chosen[:, None], self.repaired(blocks, suspects)[reach:end], ready)
        self._samples, self._suspects = held[(end - reach) * size :].copy(), suspects[end - reach :]
        return ready.ravel()

    def finish(self) -> Floats:
        n_left = len(self._samples) - self.reach * self.size
        return self.accept(np.zeros((self.reach + 1) * self.size, np.float32))[:n_left]
