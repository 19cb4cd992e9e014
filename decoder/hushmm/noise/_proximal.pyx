"""Yao, Paliwal and Nakamura's sequential Kullback-proximal update, Eq. 11 to 14, band by band.

The paper's Hessian is diagonal, and so overstates the curvature for a change in all bands at once,
which is how noise mostly changes. So the same update also runs on one more parameter, the level.
"""

from hushmm.acoustic._scorer cimport Active
from hushmm.kernels.buffers cimport floats
from hushmm.kernels.gauss cimport MAX_BANDS, Share, Slopes
from hushmm.noise._log_add cimport LogAddTracker

import numpy as np

cdef enum:
    MOST_GAUSSIANS = 24

cdef float LONGEST_STEP = 1  # nepers


cdef class ProximalTracker(LogAddTracker):
    cdef int n_parameters  # the bands, and the level if it was given a curvature
    cdef float beta, rho, posterior_scale, least_curvature
    cdef float curvature[MAX_BANDS + 1]  # Eq. 13, negated

    def __init__(self, packed, noise, curvature, beta, rho, posterior_scale, least_curvature):
        super().__init__(packed, noise)
        self.beta, self.rho = beta, rho
        self.posterior_scale, self.least_curvature = posterior_scale, least_curvature
        for j, value in enumerate(curvature[: self.n_bands + 1]):
            self.curvature[j] = value
        self.n_parameters = min(len(curvature), self.n_bands + 1)

    def memory(self):
        return self.estimate(), np.array([self.curvature[j] for j in range(self.n_parameters)])

    def slopes(self, frame, int lane):
        """The first and second derivative in each band, for one Gaussian that has been scored."""
        cdef Slopes sums
        cdef Share whole = Share(lane, 0, 1)
        if not 0 <= lane < len(self.scorer.packed.means) or len(frame) < self.n_ceps:
            raise IndexError(lane)
        self.scorer.differentiate(floats(frame), &whole, 1, &sums)
        return np.array([(sums.first[j], sums.second[j]) for j in range(self.n_bands)]).T

    cdef void observe(self, const float* frame, const Active* active) noexcept nogil:
        cdef Share shares[MOST_GAUSSIANS]
        cdef Slopes sums
        cdef int j, band, n = self.scorer.likeliest(active, self.posterior_scale, MOST_GAUSSIANS, shares)
        cdef float information, denominator, step
        self.scorer.differentiate(frame, shares, n, &sums)
        for j in range(self.n_parameters):
            self.curvature[j] = self.rho * self.curvature[j] - sums.second[j]
            information = sums.square[j] + sums.second[j] - sums.first[j] * sums.first[j]  # Eq. 14
            # Eq. 14 can turn the sign, and the step would then go downhill.
            denominator = self.beta * self.curvature[j] + (1 - self.beta) * max(-information, 0)
            step = sums.first[j] / max(denominator, self.least_curvature)
            step = min(max(step, -LONGEST_STEP), LONGEST_STEP)
            if j < self.n_bands:
                self.noise[j] += step
            else:
                for band in range(self.n_bands):
                    self.noise[band] += step
        self.publish()
