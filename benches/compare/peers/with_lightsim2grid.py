"""lightsim2grid's batch time-series solver, which starts each step from the one before."""

import numpy as np
from lightsim2grid.lightsim2grid_cpp import AlgorithmType, RefactorPolicyType, TimeSeriesCPP
from lightsim2grid.network import init_from_matpower
from pypower.idx_bus import VA, VM

from ..bench import Array
from .peer import Peer, Setting
from .steps import CONVERGED, Steps

MOST_ITERATIONS = 100
# Gauss-Seidel is left out: it needs hundreds of iterations a step.
ALGORITHMS = ("NR_KLU", "NRSing_KLU", "FDPF_XB_KLU", "FDPF_BX_KLU", "FDPF_XB_SparseLU", "FDPF_BX_SparseLU")


def prepare(steps: Steps) -> Peer:
    settings = [_setting(steps, algorithm) for algorithm in ALGORITHMS]
    settings += [_setting(steps, "NRSing_KLU", refactor) for refactor in ("EveryN", "Chord")]
    return steps.peer("lightsim2grid", settings)


def _setting(steps: Steps, algorithm: str, refactor: str | None = None) -> Setting:
    grid = init_from_matpower(steps.case.as_pypower())
    grid.change_algorithm(getattr(AlgorithmType, algorithm))  # This prepares the fast-decoupled matrices.
    series = TimeSeriesCPP(grid)
    series.change_algorithm(getattr(AlgorithmType, algorithm))
    if refactor is not None:
        config = series.get_algo_config()
        scaling, _, *others = config.int_params
        config.int_params = [scaling, int(getattr(RefactorPolicyType, refactor)), *others]
        series.set_algo_config(config)

    loaded = [load.bus_id for load in grid.get_loads()]
    load_mw, load_mvar = (np.ascontiguousarray(load[:, loaded]) for load in (steps.load_mw, steps.load_mvar))
    start = steps.case.bus[:, VM] * np.exp(1j * np.radians(steps.case.bus[:, VA]))

    def solve() -> Array:
        series.modify_gen_p(steps.generation_mw)
        series.modify_load_p(load_mw)
        series.modify_load_q(load_mvar)
        series.compute(start, MOST_ITERATIONS, CONVERGED * steps.case.base_mva)  # Its tolerance is in MVA.
        return np.asarray(np.abs(series.get_voltages()))

    return Setting(algorithm if refactor is None else f"{algorithm}, {refactor}", len(steps), solve)
