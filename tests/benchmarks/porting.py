"""Checks what docs/porting.md says of FFmpeg and OpenCV; see ./run bench porting.

SPDX-License-Identifier: LGPL-2.1-or-later
"""
import subprocess
import sys

import cv2
import numpy as np

import scene
from media import Pipeline, join_i420, process, raw_caps, sample_bytes, split_i420

WIDTH, HEIGHT = 320, 240
GUIDED = "guidedfilter temporal-radius=0"


def ours(element: str, image: np.ndarray) -> np.ndarray:
    caps = raw_caps("GRAY8" if image.ndim == 2 else "BGR", *image.shape[1::-1])
    frame = process(element, caps, [image.tobytes()])[0]
    return np.frombuffer(frame, np.uint8).reshape(image.shape)


def joint(settings: str, guide: np.ndarray, image: np.ndarray) -> np.ndarray:
    source = f"appsrc format=time caps={raw_caps('GRAY8', WIDTH, HEIGHT)}"
    with Pipeline(f"guidedjoint name=j {settings} ! appsink name=out sync=false "
                  f"{source} name=guide ! j.guide {source} name=in ! j.sink") as pipeline:
        pipeline.push([guide.tobytes()], "guide")
        pipeline.push([image.tobytes()])
        frame = sample_bytes(next(pipeline.samples()))
    return np.frombuffer(frame, np.uint8).reshape(image.shape)


def ffmpeg(description: str, frame: bytes) -> list[np.ndarray]:
    result = subprocess.run(
        ["ffmpeg", "-v", "error", "-f", "rawvideo", "-pix_fmt", "yuv420p", "-s",
         f"{WIDTH}x{HEIGHT}", "-i", "-", "-vf", description, "-f", "rawvideo", "-"],
        input=frame, stdout=subprocess.PIPE, check=True)
    return split_i420(result.stdout, WIDTH, HEIGHT)


def main() -> int:
    planes = scene.add_noise(scene.clean_frame(WIDTH, HEIGHT, 0), 10, np.random.default_rng(1))
    grey, frame = planes[0], join_i420(planes)
    color = cv2.cvtColor(np.frombuffer(frame, np.uint8).reshape(-1, WIDTH), cv2.COLOR_YUV2BGR_I420)
    guide = scene.clean_frame(WIDTH, HEIGHT, 3)[0]
    opencv_guided, eps = cv2.ximgproc.guidedFilter, 0.01 * 255 ** 2
    guided, bilateral = f"{GUIDED} radius=4 epsilon=0.01", (
        "bilateralfilter radius=4 sigma-spatial=2 sigma-range=0.1")

    def our_planes(element: str) -> list[np.ndarray]:
        return split_i420(process(element, raw_caps("I420", WIDTH, HEIGHT), [frame])[0],
                          WIDTH, HEIGHT)

    # Each case has a name, whether the outputs should agree away from the border, the border's
    # width, the peer's output and ours.
    cases = [
        ("FFmpeg guided, luma", True, 8, ffmpeg("guided=radius=4:eps=0.01", frame)[0],
         ours(guided, grey)),
        ("FFmpeg guided, chroma left alone", True, 1, ffmpeg("guided=radius=4", frame)[1],
         our_planes(f"{guided} chroma-epsilon=0")[1]),
        ("FFmpeg guided, chroma at the same radius", False, 8,
         ffmpeg("guided=radius=4:planes=7", frame)[1], our_planes(guided)[1]),
        ("FFmpeg guided, chroma at half the radius", True, 8,
         ffmpeg("guided=radius=2:planes=7", frame)[1], our_planes(guided)[1]),
        ("FFmpeg guided, fast", False, 32, ffmpeg("guided=radius=8:mode=fast:sub=4", frame)[0],
         ours(f"{GUIDED} radius=8 epsilon=0.01 subsample=4", grey)),
        ("FFmpeg bilateral", False, 4, ffmpeg("bilateral=sigmaS=2:sigmaR=0.1", frame)[0],
         ours(bilateral, grey)),
        ("OpenCV guided, grey", True, 8, opencv_guided(grey, grey, 4, eps), ours(guided, grey)),
        ("OpenCV guided, colour", True, 8, opencv_guided(color, color, 4, eps),
         ours(f"{guided} guide=color", color)),
        ("OpenCV guided, another guide", True, 8, opencv_guided(guide, grey, 4, eps),
         joint("radius=4 epsilon=0.01 temporal-radius=0 subsample=1", guide, grey)),
        ("OpenCV bilateral, grey", True, 4, cv2.bilateralFilter(grey, 9, 25.5, 2),
         ours(bilateral, grey)),
        ("OpenCV bilateral, colour", False, 4, cv2.bilateralFilter(color, 9, 25.5, 2),
         ours(bilateral, color)),
    ]
    # Padding the frame as OpenCV does must reproduce its borders too.
    for name, theirs, element, border, mode in (
            ("guided, mirrored", opencv_guided(grey, grey, 4, eps), guided, 8, cv2.BORDER_REFLECT),
            ("bilateral, mirrored", cv2.bilateralFilter(grey, 9, 25.5, 2), bilateral, 4,
             cv2.BORDER_REFLECT_101)):
        padded = ours(element, cv2.copyMakeBorder(grey, *[border] * 4, mode))
        cases.append((f"OpenCV {name}", True, 0, theirs, padded[border:-border, border:-border]))

    print("| Largest difference (8-bit) | Inside | Anywhere | As documented |\n|---|---|---|---|")
    verdicts = []
    for name, agree, border, theirs, own in cases:
        difference = np.abs(theirs.astype(int) - own)
        inside = difference[border:-border or None, border:-border or None].max()
        verdicts.append(agree == (inside <= 1))
        print(f"| {name} | {inside} | {difference.max()} | {'yes' if verdicts[-1] else 'NO'} |")
    return int(not all(verdicts))


if __name__ == "__main__":
    sys.exit(main())
