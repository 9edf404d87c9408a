"""The network of dsp/denoise/network.h in PyTorch, and its export to C.

Tensors are [clip][row][column][channel].
SPDX-License-Identifier: LGPL-2.1-or-later
"""
import textwrap
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional as F

# These repeat the constants of dsp/denoise, to which test_train.py holds them.
BANDS, CONTROLS, FEATURES, STATES, VALUES, KEYS, WIDTH = 12, 14, 56, 18, 16, 4, 32
BAND_CELL, FEATURE_BASE, FEATURE_IS_FIRST = 10, 44, 51
GROUP_OF = [0, 0, 1, 1, 2, 2, 3, 3, 0, 4, 5, 6]
IS_COARSE = [0, 0, 0, 0, 1, 1, 1, 1, 0, 0, 0, 1]
GROUPS = 7
UNIT_WEIGHT = 512


def sigmoid(x: Tensor) -> Tensor:
    """In base 4, as in the C kernels."""
    return torch.sigmoid(x * (2 * np.log(2)))


def positive(x: Tensor) -> Tensor:
    """Gives a pooling weight, from 2^-10 to 2^10."""
    return torch.exp(x * (10 * np.log(2)) / (2.5 + x.abs()))


def normalise(weighted: Tensor, base: Tensor) -> tuple[Tensor, list[Tensor]]:
    """Gives the mean of the pooled proposals, and the decoder's inputs."""
    noise, others, weight = weighted.split([BANDS, VALUES - BANDS, 1], -1)
    noise = noise / weight
    return noise, [(noise - base) / 4, others / weight, torch.log2(weight) / 4]


def default_controls(noise: Tensor) -> Tensor:
    """Each band's noise, that of cells for outliers, and a weight of 1 for the frame."""
    return torch.cat([noise, noise[..., BAND_CELL, None], torch.zeros_like(noise[..., :1])], -1)


class Layers(nn.Module):
    def __init__(self, inputs: int) -> None:
        super().__init__()
        self.first, self.second, self.last = (nn.Linear(n, WIDTH) for n in (inputs, WIDTH, WIDTH))
        nn.init.normal_(self.last.weight, std=0.02)
        nn.init.zeros_(self.last.bias)

    def forward(self, inputs: list[Tensor]) -> tuple[Tensor, Tensor]:
        hidden = F.relu(self.first(torch.cat(inputs, -1)))
        hidden = hidden + F.relu(self.second(hidden))
        return hidden, self.last(hidden)


class Network(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.encoder, self.decoder = Layers(FEATURES + STATES), Layers(WIDTH + 2 * (VALUES + 1))

    def forward(self, features: Tensor, state: Tensor) -> tuple[Tensor, Tensor]:
        """Gives the controls, and the next state, which begins with the noise in each band."""
        base = features[..., FEATURE_BASE, None]
        has_past = (features[..., FEATURE_IS_FIRST, None] < 1).float()
        before, memory = state.split([BANDS, STATES - BANDS], -1)
        groups, coarse = (F.one_hot(torch.tensor(of)).T.to(state) for of in (GROUP_OF, IS_COARSE))

        past = [(before - base) * (has_past / 4), memory * has_past]
        hidden, out = self.encoder([features / 4, *past])
        own, others, gates, weights = out.split([BANDS, VALUES - BANDS, GROUPS, 2 * KEYS + 1], -1)
        keys, queries, weight = positive(weights).split([KEYS, KEYS, 1], -1)
        least = torch.minimum(features[..., :BANDS], features[..., BANDS:2 * BANDS])
        own = base + 2 * own + sigmoid(gates) @ groups * least

        values = torch.cat([own, others, torch.ones_like(base)], -1)
        nearby = F.avg_pool2d((weight * values).permute(0, 3, 1, 2), 3, 1, 1).permute(0, 2, 3, 1)
        pooled = keys.flatten(1, 2).mT @ values.flatten(1, 2) / values[0, ..., 0].numel()
        attended = (queries / queries.sum(-1, True)).flatten(1, 2) @ pooled
        local, local_inputs = normalise(nearby, base)
        distant, distant_inputs = normalise(attended.view_as(values), base)

        out = self.decoder([hidden, *local_inputs, *distant_inputs])[1]
        offsets, corrections, gates = out.split([CONTROLS, GROUPS, WIDTH - CONTROLS - GROUPS], -1)
        target, local_gate, own_gate, rates, memory_rate = sigmoid(gates).split(
            [STATES - BANDS, 1, 1, 2, 1], -1)
        target = 2 * target - 1
        noise = distant + (local - distant) * local_gate
        noise = noise + (own - noise) * own_gate + corrections @ (2 * groups)
        noise = (noise + (before - noise) * ((1 - rates) * has_past @ coarse)).clamp(-12, 20)
        memory = target + (memory - target) * ((1 - memory_rate) * has_past)
        offsets = (2 * offsets).clamp(-8, 8)
        offsets = torch.cat([offsets[..., :-1], 2 * offsets[..., -1:]], -1)  # a weight is squared
        return default_controls(noise) + offsets, torch.cat([noise, memory], -1)


def quantise(networks: nn.Module) -> np.ndarray:
    """The weights as the C code stores them."""
    parts = [part.detach().cpu().flatten() for layer in networks.modules()
             if isinstance(layer, nn.Linear)
             for part in (layer.bias, layer.weight.view(WIDTH, -1, 2).transpose(0, 1))]
    return (torch.cat(parts) * UNIT_WEIGHT).round().clamp(-32767, 32767).numpy().astype(np.int16)


def write_source(path: Path, weights: np.ndarray) -> None:
    tables = "\n}, {\n".join(textwrap.fill(", ".join(map(str, table)), 100).replace(" ", "")
                             for table in weights.reshape(2, -1))
    path.write_text("/* The weights of the denoiser's network. `./run train` writes this file.\n"
                    " * SPDX-License-Identifier: LGPL-2.1-or-later */\n"
                    '#include "controller.h"\n\n/* clang-format off */\n'
                    "const gint16 gf_denoise_weights[2][GF_N_WEIGHTS] = { {\n"
                    f"{tables}\n}} }};\n")
