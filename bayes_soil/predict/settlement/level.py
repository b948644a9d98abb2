"""The level of the top of the fill, and the fill that it takes to stand at a design level."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from bayes_soil import progress
from bayes_soil.ground.section import LoadedSection
from bayes_soil.predict.checking.bearing import BearingScreen
from bayes_soil.predict.settlement.forecast import Ground
from bayes_soil.predict.settlement.risk import Chance
from bayes_soil.predict.settlement.sample import Sample
from bayes_soil.predict.settlement.stages import Stages
from bayes_soil.predict.summary import quantiles
from bayes_soil.records.units import Array

_ROUNDS = 6
_NEAR, _NEAR_ALONE = 0.04, 1e-4
"""Shares of a thickness over which it is interpolated: for many draws, and for a single one."""
_LEAST_GAIN = 0.25
"""The first guess takes a metre of fill to raise the top by at least so many metres."""
MOST_FILL = 20.0
"""Times the height to be made up; more fill than that is not tried."""


def top_level(section: LoadedSection, time: Array, settlement: Array) -> Array:
    """The level (m) of the top of the fill on the point, shaped (draw, time). The fill itself is rigid."""
    site = section.site
    return np.asarray(site.surface.at(site.x) + section.fill(time)[:, -1] - settlement)


def top_at(sample: Sample, stages: Stages, time: float) -> Array:
    """Draws of that level at one time (s), under other stages."""
    site = stages.built()
    settlement = sample.ground.on(site).forecast(np.array([time]), sample.resolution).settlement
    return np.asarray(site.surface.at(site.x) + stages.thickness(time) - settlement[:, 0])


@dataclass(frozen=True)
class NeededFill:
    """What it takes for the top to stand at a `level` (m) at a `time` (s).

    Attributes
    ----------
    given, top : the thickness (m) that the site has then, and draws of the level that it reaches
    thickness : draws of the thickness (m) that reaches the level; infinite where none was found
    factor : the same, as a factor on the site's lifts
    tried, tops : the thicknesses that were solved for, and the levels (draw, thickness) that they reach
    bearable : m, the most that the bearing screen allows on these dates; infinite if it allows all that
        any draw needs, and None where no strength is known
    """

    level: float
    time: float
    given: float
    top: Array
    thickness: Array
    factor: Array
    tried: Array
    tops: Array
    bearable: float | None = None

    @classmethod
    def of(
        cls, sample: Sample, stages: Stages, level: float, time: float, top: Array, near: float = _NEAR
    ) -> Self:
        """More fill settles more, so each draw is solved at a few thicknesses, and interpolated.

        The first guess is that settlement grows in proportion to the fill, so one or two rounds are enough
        as a rule. A thickness within the share `near` of one that was solved is not solved itself.
        """
        given, least = stages.thickness(time), stages.raised(0).thickness(time)
        base = float(stages.site.surface.at(stages.site.x)) + least
        most = least + MOST_FILL * max(level - base, given - least)
        near = near if sample.count > 1 else _NEAR_ALONE
        solved = {given: sample.among(top)}

        def solve(thickness: float) -> None:
            solved[thickness] = top_at(sample, stages.raised((thickness - least) / (given - least)), time)

        gain = np.maximum((solved[given] - base) / (given - least), _LEAST_GAIN)
        needed = least + np.maximum(level - base, 0) / gain
        with progress.task("Finding the fill", _ROUNDS, shorten="Fewer --draws") as task:
            for _ in range(_ROUNDS):
                known = len(solved)
                for thickness in np.quantile(needed, [0.97, 0.5, 0.03]).clip(max=most).tolist():
                    if all(abs(thickness - each) > near * max(thickness - least, 0.5) for each in solved):
                        solve(thickness)
                if len(solved) == 1:
                    solve(given + 0.2 * (given - least))
                tried = np.array(sorted(solved))
                tops = np.column_stack([solved[each] for each in tried])
                needed = np.maximum(crossing(tried, tops, level), least)
                task.advance()
                if len(solved) == known:
                    break
        needed[needed > most] = np.inf
        return cls(
            level=level,
            time=time,
            given=given,
            top=top,
            thickness=needed,
            factor=(needed - least) / (given - least),
            tried=tried,
            tops=tops,
            bearable=bearable_fill(sample.ground, stages, time, needed),
        )

    @property
    def short(self) -> Chance:
        """That the site's own fill ends below the level."""
        return Chance.of(self.top < self.level)

    def to_dict(self) -> dict[str, Any]:
        return {
            "level": self.level,
            "time": self.time,
            "given_fill": self.given,
            "top": quantiles(self.top),
            "chance_below": self.short.value,
            "needed_fill": quantiles(self.thickness),
        } | ({} if self.bearable is None else {"bearable_fill": self.bearable})


def bearable_fill(ground: Ground, stages: Stages, time: float, needed: Array) -> float | None:
    """As `NeededFill.bearable`, for draws of the thickness (m) that is `needed` at a time (s)."""
    if (screen := BearingScreen.of(ground)) is None:
        return None
    given, least = stages.thickness(time), stages.raised(0).thickness(time)
    most = float(needed[np.isfinite(needed)].max(initial=given))
    found = screen.boldest(lambda each: stages.raised((each - least) / (given - least)).built(), least, most)
    return np.inf if found == most else found or least


def crossing(thickness: Array, tops: Array, level: float) -> Array:
    """For each draw, the thickness from which its top stays above the level, carried on past the ends."""
    below = tops < level
    last = np.where(below.any(axis=1), thickness.size - 1 - below[:, ::-1].argmax(axis=1), 0)
    start, rows = last.clip(max=thickness.size - 2), np.arange(len(tops))
    slope = (tops[rows, start + 1] - tops[rows, start]) / np.diff(thickness)[start]
    return np.asarray(thickness[start] + (level - tops[rows, start]) / np.maximum(slope, 1e-9))
