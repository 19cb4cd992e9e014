import numpy as np
import pytest

from egs.kp import run


@pytest.mark.parametrize(
    ("table", "reductions"),
    list(
        zip(run.TABLES[1:], [(26.9, 30.9, 30.9), (53, 52.4, 52.3), (34.8, 29.7, 23.6)], strict=True)
    ),
)
def test_the_shares_are_the_reductions_that_the_paper_prints(table, reductions):
    shares = [float(row[-2]) for row in run.published(table)[2:]]
    assert shares == pytest.approx(1 - np.array(reductions) / 100, abs=0.006)


def test_a_swinging_noise_has_the_tables_snr_over_its_phases():
    noises = run.TABLES[2].noises(6.9)
    cycles = np.arange(100) / 400
    levels = [n.swing_db * np.sin(2 * np.pi * (cycles + n.phase)) - n.snr_db for n in noises]
    assert -10 * np.log10(np.mean(10 ** (np.array(levels) / 10))) == pytest.approx(6.9, abs=0.06)
