"""Run the gridodds command, and read what it answers."""

import json
import math
import os
import shlex
import shutil
import subprocess
import sys
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .timing import pinned, stolen_seconds

CHECKOUT = Path(__file__).resolve().parents[2]
SCENARIOS = CHECKOUT / "scenario_defs"

Array = NDArray[np.float64]


class BenchError(Exception):
    """A command failed or two answers differ, so no timing can be trusted."""


@dataclass(frozen=True)
class Workload:
    """A scenario with its flags. Its cost is quoted by the day, step or year: a sample holds `units_per_sample`."""

    name: str
    scenario: Path
    flags: tuple[str, ...] = ()
    units_per_sample: int = 1

    def with_flags(self, *flags: str) -> Self:
        return replace(self, flags=(*self.flags, *flags))


@dataclass(frozen=True)
class Run:
    """One whole command: its cost, and the object it printed."""

    seconds: float
    peak_mib: float
    report: dict[str, Any]
    stolen_seconds: float

    @property
    def sampling_seconds(self) -> float:
        """By the command's own clock, without its loading and its report."""
        return float(self.report["timings"]["sampling_seconds"])

    def mean(self, metric: str) -> tuple[float, float]:
        """The system's mean and its standard error."""
        row = self._system_row("summary", metric=metric, statistic="mean")
        return row["estimate"], row["std_error"]

    def probability(self, kind: str) -> tuple[float, float]:
        """The system's violation probability and its standard error."""
        row = self._system_row("constraints", kind=kind)
        return row["violation_probability"], row["std_error"]

    def _system_row(self, table: str, **wanted: str) -> dict[str, Any]:
        rows: list[dict[str, Any]] = self.report[table]
        return next(row for row in rows if row["element"] == "system" and wanted.items() <= row.items())


@dataclass(frozen=True)
class Results:
    """A campaign's rows, for a peer to take its inputs from and to be checked against."""

    samples: pd.DataFrame
    detail: pd.Series

    def trace(self, element: str, quantity: str) -> Array:
        """One quantity, as samples by steps."""
        return np.asarray(self.detail.loc[element, quantity], dtype=float).reshape(len(self.samples), -1)


@dataclass(frozen=True)
class Bench:
    """The binary under test, a folder to work in, how thorough to be, and the optional inputs that were found."""

    binary: Path
    scratch: Path
    quick: bool
    repeats: int
    case69: Path | None
    release: Path | None
    rts_gmlc: dict[str, Path] | None
    case118: Path | None
    pras: Path | None

    @property
    def seconds(self) -> float:
        """How long one timed run should last."""
        return 0.3 if self.quick else 2.0

    @property
    def out(self) -> Path:
        """The folder of the latest command."""
        return self.scratch / "out"

    def write(self, name: str, text: str) -> Path:
        path = self.scratch / name
        path.write_text(text, encoding="utf-8")
        return path

    def command(self, *arguments: str | Path, cpus: int = 1) -> Run:
        """Time a command from start to exit, with all its threads held to `cpus` processors."""
        shutil.rmtree(self.out, ignore_errors=True)
        words = [str(word) for word in (self.binary, *arguments, "--json")]
        stopwatch = [sys.executable, "-I", "-S", str(Path(__file__).with_name("stopwatch.py"))]
        # The thread limits in our own environment are meant for the peers.
        environment = {key: value for key, value in os.environ.items() if not key.endswith("_THREADS")}
        with pinned(cpus):
            stolen_before = stolen_seconds()
            done = subprocess.run([*stopwatch, *words], capture_output=True, text=True, env=environment, check=False)
            stolen = stolen_seconds() - stolen_before
        if done.returncode != 0:
            raise BenchError(f"{shlex.join(words)} exited with status {done.returncode}\n{done.stderr}")
        printed, _, cost = done.stdout.rstrip().rpartition("\n")
        seconds, peak_kib = map(float, cost.split())
        return Run(seconds, peak_kib / 1024, json.loads(printed), stolen)

    def run(self, workload: Workload, samples: int, threads: int = 1) -> Run:
        """Time a campaign, and insist that every sample was solved."""
        counts = (f"--samples={samples}", f"--threads={threads}")
        run = self.command("run", workload.scenario, "--out", self.out, *counts, *workload.flags, cpus=threads)
        if run.report["samples_by_status"] != {"ok": samples}:
            raise BenchError(f"{workload.name}: of {samples} samples, {run.report['samples_by_status']}")
        return run

    def results(self, workload: Workload, samples: int) -> Results:
        self.run(workload.with_flags(f"--detail={samples}"), samples)
        detail = pd.read_parquet(self.out / "detail").set_index(["element", "quantity", "sample", "step"])
        return Results(self.sample_rows(), detail["value"].sort_index())

    def sample_rows(self) -> pd.DataFrame:
        """The rows of the latest campaign, in order."""
        return pd.read_parquet(self.out / "samples").sort_values("sample")

    def samples_lasting(self, workload: Workload, seconds: float) -> int:
        """About how many samples one thread gets through in that time."""
        samples = 8
        while (taken := self.run(workload, samples).sampling_seconds) < seconds / 10:
            samples *= 4
        return max(2, math.ceil(samples * seconds / taken))
