"""A forecast from the record's own trend, for soil that follows none of the laws.

ln of the creep slope dε/d ln t is a Gaussian process in ln t. Every load step has a level of its own, and
the steps of a specimen share the rest in part, so that finished steps teach the running one how the slope
changes with age. The process's size, length and sharing are averaged over a grid, by their evidence.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bayes_soil.inference.observations import Observations, Stage
from bayes_soil.records.units import Array

_WINDOW, _WIDEST_WINDOW = 0.5, 2.5  # in ln t
_MEMORY = 5.0  # how far back in ln t the slope is used
_EARLIER_STEPS = 4
_FADING = 0.9  # of the sharing, for each step that lies between
_BEDDING = 0.5  # of the sharing, for the first step, which also seats the specimen
# Size, length in ln t, roughness from window to window, and sharing between steps.
_GRID = np.array(list(itertools.product((0.25, 0.5, 1), (2, 4, 8), (0.03, 0.08, 0.2), (0, 0.6, 0.9))))


@dataclass(frozen=True)
class _Slopes:
    """ln of the slope in windows of ln t, each with its variance and the number of its step."""

    clock: Array
    value: Array
    variance: Array
    step: Array


def _windows(stage: Stage, noise: float, since: float) -> list[tuple[float, float, float, float]]:
    """From the end backwards: each window's middle, its slope, that slope's error, and its last strain."""
    clock, windows, last = stage.clock, [], stage.clock.size - 1
    sign = direction(stage)
    while last > 0 and (clock[last] > since or not windows):
        for first in range(last - 1, -1, -1):
            rows = slice(first, last + 1)
            weight, width = stage.count[rows], clock[last] - clock[first]
            middle = np.average(clock[rows], weights=weight)
            leverage = weight @ (clock[rows] - middle) ** 2
            slope = weight * (clock[rows] - middle) @ stage.strain[rows] / leverage
            error = noise / np.sqrt(leverage)
            if width >= _WIDEST_WINDOW or (width >= 0.9 * _WINDOW and sign * slope > 3 * error):
                break
        level = np.average(stage.strain[rows], weights=weight) + slope * (clock[last] - middle)
        windows.append(((clock[first] + clock[last]) / 2, sign * slope, error, level))
        last = first
    return windows


def direction(stage: Stage) -> float:
    return 1.0 if np.median(stage.strain[-3:]) >= stage.before else -1.0


def _covariance(settings: Array, clock: Array, step: Array) -> Array:
    """For each row of settings, the covariance of ln slope among these points."""
    size, length, _, sharing = settings.T[..., None, None]
    apart = 3**0.5 * np.abs(clock - clock[:, None]) / length
    same = step == step[:, None]
    bedding = np.where(step == 0, _BEDDING, 1.0)
    kinship = np.where(
        same, 1.0, sharing * _FADING ** np.abs(step - step[:, None]) * np.outer(bedding, bedding)
    )
    shape = size**2 * (1 + apart) * np.exp(-apart)
    return np.asarray(kinship * shape + 25.0 * same)


class Trend:
    """The running step of one specimen, with what its earlier steps showed."""

    def __init__(self, stages: Sequence[Stage], noise: float) -> None:
        self.stage, self.noise = stages[-1], noise
        since = self.stage.clock[-1] - _MEMORY
        kin = [
            (k, each)
            for k, each in enumerate(stages)
            if each.held and direction(each) == direction(self.stage)
        ]
        rows = [
            (*window, k) for k, each in kin[-1 - _EARLIER_STEPS :] for window in _windows(each, noise, since)
        ]
        clock, slope, error, level, step = np.array(rows).T
        # A slope lost in the noise is known only to be small.
        slope = np.maximum(slope, error / 2)
        running = np.flatnonzero(step == step[-1])
        self.level, self.centre = level[running[0]], np.log(slope[running]).mean()
        self.slopes = _Slopes(clock, np.log(slope) - self.centre, np.minimum(error / slope, 1.2) ** 2, step)

    @classmethod
    def of(cls, observations: Observations, specimen: int, noise: float) -> "Trend | None":
        """None unless the specimen's load has been held for some readings."""
        own = [stage for stage in observations.stages if stage.specimen == specimen]
        if not own[-1].held or own[-1].time.size < 4 or own[-1].clock[-1] - own[-1].clock[0] < _WINDOW:
            return None
        return cls([*observations.earlier_stages(specimen), *own], noise)

    def forecast(self, time: Array, count: int, rng: np.random.Generator) -> Array:
        """The true strain at times (s) after the record, shaped (draw, time)."""
        seen, end = self.slopes, self.stage.clock[-1]
        wanted = np.log(np.maximum(time - self.stage.start, np.exp(end)))
        edges = np.linspace(end, max(wanted.max(), end + _WINDOW), 17)
        gap, known = edges[1] - edges[0], seen.clock.size
        joint = _covariance(
            _GRID, np.r_[seen.clock, edges[1:] - gap / 2], np.r_[seen.step, [seen.step[-1]] * 16]
        )
        diagonal = np.arange(known + 16)
        joint[:, diagonal, diagonal] += np.r_[seen.variance, np.zeros(16)]
        joint[:, diagonal, diagonal] += (
            _GRID[:, [2]] ** 2 * np.r_[np.ones(known), np.full(16, min(_WINDOW / gap, 4))]
        )
        root = np.linalg.cholesky(joint)
        white = np.linalg.solve(
            root[:, :known, :known], np.broadcast_to(seen.value[:, None], (len(_GRID), known, 1))
        )
        evidence = -0.5 * np.sum(white**2, axis=(1, 2)) - np.log(root[:, diagonal, diagonal][:, :known]).sum(
            axis=1
        )
        shares = np.exp(evidence - evidence.max())
        chosen = rng.choice(len(_GRID), count, p=shares / shares.sum())
        mean = root[:, known:, :known] @ white
        log_slope = (mean[chosen] + root[chosen, known:, known:] @ rng.standard_normal((count, 16, 1)))[
            ..., 0
        ]
        gains = np.exp(np.minimum(log_slope + self.centre, 0.0))
        creep = gains @ np.clip(wanted - edges[:-1, None], 0, gap)
        level = self.level + 0.6 * self.noise * rng.standard_normal((count, 1))
        return np.asarray(np.clip(level + direction(self.stage) * creep, -1, 1))
