"""The settlement of a site over decades, and its risk."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from bayes_soil.errors import InputError
from bayes_soil.ground.section import check_size
from bayes_soil.ground.sizes import check_draws
from bayes_soil.ground.stress import read_point
from bayes_soil.notices import Effect, Notice
from bayes_soil.predict.alignment.investigated import InvestigatedGrounds
from bayes_soil.predict.alignment.next_steps import NextSteps, plate_time
from bayes_soil.predict.alignment.result import AlignmentAnswers
from bayes_soil.predict.alignment.stations import Grounds, common_resolution
from bayes_soil.predict.checking.review_limits import PlateLimits
from bayes_soil.predict.settlement.column import Resolution, first_loaded
from bayes_soil.predict.settlement.design import Design, surcharged
from bayes_soil.predict.settlement.forecast import Ground, draw_count, usual_point
from bayes_soil.predict.settlement.level import NeededFill, top_level
from bayes_soil.predict.settlement.questions import Questions
from bayes_soil.predict.settlement.ranking import Review, ranked, unloads
from bayes_soil.predict.settlement.refinement import ROUGHEST
from bayes_soil.predict.settlement.result import SettlementDraws
from bayes_soil.predict.settlement.sample import Sample, draws_for
from bayes_soil.predict.settlement.search import Designer
from bayes_soil.predict.settlement.stages import Stages
from bayes_soil.records.load import Load
from bayes_soil.records.units import YEAR, Array, Quantity, duration_text, positive, to_si
from bayes_soil.site.alignment import Station
from bayes_soil.site.dates import as_time
from bayes_soil.site.reading import loaded_site
from bayes_soil.site.site import Site
from bayes_soil.workflows import alignment
from bayes_soil.workflows.notebook import Displayed
from bayes_soil.workflows.settlement_checks import check_work, checked
from bayes_soil.workflows.validation import several

log = logging.getLogger("bayes_soil")

USUAL_TIMES = ("1 yr", "10 yr", "50 yr")
USUAL_DRAWS, USUAL_DRAWS_ALONG = 4000, 500
"""At one point, and at each station of an alignment."""
_FEW_ALONG = 200
_CURVE_POINTS = 150
_LONGEST = 1e5 * YEAR


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Settlement(SettlementDraws, Displayed):
    """The result of `settlement`.

    Attributes
    ----------
    alignment : the answers at every station. All else is then of the one that governs
    station : that one, or the one place on an investigation's grid
    grounds : the draws at every such place
    """

    alignment: AlignmentAnswers | None = None
    station: Station | None = None
    grounds: Grounds | None = None

    @cached_property
    def next_steps(self) -> NextSteps | None:
        """Further boreholes, tests and plates, by how far each should narrow the band, if there is one."""
        plate = plate_time(self.load, self.questions.handover, self.forecast.time)
        if self.alignment and self.grounds:
            return alignment.next_steps_along(self.grounds, self.alignment, self.ground.seed)
        sampler = self.grounds.sampler(0) if self.grounds else None
        return alignment.next_steps_at(self, plate, sampler)

    @cached_property
    def sample(self) -> Sample:
        if self.alignment is None:
            return super().sample
        return Sample.of(self.ground, self.forecast, self.resolution, _FEW_ALONG)

    @cached_property
    def monitoring(self) -> list[PlateLimits]:
        """What each plate should read at each survey, solved when first asked for."""
        stated = self.grounds and alignment.plates_along(self.grounds, self.resolution, self.questions)
        return stated or super().monitoring

    def to_dict(self) -> dict[str, Any]:
        """The JSON keys, in SI units."""
        keys = self.alignment.to_dict() if self.alignment else {}
        keys |= {"place": list(self.station.place)} if self.station else {}
        return super().to_dict() | keys | {"next_steps": self.next_steps and self.next_steps.to_dict()}


def settlement(
    site: Site | str | Path,
    at: Quantity | Sequence[Quantity] | None = None,
    limit: Quantity | None = None,
    *,
    point: Sequence[Quantity] | None = None,
    versus: Sequence[Quantity] | None = None,
    differential_limit: Quantity | None = None,
    handover: Quantity | None = None,
    residual_limit: Quantity | None = None,
    risk: Quantity | None = None,
    draws: int | None = None,
    seed: int = 0,
    nominal: bool = False,
    design_level: Quantity | None = None,
    design_date: Quantity | None = None,
) -> Settlement:
    """Forecast the settlement of layered ground.

    Parameters
    ----------
    site : a site, its file, or a D-Settlement project
    at : times since time zero, or dates if the site has a `start`; the latest is the end of the design
        life. By default the site's `times`, or else 1, 10 and 50 years
    limit : a settlement whose chance of being passed is wanted
    point : x and y, or x alone; by default the most loaded of the site's `verticals`, or else 0, 0. With
        an investigation, x and y on its grid, or a hole's name. It takes the place of any alignment
    versus, differential_limit : a second point, and a limit on the difference between the two, or
        between the neighbouring stations of an alignment
    handover, residual_limit : when residual settlement starts to count, and a limit on it;
        with the limit alone, from the last change of load
    risk : a chance, for which to find the largest load (with `limit`); the least and the shortest
        surcharge and the widest drain spacing (with `residual_limit`); and the least fill (with
        `design_level`)
    draws : by default 4000, or 500 along an alignment
    nominal : one run with every stated central value
    design_level, design_date : a level for the top of the fill, for which to find the fill that is needed,
        and the time at which it is to stand there; by default the handover, or else the latest of `at`
    """
    site = loaded_site(site)
    check_size(site)
    wanted = several((site.times or USUAL_TIMES) if at is None else at)
    times = _times([as_time(each, site.start, "<flag:at>") for each in wanted], "<flag:at>")
    handover = as_time(handover, site.start, "<flag:handover>")
    horizon = float(times.max())
    if design_date is None and design_level is not None:
        design_date = horizon if handover is None else handover
    asked = Questions(
        at=times,
        limit=_length(limit, "<flag:limit>"),
        handover=None if handover is None else float(_times([handover], "<flag:handover>")[0]),
        residual_limit=_length(residual_limit, "<flag:residual-limit>"),
        differential_limit=_length(differential_limit, "<flag:differential-limit>"),
        risk=None if risk is None else to_si(risk, "", "<flag:risk>"),
        design_level=None if design_level is None else to_si(design_level, "m", "<flag:design-level>"),
        design_date=None if design_date is None else float(_times([design_date], "<flag:design-date>")[0]),
    )
    if site.alignment is not None and point is None:
        if versus is not None:
            raise InputError(
                "Along an <key:alignment>, differences are between neighbouring stations. Remove "
                "<flag:versus>, or add a <flag:point> to solve those two places alone.",
                code="versus.conflicting",
                option="versus",
            )
        enough = draws_for(asked.risk) if 0 < (asked.risk or 0) < 1 else 0
        count = max(USUAL_DRAWS_ALONG, min(enough, USUAL_DRAWS)) if draws is None else draws
        return _along(alignment.grounds_along(site, count, seed, horizon, nominal), asked, nominal)

    count = USUAL_DRAWS if draws is None else draws
    if site.investigation is not None:
        return _investigated(alignment.grounds_at(site, point, versus, count, seed, nominal), asked, nominal)
    check_draws(len(site.layers), _CURVE_POINTS + times.size, 1 if nominal else draw_count(site, count))
    place = usual_point(site) if point is None else read_point(point, "<flag:point>")
    asked = replace(asked, versus=None if versus is None else read_point(versus, "<flag:versus>"))
    ground = Ground.draw(site, count, seed, horizon, place, nominal)
    return _at_point(ground, None if asked.versus is None else ground.moved(asked.versus), asked, nominal)


def _at_point(ground: Ground, other: Ground | None, asked: Questions, nominal: bool) -> Settlement:
    """`other` is the ground under any second point."""
    asked = checked(asked, ground, differences=other is not None)
    log.info("Solving %s", ground.site.name)
    time = _curve_times(ground.history, asked.times)
    check_work(ground, time)
    result = _solved(ground, asked, time, ground.refine(time, asked.times), nominal, other is not None)
    if other is not None:
        curve = other.forecast(time, other.refine(time, asked.times)).settlement
        result = replace(result, elsewhere=curve[:, np.searchsorted(time, asked.at)])
    return _designed(result)


def _investigated(grounds: InvestigatedGrounds, asked: Questions, nominal: bool) -> Settlement:
    """At the first of an investigation's places, against any second."""
    ground, other = grounds.at(0), grounds.at(1) if len(grounds.stations) > 1 else None
    alignment.check_filled(ground)
    versus = None if other is None else other.column.point
    result = _at_point(ground, other, replace(asked, versus=versus), nominal)
    notices = alignment.about_places(grounds, result, None)
    warnings = ranked([*result.warnings, *notices])
    return replace(result, grounds=grounds, station=grounds.stations[0], warnings=warnings)


def _along(grounds: Grounds, asked: Questions, nominal: bool) -> Settlement:
    """At every station, and in full at the one that governs."""
    check_size(grounds.site, len(grounds.stations))
    heaviest = alignment.heaviest(grounds)
    asked = checked(asked, heaviest, differences=len(grounds.stations) > 1)
    log.info("Solving %s", heaviest.site.name)
    time = _curve_times(heaviest.history, asked.times)
    check_work(heaviest, time, len(grounds.stations))
    resolution = common_resolution(grounds, time, asked.times)
    plate = plate_time(heaviest.history, asked.handover, time)
    along = alignment.solve_along(grounds, asked, time, plate, resolution)

    governing = along.answers[along.governing]
    result = _solved(grounds.at(along.governing), asked, time, resolution, nominal, len(along.answers) > 1)
    result = replace(result, grounds=grounds, station=governing.station, alignment=along)
    result = _designed(replace(result, needed_fill=governing.needed_fill))
    of_all = list(along.notices())
    # What is said of all stations takes the place of the same said of the governing one.
    replaced = {notice.code for notice in of_all}
    if along.count > 1 and resolution.error <= ROUGHEST:
        replaced.add("resolution.coarse")
    own = [each for each in result.warnings if each.code not in replaced]
    of_ground = alignment.about_places(grounds, result, along)
    return replace(result, warnings=ranked([*of_all, *own, *of_ground]))


def _solved(
    ground: Ground, asked: Questions, time: Array, resolution: Resolution, nominal: bool, differences: bool
) -> Settlement:
    forecast = ground.forecast(time, resolution)
    # A surcharge that a search would put on comes off again, like one of the site's own.
    stages = Stages.of(ground.column.section)
    searched = bool(asked.risk and asked.residual_limit and surcharged(stages, asked))
    review = Review(ground, forecast, resolution, asked.at, asked.handover)
    notices = list(review.notices(searched or unloads(ground), nominal))
    if differences and ground.site.investigation is None:
        notices += review.about_even_ground()
    return Settlement(
        ground=ground,
        load=ground.history,
        questions=asked,
        forecast=forecast,
        resolution=resolution,
        warnings=ranked(notices),
    )


def _designed(result: Settlement) -> Settlement:
    """With the fill and the design that were asked for. An alignment has found its fill already."""
    asked, ground, time = result.questions, result.ground, result.forecast.time
    if asked.risk is None and asked.design_level is None:
        return result
    stages = Stages.of(ground.column.section)
    fill, design = result.needed_fill, None
    sample = Sample.of(ground, result.forecast, result.resolution, draws_for(asked.risk))
    if asked.design_level is not None and asked.design_date is not None and result.alignment is None:
        levels = top_level(ground.column.section, time, result.forecast.settlement)
        top = levels[:, np.searchsorted(time, asked.design_date)]
        fill = NeededFill.of(sample, stages, asked.design_level, asked.design_date, top)
    if asked.risk is not None:
        settlement = result.forecast.settlement
        limited = settlement[:, -1]
        if asked.residual_limit is not None and asked.handover is not None:
            limited = limited - settlement[:, np.searchsorted(time, asked.handover)]
        designer = Designer(ground, result.resolution, asked.risk, limited)
        design = Design.of(designer, stages, asked, time, sample, fill)
    unchecked = (
        "Bearing is only screened, and stability is" if result.bearing else "Stability and bearing are"
    )
    note = Notice(
        f"Only settlement is designed for. {unchecked} not checked.",
        code="stability.unchecked",
        effect=Effect.INFORMS,
    )
    return replace(result, needed_fill=fill, design=design, warnings=(*result.warnings, note))


def _length(value: Quantity | None, what: str) -> float | None:
    return None if value is None else positive(value, "m", what)


def _times(values: Sequence[Quantity], what: str) -> Array:
    times = np.array([to_si(value, "s", what) for value in values])
    if not times.size or times.min() < 0 or times.max() > _LONGEST:
        raise InputError(
            f"{what} needs a time from zero to {duration_text(_LONGEST)}, such as 50yr.",
            code="time.out-of-range",
        )
    return times


def _curve_times(load: Load, wanted: Array) -> Array:
    """The wanted times, the history's corners, and enough between to draw the curve and find a crossing."""
    end = wanted.max()
    start = first_loaded(load) if first_loaded(load) < end else 0.0
    corners = np.unique(load.time[(load.time > start) & (load.time < end)])
    earliest = min((end - start) / 1e4, *(corners[:1] - start) / 10, *(wanted[wanted > start] - start))
    curve = start + np.geomspace(earliest, end - start, _CURVE_POINTS)[:-1]
    # Of a long history, such as many cycles, only the peaks can matter to a limit.
    peaks = load.time[1:-1][(np.diff(load.stress)[:-1] >= 0) & (np.diff(load.stress)[1:] < 0)]
    kept = corners if corners.size <= _CURVE_POINTS else peaks[peaks < end][-_CURVE_POINTS:]
    return np.unique(np.r_[wanted, kept, curve, start or end])
