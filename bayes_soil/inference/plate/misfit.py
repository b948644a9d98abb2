"""How a plate departs from a model of the ground, and its surveys from the plate: the likelihood.

It is a state-space model, and the project's own. In step k the model settles by Δm (m), and the logarithm of
the load's age grows by Δτ (`Surveys.ageing`). The plate's level s (m) follows the model at a pace p:

    pₖ = pₖ₋₁ + a random walk of variance q = wander² Δτ
    sₖ = sₖ₋₁ + Δm × (the mean of p in the step) + a random walk of variance r + spurts
    yₖ = sₖ + Normal(0, noise²), or now and then a wild survey

Spurts are downward jumps, of which λ are expected, each of about J. With M the greatest modelled settlement
so far (to the last survey, in the fit), and the constants of `plates.toml`:

    activity a = |Δm|/M + activity_at_rest Δτ
    r = (roughness level_walk M)² a
    λ = spurt_rate a,    J = spurt_size M

Where the load changes between two surveys, be it fill, vacuum or heads, all that the plate settles between
them, p Δm, is off by a further share, whose standard deviation is roughness × lift_walk. Were it a share of
Δm alone, a model that settles too little would seem the more precise, and win at a high pace. The forecast
is one more such interval, so that error does not average out however many steps it has.

The other sizes go with the *modelled* settlement: the surveys are only ever what is explained. The pace is
Normal(1, pace_spread²) when loading begins, and walks from then on, watched or not. The first level is free,
since what settled before it is unknown. `kalman` sums the level, the pace and the spurts out.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

import numpy as np

from bayes_soil.files import constants
from bayes_soil.inference.plate.surveys import Surveys
from bayes_soil.laws.priors import Prior
from bayes_soil.records.units import Array

if TYPE_CHECKING:
    from bayes_soil.inference.plate.kalman import FilterInputs, Transitions

MISFIT = {
    "noise": "scatter of one survey",
    "wander": "share by which the pace strays in one unit of ln t",
    "roughness": "size of the level's own random walk",
    "spurt rate": "spurts while the modelled settlement is made",
    "spurt size": "over the modelled settlement",
}
_CONSTANTS = constants("plates")
_PRIORS = [Prior(*_CONSTANTS[name.replace(" ", "_")]) for name in MISFIT]
_CENTRES, _SPREADS = np.array([(prior.centre, prior.spread) for prior in _PRIORS]).T
_WILD_CHANCE = _CONSTANTS["stray_chance"]
_LEAST_NOISE = 2e-4
_LEAST_SETTLEMENT = 1e-3
"""Both in m."""
_MOST_PACE_VARIANCE = _CONSTANTS["most_pace_spread"] ** 2


@dataclass(frozen=True, eq=False)
class Misfit:
    """One value for each draw. `pace_spread` is the standard deviation of the first pace about 1."""

    noise: Array
    wander: Array
    roughness: Array
    spurt_rate: Array
    spurt_size: Array
    pace_spread: float

    @classmethod
    def of(cls, normal: Array, pace_spread: float) -> Self:
        """From standard normal coordinates, one for each of `MISFIT`. Each prior is lognormal."""
        noise, wander, roughness, rate, size = np.exp(_CENTRES + _SPREADS * normal).T
        return cls(np.hypot(noise, _LEAST_NOISE), wander, roughness, rate, size, pace_spread)

    def log_likelihood(self, surveys: Surveys, curves: Array) -> Array:
        """Of the surveys, for model settlements (m) shaped (draw, step)."""
        from bayes_soil.inference.plate import kalman

        total = np.empty(len(curves))
        kalman.run(self._filter_inputs(surveys, curves), np.empty((0, 0, 2, 6)), total)
        return total

    def past(self, surveys: Surveys, curves: Array, rng: np.random.Generator) -> tuple[Array, Array, Array]:
        """Draws of the plate's true settlement up to the last survey and of its pace there.

        The third array is each survey's chance of being an outlier.
        """
        from bayes_soil.inference.plate import kalman

        inputs = self._filter_inputs(surveys, curves)
        shape = (len(curves), surveys.seen)
        states = np.empty((*shape, 2, 6))
        kalman.run(inputs, states, np.empty(len(curves)))
        uniform = rng.random((2, *shape))
        normal = rng.standard_normal((2, *shape))
        paths = np.empty((3, *shape))
        kalman.trace_back(inputs, states, uniform, normal, paths)
        level, pace, is_outlier = paths
        return level, pace[:, -1], is_outlier.mean(axis=0)

    def ahead(self, surveys: Surveys, curves: Array, pace: Array, rng: np.random.Generator) -> Array:
        """Draws of the settlement (m) since the last survey, at each later step, given the pace there.

        Spurts come in spells, so their number is Poisson at λ times a gamma factor of mean 1, one to a draw.
        n of them add up to J (n + 0.7 √n t), where t is Student's.
        """
        from bayes_soil.inference.plate.kalman import SPURT_FREEDOM, SPURT_SPREAD

        size = np.maximum.accumulate(np.abs(curves), axis=1)[:, surveys.seen :] + _LEAST_SETTLEMENT
        steps = self._transitions(surveys, curves, slice(surveys.seen - 1, None), size)
        pace_normal, level_normal = rng.standard_normal((2, *steps.increment.shape))
        of_load = self._load_variance[:, None] * surveys.loading[surveys.seen - 1 :]
        load_normal = rng.standard_normal((pace.size, 1))
        steady = steps.increment * _future_paces(pace, steps.pace_variance, pace_normal, of_load, load_normal)
        steady += np.sqrt(steps.level_variance) * level_normal

        shape = _CONSTANTS["spurt_clustering"]
        count = rng.poisson(steps.spurts * rng.gamma(shape, 1 / shape, (pace.size, 1)))
        spurts = count + SPURT_SPREAD * np.sqrt(count) * rng.standard_t(SPURT_FREEDOM, count.shape)
        return np.cumsum(steady + self.spurt_size[:, None] * size * spurts, axis=1)

    @property
    def _load_variance(self) -> Array:
        """Of the share by which the settlement under a changing load is off."""
        return np.asarray((_CONSTANTS["lift_walk"] * self.roughness) ** 2)

    def _filter_inputs(self, surveys: Surveys, curves: Array) -> "FilterInputs":
        from bayes_soil.inference.plate.kalman import FilterInputs

        size = np.abs(curves[:, : surveys.seen]).max(axis=1) + _LEAST_SETTLEMENT
        steps = self._transitions(surveys, curves, slice(0, surveys.seen - 1), size[:, None])
        interval = surveys.interval[: surveys.seen - 1]
        spans = np.diff(surveys.time[: surveys.seen])
        shares = surveys.loading[: surveys.seen - 1] * spans / np.bincount(interval, spans)[interval]
        between_surveys = np.add.reduceat(steps.increment, np.flatnonzero(np.diff(interval, prepend=-1)), 1)
        steps.load_variance[:] = (self._load_variance[:, None] * between_surveys**2)[:, interval] * shares
        # A spurt shows only at the next survey.
        for k in np.flatnonzero(np.isnan(surveys.settlement[1 : surveys.seen])):
            steps.spurts[:, k + 1] += steps.spurts[:, k]
            steps.spurts[:, k] = 0
        return FilterInputs(
            surveys=surveys.settlement[: surveys.seen],
            transitions=steps,
            noise_variance=self.noise**2,
            spurt_size=self.spurt_size * size,
            first_pace_variance=self.pace_spread**2 + _levelled(self.wander**2 * surveys.aged_unseen),
            wild_chance=float(_WILD_CHANCE),
            wild_size=float(_CONSTANTS["stray_size"]),
            lasting_share=float(_CONSTANTS["knocked_share"]),
        )

    def _transitions(self, surveys: Surveys, curves: Array, part: slice, size: Array) -> "Transitions":
        """Δm, q, r and λ for a `part` of the steps, where M is `size` (m)."""
        from bayes_soil.inference.plate.kalman import Transitions

        ageing = surveys.ageing[part]
        increment = np.subtract(curves[:, 1:][:, part], curves[:, :-1][:, part], order="C")
        activity = np.abs(increment) / size + _CONSTANTS["activity_at_rest"] * ageing
        level_variance = (_CONSTANTS["level_walk"] * self.roughness[:, None] * size) ** 2 * activity
        return Transitions(
            increment=increment,
            pace_variance=self.wander[:, None] ** 2 * ageing,
            level_variance=level_variance,
            load_variance=np.zeros(increment.shape),
            spurts=self.spurt_rate[:, None] * activity,
        )


def _levelled(variance: Array) -> Array:
    """A variance v of the pace levels off as c² (1 − exp(−v/c²)), where c is `most_pace_spread`."""
    return np.asarray(-_MOST_PACE_VARIANCE * np.expm1(-variance / _MOST_PACE_VARIANCE))


def _future_paces(pace: Array, variances: Array, normal: Array, of_load: Array, load_normal: Array) -> Array:
    """The mean pace (draw, step) in each step after the last survey, where it was `pace`.

    It walks by steps of the `variances` q. A changing load adds one error for all steps, whose variance in
    each is `of_load`. Up to the larger of 1 and its first value, p₀, the pace is the sum u of these. Above,
    it is p₀ exp(u/p₀ − 1), which starts with the slope that the fit has learnt. It turns back at 0, since a
    load never brings heave.
    """
    walked = _levelled(np.cumsum(variances, axis=1))
    walk = np.cumsum(np.sqrt(np.diff(walked, prepend=0.0).clip(0)) * normal, axis=1)
    middles = (np.c_[np.zeros(pace.size), walk[:, :-1]] + walk) / 2
    # The two errors together keep within `most_pace_spread`.
    knee = np.maximum(pace, 1)[:, None]
    offset = knee * np.sqrt(_levelled(of_load) * (1 - walked / _MOST_PACE_VARIANCE)) * load_normal
    summed = np.abs(np.maximum(pace, 0)[:, None] + middles + offset)
    return np.where(summed > knee, knee * np.exp(summed / knee - 1), summed)
