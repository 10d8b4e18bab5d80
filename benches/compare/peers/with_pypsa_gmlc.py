"""PyPSA loops over the RTS-GMLC year and day, with each sample's weather and outages taken from our `detail/`.

PyPSA gets the smallest model that gives our cost. The wind, sun and water at a bus are one generator. The battery has
no binary, since nothing is gained by wasting energy in it.
"""

from typing import Any

import numpy as np
import pypsa

from ..bench import Array, Bench, Results, Workload
from ..scenario_text import Table
from .peer import Peer, Setting
from .pypsa_model import BALANCE, MOST_OUTPUT, STORED, UNLIMITED_MW, KeptModel, silence

# The default of a scenario's loads.
SHORTAGE_COST = 10_000
# Where a window has several optima, PyPSA may hand the next one another level of the battery than we do.
SAME_YEAR = 1e-6


def prepare_year(bench: Bench, workload: Workload, scenario: Table) -> Peer:
    """One whole sample, window by window."""
    results = bench.results(workload, 1)
    steps, window, keep = (scenario["time"][key] for key in ("steps", "window", "keep"))
    network = _network(scenario, window)
    for name, unit in scenario["generator"].items():
        network.add("Generator", name, bus=unit["bus"], p_nom=unit["capacity_mw"], marginal_cost=unit["cost"])
    model = KeptModel(network)
    (most_mw,), (demand_mw,) = _most_output_mw(model, scenario, results), _demand_mw(model, results)
    prices = network.generators["marginal_cost"].to_numpy()

    def solve() -> Array:
        cost, inflow_mwh = 0.0, np.zeros((window, 1))
        for first in range(0, steps - window + 1, keep):
            model.set(MOST_OUTPUT, most_mw[first : first + window])
            model.set(BALANCE, demand_mw[first : first + window])
            model.set(STORED, -inflow_mwh)
            model.solve()
            kept = keep if first + window < steps else window
            cost += (model.values("Generator-p")[:kept] @ prices).sum()
            # PyPSA takes a store's initial level as an inflow in the first step.
            inflow_mwh[0] = model.values("StorageUnit-state_of_charge")[keep - 1]
        return np.array([cost])

    return _peer(Setting(model.SETTING, 1, solve), -results.samples["profit"].to_numpy(), SAME_YEAR)


def prepare_day(bench: Bench, workload: Workload, scenario: Table, samples: int) -> Peer:
    """The samples with the indices 1 to `samples`, which are those that we are timed on."""
    results = bench.results(workload, 1 + samples)
    gap = scenario["campaign"]["mip_gap"]
    network = _network(scenario, scenario["time"]["steps"])
    for name, unit in scenario["generator"].items():
        network.add("Generator", name, **_committable(unit))
    model = KeptModel(network, mip_rel_gap=gap)
    most_mw, demand_mw = _most_output_mw(model, scenario, results), _demand_mw(model, results)

    def cost(sample: int) -> float:
        model.set(MOST_OUTPUT, most_mw[sample])
        model.set(BALANCE, demand_mw[sample])
        return model.solve()

    def solve() -> Array:
        return np.array([cost(sample) for sample in range(1, 1 + samples)])

    return _peer(Setting(model.SETTING, samples, solve), -results.samples["profit"].to_numpy()[1:], gap)


def _peer(setting: Setting, our_costs: Array, tolerance: float) -> Peer:
    def error(costs: Array) -> float:
        return float((np.abs(costs - our_costs) / np.maximum(costs, our_costs)).max())

    return Peer("pypsa", [setting], error, tolerance, "of cost")


def _network(scenario: Table, steps: int) -> Any:
    """All but the thermal units."""
    silence()
    network = pypsa.Network()
    network.set_snapshots(range(steps))
    for bus in scenario["bus"]:
        network.add("Bus", bus)
        network.add("Generator", f"renewables {bus}", bus=bus, p_nom=UNLIMITED_MW)
        network.add("Generator", f"shortage {bus}", bus=bus, p_nom=UNLIMITED_MW, marginal_cost=SHORTAGE_COST)
    for name, link in scenario.get("link", {}).items():
        network.add("Link", name, bus0=link["from"], bus1=link["to"], p_nom=link["capacity_mw"], p_min_pu=-1)
    battery = scenario["storage"]["battery"]
    levels_mwh = np.full(steps, np.nan)
    if battery.get("final") == "initial":
        levels_mwh[-1] = battery["initial_mwh"]
    network.add(
        "StorageUnit",
        "battery",
        bus=battery["bus"],
        p_nom=battery["discharge_mw"],
        max_hours=battery["energy_mwh"] / battery["discharge_mw"],
        efficiency_store=battery["charge_efficiency"],
        efficiency_dispatch=battery["discharge_efficiency"],
        state_of_charge_initial=battery.get("initial_mwh", 0),
        state_of_charge_set=levels_mwh,
    )
    return network


def _committable(unit: Table) -> Table:
    """As in our model, a unit is free to switch in the first step, and one that is on may begin at any output."""
    capacity_mw, is_on = unit["capacity_mw"], unit["initially_on"]
    keys = {
        "bus": unit["bus"],
        "committable": True,
        "p_nom": capacity_mw,
        "p_min_pu": unit["min_mw"] / capacity_mw,
        "marginal_cost": unit["cost"],
        "start_up_cost": unit["startup_cost"],
        # A minimum time of one step binds nothing, and 0 spares PyPSA its rows.
        "min_up_time": unit["min_up_h"] if unit["min_up_h"] > 1 else 0,
        "min_down_time": unit["min_down_h"] if unit["min_down_h"] > 1 else 0,
        "up_time_before": unit["min_up_h"] if is_on else 0,
        "down_time_before": 0 if is_on else unit["min_down_h"],
    }
    if (ramp := unit["ramp_mw_per_h"] / capacity_mw) < 1:
        # The ramp holds at a start or a stop too, unless it is too small to reach the least output.
        jump = max(ramp, keys["p_min_pu"])
        keys |= {"ramp_limit_up": ramp, "ramp_limit_down": ramp}
        keys |= {"ramp_limit_start_up": jump, "ramp_limit_shut_down": jump}
    return keys


def _most_output_mw(model: KeptModel, scenario: Table, results: Results) -> Array:
    """Samples by steps by the generators that have no commitment."""

    def most_mw(name: str) -> Array:
        if name in scenario["generator"]:
            return np.asarray(results.trace(f"generator.{name}", "on") * scenario["generator"][name]["capacity_mw"])
        kind, bus = name.split()
        if kind == "shortage":
            return results.trace(f"load.{bus}", "demand_mw")
        plants = [
            f"{table}.{plant}"
            for table in ("wind", "solar")
            for plant, keys in scenario[table].items()
            if keys["bus"] == bus
        ]
        return np.asarray(np.sum([results.trace(plant, "available_mw") for plant in plants], axis=0))

    return np.stack([most_mw(name) for name in model.names(MOST_OUTPUT)], axis=-1)


def _demand_mw(model: KeptModel, results: Results) -> Array:
    """Samples by steps by buses. Each bus has one load, of the same name."""
    return np.stack([results.trace(f"load.{bus}", "demand_mw") for bus in model.names(BALANCE)], axis=-1)
