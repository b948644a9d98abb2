"""A site's layers under a plate and its loads, as a function of standard normal coordinates."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import product
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from bayes_soil.files import constants
from bayes_soil.ground.loading import fill_weights
from bayes_soil.inference.plate.surveys import Fill, Surveys
from bayes_soil.predict.plate import loads
from bayes_soil.predict.plate.drawn import LAW, DrawnLayer, Key
from bayes_soil.predict.settlement.column import Column, Resolution
from bayes_soil.predict.settlement.forecast import Ground
from bayes_soil.predict.settlement.material import LayerMaterial, material_of
from bayes_soil.predict.settlement.refinement import refine
from bayes_soil.predict.soil import stated
from bayes_soil.predict.soil.unit import STRAIN, Departures, Rows, SoilUnit
from bayes_soil.predict.soil.variation import field_deviation
from bayes_soil.records.units import Array
from bayes_soil.site.parameters import STRESS_HISTORY
from bayes_soil.site.site import Layer, Site

_STRAIN, _FILL = "factor on strain", "factor on the fill's weight"
_FIELD: Key = (0, "field against laboratory")
_DRAWS = 2000
_MODES = 3
"""Of a soil's variation in depth. A plate feels only the sum over depth, which the smoothest modes make."""
_FEW_CHANGES = 10
"""Of the water. More make a record of heads."""
_AT_ONCE = 250
"""Draws whose sublayers are all held at one time."""


class Filling(NamedTuple):
    """One account of the load. The solver takes one load for many draws, so the accounts are few.

    Attributes
    ----------
    flooded : whether water stands at the surface of a site that states none
    began, placed : s from time zero, when the fill found at the first survey was begun and finished
    """

    flooded: bool
    began: float
    placed: float


def _fillings(site: Site, surveys: Surveys, as_built: bool) -> list[Filling]:
    """The accounts of the load that the plate and the site leave open, all equally likely."""
    first, length = surveys.fill.time[0], np.ptp(surveys.time)
    starts = [(0.0, first)]
    if as_built and surveys.fill.thickness[0] > 0 and surveys.began_unseen:
        short, long = (share * length for share in constants("plates")["site_head_starts"])
        starts.append((0.0, 0.0) if first else (-short, 0.0))
        starts.append((-long, first - long / 2))
    floods = [False, True] if as_built and site.submerging and not site.has_water_table else [False]
    return [Filling(flooded, *start) for flooded, start in product(floods, starts)]


@dataclass(frozen=True, eq=False)
class SiteModel:
    """The first coordinate chooses the filling, and `keys` name the last ones.

    What the site file states as a range has a coordinate of its own. A soil from elsewhere, such as a saved
    analysis, has those of its `drawn` layer. Layers of one soil share theirs, and those of its variation.

    Attributes
    ----------
    fill : the thickness at the plate that the loads of `ground` stand for
    as_built : whether the site's lifts were made to follow it; else it is the site's own plan
    """

    ground: Ground
    works: loads.Works
    fill: Fill
    as_built: bool
    fillings: list[Filling]
    resolution: Resolution
    drawn: dict[int, DrawnLayer]
    pace_spread = constants("plates")["site_pace_spread"]
    wander_factor = 1.0

    @classmethod
    def of(cls, works: loads.Works, surveys: Surveys, as_built: bool, end: float, seed: int) -> Self:
        fill, fillings = surveys.fill, _fillings(works.site, surveys, as_built)
        site = works.as_built(fill) if as_built else works.site
        ground = Ground.draw(site, _DRAWS, seed, end, works.point)
        time = loads.with_jumps(surveys.onward(end).time)
        # A record of heads takes many steps, and is known far less well than a fill's weight.
        rough = len(site.water) > _FEW_CHANGES
        resolution = refine(ground.column, time, time[[surveys.seen - 1, -1]], spread=1.0, rough=rough)
        if rough and not site.loads:
            # The head runs straight through a linear sand, so its middle gives its compression.
            counts = zip(ground.site.layers, resolution.sublayers, strict=True)
            resolution = replace(resolution, sublayers=tuple(1 if is_aquifer(e) else n for e, n in counts))
        drawn = {
            index: DrawnLayer.of(ground.column.placed[index], index)
            for index, (layer, soil) in enumerate(zip(ground.site.layers, ground.soils, strict=True))
            if _is_drawn(layer, soil)
        }
        return cls(ground, works, fill, as_built, fillings, resolution, drawn)

    @cached_property
    def keys(self) -> list[Key]:
        site = self.ground.site
        found = [key for index in range(len(site.layers)) for key in self._keys_of(index)]
        return [*dict.fromkeys(found), *((group, _FILL) for group in range(len(fill_weights(site))))]

    def _keys_of(self, index: int) -> list[Key]:
        """Those of one layer."""
        site = self.ground.site
        own = self.drawn[index].keys if index in self.drawn else stated.keys(site, index)
        field = [_FIELD] if field_deviation(site.layers[index])[STRAIN] else []
        return [*own, *self._modes(index), *field]

    @cached_property
    def varying(self) -> dict[Key, float]:
        """The share of a coordinate's variance that is a soil's variation in space, where it has any."""
        modes = {key: 1.0 for index in range(len(self.ground.soils)) for key in self._modes(index)}
        return modes | {key: share for each in self.drawn.values() for key, share in each.varying.items()}

    @property
    def size(self) -> int:
        return self._first_key + len(self.keys)

    @property
    def _first_key(self) -> int:
        return 1

    def inputs(self, normal: Array) -> Array:
        """What the settlement is a smooth function of, shaped (draw, input)."""
        fillings = np.eye(len(self.fillings))[self._filling(normal)]
        smooth = self._columns(normal, [key for key in self.keys if key[1] != LAW])
        laws = [
            np.eye(len(each.laws))[each.choices(partial(self._columns, normal))][:, 1:]
            for each in self.drawn.values()
        ]
        return np.hstack([fillings, smooth, *laws])

    def curves(self, normal: Array, surveys: Surveys) -> Array:
        """Settlement (m) shaped (draw, step). The fill may differ from `fill` in the date of its removal."""
        return np.asarray(self.parts(normal, surveys).sum(axis=1))

    def parts(self, normal: Array, surveys: Surveys) -> Array:
        """The layers' settlement (m), shaped (draw, part, step)."""
        members = np.equal.outer(np.unique(self._part_of), self._part_of).astype(float)
        # Resampled draws repeat, and each is solved once.
        _, first, copies = np.unique(self.inputs(normal), axis=0, return_index=True, return_inverse=True)
        normal = normal[first]
        parts = np.full((first.size, len(members), surveys.time.size), np.nan)
        chosen = np.where(self._in_order(normal), self._filling(normal), -1)
        for number, filling in enumerate(self.fillings):
            if (rows := chosen == number).any():
                time = loads.with_jumps(surveys.time) - filling.began
                column = self.column(normal[rows]).on(self._site(filling, surveys))
                parts[rows] = members @ self._measured(column, time)
        return parts[copies]

    def parameters(self, normal: Array, surveys: Surveys) -> dict[str, tuple[str, Array]]:
        """The unit and the draws of all that is uncertain, once for each soil."""
        site, column = self.ground.site, self.column(normal)
        found: dict[str, tuple[str, Array]] = {}
        for index, soil in enumerate(self.ground.soils):
            own = _named(column, index)
            if soil.stream != index:
                first = _named(column, soil.stream)
                own = {name: each for name, each in own.items() if not _same(each, first.get(name))}
            found |= {f"{site.label(index)}: {name}": each for name, each in own.items()}
        for group, factors in enumerate(np.asarray(column.factors).T[1:], 1):
            name = _FILL if group == 1 else f"{_FILL} ({group})"
            found[name] = ("", factors)
        return found

    @cached_property
    def _part_of(self) -> list[int]:
        """For each layer, the part that it is emulated in: one for each drawn soil, and the rest."""
        return [soil.stream if index in self.drawn else -1 for index, soil in enumerate(self.ground.soils)]

    def _measured(self, column: Column, time: Array) -> Array:
        """Each layer's compression (m) within the depths that are measured, shaped (draw, layer, time)."""
        if self.works.depths is None:
            return column.by_layer(time, self.resolution)
        top, bottom = self.works.depths
        found = []
        for start in range(0, column.count, _AT_ONCE):
            state = column.rows(start, start + _AT_ONCE).profiles(time, self.resolution)
            upper, lower = state.depth - state.thickness / 2, state.depth + state.thickness / 2
            within = (lower.clip(top, bottom) - upper.clip(top, bottom)) / state.thickness
            found.append(
                within * np.equal.outer(range(len(column.materials)), state.layer) @ state.compression
            )
        return np.concatenate(found)

    def _site(self, filling: Filling, surveys: Surveys) -> Site:
        """The site under this filling and the surveys' fill, on a clock that starts when the fill began."""
        site, fill, now = self.works.site, surveys.fill, surveys.time[surveys.seen - 1]
        if self.as_built:
            early = np.unique(np.r_[filling.began, filling.placed])
            early = early[early < fill.time[0]]
            thickness = np.r_[(early >= filling.placed) * fill.thickness[0], fill.thickness]
            site = self.works.as_built(Fill(np.r_[early, fill.time] - filling.began, thickness))
        elif fill is not self.fill and (planned := self.fill.removal(now)) and (tried := fill.removal(now)):
            site = loads.moved(site, planned[1], tried[1])
        return site.changed(water_table=0.0) if filling.flooded else site

    def _columns(self, normal: Array, keys: list[Key]) -> Array:
        return normal[:, [self._first_key + self.keys.index(key) for key in keys]]

    def _filling(self, normal: Array) -> Rows:
        """Which of the equally likely fillings each draw has."""
        from scipy.special import ndtr

        count = len(self.fillings)
        return np.asarray(np.minimum(ndtr(normal[:, 0]) * count, count - 1).astype(np.intp))

    def _modes(self, index: int) -> list[Key]:
        soil = self.ground.soils[index]
        if soil.departures is None or not soil.scatter:
            return []
        count = 1 if np.isinf(soil.departures.variation.length) else _MODES
        return [(soil.stream, f"mode {mode} of its variation") for mode in range(count)]

    def _stated(self, index: int, normal: Array) -> dict[str, Array]:
        site = self.ground.site
        return stated.values(self.works.site.layers[index], self._columns(normal, stated.keys(site, index)))

    def _in_order(self, normal: Array) -> NDArray[np.bool_]:
        ordered = np.ones(len(normal), bool)
        for index, layer in enumerate(self.works.site.layers):
            if index not in self.drawn:
                ordered &= stated.in_order(layer, self._stated(index, normal), len(normal))
        return ordered

    def _material(self, index: int, normal: Array) -> LayerMaterial:
        soil, column = self.ground.soils[index], self.ground.column
        if index in self.drawn:
            material, mean = self.drawn[index].at(partial(self._columns, normal))
        else:
            own, rest = stated.split(column.site.layers[index], self._stated(index, normal))
            share = replace(soil.shares[0], rows=np.arange(len(normal)), parameters=own)
            material = material_of(column.site, index, replace(soil, shares=[share], stated=rest))
            mean = np.zeros(len(normal))
        return replace(material, departures=self._departures(index, normal, mean))

    def _departures(self, index: int, normal: Array, mean: Array) -> Departures | None:
        """Those of strain. The plate's own misfit takes the place of the law's."""
        if (drawn := self.ground.soils[index].departures) is None:
            return None
        to_mean, field = np.zeros((2, len(normal), 3))
        to_mean[:, STRAIN] = mean
        if deviation := field_deviation(self.ground.site.layers[index])[STRAIN]:
            field[:, STRAIN] = deviation * self._columns(normal, [_FIELD])[:, 0]
        modes, keys = np.zeros((len(normal), 2 + _MODES)), self._modes(index)
        modes[:, 2 : 2 + len(keys)] = self._columns(normal, keys)
        return Departures(to_mean, replace(drawn.variation, normal=modes), field)

    def column(self, normal: Array) -> Column:
        """The ground at these coordinates (draw, coordinate), under the loads of `ground`."""
        materials = [self._material(index, normal) for index in range(len(self.ground.soils))]
        weights = self._columns(normal, [key for key in self.keys if key[1] == _FILL])
        factors = stated.fill_factors(self.ground.site, weights)
        return replace(self.ground.column, materials=materials, factors=factors)


def is_aquifer(layer: Layer) -> bool:
    return layer.law == "consolidation" and not (layer.cv or layer.k) and layer.kind in ("sand", "gravel")


def _is_drawn(layer: Layer, soil: SoilUnit) -> bool:
    """Whether the soil's draws hold more than the layer states."""
    said = stated.values(layer, np.zeros((1, len(stated.names(layer)))))
    return soil.posterior is not None or bool((soil.shares[0].parameters | soil.stated).keys() - said.keys())


def _same(one: tuple[str, Array], other: tuple[str, Array] | None) -> bool:
    return other is not None and np.array_equal(one[1], other[1])


def _named(column: Column, index: int) -> dict[str, tuple[str, Array]]:
    """The unit and the draws of each of a layer's quantities that varies, and that many of its draws have."""
    layer, material = column.site.layers[index], column.materials[index]
    units = {name: each.unit for share in material.shares for name, each in share.law.parameters.items()}
    found = {}
    for name, unit in (units | {name: each.unit for name, each in STRESS_HISTORY.items()}).items():
        found[name] = unit, np.concatenate([share.parameters.get(name, []) for share in material.shares])
    found |= {
        name: (stated.unit(layer, name), draws)
        for name, draws in (material.stated | {"cv": material.cv}).items()
    }
    if material.departures:
        found[_STRAIN] = "", material.softness(column.places[index], np.ones((column.count, 1)))[:, 0]
    return {
        name: (unit, draws)
        for name, (unit, draws) in found.items()
        if draws.size > column.count / 5 and np.isfinite(draws).all() and np.ptp(draws) and name != "sigma_0"
    }
