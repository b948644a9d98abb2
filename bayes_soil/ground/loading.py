"""All that acts on the sublayers under one point, at each moment when any of it bends or jumps."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from bayes_soil.ground.groundwater import WaterHistory
from bayes_soil.ground.mesh import Mesh
from bayes_soil.ground.overburden import Strata, own_weight, pore_pressure
from bayes_soil.ground.section import LoadedSection, sides
from bayes_soil.laws.priors import Prior
from bayes_soil.records.load import Load
from bayes_soil.records.units import Array
from bayes_soil.site.loads import ramp
from bayes_soil.site.site import Site
from bayes_soil.site.water import Water


def fill_weights(site: Site) -> list[Prior]:
    """The ranges on the weight of fill. Loads that state the same one are one material."""
    return list(dict.fromkeys(load.ranges["unit_weight"] for load in site.loads if load.ranges))


@dataclass(frozen=True)
class LoadTables:
    """Tables by knot, which are linear in between. The first knot is the state before loading.

    Stresses are in Pa and, unless said otherwise, shaped (knot, sublayer).

    Attributes
    ----------
    time : s, repeated at a jump
    causes : (knot, cause), the size of each cause as a stress, from which the clock takes its steps
    loads : (group, knot, sublayer), the stress from loads: the certain ones, and each of `fill_weights`
    seepage : the effective stress gained from changes of the groundwater
    steady : the pore pressure to which the ground tends without drains
    drains : (knot), 1 while they work
    suction : how far the pressure in the drains is below `steady`
    surface : (knot), the stress from loads at the surface
    spread : the share of a change of weight at the surface that arrives: the largest stress that the loads
        have added at that depth so far, over the largest at the surface, and at most 1
    table : (knot), the depth (m) of the water table
    stack, weight_lost : (knot, fill), the height (m) of each fill's top; (fill), its loss under water (N/m³)
    dug : (knot), the depth (m) down to which the old ground is gone
    """

    time: Array
    causes: Array
    loads: Array
    seepage: Array
    steady: Array
    drains: Array
    suction: Array
    surface: Array
    spread: Array
    table: Array
    stack: Array
    weight_lost: Array
    dug: Array

    @classmethod
    def of(cls, section: LoadedSection, mesh: Mesh, end: float) -> Self:
        """Up to the time `end` (s). Nothing that comes later has any part in it."""
        site, strata = section.site, Strata.of(section.site)
        depth = mesh.depth(strata)[0]
        level = site.surface.at(site.x) - depth
        groundwater, pumping = section.groundwater, _pumping(site)
        bends = np.concatenate([section.knots, groundwater.periods.ravel(), *(each.time for each in pumping)])
        time = np.union1d([0.0, end], bends[bends < end])
        # Each knot comes twice where anything jumps: the state just before, and that just after.
        others = [sides(each, time)[:, :, None] for each in pumping]
        states = np.concatenate([section.amounts(time), *others], axis=2)
        jumps = (states[:, 0] != states[:, 1]).any(axis=1) | np.isin(time, groundwater.jumps)
        kept = np.c_[np.ones(time.size, bool), jumps & (time < end)]
        time, states = np.c_[time, time][kept], states[kept]
        amounts, pumped = np.split(states, [len(section.loads)], axis=1)

        def in_time(field: Callable[[Water], Array]) -> Array:
            return groundwater.in_time(groundwater.by_state(field), time)

        # Only the difference between the two weights counts when the water table moves.
        soaking = np.nan_to_num(strata.saturated - strata.unsaturated)
        bare = site.changed(layers=[each.model_copy(update={"initial_stress": None}) for each in site.layers])
        weightless = replace(strata, saturated=soaking, unsaturated=0 * soaking)
        seepage = in_time(lambda water: mesh.across(partial(own_weight, bare, water, weightless)))
        steady = in_time(lambda water: _pressures(site, water, mesh))
        table = in_time(lambda water: site.surface.at(site.x) - water.level.at(site.x))[:, 0]

        unit, buoyancy = section.stresses(amounts, section.water_levels(time), level)
        ranges = fill_weights(site)
        groups = np.array(
            [1 + ranges.index(e.ranges["unit_weight"]) if e.ranges else 0 for e in section.loads]
        )
        loads = np.array([(amounts * (groups == group)) @ unit for group in range(1 + len(ranges))])
        loads[0] -= buoyancy
        weights = np.array([load.unit_weight or 1.0 for load in section.loads])
        surface = (amounts - amounts[0]) @ (weights * section.plans[:, -1])
        arrived = np.maximum.accumulate(np.abs((amounts - amounts[0]) @ unit))
        applied = np.maximum.accumulate(np.abs(surface[:, None]))
        spread = np.divide(arrived, applied, out=np.ones_like(arrived), where=applied > 0)
        fills = [index for index, load in enumerate(section.loads) if load.is_fill]

        # For the clock, each change of pumping counts as much as the largest load, and so do all of water.
        by_loads = amounts * np.abs(unit).max(axis=1)
        by_water = np.c_[_progress(site, groundwater, time), pumped] * max(arrived.max(), 1.0)
        if pumping:
            drains = pumped[:, 0]
            suction = steady - _in_drains(site, pumped, table, depth)
        else:
            drains = np.zeros(time.size)
            suction = np.zeros_like(steady)
        return cls(
            time=time,
            causes=np.c_[by_loads, by_water],
            loads=loads,
            seepage=seepage - seepage[0],
            steady=steady,
            drains=drains,
            suction=suction,
            surface=surface,
            spread=np.minimum(spread, 1),
            table=table,
            stack=np.cumsum(amounts[:, fills] * section.plans[fills, -1], axis=1),
            weight_lost=np.array([section.weight_lost(section.loads[index]) for index in fills]),
            dug=section.dug(amounts),
        )

    def without_works(self) -> Self:
        """With the loads and the water held as they are before loading, and no drains.

        Soil that the works dig out still goes, so that both settlements are of the same soil.
        """

        def held(table: Array) -> Array:
            return np.repeat(table[:1], self.time.size, axis=0)

        return replace(
            self,
            loads=np.repeat(self.loads[:, :1], self.time.size, axis=1),
            seepage=np.zeros_like(self.seepage),
            steady=held(self.steady),
            drains=np.zeros_like(self.drains),
            suction=np.zeros_like(self.suction),
            surface=np.zeros_like(self.surface),
            table=held(self.table),
            stack=held(self.stack),
        )


def _pressures(site: Site, water: Water, mesh: Mesh) -> Array:
    """The steady pore pressures (Pa) of a run of states, shaped (state, sublayer)."""
    pressures = mesh.across(partial(pore_pressure, site, water, Strata.of(site)))
    return np.broadcast_to(pressures, (len(water.level.at(site.x)), mesh.layer.size))


def _progress(site: Site, groundwater: WaterHistory, time: Array) -> Array:
    """How far the water has risen and how far it has fallen in each layer, as shares of all that it does.

    The result is shaped (time, 2 × layer). A bend in a long record of heads is so a small part of the whole.
    """
    if not groundwater.periods.size:
        return np.zeros((time.size, 0))
    middles = Mesh.counted([1] * len(site.layers))
    pressures = groundwater.in_time(
        groundwater.by_state(lambda water: _pressures(site, water, middles)), time
    )
    moves = np.diff(pressures, axis=0, prepend=pressures[:1])
    gone = np.cumsum(np.c_[moves.clip(min=0), -moves.clip(max=0)], axis=0)
    return np.asarray(gone / max(gone[-1].sum(), 1.0))


def _pumping(site: Site) -> list[Load]:
    """When the drains work, and when each vacuum does."""
    if site.drains is None or not site.drains.reach(site.x):
        return []
    periods = [(site.drains.start, None), *((each.start, each.end) for each in site.drains.vacuum)]
    return [ramp((start, start), None if end is None else (end, end)) for start, end in periods]


def _in_drains(site: Site, pumped: Array, table: Array, depth: Array) -> Array:
    """The pressure (Pa) of the air and the water in the drains, shaped (knot, depth).

    It is −vacuum + γw max(z − zd, 0), where zd is the depth of the water in them: by default the table's.
    """
    assert site.drains is not None
    surface, air = site.surface.at(site.x), np.zeros(table.size)
    resting = table if site.drains.water_level is None else air + surface - site.drains.water_level
    water = resting.copy()
    for vacuum, on in zip(site.drains.vacuum, pumped.T[1:], strict=True):
        air -= on * vacuum.pressure
        if vacuum.water_level is not None:
            water += on * (surface - vacuum.water_level - resting)
    return np.asarray(air[:, None] + site.water_unit_weight * np.maximum(depth - water[:, None], 0))
