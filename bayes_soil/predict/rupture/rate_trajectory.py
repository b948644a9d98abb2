"""The creep to come, along the lives that the posterior of the rate holds."""

from typing import Literal

import numpy as np
from scipy.special import expit

from bayes_soil.files import constants
from bayes_soil.inference.rupture.consistency import late_decay
from bayes_soil.inference.rupture.rate import RatePosterior
from bayes_soil.predict.rupture.trajectories import HORIZON, Trajectory
from bayes_soil.records.units import Array

type Trend = Literal["slowing", "steady", "accelerating"]
type Phase = Trend | Literal["seasonal-rise"]

_SURE = 0.8
"""The probability from which creep is called accelerating."""
_SETTLED = 0.1
"""The share of the span before which rates are too loosely known to count as the least."""
_NODES = 128
_NEAREST = 1e-3
_LAST_ODDS = 10.0
"""The nodes of the creep to come run from about this share of the span to these log odds of the reach."""


def _after(rate: RatePosterior, share: float) -> tuple[Array, Array]:
    """The times and ln rates from that share of the span on, of which there are at least two."""
    middle = rate.windows.middle
    first = min(int(np.searchsorted(middle, share)), middle.size - 2)
    return middle[first:], rate.log_rate[:, first:]


def _rising(rate: RatePosterior) -> Array:
    """For each draw, whether it has a lasting rate, now above its least and nearer to its greatest since."""
    _, log_rate = _after(rate, _SETTLED)
    since = np.arange(log_rate.shape[1]) >= log_rate.argmin(axis=1, keepdims=True)
    least = log_rate.min(axis=1)
    greatest = np.where(since, log_rate, -np.inf).max(axis=1)
    c = constants("rupture")
    factor = c["wet_year"] if rate.windows.season else c["least_rise"]
    risen = np.maximum(least + np.log(factor), (least + greatest) / 2)
    return np.asarray(rate.lives.lasting[:, 0] & (log_rate[:, -1] > risen))


def trend(rate: RatePosterior) -> Trend:
    """What the rate, less its season, does in the record's later half. A passing spurt leaves it slowing."""
    if _rising(rate).mean() >= _SURE:
        return "accelerating"
    power = late_decay(rate.windows, rate.log_rate, 0.5)
    level = rate.lives.lasting[:, 0] & (power < constants("rupture")["least_fall"])
    return "steady" if level.mean() > 1 / 3 else "slowing"


def phase(rate: RatePosterior) -> Phase:
    """What the rate is doing now: as its season has it, unless it accelerates beyond that."""
    season, underlying = rate.windows.season, trend(rate)
    if season is None or underlying == "accelerating":
        return underlying
    least = constants("rupture")["least_rise"]
    if season.change > least:
        return "seasonal-rise" if season.usual_change > least else "steady"
    return "slowing" if max(season.change, season.usual_change) < 1 / least else underlying


def least_rate(rate: RatePosterior) -> float:
    """The median of the least rate so far, in the unit of the readings each second."""
    return float(
        np.exp(np.median(_after(rate, _SETTLED)[1].min(axis=1))) * rate.windows.size / rate.windows.span
    )


def _distant_failure(span: float, count: int, rng: np.random.Generator) -> Array:
    """A column of the time left, in spans (s), to lives that show no end; infinite where none comes.

    Readings say nothing of a turn that lies many times their span ahead. So a fixed share of such lives
    fail all the same, at a time whose logarithm is uniform from there to the horizon.
    """
    c = constants("rupture")["distant_failure"]
    ends = np.log([c["after"], max(HORIZON / span, c["after"])])
    left = np.exp(rng.uniform(ends[0], ends[1], (count, 1)))
    return np.where(rng.random((count, 1)) < c["share"], left, np.inf)


def continued(rate: RatePosterior, rng: np.random.Generator) -> Trajectory:
    """Each draw follows its life from the last window on, while its departure takes a random walk.

        v(t) = v(last) × life(t)/life(last) × exp(W),    creep = the last level + ∫ v × the season's factor dt

    W has the variance d²/departure_length in each unit of ln(t/(t_f − t)), where d is the draw's departure
    and t_f its failure, or a distant horizon. The sum is in the units of `Windows`, and the result in SI.
    """
    windows, lives = rate.windows, rate.lives
    now = windows.time[-1]
    reach = 1 - now + np.where(lives.fails, lives.left, 2 * HORIZON / windows.span)
    # Nodes are even in the log odds of the reach that is spent, so they crowd at both its ends.
    first = np.log(_NEAREST / np.maximum(reach, 1))
    step = (_LAST_ODDS - first) / (_NODES - 1)
    ahead = np.pad(reach * expit(first + step * np.arange(_NODES)), ((0, 0), (1, 0)))
    clock = np.log((now + ahead) / (reach - ahead))
    variance = rate.departure[:, None] ** 2 * np.diff(clock) / constants("rupture")["departure_length"]
    walk = np.cumsum(np.sqrt(variance) * rng.standard_normal(variance.shape), axis=1)
    log_rate = lives.log_rate(now + (ahead[:, 1:] + ahead[:, :-1]) / 2) + walk
    speed = np.exp(log_rate + rate.log_rate[:, -1:] - lives.log_rate(windows.middle[-1:]))
    exposure = windows.exposure_at(now + ahead[:, 1:])
    gained = speed * np.diff(exposure, prepend=windows.exposure[-1])
    reached = rate.level[:, None] + np.cumsum(gained, axis=1)
    breaks = np.where(lives.fails, reach, 1 - now + _distant_failure(windows.span, reach.size, rng))

    def strain(time: Array) -> Array:
        gone = np.maximum((time - windows.first) / windows.span - now, 1e-300)
        odds = np.log(gone / np.maximum(reach - gone, 1e-200))
        cell = np.clip(np.ceil((odds - first) / step), 0, _NODES - 1).astype(int)
        end = np.take_along_axis(exposure, cell, axis=1)
        level = np.take_along_axis(reached, cell, axis=1)
        slope = np.take_along_axis(speed, cell, axis=1)
        short = end - windows.exposure_at(now + gone)
        return np.where(gone >= breaks, np.inf, windows.size * (level - slope * short))

    return Trajectory(strain, windows.size * rate.noise, _rising(rate))
