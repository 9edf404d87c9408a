"""Runs the denoiser's C code on a clip, through harness.c, and makes examples for train.py.

SPDX-License-Identifier: LGPL-2.1-or-later
"""
import ctypes
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np

from clips import Clip
from draws import Array, floats, resize
from model import BAND_CELL, BANDS, CONTROLS, FEATURES, STATES

# The finite-difference step of each control, as the binary logarithm of a variance. The error rises
# steeply just below the best outlier threshold, so a long step there would hold it too high.
STEPS = floats([0.8] * BANDS + [0.25, 0.8])
LEAST_ERROR = 0.1  # in squared code values; about that of rounding to 8 bits
LEAST_ENERGY = 0.001
HARM_WEIGHTS = 3, 6  # of a still and of a video frame that come out no better than they went in
SNOW_SLOPE = 1  # the penalty on a high outlier threshold
USUAL_CHANGE = 0.3  # in dB, for a step of one control
RECORDS = {"features": FEATURES, "states": STATES, "outputs": CONTROLS + 3,
           "errors": 2 * CONTROLS + 1}
SETTINGS = ("width", "height", "length", "n_planes", "subsampling", "lookahead",
            "motion_compensation", "large_blocks")


class CPlane(ctypes.Structure):
    _fields_ = [(name, ctypes.c_void_p) for name in ("noisy", "truth", "error_weights", *RECORDS)]


class CClip(ctypes.Structure):
    _fields_ = [*((name, ctypes.c_int) for name in SETTINGS),
                ("steps", ctypes.c_float * CONTROLS),
                ("weights", ctypes.c_void_p), ("planes", CPlane * 3),
                ("network_ran", ctypes.c_void_p)]


@dataclass
class Example:
    """One plane of a clip.

    Its arrays are [frame][row][column][channel]. They are the features, the state that each frame
    started from, the controls, the loss's slope and curvature along each, and the true noise.
    """
    arrays: list[Array]
    gain: float  # in dB

    def __len__(self) -> int:
        return len(self.arrays[0])

    @property
    def n_blocks(self) -> int:
        return int(self.arrays[0][0, ..., 0].size)

    def window(self, start: int, length: int) -> list[Array]:
        return [array[start:start + length] for array in self.arrays]


def mean_of_neighbours(blocks: Array) -> Array:
    return floats([cv2.blur(frame, (3, 3)) for frame in blocks])


def band_energies(noise: Array, side: int) -> Array:
    """The logarithm of the noise's variance in each band of each block.

    The shift by one sample makes details span a codec's block edges. A block has few coarse
    details, so those are averaged with its neighbours'.
    """
    count, rows, columns = len(noise), noise.shape[1] // side, noise.shape[2] // side

    def energy(values: Array, scale: int) -> Array:
        squares = np.square(values).reshape(-1, values.shape[2])
        means = resize(squares, count * rows, columns, cv2.INTER_AREA).reshape(count, rows, columns)
        return mean_of_neighbours(means) if scale > 1 else means

    low = np.roll(noise, (-1, -1), (1, 2))
    details, sums = [], [energy(low, 0)]
    for scale in range(4):
        total, difference = (low[:, ::2] + low[:, 1::2]) / 2, (low[:, ::2] - low[:, 1::2]) / 2
        low = total[..., ::2] + total[..., 1::2]
        details += [energy(total[..., ::2] - total[..., 1::2], scale),
                    energy(difference[..., ::2] + difference[..., 1::2], scale)]
        if scale == 0:
            diagonal = energy(difference[..., ::2] - difference[..., 1::2], scale)
        if scale % 2 == 0:
            sums.append(energy(low, scale))
    return np.log2(np.stack([*details, diagonal, *sums], -1) + LEAST_ENERGY)


def log_controls(outputs: Array) -> Array:
    """From what the filter reads to what the network gives: logarithms of squared code values."""
    return -2 * np.log2(outputs[..., :CONTROLS]) - 12 * floats(np.arange(CONTROLS) < CONTROLS - 1)


def make_example(records: dict[str, Array], input_error: Array, noise: Array,
                 may_have_snow: bool) -> Example:
    """The loss is each frame's error in dB, so that a clean clip counts as much as a noisy one."""
    trials, error = records["errors"][..., :-1], records["errors"][..., -1]
    frame_error = error.mean((1, 2))
    weight = 0.75 / (frame_error[:, None, None] + LEAST_ERROR)
    weight = 10 / np.log(10) * (weight + 0.25 / (mean_of_neighbours(error) + LEAST_ERROR))
    is_no_better = frame_error > 0.97 * input_error
    weight *= np.where(is_no_better, HARM_WEIGHTS[len(error) > 1], 1)[:, None, None]
    # A trial that was not run has no error, and gives no slope.
    changes = np.where(trials > 0, trials - error[..., None], 0) * weight[..., None]
    # A few frames would otherwise drown the rest of a batch.
    changes /= np.sqrt(1 + abs(changes).mean((1, 2, 3), keepdims=True) / USUAL_CHANGE)
    lower, higher = changes[..., ::2].clip(-50, 50), changes[..., 1::2].clip(-50, 50)
    controls, slopes = log_controls(records["outputs"]), (higher - lower) / (2 * STEPS)
    # The features hardly show faint snow, and to erase it is worse than to leave a speck of noise.
    # So the threshold for outliers is held low, unless a codec has made specks of its own.
    slopes[..., BANDS] += may_have_snow * SNOW_SLOPE * (
        controls[..., BANDS] - noise[..., BAND_CELL] + 0.2).clip(0, 0.5)
    arrays = (records["features"], records["states"], controls, slopes,
              (higher + lower).clip(0) / (2 * STEPS ** 2), noise)
    gain = 10 * np.log10((input_error + LEAST_ERROR) / (frame_error + LEAST_ERROR)).mean()
    return Example([array.astype(np.float16) for array in arrays], float(gain))


class Harness:
    def __init__(self, library: Path) -> None:
        self.library = ctypes.CDLL(str(library))

    def record(self, clip: Clip, weights: Array, lookahead: int = 0,
               runs_trials: bool = False) -> tuple[list[dict[str, Array]], Array]:
        """Gives each plane's records, and the frames in which the network ran."""
        length, height, width = clip.noisy[0].shape
        network_ran, planes = np.zeros(length, bool), []
        job = CClip(width, height, length, len(clip.noisy), clip.noisy[-1].shape[1] < height,
                    lookahead, clip.is_compensated, clip.block_side > 16,
                    tuple(2 ** (STEPS * runs_trials / 2)),
                    weights.ctypes.data, network_ran=network_ran.ctypes.data)
        for i, (noisy, truth) in enumerate(zip(clip.noisy, clip.truth)):
            blocks = length, noisy.shape[1] // clip.block_side, noisy.shape[2] // clip.block_side
            planes.append({
                "noisy": np.ascontiguousarray(noisy * 4, np.uint16),
                "truth": np.ascontiguousarray(truth.clip(0, 255) * 64 + 0.5, np.uint16),
                "error_weights": np.ones(noisy.shape, np.uint8) if i else clip.error_weights,
                **{name: np.zeros((*blocks, size), np.float32) for name, size in RECORDS.items()}})
            job.planes[i] = CPlane(*(array.ctypes.data for array in planes[i].values()))
        self.library.gf_train_run(ctypes.byref(job))
        return planes, network_ran

    def examples(self, clip: Clip, weights: Array, lookahead: int = 0,
                 runs_trials: bool = True) -> list[Example]:
        planes, frames = self.record(clip, weights, lookahead, runs_trials)
        examples = []
        for records, noisy, truth, noise in zip(planes, clip.noisy, clip.truth, clip.noise):
            is_luma = records is planes[0]
            if not lookahead:  # its state is recorded after each frame
                records["states"] = np.roll(records["states"], 1, 0)
            input_error = (np.square(noisy - truth) * records["error_weights"]).mean((1, 2))
            if frames.any():
                examples.append(make_example(
                    {name: records[name][frames] for name in RECORDS}, input_error[frames],
                    band_energies(noise, clip.block_side)[frames],
                    is_luma and "coded" not in clip.kind))
        return examples
