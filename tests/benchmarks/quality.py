"""Scores the elements on research data; docs/quality.md describes the folder.

SPDX-License-Identifier: LGPL-2.1-or-later
"""
import argparse
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

import quality_cameras
import quality_denoising
import quality_flow
import quality_joint
import quality_labelling
import quality_motion
import quality_tone

PARTS: dict[str, tuple[str, Callable[[Path], None]]] = {
    "real": ("real-noise", quality_cameras.compare_on_real_noise),
    "denoise": ("video", quality_denoising.compare_denoisers),
    "motion": ("segment", quality_motion.compare_on_action),
    "frames": ("video", quality_denoising.compare_frames),
    "bitrate": ("video", quality_denoising.compare_bit_rates),
    **quality_joint.PARTS,
    **quality_tone.PARTS,
    **quality_labelling.PARTS,
    **quality_flow.PARTS,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="./run bench quality", description=__doc__)
    parser.add_argument("folder", type=Path, metavar="DIR")
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}")
    parser.add_argument("--plot", type=Path, help="plot the part 'frames' to this file")
    arguments = parser.parse_args()
    if set(arguments.parts) - set(PARTS):
        parser.error(f"the parts are {', '.join(PARTS)}")
    if arguments.plot and "frames" not in (arguments.parts or PARTS):
        parser.error("only the part 'frames' has a plot")
    PARTS["frames"] = ("video", partial(quality_denoising.compare_frames, plot=arguments.plot))

    found = False
    for name in arguments.parts or PARTS:
        subfolder, score = PARTS[name]
        folder = arguments.folder / subfolder
        if subfolder == "video" and any(arguments.folder.glob("*.mkv")):
            folder = arguments.folder
        if folder.is_dir():
            print(f"\n## {name}", flush=True)
            score(folder)
            found = True
    if not found:
        sys.exit(f"quality: {arguments.folder} has none of the data")


if __name__ == "__main__":
    main()
