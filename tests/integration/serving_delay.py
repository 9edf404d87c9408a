"""Denoises and serves a 720p RTSP camera with sound on one core, and measures each frame's delay
from the camera to a client's decoded picture. `./run bench serve` runs it.

SPDX-License-Identifier: LGPL-2.1-or-later
"""
import itertools
import os
import subprocess
import threading
import time
from typing import Any

import gi

from command import COMMAND, ffmpeg, np
from fake_cameras import free_port

gi.require_versions({"Gst": "1.0", "GstRtspServer": "1.0"})
from gi.repository import GLib, Gst, GstRtspServer  # noqa: E402

RATE, LOOP, SECONDS, WARM_UP = 30, 128, 30, 3
# A square for each bit of the frame's number.
N_BITS, SQUARE = 7, 32
CAMERA = ("( appsrc name=video is-live=true format=time do-timestamp=true "
          "caps=video/x-h264,stream-format=byte-stream,alignment=au ! rtph264pay name=pay0 "
          "audiotestsrc is-live=true ! audioconvert ! avenc_aac ! rtpmp4gpay name=pay1 )")


def film() -> list[bytes]:
    """The coded frames of a moving scene with noise, at 4 Mb/s."""
    squares = "".join(
        f",drawbox={bit * SQUARE}:0:{SQUARE}:{SQUARE}:{colour}:fill"
        f":enable=eq(mod(floor(n/{2 ** bit})\\,2)\\,{value})"
        for bit in range(N_BITS) for value, colour in enumerate(("black", "white")))
    coded = ffmpeg("-f lavfi -i", f"testsrc2=1280x720:{RATE},noise=alls=10:allf=t{squares}",
                   *f"-frames {LOOP} -preset veryfast -tune zerolatency -g 32 -b:v 4M -aud 1 "
                   "-f h264 -".split())
    delimiter = b"\0\0\0\1\x09"
    return [delimiter + unit for unit in coded.split(delimiter)[1:]]


def start_camera(units: list[bytes], sent: dict[int, float]) -> str:
    """Notes in `sent` when each number last left, and returns the URI."""
    def play(source: Any) -> None:
        start = time.monotonic()
        for index in itertools.count():
            time.sleep(max(start + index / RATE - time.monotonic(), 0))
            sent[index % LOOP] = time.monotonic()
            source.emit("push-buffer", Gst.Buffer.new_wrapped(units[index % LOOP]))

    server = GstRtspServer.RTSPServer(address="127.0.0.1", service="0")
    factory = GstRtspServer.RTSPMediaFactory()
    factory.set_launch(CAMERA)
    factory.connect("media-configure", lambda _, media: threading.Thread(
        target=play, args=[media.get_element().get_by_name("video")], daemon=True).start())
    server.get_mount_points().add_factory("/camera", factory)
    server.attach(None)
    threading.Thread(target=GLib.MainLoop().run, daemon=True).start()
    return f"rtsp://127.0.0.1:{server.get_bound_port()}/camera"


def watch(uri: str, sent: dict[int, float]) -> np.ndarray:
    """The number and the delay of each frame."""
    client = Gst.parse_launch(f"rtspsrc location={uri} latency=0 protocols=tcp ! "
                              "application/x-rtp,media=video ! rtph264depay ! avdec_h264 ! "
                              "appsink name=sink sync=false")
    client.set_state(Gst.State.PLAYING)
    seen = []
    for _ in range(RATE * (WARM_UP + SECONDS)):
        sample = client.get_by_name("sink").emit("try-pull-sample", 10 * Gst.SECOND)
        row = sample.get_buffer().extract_dup(1280 * SQUARE // 2, 1280)
        number = sum((row[bit * SQUARE + SQUARE // 2] > 128) << bit for bit in range(N_BITS))
        seen.append((number, time.monotonic() - sent[number]))
    client.set_state(Gst.State.NULL)
    return np.array(seen[RATE * WARM_UP:])


def main() -> None:
    Gst.init(None)
    sent: dict[int, float] = {}
    camera, port, core = start_camera(film(), sent), free_port(), max(os.sched_getaffinity(0))
    started = time.monotonic()
    job = subprocess.Popen(["taskset", "-c", str(core), COMMAND, f"--serve={port}", camera])
    try:
        time.sleep(2)
        numbers, delays = watch(f"rtsp://127.0.0.1:{port}/stream", sent).T
    finally:
        job.terminate()
    usage = os.wait4(job.pid, 0)[2]
    print(f"{len(numbers)} frames, {(np.diff(numbers) % LOOP - 1).sum():.0f} dropped.")
    print(f"Delay: median {1000 * np.median(delays):.0f} ms, at most {1000 * delays.max():.0f} ms.")
    load = (usage.ru_utime + usage.ru_stime) / (time.monotonic() - started)
    print(f"The command took {load:.0%} of a core.")


if __name__ == "__main__":
    main()
