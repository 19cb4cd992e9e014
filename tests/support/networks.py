"""Small random networks, and their arithmetic in float64."""

from dataclasses import asdict

import numpy as np
import scipy.special

from hushmm.acoustic.acoustics import Weights
from hushmm.acoustic.network import Blend

N_CEPS, N_OUTPUTS, N_STATES, WIDTH = 5, 70, 74, 64


def random_section(rng, n_states=N_STATES, n_ceps=N_CEPS):
    """The last four states have no output. Three of them are pools."""

    def normal(*shape):
        return rng.normal(size=shape).astype("f4")

    def layer(n_inputs, n_outputs):
        return {
            "weights": rng.integers(-127, 128, (n_inputs, n_outputs), dtype="i1"),
            "scales": (rng.uniform(0.5, 1, n_outputs) / 70 / n_inputs**0.5).astype("f4"),
            "biases": normal(n_outputs),
        }

    n_outputs = n_states - 4
    return {
        "step": 3,
        "window": 7,
        "memory_steps": 9,
        "centre": normal(n_ceps),
        "scale": np.exp(0.2 * normal(n_ceps)),
        "first": layer(8 * n_ceps, WIDTH),
        "blocks": [
            {
                "delay": d,
                "taps": normal(4, WIDTH),
                "up": layer(WIDTH, 128),
                "down": layer(128, WIDTH),
            }
            for d in (1, 0, 2)
        ],
        "last": layer(WIDTH, n_outputs),
        "log_priors": np.log(rng.dirichlet(np.full(n_outputs, 5))).astype("f4"),
        "outputs": np.array([*rng.permutation(n_outputs), -1, -1, -1, -1], "i4"),
        "pools": n_outputs + np.arange(n_outputs, dtype="i4") % 3,
        "output_phones": np.arange(n_outputs, dtype="i4") % 4,
        "blend": asdict(Blend()),
        "weights": asdict(Weights()),
    }


def log_posteriors(section, cepstra, n_levels=None):
    """(n_steps, n_outputs), a step at a time. A layer's inputs are rounded to `n_levels`."""

    def applied(layer, row):
        if n_levels:
            step = np.ptp(row) / (n_levels - 1)
            row = row.min() + step * np.round((row - row.min()) / step)
        return row @ layer["weights"].astype(float) * layer["scales"] + layer["biases"]

    def standard(row):
        return (row - row.mean()) / np.sqrt(row.var() + 1e-5)

    frames = (cepstra.astype(float) - section["centre"]) * section["scale"]
    delay = sum(block["delay"] for block in section["blocks"])
    mean, rows = 0, []
    for step in range(-(-len(frames) // 3) + delay):
        window = frames[np.clip(3 * step + np.arange(-2, 5), 0, len(frames) - 1)]
        mean = mean + (window.mean(axis=0) - mean) / min(step + 1, section["memory_steps"])
        rows.append(applied(section["first"], np.append(window - mean, mean)))
    for block in section["blocks"]:
        n_taps = len(block["taps"])
        past, rows = np.pad(rows, ((n_taps - 1, 0), (0, 0))), []
        for step in range(len(past) - n_taps + 1):
            own = past[step : step + n_taps]
            hidden = applied(block["up"], standard((own * block["taps"]).sum(axis=0)))
            rows.append(own[-1 - block["delay"]] + applied(block["down"], np.maximum(hidden, 0)))
    logits = [applied(section["last"], standard(row)) for row in rows[delay:]]
    return scipy.special.log_softmax(logits, axis=1)
