# distutils: sources = decoder/hushmm/kernels/belief.c
"""Kalman filters on a few noise sources and on the channel, fed by the search's posteriors.

Every state is scored against whichever source suits it, so a burst need not be taken for a word,
nor a word for a burst. docs/methods/noise-tracking.md has the equations. Levels are in nepers.
"""

from libc.math cimport INFINITY, expf, logf, sqrtf
from libc.string cimport memcpy, memset

from hushmm.acoustic._scorer cimport Scorer
from hushmm.kernels.buffers cimport data_of, floats, scratch
from hushmm.kernels.gauss cimport MOST_SHARES, QUAD, Distortion, Share

import numpy as np

from hushmm.kernels import kernel_target

# Saving work. Costs are those by which a state's best path trails the leader.
cdef float TOLERANCE = 0.05, TOLERANCE_SLOPE = 0.006  # for recompensation; see Scorer
cdef float LEADING = 25
cdef float HOPELESS = 8  # a source that fits the leading states this much worse sits the frame out
cdef float NEAR = 40  # one that fits a little worse is tried on states up to this far behind those
cdef float WEAR = 0.05  # nepers of drift that matter as much as a relative change of the variances

# The sources. The first is the steady noise, and the others wait for louder events.
cdef float STICKINESS = 0.7  # of the last frame's shares in the next one's prior
cdef float LEAST_SHARE = 0.02  # of a frame, for a source to learn from it
cdef float USUAL_RATE = 0.005, LEAST_USUAL_SHARE = 0.01
cdef float EVENT_SHARE = 0.05, EVENT_LIFT = 1.7, EVENT_VARIANCE = 4, EVENT_DRIFT = 0.2
cdef float NARROWEST = 0.2, WIDEST = 50  # times the usual variance
cdef float MOST_DOUBT = 5  # a mean's variance stops growing at this many times its frames'
cdef float QUIETEST = -16, LOUDEST = 40
cdef float HEDGE_DEPTH = 5, HEDGE_SHARE = 0.3, FLOOR_MARGIN = 1
cdef float STEADY_RANGE = 1.2  # of the level; speech never keeps within it for a second
cdef int HEDGE_FRAMES = 40, STRETCH_FRAMES = 35

# The channel: variances in nepers², at the start and of each frame's step.
cdef float GAIN_DOUBT = 4, GAIN_DRIFT = 4e-6, COLOUR_DOUBT = 0.02, COLOUR_DRIFT = 4e-8
cdef float MOST_GAIN = 9
# Added after each utterance of a stream, since another person may speak next.
cdef float NEXT_GAIN_DOUBT = 0.04, NEXT_COLOUR_DOUBT = 0.002


cdef class AutoTracker(Tracker):
    def __init__(self, packed, method, n_silence_states, first, gain, variances, scene=None,
                 script=None, learn_voice=None):
        """first: (n_ceps,) the noise to start from, unless there is an earlier `scene`.

        variances: (3 n_ceps,) those of steady noise. learn_voice: from the sums to a Voice.
        """
        cdef size_t size = 4 * (packed.n_states + 17)
        cdef int k
        self.n_sources, self.n_ceps = method.sources, packed.basis.n_ceps
        self.scorers = [
            Scorer(packed, method.power, method.moves_variances, TOLERANCE, TOLERANCE_SLOPE)
            for _ in range(self.n_sources)
        ]
        super().__init__(self.scorers[0])
        self.held, self.kernels = [variances, script], hush_belief_kernels(kernel_target())
        self.n_bands, self.level_unit = packed.basis.n_bands, sqrtf(packed.basis.n_bands)
        self.dct, self.usual_variances = floats(packed.basis.dct), floats(variances)
        self.n_silence_lanes = packed.first_quads[n_silence_states] * QUAD
        self.level_drift, self.shape_drift = method.level_drift * self.n_bands, method.shape_drift
        self.variance_rate, self.channel_rate = method.variance_rate, method.channel_rate
        self.posterior_scale = method.posterior_scale
        self.n_notes = 3 * self.n_sources * self.n_ceps
        self.notes = <float*>scratch(self.held, 4 * self.n_notes)
        self.leaders = new_active(self.held, size)
        for k in range(self.n_sources):
            self.scorer_of[k] = <void*>self.scorers[k]
            self.costs[k] = <float*>scratch(self.held, size)
        if script is not None:
            self.script, self.n_scripted = floats(script), len(script)
        if learn_voice is not None:
            self.voice_sums = np.zeros((len(packed.means), 1 + 2 * packed.n_dims), np.float32)
            self.learn_voice, self.voice_rows = learn_voice, floats(self.voice_sums)

        if scene is not None and len(scene) == sizeof(Scene):
            memcpy(&self.scene, data_of(scene, b"B"), sizeof(Scene))
        else:
            for k in range(MOST_SOURCES):
                self.restart_source(k, floats(first), k * EVENT_LIFT)
            if self.n_sources > 1:
                self.scene.hedge = HEDGE_FRAMES
                self.restart_source(1, floats(first), -HEDGE_DEPTH)
                self.scene.sources[1].share = self.scene.sources[1].usual_share = HEDGE_SHARE
            self.scene.channel.mean[0] = gain * self.level_unit
            self.doubt_channel(GAIN_DOUBT, COLOUR_DOUBT)
            for k in range(N_STRETCHES):
                self.scene.stretches[k].quietest[0] = -INFINITY
        self.to_bands(self.scene.sources[0].belief.mean, self.noise)
        self.sure_channel = self.scene.channel

    def conclude(self, was_speech):
        """A false word pulls the gain towards the noise's, and so makes the next one likelier."""
        if was_speech:
            self.doubt_channel(NEXT_GAIN_DOUBT, NEXT_COLOUR_DOUBT)
            self.sure_channel = self.scene.channel
        else:
            self.scene.channel = self.sure_channel
        self.settle_channel()

    def doubt_channel(self, float gain, float colour):
        cdef int k
        self.scene.channel.covariance[0][0] += gain * self.n_bands
        for k in range(1, self.n_ceps):
            self.scene.channel.covariance[k][k] += colour * self.n_bands / (1 + 0.3 * k)

    def memory(self):
        saved = np.empty(sizeof(Scene), np.uint8)
        memcpy(data_of(saved, b"B"), &self.scene, sizeof(Scene))
        return saved, self.learn_voice and self.learn_voice(self.voice_sums)

    cdef void score(self, const float* frame, Active* active) noexcept nogil:
        self.publish()
        self.choose_sources(frame, active)
        self.score_sources(frame, active)

    cdef void observe(self, const float* frame, const Active* active) noexcept nogil:
        cdef int k
        self.share_out(active)
        for k in range(self.n_sources):
            if self.scene.sources[k].share > LEAST_SHARE:
                self.learn(k, frame, active)
        self.drift()
        self.watch_floor(frame)
        if self.scene.hedge:
            self.settle_hedge()
        self.n_frames += 1

    cdef void publish(self) noexcept nogil:
        cdef float channel[MAX_BANDS]
        cdef float noise[MAX_BANDS]
        cdef int k, n = self.n_ceps
        cdef float best = -1
        cdef Source* source
        cdef Distortion* distortion
        self.to_bands(self.scene.channel.mean, channel)
        for k in range(self.n_sources):
            source = &self.scene.sources[k]
            if self.n_frames < self.n_scripted:
                memcpy(
                    source.belief.mean,
                    self.script + (<size_t>self.n_frames * self.n_sources + k) * n,
                    4 * n,
                )
            self.priors[k] = -logf(
                STICKINESS * source.share + (1 - STICKINESS) * source.usual_share
            )
            self.to_bands(source.belief.mean, noise)
            distortion = &(<Scorer>self.scorer_of[k]).distortion
            memcpy(distortion.noise_variances, source.variances, 4 * 3 * n)
            (<Scorer>self.scorer_of[k]).distort(noise, channel)
            if source.share > best and not (k and self.scene.hedge):  # the hedge is only a guess
                best = source.share
                memcpy(self.noise, noise, 4 * self.n_bands)

    cdef void choose_sources(self, const float* frame, const Active* active) noexcept nogil:
        """Try each source on the leading states, and drop those that explain the frame badly."""
        cdef Active* leaders = &self.leaders
        cdef float fits[MOST_SOURCES]
        cdef float best = INFINITY, promise
        cdef int i, k
        self.in_play[0] = True
        if self.n_sources == 1:
            return
        leaders.n = 0
        for i in range(active.n):
            if active.priors[i] < LEADING:
                leaders.states[leaders.n] = active.states[i]
                leaders.priors[leaders.n] = active.priors[i]
                leaders.n += 1
        for k in range(self.n_sources):
            (<Scorer>self.scorer_of[k]).reach = INFINITY
            (<Scorer>self.scorer_of[k]).score(frame, leaders)
            fits[k] = INFINITY
            for i in range(leaders.n):
                fits[k] = min(fits[k], self.priors[k] + leaders.costs[i])
            best = min(best, fits[k])
        for k in range(self.n_sources):
            self.in_play[k] = not fits[k] > best + HOPELESS
            if fits[k] > best:
                promise = 1 - (fits[k] - best) / HOPELESS
                (<Scorer>self.scorer_of[k]).reach = LEADING + NEAR * promise

    cdef void score_sources(self, const float* frame, Active* active) noexcept nogil:
        cdef Active own = active[0]
        cdef int i, k
        for i in range(active.n):
            active.costs[i] = INFINITY
        for k in range(self.n_sources):
            if self.in_play[k]:
                own.costs = self.costs[k]
                (<Scorer>self.scorer_of[k]).score(frame, &own)
                for i in range(active.n):
                    own.costs[i] += self.priors[k]
                    active.costs[i] = min(active.costs[i], own.costs[i])

    cdef void share_out(self, const Active* active) noexcept nogil:
        cdef float masses[MOST_SOURCES]
        cdef float best = INFINITY, total = 0, gap
        cdef int i, k
        cdef Source* source
        for i in range(1, active.n):
            best = min(best, active.priors[i] + active.costs[i])
        for k in range(self.n_sources):
            masses[k] = 0
            for i in range(1, active.n if self.in_play[k] else 0):
                gap = self.posterior_scale * (active.priors[i] + active.costs[i] - best)
                if gap < 5:
                    masses[k] += expf(max(active.costs[i] - self.costs[k][i] - gap, -30))
            total += masses[k]
        for k in range(self.n_sources):
            source = &self.scene.sources[k]
            source.share = masses[k] / total if total > 0 else 0
            source.usual_share += USUAL_RATE * (
                max(source.share, LEAST_USUAL_SHARE) - source.usual_share
            )

    cdef void learn(self, int index, const float* frame, const Active* active) noexcept nogil:
        cdef Source* source = &self.scene.sources[index]
        cdef Evidence* evidence = &self.evidence
        cdef Share shares[MOST_SHARES]
        cdef Active own = active[0]
        cdef float spoken = 0, variance, surprise
        cdef int i, n_shares
        own.costs = self.costs[index]
        n_shares = (<Scorer>self.scorer_of[index]).likeliest(
            &own, self.posterior_scale, MOST_SHARES, shares
        )
        if not n_shares:
            return
        (<Scorer>self.scorer_of[index]).explain(frame, shares, n_shares, evidence)
        self.kernels.absorb(
            &source.belief, self.n_ceps, evidence.noise_information[0], evidence.noise_pull,
            source.share,
        )
        for i in range(3 * self.n_ceps):  # a step of EM, clipped against outliers
            surprise = min(max(source.variances[i] * evidence.noise_spread[i], -2), 5)
            variance = source.variances[i] * (1 + self.variance_rate * source.share * surprise)
            source.variances[i] = min(
                max(variance, NARROWEST * self.usual_variances[i]), WIDEST * self.usual_variances[i]
            )
        (<Scorer>self.scorer_of[index]).wear_by(WEAR * self.variance_rate * source.share)
        # A pause's level is the room's, which says nothing of the speaker's.
        for i in range(n_shares):
            if shares[i].lane >= self.n_silence_lanes:
                spoken += shares[i].weight
                self.note_voice(i, shares[i].lane, source.share * shares[i].weight)
        if spoken > 0.5 and self.channel_rate > 0:
            self.kernels.absorb(
                &self.scene.channel, self.n_ceps, evidence.channel_information[0],
                evidence.channel_pull, self.channel_rate * source.share * spoken,
            )

    cdef void note_voice(self, int place, int lane, float weight) noexcept nogil:
        cdef int d, n_dims = 3 * self.n_ceps
        cdef float* row
        if self.voice_rows == NULL or weight < LEAST_SHARE:
            return
        row = self.voice_rows + <size_t>lane * (1 + 2 * n_dims)
        row[0] += weight
        for d in range(n_dims):
            row[1 + d] += weight * self.evidence.speech_pull[d][place]
            row[1 + n_dims + d] += weight * self.evidence.speech_information[d][place]

    cdef void drift(self) noexcept nogil:
        """The time update. The notes get each mean, its variance, and that of its next step."""
        cdef int i, k, n = self.n_ceps
        cdef float step
        cdef Source* source
        cdef Belief* channel = &self.scene.channel
        cdef float* notes = self.notes
        for k in range(self.n_sources):
            source = &self.scene.sources[k]
            hold(source.belief.mean, n, QUIETEST * self.level_unit, LOUDEST * self.level_unit)
            for i in range(n):
                step = self.shape_drift * source.variances[i] if i else self.level_drift
                if k:
                    step *= EVENT_DRIFT
                if source.belief.covariance[i][i] > MOST_DOUBT * source.variances[i]:
                    step = 0
                notes[i], notes[n + i] = source.belief.mean[i], source.belief.covariance[i][i]
                notes[2 * n + i] = step
                source.belief.covariance[i][i] += step
            notes += 3 * n
        hold(channel.mean, n, -MOST_GAIN * self.level_unit, MOST_GAIN * self.level_unit)
        for i in range(n):
            if channel.covariance[i][i] < self.n_bands:
                channel.covariance[i][i] += self.n_bands * (COLOUR_DRIFT if i else GAIN_DRIFT)

    cdef void settle_hedge(self) noexcept nogil:
        """At first the second source lies far below, in case the audio began with speech.

        Then the likelier of the two goes on as the steady noise, and the other waits for events.
        """
        cdef Source* sources = self.scene.sources
        self.scene.hedge -= 1
        if self.scene.hedge:
            return
        if sources[1].usual_share > HEDGE_SHARE:
            self.restart_source(0, sources[1].belief.mean, 0)
        self.restart_source(1, sources[0].belief.mean, EVENT_LIFT)

    cdef void watch_floor(self, const float* frame) noexcept nogil:
        """If no frame has come near any source for over a second, the noise has stepped up."""
        cdef Scene* scene = &self.scene
        cdef Stretch* stretch = &scene.stretches[scene.clock // STRETCH_FRAMES]
        cdef float* quietest = stretch.quietest
        cdef float loudest = -INFINITY
        cdef int k, idlest = 0
        if scene.clock % STRETCH_FRAMES == 0:
            stretch.loudest, quietest[0] = -INFINITY, INFINITY
            memcpy(stretch.channel, scene.channel.mean, 4 * self.n_ceps)
        stretch.loudest = max(stretch.loudest, frame[0])
        if frame[0] < quietest[0]:
            memcpy(quietest, frame, 4 * self.n_ceps)
        scene.clock = (scene.clock + 1) % (<int>N_STRETCHES * STRETCH_FRAMES)
        if scene.clock % STRETCH_FRAMES:
            return
        for k in range(N_STRETCHES):
            loudest = max(loudest, scene.stretches[k].loudest)
            if scene.stretches[k].quietest[0] < quietest[0]:
                quietest = scene.stretches[k].quietest
        if loudest - quietest[0] < STEADY_RANGE * self.level_unit:
            self.follow_steady(quietest[0], loudest)
        for k in range(self.n_sources):
            if scene.sources[k].belief.mean[0] + FLOOR_MARGIN * self.level_unit > quietest[0]:
                return
            if scene.sources[k].usual_share < scene.sources[idlest].usual_share:
                idlest = k
        self.restart_source(idlest, quietest, 0)

    cdef void follow_steady(self, float quietest, float loudest) noexcept nogil:
        """The stretches were noise alone, so the channel forgets them and a source must match.

        A source takes a large step for a wider variance, and would only creep after it.
        """
        cdef Scene* scene = &self.scene
        cdef Source* leader = scene.sources
        cdef float* before = scene.stretches[scene.clock // STRETCH_FRAMES].channel
        cdef int k
        memcpy(scene.channel.mean, before, 4 * self.n_ceps)
        self.settle_channel()
        for k in range(self.n_sources):
            if scene.sources[k].share > leader.share:
                leader = &scene.sources[k]
        if not quietest <= leader.belief.mean[0] <= loudest:
            leader.belief.mean[0] = (quietest + loudest) / 2
            leader.variances[0] = self.usual_variances[0]

    cdef void settle_channel(self) noexcept nogil:
        """From here on, `follow_steady` goes back no further than this."""
        cdef int k
        for k in range(N_STRETCHES):
            memcpy(self.scene.stretches[k].channel, self.scene.channel.mean, 4 * self.n_ceps)

    cdef void restart_source(self, int index, const float* mean, float lift) noexcept nogil:
        """The first source starts as steady noise, and the others as louder, wilder events."""
        cdef Source* source = &self.scene.sources[index]
        cdef int i, j
        for i in range(3 * self.n_ceps):
            source.variances[i] = self.usual_variances[i] * (EVENT_VARIANCE if index else 1)
        for i in range(self.n_ceps):
            source.belief.mean[i] = mean[i] + (0 if i else lift * self.level_unit)
            for j in range(self.n_ceps):
                source.belief.covariance[i][j] = self.usual_variances[i] if i == j else 0
        if index < self.n_sources:
            (<Scorer>self.scorer_of[index]).wear_by(INFINITY)
        source.share = source.usual_share = EVENT_SHARE if index else 1 - EVENT_SHARE

    cdef void to_bands(self, const float* cepstra, float* bands) noexcept nogil:
        cdef int j, k
        cdef int n_bands = self.n_bands
        cdef float totals[MAX_BANDS]
        cdef const float* row = self.dct
        memset(totals, 0, 4 * n_bands)
        for k in range(self.n_ceps):  # outermost, so that no sum waits for its last term
            for j in range(n_bands):
                totals[j] += cepstra[k] * row[j]
            row += n_bands
        memcpy(bands, totals, 4 * n_bands)


cdef Active new_active(list owner, size_t n_bytes):
    cdef Active active
    active.n, active.nodes = 0, NULL
    active.states = <int*>scratch(owner, n_bytes)
    active.priors = <float*>scratch(owner, n_bytes)
    active.costs = <float*>scratch(owner, n_bytes)
    return active


cdef inline void hold(float* cepstra, int n, float lowest, float highest) noexcept nogil:
    """Keep the level within a range, and the shape within half its width. NaN is mended too."""
    cdef int k
    cdef float low, high
    for k in range(n):
        low = (lowest - highest) / 4 if k else lowest
        high = -low if k else highest
        cepstra[k] = min(cepstra[k], high) if cepstra[k] > low else low
