import sys

import numpy as np
import pytest
from scipy.stats import mannwhitneyu

from benchmarks.estimates import area_under_roc
from benchmarks.harness import loud_blocks, measured
from benchmarks.stages import count_stages


def test_the_area_under_the_roc_curve_matches_scipy():
    rng = np.random.default_rng(0)
    right, wrong = rng.integers(2, 9, 40), rng.integers(0, 6, 25)
    assert area_under_roc(right, wrong) == pytest.approx(mannwhitneyu(right, wrong)[0] / 40 / 25)


def test_peak_memory_is_the_command_s_own():
    small, large = (
        measured(sys.executable, "-S", "-c", f"print(len(b'x' * {size}))") for size in (1, 50 << 20)
    )
    assert small.lines == ["1"]
    assert small.peak_mb < 30
    assert large.peak_mb - small.peak_mb == pytest.approx(52, abs=9)  # ASan adds an eighth
    with pytest.raises(RuntimeError, match="ZeroDivisionError"):
        measured(sys.executable, "-S", "-c", "1 / 0")


def test_speech_ends_with_its_last_loud_block():
    tone = np.sin(np.arange(8000)) * np.repeat([0.001, 1, 0.1, 0.001], 2000)
    assert loud_blocks(tone, 8000)[0][[0, -1]].tolist() == [0.26, 0.75]


def test_samples_go_to_their_stages():
    report = """
      7;_scorer.cpython-311.so;[.] score_avx2
      5;_scorer.cpython-311.so;[.] compensate_avx2
      3;_proximal.cpython-311.so;[.] observe
      2;_search.cpython-311.so;[.] pass_tokens
      1;python3.11;[.] _PyEval_EvalFrameDefault
    """
    assert count_stages(report) == {
        "Scoring": 7,
        "Compensation": 5,
        "Tracker": 3,
        "Token passing": 2,
        "Start-up, Python, libraries": 1,
    }
