import sys

import numpy as np
import pytest

from hushmm import InputError
from hushmm.io import microphone as module
from hushmm.io.microphone import Microphone
from support.sound_card import SoundCard

NAMES = "USB Audio (hw:1,0)", "Webcam Audio (hw:2,0)", "default"


@pytest.fixture
def plug(monkeypatch):
    monkeypatch.setattr(module, "SILENT_S", 0.05)

    def install(*names, **limits):
        monkeypatch.setitem(sys.modules, "sounddevice", card := SoundCard(*names, **limits))
        return card

    return install


@pytest.mark.parametrize(("asked", "number"), [(None, 2), ("1", 1), (0, 0), ("webCAM", 1)])
def test_a_device_is_chosen_by_number_or_part_of_its_name(plug, asked, number):
    card = plug(*NAMES)
    assert Microphone(asked).name == NAMES[number]
    assert card.streams[0].device == number


@pytest.mark.parametrize(
    ("names", "asked", "message"),
    [
        (NAMES, "audio", r"several microphones match audio. Choose from 0 \(USB.*, 1 [^3]*$"),
        (NAMES, "Speaker", "no microphone matches Speaker"),
        (NAMES, "3", "no microphone matches 3"),
        ((), None, "no microphone was found.*libasound2-plugins"),
    ],
)
def test_a_device_that_is_not_there_is_explained(plug, names, asked, message):
    plug(*names)
    with pytest.raises(InputError, match=message):
        Microphone(asked)


def test_without_portaudio_it_says_what_to_install(monkeypatch, tmp_path):
    (tmp_path / "sounddevice.py").write_text("raise OSError('PortAudio library not found')")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "sounddevice", raising=False)
    with pytest.raises(InputError, match="apt install libportaudio2"):
        Microphone()


def test_bare_hardware_is_taken_at_its_own_rate_and_channels(plug):
    card = plug("hw", rate=48000, n_channels=2)
    with Microphone(rate=8000) as microphone:
        card.hear(np.tile([0.5, 0.25], (5000, 1)))
        microphone.stop()
        assert microphone.rate == 48000
        assert np.concatenate(list(microphone)).tolist() == [0.375] * 5000


@pytest.mark.parametrize(("channel", "value"), [(0, 0.5), (1, 0.25)])
def test_one_channel_can_be_taken_alone(plug, channel, value):
    card, microphone = plug("hw"), Microphone(channel=channel)
    card.hear([[0.5, 0.25]])
    assert next(iter(microphone)).tolist() == [value]
    with pytest.raises(InputError, match="so no 2"):
        Microphone(channel=2)


def test_a_device_that_takes_no_format_is_named(plug):
    plug("hw", n_channels=3)
    with pytest.raises(InputError, match="hw cannot record: Invalid sample rate"):
        Microphone()


@pytest.mark.parametrize(("seconds", "overflowed", "kept_s"), [(1, True, 1), (12, False, 10)])
def test_lost_audio_is_warned_of_once(plug, caplog, seconds, overflowed, kept_s):
    card = plug("hw")
    microphone = Microphone(rate=8000)
    card.hear(np.zeros(8000 * seconds), overflowed)
    microphone.stop()
    assert sum(map(len, microphone)) == 8000 * kept_s
    assert caplog.text.count("overflowed") == 1


def test_the_same_device_is_awaited_though_it_returns_under_another_number(
    plug, monkeypatch, caplog
):
    card = plug(*NAMES)
    microphone = Microphone("usb")
    card.plugged.pop(0)
    assert list(microphone) == []
    monkeypatch.setattr("time.sleep", lambda _: card.plugged.append("USB Audio (hw:3,0)"))
    assert microphone.reconnect()
    assert microphone.name == "USB Audio (hw:3,0)"
    assert ["has gone" in caplog.messages[0], "is back" in caplog.messages[1]] == [True, True]
    microphone.stop()
    assert not microphone.reconnect()
