"""Say what was measured, and on what."""

import os
import platform
import subprocess
from pathlib import Path

from . import markdown
from .bench import Bench
from .timing import CPUS

VECTOR_SETS = ("avx2", "fma", "avx512f", "asimd", "sve")


def describe(bench: Bench) -> str:
    lines = (line.partition(":") for line in Path("/proc/cpuinfo").read_text().splitlines())
    processor = {key.strip(): value.strip() for key, _, value in lines}
    flags = processor.get("flags", processor.get("Features", "")).split()
    vectors = ", ".join(name for name in VECTOR_SETS if name in flags) or "no wide vectors"
    memory_gib = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    version = subprocess.run([bench.binary, "--version"], capture_output=True, text=True, check=True).stdout.strip()
    facts = [
        f"{processor.get('model name', platform.machine())} ({vectors}), {len(CPUS)} CPUs, {memory_gib:.1f} GiB",
        f"{platform.system()} {platform.release()}, load average {os.getloadavg()[0]:.2f} at the start",
        f"{version}, Python {platform.python_version()}",
        f"Runs of each measurement: {bench.repeats}, shown as the median (the least to the most)",
    ]
    if bench.quick:
        facts.append("**A quick run: its timings and verdicts mean little**")
    return markdown.section("Machine", "\n".join(f"- {fact}" for fact in facts))
