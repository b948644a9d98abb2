"""Fill that is lighter than water: what lifts it, and what holds it down."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bayes_soil.records.units import Array
from bayes_soil.site.loads import SurfaceLoad


@dataclass(frozen=True)
class Uplift:
    """The stresses (Pa) on the base of the light fill at `index` among the loads, shaped (state, x).

    Attributes
    ----------
    weight : of that fill and of all that lies on it, with the water in and over them
    pressure : of the water under it
    """

    index: int
    weight: Array
    pressure: Array

    @property
    def excess(self) -> Array:
        """The part of the pressure that nothing holds down. Where there is any, the fill floats."""
        return np.maximum(self.pressure - self.weight, 0)


def is_light(load: SurfaceLoad, water_weight: float) -> bool:
    """Whether it is a fill that loses more under water of this unit weight (N/m³) than it weighs."""
    return load.is_fill and load.weight_lost(water_weight) > (load.unit_weight or 0)


def uplifts(
    loads: Sequence[SurfaceLoad], amounts: Array, plans: Array, water: Array, water_weight: float
) -> list[Uplift]:
    """Archimedes's balance for each light fill, from the top down, strip by strip and with no friction.

    The loads are in the order of their placing, with `amounts` (state, load) and `plans` (load, x).
    `water` (state, x) is its height (m) above the old ground, and `water_weight` its unit weight (N/m³).
    """
    light = [is_light(load, water_weight) for load in loads]
    if not any(light):
        return []
    top = (amounts * [load.is_fill for load in loads]) @ plans
    lowest = top
    effective = np.zeros_like(top)
    found = []
    for index in range(len(loads) - 1, light.index(True) - 1, -1):
        load, size = loads[index], np.outer(amounts[:, index], plans[index])
        effective = effective + (load.unit_weight or 1.0) * size
        if not load.is_fill:
            continue
        base = top - size
        effective -= load.weight_lost(water_weight) * (np.minimum(top, water) - np.minimum(base, water))
        if light[index]:
            # A cut has no base, and a later cut may have taken all of this fill away.
            lies = (size > 0) & (lowest > base)
            pressure = lies * water_weight * np.maximum(water - base, 0)
            found.append(Uplift(index, lies * effective + pressure, pressure))
            effective = effective + found[-1].excess
        top, lowest = base, np.minimum(lowest, base)
    return found
