"""MCMC for a likelihood that has no gradient but takes many positions at once.

Four populations start from the prior, which is standard normal. The likelihood is brought in by degrees; at
each, every population is resampled within itself and moved by Metropolis steps (sequential Monte Carlo). Then
the members run on as Markov chains. The populations share no ancestors, so R-hat between them is a real check,
and members of one family stay side by side, so the effective draws allow for their likeness.
"""

from collections.abc import Callable

import numpy as np

from bayes_soil.errors import InputError
from bayes_soil.inference.diagnostics import Diagnostics
from bayes_soil.inference.hopping import Mixture
from bayes_soil.records.units import Array

type Likelihood = Callable[[Array], Array]

POPULATIONS = 4
_MEMBERS, _KEPT = 250, 4
_SWEEPS = 6
_STRIDES = (6, 12, 24, 48)
"""For each attempt, how many sweeps make one draw."""
_FREEDOM = 8


class _Swarm:
    """Positions shaped (member, coordinate), one population after another, with their log likelihoods."""

    def __init__(self, likelihood: Likelihood, size: int, members: int, rng: np.random.Generator) -> None:
        self.likelihood, self.rng = likelihood, rng
        self.positions = rng.standard_normal((POPULATIONS * members, size))
        self.heights = self._heights(self.positions)
        if not np.isfinite(self.heights).reshape(POPULATIONS, -1).any(axis=1).all():
            raise InputError("The ground cannot be solved under this fill. Check the units and the ranges.")
        self.power, self.turn, self.reach = 0.0, 0.7, 1.0

    def _heights(self, positions: Array) -> Array:
        with np.errstate(all="ignore"):
            heights = self.likelihood(positions)
        return np.where(np.isfinite(heights), heights, -np.inf)

    def temper(self) -> None:
        """From the prior to the posterior."""
        while self.power < 1:
            self._resample()
            for _ in range(_SWEEPS // 2):
                self.swing()
                self.leap()

    def _resample(self) -> None:
        """Raise the likelihood's power as far as leaves half of the members effective."""
        heights = self.heights.reshape(POPULATIONS, -1)
        heights = heights - heights.max(axis=1, keepdims=True)
        for rise in (1 - self.power) * 0.8 ** np.arange(100):
            weights = np.exp(rise * heights)
            if (weights.sum(axis=1) ** 2 / (weights**2).sum(axis=1)).sum() > np.isfinite(heights).sum() / 2:
                break
        self.power = 1.0 if rise == 1 - self.power else self.power + rise
        edges = np.cumsum(weights / weights.sum(axis=1, keepdims=True))
        marks = (np.arange(edges.size) + self.rng.uniform(0.001, 0.999)) / heights.shape[1]
        chosen = np.searchsorted(edges, marks)
        self.positions, self.heights = self.positions[chosen], self.heights[chosen]

    def _offer(self, offers: Array, correction: Array | float = 0.0) -> float:
        """Metropolis's rule. Returns the share that moved."""
        heights = self._heights(offers)
        prior = ((self.positions**2).sum(axis=1) - (offers**2).sum(axis=1)) / 2
        odds = self.power * (heights - self.heights) + prior + correction
        taken = -self.rng.exponential(size=odds.size) < odds
        self.positions[taken], self.heights[taken] = offers[taken], heights[taken]
        return float(taken.mean())

    def swing(self) -> None:
        """A Crank–Nicolson step that keeps Student's t fitted to the members, and so suits many dimensions."""
        count, size = self.positions.shape
        centre, root = self.positions.mean(axis=0), np.cov(self.positions.T) + 1e-10 * np.eye(size)
        root = np.linalg.cholesky(root)
        white = (self.positions - centre) @ np.linalg.inv(root).T
        before = _FREEDOM + (white**2).sum(axis=1)
        stretch = np.sqrt(before / self.rng.chisquare(_FREEDOM + size, count))
        turn = np.minimum(self.turn * np.exp(0.5 * self.rng.standard_normal((count, 1))), 1)
        white = np.sqrt(1 - turn**2) * white + turn * stretch[:, None] * self.rng.standard_normal(white.shape)
        correction = (_FREEDOM + size) / 2 * np.log((_FREEDOM + (white**2).sum(axis=1)) / before)
        self.turn = min(self.turn * np.exp(self._offer(centre + white @ root.T, correction) - 0.3), 2.0)

    def leap(self) -> None:
        """Differential evolution, in a few coordinates at a time."""
        count, size = self.positions.shape
        first, second = self.rng.integers(count, size=(2, count))
        moving = self.rng.random((count, size)) < self.rng.choice([0.1, 0.25, 0.6], (count, 1))
        moving[np.arange(count), self.rng.integers(size, size=count)] = True
        length = self.reach * np.exp(0.5 * self.rng.standard_normal(count)) / np.sqrt(moving.sum(axis=1))
        step = length[:, None] * moving * (self.positions[first] - self.positions[second])
        self.reach *= np.exp(self._offer(self.positions + step) - 0.3)

    def hop(self, mixture: Mixture) -> None:
        """A fresh draw from a mixture fitted to earlier positions, which can cross between peaks."""
        offers = mixture.draw(len(self.positions), self.rng)
        self._offer(offers, mixture.log_density(self.positions) - mixture.log_density(offers))

    def run(self, stride: int, earlier: Array) -> Array:
        """Draws shaped (member, draw, coordinate)."""
        mixture, draws = Mixture(self.rng.permutation(earlier), self.rng), []
        for _ in range(_KEPT):
            for _ in range(stride // 3):
                self.swing()
                self.leap()
                self.hop(mixture)
            draws.append(self.positions.copy())
        return np.stack(draws, axis=1)


def sample(likelihood: Likelihood, size: int, rng: np.random.Generator) -> tuple[Array, Diagnostics]:
    """4000 positions, one population after another. The chains run longer until they pass their checks."""
    swarm = _Swarm(likelihood, size, _MEMBERS, rng)
    swarm.temper()
    draws = swarm.run(3, swarm.positions).reshape(-1, size)
    for stride in _STRIDES:
        draws = swarm.run(stride, draws).reshape(-1, size)
        chains = draws.T.reshape(size, POPULATIONS, -1)
        diagnostics = Diagnostics.of(chains, np.zeros(chains.shape[1:]))
        if diagnostics.converged:
            break
    return draws, diagnostics


def sketch(likelihood: Likelihood, size: int, rng: np.random.Generator) -> Array:
    """A few hundred positions, unchecked: enough to draw a band."""
    swarm = _Swarm(likelihood, size, _MEMBERS // 4, rng)
    swarm.temper()
    return swarm.run(3, swarm.positions).reshape(-1, size)
