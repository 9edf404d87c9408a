"""The input of the speed benchmarks: short clips of any size and format, generated or real.

A source is cropped or tiled to the size, never scaled. Its noise, detail and motion for each pixel
are thus the same at all sizes.

SPDX-License-Identifier: LGPL-2.1-or-later
"""
import tempfile
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import cv2
import numpy as np

import scene
from media import MediaError, join_i420, process, raw_caps

FOLDER = tempfile.TemporaryDirectory(prefix="gst-guided-")
LENGTH = 8
Frames = list[np.ndarray]


def pan(image: np.ndarray) -> Frames:
    """Makes a sequence from a still image, as a camera would that pans faster and faster."""
    shifts = [index * (index + 3) // 4 for index in range(LENGTH)]
    height, width = image.shape[0] - LENGTH, image.shape[1] - shifts[-1]
    return [image[top:top + height, left:left + width] for top, left in enumerate(shifts)]


def with_noise(frames: Frames, sigma: float, seed: int) -> Frames:
    return scene.add_noise(frames, sigma, np.random.default_rng(seed))


def to_bgr(planes: Frames) -> np.ndarray:
    samples = np.frombuffer(join_i420(planes), np.uint8).reshape(-1, planes[0].shape[1])
    return np.asarray(cv2.cvtColor(samples, cv2.COLOR_YUV2BGR_I420))


@cache
def clean_scene() -> list[Frames]:
    return [scene.clean_frame(960, 540, index) for index in range(LENGTH)]


def generated_frames(content: str) -> Frames:
    """In the generated scene, the mask covers the balls and the lower ground, and depth follows
    colour. 15% of the depth map is holes."""
    random, frames = np.random.default_rng(1), []
    for planes in clean_scene():
        blue, red = (plane.repeat(2, 0).repeat(2, 1).astype(np.float32) for plane in planes[1:])
        if content == "mask":
            frames.append(255 * ((red > 170) | (blue > 170) | (blue < 100)).astype(np.uint8))
        elif content == "depth":
            depth = 1000 + 20 * blue + 10 * red + random.normal(0, 10, blue.shape)
            holes = cv2.GaussianBlur(random.standard_normal(blue.shape), (0, 0), 6)
            frames.append((depth * (holes < np.quantile(holes, 0.85))).astype(np.uint16))
        elif content == "right":
            y, x = np.indices(blue.shape, np.float32)
            disparity = 30 * y / len(y) + np.clip(red - 100, 0, 100) / 4
            frames.append(cv2.remap(to_bgr(planes), x + disparity, y, cv2.INTER_LINEAR, None,
                                    cv2.BORDER_REPLICATE))
        else:
            frames.append(to_bgr(scene.add_noise(planes, 10 if content == "noisy" else 2, random)))
    return with_noise(frames, 2, 2) if content == "right" else frames


def video_frames(path: Path) -> Frames:
    capture = cv2.VideoCapture(str(path))
    frames = [capture.read()[1] for _ in range(LENGTH)]
    if frames[-1] is None:
        raise MediaError(f"{path} is not a video of at least {LENGTH} frames")
    return frames


def real_frames(content: str, folder: Path) -> Frames:
    """Takes the first files that match, in a folder laid out as docs/quality.md describes."""
    pattern = {"noisy": "video/*noise*", "moving": "segment/*/frames/*",
               "mask": "segment/*/masks/*", "left": "stereo-fine/*/left.png",
               "right": "stereo-fine/*/right.png", "room": "depth/*/color.png",
               "depth": "depth/*/depth.png"}[content]
    if not (paths := sorted(folder.glob(pattern))):
        raise MediaError(f"{folder} has no {pattern}")
    if content == "noisy":
        return video_frames(paths[0])
    mode = {"mask": cv2.IMREAD_GRAYSCALE, "depth": cv2.IMREAD_ANYDEPTH}.get(content,
                                                                            cv2.IMREAD_COLOR)
    if content in ("moving", "mask"):
        return [cv2.imread(str(path), mode) for path in paths[:LENGTH]]
    frames = pan(cv2.imread(str(paths[0]), mode))
    return frames if content == "depth" else with_noise(frames, 2, 1 + (content == "right"))


@cache
def source_frames(content: str, data: Path | None) -> Frames:
    """`data` is a folder of real footage, a video, or None. What it lacks is generated: a video
    has no masks, depth or second view, so it serves only the elements with one input."""
    if content == "flow":
        return video_frames(data) if data and data.is_file() else source_frames("moving", data)
    if content == "scribbles":
        mask = source_frames("mask", data)[0] > 127
        scribbles = np.zeros((*mask.shape, 4), np.uint8)
        for side, color in (mask, (255, 0, 0, 255)), (~mask, (0, 0, 255, 255)):
            scribbles[cv2.erode(side.astype(np.uint8), np.ones((15, 15))) > 0] = color
        scribbles[np.arange(len(mask)) % 30 >= 3] = 0
        return [scribbles]
    if data and data.is_dir():
        return real_frames(content, data)
    return video_frames(data) if data and content == "noisy" else generated_frames(content)


@dataclass(frozen=True)
class Clip:
    """The content is one of noisy, flow, moving (with its mask and scribbles), room (with its
    depth), left and right. The clip is `shrink` times smaller than `size`."""

    content: str = "noisy"
    size: tuple[int, int] = (1920, 1080)
    format: str = "I420"
    data: Path | None = None
    shrink: float = 1

    @property
    def shape(self) -> tuple[int, int]:
        """The width is a multiple of four, so that rows need no padding."""
        return int(self.size[0] / self.shrink) // 4 * 4, int(self.size[1] / self.shrink)

    @property
    def caps(self) -> str:
        return raw_caps(self.format, *self.shape)

    def frames(self) -> Frames:
        """Returns the frames as OpenCV holds them: BGR, or the one format of their content."""
        frames = []
        for frame in source_frames(self.content, self.data):
            x, y = (np.arange(wanted) + (present - wanted) // 2
                    for wanted, present in zip(self.size, frame.shape[1::-1]))
            frame = frame.take(x, 1, mode="wrap").take(y, 0, mode="wrap")
            method = cv2.INTER_NEAREST if self.content == "depth" else cv2.INTER_AREA
            frames.append(cv2.resize(frame, self.shape, interpolation=method))
        return frames

    @cache
    def file(self) -> Path:
        """Returns a temporary file of the raw frames."""
        frames = [frame.tobytes() for frame in self.frames()]
        if self.content not in ("mask", "depth", "scribbles"):
            frames = process(f"videoconvert dither=none ! {self.caps}",
                             raw_caps("BGR", *self.shape), frames)
        with tempfile.NamedTemporaryFile(dir=FOLDER.name, delete=False) as file:
            file.writelines(frames)
        return Path(file.name)

    def raw_frames(self) -> np.ndarray:
        """Returns the file's bytes, in rows of the frame's width."""
        return np.fromfile(self.file(), np.uint8).reshape(LENGTH, -1, self.shape[0])
