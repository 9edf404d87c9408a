"""Times the elements beside their peers; see docs/performance.md.

SPDX-License-Identifier: LGPL-2.1-or-later
"""
import argparse
import re
from pathlib import Path

import cv2
import numpy as np

from tables import header, row
from timing import (Timer, Timing, Video, element, ffmpeg, joint, joint_content, measure,
                    opencv_color, opencv_planes)

FLAT = "guidedfilter temporal-radius=0"
COLOR = f"{FLAT} radius=8 guide=color"


def opencv_guided(plane: np.ndarray, radius: int) -> object:
    return cv2.ximgproc.guidedFilter(plane, plane, radius, 0.002 * 255 ** 2)


def opencv_bilateral(plane: np.ndarray, radius: int) -> object:
    return cv2.bilateralFilter(plane, 2 * radius + 1, 0.08 * 255, 1.5)


CASES: dict[str, Timer] = {
    "frame copy": element("guidedfilter temporal-radius=0 epsilon=0"),
    "FFmpeg hqdn3d": ffmpeg("hqdn3d"),
    "FFmpeg guided r2": ffmpeg("guided=radius=2:eps=0.002:planes=7", 2),
    "FFmpeg bilateral": ffmpeg("bilateral=planes=7", 6),
    "frei0r hqdn3d, RGBA": element("frei0r-filter-hqdn3d", Video("RGBA"), frames=8),
    "OpenCV guided r2": opencv_planes(opencv_guided, 2),
    "OpenCV guided r8": opencv_planes(opencv_guided, 8),
    "OpenCV guided r8, RGB": opencv_color(grey_input=False),
    "OpenCV guided r8, grey under RGB": opencv_color(grey_input=True),
    "OpenCV bilateral r2": opencv_planes(opencv_bilateral, 2),
    "OpenCV bilateral r4": opencv_planes(opencv_bilateral, 4),
    "guided r2 t0": element(FLAT),
    "guided r8 t0": element(f"{FLAT} radius=8"),
    "guided r2 t1": element("guidedfilter"),
    "guided r2 t0, AVX2": element(FLAT, tier="avx2"),
    "guided r8 t0, AVX2": element(f"{FLAT} radius=8", tier="avx2"),
    "guided r2 t1, AVX2": element("guidedfilter", tier="avx2"),
    "guided r2 t1, ORC": element("guidedfilter", tier="orc"),
    "guided r2 t1, C": element("guidedfilter", tier="c", frames=12),
    "guided r8 t1": element("guidedfilter radius=8"),
    "guided r64 t1": element("guidedfilter radius=64"),
    "guided r2 t3": element("guidedfilter temporal-radius=3"),
    "guided r2 t8": element("guidedfilter temporal-radius=8", frames=80),
    "guided r2 t1, 2 threads": element("guidedfilter n-threads=2"),
    "guided r2 t1, 4K, 2 threads": element("guidedfilter n-threads=2", Video("I420", 3840, 2160)),
    "guided r2 t1, 8K": element("guidedfilter", Video("I420", 7680, 4320), frames=14),
    "guided r2 t1, YUY2": element("guidedfilter", Video("YUY2")),
    "guided r2 t1, P010": element("guidedfilter", Video("P010_10LE")),
    "guided r2 t1, GRAY8": element("guidedfilter", Video("GRAY8")),
    "guided r2 t1, GRAY16": element("guidedfilter", Video("GRAY16_LE")),
    "guided r8 t0, RGB color": element(COLOR, Video("RGB"), frames=16),
    "guided r8 t0, RGB color, subsample 4": element(f"{COLOR} subsample=4", Video("RGB")),
    "joint r8, grey under RGB": joint("radius=8", Video("RGB"), Video("GRAY8")),
    "joint r8, 256x144 grey under I420": joint("radius=8", Video(), Video("GRAY8", 256, 144)),
    "mask, 256x144, AVX2": joint_content("mask", Video("GRAY8", 256, 144)),
    "mask, 256x144, cut-out, AVX2": joint_content("mask", Video("GRAY8", 256, 144), "output=alpha"),
    "depth, 480x270, AVX2": joint_content("depth", Video("GRAY16_LE", 480, 270)),
    "denoise": element("guideddenoise"),
    "denoise, no motion": element("guideddenoise motion-compensation=false"),
    "denoise, best": element("guideddenoise @preset=best", frames=48),
    "denoise, fast": element("guideddenoise @preset=fast"),
    "denoise, AVX2": element("guideddenoise", tier="avx2"),
    "denoise, ORC": element("guideddenoise", tier="orc"),
    "denoise, fast, ORC": element("guideddenoise @preset=fast", tier="orc"),
    "dehaze": element("guideddehaze"),
    "tonemap": element("guidedtonemap"),
    "bilateral r2": element("bilateralfilter"),
    "bilateral r4": element("bilateralfilter radius=4", frames=16),
}

# The time of the first case over that of the second, per sample, and its target.
RATIOS: list[tuple[str, str, float, str, float]] = [
    ("FFmpeg hqdn3d", "guided r2 t1", 1, ">=", 1.5),
    ("OpenCV guided r2", "guided r2 t0", 1, ">=", 60),
    ("OpenCV guided r8", "guided r8 t0", 1, ">=", 40),
    ("FFmpeg hqdn3d", "guided r2 t1, AVX2", 1, ">=", 1.5),
    ("OpenCV guided r2", "guided r2 t0, AVX2", 1, ">=", 60),
    ("OpenCV guided r8", "guided r8 t0, AVX2", 1, ">=", 40),
    ("guided r64 t1", "guided r8 t1", 1, "<=", 1.3),
    ("guided r2 t8", "guided r2 t3", 1, "<=", 1.3),
    ("guided r64 t1", "guided r2 t1", 1, "<=", 2.5),
    ("guided r2 t8", "guided r2 t1", 1, "<=", 2.5),
    ("guided r2 t1", "guided r2 t1, 2 threads", 1, ">=", 1.7),
    ("guided r2 t1, 8K", "guided r2 t1", 16, "<=", 1.3),
    ("guided r2 t1, C", "guided r2 t1, ORC", 1, ">=", 2),
    ("OpenCV bilateral r2", "bilateral r2", 1, ">=", 1.5),
    ("OpenCV bilateral r4", "bilateral r4", 1, ">=", 1.5),
    ("guided r2 t1, YUY2", "guided r2 t1", 4 / 3, "<=", 2),
    ("guided r2 t1, P010", "guided r2 t1", 1, "<=", 2),
    ("guided r2 t1, GRAY16", "guided r2 t1, GRAY8", 1, "<=", 3.5),
    ("OpenCV guided r8, RGB", "guided r8 t0, RGB color", 1, ">=", 10),
    ("guided r8 t0, RGB color", "guided r8 t0, RGB color, subsample 4", 1, ">=", 4),
    ("OpenCV guided r8, grey under RGB", "joint r8, grey under RGB", 1, ">=", 15),
    ("joint r8, 256x144 grey under I420", "FFmpeg hqdn3d", 1, "<=", 1.5),
    ("mask, 256x144, AVX2", "FFmpeg hqdn3d", 1, "<=", 1),
    ("depth, 480x270, AVX2", "FFmpeg hqdn3d", 1, "<=", 2),
    ("denoise", "FFmpeg hqdn3d", 1, "<=", 1.75),
    ("denoise, no motion", "FFmpeg hqdn3d", 1, "<=", 1.25),
    ("denoise, fast, ORC", "FFmpeg hqdn3d", 1, "<=", 1),
    ("dehaze", "FFmpeg hqdn3d", 1, "<=", 1.5),
    ("tonemap", "FFmpeg hqdn3d", 1, "<=", 1.5),
]

# The most megabytes that a case should need.
MEMORY = {"guided r2 t1": 100, "denoise": 80, "dehaze": 150, "tonemap": 150,
          "joint r8, grey under RGB": 150, "joint r8, 256x144 grey under I420": 150,
          "mask, 256x144, AVX2": 150, "depth, 480x270, AVX2": 150}


def print_check(name: str, value: float, sense: str, target: float) -> None:
    met = value >= target if sense == ">=" else value <= target
    row(name, value, f"{sense} {target}", "yes" if met else "no")


def print_results(results: dict[str, Timing]) -> None:
    header("Case", "Median ms", "99th percentile", "Peak MB")
    for name, timing in results.items():
        row(name, timing.median, timing.slowest, round(timing.memory / 1e6) or "")

    header("Figure", "Measured", "Target", "Met")
    for top, bottom, size, sense, target in RATIOS:
        if top in results and bottom in results:
            print_check(f"{top} / {bottom}" + (", per sample" if size != 1 else ""),
                        results[top].median / size / results[bottom].median, sense, target)
    if "denoise" in results:
        print_check("denoise, 99th percentile / median",
                    results["denoise"].slowest / results["denoise"].median, "<=", 2)
    if {"guided r2 t1", "guided r2 t1, 8K"} <= results.keys():
        print_check("guided r2 t1, 8K / guided r2 t1, memory per sample",
                    results["guided r2 t1, 8K"].memory / 16 / results["guided r2 t1"].memory,
                    "<=", 1.3)
    for name, megabytes in MEMORY.items():
        if name in results:
            print_check(f"{name}, MB", results[name].memory / 1e6, "<=", megabytes)


def plot(path: Path) -> None:
    import matplotlib
    matplotlib.use("Agg")
    from matplotlib import pyplot

    figure, panels = pyplot.subplots(1, 2, figsize=(8, 3), sharey=True, layout="tight")
    for panel, name, values, others in (
            (panels[0], "radius", (1, 2, 3, 8, 16, 32, 64, 128),
             ("temporal-radius=0", "temporal-radius=1")),
            (panels[1], "temporal-radius", (0, 1, 2, 3, 5, 8, 15), ("radius=2", "radius=8"))):
        for other in others:
            results = measure({str(value): element(f"guidedfilter {other} {name}={value}",
                                                   frames=100) for value in values}, 3)
            panel.plot(list(results), [t.median for t in results.values()], "o-", label=other)
        panel.set_xlabel(name)
        panel.legend()
    panels[0].set_ylabel("ms per 1080p frame")
    panels[0].set_ylim(bottom=0)
    figure.savefig(path, dpi=80)


def main() -> None:
    parser = argparse.ArgumentParser(prog="./run bench speed", description=__doc__)
    parser.add_argument("pattern", nargs="?", default="", help="only the cases that match this")
    parser.add_argument("--plot", type=Path, help="plot time against each radius, to this file")
    arguments = parser.parse_args()
    if arguments.plot:
        plot(arguments.plot)
        return
    cases = {name: timer for name, timer in CASES.items() if re.search(arguments.pattern, name)}
    print(f"Timing {len(cases)} cases: 1080p I420 on one thread, unless named.", flush=True)
    print_results(measure(cases))


if __name__ == "__main__":
    main()
