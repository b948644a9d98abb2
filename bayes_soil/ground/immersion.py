"""How much of each fill lies under water as it is placed, before anything has settled."""

import numpy as np
from numpy.typing import NDArray

from bayes_soil.ground.sizes import check_fills_in_water
from bayes_soil.records.units import Array


class Immersion:
    """Fills that are stacked on the `ground` (x), with `amounts` (state, fill) and `plans` (fill, x).

    `water` (state, x) and `ground` are levels in m. A fill is looked at only where water can reach, and only
    in the states in which it, a fill under it or the water has moved. So lifts that follow one another cost
    in proportion to their number.
    """

    def __init__(self, ground: Array, amounts: Array, plans: Array, water: Array) -> None:
        water = np.broadcast_to(water, (len(amounts), ground.size))
        least, most = amounts.min(axis=0)[:, None], amounts.max(axis=0)[:, None]
        lowest = ground + np.minimum(least * plans, most * plans).clip(max=0).sum(axis=0)
        self._wet = np.flatnonzero(lowest < water.max(axis=0))
        self._ground = ground[self._wet]
        self._plans = plans[:, self._wet]
        self._water = water[:, self._wet]
        self._amounts = amounts

        stack_moved = np.logical_or.accumulate(_changed(amounts), axis=1)
        water_moved = _changed(self._water).any(axis=1, keepdims=True)
        present = (amounts != 0) | _changed(amounts)
        self._moved = (stack_moved | water_moved) & present
        check_fills_in_water(int(self._moved.sum()) * self._wet.size)

    def changes(self, fill: int, plan: Array, spread: Array) -> tuple[NDArray[np.intp], Array]:
        """The states in which a fill's height (m) under water may change, and by how much, at each depth.

        `plan` (x) is the fill's own, and `spread` (x, depth) carries a height at each x to those depths.
        """
        states = np.flatnonzero(self._moved[:, fill])
        amounts, water = self._amounts[states], self._water[states]
        base = self._ground + amounts[:, :fill] @ self._plans[:fill]
        top = base + np.outer(amounts[:, fill], plan[self._wet])
        height = (np.minimum(top, water) - np.minimum(base, water)) @ spread[self._wet]
        return states, np.diff(height, axis=0, prepend=0.0)


def _changed(table: Array) -> NDArray[np.bool_]:
    """Where a table differs from its row before. All of the first row does."""
    return np.concatenate([np.ones_like(table[:1], bool), table[1:] != table[:-1]])
