"""`hushmm listen` with a microphone: a stand-in, and PulseAudio's null sink."""

import json
import os
import pty
import re
import select
import shutil
import signal
import subprocess
import sys
import time
from ctypes.util import find_library

import pytest
import soundfile

from hushmm.cli.meter import meter_line
from support import commands
from support.live import STORED_MODEL, conversation
from support.sound_card import SoundCard

SAMPLES, TRUTH = conversation(["emu ice"], gap=0.1)


def test_the_meter_shows_the_level_over_the_noise_and_the_latest_words():
    line = meter_line(-20, -60, "emu ice mash", 59)
    assert line == "[====########    ] level -20 dB  noise -60 dB  mu ice mash"
    assert meter_line(3, None, "", 80) == "[################] level   3 dB  "


def test_an_unplugged_microphone_gives_its_last_words_and_times_go_on(monkeypatch, capfd, tmp_path):
    card, stops = SoundCard("hw"), []

    def speak():
        card.hear(SAMPLES)
        if len(card.streams) == 2:
            stops[0]()

    card.on_start = speak
    monkeypatch.setitem(sys.modules, "sounddevice", card)
    monkeypatch.setattr("hushmm.io.microphone.SILENT_S", 0.05)
    monkeypatch.setattr("hushmm.cli.listen.on_stop_signal", stops.append)
    (log := tmp_path / "log").write_text("{}\n")
    ran = commands.run_here(capfd, "listen", "-m", STORED_MODEL, "--device", "hw", "--json", log)
    assert [line.split()[1:] for line in ran.out.splitlines()] == [["emu", "ice"]] * 2
    kept, first, second = map(json.loads, log.read_text().splitlines())
    assert (ran.status, kept) == (0, {})
    assert second["start"] - first["start"] == pytest.approx(len(SAMPLES) / 8000, abs=0.05)
    assert (first["intent"], first["slots"], first["confidence"] > 0.5) == (None, {}, True)
    listed = commands.run_here(capfd, "listen", "--list-devices")
    assert listed.out == "0 hw (44100 Hz, the default)\n"


def test_the_json_file_may_not_be_the_grammar(capfd, tmp_path):
    (grammar := tmp_path / "commands").write_text("one")
    ran = commands.run_here(capfd, "listen", "--device", 0, "--grammar", grammar, "--json", grammar)
    assert (ran.status, grammar.read_text()) == (2, "one")


class NullSink:
    """A PulseAudio server of our own. What it plays comes back through ALSA's device `cable`."""

    def __init__(self, folder):
        self._socket = folder / "socket"
        (folder / ".asoundrc").write_text("pcm.cable { type pulse }")
        own = dict.fromkeys(["HOME", "XDG_RUNTIME_DIR", "XDG_CONFIG_HOME"], str(folder))
        self.env = os.environ | own | {"PULSE_SERVER": f"unix:{self._socket}", "TERM": "xterm"}

    def plug_in(self):
        self._socket.unlink(missing_ok=True)
        modules = [
            "--load=module-null-sink norewinds=1",
            f"--load=module-native-protocol-unix socket={self._socket} auth-anonymous=1",
        ]
        command = ["pulseaudio", "-n", "--exit-idle-time=-1", "--use-pid-file=no", *modules]
        self._server = subprocess.Popen(command, env=self.env, stderr=subprocess.DEVNULL)
        while not self._socket.exists():
            assert self._server.poll() is None
            time.sleep(0.05)

    def unplug(self):
        self._server.kill()
        self._server.wait()

    def play(self, path):
        subprocess.run(["paplay", path], env=self.env, check=True)


@pytest.mark.device
def test_a_real_device_is_heard_on_a_terminal_and_again_when_it_returns(tmp_path):
    if not (shutil.which("pulseaudio") and shutil.which("paplay") and find_library("portaudio")):
        pytest.skip("needs PulseAudio, its ALSA plugin and PortAudio")
    soundfile.write(take := tmp_path / "take.wav", conversation(["emu ice"], lead=2)[0], 8000)
    sink, (screen, terminal) = NullSink(tmp_path), pty.openpty()

    def wait_for(pattern):
        shown = ""
        while not re.search(pattern, shown):
            assert select.select([screen], [], [], 60)[0], shown[-500:]
            shown += os.read(screen, 1 << 16).decode()
            assert len(shown) < 200_000, shown[-500:]
        return shown

    sink.plug_in()
    streams = dict.fromkeys(["stdin", "stdout", "stderr"], terminal)
    process = commands.start("listen", "-m", STORED_MODEL, env=sink.env, **streams)
    try:
        wait_for("level")
        sink.play(take)
        assert re.search(r"#.*level -\d+ dB  noise -[34]\d dB  emu", wait_for(r"\d emu ice\r\n"))
        sink.unplug()
        wait_for("has gone")
        sink.plug_in()
        wait_for("is back")
        sink.play(take)
        wait_for(r"\d emu ice\r\n")
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 0
    finally:
        process.kill()
        sink.unplug()
        os.close(screen)
        os.close(terminal)
