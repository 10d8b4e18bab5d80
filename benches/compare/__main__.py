"""Measure gridodds and print Markdown tables. A missed target is reported; a wrong answer is an error."""

import argparse
import importlib
import os
import sys
import tempfile
import time
from pathlib import Path
from typing import TextIO

from . import machine, public_data
from .bench import CHECKOUT, Bench, BenchError

SECTIONS = ("peers", "real", "adequacy", "outages", "day_ahead", "threads", "scaling", "methods", "plan")


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benches.compare", description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=f"any of {', '.join(SECTIONS)} [all]")
    parser.add_argument(
        "--binary", type=Path, default=CHECKOUT / "target/release/gridodds", metavar="PATH", help="[the release build]"
    )
    parser.add_argument("--quick", action="store_true", help="tiny runs that check the answers; ignore their timings")
    parser.add_argument("--repeats", type=int, metavar="N", help="runs of each measurement [3, or 1 with --quick]")
    parser.add_argument("--case69", type=Path, metavar="PATH", help="MATPOWER's case69, for plan [a generated feeder]")
    parser.add_argument(
        "--release", type=Path, metavar="PATH", help="the binary of commit cbd99ea, for real and adequacy"
    )
    parser.add_argument(
        "--rts-gmlc",
        type=Path,
        default=public_data.in_test_data("rts_gmlc"),
        metavar="DIR",
        help="a clone of GridMod/RTS-GMLC, or a folder of its files, for real, day_ahead and peers [from GRIDODDS_SHARED]",
    )
    parser.add_argument(
        "--case118",
        type=Path,
        default=public_data.in_test_data("matpower/pglib_opf_case118_ieee.m"),
        metavar="PATH",
        help="pglib_opf_case118_ieee.m of power-grid-lib/pglib-opf, for real and outages [from GRIDODDS_SHARED]",
    )
    parser.add_argument(
        "--pras",
        type=Path,
        default=public_data.in_test_data("adequacy/rts.pras"),
        metavar="PATH",
        help="rts.pras of NREL/PRAS, for adequacy [from GRIDODDS_SHARED]",
    )
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.sections if name not in SECTIONS]:
        parser.error(f"no section is named {', '.join(unknown)}; choose from {', '.join(SECTIONS)}")
    if arguments.repeats is not None and arguments.repeats < 1:
        parser.error("--repeats must be at least 1")
    for path in (arguments.binary, arguments.release, arguments.case69, arguments.case118, arguments.pras):
        if path is not None and not path.is_file():
            parser.error(f"{path} is not a file")
    try:
        arguments.rts_gmlc = arguments.rts_gmlc and public_data.rts_gmlc_files(arguments.rts_gmlc)
    except FileNotFoundError as error:
        parser.error(str(error))
    return arguments


def claim_stdout() -> TextIO:
    """Keep stdout for the report alone. Under PyPSA, HiGHS prints its banner there before it reads any option."""
    report = os.fdopen(os.dup(sys.stdout.fileno()), "w", encoding="utf-8")
    with open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), sys.stdout.fileno())
    return report


def main() -> None:
    arguments = parse_arguments()
    with claim_stdout() as report, tempfile.TemporaryDirectory(prefix="gridodds-bench-") as scratch:
        bench = Bench(
            binary=arguments.binary.resolve(),
            scratch=Path(scratch),
            quick=arguments.quick,
            repeats=arguments.repeats or (1 if arguments.quick else 3),
            case69=arguments.case69,
            release=arguments.release and arguments.release.resolve(),
            rts_gmlc=arguments.rts_gmlc,
            case118=arguments.case118 and arguments.case118.resolve(),
            pras=arguments.pras,
        )
        print(machine.describe(bench), file=report, flush=True)
        for name in arguments.sections or SECTIONS:
            started = time.perf_counter()
            # Imported on demand: only `peers` needs the peers installed.
            section = importlib.import_module(f".sections.{name}", __package__)
            print(f"\n{section.measure(bench)}", file=report, flush=True)
            print(f"{name} took {time.perf_counter() - started:.0f} s", file=sys.stderr)


if __name__ == "__main__":
    try:
        main()
    except BenchError as error:
        sys.exit(f"error: {error}")
