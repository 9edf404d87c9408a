"""guidedjoint as it feathers masks, steadies them and upsamples depth.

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

FEATHER = "radius=8 epsilon=1e-4"
UPSAMPLE = "radius={factor} epsilon=1e-4 temporal-radius=0"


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
    """For grey inputs."""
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
    """The true alpha, thresholded and then feathered."""
    scores = {}
    for path in subfolders(folder):
        picture, alpha = read(path / "input.png", colour=True), read(path / "alpha.png")
        mask = to_bytes(255 * (alpha > 127))
        scores[path.name] = [mean_difference(matte, alpha) for matte in (
            mask, joint(FEATHER, [picture], [mask])[0],
            cv2.ximgproc.guidedFilter(picture, mask, 8, 1e-4 * 255 ** 2))]
    print_scores("mean absolute error, levels", ("hard mask", "guidedjoint", "OpenCV"), scores)


def with_ragged_outline(mask: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Moves the outline by a smooth random field, 3 pixels in deviation."""
    height, width = mask.shape
    x, y = (grid + cv2.resize(random.normal(0, 3, (height // 16, width // 16)), (width, height),
                              interpolation=cv2.INTER_CUBIC)
            for grid in np.meshgrid(range(width), range(height)))
    return cv2.remap(mask, x.astype(np.float32), y.astype(np.float32), cv2.INTER_NEAREST,
                     borderMode=cv2.BORDER_REPLICATE)


def score_flicker(folder: Path) -> None:
    """Flicker is how much the noise that is left changes from frame to frame.

    The error is against the true masks, so it shows what a temporal window smears.
    """
    windows = {"2D": "temporal-radius=0", "temporal-radius=1": "temporal-radius=1",
               "temporal-radius=2": "temporal-radius=2",
               "1, causal": "temporal-radius=1 temporal-mode=causal"}
    flicker, error = {}, {}
    for path in subfolders(folder):
        frames = [read(file, colour=True) for file in sorted((path / "frames").iterdir())]
        masks = [to_bytes(255 * (read(file) > 0)) for file in sorted((path / "masks").iterdir())]
        random = np.random.default_rng(1)
        noisy = [with_ragged_outline(mask, random) for mask in masks]
        truth = np.array(masks)
        near = np.array([cv2.morphologyEx(mask, cv2.MORPH_GRADIENT, np.ones((33, 33))) > 0
                         for mask in masks])

        results = [(np.array(noisy), truth)] + [
            (joint(f"{FEATHER} {window}", frames, noisy),
             joint(f"{FEATHER} {window}", frames, masks)) for window in windows.values()]
        flicker[path.name] = [
            float(np.abs(np.diff(out.astype(np.int16) - clean, axis=0))[near[1:]].mean())
            for out, clean in results]
        error[path.name] = [100 * float(np.mean((out[near] > 127) != (truth[near] > 127)))
                            for out, _ in results]
    print_scores("flicker within 16 pixels of the outline, levels", ("noisy", *windows), flicker)
    print_scores("wrong pixels there at a threshold of 127, %", ("noisy", *windows), error)


def depth_errors(path: Path, factor: int, sigma: float) -> list[float]:
    """Unknown depths are filled in before the map is shrunk, and are not scored."""
    truth = read(path / "groundtruth.png")
    height, width = (side // factor * factor for side in truth.shape)
    truth, guide = truth[:height, :width], read(path / "imL.png", colour=True)[:height, :width]
    filled = cv2.inpaint(truth, to_bytes(truth == 0), 3, cv2.INPAINT_NS)
    small = cv2.resize(filled.astype(np.float32), (width // factor, height // factor),
                       interpolation=cv2.INTER_AREA)
    small = small + np.random.default_rng(1).normal(0, sigma, small.shape)
    small = np.rint(np.clip(small, 0, 255) * 257).astype(np.uint16)

    return [float(np.sqrt(np.mean(np.square(depth / 257 - truth)[truth > 0]))) for depth in (
        cv2.resize(small, (width, height), interpolation=cv2.INTER_CUBIC),
        joint(UPSAMPLE.format(factor=factor), [guide], [small])[0])]


def score_upsampling(folder: Path) -> None:
    for sigma in (0, 5):
        print_scores(f"depth with noise of sigma {sigma}: RMS error, levels",
                     ("4x bicubic", "4x guidedjoint", "8x bicubic", "8x guidedjoint"),
                     {path.name: depth_errors(path, 4, sigma) + depth_errors(path, 8, sigma)
                      for path in subfolders(folder)})


PARTS = {
    "matting": ("matting", score_matting),
    "flicker": ("segment", score_flicker),
    "depth": ("stereo", score_upsampling),
}
