"""An exhaustive search for the sites and sizes of generators on a 69-bus feeder."""

import json
from statistics import median

import pandas as pd

from .. import cases, markdown
from ..bench import Bench, BenchError
from ..markdown import duration, number, spread

MOST_SECONDS = 30
SITES = ("11", "18", "27", "50", "61", "64")
SIZES_MW = (0.1, 0.2, 0.3, 0.4, 0.5)

SCENARIO = """\
format = 2
time = {{ steps = 1 }}
campaign = {{ samples = 1 }}
grid = {{ case = "feeder69.m" }}

[plan]
minimize = ["capital_cost", "losses_mwh"]
method = "exhaustive"
sites = {sites}
"""
OPTION = """
[plan.option.kw{kw}]
capital_cost = {cost}
generator = {{ capacity_mw = {mw}, min_mw = {mw}, must_run = true }}
"""


def measure(bench: Bench) -> str:
    if bench.case69 is None:
        name, case = "a generated 69-bus feeder", cases.generated_feeder(69).as_matpower()
    else:
        name, case = f"`{bench.case69.name}`", bench.case69.read_text(encoding="utf-8", errors="replace")
    bench.write("feeder69.m", case)
    sites = SITES[:4] if bench.quick else SITES
    # Each unit has a fixed cost too, so that a larger one is cheaper by the MW.
    options = "".join(OPTION.format(kw=round(mw * 1e3), mw=mw, cost=round(5e4 + 1e6 * mw)) for mw in SIZES_MW)
    scenario = bench.write("plan.toml", SCENARIO.format(sites=json.dumps(sites)) + options)

    runs = [bench.command("plan", scenario, "--out", bench.out) for _ in range(bench.repeats)]
    designs = pd.read_parquet(bench.out / "designs.parquet")
    expected = (len(SIZES_MW) + 1) ** len(sites)
    if (feasible := designs["feasible"].sum()) != expected:
        raise BenchError(f"the search found {feasible} feasible designs of {len(designs)}, and there are {expected}")

    seconds = [run.seconds for run in runs]
    row = [name, f"{expected:,}", str(designs["pareto"].sum()), spread(seconds, duration)]
    row += [number(max(run.peak_mib for run in runs))]
    row += [markdown.verdict(f"under {MOST_SECONDS} s", median(seconds) < MOST_SECONDS)]
    return markdown.section(
        "An exhaustive plan",
        f"The whole command on one processor: {len(sites)} sites, {len(SIZES_MW)} sizes, one step and one sample.",
        markdown.table(["Case", "Designs", "On the front", "Time", "Peak MiB", "Target"], [row]),
    )
