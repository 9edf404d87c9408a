"""Loads the vivid and v4l2loopback drivers in the emulated machine, and controls their devices.

SPDX-License-Identifier: LGPL-2.1-or-later
"""
import os
import re
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from fractions import Fraction
from pathlib import Path

from support import run

CAMERA, LOOPBACK = "/dev/video0", "/dev/video9"
# A reader may get each of these once before a frame is in it.
LOOPBACK_BUFFERS = 2
# vivid's kinds of input.
WEBCAM, S_VIDEO = 0, 2
# In seconds. It only ends a test that has failed.
TIMEOUT = 90


@contextmanager
def driver(name: str, *options: str) -> Iterator[None]:
    run("modprobe", "-d", os.environ["GF_KERNEL"], "-C", os.devnull, name, *options)
    try:
        yield
    finally:
        run("rmmod", name)


@contextmanager
def camera(kind: int = WEBCAM, multiplanar: bool = False) -> Iterator[None]:
    """`CAMERA` shows colour bars from black to white, the same in every frame."""
    with driver("vivid", "node_types=1", "vid_cap_nr=0", "num_inputs=1", f"input_types={kind}",
                f"multiplanar={1 + multiplanar}"):
        if kind == S_VIDEO:
            # With PAL, the first row has a signal that changes.
            run("v4l2-ctl", "-d", CAMERA, "--set-standard=ntsc")
        control(test_pattern=1, osd_text_mode=2)
        yield


@contextmanager
def loopback() -> Iterator[None]:
    """`LOOPBACK`, loaded as browsers need it: it is a camera only while it is written to."""
    with driver("v4l2loopback", "video_nr=9", "exclusive_caps=1",
                f"max_buffers={LOOPBACK_BUFFERS}"):
        yield


def control(**values: int) -> None:
    run("v4l2-ctl", "-d", CAMERA, *(f"--set-ctrl={name}={value}" for name, value in values.items()))


def camera_mode() -> tuple[int, int, Fraction]:
    """The width, height and frame rate that `CAMERA` was last set to."""
    text = run("v4l2-ctl", "-d", CAMERA, "--get-fmt-video", "--get-parm")
    found = re.search(r"Width/Height *: (\d+)/(\d+).*Frames per second: \S+ \((\S+)\)", text, re.S)
    assert found, text
    return int(found[1]), int(found[2]), Fraction(found[3])


def loopback_is_written() -> bool:
    """Until then, the driver names no format."""
    return bool(Path("/sys/class/video4linux", Path(LOOPBACK).name, "format").read_text())


def wait_until(holds: Callable[[], object], what: str) -> None:
    deadline = time.monotonic() + TIMEOUT
    while not holds():
        assert time.monotonic() < deadline, f"gave up waiting until {what}"
        time.sleep(0.2)
