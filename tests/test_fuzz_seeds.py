"""`make fuzz` is run seldom, so this keeps its samples in step with the code."""

import pytest

from fuzz.targets import all_samples
from support.parsers import furnish


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_each_seed_is_accepted_and_passes_its_check(tmp_path):
    for name, (seeds, check) in all_samples(tmp_path).items():
        path = furnish(tmp_path / "formats" / name) / name
        for seed in seeds:
            path.write_bytes(seed)
            check(path)
