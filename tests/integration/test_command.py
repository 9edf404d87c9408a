"""The gst-guided command: codecs, options and failures.

SPDX-License-Identifier: LGPL-2.1-or-later
"""
import os
import resource
import signal
import socket
import subprocess
import time
import unittest
from pathlib import Path

from command import (COMMAND, H264, SOUND, Command, ffmpeg, frames, make, np, packets, pixels,
                     probe, times, tool)

HEVC = ("-c:v libx265 -pix_fmt yuv420p10le -color_primaries bt2020 -colorspace bt2020nc "
        "-color_range tv -x265-params log-level=error:crf=8")
HDR10 = (":master-display=G(13250,34500)B(7500,3000)R(34000,16000)WP(15635,16450)L(10000000,1)"
         ":max-cll=1000,400 -color_trc smpte2084")
KEPT = ("codec_type", "codec_name", "width", "height", "pix_fmt", "channels", "sample_rate",
        "nb_read_frames", "color_transfer", "color_primaries", "sample_aspect_ratio")
SUBTITLES = "1\n00:00:00,100 --> 00:00:00,400\nFish & chips\n"
CHAPTERS = (";FFMETADATA1\ntitle=Trip\n[CHAPTER]\nTIMEBASE=1/10\nSTART=0\nEND=5\ntitle=One\n"
            "[CHAPTER]\nTIMEBASE=1/10\nSTART=5\nEND=10\ntitle=Two\n")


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
        make("flat.mp4", f"{SOUND} {H264} -pix_fmt yuv420p -fps_mode vfr -enc_time_base 1/1000",
             filters=",settb=1/1000,setpts=PTS+N*N/5")
        tool("exiftool -q -Rotation=90 -o in.mp4 flat.mp4")
        before, after = self.check("in.mp4")
        self.assertEqual(after["streams"][0]["side_data_list"][0]["rotation"],
                         before["streams"][0]["side_data_list"][0]["rotation"])
        self.assertIn("are rotated", self.succeed("in.mp4", "turned.ts").stderr)
        self.assertEqual(probe("turned.ts")["streams"][0]["width"], 96)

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
        for top in 0, 1:
            make("in.ts", "-c:v mpeg2video -q:v 2 -pix_fmt yuv420p -flags +ildct+ilme",
                 filters=f",setsar=16/15,setfield={'tff' if top else 'bff'}")
            self.succeed_silently("-f", "in.ts", "out.ts")
            after = probe("out.ts")
            self.assertEqual(after["streams"][0]["codec_name"], "mpeg2video")
            self.assertEqual(after["streams"][0]["sample_aspect_ratio"], "16:15")
            self.assertEqual([(frame["interlaced_frame"], frame["top_field_first"])
                              for frame in frames(after)], [(1, top)] * 25)

    def test_fields_of_odd_height(self):
        for height in 33, 34:
            make("in.y4m", "-frames 2 -pix_fmt yuv420p", "32x34",
                 filters=f",crop=32:{height},setfield=tff")
            self.succeed_silently("-f", "in.y4m", "out.mkv")
            self.assertIn("padded to 32x36", self.succeed("-f", "in.y4m", "out.mp4").stderr)
            for name, rows in ("out.mkv", height), ("out.mp4", 36):
                frame = frames(probe(name))[0]
                self.assertEqual((frame["height"], frame["interlaced_frame"], frame["pix_fmt"]),
                                 (rows, 1, "yuv420p"))

    def test_full_range(self):
        self.succeed(make("in.mp4", f"{H264} -frames 3 -pix_fmt yuvj420p", "32x32"), "out.mp4")
        self.assertEqual(probe("out.mp4")["streams"][0]["color_range"], "pc")
        make("in.mkv", "-c:v libaom-av1 -frames 1 -pix_fmt yuv420p -color_range pc", "32x32")
        self.succeed_silently("in.mkv", "out.mkv")
        self.assertEqual(probe("out.mkv")["streams"][0]["color_range"], "pc")

    def test_other_container(self):
        make("in.mov", f"{SOUND} -c:v prores_ks -pix_fmt yuv422p10le -c:a pcm_s16le")
        self.assertIn("re-encoded", self.succeed("in.mov", "out.webm").stderr)
        self.assertEqual([stream["codec_name"] for stream in probe("out.webm")["streams"]],
                         ["vp9", "opus"])

    def test_dolby_sound(self):
        make("in.mp4", f"{SOUND} {H264} -c:a eac3", "32x32")
        self.succeed_silently("in.mp4", "out.mp4")
        self.assertEqual(packets("out.mp4", "0:a"), packets("in.mp4", "0:a"))
        make("in.mpg", f"{SOUND} -c:v mpeg2video -pix_fmt yuv420p -c:a ac3 -f vob", "32x32")
        self.assertIn("mpeg2video", self.succeed("in.mpg", "out.webm").stderr)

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
                                      "a.mp4").stdout, r"noise sigma \d+\.\d \(8-bit\), .* from ")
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
                              ("c.mkv", H264), ("d.jpg", "-frames 1"), ("e.png", "-frames 1"),
                              ("f.avi", H264), ("g.flv", H264), ("h.webp", "-frames 1"),
                              ("i.tif", "-frames 1 -pix_fmt rgb24"), ("j.bmp", "-frames 1")):
            with self.subTest(name):
                os.truncate(make(name, options, seconds=3), os.path.getsize(name) // 2)
                self.refuse("", name, "out" + name[1:])

    def test_full_disk(self):
        def limit():
            resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))

        for name in make("in.mkv", H264), make("in.png", "-frames 1"):
            self.refuse("disk is full", "--strength=0", name, "out" + name[2:], preexec_fn=limit)

    def test_missing_plugins(self):
        make("in.mkv", H264)
        Path("plugins").mkdir()
        self.refuse("install GStreamer's base", "in.mkv", "out.mkv", env={
            **os.environ, "GST_PLUGIN_SYSTEM_PATH": os.path.abspath("plugins"),
            "GST_REGISTRY": os.path.abspath("plugins/registry")})

    def test_opens_nothing_else(self):
        make("part.ts", H264)
        with socket.create_server(("127.0.0.1", 0)) as server:
            address = f"http://127.0.0.1:{server.getsockname()[1]}/part.ts"
            playlist = "#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\n{}\n#EXT-X-ENDLIST\n"
            for name, text in (("a.m3u8", playlist.format("part.ts")),
                               ("b.m3u8", playlist.format(address)),
                               ("c.mp4", "ffconcat version 1.0\nfile part.ts\n")):
                Path(name).write_text(text)
                self.refuse("refers to other files", name, "out.mkv")
            server.setblocking(False)
            self.assertRaises(BlockingIOError, server.accept)

    def test_damage_in_the_middle(self):
        for name, options, size in (
                ("a.mp4", H264, 20000), ("b.mkv", H264, 20000), ("c.ts", H264, 20000),
                ("d.avi", H264, 20000), ("e.mp4", H264, 300), ("f.mov", "-c:v mpeg4 -q 2", 300),
                ("g.mkv", "-c:v ffv1 -level 3", 300), ("h.mov", "-c:v mjpeg -q 2", 20000)):
            with self.subTest(name):
                data = bytearray(Path(make(name, options, seconds=3)).read_bytes())
                data[len(data) // 2:len(data) // 2 + size] = bytes(size)
                Path(name).write_bytes(data)
                self.refuse("damaged", name, "out" + name)

    def test_size_limit(self):
        for size in "W20000 H16", "W30000 H30000":
            Path("in.y4m").write_text(f"YUV4MPEG2 {size} F25:1\nFRAME\n")
            self.refuse(size[1:].replace(" H", "x"), "in.y4m", "out.mp4")

    def test_batch_spares_every_input(self):
        for folder in "first", "second":
            os.mkdir(folder)
            make(f"{folder}/a.png", "-frames 1")
        before = Path("second/a.png").read_bytes()
        result = self.call("-f", "-d", "second", "first/a.png", "second/a.png")
        self.assertIn("overwrite the input", result.stderr)
        self.assertEqual((result.returncode, Path("second/a.png").read_bytes()), (1, before))

    def test_usage(self):
        for option in ("--quality=0", "--codec=aac", "--size=big", "--serve=x", "--timeout=-1",
                       "--strength=nan"):
            self.assertEqual(self.call(option, "in.mp4", "out.mp4").returncode, 2, option)

    def start_slow_job(self, *before):
        """Returns the process once it has written a part of its result, in private."""
        make("in.mp4", f"{SOUND} {H264} -pix_fmt yuv420p", "32x32", seconds=4)
        process = self.enterContext(subprocess.Popen(
            [*before, COMMAND, "--filter=identity sleep-time=30000", "in.mp4", "out.mp4"],
            stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.PIPE))
        while process.poll() is None and not list(Path().glob(".gst-guided-*")):
            time.sleep(0.01)
        self.assertEqual([path.stat().st_mode & 0o777 for path in Path().glob(".gst-guided-*")],
                         [0o600])
        return process

    def test_interrupt(self):
        process = self.start_slow_job()
        process.send_signal(signal.SIGINT)
        self.assertEqual(process.wait(60), 130)
        self.assertIn(len(frames(probe("out.mp4"))), range(1, 100))

    def test_second_interrupt_discards(self):
        process = self.start_slow_job()
        process.send_signal(signal.SIGINT)
        process.send_signal(signal.SIGTERM)
        self.assertEqual((process.wait(60), os.listdir()), (130, ["in.mp4"]))

    def test_nohup(self):
        process = self.start_slow_job("nohup")
        process.send_signal(signal.SIGHUP)
        self.assertEqual(process.wait(60), 0)
        self.assertEqual(len(frames(probe("out.mp4"))), 100)

    def test_batch_of_other_formats(self):
        self.succeed("--output-dir=out", make("a.bmp", "-frames 1"), make("a.h264", "-frames 2"))
        self.assertEqual(set(os.listdir("out")), {"a.bmp.png", "a.h264.mkv"})

    def test_batch_of_odd_names(self):
        names = [make("a b ! 'c\" #1 %d.mp4", H264), "none.mp4", make("-x=ü.mkv", H264),
                 make("pipe:1.mkv", H264), make("a[page=1].png", "-frames 1"),
                 make("b%03d.jpg", "-frames 1 -update 1")]
        result = self.call("--output-dir", "out dir", "--", *names)
        self.assertEqual(result.returncode, 1)
        self.assertEqual(set(os.listdir("out dir")), set(names) - {"none.mp4"})


if __name__ == "__main__":
    unittest.main()
