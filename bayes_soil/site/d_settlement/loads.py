"""A project's pressures, water loads and drains, as the tables of a site file.

Its times are in units of which `per_day` make a day.
"""

import math
from collections.abc import Iterator
from typing import Any

from bayes_soil.errors import InputError
from bayes_soil.site import limits
from bayes_soil.site.d_settlement.blocks import Block, measured
from bayes_soil.site.d_settlement.geometry import Geometry, written

_TRAPEZIUM, _CIRCLE, _RECTANGLE, _UNIFORM, _TANK = range(5)
_STRIP, _COLUMN = 0, 1
_TRIANGLES, _NO_GRID = 0, 2
_SIMPLE, _DETAILED = 1, 2
_WEIGHTLESS = 1e-6
"""kN/m³; stands for a unit weight of zero, which a site does not take."""


def days(day: float) -> str:
    return measured(day, "d")


def dated(day: float) -> dict[str, Any]:
    return {"initial": True} if day < 0 else {"placed": days(day)}


def weights(dry: float, wet: float) -> dict[str, str]:
    """A fill's keys, from its unit weights (kN/m³) above and below the water."""
    keys = {"unit_weight": dry} | ({"saturated_unit_weight": wet} if wet != dry else {})
    return {key: measured(weight or _WEIGHTLESS, "kN/m^3") for key, weight in keys.items()}


def _metres(**sizes: float) -> dict[str, str]:
    return {key: measured(size, "m") for key, size in sizes.items()}


def other_loads(block: Block, geometry: Geometry, per_day: float) -> Iterator[dict[str, Any]]:
    """Pressures, which do not lose weight under water."""
    levels = [level for _, level in geometry.surface.points]
    for _ in range(block.count(limits.EVENTS)):
        name, kind = block.text(), block.number()
        shapes: list[tuple[float, dict[str, Any]]]
        if kind == _UNIFORM:
            day, weight, height, level = block.numbers(4)
            shapes = [(weight * height, {} if level >= max(levels) else _metres(level=level))]
        elif kind == _TRAPEZIUM:
            (day, weight, height), (left, crest, right, x, level) = block.numbers(3), block.numbers(5)
            widths = _metres(
                crest_width=crest, base_width=left + crest + right, crest_offset=(left - right) / 2
            )
            place = _metres(x=x + (left + crest + right) / 2, level=level)
            shapes = [(weight * height, {"shape": "embankment", **widths, **place})]
        elif kind in (_CIRCLE, _RECTANGLE):
            (day, stress, alpha), (x, level, y, *sizes) = (
                block.numbers(3),
                block.numbers(4 + (kind == _RECTANGLE)),
            )
            keys = ("radius",) if kind == _CIRCLE else ("width", "length")
            place = _metres(x=x, y=y, level=level, **dict(zip(keys, sizes, strict=True)))
            shapes = [
                (stress, {"shape": "circle" if kind == _CIRCLE else "rectangle", **place, **_rigid(alpha)})
            ]
        elif kind == _TANK:
            (day, wall, inside, alpha), (x, level, y, radius, width) = block.numbers(4), block.numbers(5)
            disc = {"shape": "circle", **_metres(x=x, y=y, level=level, radius=radius)}
            shapes = [
                (wall, disc | _metres(radius=radius + width)),
                (-wall, disc),
                (inside, disc | _rigid(alpha)),
            ]
        else:
            raise block.fault("a kind of load from 0 to 4")
        for stress, shape in shapes:
            if stress:
                yield {"name": name, **dated(day / per_day), "stress": measured(stress, "kPa"), **shape}


def _rigid(alpha: float) -> dict[str, float]:
    return {} if alpha == 1 else {"rigidity": round(1 - alpha, 9)}


def water_loads(
    block: Block, geometry: Geometry, per_day: float
) -> Iterator[tuple[float, str, Any, list[Any]]]:
    """For each: its day and name, the water table's level, and each layer's head."""
    for _ in range(block.count(limits.EVENTS)):
        name, day, phreatic = block.text(), block.number(), int(block.number())
        lines = [
            (int(top), int(bottom))
            for top, bottom in (block.numbers(2) for _ in range(block.count(limits.LAYERS)))
        ]
        if len(lines) <= max(each.place for each in geometry.strata):
            raise block.fault("piezometric lines for every layer")
        heads = [geometry.head(lines[each.place], phreatic) for each in geometry.strata]
        yield day / per_day, name, written(geometry.level(phreatic)), heads


def drains(block: Block, per_day: float) -> dict[str, Any]:
    """Strips or columns, with their dewatering."""
    kind = block.number()
    if kind not in (_STRIP, _COLUMN):
        raise InputError(
            "its drains are sand walls, which are not modelled. Use strips or columns.",
            code="drains.unsupported",
        )
    bottom, _, left, right, spacing, diameter, width, thickness, grid = block.numbers(9)
    begin, end, pressure, _, start, resting, pumped, _, schedule = block.numbers(9)
    periods = [(begin, end, pressure, pumped)] if schedule == _SIMPLE else []
    if schedule == _DETAILED:
        rows = sorted(block.numbers(4) for _ in range(block.count(limits.EVENTS)))
        ends = [*(row[0] for row in rows[1:]), math.inf]
        periods = [(row[0], until, row[1], row[2]) for row, until in zip(rows, ends, strict=False)]
        start = rows[0][0] if rows else start
    start = max(start, 0.0)
    if grid == _NO_GRID:
        # The distance is then the diameter of the soil that one drain serves.
        spacing *= math.sqrt(math.pi) / 2
    vacuum = [
        {"start": days(max(first, start) / per_day)}
        | ({"end": days(last / per_day)} if last < math.inf else {})
        | {"pressure": measured(suction, "kPa"), **_metres(water_level=level)}
        for first, last, suction, level in periods
        if last > max(first, start)
    ]
    return {
        "pattern": "triangle" if grid == _TRIANGLES else "square",
        **_metres(
            spacing=spacing, diameter=diameter if kind == _COLUMN else 2 * (width + thickness) / math.pi
        ),
        **_metres(bottom=bottom, water_level=resting),
        "extent": [measured(left, "m"), measured(right, "m")],
        "start": days(start / per_day),
    } | ({"vacuum": vacuum} if vacuum else {})
