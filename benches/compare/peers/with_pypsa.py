"""A PyPSA loop over North Dakota days: one network, whose wind and demand change before each solve.

Its batteries are lossless stores, so it solves an LP with no binaries.
"""

import tomllib
from typing import Any

import numpy as np
import pypsa

from ..bench import Array, Bench, BenchError, Results, Workload
from .peer import Peer, Setting
from .pypsa_model import BALANCE, HIGHS_OPTIONS, MOST_OUTPUT, UNLIMITED_MW, KeptModel, silence

SAME_PROFIT = 1e-6


def prepare(bench: Bench, workload: Workload) -> Peer:
    silence()
    scenario = tomllib.loads(workload.scenario.read_text(encoding="utf-8"))
    days = 2 if bench.quick else 3
    results = bench.results(workload, days)
    ours = results.samples["profit"].to_numpy()
    network, constants = _network(scenario), _constants(scenario, results)

    def solve() -> Array:
        return np.array([constants[day] - _cost(network, scenario, results, day) for day in range(days)])

    def error(profit: Array) -> float:
        return float(np.abs(profit / ours - 1).max())

    settings = [Setting("`optimize` each day", days, solve), _kept(scenario, results)]
    return Peer("pypsa", settings, error, SAME_PROFIT, "of profit")


def _kept(scenario: dict[str, Any], results: Results) -> Setting:
    network = _network(scenario)
    model = KeptModel(network)
    days = len(results.samples)
    supply_mw = {name: results.trace(f"wind.{name}", "available_mw") for name in scenario["wind"]}
    demand_mw = {bus: np.zeros((days, scenario["time"]["steps"])) for bus in scenario["bus"]}
    for name, load in scenario["load"].items():
        supply_mw[f"shortage {name}"] = results.trace(f"load.{name}", "demand_mw")
        demand_mw[load["bus"]] += supply_mw[f"shortage {name}"]
    most_mw = np.stack([supply_mw[name] for name in model.names(MOST_OUTPUT)], axis=-1)
    balance_mw = np.stack([demand_mw[bus] for bus in model.names(BALANCE)], axis=-1)
    constants = _constants(scenario, results)

    def cost(day: int) -> float:
        model.set(MOST_OUTPUT, most_mw[day])
        model.set(BALANCE, balance_mw[day])
        return model.solve()

    return Setting(model.SETTING, days, lambda: constants - np.array([cost(day) for day in range(days)]))


def _constants(scenario: dict[str, Any], results: Results) -> Array:
    """Each day's profit if all demand were paid for and all wind spilled. PyPSA's cost counts from there."""
    profit = np.zeros(len(results.samples))
    for name, wind in scenario["wind"].items():
        profit -= wind["spill_cost"] * results.trace(f"wind.{name}", "available_mw").sum(axis=1)
    for name, load in scenario["load"].items():
        profit += load["price"] * results.trace(f"load.{name}", "demand_mw").sum(axis=1)
    return profit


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


def _cost(network: Any, scenario: dict[str, Any], results: Results, day: int) -> float:
    for name, wind in scenario["wind"].items():
        available_mw = results.trace(f"wind.{name}", "available_mw")[day]
        network.generators_t.p_max_pu[name] = available_mw / wind["capacity_mw"]
    for name in scenario["load"]:
        network.loads_t.p_set[name] = results.trace(f"load.{name}", "demand_mw")[day]
    _, condition = network.optimize(
        solver_name="highs",
        io_api="direct",
        include_objective_constant=False,
        log_to_console=False,
        solver_options=HIGHS_OPTIONS,
    )
    if condition != "optimal":
        raise BenchError(f"PyPSA ended day {day} as {condition}")
    return float(network.objective)
