"""The fits of all the plates of one job: each alone by a short run, and then in full given the others."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bayes_soil import progress
from bayes_soil.errors import InputError
from bayes_soil.inference.plate.bridged import with_bridges
from bayes_soil.inference.plate.conflict import conflicting
from bayes_soil.inference.plate.surveys import Surveys
from bayes_soil.inference.plate.together import Taught, taught
from bayes_soil.inference.plate.update import Model, NormalPrior, PlateTrajectory, short_run
from bayes_soil.notices import Effect
from bayes_soil.predict.plate.between import FittedPlate, GroundBetween
from bayes_soil.predict.plate.layout import Layout
from bayes_soil.predict.plate.sharing import shared_ground
from bayes_soil.predict.plate.site import SiteModel
from bayes_soil.records.plate import Plate
from bayes_soil.workflows.monitor.checks import PlateQuestions
from bayes_soil.workflows.monitor.group import AmongOthers, MonitoredPlates
from bayes_soil.workflows.monitor.one_plate import monitored
from bayes_soil.workflows.monitor.result import Monitoring

_SHORT_RUN, _FULL_FIT = 1, 5
"""Their costs in proportion, for the bar of progress."""
_EARLIER_IN_ALL = 16
"""Earlier forecasts cost a short run each. Plates that are fitted together share so many."""


class PosedPlate(NamedTuple):
    """A plate that has passed its checks, with all that its fit needs."""

    plate: Plate
    model: Model
    surveys: Surveys
    asked: PlateQuestions


def monitored_plates(
    plates: list[Plate], pose: Callable[[Plate], PosedPlate], layout: Layout | None, alone: bool, seed: int
) -> MonitoredPlates:
    """One plate that cannot be used does not stop the rest."""
    together = not alone and len(plates) > 1
    posed: dict[str, PosedPlate] = {}
    first: dict[str, PlateTrajectory] = {}
    found: dict[str, Monitoring] = {}
    refused: dict[str, str] = {}

    @contextmanager
    def or_refused(name: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            refused[name] = error.notice

    work = len(plates) * (_FULL_FIT + together * _SHORT_RUN)
    with progress.task(f"Forecasting {len(plates)} plates", work, shorten="Choosing some by --plate") as task:
        for plate in plates:
            with or_refused(plate.name):
                each = pose(plate)
                if together:
                    fitted = short_run(each.model, each.surveys, each.asked.end, seed)
                    first[plate.name] = with_bridges(fitted, each.plate, seed)
                    task.advance(_SHORT_RUN)
                posed[plate.name] = each
        task.skip(len(refused) * (_FULL_FIT + together * _SHORT_RUN))
        together = len(first) > 1
        models = {name: each.model for name, each in posed.items()}
        priors = priors_from_others(models, first, layout, seed) if together else {}
        earlier = _EARLIER_IN_ALL // len(first) if together else _EARLIER_IN_ALL
        for name, each in posed.items():
            with or_refused(name):
                found[name] = monitored(*each, seed, priors.get(name), earlier)
            task.advance(_FULL_FIT)
    if not found:
        raise InputError(refused[plates[0].name])

    among = {
        name: AmongOthers(first[name].surveyed(result.at), conflicts=name not in priors)
        for name, result in found.items()
        if together
    }
    results = MonitoredPlates(found, refused, layout.places if layout else {}, among)
    if alone or layout is None or not layout.placed:
        return results
    try:
        return replace(results, between=_between(results, layout))
    except InputError as error:
        notice = error.notice.about("The ground between the plates is left out")
        return replace(results, notes=(notice.changed(effect=Effect.INFORMS),))


def priors_from_others(
    models: Mapping[str, Model], alone: Mapping[str, PlateTrajectory], layout: Layout | None, seed: int
) -> dict[str, NormalPrior]:
    """What the others leave for each plate, from the fit of each `alone`.

    A plate that conflicts with the rest gets none, and the rest learn from each other without it.
    """

    def among(names: list[str]) -> list[Taught]:
        ground = shared_ground({name: models[name] for name in names}, layout)
        return taught(ground, [alone[name].normal for name in names], seed)

    names = list(models)
    lessons = among(names)
    priors = [each.prior for each in lessons]
    odd = conflicting(list(models.values()), [alone[name] for name in names], priors, seed)
    kept = [name for name, each, off in zip(names, lessons, odd, strict=True) if each.apart < 0.5 and not off]
    if kept != names:
        lessons = among(kept) if kept else []
    return {name: each.prior for name, each in zip(kept, lessons, strict=True)}


def _between(results: MonitoredPlates, layout: Layout) -> GroundBetween | None:
    """At the times asked of the longest record. A plate that conflicts with the rest has no say."""
    if not layout.stations:
        return None
    among = results.among
    plates = {
        name: FittedPlate(result.model, result.course)
        for name, result in results.plates.items()
        if isinstance(result.model, SiteModel) and not (among and among[name].conflicts)
    }
    longest = max(results, key=lambda result: result.plate.time[-1])
    return GroundBetween.of(layout, plates, np.unique(longest.at))
