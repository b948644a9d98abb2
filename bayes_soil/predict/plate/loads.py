"""A site's loads as one plate meets them: the fill that they plan there, and the same loads as built."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from bayes_soil.ground.loading import LoadTables
from bayes_soil.ground.mesh import Mesh
from bayes_soil.ground.overburden import Strata
from bayes_soil.ground.section import LoadedSection
from bayes_soil.ground.stress import FAR, Point
from bayes_soil.inference.plate.surveys import Fill, corners
from bayes_soil.predict.settlement.forecast import FEWEST_DRAWS, Ground
from bayes_soil.records.load import Load
from bayes_soil.records.units import Array
from bayes_soil.site.lines import Line
from bayes_soil.site.loads import SurfaceLoad
from bayes_soil.site.site import Site

USUAL_WEIGHT = 18e3
"""N/m³. It only lets a load that is stated as a stress be drawn as fill."""
_INSTANT = 60.0
"""s. A `Fill` has no jumps, so a load that comes at once takes this long there."""
_BESIDE = 0.1
"""A plate under less than this share of the thickest fill stands beside it, and goes by the thickest."""
_CLOSE, _MOST_BENDS = 0.01, 120
"""The rest of the load is followed to this share of its range, or by so many bends. The solver has it all."""


def with_jumps(time: Array) -> Array:
    """Times (s) with the end of each instant set back to its start."""
    return np.r_[time[0], np.where(np.diff(time) <= 1.01 * _INSTANT, time[:-1], time[1:])]


@dataclass(frozen=True)
class Works:
    """The loads of a site over one point.

    Attributes
    ----------
    nominal_weight : whether `USUAL_WEIGHT` stands in for the fill's
    depths : m, the top and the bottom of the ground whose compression is measured there; None for all of it
    """

    site: Site
    point: Point
    nominal_weight: bool
    depths: tuple[float, float] | None = None

    @classmethod
    def of(
        cls, site: Site, point: Point, unit_weight: float | None, depths: tuple[float, float] | None = None
    ) -> Self:
        """All fill takes `unit_weight` (N/m³), if given. Where there is none, the stresses stand for fill."""
        if not site.loads and unit_weight is None:
            return cls(site, point, False, depths)
        if site.superelevation:
            extra = Ground.draw(site, FEWEST_DRAWS, 0, site.superelevation.until, nominal=True).site.loads[-1]
            site = site.changed(loads=(*site.loads, extra), superelevation=None)
        loads, weight = list(site.loads), unit_weight or USUAL_WEIGHT
        if all(load.buried_at for load in loads):
            loads.append(SurfaceLoad())
        filled = any(load.is_fill and not load.initial for load in loads)
        for index, load in enumerate(loads):
            if load.initial or load.buried_at or load.is_fill != filled or (filled and unit_weight is None):
                continue
            loads[index] = load.model_copy(update={"unit_weight": weight, "ranges": {}})
            if not filled:
                stress = load.amount() if load.history or load.stress or load.peak else Load.constant(0.0)
                # A stress loses nothing under water, unless the user has said what fill it is.
                soaked = {} if unit_weight else {"saturated_unit_weight": weight + site.water_unit_weight}
                as_fill = loads[index].following(Load(stress.time, stress.stress / weight))
                loads[index] = as_fill.model_copy(update=soaked)
        return cls(site.changed(loads=tuple(loads)), point, not filled and unit_weight is None, depths)

    @cached_property
    def _section(self) -> LoadedSection:
        return LoadedSection.of(self.site, self.point)

    @cached_property
    def _shares(self) -> Array:
        """For each load, the thickness of new fill at the plate for a unit of its amount."""
        section = self._section
        new = np.array([load.is_fill and not load.initial for load in section.loads], float)
        if new.sum() == 1 and section.loads[int(new.argmax())].shape != "section":
            return new
        plans = new[:, None] * section.plans
        thickest = (section.amounts(section.knots) @ plans).max(axis=(0, 1))
        # The last place in the plans is the plate's own.
        if thickest[-1] > _BESIDE * thickest.max():
            return plans[:, -1]
        return plans[:, thickest.argmax()]

    @cached_property
    def plan(self) -> Fill:
        """The fill's thickness by the site's own dates."""
        knots = self._section.knots
        if not self.site.loads:
            return Fill(knots, 0 * knots)
        before, after = (self._section.amounts(knots) @ self._shares).T
        jumps = before != after
        time = np.r_[knots, knots[jumps] + np.minimum(_INSTANT, np.diff(knots, append=np.inf)[jumps] / 2)]
        thickness = np.r_[before, after[jumps]][time.argsort()].clip(0)
        kept = np.unique(corners(np.sort(time), thickness, 1e-6))
        return Fill(np.sort(time)[kept], thickness[kept])

    @cached_property
    def other(self) -> Fill | None:
        """What loads the ground beside the fill: water, vacuum and stresses. None if nothing does.

        It is the effective stress that they add once drained, averaged over the depth of all layers but sand
        and gravel, and given as fill of `USUAL_WEIGHT`.
        """
        stresses = tuple(load for load in self.site.loads if not load.is_fill)
        section = LoadedSection.of(self.site.changed(loads=stresses), self.point)
        site = section.site
        mesh = Mesh.of(site, [4] * len(site.layers))
        tables = LoadTables.of(section, mesh, np.finfo("f").max.item())
        added = tables.loads.sum(axis=0) + tables.seepage + tables.drains[:, None] * tables.suction
        soft = np.array([layer.kind not in ("sand", "gravel") for layer in site.layers])[mesh.layer]
        weights = mesh.thickness(Strata.of(site))[0] * (soft if soft.any() else 1)
        # The last knot lies at the end of time.
        thickness = ((added - added[0]) @ weights / weights.sum() / USUAL_WEIGHT)[:-1]
        if np.ptp(thickness) < 1e-3:
            return None
        time = tables.time[:-1]
        after_jump = np.diff(time, prepend=-1.0) == 0
        time = time + after_jump * np.minimum(_INSTANT, np.diff(time, append=np.inf) / 2)
        kept = corners(time, thickness, _CLOSE * np.ptp(thickness), _MOST_BENDS)
        return Fill(time[kept], thickness[kept], pumped=bool(site.water))

    def as_built(self, fill: Fill) -> Site:
        """The site with the lifts over the plate placed, lowest first, as fast as `fill` rises.

        The top lift takes whatever is beyond the plan. Loads that do not lie over the plate keep their dates.
        """
        section = self._section
        heights = [
            share * load.amount().peak for share, load in zip(self._shares, section.loads, strict=True)
        ]
        lifts = np.flatnonzero(np.array(heights) > 1e-6).tolist() or [int(self._shares.argmax())]
        loads, floor = [], 0.0
        for index, (load, plan) in enumerate(zip(section.loads, section.plans, strict=True)):
            load = _drawn(load, section.x, plan)
            if index in lifts:
                height = np.inf if index == lifts[-1] else heights[index]
                time, thickness = _band(fill, floor, floor + height)
                load = load.following(Load(time, thickness / self._shares[index]))
                floor += height
            if self._shares[index] >= 0:
                loads.append(load)
        return self.site.changed(loads=tuple(loads))


def moved(site: Site, start: float, to: float) -> Site:
    """The site with all that its loads do from `start` (s) on moved in time, so that it begins at `to`."""

    def later(load: SurfaceLoad) -> SurfaceLoad:
        amount = load.amount()
        time = np.where(amount.time >= start, amount.time + to - start, np.minimum(amount.time, to))
        return load.following(Load(time, amount.stress))

    section = LoadedSection.of(site, (site.x, 0.0))
    loads = [_drawn(load, section.x, plan) for load, plan in zip(section.loads, section.plans, strict=True)]
    return site.changed(loads=tuple(load if load.initial else later(load) for load in loads))


def _drawn(load: SurfaceLoad, x: Array, thickness: Array) -> SurfaceLoad:
    """An outline as the thickness that it has in the plan, which then no longer depends on the dates."""
    if load.outline is None:
        return load
    order = np.flatnonzero(np.abs(x) < FAR / 4)
    order = order[x[order].argsort()]
    kept = order[corners(x[order], thickness[order], 1e-3)]
    line = Line(tuple(zip((x[kept] - load.x).tolist(), thickness[kept].tolist(), strict=True)))
    return load.model_copy(update={"outline": None, "cut": False, "section": line})


def _band(fill: Fill, low: float, high: float) -> tuple[Array, Array]:
    """How much of the fill lies between two heights (m), at the times (s) where that bends."""
    time, thickness = fill.time, fill.thickness
    with np.errstate(all="ignore"):
        shares = (np.array([[low], [high]]) - thickness[:-1]) / np.diff(thickness)
        crossings = (time[:-1] + shares * np.diff(time))[(shares > 0) & (shares < 1)]
    bends = np.union1d(time, crossings)
    part = np.clip(fill.at(bends), low, high) - low
    kept = corners(bends, part, 1e-6)
    # The instant of a jump may have been cut in three by the band.
    return with_jumps(with_jumps(with_jumps(bends)))[kept], part[kept]
