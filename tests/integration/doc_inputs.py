"""Writes the input files that pipelines in the docs may name.

SPDX-License-Identifier: LGPL-2.1-or-later
"""
import struct
import zlib
from pathlib import Path

import numpy as np

import scene
from media import Gst, Pipeline, join_i420, process, raw_caps

WIDTH, HEIGHT, LENGTH = 320, 240, 10
DISPARITY = 8


def write_png(path: Path, image: np.ndarray) -> None:
    """Writes a PNG file directly, since GStreamer's encoder lacks 16-bit colour."""
    def chunk(content: bytes) -> bytes:
        return struct.pack(f">I{len(content)}sI", len(content) - 4, content, zlib.crc32(content))

    height, width, channels = np.atleast_3d(image).shape
    header = struct.pack(">IIBB3x", width, height, 8 * image.itemsize,
                         {1: 0, 3: 2, 4: 6}[channels])
    rows = b"".join(b"\0" + row.tobytes() for row in image.astype(f">u{image.itemsize}"))
    path.write_bytes(b"\x89PNG\r\n\x1a\n" + chunk(b"IHDR" + header) +
                     chunk(b"IDAT" + zlib.compress(rows)) + chunk(b"IEND"))


def write_video(path: Path, caps: str, frames: list[bytes], encoder: str) -> None:
    with Pipeline(f"appsrc name=in format=time caps={caps} ! {encoder} ! filesink name=file",
                  file={"location": str(path)}) as pipeline:
        pipeline.push(frames)
        pipeline.poll(Gst.CLOCK_TIME_NONE, ending=True)


def write_all(folder: Path) -> None:
    caps, lossless = raw_caps("I420", WIDTH, HEIGHT), "avenc_ffv1 ! matroskamux"
    clip = [scene.clean_frame(WIDTH, HEIGHT, index) for index in range(LENGTH)]
    left = list(map(join_i420, clip))
    right = [join_i420([np.roll(plane, -DISPARITY * plane.shape[1] // WIDTH, 1) for plane in frame])
             for frame in clip]
    photo = np.frombuffer(process("videoconvert ! video/x-raw,format=RGB", caps, left[:1])[0],
                          np.uint8).reshape(HEIGHT, WIDTH, 3)
    masks = [scene.to_bytes(255 * (frame[2] > 170)) for frame in clip]
    scribbles = np.zeros((HEIGHT, WIDTH, 4), np.uint8)
    scribbles[130:134, 60:84], scribbles[20:24, 20:300] = (255, 0, 0, 255), (0, 0, 255, 255)

    write_video(folder / "input.mp4", caps, left, "x264enc ! mux. audiotestsrc num-buffers=17 ! "
                "audioconvert ! avenc_aac ! mux. mp4mux name=mux")
    write_video(folder / "left.mkv", caps, left, lossless)
    write_video(folder / "right.mkv", caps, right, lossless)
    write_video(folder / "mask.mkv", raw_caps("GRAY8", WIDTH // 2, HEIGHT // 2),
                [mask.tobytes() for mask in masks], lossless)
    depths = np.array([1000 + 10 * frame[2][::2, ::2].astype("<u2") for frame in clip])
    depths[:, 20:26, 10:20] = 0
    depths.tofile(folder / "depth.raw")
    for name, image in {
            "photo": photo, "flash": photo, "left": photo, "scribbles": scribbles,
            "right": np.roll(photo, -DISPARITY, 1),
            "noflash": scene.add_noise([photo / 2], 8, np.random.default_rng(1))[0],
            "mask": masks[0].repeat(2, 0).repeat(2, 1),
            "hdr": photo.astype(np.uint16) ** 2}.items():
        write_png(folder / f"{name}.png", image)
