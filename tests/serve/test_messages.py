import numpy as np
import pytest

from support.messages import SAMPLES

N_REPLIES = {"wyoming.bin": 3, "vosk.bin": 4, "request.http": 1}


@pytest.mark.parametrize("name", SAMPLES)
def test_whole_messages_are_answered_and_damaged_ones_raise_nothing(name, tmp_path):
    (seeds, check), path, rng = SAMPLES[name], tmp_path / name, np.random.default_rng(0)
    for seed in seeds:
        path.write_bytes(seed)
        assert len(check(path)) == N_REPLIES[name]
        for _ in range(15):
            damaged = np.frombuffer(seed, np.uint8).copy()
            damaged[rng.integers(len(seed))] = rng.choice(list(b'\0\xff-9e"{['))
            path.write_bytes(damaged.tobytes())
            check(path)
