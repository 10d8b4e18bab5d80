"""Benchmarks of the whole gridodds command: against peers, on real systems, across threads, at scale and by method."""

import os

# Numerical libraries size their thread pools on import, so this must come before any of them.
for _library in ("OMP", "OPENBLAS", "MKL", "NUMBA", "NUMEXPR"):
    os.environ[f"{_library}_NUM_THREADS"] = "1"
os.environ["POLARS_MAX_THREADS"] = "1"
