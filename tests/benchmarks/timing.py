"""Ways to time one frame of our elements and of their peers.

SPDX-License-Identifier: LGPL-2.1-or-later
"""
import os
import re
import subprocess
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

import cv2
import numpy as np

import scene
from media import join_i420, process, raw_caps, split_i420

FOLDER = tempfile.TemporaryDirectory(prefix="gst-guided-")
cv2.setNumThreads(1)


@dataclass
class Timing:
    milliseconds: list[float] = field(default_factory=list)
    memory: int = 0

    @property
    def median(self) -> float:
        return float(np.median(self.milliseconds))

    @property
    def mean(self) -> float:
        return float(np.mean(self.milliseconds))

    @property
    def slowest(self) -> float:
        """The 99th percentile."""
        return float(np.percentile(self.milliseconds, 99))


Timer = Callable[[], Timing]


@dataclass(frozen=True)
class Video:
    format: str = "I420"
    width: int = 1920
    height: int = 1080

    @property
    def caps(self) -> str:
        return raw_caps(self.format, self.width, self.height)


@cache
def moving_scene() -> list[list[np.ndarray]]:
    return [scene.clean_frame(1920, 1080, index) for index in range(12)]


@cache
def video_file(video: Video) -> Path:
    """The generated scene with noise of sigma 10."""
    random = np.random.default_rng(1)
    frames = [join_i420(scene.add_noise(frame, 10, random))
              for frame in moving_scene()[:4 if video.width > 1920 else None]]
    path = Path(FOLDER.name, f"{video.format}-{video.width}.raw")
    path.write_bytes(b"".join(process(
        f"videoconvertscale add-borders=false ! {video.caps},pixel-aspect-ratio=1/1",
        Video().caps, frames)))
    return path


def first_planes() -> list[np.ndarray]:
    return split_i420(video_file(Video()).read_bytes()[:1920 * 1080 * 3 // 2], 1920, 1080)


def first_rgb() -> np.ndarray:
    return np.fromfile(video_file(Video("RGB")), np.uint8, 1920 * 1080 * 3).reshape(1080, 1920, 3)


def time_element_command(description: str, inputs: list[str], frames: int) -> list[str]:
    """`inputs` is a pad, caps and a file for each input."""
    return [f"{os.environ['GF_BUILD']}/tests/time-element", str(frames), description, *inputs]


def time_element(description: str, inputs: list[str], frames: int, tier: str = "") -> Timing:
    lines = subprocess.check_output(
        time_element_command(description, inputs, frames),
        env={**os.environ, "GST_GUIDED_CPU": tier} if tier else None, text=True).split()
    times = [float(line) for line in lines[:-1]]
    return Timing(times[len(times) // 4:], int(lines[-1]))  # the first ones fill the rings


def element(description: str, video: Video = Video(), tier: str = "", frames: int = 48) -> Timer:
    if "guided" in description or "bilateral" in description:
        description += "" if "n-threads" in description else " n-threads=1"
    return lambda: time_element(description, ["sink", video.caps, str(video_file(video))],
                                frames, tier)


def joint(settings: str, guide: Video, source: Video) -> Timer:
    return lambda: time_element(
        f"guidedjoint n-threads=1 temporal-radius=0 {settings}",
        ["guide", guide.caps, str(video_file(guide)), "sink", source.caps, str(video_file(source))],
        24)


@cache
def content_file(content: str, video: Video) -> Path:
    """A network's soft mask of the scene's balls and lower ground, or a depth camera's map of it,
    of which 15% is holes."""
    random, frames = np.random.default_rng(1), []
    for _, blue, red in moving_scene():
        blue, red = (cv2.resize(plane, (video.width, video.height), None, 0, 0, cv2.INTER_NEAREST)
                     for plane in (blue, red))
        if content == "mask":
            near = (red > 170) | (blue > 170) | (blue < 100)
            frames.append(cv2.GaussianBlur(255 * near.astype(np.uint8), (0, 0), 1))
        else:
            depth = 1000 + 20.0 * blue + 10.0 * red + random.normal(0, 10, blue.shape)
            holes = cv2.GaussianBlur(random.standard_normal(blue.shape), (0, 0), 1.5)
            frames.append((depth * (holes < np.quantile(holes, 0.85))).astype("<u2"))
    path = Path(FOLDER.name, f"{content}.raw")
    np.array(frames).tofile(path)
    return path


def joint_content(content: str, source: Video, settings: str = "") -> Timer:
    return lambda: time_element(
        f"guidedjoint n-threads=1 content={content} {settings}",
        ["guide", Video().caps, str(video_file(Video())),
         "sink", source.caps, str(content_file(content, source))], 24, "avx2")


def ffmpeg(filters: str, frames: int = 24) -> Timer:
    """FFmpeg's own bench filter times the filter alone."""
    def run() -> Timing:
        log = subprocess.run(
            ["ffmpeg", "-nostdin", "-filter_threads", "1", "-threads", "1", "-stream_loop", "-1",
             "-f", "rawvideo", "-s", "1920x1080", "-pix_fmt", "yuv420p", "-i", video_file(Video()),
             "-vf", f"bench=start,{filters},bench=stop", "-frames:v", str(frames), "-f", "null",
             "-"], capture_output=True, text=True, check=True).stderr
        return Timing([1000 * float(t) for t in re.findall(r" t:([\d.]+) avg", log)[1:]])
    return run


def time_calls(function: Callable[[], object], calls: int = 3) -> Timing:
    function()
    timing = Timing()
    for _ in range(calls):
        start = time.perf_counter()
        function()
        timing.milliseconds.append(1000 * (time.perf_counter() - start))
    return timing


def opencv_planes(function: Callable[[np.ndarray, int], object], radius: int) -> Timer:
    """All three planes, with half the radius on chroma, as our elements have it."""
    def run() -> Timing:
        planes = first_planes()
        return time_calls(lambda: [function(plane, (radius + 1) // 2 if index else radius)
                                   for index, plane in enumerate(planes)])
    return run


def opencv_color(grey_input: bool) -> Timer:
    def run() -> Timing:
        guide = first_rgb()
        source = first_planes()[0] if grey_input else guide
        return time_calls(lambda: cv2.ximgproc.guidedFilter(guide, source, 8, 0.002 * 255 ** 2))
    return run


def measure(timers: dict[str, Timer], rounds: int = 9) -> dict[str, Timing]:
    """Takes turns, so that a slow spell of the machine falls on all alike."""
    results = {name: Timing() for name in timers}
    for _ in range(rounds):
        for name, timer in timers.items():
            timing = timer()
            results[name].milliseconds += timing.milliseconds
            results[name].memory = max(results[name].memory, timing.memory)
    return results
