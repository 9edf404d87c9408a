"""Optical flow against its ground truth, beside OpenCV's DIS and DeepFlow.

SPDX-License-Identifier: LGPL-2.1-or-later
"""
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np

from quality_labelling import run, scenes, speed, timer
from tables import header, row
from timing import time_calls


@dataclass
class FlowPair:
    name: str
    paths: list[Path]
    truth: np.ndarray  # not a number where it is unknown

    def errors(self, flow: np.ndarray) -> np.ndarray:
        return np.asarray(np.hypot(*np.moveaxis(flow - self.truth, 2, 0)))


def read_coded(path: Path) -> np.ndarray:
    return cv2.imread(str(path), cv2.IMREAD_UNCHANGED).astype(float)


def small_motions(folder: Path) -> Iterator[FlowPair]:
    for scene in scenes(folder):
        truth = cv2.readOpticalFlow(str(scene / "flow10.flo"))
        yield FlowPair(scene.name, [scene / "frame10.png", scene / "frame11.png"],
                       np.where(abs(truth) < 1e8, truth, np.nan))


def large_motions(folder: Path) -> Iterator[FlowPair]:
    """The stereo pairs beside the folder count too, as motion to the left."""
    for scene in scenes(folder):
        known, down, right = cv2.split(read_coded(scene / "flow10.png"))
        truth = np.dstack([right, down]) / 64 - 512
        truth[known == 0] = np.nan
        yield FlowPair(scene.name, [scene / "frame10.png", scene / "frame11.png"], truth)
    for path in sorted(folder.parent.glob("stereo-fine/*/disparity.png")):
        disparity = read_coded(path) / 256
        disparity[disparity == 0] = np.nan
        yield FlowPair(f"{path.parent.name}, stereo",
                       [path.with_name("left.png"), path.with_name("right.png")],
                       disparity[..., None] * (-1, 0))


def compare(pairs: Iterator[FlowPair], limit: int, by_share: bool) -> None:
    """A vector is wrong if it is off by over `limit`. Scores are `by_share` of those, or means."""
    dis = cv2.DISOpticalFlow_create(cv2.DISOPTICAL_FLOW_PRESET_MEDIUM)
    peers = dis, cv2.optflow.createOptFlow_DeepFlow()
    scores = []

    header("% wrong" if by_share else "end-point error", "guidedflow", "DIS", "DeepFlow", "% valid",
           "% wrong, of all", "of valid", "ms", "DIS ms", "ratio", "MB")
    for pair in pairs:
        frames = [cv2.imread(str(path)) for path in pair.paths]
        greys = [cv2.cvtColor(frame, cv2.COLOR_BGR2GRAY) for frame in frames]
        element = f"guidedflow max-motion={max(int(np.nanmax(abs(pair.truth))) + 1, 32)}"
        out = run(element, {"sink": frames}, "u2", 4)[0]
        known = np.isfinite(pair.truth).all(axis=2)
        errors = [pair.errors(flow)[known] for flow in
                  (out[..., 1:3] / 64 - 512, *(peer.calc(*greys, None) for peer in peers))]
        valid, wrong = out[..., 3][known] == 1, errors[0] > limit
        scores.append([100 * np.mean(each > limit) if by_share else each.mean() for each in errors])
        row(pair.name, *(f"{score:.{2 if by_share else 3}f}" for score in scores[-1]),
            *(100 * np.mean(marks) for marks in (valid, wrong, wrong[valid])),
            *speed(timer(element, {"sink": frames}, 5),
                   lambda: time_calls(lambda: dis.calc(*greys, None))))
    print("\nMeans: {:.3f}, {:.3f} and {:.3f}".format(*np.mean(scores, 0)))


def score_flow(folder: Path) -> None:
    compare(small_motions(folder), 1, by_share=False)


def score_large_flow(folder: Path) -> None:
    compare(large_motions(folder), 3, by_share=True)


PARTS = {
    "flow": ("flow", score_flow),
    "large-flow": ("flow-large", score_large_flow),
}
