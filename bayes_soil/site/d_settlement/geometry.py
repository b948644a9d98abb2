"""A project's layers and piezometric lines."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from bayes_soil.errors import InputError
from bayes_soil.site import limits
from bayes_soil.site.d_settlement.blocks import Block, measured
from bayes_soil.site.lines import Line
from bayes_soil.site.water import DRY, TABLE

_NO_WATER, _BETWEEN = 0, 99
"""The numbers that stand for no pore pressure, and for a head between those of the neighbours."""
_POINTS = 100_000
_DRAWN = (2, 3)
"""The codes of the normal and the lognormal distribution."""


def written(line: Line) -> Any:
    """A line as a site file writes it."""
    if len({level for _, level in line.points}) == 1:
        return measured(line.points[0][1], "m")
    return [[measured(x, "m"), measured(level, "m")] for x, level in line.points]


@dataclass(frozen=True)
class ProjectLayer:
    """One layer: its `place` in the file, and the numbers of the piezometric lines at its top and bottom."""

    place: int
    soil: str
    bottom: Line
    heads: tuple[int, int]
    bottom_sd: float = 0.0


@dataclass(frozen=True)
class Geometry:
    """The layers from the top down, and the piezometric lines by number, of which one is `phreatic`."""

    surface: Line
    strata: list[ProjectLayer]
    piezometric: dict[int, Line]
    phreatic: int
    surface_sd: float = 0.0

    @classmethod
    def of(cls, project: Block, flat: bool) -> Self:
        return cls._column(project["GEOMETRY 1D DATA"]) if flat else cls._section(project)

    @classmethod
    def _column(cls, block: Block) -> Self:
        """Each layer's top and soil; then the level of the water, and that of the last layer's bottom."""
        count, levels, soils = block.count(limits.LAYERS), [], []
        for _ in range(count):
            levels.append(block.number())
            soils.append(block.text())
            if block.peek().isdigit():
                block.text()
        water, bottom = block.numbers(2)
        levels.append(bottom)
        if not count or (np.diff(levels) > 0).any():
            raise block.fault("the levels of the layers from the top down")
        strata = [
            ProjectLayer(place, soil, Line.flat(levels[place + 1]), (1, 1))
            for place, soil in enumerate(soils)
        ]
        return cls(Line.flat(levels[0]), strata, {1: Line.flat(water)}, 1)

    @classmethod
    def _section(cls, project: Block) -> Self:
        block = project["POINTS"]
        points = {int(n): (x, y) for n, x, y in (block.numbers(3) for _ in range(block.count(_POINTS)))}
        curves = _chains(project["CURVES"], {number: [point] for number, point in points.items()})
        boundaries, piezometric = (
            {number: Line(tuple(chain)) for number, chain in _chains(project[name], curves).items()}
            for name in ("BOUNDARIES", "PIEZO LINES")
        )
        spreads = dict(zip(boundaries, _spreads(project), strict=False))
        block, found = project["LAYERS"], []
        for place in range(block.count(limits.LAYERS)):
            block.number()
            soil, (above, below, top, bottom) = block.text(), map(int, block.numbers(4))
            if not {top, bottom} <= boundaries.keys():
                raise block.fault("the number of a boundary")
            found.append(
                (top, ProjectLayer(place, soil, boundaries[bottom], (above, below), spreads.get(bottom, 0.0)))
            )
        if not found:
            raise block.fault("at least one layer")
        across = np.unique([x for x, _ in points.values()])
        found.sort(key=lambda each: -(boundaries[each[0]].at(across) + each[1].bottom.at(across)).sum())
        top, phreatic = found[0][0], int(project["PHREATIC LINE"].number())
        strata = [
            each for upper, each in found if (boundaries[upper].at(across) > each.bottom.at(across)).any()
        ]
        if not strata:
            raise block.fault("a layer whose top lies above its bottom")
        return cls(boundaries[top], strata, piezometric, phreatic, spreads.get(top, 0.0))

    def level(self, number: int) -> Line:
        """A phreatic line. Where there is none, the water is below all the layers."""
        if number == _NO_WATER:
            return Line.flat(min(level for _, level in self.strata[-1].bottom.points))
        if number not in self.piezometric:
            raise InputError(
                f"there is no piezometric line {number}. Assign another in D-Settlement.",
                code="piezometric-line.missing",
            )
        return self.piezometric[number]

    def head(self, numbers: tuple[int, int], phreatic: int) -> Any:
        """A layer's `head` in a site file, from the numbers of the lines at its top and bottom."""
        named = {phreatic: TABLE, _NO_WATER: DRY}
        ends = {
            side: named.get(number) or written(self.level(number))
            for side, number in zip(("top", "bottom"), numbers, strict=True)
            if number != _BETWEEN
        }
        return ends["top"] if ends and numbers[0] == numbers[1] else ends


def _chains(
    block: Block, links: dict[int, list[tuple[float, float]]]
) -> dict[int, list[tuple[float, float]]]:
    """Numbered chains of points or of curves, each running from left to right."""
    chains = {}
    for _ in range(block.count(_POINTS)):
        number, members = int(block.number()), block.numbers(block.count(limits.LINE_POINTS))
        if not members or not set(members) <= links.keys():
            raise block.fault("the numbers of points or curves that exist")
        chain = [point for member in members for point in links[int(member)]]
        if len(chain) > 2 * limits.LINE_POINTS:
            raise block.fault(f"a line of at most {limits.LINE_POINTS} points, which is the limit")
        chains[number] = sorted(dict.fromkeys(chain), key=lambda point: point[0])
    return chains


def _spreads(project: Block) -> list[float]:
    """The standard deviation (m) of each boundary's level."""
    blocks = [project.optional(f"{name} BOUNDARIES") for name in ("STDV", "DISTRIBUTION")]
    spreads, kinds = (block.numbers(block.count(limits.LAYERS + 1)) if block else [] for block in blocks)
    return [spread * (kind in _DRAWN) for spread, kind in zip(spreads, kinds, strict=False)]
