"""The plates of one job teach each other, and the ground between them. All plates here are simulated."""

import json
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

import bayes_soil as bs
from bayes_soil.inference.plate.approximation import GaussianLikelihood
from bayes_soil.inference.plate.kriging import kriged
from bayes_soil.inference.plate.misfit import MISFIT
from bayes_soil.inference.plate.surveys import Surveys
from bayes_soil.inference.plate.together import SharedGround, _Hyperparameters, _Observations, taught
from bayes_soil.inference.plate.update import short_run
from bayes_soil.inference.sampling import smc
from bayes_soil.notices import Notice
from bayes_soil.predict.plate.between import FittedPlate
from bayes_soil.predict.plate.layout import Layout, projected
from bayes_soil.predict.plate.loads import Works
from bayes_soil.predict.plate.sharing import shared_ground
from bayes_soil.predict.plate.site import SiteModel
from bayes_soil.records.units import DAY, YEAR
from bayes_soil.records.writing import write_plate
from bayes_soil.workflows.monitor import one_plate
from bayes_soil.workflows.monitor.group import MonitoredPlates

SITE = """
water_table = "10 m"
{places}
[load]
unit_weight = "20 kN/m^3"
fill = [["0 d", "0 m"], ["10 d", "2 m"]]

[[layer]]
thickness = "4 m"
unit_weight = "17 kN/m^3"
law = "consolidation"
cv = ["2 m^2/yr", "50 m^2/yr"]
parameters = {{ M = ["0.2 MPa", "1.6 MPa"], C_alpha = 0 }}
"""


@pytest.fixture
def short_fits(monkeypatch):
    def update(model, surveys, end, seed, prior):
        course = short_run(model, surveys, end, seed, prior)
        return course, smc.checked(course.normal)

    monkeypatch.setattr(one_plate, "update", update)
    monkeypatch.setattr(one_plate, "_EARLIER_FORECASTS", 0)


def terzaghi_plate(name, final, days):
    """4 m that drain both ways with cv = 5 m²/yr, under a fill that rises for ten days."""
    time = np.r_[0, 5, np.arange(10, days, days / 14)]
    ages = np.maximum(time[:, None] - np.arange(0.5, 10), 0) * DAY * 5 / YEAR / 2**2
    roots = (np.pi * (np.arange(200) + 0.5)) ** 2
    degree = (2 / roots * -np.expm1(-ages[..., None] * roots)).sum(axis=-1).mean(axis=1)
    read = final * degree + 0.002 * np.random.default_rng(days).standard_normal(time.size)
    return bs.Plate(time=time * DAY, settlement=read, fill=np.minimum(time / 5, 2), name=name, simulated=True)


def observed(values, places=None):
    """Plates that have each seen their first coordinate to 0.1; None for one that has seen nothing."""
    draws = np.random.default_rng(0).standard_normal((len(values), 1000, 2))
    for each, value in zip(draws, values, strict=True):
        if value is not None:
            each[:, 0] = (value + 0.1 * np.sqrt(1.01) * each[:, 0]) / 1.01
    count = len(values)
    apart = np.where(np.eye(count), 0, np.inf) if places is None else abs(np.subtract.outer(places, places))
    return SharedGround([{0: 0, 1: 1}] * count, np.ones((2, count, count)), apart), list(draws)


def test_a_normal_likelihood_is_found_again_and_chance_adds_none():
    direction = np.r_[0.6, 0.8, np.zeros(18)]
    covariance = np.linalg.inv(np.eye(20) + np.outer(direction, direction) / 0.5**2)
    draws = np.random.default_rng(0).multivariate_normal(
        covariance @ direction * 1.5 / 0.5**2, covariance, 1000
    )
    (found,), (value,), (deviation,) = GaussianLikelihood.of(draws)
    assert value * found == pytest.approx(1.5 * direction, abs=0.1)
    assert deviation == pytest.approx(0.5, rel=0.1)


def test_a_cavity_is_the_normal_distribution_given_all_other_plates():
    ground, draws = observed([0.5, 1.0, -0.3], np.array([0, 0.2, 1.0]))
    observations, normal = _Observations(ground, draws), np.linspace(-1, 2, 8)
    hyper = _Hyperparameters.of(normal[None], ground)
    with_others = hyper.common[0] + hyper.scatter[0] ** 2 * hyper.correlation[0, 0, 1:, None]
    with_others = (with_others * observations.directions[1:]).T
    gain = with_others @ np.linalg.inv(observations.covariance(hyper)[0, 1:, 1:])
    means, covariances = observations.cavities(normal)
    assert means[0] == pytest.approx(gain @ observations.values[1:])
    assert covariances[0] == pytest.approx(
        np.diag(hyper.common[0] + hyper.scatter[0] ** 2) - gain @ with_others.T
    )


def test_the_scatter_between_plates_is_learnt():
    alike = taught(*observed([None, 1.0, 1.1, 0.9, 1.05, 0.95, 1.0]), 0)[0].prior
    unlike = taught(*observed([None, -1.5, 2.5, 0.5, 3.0, -0.5, 1.5]), 0)[0].prior
    assert alike.mean[0] == pytest.approx(1.0, abs=0.1) and alike.cholesky[0, 0] < 0.4
    assert unlike.cholesky[0, 0] > 1.1
    assert alike.cholesky[1, 1] == pytest.approx(1, abs=0.1)  # of which no plate has seen anything


def test_a_near_plate_teaches_most_and_an_odd_one_stands_apart():
    places = np.array([0.0, 0.05, 0.1, 9.0, 9.05, 9.1])
    assert taught(*observed([None, 1.0, 1.0, -1.0, -1.0, -1.0], places), 0)[0].prior.mean[0] > 0.6
    lessons = taught(*observed([None, 0.0, 0.1, -0.1, 0.05, -0.05, 0.0, 0.1, 3.0]), 0)
    assert [each.apart > 0.5 for each in lessons] == [False] * 8 + [True]
    assert abs(lessons[0].prior.mean[0]) < 0.15


def test_kriging_passes_through_a_sure_plate_and_heeds_a_doubtful_one_little():
    rng, places = np.random.default_rng(0), np.array([0.0, 5.0, 10.0, 0.0, 20.0])
    apart = abs(np.subtract.outer(places, places))
    prior = rng.multivariate_normal(np.zeros(5), 0.3**2 + 0.2**2 * np.exp(-2 * apart), 2000)
    forecasts = [
        mean + spread * rng.standard_normal(2000) for mean, spread in ((0.5, 0.02), (0.4, 0.02), (-1, 2))
    ]
    beside, far = (prior[:, 3:] + kriged(prior, forecasts, apart, rng)).T
    assert beside.mean() == pytest.approx(0.5, abs=0.02) and beside.std() < 0.12
    assert 0.25 < far.mean() < 0.45 and 0.2 < far.std() < prior[:, 4].std()


def test_a_plate_is_placed_by_chainage_and_offset():
    corners = np.array([[0.0, 0], [100, 0], [100, 50]])
    found = [projected(np.array(place), corners) for place in ([30, -4], [97, 20], [-10, 0], [100, 70])]
    assert found == [(30, 4), (120, -3), (-10, 0), (170, 0)]
    site = bs.Site(layers=[{"thickness": 4.0, "water_content": 0.8}], alignment=corners.tolist())
    layout = Layout(site, {"near": (30.0, -4.0), "far": (0.0, 120.0)}, 0)
    assert layout.point("near") == (4, 0) and not list(layout.notices("near"))
    assert [each.code for each in layout.notices("far")] == ["point.off-alignment"]


def test_a_soils_mean_is_shared_by_all_and_its_variation_by_distance():
    load = {"thickness": 2.0, "unit_weight": 18e3}
    site = bs.Site(layers=[{"thickness": 4.0, "water_content": 0.8}], load=load)
    works = Works.of(site, (0.0, 0.0), None)
    model = SiteModel.of(works, Surveys.of(terzaghi_plate("A", 0.4, 100), works.plan), False, YEAR, 0)
    ground = shared_ground({"A": model, "B": model}, Layout(site, {"A": (0.0, 0.0), "B": (25.0, 0.0)}, 0))
    names = [*MISFIT, "filling", *(name for _, name in model.keys)]
    between = {names[column]: ground.correlations[k, 0, 1] for k, column in ground.coordinates[0].items()}
    assert between["wander"] == 1 and "noise" not in between
    assert between["field against laboratory"] == between["parameter 1"] == 1
    assert between["mode 0 of its variation"] == pytest.approx(np.exp(-1))
    assert np.exp(-1) < between["the ground's cv"] < 0.98


def test_old_plates_narrow_a_young_one_and_the_alignment(cli, tmp_path, short_fits, no_figures):
    (tmp_path / "job").mkdir()
    plates = {"A": (0.42, 700, 0), "B": (0.38, 600, 60), "C": (0.4, 500, 140), "young": (0.4, 24, 100)}
    plates["odd"] = 0.06, 650, 180
    words = ["monitor", tmp_path / "job", "--site", tmp_path / "site.toml", "--at", "5yr", "--limit", "0.7m"]
    for name, (final, days, x) in plates.items():
        write_plate(terzaghi_plate(name, final, days), tmp_path / "job" / f"{name}.csv")
        words.append(f"--point={name}={x}m,0m")
    (tmp_path / "site.toml").write_text(SITE.format(places='alignment = [["0 m", "0 m"], ["200 m", "0 m"]]'))
    # Short runs need not pass the checks of convergence, which set the exit status.
    keys = json.loads(cli(*words, "--json", "--out", tmp_path / "out").out)

    found = {each["plate"]: each for each in keys["plates"]}
    (alone,), (together,) = found["young"]["alone"], found["young"]["settlement"]
    assert keys["together"] and together["q05"] < 0.4 < together["q95"]
    assert together["q95"] - together["q05"] < 0.8 * (alone["q95"] - alone["q05"])
    assert found["young"]["place"] == [100, 0] and "point.shared" not in str(keys["notices"])
    assert [name for name, each in found.items() if each["conflicts"]] == ["odd"]
    assert [each["subject"] for each in keys["notices"] if each["code"] == "plate.conflicts"] == ["odd"]
    for station in keys["alignment"]:
        (before,), (after,) = station["before"], station["settlement"]
        # q H/M, at the ends of the range of M.
        assert [before["q05"], before["q95"]] == pytest.approx([0.1, 0.8], rel=0.15)
        assert 0.28 < after["q05"] < 0.41 < after["q95"] < 0.55
        assert after["exceedance"] < 0.01 < before["exceedance"]
    assert "Where there is no plate" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


def test_one_plate_in_a_list_narrows_the_verticals(tmp_path, short_fits):
    (tmp_path / "site.toml").write_text(SITE.format(places='verticals = ["0 m", "300 m"]'))
    result = bs.monitor([terzaghi_plate("A", 0.4, 700)], "5 yr", site=tmp_path / "site.toml", point="0m,0m")
    keys = result.to_dict()
    near, far = (each["settlement"][0]["q95"] - each["settlement"][0]["q05"] for each in keys["verticals"])
    assert not keys["together"] and near < far < 0.4
    # What a plate had read by its first survey counts as settlement, though the model has none by then.
    model, course = result["A"].model, result["A"].course
    ahead = FittedPlate(model, replace(course, settlement=course.settlement + 0.1))
    assert np.median(ahead.settlement(5 * YEAR)) == pytest.approx(0.5, abs=0.01)


def test_plates_without_a_site_teach_each_other(short_fits):
    plates = [terzaghi_plate(f"P{days}", 0.4, days) for days in (700, 500, 24)]
    result = bs.monitor(plates, "2 yr")
    alone = np.ptp(np.quantile(result.among["P24"].alone, [0.05, 0.95]))
    low, high = np.quantile(result["P24"].forecast(), [0.05, 0.95])
    assert low < 0.4 < high and high - low < 0.8 * alone


def test_a_site_with_no_range_and_no_planned_fill_still_gives_each_plate(short_fits):
    soil = {"law": "consolidation", "cv": 5 / YEAR, "parameters": {"M": 4e5, "C_alpha": 0}}
    site = bs.Site(layers=[{"thickness": 4.0, "unit_weight": 17e3} | soil], water_table=10.0, verticals=[0.0])
    plates = [terzaghi_plate("A", 0.4, 700), terzaghi_plate("B", 0.4, 300)]
    result = bs.monitor(plates, "5 yr", site=site, unit_weight=20e3, point={"A": (0, 0), "B": (9.0, 0)})
    assert np.median(result["B"].forecast()) == pytest.approx(0.4, abs=0.01)
    assert result.between is None and "load.missing" in [each.code for each in result.warnings]


def test_a_caution_that_differs_only_in_its_figures_is_said_once():
    def warnings(count):
        plates = {}
        for number in range(count):
            name = f"P{number}"
            own = [Notice(f"It read {number - 1.5} mm.", code="a.b"), Notice("Shared.", code="c.d")]
            plates[name] = SimpleNamespace(converged=True, warnings=own, plate=SimpleNamespace(name=name))
        return MonitoredPlates(plates, {}).warnings

    assert warnings(2) == ["P0: It read -1.5 mm.", "P1: It read -0.5 mm.", "All plates: Shared."]
    folded, _ = warnings(20)
    assert folded.startswith("All plates: It read -1.5 mm. These figures are P0's") and folded.code == "a.b"
