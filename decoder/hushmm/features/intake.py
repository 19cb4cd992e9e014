"""From the samples as they were recorded to those that a front end analyses."""

from collections.abc import Iterable, Iterator

import numpy as np

from hushmm.arrays import Floats
from hushmm.features.blocks import BLOCK_S, BlockRepair
from hushmm.features.clipping import Declipper
from hushmm.features.front_end import FrontEnd
from hushmm.features.tones import ToneMuter
from hushmm.io.audio import Resampler


class Intake:
    """It resamples, and for a front end that `repairs`, also declips and mutes tones."""

    def __init__(self, front_end: FrontEnd, rate: int) -> None:
        own_rate = front_end.options.sample_frequency
        self._resampler = Resampler(rate, own_rate)
        self._stages: list[Resampler | BlockRepair] = [self._resampler]
        if front_end.repairs:
            self._stages = [Declipper(rate), self._resampler, ToneMuter(own_rate)]

    def accept(self, samples: Floats) -> Floats:
        for stage in self._stages:
            samples = stage.accept(samples)
        return samples

    def finish(self) -> Floats:
        samples = np.zeros(0, np.float32)
        for stage in self._stages:
            samples = np.concatenate([stage.accept(samples), stage.finish()])
        return samples

    def lag_s(self) -> float:
        """How far the output trails the input in a pause."""
        return self._resampler.lag_s() + BLOCK_S * (len(self._stages) > 1)

    def whole(self, blocks: Iterable[Floats]) -> Iterator[Floats]:
        """No block that comes out is empty."""
        yield from filter(len, map(self.accept, blocks))
        if len(tail := self.finish()):
            yield tail
