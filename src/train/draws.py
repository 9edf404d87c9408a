"""Seeded random draws, and the picture operations that all of the trainer uses.

SPDX-License-Identifier: LGPL-2.1-or-later
"""
from typing import Any

import cv2
import numpy as np

Array = Any  # of NumPy, nearly always of 32-bit floats
Shape = tuple[int, int, int]  # frames, rows and columns


def floats(values: Any) -> Array:
    return np.asarray(values, np.float32)


def resize(picture: Array, height: int, width: int, method: int = cv2.INTER_CUBIC) -> Array:
    return cv2.resize(picture, (width, height), interpolation=method)


def blur(picture: Array, sigma: float) -> Array:
    """A Gaussian blur. A wide one is done at a smaller size."""
    if sigma <= 4:
        return cv2.GaussianBlur(picture, (0, 0), sigma) if sigma else picture
    small = cv2.resize(picture, None, fx=2 / sigma, fy=2 / sigma, interpolation=cv2.INTER_AREA)
    return resize(blur(small, 1.9), *picture.shape[:2])


class Draws:
    def __init__(self, *seed: int) -> None:
        self.random = np.random.default_rng(seed)
        self.uniform: Any = self.random.uniform
        self.integer: Any = self.random.integers

    def chance(self, probability: float) -> bool:
        return bool(self.random.random() < probability)

    def pick(self, *choices: Any) -> Any:
        return choices[self.integer(len(choices))]

    def loguniform(self, low: float, high: float) -> float:
        """Draws a number whose logarithm is uniform."""
        return float(np.exp(self.uniform(np.log(low), np.log(high))))

    def normal(self, *shape: int) -> Array:
        return self.random.standard_normal(shape, np.float32)

    def field(self, sigma: float, height: int, width: int) -> Array:
        """Draws a smooth Gaussian random field of unit deviation."""
        step = max(int(sigma / 1.5), 1)
        rows, columns = height // step + 2, width // step + 2
        noise = resize(blur(self.normal(rows, columns), sigma / step), rows * step, columns * step)
        noise = noise[:height, :width]
        return (noise - noise.mean()) / noise.std()

    def crop(self, picture: Array, height: int, width: int) -> Array:
        top, left = self.integer(np.subtract(picture.shape[:2], (height, width)) + 1)
        return picture[top:top + height, left:left + width]
