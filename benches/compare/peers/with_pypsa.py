"""A PyPSA loop over North Dakota days: one network, whose wind and demand change before each solve.

Its batteries are lossless stores, so it solves an LP with no binaries.
"""

import logging
import tomllib
import warnings
from typing import Any

import numpy as np
import pypsa

from ..bench import Array, Bench, BenchError, Results, Workload
from .peer import Peer, Setting

SAME_PROFIT = 1e-6
UNLIMITED_MW = 1e6


def prepare(bench: Bench, workload: Workload) -> Peer:
    for library in ("pypsa", "linopy"):
        logging.getLogger(library).setLevel(logging.ERROR)
    warnings.filterwarnings("ignore", module="pypsa")
    scenario = tomllib.loads(workload.scenario.read_text(encoding="utf-8"))
    days = 2 if bench.quick else 3
    results = bench.results(workload, days)
    ours = results.samples["profit"].to_numpy()
    network = _network(scenario)

    def solve() -> Array:
        return np.array([_profit(network, scenario, results, day) for day in range(days)])

    def error(profit: Array) -> float:
        return float(np.abs(profit / ours - 1).max())

    return Peer("pypsa", [Setting("HiGHS, direct", days, solve)], error, SAME_PROFIT, "of profit")


def _network(scenario: dict[str, Any]) -> Any:
    """Spilling less is a negative cost of wind, and a shortage is a generator that also forfeits the price."""
    network = pypsa.Network()
    network.set_snapshots(range(scenario["time"]["steps"]))
    network.add("Bus", list(scenario["bus"]))
    for name, link in scenario["link"].items():
        network.add("Link", name, bus0=link["from"], bus1=link["to"], p_nom=link["capacity_mw"])
    for name, wind in scenario["wind"].items():
        network.add("Generator", name, bus=wind["bus"], p_nom=wind["capacity_mw"], marginal_cost=-wind["spill_cost"])
    for name, store in scenario["storage"].items():
        network.add(
            "Store", name, bus=store["bus"], e_nom=store["energy_mwh"], marginal_cost_storage=store["holding_cost"]
        )
    for name, load in scenario["load"].items():
        network.add("Load", name, bus=load["bus"])
        cost = load["price"] + load["shortage_cost"]
        network.add("Generator", f"shortage {name}", bus=load["bus"], p_nom=UNLIMITED_MW, marginal_cost=cost)
    return network


def _profit(network: Any, scenario: dict[str, Any], results: Results, day: int) -> float:
    constant = 0.0
    for name, wind in scenario["wind"].items():
        available_mw = results.trace(f"wind.{name}", "available_mw")[day]
        network.generators_t.p_max_pu[name] = available_mw / wind["capacity_mw"]
        constant -= wind["spill_cost"] * available_mw.sum()
    for name, load in scenario["load"].items():
        demand_mw = results.trace(f"load.{name}", "demand_mw")[day]
        network.loads_t.p_set[name] = demand_mw
        constant += load["price"] * demand_mw.sum()
    _, condition = network.optimize(
        solver_name="highs",
        io_api="direct",
        include_objective_constant=False,
        log_to_console=False,
        solver_options={"threads": 1, "output_flag": False},
    )
    if condition != "optimal":
        raise BenchError(f"PyPSA ended day {day} as {condition}")
    return float(constant - network.objective)
