"""Replaces a camera's background, and shows where a segmentation network's mask comes in.

    python3 background.py [SOURCE [SINK]]

SPDX-License-Identifier: LGPL-2.1-or-later
"""
import sys

import gi
import numpy as np

gi.require_version("Gst", "1.0")
from gi.repository import GLib, Gst  # noqa: E402

WIDTH, HEIGHT = 256, 144
SIZE = f"width={WIDTH},height={HEIGHT}"


def find_subject(rgb: np.ndarray) -> np.ndarray:
    """Returns 0 to 1 for each pixel. Call your network here; this stand-in keys a green screen."""
    red, green, blue = rgb.astype(np.float32).transpose(2, 0, 1)
    return np.clip(1 - (green - np.maximum(red, blue)) / 40, 0, 1)


def on_frame(frames: Gst.Element, masks: Gst.Element) -> Gst.FlowReturn:
    sample = frames.emit("pull-sample")
    frame = sample.get_buffer()
    rgb = np.frombuffer(frame.extract_dup(0, frame.get_size()), np.uint8)
    subject = find_subject(rgb.reshape(HEIGHT, WIDTH, 3))

    # The mask takes its frame's running time, by which guidedjoint pairs the two.
    mask = Gst.Buffer.new_wrapped(np.rint(255 * subject).astype(np.uint8).tobytes())
    mask.pts = sample.get_segment().to_running_time(Gst.Format.TIME, frame.pts)
    return masks.emit("push-buffer", mask)


def main(source: str = "v4l2src", sink: str = "autovideosink") -> None:
    Gst.init(None)
    # The latency is the time that the network may take. A later mask lags behind its subject.
    pipeline = Gst.parse_launch(f"""
        {source} ! videoconvert ! tee name=camera
        camera. ! queue ! joint.guide
        camera. ! queue name=backlog max-size-buffers=1 ! videoconvertscale add-borders=false !
            video/x-raw,format=RGB,{SIZE} ! appsink name=frames emit-signals=true sync=false
            async=false
        appsrc name=masks format=time caps=video/x-raw,format=GRAY8,{SIZE},framerate=0/1 !
            joint.sink
        guidedjoint name=joint content=mask output=alpha latency={40 * Gst.MSECOND} !
            compositor background=white ! videoconvert ! {sink}""")
    backlog, frames, masks = map(pipeline.get_by_name, ("backlog", "frames", "masks"))
    frames.connect("new-sample", on_frame, masks)
    frames.connect("eos", lambda _: masks.emit("end-of-stream"))

    # From a file, the pipeline starts only once it has masks, so the network must run before it.
    frames.set_locked_state(True)
    frames.set_state(Gst.State.PLAYING)
    try:
        if pipeline.set_state(Gst.State.PAUSED) == Gst.StateChangeReturn.NO_PREROLL:
            # A camera does not wait, so a slow network skips frames.
            Gst.util_set_object_arg(backlog, "leaky", "downstream")
        pipeline.set_state(Gst.State.PLAYING)
        endings = Gst.MessageType.EOS | Gst.MessageType.ERROR
        while not (end := pipeline.get_bus().timed_pop_filtered(Gst.SECOND // 2, endings)):
            pass
        if end.type == Gst.MessageType.ERROR:
            raise end.parse_error()[0]
    finally:
        frames.set_locked_state(False)
        pipeline.set_state(Gst.State.NULL)


if __name__ == "__main__":
    try:
        main(*sys.argv[1:3])
    except GLib.Error as error:
        sys.exit(error.message)
    except KeyboardInterrupt:
        pass
