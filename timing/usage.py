"""python -m timing.usage ARGUMENTS runs `ibge ARGUMENTS`, and prints its CPU seconds and its peak memory in GB."""

import os
import resource
import subprocess
import sys
import time
from typing import Any

import numpy as np


def peak_gigabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9


def run(arguments: list[str]) -> dict[str, Any]:
    """What the command costs, and its longest silence. If it fails, `status` has its last line.

    A shell forks it, since Linux would otherwise count this process's own peak memory as the child's.
    """
    command = ["sh", "-c", '"$@"; exit $?', "sh", sys.executable, "-u", "-m", "timing.usage", *arguments]
    moments, last = [time.perf_counter()], ""
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as process:
        for line in process.stdout or ():
            moments.append(time.perf_counter())
            last = line.strip() or last
    waits = np.diff([*moments, time.perf_counter()])
    waited = {"wall_s": waits.sum(), "longest_silence_s": waits.max()}
    if process.returncode:
        return {"status": f"exit code {process.returncode}: {last}"} | waited
    seconds, gigabytes = map(float, last.split())
    return {"status": "ok", "cpu_s": seconds, "peak_gb": gigabytes} | waited


if __name__ == "__main__":
    from ibge.cli import main

    try:
        main(sys.argv[1:])
    except SystemExit as end:
        if end.code:
            raise
    print(sum(os.times()[:4]), peak_gigabytes())
