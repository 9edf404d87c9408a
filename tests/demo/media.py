"""Runs frames held in memory through GStreamer, for the demo and the benchmarks.

SPDX-License-Identifier: LGPL-2.1-or-later
"""
import time
from collections.abc import Iterator, Sequence

import gi
import numpy as np

gi.require_version("Gst", "1.0")
from gi.repository import Gst  # noqa: E402

Gst.init(None)

Planes = Sequence[np.ndarray]


class MediaError(Exception):
    pass


def raw_caps(video_format: str, width: int, height: int) -> str:
    return f"video/x-raw,format={video_format},width={width},height={height},framerate=25/1"


class Pipeline:
    """A playing pipeline. Its appsrc is named in, and its appsink out."""

    def __init__(self, description: str, **properties: dict[str, object]) -> None:
        """Each keyword names an element, and gives its properties and its signal handlers."""
        self.bin = Gst.parse_launch(description)
        for name, values in properties.items():
            for key, value in values.items():
                element = self.bin.get_by_name(name)
                (element.connect if callable(value) else element.set_property)(key, value)
        self.bin.set_state(Gst.State.PLAYING)

    def __enter__(self) -> "Pipeline":
        return self

    def __exit__(self, *_: object) -> None:
        self.bin.set_state(Gst.State.NULL)

    def poll(self, timeout: int = 0, ending: bool = False) -> bool:
        """Raises a pending error. With `ending`, returns whether the stream has ended."""
        kinds = Gst.MessageType.ERROR | (Gst.MessageType.EOS if ending else 0)
        message = self.bin.get_bus().timed_pop_filtered(timeout, Gst.MessageType(kinds))
        if message and message.type == Gst.MessageType.ERROR:
            raise MediaError(" ".join(message.parse_error()[0].message.split()))
        return message is not None

    def push(self, frames: Sequence[bytes], name: str = "in") -> None:
        source = self.bin.get_by_name(name)
        for index, frame in enumerate(frames):
            source.emit("push-buffer", timed_buffer(frame, index))
        source.emit("end-of-stream")

    def samples(self) -> Iterator[Gst.Sample]:
        sink = self.bin.get_by_name("out")
        while True:
            if sample := sink.emit("try-pull-sample", Gst.SECOND // 10):
                yield sample
                continue
            self.poll()
            if sink.get_property("eos"):
                return


def timed_buffer(frame: bytes, index: int) -> Gst.Buffer:
    buffer = Gst.Buffer.new_wrapped(frame)
    buffer.duration = Gst.SECOND // 25
    buffer.pts = index * buffer.duration
    return buffer


def sample_bytes(sample: Gst.Sample) -> bytes:
    buffer = sample.get_buffer()
    return buffer.extract_dup(0, buffer.get_size())


def process(elements: str, caps: str, frames: Sequence[bytes]) -> list[bytes]:
    with Pipeline(f"appsrc name=in format=time ! {elements} ! appsink name=out sync=false",
                  **{"in": {"caps": Gst.Caps.from_string(caps)}}) as pipeline:
        pipeline.push(frames)
        return [sample_bytes(sample) for sample in pipeline.samples()]


def time_for_frame(element: str, caps: str, frames: Sequence[bytes]) -> float:
    """Returns the element's CPU time for a frame in milliseconds, the best of three runs. The
    frames go in as one list, so that no Python runs while they are filtered."""
    buffers = Gst.BufferList.new()
    for index, frame in enumerate(frames):
        buffers.insert(-1, timed_buffer(frame, index))

    def run() -> float:
        with Pipeline(f"appsrc name=in format=time caps={caps} ! {element} ! fakesink") as pipeline:
            source, start = pipeline.bin.get_by_name("in"), time.process_time()
            source.emit("push-buffer-list", buffers)
            source.emit("end-of-stream")
            pipeline.poll(Gst.CLOCK_TIME_NONE, ending=True)
            return 1000 * (time.process_time() - start) / len(frames)
    return min(run() for _ in range(3))


def join_i420(planes: Planes) -> bytes:
    """Joins the planes with no padding, as GStreamer expects if the width is a multiple of 8."""
    return b"".join(plane.tobytes() for plane in planes)


def split_i420(frame: bytes, width: int, height: int) -> list[np.ndarray]:
    samples = np.frombuffer(frame, np.uint8)
    chroma = samples[width * height:].reshape(2, height // 2, width // 2)
    return [samples[:width * height].reshape(height, width), chroma[0], chroma[1]]


def mean_squared_error(a: np.ndarray, b: np.ndarray) -> float:
    return float(np.mean(np.square(np.asarray(a, np.float32) - b), dtype=np.float64))


def psnr(error: float) -> float:
    return float(10 * np.log10(255 ** 2 / max(error, 1e-10)))
