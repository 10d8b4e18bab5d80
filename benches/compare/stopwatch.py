"""Run a command, then print a last line with its wall time in seconds and its peak memory in KiB.

A child's peak starts from its parent's on Linux, so the parent must be this bare script and not the benchmark.
"""

import os
import sys
import time

if __name__ == "__main__":
    started = time.perf_counter()
    _, status, usage = os.wait4(os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ), 0)
    print(f"\n{time.perf_counter() - started} {usage.ru_maxrss}")
    sys.exit(os.waitstatus_to_exitcode(status))
