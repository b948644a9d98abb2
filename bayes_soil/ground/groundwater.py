"""The groundwater in time, at a cost in proportion to the number of its changes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Self

import numpy as np

from bayes_soil.records.units import Array
from bayes_soil.site.lines import Line
from bayes_soil.site.water import Levels, Water


@dataclass(frozen=True)
class WaterHistory:
    """The states of the groundwater under one point: that before loading, and that after each change.

    Attributes
    ----------
    periods : (change, 2), when (s) each change begins and ends
    runs : successive states that state the same heads, each as one `Water` that holds all their levels
    """

    periods: Array
    runs: list[Water]

    @classmethod
    def of(cls, waters: Sequence[Water], x: float) -> Self:
        periods = np.array([water.time for water in waters[1:]]).reshape(-1, 2)
        return cls(periods, [_stacked(list(run), x) for _, run in groupby(waters, _stated)])

    @property
    def jumps(self) -> Array:
        """The times (s) of the changes that come at once."""
        return self.periods[self.periods[:, 0] == self.periods[:, 1], 0]

    def by_state(self, field: Callable[[Water], Array]) -> Array:
        """A field that is linear between states, shaped (state, place)."""
        return np.concatenate([field(run) for run in self.runs])

    def in_time(self, by_state: Array, time: Array) -> Array:
        """Values (state, place) at rising times (s) from zero, among which are the ends of the `periods`.

        Each change adds its own difference, evenly over its period. The time of a jump comes twice: for the
        state just before it, and for that just after. A jump at the last time is left out.
        """
        if not self.periods.size:
            return np.repeat(by_state, time.size, axis=0)
        (start, end), difference = self.periods.T, np.diff(by_state, axis=0)
        first, last = np.searchsorted(time, start), np.searchsorted(time, end)
        gradual = end > start

        def while_changing(values: Array) -> Array:
            """Between each time and the next, the sum of the values of the gradual changes under way."""
            steps = np.zeros((time.size + 1, values.shape[1]))
            np.add.at(steps, first[gradual], values)
            np.subtract.at(steps, last[gradual], values)
            return np.cumsum(steps[:-2], axis=0)

        rates = while_changing(difference[gradual] / (end - start)[gradual, None])
        # What rounding leaves of a rate must not go on for ever.
        under_way = while_changing(np.ones((int(gradual.sum()), 1))) > 0
        gained = np.zeros((time.size, by_state.shape[1]))
        gained[1:] = rates * (under_way * np.diff(time)[:, None])
        sudden = ~gradual & (start < time[-1])
        np.add.at(gained, first[sudden] + 1, difference[sudden])
        return np.asarray(by_state[0] + np.cumsum(gained, axis=0))


def _stated(water: Water) -> list[object]:
    """What kind of head each face has."""
    return [Line if isinstance(head, Line) else head for pair in water.heads for head in pair]


def _stacked(run: list[Water], x: float) -> Water:
    def stack(heads: Sequence[object]) -> Levels:
        return Levels(np.array([[head.value(x)] for head in heads if isinstance(head, Line)]))

    heads = []
    for index, pair in enumerate(run[0].heads):
        top, bottom = (
            stack([water.heads[index][side] for water in run]) if isinstance(head, Line) else head
            for side, head in enumerate(pair)
        )
        heads.append((top, bottom))
    return Water(run[0].time, stack([water.level for water in run]), tuple(heads))
