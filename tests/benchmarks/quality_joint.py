"""Scores how guidedjoint feathers masks, stabilises them and upsamples depth.

SPDX-License-Identifier: LGPL-2.1-or-later
"""
from collections.abc import Iterable, Sequence
from pathlib import Path

import cv2
import numpy as np

from media import Gst, Pipeline, raw_caps, sample_bytes
from scene import to_bytes
from tables import header, row

Frames = Sequence[np.ndarray]


def read(path: Path, colour: bool = False) -> np.ndarray:
    return cv2.imread(str(path), cv2.IMREAD_COLOR if colour else cv2.IMREAD_GRAYSCALE)


def caps_of(picture: np.ndarray) -> Gst.Caps:
    name = "BGR" if picture.ndim == 3 else "GRAY8" if picture.itemsize == 1 else "GRAY16_LE"
    return Gst.Caps.from_string(raw_caps(name, picture.shape[1], picture.shape[0]))


def padded(picture: np.ndarray) -> bytes:
    """GStreamer's rows are multiples of four bytes."""
    rows = np.ascontiguousarray(picture).reshape(len(picture), -1).view(np.uint8)
    return np.pad(rows, ((0, 0), (0, -rows.shape[1] % 4))).tobytes()


def joint(settings: str, guides: Frames, inputs: Frames) -> np.ndarray:
    """Returns the output of guidedjoint for grey inputs."""
    height, width = guides[0].shape[:2]
    with Pipeline(f"guidedjoint name=j {settings} ! appsink name=out sync=false "
                  "appsrc name=guide format=time ! j.guide appsrc name=in format=time ! j.sink",
                  **{"guide": {"caps": caps_of(guides[0])},
                     "in": {"caps": caps_of(inputs[0])}}) as pipeline:
        pipeline.push(list(map(padded, guides)), "guide")
        pipeline.push(list(map(padded, inputs)))
        return np.array([
            np.frombuffer(sample_bytes(sample), inputs[0].dtype).reshape(height, -1)[:, :width]
            for sample in pipeline.samples()])


def subfolders(folder: Path) -> list[Path]:
    return sorted(path for path in folder.iterdir() if path.is_dir())


def mean_difference(a: np.ndarray, b: np.ndarray) -> float:
    return float(np.mean(np.abs(a.astype(np.float32) - b), dtype=np.float64))


def print_scores(title: str, columns: Iterable[str], scores: dict[str, list[float]]) -> None:
    header(title, *columns)
    for name, values in scores.items():
        row(name, *values)
    row("mean", *np.mean(list(scores.values()), 0))


def score_matting(folder: Path) -> None:
    """Scores the true alpha after it is thresholded and then feathered."""
    scores = {}
    for path in subfolders(folder):
        picture, alpha = read(path / "input.png", colour=True), read(path / "alpha.png")
        mask = to_bytes(255 * (alpha > 127))
        scores[path.name] = [mean_difference(matte, alpha) for matte in (
            mask, *(joint(f"content={kind}", [picture], [mask])[0] for kind in ("picture", "mask")),
            cv2.ximgproc.guidedFilter(picture, mask, 8, 1e-4 * 255 ** 2))]
    print_scores("mean absolute error, 8-bit codes",
                 ("hard mask", "picture", "mask", "OpenCV"), scores)


def displaced(mask: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Moves the outline by a smooth field with a standard deviation of 3 pixels."""
    height, width = mask.shape
    x, y = (grid + cv2.resize(random.normal(0, 3, (height // 32, width // 32)), (width, height),
                              interpolation=cv2.INTER_CUBIC)
            for grid in np.meshgrid(range(width), range(height)))
    return cv2.remap(mask, x.astype(np.float32), y.astype(np.float32), cv2.INTER_LINEAR,
                     borderMode=cv2.BORDER_REPLICATE)


def mattes(frames: Frames, masks: Iterable[np.ndarray]) -> list[np.ndarray]:
    """Returns mattes of masks that are made like a network's: a quarter as wide, and soft."""
    size = frames[0].shape[1::-1]
    small = [cv2.GaussianBlur(cv2.resize(mask, (size[0] // 4, size[1] // 4), None, 0, 0,
                                         cv2.INTER_AREA), (0, 0), 1) for mask in masks]
    return [to_bytes(255 * (np.array([cv2.resize(mask, size) for mask in small]) > 127)),
            *(joint(f"content={kind} temporal-mode=causal", frames, small)
              for kind in ("picture", "mask"))]


def flicker(result: np.ndarray, wanted: np.ndarray, near: np.ndarray) -> float:
    return float(np.abs(np.diff(result.astype(np.int16) - wanted, axis=0))[near[1:]].mean())


def score_masks(folder: Path) -> None:
    tables: dict[str, dict[str, list[float]]] = {
        "error": {}, "flicker against the truth": {}, "flicker from the mask's errors": {}}
    for path in subfolders(folder):
        frames = [read(file, colour=True) for file in sorted((path / "frames").iterdir())[:20]]
        truth = np.array([to_bytes(255 * (read(file) > 127))
                          for file in sorted((path / "masks").iterdir())[:20]])
        near = np.array([cv2.morphologyEx(mask, cv2.MORPH_GRADIENT, np.ones((17, 17))) > 0
                         for mask in truth])
        random = np.random.default_rng(1)
        results = mattes(frames, (displaced(mask, random) for mask in truth))
        scores = [(mean_difference(out[near], truth[near]), flicker(out, truth, near),
                   flicker(out, steady, near))
                  for out, steady in zip(results, mattes(frames, truth))]
        for table, values in zip(tables.values(), zip(*scores)):
            table[path.name] = list(values)
    for title, table in tables.items():
        print_scores(f"{title}, 8-bit codes", ("thresholded", "picture, causal", "mask"), table)


def wrong_depths(path: Path, noise: float) -> list[float]:
    """Upsamples every fourth sample, 15% of them in holes. `noise` is relative to the range."""
    truth = read(path / "groundtruth.png").astype(np.uint16) * 32
    height, width = (side // 4 * 4 for side in truth.shape)
    truth, guide = truth[:height, :width], read(path / "imL.png", colour=True)[:height, :width]
    random, span = np.random.default_rng(1), np.ptp(truth[truth > 0])
    small = truth[2::4, 2::4]
    blobs = cv2.GaussianBlur(random.standard_normal(small.shape), (0, 0), 1.5)
    known = (small > 0) & (blobs < np.quantile(blobs, 0.85))
    small = (known * (small + random.normal(0, noise * span, small.shape))).astype(np.uint16)
    labels = cv2.distanceTransformWithLabels(to_bytes(~known), cv2.DIST_L2, 5,
                                             labelType=cv2.DIST_LABEL_PIXEL)[1]

    return [100 * float(np.mean((np.abs(depth - truth.astype(int)) > 0.02 * span)[truth > 0]))
            for depth in (small[known][labels - 1].repeat(4, 0).repeat(4, 1),
                          *(joint(f"content={kind}", [guide], [small])[0]
                            for kind in ("picture", "depth")))]


def score_depth(folder: Path) -> None:
    for noise in (0, 0.01):
        print_scores(f"% wrong, with noise of {noise:.0%}", ("nearest", "picture", "depth"),
                     {path.name: wrong_depths(path, noise) for path in subfolders(folder)})


PARTS = {
    "matting": ("matting", score_matting),
    "flicker": ("segment", score_masks),
    "depth": ("stereo", score_depth),
}
