"""Measures how the elements share two cores, with each other and with other work.

SPDX-License-Identifier: LGPL-2.1-or-later
"""
import os
import subprocess
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from tables import header, row
from timing import Element, Timer, Timing, measure

FRAMES = 120


def side_by_side(timer: Timer) -> Timer:
    """Runs two processes at once. Each frame's time counts half."""
    def run() -> Timing:
        with ThreadPoolExecutor(2) as pool:
            timings = [pool.submit(timer) for _ in range(2)]
        return Timing(np.vstack([timing.result().rounds / 2 for timing in timings]))
    return run


def on_busy_cores(timer: Timer) -> Timer:
    def run() -> Timing:
        loops = [subprocess.Popen(["taskset", "-c", str(core), "sh", "-c", "while :; do :; done"])
                 for core in os.sched_getaffinity(0)]
        try:
            return timer()
        finally:
            for loop in loops:
                loop.kill()
                loop.wait()
    return run


def main() -> None:
    header("Mean ms a frame", "One thread", "Two threads", "Two processes", "Busy, one thread",
           "Busy, automatic")
    for name in ("guidedfilter", "guideddenoise"):
        one, two, automatic = (
            Element(f"{name} n-threads={count}", frames=FRAMES, options=("--wall-clock",))
            for count in (1, 2, 0))
        timers = (one, two, side_by_side(one), on_busy_cores(one), on_busy_cores(automatic))
        results = measure(dict(enumerate(timers)), 5)
        # Waiting for a core is what is measured here, so all rounds count, not just the best.
        row(name, *(timing.rounds[:, FRAMES // 4:].mean() for timing in results.values()))


if __name__ == "__main__":
    main()
