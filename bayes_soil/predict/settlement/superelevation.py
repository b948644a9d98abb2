"""The fill to add to a section, so that its top sinks to where it was drawn."""

import numpy as np

from bayes_soil.errors import InputError
from bayes_soil.ground.section import LoadedSection
from bayes_soil.predict.settlement.column import Column, Resolution
from bayes_soil.records.units import Array
from bayes_soil.site.lines import Line
from bayes_soil.site.loads import SurfaceLoad

_ROUNDS, _CLOSE, _MOST_PLACES = 40, 1e-3, 25
_SUBLAYERS, _STEPS = 12, 6
_THINNEST = 1e-4
"""m; a section that is thinner is not there."""


def superelevation(column: Column) -> SurfaceLoad:
    """The superelevation that the site of a column of central values asks for.

    It lies only where a new section has thickness. It is as thick as the last settlement at the site's
    verticals and at the sections' corners, and straight in between. It is found by substitution, as its own
    weight adds to the settlement.
    """
    site, wanted = column.site, column.site.superelevation
    spans = _spans(column.section)
    if wanted is None or not spans.size:
        raise InputError(
            "[superelevation] needs a load with an outline or a section, on which to lie.",
            code="superelevation.conflicting",
            option="superelevation",
        )
    lines = [
        (load.x, line) for load in site.loads if _is_new(load) and (line := load.outline or load.section)
    ]
    x = np.union1d(np.concatenate([x + line.x for x, line in lines]), [x for x, _ in site.verticals]).round(6)
    x = x[((spans[:, :1] <= x) & (x <= spans[:, 1:])).any(axis=0)]
    x = np.union1d(x[np.linspace(0, x.size - 1, min(x.size, _MOST_PLACES)).round().astype(int)], spans)
    resolution, thickness = Resolution((_SUBLAYERS,) * len(site.layers), _STEPS), np.zeros(x.size)
    for _ in range(_ROUNDS):
        extra = SurfaceLoad(
            name="superelevation",
            section=_section(x, thickness, spans),
            placed=wanted.placed,
            unit_weight=wanted.unit_weight,
            saturated_unit_weight=wanted.saturated_unit_weight,
        )
        raised = column.on(site.changed(loads=(*site.loads, extra), superelevation=None))
        sunk = np.array(
            [raised.at((each, 0.0)).settlement(np.array([wanted.until]), resolution).item() for each in x]
        )
        if not np.isfinite(sunk).all():
            break
        if np.abs(sunk.clip(0) - thickness).max() <= _CLOSE * np.abs(sunk).max():
            return extra
        thickness = sunk.clip(0)
    raise InputError(
        "[superelevation]: the ground sinks as fast as fill is added. Check the layers' units.",
        code="superelevation.unsolvable",
    )


def _is_new(load: SurfaceLoad) -> bool:
    return load.shape == "section" and load.is_fill and not load.initial


def _spans(section: LoadedSection) -> Array:
    """The first and last x (m) of each stretch in which a new section has thickness, shaped (span, 2)."""
    plans = section.plans[np.array([_is_new(load) for load in section.loads], bool), :-1]
    covered = (np.abs(plans) > _THINNEST).any(axis=0).reshape(2, -1).any(axis=0)
    changes = np.diff(covered, prepend=False, append=False)
    return section.edges[changes].round(6).reshape(-1, 2)


def _section(x: Array, thickness: Array, spans: Array) -> Line:
    """The thickness (m) at each x, with nothing between one span and the next."""
    before = np.searchsorted(x, spans[1:, 0]).repeat(2)
    gaps = np.c_[spans.ravel()[1:-1], np.zeros(before.size)]
    points = np.insert(np.c_[x, thickness], before, gaps, axis=0)
    return Line(tuple((place, size) for place, size in points.tolist()))
