"""Filters a file, a camera or a generated scene; see ./run demo.

SPDX-License-Identifier: LGPL-2.1-or-later
"""
import sys
import tempfile
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from pathlib import Path

import numpy as np

import files
import scene
from media import (Gst, MediaError, Pipeline, join_i420, mean_squared_error, process, psnr,
                   raw_caps, sample_bytes, timed_buffer)

FILTERS = {
    "input": "identity",
    "bilateral": "bilateralfilter radius=3 sigma-spatial=1.8 sigma-range=0.09",
    "guided": "guidedfilter radius=1 temporal-radius=1 epsilon=0.01",
    "guideddenoise": "guideddenoise",
}
WIDTH, HEIGHT, LENGTH, SIGMA = 640, 360, 75, 10
PREVIEW_FRAMES = 15  # the picture shows the last but two, which has a whole window
PANEL_WIDTH = 640


def generate() -> tuple[list[bytes], list[Gst.Sample]]:
    random = np.random.default_rng(1)
    caps = Gst.Caps.from_string(raw_caps("I420", WIDTH, HEIGHT))
    clean = [scene.clean_frame(WIDTH, HEIGHT, index) for index in range(LENGTH)]
    noisy = [timed_buffer(join_i420(scene.add_noise(frame, SIGMA, random)), index)
             for index, frame in enumerate(clean)]
    return [join_i420(frame) for frame in clean], [Gst.Sample.new(b, caps) for b in noisy]


def denoise(samples: Iterable[Gst.Sample], like: Gst.Sample) -> Iterator[Gst.Sample]:
    """A file has one size, so all frames come out as large as `like`."""
    info = files.video_info(like)
    with Pipeline("appsrc name=in format=time ! guideddenoise ! videoscale ! "
                  f"video/x-raw,width={info.width},height={info.height},"
                  f"pixel-aspect-ratio={info.par_n}/{info.par_d} ! "
                  "appsink name=out sync=false") as pipeline:
        results = pipeline.samples()
        for count, sample in enumerate(files.playable(samples), 1):
            pipeline.bin.get_by_name("in").emit("push-sample", sample)
            yield next(results)
            if sys.stdout.isatty() or count % 100 == 0:
                print(f"Filtered {count} frames", end="\r" if sys.stdout.isatty() else "\n")
    print(f"Filtered {count} frames")


def compare(samples: list[Gst.Sample], target: Path) -> None:
    """The middle of one frame at its own scale, since shrinking would hide the noise."""
    caps = samples[0].get_caps()
    width, height = files.size_of(samples[0])
    frames = [sample_bytes(sample) for sample in samples if sample.get_caps().is_equal(caps)]
    shown_width, shown_height = min(width, PANEL_WIDTH), min(height, PANEL_WIDTH)
    left, top = (width - shown_width) // 2, (height - shown_height) // 2
    panels = []
    for name, element in FILTERS.items():
        frame = process(element, caps.to_string(), frames)[max(len(frames) - 3, 0)]
        rgb = process("videoconvert ! video/x-raw,format=RGBx", caps.to_string(), [frame])[0]
        panel = np.zeros((shown_height + 32, max(shown_width, 160) + 4, 4), np.uint8)
        panel[32:, :shown_width] = np.frombuffer(rgb, np.uint8).reshape(height, width, 4)[
            top:top + shown_height, left:left + shown_width]
        labelled = process(f'textoverlay text={name} font-desc="Sans 16px" auto-resize=false '
                           "valignment=top ypad=4", raw_caps("RGBx", *panel.shape[1::-1]),
                           [panel.tobytes()])[0]
        panels.append(np.frombuffer(labelled, np.uint8).reshape(panel.shape))
    picture = np.hstack(panels)
    target.write_bytes(process("videoconvert ! video/x-raw,format=RGB ! pngenc",
                               raw_caps("RGBx", *picture.shape[1::-1]), [picture.tobytes()])[0])


def report(clean: list[bytes], samples: list[Gst.Sample]) -> None:
    def luma(frames: list[bytes]) -> np.ndarray:
        return np.array([np.frombuffer(frame, np.uint8, WIDTH * HEIGHT) for frame in frames])

    print("Luma against the clean scene:")
    for name, element in FILTERS.items():
        frames = process(element, raw_caps("I420", WIDTH, HEIGHT), list(map(sample_bytes, samples)))
        error = mean_squared_error(luma(frames), luma(clean))
        print(f"  {name:14} PSNR {psnr(error):5.2f} dB   MSE {error:6.2f}")


def check_targets(source: Path | None, video: Path) -> Path:
    """Returns where the picture goes."""
    if video.suffix.lower() not in files.SUFFIXES:
        raise MediaError(f"the output's name must end in one of {' '.join(files.SUFFIXES)}")
    picture = video.with_name(f"{video.stem}-comparison.png")
    for target in (video, picture):
        if target.is_dir():
            raise MediaError(f"{target} is a folder")
        if source and target.exists() and target.samefile(source):
            raise MediaError(f"writing {target} would overwrite the input")
    return picture


def main(arguments: list[str]) -> None:
    source = Path(arguments[0]) if arguments else None
    video = Path(arguments[1] if len(arguments) > 1 else "demo-output/filtered.mp4")
    picture = check_targets(source, video)

    clean, generated = ([], []) if source else generate()
    samples = files.read(source) if source else iter(generated)
    try:
        preview = list(islice(samples, PREVIEW_FRAMES))
    except MediaError as error:
        raise MediaError(f"cannot read video from {source}: {error}") from None

    video.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=video.parent) as folder:
        files.write(denoise(chain(preview, samples), preview[0]), Path(folder, video.name))
        Path(folder, video.name).replace(video)
    compare(preview, picture)
    if clean:
        report(clean, generated)
    print(f"Wrote {video} and {picture}")


if __name__ == "__main__":
    try:
        main(sys.argv[1:])
    except (MediaError, OSError) as failure:
        sys.exit(f"demo: {failure}")
    except KeyboardInterrupt:
        sys.exit("demo: interrupted")
