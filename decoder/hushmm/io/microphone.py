"""Live audio from a sound device, through sounddevice and PortAudio."""

import logging
import re
import time
from collections.abc import Iterator
from contextlib import suppress
from queue import Empty, SimpleQueue
from types import ModuleType
from typing import Any, NamedTuple, Self

import numpy as np

from hushmm.arrays import Floats
from hushmm.errors import InputError
from hushmm.io.audio_reader import FULL_SCALE
from hushmm.io.text import shown

BLOCK_S = 0.04
BACKLOG_S = 10.0  # of audio that may wait to be decoded; more is dropped
SILENT_S = 2.0  # with no audio at all, after which the device counts as gone
RETRY_S = 1.0
_WARNING_GAP_S = 10.0
_POLL_S = 0.1
_BUFFER_S = 0.2  # the device's own, which covers a busy moment
_CARD_NUMBER = re.compile(r" \(hw:\d+,")  # ALSA may number a card anew when it returns
_PIPE = "Or pipe audio in: arecord -q -t raw -f S16_LE -r 16000 | hushmm listen --rate 16000"

_log = logging.getLogger("hushmm")


class Device(NamedTuple):
    number: int
    name: str
    n_channels: int
    rate: int  # its usual one
    is_default: bool


class Microphone:
    """Iterating gives mono chunks within ±1, until `stop` is called or the device goes away.

    `device` is a number or a part of a name. It records at `rate` if the device can, and
    otherwise at the device's own, so read `self.rate`. A `channel`, from 0, is taken alone.
    """

    def __init__(
        self, device: str | int | None = None, rate: int = 16000, channel: int | None = None
    ) -> None:
        self._preferred_rate, self._channel, self._is_stopped = rate, channel, False
        self._n_overflows = self._n_reported = 0
        chosen = _find(self.devices(), device)
        self._name_to_find = None if device is None else chosen.name
        self._open(chosen)

    @staticmethod
    def devices() -> list[Device]:
        """Those that can record."""
        sounddevice = _sounddevice()
        default = sounddevice.default.device[0]
        return [
            Device(number, one["name"], n, round(one["default_samplerate"]), number == default)
            for number, one in enumerate(sounddevice.query_devices())
            if (n := one["max_input_channels"])
        ]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __iter__(self) -> Iterator[Floats]:
        n_empty_polls, next_warning = 0, 0.0
        while not (self._is_stopped and self._blocks.empty()):
            try:
                block = self._blocks.get(timeout=_POLL_S)
            except Empty:
                n_empty_polls += 1  # counted and not timed, so that Ctrl-Z is no loss of the device
                if n_empty_polls * _POLL_S < SILENT_S:
                    continue
                _log.warning("the microphone %s has gone. Waiting for it.", shown(self.name))
                return
            n_empty_polls = 0
            if self._n_overflows > self._n_reported and time.monotonic() >= next_warning:
                self._n_reported = self._n_overflows
                next_warning = time.monotonic() + _WARNING_GAP_S
                _log.warning(
                    "the microphone's input overflowed, so some audio is lost. The computer is "
                    "too busy: stop other work, or use a smaller grammar or --max-active."
                )
            frames = np.frombuffer(block, np.int16).reshape(-1, self._n_channels)
            frames = frames if self._channel is None else frames[:, [self._channel]]
            yield frames.mean(axis=1, dtype=np.float32) / np.float32(FULL_SCALE)

    def reconnect(self) -> bool:
        """Wait until the device is back, and record again. False if `stop` came first."""
        self.close()
        sounddevice = _sounddevice()
        while not self._is_stopped:
            with suppress(InputError, sounddevice.PortAudioError):
                _look_for_devices(sounddevice)
                self._open(_find_again(self.devices(), self._name_to_find))
                _log.warning("the microphone %s is back.", shown(self.name))
                return True
            time.sleep(RETRY_S)
        return False

    def stop(self) -> None:
        """End the iteration after what is already recorded. Any thread or handler may call it."""
        self._is_stopped = True

    def close(self) -> None:
        self._stream.close(ignore_errors=True)

    def _open(self, device: Device) -> None:
        sounddevice = _sounddevice()
        self.name = device.name
        self._blocks: SimpleQueue[bytes] = SimpleQueue()
        for rate, n_channels in _formats(device, self._preferred_rate, self._channel):
            self.rate, self._n_channels = rate, n_channels
            try:
                self._stream = sounddevice.RawInputStream(
                    samplerate=rate,
                    blocksize=round(BLOCK_S * rate),
                    device=device.number,
                    channels=n_channels,
                    dtype="int16",
                    latency=_BUFFER_S,
                    callback=self._take,
                )
                self._stream.start()
                return
            except sounddevice.PortAudioError as error:
                cause = error.args[0]
        raise InputError(
            f"the microphone {shown(device.name)} cannot record: {cause}. Close any program that "
            "holds it, or choose another from `hushmm listen --list-devices`."
        )

    def _take(self, data: Any, _n_frames: int, _times: Any, status: Any) -> None:
        """On PortAudio's thread, which must never wait."""
        is_full = self._blocks.qsize() * BLOCK_S >= BACKLOG_S
        self._n_overflows += is_full or status.input_overflow
        if not (is_full or self._is_stopped):
            self._blocks.put(bytes(data))


def _sounddevice() -> ModuleType:
    try:
        import sounddevice
    except ImportError:
        raise InputError(f"recording needs `pip install sounddevice`. {_PIPE}") from None
    except OSError:
        raise InputError(
            "recording needs the PortAudio library: `apt install libportaudio2`, "
            f"`dnf install portaudio` or `pacman -S portaudio`. {_PIPE}"
        ) from None
    return sounddevice


def _look_for_devices(sounddevice: ModuleType) -> None:
    """PortAudio lists the devices only as it starts, and sounddevice has no public restart."""
    with suppress(sounddevice.PortAudioError):  # the last start may have failed
        sounddevice._terminate()
    sounddevice._initialize()


def _formats(device: Device, rate: int, channel: int | None) -> list[tuple[int, int]]:
    """Rates and numbers of channels, the best first. Bare hardware may offer only its own."""
    if channel is not None and not 0 <= channel < device.n_channels:
        raise InputError(
            f"the microphone {shown(device.name)} has {device.n_channels} channel(s), counted "
            f"from 0, so no {channel}."
        )
    fewest = 1 if channel is None else max(channel + 1, 2)  # asked for one, a server mixes them all
    counts = dict.fromkeys(
        min(n, device.n_channels) for n in (fewest, fewest + 1, device.n_channels)
    )
    return [(one, count) for one in dict.fromkeys([rate, device.rate]) for count in counts]


def _find(devices: list[Device], wanted: str | int | None) -> Device:
    if not devices:
        raise InputError(
            "no microphone was found. Plug one in, and check that you are in the `audio` group. "
            f"With PulseAudio or PipeWire, `apt install libasound2-plugins`. {_PIPE}"
        )
    if wanted is None:
        return next((one for one in devices if one.is_default), devices[0])
    text = str(wanted).casefold()
    found = [one for one in devices if text in (str(one.number), one.name.casefold())]
    if not (found or text.isdigit()):
        found = [one for one in devices if text in one.name.casefold()]
    if len(found) == 1:
        return found[0]
    listed = ", ".join(f"{one.number} ({shown(one.name)})" for one in found or devices)
    problem = "several microphones match" if found else "no microphone matches"
    raise InputError(f"{problem} {shown(str(wanted))}. Choose from {listed}.")


def _find_again(devices: list[Device], name: str | None) -> Device:
    if name is not None:
        bare = _CARD_NUMBER.sub("", name)
        alike = [one for one in devices if _CARD_NUMBER.sub("", one.name) == bare]
        devices = [one for one in alike if one.name == name] or alike
    return _find(devices, None)
