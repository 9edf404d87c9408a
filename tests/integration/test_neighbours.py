"""Runs each element beside GStreamer's own, with criticals fatal. Every frame must arrive.

SPDX-License-Identifier: LGPL-2.1-or-later
"""
import os
import subprocess
import sys
import unittest
from concurrent.futures import ThreadPoolExecutor

from support import require, run, use_virtual_screen

require("Xvfb", module="count_frames")
import count_frames  # noqa: E402
from count_frames import FRAMES, HEIGHT, RATE, WIDTH, Gst  # noqa: E402

# Each element is listed with its sink pads, and an output that a screen can show.
ELEMENTS = {
    "bilateralfilter": ["sink"],
    "guideddehaze": ["sink"],
    "guideddenoise": ["sink"],
    "guidedfilter": ["sink"],
    "guidedflow output=color": ["sink"],
    "guidedjoint": ["guide", "sink"],
    "guidedsegment output=recolor": ["sink", "scribbles"],
    "guidedstereo output=color max-disparity=8": ["left", "right"],
    "guidedtonemap": ["sink"],
}
FORMATS = ("RGBA", "I420")
CODECS = {"RGBA": "png", "I420": "mpeg4"}
PATTERN = f"videotestsrc num-buffers={FRAMES}"
SINK = "fakesink name=out"


def caps(video_format):
    return (f"video/x-raw,format={video_format},width={WIDTH},height={HEIGHT},"
            f"framerate={RATE}/1")


def pattern(video_format):
    return f"{PATTERN} ! {caps(video_format)}"


def frames_through(pipeline):
    """Runs a pipeline, and returns the last line that it printed, or why it failed."""
    try:
        return run(sys.executable, "-B", count_frames.__file__, pipeline).splitlines()[-1]
    except (AssertionError, subprocess.TimeoutExpired) as error:
        return str(error)


def setUpModule():
    use_virtual_screen()
    # The registry is brought up to date once, here, and not by each pipeline.
    Gst.init(None)
    os.environ.update(GST_REGISTRY_UPDATE="no", G_DEBUG="fatal-criticals")


class Neighbours(unittest.TestCase):
    def check(self, source=pattern, sink=SINK, formats=FORMATS):
        """`source` makes the branch before a pad, from a format. Scribbles are always RGBA."""
        pipelines = [
            f"{element} name=e ! {sink} " + " ".join(
                f"{source('RGBA' if pad == 'scribbles' else video_format)} ! e.{pad}"
                for pad in pads)
            for element, pads in ELEMENTS.items() for video_format in formats]
        with ThreadPoolExecutor(min(os.cpu_count(), 8)) as pool:
            for pipeline, result in zip(pipelines, pool.map(frames_through, pipelines)):
                with self.subTest(pipeline):
                    self.assertEqual(result, f"{FRAMES} frames", result)

    def test_every_element_is_listed(self):
        features = Gst.Registry.get().get_feature_list_by_plugin("guided")
        self.assertCountEqual([feature.get_name() for feature in features],
                              [element.split()[0] for element in ELEMENTS])

    def test_into_glimagesink(self):
        self.check(sink="glimagesink name=out sync=false")

    def test_into_glupload(self):
        self.check(sink=f"glupload ! glcolorconvert ! {SINK}")

    def test_into_ximagesink(self):
        # It takes only the screen's format, and a converter would hide its pool.
        self.check(sink="ximagesink name=out sync=false", formats=["BGRx"])

    def test_into_x264enc(self):
        # The converter passes I420, and the encoder's answer on allocation, straight through.
        self.check(sink=f"videoconvert ! x264enc ! {SINK}")

    def test_into_compositor(self):
        self.check(sink=f"compositor ! {SINK}")

    def test_from_gldownload(self):
        self.check(lambda video_format: f"{pattern('RGBA')} ! glupload ! glcolorconvert ! "
                   f"video/x-raw(memory:GLMemory),format={video_format} ! gldownload")

    def test_from_libav(self):
        self.check(lambda video_format: f"{pattern(video_format)} ! avenc_{CODECS[video_format]} ! "
                   f"avdec_{CODECS[video_format]} ! video/x-raw,format={video_format}")

    def test_from_a_pool_of_two(self):
        self.check(lambda video_format: f"appsrc format=time caps={caps(video_format)}")

    def test_sibling_branch_outlives_the_main_input(self):
        result = frames_through(
            "guidedjoint name=j ! fakesink  videotestsrc num-buffers=5 ! j.guide "
            f"videotestsrc num-buffers=500 ! tee name=t  t. ! queue ! j.sink  t. ! queue ! {SINK}")
        self.assertEqual(result, "500 frames", result)


if __name__ == "__main__":
    unittest.main()
