"""A parameter's values at standard normal coordinates, in which a plate's chains run."""

from collections.abc import Callable, Sequence
from statistics import NormalDist

import numpy as np

from bayes_soil.laws.priors import Prior, bounded
from bayes_soil.records.units import Array


def between(ends: Sequence[float], scale: str = "log") -> Callable[[Array], Array]:
    """The values at any coordinates, under the prior that has 90 % between these two `ends`."""
    prior = Prior(ends[0], ends[1], scale)
    centre, spread = prior.centre, prior.spread
    return lambda normal: np.asarray(bounded(centre + spread * normal, scale))


def excess(normal: Array, chance: float = 0.5) -> Array:
    """Above zero with this chance, and else zero."""
    return np.asarray(np.maximum(normal + NormalDist().inv_cdf(chance), 0))


def presence(normal: Array, absent: float) -> Array:
    """A factor that is zero in the lowest share of the prior, `absent`, and soon rises to 1 above it."""
    return np.asarray(np.minimum(2 * excess(normal, 1 - absent), 1))
