"""The settlement of a column of layers under one point, for many draws at once."""

import math
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from bayes_soil.files import constants
from bayes_soil.ground.drainage import Face, faces
from bayes_soil.ground.loading import fill_weights
from bayes_soil.ground.overburden import Strata, initial_stress
from bayes_soil.ground.packing import PackedMaterial
from bayes_soil.ground.section import LoadedSection
from bayes_soil.ground.stress import Point
from bayes_soil.ground.vertical import Vertical
from bayes_soil.predict.settlement.material import (
    LayerMaterial,
    LayerPlace,
    material_of,
    places_of,
    with_drawn_weights,
)
from bayes_soil.predict.soil.stated import BOTTOM
from bayes_soil.predict.soil.unit import Rows, SoilUnit
from bayes_soil.records.load import Load
from bayes_soil.records.units import Array
from bayes_soil.site.site import Site
from bayes_soil.threads import solver_threads

_BLOCK, _BLOCK_VALUES = 250, 2_000_000
"""The most draws that a thread takes at once, and the most values that it holds for them."""
_WORTH_SHARING = 32
_THINNEST = constants("ground")["thinnest"]


def first_loaded(load: Load) -> float:
    """The time (s) at which the stress first leaves zero."""
    return float(load.time[max(int(np.argmax(load.stress != 0)) - 1, 0)])


@dataclass(frozen=True)
class Resolution:
    """How many sublayers each layer has, and how many steps each tenfold of time.

    `error` is the share by which the answer moved when both were last doubled.
    """

    sublayers: tuple[int, ...]
    steps: int = 6
    error: float = field(default=np.nan, compare=False)


@dataclass(frozen=True)
class Profiles:
    """The state of each sublayer. Stresses are in Pa, and shaped (draw, sublayer, time).

    Attributes
    ----------
    layer, depth, thickness : of each sublayer, in m before loading, with the stated thicknesses
    initial : (draw, sublayer), the effective stress before loading
    excess : the pore pressure above `steady`; `effective + excess` is the effective stress once drained
    steady : (sublayer, time), the pore pressure that the heads give
    compression : m
    """

    layer: NDArray[np.intp]
    depth: Array
    thickness: Array
    initial: Array
    effective: Array
    excess: Array
    steady: Array
    compression: Array


@dataclass(frozen=True)
class DrawnStrata:
    """What a column needs where its strata are an investigation's. Its site then has the median strata.

    Attributes
    ----------
    table_offset : m, how far each draw's water table lies below the site's
    typical : m, each layer's mean thickness in the draws that have it; zero if none does
    deepest : m, the greatest depth of any draw
    """

    table_offset: Array
    typical: Array
    deepest: float


@dataclass(frozen=True)
class Column:
    """The ground under one point in plan, with draws for each layer.

    `Column.of(site, soils, point).settlement(times, resolution)` is the whole forward model;
    `refinement.refine` finds a resolution, which may be kept for other draws. For many calls with other
    draws, keep `vertical(times, resolution)` and call `solve`.

    Attributes
    ----------
    site : as it is at the point's x
    factors : (draw, group), on the loads; see `stated.fill_factors`
    """

    site: Site
    materials: Sequence[LayerMaterial]
    point: Point = (0.0, 0.0)
    factors: Array | None = None
    drawn: DrawnStrata | None = None

    @classmethod
    def of(
        cls, site: Site, soils: Sequence[SoilUnit], point: Point = (0.0, 0.0), factors: Array | None = None
    ) -> Self:
        site = with_drawn_weights(site, soils)
        materials = [material_of(site, index, soil) for index, soil in enumerate(soils)]
        return cls(site.at(point[0]), materials, point, factors)

    def at(self, point: Point) -> Self:
        """The same draws under another point."""
        return replace(self, site=self.site.at(point[0]), point=point)

    def on(self, site: Site) -> Self:
        """The same draws under the loads, drains and water of another site with the same layers."""
        alike = fill_weights(site) == fill_weights(self.site)
        site = site.changed(layers=self.site.layers).at(self.point[0])
        return replace(self, site=site, factors=self.factors if alike else None)

    @property
    def count(self) -> int:
        return self.materials[0].cv.size

    @property
    def faces(self) -> list[tuple[Face, Face]]:
        return faces(self.site, [bool(material.consolidates.any()) for material in self.materials])

    @cached_property
    def section(self) -> LoadedSection:
        return LoadedSection.of(self.site, self.point)

    @cached_property
    def places(self) -> list[LayerPlace]:
        streams = [material.stream for material in self.materials]
        return places_of(self.site, streams, self.drawn.typical if self.drawn else None)

    @cached_property
    def placed(self) -> list[LayerMaterial]:
        """The materials with the σp and the cv that they have under this point."""
        return [material.placed(place) for material, place in zip(self.materials, self.places, strict=True)]

    def age(self, time: Array) -> Array:
        """How long (s) the ground has been loaded at these times (s)."""
        return np.maximum(time - first_loaded(self.section.history()), 0)

    @property
    def strata(self) -> Strata:
        """Each draw's thicknesses and weights."""
        stated = Strata.of(self.site)
        lowered = np.zeros(self.count)  # m, how far the last boundary lies below its stated level
        rows = []
        for index, (layer, material) in enumerate(zip(self.site.layers, self.materials, strict=True)):
            drawn, height = material.stated, layer.thickness
            top = lowered
            if height:
                lowered = drawn.get(BOTTOM, np.zeros(self.count))
            thickness = np.maximum(drawn.get("thickness", height) + lowered - top, _THINNEST * height)
            if layer.bottom is None and not layer.bottom_sd:
                thickness = drawn.get("thickness", np.full(self.count, height))
            saturated = drawn.get("unit_weight", stated.saturated[index, 0])
            dry = drawn.get("unsaturated_unit_weight", layer.unsaturated_unit_weight or saturated)
            rows.append(np.broadcast_arrays(thickness, saturated, dry))
        thicknesses, below_table, above_table = np.array(rows).swapaxes(0, 1)[..., None]
        offset = self.drawn.table_offset[:, None] if self.drawn else 0.0
        return Strata(thicknesses, below_table, above_table, offset)

    def rows(self, start: int, stop: int) -> Self:
        """Only the draws from `start` up to `stop`."""
        if start == 0 and stop >= self.count:
            return self
        return self.taken(np.arange(start, min(stop, self.count)))

    def taken(self, rows: Rows) -> Self:
        """These draws, in this order."""
        factors = None if self.factors is None else self.factors[rows]
        materials = [each.taken(rows) for each in self.materials]
        drawn = self.drawn and replace(self.drawn, table_offset=self.drawn.table_offset[rows])
        return self.redrawn(materials=materials, factors=factors, drawn=drawn)

    def redrawn(self, **draws: Any) -> Self:
        """With other `materials`, `factors` or `drawn` strata, under the section that is laid out already."""
        column = replace(self, **draws)
        vars(column)["section"] = self.section
        return column

    def vertical(self, time: Array, resolution: Resolution) -> Vertical:
        """The sublayers, steps and loads for answers at these times (s). They do not depend on the draws."""
        if self.drawn is None:
            return Vertical.of(self.section, time, resolution.sublayers, resolution.steps)
        counts = np.where(self.drawn.typical > 0, resolution.sublayers, 0).tolist()
        return Vertical.of(self.section, time, counts, resolution.steps, self.drawn.deepest)

    def first_steps(self, time: Array) -> int:
        """How many time steps lead to these times (s), before any refinement."""
        vertical = self.vertical(time, Resolution((1,) * len(self.materials)))
        return int(vertical.times.span.size)

    def settlement(self, time: Array, resolution: Resolution) -> Array:
        """Settlement (m) shaped (draw, time)."""
        return np.asarray(self.by_layer(time, resolution).sum(axis=1))

    def by_layer(self, time: Array, resolution: Resolution) -> Array:
        """Each layer's compression (m), shaped (draw, layer, time). NaN for a draw that cannot be solved."""
        return self.solve(self.vertical(time, resolution))

    def solve(self, vertical: Vertical, advance: Callable[[int], None] | None = None) -> Array:
        """`by_layer` on a kept `vertical`. `advance` is told of each block of draws that is done."""
        return np.concatenate([block[0] for block in self._blocks(vertical, False, advance)])

    def profiles(self, time: Array, resolution: Resolution) -> Profiles:
        """Stresses by depth and time. They take 24 bytes for each draw, sublayer and time."""
        return self.profiles_on(self.vertical(time, resolution))

    def profiles_on(self, vertical: Vertical) -> Profiles:
        """`profiles` on a kept `vertical`."""
        stated = Strata.of(self.site)
        _, stresses, initial = map(np.concatenate, zip(*self._blocks(vertical, True), strict=True))
        mesh, steady = vertical.mesh, vertical.at_sublayers(vertical.loading.steady)
        added, excess, compression = stresses.swapaxes(0, 1)
        steady = vertical.carry(np.r_[steady[:1], vertical.clock.between(steady)].T)
        depth, thickness = mesh.depth(stated)[0], mesh.thickness(stated)[0]
        effective = initial[:, :, None] + added
        return Profiles(
            layer=mesh.layer,
            depth=depth,
            thickness=thickness,
            initial=initial,
            effective=effective,
            excess=excess,
            steady=steady,
            compression=compression,
        )

    def _blocks(
        self, vertical: Vertical, profiles: bool, advance: Callable[[int], None] | None = None
    ) -> list[tuple[Array, Array, Array]]:
        sides, sublayers = self.faces, vertical.mesh.layer.size
        per_step = len(self.materials) + (3 * sublayers if profiles else 0)
        held = 80 * sublayers + vertical.clock.time.size * per_step
        size = min(max(_BLOCK_VALUES // held, 1), _BLOCK)
        if self.count >= _WORTH_SHARING:
            # An even number of equal blocks, whatever the cores, so that neither of two threads is left idle.
            size = math.ceil(self.count / (2 * math.ceil(self.count / (2 * size))))

        misfits = any(each.departures and each.departures.misfit is not None for each in self.materials)
        age = self.age(vertical.clock.time[1:]) if misfits else np.zeros(0)

        def block(start: int) -> tuple[Array, Array, Array]:
            part = self.rows(start, start + size)
            factors = (
                np.ones((part.count, len(vertical.loading.loads))) if part.factors is None else part.factors
            )
            anisotropy = np.array([material.anisotropy for material in part.placed])
            strata = part.strata
            cells = vertical.cells(strata, factors, sides, anisotropy)
            solved = vertical.solve(
                cells, list(part._packed(cells, age)), factors, profiles, strata.table_offset
            )
            if advance:
                advance(part.count)
            return *solved, cells["initial"].copy()

        if self.count <= size:
            return [block(0)]
        pool = ThreadPoolExecutor(solver_threads())
        try:
            return list(pool.map(block, range(0, self.count, size)))
        finally:
            pool.shutdown(cancel_futures=True)

    def _packed(self, cells: np.ndarray, age: Array) -> Iterator[PackedMaterial]:
        for index, (layer, material) in enumerate(zip(self.site.layers, self.placed, strict=True)):
            own = cells["layer"][0] == index
            if not own.any():
                continue
            if layer.sigma_p_at:
                middle = self.site.depths[index : index + 2].mean(keepdims=True)
                material = replace(
                    material, sampled_stress=float(initial_stress(self.site, index, middle)[0])
                )
            softness = material.softness(self.places[index], cells["thickness"][:, own])
            yield from material.packed(index, cells["initial"][:, own], softness, age)
