"""How good a forecast was."""

import numpy as np
from numpy.typing import ArrayLike


def crps(draws: ArrayLike, truth: float) -> float:
    """The continuous ranked probability score; for a single number, its absolute error."""
    ordered = np.sort(np.asarray(draws, float).ravel())
    levels = (np.arange(ordered.size) + 0.5) / ordered.size
    return float(2 * np.mean(((truth < ordered) - levels) * (ordered - truth)))


def rank(draws: ArrayLike, truth: float) -> float:
    """The share of draws below the truth. The 90 % interval holds it where this is from 0.05 to 0.95."""
    return float(np.mean(np.asarray(draws) < truth))
