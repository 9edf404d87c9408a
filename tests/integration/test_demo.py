"""The demo, as a user runs it. SPDX-License-Identifier: LGPL-2.1-or-later"""
import re
import struct
import subprocess
import sys
import unittest
from pathlib import Path

from support import ROOT, FolderTest, require

require(module="media")
import numpy as np  # noqa: E402
from files import read, size_of, without_padding  # noqa: E402
from media import Gst, Pipeline, process, raw_caps, sample_bytes  # noqa: E402

DEMO = ROOT / "tests" / "demo"


def lumas(path, width, height):
    return np.array([np.frombuffer(sample_bytes(sample), np.uint8, width * height)
                     for sample in read(path)]).reshape(-1, height, width)


class Demo(FolderTest):
    def demo(self, *arguments):
        return subprocess.run([sys.executable, DEMO / "demo.py", *arguments], cwd=self.folder,
                              capture_output=True, text=True, timeout=120)

    def make(self, name, frames, encoder, height=48):
        path = self.folder / name
        with Pipeline(f"videotestsrc num-buffers={frames} ! video/x-raw,width=72,height={height} ! "
                      f"{encoder} ! filesink name=file", file={"location": str(path)}) as pipeline:
            pipeline.poll(Gst.CLOCK_TIME_NONE, ending=True)
        return path

    def test_generated_scene(self):
        result = self.demo()
        scores = dict(re.findall(r"(\w+) +PSNR ([\d.]+) dB +MSE", result.stdout))
        self.assertEqual(result.returncode, 0, result.stderr)
        for name in ("bilateral", "guided", "guideddenoise"):
            self.assertGreater(float(scores[name]), float(scores["input"]) + 4)
        self.assertEqual(len(list(read(self.folder / "demo-output/filtered.mp4"))), 75)

    def test_files(self):
        for name, frames, encoder, output in (
                ("it's \"a\" clip!.avi", 7, "jpegenc ! avimux", "out 1.mkv"),
                ("b.mp4", 20, "x264enc ! mp4mux", "b.y4m"),
                ("c.mkv", 3, "vp8enc ! matroskamux", "c.avi"),
                ("d.y4m", 2, "y4menc", "d.webm"),
                ("e.png", 1, "videoscale ! video/x-raw,width=33,height=21 ! pngenc", "e.mp4"),
                ("f.png", 1, "videoscale ! video/x-raw,width=3,height=1 ! pngenc", "f.webm")):
            with self.subTest(name):
                result = self.demo(self.make(name, frames, encoder, 50), output)
                self.assertEqual(result.returncode, 0, result.stderr)
                self.assertEqual(len(list(read(self.folder / output))), frames)
                picture = self.folder / f"{Path(output).stem}-comparison.png"
                self.assertEqual(len(list(read(picture))), 1)

    def test_output_is_denoised(self):
        clip = self.make("clip.y4m", 5, "y4menc")
        self.assertEqual(self.demo(clip, "out.y4m").returncode, 0)
        frames = list(map(sample_bytes, read(clip)))
        self.assertEqual(list(map(sample_bytes, read(self.folder / "out.y4m"))),
                         process("guideddenoise", raw_caps("I420", 72, 48), frames))

    def test_odd_size_is_not_rescaled(self):
        still = self.make("odd.png", 1, "videoscale ! video/x-raw,width=35,height=21 ! pngenc")
        for output, size in (("out.y4m", (35, 21)), ("out.mp4", (34, 20))):
            self.assertEqual(self.demo(still, output).returncode, 0)
            self.assertEqual(size_of(next(read(self.folder / output))), size)
        source, result = (next(read(path)) for path in (still, self.folder / "out.y4m"))
        expected, = process("guideddenoise", source.get_caps().to_string(), [sample_bytes(source)])
        self.assertEqual(without_padding(result), without_padding(
            Gst.Sample.new(Gst.Buffer.new_wrapped(expected), source.get_caps())))

    def test_long_y4m_header(self):
        planes = np.random.default_rng(1).bytes(35 * 21 + 2 * 18 * 11)
        clip = self.folder / "clip.y4m"
        clip.write_bytes(b"YUV4MPEG2 W35 H21 F30000:1001 Ip A1:1 C420mpeg2 XYSCSS=420MPEG2 "
                         b"XCOLORRANGE=LIMITED\n" + (b"FRAME\n" + planes) * 3)
        self.assertEqual(list(map(without_padding, read(clip))), [planes] * 3)
        self.assertEqual(self.demo(clip, "out.mp4").returncode, 0)

    def test_stills_without_a_parser(self):
        for kind in ("bmp", "tiff"):
            with self.subTest(kind):
                still = self.make(f"a.{kind}", 1, f"videoconvert ! avenc_{kind}", 200)
                self.assertEqual(list(map(size_of, read(still))), [(72, 200)])

    def test_size_changes(self):
        clip = self.folder / "clip.h264"
        clip.write_bytes(b"".join(
            self.make("part", 4, "x264enc ! video/x-h264,stream-format=byte-stream",
                      height).read_bytes() for height in (48, 64)))
        for output in ("out.mp4", "out.mkv", "out.y4m"):
            with self.subTest(output):
                result = self.demo(clip, output)
                self.assertEqual(result.returncode, 0, result.stderr)
                self.assertEqual(list(map(size_of, read(self.folder / output))), [(72, 48)] * 8)

    def test_input_that_never_ends(self):
        clip = self.folder / "clip.gif"  # three frames of one pixel
        clip.write_bytes(b"GIF89a" + bytes.fromhex(
            "01000100800000 000000ffffff"
            + "21f904000a000000 2c000000000100010000 0202440100" * 3 + "3b"))
        self.assertEqual(len(list(read(clip, Gst.SECOND))), 3)

    def test_repeated_times(self):
        clip = self.make("clip.avi", 30, "avenc_mpeg4 max-bframes=2 ! avimux")
        for output in ("out.mp4", "out.mkv"):
            with self.subTest(output):
                result = self.demo(clip, output)
                self.assertEqual(result.returncode, 0, result.stderr)
                times = [sample.get_buffer().pts for sample in read(self.folder / output)]
                self.assertEqual(len(times), 30)
                np.testing.assert_allclose(np.diff(times), Gst.SECOND / 30, rtol=0.1)

    def test_rotation(self):
        clip = self.make("clip.mp4", 3, "x264enc pass=quant quantizer=5 ! mp4mux")
        upright, content = lumas(clip, 72, 48), bytearray(clip.read_bytes())
        for turns, cos, sin in ((1, 0, 1), (2, -1, 0), (3, 0, -1)):
            with self.subTest(turns):
                # As a phone does it: by the matrix in the track's header.
                struct.pack_into(">5i", content, content.rindex(b"tkhd") + 44,
                                 *(value << 16 for value in (cos, sin, 0, -sin, cos)))
                clip.write_bytes(content)
                self.assertEqual(self.demo(clip, "out.mkv").returncode, 0)
                expected = np.rot90(upright, -turns, (1, 2)).astype(int)
                actual = lumas(self.folder / "out.mkv", *expected.shape[:0:-1])
                self.assertLess(np.abs(actual - expected).mean(), 8)

    def test_sound_is_mentioned(self):
        for sound in ("", "audiotestsrc num-buffers=5 ! vorbisenc ! mux."):
            clip = self.make("clip.mkv", 3, f"vp8enc ! mux. {sound} matroskamux name=mux")
            result = self.demo(clip, "out.mp4")
            self.assertEqual(result.returncode, 0, result.stderr)
            self.assertEqual(result.stdout.count("sound is left out"), int(bool(sound)))

    def test_refusals(self):
        clip = self.make("clip.avi", 2, "jpegenc ! avimux")
        before = clip.read_bytes()
        (self.folder / "link.avi").symlink_to(clip)
        (self.folder / "text.mp4").write_text("not a video\n" * 50)
        (self.folder / "empty.mp4").touch()
        (self.folder / "folder.mp4").mkdir()
        with Pipeline("audiotestsrc num-buffers=5 ! wavenc ! filesink name=file",
                      file={"location": str(self.folder / "sound.wav")}) as pipeline:
            pipeline.poll(Gst.CLOCK_TIME_NONE, ending=True)
        for arguments in (["text.mp4"], ["empty.mp4"], ["sound.wav"], ["absent.mp4"],
                          [clip, clip], [clip, "link.avi"], [clip, "out.txt"], [clip, ""],
                          [clip, "folder.mp4"]):
            with self.subTest(arguments):
                result = self.demo(*arguments)
                self.assertEqual(result.returncode, 1)
                self.assertRegex(result.stderr, r"\Ademo: [^\n]+\n\Z")
        self.assertEqual(clip.read_bytes(), before)
        self.assertIn("only sound", self.demo("sound.wav").stderr)


if __name__ == "__main__":
    unittest.main()
