"""Sizes of a site that are each within `site.limits`, but too large to solve together.

They bound the tables that the solver needs to a few gigabytes. A site beyond them still opens.
"""

from contextlib import suppress

import numpy as np

from bayes_soil.errors import InputError
from bayes_soil.ground.uplift import is_light
from bayes_soil.site.site import Site

DATES = 100_000
CORNERS = 20_000
SECTION_VALUES = 10_000_000
"""(dates + loads) × (strips + loads)."""
SECTION_VALUES_IN_ALL = 1_000_000_000
"""The same, times the verticals or stations."""
LAYER_STRIPS = 400_000
LAYER_STEPS = 400_000
FILL_IN_WATER = 50_000_000
"""Fills × dates × strips, where water reaches the fills or one is lighter than it."""
KEPT_VALUES = 150_000_000
"""Layers × times of the curve × draws."""
WORK = 250_000_000
"""Layers × time steps × the draws at every place."""

_THIN_DATES = "Thin the loads' histories and the changes of water"
_JOIN_LOADS = "Join the lifts, or thin their outlines or the dates"


def count_dates(site: Site) -> int:
    """The dates that the loads, with their repeats, and the water and the vacuum state, besides time zero."""
    of_loads = 0
    for load in site.loads:
        with suppress(InputError):  # A load with no history yet takes that of a plate's fill.
            of_loads += load.count * (np.unique(load.once().time).size - 1)
    others = {date for change in site.water for date in change.time}
    if site.drains:
        others |= {date for each in site.drains.vacuum for date in (each.start, each.end) if date}
    return of_loads + len(others - {0.0})


def check_section(site: Site, corners: int, strips: int, places: int) -> None:
    """Of the loads on a cross-section, which is laid out anew at each of so many places."""
    dates, loads, layers = count_dates(site), len(site.loads), len(site.layers)
    _check(
        dates, DATES, f"The loads and the water have {dates:,} dates", f"{_THIN_DATES}, or lower <key:count>"
    )
    _check(
        corners, CORNERS, f"The loads, the surface and the water have {corners:,} corners", "Thin the lines"
    )
    values = (dates + loads) * (strips + loads)
    sizes = f"{loads:,} loads with {dates:,} dates, on {strips:,} strips of the section"
    _check(values, SECTION_VALUES, f"{sizes}, need {values:,} values", _JOIN_LOADS)
    _check(
        values * places,
        SECTION_VALUES_IN_ALL,
        f"{sizes}, need {values * places:,} values at {places:,} places",
        "Give fewer <key:verticals> or stations",
    )
    _check(
        layers * strips,
        LAYER_STRIPS,
        f"{layers} layers under {strips:,} strips of the section need {layers * strips:,} values",
        "Join the layers, or thin the lines",
    )
    if light := sum(is_light(load, site.water_unit_weight) for load in site.loads if site.has_water_table):
        # The balance of each light fill is kept for every date and strip, so it counts four times.
        check_fills_in_water((loads + 3 * light) * dates * strips)


def check_fills_in_water(values: int) -> None:
    _check(values, FILL_IN_WATER, f"The buoyancy of the fills needs {values:,} values", _JOIN_LOADS)


def check_draws(layers: int, times: int, draws: int) -> None:
    """Of the answer at one place, which keeps each layer at each time of the curve."""
    values = layers * times * draws
    _check(
        values,
        KEPT_VALUES,
        f"{draws:,} draws of {layers} layers, at {times} times of the curve, are {values:,} values",
        "Lower <flag:draws>, or join the layers",
    )


def check_steps(layers: int, steps: int, draws: int) -> None:
    """Of the solver's work, for its first time steps and for the draws at every place together."""
    _check(
        layers * steps,
        LAYER_STEPS,
        f"The dates need {steps:,} time steps, which in {layers} layers are {layers * steps:,}",
        f"{_THIN_DATES}, or join the layers",
    )
    _check(
        layers * steps * draws,
        WORK,
        f"{draws:,} draws in all, of {layers} layers in {steps:,} time steps, are {layers * steps * draws:,} "
        "steps to solve",
        "Lower <flag:draws>, or give fewer <key:verticals>, stations or dates",
    )


def _check(size: int, limit: int, what: str, mend: str) -> None:
    if size > limit:
        raise InputError(f"{what}, and the limit is {limit:,}. {mend}.", code="site.out-of-range")
