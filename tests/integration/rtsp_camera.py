"""Serves a camera over RTSP on the loopback address, and prints its URI. Once a second its picture
flashes and its sound ticks.

SPDX-License-Identifier: LGPL-2.1-or-later
"""
import argparse
from typing import Any

import gi

gi.require_version("Gst", "1.0")
gi.require_version("GstRtspServer", "1.0")
from gi.repository import GLib, Gst, GstRtspServer  # noqa: E402

VIDEO = ("videotestsrc is-live=true pattern=ball ! video/x-raw,format=I420,width=160,height=96,"
         "framerate=25/1 ! videobalance name=flash ! x264enc tune=zerolatency key-int-max=15 "
         "speed-preset=ultrafast threads=1 ! rtph264pay name=pay0 config-interval=-1 ")
SECOND_VIDEO = ("videotestsrc is-live=true ! video/x-raw,format=I420,width=64,height=48 ! "
                "jpegenc ! rtpjpegpay name=pay2")
TICKS = ("audiotestsrc is-live=true freq=1000 samplesperbuffer=480 ! audio/x-raw,rate=48000,"
         "channels=1 ! volume name=tick ! audioconvert ! audioresample ! ")
SOUNDS = {"aac": TICKS + "avenc_aac ! rtpmp4gpay name=pay1", "none": "",
          "alaw": TICKS + "alawenc ! rtppcmapay name=pay1"}


def configure(factory: Any, media: Any) -> None:
    """Both signals follow the timestamps, counted from the first frame's, so that they agree
    however late either source starts."""
    first_frame: list[int] = []

    def is_on(time: int) -> bool:
        return bool(first_frame) and 600 <= (time - first_frame[0]) // Gst.MSECOND % 1000 < 720

    def flash(pad: Any, info: Any) -> Any:
        first_frame[:] = first_frame or [info.get_buffer().pts]
        pad.get_parent().props.brightness = 0.6 * is_on(info.get_buffer().pts)
        return Gst.PadProbeReturn.OK

    def tick(pad: Any, info: Any) -> Any:
        pad.get_parent().props.mute = not is_on(info.get_buffer().pts + 5 * Gst.MSECOND)
        return Gst.PadProbeReturn.OK

    for probe in flash, tick:
        if element := media.get_element().get_by_name(probe.__name__):
            element.get_static_pad("sink").add_probe(Gst.PadProbeType.BUFFER, probe)


def report_often(media: Any) -> None:
    for index in range(media.n_streams()):
        media.get_stream(index).get_rtpsession().props.rtcp_min_interval = Gst.SECOND // 4


def require_password(server: Any, factory: Any, password: str) -> None:
    token, auth = GstRtspServer.RTSPToken(), GstRtspServer.RTSPAuth()
    token.set_string("media.factory.role", "viewer")
    auth.add_basic(GstRtspServer.RTSPAuth.make_basic("admin", password), token)
    server.set_auth(auth)
    permissions = GstRtspServer.RTSPPermissions()
    for right in "access", "construct":
        permissions.add_permission_for_role("viewer", f"media.factory.{right}", True)
    factory.set_permissions(permissions)


def serve() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--port", default="0")
    parser.add_argument("--sound", choices=SOUNDS, default="aac")
    parser.add_argument("--password", help="of the user admin")
    parser.add_argument("--report-often", action="store_true", help="RTCP four times a second")
    parser.add_argument("--second-video", action="store_true", help="of a smaller size")
    options = parser.parse_args()

    Gst.init(None)
    server = GstRtspServer.RTSPServer(address="127.0.0.1", service=options.port)
    factory = GstRtspServer.RTSPMediaFactory()
    second = SECOND_VIDEO if options.second_video else ""
    factory.set_launch(f"( {VIDEO} {SOUNDS[options.sound]} {second} )")
    factory.connect("media-configure", configure)
    if options.report_often:
        factory.connect("media-configure", lambda _, media: media.connect("prepared", report_often))
    if options.password:
        require_password(server, factory, options.password)
    server.get_mount_points().add_factory("/camera", factory)
    server.attach(None)
    print(f"rtsp://127.0.0.1:{server.get_bound_port()}/camera", flush=True)
    GLib.MainLoop().run()


if __name__ == "__main__":
    serve()
