"""The ground under one point, laid out once in depth and time, to be solved for any draws."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import Self

import numpy as np
from numpy.typing import NDArray

from bayes_soil.files import constants
from bayes_soil.ground import packing, solver
from bayes_soil.ground.clock import Clock, Interpolation
from bayes_soil.ground.drainage import Face, radial_rate
from bayes_soil.ground.loading import LoadTables
from bayes_soil.ground.mesh import Mesh
from bayes_soil.ground.overburden import Strata, own_weight
from bayes_soil.ground.section import LoadedSection
from bayes_soil.ground.spectrum import Spectrum, spectrum
from bayes_soil.laws.skeleton import Secondary
from bayes_soil.records.units import Array
from bayes_soil.site.site import Site

_LIGHTEST = constants("ground")["lightest"]


@dataclass(frozen=True)
class Vertical:
    """Sublayers, steps and loads. `carry` takes values to the times that were wanted.

    Attributes
    ----------
    floor : m, the depth down to which the old ground is dug away in the end
    secondary : whether to include the creep of `skeleton.Secondary`, which is the same under any load
    nodes : where the loads are tabulated, if not on the `mesh`. That is for strata that are drawn from an
        investigation, in which a layer may lie at any depth, or be absent
    """

    site: Site
    mesh: Mesh
    loading: LoadTables
    clock: Clock
    terms: Spectrum
    times: solver.TimeSteps
    carry: Interpolation
    floor: float = 0.0
    secondary: bool = True
    nodes: Mesh | None = None

    @classmethod
    def of(
        cls,
        section: LoadedSection,
        time: Array,
        sublayers: Sequence[int],
        steps: int,
        deepest: float | None = None,
    ) -> Self:
        """For answers at these times (s), with so many `steps` for each tenfold of time.

        `deepest` (m) is given for an investigation's strata, and is the greatest depth that any draw has.
        """
        site = section.site
        floor, mesh, nodes, loading = _in_depth(section, tuple(sublayers), float(time.max()), deepest)
        clock = Clock.of(loading.time, loading.causes, time, steps)
        terms = spectrum(clock)
        times = solver.TimeSteps.of(clock, loading, terms, site.submerging and site.has_water_table)
        return cls(
            site=site,
            mesh=mesh,
            loading=loading,
            clock=clock,
            terms=terms,
            times=times,
            carry=clock.interpolation(time),
            floor=floor,
            nodes=nodes,
        )

    def without_works(self) -> Self:
        """The same sublayers and steps with nothing built, so that their errors cancel in a difference."""
        loading = self.loading.without_works()
        times = solver.TimeSteps.of(self.clock, loading, self.terms, self.times.sinks)
        return replace(self, loading=loading, times=times)

    def at_sublayers(self, table: Array) -> Array:
        """A table of `loading`, shaped (row, node), at the stated sublayers."""
        if self.nodes is None:
            return table
        stated = Strata.of(self.site)
        depth, nodes = self.mesh.depth(stated)[0], self.nodes.depth(stated)[0]
        return np.array([np.interp(depth, nodes, row) for row in table])

    def cells(
        self, strata: Strata, factors: Array, faces: Sequence[tuple[Face, Face]], anisotropy: Array
    ) -> np.ndarray:
        """The sublayers (draw, sublayer), as far as they do not depend on a law.

        `factors` (draw, group) are on the loads, and `anisotropy` is shaped (layer, draw).
        """
        site = self.site
        stated = Strata.of(site)
        water = site.first_water()
        mesh = self.mesh.parted(self.floor, strata)
        cells = np.zeros((len(factors), mesh.layer.size), packing.CELL)
        depth = mesh.depth(strata)
        thickness = mesh.thickness(strata)
        # σ₀ is the ground's own weight and the loads that were there before time zero.
        resting = self.loading.loads[:, 0]
        initial = mesh.across(partial(own_weight, site, water, strata))
        nodes = (self.nodes or self.mesh).depth(stated)[0]
        node, between = np.divmod(np.interp(depth, nodes, np.arange(nodes.size)), 1)
        if self.nodes is None:
            initial = initial + factors @ resting
            central = mesh.across(partial(own_weight, site, water, stated)) + resting.sum(axis=0)
            water_node, water_between = np.arange(nodes.size), np.zeros(nodes.size)
            top, bottom = _stated_faces(mesh, faces)
        else:
            for factor, stress in zip(factors.T, resting, strict=True):
                initial = initial + factor[:, None] * np.interp(depth, nodes, stress)
            central = site.water_unit_weight * depth  # the stated layer may lie at quite another depth
            water_node, water_between = node, between
            top, bottom = _drawn_faces(site, thickness > 0)
        initial = np.fmax(initial, np.where(central > 0, _LIGHTEST * central, 1.0))
        # Below the water table soil is heavier by what it soaks up, and lighter by γw.
        soaking = np.nan_to_num(strata.saturated - strata.unsaturated)[mesh.layer, :, 0].T
        fields = {
            "layer": mesh.layer,
            "top": top,
            "bottom": bottom,
            "node": node,
            "between": between,
            "water_node": water_node,
            "water_between": water_between,
            "depth": depth,
            "thickness": thickness,
            "initial": initial,
            "log_initial": np.log(initial),
            "weight_lost": np.maximum(site.water_unit_weight - soaking, 0),
        }
        if drains := site.drains:
            tip = drains.depth or np.inf
            if drains.bottom is not None:
                tip = float(site.surface.at(site.x)) - drains.bottom
            reached = np.clip((tip - depth) / np.maximum(thickness, 1e-12) + 0.5, 0, 1)
            fields["radial"] = radial_rate(drains) * reached * anisotropy[mesh.layer].T
        for name, values in fields.items():
            cells[name] = values
        return cells

    def solve(
        self,
        cells: np.ndarray,
        materials: Sequence[packing.PackedMaterial],
        factors: Array,
        profiles: bool = False,
        table_offset: Array | float = 0.0,
    ) -> tuple[Array, Array]:
        """`solver.solve`, at the times that were wanted."""
        times, site = self.times, self.site
        peak = (times.loads.sum(axis=1) + times.seepage + np.maximum(times.suction, 0)).max()
        if not self.secondary:
            materials = [_without_secondary(material) for material in materials]
        with np.errstate(all="ignore"):
            soil = packing.pack(
                materials, cells, len(site.layers), float(peak), self.terms, site.water_unit_weight
            )
        offset = np.broadcast_to(np.ravel(table_offset), len(cells))
        settlement, stresses = solver.solve(cells, soil, times, factors, profiles, offset)
        return self.carry(settlement), self.carry(stresses)


@lru_cache(maxsize=2)
def _in_depth(
    section: LoadedSection, sublayers: tuple[int, ...], end: float, deepest: float | None
) -> tuple[float, Mesh, Mesh | None, LoadTables]:
    """A `Vertical`'s floor, mesh, nodes and loading. Other draws, times and steps use the same again."""
    site = section.site
    floor = float(section.dug_by(np.array([end]))[0])
    mesh = Mesh.of(site, sublayers) if deepest is None else Mesh.counted(sublayers)
    mesh = mesh.parted(floor, Strata.of(site))
    nodes = None if deepest is None else Mesh.down_to(site, deepest, floor)
    return floor, mesh, nodes, LoadTables.of(section, nodes or mesh, max(end, 1e-9))


def _stated_faces(mesh: Mesh, faces: Sequence[tuple[Face, Face]]) -> tuple[Array, Array]:
    """The top and the bottom face of each sublayer, from those of the layers."""
    ends = np.r_[True, np.diff(mesh.layer) > 0, True]
    top, bottom = np.array(faces)[mesh.layer].T
    return np.where(ends[:-1], top, Face.JOINED), np.where(ends[1:], bottom, Face.JOINED)


def _drawn_faces(site: Site, present: NDArray[np.bool_]) -> tuple[Array, Array]:
    """The same, shaped (draw, sublayer), where only some sublayers are `present` in each draw.

    Each is joined to the next that is there. So a sand drains its neighbours only in the draws that have it.
    """
    number = np.cumsum(present, axis=1)
    surface = Face.FREE if site.drained_top else Face.SEALED
    base = Face.FREE if site.drained_base else Face.SEALED
    return np.where(number == 1, surface, Face.JOINED), np.where(number == number[:, -1:], base, Face.JOINED)


def _without_secondary(material: packing.PackedMaterial) -> packing.PackedMaterial:
    return replace(material, parts=[part for part in material.parts if not isinstance(part, Secondary)])
