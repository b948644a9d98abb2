"""Settlement that a site of lumped layers does not list, in ground that changes of the heads compact.

A basin has clay beds of every thickness, and a site lumps them into a few layers. While the heads fall, any
lumping fits the surveys. When they recover, it decides the forecast: thin beds stop, and thick ones go on.
So an unknown share w of the site's clay is replaced by beds of the kind that basins usually have. A basin
also sinks whatever its heads do, by creep, by loads on its surface and below its deepest well:

    s(t) = (1 − w) m(t) + w S H (the mean of the beds' u) + 2 v L ln(1 + a/L)

    du/dt = max(q − q₀ − u, 0)/T,    u(0) = 0

m is the layers' settlement (m), H the thickness of their clay and q its load, as a fall of head (m). The beds
yield once the head has fallen by q₀, with the specific storage S (1/m). There are three, whose times of
drainage T lie a factor `bed_spread` apart. A bed never swells, and rests while the load is below what it has
taken up. a is the load's age, and L its age now, so v (m/s) is today's rate of the background.

The beds' size owes nothing to the layers'. Else a site that is too stiff would leave its surveys to be
explained by the background, which would then go on under recovering heads.

As pumping moves, a well tells less of its aquifer. So each later increment of the first two terms is
multiplied by exp(d √y), y years after the last survey, where d is normal. The form is the project's own.
"""

import math
from typing import NamedTuple, Self

import numpy as np

from bayes_soil.files import constants
from bayes_soil.ground.compiling import compiled
from bayes_soil.inference.plate.surveys import Fill, Surveys
from bayes_soil.predict.plate.coordinates import between, presence
from bayes_soil.predict.plate.layer import WATER
from bayes_soil.predict.plate.loads import USUAL_WEIGHT
from bayes_soil.records.units import YEAR, Array

SHARE = "unlisted beds: share of the clay"
STORAGE = "unlisted beds: strain per metre of head"
TIME = "unlisted beds: drainage time"
YIELD = "unlisted beds: load at yield"
RATE = "background sinking in a year"
NAMES = (SHARE, STORAGE, TIME, YIELD, RATE)
COORDINATES = len(NAMES) + 1
"""The last is that of d."""

_CONSTANTS = constants("basins")
_BEDS = _CONSTANTS["bed_spread"] ** np.array([-1.0, 0.0, 1.0])
_SHARE_AT = between(_CONSTANTS["bed_share"], "share")
_STORAGE_AT = between(_CONSTANTS["bed_storage"])
_TIME_AT = between(_CONSTANTS["bed_time"])
_YIELD_AT = between(_CONSTANTS["bed_yield"], "share")
_RATE_AT = between(_CONSTANTS["background_rate"])


def _background_rate(normal: Array) -> Array:
    """m/s. It levels off at `most_background_rate`, and the lowest part of its prior is zero."""
    most = _CONSTANTS["most_background_rate"]
    present = presence(normal, _CONSTANTS["no_background_chance"])
    return np.asarray(present * most * np.tanh(_RATE_AT(normal) / most) / YEAR)


class Unlisted(NamedTuple):
    """Draws of w, S (1/m), the middle T (s), q₀ (m), v (m/s) and d.

    Attributes
    ----------
    clay : H, m
    load : q, with a fall of head (m) for its thickness
    began, loaded : s, when the load began, and L
    """

    share: Array
    storage: Array
    drainage: Array
    yield_fall: Array
    rate: Array
    drift: Array
    clay: float
    load: Fill
    began: float
    loaded: float

    @classmethod
    def of(cls, normal: Array, surveys: Surveys, clay: float) -> Self:
        """From standard normal coordinates, shaped (draw, `COORDINATES`)."""
        as_fill, now = surveys.fill.other or surveys.fill, float(surveys.time[surveys.seen - 1])
        load = Fill(as_fill.time, as_fill.thickness * USUAL_WEIGHT / WATER)
        began = float(load.time[max(int(np.argmax(load.thickness > 0)) - 1, 0)])
        loaded = max(now - began, 1.0)
        deepest = max(load.until(now).thickness.max(), 0)
        share, storage, drainage, yielding, rate, drift = normal.T
        return cls(
            share=_SHARE_AT(share),
            storage=_STORAGE_AT(storage),
            drainage=_TIME_AT(drainage) * loaded,
            yield_fall=_YIELD_AT(yielding) * deepest,
            rate=_background_rate(rate),
            drift=_CONSTANTS["drift_of_wells"] * drift,
            clay=clay,
            load=load,
            began=began,
            loaded=loaded,
        )

    @property
    def named(self) -> dict[str, tuple[str, Array]]:
        """Each parameter's unit and draws."""
        return {
            SHARE: ("", self.share),
            STORAGE: ("", self.storage),
            TIME: ("s", self.drainage),
            YIELD: ("Pa", WATER * self.yield_fall),
            RATE: ("m", self.rate * YEAR),
        }

    def joined(self, layers: Array, time: Array, seen: int) -> Array:
        """s (m) from m, both (draw, time). The first `seen` of the times (s) reach to the last survey."""
        by_heads = (1 - self.share)[:, None] * layers + self.beds(time)

        later = time[seen - 1 :]
        years = ((later[1:] + later[:-1]) / 2 - later[0]) / YEAR
        increments = np.diff(by_heads[:, seen - 1 :]) * np.exp(np.outer(self.drift, np.sqrt(years)))
        by_heads[:, seen:] = by_heads[:, seen - 1, None] + np.cumsum(increments, axis=1)
        return by_heads + self._background(time)

    def beds(self, time: Array) -> Array:
        """Their settlement (m), shaped (draw, time)."""
        taken = taken_up(self.load, np.outer(self.drainage, _BEDS), self.yield_fall, time)
        return np.asarray((self.share * self.storage * self.clay)[:, None] * taken)

    def with_still_water(self, layers: Array, time: Array) -> Array:
        """s (m) from the m of ground whose water never changes, which leaves the beds at rest."""
        return (1 - self.share)[:, None] * layers + self._background(time)

    def _background(self, time: Array) -> Array:
        """Settlement (m) shaped (draw, time)."""
        age = np.maximum(time - self.began, 0)
        return np.outer(self.rate, 2 * self.loaded * np.log1p(age / self.loaded))


def taken_up(load: Fill, drainage: Array, yield_fall: Array, time: Array) -> Array:
    """The beds' mean u (draw, time), for their T (s) shaped (draw, bed) and each draw's q₀."""
    steps = np.union1d(load.time[load.time < time.max()], time)
    taken = np.zeros((len(drainage), steps.size))
    _drain(steps, load.at(steps), np.ascontiguousarray(drainage), np.ascontiguousarray(yield_fall), taken)
    return taken[:, np.searchsorted(steps, time)] / drainage.shape[1]


@compiled
def _drain(time: Array, load: Array, drainage: Array, yield_fall: Array, taken: Array) -> None:
    """Add each bed's u to `taken`. A step is exact while the load stays above q₀ + u, and is linear."""
    for draw in range(drainage.shape[0]):
        for bed in range(drainage.shape[1]):
            carried = yield_fall[draw]
            for k in range(time.size - 1):
                first = max(load[k] - carried, 0.0)
                last = max(load[k + 1] - carried, 0.0)
                if first + last > 0:
                    span = (time[k + 1] - time[k]) / drainage[draw, bed]
                    closed = -math.expm1(-span)
                    carried += first * closed + (last - first) * (1 - closed / span)
                taken[draw, k + 1] += carried - yield_fall[draw]
