"""The five workloads whose speed has a target."""

import re

from . import cases
from .bench import SCENARIOS, Bench, BenchError, Workload

STEPS = 24

NORTH_DAKOTA = Workload("North Dakota day", SCENARIOS / "north_dakota_hourly.toml")
LOSSY_NORTH_DAKOTA = Workload(
    "North Dakota day, 95% batteries",
    NORTH_DAKOTA.scenario,
    ("--set", "storage.*.charge_efficiency=0.95", "--set", "storage.*.discharge_efficiency=0.95"),
)
RTS79 = Workload("RTS-79 year", SCENARIOS / "rts79.toml")

GRID_DAY = """\
format = 2
time = {{ steps = {steps} }}
random.demand = {{ distribution = "normal", mean = 0.9, std_dev = 0.07, autocorrelation = 0.9 }}
grid = {{ case = "{case}", load_factor = "demand", must_run = true }}
limits = {{ voltage = {{ max_probability = 0.05 }}, thermal = {{ max_probability = 0.05 }} }}
"""


def grid_day(bench: Bench, name: str, case: cases.Case) -> Workload:
    """A day on which all the case's loads vary at random together, and its generators follow by merit order."""
    stem = f"grid{len(case.bus)}"
    case_file = bench.write(f"{stem}.m", case.as_matpower())
    scenario = bench.write(f"{stem}.toml", GRID_DAY.format(steps=STEPS, case=case_file.name))
    return Workload(name, scenario, units_per_sample=STEPS)


def meshed(bench: Bench) -> Workload:
    return grid_day(bench, "118-bus step", cases.ieee118())


def feeder(bench: Bench) -> Workload:
    """The bundled feeder without its battery: wind, sun and a market."""
    text = (SCENARIOS / "feeder33.toml").read_text(encoding="utf-8")
    text, batteries = re.subn(r"^\[storage\.\w+\]\n(?:[^\[\n].*\n)*", "", text, flags=re.MULTILINE)
    if batteries != 1:
        raise BenchError(f"expected one [storage] table in feeder33.toml, and found {batteries}")
    if not (data := bench.scratch / "data").exists():
        data.symlink_to(SCENARIOS / "data")
    return Workload("33-bus feeder step", bench.write("feeder.toml", text), units_per_sample=STEPS)


def every(bench: Bench) -> list[Workload]:
    return [NORTH_DAKOTA, LOSSY_NORTH_DAKOTA, feeder(bench), meshed(bench), RTS79]
