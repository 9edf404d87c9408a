"""Shows a camera through guideddenoise, and prints the noise that it measures.

    python3 live.py [SOURCE [SINK]]

SPDX-License-Identifier: LGPL-2.1-or-later
"""
import sys

import gi

gi.require_version("Gst", "1.0")
from gi.repository import GLib, Gst  # noqa: E402


def main(source: str = "v4l2src", sink: str = "autovideosink") -> None:
    Gst.init(None)
    pipeline = Gst.parse_launch(
        f"{source} ! videoconvert ! guideddenoise name=denoise ! videoconvert ! {sink}")
    denoise, bus = pipeline.get_by_name("denoise"), pipeline.get_bus()
    endings = Gst.MessageType.EOS | Gst.MessageType.ERROR

    pipeline.set_state(Gst.State.PLAYING)
    try:
        while not (end := bus.timed_pop_filtered(Gst.SECOND // 2, endings)):
            print(f"Noise: {255 * denoise.get_property('estimated-noise'):.1f} (8-bit sigma)")
        if end.type == Gst.MessageType.ERROR:
            raise end.parse_error()[0]
    finally:
        pipeline.set_state(Gst.State.NULL)


if __name__ == "__main__":
    try:
        main(*sys.argv[1:3])
    except GLib.Error as error:
        sys.exit(error.message)
    except KeyboardInterrupt:
        pass
