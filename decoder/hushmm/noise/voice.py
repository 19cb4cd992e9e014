"""What the default tracker learns of a voice, from one utterance to the next.

Each Gaussian's mean μ becomes μ + A (μ − centre), with one matrix A for the cepstra and for their
Δ and ΔΔ, as a change in the vocal tract's length would give. A is the most probable given the
gradients that the tracker gathered, so bands that the noise hid count for nothing. The static
centre is the channel's to move.
"""

from typing import NamedTuple

import numpy as np

from hushmm.acoustic.packed import PackedMixtures
from hushmm.arrays import Doubles, Floats

PRIOR_DEVIATION = 0.1  # of an entry of A, between cepstra that are scaled to the same spread
MEMORY_FRAMES = 6000  # of speech


class Voice(NamedTuple):
    information: Doubles  # (n_ceps, n_ceps, n_ceps): the normal equations of each row of A
    targets: Doubles  # (n_ceps, n_ceps): their right-hand sides
    matrix: Floats  # A

    @classmethod
    def unknown(cls, n_ceps: int) -> "Voice":
        square = np.zeros((n_ceps, n_ceps))
        return cls(np.zeros((n_ceps, *square.shape)), square, square.astype(np.float32))

    def applied(self, packed: PackedMixtures) -> PackedMixtures:
        if not self.matrix.any():
            return packed
        shifts = packed.centred_means.reshape(-1, len(self.matrix)) @ self.matrix.T
        return packed.with_means(packed.means + shifts.reshape(packed.means.shape))

    def updated(self, packed: PackedMixtures, sums: Floats, rate: float) -> "Voice":
        """sums: (n_lanes, 1 + 2 n_dims): each Gaussian's frames, pull and information."""
        heard, n_ceps = np.flatnonzero(sums[:, 0]), len(self.matrix)
        offsets = packed.centred_means
        inputs = offsets[heard].reshape(-1, n_ceps)
        pull, weights = (part.reshape(-1, n_ceps) for part in np.split(sums[heard, 1:], 2, axis=1))
        columns = np.ascontiguousarray(inputs.T)
        weighted = (np.ascontiguousarray(weights.T)[:, None] * columns).reshape(n_ceps**2, -1)
        new = rate * (weighted @ inputs).reshape(n_ceps, n_ceps, n_ceps)
        kept = np.exp(-sums[:, 0].sum() / MEMORY_FRAMES)
        information = kept * self.information + new
        targets = (
            kept * self.targets + rate * pull.T @ inputs + (new @ self.matrix[..., None])[..., 0]
        )
        spread = packed.static_spread + 1e-6
        prior = spread / spread[:, None] / PRIOR_DEVIATION**2
        matrix = np.linalg.solve(information + prior[:, None] * np.eye(n_ceps), targets[..., None])
        return Voice(information, targets, matrix[..., 0].astype(np.float32))
