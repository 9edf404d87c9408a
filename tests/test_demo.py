"""The demo, as a user runs it. SPDX-License-Identifier: LGPL-2.1-or-later"""
import re
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

DEMO = Path(__file__).resolve().parent.parent / "docs" / "demo"
sys.path.insert(0, str(DEMO))
try:
    from demo import decode
    from media import Gst, Pipeline
except (ImportError, ValueError):
    sys.exit(77)


class Demo(unittest.TestCase):
    def setUp(self):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name)

    def demo(self, *arguments):
        return subprocess.run([sys.executable, DEMO / "demo.py", *arguments], cwd=self.folder,
                              capture_output=True, text=True, timeout=120)

    def make(self, name, frames, encoder):
        path = self.folder / name
        with Pipeline(f"videotestsrc num-buffers={frames} ! video/x-raw,width=72,height=50 ! "
                      f"{encoder} ! filesink name=file", file={"location": str(path)}) as pipeline:
            pipeline.poll(Gst.CLOCK_TIME_NONE, ending=True)
        return path

    def test_generated_scene(self):
        result = self.demo()
        scores = dict(re.findall(r"(\w+) +PSNR ([\d.]+) dB +MSE", result.stdout))
        self.assertEqual(result.returncode, 0, result.stderr)
        for name in ("bilateral", "guided", "guideddenoise"):
            self.assertGreater(float(scores[name]), float(scores["input"]) + 4)
        self.assertEqual(len(list(decode(self.folder / "demo-output/filtered.mp4"))), 75)

    def test_files(self):
        for name, frames, encoder, output in (
                ("it's \"a\" clip!.avi", 7, "jpegenc ! avimux", "out 1.mkv"),
                ("b.mp4", 20, "x264enc ! mp4mux", "b.y4m"),
                ("c.mkv", 3, "vp8enc ! matroskamux", "c.avi"),
                ("d.y4m", 2, "y4menc", "d.webm"),
                ("e.png", 1, "videoscale ! video/x-raw,width=33,height=21 ! pngenc", "e.mp4")):
            with self.subTest(name):
                result = self.demo(self.make(name, frames, encoder), output)
                self.assertEqual(result.returncode, 0, result.stderr)
                self.assertEqual(len(list(decode(self.folder / output))), frames)
                picture = self.folder / f"{Path(output).stem}-comparison.png"
                self.assertEqual(len(list(decode(picture))), 1)

    def test_refusals(self):
        clip = self.make("clip.avi", 2, "jpegenc ! avimux")
        before = clip.read_bytes()
        (self.folder / "link.avi").symlink_to(clip)
        (self.folder / "text.mp4").write_text("not a video\n" * 50)
        (self.folder / "empty.mp4").touch()
        with Pipeline("audiotestsrc num-buffers=5 ! wavenc ! filesink name=file",
                      file={"location": str(self.folder / "sound.wav")}) as pipeline:
            pipeline.poll(Gst.CLOCK_TIME_NONE, ending=True)
        for arguments in (["text.mp4"], ["empty.mp4"], ["sound.wav"], ["absent.mp4"],
                          [clip, clip], [clip, "link.avi"], [clip, "out.txt"]):
            with self.subTest(arguments):
                result = self.demo(*arguments)
                self.assertEqual(result.returncode, 1)
                self.assertRegex(result.stderr, r"\Ademo: [^\n]+\n\Z")
        self.assertEqual(clip.read_bytes(), before)


if __name__ == "__main__":
    unittest.main()
