"""What `monitor` finds for one plate."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime, timedelta
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from bayes_soil.errors import InputError
from bayes_soil.inference.plate.misfit import MISFIT, Misfit
from bayes_soil.inference.plate.surveys import Fill
from bayes_soil.inference.plate.update import Model, PlateEstimate, PlateTrajectory, estimates, misfit_at
from bayes_soil.inference.sampling.diagnostics import Diagnostics
from bayes_soil.notices import Notice, notice_keys
from bayes_soil.predict.checking import water
from bayes_soil.predict.checking.bearing import Bearing
from bayes_soil.predict.checking.review_limits import PlateLimits, survey_dates
from bayes_soil.predict.plate.basin import BasinModel
from bayes_soil.predict.plate.site import SiteModel
from bayes_soil.predict.plate.surcharge import Removal
from bayes_soil.predict.settlement.column import Column
from bayes_soil.predict.settlement.risk import Chance, passing_time, reached
from bayes_soil.predict.summary import quantiles, stratified_rows
from bayes_soil.records.load import Load
from bayes_soil.records.plate import Plate
from bayes_soil.records.units import DAY, Array, duration_text
from bayes_soil.site.site import Site
from bayes_soil.workflows.monitor import checks
from bayes_soil.workflows.monitor.hand import shown_forecasts
from bayes_soil.workflows.monitor.issued import Followed
from bayes_soil.workflows.notebook import Displayed


class EarlierForecast(NamedTuple):
    """The forecast (m) for the last time asked, as it stood after so many surveys, the last at `time` (s)."""

    surveys: int
    time: float
    draws: Array
    by_hand: dict[str, float]


@dataclass(frozen=True, eq=False, kw_only=True)
class Monitoring(Displayed):
    """The result of `monitor`. Settlement counts as the plate's own surveys count it.

    Attributes
    ----------
    history : how the forecast changed as surveys came in; the last stage is today's
    removal : when the surcharge may come off, where a risk was given. If a day was found, all else is
        for a removal on that day
    issued : the forecasts that earlier runs wrote to the command's folder
    """

    plate: Plate
    model: Model
    course: PlateTrajectory
    diagnostics: Diagnostics
    questions: checks.PlateQuestions
    history: tuple[EarlierForecast, ...]
    seed: int
    removal: Removal | None = None
    issued: tuple[Followed, ...] = ()
    warnings: list[Notice] = field(default_factory=list)

    def __repr__(self) -> str:
        return f"<Monitoring of {self.plate.name}: {self.plate.time.size} surveys>"

    @property
    def at(self) -> Array:
        """The times (s) asked for."""
        return self.questions.at

    @property
    def limit(self) -> float | None:
        return self.questions.limit

    @property
    def converged(self) -> bool:
        return self.diagnostics.converged

    @property
    def fill(self) -> Fill:
        """The fill's history, with what is still to come."""
        return self.course.surveys.fill

    @property
    def last_lift(self) -> float:
        """When (s) the fill last moved, up to the last survey."""
        return self.fill.until(self.plate.time[-1]).last_change

    @property
    def site(self) -> Site | None:
        return self.model.ground.site if isinstance(self.model, SiteModel) else None

    @property
    def point(self) -> tuple[float, float] | None:
        """x and y (m) on the site."""
        return self.model.works.point if isinstance(self.model, SiteModel) else None

    def forecast(self, at: checks.When | Sequence[checks.When] | None = None) -> Any:
        """Settlement (m) as it will be surveyed: an `xarray.DataArray` over sample and time (s)."""
        import xarray

        time = self.at if at is None else checks.times(self.plate, at)
        if time.max() > (end := self.course.surveys.time[-1]):
            raise InputError(
                f"This forecast ends at {duration_text(end)}. Give <command:monitor> a later `at`.",
                code="at.out-of-range",
                option="at",
            )
        draws = self.course.surveyed(time)
        return xarray.DataArray(draws, {"time": time}, ("sample", "time"), "settlement", {"units": "m"})

    def date(self, time: float) -> date | None:
        """The date of a time (s), where the plate has dates and the calendar reaches."""
        start = self.plate.start
        if start is None or time > (datetime.max - start.replace(tzinfo=None)).days * DAY:
            return None
        return (start + timedelta(seconds=float(time))).date()

    def when(self, time: float) -> str:
        """A time (s) in words, with its date if it has one."""
        day = self.date(time)
        return duration_text(time) if day is None else f"{duration_text(time)} ({day})"

    def day(self, time: float) -> str:
        """The same to the day, rounded up."""
        count = math.ceil(time / DAY - 1e-3)
        if self.plate.start is None:
            return f"day {count}"
        return f"day {count} ({self.date(count * DAY)})"

    def by_hand(self, time: float) -> dict[str, float]:
        """Asaoka's and the hyperbolic forecast (m) at a time (s); nan where one has no solution."""
        return shown_forecasts(self.plate, self.fill, time)

    def reached(self, time: Array) -> Array:
        """The settlement (draw, time) that counts against a limit, which a rebound does not undo."""
        steps = np.union1d(self.course.surveys.time, time)
        load = self.fill.load
        curves = reached(self.course.surveyed(steps), steps, Load(load.time, load.thickness.clip(0)))
        return curves[:, np.searchsorted(steps, time)]

    def exceedance(self) -> list[Chance | None]:
        """The chance that the limit has been passed, for each time asked."""
        return [
            None if self.limit is None else Chance.of(each > self.limit) for each in self.reached(self.at).T
        ]

    def passing_time(self) -> Array | None:
        """For each draw, when (s) it passes the limit; infinite if not by the last time asked."""
        steps, end = self.course.surveys.time, max(self.at.max(), self.plate.time[-1])
        steps = np.r_[steps[steps < end], end]
        return None if self.limit is None else passing_time(self.reached(steps), steps, self.limit)

    @property
    def handover(self) -> float | None:
        """When (s) the residual settlement starts to count, if it was asked for."""
        return self.questions.residual_from(self.plate, self.fill)

    @property
    def residual(self) -> Array | None:
        """Draws of the settlement (m) from the handover to the last time asked."""
        if self.handover is None:
            return None
        return np.diff(self.course.at(np.array([self.handover, self.questions.end])))[:, 0]

    @property
    def residual_exceedance(self) -> Chance | None:
        residual, limit = self.residual, self.questions.residual_limit
        return None if residual is None or limit is None else Chance.of(residual > limit)

    @property
    def unseen(self) -> Array | None:
        """Draws of what had settled (m) by the first survey, where fill already stood there."""
        return self.course.modelled[:, 0] if self.course.surveys.began_unseen else None

    @property
    def misfit(self) -> Misfit:
        return misfit_at(self.model, self.course.surveys, self.course.normal)

    @cached_property
    def parameters(self) -> dict[str, PlateEstimate]:
        """Each parameter's unit, and its draws after and before the surveys."""
        return estimates(self.model, self.course)

    def updated_column(self, count: int = water.DRAWS) -> Column:
        """So many draws of the site's ground as the surveys leave it, spread over the last settlement."""
        assert isinstance(self.model, SiteModel)
        rows = stratified_rows(self.course.modelled[:, -1], count)
        return self.model.column(self.course.normal[rows, len(MISFIT) :])

    @cached_property
    def owed_to_water(self) -> water.WaterShare | None:
        """What changes of the site's groundwater add by the last time asked; None without any."""
        if not isinstance(self.model, SiteModel) or not self.model.ground.site.water:
            return None
        if isinstance(self.model, BasinModel):
            return self.model.owed_to_water(self.course, self.questions.end)
        return water.WaterShare.of(self.updated_column(), self.model.resolution, self.questions.end)

    @cached_property
    def bearing(self) -> Bearing | None:
        """Each lift, built or planned, against undrained bearing; None where no strength is known."""
        if not isinstance(self.model, SiteModel):
            return None
        return Bearing.of(replace(self.model.ground, column=self.updated_column()))

    @cached_property
    def monitoring(self) -> PlateLimits | None:
        """What the plate should read at its next surveys; None if the forecast ends before any."""
        now, end = float(self.plate.time[-1]), self.questions.end
        if end <= now:
            return None
        plan = self.site and self.site.monitoring
        dates = np.unique([time for time in (plan.times if plan else ()) if now < time <= end])
        time = np.r_[now, dates if dates.size else survey_dates(self.fill.time, now, end)]
        error = plan.survey_error if plan else None
        if error is None:
            error = float(np.median(self.misfit.noise))
        return PlateLimits.of(self.point, time, self.course.at(time), error)

    def to_dict(self) -> dict[str, Any]:
        checked, passing = self.diagnostics, self.passing_time()
        return {
            "plate": self.plate.name,
            "model": "equivalent layer" if self.site is None else "site",
            "point": self.point,
            "settlement": [self._row(*each) for each in zip(self.at, self.exceedance(), strict=True)],
            "limit": self.limit,
            "passing_time": None if passing is None else quantiles(passing),
            "last_survey": {"time": self.plate.time[-1], "settlement": self.plate.settlement[-1]},
            "last_lift": self.last_lift,
            "fill": {"time": self.fill.time, "thickness": self.fill.thickness},
            "residual": self._residual_facts(),
            "removal": self._removal_facts(),
            "before_first_survey": None if self.unseen is None else quantiles(self.unseen),
            "strays": self.course.outlier_times,
            "history": [
                {"surveys": each.surveys, "time": each.time, **quantiles(each.draws), **_keyed(each.by_hand)}
                for each in self.history
            ],
            "issued": [{**self._timed(each.time), **each.to_dict(self.at)} for each in self.issued],
            "parameters": {
                name: {"unit": each.unit, **quantiles(each.draws), "informed": each.informed}
                for name, each in self.parameters.items()
            },
            "diagnostics": {
                "r_hat": checked.r_hat,
                "ess": checked.ess,
                "ess_tail": checked.ess_tail,
                "converged": checked.converged,
            },
            "monitoring": [self.monitoring.to_dict()] if self.monitoring else [],
            **({"owed_to_water": self.owed_to_water.to_dict()} if self.owed_to_water else {}),
            **({"bearing": self.bearing.to_dict()} if self.bearing else {}),
            **notice_keys(self.warnings),
        }

    def _timed(self, time: float) -> dict[str, Any]:
        day = self.date(time)
        return {"time": time if np.isfinite(time) else None, "date": day and day.isoformat()}

    def _residual_facts(self) -> dict[str, Any] | None:
        residual, chance, asked = self.residual, self.residual_exceedance, self.questions
        if residual is None:
            return None
        passed = {"exceedance": chance and chance.value, "exceedance_error": chance and chance.error}
        return {"handover": self.handover, **quantiles(residual), "limit": asked.residual_limit, **passed}

    def _removal_facts(self) -> dict[str, Any] | None:
        if self.removal is None:
            return None
        trials = [
            {**self._timed(time), **quantiles(residual), "exceedance": chance}
            for time, residual, chance in self.removal.trials
        ]
        return {
            **self._timed(self.removal.earliest),
            "risk": self.questions.risk,
            "planned": self._timed(self.removal.planned),
            "forecast_for": "planned" if self.removal.course is None else "earliest",
            "trials": trials,
        }

    def _row(self, time: float, chance: Chance | None) -> dict[str, Any]:
        return {
            **self._timed(time),
            **quantiles(self.course.surveyed(np.array([time]))),
            "exceedance": chance and chance.value,
            "exceedance_error": chance and chance.error,
            **_keyed(self.by_hand(time)),
        }


def _keyed(by_hand: dict[str, float]) -> dict[str, float | None]:
    return {name.lower(): value if np.isfinite(value) else None for name, value in by_hand.items()}
