"""What the tests of the gst-guided command share. FFmpeg makes and examines their files.

SPDX-License-Identifier: LGPL-2.1-or-later
"""
import json
import os
import shlex
import subprocess
import tempfile
import unittest
from pathlib import Path
from typing import Any

from support import BUILD, require

require("ffmpeg", "ffprobe", module="numpy")
import numpy as np  # noqa: E402

COMMAND = str(BUILD / "gst" / "tool" / "gst-guided")
SOUND = "-f lavfi -i sine=d=1:r=48000"
H264 = "-c:v libx264 -crf 10 -preset veryfast"


def tool(line: str, *names: str | Path) -> bytes:
    """The output of a program, which must succeed."""
    return subprocess.run([*shlex.split(line), *names], check=True, stdin=subprocess.DEVNULL,
                          stdout=subprocess.PIPE).stdout


def ffmpeg(options: str, *names: str | Path) -> bytes:
    return tool("ffmpeg -v error -y " + options, *names)


def make(name: str, options: str, size: str = "160x96", seconds: int = 1, filters: str = "") -> str:
    """Writes noise on a flat colour, and returns the name."""
    ffmpeg(f"-filter_complex color=0x708090:{size}:25:d={seconds},format=yuv444p,"
           f"noise=alls=14:allf=t{filters} {options}", "file:" + name)
    return name


def probe(name: str | Path) -> Any:
    return json.loads(tool("ffprobe -v error -of json -count_frames -show_streams -show_frames "
                           "-show_chapters -show_format", f"file:{name}"))


def pixels(name: str, form: str = "gray16le") -> np.ndarray:
    return np.frombuffer(ffmpeg("-i", "file:" + name, "-map", "0:v", "-fps_mode", "passthrough",
                                "-pix_fmt", form, "-f", "rawvideo", "-"), "<u2").astype(float)


def packets(name: str, streams: str) -> bytes:
    """A hash of the packets of each of these streams."""
    return ffmpeg(f"-i {name} -map {streams} -c copy -f streamhash -")


def frames(report: Any, kind: str = "video") -> list[Any]:
    return [frame for frame in report["frames"] if frame["media_type"] == kind]


def times(report: Any) -> np.ndarray:
    """Of the video frames, from the start of the sound if there is any."""
    first = (frames(report, "audio") or frames(report))[0]
    return np.array([float(frame["best_effort_timestamp_time"]) for frame in frames(report)
                     if "best_effort_timestamp_time" in frame]
                    ) - float(first["best_effort_timestamp_time"])


def tags(name: str, wanted: str) -> list[str]:
    """As ExifTool reads them. Each must be there."""
    found = tool("exiftool -q -q -n -s3 -f", *(f"-{tag}" for tag in wanted.split()), name).decode()
    assert "-" not in found.splitlines(), f"{name} lacks some of {wanted}:\n{found}"
    return found.splitlines()


class Command(unittest.TestCase):
    """Each test runs in an empty folder."""

    def setUp(self) -> None:
        os.chdir(self.enterContext(tempfile.TemporaryDirectory()))
        self.addCleanup(os.chdir, "/")

    def call(self, *arguments: str, **options: Any) -> "subprocess.CompletedProcess[str]":
        return subprocess.run([COMMAND, *arguments], capture_output=True, text=True, timeout=120,
                              **options)

    def succeed(self, *arguments: str) -> "subprocess.CompletedProcess[str]":
        result = self.call(*arguments)
        self.assertEqual(result.returncode, 0, result.stderr)
        return result

    def succeed_silently(self, *arguments: str) -> None:
        self.assertEqual(self.succeed(*arguments).stderr, "")

    def refuse(self, cause: str, *arguments: str, **options: Any) -> None:
        before = set(os.listdir())
        result = self.call(*arguments, **options)
        self.assertEqual(result.returncode, 1, result.stderr)
        self.assertRegex(result.stderr, rf"\Agst-guided: [^\n]*{cause}[^\n]*\n\Z")
        self.assertEqual(set(os.listdir()), before)
