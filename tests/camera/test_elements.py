"""The elements on real V4L2 drivers: from vivid's buffers, and into v4l2loopback.

The reference is the same element on copies of the frames in ordinary memory.

SPDX-License-Identifier: LGPL-2.1-or-later
"""
import multiprocessing
import unittest
from concurrent.futures import ProcessPoolExecutor

import devices
import gi
from devices import CAMERA, LOOPBACK

gi.require_versions({"Gst": "1.0", "GstVideo": "1.0"})
from gi.repository import Gst, GstVideo  # noqa: E402

Gst.init(None)

FRAMES = 2
LIMITED_RANGE = 2  # of vivid's quantization control
SMALL = "width=320,height=180"
STILL = "videotestsrc num-buffers=1 ! video/x-raw"
# The camera feeds the pad that is named first.
ELEMENTS = {
    "bilateralfilter radius=1": ["sink"],
    "guideddehaze": ["sink"],
    "guideddenoise": ["sink"],
    "guidedfilter epsilon=0.1": ["sink"],
    "guidedflow output=color max-motion=2": ["sink"],
    "guidedjoint subsample=4": ["guide", "sink"],
    "guidedsegment output=recolor": ["sink", "scribbles"],
    "guidedstereo output=color max-disparity=1": ["left", "right"],
    "guidedtonemap": ["sink"],
}
SINK = "appsink name=out sync=false"


def in_child(function, *arguments):
    """GStreamer 1.22 keeps a device open until the process ends, and its driver loaded."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as child:
        return child.submit(function, *arguments).result()


def check_bus(pipeline):
    message = pipeline.get_bus().pop_filtered(Gst.MessageType.ERROR)
    assert not message, message.parse_error()


def content(buffer):
    return buffer.extract_dup(0, buffer.get_size())


def memory_types(buffer):
    return tuple(buffer.peek_memory(index).allocator.mem_type for index in range(buffer.n_memory()))


def watch(pad, describe):
    """A set that gathers the descriptions of the buffers that pass."""
    seen = set()

    def note(_, info):
        seen.add(describe(info.get_buffer()))
        return Gst.PadProbeReturn.OK

    pad.add_probe(Gst.PadProbeType.BUFFER, note)
    return seen


def pull(pipeline):
    """The caps and the bytes of the first frames. appsink takes no meta, so rows are not padded."""
    samples = []

    def has_all():
        check_bus(pipeline)
        sample = pipeline.get_by_name("out").emit("try-pull-sample", Gst.SECOND)
        if sample:
            samples.append((sample.get_caps().to_string(), content(sample.get_buffer())))
        return len(samples) == FRAMES

    pipeline.set_state(Gst.State.PLAYING)
    devices.wait_until(has_all, f"{FRAMES} frames come")
    pipeline.set_state(Gst.State.NULL)
    return samples[0][0], [data for _, data in samples]


def capture(description):
    return pull(Gst.parse_launch(f"{description} ! {SINK}"))


def link(source, element, size):
    """A second pad gets a still picture. What follows the result comes after the element."""
    first, *others = ELEMENTS[element]
    stills = "".join(f"{STILL},{size}{',format=RGBA' * (pad == 'scribbles')} ! e.{pad} "
                     for pad in others)
    # Without this, a live pipeline may go on before the still has come.
    latency = f"latency={devices.TIMEOUT * Gst.SECOND}" if others else ""
    return f"{element} {latency} name=e  {source} ! e.{first} {stills} e."


def filter_camera(element, source, size):
    """The results, and the types of the memories in which the frames reached the element."""
    pipeline = Gst.parse_launch(f"{link(source, element, size)} ! {SINK}")
    memories = watch(pipeline.get_by_name("e").get_static_pad(ELEMENTS[element][0]), memory_types)
    return pull(pipeline)[1], memories


def filter_copies(element, caps, frames, size):
    pipeline = Gst.parse_launch(f"{link('appsrc name=in format=time', element, size)} ! {SINK}")
    source = pipeline.get_by_name("in")
    source.set_property("caps", Gst.Caps.from_string(caps))
    pipeline.set_state(Gst.State.PAUSED)
    for index, data in enumerate(frames):
        buffer = Gst.Buffer.new_wrapped(data)
        buffer.pts = index * Gst.SECOND
        source.emit("push-buffer", buffer)
    source.emit("end-of-stream")
    return pull(pipeline)[1]


def write_and_read_back(description):
    """The caps and the frames that were read, and all the frames that were written."""
    writer = Gst.parse_launch(f"{description} ! v4l2sink name=device device={LOOPBACK} sync=false")
    written = watch(writer.get_by_name("device").get_static_pad("sink"),
                    lambda buffer: (buffer.pts, content(buffer)))
    writer.set_state(Gst.State.PLAYING)
    devices.wait_until(lambda: check_bus(writer) or len(written) > devices.LOOPBACK_BUFFERS,
                       "the device's buffers are filled")
    caps, frames = capture(f"v4l2src device={LOOPBACK}")
    writer.set_state(Gst.State.NULL)
    return caps, frames, {data for _, data in written}


def setUpModule():
    for plugin in "app", "coreelements", "guided", "video4linux2", "videotestsrc":
        assert Gst.Plugin.load_by_name(plugin), plugin


class Capture(unittest.TestCase):
    references = {}

    def check(self, fields, io_mode, memories, size=SMALL):
        camera = f"v4l2src device={CAMERA} num-buffers={FRAMES}"
        wanted = f"video/x-raw,{fields},{size}"
        caps, frames = in_child(capture, f"{camera} ! {wanted}")
        self.assertGreater(len(set(frames[0])), 4, "the camera shows no colour bars")
        for element in ELEMENTS:
            key = element, caps, frames[0]
            with self.subTest(element):
                if key not in self.references:
                    self.references[key] = in_child(filter_copies, element, caps, frames, size)
                results, seen = in_child(
                    filter_camera, element, f"{camera} io-mode={io_mode} ! {wanted}", size)
                self.assertEqual(seen, {memories})
                self.assertTrue(results == self.references[key], "the frames differ")

    def test_mmap(self):
        with devices.camera():
            self.check("format=YUY2", "mmap", ("V4l2Memory",))

    def test_user_pointers(self):
        with devices.camera():
            self.check("format=YUY2", "userptr", ("SystemMemory",))

    def test_dmabuf(self):
        with devices.camera():
            self.check("format=YUY2", "dmabuf", ("dmabuf",))

    def test_a_memory_for_each_plane(self):
        with devices.camera(multiplanar=True):
            self.check("format=NV12", "dmabuf", ("dmabuf", "dmabuf"))

    def test_interlaced(self):
        with devices.camera(devices.S_VIDEO):
            self.check("format=UYVY,interlace-mode=interleaved", "mmap", ("V4l2Memory",),
                       "width=240,height=160")

    def check_limited_range(self, video_format, **controls):
        source = f"v4l2src device={CAMERA} ! video/x-raw,format={video_format},{SMALL}"
        with devices.camera():
            devices.control(quantization=LIMITED_RANGE, **controls)
            caps, (frame, _) = in_child(capture, source)
            info = GstVideo.VideoInfo.new_from_caps(Gst.Caps.from_string(caps))
            self.assertEqual(info.colorimetry.range, getattr(GstVideo.VideoColorRange, "16_235"))
            self.assertEqual(min(frame), 16)
            self.assertIn(max(frame), (234, 235))
            for element in "guideddehaze", "guideddenoise", "guidedtonemap":
                with self.subTest(element):
                    _, (result, _) = in_child(capture, f"{source} ! {element}")
                    self.assertEqual(min(result), 16)
                    self.assertLessEqual(max(result), 235)

    def test_limited_range_rgb(self):
        self.check_limited_range("RGB")

    def test_limited_range_grey(self):
        # vivid labels its grey as limited, but draws it from 0 to 255 unless told otherwise.
        self.check_limited_range("GRAY8", brightness=142, contrast=110)


class Loopback(unittest.TestCase):
    def test_each_element_is_read_back(self):
        # The device pads its buffers to whole pages, which these frames fill.
        size = "width=64,height=64"
        source = f"videotestsrc is-live=true pattern=smpte75 ! video/x-raw,{size},framerate=5/1"
        for element in ELEMENTS:
            wanted = f"video/x-raw,format={'BGRx' if 'output=color' in element else 'YUY2'},{size}"
            with self.subTest(element), devices.loopback():
                caps, frames, written = in_child(
                    write_and_read_back, f"{link(source, element, size)} ! {wanted}")
                self.assertTrue(Gst.Caps.from_string(caps).is_subset(Gst.Caps.from_string(wanted)))
                self.assertTrue(set(frames) <= written, "the frames differ from those written")
                self.assertTrue(any(frames[0]), "the frames are empty")
