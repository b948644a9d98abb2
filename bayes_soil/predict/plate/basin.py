"""A site whose load is its heads: its lumped layers, and the settlement that they do not list."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from bayes_soil.files import constants
from bayes_soil.ground.overburden import initial_stress
from bayes_soil.inference.plate.misfit import MISFIT
from bayes_soil.inference.plate.surveys import LITTLE, Surveys
from bayes_soil.inference.plate.update import PlateTrajectory, between_steps
from bayes_soil.laws.skeleton import IsotachePart
from bayes_soil.predict.checking.water import WaterShare
from bayes_soil.predict.plate import unlisted
from bayes_soil.predict.plate.drawn import LAW
from bayes_soil.predict.plate.site import SiteModel, is_aquifer
from bayes_soil.predict.plate.unlisted import Unlisted
from bayes_soil.predict.soil.unit import MixtureComponent, Rows
from bayes_soil.predict.summary import stratified_rows
from bayes_soil.records.units import Array

_OWED_DRAWS = 400
_AGES = 3
"""Inputs that `_ages` makes for each clay."""


def is_basin(surveys: Surveys) -> bool:
    """Not where there is fill, whose ground is shallow and logged, nor where the heads have hardly fallen."""
    load = surveys.fill.other
    if load is None or not surveys.fill.is_of_heads:
        return False
    return bool(load.until(surveys.time[surveys.seen - 1]).thickness.max() >= LITTLE * load.peak)


@dataclass(frozen=True, eq=False)
class BasinModel(SiteModel):
    """The coordinates of `Unlisted` come after the first. Each soil is a part of its own."""

    def curves(self, normal: Array, surveys: Surveys) -> Array:
        return self.joined(super().curves(normal, surveys), normal, surveys)

    def joined(self, layers: Array, normal: Array, surveys: Surveys) -> Array:
        """`curves` from the layers' own settlement (m), which may end at the last survey."""
        time = surveys.time[: layers.shape[1]]
        return self.unlisted(normal, surveys).joined(layers, time, surveys.seen)

    def unlisted(self, normal: Array, surveys: Surveys) -> Unlisted:
        return Unlisted.of(normal[:, 1 : self._first_key], surveys, self._clay_thickness)

    def parameters(self, normal: Array, surveys: Surveys) -> dict[str, tuple[str, Array]]:
        return super().parameters(normal, surveys) | self.unlisted(normal, surveys).named

    def owed_to_water(self, course: PlateTrajectory, end: float) -> WaterShare | None:
        """Of the forecast from the first survey to `end` (s): the share that the model owes to the water."""
        steps, time = course.surveys, np.array([course.surveys.time[0], end])
        whole = np.diff(course.at(time))[:, 0]
        rows = stratified_rows(whole, _OWED_DRAWS)
        normal = course.normal[rows, len(MISFIT) :]
        column = self.column(normal)
        layers = self._measured(column.on(column.site.changed(water=())), time).sum(axis=1)
        still = np.diff(self.unlisted(normal, steps).with_still_water(layers, time))[:, 0]
        modelled = np.diff(between_steps(steps.time, course.modelled[rows], time))[:, 0]
        with np.errstate(all="ignore"):
            owed = whole[rows] * (1 - still / modelled)
        solved = np.isfinite(owed)
        return WaterShare(end, whole[rows][solved], owed[solved]) if solved.any() else None

    def owed_to_beds(self, course: PlateTrajectory) -> Array:
        """For each draw, the unlisted beds' share of all that the model has settled by the last survey."""
        steps = course.surveys
        beds = self.unlisted(course.normal[:, len(MISFIT) :], steps).beds(steps.time[: steps.seen])
        whole = np.maximum(course.modelled[:, steps.seen - 1], 1e-9)
        return np.asarray(np.clip(beds[:, -1] / whole, 0, 1))

    def inputs(self, normal: Array) -> Array:
        """With the `_ages` of each clay last."""
        ages = [
            _ages(self._soil(index, normal), stress, len(normal)) for index, stress in self._clays.items()
        ]
        return np.hstack([super().inputs(normal), *ages])

    @cached_property
    def own_inputs(self) -> list[Rows]:
        """For each part, the inputs that it hangs on most: its soil's, and for a clay its neighbours'."""
        layers, found = self.ground.site.layers, []
        for part in np.unique(self._part_of):
            members = [index for index, each in enumerate(self._part_of) if each == part]
            near = set(members)
            for index in members:
                beside = {max(index - 1, 0), min(index + 1, len(layers) - 1)}
                if not is_aquifer(layers[index]):
                    near |= {each for each in beside if not is_aquifer(layers[each])}
            found.append(np.unique([column for index in near for column in self._inputs_of(index)]))
        return [each.astype(np.intp) for each in found]

    def _inputs_of(self, index: int) -> Iterator[int]:
        """Where a layer's own stand among the `inputs`."""
        smooth = [key for key in self.keys if key[1] != LAW]
        column = len(self.fillings)
        yield from (column + smooth.index(key) for key in self._keys_of(index) if key in smooth)
        column += len(smooth)
        for number, layer in self.drawn.items():
            if number == index:
                yield from range(column, column + len(layer.laws) - 1)
            column += len(layer.laws) - 1
        for clay in self._clays:
            if self._part_of[clay] == self._part_of[index]:
                yield from range(column, column + _AGES)
            column += _AGES

    @property
    def _first_key(self) -> int:
        return 1 + unlisted.COORDINATES

    @cached_property
    def _part_of(self) -> list[int]:
        return [soil.stream for soil in self.ground.soils]

    @cached_property
    def _clay_thickness(self) -> float:
        """m, within the depths that are measured. Where the site lists little, its aquifers hold more."""
        site = self.ground.column.site
        measured = np.diff(np.clip(site.depths, *(self.works.depths or (0, np.inf))))
        listed = measured @ [not is_aquifer(layer) for layer in site.layers]
        return float(max(listed, constants("basins")["least_clay"] * measured.sum()))

    @cached_property
    def _clays(self) -> dict[int, float]:
        """The first layer of each soil that is no aquifer, with the effective stress (Pa) at its middle."""
        site, found = self.ground.column.site, {}
        for index in sorted(set(self._part_of)):
            if not is_aquifer(site.layers[index]):
                middle = site.depths[index : index + 2].mean(keepdims=True)
                history = self.ground.soils[index].shares[0].parameters
                found[index] = float(initial_stress(site, index, middle)[0]) if "POP" in history else np.nan
        return found

    def _soil(self, index: int, normal: Array) -> list[MixtureComponent]:
        """A layer's laws and their parameters."""
        if index in self.drawn:
            return list(self.drawn[index].at(partial(self._columns, normal))[0].shares)
        law = self.ground.soils[index].shares[0].law
        return [MixtureComponent(law, np.arange(len(normal)), self._stated(index, normal))]


def _ages(shares: list[MixtureComponent], stress: float, count: int) -> Array:
    """ln OCR, and two slow functions of the logarithm of the equivalent age, m ln OCR: (draw, 3).

    Deep clay that is barely overconsolidated creeps by metres under its own weight, and then suddenly no
    longer does. A drawn OCR also has a kink at 1. A POP counts against the effective `stress` (Pa).
    These inputs are zero for a law that has no isotaches.
    """
    found = np.zeros((count, _AGES))
    for share in shares:
        values = share.parameters
        if "OCR" not in values and "POP" not in values:
            continue
        ratio = np.log(values["OCR"]) if "OCR" in values else np.log1p(values["POP"] / max(1.0, stress))
        for part in share.law.skeleton(values):
            if isinstance(part, IsotachePart):
                power = (part.compression - part.recompression) / np.maximum(part.creep, 1e-6)
                age = np.maximum(power * ratio, 0)
                found[share.rows] = np.c_[ratio, np.log1p(age), np.tanh(age / 4 - 2)]
    return found
