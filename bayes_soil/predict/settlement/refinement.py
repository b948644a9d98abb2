"""Sublayers and time steps, refined until the answer stops moving."""

import math
from dataclasses import replace
from functools import cache

import numpy as np

from bayes_soil.predict.settlement.column import Column, Resolution
from bayes_soil.records.units import Array

FINEST, COARSEST = 3e-4, 5e-3
"""The least and the greatest share by which the answer may still move."""
ROUGHEST, _ROUGH_STEPS = 0.02, 4
"""The greatest along an alignment, whose fewer draws have a larger Monte Carlo error; and its first steps."""

PILOT = 16
_MOST, _MOST_WITH_DRAWS, _MOST_IF_ROUGH = (768, 96), (48, 24), (12, 5)
"""Sublayers in a layer, and steps for each tenfold of time."""
_LARGE, _LARGEST = 300_000, 1_500_000
"""Sublayers times steps. A large grid is refined only while it is off by over `COARSEST`."""


def allowed_change(settlement: Array, spread: float = 0.0, coarsest: float = COARSEST) -> float:
    """The share by which draws may still move: about the Monte Carlo error of a quantile, within bounds.

    That is a thirtieth of their own relative scatter and of any further `spread`.
    """
    return float(np.clip(np.hypot(np.log(settlement + 1e-12).std(), spread) / 30, FINEST, coarsest))


def refine(
    column: Column, time: Array, asked: Array | None = None, spread: float = 0.0, rough: bool = False
) -> Resolution:
    """The coarsest resolution at which the first few draws hardly move when it is doubled.

    The change counts against the largest settlement, but at the times `asked` (all, by default) against
    the settlement then, down to a floor. `spread` is as in `allowed_change`. If `rough`, draws that
    scatter widely may move by up to `ROUGHEST`.
    """
    pilot, grids = _smoothed(column.rows(0, PILOT)), {}

    @cache
    def solve(resolution: Resolution) -> Array:
        vertical = pilot.vertical(time, resolution)
        grids[resolution] = vertical.mesh.layer.size * vertical.times.span.size
        return pilot.solve(vertical)

    resolution = Resolution((3,) * len(column.materials))
    floor = 0.02 if column.count == 1 else 0.2
    most_sublayers, most_steps = _MOST if column.count == 1 else _MOST_WITH_DRAWS
    if (
        rough
        and column.count > 1
        and allowed_change(np.abs(solve(resolution).sum(axis=1)[:, -1])) >= COARSEST
    ):
        resolution = replace(resolution, steps=_ROUGH_STEPS)
        most_sublayers, most_steps = _MOST_IF_ROUGH
    while True:
        answer = solve(resolution)
        total = np.nan_to_num(answer.sum(axis=1))
        largest = np.abs(total).max(axis=1, keepdims=True) + 1e-12
        own = np.maximum(np.abs(total), floor * largest)
        size = own if asked is None else np.where(np.isin(time, asked), own, largest)
        allowed = allowed_change(largest, spread, ROUGHEST if rough else COARSEST)

        thinner = replace(resolution, sublayers=tuple(2 * count for count in resolution.sublayers))
        shorter = replace(resolution, steps=2 * resolution.steps)
        in_depth, in_time = (
            np.nan_to_num(solve(finer) - answer) / size[:, None] for finer in (thinner, shorter)
        )
        depth_error, time_error = (float(_largest(each.sum(axis=1))) for each in (in_depth, in_time))
        counts, steps = np.array(resolution.sublayers), resolution.steps
        if depth_error > allowed:
            moved = np.where(counts < most_sublayers, _largest(in_depth), 0.0)
            counts[(moved > allowed / counts.size) & (moved > moved.max() / 3)] *= 2
        if time_error > allowed and steps < most_steps:
            # The error falls as the cube of the step.
            steps = math.ceil(steps * min(1.1 * (time_error / allowed) ** (1 / 3), 2))
        finer = Resolution(tuple(counts.tolist()), steps)
        error = max(depth_error, time_error)
        if finer == resolution or grids[resolution] > (_LARGE if error <= COARSEST else _LARGEST):
            return replace(resolution, error=error)
        resolution = finer


def _smoothed(column: Column) -> Column:
    """With only the first mode of each soil's variation in depth.

    A sublayer takes the average of the rest. That errs either way, so it moves a draw but not the band.
    """
    materials = list(column.materials)
    for index, material in enumerate(materials):
        if departures := material.departures:
            smooth = replace(departures.variation, normal=departures.variation.normal[:, :3])
            materials[index] = replace(material, departures=replace(departures, variation=smooth))
    return column.redrawn(materials=materials)


def _largest(change: Array) -> Array:
    """The median size over draws, which no extreme one sets, at the time when it is largest."""
    return np.asarray(np.median(np.abs(change), axis=0).max(axis=-1))
