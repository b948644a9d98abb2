"""Kalman's filter for a plate's level and pace, with jumps and outliers, compiled.

`misfit` states the model. A survey far from its forecast may be an outlier or a lasting jump, and only the
next can tell. So the filter carries two normal distributions, one that believes the last survey and one that
doubts it, and merges the rest by their moments (a generalised pseudo-Bayes filter).
"""

import math
from typing import NamedTuple

import numpy as np

from bayes_soil.ground.compiling import compiled
from bayes_soil.records.units import Array

SPURT_SPREAD = 0.7
SPURT_FREEDOM = 3
"""A spurt is its typical size times 1 + 0.7 t, where t is Student's with 3 degrees of freedom."""
_NO_DOUBT = 0.01
"""A survey with less chance than this of being an outlier is believed, which halves the work."""


class FilterState(NamedTuple):
    """A weighted normal distribution of the level (m) and the pace. `variance` (m²) is the level's."""

    weight: float
    level: float
    pace: float
    variance: float
    covariance: float
    pace_variance: float


class Transitions(NamedTuple):
    """What moves the state from each step to the next, shaped (draw, step).

    Attributes
    ----------
    increment : Δm (m), the modelled settlement in the step
    pace_variance, level_variance : q and r (m²), of the two random walks' increments
    load_variance : ℓ (m²), what a changing load adds to r at a pace of 1
    spurts : λ, the number that are expected
    """

    increment: Array
    pace_variance: Array
    level_variance: Array
    load_variance: Array
    spurts: Array


class FilterInputs(NamedTuple):
    """All that the filter is given.

    Attributes
    ----------
    surveys : m, NaN where a step ends with none
    transitions : with the spurts counted since the last survey
    noise_variance, spurt_size : σ² (m²) and J (m), for each draw
    first_pace_variance : of the pace about 1 at the first survey, for each draw
    wild_chance, wild_size : ε, and the scale of a wild survey in standard deviations of an ordinary one
    lasting_share : of the wild surveys, those that move the datum for good. The rest are outliers
    """

    surveys: Array
    transitions: Transitions
    noise_variance: Array
    spurt_size: Array
    first_pace_variance: Array
    wild_chance: float
    wild_size: float
    lasting_share: float


class _Surprises(NamedTuple):
    """How one survey of one draw may be far off, named as in `Transitions` and `FilterInputs`."""

    spurts: float
    spurt_size: float
    wild_chance: float
    wild_size: float
    lasting_share: float


class _Explanations(NamedTuple):
    """An innovation's density (1/m) under each cause, times that cause's chance; and the size of its jump."""

    ordinary: float
    outlier: float
    jump: float
    jump_mean: float
    jump_variance: float


@compiled
def run(inputs: FilterInputs, states: Array, total: Array) -> None:
    """Write each draw's log likelihood into `total`, which is Σ ln p(yₖ | y₀ … yₖ₋₁) for k from 1.

    The first survey only sets the level. `states` (draw, step, 2, 6) receives the believing and the doubting
    distribution after each step, unless it is empty.
    """
    surveys = inputs.surveys
    for draw in range(total.size):
        noise = inputs.noise_variance[draw]
        believing = FilterState(1.0, surveys[0], 1.0, noise, 0.0, inputs.first_pace_variance[draw])
        doubting = _weighted(believing, 0.0)
        total[draw] = 0.0
        for k in range(surveys.size):
            if k:
                believing = _predicted(believing, inputs.transitions, draw, k - 1)
                doubting = _predicted(doubting, inputs.transitions, draw, k - 1)
            if k and not math.isnan(surveys[k]):
                # Of the first two surveys, either is as likely to be the outlier.
                lasting_share = inputs.lasting_share if total[draw] else 0.5
                surprises = _surprises(inputs, draw, k - 1, lasting_share)
                earlier = doubting
                if earlier.weight < _NO_DOUBT:
                    believing = _weighted(believing, 1.0)
                believing, doubting = _surveyed(believing, surveys[k], noise, surprises)
                if earlier.weight >= _NO_DOUBT:
                    believed, doubted = _surveyed(earlier, surveys[k], noise, surprises)
                    believing = _merged(believing, believed)
                    doubting = _merged(doubting, doubted)
                density = believing.weight + doubting.weight
                believing = _weighted(believing, believing.weight / density)
                doubting = _weighted(doubting, doubting.weight / density)
                total[draw] += math.log(density)
            if states.size:
                for i in range(len(believing)):
                    states[draw, k, 0, i] = believing[i]
                    states[draw, k, 1, i] = doubting[i]


@compiled
def trace_back(inputs: FilterInputs, states: Array, uniform: Array, normal: Array, paths: Array) -> None:
    """Draw whole paths given all the surveys, last step first (forward filtering, backward sampling).

    `states` is as `run` leaves it, and `uniform` and `normal` (2, draw, step) are random numbers.
    `paths` (3, draw, step) receives the level (m), the pace, and 1 where the survey is an outlier.
    """
    last = inputs.surveys.size - 1
    for draw in range(states.shape[0]):
        level, pace = 0.0, 0.0
        for k in range(last, -1, -1):
            believing = _stored(states[draw, k, 0])
            doubting = _stored(states[draw, k, 1])
            if k < last:
                believing = _given_next(believing, inputs, draw, k, level, pace, uniform[0, draw, k])
                doubting = _given_next(doubting, inputs, draw, k, level, pace, uniform[0, draw, k])
            doubted = uniform[1, draw, k] * (believing.weight + doubting.weight) < doubting.weight
            state = doubting if doubted else believing
            # The Cholesky factor of the covariance is [[deviation, 0], [shared, own]].
            deviation = math.sqrt(max(state.variance, 1e-18))
            shared = state.covariance / deviation
            own = math.sqrt(max(state.pace_variance - shared**2, 0))
            level = state.level + deviation * normal[0, draw, k]
            pace = state.pace + (shared * normal[0, draw, k] + own * normal[1, draw, k])
            paths[0, draw, k] = level
            paths[1, draw, k] = pace
            paths[2, draw, k] = doubted and not np.isnan(inputs.surveys[k])


@compiled
def _stored(row: Array) -> FilterState:
    return FilterState(row[0], row[1], row[2], row[3], row[4], row[5])


@compiled
def _weighted(state: FilterState, weight: float) -> FilterState:
    return FilterState(weight, state.level, state.pace, state.variance, state.covariance, state.pace_variance)


@compiled
def _surprises(inputs: FilterInputs, draw: int, step: int, lasting_share: float) -> _Surprises:
    return _Surprises(
        spurts=inputs.transitions.spurts[draw, step],
        spurt_size=inputs.spurt_size[draw],
        wild_chance=inputs.wild_chance,
        wild_size=inputs.wild_size,
        lasting_share=lasting_share,
    )


@compiled
def _predicted(state: FilterState, transitions: Transitions, draw: int, step: int) -> FilterState:
    """Kalman's prediction: x ← F x and P ← F P Fᵀ + Q, for x = (level, pace).

    F = [[1, Δm], [0, 1]] and Q = [[q Δm²/3 + r, q Δm/2], [q Δm/2, q]], since the pace walks within the step.
    r grows by ℓ times the expected square of the pace.
    """
    increment = transitions.increment[draw, step]
    q = transitions.pace_variance[draw, step]
    r = transitions.level_variance[draw, step]
    r += transitions.load_variance[draw, step] * (state.pace**2 + state.pace_variance)
    from_pace = increment * (2 * state.covariance + increment * (state.pace_variance + q / 3))
    return FilterState(
        weight=state.weight,
        level=state.level + increment * state.pace,
        pace=state.pace,
        variance=state.variance + from_pace + r,
        covariance=state.covariance + increment * (state.pace_variance + q / 2),
        pace_variance=state.pace_variance + q,
    )


@compiled
def _explanations(innovation: float, variance: float, surprises: _Surprises) -> _Explanations:
    """The mixture density of an innovation e (m), the survey less its forecast, of ordinary variance S (m²).

        p(e) = (1 − ε − π) Normal(e; 0, S) + ε Cauchy(e; 0, c √S) + π Student₃(e; (1 + λ) J, √(S + V))

    ε and c are the chance and the size of a wild survey. The number of spurts is geometric with mean λ. So
    π = (1 − ε) λ/(1 + λ) is the chance of any, and their sum then has the centre (1 + λ) J and the squared
    scale V = (1 + λ)(0.7² + λ) J². A jump is spurts or a wild survey that lasts. For the update it is taken
    as normal, with a variance that grows with e, so that the level follows a large one.
    """
    expected = surprises.spurts
    wild_chance, wild_size = surprises.wild_chance, surprises.wild_size
    spurt_chance = (1 - wild_chance) * expected / (1 + expected)
    square = innovation * innovation
    scale = 1 / math.sqrt(variance)
    ratio = square * scale * scale

    ordinary_chance = 1 - wild_chance - spurt_chance
    ordinary = ordinary_chance * scale / math.sqrt(2 * math.pi) * math.exp(-0.5 * min(ratio, 200.0))
    wild = wild_chance * scale * wild_size / math.pi / (wild_size * wild_size + ratio)

    spurt_variance = (1 + expected) * (SPURT_SPREAD**2 + expected) * surprises.spurt_size**2
    spurt_mean = (1 + expected) * surprises.spurt_size
    both = variance + spurt_variance
    tail = SPURT_FREEDOM * both + (innovation - spurt_mean) ** 2
    spurted = spurt_chance * 6 * math.sqrt(3) / math.pi * both * math.sqrt(both) / (tail * tail)

    jump = spurted + surprises.lasting_share * wild
    spurt_share = spurted / jump
    if_spurted = max(tail / 4 - variance, spurt_variance)
    if_wild = wild_size * wild_size * variance + square
    return _Explanations(
        ordinary=ordinary,
        outlier=(1 - surprises.lasting_share) * wild,
        jump=jump,
        jump_mean=spurt_share * spurt_mean,
        jump_variance=spurt_share * if_spurted + (1 - spurt_share) * if_wild / 2,
    )


@compiled
def _surveyed(
    state: FilterState, survey: float, noise: float, surprises: _Surprises
) -> tuple[FilterState, FilterState]:
    """The state if the survey is believed, and if it is an outlier, each weighted by the survey's density."""
    innovation = survey - state.level
    causes = _explanations(innovation, state.variance + noise, surprises)
    smooth = _updated(state, state.weight * causes.ordinary, innovation, noise, 0.0, 0.0)
    sudden = _updated(
        state, state.weight * causes.jump, innovation, noise, causes.jump_mean, causes.jump_variance
    )
    return _merged(smooth, sudden), _weighted(state, state.weight * causes.outlier)


@compiled
def _updated(
    state: FilterState, weight: float, innovation: float, noise: float, jump: float, jump_variance: float
) -> FilterState:
    """Kalman's update by a survey of the level with variance σ² = `noise` (m²), after a normal jump (m).

    With the jump added to x and P: K = P h/(hᵀ P h + σ²), x ← x + K e and P ← P − K hᵀ P, for h = (1, 0).
    """
    precision = 1 / (state.variance + jump_variance + noise)
    level_gain = (state.variance + jump_variance) * precision
    pace_gain = state.covariance * precision
    return FilterState(
        weight=weight,
        level=state.level + jump + level_gain * (innovation - jump),
        pace=state.pace + pace_gain * (innovation - jump),
        variance=level_gain * noise,
        covariance=pace_gain * noise,
        pace_variance=state.pace_variance - pace_gain * state.covariance,
    )


@compiled
def _merged(one: FilterState, other: FilterState) -> FilterState:
    """The normal distribution with the mean and the covariance of the two's mixture."""
    weight = one.weight + other.weight
    share = other.weight / (weight + 1e-300)
    both = share * (1 - share)
    level_gap = other.level - one.level
    pace_gap = other.pace - one.pace
    pace_variance = one.pace_variance + share * (other.pace_variance - one.pace_variance)
    return FilterState(
        weight=weight,
        level=one.level + share * level_gap,
        pace=one.pace + share * pace_gap,
        variance=one.variance + share * (other.variance - one.variance) + both * level_gap * level_gap,
        covariance=one.covariance + share * (other.covariance - one.covariance) + both * level_gap * pace_gap,
        pace_variance=pace_variance + both * pace_gap * pace_gap,
    )


@compiled
def _given_next(
    state: FilterState, inputs: FilterInputs, draw: int, step: int, level: float, pace: float, uniform: float
) -> FilterState:
    """The state given the `level` and `pace` drawn for the next step (Rauch, Tung and Striebel).

    With C = P Fᵀ and G = C (F P Fᵀ + Q)⁻¹: x ← x + G (x_next − F x) and P ← P − G Cᵀ.
    `uniform` decides whether the level jumped in between.
    """
    ahead = _predicted(state, inputs.transitions, draw, step)
    level_miss = level - ahead.level
    pace_miss = pace - state.pace
    surprises = _surprises(inputs, draw, step, inputs.lasting_share)
    causes = _explanations(level_miss, ahead.variance + 0.01 * inputs.noise_variance[draw], surprises)
    variance = ahead.variance
    if uniform * (causes.ordinary + causes.jump) < causes.jump:
        level_miss -= causes.jump_mean
        variance += causes.jump_variance

    # C's first column: the covariances of this level and of this pace with the next level.
    increment = inputs.transitions.increment[draw, step]
    of_level = state.variance + increment * state.covariance
    of_pace = state.covariance + increment * state.pace_variance
    scale = 1 / (variance * ahead.pace_variance - ahead.covariance * ahead.covariance)
    level_by_level = (of_level * ahead.pace_variance - state.covariance * ahead.covariance) * scale
    level_by_pace = (state.covariance * variance - of_level * ahead.covariance) * scale
    pace_by_level = (of_pace * ahead.pace_variance - state.pace_variance * ahead.covariance) * scale
    pace_by_pace = (state.pace_variance * variance - of_pace * ahead.covariance) * scale
    return FilterState(
        weight=state.weight * (causes.ordinary + causes.jump),
        level=state.level + level_by_level * level_miss + level_by_pace * pace_miss,
        pace=state.pace + pace_by_level * level_miss + pace_by_pace * pace_miss,
        variance=state.variance - level_by_level * of_level - level_by_pace * state.covariance,
        covariance=state.covariance - level_by_level * of_pace - level_by_pace * state.pace_variance,
        pace_variance=state.pace_variance - pace_by_level * of_pace - pace_by_pace * state.pace_variance,
    )
