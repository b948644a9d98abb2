"""The shapes of a site's layers, without their soils: for its picture, and for moving a layer."""

import numpy as np

from bayes_soil.app.site_boxes import Tables
from bayes_soil.errors import InputError
from bayes_soil.records.units import Array
from bayes_soil.site.lines import Line
from bayes_soil.site.reading import as_in_a_file
from bayes_soil.site.site import Site

_STEP = 1e-3
"""m; the width that a vertical step in a line is given, as a level is found at one x."""
_DIGITS = 6


def filled(table: Tables, *keys: str) -> Tables:
    return {key: table[key] for key in keys if table.get(key)}


def bare_layers(layers: list[Tables]) -> list[Tables]:
    """Their names and shapes, with stand-ins for the soils, and for sizes that are yet to come."""
    soil = {"kind": "clay", "water_content": 1}
    return [
        (filled(layer, "thickness", "bottom") or {"thickness": "1 mm"}) | filled(layer, "name") | soil
        for layer in layers
    ]


def swap_levels(tables: Tables, upper: int) -> None:
    """Give the layer at `upper`, and the one below, the bottoms that keep their thicknesses once swapped.

    Nothing is changed where the levels cannot be read; the form shows why.
    """
    first, second = tables["layer"][upper : upper + 2]
    if "bottom" not in first and "bottom" not in second:
        return
    try:
        with as_in_a_file():
            site = Site(**filled(tables, "surface"), layer=bare_layers(tables["layer"][: upper + 2]))
    except InputError:
        return
    x = _bends(site)
    top, between, bottom = site.levels(x)[upper:]
    if "bottom" in second:
        second["bottom"] = _stated(x, top - (between - bottom))
    if "bottom" in first:
        first["bottom"] = _stated(x, bottom)


def _bends(site: Site) -> Array:
    """Each x (m) at which a boundary bends: at a corner, or where it meets the one above."""
    lines: list[Line] = [site.surface, *(layer.bottom for layer in site.layers if layer.bottom)]
    steps = [line.x[1:][np.diff(line.x) == 0] - _STEP for line in lines]
    x = np.union1d(site.corners, np.concatenate(steps))
    for index, layer in enumerate(site.layers):
        if layer.bottom:
            gap = site.levels(x)[index] - layer.bottom.at(x)
            meets = np.flatnonzero(gap[:-1] * gap[1:] < 0)
            share = gap[meets] / (gap[meets] - gap[meets + 1])
            x = np.union1d(x, x[meets] + share * np.diff(x)[meets])
    return x


def _stated(x: Array, levels: Array) -> str | list[list[str]]:
    """A line as a site file has it, without the points that lie straight between their neighbours."""
    if np.ptp(levels) < 10.0**-_DIGITS:
        return _metres(levels[0])
    slopes = np.r_[0.0, np.diff(levels) / np.diff(x), 0.0]
    bent = np.abs(np.diff(slopes)) > 1e-9
    return [[_metres(place), _metres(level)] for place, level in zip(x[bent], levels[bent], strict=True)]


def _metres(length: float) -> str:
    return f"{round(length, _DIGITS) + 0.0:.12g} m"
