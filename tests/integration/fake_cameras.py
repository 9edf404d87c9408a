"""Servers on the loopback address that stand for cameras and their faults, and the measures of
a recording. The command's live tests use them.

SPDX-License-Identifier: LGPL-2.1-or-later
"""
import re
import socket
import subprocess
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from command import ffmpeg, np

TIMEOUT = 60
RTCP_TYPES = range(200, 205)
SENDER_REPORT = 200
MULTIPART = b"HTTP/1.0 200 OK\r\nContent-Type: multipart/x-mixed-replace;boundary=frame\r\n\r\n"


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as server:
        return int(server.getsockname()[1])


def wait_until(holds: Callable[[], object], what: str) -> None:
    end = time.monotonic() + TIMEOUT
    while not holds():
        assert time.monotonic() < end, f"gave up waiting until {what}"
        time.sleep(0.2)


@contextmanager
def tcp_server(answer: Callable[[socket.socket], None]) -> Iterator[int]:
    """Answers each client in a thread, and gives the port."""
    def serve(client: socket.socket) -> None:
        with client, suppress(OSError):
            answer(client)

    def accept() -> None:
        with suppress(OSError):
            while True:
                threading.Thread(target=serve, args=(server.accept()[0],), daemon=True).start()

    with socket.create_server(("127.0.0.1", 0)) as server:
        threading.Thread(target=accept, daemon=True).start()
        yield server.getsockname()[1]
        server.shutdown(socket.SHUT_RDWR)


def send_jpegs(client: socket.socket, images: list[bytes]) -> None:
    """As an HTTP camera does, at 10 frames a second."""
    client.recv(4096)
    client.sendall(MULTIPART)
    for image in images:
        client.sendall(b"--frame\r\nContent-Type: image/jpeg\r\nContent-Length: %d\r\n\r\n%b\r\n"
                       % (len(image), image))
        time.sleep(0.1)


@contextmanager
def rtsp_proxy(uri: str, to_camera: Callable[[bytes], bytes],
               to_client: Callable[[bytes], bytes] = bytes) -> Iterator[str]:
    """Passes RTSP on, with each request and response changed, and gives the URI to use."""
    port = int(re.findall(r":(\d+)/", uri)[0])

    def forward(source: socket.socket, target: socket.socket,
                change: Callable[[bytes], bytes]) -> None:
        with suppress(OSError):
            while data := source.recv(65536):
                target.sendall(change(data))
            target.shutdown(socket.SHUT_WR)

    def answer(client: socket.socket) -> None:
        with socket.create_connection(("127.0.0.1", port)) as camera:
            threading.Thread(target=forward, args=(client, camera, to_camera), daemon=True).start()
            forward(camera, client, to_client)

    with tcp_server(answer) as proxy_port:
        yield uri.replace(f":{port}/", f":{proxy_port}/")


@contextmanager
def udp_relay(track: bytes, pause: float,
              change: Callable[[bytes], bytes] = bytes) -> Iterator[Callable[[bytes], bytes]]:
    """Gives a change of requests for rtsp_proxy. It sends the RTP and RTCP packets of this track
    through a relay, which changes each, and stalls for `pause` seconds at the first packet and
    every 1.3 seconds from then."""
    def forward(port: int) -> None:
        with suppress(OSError):
            while relay.recv(1, socket.MSG_PEEK):
                next_stall = time.monotonic() + 1.3
                time.sleep(pause)
                while time.monotonic() < next_stall:
                    packet = change(relay.recv(65536))
                    relay.sendto(packet, ("127.0.0.1", port + (packet[1] in RTCP_TYPES)))

    def divert(request: bytes) -> bytes:
        port = re.search(rb"client_port=(\d+)-\d+", request)
        if track not in request or not port:
            return request
        threading.Thread(target=forward, args=(int(port[1]),), daemon=True).start()
        return request.replace(port[0], b"client_port=%d-%d" % (2 * relay.getsockname()[1:]))

    with socket.socket(type=socket.SOCK_DGRAM) as relay:
        relay.bind(("127.0.0.1", 0))
        yield divert


def step_video_clock(seconds: int) -> Callable[[bytes], bytes]:
    """Gives a change for udp_relay. After 2.2 seconds of video, its RTP timestamps make a step."""
    stamps: list[int] = []

    def change(packet: bytes) -> bytes:
        if packet[1] in RTCP_TYPES and packet[1] != SENDER_REPORT:
            return packet
        at = 16 if packet[1] == SENDER_REPORT else 4
        stamp = int.from_bytes(packet[at:at + 4], "big")
        stamps.append(stamp)
        if 2.2 * 90000 < (stamp - stamps[0]) % 2**32 < 2**31:
            stamp = (stamp + seconds * 90000) % 2**32
        return packet[:at] + stamp.to_bytes(4, "big") + packet[at + 4:]

    return change


def frame_times(path: str | Path) -> np.ndarray:
    """Of a file that may be cut off, or not be there yet."""
    text = subprocess.run(["ffprobe", "-v", "quiet", "-select_streams", "v", "-show_entries",
                           "frame=best_effort_timestamp_time", "-of", "csv=p=0", path],
                          stdout=subprocess.PIPE, text=True).stdout
    return np.array(re.findall(r"^[\d.]+", text, re.MULTILINE), float)


def onsets(times: np.ndarray, is_on: np.ndarray) -> np.ndarray:
    """The times at which something starts after half a second without it."""
    found = times[is_on]
    return found[1:][np.diff(found) > 0.5]


def sound_delays(path: str | Path) -> np.ndarray:
    """How long after each flash of rtsp_camera.py its tick comes, in seconds."""
    light = np.frombuffer(ffmpeg("-i", path, *"-fps_mode passthrough -enc_time_base 1/90000 -vf "
                                 "scale=1:1:flags=area -pix_fmt gray -f rawvideo -".split()), "u1")
    sound = np.frombuffer(ffmpeg("-copyts -i", path, *"-af aresample=8000:async=1:first_pts=0 "
                                 "-ac 1 -f s16le -".split()), "<i2")
    flashes = onsets(frame_times(path), light > 100)
    ticks = onsets(np.arange(len(sound)) / 8000, abs(sound) > 8000)
    delays = np.array([ticks[abs(ticks - flash).argmin()] - flash for flash in flashes])
    # A flash at the very end of a connection may have lost its tick.
    return delays[abs(delays) < 0.5]
