"""Our whole command against each peer at its own speciality, on one processor."""

from collections.abc import Callable
from dataclasses import dataclass, field
from statistics import median

from .. import cases, markdown, public_data, workloads
from ..agreement import WITHIN_DEFAULT_GAP
from ..bench import Bench, Workload
from ..gmlc import Gmlc
from ..marginal import Side
from ..markdown import duration, spread
from ..peers import (
    with_assetra,
    with_lightsim2grid,
    with_pandapower,
    with_power_grid_model,
    with_pypsa,
    with_pypsa_gmlc,
)
from ..peers.peer import Peer, fastest, try_settings
from ..peers.steps import Steps
from ..timing import interleave, ratios

GMLC_METHOD = (
    "On RTS-GMLC, ours is the difference between a run of 1 + n samples and a run of 1, over n, which leaves out "
    "loading. PyPSA solves every window of one year, and the same days as we do."
)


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
        ours = self.bench.sample_rows()
        seconds = self.bench.run(plain, samples).seconds
        error = WITHIN_DEFAULT_GAP.check(workload.name, ours, self.bench.sample_rows())
        name = "`--solver reference`"
        self.checks.append([workload.name, name, f"{samples} samples", error, duration(seconds / samples), "used"])
        return Rival(name, lambda: self.bench.run(plain, samples).seconds / samples, target)

    def race(self, workload: Workload, *rivals: Rival) -> None:
        count = self.bench.samples_lasting(workload, self.bench.seconds)

        def seconds_per_unit() -> float:
            return self.bench.run(workload, count).seconds / (count * workload.units_per_sample)

        self._take_turns(workload, seconds_per_unit, *rivals)

    def race_without_loading(self, side: Side, rival: Rival) -> None:
        """For work that takes longer to load than to solve a sample of."""
        self._take_turns(side.workload, lambda: side.cost().seconds, rival)

    def _take_turns(self, workload: Workload, seconds_per_unit: Callable[[], float], *rivals: Rival) -> None:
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

    if bench.rts_gmlc is not None:
        _race_on_gmlc(contest, Gmlc(bench.rts_gmlc))

    feeder = workloads.feeder(bench)
    steps = Steps.of(bench, feeder, cases.baran_wu_33(), samples=20 if bench.quick else 200)
    batch = contest.peer(feeder, with_power_grid_model.prepare(steps), target=10)
    contest.race(feeder, batch, contest.peer(feeder, with_pandapower.prepare(steps)))

    meshed = workloads.meshed(bench)
    steps = Steps.of(bench, meshed, cases.ieee118(), samples=5 if bench.quick else 40)
    contest.race(meshed, contest.peer(meshed, with_lightsim2grid.prepare(steps), target=2))

    year, listed = workloads.RTS79, workloads.listed_rts79(bench)
    our_lole, listed_lole = (with_assetra.check_ours(bench, workload) for workload in (year, listed))
    assetra = contest.peer(year, with_assetra.prepare(bench, year), target=50)
    contest.race(year, assetra)
    contest.race(listed, assetra)

    return markdown.section(
        "Against peers",
        "Both sides run on one processor. Ours is the whole command, from start-up to the report; "
        "a peer's is its solves alone, on a model already built.",
        markdown.table(["Work", "Against", "Ours", "Theirs", "Times as fast", "Target"], contest.races),
        markdown.left_out("RTS-GMLC", public_data.RTS_GMLC_HELP) if bench.rts_gmlc is None else GMLC_METHOD,
        "This release of power-grid-model has no PV buses, so it cannot solve the 118-bus case.",
        "### Each setting tried, and how far its answer is from ours",
        markdown.table(["Work", "Peer", "Setting", "Largest difference", "Time", "Note"], contest.checks),
        f"On the RTS-79, {our_lole}. With its units listed, {listed_lole}.",
    )


def _race_on_gmlc(contest: Contest, gmlc: Gmlc) -> None:
    bench = contest.bench
    scenario = gmlc.year(workloads.gmlc_year_hours(bench))
    year = workloads.written(bench, "RTS-GMLC year", scenario)
    rival = contest.peer(year, with_pypsa_gmlc.prepare_year(bench, year, scenario))
    contest.race_without_loading(Side.lasting(bench, year), rival)

    # The cost of commitment varies widely from one sample to the next, so both sides get the same ones.
    scenario, samples = gmlc.day(gap=0.01), 1 if bench.quick else 8
    day = workloads.written(bench, "RTS-GMLC day within 1%", scenario)
    rival = contest.peer(day, with_pypsa_gmlc.prepare_day(bench, day, scenario, samples))
    contest.race_without_loading(Side(bench, day, samples), rival)
