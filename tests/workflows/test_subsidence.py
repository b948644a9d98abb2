"""`monitor` where the load is not fill."""

from dataclasses import replace

import numpy as np
import pytest
from conftest import ROOT

import bayes_soil as bs
from bayes_soil.inference.plate.misfit import Misfit
from bayes_soil.inference.plate.radial import RadialEmulator
from bayes_soil.inference.plate.surveys import Fill, Surveys
from bayes_soil.predict.plate.basin import BasinModel
from bayes_soil.predict.plate.loads import USUAL_WEIGHT, Works
from bayes_soil.predict.plate.site import SiteModel
from bayes_soil.predict.plate.unlisted import Unlisted, taken_up
from bayes_soil.records.units import DAY, GRAVITY, YEAR
from bayes_soil.workflows.monitor import water_cautions

NO_FILL = Fill(np.zeros(1), np.zeros(1))
WATER = 1000 * GRAVITY


@pytest.fixture
def no_history(monkeypatch):
    monkeypatch.setattr("bayes_soil.workflows.monitor.one_plate._EARLIER_FORECASTS", 0)


def pumped(CR, falls, **more):
    """A clay over a sand whose head has fallen by so many metres at each tenth year."""
    parameters = {"CR": CR, "RR": 0.01, "C_alpha": 0, "OCR": 1.05}
    clay = {"thickness": 30.0, "unit_weight": 19e3, "law": "isotache", "parameters": parameters}
    sand = {"name": "sand", "thickness": 10.0, "kind": "sand", "blow_count": 60, "scatter": 0.0}
    water = [
        {"time": [10 * k * YEAR, 10 * (k + 1) * YEAR], "heads": {"sand": -fall}}
        for k, fall in enumerate(falls)
    ]
    return bs.Site(layers=[clay | {"cv": 20 / YEAR}, sand], water=water, start="1950-01-01", **more)


def benchmark(years, settlement=0.0):
    time = np.asarray(years, float) * YEAR
    return bs.Plate(time=time, settlement=settlement + 0 * time, fill=0 * time, has_fill=False)


def test_a_late_record_under_heads_alone_is_forecast(no_history):
    falls, years = [8.0, 20.0, 14.0, 28.0], np.r_[np.arange(8.0, 26, 2), 50]
    forecast = bs.settlement(pumped(0.22, falls), years * YEAR, nominal=True).forecast
    true = forecast.settlement[0, np.searchsorted(forecast.time, years * YEAR)]
    read = true - true[0] + np.random.default_rng(0).normal(0, 0.003, years.size)
    plate = benchmark(years[:-1], read[:-1])
    result = bs.monitor(plate, "2000-01-01", site=pumped([0.05, 0.4], falls)).to_dict()
    (row,) = result["settlement"]
    assert result["diagnostics"]["converged"]
    assert read[-2] < row["q05"] < read[-1] < row["q95"] < 2 * read[-1]
    assert result["before_first_survey"]["q05"] < true[0] < result["before_first_survey"]["q95"]
    # This clay does not creep, so all but the background is owed to the water.
    owed = result["owed_to_water"]
    assert owed["median"] == pytest.approx(owed["share"] * (row["median"] - read[0]), rel=0.1)
    assert 0.6 < owed["share"] < 1
    codes = {each["code"] for each in result["notices"]}
    assert {"heads.scenario", "load.beyond-surveys", "plate.placed-late", "site.background"} <= codes
    assert not codes & {"unit-weight.nominal", "fill.unloaded"}


def test_heads_and_vacuum_count_as_the_fill_that_would_weigh_as_much():
    by_heads = Works.of(pumped(0.2, [10.0]), (0.0, 0.0), None).other
    assert by_heads.at(np.array([5, 20]) * YEAR) == pytest.approx(
        np.array([2.5, 5]) * WATER / USUAL_WEIGHT, 0.1
    )
    drains = {"spacing": 1.0, "diameter": 0.06, "vacuum": [{"pressure": 54e3, "start": DAY, "end": 9 * DAY}]}
    by_vacuum = Works.of(pumped(0.2, [], drains=drains), (0.0, 0.0), None).other
    assert by_vacuum.at(np.array([0.5, 5, 10]) * DAY) == pytest.approx([0, 3, 0])


def test_the_clock_counts_a_swing_of_the_seasons_once():
    time = np.arange(0, 40.1, 0.5) * YEAR
    level = np.minimum(time / YEAR, 10)
    swinging = level - 1.0 * (np.arange(time.size) % 2) * (level == 10)
    steady, seasonal = (
        Surveys.of(benchmark([0, 10, 20, 40]), replace(NO_FILL, other=Fill(time, each))).ageing.sum()
        for each in (level, swinging)
    )
    assert steady < seasonal < steady + 0.7


def test_the_error_of_a_changing_load_does_not_average_out_in_many_steps():
    def scatter(steps):
        time = np.linspace(0, 20, steps) * YEAR
        surveys = Surveys.of(benchmark([0, 1, 2]), replace(NO_FILL, other=Fill(time, time / YEAR)))
        surveys = surveys.onward(20 * YEAR)
        misfit = Misfit(*np.full((5, 2000), [[0.001], [0], [0.05], [0], [0.01]]), 0.1)
        curves = np.tile(surveys.time / surveys.time[-1], (2000, 1))
        return misfit.ahead(surveys, curves, np.ones(2000), np.random.default_rng(0))[:, -1].std()

    assert [scatter(3), scatter(200)] == pytest.approx([0.9 * 3 * 0.05] * 2, rel=0.12)


def test_a_model_gains_no_precision_by_settling_less_at_a_higher_pace():
    time = np.linspace(0, 20, 21) * YEAR
    plate = benchmark(time / YEAR, 0.05 * time / YEAR)
    surveys = Surveys.of(plate, replace(NO_FILL, other=Fill(time, time / YEAR)))
    misfit = Misfit(*np.full((5, 2), [[1e-4], [0], [0.05], [0], [0.01]]), 3.0)
    whole, half = misfit.log_likelihood(surveys, np.outer([1, 0.5], plate.settlement))
    # With errors that went by the model alone, each of the twenty surveys would gain ln 2.
    assert 0 < half - whole < 3 * np.log(2)


def test_a_bed_lags_a_ramp_and_never_swells():
    load = Fill(np.array([0.0, 2, 2.001, 9]), np.array([0.0, 2, 0.5, 0.5]))
    found = taken_up(load, np.ones((1, 1)), np.zeros(1), np.array([1.0, 2, 9]))[0]
    assert found == pytest.approx([np.exp(-1), 1 + np.exp(-2), 1 + np.exp(-2)], abs=1e-3)


def test_beds_take_up_only_the_fall_beyond_their_yield_and_each_at_its_own_pace():
    load = Fill(np.array([0.0, 1e-6, 9]), np.array([0.0, 30, 30]))
    drainage = np.array([[1.0, 5.0], [1.0, 5.0]])
    found = taken_up(load, drainage, np.array([10.0, 40.0]), np.array([2.0]))[:, 0]
    assert found == pytest.approx([20 * (1 - (np.exp(-2) + np.exp(-0.4)) / 2), 0], rel=1e-4)


def test_beds_replace_their_share_of_the_layers_and_the_background_adds_its_rate():
    time = np.array([0, 10, 19.99, 20, 28]) * YEAR
    layers, one = time[None] / YEAR / 10, np.ones(1)
    beds = Unlisted(
        share=0.4 * one,
        storage=1e-3 * one,
        drainage=one,
        yield_fall=0 * one,
        rate=0 * one,
        drift=0 * one,
        clay=150.0,
        load=Fill(time, time / YEAR),
        began=0.0,
        loaded=20 * YEAR,
    )
    plain = beds.joined(layers, time, 4)[0]
    assert plain[3] == pytest.approx(0.6 * 2.0 + 0.4 * 1e-3 * 150 * 20)
    sinking = beds._replace(rate=0.003 / YEAR * one).joined(layers, time, 4)[0] - plain
    assert (sinking[3] - sinking[2]) / 0.01 == pytest.approx(0.003, rel=1e-3)
    drifted = beds._replace(drift=0.1 * one).joined(layers, time, 4)[0]
    assert drifted[:4] == pytest.approx(plain[:4])
    assert drifted[4] - drifted[3] == pytest.approx(np.exp(0.2) * (plain[4] - plain[3]))


def test_a_site_that_is_far_too_stiff_still_answers_to_recovering_heads(no_history):
    # The ground has followed its head at once, by 22 mm a metre, so nothing more is to come.
    years = np.arange(6.0, 31, 3)
    plate = benchmark(years, 0.02 * (years - years[0]))
    result = bs.monitor(plate, "80 yr", site=pumped([0.01, 0.04], [9.0, 18.0, 27.0, 9.0]))
    low, median, high = np.quantile(result.forecast("80 yr"), [0.05, 0.5, 0.95]) - plate.settlement[-1]
    # The last rate, kept up, would bring 1 m.
    assert low < 0 < median < 0.35 and high < 0.8
    assert "heads.below-top" not in [each.code for each in result.warnings]


def test_sands_hold_clay_though_the_site_lists_none():
    def clay(site):
        works = Works.of(site, (0.0, 0.0), None)
        surveys = Surveys.of(benchmark([5, 10]), replace(works.plan, other=works.other))
        model = BasinModel.of(works, surveys, False, 20 * YEAR, 0)
        return model.unlisted(np.zeros((1, model.size)), surveys).clay

    sand = {"name": "sand", "thickness": 200.0, "kind": "sand"}
    water = [{"time": [0, 10 * YEAR], "heads": {"sand": -20.0}}]
    assert [clay(pumped(0.2, [10.0])), clay(bs.Site(layers=[sand], water=water))] == [30, 50]


def test_a_head_that_falls_below_its_aquifer_is_named():
    (notice,) = water_cautions._about_drained_layers(pumped(0.2, [20.0, 60.0, 10.0]))
    assert "layer 2 (sand) falls 30 m below" in notice
    assert not list(water_cautions._about_drained_layers(pumped(0.2, [20.0, 31.0])))


def test_a_dense_record_under_heads_is_thinned_and_keeps_its_ends():
    works = Works.of(pumped(0.2, [10.0, 20.0]), (0.0, 0.0), None)
    plate = benchmark(np.linspace(5, 15, 500))
    surveys = Surveys.of(plate, replace(works.plan, other=works.other))
    kept = surveys.time[np.isfinite(surveys.settlement)]
    assert kept.size == 25
    assert kept[[0, -1]].tolist() == plate.time[[0, -1]].tolist()


def test_each_soil_is_emulated_from_its_own_inputs():
    works = Works.of(pumped([0.05, 0.4], [10.0, 20.0]), (0.0, 0.0), None)
    surveys = Surveys.of(benchmark([5, 10, 15, 20]), replace(works.plan, other=works.other))
    model = BasinModel.of(works, surveys, False, 20 * YEAR, 0)
    normal = np.random.default_rng(0).standard_normal((300, model.size))
    inputs, parts = model.inputs(normal), model.parts(normal, surveys)
    assert not set.intersection(*map(set, model.own_inputs))
    for part, own in zip(parts.swapaxes(0, 1), model.own_inputs, strict=True):
        emulated = RadialEmulator.of(inputs[:250], part[:250], own).curves(inputs[250:])
        assert np.median(np.abs(emulated / part[250:] - 1)) < 0.01


def test_ranges_of_depth_add_up_to_the_whole():
    def settled(depths):
        works = Works.of(pumped(0.2, [10.0, 20.0]).nominal(), (0.0, 0.0), None, depths)
        surveys = Surveys.of(benchmark([1, 10, 20]), replace(works.plan, other=works.other))
        model = SiteModel.of(works, surveys, False, 20 * YEAR, 0)
        return model.curves(np.zeros((1, model.size)), surveys)[0]

    whole, upper, lower = map(settled, (None, (0.0, 17.0), (17.0, 40.0)))
    assert upper + lower == pytest.approx(whole)
    assert 0.3 < upper[-1] / whole[-1] < 0.6


@pytest.mark.parametrize(
    ("plate", "options", "code"),
    [
        (benchmark([1, 2, 3]), {"depth": "45 m"}, "depth.out-of-range"),
        (benchmark([1, 2, 3]), {"depth": "20m,5m"}, "depth.out-of-range"),
        (benchmark([1, 2, 3]), {"depth": "5 m", "site": None}, "depth.conflicting"),
        (benchmark([1, 2, 3]), {"start": "1960-01-01"}, "start.conflicting"),
        (benchmark([1950, 1960, 1970]), {"at": None}, "time.out-of-range"),
        (benchmark([1, 2, 3], np.array([0, 40, 80])), {}, "settlement.out-of-range"),
        (benchmark([1, 2, 3]), {"site": pumped(0.2, [0.0, 10.0])}, "fill.missing"),
    ],
)
def test_refusals(plate, options, code):
    with pytest.raises(bs.InputError) as refused:
        bs.monitor(plate, **{"at": "30 yr", "site": pumped(0.2, [10.0])} | options)
    assert refused.value.notice.code == code


def test_the_example_has_a_century_of_heads():
    site = bs.read_site(ROOT / "data" / "simulated-basin.toml")
    assert site.water[-1].time[1] == pytest.approx(100 * YEAR)
    assert not bs.read_plate(ROOT / "data" / "simulated-benchmark.csv").has_fill
