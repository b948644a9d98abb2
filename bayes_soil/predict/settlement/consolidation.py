"""Excess pore pressure, effective stress and the degree of consolidation, against depth and time."""

import math
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from bayes_soil import progress
from bayes_soil.ground.overburden import initial_stress
from bayes_soil.predict.settlement.column import Column, Profiles, Resolution
from bayes_soil.predict.settlement.risk import ends, named
from bayes_soil.records.units import Array
from bayes_soil.site.site import Site

_FEWEST, _MOST = 8, 48
"""Sublayers in a layer."""
_VALUES = 1_500_000
"""The most values of one stress that are solved for at once."""
_MOST_DEPTHS = 40_000
"""Sublayers times dates. Beyond it, only some of the dates get the state by depth."""
_SLIVER = 1e-6
"""m; a sublayer of which less is left has been dug out."""
_UNLOADED = 0.02
"""Under this share of the largest stress that is ever added, there is no degree of consolidation."""


@dataclass(frozen=True)
class StateQuantiles:
    """Quantiles shaped (quantile, place, time), with stresses in Pa.

    Attributes
    ----------
    gained : the effective stress above that before loading
    effective : all of it; NaN where the site lacks a weight
    degree : `gained` over `gained + excess`, and so of the load then in place. Water that is sucked in after
        an unloading, or out by a vacuum, takes it above 1
    """

    excess: Array
    gained: Array
    effective: Array
    degree: Array

    def keys(self, place: int, time: int) -> dict[str, Any]:
        names = ("excess_pore_pressure", "gained_stress", "effective_stress", "degree_of_consolidation")
        return {
            name: named(each[:, place, time]) for name, each in zip(names, vars(self).values(), strict=True)
        }


@dataclass(frozen=True)
class ConsolidationState:
    """The state of the ground under one point.

    Attributes
    ----------
    dates, by_depth : a few times (s), and the state then at each `depth` (m before loading) in its `layer`
    time, by_layer : many times (s), and the state then in each of `layers`: the stresses at its middle, and
        its average degree
    degree : (quantile, time), the average over all layers whose water takes time to leave
    """

    draws: int
    depth: Array
    layer: NDArray[np.intp]
    dates: Array
    by_depth: StateQuantiles
    layers: NDArray[np.intp]
    time: Array
    by_layer: StateQuantiles
    degree: Array

    @classmethod
    def of(cls, column: Column, resolution: Resolution, time: Array, dates: Array) -> Self:
        """`dates` are among the rising times."""
        resolution = replace(resolution, sublayers=tuple(np.clip(resolution.sublayers, _FEWEST, _MOST)))
        sublayers, vertical = sum(resolution.sublayers), column.vertical(time, resolution)
        stride = math.ceil(sublayers * dates.size / _MOST_DEPTHS)
        dates = dates[::-stride][::-1]
        size = max(_VALUES // (sublayers * time.size), 1)
        parts = []
        for start in progress.track(range(0, column.count, size), "Solving the pore pressures"):
            profiles = column.rows(start, start + size).profiles_on(vertical)
            parts.append(_reduced(column, profiles, time, np.searchsorted(time, dates)))
        deep, middle, mean = (np.concatenate(each, axis=1) for each in zip(*parts, strict=True))
        parts.clear()
        site, layers = column.site, np.unique(profiles.layer)
        unknown = np.array([np.isnan(initial_stress(site, k, site.depths[k + 1 : k + 2]))[0] for k in layers])
        middle[2][:, unknown] = np.nan
        deep[2][:, np.isin(profiles.layer, layers[unknown])] = np.nan
        solved = np.isfinite(mean[:2]).any(axis=(0, 2, 3))
        solved |= not solved.any()  # where all the soil is dug out
        deep, middle, mean = deep[:, solved], middle[:, solved], mean[:, solved]
        least = _UNLOADED * np.nan_to_num(np.abs(np.median(mean[0] + mean[1], axis=0))).max()

        def degree(excess: Array, gained: Array) -> Array:
            """U = gained/(gained + excess), which is NaN where next to no load has arrived."""
            added = excess + gained
            loaded = np.abs(np.median(added, axis=0)) > max(least, 1.0)
            return ends(
                np.divide(gained, added, out=np.full_like(added, np.nan), where=loaded & (added != 0))
            )

        shares = degree(*mean[:2])
        by_depth = StateQuantiles(ends(deep[0]), ends(deep[1]), ends(deep[2]), degree(*deep[:2]))
        by_layer = StateQuantiles(ends(middle[0]), ends(middle[1]), ends(middle[2]), shares[:, :-1])
        return cls(
            draws=int(solved.sum()),
            depth=profiles.depth,
            layer=profiles.layer,
            dates=dates,
            by_depth=by_depth,
            layers=layers,
            time=time,
            by_layer=by_layer,
            degree=shares[:, -1],
        )

    def to_list(self) -> list[dict[str, Any]]:
        depths = list(enumerate(zip(self.depth.tolist(), (self.layer + 1).tolist(), strict=True)))
        return [
            {
                "time": float(self.time[k]),
                "draws": self.draws,
                "degree_of_consolidation": named(self.degree[:, k]),
                "layers": [
                    {"layer": int(layer) + 1, **self.by_layer.keys(place, k)}
                    for place, layer in enumerate(self.layers)
                ],
                "depths": [
                    {"depth": depth, "layer": layer, **self.by_depth.keys(place, date)}
                    for place, (depth, layer) in depths
                ],
            }
            for date, k in enumerate(np.searchsorted(self.time, self.dates))
        ]


def _reduced(
    column: Column, profiles: Profiles, time: Array, dates: NDArray[np.intp]
) -> tuple[Array, Array, Array]:
    """The excess, gained and effective stress, each shaped (stress, draw, place, time).

    The places are every depth (at the `dates` only); each layer's middle; and each layer's mean, then the
    mean over those that consolidate. Soil that has been dug out has no part in them, and its own are NaN.
    """
    site, layer, layers = column.site, profiles.layer, np.unique(profiles.layer)
    stresses = np.array(
        [profiles.excess, profiles.effective - profiles.initial[:, :, None], profiles.effective]
    )
    within = layer == layers[:, None]
    slow = np.array([material.consolidates.any() for material in column.materials])[layer]
    dug = column.section.dug_by(time)
    left = np.clip((profiles.depth + profiles.thickness / 2)[:, None] - dug, 0, profiles.thickness[:, None])
    left[left < _SLIVER] = 0
    groups = np.vstack([within, slow if slow.any() else ~slow])
    with np.errstate(invalid="ignore"):
        mean = groups @ (stresses * left) / (groups @ left)
    middle = _at_middles(site, profiles, dug.max()) @ stresses
    middle[..., within @ left == 0] = np.nan
    stresses[..., left == 0] = np.nan
    return stresses[..., dates], middle, mean


def _at_middles(site: Site, profiles: Profiles, dug: float) -> Array:
    """Weights (layer, sublayer) that interpolate to the middle of what is left of each layer in the end."""
    layers, depths = np.unique(profiles.layer), site.depths
    weights = np.zeros((layers.size, profiles.layer.size))
    for row, index in zip(weights, layers, strict=True):
        top, bottom = depths[index : index + 2]
        middle = ((max(top, dug) if dug < bottom else top) + bottom) / 2
        own = profiles.layer == index
        row[own] = [np.interp(middle, profiles.depth[own], unit) for unit in np.eye(own.sum())]
    return weights
