"""Whether the chains can be believed."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np

from bayes_soil.records.units import Array

MOST_R_HAT, FEWEST_EFFECTIVE, MOST_DIVERGING = 1.01, 400, 0.005
"""The first two are the advice of Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021, Bayesian Analysis
16), for the bulk and for the tails alike. The share of divergences is the project's own."""
_TAILS = (0.05, 0.95)
"""The quantiles that end every reported interval."""


@dataclass(frozen=True)
class Diagnostics:
    """The worst value of each check over the parameters, and the divergences.

    Attributes
    ----------
    r_hat : the rank-normalised R-hat
    ess : the effective draws in the bulk, which fix the median
    ess_tail : those that fix the 5 % and the 95 % quantile; None in a result that was saved without them
    """

    r_hat: float
    ess: float
    divergences: int
    draws: int
    ess_tail: float | None = None

    @classmethod
    def of(cls, parameters: Iterable[Array], diverging: Array) -> Self:
        """From arrays shaped (chain, draw)."""
        from arviz_stats.base import array_stats

        stacked = np.stack(list(parameters))
        with np.errstate(all="ignore"):
            r_hat = np.nan_to_num(array_stats.rhat(stacked), nan=np.inf).max()
            ess = np.nan_to_num(array_stats.ess(stacked), nan=0.0).min()
            ess_tail = np.nan_to_num(array_stats.ess(stacked, method="tail", prob=_TAILS), nan=0.0).min()
        return cls(min(float(r_hat), 99.0), float(ess), int(diverging.sum()), diverging.size, float(ess_tail))

    @property
    def least_ess(self) -> float:
        """The effective draws in the bulk or in the tails, whichever are fewer."""
        return self.ess if self.ess_tail is None else min(self.ess, self.ess_tail)

    @property
    def converged(self) -> bool:
        few = self.divergences < MOST_DIVERGING * self.draws
        return self.r_hat <= MOST_R_HAT and self.least_ess >= FEWEST_EFFECTIVE and few
