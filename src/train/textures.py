"""Still RGB textures for scenes.py: crops of photographs, drawings and generated patterns.

SPDX-License-Identifier: LGPL-2.1-or-later
"""
import subprocess
from pathlib import Path

import cv2
import numpy as np

from draws import Array, Draws, blur, floats, resize

SIDE = 384


def listed_photographs(held_out: bool) -> list[tuple[str, str]]:
    """Gives the package and the path of each photograph."""
    lines = Path(__file__).with_name("photographs.txt").read_text().splitlines()
    rows = [line.split() for line in lines if line[0] != "#"]
    return [(row[0], f"usr/share/{row[2]}") for i, row in enumerate(rows)
            if (i % 8 == 2) == held_out]


def find_noise(picture: Array) -> list[Array]:
    """Patches that are even, have no direction and have little at the coarsest scale."""
    patches = []
    for top, left in np.ndindex(picture.shape[0] // 128, picture.shape[1] // 128):
        patch = floats(picture[128 * top:128 * top + 128, 128 * left:128 * left + 128])
        patch -= blur(patch, 6)
        luma = patch.mean(2)
        parts = luma.reshape(4, 32, 4, 32).std((1, 3))
        anisotropy = np.diff(luma, axis=0).std() / (np.diff(luma, axis=1).std() + 1e-6)
        if (0.7 < parts.mean() < 6 and parts.std() < 0.1 * parts.mean()
                and abs(anisotropy - 1) < 0.1 and blur(luma, 2).std() < 0.45 * luma.std()):
            patches.append(patch / luma.std())
    return patches[:60] if len(patches) >= 6 else []


class Photographs:
    """Holds each photograph at sizes small enough to lose its noise, and patches of that noise."""

    def __init__(self, folder: Path, held_out: bool) -> None:
        self.pictures: list[Array] = []
        self.noises: list[list[Array]] = []
        for package, path in listed_photographs(held_out):
            if not (folder / path).exists():
                subprocess.run(["apt-get", "download", package], cwd=folder, check=True)
                archive = next(folder.glob(f"{package}_*.deb"))
                subprocess.run(["dpkg-deb", "--extract", archive, folder], check=True)
            picture = cv2.imread(str(folder / path))[..., ::-1]
            if patches := find_noise(picture):
                self.noises.append(patches)
            scales = [side / min(picture.shape[:2]) for side in (SIDE, 560, 800, 1200)]
            self.pictures += [cv2.resize(picture, None, None, scale, scale, cv2.INTER_AREA)
                              for scale in scales if scale < 0.55]

    def crop(self, draw: Draws, is_busy: bool) -> Array:
        """Gives the most detailed of a few random crops."""
        crops = [draw.crop(draw.pick(*self.pictures), SIDE, SIDE)
                 for _ in range(draw.integer(4, 14) if is_busy else draw.integer(1, 4))]
        return floats(max(crops, key=lambda crop: abs(np.diff(floats(crop[::8]), axis=1)).mean()))


def dead_leaves(draw: Draws) -> Array:
    """The dead leaves model: overlapping shapes, with the sharp edges that landscapes lack."""
    image = np.full((2 * SIDE, 2 * SIDE, 3), draw.integer(256), np.uint8)
    saturation = draw.loguniform(5, 50)
    for x, y, kind in draw.integer(0, 2 * SIDE, (int(draw.loguniform(20, 1200)), 3)).tolist():
        radius, tint = int(min(200, 6 / draw.uniform(1e-3, 1) ** 0.9)), draw.normal(3)
        colour = (draw.uniform(10, 240) + saturation * tint).tolist()
        if kind % 6 < 2:
            cv2.circle(image, (x, y), radius, colour, -1, cv2.LINE_AA)
        elif kind % 6 < 4:
            corner = x + int(radius * draw.loguniform(0.2, 5)), y + radius
            cv2.rectangle(image, (x, y), corner, colour, -1)
        elif kind % 6 == 4:
            end = x + int(90 * tint[0]), y + int(90 * tint[1])
            cv2.line(image, (x, y), end, colour, kind % 4 + 1, cv2.LINE_AA)
        elif kind % 5 == 0:
            size = draw.loguniform(0.7, 3)
            cv2.putText(image, str(kind**3), (x, y), 0, size, colour, 2, cv2.LINE_AA)
    return blur(floats(resize(image, SIDE, SIDE, cv2.INTER_AREA)), draw.loguniform(0.2, 1))


def waves(draw: Draws) -> Array:
    """Sine and square waves of unit deviation, as in cloth, brickwork and test charts."""
    y, x = np.indices((SIDE, SIDE), np.float32)
    ends, slope = (draw.loguniform(0.04, 0.5), draw.uniform(0.6, 1.8)), draw.uniform(0, 0.8)
    total = np.zeros_like(x)
    for frequency in np.geomspace(*ends, int(draw.loguniform(4, 25))).tolist():
        angle, phase = draw.uniform(0, 7, 2).tolist()
        wave = np.sin(frequency * (x * np.cos(angle) + y * np.sin(angle)) + phase)
        steepness = 7 if frequency < 0.15 and draw.chance(0.7) else 1
        total += frequency ** -slope * (steepness * wave).clip(-1, 1)
    return total / total.std()


def pattern(draw: Draws) -> Array:
    """Brightness of unit deviation with no flat spot, as of grass or gravel."""
    if draw.chance(0.2):
        return waves(draw)
    total = np.zeros((SIDE, SIDE), np.float32)
    stretch, slope = draw.loguniform(1, 4) ** draw.chance(0.5), draw.uniform(-0.8, 0.5)
    for size in draw.loguniform(0.35, 1.2) * 2.0 ** np.arange(draw.integer(1, 5)):
        total += size ** slope * draw.field(size, SIDE, SIDE)
    grain = resize(total[:, :int(SIDE / stretch)], SIDE, SIDE)
    grain = abs(grain) if draw.chance(0.4) else grain * np.exp(0.4 * draw.field(3, SIDE, SIDE))
    return (grain - grain.mean()) / grain.std()


def texture(draw: Draws, photographs: Photographs, softness: float, is_busy: bool) -> Array:
    if draw.chance(0.1):  # grey or in strong colours
        layers = [waves(draw) for _ in range(3)] if draw.chance(0.5) else [waves(draw)] * 3
        return draw.uniform(80, 170) + draw.loguniform(5, 50) * np.dstack(layers)
    image = dead_leaves(draw) if draw.chance(0.17) else photographs.crop(draw, is_busy)
    if draw.chance(0.25):  # objects with outlines, in front of one another
        inside = draw.field(draw.loguniform(8, 40), SIDE, SIDE) * draw.loguniform(8, 40)
        image += inside.clip(0, 1)[..., None] * (photographs.crop(draw, is_busy) - image)
    if draw.chance(0.1 if is_busy else 0.02):
        image = blur(image, 30) + draw.loguniform(13, 45) * pattern(draw)[..., None]
    elif draw.chance(0.25 if is_busy else 0.08):
        share = 1 if draw.chance(0.4) else (4 * draw.field(30, SIDE, SIDE)).clip(0, 1)
        colour = draw.loguniform(3, 35) * (1 + 0.15 * draw.normal(3))
        image += (pattern(draw) * share)[..., None] * colour
    image = np.ascontiguousarray(np.rot90(image, draw.integer(4))[..., draw.random.permutation(3)])
    if is_busy and draw.chance(0.4):  # seen from further away
        side = int(SIDE / draw.uniform(1.3, 2.6))
        small = resize(image, side, side, cv2.INTER_AREA if draw.chance(0.6) else cv2.INTER_LINEAR)
        image = cv2.copyMakeBorder(small, 0, SIDE - side, 0, SIDE - side, cv2.BORDER_REFLECT)
    if softness > 0:  # at HD and above, a lens leaves little detail as fine as a pixel
        side = int(SIDE / (1 + softness * draw.uniform(0, 1.5)))
        image = blur(resize(draw.crop(image, side, side), SIDE, SIDE), 0.3 + 0.6 * softness)
    elif draw.chance(0.5):
        image += draw.loguniform(0.2, 1.5) * (image - blur(image, draw.loguniform(0.6, 2)))
    grey = cv2.transform(image, np.full((3, 3), 1 / 3))
    image = grey + (image - grey) * draw.uniform(0.15, 1.1)
    if draw.chance(0.4):
        return image
    brightness = draw.uniform(50, 180) if draw.chance(0.85) else draw.pick(10, 245)
    return (image - grey.mean()) * draw.loguniform(0.4, 1.6) + brightness
