"""Other people's tools read what gridodds writes, and gridodds reads what they write."""

import json
import tomllib
from collections.abc import Callable, Iterator
from datetime import datetime
from pathlib import Path
from typing import Any

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pytest
from jsonschema.protocols import Validator
from jsonschema.validators import validator_for
from numpy.typing import NDArray

from product import SCENARIOS, Campaigns, gridodds

Floats = NDArray[np.float64]

KEYS = ["variant", "sample", "weight", "status"]
WORSE_WHEN_LOW = {"profit", "income", "sales_income", "renewable_mwh", "min_voltage_pu"}
QUANTILES = {"p05": 0.05, "p50": 0.5, "p95": 0.95}
TAIL = 0.05

# Each opens a file, or a folder of files, with no options.
READERS: dict[str, Callable[[Path], pd.DataFrame]] = {
    "pandas": pd.read_parquet,
    "polars": lambda path: pl.read_parquet(path).to_pandas(),
    "duckdb": lambda path: duckdb.read_parquet(str(path / "*.parquet" if path.is_dir() else path)).df(),
}

COMMON = {"samples", "summary.parquet", "constraints.parquet", "risk.parquet"}
TABLES = {
    "feeder33": COMMON | {"detail"},
    "collapse": COMMON | {"detail"},
    "importance": COMMON,
    "very_rare": COMMON,
    "three_areas": COMMON | {"events"},
    "nine": COMMON | {"variants.parquet", "differences.parquet"},
    "nine_hourly": COMMON | {"variants.parquet", "differences.parquet"},
}


# Each library turns wide rows into (variant, metric, estimate, std_error, samples_used) by its own means. The mean is
# m = sum(w x) / sum(w), and its variance is the ratio estimator's: n / (n - 1) * sum((w (x - m))^2) / sum(w)^2.
# With a `base`, x is the difference from the same sample of that variant.


def means_by_pandas(folder: Path, base: int | None) -> pd.DataFrame:
    rows = pd.read_parquet(folder / "samples").melt(KEYS, var_name="metric", value_name="x")
    if base is not None:
        rows = rows.merge(rows[rows["variant"] == base], on=["sample", "metric"], suffixes=("", "_base"))
        rows["x"] -= rows["x_base"]
    rows = rows.dropna(subset="x")
    by = [rows["variant"], rows["metric"]]
    weight, x = rows["weight"], rows["x"]
    share = weight / weight.groupby(by).transform("sum")
    mean = (share * x).groupby(by).transform("sum")
    n = x.groupby(by).count()
    variance = ((share * (x - mean)) ** 2).groupby(by).sum() * n / (n - 1).clip(lower=1)
    return pd.DataFrame(
        {"estimate": mean.groupby(by).first(), "std_error": variance**0.5, "samples_used": n}
    ).reset_index()


def means_by_polars(folder: Path, base: int | None) -> pd.DataFrame:
    rows = pl.read_parquet(folder / "samples").unpivot(index=KEYS, variable_name="metric", value_name="x")
    weight, x, n = pl.col("weight"), pl.col("x"), pl.len()
    if base is not None:
        rows = rows.join(rows.filter(variant=base), on=["sample", "metric"]).with_columns(x - pl.col("x_right"))
    mean = (weight * x).sum() / weight.sum()
    spread = ((weight * (x - mean)) ** 2).sum() * n / (n - 1).clip(lower_bound=1)
    groups = rows.drop_nulls("x").group_by("variant", "metric")
    return groups.agg(estimate=mean, std_error=spread.sqrt() / weight.sum(), samples_used=n).to_pandas()


def means_by_duckdb(folder: Path, base: int | None) -> pd.DataFrame:
    query = """
        WITH long AS (
            UNPIVOT (FROM read_parquet($files))
            ON COLUMNS(* EXCLUDE (variant, sample, weight, status)) INTO NAME metric VALUE x
        ), paired AS (
            SELECT variant, metric, weight, x FROM long WHERE $base IS NULL
            UNION ALL
            SELECT a.variant, metric, a.weight, a.x - b.x
            FROM long AS a JOIN long AS b USING (sample, metric) WHERE b.variant = $base
        ), means AS (
            SELECT variant, metric, count(*) AS n, sum(weight * x) / sum(weight) AS estimate FROM paired GROUP BY ALL
        )
        SELECT variant, metric, estimate, n AS samples_used,
               sqrt(sum((weight * (x - estimate)) ^ 2) * n / greatest(n - 1, 1)) / sum(weight) AS std_error
        FROM paired JOIN means USING (variant, metric) GROUP BY variant, metric, estimate, n
    """
    return duckdb.execute(query, {"files": str(folder / "samples/*.parquet"), "base": base}).df()


MEANS = {"pandas": means_by_pandas, "polars": means_by_polars, "duckdb": means_by_duckdb}


def system_rows(table: pd.DataFrame, statistic: str) -> pd.DataFrame:
    rows = table[(table["element"] == "system") & (table["statistic"] == statistic)]
    return rows.set_index(["variant", "metric"]).sort_index()


def assert_same_means(computed: pd.DataFrame, published: pd.DataFrame) -> None:
    """Equal but for rounding: to nine digits, and a standard error to twelve digits of its estimate."""
    computed, published = computed.set_index(["variant", "metric"]).sort_index(), system_rows(published, "mean")
    # A metric that is null in every sample has no estimate.
    is_unmeasured = published["samples_used"] == 0
    assert published["estimate"][is_unmeasured].isna().all()
    published = published[~is_unmeasured]
    assert list(computed.index) == list(published.index)
    assert list(computed["samples_used"]) == list(published["samples_used"])
    np.testing.assert_allclose(published["estimate"], computed["estimate"], rtol=1e-9, atol=0)
    gap = (published["std_error"] - computed["std_error"]).abs()
    agrees = gap <= 1e-9 * computed["std_error"] + 1e-12 * computed["estimate"].abs()
    assert agrees.all(), published.assign(computed=computed["std_error"])[~agrees].to_string()


def distributions(samples: pd.DataFrame) -> Iterator[tuple[tuple[Any, str], Floats, Floats]]:
    """For each variant and metric, the values that are not null, and their weights."""
    for variant, rows in samples.groupby("variant"):
        weights = rows["weight"].to_numpy()
        for metric in rows.columns.drop(KEYS):
            values = rows[metric].to_numpy()
            yield (variant, metric), values[~np.isnan(values)], weights[~np.isnan(values)]


def estimates(summary: pd.DataFrame, statistic: str) -> dict[Any, float]:
    return system_rows(summary, statistic)["estimate"].to_dict()


@pytest.mark.parametrize("campaign", TABLES)
def test_every_file_opens_with_no_options_and_reads_the_same_in_all_three(campaign: str, campaigns: Campaigns) -> None:
    folder = campaigns(campaign)
    files = sorted(folder.rglob("*.parquet"))
    assert {file.relative_to(folder).parts[0] for file in files} == TABLES[campaign]
    for file in files:
        frame = pl.read_parquet(file)
        assert frame.height > 0, file
        for other in (pl.from_pandas(pd.read_parquet(file)), duckdb.read_parquet(str(file)).pl()):
            assert other.schema == frame.schema, file
            assert other.equals(frame), file
        assert set(frame.dtypes) <= {pl.Int64(), pl.Float64(), pl.String(), pl.Boolean()}, file
        # pandas takes NaN for missing, but Polars and DuckDB would carry it into every sum.
        assert [column.name for column in frame if column.dtype.is_float() and column.is_nan().any()] == [], file


@pytest.mark.parametrize("campaign", TABLES)
def test_each_variant_has_one_row_for_each_sample(campaign: str, campaigns: Campaigns) -> None:
    folder = campaigns(campaign)
    manifest = json.loads((folder / "manifest.json").read_text(encoding="utf-8"))
    expected = [
        (variant, sample) for variant in range(manifest["variants"]) for sample in range(manifest["samples_done"])
    ]
    assert sorted(pl.read_parquet(folder / "samples").select("variant", "sample").rows()) == expected


def test_the_campaigns_include_unequal_weights_and_null_metrics(campaigns: Campaigns) -> None:
    weights = pd.read_parquet(campaigns("importance") / "samples")["weight"]
    assert weights.max() > 1000 * weights.min()
    samples = pd.read_parquet(campaigns("collapse") / "samples")
    assert 0 < samples["min_voltage_pu"].count() < len(samples)
    assert samples["profit"].count() == len(samples)


@pytest.mark.parametrize("reader", READERS)
@pytest.mark.parametrize("campaign", TABLES)
def test_weighted_means_and_standard_errors_match_the_summary(campaign: str, reader: str, campaigns: Campaigns) -> None:
    folder = campaigns(campaign)
    assert_same_means(MEANS[reader](folder, None), READERS[reader](folder / "summary.parquet"))


@pytest.mark.parametrize("reader", READERS)
@pytest.mark.parametrize("campaign", ["nine", "nine_hourly"])
def test_paired_differences_match_those_published(campaign: str, reader: str, campaigns: Campaigns) -> None:
    folder = campaigns(campaign)
    variants, differences = (READERS[reader](folder / f"{name}.parquet") for name in ("variants", "differences"))
    (base,) = variants.query("demand_level == 'medium' and wind_level == 'medium' and expansion == 1")["variant"]
    assert set(differences["base_variant"]) == {base}
    assert_same_means(MEANS[reader](folder, base), differences)


@pytest.mark.parametrize("campaign", ["feeder33", "collapse", "nine", "nine_hourly"])
def test_quantiles_of_equal_weights_are_each_librarys_own(campaign: str, campaigns: Campaigns) -> None:
    folder = campaigns(campaign)
    summary = pd.read_parquet(folder / "summary.parquet")
    for statistic, p in QUANTILES.items():
        published = system_rows(summary, statistic)["estimate"]
        in_pandas = pd.read_parquet(folder / "samples").drop(columns=KEYS[1:]).groupby("variant").quantile(p)
        in_polars = pl.read_parquet(folder / "samples").drop(KEYS[1:]).group_by("variant").quantile(p, "linear")
        in_duckdb = duckdb.read_parquet(str(folder / "samples/*.parquet")).aggregate(
            f"variant, quantile_cont(COLUMNS(* EXCLUDE ({', '.join(KEYS)})), {p})", "variant"
        )
        for wide in (in_pandas.reset_index(), in_polars.to_pandas(), in_duckdb.df()):
            computed = wide.melt("variant", var_name="metric").set_index(["variant", "metric"]).sort_index()["value"]
            assert list(computed.index) == list(published.index)
            np.testing.assert_allclose(published, computed, rtol=1e-9, atol=1e-12, err_msg=statistic)


@pytest.mark.parametrize("reader", READERS)
def test_quantiles_of_unequal_weights_lie_on_the_weighted_distribution(reader: str, campaigns: Campaigns) -> None:
    """Weighted quantiles have no one definition, so the estimate is bracketed.

    Interpolating between two neighbouring ranks, each read at its middle, moves the probability by at most 1.5 / n.
    """
    folder = campaigns("importance")
    summary = READERS[reader](folder / "summary.parquet")
    for statistic, p in QUANTILES.items():
        published = estimates(summary, statistic)
        for key, values, weights in distributions(READERS[reader](folder / "samples")):
            reach = 1.5 / len(values)
            low, high = np.quantile(values, [p - reach, p + reach], weights=weights, method="inverted_cdf")
            assert low <= published[key] <= high, (key, statistic)


@pytest.mark.parametrize("reader", READERS)
@pytest.mark.parametrize("campaign", TABLES)
def test_cvar95_is_the_mean_of_the_worst_twentieth_of_the_weight(
    campaign: str, reader: str, campaigns: Campaigns
) -> None:
    folder = campaigns(campaign)
    computed = {}
    for key, values, weights in distributions(READERS[reader](folder / "samples")):
        worst_first = np.argsort(values if key[1] in WORSE_WHEN_LOW else -values)
        # The sample on the tail's edge counts in part.
        in_tail = np.diff(np.minimum(np.cumsum(weights[worst_first]) / weights.sum(), TAIL), prepend=0)
        computed[key] = in_tail @ values[worst_first] / TAIL if len(values) else np.nan
    published = estimates(READERS[reader](folder / "summary.parquet"), "cvar95")
    assert published == pytest.approx(computed, rel=1e-9, abs=1e-12, nan_ok=True)


# Two days of demand. Quarters are exact in float32, so every file holds the very same numbers.
DEMAND_MW = {
    "whole": [20 + 7 * hour % 23 for hour in range(48)],
    "quarters": [20 + 11 * hour % 89 / 4 for hour in range(48)],
}

TOWN = """
format = 1
time = {{ steps = 48 }}
bus.town = {{}}
generator.engine = {{ bus = "town", capacity_mw = 36, cost = 70 }}
load.town = {{ bus = "town", price = 90, demand_mw = {{ file = "{file}", column = "{column}" }} }}
"""


def pandas_load(zone: str | None) -> pd.DataFrame:
    # Berlin's clocks go forward on the second day.
    times = pd.date_range("2024-03-30", periods=48, freq="h", tz=zone, name="time")
    return pd.DataFrame(DEMAND_MW, index=times).astype({"whole": "int16", "quarters": "float32"})


def polars_load() -> pl.DataFrame:
    times = pl.datetime_range(datetime(2024, 3, 30), datetime(2024, 4, 1), "1h", time_zone="Europe/Berlin", eager=True)
    return pl.DataFrame(DEMAND_MW, schema={"whole": pl.Int16, "quarters": pl.Float32}).with_columns(time=times)


# Rows written backwards come out right only if their times were understood.
WRITERS: dict[str, Callable[[Path], object]] = {
    "pandas": lambda path: pandas_load(None).to_parquet(path),
    "pandas_time_zone": lambda path: pandas_load("Europe/Berlin").to_parquet(path),
    "pandas_backwards": lambda path: pandas_load("Europe/Berlin").iloc[::-1].to_parquet(path),
    "pandas_unnamed_index_backwards": lambda path: pandas_load("UTC").rename_axis(None).iloc[::-1].to_parquet(path),
    "pandas_no_times": lambda path: pandas_load(None).reset_index(drop=True).to_parquet(path),
    "polars": lambda path: polars_load().write_parquet(path),
    "polars_backwards": lambda path: polars_load().reverse().write_parquet(path),
}


def run_town(load: Path, column: str) -> Path:
    scenario, out = load.with_name(f"{load.name}.toml"), load.with_name(f"{load.name}.out")
    scenario.write_text(TOWN.format(file=load.name, column=column), encoding="utf-8")
    gridodds("run", scenario, "--out", out, "--detail", "1")
    return out


@pytest.mark.parametrize("column", DEMAND_MW)
@pytest.mark.parametrize("writer", WRITERS)
def test_a_parquet_load_gives_the_same_result_as_its_csv(writer: str, column: str, tmp_path: Path) -> None:
    pandas_load("Europe/Berlin").to_csv(tmp_path / "load.csv")
    WRITERS[writer](tmp_path / "load.parquet")

    from_csv, from_parquet = (run_town(tmp_path / file, column) for file in ("load.csv", "load.parquet"))

    demand = pl.read_parquet(from_parquet / "detail").filter(quantity="demand_mw").sort("step")
    assert demand["value"].to_list() == DEMAND_MW[column]
    unserved_mwh = sum(max(mw - 36, 0) for mw in np.array(DEMAND_MW[column]))
    assert pl.read_parquet(from_parquet / "samples")["unserved_mwh"].item() == pytest.approx(unserved_mwh, rel=1e-12)
    for table in ("samples", "detail", "summary.parquet"):
        pd.testing.assert_frame_equal(
            pd.read_parquet(from_parquet / table), pd.read_parquet(from_csv / table), check_exact=True
        )


@pytest.fixture(scope="module")
def validator() -> Validator:
    schema = json.loads(gridodds("schema"))
    dialect = validator_for(schema)
    dialect.check_schema(schema)
    return dialect(schema)


@pytest.mark.parametrize("path", sorted(SCENARIOS.rglob("*.toml")), ids=lambda path: path.stem)
def test_every_bundled_scenario_fits_the_schema(path: Path, validator: Validator) -> None:
    validator.validate(tomllib.loads(path.read_text(encoding="utf-8")))


@pytest.mark.parametrize(
    ("right", "wrong"),
    [
        ("[limits]", "[limit]"),
        ("seed =", "sead ="),
        ("autocorrelation =", "autocorelation ="),
        ("charge_efficiency =", "charge_eficiency ="),
        ("cut_out =", "cutout ="),
        ("min_pu =", "minimum_pu ="),
        ('"weibull"', '"wiebull"'),
    ],
)
def test_a_misspelling_does_not_fit_the_schema(right: str, wrong: str, validator: Validator) -> None:
    text = (SCENARIOS / "feeder33.toml").read_text(encoding="utf-8")
    assert right in text
    assert not validator.is_valid(tomllib.loads(text.replace(right, wrong, 1)))
