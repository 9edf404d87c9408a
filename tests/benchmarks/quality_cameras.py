"""Denoisers on the noise of real cameras, against means of other exposures.

SPDX-License-Identifier: LGPL-2.1-or-later
"""
from pathlib import Path

import cv2
import numpy as np

from media import process, raw_caps
from quality_denoising import run_ffmpeg
from tables import header, row

GRIDS = {
    "input": ["null"],
    "guideddenoise": ["guideddenoise dither=false"],
    "nlmeans": [f"nlmeans=s={strength}:r=9" for strength in (1.5, 3, 4.5, 6, 9)],
    "hqdn3d": [f"hqdn3d={space}:{space}:{time}:{time}"
               for space, time in ((2, 6), (4, 12), (8, 16), (14, 28), (24, 40))],
}


def load(path: Path) -> np.ndarray:
    """Grey or BGR, cropped to a width whose rows GStreamer does not pad."""
    picture = cv2.imread(str(path), cv2.IMREAD_ANYCOLOR)
    return np.ascontiguousarray(picture[:, :picture.shape[1] // 4 * 4])


def denoise_last(frames: list[np.ndarray], setting: str) -> np.ndarray:
    last = frames[-1]
    height, width = last.shape[:2]
    data = [frame.tobytes() for frame in frames]
    if setting.startswith("guided"):
        caps = raw_caps("GRAY8" if last.ndim == 2 else "BGR", width, height)
        result = process(setting, caps, data)[-1]
    else:
        raw = ["-f", "rawvideo", "-pix_fmt", "gray" if last.ndim == 2 else "bgr24"]
        result = run_ffmpeg(*raw, "-s", f"{width}x{height}", "-i", "-", "-vf",
                            f"format=yuvj444p,{setting}", *raw, data=b"".join(data))[-last.size:]
    return np.frombuffer(result, np.uint8).reshape(last.shape)


def compare_on_real_noise(folder: Path) -> None:
    header("PSNR of the last frame", *GRIDS)
    for group in sorted(folder.glob("*/")):
        scenes = [(list(map(load, sorted(scene.glob("noisy*")))), load(next(scene.glob("truth*"))))
                  for scene in sorted(group.glob("*/"))]
        row(group.name, *(
            max(float(np.mean([cv2.PSNR(denoise_last(frames, setting), truth)
                               for frames, truth in scenes])) for setting in grid)
            for grid in GRIDS.values()))
