"""The load, the surcharge and the drains that keep a risk under a given level. Each search varies one."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from bayes_soil import progress
from bayes_soil.predict.checking.bearing import BearingScreen
from bayes_soil.predict.settlement.column import Resolution
from bayes_soil.predict.settlement.forecast import Ground
from bayes_soil.predict.settlement.risk import at_risk, last_unloading, reached
from bayes_soil.predict.settlement.sample import Sample, draws_for
from bayes_soil.predict.settlement.stages import Stages, Surcharge
from bayes_soil.predict.summary import quantiles
from bayes_soil.records.units import DAY, YEAR, Array
from bayes_soil.site.drains import Drains
from bayes_soil.site.site import Site

LONGEST_SURCHARGE = 20 * YEAR
LARGEST_FACTOR = 64.0
HEAVIEST_SURCHARGE = 2.0
"""Times the load that stays."""
CLOSEST_DRAINS, WIDEST_DRAINS = 0.5, 10.0
_USUAL_TRIALS = 8  # for the bar alone
_CHECKS = 5
_CORRECTABLE, _PLAIN = 0.1, 0.3
"""Shares of a limit: a miss that the rough draws may correct unchecked, and a margin that needs no check."""

type SearchOutcome = Callable[[Designer, float], Array]
"""Draws of what is limited (m), for a value of what is varied."""


@dataclass(frozen=True)
class Search:
    """The boldest `value` that meets the limit at the risk, in SI units.

    Attributes
    ----------
    given : the site's own value
    met : if not, `value` is the most cautious that was tried
    free : whether the boldest that was tried meets it too
    bias : m, by which the rough draws fell short of all at the risk
    draws : of what is limited (m), at `value`
    tried, outcomes : the rising values that were tried on fewer draws, and those draws (draw, value)
    unscreened : where the bearing screen governs, the value that settlement alone would give
    """

    value: float
    given: float
    met: bool
    free: bool
    bias: float
    draws: Array
    tried: Array
    outcomes: Array
    unscreened: float | None = None

    def to_dict(self) -> dict[str, Any]:
        tried = zip(self.tried.tolist(), self.outcomes.T, strict=True)
        return {
            "value": self.value,
            "given": self.given,
            "met": self.met,
            "outcome": quantiles(self.draws),
            "tried": [{"value": value, **quantiles(draws)} for value, draws in tried],
        }


@dataclass(frozen=True)
class Designer:
    """Searches on one set of draws of the ground. `limited` are its draws of what is to be limited (m)."""

    ground: Ground
    resolution: Resolution
    risk: float
    limited: Array

    @cached_property
    def rough(self) -> Self:
        """On few draws and half the sublayers, for trials whose error a check on all draws takes out."""
        few = Sample.stratified(self.ground, self.limited, self.resolution, draws_for(self.risk))
        if few.rows is None:
            return self
        sublayers = tuple(max(count // 2, 3) for count in self.resolution.sublayers)
        return replace(
            self, ground=few.ground, resolution=Resolution(sublayers), limited=few.among(self.limited)
        )

    @cached_property
    def screen(self) -> BearingScreen | None:
        """Where strengths are known, the searches keep within it."""
        return BearingScreen.of(self.ground)

    @property
    def work(self) -> int:
        """In proportion to the time that one trial takes."""
        return self.ground.column.count * sum(self.resolution.sublayers) * self.resolution.steps

    def largest_load(self, stages: Stages, time: Array, limit: float) -> Search:
        """The peak (Pa) to which every load may be scaled, for a limit on the settlement by these times."""
        load = self.ground.history
        time = time[(time <= last_unloading(load)) | (time == time[-1])]

        def site_at(peak: float) -> Site:
            return stages.scaled(peak / abs(load.peak)).built()

        def outcome(on: Designer, peak: float) -> Array:
            settlement = on.ground.on(site_at(peak)).forecast(time, on.resolution).settlement
            return reached(settlement, time, load)[:, -1]

        factors = np.array([0, 0.25, 0.5, 1, 2, 4, 16, LARGEST_FACTOR])
        search = self._search("the largest load", outcome, abs(load.peak) * factors, abs(load.peak), limit)
        return self._screened(search, outcome, site_at, 0.0)

    def shortest_surcharge(
        self, stages: Stages, surcharge: Surcharge, service: Array, limit: float
    ) -> Search:
        """The stay at the peak (s). Handover and the end, which `service` holds, move with the removal."""

        def outcome(on: Designer, stay: float) -> Array:
            return on._residual(stages.held_for(stay).built(), service + stay - surcharge.held)

        stays = np.r_[LONGEST_SURCHARGE, 5 * YEAR, DAY * np.array([730, 365, 180, 90, 30, 0])]
        return self._search("the shortest surcharge", outcome, stays, surcharge.held, limit)

    def least_surcharge(
        self,
        stages: Stages,
        surcharge: Surcharge,
        service: Array,
        limit: float,
        given: float,
        screened: bool = True,
    ) -> Search:
        """The stress (Pa) that comes off, on the same dates. The search starts from `given`."""

        def site_at(stress: float) -> Site:
            return stages.surcharged(stress / surcharge.stress).built()

        def outcome(on: Designer, stress: float) -> Array:
            return on._residual(site_at(stress), service)

        most = max(HEAVIEST_SURCHARGE * (stages.stress.max() - surcharge.stress), 2 * surcharge.stress)
        stresses = most * np.array([1, 0.6, 0.35, 0.2, 0.1, 0])
        search = self._search("the least surcharge", outcome, stresses, given, limit)
        if not (screened and search.value):
            return search
        # Less than the least surcharge is not enough.
        search = self._screened(search, outcome, site_at, 0.0)
        return search if search.unscreened is None else replace(search, met=False)

    def widest_spacing(self, drains: Drains, service: Array, limit: float) -> Search:
        """The spacing (m) of the site's drains."""

        def site_at(spacing: float) -> Site:
            return self.ground.site.changed(drains=drains.model_copy(update={"spacing": spacing}))

        def outcome(on: Designer, spacing: float) -> Array:
            return on._residual(site_at(spacing), service)

        closest = min(max(CLOSEST_DRAINS, 2 * drains.diameter * drains.smear_ratio), drains.spacing)
        spacings = np.geomspace(closest, max(WIDEST_DRAINS, 2 * drains.spacing), 8)
        search = self._search("the widest spacing", outcome, spacings, drains.spacing, limit)
        # Wider drains leave the ground weaker under each later lift.
        return self._screened(search, outcome, site_at, closest)

    def _screened(
        self, search: Search, outcome: SearchOutcome, site_at: Callable[[float], Site], safest: float
    ) -> Search:
        """The answer moved towards `safest` until its lifts are within the bearing screen, if they can be."""
        if self.screen is None or not search.met:
            return search
        boldest = self.screen.boldest(site_at, safest, search.value)
        if boldest == search.value:
            return search
        value = safest if boldest is None else boldest
        draws = outcome(self, value)
        met = boldest is not None
        unscreened = np.inf if search.free else search.value
        return replace(search, value=value, met=met, free=False, draws=draws, unscreened=unscreened)

    def _residual(self, site: Site, service: Array) -> Array:
        return np.diff(self.ground.on(site).forecast(service, self.resolution).settlement)[:, 0]

    def _search(self, name: str, outcome: SearchOutcome, values: Array, given: float, limit: float) -> Search:
        """Among and between `values`, which run from the most cautious to the boldest.

        The rough draws find the answer. All draws are then solved there, and what the two differ by
        corrects it, as with a control variate.
        """
        # With draws, the search may stop within about their Monte Carlo error.
        close = limit * (0.01 if self.ground.column.count > 1 else 2e-4)
        steps = sorted({*values.tolist(), given}, reverse=bool(values[0] > values[-1]))
        tried: dict[float, Array] = {}

        def level(value: float) -> float:
            if value not in tried:
                tried[value] = outcome(self.rough, value)
                task.advance(self.rough.work)
            return at_risk(tried[value], self.risk)

        usual = _USUAL_TRIALS * self.rough.work + self.work
        with progress.task(f"Finding {name}", usual, shorten="Fewer --draws") as task:
            value = _boundary(level, steps, steps.index(given), limit, close)
            draws, bias = tried[value], 0.0
            at_an_end = value in (steps[0], steps[-1]) and abs(level(value) - limit) > _PLAIN * limit
            for _ in range(0 if self.rough is self or at_an_end else _CHECKS):
                checked, draws = value, outcome(self, value)
                task.advance(self.work)
                bias = at_risk(draws, self.risk) - level(checked)
                steps = sorted({*steps, *tried}, reverse=steps[0] > steps[-1])
                value = _boundary(level, steps, steps.index(checked), limit - bias - close / 4, close / 2)
                if abs(shift := level(value) - level(checked)) < _CORRECTABLE * limit:
                    draws = draws * (1 + shift / max(at_risk(draws, self.risk), limit / 2))
                    break
        rising = np.array(sorted(tried))
        outcomes = np.column_stack([tried[each] for each in rising])
        return Search(
            value=value,
            given=given,
            met=level(value) + bias <= limit,
            free=value == steps[-1],
            bias=bias,
            draws=draws,
            tried=rising,
            outcomes=outcomes,
        )


def _boundary(
    level: Callable[[float], float], values: list[float], start: int, aim: float, close: float
) -> float:
    """Where `level` rises through `aim` along `values`, to within `close` on the safe side.

    It is sought outwards from the index `start`, and is the first or the last value if there is none.
    """
    from scipy.optimize import brentq

    step = 1 if level(values[start]) <= aim else -1
    while 0 <= start + step < len(values) and (level(values[start + step]) <= aim) == (step > 0):
        start += step
    if not 0 <= start + step < len(values):
        return values[start]
    safe, unsafe = values[min(start, start + step)], values[max(start, start + step)]
    found = [safe]

    def excess(trial: float) -> float:
        if (over := level(trial) - aim) <= 0:
            found.append(trial)
        return 0.0 if -close < over <= 0 else over + close / 2

    brentq(excess, safe, unsafe, xtol=1e-5 * abs(unsafe - safe))
    return min(found, key=lambda trial: abs(trial - unsafe))
