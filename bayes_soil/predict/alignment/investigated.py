"""The ground at each station, drawn from a site investigation: its strata, its water table and its soils."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Self

import numpy as np

from bayes_soil import progress
from bayes_soil.errors import InputError
from bayes_soil.files import constants
from bayes_soil.ground.stress import Point
from bayes_soil.inference.investigation import storage
from bayes_soil.inference.investigation.model import GroundModel
from bayes_soil.inference.investigation.strata.model import StrataDraws
from bayes_soil.notices import Effect, Notice
from bayes_soil.predict.alignment.layered import point_of
from bayes_soil.predict.alignment.observations import Sampler
from bayes_soil.predict.checking.bearing import STRENGTH
from bayes_soil.predict.settlement.cautions import MUCH
from bayes_soil.predict.settlement.column import Column, DrawnStrata
from bayes_soil.predict.settlement.forecast import FOR_MEDIANS, Ground, draw_count, usual_point
from bayes_soil.predict.settlement.material import investigated_material
from bayes_soil.predict.settlement.superelevation import superelevation
from bayes_soil.predict.soil import stated
from bayes_soil.predict.soil.draws import central_soil
from bayes_soil.predict.soil.investigated import SoilsAlong, soils_at
from bayes_soil.predict.soil.unit import SoilUnit
from bayes_soil.records.units import GRAVITY, Array
from bayes_soil.seeds import check_seed
from bayes_soil.site.alignment import Station
from bayes_soil.site.layers import Layer
from bayes_soil.site.lines import Line
from bayes_soil.site.site import Site

_LIMITS = constants("alignment")
_MOST_KEPT = 40
_DECIMALS = 2
"""Of a metre, to which the median ground is given."""


def open_investigation(site: Site) -> GroundModel:
    """The model that a site names."""
    stated = site.investigation
    try:
        model = storage.load(stated) if isinstance(stated, Path) else getattr(stated, "model", stated)
    except InputError as error:
        raise error.about("<key:investigation>") from None
    if model.strata is None:
        raise InputError(
            "<key:investigation> has no log of strata, so it gives no layers. Add a file that has the logs, "
            "or write [[layer]]s.",
            code="strata.missing",
        )
    return model


def median_strata(thickness: Array, sequence: Sequence[str]) -> Array:
    """One column (layer) that stands for draws (draw, layer): each unit at its median whole thickness (m).

    A unit that recurs shares that out as its layers' own medians do. If those are all zero, as where it
    lies now higher and now lower, it goes to the layer that has most of it.
    """
    medians, found = np.median(thickness, axis=0), np.zeros(len(sequence))
    for name in set(sequence):
        own = np.flatnonzero(np.equal(sequence, name))
        whole = np.median(thickness[:, own].sum(axis=1))
        if medians[own].any():
            found[own] = whole * medians[own] / medians[own].sum()
        else:
            found[own[thickness[:, own].mean(axis=0).argmax()]] = whole
    return found.round(_DECIMALS) if found.round(_DECIMALS).any() else thickness.mean(axis=0)


@dataclass(frozen=True)
class InvestigatedGrounds:
    """Joint draws at all stations. A station's ground is built when it is asked for.

    The level of the ground is taken as known, since it is surveyed before anything is built: as the site
    states it, or else as the median between the holes.

    Attributes
    ----------
    points : where each station lies among the loads, if not as the site's alignment has it
    """

    site: Site
    model: GroundModel
    stations: Sequence[Station]
    strata: StrataDraws
    soils: SoilsAlong
    seed: int
    nominal: bool
    points: Sequence[Point] = ()
    _kept: dict[int, Ground] = field(default_factory=dict, repr=False)

    @classmethod
    def draw(
        cls,
        site: Site,
        model: GroundModel,
        stations: Sequence[Station],
        draws: int,
        seed: int,
        nominal: bool,
        points: Sequence[Point] = (),
    ) -> Self:
        assert model.strata is not None
        check_seed(seed)
        places = np.array([station.place for station in stations])
        _check_on_site(model, places)
        count = min(FOR_MEDIANS, draw_count(site, draws)) if nominal else draw_count(site, draws)
        with progress.task("Drawing the ground", total=2) as task:
            strata = model.strata.draw(places, count, seed)
            task.advance()
            soils = soils_at(model.soils, places, count, seed)
        return cls(site.nominal() if nominal else site, model, stations, strata, soils, seed, nominal, points)

    def at(self, index: int) -> Ground:
        ground = self._kept.get(index) or self._built(index)
        if len(self._kept) < _MOST_KEPT:
            self._kept[index] = ground
        return ground

    def _built(self, index: int) -> Ground:
        sequence, units = self.strata.sequence, self.soils[index]
        thickness = self.strata.thickness[:, index]
        soils = [
            replace(
                units[name], stream=sequence.index(name), stated=units[name].stated | {"thickness": drawn}
            )
            for name, drawn in zip(sequence, thickness.T, strict=True)
        ]
        for number, kind in enumerate(self.strata.kinds):
            if kind == "topsoil":
                # The bearing screen takes a layer to go on downwards, which says nothing of a skin of turf.
                kept = {key: each for key, each in soils[number].stated.items() if key != STRENGTH}
                soils[number] = replace(soils[number], stated=kept)
        site = self._median_site(index, soils)
        soils = [replace(soil, label=f"L{site.label(k)[1:]}") for k, soil in enumerate(soils)]
        if site.superelevation:
            extra = superelevation(_central(site, soils, (0.0, 0.0), self.seed).column)
            site = site.changed(loads=(*site.loads, extra), superelevation=None)
        point = (
            self.points[index] if self.points else point_of(site, self.stations[index], usual_point(site)[0])
        )
        if self.nominal:
            return _central(site, soils, point, self.seed)

        count = len(thickness)
        offset = np.zeros(count)
        if not self.site.has_water_table:
            offset = self.strata.water_table[:, index] - (site.water_table or 0.0)
        typical = thickness.sum(axis=0) / np.maximum(np.count_nonzero(thickness, axis=0), 1)
        drawn = DrawnStrata(offset, typical, float(thickness.sum(axis=1).max()))
        materials = [investigated_material(soil) for soil in soils]
        factors = stated.draw_fill_factors(site, count, self.seed)
        return Ground(Column(site.at(point[0]), materials, point, factors, drawn), soils, self.seed)

    def level(self, index: int) -> float:
        """Of the ground (m) at one station."""
        if (stated := self.stations[index].level) is not None:
            return stated
        if self._has_surface:
            return float(self.site.surface.at(0.0))
        return round(float(np.median(self.strata.level[:, index])), _DECIMALS)

    def sampler(self, index: int) -> Sampler:
        return partial(self.soils.tests_at, index)

    def _median_site(self, index: int, soils: Sequence[SoilUnit]) -> Site:
        """The site's loads on the median strata, level and water table of one station."""
        site, sequence = self.site, self.strata.sequence
        layers = []
        heights = median_strata(self.strata.thickness[:, index], sequence).tolist()
        for name, height, soil in zip(sequence, heights, soils, strict=True):
            weight = round(float(np.median(soil.stated["unit_weight"])), -1)
            # Not checked as a user's layer is: its soil is given beside it, and it may have no thickness.
            layers.append(
                Layer.model_construct(
                    name=name, thickness=height, unit_weight=weight, density=weight / GRAVITY
                )
            )
        own = self._has_surface and self.stations[index].level is None
        surface = site.surface if own else Line.flat(self.level(index))
        site = site.changed(
            layers=tuple(layers), surface=surface, loads=tuple(e.on(surface) for e in site.loads)
        )
        if site.has_water_table:
            return site
        return site.changed(water_table=round(float(np.median(self.strata.water_table[:, index])), _DECIMALS))

    @property
    def _has_surface(self) -> bool:
        return "surface" in self.site.model_fields_set

    def notices(self, said: Sequence[Notice], shares: Mapping[str, float]) -> Iterator[Notice]:
        """The investigation's own, but for those that have been `said` of a layer.

        `shares` is the most that each unit makes of any station's settlement, and sizes its cautions.
        """
        logs, known = self.model.logs, {(each.code, each.template) for each in said}
        overruled = {"water-table"} if self.site.has_water_table else set()
        if self._has_surface or self.stations[0].level is not None:
            overruled.add("level")
        doubts = [note for note in logs.notes if note.effect is not Effect.INFORMS]
        units = {unit.name for unit in logs.units}
        for notice in (*self.model.notices, *doubts):
            if (notice.code, notice.template) in known or notice.code.split(".")[0] in overruled:
                continue
            if notice.label not in units:
                yield notice.about("The investigation")
            elif shares.get(notice.label):
                sized = notice.effect is Effect.WEAKENS
                yield notice.changed(size=MUCH * shares[notice.label] if sized else None)
        yield from self.strata.notices
        if logs.simulated:
            yield Notice(
                "The investigation is simulated.", code="readings.simulated", effect=Effect.INVALIDATES
            )

    def about_levels(self) -> Iterator[Notice]:
        """For an answer that rests on the level of the ground, where that comes from the holes."""
        if self._has_surface or self.stations[0].level is not None:
            return
        low, high = np.quantile(self.strata.level, [0.05, 0.95], axis=0)
        if (doubt := float((high - low).max()) / 2) > _LIMITS["level_doubt"]:
            yield Notice(
                f"The ground's level is interpolated between the holes, and may be off by {doubt:.1f} m. The "
                "fill and its top would be off with it, which the bands leave out. Give the surveyed "
                "<key:levels> under [alignment], or at one point the <key:surface>.",
                code="level.interpolated",
            )


def _central(site: Site, soils: Sequence[SoilUnit], point: Point, seed: int) -> Ground:
    """One draw: the median strata, with the median of each parameter."""
    central = []
    for layer, soil in zip(site.layers, soils, strict=True):
        one = central_soil(soil)
        central.append(replace(one, stated=one.stated | {"thickness": np.array([layer.thickness])}))
    site = site.changed(loads=site.nominal().loads)
    column = Column(site.at(point[0]), [investigated_material(soil) for soil in central], point)
    return Ground(column, central, seed)


def _check_on_site(model: GroundModel, places: Array) -> None:
    """Refuse places that can only be on another grid, or in other units."""
    holes = np.array([hole.place for hole in model.logs.holes if hole.place]).reshape(-1, 2)
    if not holes.size:
        return
    nearest = float(np.linalg.norm(places[:, None] - holes, axis=2).min())
    if nearest > _LIMITS["off_site"]:
        (west, south), (east, north) = holes.min(axis=0), holes.max(axis=0)
        raise InputError(
            f"No place is within {nearest / 1e3:.0f} km of a hole. Give x and y on the investigation's grid, "
            f"where the holes lie at x = {west:.0f} to {east:.0f} m and y = {south:.0f} to {north:.0f} m.",
            typed="Or name holes.",
            code="place.out-of-range",
            option="alignment",
        )
