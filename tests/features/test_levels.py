import numpy as np
import pytest

from hushmm.features.levels import snr_db

WORDS = [(50, 90), (130, 170), (210, 250)]


def powers(snr):
    power = np.random.default_rng(0).gamma(50, 1 / 50, 300).astype("f4")
    for start, end in WORDS:
        power[start:end] += 10 ** (snr / 10)
    return power


@pytest.mark.parametrize("snr", [-8, 0, 20])
def test_the_snr_is_what_the_words_add_to_the_pauses(snr):
    assert snr_db(powers(snr), WORDS) == pytest.approx(snr, abs=1)


def test_words_that_were_missed_do_not_sink_the_snr():
    assert snr_db(powers(0), [(85, 130)]) == pytest.approx(0, abs=4)


def test_a_word_heard_in_steady_noise_has_a_low_snr():
    assert snr_db(powers(-99), WORDS[:1]) < -10
