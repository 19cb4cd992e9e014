from libc.stdint cimport uint64_t


cdef extern from "tokens.h" nogil:
    ctypedef struct Tokens:
        int n_nodes
        int n_best
        float* costs
        int* links
        int* arcs
        int* words
        uint64_t* blocks
        void* room

    ctypedef struct Chains:
        const int* states
        const float* stay_costs
        const int* entry_arcs
        const float* entry_costs

    ctypedef struct TokenKernels:
        int block_shift
        int (*find)(const Tokens*, float, const int*, int*) noexcept nogil
        int (*find_due)(Tokens*, const Chains*, float, const int*, int, int*, int*) noexcept nogil
        void (*charge)(Tokens*, const Chains*, const float*, float) noexcept nogil
        void (*step)(Tokens*, const Chains*, float) noexcept nogil

    const TokenKernels* hush_token_kernels(int target)
