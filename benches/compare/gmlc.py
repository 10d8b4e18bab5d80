"""Scenarios of RTS-GMLC, from its published tables. They are in format 1, so that release 0.1.0 runs them too.

That release has no plant that takes MW by the hour. So hydro and PV pose as irradiance, and wind as a speed on a curve
of slope 1. The solar thermal plant is left out.
"""

import csv
import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from .scenario_text import Table

SEED = 20261221
YEAR_HOURS = 8784
# 6 July.
DAY_START = 4488
DAY_HOURS = 24
# Raised so that outages sometimes shed load.
YEAR_LOAD_FACTOR = 1.2
FULL_SUN_W_PER_M2 = 1000

THERMAL = ("CT", "CC", "STEAM", "NUCLEAR")
SOLAR_FILES = {
    "HYDRO": "DAY_AHEAD_hydro.csv",
    "ROR": "DAY_AHEAD_hydro.csv",
    "PV": "DAY_AHEAD_pv.csv",
    "RTPV": "DAY_AHEAD_rtpv.csv",
}
LOAD_FILE = "DAY_AHEAD_regional_Load.csv"
AREAS = ("1", "2", "3")

BATTERY_BUS = "313"
# The published round trip of 85% is split evenly.
BATTERY = {
    "energy_mwh": 150,
    "charge_mw": 50,
    "discharge_mw": 50,
    "charge_efficiency": 0.922,
    "discharge_efficiency": 0.922,
}
# Assumed: each farm gives its forecast times this factor.
WIND_ERROR = {"distribution": "normal", "mean": 1, "std_dev": 0.25, "min": 0, "autocorrelation": 0.9}

Row = dict[str, str]
# From a published bus to the scenario's bus that stands for it.
Placing = Callable[[str], str]


@dataclass(frozen=True)
class Gmlc:
    """The published files by name, and the scenarios that they make."""

    files: dict[str, Path]

    def year_without_storage(self, hours: int = YEAR_HOURS) -> Table:
        """Three areas and their ties, with outages and no commitment."""
        areas = {row["Bus ID"]: f"area{row['Area']}" for row in self._rows("bus.csv")}
        place = areas.__getitem__
        ties = [row for row in self._rows("branch.csv") if place(row["From Bus"]) != place(row["To Bus"])]
        loads = {
            f"area{area}": {
                "bus": f"area{area}",
                "factor": YEAR_LOAD_FACTOR,
                "demand_mw": self._series(LOAD_FILE, area, start=0),
            }
            for area in AREAS
        }
        return {
            "format": 1,
            "time": {"steps": hours},
            "campaign": {"seed": SEED},
            "bus": {name: {} for name in loads},
            "wind": self._each(("WIND",), place, lambda unit: self._wind(unit, start=0)),
            "solar": self._each(tuple(SOLAR_FILES), place, lambda unit: self._solar(unit, start=0) | _outages(unit)),
            "load": loads,
            "generator": self._each(THERMAL, place, lambda unit: _cost(unit) | _outages(unit)),
            "link": _links(ties, "Cont Rating", place) | self._dc_line(place),
        }

    def year_in_one_window(self, hours: int = YEAR_HOURS) -> Table:
        """The same with the battery."""
        return self.year_without_storage(hours) | {"storage": {"battery": {"bus": "area3", **BATTERY}}}

    def year(self, hours: int = YEAR_HOURS) -> Table:
        """The same on a rolling horizon."""
        return self.year_in_one_window(hours) | {"time": {"steps": hours, "window": 48, "keep": 24}}

    def day(self, gap: float) -> Table:
        """One bus, with commitment and uncertain wind, and no outages."""
        load = {"bus": "all", "demand_mw": [round(mw, 2) for mw in self._day_demand_mw()]}
        return self._day(gap, lambda _: "all") | {"bus": {"all": {}}, "load": {"all": load}}

    def dc_day(self, gap: float) -> Table:
        """The same on the 73 buses, within their branches' ratings."""
        case_mw = sum(float(row["MW Load"]) for row in self._rows("bus.csv"))
        factors = [round(mw / case_mw, 5) for mw in self._day_demand_mw()]
        grid = {"case": self.files["RTS_GMLC.m"], "generators": False, "dispatch": "dc", "load_factor": factors}
        return self._day(gap, str) | {"link": self._dc_line(str), "grid": grid}

    def _day(self, gap: float, place: Placing) -> Table:
        farms = self._each(("WIND",), place, lambda unit: self._wind(unit, DAY_START))
        battery = {"bus": place(BATTERY_BUS), **BATTERY, "initial_mwh": 75, "final": "initial"}
        return {
            "format": 1,
            "time": {"steps": DAY_HOURS},
            "campaign": {"seed": SEED, "mip_gap": gap},
            "random": dict.fromkeys(farms, WIND_ERROR),
            "wind": {name: farm | {"speed_factor": name} for name, farm in farms.items()},
            "solar": self._each(tuple(SOLAR_FILES), place, lambda unit: self._solar(unit, DAY_START)),
            "generator": self._each(THERMAL, place, lambda unit: _cost(unit) | _commitment(unit)),
            "storage": {"battery": battery},
        }

    def _each(self, kinds: tuple[str, ...], place: Placing, keys: Callable[[Row], Table]) -> Table:
        """An element for each unit of these kinds: its bus, its capacity and its `keys`."""
        return {
            unit["GEN UID"]: {"bus": place(unit["Bus ID"]), "capacity_mw": float(unit["PMax MW"]), **keys(unit)}
            for unit in self._rows("gen.csv")
            if unit["Unit Type"] in kinds
        }

    def _wind(self, unit: Row, start: int) -> Table:
        # As a speed, a reading of 99.9 MW is taken for a weather station's mark of a gap.
        speed = self._series("DAY_AHEAD_wind.csv", unit["GEN UID"], start) | {"gaps": "interpolate"}
        curve = {"kind": "linear", "cut_in": 0, "rated": float(unit["PMax MW"]), "cut_out": 1e6}
        return {"speed": speed, "curve": curve}

    def _solar(self, unit: Row, start: int) -> Table:
        output_mw = self._series(SOLAR_FILES[unit["Unit Type"]], unit["GEN UID"], start)
        return {"irradiance": {"product": [output_mw, FULL_SUN_W_PER_M2 / float(unit["PMax MW"])]}}

    def _dc_line(self, place: Placing) -> Table:
        return _links(self._rows("dc_branch.csv"), "MW Load", place)

    def _day_demand_mw(self) -> list[float]:
        hours = self._rows(LOAD_FILE)[DAY_START : DAY_START + DAY_HOURS]
        return [sum(float(hour[area]) for area in AREAS) for hour in hours]

    def _series(self, file: str, column: str, start: int) -> Table:
        return {"file": self.files[file], "column": column, "start": start}

    def _rows(self, file: str) -> list[Row]:
        with self.files[file].open(encoding="utf-8-sig", newline="") as lines:
            return list(csv.DictReader(lines))


def _links(branches: list[Row], rating: str, place: Placing) -> Table:
    return {
        row["UID"]: {
            "from": place(row["From Bus"]),
            "to": place(row["To Bus"]),
            "capacity_mw": float(row[rating]),
            "two_way": True,
        }
        for row in branches
    }


def _cost(unit: Row) -> Table:
    """The mean cost of a MWh at full output."""
    shares = [float(unit[f"Output_pct_{point}"]) for point in range(4)]
    btu_per_kwh = float(unit["HR_avg_0"]) * shares[0]
    btu_per_kwh += sum(float(unit[f"HR_incr_{point}"]) * (shares[point] - shares[point - 1]) for point in (1, 2, 3))
    return {"cost": round(btu_per_kwh / 1000 * float(unit["Fuel Price $/MMBTU"]) + float(unit["VOM"]), 4)}


def _outages(unit: Row) -> Table:
    mttf_h = float(unit["MTTF Hr"])
    return {"mttf_h": mttf_h, "mttr_h": float(unit["MTTR Hr"])} if mttf_h else {}


def _commitment(unit: Row) -> Table:
    """Every start is cold. Assumed: the coal, nuclear and combined-cycle units are on as the day begins."""
    fuel_cost = float(unit["Start Heat Cold MBTU"]) * float(unit["Fuel Price $/MMBTU"])
    return {
        "min_mw": float(unit["PMin MW"]),
        "ramp_mw_per_h": round(60 * float(unit["Ramp Rate MW/Min"]), 2),
        "min_up_h": math.ceil(float(unit["Min Up Time Hr"])),
        "min_down_h": math.ceil(float(unit["Min Down Time Hr"])),
        "startup_cost": round(fuel_cost + float(unit["Non Fuel Start Cost $"]), 2),
        "initially_on": unit["Fuel"] in ("Coal", "Nuclear") or unit["Unit Type"] == "CC",
    }
