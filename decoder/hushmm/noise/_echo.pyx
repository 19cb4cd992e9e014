"""The default tracker in a room: the late echo of what was heard is added to its one source."""

from libc.math cimport expf, logf
from libc.string cimport memcpy

from hushmm.acoustic._scorer cimport Active, Scorer
from hushmm.kernels.gauss cimport MAX_BANDS, MAX_CEPS
from hushmm.noise._auto cimport AutoTracker, Source

cdef enum:
    LAG = 4  # frames; an earlier echo overlaps its own sound, and is the channel's

cdef float POWER = 0.8  # of the spectrum on which the echo and the source add
cdef float FAINTEST = 0.01  # of the steady noise


cdef class EchoTracker(AutoTracker):
    cdef public float strength, decay
    cdef float recent[LAG][MAX_BANDS]  # band powers, in a ring
    cdef float tail[MAX_BANDS]         # those before, fading
    cdef float own                     # the source's share of the noise that was scored with

    cdef void publish(self) noexcept nogil:
        cdef float channel[MAX_BANDS]
        cdef float noise[MAX_BANDS]
        cdef float* variances = (<Scorer>self.scorer_of[0]).distortion.noise_variances
        cdef float steady, ratio
        cdef int j
        AutoTracker.publish(self)
        self.to_bands(self.scene.channel.mean, channel)
        self.own = 0
        for j in range(self.n_bands):  # the noise's own echo is in its estimate already
            steady = expf(min(max(self.noise[j], -60), 60))
            ratio = min(self.strength * max(self.tail[j] / steady - 1, FAINTEST), 1e20)
            ratio = 1 + expf(POWER * logf(ratio))
            noise[j] = self.noise[j] + logf(ratio) / POWER
            self.own += 1 / (ratio * self.n_bands)
        for j in range(3 * self.n_ceps):
            variances[j] += (1 - self.own) * self.usual_variances[j]
        (<Scorer>self.scorer_of[0]).distort(noise, channel)

    cdef void observe(self, const float* frame, const Active* active) noexcept nogil:
        cdef float bands[MAX_BANDS]
        cdef float* oldest = self.recent[(self.n_frames + 1) % LAG]
        cdef float* newest = self.recent[self.n_frames % LAG]
        cdef int j
        AutoTracker.observe(self, frame, active)
        self.to_bands(frame, bands)
        for j in range(self.n_bands):
            newest[j] = expf(min(bands[j], 60))
            self.tail[j] += (1 - self.decay) * (oldest[j] - self.tail[j])

    cdef void learn(self, int index, const float* frame, const Active* active) noexcept nogil:
        """The source takes only a part of its step where the echo hides it."""
        cdef Source* source = &self.scene.sources[index]
        cdef float mean[MAX_CEPS]
        cdef float variances[3 * MAX_CEPS]
        cdef float undone = 1 - self.own * self.own
        cdef int i
        memcpy(mean, source.belief.mean, 4 * self.n_ceps)
        memcpy(variances, source.variances, 4 * 3 * self.n_ceps)
        AutoTracker.learn(self, index, frame, active)
        for i in range(self.n_ceps):
            source.belief.mean[i] += undone * (mean[i] - source.belief.mean[i])
        for i in range(3 * self.n_ceps):
            source.variances[i] += undone * (variances[i] - source.variances[i])
