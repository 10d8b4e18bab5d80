"""The power flows of one of our campaigns, for a peer to solve again."""

import tomllib
from dataclasses import dataclass
from typing import Self

import numpy as np
from pypower.idx_bus import PD, QD

from ..bench import Array, Bench, Workload
from ..cases import Case
from .peer import Peer, Setting

# What each peer's stopping rule is given, in p.u.: MATPOWER's default.
CONVERGED = 1e-8
# The most that any voltage may differ from ours, in p.u.
SAME_VOLTAGE = 1e-6


@dataclass(frozen=True)
class Steps:
    """A row for each step, and a column for each bus or generator. Loads are net of shedding, wind and sun."""

    case: Case
    load_mw: Array
    load_mvar: Array
    generation_mw: Array
    voltage_pu: Array

    @classmethod
    def of(cls, bench: Bench, workload: Workload, case: Case, samples: int) -> Self:
        scenario = tomllib.loads(workload.scenario.read_text(encoding="utf-8"))
        results = bench.results(workload, samples)

        served_mw = results.trace("load.grid#all", "demand_mw") - results.trace("load.grid#all", "unserved_mw")
        factor = served_mw.ravel() / case.bus[:, PD].sum()
        load_mw = np.outer(factor, case.bus[:, PD])
        for kind in ("wind", "solar"):
            for name, plant in scenario.get(kind, {}).items():
                load_mw[:, int(plant["bus"]) - 1] -= results.trace(f"{kind}.{name}", "output_mw").ravel()

        def columns(prefix: str, count: int, quantity: str) -> Array:
            return np.column_stack([results.trace(f"{prefix}{n}", quantity).ravel() for n in range(1, count + 1)])

        if scenario["grid"].get("generators", True):
            generation_mw = columns("generator.grid#", len(case.gen), "output_mw")
        else:
            generation_mw = np.zeros((len(factor), len(case.gen)))
        voltage_pu = columns("bus.", len(case.bus), "voltage_pu")
        return cls(case, load_mw, np.outer(factor, case.bus[:, QD]), generation_mw, voltage_pu)

    def __len__(self) -> int:
        return len(self.load_mw)

    def peer(self, package: str, settings: list[Setting]) -> Peer:
        """A peer whose settings return the voltage magnitudes of these steps, or of the first so many."""

        def error(voltage_pu: Array) -> float:
            return float(np.abs(voltage_pu - self.voltage_pu[: len(voltage_pu)]).max())

        return Peer(package, settings, error, SAME_VOLTAGE, "p.u.")
