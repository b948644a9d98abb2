"""A project's non-uniform loads, as the tables of a site file.

D-Settlement takes such a load as all that lies between its line and the top of the loads before it, whichever
is higher. It acts at its underside, and its line is the top for the next load. A site's `outline` only fills
upwards, so a part that is drawn downwards becomes a load that is `buried_at` its underside.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayes_soil.errors import InputError
from bayes_soil.notices import Effect, Notice
from bayes_soil.records.units import Array
from bayes_soil.site import limits
from bayes_soil.site.d_settlement.blocks import Block, measured
from bayes_soil.site.d_settlement.geometry import written
from bayes_soil.site.d_settlement.loads import dated, days, weights
from bayes_soil.site.lines import Line

_SLIP = 0.01
"""m; a line that misses the top by less was meant to lie on it."""
_BESIDE = 1e-6
"""m; so far to each side of a corner, as a line may rise straight up there."""


@dataclass(frozen=True)
class ProjectFill:
    """A load from `start` to `end`, in days. It weighs `dry` above the water and `wet` below it (kN/m³)."""

    name: str
    start: float
    end: float
    dry: float
    wet: float
    line: Line

    @property
    def digs(self) -> bool:
        return min(self.dry, self.wet) < 0

    def table(self) -> dict[str, Any]:
        """All its keys but those of its shape."""
        removed = {"removed": days(self.end)} if self.end < math.inf else {}
        return {"name": self.name, **dated(self.start), **removed, **weights(abs(self.dry), abs(self.wet))}

    def as_outline(self) -> dict[str, Any]:
        outline = [[measured(x, "m"), measured(level, "m")] for x, level in self.line.points]
        return self.table() | ({"cut": True} if self.digs else {}) | {"outline": outline}


def fills(
    block: Block, surface: Line, water_weight: float, per_day: float
) -> tuple[list[dict[str, Any]], list[Notice]]:
    """The loads in the order of their placing, and notes on those that are not plain fills or cuts."""
    drawn = sorted(_read(block, per_day), key=lambda fill: fill.start)
    x = _places([surface, *(fill.line for fill in drawn)])
    ends = np.array([fill.end for fill in drawn])
    # How far each load raises D-Settlement's top, and the site's.
    rises, site_rises = np.zeros((2, len(drawn), x.size))
    loads, notes = [], []
    for index, fill in enumerate(drawn):
        lying = ends > max(fill.start, 0)
        top, site_top = surface.at(x) + lying @ rises, surface.at(x) + lying @ site_rises
        inside = (x >= fill.line.x[0]) & (x <= fill.line.x[-1])
        line = np.where(inside, fill.line.at(x), top)
        rises[index] = line - top
        site_rises[index] = inside * (np.minimum if fill.digs else np.maximum)(line - site_top, 0)
        missed = float(np.abs(np.abs(rises[index]) - np.abs(site_rises[index])).max())
        if missed <= _SLIP or np.abs(site_rises[index]).max() > _SLIP:
            loads.append(fill.as_outline())
        if missed <= _SLIP:
            continue
        if fill.digs:
            notes.append(_cut_above(fill, missed))
        elif fill.dry or fill.wet not in (0, water_weight):
            if buried := _buried(x, line, top, site_top):
                loads.append(fill.table() | buried)
            notes.append(_fill_below(fill, missed) if buried else _fill_on_lower_ground(fill, missed))
    return loads, notes


def _read(block: Block, per_day: float) -> Iterator[ProjectFill]:
    for _ in range(block.count(limits.EVENTS)):
        name, (start, dry, wet, temporary, end) = block.text(), block.numbers(5)
        points = [block.numbers(2) for _ in range(block.count(limits.LINE_POINTS))]
        if temporary and end <= max(start, 0):
            continue
        line = Line(tuple((x, level) for x, level in points))
        if len(points) < 2 or (np.diff(line.x) < 0).any():
            raise block.fault("the last of at least two points from left to right")
        if dry * wet < 0:
            raise InputError(
                f"the load {name!r} has one positive and one negative unit weight, which is not modelled. "
                "Give both the same sign.",
                code="load.unsupported",
                subject=name,
            )
        yield ProjectFill(name, start / per_day, end / per_day if temporary else math.inf, dry, wet, line)


def _places(lines: list[Line]) -> Array:
    """The x (m) on each side of the lines' corners; few enough that a line through them is within limits."""
    corners = np.unique(np.concatenate([line.x for line in lines]))
    corners = corners[:: math.ceil(4 * corners.size / limits.LINE_POINTS)]
    return np.unique([corners - _BESIDE, corners + _BESIDE])


def _buried(x: Array, line: Array, top: Array, site_top: Array) -> dict[str, Any]:
    """The shape of what lies between a load's line and the top before it, and below the site's top."""
    gap = line - top
    crosses = np.flatnonzero(gap[:-1] * gap[1:] < 0)
    share = gap[crosses] / (gap[crosses] - gap[crosses + 1])
    places = np.union1d(x, x[crosses] + share * np.diff(x)[crosses])
    line, top, site_top = (np.interp(places, x, each) for each in (line, top, site_top))
    underside = np.minimum(line, top)
    thickness = (np.minimum(np.maximum(line, top), site_top) - underside).clip(min=0)
    if thickness.max() <= _SLIP / 10:
        return {}
    first, last = np.flatnonzero(thickness > _SLIP / 10)[[0, -1]]
    part = slice(max(first - 1, 0), last + 2)
    section = _to_the_millimetre(places[part], thickness[part])
    return {
        "section": [[measured(place, "m"), measured(size, "m")] for place, size in section.points],
        "buried_at": written(_to_the_millimetre(places[part], underside[part])),
    }


def _to_the_millimetre(x: Array, values: Array) -> Line:
    """The line through these points, with only its ends and those at which it bends."""
    points = np.array(list(dict.fromkeys(zip(x.round(3), values.round(3), strict=True))))
    run, rise = np.diff(points, axis=0).T
    bends = np.r_[True, np.abs(run[:-1] * rise[1:] - run[1:] * rise[:-1]) > 1e-9, True]
    return Line(tuple((x, value) for x, value in points[bends[: len(points)]].tolist()))


def _fill_below(fill: ProjectFill, thickness: float) -> Notice:
    return Notice(
        f"The project's load {fill.name!r} is drawn up to {thickness:.3g} m below the ground or the fill "
        "before it. As in D-Settlement, that part adds its weight to the soil under it. Here it does not "
        "change its weight as it sinks. If it was not meant, redraw it, or remove the load with "
        "<key:buried_at>.",
        code="load.buried",
        effect=Effect.INFORMS,
        subject=fill.name,
    )


def _fill_on_lower_ground(fill: ProjectFill, thickness: float) -> Notice:
    return Notice(
        f"The project's load {fill.name!r} differs by up to {thickness:.3g} m in thickness from "
        "D-Settlement's, as the earlier loads leave a lower top here. Check how those are drawn.",
        code="load.redrawn",
        subject=fill.name,
    )


def _cut_above(fill: ProjectFill, thickness: float) -> Notice:
    return Notice(
        f"The project's load {fill.name!r} has a negative weight, but its line does not everywhere dig from "
        "the top of the loads before it. Here it takes off only the fill and ground above that line. "
        f"D-Settlement may differ by up to {thickness * max(-fill.dry, -fill.wet):.3g} kPa. Redraw it.",
        code="cut.different",
        subject=fill.name,
    )
