"""A stand-in for the sounddevice module, whose devices a test plugs in and speaks into."""

from types import SimpleNamespace

import numpy as np


class SoundCard:
    class PortAudioError(Exception):
        pass

    def __init__(self, *names, rate=None, n_channels=None):
        """With a `rate` or `n_channels`, the devices take no other."""
        self.plugged, self.streams = list(names), []
        self.default = SimpleNamespace(device=[len(names) - 1, -1])
        self.on_start = lambda: None
        self._rate, self._n_channels = rate, n_channels
        self._initialize()

    def _initialize(self):
        self._listed = list(self.plugged)

    def _terminate(self):
        self._listed = []

    def query_devices(self):
        usual = {"max_input_channels": 2, "default_samplerate": float(self._rate or 44100)}
        speaker = usual | {"name": "Speaker", "max_input_channels": 0}
        return [*({"name": name} | usual for name in self._listed), speaker]

    def RawInputStream(self, *, samplerate, channels, **rest):
        if self._rate not in (None, samplerate) or self._n_channels not in (None, channels):
            raise self.PortAudioError("Invalid sample rate")
        stream = SimpleNamespace(start=self.on_start, close=lambda **_: None, **rest)
        self.streams.append(stream)
        return stream

    def hear(self, samples, overflowed=False):
        """samples: (n,) or (n, n_channels) within ±1."""
        stream, pcm = self.streams[-1], np.round(np.asarray(samples) * 32768).astype(np.int16)
        for first in range(0, len(pcm), stream.blocksize):
            block = pcm[first : first + stream.blocksize]
            status = SimpleNamespace(input_overflow=overflowed)
            stream.callback(block.tobytes(), len(block), None, status)
