"""A plate's history of load, cleared of survey noise, and the surveys that a fit sees."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from bayes_soil.files import constants
from bayes_soil.records.plate import Plate
from bayes_soil.records.units import Array

MOST_SURVEYS = 100
LITTLE = 0.1
"""So small a share of the heads' load counts as none."""
_SLIGHT = 0.02
"""A change of less than this share of the highest fill is no lift."""
_GROWTH = 1.12
"""Each step of a forecast is this much longer than the one before."""
_SUDDEN = 10.0
"""A piece of the load's history is sudden if the one after it is so many times longer."""


def _scatter(time: Array, value: Array) -> float:
    """The standard deviation of values about the line through their neighbours, unmoved by a few corners."""
    if time.size < 5:
        return 0.0
    share = (time[1:-1] - time[:-2]) / (time[2:] - time[:-2])
    off = value[1:-1] - (1 - share) * value[:-2] - share * value[2:]
    off = np.abs(off) / np.sqrt(1 + share**2 + (1 - share) ** 2)
    # 40 % of a normal variable's sizes lie below 0.524 standard deviations.
    rough = np.quantile(off, 0.4) / 0.524
    return float(np.sqrt(np.mean(off[off <= 4 * rough] ** 2)))


def corners(time: Array, value: Array, tolerance: float, most: float = np.inf) -> list[int]:
    """The points, up to the `most`, that carry a polyline to within `tolerance` (Douglas and Peucker)."""
    kept = [0, time.size - 1]
    while len(kept) < most:
        off = np.abs(value - np.interp(time, time[kept], value[kept]))
        if off.max() <= tolerance:
            break
        kept = sorted([*kept, int(off.argmax())])
    return kept


def _levelled(fill: Array, tolerance: float) -> Array:
    """The fill with each pause at one thickness."""
    level, start = fill.copy(), 0
    for stop in range(1, fill.size + 1):
        if stop == fill.size or abs(fill[stop] - fill[start:stop].mean()) > tolerance:
            level[start:stop] = np.median(fill[start:stop])
            start = stop
    return level


@dataclass(frozen=True, eq=False)
class Fill:
    """Thickness (m) at the times (s) where its history bends; linear between them, and then held.

    `other` is whatever else loads the ground, such as a vacuum or a fall of the heads, as the fill that would
    weigh as much. It keeps its own dates, whatever is done to the fill. It is `pumped` if the water changes.
    """

    time: Array
    thickness: Array
    other: "Fill | None" = None
    pumped: bool = False

    @classmethod
    def of(cls, plate: Plate) -> Self:
        """Surveys of the fill's top scatter by centimetres, which are not loading and unloading."""
        fill = np.maximum(plate.fill, 0)
        tolerance = min(4 * _scatter(plate.time, fill), 0.04 * fill.max())
        # Twice, since an unlucky first survey splits a pause in two.
        level = _levelled(_levelled(fill, tolerance), tolerance)
        kept = corners(plate.time, level, max(tolerance / 2, 0.002 * fill.max()))
        return cls(plate.time[kept], level[kept])

    @property
    def peak(self) -> float:
        return float(np.abs(self.thickness).max())

    @property
    def is_of_heads(self) -> bool:
        """Whether changes of the water load the ground, and there is little or no fill."""
        return self.other is not None and self.other.pumped and self.peak <= LITTLE * self.other.peak

    @property
    def most_surveys(self) -> int:
        """How many a fit uses under this load."""
        return int(constants("basins")["most_surveys"]) if self.is_of_heads else MOST_SURVEYS

    @property
    def load(self) -> "Fill":
        """The fill together with the `other` load."""
        return self._with_other or self

    @cached_property
    def _with_other(self) -> "Fill | None":
        if self.other is None:
            return None
        time = np.union1d(self.time, self.other.time)
        return Fill(time, self.at(time) + self.other.at(time))

    @property
    def _moves(self) -> Array:
        """For each piece: 1 for a lift, −1 for a removal, and else 0."""
        changes = np.diff(self.thickness)
        return np.asarray(np.sign(changes) * (np.abs(changes) > _SLIGHT * self.peak))

    @property
    def last_change(self) -> float:
        """The time (s) at which the last lift or removal ended."""
        return float(self.time[1:][self._moves != 0].max(initial=self.time[0]))

    @property
    def lowered(self) -> bool:
        """Whether it ends well below its highest."""
        return bool(self.thickness[-1] < (1 - 2.5 * _SLIGHT) * self.peak)

    def at(self, time: Array | float) -> Array:
        return np.asarray(np.interp(time, self.time, self.thickness))

    def until(self, end: float) -> Self:
        """The history up to `end` (s)."""
        time = np.r_[self.time[self.time < end], end]
        return replace(self, time=time, thickness=self.at(time))

    def then(self, plan: "Fill") -> Self:
        """With the plan's later lifts and removals, each of which goes to the plan's own thickness.

        So a lift that was placed early is not placed twice, and one that is late is made up with the next.
        """
        time, thickness = list(self.time), list(self.thickness)
        for k in np.flatnonzero((np.diff(plan.thickness) != 0) & (plan.time[1:] > time[-1])):
            towards = max if plan.thickness[k + 1] > plan.thickness[k] else min
            if plan.time[k] > time[-1]:
                time.append(plan.time[k])
                thickness.append(thickness[-1])
            time.append(plan.time[k + 1])
            thickness.append(towards(thickness[-1], plan.thickness[k + 1]))
        return replace(self, time=np.array(time), thickness=np.array(thickness))

    def removal(self, now: float) -> tuple[float, float] | None:
        """When (s) the first removal after the last lift and `now` could begin, and when it is to begin."""
        moves = self._moves
        ready = max(now, self.time[1:][moves > 0].max(initial=now))
        later = self.time[:-1][(moves < 0) & (self.time[:-1] >= ready)]
        return (float(ready), float(later[0])) if later.size else None

    def moved(self, start: float, to: float) -> Self:
        """With all from `start` (s) on moved in time, so that it begins at `to`."""
        before, after = self.time < min(start, to), self.time >= start
        time = np.r_[self.time[before], self.time[after] + (to - start)]
        return replace(self, time=time, thickness=np.r_[self.thickness[before], self.thickness[after]])


@dataclass(frozen=True, eq=False)
class Surveys:
    """The steps on which a plate is followed.

    Attributes
    ----------
    time : s; the surveys, the load's corners, and in a forecast the times to come
    settlement : m; NaN where there is no survey
    """

    fill: Fill
    time: Array
    settlement: Array

    @classmethod
    def of(cls, plate: Plate, fill: Fill) -> Self:
        """Of very many surveys, some are kept: evenly in time and in the logarithm of the load's age."""
        kept = np.arange(plate.time.size)
        if kept.size > fill.most_surveys:
            ageing = np.r_[0.0, np.cumsum(_ageing(plate.time, fill.load, np.ptp(plate.time))[1:])]
            place = ageing / ageing[-1] + 2 * kept / kept[-1]
            wanted = np.linspace(0, 3, fill.most_surveys)
            kept = np.unique(np.searchsorted(place, wanted).clip(max=kept[-1]))
        bends = fill.load.time
        time = np.union1d(plate.time[kept], bends[(bends > plate.time[0]) & (bends < plate.time[-1])])
        settlement = np.full(time.size, np.nan)
        settlement[np.searchsorted(time, plate.time[kept])] = plate.settlement[kept]
        return cls(fill, time, settlement)

    def onward(self, end: float) -> Self:
        """With steps up to `end` (s) or just past it, which grow with the time since the load was young."""
        now = self.time[-1]
        first = (now - self.time[0]) / 20
        load = self.fill.load.time
        spans = np.diff(load, append=np.inf)
        sudden = load[1:][spans[1:] > _SUDDEN * spans[:-1]]
        renewals = np.union1d(self.fill.time, sudden)
        starts = np.r_[now, renewals[renewals > now]]
        count = np.ceil(np.log1p(max(end - now, starts[-1] - now, first) / first) / np.log(_GROWTH))
        later = starts[:, None] + first * (_GROWTH ** np.arange(1, count + 1) - 1)
        added = np.union1d(load[load > now], later[later < np.r_[starts[1:], np.inf][:, None]])
        added = added[: np.searchsorted(added, max(end, now + first)) + 1]
        return replace(
            self,
            time=np.r_[self.time, added],
            settlement=np.r_[self.settlement, np.full(added.size, np.nan)],
        )

    @cached_property
    def seen(self) -> int:
        """How many steps there are up to the last survey."""
        return int(np.flatnonzero(np.isfinite(self.settlement))[-1]) + 1

    @property
    def began_unseen(self) -> bool:
        """Whether the ground was already loaded at the first survey."""
        load = self.fill.load
        return bool(load.at(self.time[0]) > _SLIGHT * load.peak)

    @cached_property
    def thickness(self) -> Array:
        return self.fill.at(self.time)

    @cached_property
    def _clock(self) -> Array:
        return _ageing(self.time, self.fill.load, self.time[self.seen - 1] - self.time[0])

    @property
    def ageing(self) -> Array:
        """For each step, the increment Δτ of the logarithm of the load's age: the misfit's clock."""
        return self._clock[1:]

    @property
    def aged_unseen(self) -> float:
        """How far that clock had run by the first survey."""
        return float(self._clock[0])

    @cached_property
    def interval(self) -> NDArray[np.intp]:
        """For each step, the number of the survey before it, counted from zero."""
        return np.cumsum(np.isfinite(self.settlement[:-1])) - 1

    @cached_property
    def loading(self) -> Array:
        """For each step, 1 if the load changes between the surveys around it; after the last, in the step.

        Heads are never known to be at rest.
        """
        if self.fill.is_of_heads:
            return np.ones(self.time.size - 1)
        load = self.fill.load
        moves = np.abs(np.diff(load.at(self.time)))
        changed = np.bincount(self.interval, moves)[self.interval] > _SLIGHT * load.peak
        past = np.arange(moves.size) < self.seen - 1
        return np.asarray(changed & (past | (moves > 0)), float)


def _ageing(time: Array, load: Fill, watched: float) -> Array:
    """Steps of the logarithm of the load's age, which each load that is new to the ground sets back.

        Δτ = ln(1 + Δt/(age + youngest)) + x,    and then    age ← (age + Δt) exp(−age_reset x)

    What is new is a rise of the highest load so far, or of the deepest fall from that. So a swing of the
    seasons counts once. x is that rise over the load, or over a fifth of its peak if that is more.
    `youngest` is a fiftieth of the time `watched` (s). The rule is the project's own.

    The first value is all of τ before the first `time` (s), and the rest are those of the steps.
    """
    earlier = load.time[load.time < time[0]]
    time = np.r_[earlier, time]
    size = load.at(time)
    highest = np.maximum.accumulate(size)
    deepest_fall = np.maximum.accumulate(highest - size)
    larger = np.maximum(np.abs(size[1:]), np.abs(size[:-1]))
    changes = np.diff(highest + deepest_fall) / np.maximum(larger, 0.2 * load.peak)
    youngest, reset = watched / 50, constants("plates")["age_reset"]
    ageing, age = np.empty(changes.size), 0.0
    for k, (span, change) in enumerate(zip(np.diff(time), changes, strict=True)):
        ageing[k] = np.log1p(span / (age + youngest)) + change
        age = (age + span) * np.exp(-reset * change)
    return np.r_[ageing[: earlier.size].sum(), ageing[earlier.size :]]
