"""assetra's Monte Carlo years of the RTS-79.

It draws each hour's outages independently, where ours last for a repair. The expected hours of lost load are the same.
"""

import logging
import tomllib
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from assetra.simulation import ProbabilisticSimulation
from assetra.system import EnergySystemBuilder
from assetra.units import DemandUnit, StochasticUnit

from ..bench import Array, Bench, BenchError, Workload
from .peer import Peer, Setting

# From a capacity outage table.
EXACT_LOLE_H = 9.394175
STANDARD_ERRORS = 4.0


def check_ours(bench: Bench, workload: Workload) -> str:
    """Hold our own estimate to the exact value too, and say how it did."""
    hours, std_error = bench.run(workload, 5_000 if bench.quick else 50_000).mean("loss_of_load_hours")
    finding = f"gridodds finds {hours:.3f} ± {std_error:.3f} h of lost load a year, against the exact {EXACT_LOLE_H} h"
    if not abs(hours - EXACT_LOLE_H) <= STANDARD_ERRORS * std_error:
        raise BenchError(finding)
    return finding


def prepare(bench: Bench, workload: Workload) -> Peer:
    logging.getLogger("assetra").setLevel(logging.WARNING)
    scenario = tomllib.loads(workload.scenario.read_text(encoding="utf-8"))
    load = scenario["load"]["system"]
    shares = pd.read_csv(workload.scenario.parent / load["demand_mw"]["file"], comment="#")[load["demand_mw"]["column"]]
    hours = pd.date_range("2001-01-01", periods=len(shares), freq="h")
    demand_mw = xr.DataArray(shares.to_numpy() * load["factor"], coords={"time": hours})
    system = _system(demand_mw, scenario["generator"])

    years = 40 if bench.quick else 200

    def lost_hours(batch: int) -> Array:
        simulation = ProbabilisticSimulation(hours[0], hours[-1], batch)
        simulation.assign_energy_system(system)
        simulation.run()
        return np.asarray((simulation.net_hourly_capacity_matrix.values < -1e-6).sum(axis=1), dtype=float)

    def solve(batch: int) -> Array:
        np.random.seed(1)  # It draws from NumPy's global generator.
        return np.concatenate([lost_hours(batch) for _ in range(years // batch)])

    def error(lost: Array) -> float:
        return float(abs(lost.mean() - EXACT_LOLE_H) / (lost.std(ddof=1) / np.sqrt(len(lost))))

    batches = (10, 40) if bench.quick else (10, 40, 200)
    settings = [Setting(f"{batch} years at once", years, partial(solve, batch)) for batch in batches]
    return Peer("assetra", settings, error, STANDARD_ERRORS, "standard errors from the exact LOLE")


def _system(demand_mw: xr.DataArray, generators: dict[str, Any]) -> Any:
    builder = EnergySystemBuilder()
    builder.add_unit(DemandUnit(0, demand_mw))
    units = [generator for generator in generators.values() for _ in range(generator["count"])]
    for number, unit in enumerate(units, start=1):
        capacity_mw = xr.full_like(demand_mw, unit["capacity_mw"])
        outage_rate = xr.full_like(demand_mw, unit["mttr_h"] / (unit["mttf_h"] + unit["mttr_h"]))
        builder.add_unit(StochasticUnit(number, unit["capacity_mw"], capacity_mw, outage_rate))
    return builder.build()
