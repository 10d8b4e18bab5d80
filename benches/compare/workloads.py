"""The workloads whose speed has a target."""

import re
import tomllib
from pathlib import Path

from . import cases, gmlc
from .bench import SCENARIOS, Bench, BenchError, Workload
from .scenario_text import Table, as_toml

STEPS = 24

NORTH_DAKOTA = Workload("North Dakota day", SCENARIOS / "north_dakota_hourly.toml")
LOSSY_NORTH_DAKOTA = Workload(
    "North Dakota day, 95% batteries",
    NORTH_DAKOTA.scenario,
    ("--set", "storage.*.charge_efficiency=0.95", "--set", "storage.*.discharge_efficiency=0.95"),
)
FEEDER = Workload("33-bus feeder with its battery", SCENARIOS / "feeder33.toml")
RTS79 = Workload("RTS-79 year", SCENARIOS / "rts79.toml")

GRID_DAY = """\
format = 2
time = {{ steps = {steps} }}
random.demand = {{ distribution = "normal", mean = 0.9, std_dev = 0.07, autocorrelation = 0.9 }}
grid = {{ case = "{case}", load_factor = "demand", must_run = true }}
limits = {{ voltage = {{ max_probability = 0.05 }}, thermal = {{ max_probability = 0.05 }} }}
"""


# fmt: off
DAILY_LOAD = [
    0.50, 0.46, 0.44, 0.43, 0.44, 0.50, 0.62, 0.74, 0.78, 0.77, 0.76, 0.76,
    0.75, 0.74, 0.75, 0.79, 0.88, 0.97, 1.00, 0.96, 0.88, 0.77, 0.65, 0.55,
]
# fmt: on


def written(bench: Bench, name: str, scenario: Table) -> Workload:
    stem = re.sub(r"\W+", "_", name)
    return Workload(name, bench.write(f"{stem}.toml", as_toml(scenario)))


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
    text = FEEDER.scenario.read_text(encoding="utf-8")
    text, batteries = re.subn(r"^\[storage\.\w+\]\n(?:[^\[\n].*\n)*", "", text, flags=re.MULTILINE)
    if batteries != 1:
        raise BenchError(f"expected one [storage] table in feeder33.toml, and found {batteries}")
    if not (data := bench.scratch / "data").exists():
        data.symlink_to(SCENARIOS / "data")
    return Workload("33-bus feeder step", bench.write("feeder.toml", text), units_per_sample=STEPS)


def distflow_feeder(bench: Bench) -> Workload:
    """The bundled feeder, held within its limits. It is in format 1, so that release 0.1.0 runs it too."""
    scenario = tomllib.loads(FEEDER.scenario.read_text(encoding="utf-8"))
    scenario["grid"] |= {"case": SCENARIOS / scenario["grid"]["case"], "dispatch": "distflow"}
    return written(bench, "33-bus feeder, `distflow`", scenario | {"format": 1})


def dc_day(bench: Bench, case118: Path) -> Workload:
    """A day of pglib's 118-bus case with a wind farm, within its branches' ratings. It is in format 1 too."""
    load_factor = {"product": ["level", DAILY_LOAD]}
    curve = {"kind": "linear", "cut_in": 3, "rated": 12, "cut_out": 25}
    scenario = {
        "format": 1,
        "time": {"steps": STEPS},
        "campaign": {"seed": gmlc.SEED},
        "grid": {"case": case118, "dispatch": "dc", "must_run": True, "load_factor": load_factor},
        "random": {
            "gust": {"distribution": "weibull", "shape": 2, "scale": 8, "autocorrelation": 0.85},
            "level": {"distribution": "normal", "mean": 1, "std_dev": 0.04, "autocorrelation": 0.9},
        },
        "wind": {"farm": {"bus": "59", "capacity_mw": 600, "speed": "gust", "curve": curve}},
    }
    return written(bench, "118-bus day, `dc`", scenario)


def gmlc_year_hours(bench: Bench) -> int:
    """A quick run's year is ten days."""
    return 240 if bench.quick else gmlc.YEAR_HOURS


def _rts79() -> Table:
    scenario = tomllib.loads(RTS79.scenario.read_text(encoding="utf-8"))
    demand = scenario["load"]["system"]["demand_mw"]
    demand["file"] = SCENARIOS / demand["file"]
    return scenario


def released_rts79(bench: Bench) -> Workload:
    """The bundled RTS-79 in format 1, so that release 0.1.0 runs it."""
    return written(bench, RTS79.name, _rts79() | {"format": 1})


def listed_rts79(bench: Bench) -> Workload:
    """The bundled RTS-79 with a table for each unit, in place of a `count` for each size."""
    scenario = _rts79()
    scenario["generator"] = {
        f"{name}_{number}": fleet | {"count": 1}
        for name, fleet in scenario["generator"].items()
        for number in range(1, fleet["count"] + 1)
    }
    return written(bench, f"{RTS79.name}, {len(scenario['generator'])} units listed", scenario)


def every(bench: Bench) -> list[Workload]:
    """Those that two threads are measured on."""
    return [NORTH_DAKOTA, LOSSY_NORTH_DAKOTA, feeder(bench), meshed(bench), RTS79]
