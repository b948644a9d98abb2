"""The loads along a cross-section: where each lies, how the fills stack, and what they add at depth."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from bayes_soil.ground import sizes
from bayes_soil.ground.groundwater import WaterHistory
from bayes_soil.ground.immersion import Immersion
from bayes_soil.ground.stress import CONCENTRATION, FAR, Point, breadth, influence, strips
from bayes_soil.ground.uplift import Uplift, is_light, uplifts
from bayes_soil.records.load import Load
from bayes_soil.records.units import Array
from bayes_soil.site.loads import SurfaceLoad
from bayes_soil.site.site import Site

_PARTS = 8
"""Strips between two corners, which follow a fill's crossing with another, or with the water table."""
_MOST_STRIPS = 2000
_BLOCK_VALUES = 200_000
"""The most pairs of a strip and a level whose stresses are found at once."""
_LEVEL_DIGITS = 6
"""Levels (m) that agree to so many decimals are the same."""
_UNDER_FLOOR = 1e-4
"""m; just under the floor of a pit."""
_BESIDE = np.outer([-1, 1], 2 ** np.arange(-4, 4.5, 0.5)).ravel()
"""m; more edges near the point, where it matters most at what level on a slope a load acts."""


def sides(history: Load, time: Array) -> Array:
    """The history's value just before and just after each time (s), shaped (time, 2)."""
    last = np.searchsorted(history.time, time, "right") - 1
    after = np.where(history.time[last] == time, history.stress[last], history.at(time))
    return np.c_[np.where(time > 0, history.at(time), 0.0), after]


def _begins(load: SurfaceLoad) -> float:
    amount = load.once()
    return -1.0 if load.initial else float(amount.time[max(int(np.argmax(amount.stress != 0)) - 1, 0)])


def _corners(load: SurfaceLoad) -> Array:
    if line := load.outline or load.section:
        return load.x + line.x
    return breadth(load)


def _all_corners(site: Site, x: float) -> Array:
    """The point's own x (m), and each at which a load, the surface or the water table bends."""
    lines = {site.surface, *(water.level for water in site.waters())}
    corners = np.concatenate([[x], *map(_corners, site.loads), *(line.x for line in lines)])
    return np.unique(corners[np.abs(corners) < FAR / 2].round(6))


def _parts(corners: int) -> int:
    return int(np.clip(_MOST_STRIPS // corners, 1, _PARTS))


def check_size(site: Site, places: int = 1) -> None:
    """Refuse at once a site whose loads are too many to lay out at so many places."""
    corners = _all_corners(site, 0.0).size
    sizes.check_section(site, corners, _parts(corners) * (corners - 1), places)


@dataclass(frozen=True, eq=False)
class LoadedSection:
    """The loads in the order of their placing, on strips that run along y.

    Attributes
    ----------
    edges : m, the x that part the strips
    x : m, just inside the start of each strip, then just inside the end of each, and last the point's own
    plans : (load, x), what the load's `amount` is multiplied by there, to give a stress or a thickness
    floors : (load, x), the level (m) at which the load acts
    """

    site: Site
    point: Point
    loads: Sequence[SurfaceLoad]
    edges: Array
    x: Array
    plans: Array
    floors: Array

    @classmethod
    def of(cls, site: Site, point: Point) -> Self:
        site, loads = site.at(point[0]), sorted(site.loads, key=_begins)
        corners = _all_corners(site, point[0])
        parts = _parts(corners.size)
        places = np.arange(parts * (corners.size - 1) + 1) / parts
        between = np.interp(places, np.arange(corners.size), corners)
        if site.spreading_in_fill:
            between = np.union1d(between.round(6), (point[0] + _BESIDE).clip(*corners[[0, -1]]).round(6))
        edges = np.r_[-FAR / 2, between, FAR / 2]
        inset = np.minimum(1e-3 * np.diff(edges), 1e-6)
        x = np.r_[edges[:-1] + inset, edges[1:] - inset, point[0]]
        ground = site.surface.at(x)
        plans = np.zeros((len(loads), x.size))
        floors = np.zeros((len(loads), x.size))
        dates = np.array([max((load.placed or (0, _begins(load)))[1], 0) for load in loads])
        # How much of each fill (row) lies there when each load (column) is placed.
        lying = np.array([load.is_fill * sides(load.amount(), dates)[:, 1] for load in loads])
        top, counted = ground, np.zeros(len(loads))
        for index, load in enumerate(loads):
            moved = np.flatnonzero(lying[:index, index] != counted[:index])
            top = top + (lying[moved, index] - counted[moved]) @ plans[moved]
            counted[moved] = lying[moved, index]
            plans[index] = _plan(load, x, point[1], top)
            dug = np.minimum(top, top + plans[index]) if load.shape == "section" else top
            floor = dug if site.spreading_in_fill and load.is_fill else np.minimum(ground, dug)
            floors[index] = floor if load.level is None else load.level
            if load.buried_at:
                floors[index] = load.buried_at.at(x - load.x)
        return cls(site, point, loads, edges, x, plans, floors)

    @cached_property
    def _histories(self) -> list[Load]:
        return [load.amount() for load in self.loads]

    @cached_property
    def groundwater(self) -> WaterHistory:
        return WaterHistory.of(self.site.waters(), self.site.x)

    def water_levels(self, time: Array) -> Array:
        """The level (m) of the water table, shaped (time, x), for times as in `WaterHistory.in_time`."""
        return self.groundwater.in_time(self._water_levels, time)

    @cached_property
    def _water_levels(self) -> Array:
        return np.array([water.level.at(self.x) for water in self.site.waters()])

    def amounts(self, time: Array) -> Array:
        """Each load's `amount` just before and just after each time (s), shaped (time, 2, load)."""
        amounts = np.zeros((time.size, 2, len(self.loads)))
        for index, (load, history) in enumerate(zip(self.loads, self._histories, strict=True)):
            amounts[:, :, index] = sides(history, time)
            if load.initial:
                amounts[time == 0, 0, index] = history.peak
        return amounts

    def fill(self, time: Array) -> Array:
        """The thickness (m) of all fill at each time (s) and each `x`, less what has been dug away."""
        amounts = self.amounts(time)[np.arange(time.size), (time == 0).astype(int)]
        return np.asarray((amounts * [load.is_fill for load in self.loads]) @ self.plans)

    def dug(self, amounts: Array) -> Array:
        """How deep (m) the old ground at the point is dug away, for successive `amounts` (state, load).

        What is dug stays gone, whatever is put in its place.
        """
        thickness = amounts * self.plans[:, -1] * [load.is_fill for load in self.loads]
        lowest = np.cumsum(thickness, axis=1).min(axis=1, initial=0.0)
        return np.asarray(np.maximum.accumulate(-lowest.round(_LEVEL_DIGITS)))

    def dug_by(self, time: Array) -> Array:
        """`dug` at these times (s). The time of a jump belongs to the state before it."""
        if not (self.plans[:, -1] < 0).any() and all(each.stress.min() >= 0 for each in self._histories):
            return np.zeros(time.size)
        every = np.union1d(self.knots, time)
        depths = self.dug(self.amounts(every).reshape(2 * every.size, len(self.loads))).reshape(-1, 2)
        return np.asarray(depths[np.searchsorted(every, time), (time == 0).astype(int)])

    @cached_property
    def knots(self) -> Array:
        """Time zero, and each time (s) at which a load bends or jumps."""
        return np.unique(np.concatenate([[0.0], *(history.time for history in self._histories)]))

    def peak_stress(self, depth: Array) -> Array:
        """The most (Pa) that the loads ever add at these depths (m) under the point, before it settles."""
        amounts = self.amounts(self.knots).reshape(2 * self.knots.size, len(self.loads))
        level = self.site.surface.at(self.point[0]) - depth
        unit, buoyancy = self.stresses(amounts, self.site.first_water().level.at(self.x), level)
        stress = amounts @ unit - buoyancy
        return np.asarray((stress - stress[0]).max(axis=0))

    def history(self) -> Load:
        """The stress that the loads add, against time, at the x where it gets largest. No fill is buoyant."""
        return self._heaviest

    @cached_property
    def _heaviest(self) -> Load:
        if len(self.loads) == 1 and self.loads[0].shape != "section" and not self.loads[0].initial:
            return self.loads[0].in_time()
        time = self.knots
        weights = [load.unit_weight or 1.0 for load in self.loads]
        stress = (self.amounts(time).reshape(2 * time.size, len(weights)) * weights) @ self.plans
        largest = np.maximum(stress.max(axis=0) - stress[0], stress[0] - stress.min(axis=0)).argmax()
        stress = stress[:, largest] - stress[0, largest]
        kept = np.c_[np.ones(time.size, bool), stress[::2] != stress[1::2]].ravel()
        return Load(np.repeat(time, 2)[kept], stress[kept])

    def stresses(self, amounts: Array, water: Array, levels: Array) -> tuple[Array, Array]:
        """What the loads add to the effective stress (Pa) at levels (m) under the point, before it settles.

        The results are each load's dry stress for a unit amount, shaped (load, level), and the buoyancy of
        them all, shaped (state, level). That is for `amounts` (state, load) and water levels (state, x).
        A fill's buoyancy is its `weight_lost` times its height below the water, spread like its weight.
        Fill that floats neither presses on the ground nor pulls at it.
        """
        concentration, x = CONCENTRATION[self.site.spreading], self.point[0]
        start, end = self.edges[:-1] - x, self.edges[1:] - x
        unit, buoyancy = np.zeros((len(self.loads), levels.size)), np.zeros((len(amounts), levels.size))
        floating = {each.index: each.excess for each in self.uplifts(amounts, water)}
        buoyant = np.array([load.is_fill and self.site.has_water_table for load in self.loads], bool)
        immersion = Immersion(self.site.surface.at(self.x), amounts * buoyant, self.plans, water)
        gained = np.zeros_like(buoyancy)  # in each state, since the one before
        spreads: dict[bytes, Array] = {}
        for index, (load, plan, floor) in enumerate(zip(self.loads, self.plans, self.floors, strict=True)):
            level = self._reached(load, floor, levels)
            if load.shape in ("circle", "rectangle"):
                centre, spread = np.abs(self.x - load.x).argmin(), np.zeros((self.x.size, level.size))
                spread[centre] = influence(load, self.point, floor[centre] - level, concentration)
                plan = np.maximum(plan, np.arange(self.x.size) == centre)
            else:
                if (key := floor.tobytes() + level.tobytes()) not in spreads:
                    spreads = {key: _spread(start, end, floor, level, concentration)}
                spread = spreads[key]
            unit[index] = (load.unit_weight or 1.0) * plan @ spread
            if buoyant[index]:
                states, heights = immersion.changes(index, plan, spread)
                gained[states] += self.weight_lost(load) * heights
            if load.buried_at and self.site.has_water_table:
                soaked = np.clip(water - floor, 0, np.abs(plan)) * np.sign(plan)
                buoyancy += self.weight_lost(load) * (amounts[:, [index]] * soaked) @ spread
            if index in floating:
                buoyancy -= floating[index] @ spread
        return unit, buoyancy + np.cumsum(gained, axis=0)

    def _reached(self, load: SurfaceLoad, floor: Array, levels: Array) -> Array:
        """The levels (m) whose stress from a load stands for that at `levels`.

        While a pit is dug, the soil that is yet to go is relieved like that just under its floor.
        """
        in_pit = floor[-1] < self.site.surface.at(self.point[0]) - 10.0**-_LEVEL_DIGITS
        if in_pit and load.level is None and not (load.initial or load.buried_at):
            return np.minimum(levels, floor[-1] - _UNDER_FLOOR)
        return levels

    def weight_lost(self, load: SurfaceLoad) -> float:
        """How much less (N/m³) a fill weighs under water. A light fill loses more than it has."""
        return load.weight_lost(self.site.water_unit_weight)

    @property
    def may_float(self) -> bool:
        """Whether there is water, and a fill that is lighter than it."""
        water = self.site.water_unit_weight
        return self.site.has_water_table and any(is_light(load, water) for load in self.loads)

    def uplifts(self, amounts: Array, water: Array) -> list[Uplift]:
        """The balance of each fill that is lighter than water, for `amounts` and `water` as in `stresses`."""
        if not self.may_float:
            return []
        above_ground = water - self.site.surface.at(self.x)
        return uplifts(self.loads, amounts, self.plans, above_ground, self.site.water_unit_weight)


def _spread(start: Array, end: Array, floor: Array, levels: Array, concentration: int) -> Array:
    """The stress at each level (m) for a unit pressure at each of a section's `x`, shaped (x, level)."""
    acting, count = _acting(start, end, floor), start.size
    spread = np.zeros((levels.size, floor.size))
    size = max(_BLOCK_VALUES // count, 1)
    for first in range(0, levels.size, size):
        block = slice(first, first + size)
        depth = acting - levels[block, None]
        spread[block, :count], spread[block, count:-1] = strips(start, end, depth, concentration)
    return spread.T


def _acting(start: Array, end: Array, floor: Array) -> Array:
    """The level (m) at which each strip acts, for strips that count from the point.

    It is that of its middle. A strip that touches the point acts at that end, so the surface gets its load.
    """
    first, last = floor[:-1].reshape(2, -1)
    return np.select([np.abs(start) < 1e-6, np.abs(end) < 1e-6], [first, last], (first + last) / 2)


def _plan(load: SurfaceLoad, x: Array, y: float, top: Array) -> Array:
    """A load's share at each x; for a section its thickness, where `top` is the level on which it is laid."""
    across = x - load.x
    if line := load.outline or load.section:
        thickness = line.at(across)
        if load.outline:
            thickness = (np.minimum if load.cut else np.maximum)(thickness - top, 0)
        return np.asarray(thickness * ((across >= line.x[0]) & (across <= line.x[-1])))
    edges = breadth(load)
    if load.shape == "circle":
        return np.asarray(np.hypot(across, y - load.y) <= np.ptp(edges) / 2, float)
    if load.shape == "rectangle" and abs(y - load.y) > (load.length or 0) / 2:
        return np.zeros(x.size)
    return np.asarray(np.interp(x, edges + np.array([-1e-9, 0, 0, 1e-9]), [0, 1, 1, 0]))
