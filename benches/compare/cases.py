"""Networks in MATPOWER's matrices: published ones, and generated ones of any size."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from pypower.case118 import case118
from pypower.idx_brch import BR_R, BR_STATUS, BR_X, F_BUS, RATE_A, T_BUS
from pypower.idx_bus import BASE_KV, BUS_AREA, BUS_I, BUS_TYPE, PD, PQ, PV, QD, REF, VM, VMAX, VMIN, ZONE

from .bench import SCENARIOS, Array

FEEDER_KV = 12.66
FEEDER_MVA = 10.0


@dataclass(frozen=True)
class Case:
    """A network whose buses are numbered from 1, in order."""

    base_mva: float
    bus: Array
    gen: Array
    branch: Array
    gencost: Array

    def matrices(self) -> dict[str, Array]:
        return {"bus": self.bus, "gen": self.gen, "branch": self.branch, "gencost": self.gencost}

    def as_pypower(self) -> dict[str, Any]:
        return {"version": "2", "baseMVA": self.base_mva} | {name: m.copy() for name, m in self.matrices().items()}

    def as_matpower(self) -> str:
        lines = ["function mpc = bench", "mpc.version = '2';", f"mpc.baseMVA = {self.base_mva};"]
        for name, matrix in self.matrices().items():
            lines += [f"mpc.{name} = [", *(" ".join(map(repr, row)) + ";" for row in matrix.tolist()), "];"]
        return "\n".join(lines) + "\n"


def ieee118() -> Case:
    case = case118()
    return Case(case["baseMVA"], case["bus"], case["gen"], case["branch"], case["gencost"])


def baran_wu_33() -> Case:
    """The bundled feeder, from the table of lines and loads at the top of its case file."""
    text = (SCENARIOS / "data/baran_wu_33.m").read_text(encoding="utf-8")
    rows = np.loadtxt(re.findall(r"feeder = \[(.*?)\]", text, re.DOTALL)[0].strip().splitlines())
    return _feeder(rows[:, :2], ohms=rows[:, 2:4], loads_mva=rows[:, 4:6] / 1000)


def generated_feeder(buses: int) -> Case:
    """A 3.8 MW radial feeder with laterals. More buses divide the same load and length, so voltages stay alike."""
    random = np.random.default_rng(1)
    ends = np.array([(bus - 1 if bus % 8 else bus // 2, bus) for bus in range(2, buses + 1)], dtype=float)
    depth = [0, 0]
    for parent, _ in ends:
        depth.append(depth[int(parent)] + 1)
    lengths = random.uniform(0.5, 1.5, (buses - 1, 1)) / max(depth)
    shares = random.dirichlet(np.full(buses - 1, 4.0))
    return _feeder(ends, ohms=lengths * [8.0, 6.0], loads_mva=np.outer(shares, [3.8, 2.3]))


def generated_mesh(side: int) -> Case:
    """A square 230 kV lattice, with a generator holding the voltage amid each five-by-five block."""
    random = np.random.default_rng(1)
    numbers = np.arange(1, side * side + 1).reshape(side, side)
    ends = np.vstack([np.column_stack((grid[:-1].ravel(), grid[1:].ravel())) for grid in (numbers, numbers.T)])
    impedances_pu = random.uniform(0.5, 1.5, (len(ends), 1)) * [0.004, 0.03]
    loads_mva = np.outer(random.uniform(0.5, 1.5, side * side), [10.0, 3.0])
    supplies = numbers[2::5, 2::5].ravel().tolist()
    return _case(100.0, 230.0, ends.astype(float), impedances_pu, loads_mva, supplies)


def _feeder(ends: Array, ohms: Array, loads_mva: Array) -> Case:
    """Each line comes with the load at its far end."""
    impedances_pu = ohms * FEEDER_MVA / FEEDER_KV**2
    return _case(FEEDER_MVA, FEEDER_KV, ends, impedances_pu, np.vstack(([0, 0], loads_mva)), supplies=[1])


def _case(base_mva: float, kv: float, ends: Array, impedances_pu: Array, loads_mva: Array, supplies: list[int]) -> Case:
    """The supplies share the load equally, and the first is the slack."""
    bus = np.zeros((len(loads_mva), 13))
    bus[:, BUS_I] = np.arange(1, len(bus) + 1)
    bus[:, [BUS_TYPE, BUS_AREA, ZONE, VM, BASE_KV, VMIN, VMAX]] = [PQ, 1, 1, 1, kv, 0.9, 1.1]
    bus[:, [PD, QD]] = loads_mva
    bus[np.array(supplies) - 1, BUS_TYPE] = PV
    bus[supplies[0] - 1, BUS_TYPE] = REF

    branch = np.zeros((len(ends), 13))
    branch[:, [F_BUS, T_BUS]] = ends
    branch[:, [BR_R, BR_X]] = impedances_pu
    branch[:, [RATE_A, BR_STATUS]] = [base_mva, 1]

    share_mw = loads_mva[:, 0].sum() / len(supplies)
    most = 3 * share_mw
    # bus, Pg, Qg, Qmax, Qmin, Vg, mBase, status, Pmax, Pmin
    gen = np.array([[number, share_mw, 0, most, -most, 1, base_mva, 1, most, 0] for number in supplies])
    gencost = np.tile([2.0, 0, 0, 2, 20, 0], (len(supplies), 1))  # 20 for each MWh
    return Case(base_mva, bus, gen, branch, gencost)
