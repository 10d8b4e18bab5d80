"""Runs the gridodds binary, and makes the campaign folders that several tests share."""

import os
import subprocess
from collections.abc import Callable
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
SCENARIOS = ROOT / "scenario_defs"
BINARY = Path(os.environ.get("GRIDODDS", ROOT / "target/release/gridodds")).resolve()

NINE = "--axes demand,wind,expansion"

# Name: (command, bundled scenario, flags).
CAMPAIGNS = {
    "feeder33": ("run", "feeder33", "--samples 1000 --detail 3"),
    # Demand is so high that some steps have no power-flow solution, which leaves those samples' grid metrics null.
    "collapse": (
        "run",
        "feeder33",
        "--samples 100 --detail 10 --set random.demand.mean=3.4 --set random.demand.std_dev=0.5"
        " --set market.substation.buy_mw=30",
    ),
    "importance": ("run", "rare_shortage", "--samples 4000 --method importance"),
    # A shortage in one hour of 10^10. The first sample has one, so it lies very far from the mean.
    "very_rare": ("run", "rare_shortage", "--samples 4000 --method importance --set generator.diesel.capacity_mw=165"),
    "exact": ("run", "north_dakota", "--detail 1"),
    "rts79": ("run", "rts79", "--samples 500 --detail 1"),
    "three_areas": ("run", "three_areas", "--samples 300 --events"),
    "nine": ("sweep", "north_dakota", NINE),
    "nine_hourly": ("sweep", "north_dakota_hourly", f"{NINE} --samples 60"),
}

Campaigns = Callable[[str], Path]
"""The `campaigns` fixture: from a name in CAMPAIGNS to its folder."""


def gridodds(*arguments: str | Path, cwd: Path | None = None) -> str:
    """Runs a command that must succeed, and returns its stdout."""
    done = subprocess.run([BINARY, *arguments], cwd=cwd, capture_output=True, text=True, timeout=300, check=False)
    assert done.returncode == 0, f"{done.args} ended with status {done.returncode}:\n{done.stderr}"
    return done.stdout
