"""A site under a plate: its coordinates, its loads, and the emulator that stands in for it."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from conftest import ROOT
from scipy import stats

from bayes_soil import Plate, analyze, read
from bayes_soil.inference.plate.emulation import Emulation
from bayes_soil.inference.plate.misfit import MISFIT
from bayes_soil.inference.plate.surveys import Fill, Surveys
from bayes_soil.inference.plate.update import CostlyForwardModel, update
from bayes_soil.predict.plate import loads
from bayes_soil.predict.plate.loads import Works
from bayes_soil.predict.plate.site import SiteModel
from bayes_soil.predict.settlement.column import Resolution
from bayes_soil.predict.settlement.forecast import Ground
from bayes_soil.records.units import DAY
from bayes_soil.site.site import Site
from bayes_soil.workflows.monitor.cautions import _about_soils

DAYS = np.arange(0, 300.0, 20)
PARAMETERS = {"RR": 0.02, "CR": [0.15, 0.3], "C_alpha": [0.005, 0.01], "POP": ["5 kPa", "20 kPa"]}
CLAY = {"thickness": 4.0, "density": 1500.0, "law": "isotache", "parameters": PARAMETERS}
CLAY |= {"cv": ["2 m^2/yr", "9 m^2/yr"]}
FILL = {"fill": [["0 d", "0 m"], ["60 d", "3 m"]], "unit_weight": "18 kN/m^3"}


def surveys_of(fill, settlement=DAYS / 400):
    plate = Plate(time=DAYS * DAY, settlement=settlement, fill=fill.at(DAYS * DAY))
    return Surveys.of(plate, fill)


def model_of(site, as_built=False):
    works = Works.of(site, (0.0, 0.0), None)
    surveys = surveys_of(works.plan)
    return SiteModel.of(works, surveys, as_built, 1e9, 0), surveys


def outline(half_width, top, day, **more):
    points = [
        [-half_width - 2 * top, 0.0],
        [-half_width, top],
        [half_width, top],
        [half_width + 2 * top, 0.0],
    ]
    return {"outline": points, "unit_weight": 18e3, "placed": [day * DAY, day * DAY], **more}


def road(second=50, off=200):
    """Two lifts, of which the second is narrower, and then a metre off."""
    cut = {
        "outline": [[-30.0, 3.0], [30.0, 3.0]],
        "cut": True,
        "unit_weight": 18e3,
        "placed": [off * DAY] * 2,
    }
    stages = [outline(9.0, 2.0, 5), outline(3.0, 4.0, second), cut]
    return Site(layer=[CLAY], water_table=0.3, load=stages).nominal()


def settled(site):
    return Ground.draw(site, 100, 0, 1e9).column.settlement(DAYS * DAY + 3 * DAY, Resolution((8,), 16))[0]


def test_a_sites_coordinates_give_the_prior_that_settlement_uses():
    layer = CLAY | {"scatter": 0.1, "thickness": [3.0, 5.0], "correlations": [["CR", "POP", -0.8]]}
    site = Site(layer=[layer], water_table=0.3, load=FILL | {"unit_weight": [15e3, 21e3]})
    model, surveys = model_of(site)
    curves = model.curves(np.random.default_rng(0).standard_normal((2000, model.size)), surveys)
    expected = Ground.draw(site, 2000, 1, 1e9).forecast(surveys.time, model.resolution).settlement
    for level in (0.1, 0.5, 0.9):
        assert np.quantile(curves, level, 0)[3:] == pytest.approx(
            np.quantile(expected, level, 0)[3:], rel=0.05
        )


def test_layers_of_one_analysis_share_its_cautions_and_coordinates_that_give_its_draws():
    analysis = analyze(read(ROOT / "data" / "loam.csv", precision="1e-4"), laws="standard-solid")
    layer = {"thickness": 1.0, "result": analysis, "poisson": 0.3, "drainage": "instant", "scatter": 0.0}
    model, surveys = model_of(Site(layer=[layer, layer], water_table=1.0, load=FILL))
    assert model.size == model_of(Site(layer=[layer], water_table=1.0, load=FILL))[0].size
    said = [each for each in _about_soils(model) if each.code == "noise.few-readings"]
    assert [each.subject for each in said] == ["Layer 1: its analysis", "Layer 2: its analysis"]

    normal = stats.qmc.MultivariateNormalQMC(np.zeros(model.size), seed=0).random(4096)
    found = model.curves(normal, surveys)[:, -1]
    by_law = [replace(each, departures=None) for each in model.ground.column.materials]
    column = replace(model.ground.column, materials=by_law)
    expected = column.settlement(surveys.time, model.resolution)[:, -1]
    assert np.quantile(found, [0.1, 0.5, 0.9]) == pytest.approx(
        np.quantile(expected, [0.1, 0.5, 0.9]), rel=0.03
    )
    assert np.log(found).std() == pytest.approx(np.log(expected).std(), rel=0.1)
    slopes = np.linalg.lstsq(normal, np.log(found / np.median(found)))[0]
    assert np.corrcoef(normal @ slopes, np.log(found))[0, 1] > 0.8


def test_the_plan_is_the_fill_over_the_plate_or_beside_it():
    days = np.array([2, 20, 100, 250]) * DAY
    assert Works.of(road(), (0.0, 0.0), None).plan.at(days) == pytest.approx([0, 2, 4, 3])
    assert Works.of(road(), (8.0, 0.0), None).plan.at(days) == pytest.approx([0, 2, 2, 2])
    assert Works.of(road(), (25.0, 0.0), None).plan.at(days) == pytest.approx([0, 2, 4, 3])


def test_lifts_keep_their_shapes_when_they_follow_the_surveyed_fill():
    late = Works.of(road(second=110), (0.0, 0.0), None).plan
    built = settled(Works.of(road(), (0.0, 0.0), None).as_built(late))
    assert built[:10] == pytest.approx(settled(road(second=110))[:10], abs=5e-4)
    assert built[10:] == pytest.approx(settled(road(second=110))[10:], rel=0.01)


@pytest.mark.parametrize("day", [90, 260])
def test_a_removal_can_be_moved(day):
    assert settled(loads.moved(road(), 200 * DAY, day * DAY)) == pytest.approx(
        settled(road(off=day)), abs=5e-4
    )


@dataclass
class Exponential:
    """Cheap enough to be sampled directly."""

    size, pace_spread, wander_factor = 3, 0.1, 1.0

    def curves(self, normal, surveys):
        size, drainage, creep = np.exp(normal.T[..., None] * np.array([0.4, 0.8, 0.6])[:, None, None])
        age = surveys.time / (100 * DAY)
        return size * (-np.expm1(-age / drainage) + 0.05 * creep * np.log1p(age))


class CostlyExponential(Exponential):
    def inputs(self, normal):
        return normal

    def parts(self, normal, surveys):
        return self.curves(normal, surveys)[:, None]

    def parameters(self, normal, surveys):
        return {}


def test_pooled_runs_all_have_a_say_within_their_own_populations():
    surveys = surveys_of(Fill(np.zeros(1), np.ones(1)), 0 * DAYS)
    rng = np.random.default_rng(0)
    first, second = rng.standard_normal((2, 400, len(MISFIT) + 3))
    emulation = Emulation(CostlyExponential(), surveys, lambda normal, _: np.zeros(len(normal)), first, rng)
    emulation.correct(first)
    emulation.correct(second, pooled=True)
    for run in (first, second):
        assert np.isin(emulation.normal[:100, 0], run[:100, 0]).sum() == 50


def test_the_emulator_leaves_the_posterior_as_it_is():
    assert isinstance(CostlyExponential(), CostlyForwardModel)
    read = 0.7 * -np.expm1(-DAYS / 220) + np.random.default_rng(0).normal(0, 0.002, DAYS.size)
    surveys = surveys_of(Fill(np.zeros(1), np.ones(1)), read)
    (direct, _), (emulated, checked) = (
        update(each(), surveys, 1e8, 0) for each in (Exponential, CostlyExponential)
    )
    assert checked.converged
    deviations = direct.normal.std(axis=0)
    assert emulated.normal.std(axis=0) == pytest.approx(deviations, rel=0.1)
    assert np.abs((emulated.normal - direct.normal).mean(axis=0) / deviations).max() < 0.12
