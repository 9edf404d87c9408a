"""The gst-guided command on real V4L2 drivers: modes, recordings, unplugging and loopback.

vivid's webcam gives up to 60 frames a second at 320x180, 40 at 640x360, 25 at 640x480, 12.5 at
1280x720, 5 at 1920x1080 and 2 at 3840x2160.

SPDX-License-Identifier: LGPL-2.1-or-later
"""
import json
import signal
import subprocess
from contextlib import contextmanager
from fractions import Fraction

import devices
from devices import CAMERA, LOOPBACK, TIMEOUT
from support import BUILD, FolderTest, run

COMMAND = BUILD / "gst/tool/gst-guided"
# The emulated processor keeps up with this.
SLOW = ("--size", "320x180", "--rate", "2")
# White, yellow, cyan, green, magenta, red, blue and black.
N_BARS = 8


@contextmanager
def started(*command):
    with subprocess.Popen(command, stdin=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_while_running(process, holds, what):
    def check():
        assert process.poll() is None, f"it ended with {process.returncode} before {what}"
        return holds()

    devices.wait_until(check, what)


def video_stream(path):
    """What FFmpeg finds in the file, which may be cut off."""
    result = subprocess.run(
        ["ffprobe", "-v", "quiet", "-select_streams", "v", "-count_frames", "-show_streams",
         "-of", "json", path], capture_output=True, timeout=TIMEOUT)
    return (json.loads(result.stdout).get("streams") or [{}])[0]


def frames_in(path):
    exists = path.exists() and path.stat().st_size > 0
    return int(video_stream(path).get("nb_read_frames", 0)) if exists else 0


class CameraTest(FolderTest):
    def setUp(self):
        super().setUp()
        self.enterContext(devices.camera())

    def record(self, *options, name="out.mkv", source=CAMERA):
        run(COMMAND, "--duration", "3", *options, source, self.folder / name, timeout=TIMEOUT)
        return self.folder / name

    def assert_shows_bars(self, *ffmpeg_input):
        """In the middle of the first frame, each bar is darker than the one to its left."""
        raw = self.folder / "bars.gray"
        run("ffmpeg", "-v", "error", "-y", *ffmpeg_input, "-frames:v", "1", "-vf",
            f"scale={N_BARS}:1:flags=neighbor",
            "-pix_fmt", "gray", "-f", "rawvideo", raw, timeout=TIMEOUT)
        bars = list(raw.read_bytes())
        self.assertEqual(bars, sorted(set(bars), reverse=True))
        self.assertGreater(bars[0] - bars[-1], 200)


class Modes(CameraTest):
    def check(self, options, width, height, rate):
        stream = video_stream(self.record("--filter", "identity", *options))
        self.assertEqual(devices.camera_mode(), (width, height, rate))
        self.assertEqual((stream["width"], stream["height"]), (width, height))

    def test_default_is_the_largest_at_25_frames_a_second(self):
        self.check([], 640, 480, 25)

    def test_a_size_that_is_slower_gets_its_fastest_rate(self):
        self.check(["--size", "1280x720"], 1280, 720, Fraction(25, 2))

    def test_a_rate_gets_its_largest_size(self):
        self.check(["--rate", "30"], 640, 360, 30)

    def test_size_and_rate(self):
        self.check(["--size", "640x360", "--rate", "5"], 640, 360, 5)

    def test_list_cameras(self):
        listing = run(COMMAND, "--list-cameras", timeout=TIMEOUT)
        for words in CAMERA, "vivid", "320x180", "640x480", "1920x1080":
            self.assertIn(words, listing)


class Recordings(CameraTest):
    def assert_plays_anywhere(self, path):
        stream = video_stream(path)
        self.assertEqual(stream["codec_name"], "h264")
        self.assertIn(stream["pix_fmt"], ("yuv420p", "yuvj420p"))
        self.assertGreaterEqual(int(stream["nb_read_frames"]), 2)
        self.assert_shows_bars("-i", path)

    def test_raw_camera(self):
        self.assert_plays_anywhere(self.record(*SLOW, name="out.mp4"))

    def test_mjpeg_camera(self):
        # vivid has no MJPEG, so the loopback device passes its frames on as such.
        encoder = (f"ffmpeg -v error -f v4l2 -video_size 320x180 -framerate 2 -i {CAMERA} "
                   f"-c:v mjpeg -pix_fmt yuvj422p -f v4l2 {LOOPBACK}")
        with devices.loopback(), started(*encoder.split()) as writer:
            wait_while_running(writer, devices.loopback_is_written, "the device is written to")
            self.assert_plays_anywhere(self.record(source=LOOPBACK))

    def test_unplugging_leaves_a_playable_recording(self):
        path = self.folder / "out.mp4"
        with started(COMMAND, "-q", "--timeout", "5", *SLOW, CAMERA, path) as job:
            wait_while_running(job, lambda: frames_in(path) >= 2, "frames are recorded")
            devices.control(disconnect=1)
            self.assertEqual(job.wait(TIMEOUT), 1)
        self.assert_plays_anywhere(path)


class VirtualCamera(CameraTest):
    def test_loopback_device_is_read_back(self):
        with devices.loopback(), started(COMMAND, "-q", *SLOW, CAMERA, LOOPBACK) as job:
            wait_while_running(job, devices.loopback_is_written, "the device is written to")
            mode = run("v4l2-ctl", "-d", LOOPBACK, "--get-fmt-video")
            self.assertIn("320/180", mode)
            self.assertIn("YUYV", mode)
            last = self.folder / "last.yuv"
            run("gst-launch-1.0", "-q", "v4l2src", f"device={LOOPBACK}",
                f"num-buffers={devices.LOOPBACK_BUFFERS + 1}", "!",
                "multifilesink", f"location={last}", timeout=TIMEOUT)
            self.assert_shows_bars("-pix_fmt", "yuyv422", "-video_size", "320x180", "-i", last)
            job.send_signal(signal.SIGINT)
            self.assertEqual(job.wait(TIMEOUT), 130)
