"""Turn a system of NREL's PRAS, a `.pras` HDF5 file, into a scenario under the adequacy policy.

It takes what `rts.pras` needs, and refuses whatever else would change the answer.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import h5py
import numpy as np
from numpy.typing import NDArray

from .scenario_text import Table, as_toml

Series = NDArray[np.float64]

GROUPS = {"regions", "generators", "storages", "generatorstorages", "interfaces", "lines"}
HOURS = {"sec": 1 / 3600, "min": 1 / 60, "h": 1.0, "d": 24.0}
SERIES_FILE = "series.csv"


class PrasError(ValueError):
    """The file holds something that a scenario would not carry over."""


@dataclass(frozen=True)
class _Item:
    """A member of one of the file's groups: its labels, such as its name and region, and its series."""

    group: str
    labels: dict[str, str]
    series: dict[str, Series]

    @property
    def name(self) -> str:
        return self.labels.get("name") or "-".join(self.labels.values())

    def require(self, condition: object, otherwise: str) -> None:
        if not condition:
            raise PrasError(f"cannot convert {self.name} of {self.group}: {otherwise}")

    def varies(self, key: str) -> bool:
        return bool(np.ptp(self.series[key]))

    def value(self, key: str) -> float | Series:
        return self.series[key] if self.varies(key) else self.constant(key)

    def constant(self, key: str) -> float:
        self.require(not self.varies(key), f"its {key} varies with time")
        return float(self.series[key][0])


def read(path: Path, factor: float = 1, added_mw: float = 0) -> Table:
    """The scenario, with an array for each series. Each load is multiplied by `factor`, and then gains `added_mw`."""
    with h5py.File(path, "r") as file:
        if unknown := sorted(set(file) - GROUPS):
            raise PrasError(f"cannot convert {', '.join(unknown)}")
        units = _text(file.attrs["power_unit"]), _text(file.attrs["energy_unit"])
        if units != ("MW", "MWh"):
            raise PrasError(f"cannot convert a system in {' and '.join(units)}: only MW and MWh")
        time = _time(file)
        items = {group: list(_items(file, group)) for group in GROUPS}

    for interface in items["interfaces"]:
        _refuse_if_binding(interface, items["lines"])
    scenario: Table = {"format": 2, "name": path.name, "time": time, "operation": {"policy": "adequacy"}}

    def add(kind: str, name: str, keys: Table) -> None:
        if scenario.setdefault(kind, {}).setdefault(name, keys) is not keys:
            raise PrasError(f"cannot convert two elements that would both be {kind}.{name}")

    for region in items["regions"]:
        demand = region.series["load"] + added_mw / factor
        add("bus", region.name, {})
        add("load", region.name, {"bus": region.name, "demand_mw": demand, "factor": factor})
    for group, convert in (
        ("generators", _plant),
        ("storages", _store),
        ("generatorstorages", _reservoir),
        ("lines", _link),
    ):
        for item in items[group]:
            kind, keys = convert(item)
            add(kind, item.name, keys | _outages(item, time["step_hours"]))
    return scenario


def write(scenario: Table, folder: Path) -> Path:
    """Save `scenario.toml`, and beside it a CSV file with a column for each distinct array."""
    columns: dict[bytes, tuple[str, Series]] = {}

    def filed(value: object) -> object:
        if isinstance(value, dict):
            return {key: filed(inner) for key, inner in value.items()}
        if isinstance(value, np.ndarray):
            column, _ = columns.setdefault(value.tobytes(), (f"series{len(columns) + 1}", value))
            return {"file": SERIES_FILE, "column": column}
        return value

    folder.mkdir(parents=True, exist_ok=True)
    path = folder / "scenario.toml"
    path.write_text(as_toml({key: filed(value) for key, value in scenario.items()}), encoding="utf-8")
    header, series = zip(*columns.values(), strict=True)
    np.savetxt(folder / SERIES_FILE, np.column_stack(series), "%.17g", ",", header=",".join(header), comments="")
    return path


def _text(value: bytes | str) -> str:
    return value.decode() if isinstance(value, bytes) else value


def _time(file: h5py.File) -> Table:
    start = datetime.fromisoformat(_text(file.attrs["start_timestamp"]))
    if (unit := _text(file.attrs["timestep_unit"])) not in HOURS:
        raise PrasError(f"cannot convert steps in {unit}: only {', '.join(HOURS)}")
    return {
        "steps": int(file.attrs["timestep_count"]),
        "step_hours": int(file.attrs["timestep_length"]) * HOURS[unit],
        "start": f"{start:%Y-%m-%d %H:%M}",
    }


def _items(file: h5py.File, group: str) -> Iterator[_Item]:
    if group not in file:
        return
    core = file[group]["_core"][()]
    tables = {key: np.asarray(table, dtype=float) for key, table in file[group].items() if key != "_core"}
    for index, row in enumerate(core):
        labels = {key: _text(row[key]) for key in core.dtype.names}
        yield _Item(group, labels, {key: table[:, index] for key, table in tables.items()})


def _outages(item: _Item, step_hours: float) -> Table:
    """The continuous two-state chain that has PRAS's chances of failure and repair from one step to the next."""
    if not item.series["failureprobability"].any():
        return {}
    failure, repair = item.constant("failureprobability"), item.constant("repairprobability")
    item.require(repair > 0, "it is never repaired")
    item.require(failure + repair < 1, "its chances of failure and repair sum to 1 or more")
    # 1 / mttf + 1 / mttr. The two rates share it as the two chances share their sum.
    rate = -math.log1p(-failure - repair) / step_hours
    return {"mttf_h": (failure + repair) / (failure * rate), "mttr_h": (failure + repair) / (repair * rate)}


def _plant(item: _Item) -> tuple[str, Table]:
    capacity = item.series["capacity"]
    keys = {"bus": item.labels["region"], "capacity_mw": float(capacity.max())}
    if not item.varies("capacity"):
        return "generator", keys
    category = item.labels["category"].lower()
    kind = next((kind for kind in ("wind", "solar") if category.startswith(kind)), "generator")
    return kind, keys | {"available_mw": capacity}


def _store(item: _Item) -> tuple[str, Table]:
    item.require(item.constant("carryoverefficiency") == 1, "it loses energy from one step to the next")
    return "storage", {
        "bus": item.labels["region"],
        "energy_mwh": item.constant("energycapacity"),
        "charge_mw": item.constant("chargecapacity"),
        "discharge_mw": item.constant("dischargecapacity"),
        "charge_efficiency": item.constant("chargeefficiency"),
        "discharge_efficiency": item.constant("dischargeefficiency"),
    }


def _reservoir(item: _Item) -> tuple[str, Table]:
    """PRAS stores inflow only up to the charge capacity, and a scenario stores it all. So that must be all or none."""
    kind, store = _store(item)
    injection = item.constant("gridinjectioncapacity")
    item.require(item.constant("gridwithdrawalcapacity") == 0, "it charges from the grid")
    item.require(store["charge_efficiency"] == store["discharge_efficiency"] == 1, "it has losses")
    if store["charge_mw"] == 0:
        store["energy_mwh"] = 0
    else:
        item.require(store["charge_mw"] >= item.series["inflow"].max(), "it can store only a part of its inflow")
        item.require(store["discharge_mw"] >= injection, "it can inject more than it can discharge")
    return kind, store | {"charge_mw": 0, "discharge_mw": injection, "inflow_mw": item.value("inflow")}


def _link(item: _Item) -> tuple[str, Table]:
    return "link", {
        "from": item.labels["region_from"],
        "to": item.labels["region_to"],
        "capacity_mw": item.value("forwardcapacity"),
        "reverse_capacity_mw": item.value("backwardcapacity"),
    }


def _refuse_if_binding(interface: _Item, lines: list[_Item]) -> None:
    def capacities(item: _Item) -> dict[tuple[str, str], Series]:
        start, end = item.labels["region_from"], item.labels["region_to"]
        return {(start, end): item.series["forwardcapacity"], (end, start): item.series["backwardcapacity"]}

    for way, limit in capacities(interface).items():
        total = sum(capacities(line).get(way, 0.0) for line in lines)
        interface.require(np.all(limit >= total), f"its limit from {way[0]} to {way[1]} is below the sum of its lines")
