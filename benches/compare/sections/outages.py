"""The cost of branches that fail: a composite year against the reference, and campaigns against the same with none."""

import numpy as np

from .. import markdown, public_data, workloads
from ..bench import SCENARIOS, Bench, BenchError, Workload
from ..duel import AtLeast, AtMost, timing_row
from ..marginal import Side
from ..timing import interleave

HEADER = ("Work", "Against", "Takes", "The other takes", "Ratio", "Target")
COMPOSITE = Workload("the `rts79_composite` year", SCENARIOS / "rts79_composite.toml")
FEEDER_YEAR = Workload("the `feeder33_outages` year", SCENARIOS / "feeder33_outages.toml")
FEEDER_ADEQUACY = Workload(
    "the same under `adequacy`", FEEDER_YEAR.scenario, ("--set=operation.policy=adequacy", "--set=limits={}")
)

# A feeder's line fails once in five years for five hours. A transmission line has about the rates of RTS-79's.
FEEDER_RATES = "--set=grid.branch.default={ mttf_h = 43800, mttr_h = 5 }"
LINE_RATES = "--set=grid.branch.default={ mttf_h = 22000, mttr_h = 11 }"


def measure(bench: Bench) -> str:
    meshed = workloads.meshed(bench)
    year = Workload("a 118-bus year", meshed.scenario, (f"--set=time.steps={workloads.gmlc_year_hours(bench)}",))
    days = [
        (Workload("the `feeder33` day", workloads.FEEDER.scenario), FEEDER_RATES),
        (workloads.distflow_feeder(bench), FEEDER_RATES),
        (Workload("a 118-bus day", meshed.scenario), LINE_RATES),
        (year, LINE_RATES),
        *([(workloads.dc_day(bench, bench.case118), LINE_RATES)] if bench.case118 else []),
    ]
    pairs = [(own, own.with_flags("--set=grid.branch={}")) for own in (FEEDER_YEAR, FEEDER_ADEQUACY)]
    pairs += [(whole.with_flags(rates), whole) for whole, rates in days]
    rows = [_composite(bench, factor) for factor in (1.0, 0.8)] + [_failing(bench, *pair) for pair in pairs]
    return markdown.section(
        "Branches that fail",
        "The whole command on one processor, less its start-up and loading.",
        markdown.table(HEADER, rows),
        *([] if bench.case118 else [markdown.left_out("the 118-bus day under `dc`", public_data.CASE118_HELP)]),
    )


def _composite(bench: Bench, rating_factor: float) -> list[str]:
    workload = COMPOSITE.with_flags(f"--set=grid.rating_factor={rating_factor}")
    ours, theirs = Side.lasting(bench, workload), Side(bench, workload.with_flags("--solver=reference"), 1)
    costs = interleave([ours.cost, theirs.cost], bench.repeats)
    fast, plain = (runs[0].rows["unserved_mwh"].to_numpy()[:2] for runs in costs)
    if not np.allclose(fast, plain, rtol=1e-7, atol=1e-5):
        raise BenchError(f"{COMPOSITE.name} leaves {fast} MWh unserved, and the reference {plain}")
    seconds = [[cost.seconds for cost in runs] for runs in costs]
    return timing_row(f"{COMPOSITE.name}, at {rating_factor:g} times its ratings", "`reference`", seconds, AtLeast(100))


def _failing(bench: Bench, failing: Workload, whole: Workload) -> list[str]:
    """An outage can leave a step with no power flow, and such a sample's time counts like any other's."""
    samples = Side.lasting(bench, whole).samples

    def cost(workload: Workload) -> float:
        flags = ("--out", str(bench.out), "--threads=1", *workload.flags)
        short, long = (bench.command("run", workload.scenario, f"--samples={n}", *flags) for n in (1, 1 + samples))
        if failed := long.report["samples_by_status"].keys() - {"ok", "no_power_flow"}:
            raise BenchError(f"{workload.name} has samples that end as {failed}")
        return (long.seconds - short.seconds) / samples

    seconds = interleave([lambda: cost(failing), lambda: cost(whole)], bench.repeats)
    return timing_row(failing.name, "no failing branch", seconds, AtMost(2))
