"""A few of a forecast's draws, for the answers that solve the ground many times over."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from bayes_soil.predict.settlement.column import Resolution
from bayes_soil.predict.settlement.forecast import Forecast, Ground
from bayes_soil.predict.soil.unit import Rows
from bayes_soil.predict.summary import stratified_rows
from bayes_soil.records.units import Array

FEW = 400


def draws_for(risk: float | None) -> int:
    """So many that ten lie beyond the risk."""
    return max(FEW, math.ceil(10 / (risk or 1)))


def first_draws(ground: Ground, count: int = FEW) -> Ground:
    """The first draws, which are a fair sample of all."""
    if count >= ground.column.count:
        return ground
    return replace(ground, column=ground.column.rows(0, count))


@dataclass(frozen=True)
class Sample:
    """A few draws, stratified on the last settlement of all: one from the middle of each equal share.

    So the band of whatever goes with that settlement has nearly the Monte Carlo error of all the draws.
    `rows` are their places among those.
    """

    ground: Ground
    resolution: Resolution
    rows: Rows | None = None

    @classmethod
    def of(cls, ground: Ground, forecast: Forecast, resolution: Resolution, count: int = FEW) -> Self:
        return cls.stratified(ground, forecast.settlement[:, -1], resolution, count)

    @classmethod
    def stratified(cls, ground: Ground, answer: Array, resolution: Resolution, count: int) -> Self:
        """On all the draws of another answer than the last settlement."""
        if count >= answer.size:
            return cls(ground, resolution)
        rows = np.sort(stratified_rows(answer, count))
        return cls(replace(ground, column=ground.column.taken(rows)), resolution, rows)

    @property
    def count(self) -> int:
        return self.ground.column.count

    def among(self, draws: Array) -> Array:
        """Its own of all the draws of some answer. Without `rows` they are the first."""
        return draws[: self.count] if self.rows is None else draws[self.rows]
