"""What a fit says of a law that is wrong, of priors that are, and of specimens that differ."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import least_squares
from scipy.special import logsumexp
from scipy.stats import multivariate_normal, norm

import bayes_soil as bs
from bayes_soil.inference.model.hidden_misfit import hidden_covariance
from bayes_soil.inference.readings.observations import Observations
from bayes_soil.inference.selection.trend import Trend

CASES = Path(__file__).parents[1] / "laws" / "cases"
HOUR = 3600.0
SOLID = {"E": 6.28e6, "H": 3.51e6, "n": 640.0}
STAGES = bs.Load.steps([(k * 24 * HOUR, 4e4 * (k + 1)) for k in range(5)])


def solid_record(**changes):
    return bs.simulate("standard-solid", SOLID, 3e4, **{"duration": 2 * HOUR, "noise": 5e-5} | changes)


@pytest.fixture(scope="module")
def stiffly_wrong():
    """Creep that goes as the cube of stress, as rock salt's does, under a law that is linear."""
    truth = {"E": 2e7, "C": 2e-20, "alpha": 0.4, "beta": 3.0}
    record = bs.simulate("hereditary", truth, STAGES, 120 * HOUR, noise=3e-5, test="uniaxial")
    return bs.analyze(record, ["standard-solid", "hereditary"])


def test_a_wrong_laws_median_curve_is_as_close_as_least_squares(stiffly_wrong):
    fit, (record,) = stiffly_wrong["standard-solid"], stiffly_wrong.records

    def misses(x):
        values = {"E": np.exp(x[0]) + np.exp(x[1]), "H": np.exp(x[1]), "n": np.exp(x[2])}
        return 1e3 * (fit.law.strain(values, record.load, record.time) - record.strain)

    least = min(least_squares(misses, [18, 13, n]).cost for n in (6, 10))
    curves = fit.law.strain(fit.parameters(fit.spaced(500)), record.load, record.time)
    error = np.sqrt(np.mean((np.median(curves, axis=0) - record.strain) ** 2))
    assert error < 1.25 * 1e-3 * np.sqrt(2 * least / record.time.size)
    checks = stiffly_wrong.checks["standard-solid"]
    assert checks.rmse == pytest.approx(error, rel=0.02)
    assert checks.explained == pytest.approx(1 - error**2 / record.strain.var(), abs=0.005)


def test_a_wrong_law_fails_the_predictive_check_and_reaches_no_prediction(stiffly_wrong):
    wrong, right = (stiffly_wrong.checks[name] for name in ("standard-solid", "hereditary"))
    assert wrong.predictive_p < 0.001 and right.predictive_p > 0.01
    assert stiffly_wrong.refuted == ["standard-solid"] and stiffly_wrong.weights["standard-solid"] == 0
    assert [fit.law.name for fit, _ in stiffly_wrong.mixture(4000, np.random.default_rng(0))] == [
        "hereditary"
    ]
    assert "refutes standard-solid" in stiffly_wrong.verdict
    asked = bs.waves(stiffly_wrong, 1.0, density=1600, law="standard-solid", draws=10)
    assert any("the record refutes it" in warning for warning in asked.warnings)


def test_intervals_widen_with_the_misfit():
    exact, strayed = (bs.analyze(solid_record(wander=each), "standard-solid") for each in (0.0, 0.3))
    independent = bs.analyze(strayed.records, "standard-solid", noise="independent")
    widths = [np.log(each["standard-solid"].draws["n"]).std() for each in (exact, independent, strayed)]
    assert widths[2] > 2 * max(widths[:2])


def test_intervals_allow_for_a_gauge_that_drifts():
    """A slow drift of 2 % leaves almost no residual. Of 12 intervals at 90 %, 8 cover 996 times in 1000."""
    covered = 0
    for seed in range(12):
        record, rng = solid_record(duration=24 * HOUR, seed=seed), np.random.default_rng(seed)
        clock = np.log(np.maximum(record.time, 1))
        drift = 0.02 * np.sin(clock / 2 + rng.uniform(0, 2 * np.pi))
        drifting = replace(record, strain=record.strain * (1 + drift))
        low, high = np.quantile(
            bs.analyze(drifting, "standard-solid")["standard-solid"].draws["H"], [0.05, 0.95]
        )
        covered += low < SOLID["H"] < high
        assert high < 1.2 * low
    assert covered >= 8


def test_the_evidence_of_an_exact_law_matches_quadrature():
    """With E and the noise known, H and n can be integrated outright, by SciPy's densities alone."""
    record = solid_record(readings=12, duration=HOUR / 2)
    stated = {"E": SOLID["E"], "H": [1e6, 5e6], "n": [100, 5000]}
    priors = {"standard-solid": stated, "noise": {"noise": 5e-5}}
    fit = bs.analyze(record, "standard-solid", noise="independent", priors=priors)["standard-solid"]
    axes = np.linspace(np.log(2.5e6), np.log(4.5e6), 400), np.linspace(np.log(400), np.log(1000), 400)
    log_H, log_n = np.meshgrid(*axes)
    time, strain = fit.observations.column("time"), fit.observations.strain
    curves = fit.law.strain({"E": SOLID["E"], "H": np.exp(log_H), "n": np.exp(log_n)}, record.load, time)
    prior_H, prior_n = (norm(fit.priors[name].centre, fit.priors[name].spread) for name in "Hn")
    density = norm.logpdf(strain, curves, 5e-5).sum(axis=-1) + prior_H.logpdf(log_H) + prior_n.logpdf(log_n)
    cell = np.diff(axes[0])[0] * np.diff(axes[1])[0]
    expected = logsumexp(density) + np.log(cell) - prior_H.logcdf(np.log(SOLID["E"]))
    assert fit.log_evidence == pytest.approx(expected, abs=0.05)


def test_the_evidence_with_wander_matches_quadrature_of_the_manuals_equation():
    """The likelihood of docs/model.md, in whole matrices, over n and the wander."""
    record = solid_record(readings=20, wander=0.1)
    priors = {"standard-solid": {"E": SOLID["E"], "H": SOLID["H"]}, "noise": {"noise": 5e-5}}
    fit = bs.analyze(record, "standard-solid", priors=priors)["standard-solid"]
    K, s2, seen, (along,) = fit.misfit.weighted, 5e-5**2, fit.closest.residual, fit.closest.tangent.T
    rest = np.linalg.svd(along[None])[2][1:]
    log_n, log_w = np.linspace(np.log(300), np.log(1300), 300), np.linspace(-12, 2, 141)
    time, strain = fit.observations.column("time"), fit.observations.strain
    r = strain - fit.law.strain(SOLID | {"n": np.exp(log_n)}, record.load, time)
    hidden = along @ hidden_covariance(fit.misfit, seen, fit.closest.tangent) @ along
    most = (0.035**2 * strain.max() ** 2 * strain.size + 0.3**2 * seen @ seen) / hidden
    rows = []
    for w2 in np.exp(2 * log_w):
        variance = s2 + min(w2, most) * hidden
        c, v = along @ seen * (1 - s2 / variance), s2 + w2 * np.linalg.eigvalsh(rest @ K @ rest.T).max()
        settled = multivariate_normal.logpdf(rest @ seen, cov=s2 * np.eye(len(rest)) + w2 * rest @ K @ rest.T)
        beyond = np.sum((r @ rest.T) ** 2, axis=1) - np.sum((rest @ seen) ** 2) + c**2
        rows.append(norm.logpdf(r @ along, c, variance**0.5) + settled - beyond / (2 * v))
    prior_n, prior_w = (norm(fit.priors[name].centre, fit.priors[name].spread) for name in ("n", "wander"))
    density = np.array(rows) + prior_n.logpdf(log_n) + prior_w.logpdf(log_w)[:, None]
    expected = logsumexp(density) + np.log(np.diff(log_n)[0] * np.diff(log_w)[0])
    assert fit.log_evidence == pytest.approx(expected, abs=0.05)


@pytest.mark.parametrize(
    ("stated", "expected"),
    [
        ({"H": ["6.0 MPa", "6.1 MPa"], "E": ["6.2 MPa", "20 MPa"]}, "H"),
        ({"n": ["30 min", "32 min"]}, "n"),
        ({"n": ["3 d", "30 d"]}, "n"),
        ({"H": ["3.3 MPa", "3.7 MPa"], "n": ["5 min", "20 min"]}, None),
    ],
    ids=["firm", "firm in time", "wide", "agreeing"],
)
def test_a_conflict_between_prior_and_data_is_called_that(stated, expected):
    analysis = bs.analyze(solid_record(), "standard-solid", priors={"standard-solid": stated})
    found = analysis.checks["standard-solid"].conflicts
    assert expected in found if expected else found == []
    assert ("prior conflicts with the data" in " ".join(analysis.outlook().warnings)) == bool(expected)


def test_unlike_specimens_give_the_constants_that_they_share():
    fit = bs.analyze(bs.read_all(CASES / "unlike-specimens.csv"), "ter-stepanian")["ter-stepanian"]
    truth = {
        "tau_p": 2e4,
        "G1": 2e7,
        "G2": 1e7,
        "zeta": 4e7,
        "Gm": 2.5e6,
        "Gs": 7e5,
        "m": 0.3,
        "sigma_0": 2e4,
    }
    for name, value in truth.items():
        low, high = np.quantile(fit.draws[name], [0.05, 0.95])
        assert low < value < high < 1.4 * low, name
    assert fit.converged and 0.04 < np.median(fit.draws["specimen_scatter"]) < 0.12
    assert np.sqrt(np.mean(np.median(fit.residuals(fit.spaced(200)), axis=0) ** 2)) < 6e-5


def test_the_trend_of_an_unconfined_test_keeps_a_steady_rate():
    time = np.geomspace(10, 1e5, 80)
    strain = 2e-3 + 1e-4 * np.log1p(time / 30) + 1e-7 * time + np.random.default_rng(0).normal(0, 1e-5, 80)
    record = bs.Record(time=time, strain=strain, load=bs.Load.constant(5e4), test="uniaxial")
    trend = Trend.of(Observations.of([record]), 0, 1e-5)
    draws = trend.forecast(np.array([1e6]), 2000, np.random.default_rng(0))
    assert np.median(draws) == pytest.approx(2e-3 + 1e-4 * np.log(1e6 / 30) + 0.1, rel=0.15)
