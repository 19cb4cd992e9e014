# distutils: sources = decoder/hushmm/kernels/network.c
# distutils: extra_compile_args = -ffp-contract=off
"""One stream's run of the network: the past that its filters need, and the order of its layers.

Multiplies and adds are not fused, since the compiler fuses each size of tile in its own way, and
the result would then depend on the chunks.
"""

from libc.float cimport FLT_MAX
from libc.math cimport expf, logf
from libc.stdint cimport uint8_t
from libc.string cimport memcpy, memmove, memset

from hushmm.kernels.buffers cimport floats, ints, scratch

from hushmm.kernels import kernel_target

cdef extern from "network.h" nogil:
    enum: PANEL, MOST_STEPS
    ctypedef struct Layer:
        int n_inputs, n_outputs
        const int* weights
        const float* totals
        const float* scales
        const float* biases
    ctypedef struct NetworkKernels:
        void (*apply)(
            const Layer*, const float*, int, const float*, float, uint8_t*, float*
        ) noexcept nogil
        void (*filter)(const float*, int, int, const float*, int, float*) noexcept nogil
        void (*softmax)(float*, int, float*) noexcept nogil
    const NetworkKernels* hush_network_kernels(int target)

cdef float DEAREST = 30  # of a state's cost on one frame


cdef struct Block:
    int delay, n_taps
    const float* taps
    Layer up, down
    float* inputs  # (n_taps − 1 + MOST_STEPS, width): the past, then the new steps


cdef Layer layer_of(layer) except *:
    return Layer(
        layer.n_inputs, len(layer.scales), ints(layer.weights), floats(layer.totals),
        floats(layer.scales), floats(layer.biases),
    )


cdef class NetworkRun:
    cdef list memory
    cdef const NetworkKernels* kernels
    cdef int step, window, memory_steps, n_averaged, n_ceps, width, n_blocks, n_outputs, n_states
    cdef Layer first, last
    cdef Block* blocks
    cdef const float* log_priors
    cdef const int* outputs
    cdef const int* pools
    cdef const int* output_phones
    cdef readonly int n_phones
    cdef float* pool_priors
    cdef float* pooled
    cdef float* mean
    cdef float* ones
    cdef float* top
    cdef float* normalised
    cdef float* wide  # the inputs, the hidden units and the logits, in turn
    cdef float* posteriors
    cdef uint8_t* levels

    def __init__(self, network):
        cdef int i
        self.memory, self.kernels = [network], hush_network_kernels(kernel_target())
        self.step, self.window, self.memory_steps = network.step, network.window, network.memory_steps
        self.first, self.last = layer_of(network.first), layer_of(network.last)
        self.n_ceps, self.width = len(network.centre), self.first.n_outputs
        self.n_outputs, self.n_states = len(network.log_priors), len(network.outputs)
        self.log_priors = floats(network.log_priors)
        self.outputs, self.pools = ints(network.outputs), ints(network.pools)
        self.output_phones, self.n_phones = ints(network.output_phones), network.output_phones.max() + 1
        self.n_blocks, widest = len(network.blocks), max(self.first.n_inputs, self.last.n_outputs)
        self.blocks = <Block*>scratch(self.memory, sizeof(Block) * self.n_blocks)
        for i, block in enumerate(network.blocks):
            self.blocks[i] = Block(
                block.delay, len(block.taps), floats(block.taps),
                layer_of(block.up), layer_of(block.down),
                self.room((len(block.taps) + MOST_STEPS) * self.width),
            )
            widest = max(widest, self.blocks[i].up.n_outputs)
        widest = max(widest, self.width) + PANEL
        self.wide, self.posteriors = self.room(MOST_STEPS * widest), self.room(widest)
        self.levels = <uint8_t*>scratch(self.memory, MOST_STEPS * widest)
        self.top, self.normalised = self.room(MOST_STEPS * self.width), self.room(MOST_STEPS * widest)
        self.mean, self.ones = self.room(self.n_ceps), self.room(self.width)
        self.pool_priors, self.pooled = self.room(self.n_states), self.room(self.n_states)
        for i in range(self.width):
            self.ones[i] = 1
        for i in range(self.n_outputs):
            self.pool_priors[self.pools[i]] += expf(self.log_priors[i])

    cdef float* room(self, size_t n_floats) except NULL:
        return <float*>scratch(self.memory, 4 * n_floats)

    def advance(self, frames, costs, phones):
        """Row s of `costs` is for the window that starts at frame s × step. `phones` is added to."""
        cdef int n_steps = len(costs), n, done = 0
        cdef const float* window = floats(frames)
        cdef float* row = floats(costs)
        cdef float* shares = floats(phones)
        if (frames.shape[1], costs.shape[1], *phones.shape) != (
            self.n_ceps, self.n_states, n_steps, self.n_phones
        ) or (
            len(frames) < (n_steps - 1) * self.step + self.window
        ):
            raise ValueError("the frames or the costs have the wrong shape")
        with nogil:
            while done < n_steps:
                n = min(n_steps - done, <int>MOST_STEPS)
                self.read(window + <size_t>done * self.step * self.n_ceps, n)
                self.run_layers(n)
                self.write(row + <size_t>done * self.n_states, shares + <size_t>done * self.n_phones, n)
                done += n

    cdef void read(self, const float* frames, int n_steps) noexcept nogil:
        cdef int s, t, c, n = self.n_ceps
        cdef float total
        cdef float* inputs = self.wide
        for s in range(n_steps):
            self.n_averaged = min(self.n_averaged + 1, self.memory_steps)
            for c in range(n):
                total = 0
                for t in range(self.window):
                    total += frames[t * n + c]
                self.mean[c] += (total / self.window - self.mean[c]) / self.n_averaged
                for t in range(self.window):
                    inputs[t * n + c] = frames[t * n + c] - self.mean[c]
                inputs[self.window * n + c] = self.mean[c]
            frames += self.step * n
            inputs += self.first.n_inputs

    cdef inline float* new_inputs(self, int index) noexcept nogil:
        if index == self.n_blocks:
            return self.top
        return self.blocks[index].inputs + (self.blocks[index].n_taps - 1) * self.width

    cdef void run_layers(self, int n) noexcept nogil:
        cdef int i, width = self.width
        cdef Block* block
        cdef uint8_t* levels = self.levels
        self.kernels.apply(&self.first, self.wide, n, NULL, -FLT_MAX, levels, self.new_inputs(0))
        for i in range(self.n_blocks):
            block = self.blocks + i
            self.kernels.filter(block.taps, block.n_taps, width, block.inputs, n, self.normalised)
            self.kernels.apply(&block.up, self.normalised, n, NULL, 0, levels, self.wide)
            self.kernels.apply(
                &block.down, self.wide, n, self.new_inputs(i) - block.delay * width, -FLT_MAX,
                levels, self.new_inputs(i + 1),
            )
            memmove(block.inputs, block.inputs + n * width, 4 * (block.n_taps - 1) * width)
        self.kernels.filter(self.ones, 1, width, self.top, n, self.normalised)
        self.kernels.apply(&self.last, self.normalised, n, NULL, -FLT_MAX, levels, self.wide)

    cdef void write(self, float* costs, float* phones, int n_steps) noexcept nogil:
        """A state with no output takes its pool's posterior and prior. With no pool, it costs 0."""
        cdef int s, i, output
        cdef float cost
        cdef float* logits = self.wide
        for s in range(n_steps):
            for i in range(self.n_outputs, self.last.n_outputs):
                logits[i] = -1e30
            self.kernels.softmax(logits, self.last.n_outputs, self.posteriors)
            memset(self.pooled, 0, 4 * self.n_states)
            for i in range(self.n_outputs):
                self.pooled[self.pools[i]] += self.posteriors[i]
                phones[self.output_phones[i]] += self.posteriors[i]
            for i in range(self.n_states):
                output = self.outputs[i]
                if output >= 0:
                    cost = self.log_priors[output] - logits[output]
                else:
                    cost = logf(self.pool_priors[i] / self.pooled[i]) if self.pool_priors[i] else 0
                costs[i] = cost if -DEAREST < cost < DEAREST else DEAREST  # NaN is mended too
            logits += self.last.n_outputs
            costs += self.n_states
            phones += self.n_phones
