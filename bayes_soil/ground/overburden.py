"""The stresses in the ground at rest: its own weight, and the pressure of its water."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from bayes_soil.ground.section import LoadedSection
from bayes_soil.records.units import Array
from bayes_soil.site.lines import Line
from bayes_soil.site.site import Site
from bayes_soil.site.water import DRY, Water


@dataclass(frozen=True)
class Strata:
    """Each layer's thickness (m) and its unit weights (N/m³) below and above the water table.

    Each is shaped (layer, draw, 1), to broadcast against depths in one layer. An unknown weight is NaN.
    `table_offset` (m), shaped (draw, 1), is how far the water table lies below the site's.
    """

    thickness: Array
    saturated: Array
    unsaturated: Array
    table_offset: Array | float = 0.0

    @classmethod
    def of(cls, site: Site) -> Self:
        """With the stated central values, as one draw."""
        rows = [
            (layer.thickness, weight := layer.unit_weight or np.nan, layer.unsaturated_unit_weight or weight)
            for layer in site.layers
        ]
        return cls(*np.array(rows).T[:, :, None, None])

    @cached_property
    def tops(self) -> Array:
        """The depth (m) of each layer's top."""
        return np.concatenate([np.zeros_like(self.thickness[:1]), np.cumsum(self.thickness[:-1], axis=0)])

    def depth(self, index: int, share: Any) -> Array:
        """The depth (m) that lies this share of the way down a layer."""
        return np.asarray(self.tops[index] + share * self.thickness[index])


def table_depth(site: Site, water: Water) -> float:
    """The depth (m) of the water table at the site's x; negative under open water."""
    return float(site.surface.at(site.x) - water.level.at(site.x))


def pore_pressure(site: Site, water: Water, strata: Strata, index: int, share: Any) -> Array:
    """The steady pore pressure (Pa) part of the way down a layer: γw max(z − zh, 0).

    zh is the depth of the head, above which there is no suction. It runs straight between the nearest heads
    that are stated, beginning at the water table unless the top is sealed. Without `perched_water` there is
    no pressure above the table, and a head that is stated at a face above it holds at the table.
    """
    table = site.surface.at(site.x) - water.level.at(site.x) + strata.table_offset
    surface = site.surface.at(site.x)
    depth = strata.depth(index, share)
    # The nearest stated heads, each as the depth of its face and the depth of the head there.
    above: tuple[Any, Any] = (np.maximum(table, 0.0), table)
    below: tuple[Any, Any] | None = None
    seeps = site.drained_top and site.layers[0].drainage != "bottom"
    for layer, heads in enumerate(water.heads):
        for side, head in enumerate(heads):
            if head is None or not site.layers[layer].thickness:
                continue
            face = strata.depth(layer, side)
            if not site.perched_water:
                face = np.maximum(face, table)
            if isinstance(head, Line):
                stated: Any = surface - head.at(site.x)
            elif head == DRY:
                stated = face
            else:
                stated = table
            if (layer, side) <= (index, 0):
                above = (face, stated)
                seeps = True
            elif below is None:
                below = (face, stated)
    head_depth = above[1]
    if below is not None:
        part = np.clip((depth - above[0]) / np.maximum(below[0] - above[0], 1e-12), 0, 1)
        head_depth = above[1] + (part if seeps else 1) * (below[1] - above[1])
    wet = site.perched_water or depth >= table
    return np.asarray(site.water_unit_weight * np.maximum(depth - head_depth, 0) * wet)


def own_weight(site: Site, water: Water, strata: Strata, index: int, share: Any) -> Array:
    """The effective stress (Pa) part of the way down a layer with no load on it; NaN if a weight lacks.

    It is the weight of any open water and of the soil above, less `pore_pressure`. A layer's stated
    `initial_stress` takes the place of all that lies above, for that layer and those below it.
    """
    table = site.surface.at(site.x) - water.level.at(site.x) + strata.table_offset

    def weight(layers: slice, part: Any) -> Any:
        """Of the upper part of each of some layers, together. One that is absent needs no unit weight."""
        thickness = strata.thickness[layers]
        height = part * thickness
        dry = np.clip(table - strata.tops[layers], 0, height)
        weights = strata.unsaturated[layers] * dry + strata.saturated[layers] * (height - dry)
        return weights[thickness.any(axis=(1, 2))].sum(axis=0)

    total: Any = site.water_unit_weight * np.maximum(-table, 0.0)
    first = 0  # of the layers whose weight counts
    for own in range(index, -1, -1):
        layer = site.layers[own]
        if layer.initial_stress is not None and layer.thickness:
            (top, bottom), part = layer.initial_stress, share if own == index else 1.0
            total = top + part * (bottom - top) + pore_pressure(site, water, strata, own, part)
            first = own + 1
            break
    if first <= index:
        total = total + weight(slice(first, index), 1.0) + weight(slice(index, index + 1), share)
    return np.asarray(total - pore_pressure(site, water, strata, index, share))


def initial_stress(site: Site, index: int, depth: Array) -> Array:
    """The effective stress (Pa) before loading, at depths (m) in one layer at the site's x.

    It is NaN where the site lacks a weight.
    """
    share, water = (depth - site.depths[index]) / max(site.layers[index].thickness, 1e-12), site.first_water()
    stress = own_weight(site, water, Strata.of(site), index, share)[0]
    if any(load.initial for load in site.loads):
        section = LoadedSection.of(site, (site.x, 0.0))
        level = site.surface.at(site.x) - np.maximum(depth, 1e-9)
        amounts = section.amounts(np.zeros(1))[:, 0]
        unit, buoyancy = section.stresses(amounts, water.level.at(section.x), level)
        stress = stress + (amounts @ unit - buoyancy)[0]
    return np.asarray(stress)
