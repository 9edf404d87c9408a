"""The gst-guided command on live sources, and on what goes wrong with them.

These tests mostly wait, so several run at once, and none changes the working folder.

SPDX-License-Identifier: LGPL-2.1-or-later
"""
import json
import os
import re
import signal
import socket
import ssl
import subprocess
import sys
import time
import unittest
from concurrent.futures import ThreadPoolExecutor

from command import COMMAND, H264, SOUND, ffmpeg, frames, make, np, packets, probe, times
from fake_cameras import (TIMEOUT, frame_times, free_port, rtsp_proxy, send_jpegs, sound_delays,
                          step_video_clock, tcp_server, udp_relay, wait_until)
from support import FolderTest, require, rtsp_camera

require("pipewire", "pw-dump", "pw-link", "gst-launch-1.0", "openssl")
AT_ONCE = 4


class Live(FolderTest):
    def spawn(self, *command, env={}, **options):
        process = self.enterContext(subprocess.Popen(
            command, cwd=self.folder, env={**os.environ, "no_proxy": "127.0.0.1", **env},
            stdin=subprocess.DEVNULL,
            **{"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True, **options}))
        self.addCleanup(process.kill)
        return process

    def start(self, *arguments, **options):
        return self.spawn(COMMAND, *arguments, **options)

    def finish(self, process, status=0):
        """Returns its messages."""
        messages = process.communicate(timeout=TIMEOUT)[1]
        self.assertEqual(process.returncode, status, messages)
        return messages

    def interrupt(self, process):
        process.send_signal(signal.SIGINT)
        return self.finish(process, 130)

    def length(self, name):
        return max(frame_times(self.folder / name), default=0)

    def wait_for(self, name, seconds):
        wait_until(lambda: self.length(name) >= seconds, f"{name} has {seconds} seconds")

    def jpeg(self, size="160x96"):
        return ffmpeg(f"-f lavfi -i testsrc2={size} -frames 1 -pix_fmt yuvj422p -f mjpeg -")

    def http(self, answer):
        return f"http://127.0.0.1:{self.enterContext(tcp_server(answer))}/video"

    def codecs(self, name):
        return [stream["codec_name"] for stream in probe(self.folder / name)["streams"]]

    def check_sync(self, name, flashes=slice(None)):
        delays = sound_delays(self.folder / name)
        self.assertLess(abs(delays[flashes]).max(), 0.08, delays)


class Recordings(Live):
    def test_sound_and_duration(self):
        camera = self.enterContext(rtsp_camera("--sound=alaw"))
        self.finish(self.start("--duration=4", camera, "out.mp4"))
        self.assertEqual(self.codecs("out.mp4"), ["h264", "aac"])
        self.assertAlmostEqual(self.length("out.mp4"), 4, delta=0.3)
        self.check_sync("out.mp4")

    def test_killed(self):
        camera = self.enterContext(rtsp_camera())
        jobs = {name: self.start(camera, name) for name in ("a.mp4", "b.mkv", "c.ts")}
        for name, job in jobs.items():
            self.wait_for(name, 3)
            job.kill()
            job.wait()
            self.assertGreaterEqual(self.length(name), 3)

    def test_two_signals(self):
        job = self.start(self.enterContext(rtsp_camera()), "out.mp4")
        self.wait_for("out.mp4", 1)
        job.terminate()
        self.interrupt(job)
        self.assertGreaterEqual(self.length("out.mp4"), 1)

    def test_full_disk(self):
        job = self.spawn("bash", "-c", 'ulimit -f 60; exec "$@"', "bash", COMMAND,
                         self.enterContext(rtsp_camera()), "out.mkv")
        self.assertIn("disk is full", self.finish(job, 1))
        self.assertGreater(self.length("out.mkv"), 0.5)

    def test_segments(self):
        image = self.jpeg()
        camera = self.http(lambda client: send_jpegs(client, 35 * [image]))
        for _ in range(2):
            self.finish(self.start("--segment=1", "--duration=3.2", camera, "out.mp4"))
        names = sorted(os.listdir(self.folder))
        self.assertGreaterEqual(len(names), 6)
        for name in names:
            self.assertRegex(name, r"\Aout-\d{8}T\d{6}Z(_\d)?\.mp4\Z")
            first = frames(probe(self.folder / name))[0]
            self.assertEqual(first["key_frame"], 1)
            self.assertLess(float(first["pts_time"]), 0.1)

    def test_segments_with_sound(self):
        self.finish(self.start("--segment=2", "--duration=6", self.enterContext(rtsp_camera()),
                               "out.mp4"))
        reports = [probe(path) for path in sorted(self.folder.iterdir())]
        self.assertEqual(len(reports), 3)
        sound = sum(frame["nb_samples"] for report in reports for frame in frames(report, "audio"))
        self.assertAlmostEqual(sound / 48000, 6, delta=0.4)
        for report in reports:
            self.assertLess(abs(times(report)[0]), 0.4)

    def test_segments_around_an_outage(self):
        port = f"--port={free_port()}"
        with rtsp_camera(port) as camera:
            job = self.start("--timeout=0", "--segment=1", camera, "out.mkv")
            wait_until(lambda: os.listdir(self.folder), "it records")
        time.sleep(5)
        before = len(os.listdir(self.folder))
        with rtsp_camera(port):
            wait_until(lambda: len(os.listdir(self.folder)) > before + 1, "the recording goes on")
            self.interrupt(job)
        for path in self.folder.iterdir():
            sound = sum(frame["nb_samples"] for frame in frames(probe(path), "audio"))
            self.assertLess(sound / 48000, 3.5)

    def test_second_video_track(self):
        requests = []
        proxy = self.enterContext(rtsp_proxy(self.enterContext(rtsp_camera("--second-video")),
                                             lambda data: requests.append(data) or data))
        self.finish(self.start("--duration=1", proxy, "out.mkv"))
        self.assertEqual(set(re.findall(rb"SETUP \S+stream=(\d)", b"".join(requests))),
                         {b"0", b"1"})

    def test_force_waits_for_a_frame(self):
        (self.folder / "out.mp4").write_text("Yesterday")
        job = self.start("--force", f"rtsp://127.0.0.1:{free_port()}/", "out.mp4")
        self.finish(job, 1)
        self.assertEqual((self.folder / "out.mp4").read_text(), "Yesterday")

    def test_slow_machine(self):
        job = self.start("--filter=identity sleep-time=250000", "--duration=6",
                         self.enterContext(rtsp_camera()), "out.mkv")
        self.assertEqual(self.finish(job).count("too slow"), 1)
        self.assertGreater(self.length("out.mkv"), 5)
        self.assertLess(len(frame_times(self.folder / "out.mkv")), 30)

    def test_standard_output(self):
        with open(self.folder / "out.ts", "wb") as output:
            self.finish(self.start("--duration=2", "--format=ts", self.enterContext(rtsp_camera()),
                                   "-", stdout=output))
        self.assertEqual(self.codecs("out.ts"), ["h264", "aac"])
        self.assertAlmostEqual(np.ptp(frame_times(self.folder / "out.ts")), 2, delta=0.3)


class LipSync(Live):
    """One stream stalls for longer than the jitter buffer waits, as on an overloaded machine, or
    its clock makes a step."""

    def record(self, track, pause, *camera_options, seconds=5, to_client=bytes, change=bytes):
        camera = self.enterContext(rtsp_camera(*camera_options))
        relay = self.enterContext(udp_relay(track, pause, change))
        proxy = self.enterContext(rtsp_proxy(camera, relay, to_client))
        return self.finish(self.start(f"--duration={seconds}", proxy, "out.mp4"))

    def check_step(self, seconds, *camera_options):
        messages = self.record(b"stream=0", 0, *camera_options, seconds=7,
                               change=step_video_clock(seconds))
        self.assertNotIn("lost", messages)
        delays = sound_delays(self.folder / "out.mp4")
        self.assertGreaterEqual(len(delays), 5)
        self.assertLess(abs(delays[-1]), 0.3)

    def test_video_clock_steps_back(self):
        self.check_step(-5, "--report-often")

    def test_video_clock_steps_forward(self):
        self.check_step(8)

    def test_late_sound(self):
        self.record(b"stream=1", 0.5)
        self.check_sync("out.mp4")

    def test_late_video(self):
        """The first tick arrives before the first frame, and is kept."""
        self.record(b"stream=0", 1)
        self.check_sync("out.mp4")
        start = ffmpeg("-i", self.folder / "out.mp4", *"-t 1.1 -f s16le -".split())
        self.assertGreater(np.frombuffer(start, "<i2").max(), 8000)

    def test_sender_reports_correct_rtp_info(self):
        def shift_sound(response):
            """By 0.3 seconds."""
            return re.sub(rb"(stream=1;seq=\d+;rtptime=)(\d+)", lambda found: b"%b%d" % (
                found[1], (int(found[2]) + 14400) % 2**32), response)

        self.record(b"stream=1", 0.5, "--report-often", seconds=11, to_client=shift_sound)
        self.check_sync("out.mp4", slice(-1, None))

    def test_sender_reports_without_rtp_info(self):
        self.record(b"stream=1", 0.5, "--report-often", seconds=7,
                    to_client=lambda response: re.sub(rb"RTP-Info:.*\n", b"", response))
        self.check_sync("out.mp4", slice(-1, None))


class Outages(Live):
    def test_camera_restarts(self):
        port = f"--port={free_port()}"
        with rtsp_camera(port) as camera:
            job = self.start("--timeout=0", camera, "out.mp4")
            self.wait_for("out.mp4", 1)
        before = self.length("out.mp4")
        time.sleep(2)
        with rtsp_camera(port):
            wait_until(lambda: (frame_times(self.folder / "out.mp4") > before + 2).sum() > 75,
                       "the recording goes on")
            self.assertIn("connected again", self.interrupt(job))
        self.assertGreater(np.diff(frame_times(self.folder / "out.mp4")).max(), 2)
        self.check_sync("out.mp4", slice(-2, None))

    def test_stall_and_new_size(self):
        parts = [20 * [self.jpeg("64x48")], 10 * [self.jpeg()]]

        def answer(client):
            send_jpegs(client, parts.pop() if parts else [])
            client.recv(1)

        job = self.start("--timeout=6", self.http(answer), "out.mkv")
        self.assertRegex(self.finish(job, 1), "(?s)stalled.*scaled back.*nothing was received")
        found = frames(probe(self.folder / "out.mkv"))
        self.assertEqual({(frame["width"], frame["pix_fmt"].replace("j", "")) for frame in found},
                         {(160, "yuv420p")})
        self.assertGreater(self.length("out.mkv"), 5)

    def test_duration_counts_the_outage(self):
        parts = [10 * [self.jpeg()]]
        camera = self.http(lambda client: send_jpegs(client, parts.pop() if parts else []))
        self.finish(self.start("--timeout=0", "--duration=3", camera, "out.mp4"))
        self.assertGreater(self.length("out.mp4"), 0)

    def test_damaged_frame_is_skipped(self):
        image = self.jpeg()
        parts = [5 * [image] + [image[:len(image) // 2]] + 5 * [image]]
        camera = self.http(lambda client: send_jpegs(client, parts.pop() if parts else []))
        self.finish(self.start("--timeout=3", "--segment=0.4", camera, "out.mkv"), 1)
        self.assertEqual(sum(len(frame_times(path)) for path in self.folder.iterdir()), 10)

    def test_file_over_http(self):
        for name, has_length in ("a.mkv", True), ("b.ts", False):
            with self.subTest(name):
                source = make(str(self.folder / name), f"{SOUND} {H264} -c:a aac", "48x32", 4)
                data, requests = (self.folder / name).read_bytes(), []
                length = b"Content-Length: %d\r\n" % len(data) if has_length else b""

                def answer(client):
                    requests.append(client.recv(4096))
                    client.sendall(b"HTTP/1.0 200 OK\r\n%b\r\n%b" % (length, data))

                self.finish(self.start(self.http(answer), "out" + name))
                result = str(self.folder / ("out" + name))
                self.assertEqual(len(requests), 1)
                self.assertAlmostEqual(np.ptp(frame_times(result)), 3.96, delta=0.5)
                self.assertEqual(self.codecs(result), ["h264", "aac"])
                if has_length:
                    self.assertEqual(len(frame_times(result)), 100)
                    self.assertEqual(packets(result, "0:a"), packets(source, "0:a"))

    def test_http_camera_closes_early(self):
        """Its first connection ends during probing, and its second is all buffered frames."""
        make(str(self.folder / "in.ts"), H264, "48x32", 2)
        data, requests = (self.folder / "in.ts").read_bytes(), []

        def answer(client):
            requests.append(client.recv(4096))
            client.sendall(b"HTTP/1.0 200 OK\r\n\r\n" + data)
            time.sleep(2 if len(requests) == 1 else 0)

        job = self.start("--timeout=0", self.http(answer), "out.mkv")
        wait_until(lambda: len(requests) > 2 or job.poll() is not None, "it connects again")
        self.interrupt(job)

    def test_frames_in_bursts(self):
        """As in HLS, nothing comes for longer than a stall, but no frame is overdue. Then the
        camera really stalls."""
        make(str(self.folder / "in.ts"), H264, "48x32", 12)
        data = (self.folder / "in.ts").read_bytes()

        def answer(client):
            client.recv(4096)
            client.sendall(b"HTTP/1.0 200 OK\r\n\r\n" + data[:len(data) * 2 // 3])
            time.sleep(5)
            client.sendall(data[len(data) * 2 // 3:])
            client.recv(1)

        job = self.start(self.http(answer), "out.mkv")
        self.assertIn("it has stalled", next(line for line in job.stderr if "lost" in line))
        self.interrupt(job)
        self.assertGreater(self.length("out.mkv"), 11)

    def test_http_is_not_answered(self):
        """The first connection hangs, and so does the first reconnection."""
        image, clients = self.jpeg(), []

        def answer(client):
            clients.append(client)
            if len(clients) % 2:
                time.sleep(TIMEOUT)
            else:
                send_jpegs(client, 5 * [image])

        job = self.start("--timeout=0", self.http(answer), "out.mkv")
        wait_until(lambda: len(clients) > 4, "it has connected twice")
        self.assertIn("connected again", self.interrupt(job))

    def test_rtsp_is_not_answered(self):
        port = free_port()
        with rtsp_camera(f"--port={port}") as camera:
            job = self.start("--timeout=14", camera, "out.mkv")
            wait_until(lambda: os.listdir(self.folder), "it records")
        with socket.create_server(("127.0.0.1", port)) as server:
            server.settimeout(20)
            attempts = 0
            while attempts < 2:
                attempts += self.enterContext(server.accept()[0]).recv(4096).startswith(b"OPTIONS")
        self.interrupt(job)

    def test_dead_stream(self):
        port = self.enterContext(tcp_server(lambda client: time.sleep(10)))
        for scheme in "rtsp", "http":
            job = self.start("--timeout=1", f"{scheme}://127.0.0.1:{port}/", "out.mkv")
            self.assertIn("nothing was received", self.finish(job, 1))
        self.assertEqual(os.listdir(self.folder), [])

    def lose_udp(self, track):
        """A camera whose UDP packets of these tracks go to a socket that nobody reads."""
        lost = self.enterContext(socket.socket(type=socket.SOCK_DGRAM))
        lost.bind(("127.0.0.1", 0))
        ports = b"client_port=%d-%d" % (2 * lost.getsockname()[1:])
        return self.enterContext(rtsp_proxy(self.enterContext(rtsp_camera()), lambda request: (
            re.sub(rb"client_port=[\d-]+", ports, request) if track in request else request)))

    def test_udp_does_not_arrive(self):
        self.finish(self.start("--timeout=30", "--duration=2", self.lose_udp(b"SETUP"), "out.mp4"))
        self.assertGreater(self.length("out.mp4"), 1.5)

    def test_sound_never_comes(self):
        job = self.start(self.lose_udp(b"stream=1"), "out.mp4")
        self.wait_for("out.mp4", 4)
        self.assertNotIn("lost", self.interrupt(job))


class Secrets(Live):
    def test_wrong_address_or_password(self):
        camera = self.enterContext(rtsp_camera("--password=right"))
        locked = self.http(lambda client: client.recv(4096) and client.sendall(
            b"HTTP/1.0 401 Unauthorized\r\n\r\n"))
        for uri, cause in ((camera, "password"), (locked, "password"),
                           (camera.replace("camera", "other"), "address"),
                           (f"rtsp://127.0.0.1:{free_port()}/", "address"),
                           (f"http://127.0.0.1:{free_port()}/", "address"),
                           ("unknown://127.0.0.1/", "unknown")):
            with self.subTest(uri):
                job = self.start("--timeout=0", uri.replace("//", "//admin:hush@") + "?key=hush",
                                 "out.mp4")
                messages = self.finish(job, 1)
                self.assertIn(cause, messages)
                self.assertNotIn("hush", messages)

    def test_unknown_certificate(self):
        self.finish(self.spawn(*"openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=127.0.0.1 "
                               "-keyout key.pem -out certificate.pem".split()))
        context, requests = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER), []
        context.load_cert_chain(self.folder / "certificate.pem", self.folder / "key.pem")

        def answer(client):
            with context.wrap_socket(client, server_side=True) as secured:
                requests.append(secured.recv(4096))

        self.finish(self.start(self.http(answer).replace("http", "https"), "out.mp4"), 1)
        self.assertFalse(any(requests))

    def test_unescaped_secrets(self):
        for uri, shown in (("unknown://me:hu@sh/ hush@127.0.0.1/a;hush", "unknown://127.0.0.1/a"),
                           ("unknown://127.0.0.1/a?key=me@hush", "unknown://")):
            messages = self.finish(self.start(uri, "out.mp4"), 1)
            self.assertIn(f"gst-guided: {shown}: ", messages)
            self.assertNotIn("hush", messages)

    def test_mistaken_option(self):
        self.assertNotIn("hush", self.finish(self.start("-s", "rtsp://me:hush@127.0.0.1/"), 2))

    def test_password_from_the_environment(self):
        camera = self.enterContext(rtsp_camera("--password=hush/@ 1"))
        messages = self.finish(self.start(
            "--duration=1", "--output-dir=.", camera + "?key=hush",
            env={"GST_GUIDED_CAMERA_USER": "admin", "GST_GUIDED_CAMERA_PASSWORD": "hush/@ 1"}))
        self.assertEqual(os.listdir(self.folder), ["camera.mkv"])
        self.assertNotIn(b"hush", (self.folder / "camera.mkv").read_bytes() + messages.encode())


class Serving(Live):
    def serve(self, *arguments, **options):
        """Returns the process, once it records, and its URI."""
        port = free_port()
        job = self.start(f"--serve={port}", *arguments, self.enterContext(rtsp_camera()), "out.mkv",
                         **options)
        self.wait_for("out.mkv", 0.1)
        return job, f"rtsp://127.0.0.1:{port}/stream"

    def client(self, uri, name, seconds=3, transport="tcp"):
        return self.spawn(*f"ffmpeg -v error -rtsp_transport {transport} -i {uri} -t {seconds} "
                          f"-c copy -flush_packets 1 -cluster_time_limit 200 {name}".split())

    def test_clients(self):
        job, uri = self.serve()
        stalled = self.client(uri, "stalled.mkv", 600)
        self.wait_for("stalled.mkv", 0.1)
        stalled.send_signal(signal.SIGSTOP)
        clients = {f"{way}.mkv": self.client(uri, f"{way}.mkv", 4, way) for way in ("tcp", "udp")}
        for name, client in clients.items():
            self.finish(client)
            self.assertEqual(self.codecs(name), ["h264", "aac"])
            self.assertGreater(self.length(name), 3)
        self.interrupt(job)

    def test_password(self):
        self.assertIn("GST_GUIDED_SERVE_PASSWORD", self.finish(self.start(
            f"--serve=0.0.0.0:{free_port()}", f"rtsp://127.0.0.1:{free_port()}/"), 1))
        job, uri = self.serve(env={"GST_GUIDED_SERVE_USER": "me",
                                   "GST_GUIDED_SERVE_PASSWORD": "right"})
        for user in "", "me:wrong@":
            refused = self.client(uri.replace("//", "//" + user), "no.mkv")
            self.assertIn("401", refused.communicate(timeout=TIMEOUT)[1])
        for name in "first.mkv", "second.mkv":
            self.finish(self.client(uri.replace("//", "//me:right@"), name, 1))
            self.assertGreater(self.length(name), 0.5)
        self.interrupt(job)

    def test_port_in_use(self):
        port = self.enterContext(tcp_server(lambda client: None))
        job = self.start(f"--serve={port}", f"rtsp://127.0.0.1:{free_port()}/")
        self.assertIn("cannot serve", self.finish(job, 1))

    def test_virtual_camera_beside_server_and_recording(self):
        private = {name: str(self.folder) for name in (
            "XDG_RUNTIME_DIR", "PIPEWIRE_RUNTIME_DIR", "XDG_CONFIG_HOME", "XDG_STATE_HOME")}
        private.update(DISABLE_RTKIT="1", PIPEWIRE_REMOTE="pipewire-0",
                       DBUS_SESSION_BUS_ADDRESS="disabled:", DBUS_SYSTEM_BUS_ADDRESS="disabled:")
        self.assertIn("virtual camera", self.finish(self.start(
            "--virtual-camera=Clean", f"rtsp://127.0.0.1:{free_port()}/", env=private), 1))

        def pipewire(*command):
            return subprocess.run(command, env={**os.environ, **private}, capture_output=True,
                                  timeout=TIMEOUT)

        self.spawn("pipewire", env=private, stderr=subprocess.DEVNULL)
        wait_until((self.folder / "pipewire-0").exists, "PipeWire runs")
        job, uri = self.serve("--virtual-camera=My clean camera", env=private)
        wait_until(lambda: b"My clean camera" in pipewire("pw-link", "-o").stdout, "it is offered")
        node, = (item["info"]["props"] for item in json.loads(pipewire("pw-dump").stdout)
                 if item["type"].endswith("Node") and "media.role" in item["info"]["props"])
        self.assertEqual([node[key] for key in ("media.class", "media.role", "node.description")],
                         ["Video/Source", "Camera", "My clean camera"])

        client = self.client(uri, "served.mkv", 1)
        for _ in "first call", "second call":
            viewer = self.spawn(*"gst-launch-1.0 -q pipewiresrc num-buffers=40 always-copy=true "
                                "client-name=viewer stream-properties=p,node.name=viewer ! "
                                "video/x-raw,format=YUY2 ! filesink location=seen.yuv".split(),
                                env=private)
            # There is no session manager, so the test makes the link.
            wait_until(lambda: b"viewer" in pipewire("pw-link", "-i").stdout, "the viewer is ready")
            pipewire("pw-link", *(pipewire("pw-link", end).stdout.strip() for end in ("-o", "-i")))
            self.finish(viewer)
            seen = np.fromfile(self.folder / "seen.yuv", np.uint8).reshape(40, 96, 160, 2)
            light = seen[..., 0].mean((1, 2))
            self.assertEqual((light.min() < 40, light.max() > 130), (True, True))
        self.finish(client)
        self.assertNotIn("has failed", self.interrupt(job))
        self.assertGreater(self.length("served.mkv"), 0.5)


class SideBySide(unittest.TestSuite):
    def run(self, result, debug=False):
        def cases(suite):
            for test in suite:
                yield from cases(test) if isinstance(test, unittest.TestSuite) else [test]

        with ThreadPoolExecutor(AT_ONCE) as pool:
            list(pool.map(lambda case: case.run(result), cases(self)))
        return result


if __name__ == "__main__":
    unittest.defaultTestLoader.suiteClass = SideBySide
    unittest.main(argv=sys.argv)
