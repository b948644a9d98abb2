"""A site's settlement with all of its uncertainty."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from bayes_soil import progress
from bayes_soil.errors import InputError
from bayes_soil.ground.loading import LoadTables
from bayes_soil.ground.mesh import Mesh
from bayes_soil.ground.section import LoadedSection, check_size
from bayes_soil.ground.stress import Point
from bayes_soil.ground.vertical import Vertical
from bayes_soil.predict.settlement.column import Column, Resolution
from bayes_soil.predict.settlement.refinement import refine
from bayes_soil.predict.settlement.superelevation import superelevation
from bayes_soil.predict.soil import stated, variation
from bayes_soil.predict.soil.draws import central_soil, draw_soils, is_fixed
from bayes_soil.predict.soil.unit import SoilUnit
from bayes_soil.records.load import Load
from bayes_soil.records.units import Array
from bayes_soil.site.site import Site

FEWEST_DRAWS, MOST_DRAWS = 100, 40_000
FOR_MEDIANS = 2001


def draw_count(site: Site, draws: int) -> int:
    """How many draws to carry: one for a site of plain values."""
    if not FEWEST_DRAWS <= draws <= MOST_DRAWS:
        raise InputError(
            f"<flag:draws> must be from {FEWEST_DRAWS} to {MOST_DRAWS}; got {draws}.",
            code="draws.out-of-range",
        )
    return 1 if is_fixed(site) else draws


def usual_point(site: Site) -> Point:
    """Of the site's verticals, the one under the heaviest load; without any, x = y = 0."""

    def heaviest(point: Point) -> float:
        section = LoadedSection.of(site, point)
        loading = LoadTables.of(
            section, Mesh.of(section.site, [2] * len(site.layers)), np.finfo("f").max.item()
        )
        return float(
            np.abs(loading.loads.sum(axis=0) - loading.loads[:, 0].sum(axis=0) + loading.seepage)
            .mean(axis=1)
            .max()
            .round()
        )

    if len(site.verticals) < 2:
        return site.verticals[0] if site.verticals else (0.0, 0.0)
    check_size(site, len(site.verticals))
    return max(progress.track(site.verticals, "Finding the most loaded vertical"), key=heaviest)


@dataclass(frozen=True)
class Forecast:
    """Each layer's compression (m), shaped (draw, layer, time).

    Attributes
    ----------
    unsolved : how many draws the solver failed on; each was given the largest answer of the others
    """

    time: Array
    compression: Array
    unsolved: int = 0

    @property
    def settlement(self) -> Array:
        return np.asarray(self.compression.sum(axis=1))


@dataclass(frozen=True)
class Ground:
    """Draws of the ground under one point, which stay the same whatever load is put on them.

    `soils` tell where the layers' draws came from, and `column` holds those that are solved.
    """

    column: Column
    soils: Sequence[SoilUnit]
    seed: int

    @classmethod
    def draw(
        cls,
        site: Site,
        draws: int,
        seed: int,
        horizon: float,
        point: Point = (0.0, 0.0),
        nominal: bool = False,
    ) -> Self:
        """Draws for a forecast up to `horizon` (s); or if `nominal`, one with every central value."""
        if site.superelevation:
            central = cls.draw(site.changed(superelevation=None), draws, seed, horizon, nominal=True).column
            extra = superelevation(central.on(site))
            site = site.changed(loads=(*site.loads, extra), superelevation=None)
        site = site.nominal() if nominal else site
        count = draw_count(site, FOR_MEDIANS if nominal else draws)
        soils = draw_soils(site, count, seed, lambda law: law.can("skeleton"), "confined ground", horizon)
        soils = [central_soil(soil) for soil in soils] if nominal else soils
        column = Column.of(site, soils, point, stated.draw_fill_factors(site, soils[0].count, seed))
        return cls(column, soils, seed)

    @property
    def site(self) -> Site:
        return self.column.site

    def moved(self, point: Point) -> Self:
        """The same soils under another point, whose variation is the less alike the further off it is."""
        distance = float(np.hypot(*np.subtract(point, self.column.point)))
        materials = [
            replace(
                each, departures=variation.moved(each.departures, each.stream, self.site, distance, self.seed)
            )
            if each.departures
            else each
            for each in self.column.materials
        ]
        return replace(self, column=replace(self.column.at(point), materials=materials))

    def on(self, site: Site) -> Self:
        """The same soils under the loads, drains and water of another site; see `Site.changed`."""
        return replace(self, column=self.column.on(site))

    @property
    def history(self) -> Load:
        """The stress that the loads add where they are heaviest, against time."""
        return self.column.section.history()

    def refine(self, time: Array, asked: Array) -> Resolution:
        return refine(self.column, time, asked)

    def forecast(self, time: Array, resolution: Resolution) -> Forecast:
        """The compression at rising times (s)."""
        return self.solve(time, self.column.vertical(time, resolution))

    def solve(self, time: Array, vertical: Vertical) -> Forecast:
        """`forecast` on a `vertical` that was laid out for these times."""
        with progress.task("Solving the ground", total=self.column.count, shorten="Fewer --draws") as task:
            compression = self.column.solve(vertical, task.advance)
        unsolved = ~np.isfinite(compression).all(axis=(1, 2))
        if unsolved.mean() > 0.01:
            raise InputError(
                f"The ground cannot be solved for {unsolved.sum()} of {unsolved.size} draws. "
                "Check the parameters' units, and narrow their ranges.",
                code="ground.unsolvable",
            )
        if unsolved.any():
            compression[unsolved] = compression[~unsolved].max(axis=0)
        return Forecast(time, compression, int(unsolved.sum()))
