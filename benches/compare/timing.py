"""Pin, time and repeat."""

import os
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TypeVar

T = TypeVar("T")

CPUS = sorted(os.sched_getaffinity(0))


@contextmanager
def pinned(cpus: int) -> Iterator[None]:
    """Hold this thread, and the threads and processes that it starts, to the first `cpus` processors."""
    before = os.sched_getaffinity(0)
    os.sched_setaffinity(0, CPUS[:cpus])
    try:
        yield
    finally:
        os.sched_setaffinity(0, before)


def seconds_per_call(job: Callable[[], object], lasting: float) -> float:
    """The mean wall time of a job, called on one processor until `lasting` seconds have passed."""
    with pinned(1):
        job()  # Untimed: the other side's turn has left the caches and memory cold.
        calls, started = 0, time.perf_counter()
        while True:
            job()
            calls += 1
            if (taken := time.perf_counter() - started) >= lasting:
                return taken / calls


def interleave(jobs: Sequence[Callable[[], T]], repeats: int) -> list[list[T]]:
    """Each job's results. The jobs take turns, so that a drift in the machine's speed reaches them all."""
    rounds = [[job() for job in jobs] for _ in range(repeats)]
    return [list(results) for results in zip(*rounds, strict=True)]


def ratios(numerators: Sequence[float], denominators: Sequence[float]) -> list[float]:
    """The ratio within each round."""
    return [above / below for above, below in zip(numerators, denominators, strict=True)]


def stolen_seconds() -> float:
    """How long a virtual machine's host has withheld each of the processors in use, on average, since it started."""
    names = {f"cpu{cpu}" for cpu in os.sched_getaffinity(0)}
    with open("/proc/stat", encoding="ascii") as lines:
        ticks = [int(words[8]) for words in map(str.split, lines) if words[0] in names]
    return sum(ticks) / len(ticks) / os.sysconf("SC_CLK_TCK")
