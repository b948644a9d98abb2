"""A forecast from the record's own trend, for soil that follows none of the laws.

ln of the creep slope dε/d ln t is a Gaussian process in ln t. Every load step has a level of its own, and
the steps of a specimen share the rest in part, so that finished steps teach the running one how the slope
changes with age. The slope changes fast while a specimen drains and slowly after its peak, so the process's
clock slows down there. Its size, length and sharing are averaged over a grid, by their evidence.

That process returns to a constant slope in ln t, as a confined specimen must. Any other may go on at a power
of time, and at a steady rate ln slope rises as fast as ln t. So in a shear or uniaxial test that power is
unknown, and takes a random walk. Where the kind of test is not stated, both processes are weighed.

The method is this project's own, and its constants are in `models/constants/trend.toml`.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bayes_soil.files import constants
from bayes_soil.inference.readings.observations import Observations, Stage
from bayes_soil.records.record import Test
from bayes_soil.records.units import Array

_TREND = constants("trend")
_WINDOW, _SLOWING = _TREND["window"], _TREND["slowing"]
_AHEAD = 16  # pieces into which the future is cut
_GRID = np.array(
    list(itertools.product(*(_TREND[name] for name in ("sizes", "lengths", "roughness", "sharing"))))
)
_POWER_GRID = np.array(list(itertools.product(_TREND["power_strides"], _TREND["roughness"])))


@dataclass(frozen=True)
class Form:
    """The choices that were learnt from real records; `benchmarks/trend_form.py` scores them out of sample.

    Attributes
    ----------
    smooth : Matérn's covariance of order 5/2, not 3/2
    memory : how far back in ln t the slope is used
    late_pace : the clock's rate long after the peak
    """

    smooth: bool = _TREND["smooth"]
    memory: float = _TREND["memory"]
    late_pace: float = _TREND["late_pace"]


LEARNT = Form()


class SlopeWindow(NamedTuple):
    """A straight line in ln t through some neighbouring readings.

    Attributes
    ----------
    middle : ln of its age (s)
    slope, error : dε/d ln t, positive in the `direction` of its stage, and the standard error of that
    level : the line's strain at the window's last reading
    """

    middle: float
    slope: float
    error: float
    level: float


def windows(stage: Stage, noise: float, since: float) -> list[SlopeWindow]:
    """Lines by least squares, from a stage's end back to the ln t `since`.

    A window grows to about 0.5 in ln t, and on towards 2.5 until its slope is three times its error. With
    x = ln t and the counts n, that error is `noise`/√Σ n (x − x̄)².
    """
    found: list[SlopeWindow] = []
    clock, last = stage.clock, stage.clock.size - 1
    sign = direction(stage)
    while last > 0 and (clock[last] > since or not found):
        for first in range(last - 1, -1, -1):
            rows = slice(first, last + 1)
            weight, width = stage.count[rows], clock[last] - clock[first]
            middle = np.average(clock[rows], weights=weight)
            leverage = weight @ (clock[rows] - middle) ** 2
            slope = weight * (clock[rows] - middle) @ stage.strain[rows] / leverage
            error = noise / np.sqrt(leverage)
            if width >= _TREND["widest_window"] or (width >= 0.9 * _WINDOW and sign * slope > 3 * error):
                break
        level = np.average(stage.strain[rows], weights=weight) + slope * (clock[last] - middle)
        found.append(SlopeWindow((clock[first] + clock[last]) / 2, float(sign * slope), float(error), level))
        last = first
    return found


def direction(stage: Stage) -> float:
    """1 for a stage that ends compressed, and −1 for one that has swollen."""
    return 1.0 if np.median(stage.strain[-3:]) >= stage.before else -1.0


def still_draining(observations: Observations, noise: float) -> bool:
    """Whether an oedometer's last step ends while its slope in ln t still rises, by twice the error."""
    for specimen, record in enumerate(observations.records):
        stage = observations.last_stage(specimen)
        if record.test != "oedometer" or not stage.held or stage.time.size < 3:
            continue
        last, *earlier = windows(stage, noise, stage.clock[-1] - 2 * _TREND["widest_window"])
        if earlier and last.slope - earlier[0].slope > 2 * np.hypot(last.error, earlier[0].error):
            return True
    return False


class Trend:
    """The running step of one specimen, with what its earlier steps showed."""

    def __init__(
        self, stages: Sequence[Stage], noise: float, form: Form = LEARNT, test: Test | None = "oedometer"
    ) -> None:
        self.stage, self.noise, self.form, self.test = stages[-1], noise, form, test
        since, sign = self.stage.clock[-1] - form.memory, direction(self.stage)
        kin = [(k, each) for k, each in enumerate(stages) if each.held and direction(each) == sign]
        rows = [
            (*window, k)
            for k, each in kin[-1 - _TREND["earlier_steps"] :]
            for window in windows(each, noise, since)
        ]
        self.clock, slope, error, level, self.step = np.array(rows).T
        # A slope lost in the noise is known only to be small.
        slope = np.maximum(slope, error / 2)
        running = np.flatnonzero(self.step == self.step[-1])
        self.level = level[running[0]]
        self.centre = np.log(slope[running]).mean()
        self.log_slope = np.log(slope) - self.centre
        self.variance = np.minimum(error / slope, _TREND["largest_slope_error"]) ** 2

    @classmethod
    def of(
        cls, observations: Observations, specimen: int, noise: float, form: Form = LEARNT
    ) -> "Trend | None":
        """None unless the specimen's load has been held for some readings."""
        own = [stage for stage in observations.stages if stage.specimen == specimen]
        if not own[-1].held or own[-1].time.size < 4 or own[-1].clock[-1] - own[-1].clock[0] < _WINDOW:
            return None
        return cls(
            [*observations.earlier_stages(specimen), *own], noise, form, observations.records[specimen].test
        )

    def _covariance(self, ahead: Array) -> Array:
        """For each row of the grid, the covariance of ln slope in the windows seen and at `ahead` (ln t).

        Within a step it is Matérn's, plus a variance that leaves the step's level free:

            size² (1 + d + d²/3) exp(−d),        d = √5 |Δξ| / length

        Of order 3/2, it has √3 and no d²/3. The clock ξ is ln t up to the slope's peak. At y beyond that,

            ξ = ln t − (1 − late_pace) (y − slowing · (1 − exp(−y/slowing))).

        Between steps k apart it is Matérn's times sharing · fadingᵏ, and times `bedding` for the first step.
        """
        clock = np.r_[self.clock, ahead]
        step = np.r_[self.step, np.full(ahead.size, self.step[-1])]
        same = step == step[:, None]
        known = self.clock.size
        peak = self.clock[np.argmax(np.where(same[:, :known], self.log_slope, -np.inf), axis=1)]
        past = np.maximum(clock - peak, 0)
        clock = clock - (1 - self.form.late_pace) * (past + _SLOWING * np.expm1(-past / _SLOWING))
        size, length, roughness, sharing = _GRID.T[..., None, None]
        if self.form.smooth:
            apart = 5**0.5 * np.abs(clock - clock[:, None]) / length
            polynomial = 1 + apart + apart**2 / 3
        else:
            apart = 3**0.5 * np.abs(clock - clock[:, None]) / length
            polynomial = 1 + apart
        shape = size**2 * polynomial * np.exp(-apart)
        bedding = np.where(step == 0, _TREND["bedding"], 1.0)
        kinship = sharing * _TREND["fading"] ** np.abs(step - step[:, None]) * np.outer(bedding, bedding)
        shared = np.where(same, shape + _TREND["level_variance"], kinship * shape)
        return np.asarray(shared + self._own_variance(ahead, roughness))

    def _power_covariance(self, ahead: Array) -> Array:
        """The same if unconfined: a line in ln t, plus an integrated walk both ways from the end.

        With x as ln t less that of the last reading, and m = min(|x|, |x′|), it is within a step

            level_variance + power² x x′ + stride² (x x′ m/2 − m³/6).

        The last term is zero for points on opposite sides of the end. Steps share nothing.
        """
        clock = np.r_[self.clock, ahead] - self.stage.clock[-1]
        step = np.r_[self.step, np.full(ahead.size, self.step[-1])]
        stride, roughness = _POWER_GRID.T[..., None, None]
        line = np.outer(clock, clock)
        nearer = np.minimum.outer(np.abs(clock), np.abs(clock))
        walk = np.where(line > 0, line * nearer / 2 - nearer**3 / 6, 0.0)
        shape = _TREND["level_variance"] + _TREND["power"] ** 2 * line + stride**2 * walk
        return np.asarray((step == step[:, None]) * shape + self._own_variance(ahead, roughness))

    def _own_variance(self, ahead: Array, roughness: Array) -> Array:
        """What no two windows share: the error of a measured slope, and roughness."""
        rough = np.r_[np.ones(self.clock.size), np.full(ahead.size, min(_WINDOW / (ahead[1] - ahead[0]), 4))]
        return np.asarray(np.diag(np.r_[self.variance, np.zeros(ahead.size)]) + roughness**2 * np.diag(rough))

    def forecast(self, time: Array, count: int, rng: np.random.Generator) -> Array:
        """The true strain at times (s) after the record, shaped (draw, time).

            ε(t) = the last level ± ∫ exp(ln slope) d ln t

        Each draw takes a covariance of the grid by its evidence, and then ln slope given the windows seen.
        """
        end, known = self.stage.clock[-1], self.clock.size
        wanted = np.log(np.maximum(time - self.stage.start, np.exp(end)))
        edges, gap = np.linspace(end, max(wanted.max(), end + _WINDOW), _AHEAD + 1, retstep=True)
        middles = edges[1:] - gap / 2
        families = []
        if self.test in ("oedometer", None):
            families.append(self._covariance(middles))
        if self.test != "oedometer":
            families.append(self._power_covariance(middles))

        cholesky = np.linalg.cholesky(np.concatenate(families))
        white = np.linalg.solve(cholesky[:, :known, :known], self.log_slope[None, :, None])
        scales = np.diagonal(cholesky, axis1=1, axis2=2)[:, :known]
        evidence = -0.5 * np.sum(white**2, axis=(1, 2)) - np.log(scales).sum(axis=1)
        prior = np.concatenate([np.full(len(family), 1 / len(family)) for family in families])
        shares = prior * np.exp(evidence - evidence.max())
        chosen = rng.choice(len(cholesky), count, p=shares / shares.sum())

        mean = (cholesky[:, known:, :known] @ white)[chosen]
        spread = cholesky[chosen, known:, known:] @ rng.standard_normal((count, _AHEAD, 1))
        log_slope = (mean + spread)[..., 0] + self.centre
        if self.test != "oedometer":
            # The rate may stop falling, but not rise: that is creep to rupture, which `rupture` forecasts.
            log_slope = np.minimum(log_slope, log_slope[:, :1] + middles - middles[0])
        creep = np.exp(np.minimum(log_slope, 0.0)) @ np.clip(wanted - edges[:-1, None], 0, gap)
        level = self.level + _TREND["level_error"] * self.noise * rng.standard_normal((count, 1))
        return np.asarray(np.clip(level + direction(self.stage) * creep, -1, 1))
