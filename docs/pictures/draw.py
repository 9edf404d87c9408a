"""Draws the pictures of the docs; see ./run pictures.

The photographs come with scikit-image: astronaut is Eileen Collins, from NASA (public domain),
camera is by Lav Varshney (CC0), grass by linolafett (CC0), horse by Andreas Preuss (CC0), and
rocket by SpaceX (public domain).

SPDX-License-Identifier: LGPL-2.1-or-later
"""
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFilter, ImageFont
from skimage import data

import scene
from media import Pipeline, join_i420, process, raw_caps, sample_bytes, split_i420

FOLDER = Path(__file__).resolve().parent
FONT = ImageFont.truetype("DejaVuSans.ttf", 13)
LABEL, GAP = 22, 4

Panel = tuple[str, np.ndarray]


def save(name: str, rows: list[list[Panel]]) -> None:
    height, width = rows[0][0][1].shape[:2]
    sheet = Image.new(Image.fromarray(rows[0][0][1]).mode,
                      (len(rows[0]) * (width + GAP) - GAP, len(rows) * (height + LABEL)), "white")
    for y, row in enumerate(rows):
        for x, (label, picture) in enumerate(row):
            left, top = x * (width + GAP), y * (height + LABEL)
            ImageDraw.Draw(sheet).text((left + 2, top + 4), label, "black", FONT)
            sheet.paste(Image.fromarray(picture), (left, top + LABEL))
    sheet.save(FOLDER / name, quality=90, optimize=True)


def before_and_after() -> None:
    """The last frame of a slow pan over a photograph, with noise of 12 levels in 255."""
    width, height, length = 400, 288, 20
    rgb, i420 = raw_caps("RGB", width, height), raw_caps("I420", width, height)
    random, photograph = np.random.default_rng(1), data.astronaut()
    clean = process(f"videoconvert ! {i420}", rgb,
                    [photograph[10:10 + height, x:x + width].tobytes()
                     for x in range(20, 20 + length)])
    noisy = [join_i420(scene.add_noise(split_i420(frame, width, height), 12, random))
             for frame in clean]
    save("before-after.jpg", [[
        (label, np.frombuffer(process(f"{element} ! videoconvert ! {rgb}", i420, noisy)[-1],
                              np.uint8).reshape(height, width, 3))
        for label, element in (("video with added noise", "identity"),
                               ("guideddenoise", "guideddenoise"))]])


def grey_video(element: str, frames: np.ndarray) -> np.ndarray:
    caps = raw_caps("GRAY8", frames.shape[2], frames.shape[1])
    result = process(element, caps, [frame.tobytes() for frame in frames])
    return np.frombuffer(b"".join(result), np.uint8).reshape(frames.shape)


def dither_and_despeckle() -> None:
    """A dim gradient at 24 times its contrast, and a slow pan with dust on it."""
    random, (y, x) = np.random.default_rng(1), np.indices((176, 264))
    sky = scene.to_bytes(40 + np.hypot(x, y) / 45 + random.normal(0, 1.5, (16, *x.shape)))
    film = np.array([data.camera()[70:246, 120 + t:384 + t] for t in range(16)])
    film = film + random.normal(0, 4, film.shape)
    for frame in film:
        for top, left, radius, shade in random.uniform(0, (176, 264, 3, 1), (16, 4)):
            frame[np.hypot(y - top, x - left) < 1 + radius] = 235 if shade > 0.5 else 16
    film = scene.to_bytes(film)
    save("dither-despeckle.png", [
        [(label, scene.to_bytes((grey_video(element, sky)[-1] - 38.0) * 24))
         for label, element in (("grain, contrast x24", "identity"),
                                ("dither=false", "guideddenoise dither=false"),
                                ("dither=true", "guideddenoise"))],
        [(label, grey_video(element, film)[8])
         for label, element in (("grain and dust", "identity"),
                                ("preset best", "guideddenoise @preset=best"),
                                ("preset restore", "guideddenoise @preset=restore"))]])


def grey_panel(label: str, element: str) -> Panel:
    picture = data.camera()
    frame = process(element, raw_caps("GRAY8", *picture.shape[::-1]), [picture.tobytes()])[0]
    return label, np.frombuffer(frame, np.uint8).reshape(picture.shape)[90:270, 150:350]


def grids() -> None:
    original = grey_panel("original", "identity")
    save("radius-epsilon.jpg", [
        [original] + [grey_panel(f"radius={radius} epsilon={epsilon}",
                                 f"guidedfilter radius={radius} epsilon={epsilon}")
                      for epsilon in (0.001, 0.01, 0.1)] for radius in (2, 4, 16)])
    save("sigmas.jpg", [
        [original] + [grey_panel(f"spatial={spatial} range={value}",
                                 f"bilateralfilter radius={2 * spatial} sigma-spatial={spatial} "
                                 f"sigma-range={value}")
                      for value in (0.03, 0.1, 0.3)] for spatial in (2, 8)])


def under_guide(description: str, guide: np.ndarray, small: np.ndarray, like: np.ndarray
                ) -> np.ndarray:
    """`description` has the tees `video` and `small` to draw on. The result is like `like`."""
    def caps(picture: np.ndarray) -> str:
        name = "RGB" if picture.ndim == 3 else "GRAY8" if picture.itemsize == 1 else "GRAY16_LE"
        return raw_caps(name, picture.shape[1], picture.shape[0])

    with Pipeline(f"appsrc name=in format=time caps={caps(guide)} ! tee name=video "
                  f"appsrc name=second format=time caps={caps(small)} ! tee name=small "
                  f"{description} ! videoconvert ! {caps(like)} ! appsink name=out") as pipeline:
        pipeline.push([guide.tobytes()])
        pipeline.push([small.tobytes()], "second")
        return np.frombuffer(sample_bytes(next(pipeline.samples())), like.dtype).reshape(like.shape)


def joint(name: str, settings: str) -> str:
    return (f"video. ! queue ! {name}.guide small. ! queue ! {name}.sink "
            f"guidedjoint name={name} {settings}")


def masks_and_depth() -> None:
    """The shape of a horse, filled with a texture, before a photograph."""
    size, random = (320, 256), np.random.default_rng(1)
    subject = np.array(Image.fromarray(~data.horse()).convert("L").resize(size, Image.BOX))
    back = np.array(Image.fromarray(data.rocket()).resize(size))
    front = (130, 70, 35) + 0.3 * data.grass()[:size[1], :size[0], None]
    guide = scene.to_bytes(back + subject[..., None] / 255 * (front - back.astype(float)))
    small = np.array(Image.fromarray(np.roll(subject, (2, -2), (0, 1))).reduce(4).filter(
        ImageFilter.GaussianBlur(0.8)))

    def enlarged(picture: np.ndarray) -> np.ndarray:
        return picture.repeat(4, 0).repeat(4, 1)

    matte, cut = joint("matte", "content=mask"), joint("cut", "content=mask output=alpha")
    blur = (f"{matte} ! blur.guide video. ! queue ! blur.sink guidedjoint name=blur radius=16 "
            f"subsample=2 temporal-radius=0 ! mix.sink_0 {cut} ! mix.sink_1 compositor name=mix")
    save("mask.jpg", [
        [("guide", guide), ("mask", enlarged(small)),
         ("content=mask", under_guide(matte, guide, small, subject))],
        [("background blurred", under_guide(blur, guide, small, guide)),
         ("replaced", under_guide(f"{cut} ! compositor background=white", guide, small, guide))]])

    depth = np.where(subject > 127, 1200, 3800 - 7 * np.indices(subject.shape)[0])[2::4, 2::4]
    holes = Image.fromarray(scene.to_bytes(random.uniform(0, 255, depth.shape)))
    depth = depth * (np.array(holes.filter(ImageFilter.GaussianBlur(1.5))) < 142)
    clean = under_guide(joint("j", "content=depth"), guide, depth.astype("<u2"),
                        subject.astype("<u2"))
    save("depth.jpg", [[("guide", guide), ("depth", scene.to_bytes(enlarged(depth) / 16)),
                        ("content=depth", scene.to_bytes(clean / 16))]])


if __name__ == "__main__":
    masks_and_depth()
    before_and_after()
    dither_and_despeckle()
    grids()
