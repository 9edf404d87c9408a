"""SOAP (Vyas et al., 2024): Adam in the eigenvectors of the gradient's covariances.

The layers are small, so this costs little, and it needs far fewer steps than Adam alone.
SPDX-License-Identifier: LGPL-2.1-or-later
"""
import torch
from torch import Tensor, nn

MOMENTUM, MEMORY, REFRESH, DECAY = 0.95, 0.99, 20, 0.01


class Soap:
    def __init__(self, network: nn.Module) -> None:
        self.layers = [layer for layer in network.modules() if isinstance(layer, nn.Linear)]
        self.states: list[dict[str, Tensor]] = [{} for _ in self.layers]
        self.steps = 0

    @torch.no_grad()
    def step(self, rate: float) -> None:
        self.steps += 1
        for layer, state in zip(self.layers, self.states):
            assert layer.weight.grad is not None and layer.bias.grad is not None
            gradient = torch.cat([layer.weight.grad, layer.bias.grad[:, None]], 1)

            def average(name: str, value: Tensor, memory: float) -> Tensor:
                state[name] = value.lerp(state.get(name, value), min(memory, 1 - 1 / self.steps))
                return state[name]

            for side, product in ("left", gradient @ gradient.T), ("right", gradient.T @ gradient):
                covariance = average(f"{side} covariance", product, MEMORY)
                if self.steps < REFRESH or self.steps % REFRESH == 0:
                    state[side] = torch.linalg.eigh(covariance.double())[1].float()
            left, right = state["left"], state["right"]
            scale = average("squares", (left.T @ gradient @ right).square(), MEMORY).sqrt() + 1e-9
            turned = left.T @ average("mean", gradient, MOMENTUM) @ right
            update = left @ (turned / scale).clamp(-1, 1) @ right.T
            layer.weight.sub_(rate * (update[:, :-1] + DECAY * layer.weight))
            layer.bias.sub_(rate * update[:, -1])
