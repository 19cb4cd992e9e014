import json
from dataclasses import asdict, fields

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from hushmm.errors import InputError, UsageError
from hushmm.features.front_end import FrontEnd
from hushmm.features.options import FrontEndOptions, read_config
from support import grammars
from support.front_end import in_pieces, voice

NAMES = [field.name for field in fields(FrontEndOptions)]
CLEAN = "--use-energy=false\n--sample-frequency=8000\n--high-freq=-200\n--window-type=hamming\n"
MEANT = FrontEndOptions(
    use_energy=False, sample_frequency=8000, high_freq=-200, window_type="hamming"
)
seeded = settings(grammars.seeded, suppress_health_check=list(HealthCheck))


@pytest.fixture
def read(tmp_path):
    def read(content):
        path = tmp_path / "mfcc.conf"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_config(path)

    return read


def test_a_config_has_kaldis_defaults_and_ours_keep_c0(read):
    kaldis, ours = read("# nothing\n"), FrontEndOptions.for_rate(16000)
    assert (kaldis.use_energy, kaldis.num_ceps, kaldis.n_bands, kaldis.dither) == (True, 13, 23, 1)
    assert "--use-energy=false" in kaldis.why_not_compensable()
    assert read("--use-energy=false") == ours
    assert ours.why_not_compensable() is None


def test_mvdr_has_twenty_cepstra_and_keeps_c0(read):
    options = read("--kind=mvdr")
    assert options == FrontEndOptions.for_rate(16000, "mvdr")
    assert (options.num_ceps, options.n_bands) == (20, 20)


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.replace("\n", "\r\n").encode("utf-16"),
        CLEAN.replace("\n", "  # café --dither=0\n\n\t").encode("latin-1"),
        CLEAN.strip().encode("utf-8-sig"),
        CLEAN.upper(),
        CLEAN.replace("=8000", "＝８０００"),
        CLEAN.replace("=", " = "),
        CLEAN.replace("e-", "e_").replace("false", "F").replace("8000", "8e3"),
        CLEAN.replace("--", "–").replace("-200", "−200.0").replace("hamming", "“hamming”"),
        CLEAN + "--snip-edges\n--allow-downsample=true\n--subtract-mean=false\n--vtln-warp=1.0\n",
    ],
)
def test_a_config_as_people_type_it(read, content):
    assert read(content) == MEANT


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("--num-cep=13", r"conf:2: .*Did you mean --num-ceps\?"),
        ("num-ceps=13", "conf:2: .*--name=value"),
        ("--num-ceps=13 --low-freq=0", "conf:2: .*one option a line"),
        ("--dither=1", "conf:2: --dither is already set on line 1"),
        ("--num-ceps=81", "conf:2: --num-ceps must be a whole number from 1 to 80, not 81"),
        ("--num-ceps=-1", "conf:2: --num-ceps must be"),
        ("--num-ceps=12.5", "conf:2: --num-ceps must be a whole number"),
        ("--num-mel-bins=81", "conf:2: .*from 3 to 80"),
        ("--low-freq=nan", "conf:2: --low-freq must be a number"),
        ("--low-freq", "conf:2: --low-freq must be a number"),
        ("--preemphasis-coefficient=0,97", "conf:2: .*from 0 to 1, not '0,97'"),
        ("--use-energy=maybe", "conf:2: .*true or false"),
        ("--window-type=hann", "conf:2: .*one of povey, hamming, hanning"),
        ("--subtract-mean", "conf:2: .*absolute levels"),
        ("--num-ceps=24", "conf: --num-ceps=24 must not exceed --num-mel-bins=23"),
        ("--high-freq=9000", "conf: .*end by 8000 Hz"),
        ("--frame-length=2", "conf: .*no FFT bin"),
        ("--cepstral-lifter=2", "conf: .*wipes out"),
    ],
)
def test_a_fault_is_named_with_its_place(read, line, message):
    with pytest.raises(InputError, match=message):
        read(f"--dither=0\n{line}\n")


def test_options_go_through_json():
    options = FrontEndOptions(
        kind="mvdr", sample_frequency=np.int64(8000), dither=np.float32(0.5), snip_edges=np.False_
    )
    assert FrontEndOptions(**json.loads(json.dumps(asdict(options)))) == options


@pytest.mark.parametrize("name", NAMES)
def test_a_damaged_value_is_refused_by_name(name):
    for damaged in ("1", [1], {}, float("nan"), float("inf"), 10**400, -1e9):
        with pytest.raises(UsageError, match=name.replace("_", "-")):
            FrontEndOptions(**{name: damaged})


VALUES = st.sampled_from(["true", "f", "mvdr", "sine", "", "1e999", "0.5", "-300", "8000"])
LINES = st.builds(
    "--{}={}".format, st.sampled_from(NAMES), VALUES | st.integers(0, 70) | st.text(max_size=4)
)


@seeded
@given(st.lists(LINES | st.text(), max_size=3).map("\n".join) | st.binary())
def test_any_file_gives_options_that_read_back_or_an_input_error(read, content):
    try:
        options = read(content)
    except InputError:
        return
    written = "\n".join(f"--{k}={v}" for k, v in asdict(options).items() if v is not None)
    assert read(written) == options


@seeded
@given(
    st.fixed_dictionaries(
        {
            "kind": st.sampled_from(["mfcc", "mvdr"]),
            "sample_frequency": st.integers(1000, 24000),
            "frame_length": st.floats(10, 40),
            "frame_shift": st.floats(1, 60),
            "num_mel_bins": st.integers(3, 40),
            "num_ceps": st.integers(1, 16),
            "mvdr_order": st.integers(2, 40),
        }
        | dict.fromkeys(["snip_edges", "round_to_power_of_two", "use_energy"], st.booleans())
    ),
    st.integers(0, 3000),
    st.lists(st.integers(20, 700), min_size=1, max_size=3),
)
def test_any_accepted_options_stream_kaldis_number_of_finite_frames(values, n_samples, sizes):
    try:
        options = FrontEndOptions(**values)
    except UsageError:
        return
    front_end, samples = FrontEnd(options), voice(8000)[:n_samples]
    whole = front_end.compute(samples)
    length, shift = options.window_samples, options.shift_samples
    snipped, mirrored = max(0, 1 + (n_samples - length) // shift), (n_samples + shift // 2) // shift
    assert whole.shape == (snipped if options.snip_edges else mirrored, options.num_ceps)
    assert np.isfinite(whole).all()
    np.testing.assert_array_equal(in_pieces(front_end.stream(), samples, sizes), whole)
