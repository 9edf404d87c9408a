"""Measures how the elements share two cores, with each other and with other work.

SPDX-License-Identifier: LGPL-2.1-or-later
"""
import os
import subprocess
from concurrent.futures import ThreadPoolExecutor

from tables import header, row
from timing import Timer, Timing, element, measure

FRAMES = 120


def side_by_side(timer: Timer) -> Timer:
    """Two processes at once. Each frame's time counts half."""
    def run() -> Timing:
        with ThreadPoolExecutor(2) as pool:
            timings = [pool.submit(timer) for _ in range(2)]
        return Timing([time / 2 for timing in timings for time in timing.result().milliseconds])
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
        one, two, automatic = (element(f"{name} n-threads={count}", frames=FRAMES)
                               for count in (1, 2, 0))
        timers = (one, two, side_by_side(one), on_busy_cores(one), on_busy_cores(automatic))
        results = measure({str(index): timer for index, timer in enumerate(timers)}, 5)
        row(name, *(timing.mean for timing in results.values()))


if __name__ == "__main__":
    main()
