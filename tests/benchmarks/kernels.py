"""Times each kernel on each tier, by sampling an element's work with perf.

SPDX-License-Identifier: LGPL-2.1-or-later
"""
import argparse
import os
import subprocess
import sys
from collections import Counter
from pathlib import Path

from tables import header, row
from timing import FOLDER, Video, time_element_command, video_file

TIERS = ("c", "sse2", "orc", "avx2", "avx512")
FRAMES = 100
LEAST_SHARE = 0.01  # of the time on some tier, for a function to be listed


def profile(description: str, video: Video, tier: str) -> Counter[str]:
    """Milliseconds a frame in each function; nothing if the processor lacks the tier."""
    samples = str(Path(FOLDER.name, "perf.data"))
    command = time_element_command(f"{description} n-threads=1",
                                   ["sink", video.caps, str(video_file(video))], FRAMES)
    result = subprocess.run(
        ["perf", "record", "--quiet", "--no-buildid-cache", "-e", "cpu-clock:u", "-o", samples,
         *command], capture_output=True, text=True,
        env={**os.environ, "GST_GUIDED_CPU": tier, "GST_DEBUG": "guided:4"})
    if result.returncode:
        sys.exit(f"kernels: {result.stderr}")
    times: Counter[str] = Counter()
    if f"kernel tier {tier}," in result.stderr:
        for line in subprocess.check_output(
                ["perf", "script", "-i", samples, "--dsos", "libgstguided.so", "-F",
                 "period,ip,sym"], text=True).splitlines():
            nanoseconds, _, symbol = line.split(maxsplit=2)
            times[symbol.split(".")[0]] += int(nanoseconds)
    return times


def main() -> None:
    parser = argparse.ArgumentParser(prog="./run bench kernels", description=__doc__)
    parser.add_argument("element", nargs="?", default="guideddenoise",
                        help="a one-input element and its properties")
    parser.add_argument("format", nargs="?", default="I420")
    arguments = parser.parse_args()
    tiers = {tier: times for tier in TIERS
             if (times := profile(arguments.element, Video(arguments.format), tier))}

    header("Function, ms a 1080p frame", *tiers)
    for name, _ in list(tiers.values())[-1].most_common():
        if any(times[name] > LEAST_SHARE * times.total() for times in tiers.values()):
            row(name, *(times[name] / FRAMES / 1e6 for times in tiers.values()))
    row("all", *(times.total() / FRAMES / 1e6 for times in tiers.values()))


if __name__ == "__main__":
    main()
