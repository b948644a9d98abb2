"""The pieces of `monitor`, against closed forms."""

import numpy as np
import pytest
from scipy import stats

from bayes_soil import Plate
from bayes_soil.inference.plate import misfit as plate_misfit
from bayes_soil.inference.plate.misfit import MISFIT, Misfit
from bayes_soil.inference.plate.surveys import MOST_SURVEYS, Fill, Surveys
from bayes_soil.inference.sampling import smc
from bayes_soil.predict.plate.layer import UNKNOWNS, EquivalentLayer
from bayes_soil.predict.plate.sinking import held_back
from bayes_soil.predict.plate.steps import ROOM, LayerDraws, march
from bayes_soil.records.units import DAY
from bayes_soil.workflows.monitor.hand import hand_forecasts

LINEAR = dict.fromkeys(UNKNOWNS, 0.0) | {"initial stress": 1e7, "soft thickness": 1e9}
LINEAR |= dict.fromkeys(("compression", "drainage time", "creep delay", "slow ratio"), 1.0)


def shape(time, fill, buoyancy=0.0, dry=1.0, **changes):
    values = {name.replace(" ", "_"): value for name, value in LINEAR.items()} | changes
    draws = LayerDraws(**{name: np.array([value], float) for name, value in values.items()})
    out = np.empty((1, time.size))
    march(draws, time, fill + 0 * time, buoyancy, dry, 1.0, np.empty(ROOM), out)
    return out[0]


def plate(days, settlement, fill):
    return Plate(time=days * DAY, settlement=settlement + 0 * days, fill=fill + 0 * days)


def test_vertical_drainage_is_terzaghis():
    factor = np.array([0, 0.0314, 0.197, 0.848])
    assert shape(factor * np.pi**2 / 4, 1.0, vertical_share=1)[1:] == pytest.approx([0.2, 0.5, 0.9], abs=2e-3)


def test_radial_drainage_under_a_ramp_is_exact_in_long_steps():
    time = np.array([0.0, 2.0, 5.0])
    expected = [0, 1 - (1 - np.exp(-2)) / 2, 1 - (np.exp(-3) - np.exp(-5)) / 2]
    assert shape(time, np.minimum(time / 2, 1)) == pytest.approx(expected, abs=1e-5)


def test_creep_is_logarithmic():
    time = np.r_[0, np.geomspace(1, 1e5, 11)]
    crept = shape(time, 1.0, immediate_share=1, creep=0.1) - 1
    assert crept == pytest.approx(0.1 * np.log10(1 + time), rel=0.01, abs=1e-6)


def test_unloading_swells_a_little_and_slows_creep():
    time, fill = np.array([0, 100, 100.001, 200]), np.array([1, 1, 0.7, 0.7])
    options = {"immediate_share": 1, "creep": 0.1, "swelling": 0.1, "creep_relief": 10}
    unloaded = np.diff(shape(time, fill, **options))
    assert unloaded[1] == pytest.approx(-0.03, abs=1e-4)
    assert unloaded[2] == pytest.approx(0.1 * np.log10(1 + 100 * np.exp(-3) / 101), rel=0.02)


def test_a_plate_that_outruns_its_layer_by_far_is_held_back():
    seen = plate(np.array([0.0, 10, 20]), 0.0, 5.0)
    surveys = Surveys.of(seen, Fill.of(seen)).onward(100 * DAY)
    curves = np.full((3, surveys.time.size), 2.0)
    ahead = np.array([[-0.5], [0.02], [3.0]]) + 0 * curves[:, surveys.seen :]
    # The load is 5 − 0.5 × 2 = 4 m of fill, so L = 4/(8 × 0.5) = 1 m.
    held = held_back(surveys, curves, ahead, 0.5, np.full(3, 8.0))[:, -1]
    assert held == pytest.approx([-0.5, 0.02, np.log(3 + np.sqrt(10))], rel=1e-4)


def test_a_slow_part_drains_by_itself():
    time = np.array([0, 0.197, 0.848]) * np.pi**2 / 4 * 20
    assert shape(time, 1.0, slow_share=0.4, slow_ratio=20)[1:] == pytest.approx([0.8, 0.96], abs=2e-3)


def test_the_layers_own_settlement_sinks_the_fill():
    # s' = m (1 − b s) − s, for a compression m and a buoyancy b.
    time, factor = np.linspace(0, 6, 25), 1 + 0.6 * 0.5
    found = shape(time, 1.0, buoyancy=0.5, submerged_share=1, compression=0.6)
    assert found == pytest.approx(-0.6 / factor * np.expm1(-factor * time), abs=1e-3)


def test_no_layer_creeps_faster_than_peat_and_an_ordinary_one_is_left_alone():
    normal = np.random.default_rng(0).standard_normal((4000, len(UNKNOWNS)))
    plates = (plate(np.arange(0, 300.0, 20), 0, fill) for fill in (2, 8))
    low, high = (EquivalentLayer().parameters(normal, Surveys.of(each, Fill.of(each))) for each in plates)
    creep, compression, thickness = (high[name][1] for name in ("creep", "compression", "soft thickness"))
    assert 0.035 < np.max(creep * compression * 8 / thickness) < 0.04 + 1e-9
    unbounded = UNKNOWNS["creep"].value(normal[:, list(UNKNOWNS).index("creep")])
    assert np.median(low["creep"][1]) == pytest.approx(np.median(unbounded), rel=0.1)


def test_the_surveys_are_no_input_to_their_own_model():
    days, normal = np.arange(0, 300.0, 20), np.random.default_rng(0).standard_normal((50, len(UNKNOWNS)))
    one, other = (
        Surveys.of(each, Fill.of(each)).onward(1e9) for each in (plate(days, 0, 3), plate(days, days / 90, 3))
    )
    curves = EquivalentLayer().curves(normal, one)
    assert np.array_equal(curves, EquivalentLayer().curves(normal, other))
    misfit = Misfit.of(normal[:, : len(MISFIT)], 0.2)
    ahead = [misfit.ahead(each, curves, np.ones(50), np.random.default_rng(0)) for each in (one, other)]
    assert np.array_equal(*ahead)


def test_the_likelihood_of_a_survey_is_a_density():
    days, reads = np.array([0.0, 20.0]), 0.3 + 0.003 * np.sinh(np.linspace(-11, 11, 401))
    misfit, curve = Misfit.of(np.array([[0, 0, 0, 1.5, 1.0]]), 0.02), np.array([[0, 0.3]])
    plates = [plate(days, np.array([0, read]), 2) for read in reads]
    logs = [misfit.log_likelihood(Surveys.of(each, Fill.of(each)), curve)[0] for each in plates]
    assert np.trapezoid(np.exp(logs), reads) == pytest.approx(1, abs=0.005)


@pytest.mark.parametrize("lasting", [False, True])
def test_the_next_survey_tells_a_stray_from_a_spurt(lasting):
    days, rng = np.arange(0, 300.0, 15), np.random.default_rng(0)
    curve = 1 - np.exp(-days / 120)
    added = 0.08 * ((days >= 255) if lasting else (days == 255))
    seen = plate(days, curve + added + rng.normal(0, 0.002, days.size), 2)
    misfit = Misfit.of(np.tile([-0.5, -1, -1, 0, 0], (500, 1)), 0.1)
    levels, pace, strays = misfit.past(Surveys.of(seen, Fill.of(seen)), np.tile(curve, (500, 1)), rng)
    assert levels.mean(axis=0) == pytest.approx(curve + lasting * added, abs=0.006)
    assert days[strays > 0.5].tolist() == [255] * (not lasting)
    assert pace.mean() == pytest.approx(1, abs=0.1)


def test_a_plan_carries_the_surveyed_fill_on():
    plan = Fill(np.array([0.0, 10, 50, 60, 100, 110, 200, 210]), np.array([0.0, 2, 2, 3, 3, 5, 5, 4]))
    early = Fill(np.array([0.0, 20, 40]), np.array([0, 3.2, 3.2])).then(plan)
    assert early.at(np.array([40, 70, 150, 300])) == pytest.approx([3.2, 3.2, 5, 4])
    assert early.removal(40) == (110, 200) and early.removal(250) is None
    assert early.moved(200, 130).at(np.array([105, 130, 135, 140])) == pytest.approx([4.1, 5, 4.5, 4])


def test_noise_in_the_fill_is_no_lift():
    days = np.arange(0, 400.0, 7)
    true = np.interp(days, [0, 14, 70, 84], [0, 2, 2, 4])
    fill = Fill.of(plate(days, 0, true + np.random.default_rng(0).normal(0, 0.03, days.size)))
    assert fill.last_change == 84 * DAY
    assert fill.at(days * DAY) == pytest.approx(true, abs=0.06)
    assert not fill.lowered


def test_a_logger_is_thinned_but_keeps_its_ends():
    days = np.arange(0, 400, 0.1)
    logged = plate(days, days / 400, np.minimum(days / 20, 2))
    surveys = Surveys.of(logged, Fill.of(logged))
    assert np.isfinite(surveys.settlement).sum() <= MOST_SURVEYS
    assert surveys.settlement[[0, -1]].tolist() == logged.settlement[[0, -1]].tolist()


def test_the_filter_is_the_gaussian_process_that_it_stands_for(monkeypatch):
    monkeypatch.setattr(plate_misfit, "_WILD_CHANCE", 1e-200)
    rng, days = np.random.default_rng(0), np.arange(0, 200.0, 20)
    curve = 1 - np.exp(-days / 90)
    read = 1.1 * curve + rng.normal(0, 0.01, days.size)
    surveys = Surveys.of(plate(days, read, 2), Fill.of(plate(days, read, 2)))
    # The same process from many small independent strides.
    gains, ticks = np.repeat(np.diff(curve), 200) / 200, np.repeat(surveys.ageing, 200) / 200
    path = np.cumsum(gains) - gains / 2
    effect = np.c_[0.3 * curve, 0.2 * np.sqrt(ticks) * np.maximum(curve[:, None] - path, 0)]
    signal, noise = effect @ effect.T + 1e4, 0.01**2 * np.eye(days.size)
    expected = stats.multivariate_normal(curve, signal + noise, allow_singular=True).logpdf(read)
    expected += np.log(2 * np.pi * 1e4) / 2
    pull = np.linalg.solve(signal + noise, signal)

    misfit, curves = (
        Misfit(*np.full((5, 8000), [[0.01], [0.2], [0], [0], [0.01]]), 0.3),
        np.tile(curve, (8000, 1)),
    )
    assert misfit.log_likelihood(surveys, curves)[0] == pytest.approx(expected, abs=0.01)
    levels = misfit.past(surveys, curves, rng)[0]
    assert levels.mean(axis=0) == pytest.approx(curve + (read - curve) @ pull, abs=5e-4)
    assert levels.std(axis=0) == pytest.approx(np.sqrt(np.diag(noise @ pull)), rel=0.05)


def test_the_sampler_weighs_two_narrow_peaks():
    def likelihood(z):
        peaks = [
            np.log(weight) - 0.5 * ((z[:, 0] - place) / 0.05) ** 2 for weight, place in ((1, -1), (3, 1))
        ]
        return np.logaddexp(*peaks) - 0.5 * ((z[:, 1] + z[:, 2] - 1) / 0.01) ** 2

    draws, diagnostics = smc.sample(likelihood, 8, 250, np.random.default_rng(0))
    assert diagnostics.converged
    assert np.mean(draws[:, 0] > 0) == pytest.approx(0.75, abs=0.04)
    assert draws[:, 1:].mean(axis=0) == pytest.approx([0.5, 0.5, 0, 0, 0, 0, 0], abs=0.1)
    assert draws[:, 1:].std(axis=0) == pytest.approx([0.707, 0.707, 1, 1, 1, 1, 1], rel=0.07)


def test_the_sampler_keeps_the_variance_in_sixty_coordinates():
    rng, precision = np.random.default_rng(0), np.r_[np.geomspace(1, 1e3, 6), np.zeros(54)]
    axes = np.linalg.qr(rng.standard_normal((60, 60)))[0]
    draws, diagnostics = smc.sample(lambda z: -0.5 * (z @ axes) ** 2 @ precision, 60, 125, rng)
    assert diagnostics.converged
    assert np.mean((draws @ axes).var(axis=0) * (1 + precision)) == pytest.approx(1, abs=0.03)


def test_tempering_gives_the_evidence():
    rng = np.random.default_rng(0)
    positions = rng.standard_normal((4, 5000))
    step = smc.temper(-0.5 * positions**2, 0.0, rng)
    assert step.inverse_temperature == 1
    assert step.log_evidence == pytest.approx(-np.log(2) / 2, abs=0.02)
    assert positions.ravel()[step.parents].var() == pytest.approx(0.5, rel=0.04)
    assert np.array_equal(step.parents // 5000, np.repeat(range(4), 5000))


def test_the_sampler_owns_up_to_a_likelihood_that_it_cannot_mix():
    rng = np.random.default_rng(0)
    _, diagnostics = smc.sample(lambda z: 50 * rng.standard_normal(len(z)), 2, 250, rng)
    assert not diagnostics.converged


def test_hand_methods_count_from_the_last_lift():
    days = np.arange(0, 300.0, 5)
    since = np.maximum(days - 50, 0)
    hyperbola = hand_forecasts(plate(days, 0.3 + since / (100 + 2 * since), 2), 50 * DAY, 1050 * DAY)
    exponential = hand_forecasts(plate(days, 0.8 - 0.5 * np.exp(-since / 90), 2), 50 * DAY, 5000 * DAY)
    assert hyperbola["hyperbolic"] == pytest.approx(0.3 + 1000 / 2100)
    assert exponential["Asaoka"] == pytest.approx(0.8, rel=1e-3)
