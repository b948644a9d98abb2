"""Settlement under other points than the one asked for: the site's verticals, and a cross-section."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from bayes_soil import progress
from bayes_soil.errors import InputError
from bayes_soil.ground.sizes import count_dates
from bayes_soil.ground.stress import FAR, Point, breadth
from bayes_soil.predict.settlement.column import Column, Resolution
from bayes_soil.predict.settlement.forecast import Forecast, Ground
from bayes_soil.predict.settlement.level import top_level
from bayes_soil.predict.settlement.risk import ends, named
from bayes_soil.predict.settlement.sample import Sample
from bayes_soil.records.units import Array
from bayes_soil.site.site import Site

_SPANS = 12
"""A cross-section has a vertical at least this often over its width."""
_MOST_CORNERS = 12
_FEWEST, _FEWEST_ALONE = 6, 24
"""Sublayers under a stated vertical, or in a layer that the point hardly has; and for a single draw."""
_LONG_HISTORY = 5000
"""Layers times dates. Beyond it a single draw, too, is solved on the fewest."""


@dataclass(frozen=True)
class VerticalAnswers:
    """The answers under one point, in m, as quantiles shaped (quantile, time); NaN if it cannot be solved.

    `residual` is shaped (quantile), and `level` is that of the top of the fill, or else of the ground.
    """

    point: Point
    draws: int
    settlement: Array
    level: Array
    residual: Array | None

    @classmethod
    def of(cls, column: Column, time: Array, settlement: Array, handover: float | None) -> Self:
        """From draws (draw, time) at rising times (s), among which is the `handover`."""
        since = None if handover is None else settlement[:, np.searchsorted(time, handover)]
        residual = None if since is None else ends(settlement[:, -1] - since)
        level = top_level(column.section, time, settlement)
        return cls(column.point, column.count, ends(settlement), ends(level), residual)

    def to_dict(self, time: Array, asked: Array) -> dict[str, Any]:
        def rows(values: Array) -> list[dict[str, Any]]:
            return [{"time": float(time[k]), **named(values[:, k])} for k in np.searchsorted(time, asked)]

        keys = {"point": list(self.point), "draws": self.draws}
        keys |= {"settlement": rows(self.settlement), "level": rows(self.level)}
        return keys if self.residual is None else keys | {"residual": named(self.residual)}


@dataclass(frozen=True)
class CrossSection:
    """At rising times (s): the site's own verticals, and those `along` x through the point, from the left.

    All have the same soil, so that they join into a smooth section.
    """

    time: Array
    stated: list[VerticalAnswers]
    along: list[VerticalAnswers]

    @classmethod
    def of(
        cls, ground: Ground, forecast: Forecast, sample: Sample, time: Array, handover: float | None
    ) -> Self:
        site, point, centre = ground.site, ground.column.point, _axis(ground.site)

        def twin(x: float, y: float) -> Point:
            return (x if centre is None else round(abs(x - centre), 6)), y

        along, found = _points(site, point), {}
        whole = forecast.settlement[:, np.searchsorted(forecast.time, time)]
        solved = {twin(*point): VerticalAnswers.of(ground.column, time, whole, handover)}
        for each in progress.track(dict.fromkeys([*site.verticals, *along]), "Solving the cross-section"):
            if twin(*each) not in solved:
                few = replace(sample.ground, column=sample.ground.column.at(each))
                draws = _settlement(few, time, _elsewhere(sample.resolution, site, few))
                solved[twin(*each)] = VerticalAnswers.of(few.column, time, draws, handover)
            found[each] = replace(solved[twin(*each)], point=each)
        return cls(time, [found[each] for each in site.verticals], [found[each] for each in along])

    def to_dict(self, asked: Array) -> dict[str, Any]:
        return {
            "verticals": [each.to_dict(self.time, asked) for each in self.stated],
            "cross_section": [each.to_dict(self.time, asked) for each in self.along],
        }


def settlement_under(sample: Sample, point: Point, time: Array) -> Array:
    """The sample's draws (draw, time) under any point, in m; NaN if it cannot be solved."""
    there = replace(sample.ground, column=sample.ground.column.at(point))
    if point == sample.ground.column.point:
        return _settlement(there, time, sample.resolution)
    return _settlement(there, time, _elsewhere(sample.resolution, sample.ground.site, there))


def _elsewhere(resolution: Resolution, site: Site, there: Ground) -> Resolution:
    """The point's resolution, with more sublayers where a layer is thicker than at the point."""
    if there.column.count == 1:
        least = _FEWEST if len(site.layers) * count_dates(site) > _LONG_HISTORY else _FEWEST_ALONE
    else:
        least = _FEWEST * (there.column.point in site.verticals)
    counts = [
        max(count, least, _FEWEST * (other.thickness > 1.5 * own.thickness))
        for count, own, other in zip(resolution.sublayers, site.layers, there.site.layers, strict=True)
    ]
    return Resolution(tuple(counts), max(resolution.steps, least))


def _settlement(ground: Ground, time: Array, resolution: Resolution) -> Array:
    count = ground.column.count
    if not ground.site.depths[-1]:
        return np.zeros((count, time.size))
    try:
        return ground.forecast(time, resolution).settlement
    except InputError:
        return np.full((count, time.size), np.nan)


def _lines(site: Site) -> list[Array]:
    """The x (m) of the bends in the ground and its water, for each line that is not level."""
    heads = [head for water in site.waters() for pair in water.heads for head in pair]
    lines = [site.surface, *(layer.bottom for layer in site.layers), *(each.level for each in site.waters())]
    lines += [head for head in heads if not isinstance(head, str)]
    return [line.x for line in lines if line is not None and np.ptp(line.at(line.x))]


def _axis(site: Site) -> float | None:
    """The x (m) about which the site is symmetric, if it plainly is."""
    centres = {load.x for load in site.loads}
    centres |= {sum(site.drains.extent) / 2} if site.drains and site.drains.extent else set()
    plain = all(load.shape != "section" and not load.crest_offset for load in site.loads)
    return centres.pop() if plain and len(centres) == 1 and not _lines(site) else None


def _points(site: Site, point: Point) -> list[Point]:
    """Points along x through `point` that show how the settlement varies; none if it does not."""
    outlines = [(load, load.outline or load.section) for load in site.loads]
    bends = [breadth(load) if line is None else load.x + line.x for load, line in outlines]
    bends += [np.array(site.drains.extent)] if site.drains and site.drains.extent else []
    corners = np.unique(np.concatenate([[], *bends]).round(3))
    corners = corners[np.abs(corners) < FAR / 2]
    if corners.size > 1:
        margin = min(site.depths[-1], np.ptp(corners))
        reach = np.array([corners[0] - margin, corners[-1] + margin])
        # The ground beyond a drawn section is not known.
        if (drawn := site.corners).size > 1:
            reach = reach.clip(min(drawn[0], corners[0]), max(drawn[-1], corners[-1]))
    else:
        reach = corners = np.unique(np.concatenate([[], *_lines(site)]))
    if reach.size < 2:
        return []
    corners = corners[:: -(-corners.size // _MOST_CORNERS)]
    stated = [x for x, y in site.verticals if y == point[1]]
    fixed = np.unique(np.r_[reach[0], corners, reach[-1], stated, point[0]])
    counts = np.ceil(np.diff(fixed) / np.ptp(fixed) * _SPANS).astype(int)
    between = [
        np.linspace(fixed[k], fixed[k + 1], count + 1)[1:-1].round(3) for k, count in enumerate(counts)
    ]
    return [(x, point[1]) for x in np.unique(np.concatenate([fixed, *between])).tolist()]
