"""A sample's cost with lossy batteries, real networks and real fleets, each against its own yardstick."""

from collections.abc import Iterator
from dataclasses import replace

from .. import markdown, public_data, workloads
from ..agreement import EXACT, WITHIN_DEFAULT_GAP, Tolerance
from ..bench import Bench, Workload
from ..duel import HEADER, AtLeast, AtMost, Duel
from ..gmlc import Gmlc
from ..marginal import Side

# `distflow` stops once its cost settles, so two searches need not end at the same dispatch.
SAME_DISTFLOW = Tolerance(0.005, "cost")
# A battery of three hours gains very little by seeing past 48.
SAME_AS_ROLLING = Tolerance(1e-4)

RELEASE_HELP = "`make bench` builds it if git's history has commit cbd99ea. Otherwise pass `--release PATH`."


def measure(bench: Bench) -> str:
    rows = [duel.row() for duel in _against_ourselves(bench)]
    if bench.release is not None:
        rows += [duel.row() for duel in _against_release(bench, replace(bench, binary=bench.release))]
    needs = (
        (bench.release, "release 0.1.0", RELEASE_HELP),
        (bench.rts_gmlc, "RTS-GMLC", public_data.RTS_GMLC_HELP),
        (bench.case118, "pglib's 118-bus case", public_data.CASE118_HELP),
    )
    return markdown.section(
        "Real systems",
        "The whole command on one processor. A sample's cost is the difference between a run of 1 + n samples and a "
        "run of 1, over n, so start-up and loading count for neither side. Where binaries bind, both sides run the "
        "same samples. Each run also solves its worst sample again for the report, and that need not be the same one "
        "in both. The last column is free of that: it takes the same difference on the commands' `sampling_seconds`.",
        markdown.table(HEADER, rows),
        *(markdown.left_out(what, remedy) for found, what, remedy in needs if found is None),
    )


def _against_ourselves(bench: Bench) -> Iterator[Duel]:
    yield _lossless_twin(bench, workloads.FEEDER)
    day = workloads.LOSSY_NORTH_DAKOTA
    yield _lossless_twin(bench, replace(day, name=f"{day.name}, no spill cost").with_flags("--set=wind.*.spill_cost=0"))

    ours = Side(bench, day, 8 if bench.quick else 160)
    reference = replace(ours, workload=day.with_flags("--solver=reference"))
    yield Duel(ours, reference, "`--solver reference`", AtLeast(12), WITHIN_DEFAULT_GAP)

    if bench.rts_gmlc is not None:
        for hours in (12,) if bench.quick else (168, 876):
            yield _one_window(bench, Gmlc(bench.rts_gmlc), hours)


def _lossless_twin(bench: Bench, lossy: Workload) -> Duel:
    lossless = lossy.with_flags("--set=storage.*.charge_efficiency=1", "--set=storage.*.discharge_efficiency=1")
    judge = Side(bench, lossy.with_flags("--solver=reference"), 8 if bench.quick else 40)
    sides = Side.lasting(bench, lossy), Side.lasting(bench, lossless)
    return Duel(*sides, "lossless batteries", AtMost(4), EXACT, judge=("`reference`", judge))


def _one_window(bench: Bench, gmlc: Gmlc, hours: int) -> Duel:
    long, short = (
        Side.lasting(bench, workloads.written(bench, f"RTS-GMLC, {n:,} h in one window", gmlc.year_in_one_window(n)))
        for n in (10 * hours, hours)
    )
    judge = Side(bench, workloads.written(bench, "RTS-GMLC, rolling", gmlc.year(10 * hours)), 1)
    return Duel(long, short, f"{hours} h", AtMost(25), SAME_AS_ROLLING, judge=("rolling windows", judge))


def _against_release(bench: Bench, release: Bench) -> Iterator[Duel]:
    def duel(workload: Workload, target: int, tolerance: Tolerance, release_samples: int) -> Duel:
        theirs = Side(release, workload, max(1, release_samples // 10) if bench.quick else release_samples)
        return Duel(Side.lasting(bench, workload), theirs, "the release", AtLeast(target), tolerance)

    def committed(workload: Workload, target: int, gap: float, samples: int) -> Duel:
        # The cost of commitment varies widely from one sample to the next, so both sides get the same ones.
        ours = Side(bench, workload, 1 if bench.quick else samples)
        return Duel(ours, replace(ours, bench=release), "the release", AtLeast(target), Tolerance(gap, "cost"))

    yield duel(workloads.distflow_feeder(bench), 4, SAME_DISTFLOW, release_samples=300)
    if bench.case118 is not None:
        yield duel(workloads.dc_day(bench, bench.case118), 10, EXACT, release_samples=50)
    if bench.rts_gmlc is None:
        return
    gmlc, hours = Gmlc(bench.rts_gmlc), workloads.gmlc_year_hours(bench)
    yield duel(workloads.written(bench, "RTS-GMLC year", gmlc.year(hours)), 40, EXACT, release_samples=2)
    plain = workloads.written(bench, "RTS-GMLC year, no storage", gmlc.year_without_storage(hours))
    yield duel(plain, 10, EXACT, release_samples=12)
    yield committed(workloads.written(bench, "RTS-GMLC day within 1%", gmlc.day(0.01)), 10, 0.01, samples=16)
    yield committed(workloads.written(bench, "RTS-GMLC day within 0.1%", gmlc.day(0.001)), 4, 0.001, samples=8)
    yield committed(workloads.written(bench, "RTS-GMLC day within 1%, `dc`", gmlc.dc_day(0.01)), 4, 0.01, samples=8)
