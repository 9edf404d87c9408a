"""The gst-guided command, on files that FFmpeg makes and examines.

SPDX-License-Identifier: LGPL-2.1-or-later
"""
import json
import os
import resource
import signal
import socket
import struct
import subprocess
import tempfile
import time
import unittest
import zlib
from pathlib import Path

from support import BUILD, require, rtsp_camera

require("ffmpeg", "ffprobe", module="numpy")
import numpy as np  # noqa: E402

COMMAND = str(BUILD / "gst" / "tool" / "gst-guided")
SOUND = "-f lavfi -i sine=d=1:r=48000"
H264 = "-c:v libx264 -crf 10 -preset veryfast"
HEVC = ("-c:v libx265 -pix_fmt yuv420p10le -color_primaries bt2020 -colorspace bt2020nc "
        "-color_range tv -x265-params log-level=error:crf=8")
HDR10 = (":master-display=G(13250,34500)B(7500,3000)R(34000,16000)WP(15635,16450)L(10000000,1)"
         ":max-cll=1000,400 -color_trc smpte2084")
KEPT = ("codec_type", "codec_name", "width", "height", "pix_fmt", "channels", "sample_rate",
        "nb_read_frames", "color_transfer", "color_primaries", "sample_aspect_ratio")
SUBTITLES = "1\n00:00:00,100 --> 00:00:00,400\nFish & chips\n"
CHAPTERS = (";FFMETADATA1\ntitle=Trip\n[CHAPTER]\nTIMEBASE=1/10\nSTART=0\nEND=5\ntitle=One\n"
            "[CHAPTER]\nTIMEBASE=1/10\nSTART=5\nEND=10\ntitle=Two\n")


def ffmpeg(options, *names):
    return subprocess.run(["ffmpeg", "-v", "error", "-y", *options.split(), *names], check=True,
                          stdout=subprocess.PIPE).stdout


def make(name, options, size="160x96", seconds=1, filters=""):
    ffmpeg(f"-filter_complex color=0x708090:{size}:25:d={seconds},format=yuv444p,"
           f"noise=alls=14:allf=t{filters} {options}", "file:" + name)
    return name


def probe(name):
    return json.loads(subprocess.check_output(
        ["ffprobe", "-v", "error", "-of", "json", "-count_frames", "-show_streams", "-show_frames",
         "-show_chapters", "-show_format", "file:" + name]))


def pixels(name, form="gray16le"):
    return np.frombuffer(ffmpeg("-i", "file:" + name, "-map", "0:v", "-vsync", "passthrough",
                                "-pix_fmt", form, "-f", "rawvideo", "-"), "<u2").astype(float)


def packets(name, streams):
    return ffmpeg("-i", name, "-map", streams, "-c", "copy", "-f", "streamhash", "-")


def frames(report, kind="video"):
    return [frame for frame in report["frames"] if frame["media_type"] == kind]


def times(report):
    """Of the video frames, from the start of the sound if there is any."""
    first = (frames(report, "audio") or frames(report))[0]
    return np.array([float(frame["best_effort_timestamp_time"]) for frame in frames(report)
                     if "best_effort_timestamp_time" in frame]
                    ) - float(first["best_effort_timestamp_time"])


def exif(orientation):
    return b"Exif\0\0II*\0" + struct.pack("<IHHHIHHI", 8, 1, 0x112, 3, 1, orientation, 0, 0)


class Command(unittest.TestCase):
    def setUp(self):
        os.chdir(self.enterContext(tempfile.TemporaryDirectory()))
        self.addCleanup(os.chdir, "/")

    def call(self, *arguments, **options):
        return subprocess.run([COMMAND, *arguments], capture_output=True, text=True, timeout=60,
                              **options)

    def succeed(self, *arguments):
        result = self.call(*arguments)
        self.assertEqual(result.returncode, 0, result.stderr)
        return result

    def refuse(self, cause, *arguments, **options):
        before = set(os.listdir())
        result = self.call(*arguments, **options)
        self.assertEqual(result.returncode, 1, result.stderr)
        self.assertRegex(result.stderr, rf"\Agst-guided: [^\n]*{cause}[^\n]*\n\Z")
        self.assertEqual(set(os.listdir()), before)


class Videos(Command):
    def check(self, name):
        """Returns the reports of the input and the output."""
        out = "out" + Path(name).suffix.upper()
        self.assertEqual(self.succeed(name, out).stderr, "")
        before, after = probe(name), probe(out)
        self.assertEqual(len(after["streams"]), len(before["streams"]))
        for old, new in zip(*(sorted(report["streams"], key=lambda stream: stream["codec_type"])
                              for report in (before, after))):
            self.assertEqual({key: new.get(key) for key in KEPT if key in old},
                             {key: old[key] for key in KEPT if key in old})
        count = min(len(times(before)), len(times(after)))
        shift = times(after)[:count] - times(before)[:count]
        self.assertLess(abs(shift[0]), 0.04)
        self.assertLess(np.ptp(shift), 0.002)
        self.assertLess(pixels(out).std(), pixels(name).std() / 2)
        return before, after

    def test_phone(self):
        make("flat.mp4", f"{SOUND} {H264} -pix_fmt yuv420p -vsync vfr -enc_time_base 1/1000",
             filters=",settb=1/1000,setpts=PTS+N*N/5")
        ffmpeg("-i flat.mp4 -c copy -metadata:s:v rotate=90 in.mp4")
        before, after = self.check("in.mp4")
        self.assertEqual(after["streams"][0]["side_data_list"][0]["rotation"],
                         before["streams"][0]["side_data_list"][0]["rotation"])
        self.assertIn("are turned", self.succeed("in.mp4", "turned.mkv").stderr)
        self.assertEqual(probe("turned.mkv")["streams"][0]["width"], 96)

    def test_matroska(self):
        Path("words.srt").write_text(SUBTITLES)
        Path("chapters.txt").write_text(CHAPTERS)
        make("in.mkv", f"{SOUND} -i words.srt -i chapters.txt -map 0 -map 0 -map 1 -map 1 "
             "-map_metadata 2 -c:s:0 srt -c:s:1 ass "
             f"{H264} -pix_fmt yuv420p -c:a:0 flac -c:a:1 aac -metadata:s:a:0 language=fin "
             "-metadata:s:a:1 language=spa -metadata:s:s language=swe", seconds=6)
        before, after = self.check("in.mkv")
        self.assertEqual([part["tags"]["title"] for part in after["chapters"]], ["One", "Two"])
        self.assertEqual([stream["tags"]["language"] for stream in after["streams"][1:]],
                         ["fin", "spa", "swe", "swe"])
        self.assertIn("Trip", after["format"]["tags"].values())
        self.assertEqual(packets("out.MKV", "0:a"), packets("in.mkv", "0:a"))
        self.assertIn(b"Fish & chips", ffmpeg("-i out.MKV -f srt -"))

        warnings = self.succeed("in.mkv", "other.avi").stderr
        self.assertIn("left out", warnings)
        self.assertIn("chapters", warnings)

    def test_sparse_subtitles(self):
        Path("words.srt").write_text(SUBTITLES + "\n2\n00:00:11,000 --> 00:00:11,500\nLate\n")
        make("in.mp4", f"-i words.srt -c:s mov_text {H264}", "32x32", seconds=12)
        self.succeed("in.mp4", "out.mp4")
        self.assertRegex(ffmpeg("-i out.mp4 -f srt -"), rb"11,000 --> .*\s+.*Late")

    def test_hlg(self):
        self.check(make("in.mp4", f"{HEVC} -color_trc arib-std-b67"))

    def test_hdr10(self):
        _, after = self.check(make("in.mkv", HEVC + HDR10))
        data = {key: value for side in frames(after)[0]["side_data_list"]
                for key, value in side.items()}
        self.assertEqual((data["max_content"], data["max_luminance"]), (1000, "10000000/10000"))

    def test_prores(self):
        _, after = self.check(make(
            "in.mov", f"{SOUND} -c:v prores_ks -profile:v hq -pix_fmt yuv422p10le -c:a pcm_s16le"))
        self.assertEqual(after["streams"][0]["profile"], "HQ")

    def test_transport_stream(self):
        self.check(make("in.ts", f"{SOUND} {H264} -pix_fmt yuv420p -c:a ac3"))

    def test_mjpeg(self):
        self.check(make("in.avi", "-c:v mjpeg -q:v 2 -pix_fmt yuvj422p"))

    def test_webm_of_odd_size(self):
        self.check(make("in.webm", f"{SOUND} -c:v libvpx-vp9 -crf 4 -b:v 0 -cpu-used 8 -pix_fmt "
                        "yuv420p -c:a libopus", "162x98", filters=",crop=161:97"))

    def test_last_frames_of_vp9(self):
        ffmpeg("-f lavfi -i testsrc2=160x96:25:d=2,noise=alls=10:allf=t -c:v libvpx-vp9 "
               "-cpu-used 8 in.webm")
        self.succeed("in.webm", "out.webm")
        self.assertEqual(len(frames(probe("out.webm"))), 50)

    def test_interlaced_mpeg2(self):
        """GStreamer 1.22.0 cannot encode MPEG-2, and the command must then say so."""
        for top in 0, 1:
            make("in.ts", f"-c:v mpeg2video -q:v 2 -pix_fmt yuv420p -top {top} -flags +ildct+ilme",
                 filters=",setsar=16/15")
            warned = "becomes H.264" in self.succeed("-f", "in.ts", "out.ts").stderr
            after = probe("out.ts")
            self.assertEqual(after["streams"][0]["codec_name"], "h264" if warned else "mpeg2video")
            self.assertEqual(after["streams"][0]["sample_aspect_ratio"], "16:15")
            self.assertEqual([(frame["interlaced_frame"], frame["top_field_first"])
                              for frame in frames(after)], [(1, top)] * 25)

    def test_fields_of_odd_height(self):
        for height in 33, 34:
            make("in.y4m", "-frames 2 -pix_fmt yuv420p", "32x34",
                 filters=f",crop=32:{height},setfield=tff")
            warned = "interlaced" in self.succeed("-f", "in.y4m", "out.mkv").stderr
            frame = frames(probe("out.mkv"))[0]
            self.assertEqual((frame["height"], warned, frame["interlaced_frame"]),
                             (height, height % 2, 1 - height % 2))

    def test_full_range(self):
        self.succeed(make("in.mp4", f"{H264} -frames 3 -pix_fmt yuvj420p", "32x32"), "out.mp4")
        self.assertEqual(probe("out.mp4")["streams"][0]["color_range"], "pc")
        make("in.mkv", "-c:v libaom-av1 -frames 1 -pix_fmt yuv420p -color_range pc", "32x32")
        self.assertIn("cannot mark full range", self.succeed("in.mkv", "out.mkv").stderr)

    def test_other_container(self):
        make("in.mov", f"{SOUND} -c:v prores_ks -pix_fmt yuv422p10le -c:a pcm_s16le")
        self.assertIn("encoded anew", self.succeed("in.mov", "out.webm").stderr)
        self.assertEqual([stream["codec_name"] for stream in probe("out.webm")["streams"]],
                         ["vp9", "opus"])

    def test_codecs_that_share_a_parser(self):
        make("in.mp4", f"{SOUND} {H264} -c:a eac3", "32x32")
        warned = "encoded anew" in self.succeed("in.mp4", "out.mp4").stderr
        self.assertEqual(probe("out.mp4")["streams"][1]["codec_name"], "aac" if warned else "eac3")
        make("in.mpg", f"{SOUND} -c:v mpeg2video -pix_fmt yuv420p -c:a ac3 -f vob", "32x32")
        self.assertIn("MPEG-2", self.succeed("in.mpg", "out.webm").stderr)

    def test_warnings_of_losses(self):
        make("in.mov", f"{SOUND} {H264} -t 0.2 -ac 6 -c:a pcm_s16le -timecode 01:00:00:00", "32x32")
        self.assertRegex(self.succeed("in.mov", "out.mov").stderr, "timecode.*\n.*speaker layout")
        make("cover.jpg", "-frames 1", "32x32")
        make("in.mkv", f"{H264} -t 0.2 -attach cover.jpg -metadata:s:t mimetype=image/jpeg")
        self.assertEqual(self.succeed("in.mkv", "out.mkv").stderr.count("attachments"), 1)

    def test_y4m(self):
        for form in "yuv420p", "yuv444p10le", "gray16le":
            with self.subTest(form):
                make("in.y4m", f"-pix_fmt {form} -strict -1 -color_range pc", "36x22",
                     filters=",crop=35:21,setsar=16/15,setfield=bff")
                self.succeed("-f", "--strength=0", "--start=0.2", "in.y4m", "out.y4m")
                before, after = probe("in.y4m")["streams"][0], probe("out.y4m")["streams"][0]
                for key in "pix_fmt", "color_range", "field_order", "sample_aspect_ratio":
                    self.assertEqual(after[key], before[key])
                np.testing.assert_array_equal(pixels("out.y4m"), pixels("in.y4m")[5 * 35 * 21:])
        os.truncate("in.y4m", 9000)
        self.refuse("truncated", "in.y4m", "other.y4m")

    def test_missing_or_repeated_times(self):
        for name, options in ("in.mjpeg", ""), ("in.gif", ""), ("in.avi", "-c:v mpeg4 -bf 2"):
            make(name, options, "32x32")
            for out in "out.mkv", "out.avi":
                with self.subTest(name + out):
                    self.succeed("-f", name, out)
                    report = probe(out)
                    self.assertEqual(len(frames(report)), 25)
                    np.testing.assert_allclose(np.diff(times(report)), 0.04, atol=0.002)
        self.succeed("--duration=0.4", "in.mjpeg", "short.mkv")
        self.assertEqual(len(frames(probe("short.mkv"))), 10)

    def test_size_changes(self):
        Path("in.h264").write_bytes(b"".join(
            Path(make("part.h264", H264, size)).read_bytes() for size in ("72x48", "72x64")))
        self.assertIn("scaled back to 72x48", self.succeed("in.h264", "out.mkv").stderr)
        self.assertEqual([frame["height"] for frame in frames(probe("out.mkv"))], [48] * 50)

    def test_excerpt(self):
        make("in.mp4", f"-f lavfi -i sine=d=3 {H264} -pix_fmt yuv420p", seconds=2)
        ffmpeg("-i in.mp4 -c copy in.mkv -c:v mpeg2video -c:a ac3 -f vob in.mpg")
        for name in "in.mp4", "in.mkv", "in.mpg":
            with self.subTest(name):
                self.succeed("-f", "--preset=live", "--start=0.5", "--duration=1", name, "out.mkv")
                report = probe("out.mkv")
                self.assertEqual((len(report["streams"]), len(frames(report))), (2, 25))
                self.assertLess(abs(times(report)[0]), 0.04)
        for name, start in ("in.mp4", 60), ("in.mkv", 2.9):
            self.refuse("no frame after --start", f"--start={start}", name, "no.mp4")

    def test_options(self):
        make("in.mp4", f"-f lavfi -i sine=d=3 {H264} -pix_fmt yuv420p", seconds=3)
        self.assertRegex(self.succeed("--compare", "--start=1", "--duration=1", "in.mp4",
                                      "a.mp4").stdout, r"noise \d+\.\d in 255, .* from ")
        report = probe("a.mp4")
        self.assertEqual((report["streams"][0]["width"], len(frames(report))), (320, 25))
        self.assertAlmostEqual(float(report["format"]["duration"]), 1, delta=0.1)
        halves = pixels("a.mp4").reshape(-1, 2, 160)
        self.assertLess(halves[:, 1].std(), halves[:, 0].std() / 2)

        self.assertEqual(self.succeed("-q", "--strength=0", "in.mp4", "b.mp4").stdout, "")
        self.assertGreater(pixels("b.mp4").std(), pixels("in.mp4").std() / 2)
        self.succeed("--strength=0", "--quality=10", "in.mp4", "c.mp4")
        self.assertLess(os.path.getsize("c.mp4"), os.path.getsize("b.mp4") / 2)
        self.succeed("--filter", "guidedfilter radius=3 ! videobalance brightness=0.3",
                     "in.mp4", "d.mp4")
        self.assertGreater(pixels("d.mp4").mean(), 1.3 * pixels("in.mp4").mean())
        self.refuse("no preset", "--preset=none", "in.mp4", "e.mp4")
        self.refuse("nonsense", "--filter=nonsense", "in.mp4", "e.mp4")


class Pictures(Command):
    def test_png(self):
        for form in "gray", "gray16be", "rgb24", "rgba", "rgb48be", "rgba64be":
            with self.subTest(form):
                make("in.png", f"-frames 1 -pix_fmt {form} -pred mixed", "162x98",
                     filters=",crop=161:97")
                self.succeed("-f", "in.png", "out.png")
                self.assertEqual(probe("out.png")["streams"][0]["pix_fmt"], form)
                self.assertLess(pixels("out.png").std(), pixels("in.png").std() / 2)
                self.succeed("-f", "--strength=0", "in.png", "out.png")
                np.testing.assert_array_equal(pixels("out.png", "rgba64le"),
                                              pixels("in.png", "rgba64le"))

    def test_jpeg(self):
        plain = Path(make("plain.jpg", "-frames 1 -q:v 2 -pix_fmt yuvj420p",
                          filters=",drawbox=0:0:32:16:white:fill")).read_bytes()
        for orientation in range(1, 9):
            with self.subTest(orientation):
                data = exif(orientation)
                Path("in.jpg").write_bytes(
                    plain[:2] + b"\xff\xe1" + struct.pack(">H", len(data) + 2) + data + plain[2:])
                for out in "out.jpg", "out.png":
                    self.succeed("-f", "in.jpg", out)
                    error = pixels(out) - pixels("in.jpg")
                    self.assertLess(abs(error.mean()), 400)
                    self.assertLess(error.std(), 3000)
                self.assertIn(data, Path("out.jpg").read_bytes())
                self.assertIn(exif(1)[6:], Path("out.png").read_bytes())

    def test_chroma_of_jpeg(self):
        for name, form in ("in.jpg", "yuvj444p"), ("in.png", "rgb24"):
            with self.subTest(form):
                make(name, f"-frames 1 -q:v 2 -pix_fmt {form}", filters=",drawbox=0:0:32:16:red")
                self.succeed("-f", "--strength=0", "--quality=100", name, "out.jpg")
                self.assertEqual(probe("out.jpg")["streams"][0]["pix_fmt"], "yuvj444p")
                error = pixels("out.jpg", "rgb48le") - pixels(name, "rgb48le")
                self.assertLess(abs(error).mean(), 400)
        Path("cmyk.jpg").write_bytes(b"\xff\xd8\xff\xc0\0\x14\x08\0\x08\0\x08\x04"
                                     + b"\1\x11\0" * 4 + b"\xff\xda" + bytes(64) + b"\xff\xd9")
        self.refuse("CMYK", "cmyk.jpg", "other.jpg")

    def test_tiff(self):
        for form in "rgb24", "gray16le":
            self.succeed("-f", make("in.tif", f"-frames 1 -pix_fmt {form}"), "out.tiff")
            self.assertEqual(probe("out.tiff")["streams"][0]["pix_fmt"], form)
            self.assertLess(pixels("out.tiff").std(), pixels("in.tif").std() / 2)
        self.refuse("16-bit", make("deep.tif", "-frames 1 -pix_fmt rgb48le"), "other.tif")
        for form in "monob", "ya8":
            self.refuse("cannot read", make("rare.tif", f"-frames 1 -pix_fmt {form}"), "other.tif")

    def test_warnings_of_losses(self):
        png = Path(make("in.png", "-frames 2 -pix_fmt rgb24 -f apng", "32x32")).read_bytes()
        key = b"tRNS" + bytes(6)
        Path("in.png").write_bytes(
            png[:33] + struct.pack(">I10sI", 6, key, zlib.crc32(key)) + png[33:])
        self.assertRegex(self.succeed("in.png", "a.png").stderr, "the first.*\n.*transparent")

        jpeg = Path(make("in.jpg", "-frames 1", "32x32")).read_bytes()
        Path("in.jpg").write_bytes(jpeg[:2] + b"\xff\xe2\0\x10ICC_PROFILE\0\1\1" + jpeg[2:])
        self.assertIn("colour profile", self.succeed("in.jpg", "b.png").stderr)

        tiff = Path(make("in.tif", "-frames 1 -pix_fmt rgb24", "32x32")).read_bytes()
        directory = tiff[struct.unpack("<I", tiff[4:8])[0]:]
        Path("in.tif").write_bytes(tiff[:-4] + struct.pack("<I", len(tiff)) + directory)
        self.assertIn("the first", self.succeed("in.tif", "c.png").stderr)


class Camera(Command):
    def test_rtsp(self):
        with rtsp_camera() as address:
            self.succeed("--duration=1", address, "out.mp4")
        report = probe("out.mp4")
        self.assertEqual(sorted(stream["codec_name"] for stream in report["streams"]),
                         ["aac", "h264"])
        self.assertGreaterEqual(len(frames(report)), 20)


class Failures(Command):
    def test_overwriting(self):
        data = Path(make("in.mp4", H264)).read_bytes()
        os.link("in.mp4", "same.mp4")
        Path("other.mp4").write_text("mine")
        self.refuse("overwrite the input", "--force", "in.mp4", "same.mp4")
        self.refuse("--force", "in.mp4", "other.mp4")
        self.assertEqual((Path("in.mp4").read_bytes(), Path("other.mp4").read_text()),
                         (data, "mine"))
        self.succeed("--force", "in.mp4", "other.mp4")

    def test_bad_inputs(self):
        Path("words.mp4").write_bytes(bytes(range(256)) * 9)
        Path("empty.mp4").touch()
        ffmpeg(f"{SOUND} sound.mp4")
        for name, cause in (("none.mp4", "No such file"), ("words.mp4", "type"), ("empty.mp4", ""),
                            ("sound.mp4", "no video"), (".", "folder")):
            self.refuse(cause, name, "out.mp4")
        self.refuse("must end in", make("in.mp4", H264), "out.doc")

    def test_truncated(self):
        for name, options in (("a.mp4", H264), ("b.mp4", f"{H264} -movflags faststart"),
                              ("c.mkv", H264), ("d.jpg", "-frames 1"), ("e.png", "-frames 1")):
            with self.subTest(name):
                os.truncate(make(name, options, seconds=3), os.path.getsize(name) // 2)
                self.refuse("", name, "out" + name[1:])

    def test_full_disk(self):
        def limit():
            resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))

        for name in make("in.mkv", H264), make("in.png", "-frames 1"):
            self.refuse("disk is full", "--strength=0", name, "out" + name[2:], preexec_fn=limit)

    def test_missing_codec(self):
        make("in.mkv", H264)
        Path("plugins").mkdir()
        folder = subprocess.check_output(["pkg-config", "--variable=pluginsdir", "gstreamer-1.0"],
                                         text=True).strip()
        for name, package in (("libav", "ugly"), ("x264", "libav")):
            for link in Path("plugins").iterdir():
                link.unlink()
            for plugin in ("coreelements", "playback", "typefindfunctions", "matroska",
                           "videoconvertscale", "videoparsersbad", name):
                library = f"libgst{plugin}.so"
                Path("plugins", library).symlink_to(Path(folder, library))
            self.refuse(f"install .*{package}", "in.mkv", "out.mkv", env={
                **os.environ, "GST_PLUGIN_SYSTEM_PATH": os.path.abspath("plugins"),
                "GST_REGISTRY": os.path.abspath("plugins/registry")})

    def test_dead_stream(self):
        with socket.create_server(("127.0.0.1", 0)) as silent:
            address = f"rtsp://127.0.0.1:{silent.getsockname()[1]}/"
            self.refuse("nothing has come", address, "out.mkv")

    def test_interrupt(self):
        make("short.mp4", f"{SOUND} {H264} -pix_fmt yuv420p", "640x360")
        ffmpeg("-stream_loop 100 -i short.mp4 -c copy in.mp4")
        with subprocess.Popen([COMMAND, "--strength=0", "in.mp4", "out.mp4"],
                              stdout=subprocess.PIPE) as process:
            while process.poll() is None and not any(
                    path.stat().st_size > 10000 for path in Path().glob(".gst-guided-*")):
                time.sleep(0.05)
            process.send_signal(signal.SIGINT)
            self.assertEqual(process.wait(60), 130)
        self.assertIn(len(frames(probe("out.mp4"))), range(1, 2500))

    def test_batch_of_other_formats(self):
        self.succeed("--output-dir=out", make("a.bmp", "-frames 1"), make("a.h264", "-frames 2"))
        self.assertEqual(set(os.listdir("out")), {"a.bmp.png", "a.h264.mkv"})

    def test_batch_of_odd_names(self):
        names = [make("a b ! 'c\" #1 %d.mp4", H264), "none.mp4", make("-x=ü.mkv", H264)]
        result = self.call("--output-dir", "out dir", "--", *names)
        self.assertEqual(result.returncode, 1)
        self.assertEqual(set(os.listdir("out dir")), {names[0], names[2]})


if __name__ == "__main__":
    unittest.main()
