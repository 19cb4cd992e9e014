"""Between odds and probabilities."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray


def logistic(log_odds: ArrayLike) -> NDArray[np.floating[Any]]:
    """1 / (1 + e^−x), in a form that cannot overflow."""
    return 0.5 + 0.5 * np.tanh(np.divide(log_odds, 2))


def with_odds_times(factor: float, chance: float) -> float:
    return chance / (chance + (1 - chance) / factor)
