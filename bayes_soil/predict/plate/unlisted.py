"""Settlement that a site of lumped layers does not list, in ground that changes of the heads compact.

A basin has beds of every thickness, and a site lumps them into a few. While the heads fall, any lumping fits
the surveys. When they recover, it decides the forecast: quick beds swell, and slow ones go on compacting. So
an unknown share w of the settlement so far is taken from the layers, and given to one slow bed. A basin also
sinks whatever its heads do, by creep, by loads on its surface and below its deepest well:

    s(t) = (1 − w) m(t) + f w M u(t)/u(now) + 2 v L ln(1 + a/L),    du/dt = max(q − u, 0)/T,    u(0) = 0

m is the layers' settlement (m), M its greatest value up to the last survey, q the load and T the bed's time
of drainage. The factor f lets the bed make up for layers that settle too little or too much. The bed never
swells, and rests while the load is below what it has taken up. a is the load's age, and L its age now, so
v (m/s) is today's rate of that background.

As pumping moves, a well tells less of its aquifer. So each later increment of the first two terms is
multiplied by exp(d √y), y years after the last survey, where d is normal. The form is the project's own.
"""

import math
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from bayes_soil.files import constants
from bayes_soil.ground.compiling import compiled
from bayes_soil.inference.plate.surveys import Fill, Surveys
from bayes_soil.laws.priors import Prior, bounded
from bayes_soil.records.units import YEAR, Array

SHARE, TIME = "slow clay that the site lacks: share", "slow clay that the site lacks: drainage time"
RATE = "background sinking in a year"
_CONSTANTS = constants("basins")
_PRIORS = (
    replace(Prior(*_CONSTANTS["slow_clay_share"]), scale="share"),
    Prior(*_CONSTANTS["slow_clay_factor"]),
    Prior(*_CONSTANTS["slow_clay_time"]),
    Prior(*_CONSTANTS["background_rate"]),
)
COORDINATES = len(_PRIORS) + 1
"""The last is that of d."""


class Unlisted(NamedTuple):
    """Draws of w, f, T (s), v (m/s) and d, under a `load` that `began` (s) and has acted for L (s)."""

    share: Array
    factor: Array
    drainage: Array
    rate: Array
    drift: Array
    load: Fill
    began: float
    loaded: float

    @classmethod
    def of(cls, normal: Array, surveys: Surveys) -> Self:
        """From standard normal coordinates, shaped (draw, `COORDINATES`)."""
        load = surveys.fill.other or surveys.fill
        began = float(load.time[max(int(np.argmax(load.thickness > 0)) - 1, 0)])
        loaded = max(float(surveys.time[surveys.seen - 1]) - began, 1.0)
        share, factor, time, rate = (
            np.asarray(bounded(prior.centre + prior.spread * each, prior.scale))
            for prior, each in zip(_PRIORS, normal.T[:-1], strict=True)
        )
        drift = _CONSTANTS["drift_of_wells"] * normal[:, -1]
        return cls(share, factor, time * loaded, rate / YEAR, drift, load, began, loaded)

    @property
    def named(self) -> dict[str, tuple[str, Array]]:
        """Each parameter's unit and draws. The share is the bed's, of all that the heads have brought."""
        share = self.factor * self.share / (1 - self.share + self.factor * self.share)
        return {SHARE: ("", share), TIME: ("s", self.drainage), RATE: ("m", self.rate * YEAR)}

    def joined(self, layers: Array, time: Array, seen: int) -> Array:
        """s (m) from m, both (draw, time). The first `seen` of the times (s) reach to the last survey."""
        settled = layers[:, :seen].max(axis=1).clip(0)
        taken = taken_up(self.load, self.drainage, time)
        so_far = taken[:, seen - 1]
        # An earlier forecast may date from before the heads fell.
        made = self.factor * self.share * settled
        size = np.divide(made, so_far, out=np.zeros_like(so_far), where=so_far > 0)
        by_heads = (1 - self.share)[:, None] * layers + size[:, None] * taken

        later = time[seen - 1 :]
        years = ((later[1:] + later[:-1]) / 2 - later[0]) / YEAR
        increments = np.diff(by_heads[:, seen - 1 :]) * np.exp(np.outer(self.drift, np.sqrt(years)))
        by_heads[:, seen:] = by_heads[:, seen - 1, None] + np.cumsum(increments, axis=1)
        return by_heads + self._background(time)

    def with_still_water(self, layers: Array, time: Array) -> Array:
        """s (m) from the m of ground whose water never changes, which leaves the slow bed at rest."""
        return (1 - self.share)[:, None] * layers + self._background(time)

    def _background(self, time: Array) -> Array:
        """Settlement (m) shaped (draw, time)."""
        age = np.maximum(time - self.began, 0)
        return np.outer(self.rate, 2 * self.loaded * np.log1p(age / self.loaded))


def taken_up(load: Fill, drainage: Array, time: Array) -> Array:
    """u (draw, time) for these T (s)."""
    steps = np.union1d(load.time[load.time < time.max()], time)
    taken = np.zeros((drainage.size, steps.size))
    _drain(steps, load.at(steps), np.ascontiguousarray(drainage), taken)
    return taken[:, np.searchsorted(steps, time)]


@compiled
def _drain(time: Array, load: Array, drainage: Array, taken: Array) -> None:
    """Write u into `taken`. A step is exact while the load stays above u, and is linear."""
    for draw in range(drainage.size):
        for k in range(time.size - 1):
            span = (time[k + 1] - time[k]) / drainage[draw]
            first = max(load[k] - taken[draw, k], 0.0)
            last = max(load[k + 1] - taken[draw, k], 0.0)
            closed = -math.expm1(-span)
            taken[draw, k + 1] = taken[draw, k] + first * closed + (last - first) * (1 - closed / span)
