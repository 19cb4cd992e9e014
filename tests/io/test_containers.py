"""What browsers, phones and telephone exchanges record: whole, joined and cut."""

import io
import socket
import subprocess
import sys
from functools import cache

import numpy as np
import pytest
import soundfile

import hushmm
from hushmm.errors import InputError
from hushmm.io import audio_parts
from hushmm.io.inputs import read_inputs
from hushmm.training.recordings import _noise
from support.files import RATE, only, save_audio, save_texts, tone
from support.media import amr, encoded

HIGH = 16000
FRAGMENTS = {"movflags": "empty_moov", "frag_duration": "200000"}
BY_FFMPEG = {
    "browser.webm": ("webm", "libopus", {"piped": True}),
    "closed.webm": ("webm", "libopus", {}),
    "memo.m4a": ("ipod", "aac", {}),
    "safari.mp4": ("mp4", "aac", {"piped": True, "options": FRAGMENTS}),
    "camera.mov": ("mov", "aac", {"video": True}),
    "screen.mkv": ("matroska", "flac", {"video": True}),
    "a.wma": ("asf", "pcm_s16le", {}),
    "a.m2ts": ("mpegts", "aac", {}),
    "note.opus": ("ogg", "libopus", {}),
    "a.aac": ("adts", "aac", {}),
    "piped.mp3": ("mp3", "libmp3lame", {"piped": True}),
    "tagged.mp3": ("mp3", "libmp3lame", {}),
}
BY_LIBSNDFILE = ["a.wav", "a.flac", "a.ogg", "a.mp3", "a.aiff", "a.au", "a.w64", "a.rf64", "a.nist"]


@cache
def recorded(name, hz=440, rate=HIGH, seconds=1):
    if name in BY_FFMPEG:
        form, codec, options = BY_FFMPEG[name]
        return encoded(tone(seconds, rate, hz), rate, form, codec, **options)
    file = io.BytesIO()
    soundfile.write(file, tone(seconds, rate, hz) / 32768, rate, format=name[2:])
    return file.getvalue()


@pytest.fixture
def read(tmp_path):
    def samples(name, data, rate=RATE):
        (tmp_path / name).write_bytes(data)
        return only(tmp_path / name).samples(rate)

    return samples


def assert_tone(samples, hz):
    """Of 0.2 s, at the level of `tone`."""
    amplitudes = np.abs(np.fft.rfft(samples[: RATE // 5])) / (RATE // 10)
    assert (5 * amplitudes.argmax(), amplitudes.max()) == (hz, pytest.approx(8000, rel=0.15))


@pytest.mark.parametrize("name", BY_FFMPEG)
def test_a_recording_is_read_whole(read, caplog, name):
    samples = read(name, recorded(name))
    assert RATE <= len(samples) < 1.15 * RATE  # an encoder may pad it
    assert_tone(samples[3 * RATE // 4 :], 440)
    assert not caplog.messages


@pytest.mark.parametrize("name", [*BY_FFMPEG, *BY_LIBSNDFILE])
def test_a_cut_is_never_taken_for_the_end(read, caplog, name):
    data = recorded(name)
    try:
        read(name, data[: 3 * len(data) // 4 + 1])
    except InputError as error:
        caplog.handler.stream.write(str(error))
    assert "cut short" in caplog.text or "shorter than its header" in caplog.text


@pytest.mark.parametrize(
    "name",
    ["browser.webm", "closed.webm", "memo.m4a", "note.opus", "piped.mp3", *BY_LIBSNDFILE[:4]],
)
@pytest.mark.parametrize("rate", [HIGH, RATE])
def test_joined_files_are_all_read(read, caplog, name, rate):
    samples = read(name, recorded(name) + recorded(name, 700, rate))
    assert 2 * RATE <= len(samples) < 2.4 * RATE
    assert_tone(samples[RATE // 2 :], 440)
    assert_tone(samples[-RATE // 2 :], 700)
    assert not caplog.messages


def test_a_cut_file_that_another_follows(read, caplog):
    first = recorded("note.opus", seconds=3)
    assert_tone(read("a.opus", first[:-500] + recorded("note.opus", 700))[-RATE // 2 :], 700)
    assert "cut short" in caplog.text


def test_an_mp3_of_varying_bit_rate_with_no_length(read, caplog):
    loud = np.random.default_rng(0).normal(0, 0.2, HIGH // 2)  # so its first frames are large
    file = io.BytesIO()
    soundfile.write(file, np.r_[loud, tone(3, HIGH) / 32768], HIGH, format="MP3")
    data = file.getvalue()
    samples = read("a.mp3", data[data.index(data[:2], data.index(b"LAME")) :] + b"TAG" + bytes(125))
    assert 3.5 * RATE <= len(samples) < 3.7 * RATE
    assert not caplog.messages


def test_a_wav_whose_header_was_never_brought_up_to_date(read, caplog):
    data = recorded("a.wav")
    np.testing.assert_array_equal(read("a.wav", data + data[44:], HIGH), tone(2, HIGH))
    assert "longer than its header" in caplog.text


def test_amr(read, caplog):
    assert len(read("a.amr", amr(30) + amr(20))) == RATE
    assert not caplog.messages
    read("a.amr", amr(30)[:-5])
    assert "cut short" in caplog.text


@pytest.mark.parametrize(
    ("name", "subtype", "rate"),
    [
        ("a.ulaw", "ULAW", 8000),
        ("a.AL", "ALAW", 8000),
        ("a.gsm", "GSM610", 8000),
        ("a.sln16", "PCM_16", 16000),
        ("a.g722", None, 16000),
    ],
)
def test_headerless_telephone_files_in_a_folder(tmp_path, name, subtype, rate):
    if subtype:
        save_audio(tmp_path / name, tone(1, rate), rate, format="RAW", subtype=subtype)
    else:
        (tmp_path / name).write_bytes(encoded(tone(1, rate), rate, "g722", "g722"))
    samples = only(tmp_path).samples(RATE)
    assert (only(tmp_path).native_rate(), len(samples)) == (rate, RATE)
    assert_tone(samples[RATE // 2 :], 440)


def test_a_header_outranks_a_telephone_ending(read):
    np.testing.assert_array_equal(read("a.ulaw", recorded("a.wav"), HIGH), tone(1, HIGH))


def test_a_folder_says_what_it_leaves_out(tmp_path, caplog):
    for name in ("a.wav", "a.ulaw", "b.blob"):
        (tmp_path / name).write_bytes(recorded("a.wav"))
    assert only(tmp_path).paths == (str(tmp_path / "a.wav"),)
    assert "2 recording(s)" in caplog.text


@pytest.mark.parametrize(("form", "codec"), [("ipod", "alac"), ("matroska", "pcm_s16le")])
def test_a_late_segment_is_found_by_seeking(tmp_path, form, codec):
    noise = np.random.default_rng(0).integers(-9000, 9000, 14 * RATE)
    (tmp_path / "r").write_bytes(encoded(noise, RATE, form, codec))
    save_texts(tmp_path, {"wav.scp": "r r", "segments": "u r 12.5 13"})
    np.testing.assert_array_equal(only(tmp_path).samples(RATE), noise[100_000:104_000])


def test_a_pause_keeps_later_times_true_within_a_limit(read, caplog):
    data = encoded(tone(1), RATE, "matroska", "flac", pause=(RATE // 2, 2 * RATE))
    assert len(read("a.mka", data)) == 3 * RATE
    data = encoded(tone(1), RATE, "matroska", "flac", pause=(RATE // 2, 10**5 * RATE))
    assert len(read("a.mka", data)) == RATE
    assert "clock jumps" in caplog.text


@pytest.mark.parametrize(
    "text",
    [
        "#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\n{}\n#EXT-X-ENDLIST\n",
        "ffconcat version 1.0\nfile {}\n",
    ],
)
def test_what_a_playlist_names_is_not_opened(read, tmp_path, monkeypatch, text):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "other.aac").write_bytes(recorded("a.aac"))
    with socket.create_server(("127.0.0.1", 0)) as server:
        for target in ("other.aac", f"http://127.0.0.1:{server.getsockname()[1]}/a.aac"):
            with pytest.raises(InputError, match="playlist"):
                read("a.m4a", text.format(target).encode())
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()


def test_too_many_joins_are_refused(read):
    with pytest.raises(InputError, match="joins over"):
        read("a.amr", amr(1) * (audio_parts.MAX_PARTS + 1))


def test_pyav_is_not_loaded_for_what_libsndfile_reads(tmp_path):
    for name in (*BY_LIBSNDFILE, "note.opus", "tagged.mp3"):
        (tmp_path / f"{name}.{name}").write_bytes(recorded(name))
    code = "import sys, hushmm; [u.samples(16000) for u in hushmm.read_inputs(sys.argv[1:])]"
    subprocess.run(
        [sys.executable, "-c", f"{code}; exit('av' in sys.modules)", tmp_path], check=True
    )


@pytest.mark.parametrize("share", [1, 0.005], ids=["even", "one says little"])
def test_two_talkers_get_a_warning_and_can_be_chosen(tmp_path, caplog, share):
    left, right = tone(2), tone(2, hz=700)
    right[int(share * len(right)) :] = 0
    path = save_audio(tmp_path / "a.wav", np.c_[left, right])
    np.testing.assert_array_equal(only(path, channel=1).samples(RATE), right)
    assert not caplog.messages
    only(path).samples(RATE)
    assert "--channel" in caplog.text
    with pytest.raises(InputError, match="no channel 2"):
        only(path, channel=2).samples(RATE)


def test_noise_may_differ_between_its_channels(tmp_path, caplog, tiny_model):
    frames = np.random.default_rng(0).integers(-900, 900, (RATE, 2))
    path, mean = save_audio(tmp_path / "noise.wav", frames), frames.mean(axis=1)
    np.testing.assert_allclose(_noise(only(path), RATE), mean - mean.mean(), atol=0.01)
    hushmm.Recognizer(tiny_model, noise="static", noise_sample=path)
    hushmm.mix(save_audio(tmp_path / "a.wav"), tmp_path / "mixed", noise=path, snr_db=10)
    assert not caplog.messages


def test_eight_channels_keep_their_order(tmp_path):
    frames = np.random.default_rng(0).integers(-9000, 9000, (800, 8))
    (tmp_path / "a.mka").write_bytes(encoded(frames, RATE, "matroska", "pcm_s16le"))
    np.testing.assert_array_equal(only(tmp_path, channel=7).samples(RATE), frames[:, 7])


@pytest.mark.parametrize("name", ["ark:a.ark", "a.ark", "ark:cat a.ark |", "scp:split.1.scp"])
def test_an_archive_of_wavs(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    clips, data, lines = {"a": tone(0.1), "b": [], "c": tone(0.5, hz=700)}, b"", ""
    for key, clip in clips.items():
        lines += f"{key} a.ark:{len(data) + 2}\n"
        data += f"{key} ".encode() + save_audio(tmp_path / "clip.wav", clip).read_bytes()
    (save_texts(tmp_path, {"split.1.scp": lines}) / "a.ark").write_bytes(data)
    found = {u.key: u.samples(RATE) for u in read_inputs([name], allow_pipes=True)}
    np.testing.assert_equal(found, clips)
    (tmp_path / "a.ark").write_bytes(data[:-9])
    with pytest.raises(InputError, match="cut short"):
        list(read_inputs(["a.ark"]))[-1].samples(RATE)


def test_a_command_is_judged_by_its_output_and_keeps_its_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(save_audio(tmp_path / "in/a.wav").parent)
    save_texts(tmp_path / "in", {"split.1.scp": "u cat a.wav |"})
    utterance = only("scp:split.1.scp", allow_pipes=True)
    monkeypatch.chdir(tmp_path)
    np.testing.assert_array_equal(utterance.samples(RATE), tone())
