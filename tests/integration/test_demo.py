"""The demo, as a user runs it. SPDX-License-Identifier: LGPL-2.1-or-later"""
import os
import re
import subprocess
import sys
import unittest
from pathlib import Path

from support import ROOT, FolderTest, require, run

require("ffmpeg", "ffprobe", module="media")


class Demo(FolderTest):
    def demo(self, *arguments):
        return subprocess.run([sys.executable, ROOT / "tests/demo/demo.py", *arguments],
                              cwd=self.folder, capture_output=True, text=True, timeout=120)

    def make(self, name, frames, size="72x50"):
        run("ffmpeg", "-f", "lavfi", "-i", "testsrc2", "-s", size, "-frames", str(frames),
            *(["-pix_fmt", "yuv420p"] if name.endswith("y4m") else []), self.folder / name)
        return name

    def count(self, name):
        return int(run("ffprobe", "-v", "error", "-count_frames", "-of", "csv=p=0", "-show_entries",
                       "stream=nb_read_frames", self.folder / name))

    def test_generated_scene(self):
        result = self.demo()
        scores = dict(re.findall(r"  (\w.*?) +PSNR ([\d.]+) dB +MSE", result.stdout))
        times = dict(re.findall(r"  (\w.*?) +PSNR .* ([\d.]+) ms", result.stdout))
        self.assertEqual(result.returncode, 0, result.stderr)
        for name in ("bilateral", "guided, 2D", "guided, 3D", "guideddenoise"):
            self.assertGreater(float(times[name]), 0)
            self.assertGreater(float(scores[name]), float(scores["input"]) + 4)
        self.assertEqual(self.count("demo-output/filtered.mp4"), 75)

    def test_files(self):
        for name, frames, size, output in (
                ("it's \"a\" clip!.avi", 7, "72x50", "out 1.mkv"),
                ("b.mp4", 20, "72x50", "new/b.y4m"), ("c.gif", 3, "72x50", "c.avi"),
                ("d.y4m", 2, "35x21", "d.webm"), ("e.png", 1, "33x21", "e.mp4"),
                ("f.png", 1, "3x1", "f.webm"), ("g.bmp", 1, "72x50", "g.jpg"),
                ("h.h264", 30, "72x50", "h.mp4")):
            with self.subTest(name):
                result = self.demo(self.make(name, frames, size), output)
                self.assertEqual(result.returncode, 0, result.stderr)
                self.assertEqual(self.count(output), frames)
                self.assertEqual(self.count(f"{Path(output).with_suffix('')}-comparison.png"), 1)

    def test_pipe(self):
        os.mkfifo(self.folder / "pipe")
        with subprocess.Popen(["cp", self.make("clip.mkv", 4), "pipe"], cwd=self.folder):
            self.assertEqual(self.demo("pipe", "out.mp4").returncode, 0)
        self.assertEqual(self.count("out.mp4"), 4)

    def test_bad_arguments(self):
        clip, still = self.make("clip.avi", 2), self.make("a-comparison.png", 1)
        for arguments in ["absent.mp4"], [clip, clip], [clip, "out.txt"], [still, "a.mp4"]:
            with self.subTest(arguments):
                result = self.demo(*arguments)
                self.assertEqual(result.returncode, 1)
                self.assertRegex(result.stderr, r"\A(demo|gst-guided): [^\n]+\n\Z")


if __name__ == "__main__":
    unittest.main()
