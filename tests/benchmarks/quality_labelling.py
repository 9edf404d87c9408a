"""Stereo and segmentation against their ground truth, and beside a peer's time.

SPDX-License-Identifier: LGPL-2.1-or-later
"""
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from media import Gst, Pipeline, raw_caps, sample_bytes
from tables import header, row
from timing import FOLDER, Timer, ffmpeg, measure, time_calls, time_element

Inputs = dict[str, Sequence[np.ndarray]]  # pictures as OpenCV holds them, by pad


def raw_video(pictures: Sequence[np.ndarray]) -> tuple[str, list[bytes]]:
    height, width, channels = pictures[0].shape
    if channels == 4:
        return raw_caps("BGRA", width, height), [picture.tobytes() for picture in pictures]
    return raw_caps("BGRx", width, height), [
        cv2.cvtColor(picture, cv2.COLOR_BGR2BGRA).tobytes() for picture in pictures]


def run(element: str, inputs: Inputs, dtype: str, channels: int = 1) -> list[np.ndarray]:
    videos = {pad: raw_video(pictures) for pad, pictures in inputs.items()}
    height, width = next(iter(inputs.values()))[0].shape[:2]
    sources = " ".join(f"appsrc name={pad} format=time ! it.{pad}" for pad in inputs)
    with Pipeline(f"{element} name=it ! appsink name=out sync=false {sources}",
                  **{pad: {"caps": Gst.Caps.from_string(caps)}
                     for pad, (caps, _) in videos.items()}) as pipeline:
        for pad, (_, frames) in reversed(videos.items()):
            pipeline.push(frames, pad)
        return [np.frombuffer(sample_bytes(sample), dtype).reshape(height, -1, channels)[:, :width]
                .squeeze() for sample in pipeline.samples()]


def timer(element: str, inputs: Inputs, frames: int) -> Timer:
    arguments = []
    for pad, pictures in inputs.items():
        caps, data = raw_video(pictures)
        path = Path(FOLDER.name, pad)
        path.write_bytes(b"".join(data))
        arguments += [pad, caps, str(path)]
    return lambda: time_element(f"{element} n-threads=1", arguments, frames)


def speed(ours: Timer, peer: Timer) -> list[float]:
    """Our milliseconds, the peer's, their ratio and our megabytes."""
    results = measure({"ours": ours, "peer": peer}, 3)
    mine, theirs = results["ours"].median, results["peer"].median
    return [mine, theirs, mine / theirs, results["ours"].memory / 1e6]


def scenes(folder: Path) -> list[Path]:
    return sorted(path for path in folder.iterdir() if path.is_dir())


def read_grey(path: Path) -> np.ndarray:
    return cv2.imread(str(path), cv2.IMREAD_GRAYSCALE)


class StereoPair:
    def __init__(self, folder: Path) -> None:
        scale, self.max_disparity = map(int, (folder / "info.txt").read_text().split())
        self.left, self.right = (cv2.imread(str(folder / f"im{side}.png")) for side in "LR")
        self.truth = read_grey(folder / "groundtruth.png") / scale
        self.masks = [read_grey(folder / f"{name}.png") == 255
                      for name in ("nonocc", "all", "disc")]
        self.element = f"guidedstereo max-disparity={self.max_disparity}"

    def bad_pixels(self, disparity: np.ndarray) -> list[float]:
        return [100 * np.mean(abs(disparity / 16 - self.truth)[mask] > 1) for mask in self.masks]


def sgbm(labels: int) -> Any:
    """Returns OpenCV's three-way semi-global matcher, which is the peer."""
    return cv2.StereoSGBM_create(0, labels, 3, 216, 864, mode=cv2.STEREO_SGBM_MODE_SGBM_3WAY)


def score_stereo(folder: Path) -> None:
    scores = []

    header("% bad pixels", "nonocc", "all", "disc", "ms", "SGBM ms", "ratio", "MB")
    for scene in scenes(folder):
        pair = StereoPair(scene)
        inputs: Inputs = {"left": [pair.left], "right": [pair.right]}
        peer = sgbm((pair.max_disparity + 16) // 16 * 16)
        scores.append(pair.bad_pixels(run(pair.element, inputs, "<u2")[0]))
        row(scene.name, *scores[-1],
            *speed(timer(pair.element, inputs, 8),
                   lambda: time_calls(lambda: peer.compute(pair.left, pair.right))))
    print(f"\nMean of all figures: {np.mean(scores):.2f}")


def smoothed_sgbm(left: np.ndarray, right: np.ndarray, labels: int) -> np.ndarray:
    """Runs SGBM on both views, and then the WLS filter."""
    forward = sgbm(labels)
    backward = cv2.ximgproc.createRightMatcher(forward)
    wls = cv2.ximgproc.createDisparityWLSFilter(forward)
    return np.asarray(
        wls.filter(forward.compute(left, right), left, None, backward.compute(right, left)))


def score_fine_stereo(folder: Path) -> None:
    """Scores each pair as it is, and with its right view darkened. SGBM leaves the left margin
    empty, so that is not scored."""
    header("% off by", "over 0.5", "peer", "over 1", "peer", "ms", "SGBM ms", "ratio", "MB")
    for scene in scenes(folder):
        left, right = (cv2.imread(str(scene / f"{side}.png")) for side in ("left", "right"))
        truth = cv2.imread(str(scene / "disparity.png"), cv2.IMREAD_UNCHANGED) / 256
        labels = 16 * (int(truth.max() / 16) + 1)
        scored = (truth > 0) & (np.arange(truth.shape[1]) >= labels)
        element = f"guidedstereo max-disparity={labels}"
        peer = sgbm(labels)
        dark = np.rint(0.6 * 255 * (right / 255) ** 1.2).astype(np.uint8)
        for name, view in (scene.name, right), (f"{scene.name}, darkened", dark):
            inputs: Inputs = {"left": [left], "right": [view]}
            errors = [abs(found / 16 - truth)[scored] for found in (
                run(element, inputs, "<u2")[0], smoothed_sgbm(left, view, labels))]
            times: Sequence[str | float] = [""] * 4
            if view is right:
                times = speed(timer(element, inputs, 4),
                              lambda: time_calls(lambda: peer.compute(left, right)))
            row(name, *(100 * np.mean(error > limit) for limit in (0.5, 1) for error in errors),
                *times)


def score_steady_stereo(folder: Path) -> None:
    """Scores nine frames of each still pair, with fresh noise of sigma 5."""
    random = np.random.default_rng(1)

    header("noisy pair", "% bad, 2D", "temporal-radius=2", "flicker, 2D", "temporal-radius=2")
    for scene in scenes(folder):
        pair = StereoPair(scene)
        inputs: Inputs = {
            pad: [np.clip(view + random.normal(0.5, 5, view.shape), 0, 255).astype(np.uint8)
                  for _ in range(9)] for pad, view in (("left", pair.left), ("right", pair.right))}
        results = [np.array(run(f"{pair.element} temporal-radius={radius}", inputs, "<u2"), float)
                   for radius in (0, 2)]
        row(scene.name, *(np.mean(list(map(pair.bad_pixels, frames))) for frames in results),
            *(np.mean(abs(np.diff(frames, axis=0))) / 16 for frames in results))


SEGMENT_TUNING = {"blackswan", "breakdance", "cows", "goat", "kite-surf", "soapbox"}


def stripes(truth: np.ndarray) -> np.ndarray:
    """Red and blue scribbles in BGRA, each kept some pixels away from the outline."""
    scribbles = np.zeros((*truth.shape, 4), np.uint8)
    for side, margin, period, rows, color in ((truth, 3, 20, 3, (0, 0, 255, 255)),
                                              (~truth, 10, 40, 4, (255, 0, 0, 255))):
        drawn = cv2.distanceTransform(side.astype(np.uint8), cv2.DIST_C, 3) > margin
        drawn[np.arange(len(truth)) % period >= rows] = False
        scribbles[drawn] = color
    return scribbles


def score_segmentation(folder: Path) -> None:
    means: dict[str, list[float]] = {"tuning": [], "held out": []}

    header("IoU", "set", "mean", "worst frame", "ms", "hqdn3d ms, 1080p", "ratio", "MB")
    for scene in scenes(folder):
        frames = [cv2.imread(str(path)) for path in sorted((scene / "frames").iterdir())[:40]]
        truths = [read_grey(path) > 127 for path in sorted((scene / "masks").iterdir())[:40]]
        scribbles = stripes(truths[0])
        masks = run("guidedsegment", {"sink": frames, "scribbles": [scribbles]}, "u1")
        overlaps = [np.sum((mask > 127) & truth) / max(int(np.sum((mask > 127) | truth)), 1)
                    for mask, truth in zip(masks, truths, strict=True)]
        later = [np.zeros_like(scribbles)] * (len(frames) - 1)
        group = "tuning" if scene.name in SEGMENT_TUNING else "held out"
        means[group].append(float(np.mean(overlaps)))
        row(scene.name, group, f"{means[group][-1]:.3f}", f"{min(overlaps):.3f}",
            *speed(timer("guidedsegment", {"sink": frames, "scribbles": [scribbles, *later]},
                         len(frames)), ffmpeg("hqdn3d")))
    means["all"] = means["tuning"] + means["held out"]
    print("\nMeans:", ", ".join(f"{group} {np.mean(scores):.3f}"
                                for group, scores in means.items() if scores))


PARTS = {
    "stereo": ("stereo", score_stereo),
    "fine-stereo": ("stereo-fine", score_fine_stereo),
    "steady-stereo": ("stereo", score_steady_stereo),
    "segment": ("segment", score_segmentation),
}
