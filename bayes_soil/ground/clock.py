"""The steps in time on which the ground is solved: short after each change of load, then growing."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from bayes_soil.records.units import Array

_FIRST_AGE = 1 / 30
"""Steps begin to grow at this share of the first age at which an answer is wanted."""
_SLIGHT = 0.05
"""A bend in the history needs no short steps until it has changed the load by this share of its peak."""
_SMALL_JUMP = 0.01
"""A jump of this share of the peak needs none at all. One of a long record of heads is often smaller."""


@dataclass(frozen=True)
class Clock:
    """Times (s) from zero, of which a repeated one is a jump of load.

    `place` is where each lies among the knots of the loading, and `corners` are those that lie on a knot.
    """

    time: Array
    place: Array
    corners: list[int]

    @classmethod
    def of(cls, knots: Array, causes: Array, wanted: Array, per_decade: float) -> Self:
        """Steps through the `knots` (s), so many for each tenfold age of the last change of load.

        Between two knots the steps are even in ln(t − origin). Where the load jumps or bends, the origin
        moves up to just before that knot, so the steps are short again. `causes` (knot, cause) are the sizes
        of the loads, and `wanted` the times (s) of the answers. The rule is the project's own.
        """
        wanted = np.unique(np.r_[wanted, np.inf])
        next_wanted = wanted[np.searchsorted(wanted, knots * (1 + 1e-9), "right")].tolist()
        peak = float(np.abs(causes - causes[0]).sum(axis=1).max())
        lasting = np.diff(knots) > 1e-12 * knots[1:]
        changes = _changes(knots, causes, lasting).tolist()
        time, place, corners = [0.0], [0.0], [0]
        origin = -math.inf
        bend = math.inf  # the change in the rate of loading, which is infinite at a jump
        jump = 0.0  # the size of any jump at the last knot
        for knot, stop in enumerate(knots[1:].tolist()):
            start = time[-1]
            if lasting[knot]:
                bend += changes[knot]
                age = min(next_wanted[knot], stop) - start
                if bend:
                    smallness = min(_SMALL_JUMP * peak / jump, 1.0) ** 2 if jump else 0.0
                    first = max(_FIRST_AGE, smallness) * age
                    origin = max(origin, start - max(first, _SLIGHT * peak / bend, 1e-12 * stop))
                span = math.log1p((stop - start) / (start - origin))
                count = math.ceil(per_decade * span / math.log(10))
                ages = [(start - origin) * math.expm1(span * step / count) for step in range(1, count)]
                time += [*(start + each for each in ages), stop]
                place += [*(knot + each / (stop - start) for each in ages), knot + 1]
                bend, jump = 0.0, 0.0
            else:
                time.append(start)
                place.append(knot + 1)
                bend = math.inf
                jump += changes[knot]
            corners.append(len(time) - 1)
        return cls(np.array(time), np.array(place), corners)

    def between(self, table: Array) -> Array:
        """A table by knot, carried to the end of each step."""
        knot = np.ceil(self.place[1:]).astype(int)
        if not table.any():
            return np.zeros((knot.size, *table.shape[1:]))  # which takes no memory until it is written
        # In place, since a long history makes this the largest array of a run.
        values = (table[:-1] - table[1:])[knot - 1]
        values *= (knot - self.place[1:]).reshape(-1, *[1] * (table.ndim - 1))
        values += table[knot]
        return np.ascontiguousarray(values)

    def backward_differences(self) -> Array:
        """For each step, w₁, w₂, w₃ and h (s) of the backward differentiation formula (BDF) on uneven steps:

            ε = w₁ ε₁ + w₂ ε₂ + w₃ ε₃ + h ε',    1/h = Σ 1/Aⱼ,    wⱼ = (h/Aⱼ) Π Aₖ/(Aₖ − Aⱼ) over k ≠ j

        εⱼ is the strain j steps back, and Aⱼ how long ago that was. For stability the order is three only
        where each of the last two steps is under 1.5 times the one before it, two where the last is under
        4 times, and else one, which is backward Euler.
        """
        last = np.diff(self.time)
        second = np.r_[0.0, last][:-1]
        third = np.r_[0.0, 0.0, last][:-2]
        two = (last > 0) & (last < 4 * second)
        three = two & (last < 1.5 * second) & (second < 1.5 * third)
        ages = np.cumsum([last, second, third], axis=0).T
        weights = np.zeros((last.size, 4))
        for order, chosen in ((1, ~two), (2, two & ~three), (3, three)):
            age = ages[chosen, :order] + 1e-300
            rate_span = 1 / (1 / age).sum(axis=1)
            weights[chosen, :order] = rate_span[:, None] / age * _lagrange(age)
            weights[chosen, 3] = rate_span
        return weights

    def interpolation(self, wanted: Array) -> "Interpolation":
        """What carries values to the wanted times, by cubics between corners."""
        corners = np.array(self.corners)
        # A time at a later step of load belongs to the old stress, and time zero to the new.
        after = np.searchsorted(self.time, np.maximum(wanted, 1e-300)).clip(1, self.time.size - 1)
        piece = np.searchsorted(corners, after)
        first, last = corners[piece - 1], corners[piece]
        sizes = np.minimum(last - first + 1, 4)
        starts = np.clip(after - 2, first, last + 1 - sizes)
        steps = np.unique(np.minimum(starts[:, None] + np.arange(4), self.time.size - 1))
        matrix = np.zeros((steps.size, wanted.size))
        for size in np.unique(sizes):
            columns = np.flatnonzero(sizes == size)
            nodes = starts[columns, None] + np.arange(size)
            weights = _lagrange(self.time[nodes] - wanted[columns, None])
            matrix[np.searchsorted(steps, nodes), columns[:, None]] = weights
        return Interpolation(steps, matrix)


@dataclass(frozen=True)
class Interpolation:
    """The `steps` of a clock that lie near the wanted times, and their `weights` (step, wanted)."""

    steps: NDArray[np.intp]
    weights: Array

    def __call__(self, values: Array) -> Array:
        """From values at every time of the clock, on their last axis, to those at the wanted times."""
        return np.asarray(values.take(self.steps, axis=-1) @ self.weights)


def _changes(knots: Array, causes: Array, lasting: NDArray[np.bool_]) -> Array:
    """From each knot to the next, summed over the causes: the size of the jump, or that of the bend.

    A bend is the change in the rate of loading since the last interval that was `lasting`.
    """
    moves = np.diff(causes, axis=0)
    changes = np.abs(moves).sum(axis=1)
    rates = moves[lasting] / np.diff(knots)[lasting, None]
    changes[lasting] = np.abs(np.diff(rates, axis=0, prepend=0.0)).sum(axis=1)
    return np.asarray(changes)


def _lagrange(offsets: Array) -> Array:
    """For each row of nodes, the weights that give the polynomial through them at zero."""
    weights = np.ones_like(offsets)
    for own in range(offsets.shape[1]):
        for other in range(offsets.shape[1]):
            if other != own:
                weights[:, own] *= offsets[:, other] / (offsets[:, other] - offsets[:, own])
    return weights
