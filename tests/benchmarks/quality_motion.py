"""The denoiser on action footage, at its own speed and at twice that, beside nlmeans.

SPDX-License-Identifier: LGPL-2.1-or-later
"""
from pathlib import Path

import cv2
import numpy as np

from quality_denoising import UNDITHERED, Clip, denoise, estimated_sigma, with_noise
from tables import header, row

WIDTH, HEIGHT = 432, 240


def load(folder: Path, speed: int) -> Clip:
    """Grey frames, as the luma of I420."""
    chroma = np.full(WIDTH * HEIGHT // 2, 128, np.uint8)
    frames = [cv2.resize(cv2.imread(str(path), cv2.IMREAD_GRAYSCALE), (WIDTH, HEIGHT),
                         interpolation=cv2.INTER_AREA)
              for path in sorted(folder.iterdir())[::speed]]
    return Clip(f"{folder.parent.name} x{speed}", WIDTH, HEIGHT,
                np.array([np.append(frame, chroma) for frame in frames]))


def compare_on_action(folder: Path) -> None:
    clips = [load(frames, speed) for speed in (1, 2) for frames in sorted(folder.glob("*/frames"))]
    for sigma in 1, 10, 30:
        columns = {"input": ["null"], "live": [UNDITHERED], "best": [f"{UNDITHERED} @preset=best"],
                   "restore": [f"{UNDITHERED} @preset=restore"]}
        if sigma > 1:
            columns["nlmeans"] = [f"nlmeans={share * sigma}:5:0:9" for share in (0.6, 0.8, 1)]
        header(f"sigma {sigma}: luma PSNR", *columns, "estimated sigma")
        table = []
        for clip in clips:
            noisy = with_noise(clip, sigma)
            scores = [max(cv2.PSNR(denoise(noisy, setting).luma, clip.luma) for setting in grid)
                      for grid in columns.values()]
            table.append([*scores, estimated_sigma(noisy, len(clip.frames))])
            row(clip.name, *table[-1])
        row("mean", *np.mean(table, 0))
