"""The network of acoustic/network.py in PyTorch, and its optimiser. Only training imports this."""

from typing import Any

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

MEMORY_STEPS = 50  # of the running mean
STEP, WINDOW = 3, 7  # frames between outputs, and frames that each reads
DELAYS = (1, 1, 0, 1, 1, 0, 1)  # steps that each block looks ahead
WIDTH, HIDDEN, N_TAPS = 256, 384, 9


class Block(nn.Module):
    def __init__(self, delay: int) -> None:
        super().__init__()
        self.delay = delay
        taps = 0.25 * torch.randn(WIDTH, 1, 1, N_TAPS) * torch.linspace(0.3, 1, N_TAPS)
        taps[..., -1 - delay] += 0.7
        self.taps = nn.Parameter(taps)
        self.up, self.down = nn.Linear(WIDTH, HIDDEN), nn.Linear(HIDDEN, WIDTH)

    def forward(self, steps: Tensor) -> Tensor:
        """(n_scenes, n_steps, WIDTH) in and out."""
        past = functional.pad(steps, (0, 0, N_TAPS - 1, 0))
        mixed = functional.conv2d(past[:, None].permute(0, 3, 1, 2), self.taps, groups=WIDTH)
        mixed = functional.layer_norm(mixed.permute(0, 2, 3, 1)[:, 0], (WIDTH,))
        kept = past.narrow(1, N_TAPS - 1 - self.delay, steps.shape[1])
        return kept + self.down(functional.relu(self.up(mixed)))


class TorchNetwork(nn.Module):
    centre: Tensor
    scale: Tensor
    counts: Tensor  # how much of the recent lessons each output was right for

    def __init__(self, n_ceps: int, n_outputs: int) -> None:
        super().__init__()
        self.register_buffer("centre", torch.zeros(n_ceps))
        self.register_buffer("scale", torch.ones(n_ceps))
        self.register_buffer("counts", torch.ones(n_outputs))
        self.first = nn.Linear((WINDOW + 1) * n_ceps, WIDTH)
        self._blocks = [*map(Block, DELAYS)]
        self.blocks = nn.Sequential(*self._blocks)
        self.last = nn.Linear(WIDTH, n_outputs)

    def forward(self, cepstra: Tensor, offsets: Tensor | float = 0) -> Tensor:
        """(n_scenes, STEP · n_steps, n_ceps) -> logits, (n_scenes, n_steps, n_outputs)."""
        edge, delay = (WINDOW - STEP) // 2, sum(DELAYS)
        places = torch.arange(-edge, cepstra.shape[1] + STEP * delay + edge)
        frames = ((cepstra - self.centre) * self.scale)[:, places.clamp(0, cepstra.shape[1] - 1)]
        windows = frames.unfold(1, WINDOW, STEP).transpose(2, 3)
        means = (_averaging(windows.shape[1]) @ windows.mean(dim=2))[:, :, None]
        steps = self.blocks(self.first(torch.cat([windows - means, means], dim=2).flatten(2)))
        top = functional.layer_norm(steps[:, delay:], (WIDTH,))
        return functional.linear(top, self.last.weight, self.last.bias + offsets)

    def section(self) -> dict[str, Any]:
        """As the model file has it."""
        return {
            "step": STEP,
            "window": WINDOW,
            "memory_steps": MEMORY_STEPS,
            "centre": self.centre.numpy(),
            "scale": self.scale.numpy(),
            "first": _rounded(self.first),
            "blocks": [
                {
                    "delay": block.delay,
                    "taps": block.taps.detach()[:, 0, 0].T.contiguous().numpy(),
                    "up": _rounded(block.up),
                    "down": _rounded(block.down),
                }
                for block in self._blocks
            ],
            "last": _rounded(self.last),
            "log_priors": (self.counts / self.counts.sum()).log().numpy(),
        }

    @torch.no_grad()
    def take(self, section: dict[str, Any]) -> None:
        """Go on from a stored network of the same shape."""
        self.centre[:], self.scale[:] = (torch.tensor(section[n]) for n in ("centre", "scale"))
        self.counts[:] = torch.tensor(section["log_priors"]).exp() * 1e6
        pairs = [(self.first, section["first"]), (self.last, section["last"])]
        for block, stored in zip(self._blocks, section["blocks"], strict=True):
            block.taps[:, 0, 0] = torch.tensor(stored["taps"]).T
            pairs += [(block.up, stored["up"]), (block.down, stored["down"])]
        for layer, stored in pairs:
            layer.weight[:] = torch.tensor(stored["weights"] * stored["scales"]).T
            layer.bias[:] = torch.tensor(stored["biases"])


def _averaging(n_steps: int) -> Tensor:
    """The matrix of m ← m + (x − m) / min(t + 1, MEMORY_STEPS)."""
    rows = np.zeros((n_steps, n_steps), np.float32)
    for step in range(n_steps):
        rate = 1 / min(step + 1, MEMORY_STEPS)
        rows[step] = (1 - rate) * rows[step - 1]
        rows[step, step] = rate
    return torch.from_numpy(rows)


def _rounded(layer: nn.Linear) -> dict[str, np.ndarray]:
    """8-bit weights, (n_inputs, n_outputs), with a scale for each output."""
    weights = layer.weight.detach().numpy().T
    scales = np.maximum(np.abs(weights).max(axis=0), np.float32(1e-9)) / 127
    return {
        "weights": np.ascontiguousarray((weights / scales).round(), np.int8),
        "scales": scales,
        "biases": layer.bias.detach().numpy(),
    }


class Muon(torch.optim.Optimizer):
    """Momentum, made nearly orthogonal. PyTorch's own works in bfloat16, which few CPUs have."""

    def __init__(self, matrices: list[nn.Parameter], lr: float, weight_decay: float) -> None:
        super().__init__(matrices, {"lr": lr, "weight_decay": weight_decay})

    @torch.no_grad()
    def step(self, closure: Any = None) -> Any:
        (group,) = self.param_groups
        for matrix in group["params"]:
            momentum = self.state[matrix].setdefault("momentum", torch.zeros_like(matrix))
            update = matrix.grad.lerp(momentum.lerp_(matrix.grad, 0.08), 0.92)
            is_tall = update.shape[0] > update.shape[1]
            update = _orthogonal(update.T).T if is_tall else _orthogonal(update)
            matrix.mul_(1 - group["lr"] * group["weight_decay"]).sub_(update, alpha=group["lr"])


def _orthogonal(wide: Tensor) -> Tensor:
    """Three Newton-Schulz steps, from a scale at which no singular value is over 1."""
    for step in range(3):
        gram = wide @ wide.T
        square = gram @ gram
        if step == 0:
            bound = square.norm().sqrt() + 1e-30
            wide, gram, square = wide / bound.sqrt(), gram / bound, square / bound**2
        wide = torch.addmm(wide, 2.0315 * square - 4.775 * gram, wide, beta=3.4445)
    return wide
