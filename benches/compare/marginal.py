"""What one more sample adds to the whole command: the difference between a long run and a run of one sample."""

import math
from dataclasses import dataclass

import pandas as pd

from .bench import Bench, Workload


@dataclass(frozen=True)
class Cost:
    """The seconds for a sample, by our stopwatch and by the command's clock of its sampling, and the long run's rows."""

    seconds: float
    sampling_seconds: float
    rows: pd.DataFrame


@dataclass(frozen=True)
class Side:
    """A binary on a workload. The samples that are timed have the indices 1 to `samples`."""

    bench: Bench
    workload: Workload
    samples: int

    @classmethod
    def lasting(cls, bench: Bench, workload: Workload) -> "Side":
        """With enough samples to drown the noise of loading. Only for work whose samples cost about the same."""
        seconds, samples = 1.5 * bench.seconds, 1
        first = bench.run(workload, 1).sampling_seconds
        while (taken := bench.run(workload, 1 + samples).sampling_seconds - first) < seconds / 4:
            samples *= 4
        return cls(bench, workload, math.ceil(samples * seconds / taken))

    def cost(self) -> Cost:
        short, long = (self.bench.run(self.workload, count) for count in (1, 1 + self.samples))
        return Cost(
            (long.seconds - short.seconds) / self.samples,
            (long.sampling_seconds - short.sampling_seconds) / self.samples,
            self.bench.sample_rows(),
        )
