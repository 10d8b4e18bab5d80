"""power-grid-model's batch power flow, by each of its methods.

The pinned release has no bus that holds its voltage, so it can solve a feeder but not the 118-bus case.
"""

from functools import partial
from typing import Any

import numpy as np
from power_grid_model import CalculationMethod, ComponentType, DatasetType, PowerGridModel, initialize_array
from pypower.idx_brch import BR_R, BR_X, F_BUS, T_BUS
from pypower.idx_bus import BASE_KV

from ..bench import Array
from ..cases import Case
from .peer import Peer, Setting
from .steps import CONVERGED, Steps

EXACT = (CalculationMethod.newton_raphson, CalculationMethod.iterative_current)
APPROXIMATE = (CalculationMethod.linear, CalculationMethod.linear_current)


def prepare(steps: Steps) -> Peer:
    model = _model(steps.case)
    # Columns without ids, and voltages alone in return, are the least that it can be asked to move.
    loads = {"p_specified": steps.load_mw[:, 1:] * 1e6, "q_specified": steps.load_mvar[:, 1:] * 1e6}

    def solve(method: CalculationMethod) -> Array:
        output = model.calculate_power_flow(
            update_data={ComponentType.sym_load: loads},
            calculation_method=method,
            error_tolerance=CONVERGED,
            threading=-1,
            output_component_types={ComponentType.node: ["u_pu"]},
        )
        return np.asarray(output[ComponentType.node]["u_pu"])

    settings = [
        Setting(method.name, len(steps), partial(solve, method), is_approximate=method in APPROXIMATE)
        for method in (*EXACT, *APPROXIMATE)
    ]
    return steps.peer("power-grid-model", settings)


def _model(case: Case) -> PowerGridModel:
    """A feeder at one voltage level, supplied at its first bus."""
    data: dict[Any, Any] = {}

    def add(kind: ComponentType, count: int, **columns: float | Array) -> None:
        array = initialize_array(DatasetType.input, kind, count)
        array["id"] = sum(map(len, data.values())) + 1 + np.arange(count)
        for name, values in columns.items():
            array[name] = values
        data[kind] = array

    buses, kv = len(case.bus), case.bus[0, BASE_KV]
    base_ohms = kv**2 / case.base_mva
    add(ComponentType.node, buses, u_rated=kv * 1e3)
    add(
        ComponentType.line,
        len(case.branch),
        from_node=case.branch[:, F_BUS],
        to_node=case.branch[:, T_BUS],
        from_status=1,
        to_status=1,
        r1=case.branch[:, BR_R] * base_ohms,
        x1=case.branch[:, BR_X] * base_ohms,
        c1=0,
        tan1=0,
    )
    add(ComponentType.sym_load, buses - 1, node=np.arange(2.0, buses + 1), status=1, type=0)
    # A source sits behind an impedance, which a huge short-circuit power takes away.
    add(ComponentType.source, 1, node=1, status=1, u_ref=1, sk=1e20)
    return PowerGridModel(data)
