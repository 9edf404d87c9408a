"""Filters a file, a camera or a generated scene; see ./run demo.

SPDX-License-Identifier: LGPL-2.1-or-later
"""
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

import scene
from media import (MediaError, join_i420, mean_squared_error, process, psnr, raw_caps,
                   time_for_frame)

BUILD = Path(os.environ.get("GF_BUILD", Path(__file__).resolve().parents[2] / "build"))
# The settings are each filter's best for the generated scene, as tune.py finds them.
FILTERS = {
    "input": "identity",
    "bilateral": "bilateralfilter radius=6 sigma-spatial=2 sigma-range=0.14",
    "guided, 2D": "guidedfilter radius=1 temporal-radius=0 epsilon=0.013",
    "guided, 3D": "guidedfilter radius=1 temporal-radius=1 epsilon=0.0095",
    "guideddenoise": "guideddenoise",
}
WIDTH, HEIGHT, LENGTH, SIGMA = 640, 360, 75, 10
CAPS = raw_caps("I420", WIDTH, HEIGHT)
CAMERA_SECONDS = 5
PREVIEW_FRAMES = 15  # The comparison shows the third from last, whose temporal window is full.
PANEL_WIDTH = 640


def command(*arguments: str | Path, quiet: bool = False) -> None:
    result = subprocess.run([BUILD / "gst/tool/gst-guided", "--force", *arguments],
                            capture_output=quiet)
    if result.returncode:
        sys.stderr.buffer.write(result.stderr or b"")
        sys.exit(result.returncode)


def generated_clips() -> tuple[list[bytes], list[bytes]]:
    """Returns the frames of the generated scene, clean and with noise."""
    random = np.random.default_rng(1)
    clean = [scene.clean_frame(WIDTH, HEIGHT, index) for index in range(LENGTH)]
    return ([join_i420(frame) for frame in clean],
            [join_i420(scene.add_noise(frame, SIGMA, random)) for frame in clean])


def with_padding(planes: list[np.ndarray]) -> bytes:
    """GStreamer's I420 pads rows to a multiple of four bytes, and luma to an even height."""
    return join_i420([np.pad(plane, ((0, len(plane) % 2 * (index == 0)), (0, -plane.shape[1] % 4)))
                      for index, plane in enumerate(planes)])


def read_y4m(path: Path, count: int) -> tuple[list[bytes], int, int]:
    """Returns the first frames of a Y4M file in I420, their width and their height."""
    with path.open("rb") as file:
        fields = {field[:1]: field[1:] for field in file.readline().split()}
        width, height = int(fields[b"W"]), int(fields[b"H"])
        shapes = [(height, width)] + 2 * [((height + 1) // 2, (width + 1) // 2)]
        frames = [[np.frombuffer(file.read(rows * columns), np.uint8).reshape(rows, columns)
                   for rows, columns in shapes] for _ in range(count) if file.readline()]
    return [with_padding(planes) for planes in frames], width, height


def compare(source: Path, folder: Path, target: Path) -> None:
    """Writes the centre of one frame after each filter, unscaled, since scaling hides noise."""
    command("--duration=0.6", "--filter", "capsfilter caps=video/x-raw,format=I420",
            "--", source, folder / "preview.y4m", quiet=True)
    frames, width, height = read_y4m(folder / "preview.y4m", PREVIEW_FRAMES)
    caps = raw_caps("I420", width, height)
    shown_width, shown_height = min(width, PANEL_WIDTH), min(height, PANEL_WIDTH)
    left, top = (width - shown_width) // 2, (height - shown_height) // 2
    panels = []
    for name, element in FILTERS.items():
        frame = process(element, caps, frames)[max(len(frames) - 3, 0)]
        rgb = process("videoconvert ! video/x-raw,format=RGBx", caps, [frame])[0]
        panel = np.zeros((shown_height + 32, max(shown_width, 160) + 4, 4), np.uint8)
        panel[32:, :shown_width] = np.frombuffer(rgb, np.uint8).reshape(height, width, 4)[
            top:top + shown_height, left:left + shown_width]
        labelled = process(f'textoverlay text="{name}" font-desc="Sans 16px" auto-resize=false '
                           "valignment=top ypad=4", raw_caps("RGBx", *panel.shape[1::-1]),
                           [panel.tobytes()])[0]
        panels.append(np.frombuffer(labelled, np.uint8).reshape(panel.shape))
    picture = np.hstack(panels)
    target.write_bytes(process("videoconvert ! video/x-raw,format=RGB ! pngenc",
                               raw_caps("RGBx", *picture.shape[1::-1]), [picture.tobytes()])[0])


def luma_error(element: str, clean: list[bytes], noisy: list[bytes]) -> float:
    """Returns the mean squared error of the element's luma on the generated scene."""
    return float(np.mean([
        mean_squared_error(*(np.frombuffer(frame, np.uint8, WIDTH * HEIGHT) for frame in pair))
        for pair in zip(process(element, CAPS, noisy), clean, strict=True)]))


def report(clean: list[bytes], noisy: list[bytes]) -> None:
    print(f"Luma against the clean scene, and one thread's CPU time for a {WIDTH}x{HEIGHT} frame.")
    print("Each filter has its best setting for this scene; guideddenoise has its defaults.")
    for name, element in FILTERS.items():
        error = luma_error(element, clean, noisy)
        line = f"  {name:14} PSNR {psnr(error):5.2f} dB   MSE {error:6.2f}"
        if name != "input":
            milliseconds = time_for_frame(f"{element} n-threads=1", CAPS, noisy)
            line += f"   {milliseconds:5.2f} ms   {element}"
        print(line)


def main(arguments: list[str]) -> None:
    video = Path(arguments[1] if len(arguments) > 1 else "demo-output/filtered.mp4")
    picture = video.parent / f"{video.stem}-comparison.png"

    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        source = Path(arguments[0]) if arguments else folder / "scene.y4m"
        if not arguments:
            clean, noisy = generated_clips()
            source.write_bytes(f"YUV4MPEG2 W{WIDTH} H{HEIGHT} F25:1\n".encode() +
                               b"".join(b"FRAME\n" + frame for frame in noisy))
        elif source.is_fifo():  # The input is read twice, so a pipe is copied first.
            with source.open("rb") as pipe, (source := folder / "input").open("wb") as copy:
                shutil.copyfileobj(pipe, copy)
        if picture.exists() and picture.samefile(source):
            raise MediaError(f"writing {picture} would overwrite the input")

        video.parent.mkdir(parents=True, exist_ok=True)
        command(f"--duration={CAMERA_SECONDS if source.is_char_device() else 0}",
                "--", source, video)
        compare(source, folder, picture)
        if not arguments:
            report(clean, noisy)
    print(f"Wrote {video} and {picture}")


if __name__ == "__main__":
    try:
        main(sys.argv[1:])
    except (MediaError, OSError) as failure:
        sys.exit(f"demo: {failure}")
    except KeyboardInterrupt:
        sys.exit("demo: interrupted")
