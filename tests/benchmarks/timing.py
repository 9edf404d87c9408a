"""Times the frames of an element, of the command, or of a peer from FFmpeg or OpenCV.

Times are CPU time, so they leave out waiting for a busy processor.

SPDX-License-Identifier: LGPL-2.1-or-later
"""
import os
import resource
import subprocess
import time
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, partial
from pathlib import Path
from typing import TypeVar

import av
import cv2
import numpy as np

from footage import FOLDER as FOLDER, LENGTH, Clip
from media import MediaError

BUILD = Path(os.environ.get("GF_BUILD", Path(__file__).resolve().parents[2] / "build")).resolve()
FRAMES = 18
Key = TypeVar("Key", bound=Hashable)
cv2.setNumThreads(1)
# PyAV's log handler takes Python's lock, which deadlocks the decoding threads of OpenCV.
av.logging.restore_default_callback()


@dataclass
class Timing:
    """`rounds` has a row for each repetition of the same work, with each frame's milliseconds."""

    rounds: np.ndarray
    memory: int = 0

    @property
    def best(self) -> np.ndarray:
        """Each frame's shortest time. Other processes can only make a frame take longer."""
        return np.asarray(self.rounds.min(0))

    @property
    def steady(self) -> np.ndarray:
        """The best times without the first third, in which buffers and history fill."""
        return self.best[(len(self.best) + 1) // 3:]

    @property
    def first(self) -> float:
        return float(self.best[0])

    @property
    def mean(self) -> float:
        return float(self.steady.mean())

    @property
    def median(self) -> float:
        return float(np.median(self.steady))

    @property
    def slowest(self) -> float:
        return float(self.steady.max())


Timer = Callable[[], Timing]


def measure(timers: Mapping[Key, Timer], rounds: int) -> dict[Key, Timing]:
    """Runs the timers in turn, so that a slow period of the machine affects all of them."""
    runs: dict[Key, list[Timing]] = {key: [] for key in timers}
    for _ in range(rounds):
        for key, timer in timers.items():
            runs[key].append(timer())
    return {key: Timing(np.vstack([run.rounds for run in timings]),
                        max(run.memory for run in timings)) for key, timings in runs.items()}


def run(command: Sequence[str | Path], build: Path | None = None, tier: str = "") -> str:
    """Returns what the command prints. With a build, GStreamer sees only that build's plugin."""
    environment = os.environ | ({"GST_GUIDED_CPU": tier} if tier else {})
    if build:
        environment |= {"GST_PLUGIN_PATH": str(build / "gst"), "GST_PLUGIN_SYSTEM_PATH": "",
                        "GST_REGISTRY": f"{FOLDER.name}/registry{hash(build)}"}
    result = subprocess.run(command, env=environment, stdin=subprocess.DEVNULL,
                            capture_output=True, text=True)
    if result.returncode:
        raise MediaError(result.stderr.strip() or f"{command[0]} ended with {result.returncode}")
    return result.stdout


def time_element(description: str, arguments: Sequence[str], frames: int,
                 build: Path | None = BUILD, tier: str = "") -> Timing:
    """`arguments` are those of time_element.c: options, and a pad, caps and file for each input."""
    *times, memory = run([BUILD / "tests/time-element", str(frames), description, *arguments],
                         build, tier).split()
    return Timing(np.array([times], float), int(memory))


@cache
def why_unavailable(description: str, build: Path | None) -> str:
    """Returns why the element cannot be made, as when a build lacks a preset, or else ""."""
    try:
        return run([BUILD / "tests/time-element", "0", description], build)
    except MediaError as error:
        return str(error)


@dataclass(frozen=True)
class Element:
    """Times an element of a build, or with no build one that is installed."""

    description: str
    inputs: tuple[tuple[str, Clip], ...] = (("sink", Clip()),)
    frames: int = FRAMES
    options: tuple[str, ...] = ()
    build: Path | None = BUILD
    tier: str = ""

    def __call__(self) -> Timing:
        one_thread = " n-threads=1" if self.build and "n-threads" not in self.description else ""
        inputs = [word for pad, clip in self.inputs for word in (pad, clip.caps, str(clip.file()))]
        return time_element(self.description + one_thread, [*self.options, *inputs], self.frames,
                            self.build, self.tier)


@cache
def media_file(clip: Clip, extension: str) -> Path:
    """Returns the clip uncompressed in NUT or as H.264 in MP4, or its first frame as JPEG."""
    pixel_format = {"I420": "yuv420p", "NV12": "nv12", "YUY2": "yuyv422", "RGB": "rgb24",
                    "I420_10LE": "yuv420p10le", "P010_10LE": "p010le"}[clip.format]
    encoding = {"nut": "-c:v rawvideo", "mp4": "-preset veryfast", "jpg": "-frames:v 1 -q:v 2"}
    path = clip.file().with_suffix(f".{extension}")
    run(["ffmpeg", "-v", "error", "-f", "rawvideo", "-pixel_format", pixel_format, "-video_size",
         "{}x{}".format(*clip.shape), "-i", clip.file(), *encoding[extension].split(), path])
    return path


@dataclass(frozen=True)
class Command:
    """Times a whole run of a build's gst-guided, or with no build one of ffmpeg with hqdn3d. The
    time is that of all threads, and includes the start, decoding and encoding."""

    clip: Clip
    extension: str
    build: Path | None = BUILD

    def __call__(self) -> Timing:
        source = media_file(self.clip, self.extension)
        target = Path(FOLDER.name, f"output.{self.extension}")
        codec = ["-c:v", "rawvideo"] if self.extension == "nut" else []
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        run([self.build / "gst/tool/gst-guided", "--force", source, target] if self.build else
            ["ffmpeg", "-v", "error", "-y", "-i", source, "-vf", "hqdn3d", *codec, target])
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
        seconds = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
        return Timing(np.array([[1000 * seconds]]))


def time_call(function: Callable[[], object]) -> float:
    start = time.thread_time()
    function()
    return 1000 * (time.thread_time() - start)


def time_calls(function: Callable[[], object], calls: int = 3) -> Timing:
    return Timing(np.array([[time_call(function) for _ in range(calls)]]))


@cache
def ffmpeg(description: str, clip: Clip = Clip(), frames: int = 9) -> Timer:
    """Times one of FFmpeg's filters on I420. It runs through PyAV, on the calling thread."""
    def timer() -> Timing:
        name, *options = description.split("=", 1)
        graph = av.filter.Graph()
        source = graph.add_buffer(width=clip.shape[0], height=clip.shape[1], format="yuv420p",
                                  time_base=Fraction(1, 25))
        node, sink = graph.add(name, ":".join([*options, "thread_type=0"])), graph.add("buffersink")
        source.link_to(node)
        node.link_to(sink)
        graph.configure()

        times, raw_frames = [], clip.raw_frames()
        for index in range(frames):
            frame = av.VideoFrame.from_ndarray(raw_frames[index % LENGTH], "yuv420p")
            frame.pts = index
            times.append(time_call(lambda: (graph.push(frame), graph.pull())))
        return Timing(np.array([times]))
    return timer


@cache
def opencv_planes(name: str, radius: int, clip: Clip) -> Timer:
    """Times the guided or bilateral filter on the planes of I420, with the elements' default
    strength. Chroma gets half the radius, as it does in the elements."""
    def filter_frame(frame: np.ndarray) -> None:
        width, height = clip.shape
        for plane in frame[:height], *frame[height:].reshape(2, height // 2, width // 2):
            r = radius if len(plane) == height else (radius + 1) // 2
            if name == "guided":
                cv2.ximgproc.guidedFilter(plane, plane, r, 0.002 * 255 ** 2)
            else:
                cv2.bilateralFilter(plane, 2 * r + 1, 0.08 * 255, 1.5)
    return lambda: time_calls(partial(filter_frame, clip.raw_frames()[0]))


@cache
def opencv_color_guide(grey_input: bool, clip: Clip) -> Timer:
    def timer() -> Timing:
        guide = clip.frames()[0]
        source = cv2.cvtColor(guide, cv2.COLOR_BGR2GRAY) if grey_input else guide
        return time_calls(lambda: cv2.ximgproc.guidedFilter(guide, source, 8, 0.002 * 255 ** 2), 2)
    return timer


@cache
def opencv_dis(clip: Clip) -> Timer:
    """Times dense inverse search at its medium preset, on the luma of successive frames."""
    def timer() -> Timing:
        dis = cv2.DISOpticalFlow_create(cv2.DISOPTICAL_FLOW_PRESET_MEDIUM)
        luma = clip.raw_frames()[:4, :clip.shape[1]]
        return Timing(np.array([[time_call(partial(dis.calc, before, after, None))
                                 for before, after in zip(luma, luma[1:])]]))
    return timer


@cache
def opencv_sgbm(left: Clip, right: Clip) -> Timer:
    """Times three-way semi-global matching of colour frames, over 64 disparities."""
    def timer() -> Timing:
        sgbm = cv2.StereoSGBM_create(0, 64, 3, 216, 864, mode=cv2.STEREO_SGBM_MODE_SGBM_3WAY)
        return Timing(np.array([[time_call(partial(sgbm.compute, *views))
                                 for views in zip(left.frames()[:3], right.frames())]]))
    return timer
