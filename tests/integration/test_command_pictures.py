"""The gst-guided command changes nothing in a picture but its noise.

SPDX-License-Identifier: LGPL-2.1-or-later
"""
import io
import os
import struct
import subprocess
import unittest
from pathlib import Path

from command import COMMAND, H264, Command, frames, make, np, pixels, probe, tags, tool
from support import require

require("exiftool", "cjpeg", "heif-enc", "heif-convert", module="PIL")
from PIL import Image, ImageCms, ImageOps, ImageSequence  # noqa: E402

PROFILE = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()


def scene(noise=0, seed=1, size=(160, 120)):
    y, x = np.indices(size[::-1])
    clean = np.dstack([60 + x * 0.8, 130 + 50 * np.sin(y / 25), 190 - (x + y) * 0.4])
    return Image.fromarray((clean + np.random.default_rng(seed).normal(0, noise, clean.shape))
                           .clip(0, 255).astype(np.uint8))


def shown(image):
    image = Image.open(image) if isinstance(image, str) else image
    return np.asarray(ImageOps.exif_transpose(image).convert("RGB"), float)


def turned(orientation):
    exif = Image.Exif()
    exif[0x112], exif[0x10f] = orientation, "Maker"
    return exif


class Pictures(Command):
    def assert_alike(self, got, expected, shift=0.4):
        got, expected = shown(got), shown(expected)
        self.assertEqual(got.shape, expected.shape)
        self.assertLess(abs((got - expected).mean((0, 1))).max(), shift)
        self.assertLess(abs(got - expected).mean(), 2)

    def test_depths_and_alpha(self):
        for extension, forms in (("png", "gray gray16be ya8 rgb24 rgba rgb48be rgba64be"),
                                 ("tif", "gray16le ya8 rgb24 rgb48le rgba64le")):
            for form in forms.split():
                name, out = f"in.{extension}", f"out.{extension}"
                with self.subTest(f"{extension} {form}"):
                    make(name, f"-frames 1 -pix_fmt {form}", "162x98", filters=",crop=161:97")
                    self.succeed_silently("-f", name, out)
                    self.assertEqual(probe(out)["streams"][0]["pix_fmt"], form)
                    self.assertLess(pixels(out).std(), pixels(name).std() / 2)
                    self.succeed("-f", "--strength=0", name, out)
                    np.testing.assert_array_equal(pixels(out, "rgba64le"), pixels(name, "rgba64le"))

    def test_orientation(self):
        for orientation in range(1, 9):
            with self.subTest(orientation):
                scene().save("in.jpg", quality=95, exif=turned(orientation))
                for out in "out.jpg", "out.png":
                    self.succeed_silently("-f", "in.jpg", out)
                    self.assert_alike(out, "in.jpg")
                    self.assertEqual(Image.open(out).getexif()[0x10f], "Maker")
                self.assertIn(turned(orientation).tobytes(), Path("out.jpg").read_bytes())

    def test_kinds_of_jpeg(self):
        scene(size=(161, 121)).save("plain.ppm")
        for options, kept in (("-sample 1x1", "1 1"), ("-sample 2x1", "2 1"), ("-rgb", "1 1"),
                              ("-sample 4x1", "1 1"), ("-sample 1x2", "1 1"), ("", "2 2"),
                              ("-progressive -restart 1", "2 2"), ("-arithmetic", "2 2")):
            with self.subTest(options):
                Path("in.jpg").write_bytes(tool(f"cjpeg -quality 92 {options} plain.ppm"))
                self.succeed_silently("-f", "--strength=0", "in.jpg", "out.jpg")
                self.assert_alike("out.jpg", "in.jpg")
                self.assertEqual(tags("out.jpg", "YCbCrSubSampling"), [kept])

    def test_jpeg_is_denoised(self):
        for mode in "RGB", "L", "CMYK":
            scene(8).convert(mode).save("in.jpg", quality=98)
            self.succeed_silently("-f", "in.jpg", "out.jpg")
            self.assertEqual(Image.open("out.jpg").mode, mode)
            clean = shown(scene().convert(mode))
            self.assertLess((shown("out.jpg") - clean).std(), (shown("in.jpg") - clean).std() / 2)

    def test_metadata_in_other_formats(self):
        scene().save("in.jpg", quality=95, exif=turned(1), icc_profile=PROFILE)
        tool("exiftool -q -overwrite_original -XMP:Rating=4 -GPSLatitude=10 in.jpg")
        for out in "out.jpg", "out.png", "out.webp", "out.heic", "out.avif":
            with self.subTest(out):
                self.succeed_silently("in.jpg", out)
                self.assertEqual(tags(out, "Make GPSLatitude XMP:Rating"), ["Maker", "10", "4"])
                self.assertEqual(tool(f"exiftool -q -q -b -ICC_Profile {out}"), PROFILE)
        self.succeed_silently("out.heic", "back.jpg")
        self.assertEqual(tags("back.jpg", "Make GPSLatitude XMP:Rating"), ["Maker", "10", "4"])

    def test_gamma_and_text_of_png(self):
        scene().save("in.png")
        tool("exiftool -q -overwrite_original -PNG:Gamma=1 -PNG:Title=Hills in.png")
        self.succeed_silently("in.png", "out.png")
        self.assertEqual(tags("out.png", "Gamma Title"), ["1", "Hills"])

    def test_lossless_webp(self):
        scene(8).save("in.webp", lossless=True, exif=turned(6), icc_profile=PROFILE)
        for out in "out.webp", "out.png":
            self.succeed_silently("--strength=0", "in.webp", out)
            np.testing.assert_array_equal(shown(out), shown("in.webp"))
            self.assertEqual(Image.open(out).info["icc_profile"], PROFILE)
        scene(8).save("lossy.webp", exif=turned(1))
        self.succeed("lossy.webp", "other.webp")
        self.assertIn(b"VP8 ", Path("other.webp").read_bytes()[:64])

    def test_heic(self):
        scene().save("plain.png")
        tool("heif-enc -q 90 plain.png -o in.heic")
        self.succeed_silently("--strength=0", "in.heic", "out.heic")
        tool("heif-convert out.heic out.png")
        self.assert_alike("out.png", scene(), 1.5)
        make("wide.avif", "-frames 1 -cpu-used 8", filters=",setparams=color_primaries=bt2020")
        self.assertIn("colour space", self.succeed("wide.avif", "wide.png").stderr)

    def test_scans(self):
        for mode, compression in ("RGB", "jpeg"), ("1", "group4"), ("P", "tiff_lzw"):
            scene().convert(mode).save("in.tif", compression=compression, dpi=(300, 300))
            self.succeed_silently("-f", "--strength=0", "in.tif", "out.tif")
            self.assert_alike("out.tif", "in.tif")
            self.assertEqual(tags("out.tif", "XResolution"), ["300"])
        tool("exiftool -q -overwrite_original -Make=Scanner in.tif")
        self.assertIn("EXIF", self.succeed("-f", "in.tif", "out.tif").stderr)

    def test_raw_photograph(self):
        scene().save("in.dng", "TIFF", tiffinfo={0xfe: 1})
        self.refuse("only its preview", "in.dng", "out.jpg")

    def test_floats(self):
        values = np.asarray(scene(8), np.float32)[..., 0] * 1000 - 5e4
        Image.fromarray(values).save("in.tif")
        self.succeed_silently("--strength=0", "in.tif", "same.tif")
        np.testing.assert_array_equal(Image.open("same.tif"), values)
        self.succeed_silently("in.tif", "out.tif")
        self.assertLess(np.diff(Image.open("out.tif"), axis=0).std(), 4000)

    def test_each_page_alone(self):
        pages = [scene(8, seed) for seed in range(3)]
        for name in "in.tif", "in.webp":
            pages[0].save(name, save_all=True, append_images=pages[1:], lossless=True)
            self.succeed_silently(name, "out" + name[2:])
            results = [shown(page) for page in ImageSequence.Iterator(Image.open("out" + name[2:]))]
            for page, result in zip(pages, results, strict=True):
                page.save("page.png")
                self.succeed("-f", "page.png", "alone.png")
                np.testing.assert_array_equal(result, shown("alone.png"))
        self.assertIn("only the first of its 3", self.succeed("in.tif", "out.jpg").stderr)

    def test_pages_of_two_sizes(self):
        scene().save("in.tif", save_all=True, append_images=[scene(size=(120, 160))])
        self.assertIn("padded", self.succeed("--strength=0", "in.tif", "out.tif").stderr)
        second = ImageSequence.Iterator(Image.open("out.tif"))[1]
        np.testing.assert_array_equal(shown(second)[:160, :120], shown(scene(size=(120, 160))))

    def test_animations(self):
        for name in "in.gif", "in.png", "in.webp":
            scene(8).save(name, save_all=True, append_images=[scene(8, 2), scene(8, 3)],
                          duration=[100, 300, 200])
            for out in "out" + name[2:], "out.mkv":
                self.succeed("-f", name, out)
            with Image.open("out" + name[2:]) as result:
                self.assertEqual([page.load() and page.info["duration"]
                                  for page in ImageSequence.Iterator(result)], [100, 300, 200])
            self.assertEqual([float(frame["pts_time"]) for frame in frames(probe("out.mkv"))],
                             [0, 0.1, 0.4])

    def test_motion_photo(self):
        video = Path(make("clip.mp4", H264)).read_bytes()
        scene(8).save("in.jpg")
        tool(f"exiftool -q -overwrite_original -XMP-GCamera:MicroVideoOffset={len(video)} in.jpg")
        Path("in.jpg").write_bytes(Path("in.jpg").read_bytes() + video)
        self.succeed_silently("in.jpg", "out.jpg")
        offset = int(tags("out.jpg", "MicroVideoOffset")[0])
        self.assertEqual(Path("out.jpg").read_bytes()[-offset:], video)
        self.assertIn("appended", self.succeed("in.jpg", "out.png").stderr)

    def test_second_image(self):
        scene(8).save("in.jpg", "MPO", save_all=True, append_images=[scene(8, 2, (40, 30))])
        self.succeed_silently("in.jpg", "out.jpg")
        before, after = (tool(f"exiftool -b -MPImage2 {name}") for name in ("in.jpg", "out.jpg"))
        self.assertEqual((Image.open(io.BytesIO(after)).size, after), ((40, 30), before))

    def test_damaged_jpeg(self):
        scene(8).save("whole.jpg", quality=95)
        data = Path("whole.jpg").read_bytes()
        Path("in.jpg").write_bytes(data[:len(data) // 2] + data[-200:])
        for out in "out.jpg", "out.png":
            self.refuse("damaged", "in.jpg", out)
        Path("padded.jpg").write_bytes(data[:-2] + 100 * b"\1" + data[-2:])
        self.assertIn("may be damaged", self.succeed("padded.jpg", "out.jpg").stderr)

    def test_size_limit(self):
        scene().save("in.jpg")
        Path("in.jpg").write_bytes(Path("in.jpg").read_bytes().replace(
            struct.pack(">HH", 120, 160), struct.pack(">HH", 40000, 30000), 1))
        with subprocess.Popen([COMMAND, "in.jpg", "out.jpg"], stderr=subprocess.PIPE) as process:
            self.assertIn(b"30000x40000", process.stderr.read())
            _, status, usage = os.wait4(process.pid, 0)
        self.assertEqual(os.waitstatus_to_exitcode(status), 1)
        self.assertLess(usage.ru_maxrss, 300_000)

    def test_drawing_opens_no_file(self):
        Image.new("RGB", (32, 32), "red").save("private.png")
        Path("in.svg").write_text(
            '<svg xmlns="http://www.w3.org/2000/svg" width="32" height="32">'
            '<rect width="32" height="32" fill="blue"/>' + "".join(
                f'<image href="{name}" width="32" height="32"/>'
                for name in ("private.png", Path("private.png").resolve().as_uri())) + "</svg>")
        self.succeed("in.svg", "out.png")
        self.assert_alike("out.png", Image.new("RGB", (32, 32), "blue"))

    def test_other_formats(self):
        for extension in "bmp", "ppm", "tga", "jp2":
            scene(8).save(f"in.{extension}")
            self.succeed_silently("-f", "--strength=0", f"in.{extension}", "out.png")
            np.testing.assert_array_equal(shown("out.png"), shown(scene(8)))
        for extension in "bmp", "ppm", "jp2":
            self.succeed_silently("--strength=0", "in.ppm", f"out.{extension}")
            np.testing.assert_array_equal(shown(f"out.{extension}"), shown(scene(8)))

    def test_pipes(self):
        scene().save("in.png")
        Path("out.jpg").write_bytes(subprocess.run(
            [COMMAND, "-q", "--format=jpg", "-", "-"], input=Path("in.png").read_bytes(),
            stdout=subprocess.PIPE, check=True).stdout)
        self.assert_alike("out.jpg", "in.png")

    def test_compare(self):
        scene(8).save("in.png")
        self.succeed("--compare", "in.png", "out.png")
        before, after = np.hsplit(shown("out.png"), 2)
        np.testing.assert_array_equal(before, shown("in.png"))
        self.assertLess((after - shown(scene())).std(), 4)


if __name__ == "__main__":
    unittest.main(warnings="ignore")
