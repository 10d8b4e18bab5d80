"""A loop of pandapower's `runpp`, compiled by numba."""

from typing import Any

import numpy as np
from pandapower.create import (
    create_buses,
    create_empty_network,
    create_ext_grid,
    create_line_from_parameters,
    create_loads,
)
from pandapower.run import runpp
from pypower.idx_brch import BR_R, BR_X, F_BUS, T_BUS
from pypower.idx_bus import BASE_KV

from ..bench import Array
from ..cases import Case
from .peer import Peer, Setting
from .steps import CONVERGED, Steps

STEPS = 24
# What its own time-series module does: keep the internal matrices, and change only the loads.
RECYCLE = {"bus_pq": True, "trafo": False, "gen": False}


def prepare(steps: Steps) -> Peer:
    settings = [
        _setting(steps, "nr, recycled", recycle=RECYCLE, lightsim2grid=False),
        _setting(steps, "nr, recycled, on lightsim2grid", recycle=RECYCLE, lightsim2grid=True),
        _setting(steps, "bfsw", algorithm="bfsw"),
    ]
    return steps.peer("pandapower", settings)


def _setting(steps: Steps, name: str, **options: Any) -> Setting:
    net = _network(steps.case)

    def solve() -> Array:
        voltage_pu = np.empty((STEPS, len(net.bus)))
        for step in range(STEPS):
            net.load["p_mw"] = steps.load_mw[step]
            net.load["q_mvar"] = steps.load_mvar[step]
            runpp(net, numba=True, tolerance_mva=CONVERGED, voltage_depend_loads=False, **options)
            voltage_pu[step] = net.res_bus["vm_pu"]
        return voltage_pu

    return Setting(name, STEPS, solve)


def _network(case: Case) -> Any:
    """A feeder at one voltage level, supplied at its first bus."""
    kv = case.bus[0, BASE_KV]
    base_ohms = kv**2 / case.base_mva
    net = create_empty_network(sn_mva=case.base_mva)
    buses = create_buses(net, len(case.bus), kv)
    create_ext_grid(net, buses[0])
    create_loads(net, buses, p_mw=0.0)
    for start, end, r, x in case.branch[:, [F_BUS, T_BUS, BR_R, BR_X]]:
        ends = buses[int(start) - 1], buses[int(end) - 1]
        create_line_from_parameters(net, *ends, 1.0, r * base_ohms, x * base_ohms, c_nf_per_km=0.0, max_i_ka=1.0)
    return net
