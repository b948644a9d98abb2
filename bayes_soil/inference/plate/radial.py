"""A response surface for one soil under changing heads, which has few inputs and is far from a polynomial."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from bayes_soil.inference.plate.emulator import ridge
from bayes_soil.records.units import Array

_MOST_CENTRES = 200
_DRAWS_TO_A_CENTRE = 4
_RADIUS = 1.4
"""The root mean square of |u| over the solved draws."""
_PENALTY = 1e-8


@dataclass(frozen=True)
class RadialEmulator:
    """Least squares on each step's increment, since it is those that the surveys test.

        asinh(Δs/size) = a + Σ bᵢ xᵢ + Σ cⱼ √(1 + |u − uⱼ|²)

    x are all the standardised inputs, and u are the soil's `own`, each times its `stretch`. The last sum is
    of Hardy's multiquadrics, about `centres` uⱼ that are some of the solved draws. Far from them it grows no
    faster than a plane.

    Attributes
    ----------
    mean, spread : of the inputs that it was fitted to
    size : m, 0.3 of a typical curve's greatest increment
    """

    mean: Array
    spread: Array
    size: float
    own: NDArray[np.intp]
    stretch: Array
    centres: Array
    coefficients: Array

    @classmethod
    def of(cls, inputs: Array, curves: Array, own: NDArray[np.intp]) -> Self:
        """From `inputs` (draw, input) and their settlements (m), shaped (draw, step)."""
        mean, spread = inputs.mean(axis=0), inputs.std(axis=0) + 1e-9
        scaled = (inputs - mean) / spread
        increments = np.diff(curves, prepend=0.0)
        size = 0.3 * float(np.median(np.abs(increments[:, 1:]).max(axis=1))) + 1e-7
        values = np.arcsinh(increments / size)
        slopes = ridge(scaled, values - values.mean(axis=0), 0.1)[own]
        # The surface may bend sooner along the inputs that matter more.
        stretch = np.sqrt(np.linalg.norm(slopes, axis=1))
        stretch *= _RADIUS / (np.linalg.norm(stretch) + 1e-12)
        count = min(_MOST_CENTRES, 3 * own.size**2, len(inputs) // _DRAWS_TO_A_CENTRE)
        centres = scaled[np.linspace(0, len(inputs) - 1, count).astype(int)][:, own] * stretch
        emulator = cls(mean, spread, size, own, stretch, centres, slopes)
        return replace(emulator, coefficients=ridge(emulator._terms(inputs), values, _PENALTY))

    def curves(self, inputs: Array) -> Array:
        return np.cumsum(self.size * np.sinh(self._terms(inputs) @ self.coefficients), axis=1)

    def _terms(self, inputs: Array) -> Array:
        scaled = (inputs - self.mean) / self.spread
        own = scaled[:, self.own] * self.stretch
        squares = own @ (-2 * self.centres.T)
        squares += 1 + (own**2).sum(axis=1, keepdims=True)
        squares += (self.centres**2).sum(axis=1)
        return np.hstack([np.ones((len(inputs), 1)), scaled, np.sqrt(squares)])
