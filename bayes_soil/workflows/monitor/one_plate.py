"""The fit of one plate, with its earlier forecasts and the day for its surcharge to come off."""

import logging
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

import numpy as np

from bayes_soil import progress
from bayes_soil.inference.plate.bridged import with_bridges
from bayes_soil.inference.plate.surveys import Fill, Surveys
from bayes_soil.inference.plate.update import Model, NormalPrior, PlateTrajectory, short_run, update
from bayes_soil.predict.plate.surcharge import earliest_removal, replanned
from bayes_soil.records.plate import Plate
from bayes_soil.workflows.monitor.cautions import cautions
from bayes_soil.workflows.monitor.checks import PlateQuestions
from bayes_soil.workflows.monitor.hand import shown_forecasts
from bayes_soil.workflows.monitor.result import EarlierForecast, Monitoring

log = logging.getLogger("bayes_soil")

_EARLIER_FORECASTS = 4


@contextmanager
def _second_thread() -> Iterator[ThreadPoolExecutor]:
    """After an error or an interrupt, it starts no more of its work."""
    pool = ThreadPoolExecutor(1)
    try:
        yield pool
    finally:
        pool.shutdown(cancel_futures=True)


def monitored(
    plate: Plate,
    model: Model,
    surveys: Surveys,
    asked: PlateQuestions,
    seed: int,
    prior: NormalPrior | None = None,
    most_earlier: int = _EARLIER_FORECASTS,
) -> Monitoring:
    """Fit the model to the surveys, and answer what was asked. A `prior` is what other plates leave."""
    fill, end = surveys.fill, asked.end
    removal = None
    earlier = _earlier(plate, fill, min(most_earlier, _EARLIER_FORECASTS)) if end > plate.time[-1] else []
    log.info("Fitting %d surveys of %s", plate.time.size, plate.name)
    # The checked fit and the search each cost about four short runs.
    with (
        progress.task(f"Fitting {plate.name}", len(earlier) + (8 if asked.risk else 4)) as task,
        _second_thread() as beside,
    ):

        def forecast_from(fill: Fill, past: Plate) -> EarlierForecast:
            fitted = short_run(model, Surveys.of(past, fill), end, seed)
            stage = _stage(past, with_bridges(fitted, past, seed), end)
            task.advance()
            return stage

        # Chains keep to one core. Each run has random numbers of its own, so they may overlap.
        under_way = None if asked.risk else beside.map(partial(forecast_from, fill), earlier)
        course, diagnostics = update(model, surveys, end, seed, prior)
        course = with_bridges(course, plate, seed)
        task.advance(4)
        if asked.risk and asked.residual_limit and (window := fill.removal(plate.time[-1])):
            search = partial(earliest_removal, model, surveys, course, window=window, end=end, seed=seed)
            removal = search(handover=asked.handover, limit=asked.residual_limit, risk=asked.risk)
            # All that is reported is for one plan: the day that was found, or else the stated one.
            model, course = replanned(model, removal), removal.course or course
        history = list(under_way or map(partial(forecast_from, course.surveys.fill), earlier))
    result = Monitoring(
        plate=plate,
        model=model,
        course=course,
        diagnostics=diagnostics,
        questions=asked,
        history=(*history, _stage(plate, course, end)),
        seed=seed,
        removal=removal,
    )
    return replace(result, warnings=cautions(result))


def _stage(plate: Plate, course: PlateTrajectory, end: float) -> EarlierForecast:
    draws = course.surveyed(np.array([end]))[:, 0]
    by_hand = shown_forecasts(plate, course.surveys.fill, end)
    return EarlierForecast(plate.time.size, float(plate.time[-1]), draws, by_hand)


def _earlier(plate: Plate, fill: Fill, most: int) -> list[Plate]:
    """The plate as it stood at some earlier surveys: from the last lift on, if that leaves enough of them."""
    fill = fill.until(plate.time[-1])
    count = plate.time.size
    loaded = int(np.argmax(fill.at(plate.time) > 0.2 * fill.peak))
    at_rest = int(np.searchsorted(plate.time, fill.last_change))
    first = max(min(at_rest, count // 2), loaded + 3)
    if first >= count - 1:
        return []
    cuts = np.linspace(plate.time[first], plate.time[-1], most, endpoint=False)
    return [plate.until(plate.time[k - 1]) for k in np.unique(np.searchsorted(plate.time, cuts, "right"))]
