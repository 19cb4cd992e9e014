import itertools

import numpy as np
import pytest

from hushmm.training.large import sequences
from hushmm.training.large.sequences import LANES, Bigram


def occupancies(paths, weights, n_outputs):
    return np.einsum("p,ptk->tk", weights / weights.sum(), np.eye(n_outputs)[paths])


@pytest.mark.parametrize("slack", [0, 1, 5])
def test_slopes_are_those_of_listing_every_path(slack, monkeypatch):
    monkeypatch.setattr(sequences, "SLACK_FRAMES", slack)
    rng = np.random.default_rng(slack)
    bigram = Bigram.of([rng.integers(3, size=50)], 3, 0.4)
    likelihoods = rng.uniform(0.01, 1, (3, 3, LANES)).astype(np.float32)
    said = rng.integers(3, size=(LANES, 6), dtype=np.int32)

    slopes = bigram.slopes(likelihoods, said)

    paths = np.array(list(itertools.product(range(3), repeat=6)))
    arcs = bigram.outward.toarray() + bigram.leaks
    priors = arcs.sum(axis=0)[paths[:, 0]] * arcs[paths[:, :-1], paths[:, 1:]].prod(axis=1)
    stays = np.where(np.diff(paths) == 0, bigram.stays[paths[:, 1:]], 1).prod(axis=1)

    def runs(path):
        starts = np.flatnonzero(np.diff(path, prepend=-1))
        return list(path[starts]), starts

    all_runs = [runs(path) for path in paths]
    for lane in range(LANES):
        heard = likelihoods[np.arange(6) // 2, paths, lane].prod(axis=1)
        order, starts = runs(said[lane])
        fits = [its == order and np.abs(at - starts).max() <= slack for its, at in all_runs]
        frames = occupancies(paths, heard * priors, 3) - occupancies(paths, heard * stays * fits, 3)
        assert slopes[:, :, lane] == pytest.approx(frames.reshape(3, 2, 3).mean(axis=1), abs=1e-5)
