"""A response surface that stands in for layered ground while the chains run.

The chains need some hundred thousand settlement curves, and a site can afford a few thousand. So they run
on a polynomial fitted to solved curves near the posterior. Their draws are then solved, and weighted by the
ratio of the true likelihood to the emulated one, so the surface's errors cost draws and not accuracy.
"""

from dataclasses import dataclass, replace
from functools import cache, reduce
from itertools import combinations_with_replacement
from typing import Self

import numpy as np
from numpy.typing import NDArray

from bayes_soil.records.units import Array

_SQUARED, _CUBED = 10, 4
"""How many of the directions that matter most get all their terms of the second and the third degree."""
_REACH = 4.0
"""In standard deviations. Beyond it a polynomial would run wild, so its terms level off."""


@dataclass(frozen=True)
class Emulator:
    """Least squares on asinh(settlement/`size`), which is nearly its logarithm, in an active subspace.

        asinh(s/size) = a + Σ bᵢ xᵢ + Σ cᵢ xᵢ² + Σ dᵢⱼ uᵢ uⱼ + Σ eᵢⱼₖ uᵢ uⱼ uₖ

    at each step. x are the standardised inputs, and u their parts along the `directions`. In the terms above
    the first degree, each is passed through 4 tanh(·/4).

    Attributes
    ----------
    centre, spread : of the inputs that it was fitted to
    size : m, a tenth of a typical curve's greatest settlement
    directions : (input, direction), along which the curves change most: the first singular vectors of the
        slopes of a linear fit
    """

    centre: Array
    spread: Array
    size: float
    directions: Array
    coefficients: Array

    @classmethod
    def of(cls, inputs: Array, curves: Array) -> Self:
        """From `inputs` (draw, input) and their settlements (m), shaped (draw, step)."""
        centre = inputs.mean(axis=0)
        spread = inputs.std(axis=0) + 1e-9
        size = 0.1 * float(np.median(np.abs(curves).max(axis=1))) + 1e-6
        scaled = (inputs - centre) / spread
        values = np.arcsinh(curves / size)
        slopes = ridge(scaled, values - values.mean(axis=0))
        directions = np.linalg.svd(slopes, full_matrices=False)[0][:, :_SQUARED]
        directions = directions / ((scaled @ directions).std(axis=0) + 1e-9)
        emulator = cls(centre, spread, size, directions, slopes)
        return replace(emulator, coefficients=ridge(emulator._terms(inputs), values))

    def curves(self, inputs: Array) -> Array:
        return np.asarray(self.size * np.sinh(self._terms(inputs) @ self.coefficients))

    def _terms(self, inputs: Array) -> Array:
        scaled = (inputs - self.centre) / self.spread
        active = _levelled_off(scaled @ self.directions)
        terms = [np.ones((len(inputs), 1)), scaled, _levelled_off(scaled) ** 2]
        for degree, count in ((2, _SQUARED), (3, _CUBED)):
            factors = _factors(min(count, active.shape[1]), degree)
            terms.append(reduce(np.multiply, (active[:, column] for column in factors)))
        return np.hstack(terms)


@cache
def _factors(count: int, degree: int) -> NDArray[np.intp]:
    """Which of `count` variables make each product of this degree, shaped (factor, product)."""
    return np.array(list(combinations_with_replacement(range(count), degree))).T


def _levelled_off(values: Array) -> Array:
    return _REACH * np.tanh(values / _REACH)


def ridge(terms: Array, values: Array, penalty: float = 1e-6) -> Array:
    """Ridge regression: (XᵀX + penalty n I)⁻¹ Xᵀ y, for n rows of `terms` X."""
    diagonal = penalty * len(terms) * np.eye(terms.shape[1])
    return np.asarray(np.linalg.solve(terms.T @ terms + diagonal, terms.T @ values))
