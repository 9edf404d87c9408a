"""The gst-guided command changes nothing in a video but its noise.

SPDX-License-Identifier: LGPL-2.1-or-later
"""
import os
import subprocess
import unittest
from pathlib import Path

from command import (COMMAND, H264, SOUND, Command, ffmpeg, frames, make, np, packets, pixels,
                     probe, tags, times, tool)
from support import require

require("mkvmerge", "exiftool")

PLAIN = f"{H264} -pix_fmt yuv420p"
SMALL = "48x32"
CAPTION = b"GA94\x03\x41\xff\xfc\x94\x2c\xff"


def write_chapters(*starts):
    Path("chapters.txt").write_text(";FFMETADATA1\n" + "".join(
        f"[CHAPTER]\nTIMEBASE=1/1\nSTART={start}\nEND={end}\ntitle=From {start}\n"
        for start, end in zip(starts, starts[1:])))


def chapters(name):
    return [(float(part["start_time"]), part["tags"]["title"]) for part in probe(name)["chapters"]]


def stream(name, index=0):
    return probe(name)["streams"][index]


def samples(name):
    return ffmpeg(f"-i {name} -map 0:a -f s16le -")


def side_data(item):
    return {side["side_data_type"]: side for side in item.get("side_data_list", [])}


class Options(Command):
    def test_depth_leaves_no_bands(self):
        """The mean of each column should follow the ramp, which rises by 4 code values in all."""
        ramp = 60 + np.arange(256) / 64
        noisy = np.rint(ramp + np.random.default_rng(1).normal(0, 1.5, (12, 64, 256)))
        Path("in.raw").write_bytes(b"".join(
            frame.astype(np.uint8).tobytes() + b"\x80" * (64 * 128) for frame in noisy))
        ffmpeg("-f rawvideo -s 256x64 -i in.raw -c:v libx264 -crf 1 in.mp4")
        self.succeed_silently("--depth=10", "--quality=100", "in.mp4", "out.mp4")
        self.assertEqual(stream("out.mp4")["pix_fmt"], "yuv420p10le")
        luma = pixels("out.mp4", "yuv420p10le").reshape(12, 96, 256)[:, :64] / 4
        self.assertLess(np.abs(luma.mean((0, 1)) - ramp).mean(), 0.12)

    def test_depth_replaces_a_codec(self):
        make("in.mkv", "-c:v mpeg2video -pix_fmt yuv420p", SMALL)
        self.assertIn("becomes h264", self.succeed("--depth=10", "in.mkv", "out.mkv").stderr)
        self.assertEqual(stream("out.mkv")["pix_fmt"], "yuv420p10le")
        self.succeed("--depth=8", "out.mkv", "back.mkv")
        self.assertEqual(stream("back.mkv")["pix_fmt"], "yuv420p")
        self.refuse("--depth", "--depth=10", "--codec=mpeg2video", "in.mkv", "no.mkv")
        self.refuse("--depth", "--depth=10", make("in.png", "-frames 1", SMALL), "no.png")

    def test_deinterlace(self):
        """Each field shows a bar in a new place."""
        source = "-f lavfi -i \"color=black:96x64:50:d=0.4,geq='40+160*eq(floor(X/4),N)':128:128"
        for order, out in ("tff", "out.mp4"), ("bff", "out.y4m"):
            ffmpeg(f"{source},interlace={order}:lowpass=0\" -flags +ildct+ilme "
                   f"-top {int(order == 'tff')} -c:v mpeg2video -q:v 1 in.mkv")
            self.succeed("--deinterlace", "in.mkv", out)
            report = probe(out)
            self.assertEqual([frame["interlaced_frame"] for frame in frames(report)], [0] * 20)
            np.testing.assert_allclose(times(report), np.arange(20) / 50, atol=0.002)
            bars = pixels(out).reshape(20, 64, 24, 4).mean((1, 3)).argmax(1)
            np.testing.assert_array_equal(bars, np.arange(20))

    def test_deinterlace_leaves_progressive_video(self):
        make("in.y4m", "-pix_fmt yuv420p", SMALL)
        self.succeed_silently("--deinterlace", "in.y4m", "a.y4m")
        self.succeed_silently("in.y4m", "b.y4m")
        self.assertEqual(Path("a.y4m").read_bytes(), Path("b.y4m").read_bytes())


class Streams(Command):
    def test_laced_sound(self):
        make("plain.mkv", f"{SOUND} {PLAIN} -c:a libopus", SMALL)
        tool("mkvmerge -q -o in.mkv plain.mkv")
        self.succeed_silently("in.mkv", "out.mkv")
        self.assertEqual(packets("out.mkv", "0:a"), packets("in.mkv", "0:a"))

    def test_every_sample(self):
        for name, out in ("in.mp4", "out.mp4"), ("in.flv", "out.mkv"), ("in.ts", "other.mp4"):
            with self.subTest(name):
                self.succeed_silently(make(name, f"{SOUND} {PLAIN} -c:a aac", SMALL), out)
                self.assertEqual(samples(out), samples(name))

    def test_chapters_and_short_sound(self):
        write_chapters(0, 2, 4, 6)
        make("in.mp4", f"{SOUND} -i chapters.txt -map_chapters 1 {PLAIN}", SMALL, seconds=6)
        self.succeed_silently("in.mp4", "out.mp4")
        self.assertEqual(chapters("out.mp4"), chapters("in.mp4"))
        self.assertEqual(samples("out.mp4"), samples("in.mp4"))
        self.succeed_silently("--start=3", "--duration=2", "in.mp4", "part.mkv")
        self.assertEqual(chapters("part.mkv"), [(0, "From 2"), (1, "From 4")])

    def test_chapter_beyond_the_end(self):
        write_chapters(0, 30)
        make("in.mp4", f"-i chapters.txt -map_chapters 0 {PLAIN}", SMALL)
        self.succeed_silently("in.mp4", "out.mp4")
        self.assertEqual(chapters("out.mp4"), chapters("in.mp4"))

    def test_track_flags_and_subtitles(self):
        Path("words.srt").write_text("1\n00:00:00,200 --> 00:00:00,800\nOne\n")
        make("in.mkv", f"{SOUND} -i words.srt -map 0 -map 0 -map 1 {PLAIN} -c:a ac3 -c:s srt "
             "-disposition:a:0 comment -disposition:a:1 default -disposition:s forced", SMALL)
        self.succeed_silently("in.mkv", "out.mkv")
        self.assertEqual(*([track["disposition"] for track in probe(name)["streams"]]
                           for name in ("out.mkv", "in.mkv")))
        for name, out in ("in.mkv", "a.mp4"), ("a.mp4", "b.mkv"), ("a.mp4", "c.webm"):
            self.assertIn("re-encoded", self.succeed(name, out).stderr)
            self.assertRegex(ffmpeg(f"-i {out} -f srt -"), rb"00,2\d\d --> 00:00:00,8\d\d\s+.*One")

    def test_cover_and_attachment(self):
        cover = Path(make("cover.jpg", "-frames 1", SMALL)).read_bytes()
        Path("font.ttf").write_bytes(b"Not really a font")
        make("plain.mkv", PLAIN, SMALL)
        tool("mkvmerge -q -o in.mkv plain.mkv --attach-file cover.jpg "
             "--attachment-mime-type font/ttf --attach-file font.ttf")
        self.succeed_silently("in.mkv", "out.mkv")
        tool("mkvextract -q out.mkv attachments 1:first 2:second")
        self.assertEqual({Path("first").read_bytes(), Path("second").read_bytes()},
                         {cover, b"Not really a font"})
        self.assertRegex(self.succeed("in.mkv", "out.mp4").stderr, "attachment.*left out")
        self.succeed_silently("out.mp4", "again.mp4")
        self.assertEqual(tool("exiftool -b -CoverArt again.mp4"), cover)

    def test_second_video_is_copied(self):
        make("plain.mkv", PLAIN, SMALL)
        ffmpeg("-i plain.mkv -map 0 -map 0 -c copy in.mkv")
        self.succeed_silently("in.mkv", "out.mkv")
        self.assertEqual(packets("out.mkv", "0:1"), packets("in.mkv", "0:1"))

    def test_closed_captions(self):
        coded = Path(make("plain.m2v", "-c:v mpeg2video -pix_fmt yuv420p", SMALL)).read_bytes()
        first_slice, user_data = b"\0\0\1\1", b"\0\0\1\xb2" + CAPTION
        Path("in.m2v").write_bytes(coded.replace(first_slice, user_data + first_slice))
        for out in "out.ts", "out.flv":
            self.succeed("in.m2v", out)
            self.assertEqual(["ATSC A53 Part 4 Closed Captions" in side_data(frame)
                              for frame in frames(probe(out))], [True] * 25)
        self.assertIn("closed captions", self.succeed("in.m2v", "out.webm").stderr)


class Descriptions(Command):
    def test_date_place_and_xmp(self):
        wanted = "QuickTime:CreateDate GPSPosition XMP:Rating"
        for name in "in.mp4", "in.mov":
            make(name, f"{PLAIN} -metadata creation_time=2019-02-03T04:05:06Z "
                 "-metadata location=+48.8500+002.3500/", SMALL)
            tool(f"exiftool -q -overwrite_original -XMP:Rating=3 {name}")
            self.succeed_silently("-f", name, "out" + name[2:])
            self.assertEqual(tags("out" + name[2:], wanted), tags(name, wanted))
        self.assertRegex(self.succeed("in.mp4", "out.ts").stderr, "leaves out.*XMP.*location")

    def test_phone_keys(self):
        wanted = "Keys:Make Keys:Model Keys:GPSCoordinates Keys:CreationDate Rotation"
        make("in.mov", f"{SOUND} -c:v libx265 -x265-params log-level=error -pix_fmt yuv420p10le "
             "-color_trc arib-std-b67 -tag:v hvc1", "64x64")
        tool("exiftool -q -overwrite_original -Keys:Make=Apple -Keys:Model=Phone -Rotation=270 "
             "-Keys:GPSCoordinates=48.85,2.35 '-Keys:CreationDate=2021:02:03 04:05:06+01:00'",
             "in.mov")
        self.succeed_silently("in.mov", "out.mov")
        self.assertEqual(tags("out.mov", wanted), tags("in.mov", wanted))
        self.assertEqual(stream("out.mov")["codec_tag_string"], "hvc1")

    def test_turned_frames_look_the_same(self):
        make("flat.mp4", PLAIN, SMALL, filters=",drawbox=0:0:16:8:white:fill")
        for angle in 90, 180, 270:
            tool(f"exiftool -q -Rotation={angle} -o {angle}.mp4 flat.mp4")
            self.succeed("-f", "--strength=0", f"{angle}.mp4", "out.y4m")
            np.testing.assert_array_equal(pixels("out.y4m"), pixels(f"{angle}.mp4"))

    def test_timecode_and_speakers(self):
        make("in.mov", f"{SOUND} {PLAIN} -ac 6 -c:a pcm_s24le -timecode 01:02:03:04", SMALL)
        self.succeed_silently("in.mov", "out.mov")
        self.assertEqual(stream("out.mov", 2)["tags"]["timecode"], "01:02:03:04")
        self.assertEqual(stream("out.mov", 1)["channel_layout"], "5.1")
        self.succeed_silently("--start=0.4", "in.mov", "part.mov")
        self.assertEqual(stream("part.mov", 2)["tags"]["timecode"], "01:02:03:14")

    def test_360_degrees_and_stereo(self):
        make("plain.mkv", PLAIN, SMALL)
        tool("mkvmerge -q -o in.mkv --projection-type 0:1 --stereo-mode 0:3 plain.mkv")
        for out in "out.mkv", "out.mp4":
            self.succeed_silently("in.mkv", out)
            self.assertEqual(side_data(stream(out))["Spherical Mapping"]["projection"],
                             "equirectangular")
        self.assertEqual(side_data(stream("out.mkv"))["Stereo 3D"]["type"], "top and bottom")
        self.assertEqual(tags("out.mp4", "Stereoscopic3D"), ["1"])
        self.assertIn("Spherical", self.succeed("in.mkv", "out.ts").stderr)

    def test_colour_of_av1(self):
        make("in.mkv", "-c:v libaom-av1 -cpu-used 8 -frames 4 -pix_fmt yuv420p10le", SMALL,
             filters=",setparams=colorspace=bt2020nc:color_primaries=bt2020:color_trc=smpte2084")
        self.succeed_silently("in.mkv", "out.mp4")
        self.assertEqual([stream("out.mp4")["color_" + key]
                          for key in ("space", "primaries", "transfer")],
                         ["bt2020nc", "bt2020", "smpte2084"])

    def test_mode_and_time(self):
        for name in make("in.mp4", PLAIN, SMALL), make("in.jpg", "-frames 1", SMALL):
            os.chmod(name, 0o640)
            os.utime(name, (1e9, 1e9))
            self.succeed(name, "out" + name[2:])
            status = os.stat("out" + name[2:])
            self.assertEqual((status.st_mode & 0o777, status.st_mtime), (0o640, 1e9))


class Times(Command):
    def check(self, name, out):
        self.succeed(name, out)
        np.testing.assert_allclose(times(probe(out)), times(probe(name)), atol=0.001)

    def test_time_lapse_of_hours(self):
        ffmpeg("-f lavfi -i testsrc2=32x32:1/20:d=18000 -pix_fmt yuv420p in.mp4")
        self.check("in.mp4", "out.mp4")

    def test_frame_after_a_pause(self):
        self.check(make("in.mp4", f"{PLAIN} -fps_mode vfr -bf 0", SMALL, 4,
                        ",select=lt(n\\\\,30)+eq(n\\\\,99)"), "out.mp4")

    def test_gap_in_avi(self):
        self.check(make("in.avi", f"{SOUND} -fps_mode vfr -c:v mjpeg -c:a pcm_s16le", SMALL,
                        filters=",select=lt(n\\\\,5)+gt(n\\\\,14)"), "out.avi")

    def test_late_start(self):
        self.check(make("in.mkv", f"{PLAIN} -output_ts_offset 100", SMALL), "out.mkv")

    def test_joined_camcorder_clips(self):
        clip = Path(make("a.mts", f"{SOUND} {PLAIN} -c:a ac3 -flags +ildct", SMALL,
                         filters=",setfield=tff")).read_bytes()
        Path("in.mts").write_bytes(3 * clip)
        self.succeed_silently("in.mts", "out.mts")
        report = probe("out.mts")
        self.assertEqual([frame["interlaced_frame"] for frame in frames(report)], [1] * 75)
        self.assertLess(np.diff(times(report)).max(), 0.08)
        self.assertEqual(len(frames(report, "audio")), 3 * len(frames(probe("a.mts"), "audio")))

    def test_cut_at_an_open_gop(self):
        make("whole.mp4", f"{PLAIN} -x264-params open-gop=1:keyint=25:b-adapt=0", SMALL, 4)
        ffmpeg("-ss 2.1 -i whole.mp4 -c copy in.mkv")
        self.check("in.mkv", "out.mkv")
        self.succeed("--start=3.2", "whole.mp4", "part.mkv")
        self.assertEqual(len(frames(probe("part.mkv"))), 20)

    def test_trimmed_by_an_edit_list(self):
        make("whole.mp4", f"-f lavfi -i sine=d=3 {PLAIN}", SMALL, 3)
        ffmpeg("-ss 1.5 -i whole.mp4 -c copy in.mp4")
        self.check("in.mp4", "out.mp4")
        self.assertEqual(samples("out.mp4"), samples("in.mp4"))
        self.succeed("in.mp4", "out.mkv")
        self.assertLess(times(probe("out.mkv"))[0], 0.15)

    def test_browser_recording(self):
        """It is written as a stream, so it has no duration and no index."""
        make("plain.mkv", f"{SOUND} -c:v libvpx -pix_fmt yuv420p -c:a libopus -fps_mode vfr "
             "-enc_time_base:v 1/1000", SMALL, filters=",settb=1/1000,setpts=PTS+N*N/3")
        Path("in.webm").write_bytes(ffmpeg("-i plain.mkv -c copy -live 1 -f webm -"))
        self.check("in.webm", "out.mp4")

    def test_deinterlacing_filter(self):
        make("in.ts", "-c:v mpeg2video -pix_fmt yuv420p -flags +ilme+ildct", SMALL,
             filters=",setfield=tff")
        self.succeed("--filter=guideddenoise ! deinterlace", "in.ts", "out.mp4")
        report = probe("out.mp4")
        self.assertEqual(report["streams"][0]["field_order"], "progressive")
        np.testing.assert_allclose(times(report), np.arange(50) / 50, atol=0.001)


class Codecs(Command):
    def test_lossless_stays_lossless(self):
        for name, options in (
                ("a.mkv", "ffv1 -pix_fmt yuv411p"), ("b.mkv", "ffv1 -pix_fmt gray10le"),
                ("c.mkv", "ffv1 -pix_fmt yuva444p10le"), ("d.mkv", "ffv1 -pix_fmt gbrp12le"),
                ("e.mkv", "libx264rgb -qp 0"), ("f.mp4", "libx264 -qp 0 -pix_fmt yuv420p"),
                ("g.mp4", "libx265 -x265-params lossless=1:log-level=error -pix_fmt yuv420p"),
                ("h.webm", "libvpx-vp9 -lossless 1 -pix_fmt yuv420p"),
                ("n.mkv", "libaom-av1 -cpu-used 8 -crf 0 -aom-params lossless=1 -pix_fmt yuv420p"),
                ("o.mkv", "libx265 -x265-params lossless=1:info=0:log-level=error"),
                ("i.avi", "utvideo -pix_fmt yuv422p"), ("j.avi", "rawvideo -pix_fmt bgr24"),
                ("k.mov", "qtrle -pix_fmt argb"), ("l.mov", "v210"), ("m.avi", "huffyuv")):
            with self.subTest(options):
                make(name, f"-frames 3 -c:v {options}", "96x64")
                self.succeed_silently("--strength=0", name, "out" + name)
                self.assertEqual(*((stream(file)["codec_name"], ffmpeg(f"-i {file} -f md5 -"))
                                   for file in ("out" + name, name)))

    def test_lossy_stays_lossy(self):
        for options in "libaom-av1 -cpu-used 8", "libx264", "libx265 -x265-params log-level=error":
            with self.subTest(options):
                make("in.mkv", f"-frames 3 -crf 4 -c:v {options}", "96x64")
                self.succeed_silently("-f", "--strength=0", "in.mkv", "out.mkv")
                self.assertFalse(np.array_equal(pixels("out.mkv"), pixels("in.mkv")))

    def test_alpha(self):
        for name, options in (("a.mov", "prores_ks -profile:v 4444 -pix_fmt yuva444p10le"),
                              ("b.webm", "libvpx-vp9 -pix_fmt yuva420p")):
            make(name, f"-frames 3 -c:v {options}", SMALL,
                 filters=",format=yuva444p,geq=lum=p(X\\\\,Y):a=5*X")
            self.succeed("-f", name, "out" + name)
            decoder = "-c:v libvpx-vp9" if name == "b.webm" else ""
            alpha = ffmpeg(f"{decoder} -i out{name} -vf format=rgba,alphaextract -f rawvideo -")
            np.testing.assert_allclose(np.frombuffer(alpha, np.uint8).reshape(-1, 48).mean(0),
                                       5 * np.arange(48), atol=4)

    def test_changed_codec_plays_anywhere(self):
        for name, options, size in (
                ("a.dv", f"{SOUND} -t 0.3 -target ntsc-dv", "720x480"),
                ("b.mov", f"{SOUND} -c:v prores_ks -pix_fmt yuv422p10le -c:a pcm_s24le", SMALL),
                ("c.wmv", f"{SOUND} -q:v 2", SMALL),
                ("d.avi", f"{SOUND} -c:v png -c:a pcm_u8", "47x31"),
                ("e.ogv", SOUND, SMALL), ("f.mxf", f"{SOUND} -c:v dnxhd -profile:v dnxhr_hq "
                                          "-pix_fmt yuv422p -t 0.2", "256x120")):
            with self.subTest(name):
                self.succeed("-f", "--strength=0", make(name, options, size), "out.mp4")
                video, sound = probe("out.mp4")["streams"][:2]
                self.assertEqual((video["codec_name"], video["pix_fmt"], sound["codec_name"]),
                                 ("h264", "yuv420p", "aac"))
                self.assertEqual(video["nb_read_frames"], stream(name)["nb_read_frames"])
                self.assertLess(abs(pixels("out.mp4").mean() - pixels(name).mean()), 400)

    def test_own_container(self):
        for name, options, size in (
                ("a.dv", f"{SOUND} -t 0.3 -target pal-dv", "720x576"), ("b.wmv", SOUND, SMALL),
                ("c.ogv", SOUND, SMALL), ("d.flv", f"{SOUND} -ar 44100", SMALL),
                ("e.mxf", f"{SOUND} -pix_fmt yuv422p", SMALL), ("f.mpg", SOUND, SMALL),
                ("i.m2ts", f"{SOUND} {PLAIN} -c:a pcm_bluray", SMALL),
                ("g.3gp", f"{SOUND} -c:a aac", "176x144"), ("h.m4v", SOUND, SMALL)):
            with self.subTest(name):
                self.succeed("--strength=0", make(name, options, size), "out" + name)
                self.assertEqual(len(frames(probe("out" + name))), len(frames(probe(name))))
                self.assertEqual(packets("out" + name, "0:a"), packets(name, "0:a"))

    def test_vp9_into_mp4(self):
        make("in.webm", "-c:v libvpx-vp9 -pix_fmt yuv420p -colorspace bt709", SMALL)
        self.succeed_silently("in.webm", "out.mp4")
        self.assertEqual([stream("out.mp4")[key] for key in ("codec_name", "nb_read_frames")],
                         ["vp9", "25"])

    def test_codec_and_format(self):
        make("in.mp4", PLAIN, SMALL)
        self.succeed_silently("--codec=ffv1", "--format=matroska", "in.mp4", "out.bin")
        self.assertEqual(stream("out.bin")["codec_name"], "ffv1")
        self.refuse("ffv1 cannot write", "--codec=ffv1", "in.mp4", "out.webm")

    def test_comparison_of_wide_pixels(self):
        make("in.mkv", PLAIN, SMALL, filters=",setsar=4/3")
        self.succeed("--compare", "in.mkv", "out.mkv")
        self.assertEqual([stream("out.mkv")[key] for key in ("width", "sample_aspect_ratio")],
                         [96, "4:3"])

    def test_pipes(self):
        data = Path(make("in.y4m", "-pix_fmt yuv420p10le -strict -1", SMALL)).read_bytes()
        for options, form in ([], "yuv420p10le"), (["--format=mp4"], "yuv420p"):
            result = subprocess.run([COMMAND, *options, "-", "-"], input=data, check=True,
                                    capture_output=True)
            Path("out").write_bytes(result.stdout)
            self.assertIn(b"noise", result.stderr)
            self.assertEqual((stream("out")["pix_fmt"], len(frames(probe("out")))), (form, 25))
            self.assertLess(pixels("out").std(), pixels("in.y4m").std() / 2)


if __name__ == "__main__":
    unittest.main()
