"""Find the published systems that the project does not carry, or say where to get them."""

import os
from pathlib import Path

RTS_GMLC_HELP = "Clone https://github.com/GridMod/RTS-GMLC, and pass its folder as `--rts-gmlc DIR`."
CASE118_HELP = (
    "Download `pglib_opf_case118_ieee.m` from https://github.com/power-grid-lib/pglib-opf, "
    "and pass it as `--case118 PATH`."
)
PRAS_HELP = "Take `rts.pras` from https://github.com/NREL/PRAS, and pass it as `--pras PATH`."

# Each file that is read, and its folder in a clone. The hydro folder has been spelt in two ways.
RTS_GMLC_FOLDERS = {
    "gen.csv": "RTS_Data/SourceData",
    "bus.csv": "RTS_Data/SourceData",
    "branch.csv": "RTS_Data/SourceData",
    "dc_branch.csv": "RTS_Data/SourceData",
    "RTS_GMLC.m": "RTS_Data/FormattedData/MATPOWER",
    "DAY_AHEAD_regional_Load.csv": "RTS_Data/timeseries_data_files/Load",
    "DAY_AHEAD_wind.csv": "RTS_Data/timeseries_data_files/WIND",
    "REAL_TIME_wind.csv": "RTS_Data/timeseries_data_files/WIND",
    "DAY_AHEAD_pv.csv": "RTS_Data/timeseries_data_files/PV",
    "DAY_AHEAD_rtpv.csv": "RTS_Data/timeseries_data_files/RTPV",
    "DAY_AHEAD_hydro.csv": "RTS_Data/timeseries_data_files/H[Yy][Dd][Rr][Oo]",
}


def in_test_data(name: str) -> Path | None:
    """A file or folder of the conformance tests' data, if `GRIDODDS_SHARED` leads to it."""
    folder = os.environ.get("GRIDODDS_SHARED")
    return path if folder and (path := Path(folder, "data", name)).exists() else None


def rts_gmlc_files(folder: Path) -> dict[str, Path]:
    """Each file by its name, from a flat folder or from a clone of the repository."""
    files = {}
    for name, in_clone in RTS_GMLC_FOLDERS.items():
        if found := [*folder.glob(name), *folder.glob(f"{in_clone}/{name}")]:
            files[name] = found[0].resolve()
    if missing := [name for name in RTS_GMLC_FOLDERS if name not in files]:
        raise FileNotFoundError(f"{folder} lacks {', '.join(missing)}. {RTS_GMLC_HELP}")
    return files
