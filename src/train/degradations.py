"""The kinds of noise that clips.py adds to a scene: sensors, shaped noise and codecs.

Each draws its parameters from a wide range.
SPDX-License-Identifier: LGPL-2.1-or-later
"""
from fractions import Fraction

import av
import cv2
import numpy as np

from draws import Array, Draws, blur, floats
from textures import Photographs

TO_YUV = floats([[0.299, 0.587, 0.114], [-0.1687, -0.3313, 0.5], [0.5, -0.4187, -0.0813]])
CROSSTALK = floats([[0.6, -0.45, -0.15], [-0.22, 0.47, -0.25], [0, -0.55, 0.55]])
Planes = list[Array]  # each is [frame][row][column], in 8-bit code values


def transform(clip: Array, matrix: Array) -> Array:
    return cv2.transform(clip.reshape(-1, *clip.shape[2:]), matrix).reshape(clip.shape)


def sensor(draw: Draws, rgb: Array) -> tuple[Array, Array]:
    """Simulates a Bayer sensor and a camera's processing, with noise and without."""
    count, height, width = rgb.shape[:3]
    white_balance = [draw.uniform(1.3, 2.4), 1, draw.uniform(1.3, 2.6)]
    mixing = floats((np.eye(3) + draw.uniform(0.2, 1.2) * CROSSTALK) * white_balance)
    exposure = draw.loguniform(0.25, 1) ** draw.chance(0.4)
    light = transform(cv2.pow(rgb.clip(0) / 255, 2.2) * exposure, np.linalg.inv(mixing)).clip(0)
    mosaic = light[..., 1].copy()
    mosaic[:, ::2, ::2], mosaic[:, 1::2, 1::2] = light[:, ::2, ::2, 0], light[:, 1::2, 1::2, 2]

    denoises = draw.chance(0.7 if count == 1 else 0.5)
    y, x = floats(np.indices((height, width)) / width - draw.uniform(0, 0.8, (2, 1, 1)))
    vignette = 1 + draw.uniform(0, 1.5) * draw.chance(0.4) * (x * x + y * y)
    electrons = (draw.loguniform(30, 1500) if denoises else draw.loguniform(60, 5000)) / vignette
    noise = np.sqrt(mosaic * electrons + draw.loguniform(0.6, 3) ** 2) * draw.normal(*mosaic.shape)
    # Row noise, and fixed patterns of columns and of pixels.
    for shape, share in ((count, height, 1), 0.25), ((width,), 0.05), ((height, width), 0.05):
        noise += draw.chance(share) * draw.loguniform(0.08, 0.5) * draw.normal(*shape)

    demosaic = cv2.COLOR_BayerBG2RGB_EA if draw.chance(0.7) else cv2.COLOR_BayerBG2RGB
    gamma, toe = draw.uniform(0.4, 0.5), draw.loguniform(0.002, 0.03)
    sharpening, radius = draw.uniform(0, 1.2) * draw.chance(0.65), draw.loguniform(0.7, 2)
    luma_blur = draw.loguniform(0.4, 1.1) * denoises * draw.chance(0.6)
    chroma_blur = (draw.loguniform(1, 7) * draw.chance(0.85) if denoises
                   else draw.loguniform(0.7, 3) * draw.chance(0.3))
    is_bilateral, blend, sigma = draw.chance(0.35), draw.uniform(0.5, 1), draw.loguniform(0.8, 3)
    threshold = draw.loguniform(60, 350) / np.sqrt(electrons.mean())

    def develop(raw: Array) -> Array:
        codes = ((raw + 0.25) * 32768).clip(0, 65535).astype(np.uint16)
        linear = cv2.transform(floats(cv2.cvtColor(codes, demosaic)) / 32768 - 0.25, mixing)
        shown = (cv2.pow(linear.clip(0, 1) + toe, gamma) - toe**gamma) * (255 / (1 - toe**gamma))
        luma, *chroma = cv2.split(cv2.transform(shown, TO_YUV))
        luma = blur(luma, luma_blur)
        if denoises and is_bilateral:
            luma += blend * (cv2.bilateralFilter(luma, 5, 1.5 * threshold, sigma) - luma)
        elif denoises:  # coring of fine detail
            luma -= blend * (luma - blur(luma, sigma)).clip(-threshold, threshold)
        luma += sharpening * (luma - blur(luma, radius))
        planes = [luma, *(blur(plane, chroma_blur) for plane in chroma)]
        return cv2.transform(cv2.merge(planes), np.linalg.inv(TO_YUV))

    noisy, clean = (floats(list(map(develop, raw))) for raw in (mosaic + noise / electrons, mosaic))
    for t in range(1, count * draw.chance(0.07)):  # the camera's own recursive temporal filter
        noisy[t] += 0.5 * (noisy[t - 1] - clean[t - 1] - noisy[t] + clean[t])
    return noisy, clean


def photographed_noise(draw: Draws, photographs: Photographs, shape: tuple[int, ...]) -> Array:
    """Tiles patches of a real camera's noise, of unit deviation."""
    patches, noise = draw.pick(*photographs.noises), np.zeros((*shape, 3), np.float32)
    for t, row, column in np.ndindex(shape[0], -(-shape[1] // 128), -(-shape[2] // 128)):
        tile = noise[t, 128 * row:128 * row + 128, 128 * column:128 * column + 128]
        tile[:] = np.rot90(draw.pick(*patches), draw.integer(4))[:tile.shape[0], :tile.shape[1]]
    return noise


def add_blotches(draw: Draws, noisy: Planes, truth: Planes) -> None:
    """The faint, wide patches of brightness and colour that a camera's denoiser leaves."""
    shares = draw.loguniform(0.15, 0.7), *[draw.loguniform(0.2, 1.2)] * 2
    for plane, clean, share in zip(noisy, truth, shares):
        size, level = draw.loguniform(2, 8), share * (plane[0] - clean[0]).std()
        plane += level * floats([draw.field(size, *frame.shape) for frame in plane])


def shaped_noise(draw: Draws, shape: tuple[int, ...]) -> Array:
    """Noise of unit deviation that is not white."""
    count, height, width = shape
    kinds = {"coarse": 0.45, "blotches": 0.17, "streaks": 0.13, "lines": 0.17, "interference": 0.08}
    noise, kind = draw.normal(*shape), draw.random.choice(list(kinds), p=list(kinds.values()))
    if kind in ("coarse", "blotches", "streaks"):
        size = draw.loguniform(0.45, 1.3) if kind == "coarse" else draw.loguniform(1.2, 4)
        across, down = draw.pick((size, 0.1), (0.1, size)) if kind == "streaks" else (size, size)
        noise = floats([cv2.GaussianBlur(frame, (0, 0), across, sigmaY=down) for frame in noise])
        noise /= noise.std()
        noise += draw.chance(0.4) * draw.loguniform(0.1, 1) * draw.normal(*shape)
    if kind == "coarse" and draw.chance(0.5):  # a camera's denoiser leaves rare large values
        noise *= abs(noise) ** draw.uniform(0, 0.5)
        blotches = draw.field(draw.loguniform(2, 6), count * height, width).reshape(shape)
        noise = noise / noise.std() + draw.loguniform(0.05, 0.4) * blotches
    elif kind == "lines":
        lines = draw.normal(count, height, 1) if draw.chance(0.7) else draw.normal(count, 1, width)
        noise += draw.loguniform(0.3, 2.5) * lines
    elif kind == "interference" and count > 1:
        t, y, x = np.indices(shape, np.float32)
        phase = draw.uniform(-1.6, 1.6) * x + draw.uniform(-1.6, 1.6) * y + draw.uniform(1, 5) * t
        noise += draw.loguniform(0.8, 5) * np.sin(phase)
    return noise / noise.std()


def noise_levels(draw: Draws, luma: Array, sigma: float) -> Array:
    """The deviation may follow the brightness, the place, and changes of gain."""
    count, height, width = luma.shape
    levels = np.full_like(luma, sigma)
    if draw.chance(0.25):
        levels *= ((luma.clip(0) + 30) / 140) ** draw.uniform(-0.8, 0.7)
    if draw.chance(0.1):
        levels *= np.exp(0.3 * draw.field(40, height, width))
    elif draw.chance(0.12):
        bottom, right = draw.integer(16, 2 * height), draw.integer(width // 4, 2 * width)
        levels[:, :bottom, :right] *= draw.loguniform(0.05, 0.5) * draw.chance(0.6)
    if count > 4 and draw.chance(0.06):
        levels[draw.integer(2, count):] *= draw.loguniform(0.4, 2.5)
    return levels


def to_bytes(planes: Planes) -> Planes:
    return [plane.round().clip(0, 255).astype(np.uint8) for plane in planes]


def through_jpeg(draw: Draws, planes: Planes, is_photograph: bool) -> Planes:
    is_fine = draw.chance(0.7 if is_photograph else 0.2)
    quality = draw.integer(88, 99) if is_fine else draw.integer(55, 92)
    options = cv2.IMWRITE_JPEG_QUALITY, int(quality)
    return [floats([cv2.imdecode(cv2.imencode(".jpg", frame, options)[1], 0) for frame in plane])
            for plane in to_bytes(planes)]


def through_video_codec(draw: Draws, planes: Planes) -> Planes:
    """H.264 or MPEG-2, for 4:2:0."""
    is_h264, quantiser = draw.chance(0.85), str(draw.integer(2, 7))
    encoder = av.CodecContext.create("libx264" if is_h264 else "mpeg2video", "w")
    decoder = av.CodecContext.create("h264" if is_h264 else "mpeg2video", "r")
    encoder.height, encoder.width = planes[0].shape[1:]
    encoder.pix_fmt, encoder.time_base = "yuv420p", Fraction(1, 25)
    encoder.thread_count = decoder.thread_count = 1
    preset = "veryfast" if draw.chance(0.6) else "fast"
    quality = {"preset": preset, "crf": str(draw.integer(14, 29))}
    encoder.options = {"g": draw.pick("6", "12", "30", "250"), "bf": str(2 * draw.chance(0.3)),
                       **(quality if is_h264 else {"qmin": quantiser, "qmax": quantiser})}
    packets = []
    for t, parts in enumerate(zip(*to_bytes(planes))):
        samples = np.concatenate(parts, None).reshape(-1, encoder.width)
        frame = av.VideoFrame.from_ndarray(samples, "yuv420p")
        frame.pts = t
        packets += encoder.encode(frame)
    decoded = floats([frame.to_ndarray().ravel() for packet in [*packets, *encoder.encode(), None]
                      for frame in decoder.decode(packet)])
    ends = np.cumsum([plane[0].size for plane in planes[:2]])
    return [part.reshape(plane.shape) for part, plane in zip(np.split(decoded, ends, 1), planes)]
