"""Two threads on two processors against one thread on one."""

from functools import partial
from statistics import median

from .. import markdown, workloads
from ..bench import Bench, BenchError, Workload
from ..markdown import duration, spread
from ..timing import CPUS, interleave, ratios

TARGET = 1.8


def measure(bench: Bench) -> str:
    if len(CPUS) < 2:
        return markdown.section("Two threads", "Not measured: there is only one processor.")
    return markdown.section(
        "Two threads",
        "The whole command, held to as many processors as it has threads. Both give the same estimates, to the bit. "
        "The last column leaves out the time for which a virtual machine's host withheld the processors.",
        markdown.table(
            ["Work", "Samples", "One thread", "Two threads", "Times as fast", "Target", "Less stolen time"],
            [_row(bench, workload) for workload in workloads.every(bench)],
        ),
    )


def _row(bench: Bench, workload: Workload) -> list[str]:
    # Long enough that two threads still run for most of the usual time.
    samples = bench.samples_lasting(workload, 1.5 * bench.seconds)
    single, double = interleave([partial(bench.run, workload, samples, threads) for threads in (1, 2)], bench.repeats)
    for table in ("summary", "constraints"):
        if any(run.report[table] != single[0].report[table] for run in (*single, *double)):
            raise BenchError(f"{workload.name}: the {table} differs between runs on one thread and on two")
    one, two = [run.seconds for run in single], [run.seconds for run in double]
    gains = ratios(one, two)
    target = markdown.verdict(str(TARGET), median(gains) >= TARGET)
    own_one, own_two = ([run.seconds - run.stolen_seconds for run in runs] for runs in (single, double))
    times = [duration(median(one)), duration(median(two))]
    return [workload.name, f"{samples:,}", *times, spread(gains), target, spread(ratios(own_one, own_two))]
