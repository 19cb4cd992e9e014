"""Lattice-free MMI: what was said must beat every other path through a bigram of the outputs.

The loss is ln Σ all paths − ln Σ the transcript's paths. Its slope by a log likelihood is that
output's occupancy among all paths, less its occupancy among the transcript's.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from hushmm.arrays import Floats, Ints
from hushmm.training.large._sequences import LANES, add_free, add_said

MOST_ARCS = 16_000
LEAK = 0.02  # the chance of a jump to any output, which stands for the arcs that were dropped
SLACK_FRAMES = 5  # by which a boundary may differ from the alignment's


@dataclass(frozen=True, eq=False)
class Bigram:
    outward: sparse.csr_array  # (from, to)
    inward: sparse.csr_array
    stays: Floats
    leaks: Floats

    @classmethod
    def of(cls, sequences: Iterable[Ints], n_outputs: int, scale: float) -> "Bigram":
        """From each frame's output. Durations weigh by `scale`, as they do in the search."""
        counts = np.zeros((n_outputs, n_outputs))
        for outputs in sequences:
            np.add.at(counts, (outputs[:-1], outputs[1:]), 1)
        n_stays = counts.diagonal() + 1
        np.fill_diagonal(counts, 0)
        n_exits, n_entries = counts.sum(axis=1) + 1, counts.sum(axis=0) + 1
        counts[counts < np.sort(counts, axis=None)[-MOST_ARCS:][0]] = 0
        stays = n_stays / (n_stays + n_exits)
        arcs = counts * ((1 - stays) ** scale / n_exits)[:, None] + np.diag(stays**scale)
        return cls(
            *(sparse.csr_array(one.astype(np.float32)) for one in (arcs, arcs.T)),
            *(one.astype(np.float32) for one in (stays**scale, LEAK * n_entries / n_entries.sum())),
        )

    def slopes(self, likelihoods: Floats, outputs: Ints) -> Floats:
        """The mean over each step's frames, shaped as the likelihoods.

        likelihoods: (n_steps, n_outputs, LANES), from 1e-6 to 1. outputs: (LANES, n_frames).
        """
        step, n_outputs = outputs.shape[1] // len(likelihoods), len(self.stays)
        assert likelihoods.shape[1:] == (n_outputs, LANES)
        assert outputs.shape == (LANES, step * len(likelihoods))
        assert 0 <= outputs.min() <= outputs.max() < n_outputs
        sums = np.zeros_like(likelihoods)
        add_free(likelihoods, step, self.inward, self.outward, self.leaks, 1 / step, sums)
        for lane, own in enumerate(outputs):
            edges = np.flatnonzero(np.diff(own, prepend=-1, append=-1)).astype(np.int32)
            said = own[edges[:-1]], edges, self.stays, SLACK_FRAMES
            add_said(likelihoods[:, :, lane], step, *said, -1 / step, sums[:, :, lane])
        return sums
