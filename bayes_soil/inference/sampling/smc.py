"""Sequential Monte Carlo, for a likelihood that has no gradient but takes many positions at once.

Four populations start from the prior, which is standard normal, and are tempered to the posterior (Del Moral,
Doucet and Jasra's sampler). Then their members run on as Markov chains. The populations share no ancestors,
so R-hat between them is a real check, and members of one family stay side by side, so the effective draws
allow for their likeness.

A proposal fitted to the members that it moves would break detailed balance, and shrink the posterior. So the
two halves take turns, each with proposals fitted to the other.
"""

import math
from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from bayes_soil.errors import InputError
from bayes_soil.inference.sampling.diagnostics import Diagnostics
from bayes_soil.inference.sampling.mixture import Mixture
from bayes_soil.records.units import Array

type LogLikelihood = Callable[[Array], Array]

POPULATIONS, DRAWS = 4, 1000
_SWEEPS_WHILE_TEMPERING = 3
_WARM_UP = 8  # sweeps
_SWEEPS = 24  # of the first attempt
_ATTEMPTS = 5  # with one number of members
_MOST_MEMBERS = 500  # in a population
_FREEDOM = 8  # of the Student's t that proposals are made about
_ACCEPTANCE = 0.3  # the share of moves that a step's length is tuned to
_MOST_IN_MIXTURE = 1200


class Tempering(NamedTuple):
    """One step towards the posterior.

    Attributes
    ----------
    parents : the members that carry on, numbered through one population after another
    log_evidence : what each population gained in this step
    """

    inverse_temperature: float
    parents: NDArray[np.intp]
    log_evidence: Array


def effective_draws(weights: Array) -> float:
    """Kish's count (Σ w)²/Σ w², summed over the populations of `weights` (population, member)."""
    return float((weights.sum(axis=1) ** 2 / (weights**2).sum(axis=1)).sum())


def resampled(weights: Array, rng: np.random.Generator, members: int | None = None) -> NDArray[np.intp]:
    """Each population's parents from within itself, by the systematic method and so in their old order.

    Each gets as many as it has `weights`, unless a number of `members` is given.
    """
    members = members or weights.shape[1]
    edges = np.cumsum(weights / weights.sum(axis=1, keepdims=True))
    return np.searchsorted(edges, (np.arange(len(weights) * members) + rng.uniform(0.001, 0.999)) / members)


def checked(positions: Array) -> Diagnostics:
    """The diagnostics of positions that lie one population after another."""
    chains = positions.T.reshape(positions.shape[1], POPULATIONS, -1)
    return Diagnostics.of(chains, np.zeros(chains.shape[1:]))


def temper(
    log_likelihood: Array, inverse_temperature: float, rng: np.random.Generator, effective: float = 0.5
) -> Tempering:
    """Raise the inverse temperature as far as leaves a share of the members `effective`, and resample.

    A rise Δβ gives each member the weight L^Δβ, and a population's evidence gains the mean of its weights.
    `log_likelihood` is ln L, shaped (population, member).
    """
    top = log_likelihood.max(axis=1, keepdims=True)
    rest = 1 - inverse_temperature
    wanted = effective * np.isfinite(log_likelihood).sum()
    for rise in rest * 0.8 ** np.arange(200):
        weights = np.exp(rise * (log_likelihood - top))
        if effective_draws(weights) > wanted:
            break
    return Tempering(
        1.0 if rise == rest else float(inverse_temperature + rise),
        resampled(weights, rng),
        rise * top[:, 0] + np.log(weights.mean(axis=1)),
    )


class _Ellipse(NamedTuple):
    """A centre, and the covariance's Cholesky factor with its inverse."""

    centre: Array
    cholesky: Array
    inverse: Array

    @classmethod
    def of(cls, positions: Array) -> Self:
        """From two populations. The spread along the axes of each is measured on the other.

        With few members for their coordinates, the plain covariance is far too narrow in some directions.
        """
        centre = positions.mean(axis=0)
        first, second = np.split(positions - centre, 2)
        covariance = 1e-10 * np.eye(centre.size)
        for one, other in ((first, second), (second, first)):
            axes = np.linalg.eigh(one.T @ one)[1]
            covariance += axes * np.mean((other @ axes) ** 2, axis=0) @ axes.T / 2
        cholesky = np.linalg.cholesky(covariance)
        return cls(centre, cholesky, np.linalg.inv(cholesky))


class _Half:
    """Two populations: positions shaped (member, coordinate), with their log likelihoods."""

    def __init__(self, likelihood: LogLikelihood, positions: Array, rng: np.random.Generator) -> None:
        self._likelihood, self._rng = likelihood, rng
        self.positions, self.log_likelihood = positions, self._evaluate(positions)
        self.inverse_temperature = 0.0
        self._angle = 0.7
        self._reach = 1.0

    def _evaluate(self, positions: Array) -> Array:
        with np.errstate(all="ignore"):
            values = self._likelihood(positions)
        return np.where(np.isfinite(values), values, -np.inf)

    def _metropolis(self, offers: Array, log_proposal_ratio: Array | float = 0.0) -> float:
        """Accept or reject offers under the prior times L^β. Returns the share that moved."""
        offered = self._evaluate(offers)
        prior = ((self.positions**2).sum(axis=1) - (offers**2).sum(axis=1)) / 2
        odds = self.inverse_temperature * (offered - self.log_likelihood) + prior + log_proposal_ratio
        taken = -self._rng.exponential(size=odds.size) < odds
        self.positions[taken], self.log_likelihood[taken] = offers[taken], offered[taken]
        return float(taken.mean())

    def crank_nicolson_step(self, about: _Ellipse) -> None:
        """The preconditioned Crank–Nicolson step about Student's t, which suits many dimensions.

            z′ = √(1 − a²) z + a √((ν + |z|²)/χ²) ξ

        z is the whitened position in d dimensions, ξ is standard normal, and χ² has ν + d degrees of freedom.
        The step's length a is random, up to 1.
        """
        count, size = self.positions.shape
        rng = self._rng
        white = (self.positions - about.centre) @ about.inverse.T
        before = _FREEDOM + (white**2).sum(axis=1)
        stretch = np.sqrt(before / rng.chisquare(_FREEDOM + size, count))[:, None]
        sine = np.minimum(self._angle * np.exp(0.5 * rng.standard_normal((count, 1))), 1)
        white = np.sqrt(1 - sine**2) * white + sine * stretch * rng.standard_normal(white.shape)
        ratio = (_FREEDOM + size) / 2 * np.log((_FREEDOM + (white**2).sum(axis=1)) / before)
        moved = self._metropolis(about.centre + white @ about.cholesky.T, ratio)
        self._angle = min(self._angle * math.exp(moved - _ACCEPTANCE), 2.0)

    def differential_evolution_step(self, others: Array) -> None:
        """Ter Braak's step along the difference of two `others`, in a few coordinates at a time."""
        count, size = self.positions.shape
        rng = self._rng
        first, second = rng.integers(len(others), size=(2, count))
        moving = rng.random((count, size)) < rng.choice([0.1, 0.25, 0.6], (count, 1))
        moving[np.arange(count), rng.integers(size, size=count)] = True
        length = self._reach * np.exp(0.5 * rng.standard_normal(count)) / np.sqrt(moving.sum(axis=1))
        moved = self._metropolis(self.positions + length[:, None] * moving * (others[first] - others[second]))
        self._reach *= math.exp(moved - _ACCEPTANCE)

    def independence_step(self, mixture: Mixture) -> None:
        """A fresh draw from a mixture, which can cross between peaks."""
        offers = mixture.draw(len(self.positions), self._rng)
        self._metropolis(offers, mixture.log_density(self.positions) - mixture.log_density(offers))

    def run(self, others: Array, count: int, sweeps: int, mixture: Mixture | None = None) -> Array:
        """`count` draws of each member in turn, so many sweeps apart, by proposals fitted to `others`."""
        ellipse, draws = _Ellipse.of(others), []
        for _ in range(count):
            for _ in range(sweeps):
                self.crank_nicolson_step(ellipse)
                if mixture is None:
                    self.differential_evolution_step(others)
                else:
                    self.independence_step(mixture)
            draws.append(self.positions.copy())
        return np.stack(draws, axis=1).reshape(-1, self.positions.shape[1])


def _tempered(likelihood: LogLikelihood, size: int, members: int, rng: np.random.Generator) -> list[_Half]:
    halves = [_Half(likelihood, each, rng) for each in rng.standard_normal((2, 2 * members, size))]
    while halves[0].inverse_temperature < 1:
        positions = np.concatenate([half.positions for half in halves])
        values = np.concatenate([half.log_likelihood for half in halves]).reshape(POPULATIONS, members)
        if not np.isfinite(values).any(axis=1).all():
            raise InputError(
                "The model cannot be solved for these inputs. Check the units and the ranges.",
                code="model.unsolvable",
            )
        step = temper(values, halves[0].inverse_temperature, rng)
        for half, parents in zip(halves, np.split(step.parents, 2), strict=True):
            half.positions, half.log_likelihood = positions[parents], values.ravel()[parents]
            half.inverse_temperature = step.inverse_temperature
        for half, other in zip(halves, halves[::-1], strict=True):
            half.run(other.positions, 1, _SWEEPS_WHILE_TEMPERING)
    return halves


def _run(halves: list[_Half], earlier: Array, count: int, sweeps: int, rng: np.random.Generator) -> Array:
    """New draws of both halves. The second learns its proposals from the first's new draws."""
    draws = np.split(earlier, 2)
    for own, half in enumerate(halves):
        others = draws[1 - own]
        # The jitter keeps a mixture possible where all the members are copies of a few.
        some = rng.permutation(others)[:_MOST_IN_MIXTURE]
        draws[own] = half.run(others, count, sweeps, Mixture(rng.normal(some, 1e-5), rng))
    return np.concatenate(draws)


def _warmed(
    likelihood: LogLikelihood, size: int, members: int, rng: np.random.Generator
) -> tuple[list[_Half], Array]:
    halves = _tempered(likelihood, size, members, rng)
    return halves, _run(halves, np.concatenate([half.positions for half in halves]), _WARM_UP // 2, 2, rng)


def sample(
    likelihood: LogLikelihood, size: int, members: int, rng: np.random.Generator
) -> tuple[Array, Diagnostics]:
    """4000 positions, a population at a time, from chains that are lengthened until they pass the checks.

    Where members cannot cross between modes, no length helps. So a run that fails is made anew with more.
    """
    draws, diagnostics = _lengthened(likelihood, size, members, rng)
    if diagnostics.converged or members >= _MOST_MEMBERS:
        return draws, diagnostics
    return _lengthened(likelihood, size, _MOST_MEMBERS, rng)


def _lengthened(
    likelihood: LogLikelihood, size: int, members: int, rng: np.random.Generator
) -> tuple[Array, Diagnostics]:
    """The chains of so many members, which double in length at each attempt."""
    halves, draws = _warmed(likelihood, size, members, rng)
    count = DRAWS // members
    sweeps = math.ceil(_SWEEPS / count)
    draws = _run(halves, draws, count, sweeps, rng)
    for attempt in range(_ATTEMPTS):
        if attempt:
            later = _run(halves, draws, count, sweeps * 2 ** (attempt - 1), rng)
            both = np.concatenate([each.reshape(-1, count, size) for each in (draws, later)], axis=1)
            draws = both[:, 1::2].reshape(-1, size)
        if (diagnostics := checked(draws)).converged:
            break
    return draws, diagnostics


def short_run(likelihood: LogLikelihood, size: int, members: int, rng: np.random.Generator) -> Array:
    """Some hundreds of positions, unchecked: enough to draw a band."""
    return _warmed(likelihood, size, members // 2, rng)[1]
