# distutils: sources = decoder/hushmm/kernels/gauss.c
"""One stream's view of the mixtures: compensated for the current noise, and only where needed."""

from libc.math cimport INFINITY, expf, fabsf, sqrtf
from libc.string cimport memcpy

from hushmm.kernels.buffers cimport floats, ints, scratch
from hushmm.kernels.gauss cimport QUAD, hush_gauss_kernels, hush_record_rows

from hushmm.kernels import kernel_target

cdef float NEGLIGIBLE = 5  # a share below e^−5 of the likeliest is left out


cdef class Scorer:
    def __init__(self, packed, power=None, moves_variances=False, tolerance=0, tolerance_slope=0):
        """With no `power` (γ) the Gaussians stay clean.

        A state keeps its records until the noise has moved `tolerance` nepers, plus
        `tolerance_slope` for each unit of cost by which its best path trails.
        """
        cdef size_t lanes = packed.n_quads * QUAD + 16, n_states = packed.n_states + 16
        self.packed, self.memory, self.reach = packed, [], INFINITY
        self.kernels = hush_gauss_kernels(kernel_target())
        self.n_dims, self.n_rows = packed.n_dims, hush_record_rows(packed.n_dims)
        self.first_quads = ints(packed.first_quads)
        self.clean_records = self.records = floats(packed.records)
        self.quads = <int*>scratch(self.memory, lanes)
        self.owners = <int*>scratch(self.memory, lanes)
        self.starts = <int*>scratch(self.memory, 4 * n_states)
        self.frame = <float*>scratch(self.memory, 4 * QUAD * self.n_rows)
        self.gaussian_costs = <float*>scratch(self.memory, 4 * lanes)
        self.shares = <float*>scratch(self.memory, 4 * lanes)
        self.totals = <float*>scratch(self.memory, 4 * n_states)
        self.chosen = <int*>scratch(self.memory, 4 * n_states)
        self.path_costs = <float*>scratch(self.memory, 4 * n_states)
        if power is None:
            return
        self.sources = floats(packed.sources(power))
        self.basis = Basis(packed.basis.n_ceps, packed.basis.n_bands, floats(packed.basis.cosines))
        self.distortion.power, self.distortion.moves_variances = power, moves_variances
        self.tolerance, self.tolerance_slope = tolerance, tolerance_slope
        self.records = <float*>scratch(self.memory, packed.records.nbytes)
        self.stale = <int*>scratch(self.memory, lanes)
        self.stamps = <long long*>scratch(self.memory, 8 * n_states)
        self.version = N_VERSIONS  # so that a stamp of 0 is out of date

    cdef void distort(self, const float* noise, const float* channel) noexcept nogil:
        cdef int n_bands = self.basis.n_bands, j, k, slot, now
        cdef float total, gap
        self.version += 1
        now = self.version & (N_VERSIONS - 1)
        for j in range(n_bands):
            self.past[j][now] = noise[j]
            self.past[n_bands + j][now] = channel[j] if channel else 0
            gap = self.distortion.power * (noise[j] - self.past[n_bands + j][now])
            self.distortion.ratio[j] = expf(min(max(gap, -40), 40))
        if channel:
            for k in range(self.basis.n_ceps):
                total = 0
                for j in range(n_bands):
                    total += channel[j] * self.basis.cosines[k * n_bands + j]
                self.distortion.channel[k] = total * sqrtf((2.0 if k else 1.0) / n_bands)
        self.wears[now] = 0
        self.kernels.distances(
            self.past[0], 2 * n_bands if channel else n_bands, now, self.drifts
        )
        for slot in range(N_VERSIONS):
            self.drifts[slot] = self.drifts[slot] / n_bands + self.wears[slot] * self.wears[slot]

    cdef void wear_by(self, float nepers) noexcept nogil:
        cdef int slot
        for slot in range(N_VERSIONS):
            self.wears[slot] += nepers

    cdef void impose(self, const Distortion* distortion) noexcept nogil:
        self.distortion = distortion[0]
        self.version += N_VERSIONS

    cdef void score(self, const float* frame, Active* active) noexcept nogil:
        cdef int i, quad, first, size, n_quads = 0
        cdef int* quads = self.quads
        cdef int* owners = self.owners
        for i in range(self.n_dims):
            for quad in range(QUAD):
                self.frame[i * QUAD + quad] = frame[i]
        for i in range(active.n):
            first = self.first_quads[active.states[i]]
            size = self.first_quads[active.states[i] + 1] - first
            self.starts[i] = n_quads
            # Most states have one quad or two. To write two regardless spares a branch.
            quads[n_quads], quads[n_quads + 1] = first, first + 1
            owners[n_quads] = owners[n_quads + 1] = i
            for quad in range(2, size):
                quads[n_quads + quad], owners[n_quads + quad] = first + quad, i
            n_quads += size * (not active.priors[i] > self.reach)
        self.starts[active.n] = n_quads
        if self.sources:
            self.refresh(active)
        self.kernels.score(self.records, self.n_rows, quads, n_quads, self.frame, self.gaussian_costs)
        self.kernels.mix(
            self.gaussian_costs, owners, n_quads, active.n, self.shares, self.totals, active.costs
        )
        self.n_scored += n_quads * QUAD

    cdef void refresh(self, const Active* active) noexcept nogil:
        cdef int i, quad, state, first, last, n_stale = 0
        cdef float tolerance
        cdef size_t size = self.n_rows * QUAD
        cdef long long stamp, last_version = N_VERSIONS - 1
        cdef int* chosen = self.chosen
        cdef int n_chosen = 0
        for i in range(active.n):  # with no branch, which would be mispredicted half the time
            chosen[n_chosen] = state = active.states[i]
            stamp = self.stamps[state]
            tolerance = self.tolerance + self.tolerance_slope * <float>0.5 * (
                active.priors[i] + fabsf(active.priors[i])
            )
            n_chosen += 1 - ((active.priors[i] > self.reach) | (
                (self.version - stamp <= last_version)
                & (self.drifts[stamp & last_version] <= tolerance * tolerance)
            ))
        for i in range(n_chosen):
            state = chosen[i]
            stamp = self.stamps[state]
            first, last = self.first_quads[state], self.first_quads[state + 1]
            if stamp == 0 and not self.distortion.moves_variances:
                memcpy(
                    self.records + first * size,
                    self.clean_records + first * size,
                    4 * (last - first) * size,
                )
            self.stamps[state] = self.version
            for quad in range(first, last):
                self.stale[n_stale] = quad
                n_stale += 1
        if n_stale:
            self.kernels.compensate(
                &self.basis, &self.distortion, self.sources, self.stale, n_stale, self.records
            )
        self.n_compensated += n_stale * QUAD

    cdef int likeliest(
        self, const Active* active, float scale, int most, Share* out
    ) noexcept nogil:
        cdef int i, at, place, n = 0
        cdef float best = INFINITY, weight, state_weight, total = 0
        cdef float least = expf(-NEGLIGIBLE) / QUAD
        cdef int* chosen = self.chosen
        cdef float* costs = self.path_costs
        cdef int k, n_chosen = 0
        for i in range(1, active.n):
            costs[i] = active.priors[i] + active.costs[i] + self.pause_cost * (
                active.states[i] < self.n_silence_states
            )
            best = min(best, costs[i])
        for i in range(1, active.n):
            chosen[n_chosen] = i
            n_chosen += scale * (costs[i] - best) < NEGLIGIBLE
        for k in range(n_chosen):
            i = chosen[k]
            state_weight = expf(scale * (best - costs[i])) / self.totals[i]
            for at in range(self.starts[i] * QUAD, self.starts[i + 1] * QUAD):
                weight = state_weight * self.shares[at]
                if not weight > (out[n - 1].weight if n == most else least):
                    continue
                n = min(n + 1, most)
                place = n - 1
                while place and out[place - 1].weight < weight:
                    out[place] = out[place - 1]
                    place -= 1
                out[place] = Share(self.quads[at >> 2] * QUAD + (at & 3), i, weight)
        for i in range(n):
            total += out[i].weight
        for i in range(n):
            out[i].weight /= total
        return n

    cdef void differentiate(
        self, const float* frame, const Share* shares, int n_shares, Slopes* slopes
    ) noexcept nogil:
        self.kernels.differentiate(
            &self.basis, &self.distortion, self.sources, self.records, frame, shares, n_shares,
            slopes,
        )

    cdef void explain(
        self, const float* frame, const Share* shares, int n_shares, Evidence* evidence
    ) noexcept nogil:
        self.kernels.explain(
            &self.basis, &self.distortion, self.sources, self.records, frame, shares, n_shares,
            evidence,
        )


def interleave(block, quads, size_t first):
    """block, (n_quads · QUAD, n), goes to rows `first` on of quads, (n_quads, n_rows, QUAD)."""
    cdef size_t n_quads = len(quads), n_rows = quads.shape[1], n = block.shape[1], quad, row
    if len(block) != n_quads * QUAD or quads.shape[2] != QUAD or first + n > n_rows:
        raise ValueError("the block does not fit the quads")
    cdef const float* four = floats(block)
    cdef float* to = floats(quads) + first * QUAD
    with nogil:
        for quad in range(n_quads):
            for row in range(n):
                to[4 * row], to[4 * row + 1], to[4 * row + 2], to[4 * row + 3] = (
                    four[row], four[n + row], four[2 * n + row], four[3 * n + row]
                )
            four += n * QUAD
            to += n_rows * QUAD
