"""Build every .pyx under decoder/; each names its C files in a `distutils: sources` line.

HUSHMM_DEBUG=1 restores Cython's bounds checks and keeps debugging symbols.
"""

import multiprocessing
import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, find_packages, setup

ROOT = Path("decoder")
DEBUG = os.environ.get("HUSHMM_DEBUG") == "1"
N_CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
# Folders at the top of the checkout that ship inside the package.
BUNDLED = {"hushmm.models": "models", "hushmm.lexicon": "lexicon"}


def extension(source: Path) -> Extension:
    return Extension(
        ".".join(source.relative_to(ROOT).with_suffix("").parts),
        [source.as_posix()],
        include_dirs=[(ROOT / "hushmm/kernels").as_posix(), source.parent.as_posix()],
        depends=[
            header.as_posix()
            for folder in sorted({source.parent, ROOT / "hushmm/kernels"})
            for header in sorted(folder.glob("*.h"))
        ],
        extra_compile_args=["-O2", "-fno-math-errno", "-g" if DEBUG else "-g0"],
    )


setup(
    packages=[*find_packages(str(ROOT)), *BUNDLED],
    package_dir={"": str(ROOT), **BUNDLED},
    package_data={
        "": ["py.typed", "*.pyi"],
        "hushmm.serve": ["static/*"],
        **{name: ["*"] for name in BUNDLED},
    },
    include_package_data=False,
    options={"build_ext": {"parallel": N_CORES}},
    ext_modules=cythonize(
        [extension(source) for source in sorted(ROOT.rglob("*.pyx"))],
        build_dir="build/debug" if DEBUG else "build/cython",
        # A worker that is not forked would run this file again.
        nthreads=N_CORES if multiprocessing.get_start_method() == "fork" else 0,
        include_path=[str(ROOT)],
        compiler_directives={
            "language_level": 3,
            "boundscheck": DEBUG,
            "initializedcheck": DEBUG,
            "wraparound": False,
            "cdivision": True,
            "auto_pickle": False,
        },
    ),
)
