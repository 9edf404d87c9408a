"""The clean side of the training clips of clips.py: moving layers of texture, and graphics.

Clips are RGB in 8-bit code values, as [frame][row][column][channel].
SPDX-License-Identifier: LGPL-2.1-or-later
"""
import cv2
import numpy as np

from draws import Array, Draws, Shape, blur, floats, resize
from textures import SIDE, Photographs, dead_leaves, texture


def renew_detail(draw: Draws, clip: Array, image: Array, fraction: float) -> None:
    """As in shading, foliage and spray, a fraction of the detail is new in each frame."""
    scale = draw.loguniform(0.7, 4)
    detail = (image - blur(image, scale))[..., 0]
    for frame in clip:
        own = (frame - blur(frame, scale))[..., :3]
        other = draw.crop(detail, *frame.shape[:2])
        other = other * (blur(abs(own[..., 0]), 3) + 0.1) / (blur(abs(other), 3) + 0.1)
        frame[..., :3] += fraction * other[..., None] + ((1 - fraction ** 2) ** 0.5 - 1) * own


def animate(draw: Draws, image: Array, shape: Shape, speed: float, bends: bool) -> Array:
    """Moves an image by about `speed` samples a frame. It may turn, zoom, sway and shake."""
    count, height, width = shape
    if speed == 0:
        return np.repeat(draw.crop(image, height, width)[None], count, 0)
    # Sparse samples alias, as a sensor's do.
    y, x = np.indices((height, width), np.float32) - floats([height, width])[:, None, None] / 2
    y, x = floats([y, x]) * draw.uniform(1, 1.8) ** draw.chance(0.5)
    velocity, shake = draw.normal(2) * speed * [1, 0.5], draw.loguniform(0.03, 0.7) * speed
    turn, zoom = (draw.normal(2) * min(speed * draw.loguniform(0.0003, 0.008), 0.04)
                  * draw.chance(0.7))
    size, rate = draw.loguniform(3, 30), draw.loguniform(0.1, 1.5)
    sway = min(draw.loguniform(0.3, 1.5) * (0.5 + speed) * bends, size / 2)
    waves = [sway * draw.field(size, height, width) for _ in range(4)]
    if (smear := int(abs(velocity).max() * draw.uniform(0, 0.7) * draw.chance(0.4))) > 1:
        image = cv2.blur(image, (smear, 1) if abs(velocity[0]) > abs(velocity[1]) else (1, smear))

    place, frames = draw.uniform(0.3, 0.7, 2) * SIDE, []
    for t in range(count):
        place += velocity + shake * draw.normal(2)
        scale, sine, cosine = 1 + zoom * t / (1 + t / 12), np.sin(rate * t), np.cos(rate * t)
        xs = place[0] + x * scale - y * turn * t + waves[0] * sine + waves[1] * cosine
        ys = place[1] + y * scale + x * turn * t + waves[2] * sine + waves[3] * cosine
        frames.append(cv2.remap(image, floats(xs), floats(ys), cv2.INTER_CUBIC,
                                borderMode=cv2.BORDER_REFLECT))
    clip = floats(frames)
    if draw.chance(0.5):
        renew_detail(draw, clip, image, draw.loguniform(*((0.15, 1) if bends else (0.05, 0.4))))
    return clip


def water(draw: Draws, shape: Shape) -> Array:
    """The brightness of waves of many sizes, of which the small ones change fastest."""
    count, height, width = shape
    slope, rate = draw.uniform(-0.7, 0.5), draw.loguniform(0.2, 1.5)
    waves = np.zeros((count, height, int(width / draw.loguniform(1.2, 6))), np.float32)
    for size in draw.loguniform(0.35, 1) * 2.0 ** np.arange(4):
        kept, wave = np.exp(-rate ** 2 / size), draw.field(size, *waves.shape[1:])
        for frame in waves:
            wave = kept * wave + np.sqrt(1 - kept ** 2) * draw.field(size, *frame.shape)
            frame += size ** slope * wave
    waves /= waves.std()
    waves += draw.uniform(0, 0.3) * (waves ** 2 - 1)
    sigma = draw.loguniform(4, 22) * np.exp(draw.uniform(0.1, 0.5) * draw.field(12, height, width))
    return sigma * floats([resize(frame, height, width) for frame in waves])


def scene(draw: Draws, photographs: Photographs, shape: Shape, softness: float,
          fixed_camera: float) -> Array:
    """`fixed_camera` is a probability."""
    count, is_busy = shape[0], softness == 0 and draw.chance(0.7)
    speed = draw.loguniform(0.15, 14) * draw.chance(1 - fixed_camera) * (count > 1)
    clip = animate(draw, texture(draw, photographs, softness, is_busy), shape, speed,
                   draw.chance(0.5))
    if is_busy and draw.chance(0.25):
        shore = draw.integer(shape[1] // 2) * draw.chance(0.5)
        clip[:, shore:] = (blur(clip[0], 12) + water(draw, shape)[..., None])[:, shore:]
    for _ in range(draw.integer(3) * draw.chance(0.75) * (count > 1)):
        alpha = draw.field(draw.loguniform(6, 35), SIDE, SIDE) * 15 - draw.uniform(4, 18)
        alpha = alpha.clip(0, 1)
        layer = animate(draw, np.dstack([texture(draw, photographs, softness, is_busy), alpha]),
                        shape, draw.uniform(0, speed) + draw.loguniform(0.15, 8), draw.chance(0.7))
        clip += layer[..., 3:].clip(0, 1) * (layer[..., :3] - clip)
    if draw.chance(0.15):
        gain = np.linspace(1, draw.uniform(0.8, 1.2), count)
        gain += draw.loguniform(0.001, 0.03) * draw.normal(count)
        clip *= floats(gain)[:, None, None, None]
    if draw.chance(0.04):  # so near black or white that much of the noise is clipped
        clip = (clip - clip.mean()) * draw.loguniform(0.01, 0.3) + draw.pick(0, 18, 250, 255)
    if count > 4 and draw.chance(0.06):
        cut = draw.integer(3, count - 1)
        clip[cut:] = scene(draw, photographs, (count - cut, *shape[1:]), softness, fixed_camera)
    return clip.clip(0, 255)


def graphics(draw: Draws, shape: Shape) -> Array:
    """Pixel art, text or a test pattern, in whole code values. It may scroll."""
    count, height, width = shape
    kind = draw.pick("tiles", "tiles", "text", "test pattern", "drawing")
    shades = draw.uniform(20, 150) + draw.loguniform(6, 220) * np.arange(draw.integer(2, 5))
    shades = shades if draw.chance(0.6) else draw.uniform(0, 255, 2)
    y, x = np.indices((SIDE, SIDE))
    rows, columns = np.array([y, x]) // (draw.integer(1, 4, (2, 1, 1)) if draw.chance(0.65) else 1)
    if kind == "tiles":
        period = draw.pick(8, 16, 32, SIDE)
        image = draw.random.choice(shades, (SIDE, SIDE))[rows % period, columns % (2 * period)]
        if draw.chance(0.6):  # glyphs in lines
            image[(y % draw.integer(10, 18) > 8) | (x % 8 > 5)] = draw.pick(shades[0], shades[-1])
        image[:draw.integer(SIDE // 2)] = draw.uniform(16, 235)
    elif kind == "text":
        image = np.full((SIDE, SIDE), draw.integer(256), np.uint8)
        size, ink = draw.loguniform(0.3, 1), int(draw.integer(256))
        style = cv2.LINE_AA if draw.chance(0.7) else cv2.LINE_8
        for top in range(0, SIDE, int(size * draw.uniform(25, 50))):
            words = bytes(draw.integer(92, 123, 70).tolist()).decode().replace("_", " ")
            cv2.putText(image, words, (0, top), 0, size, ink, 1, style)
    elif kind == "test pattern":
        image = draw.pick(shades[(rows + columns) % 2], 230 - x // draw.integer(12, 60) % 8 * 28)
    else:
        image = dead_leaves(draw)[..., 0]

    world = np.tile(floats(image[..., None] * (1 + 0.3 * draw.normal(3))), (2, 2, 1))
    velocity = draw.integer(0, 4, 2) * draw.chance(0.6)
    places = draw.integer(SIDE // 2, size=2) + velocity * np.arange(count)[:, None]
    clip = floats([world[top:top + height, left:left + width] for top, left in places])
    top, left, side = draw.integer(height - 8), draw.integer(width - 8), draw.integer(16, 80)
    if kind in ("test pattern", "drawing") and draw.chance(0.6):  # random samples, drawn on purpose
        part = clip[:, top:top + side, left:left + side]
        part[:] = draw.integer(0, 256, (*part.shape[:3], 1))
    else:
        for t, frame in enumerate(clip):  # a sprite
            frame[top:top + side // 2, 3 * t:3 * t + side // 2] = 255 - shades[0]
    return clip.clip(0, 255).round()
