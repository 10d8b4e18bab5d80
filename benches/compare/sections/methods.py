"""What Sobol points and importance sampling gain over plain sampling, with the pilot run counted."""

import math
import tomllib
from dataclasses import dataclass
from statistics import fmean, median

import numpy as np
from scipy import stats

from .. import markdown, workloads
from ..bench import SCENARIOS, Bench, Run, Workload
from ..markdown import number

METHODS = ("sobol", "importance")
RARE = Workload("rare shortage", SCENARIOS / "rare_shortage.toml")
USUAL = ("loss_of_load", "profit")
STUDIES = (
    (RARE, 50_000, USUAL),
    # Enough for Sobol points to meet the shortage, and for start-up not to rule the time.
    (RARE, 2**21, USUAL),
    (workloads.NORTH_DAKOTA, 2**13, USUAL),
    (workloads.FEEDER, 2**12, ("loss_of_load", "voltage", "thermal", "profit")),
    (workloads.RTS79, 2**15, USUAL),
)
# A probability known worse than this rests on a handful of events, and so does its standard error.
MOST_RELATIVE_ERROR = 0.4


@dataclass(frozen=True)
class Precision:
    """One method's estimate of one figure, and its cost. The variance is None where too few events were seen."""

    estimate: float
    variance: float | None
    samples: float
    seconds: float

    def gains_over(self, plain: "Precision") -> list[str]:
        if self.variance is None or plain.variance is None:
            return ["too few events"] * 2
        ratio = plain.variance / self.variance if self.variance else math.inf
        return [number(ratio * plain.samples / self.samples), number(ratio * plain.seconds / self.seconds)]


def measure(bench: Bench) -> str:
    rows = []
    for workload, samples, figures in STUDIES:
        rows += _rows(bench, workload, samples // 16 if bench.quick else samples, figures)
    header = ["Work", "Samples", "Figure", "Plain"]
    header += [f"{method}: {column}" for method in METHODS for column in ("estimate", "gain by samples", "by time")]
    return markdown.section(
        "Sampling methods",
        "A gain is plain sampling's variance times its cost, over the method's: above 1 the method wins. "
        "The cost is the samples with the pilot's, or the whole command's time on one processor. "
        f"Variances are the reported standard errors, squared and averaged over the seeds ({bench.repeats}). "
        "For the rare shortage, plain's probability p is by integration, and its variance is p(1 - p)/n.",
        markdown.table(header, rows),
    )


def _rows(bench: Bench, workload: Workload, samples: int, figures: tuple[str, ...]) -> list[list[str]]:
    runs: dict[str, list[Run]] = {method: [] for method in ("plain", *METHODS)}
    for seed in range(1, bench.repeats + 1):
        for method, done in runs.items():
            done.append(bench.run(workload.with_flags(f"--method={method}", f"--seed={seed}"), samples))
    rows = []
    for figure in figures:
        plain = _precision(runs["plain"], figure)
        if workload is RARE and figure == "loss_of_load":
            exact = _rare_probability()
            plain = Precision(exact, exact * (1 - exact) / samples, plain.samples, plain.seconds)
        row = [workload.name, f"{samples:,}", figure.replace("_", " "), number(plain.estimate)]
        for method in METHODS:
            precision = _precision(runs[method], figure)
            row += [number(precision.estimate), *precision.gains_over(plain)]
        rows.append(row)
    return rows


def _precision(runs: list[Run], figure: str) -> Precision:
    found = [run.mean(figure) if figure == "profit" else run.probability(figure) for run in runs]
    estimate = fmean(value for value, _ in found)
    variance = fmean(std_error**2 for _, std_error in found)
    is_resolved = figure == "profit" or math.sqrt(variance) < MOST_RELATIVE_ERROR * estimate
    samples = fmean(run.report["samples_done"] + run.report["pilot_samples"] for run in runs)
    return Precision(estimate, variance if is_resolved else None, samples, median(run.seconds for run in runs))


def _rare_probability() -> float:
    """The chance that normal demand exceeds the generator plus Weibull wind on a linear curve."""
    scenario = tomllib.loads(RARE.scenario.read_text(encoding="utf-8"))
    gust, demand = scenario["random"]["gust"], scenario["random"]["demand"]
    wind, generator = scenario["wind"]["coast"], scenario["generator"]["diesel"]
    curve = wind["curve"]
    points = 1_000_000
    speed = stats.weibull_min.ppf((np.arange(points) + 0.5) / points, gust["shape"], scale=gust["scale"])
    share = np.interp(speed, [curve["cut_in"], curve["rated"], curve["cut_out"]], [0, 1, 1], right=0)
    supply_mw = generator["capacity_mw"] + wind["capacity_mw"] * share
    return float(stats.norm.sf(supply_mw, demand["mean"], demand["std_dev"]).mean())
