"""Makes the training clips for train.py: a random scene, its noise and its pixel format.

SPDX-License-Identifier: LGPL-2.1-or-later
"""
from dataclasses import dataclass

import cv2
import numpy as np

import degradations
from draws import Array, Draws, Shape, blur, floats, resize
from degradations import TO_YUV, Planes, transform
from scenes import graphics, scene
from textures import SIDE, Photographs

# The share of each kind of noise, in videos and in stills.
KINDS = {"sensor": (0.26, 0.36), "photographed": (0.04, 0.08), "shaped": (0.15, 0.11),
         "white": (0.3, 0.15), "clean": (0.19, 0.16), "graphics": (0.06, 0.14)}
TO_OPPONENT = floats([[1 / 3, 1 / 3, 1 / 3], [0.5, 0, -0.5], [-0.25, 0.5, -0.25]])  # as format.c
NEUTRAL = floats([0, 128, 128])
FLAKE_WEIGHT = 16  # erased snow is far more visible than its share of the squared error says


@dataclass
class Clip:
    kind: str
    noisy: Planes
    truth: Planes
    noise: Planes  # what the estimate should be of: their difference, before clipping
    error_weights: Array  # the weight of each error in luma
    is_compensated: bool
    block_side: int


def scale(clip: Array, height: int, width: int, method: int = cv2.INTER_AREA) -> Array:
    if clip.shape[1:3] == (height, width):
        return clip
    return floats([resize(frame, height, width, method) for frame in clip])


def to_planes(rgb: Array, matrix: Array, subsampling: int) -> Planes:
    luma, *chroma = np.moveaxis(transform(rgb, np.column_stack([matrix, NEUTRAL])), -1, 0).copy()
    height, width = (side >> subsampling for side in luma.shape[1:])
    return [luma, *(scale(plane, height, width) for plane in chroma)]


def to_opponent(planes: Planes, matrix: Array) -> Planes:
    """Through RGB, as when a JPEG is decoded."""
    height, width = planes[0].shape[1:]
    whole = np.stack([scale(plane, height, width, cv2.INTER_LINEAR) for plane in planes], -1)
    return to_planes(transform(whole - NEUTRAL, np.linalg.inv(matrix)).clip(0, 255), TO_OPPONENT, 0)


def capture(draw: Draws, photographs: Photographs, shape: Shape, kind: str,
            is_coded: bool, is_soft: bool) -> tuple[Array, Array]:
    """Gives RGB with the noise of a camera, if the kind has that, and without it."""
    count, height, width = shape
    if kind == "graphics":
        return (graphics(draw, shape),) * 2
    fixed_camera = 0.6 if is_coded or kind == "shaped" else 0.25 if kind == "clean" else 0.45
    zoom = draw.loguniform(0.7, 2) if kind == "sensor" and draw.chance(0.25) else 1
    rows, columns = (2 * int(min(side / zoom, SIDE) / 2) for side in (height, width))
    noisy = clean = scene(draw, photographs, (count, rows, columns),
                          draw.loguniform(0.2, 2.5) * is_soft, fixed_camera)
    if kind == "sensor":
        method = cv2.INTER_CUBIC if zoom > 1 else cv2.INTER_AREA
        noisy, clean = (scale(rgb, height, width, method)
                        for rgb in degradations.sensor(draw, clean))
    elif kind == "photographed" and photographs.noises:
        levels = degradations.noise_levels(draw, clean[..., 1], draw.loguniform(1.2, 8))
        noise = degradations.photographed_noise(draw, photographs, shape)
        noisy = clean + levels[..., None] * noise
    return noisy, clean


def add_noise(draw: Draws, clip: Clip, sigma: float) -> None:
    """White or shaped. At 4:4:4, chroma's may be a copy of luma's."""
    levels, seed = degradations.noise_levels(draw, clip.truth[0], sigma), draw.integer(2 ** 31)
    chroma = 1 if draw.chance(0.6) else draw.loguniform(0.2, 1.5)
    for i, plane in enumerate(clip.noisy):
        noise = (degradations.shaped_noise(Draws(seed, i > 0 and draw.chance(0.5)), plane.shape)
                 if clip.kind == "shaped" else draw.normal(*plane.shape))
        noise = noise[:, ::-1] if i == 2 else noise
        plane += scale(levels, *plane.shape[1:]) * (chroma if i else 1) * noise


def add_snow(draw: Draws, clip: Clip) -> None:
    """Flakes, rain or sparks, in a new place in each frame. They belong to the picture."""
    size = (draw.integer(4, 12), 1) if draw.chance(0.2) else 2 + (draw.uniform(0, 1, 2) < 0.25)
    seeds = floats(draw.uniform(0, 1, clip.error_weights.shape) < draw.loguniform(3e-4, 4e-3))
    softness = draw.loguniform(0.1, 0.6)
    flakes = floats([blur(cv2.dilate(frame, np.ones(size, np.uint8)), softness) for frame in seeds])
    brightness = max((clip.noisy[0][0] - clip.truth[0][0]).std(), 2) * draw.loguniform(3.5, 12)
    clip.noisy[0] += brightness * flakes
    clip.truth[0] += brightness * flakes
    clip.error_weights[flakes > 0.5] = FLAKE_WEIGHT


def add_overlay(draw: Draws, clip: Clip, matrix: Array, subsampling: int) -> None:
    """Graphics cover part of the picture: bars, a caption, or all but an inset."""
    shape = count, height, width = clip.error_weights.shape
    mask, kind = np.zeros((height, width), bool), draw.pick("caption", "pillars", "inset")
    top, left = draw.integer(height // 8, height // 2), draw.integer(width // 8, width // 2)
    if kind == "caption":
        mask[-top:], mask[:top * 2 // 3] = True, draw.chance(0.5)
    elif kind == "pillars":
        mask[:, :left * 3 // 4] = mask[:, -left * 3 // 4:] = True
    else:
        mask[:top] = mask[:, :left + width // 6] = True
    drawn = (graphics(draw, shape) if draw.chance(0.6)
             else np.full((*shape, 3), draw.pick(0, 16, 235, 255), np.float32))
    sigma = draw.chance(0.2) * draw.loguniform(0.5, 1.5)
    for noisy, truth, plane in zip(clip.noisy, clip.truth, to_planes(drawn, matrix, subsampling)):
        inside = mask[::height // plane.shape[1], ::width // plane.shape[2]]
        truth[:, inside] = plane[:, inside].round()
        noisy[:, inside] = truth[:, inside] + sigma * draw.normal(count, inside.sum())


def repeat_frames(draw: Draws, clip: Clip, subsampling: int) -> None:
    """A raised frame rate, or a doubled first frame. The copies then come to differ slightly."""
    frames = np.arange(len(clip.error_weights))
    shown = frames / draw.pick(1.1, 1.25, 2, 2, 3) + draw.uniform(0, 1) * draw.chance(0.4)
    shown = (shown.astype(int) if draw.chance(0.65) else frames - 1).clip(0, frames[-1])
    clip.error_weights = clip.error_weights[shown]
    clip.truth = [plane[shown] for plane in clip.truth]
    clip.noisy = [plane[shown] for plane in clip.noisy]
    if subsampling and draw.chance(0.75):
        clip.noisy = degradations.through_video_codec(draw, clip.noisy)
    else:
        sigma = draw.loguniform(0.2, 1)
        clip.noisy = [plane + sigma * draw.normal(*plane.shape) for plane in clip.noisy]


def double_samples(draw: Draws, clip: Clip) -> None:
    """Scaling by the nearest neighbour, or line doubling."""
    down, across = draw.pick((1, 2), (2, 1), (2, 2), (2, 2))
    clip.noisy, clip.truth = (
        [plane[:, ::down, ::across].repeat(down, 1).repeat(across, 2) for plane in planes]
        for planes in (clip.noisy, clip.truth))


def freeze_blocks(draw: Draws, clip: Clip) -> None:
    """An encoder that skips a block keeps the last frame's noise there."""
    count, height, width = clip.error_weights.shape
    skips = draw.uniform(0, 1, (count, height // 16, width // 16)) < draw.uniform(0.3, 0.9)
    for noisy, truth in zip(clip.noisy, clip.truth):
        side = noisy.shape[1] * 16 // height
        for t, skip in enumerate(skips[1:].repeat(side, 1).repeat(side, 2), 1):
            noisy[t][skip] = (noisy[t - 1] - truth[t - 1] + truth[t])[skip]


def make_clip(draw: Draws, photographs: Photographs, shape: Shape, block_side: int) -> Clip:
    is_still = shape[0] == 1
    kind = draw.random.choice(list(KINDS), p=[shares[is_still] for shares in KINDS.values()])
    is_camera = kind in ("sensor", "photographed")
    is_rgb = draw.chance(0.55 if is_still else 0.25 if is_camera else 0.1)
    is_coded = draw.chance(0.6 if is_camera else 0.45 if kind == "white" else 0.22)
    subsampling = int(draw.chance(0.92 if not is_rgb else 0.6 if is_coded else 0.1))
    is_soft = draw.chance(0.25 if not is_camera else 0.85 if is_still else 0.55)
    was_yuv = is_coded or subsampling or not is_rgb
    matrix = TO_YUV * draw.pick(1, 0.86) if was_yuv else TO_OPPONENT
    noisy, truth = (to_planes(rgb, matrix, subsampling)
                    for rgb in capture(draw, photographs, shape, kind, is_coded, is_soft))
    clip = Clip(kind, noisy, truth, [], np.ones(shape, np.uint8), draw.chance(0.9), block_side)

    if kind == "graphics" or kind == "clean" and draw.chance(0.3):
        clip.noisy, clip.truth = ([plane.round() for plane in truth] for _ in range(2))
    elif not is_camera:
        most = 14 if kind == "shaped" or is_coded else 52
        sigma = draw.loguniform(0.3, 1.5) if kind == "clean" else draw.loguniform(2, most)
        add_noise(draw, clip, sigma * (1 if was_yuv else 0.58))
    elif is_soft and draw.chance(0.45 if kind == "sensor" else 0.9):
        degradations.add_blotches(draw, noisy, truth)
    if kind != "graphics" and not is_still and draw.chance(0.08):
        add_snow(draw, clip)
    elif kind == "white" and sigma < 14 and draw.chance(0.15):
        double_samples(draw, clip)
    if kind != "graphics" and draw.chance(0.1):
        add_overlay(draw, clip, matrix, subsampling)

    repeats = not is_still and draw.chance(0.13)
    if is_coded and (not repeats or draw.chance(0.5)):
        clip.kind += " coded"
        is_jpeg = is_rgb or not subsampling or draw.chance(0.7 if is_still else 0.2)
        clip.noisy = (degradations.through_jpeg(draw, clip.noisy, is_rgb) if is_jpeg
                      else degradations.through_video_codec(draw, clip.noisy))
    if repeats:
        repeat_frames(draw, clip, subsampling)
    if not is_still and draw.chance(0.02):
        freeze_blocks(draw, clip)
    if is_rgb and was_yuv:
        clip.noisy, clip.truth = to_opponent(clip.noisy, matrix), to_opponent(clip.truth, matrix)

    steps = 4 if is_rgb or draw.chance(0.08) else 1  # in a code value
    has_chroma = draw.chance(0.8 if is_still else 0.55)
    rounded = [(plane * steps).round() / steps for plane in clip.noisy[:3 if has_chroma else 1]]
    limits = (16, 235) if draw.chance(0.15) else (0, 255)
    clip.noise = [noisy - truth for noisy, truth in zip(rounded, clip.truth)]
    clip.noisy, clip.truth = ([plane.clip(*limits) for plane in planes]
                              for planes in (rounded, clip.truth))
    return clip
