"""Denoisers on clean clips with added noise, and on real noise.

SPDX-License-Identifier: LGPL-2.1-or-later
"""
import os
import subprocess
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path

import cv2
import numpy as np

from media import Gst, Pipeline, process, raw_caps
from scene import to_bytes
from tables import header, row


@dataclass(frozen=True)
class Clip:
    name: str
    width: int
    height: int
    frames: np.ndarray  # a row of I420 for each

    @property
    def caps(self) -> str:
        return raw_caps("I420", self.width, self.height)

    @property
    def luma(self) -> np.ndarray:
        return self.frames[:, :self.width * self.height]

    @property
    def chroma(self) -> np.ndarray:
        return self.frames[:, self.width * self.height:]

    def holding(self, data: bytes) -> "Clip":
        return replace(self, frames=np.frombuffer(data, np.uint8).reshape(self.frames.shape))


def run_ffmpeg(*arguments: str, data: bytes = b"") -> bytes:
    return subprocess.run(["ffmpeg", "-v", "error", *arguments, "-"], input=data,
                          stdout=subprocess.PIPE, check=True, timeout=600).stdout


def load(path: Path) -> Clip:
    """Cropped to a width whose rows GStreamer does not pad."""
    height, width = cv2.VideoCapture(str(path)).read()[1].shape[:2]
    width, height = width // 8 * 8, height // 2 * 2
    data = run_ffmpeg("-i", str(path), "-vf", f"crop={width}:{height}", "-vsync", "passthrough",
                      "-pix_fmt", "yuv420p", "-f", "rawvideo")
    return Clip(path.stem, width, height,
                np.frombuffer(data, np.uint8).reshape(-1, width * height * 3 // 2))


def through_ffmpeg(clip: Clip, *arguments: str, pixels: str = "yuv420p") -> bytes:
    return run_ffmpeg("-f", "rawvideo", "-pix_fmt", pixels, "-s", f"{clip.width}x{clip.height}",
                      "-i", "-", *arguments, data=clip.frames.tobytes())


def denoise(clip: Clip, setting: str) -> Clip:
    if setting.startswith(("guided", "bilateralfilter")):
        return clip.holding(b"".join(process(setting, clip.caps, list(map(bytes, clip.frames)))))
    return clip.holding(through_ffmpeg(clip, "-vf", setting, "-f", "rawvideo"))


def with_noise(clip: Clip, sigma: float | np.ndarray) -> Clip:
    noise = np.random.default_rng(1).normal(0, 1, clip.frames.shape)
    return replace(clip, frames=to_bytes(clip.frames + noise * sigma))


def with_shot_noise(clip: Clip) -> Clip:
    return with_noise(clip, np.hstack([np.sqrt(4 + 0.9 * clip.luma),
                                       np.full(clip.chroma.shape, 6.0)]))


def with_mjpeg_noise(clip: Clip) -> Clip:
    coded = through_ffmpeg(with_noise(clip, 10), "-q:v", "7", "-f", "mjpeg", pixels="yuvj420p")
    return clip.holding(run_ffmpeg("-f", "mjpeg", "-i", "-", "-f", "rawvideo", data=coded))


# Each with the sigma that the rivals' grids are scaled to.
NOISES: dict[str, tuple[float, Callable[[Clip], Clip]]] = {
    "sigma 5": (5, lambda clip: with_noise(clip, 5)),
    "sigma 10": (10, lambda clip: with_noise(clip, 10)),
    "sigma 20": (20, lambda clip: with_noise(clip, 20)),
    "shot noise": (10, with_shot_noise),
    "sigma 10, MJPEG": (9, with_mjpeg_noise),
}


UNDITHERED = "guideddenoise dither=false"
PRESETS = ("fast", "best", "keep-grain")


def grids(sigma: float) -> dict[str, list[str]]:
    unit = sigma / 255
    return {
        "input": ["null"],
        "guideddenoise": [UNDITHERED],
        **{f"guideddenoise, {name}": [f"{UNDITHERED} @preset={name}"] for name in PRESETS},
        "guidedfilter": [f"guidedfilter radius={r} temporal-radius={t} epsilon={k * unit ** 2}"
                         for r in (1, 2) for t in (0, 1, 2) for k in (1, 2, 3, 5, 8)],
        "bilateralfilter": [f"bilateralfilter radius=4 sigma-spatial={s} sigma-range={k * unit}"
                            for s in (0.7, 1, 1.4, 2) for k in (1.5, 2, 2.6, 3.5)],
        "hqdn3d": [f"hqdn3d={s * sigma}:{s * sigma}:{t * sigma}:{t * sigma}"
                   for s in (0.5, 1, 1.7, 2.8) for t in (0.5, 1.5, 2.5, 4)],
        "atadenoise": ["atadenoise=" + ":".join(
            f"{p}a={min(a * unit, 0.3)}:{p}b={b * unit}" for p in range(3)) + ":s=9"
            for a in (3, 5) for b in (5, 10, 20)],
        "nlmeans": [f"nlmeans=s={max(k * sigma, 1)}:p=5:r=11" for k in (0.55, 0.7, 0.85, 1.05)],
    }


def ssim(clip: Clip, clean: Clip) -> float:
    """Wang et al.'s index on luma, with their 11x11 Gaussian window."""
    def mean(image: np.ndarray) -> np.ndarray:
        return cv2.GaussianBlur(image, (11, 11), 1.5)[5:-5, 5:-5]

    scores = []
    for pair in zip(clip.luma, clean.luma):
        a, b = (frame.reshape(clip.height, -1).astype(np.float64) for frame in pair)
        product, squares = mean(a) * mean(b), mean(a) ** 2 + mean(b) ** 2
        scores.append(np.mean((2 * product + 6.5025) * (2 * (mean(a * b) - product) + 58.5225)
                              / (squares + 6.5025) / (mean(a * a + b * b) - squares + 58.5225)))
    return float(np.mean(scores))


def tune(noisy: Clip, clean: Clip, settings: Iterable[str]) -> tuple[str, Clip, float]:
    """The best setting for luma and its result, and the best chroma PSNR of any."""
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        results = dict(zip(settings, pool.map(lambda setting: denoise(noisy, setting), settings)))
    best = max(results, key=lambda setting: cv2.PSNR(results[setting].luma, clean.luma))
    return best, results[best], max(cv2.PSNR(out.chroma, clean.chroma) for out in results.values())


def estimated_sigma(clip: Clip, count: int = 5) -> float:
    with Pipeline("appsrc name=in format=time ! guideddenoise name=filter ! fakesink",
                  **{"in": {"caps": Gst.Caps.from_string(clip.caps)}}) as pipeline:
        pipeline.push(list(map(bytes, clip.frames[:count])))
        pipeline.poll(Gst.CLOCK_TIME_NONE, ending=True)
        return 255 * float(pipeline.bin.get_by_name("filter").get_property("estimated-noise"))


def level_shift(out: Clip, source: Clip) -> str:
    """The greater change of mean, in luma or in chroma."""
    shifts = out.luma.mean() - source.luma.mean(), out.chroma.mean() - source.chroma.mean()
    return f"{max(shifts, key=abs):+.3f}"


def score_clean(clips: list[Clip]) -> None:
    header("guideddenoise on clean clips", *(clip.name for clip in clips))
    outputs = [denoise(clip, UNDITHERED) for clip in clips]
    row("luma PSNR", *(cv2.PSNR(out.luma, clip.luma) for out, clip in zip(outputs, clips)))
    row("chroma PSNR", *(cv2.PSNR(out.chroma, clip.chroma) for out, clip in zip(outputs, clips)))
    row("level shift", *map(level_shift, outputs, clips))


def score_noisy(kind: str, clips: list[Clip]) -> None:
    sigma, add_noise = NOISES[kind]
    noisy = [add_noise(clip) for clip in clips]
    table = {}

    header(f"{kind}: luma PSNR / chroma PSNR / SSIM", *(clip.name for clip in clips), "mean")
    for name, settings in grids(sigma).items():
        scores = []
        for source, clean in zip(noisy, clips):
            _, out, chroma = tune(source, clean, settings)
            scores.append([cv2.PSNR(out.luma, clean.luma), chroma, ssim(out, clean)])
        table[name] = np.vstack([scores, np.mean(scores, 0)])
        row(name, *("{:.2f} / {:.2f} / {:.3f}".format(*score) for score in table[name]))
    for rival in ("hqdn3d", "nlmeans"):
        row(f"guideddenoise over {rival}", *("{:+.2f} / {:+.2f} / {:+.3f}".format(*lead)
                                             for lead in table["guideddenoise"] - table[rival]))
    row("sigma estimated by frame 5", *map(estimated_sigma, noisy), "")
    row("level shift", *(level_shift(denoise(clip, "guideddenoise"), clip) for clip in noisy), "")


def compare_denoisers(folder: Path) -> None:
    clips = [load(path) for path in sorted(folder.glob("*.mkv"))]

    score_clean(clips)
    for kind in NOISES:
        score_noisy(kind, clips)


def plot_frames(scores: dict[str, dict[str, list[float]]], path: Path) -> None:
    """`scores` has each frame's PSNR, by clip and element."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 2.8), layout="constrained")
    panels = figure.subplots(1, len(scores), sharey=True, squeeze=False)[0]
    for panel, (clip, curves) in zip(panels, scores.items()):
        for (name, curve), style in zip(curves.items(), ("-", "--")):
            panel.plot(curve, style, label=name)
        panel.set_title(clip, fontsize="medium")
        panel.set_xlabel("frame")
    panels[0].set_ylabel("luma PSNR, dB")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="upper right",
                  bbox_to_anchor=(0.99, 0.89), framealpha=1)
    figure.savefig(path, dpi=80)


def compare_frames(folder: Path, plot: Path | None = None) -> None:
    """Guided against bilateral, frame by frame, at sigma 10."""
    scores: dict[str, dict[str, list[float]]] = {}
    for clean in map(load, sorted(folder.glob("*.mkv"))):
        for name in ("guidedfilter", "bilateralfilter"):
            setting, out, _ = tune(with_noise(clean, 10), clean, grids(10)[name])
            print(f"{clean.name}: {setting}")
            scores.setdefault(clean.name, {})[name] = list(map(cv2.PSNR, out.luma, clean.luma))
    columns = {f"{clip} {name[0].upper()}": curve
               for clip, curves in scores.items() for name, curve in curves.items()}
    header("frame", *columns)
    for index, cells in enumerate(zip(*columns.values())):
        row(index, *cells)
    if plot and scores:
        plot_frames(scores, plot)


def compare_bit_rates(folder: Path) -> None:
    header("x264 at quantiser 23", "kB as it is", "kB denoised", "kB without dither")
    for clip in map(load, sorted(folder.glob("*.mp4"))):
        videos = clip, denoise(clip, "guideddenoise"), denoise(clip, UNDITHERED)
        row(clip.name, *(
            len(through_ffmpeg(video, "-c:v", "libx264", "-qp", "23", "-f", "h264")) // 1000
            for video in videos))
