"""A generated scene: a camera pans over hills and a fence while balls cross it.

SPDX-License-Identifier: LGPL-2.1-or-later
"""
import numpy as np

from media import Planes


def texture(x: np.ndarray, y: np.ndarray, seed: int, finest: float) -> np.ndarray:
    """Returns a sum of sine waves in random directions, whose amplitude falls with frequency."""
    random = np.random.default_rng(seed)
    total = np.zeros(np.broadcast_shapes(x.shape, y.shape), np.float32)
    for frequency in np.geomspace(15, finest, 14):
        angle, phase = random.uniform(0, 2 * np.pi, 2)
        along = float(frequency * np.cos(angle)) * x + float(frequency * np.sin(angle)) * y
        total += np.sin(along + float(phase)) * float((15 / frequency) ** 0.3)
    return total / 4


def clean_frame(width: int, height: int, index: int) -> list[np.ndarray]:
    """Returns the Y, U and V planes of I420. Lengths are in units of the frame's height."""
    y = (np.arange(height, dtype=np.float32) / height)[:, None]
    screen_x = (np.arange(width, dtype=np.float32) / height)[None, :]
    x = screen_x + 0.0037 * index
    frame = np.empty((3, height, width), np.float32)

    def paint(distance: np.ndarray, *color: np.ndarray | float) -> None:
        coverage = np.clip(0.5 - distance * height, 0, 1)
        for plane, value in zip(frame, color):
            plane += coverage * (value - plane)

    frame[0], frame[1], frame[2] = 150 + 110 * y, 165 - 60 * y, 105 + 30 * y
    paint(np.hypot(x - 1.3, y - 0.18) - 0.07, 228, 90, 140)
    paint(0.45 + 0.08 * np.sin(4 * x) + 0.02 * np.sin(17 * x) - y,
          105 + 10 * texture(x, y, 1, 150), 135, 118)
    paint(0.66 + 0.04 * np.sin(3 * x + 1) - y, 90 + 16 * texture(x, 2 * y, 2, 350), 95, 112)
    paint(np.maximum(np.abs(x % 0.09 - 0.045) - 0.008, np.abs(y - 0.78) - 0.1), 205, 122, 132)
    paint(np.abs(y - 0.74 + 0 * x) - 0.005, 190, 122, 132)
    for start, speed, level, color in ((0.3, 0.011, 0.5, (95, 105, 205)),
                                       (1.5, -0.006, 0.35, (60, 185, 115))):
        u, v = screen_x - start - speed * index, y - level - 0.1 * float(np.sin(index / 11 + start))
        paint(np.hypot(u, v) - 0.09, color[0] - 250 * v + 14 * texture(u, v, 3, 200), *color[1:])

    chroma = frame[1:].reshape(2, height // 2, 2, width // 2, 2).mean((2, 4))
    return [to_bytes(plane) for plane in (frame[0], *chroma)]


def to_bytes(plane: np.ndarray) -> np.ndarray:
    return np.clip(np.rint(plane), 0, 255).astype(np.uint8)


def add_noise(planes: Planes, sigma: float, random: np.random.Generator) -> list[np.ndarray]:
    return [to_bytes(plane + random.normal(0, sigma, plane.shape)) for plane in planes]
