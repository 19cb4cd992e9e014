cdef extern from "gauss.h" nogil:
    enum:
        QUAD
        MAX_CEPS
        MAX_BANDS
        MOST_SHARES
        N_VERSIONS

    ctypedef struct Basis:
        int n_ceps
        int n_bands
        const float* cosines

    ctypedef struct Distortion:
        float power
        int moves_variances
        float ratio[MAX_BANDS]
        float channel[MAX_CEPS]
        float noise_variances[3 * MAX_CEPS]

    ctypedef struct Share:
        int lane
        int place
        float weight

    ctypedef struct Evidence:
        float speech_pull[3 * MAX_CEPS][MOST_SHARES]
        float speech_spread[3 * MAX_CEPS][MOST_SHARES]
        float speech_information[3 * MAX_CEPS][MOST_SHARES]
        float noise_pull[3 * MAX_CEPS]
        float noise_spread[3 * MAX_CEPS]
        float channel_pull[MAX_CEPS]
        float noise_information[MAX_CEPS][MAX_CEPS]
        float channel_information[MAX_CEPS][MAX_CEPS]

    ctypedef struct Slopes:
        float first[MAX_BANDS + 1]
        float second[MAX_BANDS + 1]
        float square[MAX_BANDS + 1]

    ctypedef struct GaussKernels:
        void (*score)(const float*, int, const int*, int, const float*, float*) noexcept nogil
        void (*mix)(const float*, const int*, int, int, float*, float*, float*) noexcept nogil
        void (*compensate)(
            const Basis*, const Distortion*, const float*, const int*, int, float*
        ) noexcept nogil
        void (*distances)(const float*, int, int, float*) noexcept nogil
        void (*explain)(
            const Basis*, const Distortion*, const float*, const float*, const float*,
            const Share*, int, Evidence*
        ) noexcept nogil
        void (*differentiate)(
            const Basis*, const Distortion*, const float*, const float*, const float*,
            const Share*, int, Slopes*
        ) noexcept nogil

    const GaussKernels* hush_gauss_kernels(int target)
    int hush_record_rows(int n_dims)
