"""Two sides that take turns, and the row of a table that their costs make."""

import sys
from dataclasses import dataclass
from statistics import median

from . import markdown
from .agreement import Tolerance
from .marginal import Cost, Side
from .markdown import duration, spread
from .timing import ratios

HEADER = ("Work", "Against", "n", "Ours", "Theirs", "Ratio", "Target", "Agrees to", "Ratio of sampling")


@dataclass(frozen=True)
class AtLeast:
    """Ours must be this many times as fast."""

    times: int

    def ratios(self, ours: list[float], theirs: list[float]) -> list[float]:
        return ratios(theirs, ours)

    def verdict(self, ratio: float) -> str:
        return markdown.verdict(f"at least {self.times} times as fast", ratio >= self.times)


@dataclass(frozen=True)
class AtMost:
    """Ours may take this many times as long."""

    times: int

    def ratios(self, ours: list[float], theirs: list[float]) -> list[float]:
        return ratios(ours, theirs)

    def verdict(self, ratio: float) -> str:
        return markdown.verdict(f"at most {self.times} times as long", ratio <= self.times)


def timing_row(work: str, against: str, seconds: list[list[float]], target: AtLeast | AtMost) -> list[str]:
    """`seconds` has our timings, and then theirs."""
    ours, theirs = seconds
    found = target.ratios(ours, theirs)
    verdict = target.verdict(median(found)) if min(ours + theirs) > 0 else markdown.TOO_NOISY
    return [work, against, duration(median(ours)), duration(median(theirs)), spread(found), verdict]


@dataclass(frozen=True)
class Duel:
    """Our answer must be theirs. Where they solve another system, it must be that of a named, untimed `judge`."""

    ours: Side
    theirs: Side
    against: str
    target: AtLeast | AtMost
    tolerance: Tolerance
    judge: tuple[str, Side] | None = None

    def row(self) -> list[str]:
        rounds = [(self.ours.cost(), self.theirs.cost())]
        agreement = self._check(*rounds[0])
        rounds += [(self.ours.cost(), self.theirs.cost()) for _ in range(1, self.ours.bench.repeats)]

        ours, theirs = ([cost.seconds for cost in costs] for costs in zip(*rounds, strict=True))
        sampling = ([cost.sampling_seconds for cost in costs] for costs in zip(*rounds, strict=True))
        found = self.target.ratios(ours, theirs)
        verdict = self.target.verdict(median(found)) if min(ours + theirs) > 0 else markdown.TOO_NOISY
        name = self.ours.workload.name
        print(f"{name}: {spread(found)}; {verdict}", file=sys.stderr)
        return [
            name,
            self.against,
            f"{self.ours.samples:,} and {self.theirs.samples:,}",
            duration(median(ours)),
            duration(median(theirs)),
            spread(found),
            verdict,
            agreement,
            spread(self.target.ratios(*sampling)),
        ]

    def _check(self, ours: Cost, theirs: Cost) -> str:
        name = self.ours.workload.name
        if self.judge is None:
            return self.tolerance.check(name, ours.rows, theirs.rows)
        judge_name, judge = self.judge
        judge.bench.run(judge.workload, judge.samples)
        return f"{self.tolerance.check(name, ours.rows, judge.bench.sample_rows())}, with {judge_name}"
