"""Optical flow against its ground truth, beside OpenCV's DIS and DeepFlow.

SPDX-License-Identifier: LGPL-2.1-or-later
"""
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count, product
from pathlib import Path

import cv2
import numpy as np

from quality_labelling import run, scenes
from tables import header, row

METHODS = "guidedflow", "preset fast", "DIS", "DeepFlow"
PERIODS = 9, 13.5, 16, 22, 36  # in pixels
FIRST_SEED = 2000  # The constants were tuned on lower seeds.


@dataclass
class FlowPair:
    name: str
    frames: list[np.ndarray]
    truth: np.ndarray  # not a number where it is unknown

    def errors(self, flow: np.ndarray) -> np.ndarray:
        return np.asarray(np.hypot(*np.moveaxis(flow - self.truth, 2, 0)))


def read_coded(path: Path) -> np.ndarray:
    return cv2.imread(str(path), cv2.IMREAD_UNCHANGED).astype(float)


def read_frames(folder: Path, *names: str) -> list[np.ndarray]:
    return [cv2.imread(str(folder / f"{name}.png")) for name in names]


def small_motions(folder: Path) -> Iterator[FlowPair]:
    for scene in scenes(folder):
        truth = cv2.readOpticalFlow(str(scene / "flow10.flo"))
        yield FlowPair(scene.name, read_frames(scene, "frame10", "frame11"),
                       np.where(abs(truth) < 1e8, truth, np.nan))


def large_motions(folder: Path) -> Iterator[FlowPair]:
    """The stereo pairs beside the folder count too, as motion to the left."""
    for scene in scenes(folder):
        known, down, right = cv2.split(read_coded(scene / "flow10.png"))
        truth = np.dstack([right, down]) / 64 - 512
        truth[known == 0] = np.nan
        yield FlowPair(scene.name, read_frames(scene, "frame10", "frame11"), truth)
    for path in sorted(folder.parent.glob("stereo-fine/*/disparity.png")):
        disparity = read_coded(path) / 256
        disparity[disparity == 0] = np.nan
        yield FlowPair(f"{path.parent.name}, stereo", read_frames(path.parent, "left", "right"),
                       disparity[..., None] * (-1, 0))


def lines(position: np.ndarray, period: float, thickness: float) -> np.ndarray:
    """Returns 1 on lines that lie a period apart, with edges as soft as a lens leaves them."""
    distance = abs((position + period / 2) % period - period / 2)
    return np.asarray(np.clip(0.5 + (thickness / 2 - distance) / 1.5, 0, 1))


def wall(pattern: str, x: np.ndarray, y: np.ndarray, period: float,
         tones: np.ndarray) -> np.ndarray:
    """Returns the colours of a wall whose bricks or windows are multiplied by `tones`."""
    if pattern == "bricks":
        height, thickness, colors = period / 2, (2.0, 2.0), ((60, 80, 160), (185, 190, 195))
        x = x + y // height * period / 2
    else:
        height, thickness, colors = 1.3 * period, (period / 2,) * 2, ((90, 60, 40), (150, 165, 170))
    between = np.maximum(lines(x, period, thickness[0]), lines(y, height, thickness[1]))[..., None]
    tone = tones[(y // height).astype(int), (x // period).astype(int), None]
    return np.asarray(between * colors[1] + (1 - between) * tone * colors[0])


def repeating_pair(pattern: str, motion: str, period: float, seed: int) -> FlowPair:
    """A wall shifts by up to 0.3 periods, and may also zoom and turn, stand before a still
    background, or lie behind an object that moves by up to 12 pixels along each axis.

    With an odd seed its bricks or windows differ in tone by 5%, and otherwise not at all.
    """
    random = np.random.default_rng(seed)
    tones = random.normal(1, 0.05 * (seed % 2), (256, 256))
    shift = period * random.uniform(0.1, 0.3) * np.exp(2j * np.pi * random.random())
    turn = 1 + complex(*random.uniform(-0.01, 0.01, 2)) if motion == "zoom" else 1
    other = cv2.resize(random.uniform(40, 220, (30, 40, 3)), (480, 360), None, 0, 0,
                       cv2.INTER_CUBIC)
    place = np.arange(480) - 240 + 1j * (np.arange(360)[:, None] - 180)
    step = random.integers(-12, 13, 2) * (motion == "behind")

    def is_wall(point: np.ndarray, origin: np.ndarray) -> np.ndarray:
        if motion == "behind":
            return np.asarray((abs(point.real) > 60) | (abs(point.imag) > 80))
        return np.asarray((motion != "before") | (abs(origin.real) < 170) & (origin.imag > -110))

    frames = []
    for n, origin in enumerate((place, (place - shift) / turn)):
        colors = wall(pattern, origin.real + 400, origin.imag + 300, period, tones)
        clean = np.where(is_wall(place - n * complex(*step), origin)[..., None], colors,
                         np.roll(other, n * step, (1, 0)))
        frames.append(np.clip(random.normal(clean, 1.5), 0, 255).round().astype(np.uint8))
    truth = np.where(is_wall(place, place), place * (turn - 1) + shift, complex(*step))
    return FlowPair(f"{pattern}, {motion}, {period}", frames, np.dstack([truth.real, truth.imag]))


def measure_errors(pair: FlowPair) -> tuple[list[np.ndarray], np.ndarray]:
    """Returns the errors of the METHODS where the truth is known, and our validity there."""
    greys = [cv2.cvtColor(frame, cv2.COLOR_BGR2GRAY) for frame in pair.frames]
    peers = (cv2.DISOpticalFlow_create(cv2.DISOPTICAL_FLOW_PRESET_MEDIUM),
             cv2.optflow.createOptFlow_DeepFlow())
    reach = max(int(np.nanmax(abs(pair.truth))) + 1, 32)
    ours = [run(f"guidedflow max-motion={reach} {preset}", {"sink": pair.frames}, "u2", 4)[0]
            for preset in ("", "@preset=fast")]
    flows = [out[..., 1:3] / 64 - 512 for out in ours] + [peer.calc(*greys, None) for peer in peers]
    known = np.isfinite(pair.truth).all(axis=2)
    return [pair.errors(flow)[known] for flow in flows], ours[0][..., 3][known] == 1


def compare(pairs: Iterator[FlowPair], limit: int, by_share: bool) -> None:
    """A vector is wrong if it is off by over `limit`. Scores are `by_share` of those, or means."""
    scores = []

    header("% wrong" if by_share else "end-point error", *METHODS, "% valid", "% wrong, of valid")
    for pair in pairs:
        errors, valid = measure_errors(pair)
        scores.append([100 * np.mean(each > limit) if by_share else each.mean() for each in errors])
        row(pair.name, *(f"{score:.{2 if by_share else 3}f}" for score in scores[-1]),
            100 * np.mean(valid), 100 * np.mean(errors[0][valid] > limit))
    row("Mean", *(f"{score:.{2 if by_share else 3}f}" for score in np.mean(scores, 0)), "", "")


def score_flow(folder: Path) -> None:
    compare(small_motions(folder), 1, by_share=False)


def score_large_flow(folder: Path) -> None:
    compare(large_motions(folder), 3, by_share=True)


def score_repeating(_folder: Path) -> None:
    """Prints the mean end-point errors over the PERIODS, and statistics of all scenes."""
    seeds, scores = count(FIRST_SEED), []

    header("end-point error", *METHODS)
    for pattern, motion in product(("bricks", "windows"), ("shift", "zoom", "before", "behind")):
        pairs = (repeating_pair(pattern, motion, period, next(seeds)) for period in PERIODS)
        scores += [[each.mean() for each in measure_errors(pair)[0]] for pair in pairs]
        means = np.mean(scores[-len(PERIODS):], 0)
        row(f"{pattern}, {motion}", *(f"{score:.3f}" for score in means))
    row("Mean", *(f"{score:.3f}" for score in np.mean(scores, 0)))
    row("Median", *(f"{score:.3f}" for score in np.median(scores, 0)))
    row("Scenes over 0.5", *(str(number) for number in np.sum(np.greater(scores, 0.5), 0)))


PARTS = {
    "flow": ("flow", score_flow),
    "large-flow": ("flow-large", score_large_flow),
    "repeating-flow": (".", score_repeating),
}
