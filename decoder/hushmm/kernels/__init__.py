"""Which build of the SIMD kernels runs. Every kernel is written once and built for each target."""

import os

from hushmm.errors import UsageError
from hushmm.kernels._cpu import MAX_LANES as MAX_LANES
from hushmm.kernels._cpu import best_target

TARGETS = ("portable", "avx2", "avx512")  # in the order of `enum Target` in targets.h


def available_kernels() -> tuple[str, ...]:
    """The targets that this CPU can run, slowest first."""
    return TARGETS[: best_target() + 1]


def kernel_name() -> str:
    """The target that new objects use: the fastest, unless HUSHMM_KERNEL names another."""
    available = available_kernels()
    name = os.environ.get("HUSHMM_KERNEL", "").strip().lower() or available[-1]
    if name not in available:
        raise UsageError(
            f"HUSHMM_KERNEL={name} cannot run on this CPU. Choose from: {', '.join(available)}"
        )
    return name


def kernel_target() -> int:
    """The index to give to a kernel family's lookup function in C."""
    return TARGETS.index(kernel_name())
