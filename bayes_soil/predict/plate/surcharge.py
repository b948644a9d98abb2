"""The date on which a surcharge may come off, given what the plate has shown so far."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bayes_soil.inference.plate.misfit import MISFIT
from bayes_soil.inference.plate.surveys import Fill, Surveys
from bayes_soil.inference.plate.update import Model, PlateTrajectory, settled_ahead
from bayes_soil.predict.plate import loads
from bayes_soil.predict.plate.site import SiteModel
from bayes_soil.records.units import DAY, YEAR, Array

LONGEST_WAIT = 10 * YEAR
_FIRST_WAIT = 30 * DAY
_HALVINGS = 3
_INTERPOLATIONS = 2


class Trial(NamedTuple):
    """For a removal that begins at `time` (s): draws of the residual (m), and its chance of passing."""

    time: float
    residual: Array
    chance: float


class Removal(NamedTuple):
    """What the search found.

    Attributes
    ----------
    earliest : s; infinite if the last of the `trials` is still too soon
    planned : s, when the stated plan begins the removal
    course : the forecast with the removal at `earliest`; None if no day was found
    """

    earliest: float
    trials: list[Trial]
    planned: float
    course: PlateTrajectory | None


class _Wait(NamedTuple):
    """A `wait` (s), and the `excess` (m) over the limit of the residual that has the risk asked for."""

    wait: float
    excess: float
    course: PlateTrajectory


def taken_off(fill: Fill, thickness: float) -> Fill:
    """The fill with so much (m) taken off its top, on the day after its history ends."""
    time = np.r_[fill.time, fill.time[-1] + DAY]
    return Fill(time, np.r_[fill.thickness, fill.thickness[-1] - thickness])


def earliest_removal(
    model: Model,
    surveys: Surveys,
    trajectory: PlateTrajectory,
    *,
    window: tuple[float, float],
    handover: float | None,
    end: float,
    limit: float,
    risk: float,
    seed: int,
) -> Removal:
    """The first day on which the removal may begin, for at most this `risk` of a residual above `limit` (m).

    `window` (s) is when it could begin and when it is planned to. The residual counts up to `end` (s), from a
    `handover` (s) by which the removal must be done, or else from whenever it is done.

    The wait is the root of: the (1 − risk) quantile of the residual = limit. It is bracketed by tripling
    from 30 days, bisected three times, and interpolated. The answer is always a day that was tried.
    """
    ready, planned = window
    duration = surveys.fill.last_change - planned
    trials = {}

    def attempt(wait: float) -> _Wait:
        start = ready + wait
        steps = replace(surveys, fill=surveys.fill.moved(planned, start)).onward(end)
        course = _carried_on(model, trajectory, steps, np.random.default_rng(seed))
        residual = np.diff(course.at(np.array([handover or start + duration, end])))[:, 0]
        trials[wait] = Trial(start, residual, float(np.mean(residual > limit)))
        return _Wait(wait, float(np.quantile(residual, 1 - risk, method="inverted_cdf")) - limit, course)

    # Beyond half of the life, the residual would shrink only because little time is left.
    longest = min(LONGEST_WAIT, (end - ready) / 2, (handover or end) - duration - ready)
    found = _shortest_wait(attempt, longest)
    tried = [trials[each] for each in sorted(trials)]
    if found is None:
        return Removal(math.inf, tried, planned, None)
    return Removal(ready + found.wait, tried, planned, found.course)


def replanned(model: Model, removal: Removal) -> Model:
    """The model with the removal on the day that was found, for the checks that go by a site's own loads."""
    if not isinstance(model, SiteModel) or removal.course is None:
        return model
    fill, works = removal.course.surveys.fill, model.works
    if not model.as_built:
        works = replace(works, site=loads.moved(works.site, removal.planned, removal.earliest))
    column = model.ground.column.on(works.as_built(fill) if model.as_built else works.site)
    return replace(model, ground=replace(model.ground, column=column), works=works, fill=fill)


def _carried_on(
    model: Model, fitted: PlateTrajectory, steps: Surveys, rng: np.random.Generator
) -> PlateTrajectory:
    """The same draws, under another fill from the last survey on. Others stand in for any left unsolved."""
    curves = model.curves(fitted.normal[:, len(MISFIT) :], steps)
    rows = np.resize(np.flatnonzero(np.isfinite(curves).all(axis=1)), len(curves))
    normal, pace, past = fitted.normal[rows], fitted.pace[rows], fitted.settlement[rows, : steps.seen]
    ahead = settled_ahead(model, steps, normal, curves[rows], pace, rng)
    return replace(
        fitted,
        surveys=steps,
        normal=normal,
        settlement=np.c_[past, past[:, -1:] + ahead],
        error=fitted.error[rows],
        pace=pace,
        modelled=curves[rows],
    )


def _shortest_wait(attempt: Callable[[float], _Wait], longest: float) -> _Wait | None:
    """The shortest wait tried that leaves no excess; None if the `longest` (s) leaves some."""
    safe = attempt(0.0)
    unsafe = safe
    while safe.excess > 0 and safe.wait < longest:
        unsafe = safe
        safe = attempt(min(max(3 * safe.wait, _FIRST_WAIT), longest))
    if safe.excess > 0:
        return None
    for count in range(_HALVINGS + _INTERPOLATIONS):
        halving = count < _HALVINGS
        root = np.interp(0, [safe.excess, unsafe.excess], [safe.wait, unsafe.wait])
        wait = DAY * math.ceil(((unsafe.wait + safe.wait) / 2 if halving else root) / DAY)
        if not unsafe.wait < wait < safe.wait:
            break
        tried = attempt(wait)
        if tried.excess > 0:
            unsafe = tried
        elif halving:
            safe = tried
        else:
            return tried
    return safe
