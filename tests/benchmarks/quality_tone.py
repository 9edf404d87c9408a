"""Dehazing where the haze is known, flicker, and the denoising presets.

SPDX-License-Identifier: LGPL-2.1-or-later
"""
from pathlib import Path

import cv2
import numpy as np

from media import process, raw_caps
from quality_denoising import denoise, grids, load, tune, with_noise
from tables import header, row


def through(elements: str, picture: np.ndarray) -> np.ndarray:
    """For a picture as OpenCV holds it."""
    height, width = picture.shape[:2]
    frame = process(elements, raw_caps("BGRx", width, height),
                    [cv2.cvtColor(picture, cv2.COLOR_BGR2BGRA).tobytes()])[0]
    return np.frombuffer(frame, np.uint8).reshape(height, width, 4)[..., :3].copy()


def score_dehazing(folder: Path) -> None:
    as_i420 = ("videoconvert ! video/x-raw,format=I420 ! guideddehaze ! "
               "videoconvert ! video/x-raw,format=BGRx")
    scores = []

    header("RGB PSNR", "hazy", "guideddehaze", "guideddehaze in I420", "clear picture through it")
    for path in sorted((folder / "hazy").iterdir()):
        hazy, clear = cv2.imread(str(path)), cv2.imread(str(folder / "gt" / path.name))
        scores.append([cv2.PSNR(picture, clear) for picture in (
            hazy, through("guideddehaze", hazy), through(as_i420, hazy),
            through("guideddehaze", clear))])
        row(path.stem, *scores[-1])
    row("mean", *np.mean(scores, 0))


def flicker(elements: str, scene: np.ndarray) -> float:
    """The largest step between frames, in levels, of the lower half's mean, while a white box
    of a tenth of the picture crosses the top."""
    height, width = scene.shape[:2]
    frames = []
    for right in np.linspace(0, 1.4 * width, 40).astype(int):
        frames.append(cv2.cvtColor(scene, cv2.COLOR_BGR2BGRA))
        frames[-1][:height // 4, max(right - width * 2 // 5, 0):right] = 255
    means = [np.frombuffer(frame, np.uint8).reshape(height, width, 4)[height // 2:, :, :3].mean()
             for frame in process(elements, raw_caps("BGRx", width, height),
                                  [frame.tobytes() for frame in frames])]
    return float(np.abs(np.diff(means)).max())


def score_steadiness(folder: Path) -> None:
    elements = ("guideddehaze", "guidedtonemap")

    header("largest step in levels as a white box passes", *elements)
    for name in ("hazy", "real"):
        scenes = [cv2.imread(str(path)) for path in sorted((folder / name).glob("*"))]
        scenes = [cv2.resize(scene, (480, 320), interpolation=cv2.INTER_AREA) for scene in scenes]
        if scenes:
            row(f"worst of {name}",
                *(max(flicker(element, scene) for scene in scenes) for element in elements))


def score_presets(folder: Path) -> None:
    clips = [load(path) for path in sorted(folder.glob("*.mkv"))]

    header("luma / chroma PSNR", *(clip.name for clip in clips), "mean")
    for preset, sigma in (("denoise-light", 5), ("denoise-strong", 15)):
        scores = []
        for clean in clips:
            noisy = with_noise(clean, sigma)
            out = denoise(noisy, f"guidedfilter @preset={preset}")
            _, best, best_chroma = tune(noisy, clean, grids(sigma)["guidedfilter"])
            scores.append([(cv2.PSNR(clip.luma, clean.luma), cv2.PSNR(clip.chroma, clean.chroma))
                           for clip in (noisy, out)]
                          + [(cv2.PSNR(best.luma, clean.luma), best_chroma)])
        for name, pairs in zip((f"sigma {sigma}", preset, "best of a grid"), zip(*scores)):
            row(name, *("{:.2f} / {:.2f}".format(*pair) for pair in [*pairs, np.mean(pairs, 0)]))


PARTS = {
    "haze": ("haze", score_dehazing),
    "steadiness": ("haze", score_steadiness),
    "presets": ("video", score_presets),
}
