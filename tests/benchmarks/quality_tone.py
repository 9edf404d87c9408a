"""Scores dehazing of known haze, temporal stability, radiance maps, and the denoising presets.

SPDX-License-Identifier: LGPL-2.1-or-later
"""
from pathlib import Path

import cv2
import numpy as np

from media import process, raw_caps
from quality_denoising import denoise, grids, load, tune, with_noise
from tables import header, row


# The recipe of docs/tone.md, for ARGB64 that holds linear light.
FROM_LINEAR = ("capssetter caps=video/x-raw,colorimetry=1:1:1:1 ! videoconvert gamma-mode=remap ! "
               "video/x-raw,format=ARGB64,colorimetry=1:1:4:1 ! "
               "guidedtonemap auto-exposure=true compression=0.4 detail=1.3 ! "
               "videoconvert dither=none ! video/x-raw,format=BGRx")
STEADY = ("guideddehaze", "guidedtonemap", "guidedtonemap auto-exposure=true")


def play(elements: str, pictures: list[np.ndarray]) -> list[np.ndarray]:
    """Filters BGR arrays, as OpenCV holds them."""
    height, width = pictures[0].shape[:2]
    frames = process(elements, raw_caps("BGRx", width, height),
                     [cv2.cvtColor(picture, cv2.COLOR_BGR2BGRA).tobytes() for picture in pictures])
    return [np.frombuffer(frame, np.uint8).reshape(height, width, 4)[..., :3].copy()
            for frame in frames]


def through(elements: str, picture: np.ndarray) -> np.ndarray:
    return play(elements, [picture])[0]


def with_bars(hazy: np.ndarray) -> float:
    """PSNR of the picture between bars against the one without: the worst of three kinds."""
    height, width = hazy.shape[:2]
    bare, scores = through("guideddehaze", hazy), []
    for top, bottom, side in ((height // 6, height // 6, 0), (0, 0, width // 6), (21, 50, 13)):
        out = through("guideddehaze", np.pad(hazy, ((top, bottom), (side, side), (0, 0))))
        scores.append(cv2.PSNR(out[top:top + height, side:side + width], bare))
    return min(scores)


def score_dehazing(folder: Path) -> None:
    as_i420 = ("videoconvert ! video/x-raw,format=I420 ! guideddehaze ! "
               "videoconvert ! video/x-raw,format=BGRx")
    scores = []

    header("RGB PSNR", "hazy", "guideddehaze", "guideddehaze in I420", "clear picture through it",
           "with bars against without")
    for path in sorted((folder / "hazy").iterdir()):
        hazy, clear = cv2.imread(str(path)), cv2.imread(str(folder / "gt" / path.name))
        scores.append([cv2.PSNR(picture, clear) for picture in (
            hazy, through("guideddehaze", hazy), through(as_i420, hazy),
            through("guideddehaze", clear))] + [with_bars(hazy)])
        row(path.stem, *scores[-1])
    row("mean", *np.mean(scores, 0))
    row("worst", *np.min(scores, 0))


def passing_box(elements: str, scene: np.ndarray) -> float:
    """The largest step between frames, in 8-bit codes, of the lower half's mean, while a white box
    of a tenth of the picture crosses the top."""
    height, width = scene.shape[:2]
    frames = []
    for right in np.linspace(0, 1.4 * width, 40).astype(int):
        frames.append(scene.copy())
        frames[-1][:height // 4, max(right - width * 2 // 5, 0):right] = 255
    means = [frame[height // 2:].mean() for frame in play(elements, frames)]
    return float(np.abs(np.diff(means)).max())


def fast_pan(elements: str, scene: np.ndarray) -> float:
    """The largest step, in 8-bit codes, of the mean of what two frames both show. The view rests,
    crosses the scene at an eighth of its own width a frame, rests, and goes back."""
    width = scene.shape[1] // 2
    there = [0, 0, *range(0, width + 1, width // 8)]
    lefts = there + [width - left for left in there]
    frames = play(elements, [scene[:, left:left + width] for left in lefts])
    steps = []
    for before, now, shift in zip(frames, frames[1:], np.diff(lefts)):
        first, second = (before, now) if shift > 0 else (now, before)
        steps.append(abs(first[:, abs(shift):].mean() - second[:, :width - abs(shift)].mean()))
    return float(max(steps))


def score_steadiness(folder: Path) -> None:
    paths = sorted([*folder.glob("hazy/*"), *folder.glob("real/*")])
    scenes = [cv2.resize(cv2.imread(str(path)), (480, 320), interpolation=cv2.INTER_AREA)
              for path in paths]

    header("largest step in 8-bit codes, mean / worst", *STEADY)
    for measure in (passing_box, fast_pan):
        steps = [[measure(elements, scene) for scene in scenes] for elements in STEADY]
        row(measure.__name__.replace("_", " "),
            *(f"{np.mean(each):.2f} / {max(each):.2f}" for each in steps))


def map_radiance(radiance: np.ndarray) -> dict[str, np.ndarray]:
    """Our operator gets 16 bits of linear light, in which 0.5% clip; OpenCV's get floats."""
    height, width = radiance.shape[:2]
    linear = np.rint(np.minimum(radiance / np.quantile(radiance.max(2), 0.995), 1) * 65535)
    argb = np.dstack([np.full((height, width), 65535), linear[..., ::-1]]).astype(np.uint16)
    frame = process(FROM_LINEAR, raw_caps("ARGB64", width, height), [argb.tobytes()])[0]
    results = {"guidedtonemap": np.frombuffer(frame, np.uint8).reshape(height, width, 4)[..., :3]}
    for name, peer in (("Mantiuk", cv2.createTonemapMantiuk(2.2)),
                       ("Reinhard", cv2.createTonemapReinhard(2.2, light_adapt=0))):
        mapped = np.nan_to_num(peer.process(np.maximum(radiance, 1e-4)))
        results[name] = np.rint(255 * mapped.clip(0, 1)).astype(np.uint8)
    return results


def score_radiance(folder: Path) -> None:
    header("map", "operator", "% clipped", "% black", "median", "darkest tenth",
           "brightest hundredth", "local contrast")
    for path in sorted(folder.glob("*.hdr")):
        radiance = cv2.imread(str(path), cv2.IMREAD_UNCHANGED)
        light = radiance.mean(2)
        for name, picture in map_radiance(radiance).items():
            grey = cv2.cvtColor(picture, cv2.COLOR_BGR2GRAY).astype(np.float32)
            brightest = picture.max(2)
            row(path.stem, name, 100 * np.mean(brightest == 255),
                100 * np.mean(brightest == 0),
                int(np.median(grey)), int(grey[light <= np.quantile(light, 0.1)].mean()),
                int(grey[light >= np.quantile(light, 0.99)].mean()),
                float(np.abs(grey - cv2.blur(grey, (9, 9))).mean()))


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
    "real-haze": ("haze-real", score_dehazing),
    "radiance": ("hdr", score_radiance),
    "steadiness": ("haze", score_steadiness),
    "presets": ("video", score_presets),
}
