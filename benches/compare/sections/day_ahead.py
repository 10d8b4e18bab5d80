"""The cost of solving twice: `day-ahead` against `foresight`, on the same system with the same reserves."""

import re
from pathlib import Path

from .. import markdown, public_data
from ..bench import CHECKOUT, SCENARIOS, Bench, BenchError, Workload
from ..duel import AtMost, timing_row
from ..timing import interleave

HEADER = ("Work", "Against", "Takes", "The other takes", "Ratio", "Target")
EXAMPLE = Workload("the `day_ahead` example", SCENARIOS / "day_ahead.toml")


def measure(bench: Bench) -> str:
    week = EXAMPLE.with_flags("--set=time={ steps = 168, window = 48, keep = 24 }")
    work = [(EXAMPLE, 100), (Workload("a week of it, in windows of 48 h", week.scenario, week.flags), 12)]
    if bench.rts_gmlc is not None:
        zonal = _gmlc_week(bench, bench.rts_gmlc)
        under_dc = Workload("the same under `dc`", zonal.scenario, (*zonal.flags, "--set=grid.dispatch=dc"))
        work += [(zonal, 4), *([] if bench.quick else [(under_dc, 2)])]
    return markdown.section(
        "Day-ahead",
        "The command's own clock of its sampling, on one processor. Both sides run the same samples, and find prices.",
        markdown.table(HEADER, [_row(bench, workload, 1 if bench.quick else samples) for workload, samples in work]),
        *([] if bench.rts_gmlc else [markdown.left_out("RTS-GMLC", public_data.RTS_GMLC_HELP)]),
    )


def _gmlc_week(bench: Bench, files: dict[str, Path]) -> Workload:
    """The manual's own scenario, with its reserves and its measured forecasts of wind."""
    page = (CHECKOUT / "docs/rts-gmlc.md").read_text(encoding="utf-8")
    text = "".join(re.findall(r"```toml\n(.*?)```", page, re.DOTALL))
    ahead, real = (f'{{ file = "{kind}_wind.csv", column = "{{name}}" }}' for kind in ("DAY_AHEAD", "REAL_TIME"))
    text = text.replace(ahead, f"{{ actual = {real}, forecast = {ahead} }}")
    for name, path in files.items():
        text = text.replace(f'"{name}"', f"'{path}'")
    scenario = bench.scratch / "gmlc_week.toml"
    scenario.write_text(text, encoding="utf-8")
    changes = (f"time.steps={24 if bench.quick else 168}", "time.window=24", "operation.prices=true")
    flags = (f"--set={change}" for change in (*changes, "grid.generator.*_CT_*.quick_start=true"))
    return Workload("the RTS-GMLC week", scenario, tuple(flags))


def _row(bench: Bench, workload: Workload, samples: int) -> list[str]:
    """A sample with no power flow has still been dispatched, and its time counts like any other's."""

    def cost(policy: str) -> float:
        flags = ("--out", str(bench.out), "--threads=1", *workload.flags, f"--set=operation.policy={policy}")
        run = bench.command("run", workload.scenario, f"--samples={samples}", *flags)
        if failed := run.report["samples_by_status"].keys() - {"ok", "no_power_flow"}:
            raise BenchError(f"{workload.name} has samples that end as {failed}")
        return run.sampling_seconds / samples

    seconds = interleave([lambda: cost("day-ahead"), lambda: cost("foresight")], bench.repeats)
    return timing_row(workload.name, "`foresight`", seconds, AtMost(2))
