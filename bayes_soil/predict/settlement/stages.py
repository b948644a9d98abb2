"""A site's loads as a designer varies them: the lifts that stay, and the surcharge that comes off."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Self

import numpy as np
from numpy.typing import NDArray

from bayes_soil.ground.section import LoadedSection
from bayes_soil.records.load import Load
from bayes_soil.records.units import DAY, Array
from bayes_soil.site.lines import Line
from bayes_soil.site.loads import SurfaceLoad
from bayes_soil.site.site import Site

_REMOVAL = 7 * DAY
"""How long a surcharge that the site does not have is taken to need to come off."""


@dataclass(frozen=True)
class Surcharge:
    """It lies from `placed` until its `removal` begins, and the whole load is `held` at its peak (all in s).

    `stress` (Pa) is what comes off, and `thickness` (m) the same if it is all fill.
    """

    placed: float
    removal: float
    held: float
    stress: float
    thickness: float | None


@dataclass(frozen=True)
class Stages:
    """Every load's `amount` on one list of times (s), each given twice for the two sides of a jump.

    Attributes
    ----------
    site : with each outline turned into the thickness that it had, so that no load depends on another
    amounts : (time, load)
    plan : (load), what turns an amount into the stress or thickness by which the design is measured
    over : (load), the same for the fill that stands on the point itself
    dug : (load), whether it is an excavation of the old ground there
    """

    site: Site
    time: Array
    amounts: Array
    plan: Array
    over: Array
    dug: NDArray[np.bool_]

    @classmethod
    @lru_cache(maxsize=1)
    def of(cls, section: LoadedSection) -> Self:
        site, knots = section.site, section.knots
        placed = [id(each) for each in section.loads]
        order = [placed.index(id(load)) for load in site.loads]
        amounts = section.amounts(knots).reshape(2 * knots.size, len(section.loads))[:, order]
        plans = section.plans[order]
        loads = tuple(_fixed(load, section.x, plan) for load, plan in zip(site.loads, plans, strict=True))
        stress = np.abs((amounts - amounts[0]) * _weights(site) @ plans).max(axis=0)
        plan = plans[:, -1 if stress[-1] and len(loads) > 1 else stress.argmax()]
        over = plans[:, -1] * [load.is_fill for load in loads]
        dug = (over < 0) & (section.floors[order, -1] < site.surface.at(site.x) - 1e-6)
        plan = plan if plan.any() else np.ones(len(loads))
        return cls(site.changed(loads=loads), np.repeat(knots, 2), amounts, plan, over, dug)

    @cached_property
    def stress(self) -> Array:
        """What the loads add (Pa) at each time."""
        return np.asarray((self.amounts - self.amounts[0]) @ (_weights(self.site) * self.plan))

    @property
    def _rows(self) -> tuple[int, int, int]:
        """Where the last stay at the peak begins and ends, and where the load is least after it.

        If the load ends at its highest, as under a heavy pavement, the peak is that before its deepest fall.
        """
        stress = self.stress.round(6)
        fall = np.maximum.accumulate(stress) - stress
        stress = stress[: fall.argmax() + 1] if fall.any() and not fall[-1] else stress
        at_peak = stress == stress.max()
        last = int(np.flatnonzero(at_peak)[-1])
        first = int(np.flatnonzero(~at_peak[:last]).max(initial=-1)) + 1
        return first, last, last + int(stress[last:].argmin())

    def at_peak(self, time: Array) -> Array:
        """Of some rising times (s), the first and the last under the peak load; none if it is always on."""
        first, last, _ = self._rows
        # The time of a jump belongs to the old load.
        under = (
            time >= self.time[first] if self.time[first - 1] < self.time[first] else time > self.time[first]
        )
        under &= time <= (self.time[last] if last < self.time.size - 1 else np.inf)
        return time[under][[0, -1]] if under.any() and not under.all() else time[:0]

    @cached_property
    def temporary(self) -> Array:
        """The part of `amounts` that is surcharge."""
        _, last, gone = self._rows
        if gone == last or self.stress[last] <= 0:
            return 0 * self.amounts
        removed = self.amounts[last] - self.amounts[gone]
        removed *= (removed * self.plan > 0) & self._new
        # What a cut takes off came with the last lifts, and so follows the whole stress.
        whole = (self.stress - self.stress[gone]) / (self.stress[last] - self.stress[gone])
        own = np.divide(self.amounts - self.amounts[gone], removed, out=0 * self.amounts, where=removed > 0)
        share = np.where(removed > 0, own, whole[:, None]).clip(min=0)
        return np.asarray(removed * share * (np.arange(self.time.size) < gone)[:, None])

    @property
    def _new(self) -> NDArray[np.bool_]:
        return np.array([not load.initial for load in self.site.loads], bool)

    @property
    def surcharge(self) -> Surcharge | None:
        first, last, _ = self._rows
        if not (off := self.temporary[last] * self.plan).any():
            return None
        fill = all(load.is_fill for load, part in zip(self.site.loads, off, strict=True) if part)
        laid = int(np.argmax(self.temporary @ self.plan >= off.sum() * (1 - 1e-9)))
        placed, peak, removal = self.time[[laid, first, last]].tolist()
        return Surcharge(
            placed,
            removal,
            removal - peak,
            float(off @ _weights(self.site)),
            float(off.sum()) if fill else None,
        )

    def with_surcharge(self, gone: float) -> Self | None:
        """With a quarter more fill, or else load, from its last lift until `gone` (s), if there is room."""
        own = self._new & (self.plan != 0) & ~self.dug
        fills = own & [load.is_fill for load in self.site.loads]
        extra = self.amounts[-1] * (fills if fills.any() else own) / 4
        placed = np.flatnonzero(np.diff(self.amounts[:, extra != 0], axis=0).any(axis=1)).max(initial=-1) + 1
        if extra @ self.plan <= 0 or gone < self.time[placed] + 2 * _REMOVAL:
            return None
        added = np.setdiff1d([gone - _REMOVAL, gone], self.time)
        rows = np.searchsorted(self.time, added)
        between = np.transpose([np.interp(added, self.time, each) for each in self.amounts.T])
        time, amounts = np.insert(self.time, rows, added), np.insert(self.amounts, rows, between, axis=0)
        share = ((gone - time) / _REMOVAL).clip(0, 1) * (np.arange(time.size) >= placed)
        trial = replace(self, time=time, amounts=amounts + np.outer(share, extra))
        return trial if trial.surcharge else None

    def scaled(self, factor: float) -> Self:
        """With every load times a factor, but for those that were there before."""
        return replace(self, amounts=self.amounts * np.where(self._new, factor, 1))

    def surcharged(self, factor: float) -> Self:
        """With the surcharge times a factor."""
        return replace(self, amounts=self.amounts + (factor - 1) * self.temporary)

    def raised(self, factor: float) -> Self:
        """With each lift of new fill on the point times a factor, under the same surcharge."""
        lifts = (self.amounts - self.temporary) * (self._new & (self.over != 0) & ~self.dug)
        return replace(self, amounts=self.amounts + (factor - 1) * lifts)

    def held_for(self, duration: float) -> Self:
        """With the peak held for `duration` (s). Later loads and the dates of a vacuum move to suit."""
        first, last, _ = self._rows
        removal, anew = self.time[last], self.time[first] + duration

        def moved(time: float) -> float:
            return float(min(time, anew) if time < removal else time - removal + anew)

        time = np.array([*np.minimum(self.time[:last], anew), *map(moved, self.time[last:])])
        time[: first + 1] = self.time[: first + 1]
        site = self.site
        if drains := site.drains:
            vacuum = tuple(
                each.model_copy(update={"start": moved(each.start), "end": each.end and moved(each.end)})
                for each in drains.vacuum
            )
            site = site.changed(drains=drains.model_copy(update={"vacuum": vacuum}))
        return replace(self, site=site, time=time)

    def thickness(self, time: float) -> float:
        """Of the fill on the point (m) at a time (s)."""
        return float(Load(self.time, self.amounts @ self.over).at(time))

    def fill_history(self) -> Array:
        """Pairs of time (s) and the thickness of the fill on the point (m)."""
        pairs = np.c_[self.time, self.amounts @ self.over]
        return np.asarray(pairs[np.r_[True, np.diff(pairs, axis=0).any(axis=1)]])

    def built(self) -> Site:
        """The site under these loads."""
        loads = []
        for load, amount in zip(self.site.loads, self.amounts.T, strict=True):
            # A section keeps its date, which says on what it was laid.
            dated = load.following(Load(self.time, amount)).model_copy(update={"placed": load.placed})
            loads.append(load if load.initial else dated)
        return self.site.changed(loads=tuple(loads))


def _weights(site: Site) -> Array:
    return np.array([load.unit_weight or 1.0 for load in site.loads])


def _fixed(load: SurfaceLoad, x: Array, thickness: Array) -> SurfaceLoad:
    if load.outline is None:
        return load
    order = np.argsort(x[:-1])[1:-1]
    x, thickness = x[order], thickness[order]
    chord = thickness[:-2] + (thickness[2:] - thickness[:-2]) * (x[1:-1] - x[:-2]) / (x[2:] - x[:-2])
    bends = np.r_[True, np.abs(thickness[1:-1] - chord) > 1e-9, True]
    line = Line(tuple(zip(x[bends].tolist(), thickness[bends].tolist(), strict=True)))
    return load.model_copy(update={"outline": None, "cut": False, "section": line, "x": 0.0})
