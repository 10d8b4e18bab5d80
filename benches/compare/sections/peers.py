"""Our whole command against each peer at its own speciality, on one processor."""

from collections.abc import Callable
from dataclasses import dataclass, field
from statistics import median

import numpy as np

from .. import cases, markdown, workloads
from ..bench import Bench, BenchError, Workload
from ..markdown import duration, spread
from ..peers import with_assetra, with_lightsim2grid, with_pandapower, with_power_grid_model, with_pypsa
from ..peers.peer import Peer, fastest, try_settings
from ..peers.steps import Steps
from ..timing import interleave, ratios

# Each solver may stop one `mip_gap` short of the optimum.
SAME_PROFIT = 2e-6


@dataclass(frozen=True)
class Rival:
    """The other side of a ratio, already checked."""

    name: str
    seconds_per_unit: Callable[[], float]
    target: int | None


@dataclass
class Contest:
    """Gathers the rows of both tables."""

    bench: Bench
    races: list[list[str]] = field(default_factory=list)
    checks: list[list[str]] = field(default_factory=list)

    def peer(self, workload: Workload, peer: Peer, target: int | None = None) -> Rival:
        """The peer at the fastest of its settings that gives our answer."""
        lasting = self.bench.seconds / 2
        trials = try_settings(peer, lasting / 4)
        best = fastest(trials)
        for trial in trials:
            note = "used" if trial.setting is best else "" if trial.agrees else "too rough"
            error = f"{trial.error:.2g} {peer.error_unit}"
            self.checks.append(
                [workload.name, peer.name, trial.setting.name, error, duration(trial.seconds_per_unit), note]
            )
        return Rival(f"{peer.name} ({best.name})", lambda: best.seconds_per_unit(lasting), target)

    def reference(self, workload: Workload, samples: int, target: int) -> Rival:
        """`--solver reference`, whose profit must be ours on every sample that it is timed on."""
        plain = workload.with_flags("--solver=reference")
        self.bench.run(workload, samples)
        ours = self.bench.sample_rows()["profit"].to_numpy()
        seconds = self.bench.run(plain, samples).seconds
        error = np.abs(self.bench.sample_rows()["profit"].to_numpy() / ours - 1).max()
        if not error <= SAME_PROFIT:
            raise BenchError(f"{workload.name}: auto and reference differ by {error:.3g} of a sample's profit")
        name = "`--solver reference`"
        self.checks.append(
            [workload.name, name, f"{samples} samples", f"{error:.2g} of profit", duration(seconds / samples), "used"]
        )
        return Rival(name, lambda: self.bench.run(plain, samples).seconds / samples, target)

    def race(self, workload: Workload, *rivals: Rival, samples: int | None = None) -> None:
        count = samples or self.bench.samples_lasting(workload, self.bench.seconds)

        def seconds_per_unit() -> float:
            return self.bench.run(workload, count).seconds / (count * workload.units_per_sample)

        jobs = [seconds_per_unit, *(rival.seconds_per_unit for rival in rivals)]
        ours, *others = interleave(jobs, self.bench.repeats)
        for rival, theirs in zip(rivals, others, strict=True):
            gains = ratios(theirs, ours)
            target = "" if rival.target is None else markdown.verdict(str(rival.target), median(gains) >= rival.target)
            costs = duration(median(ours)), duration(median(theirs))
            self.races.append([workload.name, rival.name, *costs, spread(gains), target])


def measure(bench: Bench) -> str:
    contest = Contest(bench)

    day = workloads.NORTH_DAKOTA
    samples = bench.samples_lasting(day.with_flags("--solver=reference"), bench.seconds)
    contest.race(day, contest.reference(day, samples, target=300), contest.peer(day, with_pypsa.prepare(bench, day)))

    # A MILP's time varies widely from one sample to the next, so both sides get the same ones.
    lossy, samples = workloads.LOSSY_NORTH_DAKOTA, 8 if bench.quick else 80
    contest.race(lossy, contest.reference(lossy, samples, target=3), samples=samples)

    feeder = workloads.feeder(bench)
    steps = Steps.of(bench, feeder, cases.baran_wu_33(), samples=20 if bench.quick else 200)
    batch = contest.peer(feeder, with_power_grid_model.prepare(steps), target=10)
    contest.race(feeder, batch, contest.peer(feeder, with_pandapower.prepare(steps)))

    meshed = workloads.meshed(bench)
    steps = Steps.of(bench, meshed, cases.ieee118(), samples=5 if bench.quick else 40)
    contest.race(meshed, contest.peer(meshed, with_lightsim2grid.prepare(steps), target=2))

    year = workloads.RTS79
    our_lole = with_assetra.check_ours(bench, year)
    contest.race(year, contest.peer(year, with_assetra.prepare(bench, year), target=50))

    return markdown.section(
        "Against peers",
        "Both sides run on one processor. Ours is the whole command, from start-up to the report; "
        "a peer's is its solves alone, on a model already built.",
        markdown.table(["Work", "Against", "Ours", "Theirs", "Times as fast", "Target"], contest.races),
        "This release of power-grid-model has no PV buses, so it cannot solve the 118-bus case.",
        "### Each setting tried, and how far its answer is from ours",
        markdown.table(["Work", "Peer", "Setting", "Largest difference", "Time", "Note"], contest.checks),
        f"On the RTS-79, {our_lole}.",
    )
