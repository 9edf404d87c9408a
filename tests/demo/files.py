"""Reads video from a file or a camera, and writes it to a file, for the demo.

SPDX-License-Identifier: LGPL-2.1-or-later
"""
import math
import re
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain
from pathlib import Path

import numpy as np

from media import (Gst, GstVideo, MediaError, Pipeline, Stalled, join_i420, sample_bytes,
                   timed_buffer)

# H.264 has even sides. Scaling is only for pictures too small for an encoder.
H264 = ("videocrop right={odd_width} bottom={odd_height} ! videoscale ! "
        "x264enc pass=qual quantizer=18 bitrate=100000 speed-preset=veryfast ! h264parse")
ENCODERS = {
    ".mp4": f"{H264} ! mp4mux",
    ".mkv": f"{H264} ! matroskamux",
    ".webm": "videoscale ! vp8enc deadline=1 target-bitrate=8000000 ! webmmux",
    ".avi": "videoscale ! jpegenc quality=95 ! avimux",
}
SUFFIXES = [*ENCODERS, ".y4m"]
CAMERA_FRAMES = 150
PATIENCE = 10 * Gst.SECOND


def video_info(sample: Gst.Sample) -> GstVideo.VideoInfo:
    return GstVideo.VideoInfo.new_from_caps(sample.get_caps())


def size_of(sample: Gst.Sample) -> tuple[int, int]:
    info = video_info(sample)
    return info.width, info.height


def y4m_blocks(path: Path) -> Iterator[bytes]:
    """y4mdec takes no header of over 80 bytes, which FFmpeg's extensions often make."""
    with path.open("rb") as file:
        fields = [field for field in file.readline(4096).split() if not field.startswith(b"X")]
        area = math.prod(int(field[1:]) for field in fields if re.fullmatch(rb"[WH]\d+", field))
        yield b" ".join(fields) + b"\n"
        # A frame within one block would be passed on unaligned, and crash videoconvert.
        yield from iter(lambda: file.read(min(area // 2 + 1, 1 << 20)), b"")


def feed(blocks: Iterator[bytes], source: Gst.Element, _length: int) -> None:
    if block := next(blocks, None):
        source.emit("push-buffer", Gst.Buffer.new_wrapped(block))
    else:
        source.emit("end-of-stream")


def open_source(path: Path, rest: str) -> Pipeline:
    """A pipeline from the file or camera into `rest`."""
    if path.is_char_device():
        return Pipeline(f"v4l2src name=source num-buffers={CAMERA_FRAMES} ! {rest}",
                        source={"device": str(path)})
    head = b""
    if path.is_file():
        with path.open("rb") as file:
            head = file.read(9)
    if head == b"YUV4MPEG2":
        return Pipeline(f"appsrc name=source ! {rest}",
                        source={"need-data": partial(feed, y4m_blocks(path))})
    # BMP and TIFF have no parser, so their decoders need the file in one buffer.
    if head.startswith((b"BM", b"II*\0", b"MM\0*")):
        return Pipeline(f"filesrc name=source blocksize={path.stat().st_size} ! queue ! {rest}",
                        source={"location": str(path)})
    return Pipeline(f"filesrc name=source ! {rest}", source={"location": str(path)})


def read(path: Path, patience: int = PATIENCE) -> Iterator[Gst.Sample]:
    """Upright frames of I420."""
    patience = Gst.CLOCK_TIME_NONE if path.is_fifo() else patience
    count = 0
    with open_source(path, "decodebin name=decoder ! videoconvert ! video/x-raw,format=I420 ! "
                     "videoflip video-direction=auto ! "
                     "appsink name=out sync=false max-buffers=4") as pipeline:
        decoder = pipeline.bin.get_by_name("decoder")
        try:
            for count, sample in enumerate(pipeline.samples(patience), 1):
                if count == 1 and "audio" in stream_kinds(decoder):
                    print("The sound is left out. docs/pipelines.md shows how to keep it.")
                yield sample
        except Stalled as stall:
            if count == 0:
                raise
            # GStreamer's reader of GIF files never says that it has finished.
            print(f"Taking frame {count} for the last: {stall}.")
        except MediaError:
            if stream_kinds(decoder) == {"audio"}:
                raise MediaError("it has only sound") from None
            raise
    if count == 0:
        raise MediaError("it has no frames")


def stream_kinds(decoder: Gst.Element) -> set[str]:
    return {pad.query_caps(None).to_string().partition("/")[0] for pad in decoder.srcpads}


def playable(samples: Iterable[Gst.Sample]) -> Iterator[Gst.Sample]:
    """Muxers need a frame rate and rising times. A still picture has neither, and an AVI with
    B-frames repeats times."""
    last_start, last_end = -1, 0
    for sample in samples:
        caps, original = sample.get_caps(), sample.get_buffer()
        if caps.get_structure(0).get_fraction("framerate")[1] == 0:
            caps = Gst.Caps.from_string(f"{caps.to_string()},framerate=25/1")
        buffer = timed_buffer(sample_bytes(sample), 0)
        buffer.copy_into(original, Gst.BufferCopyFlags.FLAGS, 0, 0)
        if 0 < original.duration < Gst.CLOCK_TIME_NONE:
            buffer.duration = original.duration
        # Under a millisecond apart, two times are one to Matroska.
        rises = last_start < 0 or original.pts >= last_start + Gst.MSECOND
        buffer.pts = original.pts if rises and original.pts != Gst.CLOCK_TIME_NONE else last_end
        last_start, last_end = buffer.pts, buffer.pts + buffer.duration
        yield Gst.Sample.new(buffer, caps)


def write(samples: Iterator[Gst.Sample], target: Path) -> None:
    """For frames of I420 that are all of one size."""
    first = next(samples)
    if target.suffix.lower() == ".y4m":
        write_y4m(first, samples, target)
        return
    width, height = size_of(first)
    encoder = ENCODERS[target.suffix.lower()].format(
        odd_width=int(width > 1) & width, odd_height=int(height > 1) & height)
    with Pipeline(f"appsrc name=in format=time ! {encoder} ! filesink name=file",
                  file={"location": str(target)}) as pipeline:
        source = pipeline.bin.get_by_name("in")
        source.set_property("caps", first.get_caps())  # muxers take no change
        for sample in chain([first], samples):
            while source.get_property("current-level-buffers") > 4:
                pipeline.poll(Gst.MSECOND)
            source.emit("push-buffer", sample.get_buffer())
        source.emit("end-of-stream")
        pipeline.poll(Gst.CLOCK_TIME_NONE, ending=True)


def write_y4m(first: Gst.Sample, rest: Iterable[Gst.Sample], target: Path) -> None:
    """y4menc would write the padding of rows into the file."""
    info = video_info(first)
    extra = " XCOLORRANGE=FULL" if info.colorimetry.range.value_nick == "0-255" else ""
    with target.open("wb") as file:
        file.write(f"YUV4MPEG2 C420 W{info.width} H{info.height} I{field_order(first)} "
                   f"F{info.fps_n}:{info.fps_d} A{info.par_n}:{info.par_d}{extra}\n".encode())
        for sample in chain([first], rest):
            file.write(b"FRAME\n" + without_padding(sample))


def field_order(sample: Gst.Sample) -> str:
    """As Y4M names it: progressive, top first or bottom first."""
    fields, buffer = sample.get_caps().get_structure(0), sample.get_buffer()
    if (fields.get_string("interlace-mode") != "interleaved"
            and not buffer.get_flags() & GstVideo.VideoBufferFlags.INTERLACED):
        return "p"
    return "t" if (fields.get_string("field-order") == "top-field-first"
                   or buffer.get_flags() & GstVideo.VideoBufferFlags.TFF) else "b"


def without_padding(sample: Gst.Sample) -> bytes:
    info, data = video_info(sample), np.frombuffer(sample_bytes(sample), np.uint8)
    planes = []
    for index, shift in enumerate((0, 1, 1)):
        width, height = ((side + shift) >> shift for side in (info.width, info.height))
        rows = data[info.offset[index]:][:height * info.stride[index]].reshape(height, -1)
        planes.append(rows[:, :width])
    return join_i420(planes)
