"""Run an atrialab command, and measure it over all its processes."""

import resource
import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import dataclass

import psutil

SAMPLE_EVERY_S = 0.2


@dataclass(frozen=True)
class Cost:
    """`peak_mb` is the largest sum of the processes' resident memory."""

    wall_s: float
    cpu_s: float
    peak_mb: float


def measured(*arguments: object, env: dict[str, str] | None = None, memory: bool = True) -> Cost:
    """Watching the `memory` takes some CPU time from the command."""
    command = [sys.executable, "-m", "atrialab", *map(str, arguments)]
    started, cpu_before_s, peak = time.monotonic(), _children_cpu_s(), 0
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, env=env) as process:
        root = psutil.Process(process.pid)
        while memory:
            with suppress(psutil.Error):
                peak = max(peak, sum(p.memory_info().rss for p in [root, *root.children(True)]))
            with suppress(subprocess.TimeoutExpired):
                process.wait(SAMPLE_EVERY_S)
                break
    if process.returncode:
        raise SystemExit(f"{' '.join(command)} failed")
    return Cost(time.monotonic() - started, _children_cpu_s() - cpu_before_s, peak / 1e6)


def _children_cpu_s() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime
