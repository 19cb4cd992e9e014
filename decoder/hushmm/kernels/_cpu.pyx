cdef extern from "targets.h":
    enum: C_MAX_LANES "MAX_LANES"
    int hush_best_target()

MAX_LANES = C_MAX_LANES


def best_target():
    return hush_best_target()
