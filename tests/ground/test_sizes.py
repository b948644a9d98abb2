"""Large sites cost in proportion to their size, and those that are too large are refused before the work."""

import numpy as np
import pytest

import bayes_soil as bs
from bayes_soil.ground import sizes, solver
from bayes_soil.ground.clock import Clock
from bayes_soil.ground.groundwater import WaterHistory
from bayes_soil.ground.immersion import Immersion
from bayes_soil.ground.section import check_size
from bayes_soil.predict.settlement import consolidation, refinement
from bayes_soil.records.load import Load
from bayes_soil.records.units import DAY, YEAR
from bayes_soil.site.lines import Line

CLAY = {"thickness": 1, "unit_weight": 15e3, "law": "consolidation", "cv": 1e-7}
CLAY |= {"parameters": {"M": [1e6, 2e6], "C_alpha": 0}}


def site(layers=1, **keys):
    return bs.Site(layers=[CLAY] * layers, **{"water_table": 1.0, "loads": [{"stress": 1e4}]} | keys)


def history(points):
    return {"history": Load(np.arange(points) * DAY, np.linspace(0, 1e4, points))}


def lift(number, points=2, **keys):
    line = Line(tuple((x + number / 1000, number + 1.0) for x in np.linspace(-9, 9, points).tolist()))
    return {"outline": line, "unit_weight": 18e3, "placed": [number * DAY, (number + 0.5) * DAY]} | keys


TOO_LARGE = {
    "100,001 dates": lambda: (site(loads=[history(100_002)]), {}),
    "corners": lambda: (site(loads=[lift(number / 7, 2000) for number in range(11)]), {}),
    "strips of the section, need": lambda: (site(loads=[history(5100), lift(0, 2000)]), {}),
    "at 600 places": lambda: (site(loads=[history(900), lift(0, 2000)], verticals=list(range(600))), {}),
    "200 layers under": lambda: (site(200, loads=[lift(0, 2000), lift(1)]), {}),
    "buoyancy": lambda: (site(loads=[lift(number, unit_weight=500) for number in range(90)]), {}),
    "times of the curve": lambda: (site(30), {"draws": 40_000}),
    "time steps, which": lambda: (site(30, loads=[history(14_000)]), {"nominal": True}),
    "steps to solve": lambda: (site(3, loads=[history(9000)]), {"draws": 40_000}),
}


@pytest.mark.parametrize("words", TOO_LARGE)
def test_sizes_that_are_too_large_together_are_refused_before_anything_is_solved(words, monkeypatch):
    monkeypatch.delattr(solver, "solve")
    large, asked = TOO_LARGE[words]()
    with pytest.raises(bs.InputError, match=f"{words}.*the limit is") as refused:
        bs.settlement(large, **asked)
    assert refused.value.notice.code == "site.out-of-range"


def test_a_site_at_the_limit_of_dates_is_taken():
    large = site(loads=[history(sizes.DATES + 1)])
    check_size(large)
    assert sizes.count_dates(large) == sizes.DATES


def test_a_load_whose_history_will_come_from_a_plate_has_no_dates():
    assert sizes.count_dates(site(loads=[{"shape": "strip", "width": 9}, history(5)])) == 4


def test_each_fills_height_under_water_is_that_of_the_plain_sum():
    rng = np.random.default_rng(0)
    # Fills and cuts that often rest, under water that sometimes moves and does not reach everywhere.
    amounts = np.repeat(rng.choice([0, 0.5, 1], (10, 4)), 2, axis=0)
    plans, ground = rng.uniform(-1, 2, (4, 9)), np.linspace(-2, 9, 9)
    water, spread = np.repeat(rng.normal(size=(4, 9)), 5, axis=0), rng.random((9, 3))
    immersion, base = Immersion(ground, amounts, plans, water), ground
    for fill, plan in enumerate(plans):
        top = base + np.outer(amounts[:, fill], plan)
        states, changes = immersion.changes(fill, plan, spread)
        found = np.zeros((20, 3))
        found[states] = changes
        expected = (np.minimum(top, water) - np.minimum(base, water)) @ spread
        assert found.cumsum(axis=0) == pytest.approx(expected)
        base = top


def test_lifts_that_follow_one_another_are_each_looked_at_once():
    immersion = Immersion(np.zeros(5), np.tri(301, 300, -1), np.ones((300, 5)), np.ones(5))
    states, _ = immersion.changes(150, np.ones(5), np.ones((5, 1)))
    assert states.tolist() == [0, 151]


def test_changes_of_water_that_overlap_add_up_and_then_rest_for_ever():
    water = WaterHistory(np.array([[0.0, 30], [10, 17], [20, 20]]), [])
    levels = water.in_time(np.array([[0.0], [1], [8], [6]]), np.array([0, 10, 17, 20, 20, 30, 1e38]))
    assert levels.ravel() == pytest.approx([0, 1 / 3, 17 / 30 + 7, 2 / 3 + 7, 2 / 3 + 5, 6, 6])


def test_answers_are_taken_from_the_steps_near_them_alone():
    knots, wanted = np.arange(2000.0), np.array([0.3, 1234.5])
    clock = Clock.of(knots, knots[:, None], wanted, 6)
    carry = clock.interpolation(wanted)
    assert carry(3 * clock.time) == pytest.approx(3 * wanted) and carry.steps.size <= 8


def test_a_large_grid_is_refined_only_as_far_as_needs_no_caution(monkeypatch):
    fine = bs.settlement(site(), "30 d", nominal=True)
    monkeypatch.setattr(refinement, "_LARGE", 0)
    large = bs.settlement(site(), "30 d", nominal=True)
    assert fine.resolution.error < large.resolution.error <= refinement.COARSEST
    assert large.at("30 d") == pytest.approx(fine.at("30 d"), rel=0.01)


def test_of_very_many_times_only_some_get_the_state_by_depth(monkeypatch):
    monkeypatch.setattr(consolidation, "_MOST_DEPTHS", 100)
    dates = bs.settlement(site(), np.arange(1, 41) * YEAR, nominal=True).consolidation.dates
    assert 1 < dates.size <= 13 and dates[-1] == 40 * YEAR
