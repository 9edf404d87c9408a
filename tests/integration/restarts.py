"""Records an RTSP camera that restarts once a minute, and checks the recording and the command's
memory, threads and descriptors. `./run test restarts` runs it, for 20 minutes.

SPDX-License-Identifier: LGPL-2.1-or-later
"""
import argparse
import os
import re
import signal
import subprocess
import tempfile
import time
from pathlib import Path

from command import COMMAND, ffmpeg, np
from fake_cameras import frame_times, free_port, sound_delays
from support import rtsp_camera

OUTAGE = 3


def resources(process: int) -> tuple[float, int, int]:
    """Megabytes, threads and descriptors."""
    status = Path(f"/proc/{process}/status").read_text()
    return (int(re.findall(r"VmRSS:\s+(\d+)", status)[0]) / 1000,
            len(os.listdir(f"/proc/{process}/task")), len(os.listdir(f"/proc/{process}/fd")))


def record(path: Path, restarts: int, period: float) -> np.ndarray:
    """Returns the resources at the end of each connection."""
    port, used = f"--port={free_port()}", []
    with rtsp_camera(port) as camera:
        job = subprocess.Popen([COMMAND, "--timeout=60", camera, path])
        time.sleep(period - OUTAGE)
    try:
        for restart in range(1, restarts + 1):
            time.sleep(OUTAGE)
            with rtsp_camera(port):
                time.sleep(period - OUTAGE)
                used.append(resources(job.pid))
                print(f"Restart {restart}: %.1f MB, %d threads, %d descriptors" % used[-1],
                      flush=True)
        job.send_signal(signal.SIGINT)
        assert job.wait(60) == 130
    finally:
        job.kill()
    return np.array(used)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--restarts", type=int, default=20)
    parser.add_argument("--period", type=float, default=58, help="in seconds")
    options = parser.parse_args()

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "recording.mp4")
        used = record(path, options.restarts, options.period)
        ffmpeg("-xerror -i", path, *"-enc_time_base:v 1/90000 -fps_mode vfr -f null -".split())
        times, delays = frame_times(path), sound_delays(path)
    outages = (np.diff(times) > OUTAGE).sum()
    print(f"{len(times)} frames in {times[-1]:.0f} s, with {outages} outages. The sound is off by "
          f"{1000 * abs(delays[-10:]).max():.0f} ms at the end, and by "
          f"{1000 * abs(delays).max():.0f} ms at most.")
    early, late = (np.median(part, axis=0) for part in (used[1:6], used[-5:]))
    assert outages == options.restarts and times[-1] > options.restarts * options.period
    assert abs(delays[-10:]).max() < 0.08
    assert late[0] < 1.05 * early[0] and (late[1:] <= early[1:]).all(), "resources have grown"


if __name__ == "__main__":
    main()
