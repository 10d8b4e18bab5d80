"""Time and peak memory at ten times the samples, steps and buses."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from statistics import median

from .. import cases, markdown, workloads
from ..bench import SCENARIOS, Bench, BenchError, Run, Workload
from ..markdown import duration, number, spread
from ..timing import interleave, ratios

MOST_MIB = 300
MOST_GROWTH = 1.25
MESH_SIDE = 35

ROLLING = """\
format = 2
time = { steps = 876, window = 48, keep = 24 }
random.gust = { distribution = "weibull", shape = 2.0, scale = 8.0, autocorrelation = 0.85 }
random.demand = { distribution = "normal", mean = 32, std_dev = 5, autocorrelation = 0.9 }
bus.town = {}
generator.engine = { bus = "town", capacity_mw = 36, cost = 70 }
load.town = { bus = "town", demand_mw = "demand", price = 90 }

[wind.ridge]
bus = "town"
capacity_mw = 60
speed = "gust"
curve = { kind = "linear", cut_in = 3, rated = 12, cut_out = 25 }

[storage.battery]
bus = "town"
energy_mwh = 20
charge_mw = 10
discharge_mw = 10
charge_efficiency = 0.95
discharge_efficiency = 0.95
"""


@dataclass(frozen=True)
class Growth:
    """The runs of some work, and of ten times as much."""

    name: str
    small: list[Run]
    large: list[Run]

    @property
    def peaks_mib(self) -> tuple[float, float]:
        return max(run.peak_mib for run in self.small), max(run.peak_mib for run in self.large)

    def row(self) -> list[str]:
        small, large = [run.seconds for run in self.small], [run.seconds for run in self.large]
        before, after = self.peaks_mib
        times = f"{duration(median(small))} → {duration(median(large))}"
        return [
            self.name,
            times,
            spread(ratios(large, small)),
            f"{number(before)} → {number(after)}",
            number(after / before),
        ]


def measure(bench: Bench) -> str:
    millions = _samples(bench, Workload("rare shortage", SCENARIOS / "rare_shortage.toml"), 500_000)
    growths = [_samples(bench, workloads.NORTH_DAKOTA, 5_000), _steps(bench), _buses(bench), millions]
    before, after = millions.peaks_mib
    return markdown.section(
        "Ten times the work",
        "The whole command on one processor. Memory is the highest resident size in any run.",
        markdown.table(["What grows", "Time", "Ratio", "Peak MiB", "Ratio"], [growth.row() for growth in growths]),
        f"The last row's memory, {markdown.verdict(f'under {MOST_MIB} MiB', after < MOST_MIB)}; "
        f"{markdown.verdict('within a quarter of the smaller run', after <= MOST_GROWTH * before)}.",
        _large_flow(bench),
    )


def _growth(bench: Bench, name: str, small: Callable[[], Run], large: Callable[[], Run]) -> Growth:
    return Growth(name, *interleave([small, large], bench.repeats))


def _samples(bench: Bench, workload: Workload, samples: int) -> Growth:
    few = samples // 20 if bench.quick else samples
    name = f"{few:,} → {10 * few:,} samples: {workload.name}"
    return _growth(bench, name, partial(bench.run, workload, few), partial(bench.run, workload, 10 * few))


def _steps(bench: Bench) -> Growth:
    short = Workload("rolling horizon", bench.write("rolling.toml", ROLLING))
    long = short.with_flags("--set", "time.steps=8760")
    samples = 2 if bench.quick else 4
    name = f"876 → 8,760 steps: a lossy battery on a rolling horizon, {samples} samples"
    return _growth(bench, name, partial(bench.run, short, samples), partial(bench.run, long, samples))


def _buses(bench: Bench) -> Growth:
    small, large = (workloads.grid_day(bench, f"{buses} buses", cases.generated_feeder(buses)) for buses in (100, 1000))
    samples = 200 if bench.quick else 5_000
    name = f"100 → 1,000 buses: a generated feeder, {samples:,} days"
    return _growth(bench, name, partial(bench.run, small, samples), partial(bench.run, large, samples))


def _large_flow(bench: Bench) -> str:
    case = cases.generated_mesh(MESH_SIDE)
    path = bench.write("mesh.m", case.as_matpower())
    runs = [bench.command("flow", path) for _ in range(bench.repeats)]
    if not all(run.report["converged"] for run in runs):
        raise BenchError("the power flow of the generated mesh did not converge")
    return (
        f"One `flow` of a generated mesh of {len(case.bus):,} buses and {len(case.branch):,} branches takes "
        f"{spread([run.seconds for run in runs], duration)} and {number(max(run.peak_mib for run in runs))} MiB."
    )
