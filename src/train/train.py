"""Trains the denoiser's networks, and writes their weights. `./run train` calls it.

Each round generates new clips, runs the real denoiser on them under the present weights, and takes
some steps on the latest examples. The forward network comes first, and the fusion network starts
from its weights.
SPDX-License-Identifier: LGPL-2.1-or-later
"""
import argparse
import sys
import time
from collections import defaultdict, deque
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from itertools import chain
from multiprocessing import get_context
from pathlib import Path

import av
import cv2
import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional as F

from clips import Clip, make_clip
from draws import Array, Draws
from harness import Example, Harness
from model import BANDS, Network, default_controls, quantise, write_source
from optimiser import Soap
from textures import Photographs

VIDEOS, STILLS, STEPS = 24, 24, 130  # in a round
KEPT, RECENT = 160, 30  # rounds of examples; half of the steps draw from each
WINDOW = 5  # frames that gradients flow back through
BLOCKS = 1500  # in each frame of a batch
LOOKAHEAD = 12
RATE = 3e-3
NOISE_WEIGHT, STILL_WEIGHT = 1.2, 0.4
TRAINING, BATCHES, VALIDATION = range(3)  # streams of random numbers
source: tuple[Harness, Photographs]


def make_clips(draw: Draws, photographs: Photographs, count: int, stills: int) -> Iterator[Clip]:
    for i in range(count + stills):
        side, length = 32 if draw.chance(0.2) else 16, 30 if draw.chance(0.2) else 11
        video = (length, 128, 192) if side == 16 else (length, 192, 256)
        yield make_clip(draw, photographs, video if i < count else (1, 256, 256), side)


def make_examples(weights: Array, seed: int, phase: int, index: int) -> list[Example]:
    """Makes the examples of one round. It runs in a worker process, which inherits `source`."""
    harness, photographs = source
    draw = Draws(TRAINING, seed, phase, index)
    return [example for clip in make_clips(draw, photographs, VIDEOS, 0 if phase else STILLS)
            for example in harness.examples(clip, weights, phase * LOOKAHEAD)]


def group(rounds: list[list[Example]], window: int) -> dict[int, list[list[Example]]]:
    """For each length of window, lists of examples with one size of frame."""
    groups: dict[int, dict[int, list[Example]]] = defaultdict(lambda: defaultdict(list))
    for example in chain(*rounds):
        groups[window if len(example) >= window else 1][example.n_blocks].append(example)
    return {length: list(sizes.values()) for length, sizes in groups.items()}


def batch_loss(network: Network, groups: list[list[Example]], draw: Draws, window: int) -> Tensor:
    """A quadratic model of the filter's error, plus the error of the noise estimate."""
    sizes = np.array([len(examples) * examples[0].n_blocks ** 0.4 for examples in groups])
    examples = groups[draw.random.choice(len(groups), p=sizes / sizes.sum())]
    chosen = [examples[i] for i in draw.integer(len(examples), size=BLOCKS // examples[0].n_blocks)]
    windows = [example.window(draw.integer(len(example) - window + 1) * draw.chance(0.9), window)
               for example in chosen]
    features, states, recorded, slopes, curvatures, noise = (
        torch.from_numpy(np.stack(parts, 1)).to(next(network.parameters()))
        for parts in zip(*windows))
    results = [(recorded[0], states[0])]
    for frame in features:
        results.append(network(frame, results[-1][1]))
    controls, states = (torch.stack(parts[1:]) for parts in zip(*results))
    estimate = states[..., :BANDS]

    # The term in the slope's size is a trust region around the recorded controls.
    distance = F.huber_loss(controls, recorded, reduction="none", delta=2)
    error = slopes * (controls - recorded) + (2 * curvatures + 0.5 * slopes.abs()) * distance
    # Far above the noise a control has no slope, though it does the most harm there.
    excess = (torch.maximum(estimate + 1.5, controls[..., :BANDS]) - noise - 3).relu()
    noise_error = F.smooth_l1_loss(estimate, noise, beta=0.5) + 0.5 * excess.mean()
    offsets = controls - default_controls(estimate).detach()
    return error.sum(-1).mean() + NOISE_WEIGHT * noise_error + 0.01 * offsets.square().mean()


def validate(photographs: Photographs, weights: Array, lookahead: int, count: int) -> str:
    """The mean gain of luma in dB for each kind of noise, on held-out photographs and seeds."""
    gains = defaultdict(list)
    for clip in make_clips(Draws(VALIDATION), photographs, count, 0 if lookahead else count):
        for example in source[0].examples(clip, weights, lookahead, runs_trials=False)[:1]:
            gains["still" if len(clip.error_weights) == 1 else clip.kind].append(example.gain)
    return ", ".join(f"{kind} {np.mean(values):.2f}" for kind, values in sorted(gains.items()))


def train(networks: nn.ModuleList, phase: int, rounds: range, seed: int,
          worker: ProcessPoolExecutor) -> Iterator[int]:
    """Trains one network, and yields the count of rounds done after each."""
    network = networks[phase]
    assert isinstance(network, Network)
    optimiser = Soap(network)
    kept: deque[list[Example]] = deque(maxlen=KEPT)
    for index in rounds:
        if index == rounds.start:
            coming = worker.submit(make_examples, quantise(networks), seed, phase, index)
        kept.append(coming.result())
        if index + 1 in rounds:
            coming = worker.submit(make_examples, quantise(networks), seed, phase, index + 1)
        draw = Draws(BATCHES, seed, phase, index)
        sets = [group(list(kept)[-count:], 1 if phase else WINDOW) for count in (KEPT, RECENT)]
        # After a start there are few examples, and so few steps.
        for step in range(STEPS * min(len(kept), 20) // 20):
            network.zero_grad()
            for window, groups in sets[step % 2].items():
                weight = STILL_WEIGHT if window == 1 else 1
                (weight * batch_loss(network, groups, draw, window)).backward()
            if nn.utils.clip_grad_norm_(network.parameters(), 5).isfinite():
                optimiser.step(RATE * min(0.01 + optimiser.steps / 100, 1.02 - index / rounds.stop))
        yield index + 1


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="./run train", description=__doc__)
    parser.add_argument("--harness", type=Path, help="the library built from harness.c")
    parser.add_argument("--folder", type=Path, help="for the photographs and the checkpoint")
    parser.add_argument("--output", type=Path, help="the C file to write")
    parser.add_argument("--rounds", type=int, nargs=2, default=(600, 150),
                        metavar=("FORWARD", "FUSION"))
    parser.add_argument("--validation", type=int, default=150, metavar="CLIPS")
    parser.add_argument("--seed", type=int, default=1)
    return parser.parse_args()


def main() -> None:
    global source
    options, start = parse_options(), time.time()
    options.folder.mkdir(parents=True, exist_ok=True)
    av.logging.set_level(av.logging.ERROR)
    cv2.setNumThreads(1)
    torch.set_num_threads(1)
    torch.manual_seed(options.seed)
    source = Harness(options.harness), Photographs(options.folder, held_out=False)
    held_out = Photographs(options.folder, held_out=True)
    worker = ProcessPoolExecutor(1, get_context("fork"))
    worker.submit(int).result()  # it must be forked before a GPU is in use

    np.finfo(float), np.finfo(np.float32)  # NumPy warns if it first looks these up after this:
    torch.set_flush_denormal(True)
    device = "cuda" if torch.cuda.is_available() else "cpu"
    networks, done = nn.ModuleList([Network(), Network()]).to(device), [0, 0]
    checkpoint = options.folder / "checkpoint.pt"
    if checkpoint.exists():
        saved, done = torch.load(checkpoint, device)
        networks.load_state_dict(saved)
    for phase, (name, last) in enumerate(zip(("forward", "fusion"), options.rounds)):
        if done[1] == 0:
            networks[1].load_state_dict(networks[0].state_dict())
        for done[phase] in train(networks, phase, range(done[phase], last), options.seed, worker):
            torch.save((networks.state_dict(), done), checkpoint.with_suffix(".new"))
            checkpoint.with_suffix(".new").replace(checkpoint)
            if done[phase] % 50 == 0 or done[phase] == last:
                print(f"{name} round {done[phase]}, {time.time() - start:.0f} s:", validate(
                    held_out, quantise(networks), phase * LOOKAHEAD, options.validation))
                sys.stdout.flush()
    write_source(options.output, quantise(networks))


if __name__ == "__main__":
    main()
