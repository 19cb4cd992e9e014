import numpy as np
import pytest
import soundfile

from hushmm.errors import InputError, UsageError
from hushmm.io.inputs import read_inputs
from hushmm.tools.mixing import kept_noise, mix
from support.files import RATE, save_audio, save_texts, tone

SPEECH = {"a": tone(2, amplitude=3000), "b": tone(4, hz=300, amplitude=1000)}


@pytest.fixture
def data(tmp_path):
    scp = "".join(f"{k} {save_audio(tmp_path / f'{k}.wav', SPEECH[k])}\n" for k in "ba")
    tables = {"wav.scp": scp, "text": "a one two\nb\n", "utt2spk": "a ann\nb ann\n"}
    return save_texts(tmp_path / "clean", tables)


def read(path):
    return soundfile.read(path, dtype="int16")[0].astype(float)


def added_noise(folder):
    return np.concatenate([read(folder / f"wav/{key}.wav") - SPEECH[key] for key in SPEECH])


def decibels(samples):
    return 10 * np.log10(np.mean(samples**2, axis=-1))


@pytest.mark.parametrize("snr_db", [-5, 20])
@pytest.mark.parametrize("from_file", [False, True])
def test_the_set_has_the_snr_asked_for(data, tmp_path, snr_db, from_file):
    hum = save_audio(tmp_path / "hum.flac", tone(1, 44100, hz=100) + 5000, 44100)
    out = mix(data, tmp_path / "out", hum if from_file else "white", snr_db, lead_in_s=0)
    speech = np.concatenate(list(SPEECH.values()))
    assert decibels(speech) - decibels(added_noise(out)) == pytest.approx(snr_db, abs=0.05)


def test_the_output_is_a_sorted_data_directory(data, tmp_path):
    out = mix(data, tmp_path / "out", "white", 10, lead_in_s=0.5)
    assert [(u.key, u.speaker, u.text, len(u.samples(RATE))) for u in read_inputs([out])] == [
        ("a", "ann", ("one", "two"), 2.5 * RATE),
        ("b", "ann", (), 4.5 * RATE),
    ]
    assert (out / "spk2utt").read_text() == "ann a b\n"


def test_the_track_is_unbroken_from_the_sample_on(data, tmp_path):
    ramp = save_audio(tmp_path / "ramp.wav", np.linspace(-30000, 30000, 100 * RATE))
    out = mix(data, tmp_path / "out", ramp, 0, keep_noise=True, seed=1)
    track = np.concatenate([read(out / n) for n in ("noise.wav", "noise/a.wav", "noise/b.wav")])
    assert len(track) == (4 + 2.3 + 4.3) * RATE
    assert np.ptp(track) > 1000
    assert set(np.diff(track)) <= {0, 1, 2, 3}  # the ramp's steps of 1, scaled and rounded
    speech = read(out / "wav/b.wav") - read(out / "noise/b.wav")
    np.testing.assert_allclose(speech, np.r_[np.zeros(round(0.3 * RATE)), SPEECH["b"]], atol=1)


def test_a_short_noise_loops_without_a_click(data, tmp_path):
    ramp = save_audio(tmp_path / "ramp.wav", np.linspace(-9000, 9000, RATE))
    noise = added_noise(mix(data, tmp_path / "out", ramp, 0, lead_in_s=0))
    assert np.abs(np.diff(noise)).max() < 0.01 * np.ptp(noise)


@pytest.mark.parametrize(("period_s", "phase"), [(2.0, 0), ((4.0, 1.5), 0), ((4.0, 1.5), 0.3)])
def test_the_level_follows_the_sweep(data, tmp_path, period_s, phase):
    steady = added_noise(mix(data, tmp_path / "steady", "white", 10, lead_in_s=0))
    swept = added_noise(mix(data, tmp_path / "swept", "white", 10, 8, period_s, 0, phase=phase))
    periods = np.linspace(*np.broadcast_to(period_s, 2), len(steady))
    expected = 8 * np.sin(2 * np.pi * (phase + np.cumsum(1 / periods) / RATE))
    got = decibels(swept.reshape(-1, 80)) - decibels(steady.reshape(-1, 80))
    np.testing.assert_allclose(got, expected[40::80], atol=0.1)


def test_loud_noise_turns_everything_down_instead_of_clipping(data, tmp_path, caplog):
    out = mix(data, tmp_path / "out", "white", -25, lead_in_s=0, keep_noise=True)
    noisy, noise = (
        np.r_[read(out / d / "a.wav"), read(out / d / "b.wav")] for d in ("wav", "noise")
    )
    assert np.sum(np.abs(noisy) >= 32767) <= 1
    assert decibels(noisy - noise) - decibels(noise) == pytest.approx(-25, abs=0.05)
    assert "turned down" in caplog.text


def test_the_seed_decides_the_noise(data, tmp_path):
    first, again, other = (
        (mix(data, tmp_path / f"out{n}", "white", 5, seed=seed) / "wav/a.wav").read_bytes()
        for n, seed in enumerate([3, 3, 4])
    )
    assert first == again != other


def test_keys_stay_text(tmp_path):
    keys = ["../../x", "/x", "..", "A", "a", "__x", "x" * 300, "$(x)"]
    audio = save_audio(tmp_path / "in/a.wav")
    data = save_texts(tmp_path / "in", {"wav.scp": "".join(f"{key} {audio}\n" for key in keys)})
    out = mix(data, tmp_path / "deep/out", "white", 10)
    written = [path for path in tmp_path.rglob("*.wav") if path not in (audio, out / "noise.wav")]
    assert {path.parent for path in written} == {out / "wav"}
    assert len({path.name.lower() for path in written}) == len(keys)
    assert [utterance.key for utterance in read_inputs([out])] == sorted(keys)


def test_a_folders_transcripts_are_carried_over(tmp_path):
    save_audio(tmp_path / "in/take 1.wav")
    out = mix(save_texts(tmp_path / "in", {"take 1.txt": "Go left."}), tmp_path / "out", "white", 9)
    assert (out / "text").read_text() == "take_1 Go left\n"


def test_no_input_is_overwritten(data, tmp_path):
    with pytest.raises(UsageError, match="would overwrite"):
        mix(data, data, "white", 10)
    with pytest.raises(UsageError, match="would overwrite"):
        mix(data, tmp_path / "out", save_audio(tmp_path / "out/noise.wav"), 10)
    with pytest.raises(UsageError, match="segments would not match"):
        mix(data, save_texts(tmp_path / "old", {"segments": ""}), "white", 10)


def test_bad_recordings_are_all_named_before_anything_is_written(tmp_path):
    data = save_texts(tmp_path / "in", {"wav.scp": "a gone.wav\nb lost.wav\n"})
    with pytest.raises(InputError, match=r"(?s)gone\.wav.*lost\.wav"):
        mix(data, tmp_path / "out", "white", 10)
    assert not (tmp_path / "out").exists()


def test_silent_noise_is_refused(data, tmp_path):
    with pytest.raises(InputError, match="silent"):
        mix(data, tmp_path / "out", save_audio(tmp_path / "zeros.wav", np.zeros(RATE)), 10)


@pytest.mark.parametrize(
    "bad", [{"snr_db": np.nan}, {"swing_db": -1}, {"period_s": 0}, {"lead_in_s": -1}, {"seed": -1}]
)
def test_bad_options_are_refused(data, tmp_path, bad):
    with pytest.raises(UsageError, match="must be"):
        mix(data, tmp_path / "out", "white", **{"snr_db": 10, **bad})


def test_a_far_quieter_recording_is_named_with_its_own_snr(data, tmp_path, caplog):
    mix(data, tmp_path / "out", "white", 10)
    assert not caplog.messages
    save_audio(tmp_path / "b.wav", tone(2, amplitude=30))  # 40 dB below a, and 37 below the mean
    mix(data, tmp_path / "out", "white", 10)
    assert "1 of the 2 recordings" in caplog.text
    assert "-27 dB for b." in caplog.text


def test_an_output_among_the_clean_recordings_is_warned_of(tmp_path, caplog):
    mix(save_audio(tmp_path / "in/a.wav").parent, tmp_path / "in/noisy", "white", 10)
    assert "will now include the noisy ones" in caplog.text


def test_kept_noise_is_found_under_keys_that_are_not_file_names(tmp_path):
    for speaker in ("ann", "bob"):
        save_audio(tmp_path / "data" / speaker / "1.wav")
    folder = mix(tmp_path / "data", tmp_path / "out", "white", 20, keep_noise=True)
    assert [noise.key for noise in read_inputs([kept_noise(f"{folder}/noise/")])] == [
        "ann/1",
        "bob/1",
    ]
