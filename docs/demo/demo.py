"""Filters a file, a camera or a generated scene; see ./run demo.

SPDX-License-Identifier: LGPL-2.1-or-later
"""
import sys
import tempfile
from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path

import numpy as np

import scene
from media import (Gst, MediaError, Pipeline, join_i420, mean_squared_error, process, psnr,
                   raw_caps, sample_bytes, timed_buffer)

FILTERS = {
    "input": "identity",
    "bilateral": "bilateralfilter radius=3 sigma-spatial=1.8 sigma-range=0.09",
    "guided": "guidedfilter radius=1 temporal-radius=1 epsilon=0.01",
    "guideddenoise": "guideddenoise",
}
H264 = ("videoscale ! video/x-raw,width=[2,16384,2],height=[2,16384,2] ! "
        "x264enc pass=qual quantizer=18 bitrate=100000 speed-preset=veryfast ! h264parse")
ENCODERS = {
    ".mp4": f"{H264} ! mp4mux",
    ".mkv": f"{H264} ! matroskamux",
    ".webm": "vp8enc deadline=1 target-bitrate=8000000 ! webmmux",
    ".avi": "jpegenc quality=95 ! avimux",
    # y4menc would write the padding of rows into the file.
    ".y4m": "videoscale ! video/x-raw,width=[8,16384,8],height=[2,16384,2] ! y4menc",
}
WIDTH, HEIGHT, LENGTH, SIGMA = 640, 360, 75, 10
CAMERA_FRAMES = 150
PREVIEW_FRAMES = 15  # the picture shows the last but two, which has a whole window
PANEL_WIDTH = 640


def decode(path: Path) -> Iterator[Gst.Sample]:
    camera = path.is_char_device()
    source = f"v4l2src num-buffers={CAMERA_FRAMES}" if camera else "filesrc"
    with Pipeline(f"{source} name=source ! decodebin name=decoder ! videoconvert ! "
                  "video/x-raw,format=I420 ! videoflip video-direction=auto ! "
                  "appsink name=out sync=false max-buffers=4",
                  source={"device" if camera else "location": str(path)}) as pipeline:
        for index, sample in enumerate(pipeline.samples()):
            if index == 0 and has_sound(pipeline.bin.get_by_name("decoder")):
                print("The sound is left out. docs/pipelines.md shows how to keep it.")
            yield sample


def has_sound(decoder: Gst.Element) -> bool:
    return any(pad.query_caps(None).to_string().startswith("audio/") for pad in decoder.srcpads)


def generate() -> tuple[list[bytes], list[Gst.Sample]]:
    random = np.random.default_rng(1)
    caps = Gst.Caps.from_string(raw_caps("I420", WIDTH, HEIGHT))
    clean = [scene.clean_frame(WIDTH, HEIGHT, index) for index in range(LENGTH)]
    noisy = [timed_buffer(join_i420(scene.add_noise(frame, SIGMA, random)), index)
             for index, frame in enumerate(clean)]
    return [join_i420(frame) for frame in clean], [Gst.Sample.new(b, caps) for b in noisy]


def encode(samples: Iterable[Gst.Sample], target: Path) -> list[Gst.Sample]:
    """Writes the denoised video, and returns the first samples."""
    preview: list[Gst.Sample] = []
    with Pipeline(f"appsrc name=in format=time ! guideddenoise ! "
                  f"{ENCODERS[target.suffix.lower()]} ! filesink name=file",
                  file={"location": str(target)}) as pipeline:
        source = pipeline.bin.get_by_name("in")
        for count, sample in enumerate(playable(samples), 1):
            if count <= PREVIEW_FRAMES:
                preview.append(sample)
            while source.get_property("current-level-buffers") > 4:
                pipeline.poll(Gst.MSECOND)
            source.emit("push-sample", sample)
            if sys.stdout.isatty() or count % 100 == 0:
                print(f"Filtered {count} frames", end="\r" if sys.stdout.isatty() else "\n")
        source.emit("end-of-stream")
        pipeline.poll(Gst.CLOCK_TIME_NONE, ending=True)
    print(f"Filtered {count} frames")
    return preview


def playable(samples: Iterable[Gst.Sample]) -> Iterator[Gst.Sample]:
    """Muxers need a frame rate and rising times. A still picture has neither, and an AVI with
    B-frames repeats times."""
    last_start, last_end = -1, 0
    for sample in samples:
        caps, original = sample.get_caps(), sample.get_buffer()
        if caps.get_structure(0).get_fraction("framerate")[1] == 0:
            caps = Gst.Caps.from_string(f"{caps.to_string()},framerate=25/1")
        buffer = timed_buffer(sample_bytes(sample), 0)
        if 0 < original.duration < Gst.CLOCK_TIME_NONE:
            buffer.duration = original.duration
        # Under a millisecond apart, two times are one to Matroska.
        rises = last_start < 0 or original.pts >= last_start + Gst.MSECOND
        buffer.pts = original.pts if rises and original.pts != Gst.CLOCK_TIME_NONE else last_end
        last_start, last_end = buffer.pts, buffer.pts + buffer.duration
        yield Gst.Sample.new(buffer, caps)


def compare(samples: list[Gst.Sample], target: Path) -> None:
    """The middle of one frame at its own scale, since shrinking would hide the noise."""
    caps = samples[0].get_caps()
    width, height = (caps.get_structure(0).get_value(side) for side in ("width", "height"))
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


def check_targets(source: Path | None, video: Path, picture: Path) -> None:
    if video.suffix.lower() not in ENCODERS:
        raise MediaError(f"the output's name must end in one of {' '.join(ENCODERS)}")
    for target in (video, picture):
        if source and target.exists() and target.samefile(source):
            raise MediaError(f"writing {target} would overwrite the input")


def main(arguments: list[str]) -> None:
    source = Path(arguments[0]) if arguments else None
    video = Path(arguments[1] if len(arguments) > 1 else "demo-output/filtered.mp4")
    picture = video.with_name(f"{video.stem}-comparison.png")
    check_targets(source, video, picture)

    clean, generated = ([], []) if source else generate()
    samples = decode(source) if source else iter(generated)
    try:
        first = next(samples)
    except (MediaError, StopIteration) as error:
        raise MediaError(f"no video could be read from {source}: {error or 'no frames'}") from None

    video.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=video.parent) as folder:
        preview = encode(chain([first], samples), Path(folder, video.name))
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
