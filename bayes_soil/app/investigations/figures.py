"""The report's own plan and sections, and where a place on the grid lies in the picture of the plan."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

from bayes_soil.app.folder import stamp
from bayes_soil.app.investigations.logs import Version, read
from bayes_soil.app.pictures import picture
from bayes_soil.inference.investigation import storage
from bayes_soil.records.investigation import Logs
from bayes_soil.report import investigation_ground, style
from bayes_soil.report.figures.investigation_plan import plot_plan
from bayes_soil.report.page import Figure
from bayes_soil.workflows.investigation.result import Investigation
from bayes_soil.workflows.investigation.sections import SectionLine, section_lines


@dataclass(frozen=True)
class Plan:
    """A picture of the holes, with one scale in both directions. Its pixels count from the top left.

    Attributes
    ----------
    image : its address
    west, north : x of its left edge and y of its top edge (m), on the holes' grid
    scale : m for each pixel
    """

    image: str
    width: float
    height: float
    west: float
    north: float
    scale: float

    def pixel(self, place: tuple[float, float]) -> tuple[float, float]:
        x, y = place
        return round((x - self.west) / self.scale, 1), round((self.north - y) / self.scale, 1)

    def shows(self, places: Iterable[tuple[float, float]]) -> bool:
        return all(0 <= x <= self.width and 0 <= y <= self.height for x, y in map(self.pixel, places))


@lru_cache(maxsize=4)
def lines_of(version: Version) -> list[SectionLine]:
    return section_lines(read(version))


@lru_cache(maxsize=8)
def plan_of(version: Version, around: str) -> Plan | None:
    """Of the holes around the section of this name, or else of all. None if no hole has a place."""
    logs, lines = read(version), lines_of(version)
    if chosen := [line for line in lines if line.name == around]:
        logs, lines = _near(logs, chosen[0]), chosen
    if all(hole.place is None for hole in logs.holes):
        return None
    drawn_on = []
    image = picture(lambda ax: drawn_on.append(plot_plan(logs, lines, ax)))
    # Only now that it has been drawn do the axes have their last place and limits.
    ax = drawn_on[0]
    width, height = ax.figure.bbox.size.tolist()
    (west, north), (east, _) = ax.transData.inverted().transform([(0, height), (width, 0)]).tolist()
    return Plan(image, width, height, west, north, (east - west) / width)


def _near(logs: Logs, line: SectionLine) -> Logs:
    """Only the holes that are no further from the middle of the line than it is long."""
    middle, reach = line.corners.mean(axis=0), line.chainages[-1]
    near = (hole for hole in logs.holes if hole.place and math.dist(hole.place, middle) <= reach)
    return replace(logs, holes=tuple(near))


def sections(folder: Path) -> list[tuple[Figure, str]]:
    """The sections and logs of the model in a result's folder, each with the address of its image."""
    file = folder / storage.FILE_NAME
    return _sections(file, stamp(file))


@lru_cache(maxsize=4)
def _sections(file: Path, stamp: int) -> list[tuple[Figure, str]]:
    result = Investigation(
        model=storage.load(file),
        units_text="",
        units_file=None,
        specimens=(),
        predicted_logs=(),
        notes=(),
        seed=0,
    )
    figures = [each for each in investigation_ground.sections(result) if isinstance(each, Figure)]
    return [(figure, picture(partial(_draw_wide, figure))) for figure in figures]


def _draw_wide(figure: Figure, ax: Any) -> None:
    ax.figure.set_figwidth(2 * style.SIZE[0])
    figure.draw(ax)
