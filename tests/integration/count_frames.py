"""count_frames.py PIPELINE: plays it to its end, and prints how many frames reached `out`.

Each appsrc stands for a camera with a fixed pool of two buffers: it sends `FRAMES` frames in its
caps, and waits whenever downstream holds both.

SPDX-License-Identifier: LGPL-2.1-or-later
"""
import os
import sys
import threading

import gi

gi.require_version("Gst", "1.0")
from gi.repository import Gst  # noqa: E402

FRAMES, WIDTH, HEIGHT, RATE = 10, 64, 48, 100
BITS_PER_PIXEL = {"I420": 12, "RGBA": 32}
TIMEOUT = 20 * Gst.SECOND


def feed_from_two_buffers(source: Gst.Element) -> None:
    caps = source.get_property("caps")
    bits, = (bits for name, bits in BITS_PER_PIXEL.items() if name in caps.to_string())
    size = WIDTH * HEIGHT * bits // 8
    pool = Gst.BufferPool.new()
    config = pool.get_config()
    Gst.BufferPool.config_set_params(config, caps, size, 2, 2)
    if not (pool.set_config(config) and pool.set_active(True)):
        raise RuntimeError("the pool did not start")
    for index in range(FRAMES):
        _, buffer = pool.acquire_buffer(None)
        buffer.memset(0, 255 - index, size)
        buffer.duration = Gst.SECOND // RATE
        buffer.pts = index * buffer.duration
        source.emit("push-buffer", buffer)
        del buffer
    source.emit("end-of-stream")


def play(description: str) -> int:
    pipeline, frames = Gst.parse_launch(description), 0

    def count(*_: object) -> Gst.PadProbeReturn:
        nonlocal frames
        frames += 1
        return Gst.PadProbeReturn.OK

    pipeline.get_by_name("out").get_static_pad("sink").add_probe(Gst.PadProbeType.BUFFER, count)
    pipeline.set_state(Gst.State.PLAYING)
    for element in pipeline.children:
        if element.get_factory().get_name() == "appsrc":
            threading.Thread(target=feed_from_two_buffers, args=[element], daemon=True).start()

    message = pipeline.get_bus().timed_pop_filtered(
        TIMEOUT, Gst.MessageType(Gst.MessageType.EOS | Gst.MessageType.ERROR))
    if not message or message.type == Gst.MessageType.ERROR:
        # A stuck pipeline may not stop either.
        print(message.parse_error() if message else f"stuck after {frames} frames", flush=True)
        os._exit(1)
    pipeline.set_state(Gst.State.NULL)
    return frames


if __name__ == "__main__":
    Gst.init(None)
    print(play(sys.argv[1]), "frames")
