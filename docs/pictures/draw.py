"""Draws the pictures of the docs; see ./run pictures.

The photographs come with scikit-image: astronaut is Eileen Collins, from NASA (public domain), and
camera is by Lav Varshney (CC0).

SPDX-License-Identifier: LGPL-2.1-or-later
"""
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont
from skimage import data

import scene
from media import join_i420, process, raw_caps, split_i420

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


if __name__ == "__main__":
    before_and_after()
    grids()
