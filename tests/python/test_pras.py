"""The adequacy policy against NREL's PRAS, on its own `rts.pras`. GRIDODDS_SHARED names the folder of public data."""

import json
import math
import os
import shutil
from pathlib import Path

import h5py
import polars as pl
import pytest

from benches.compare import pras
from product import gridodds

SHARED = os.environ.get("GRIDODDS_SHARED")
pytestmark = pytest.mark.skipif(not SHARED, reason="needs GRIDODDS_SHARED")

METRICS = ("loss_of_load_hours", "unserved_mwh")


@pytest.fixture
def rts():
    return Path(SHARED, "data/adequacy/rts.pras")


@pytest.fixture
def stressed(rts, tmp_path):
    return pras.write(pras.read(rts, factor=1.25), tmp_path)


# The means and standard errors of PRAS 0.8.1, over 2,000 samples.
@pytest.mark.parametrize(
    ("load", "expected"),
    [
        pytest.param({"factor": 1.25}, [(26.01, 0.30), (6579, 122)], id="scaled"),
        pytest.param({"added_mw": 700}, [(86.35, 0.53), (26242, 264)], id="added"),
    ],
)
def test_risk_is_that_of_pras(rts, tmp_path, load, expected):
    scenario = pras.write(pras.read(rts, **load), tmp_path)
    report = json.loads(gridodds("run", scenario, "--samples=20000", "--out", tmp_path / "out", "--json"))

    assert report["samples_by_status"] == {"ok": 20000}
    means = {
        row["metric"]: row for row in report["summary"] if (row["element"], row["statistic"]) == ("system", "mean")
    }
    for metric, (theirs, their_error) in zip(METRICS, expected, strict=True):
        error = math.hypot(means[metric]["std_error"], their_error)
        assert means[metric]["estimate"] == pytest.approx(theirs, abs=3 * error), metric


def test_credit_of_wind_meets_the_bracket_of_pras_and_is_narrower(stressed, tmp_path):
    low, high = 77, 89
    out = tmp_path / "out"
    credit = json.loads(gridodds("credit", stressed, "--of=wind.122_WIND_1", "--samples=1000", "--out", out, "--json"))

    assert credit["capacity_mw"] == 714
    assert credit["ci_low"] <= credit["credit_mw"] <= credit["ci_high"]
    assert credit["ci_low"] <= high
    assert credit["ci_high"] >= low
    assert 0 < credit["ci_high"] - credit["ci_low"] < (high - low) / 2
    assert isinstance(credit["trials"], list)
    assert 0 < pl.read_parquet(out / "trials.parquet").height <= 14


def test_reference_solver_loses_the_same_load(stressed, tmp_path):
    def sample(solver):
        gridodds("run", stressed, "--samples=1", "--solver", solver, "--out", tmp_path / solver)
        return pl.read_parquet(tmp_path / solver / "samples/*.parquet").select(METRICS).row(0)

    auto = sample("auto")
    assert min(auto) > 0
    assert sample("reference") == pytest.approx(auto, rel=1e-6)


def test_outages_have_the_hourly_chances_of_the_file(rts):
    unit = pras.read(rts)["generator"]["101_CT_1"]
    failure, repair = 1 / unit["mttf_h"], 1 / unit["mttr_h"]
    mixed = -math.expm1(-failure - repair) / (failure + repair)
    assert (failure * mixed, repair * mixed) == pytest.approx((1 / 450, 1 / 50), rel=1e-12)


@pytest.mark.parametrize(
    ("table", "steps", "value", "message"),
    [
        ("interfaces/backwardcapacity", 5, 1000, "1-2 of interfaces: its limit from 2 to 1"),
        ("generators/failureprobability", 5, 0.1, "101_STEAM_3 of generators: its failureprobability varies"),
        ("generators/repairprobability", ..., 1, "sum to 1 or more"),
        ("storages/energycapacity", 5, 1, "its energycapacity varies"),
        ("storages/carryoverefficiency", ..., 0.9, "loses energy"),
        ("generatorstorages/chargecapacity", ..., 10, "only a part of its inflow"),
        ("generatorstorages/gridwithdrawalcapacity", ..., 10, "charges from the grid"),
    ],
)
def test_converter_refuses_what_it_cannot_carry_over(rts, tmp_path, table, steps, value, message):
    changed = shutil.copyfile(rts, tmp_path / "changed.pras")
    with h5py.File(changed, "r+") as file:
        file[table][steps, 0] = value
    with pytest.raises(pras.PrasError, match=message):
        pras.read(changed)
