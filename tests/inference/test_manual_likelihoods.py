"""The likelihoods of docs/model.md and docs/stages.md, written from those pages in whole matrices.

The constants are typed as the manual prints them, so a change to one fails here until the manual has it too.
"""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest
from scipy import linalg, optimize, special, stats

import bayes_soil as bs
from bayes_soil.inference.fitting import Fitter
from bayes_soil.inference.model import stock
from bayes_soil.inference.model.likelihood import ClosestCurve, Likelihood
from bayes_soil.inference.model.specimen_likelihood import SpecimenLikelihood
from bayes_soil.inference.model.step_likelihood import StepLikelihood
from bayes_soil.inference.model.wander import Wander
from bayes_soil.inference.readings.observations import Observations
from bayes_soil.inference.sampling.closest_curve import about_closest_curve
from bayes_soil.inference.sampling.target import Target

UNCOMPILED = pytensor.compile.Mode(linker="py", optimizer=None)
HOUR, DAY = 3600.0, 86400.0
SOLID = bs.law("standard-solid")
HEREDITARY = {"E": 1e7, "C": 1e-9, "alpha": 0.6, "beta": 1}
LOADS = {
    "one load": bs.Load.constant(4e4),
    "three loads": bs.Load.steps([(0, 2e4), (HOUR, 6e4), (2 * HOUR, 3e4)]),
    "a ramp": bs.Load.table([(0, 0), (HOUR, 4e4)]),
}


def by_the_code(likelihood, values):
    """The terms that the sampler's model adds up. test_pymc_model.py ties those to the compiled code."""
    p = {name: pt.constant(np.float64(value)) for name, value in values.items()}
    d = {name: pt.constant(np.asarray(value)) for name, value in likelihood.data.items()}
    total = likelihood.readings(p, d, stock).sum()
    for measure in likelihood.measures(p, d, stock).values():
        total += measure.log_density(stock).sum()
    return float(total.eval(mode=UNCOMPILED)) + likelihood.constant


def log_normal(x, covariance):
    return stats.multivariate_normal.logpdf(x, cov=covariance)


# The misfit's covariance, from docs/model.md.


def largest_change(stage):
    return np.abs(stage.strain - stage.before).max()


def smoothed_slope(stage):
    x = np.log(stage.time - stage.start)
    mean = largest_change(stage) / max(x[-1] - x[0], 3)
    if not stage.held or x.size < 3:
        return np.full(x.size, mean / 2)
    slopes = []
    for here in x:
        h = max(2 / 3 * np.sort(np.abs(x - here))[2], 0.6)
        weights = stage.count * np.exp(-((x - here) ** 2) / (2 * h**2))
        slopes.append(np.polyfit(x, stage.strain, 1, w=np.sqrt(weights))[0])
    return np.hypot(slopes, 0.1 * mean)


def tied_walk(stage):
    x, v = np.log(stage.time - stage.start), smoothed_slope(stage)
    b = x[-1] - np.r_[x, np.arange(x[0], x[-1])]  # the readings, and then the ties
    A = v[-1] ** 2 * np.outer(b, b)
    for near, far in pairwise(np.unique(b)):
        middle = (near + far) / 2
        beyond = b > middle
        # Simpson's rule is exact for this parabola.
        for z, weight in ((near, 1 / 6), (middle, 4 / 6), (far, 1 / 6)):
            lever = np.where(beyond, b - z, 0.0)
            A += np.interp(x[-1] - middle, x, v) ** 2 * (far - near) * weight * np.outer(lever, lever)
    R, T = slice(x.size), slice(x.size, None)
    slack = (0.2 * largest_change(stage)) ** 2 * np.eye(b.size - x.size)
    return A[R, R] - A[R, T] @ np.linalg.inv(A[T, T] + slack) @ A[T, R]


def levels(stages):
    if len(stages) == 1:
        return np.array([[np.mean(smoothed_slope(stages[0]) ** 2)]])
    kappa = 0.2 if len({stage.specimen for stage in stages}) > 1 else 0.025
    F, R = np.zeros((len(stages), len(stages))), np.zeros(len(stages))
    for k, stage in enumerate(stages):
        from_here = np.array([j >= k and each.specimen == stage.specimen for j, each in enumerate(stages)])
        F[np.ix_(from_here, from_here)] += (0.4 * largest_change(stage)) ** 2
        R[from_here] = np.maximum(R[from_here], np.abs(stage.strain).max())
    return F - F @ np.linalg.inv(F + np.diag(kappa * R) ** 2) @ F


def misfit_covariance(observations):
    stages, n = observations.stages, observations.column("count")
    stage_of = [k for k, stage in enumerate(stages) for _ in stage.time]
    C = levels(stages)[np.ix_(stage_of, stage_of)] + linalg.block_diag(*map(tied_walk, stages))
    return np.sqrt(np.outer(n, n)) * C


# The likelihood of a curve, from docs/model.md.


def solid(x):
    """Parameters with H < E, from three free numbers."""
    return {"E": np.exp(x[0]) + np.exp(x[1]), "H": np.exp(x[1]), "n": np.exp(x[2])}


def law_at_readings(observations, x):
    time, specimen = observations.column("time"), observations.column("specimen")
    curves = [
        SOLID.strain(solid(x), record.load, time[specimen == k])
        for k, record in enumerate(observations.records)
    ]
    return np.concatenate(curves)


def least_squares(residual):
    start = np.array([16.0, 15.5, 7.5])
    return optimize.least_squares(lambda x: 1e3 * residual(x), start, "3-point", (start - 5, start + 5))


def hidden_covariance(r_hat, Q, K, observations):
    root_n, stages = np.sqrt(observations.column("count")), observations.stages
    before = np.concatenate([np.full(stage.time.size, stage.before) for stage in stages])
    g = root_n * (observations.strain - before) - r_hat
    clocks = [np.log(stage.time - stage.start) for stage in stages]
    D = np.outer(g, g) * linalg.block_diag(*(np.exp(-(np.subtract.outer(x, x) ** 2) / 18) for x in clocks))

    w = np.geomspace(1e-5, 100, 85)
    prior = stats.norm.logpdf(np.log(w), np.log(0.002) / 2, -np.log(0.002) / 2 / stats.norm.ppf(0.95))

    def chances(covariance, s, parts):
        eigenvalues, vectors = np.linalg.eigh(Q.T @ covariance @ Q)
        scale = np.sqrt(s[:, None, None] ** 2 + w[:, None] ** 2 * np.maximum(eigenvalues[-parts:], 0))
        return special.softmax(prior + stats.norm.logpdf((r_hat @ Q @ vectors)[-parts:], 0, scale).sum(-1))

    s = np.geomspace(observations.floor, 3 * np.sqrt(np.mean((r_hat @ Q) ** 2)), 40)
    whole = chances(K, s, Q.shape[1])
    s1, shape = np.sqrt(whole.sum(axis=1) @ s[:, None] ** 2), K + 0.2**2 * D
    rho2 = np.sum(chances(shape, s1, 2) * w**2) / np.sum(whole * w**2)
    z = np.sum((r_hat @ Q @ np.linalg.eigh(Q.T @ shape @ Q)[1][:, -2:]) ** 2) / (20 * s1**2)
    return (K + z**2 * rho2 * shape) / (1 + z**2)


def closest_curve_terms(r, r_hat, tangent, K, s, w, observations, specimens=(), tau=0.0):
    """ln L. Each subspace is given by orthonormal columns; `specimens` has each one's weighted curve."""
    n, largest = observations.column("count"), np.abs(observations.strain).max()
    own = [curve / np.linalg.norm(curve) for curve in specimens]
    P = np.column_stack([*own, tangent])
    Q = linalg.null_space(P.T)
    H = hidden_covariance(r_hat, Q, K, observations)
    allowed = (0.035 * largest) ** 2 * n.sum() + 0.3**2 * r_hat @ r_hat
    u2 = min(w**2, allowed / np.trace(P.T @ H @ P))

    hidden = u2 * tangent.T @ H @ tangent
    sandwich = s**2 * np.eye(len(hidden)) + hidden
    c = hidden @ np.linalg.solve(sandwich, tangent.T @ r_hat)
    V = s**2 + w**2 * np.linalg.eigvalsh(Q.T @ K @ Q).max()
    total = log_normal(tangent.T @ r - c, sandwich)
    total += log_normal(Q.T @ r_hat, s**2 * np.eye(Q.shape[1]) + w**2 * Q.T @ K @ Q)
    total -= (np.sum((Q.T @ r) ** 2) - np.sum((Q.T @ r_hat) ** 2) + c @ c) / (2 * V)
    for along, curve in zip(own, specimens, strict=True):
        total += log_normal(along @ r, s**2 + u2 * along @ H @ along + tau**2 * curve @ curve)
    return total + np.log(n).sum() / 2


def wrong_record(load, readings=300):
    """Of another law than the one that is fitted, and long enough to be binned."""
    return bs.simulate("hereditary", HEREDITARY, load, 3 * HOUR, readings=readings, noise=2e-5)


# No wander, one below the limit of u, and one above it.
@pytest.mark.parametrize("w", [0.0, 0.02, 3.0])
@pytest.mark.parametrize("load", LOADS)
def test_the_likelihood_of_a_curve_is_the_manuals(load, w):
    observations = Observations.of([wrong_record(LOADS[load])])
    root_n, K, s = np.sqrt(observations.column("count")), misfit_covariance(observations), 3e-5

    def residual(x):
        return root_n * (observations.strain - law_at_readings(observations, x))

    best = least_squares(residual)
    # A little off the optimum, as where a prior holds it, so that c is not zero.
    r_hat, tangent = residual(best.x + 0.01), linalg.orth(best.jac)
    likelihood = Likelihood(SOLID, Wander(observations), ClosestCurve(r_hat / root_n, tangent))
    for x in best.x + np.random.default_rng(0).normal(0, 0.1, (3, 3)):
        expected = closest_curve_terms(residual(x), r_hat, tangent, K, s, w, observations)
        found = by_the_code(likelihood, solid(x) | {"noise": s, "wander": w})
        assert found == pytest.approx(expected, rel=1e-7)
        if w == 0:
            assert found == pytest.approx(stats.norm.logpdf(residual(x) / root_n, scale=s / root_n).sum())


def test_the_closest_curve_that_a_fit_finds_is_that_of_least_squares():
    observations = Observations.of([wrong_record(LOADS["one load"])])
    root_n = np.sqrt(observations.column("count"))
    best = least_squares(lambda x: root_n * (observations.strain - law_at_readings(observations, x)))
    target = Target(SOLID, Wander(observations), Fitter().priors(SOLID, observations))
    closest = about_closest_curve(target, np.random.default_rng(0), starts=8).closest
    assert np.linalg.norm(1e3 * root_n * closest.residual - best.fun) < 0.02 * np.linalg.norm(best.fun)
    assert closest.tangent.shape[1] == 3 and linalg.subspace_angles(closest.tangent, best.jac).max() < 0.01


@pytest.mark.parametrize("w", [0.02, 3.0])
def test_the_likelihood_of_several_specimens_is_the_manuals(w):
    first, second = (wrong_record(LOADS[name], readings=30) for name in ("one load", "three loads"))
    observations = Observations.of([first, replace(second, strain=1.2 * second.strain)])
    strain, n, specimen = (observations.column(name) for name in ("strain", "count", "specimen"))
    s, scatter = 3e-5, 0.1

    def factors(f):
        return (np.bincount(specimen, n * strain * f) / np.bincount(specimen, n * f * f))[specimen]

    def scaled_residual(x):
        f = law_at_readings(observations, x)
        return np.sqrt(n) * (strain - factors(f) * f)

    best = least_squares(scaled_residual)
    r_hat = scaled_residual(best.x)
    f_hat = strain - r_hat / np.sqrt(n)
    own = [np.where(specimen == k, np.sqrt(n) * f_hat, 0.0) for k in (0, 1)]
    slopes = linalg.orth(best.jac, rcond=1e-6)  # the factors undo a change of both moduli alike
    apart = linalg.null_space(np.array(own))
    tangent = linalg.orth(apart @ apart.T @ slopes)
    likelihood = SpecimenLikelihood(SOLID, Wander(observations), ClosestCurve(strain - f_hat, slopes))
    K, tau = misfit_covariance(observations), np.hypot(scatter, 0.015)
    for x in best.x + np.random.default_rng(0).normal(0, 0.1, (3, 3)):
        r = scaled_residual(x) + np.sqrt(n) * f_hat * np.log(factors(law_at_readings(observations, x)))
        expected = closest_curve_terms(r, r_hat, tangent, K, s, w, observations, own, tau)
        found = by_the_code(likelihood, solid(x) | {"noise": s, "wander": w, "specimen_scatter": scatter})
        assert found == pytest.approx(expected, rel=1e-7)


# The likelihood of a staged test, from docs/stages.md.

STRESSES = 1e3 * np.array([10, 20, 40, 80, 160, 40, 80, 320])
KNEE = {"sigma_p": 4e4, "cv": 4e-7, "sigma_0": 3e3, "rounding": 0.4, "cv_exponent": -0.3, "t_ref": DAY}
BY_STEPS = {
    "isotache-abc": {"a": 0.03, "b": 0.2, "c": 0.012, "returning": 0.0} | KNEE,
    "isotache": {"RR": 0.05, "CR": 0.35, "C_alpha": 0.02, "returning": 0.0} | KNEE,
    "consolidation": {"E": 2e7, "M": 8e5, "cv": 1e-7, "C_alpha": 0.02},
}


@pytest.fixture(scope="module")
def staged():
    """Daily steps below and above the yield stress, with an unloading and a reloading."""
    load = bs.Load.steps([(k * DAY, stress) for k, stress in enumerate(STRESSES)])
    options = {"readings": 200, "first": 3.0, "noise": 3e-5, "test": "oedometer", "height": 0.02}
    record = bs.simulate("isotache-abc", BY_STEPS["isotache-abc"], load, STRESSES.size * DAY, **options)
    return Observations.of([record])


def terzaghi(factor):
    M = np.pi * (np.arange(600) + 0.5)
    return 1 - np.exp(-np.outer(factor, M**2)) @ (2 / M**2)


def own_curve(stage):
    t, change = stage.time - stage.start, stage.strain - stage.before
    sign, weight = np.sign(change[-1]), np.sqrt(np.gradient(np.log(t)))
    fits = []
    for t_d in np.geomspace(t[0] / 3, 3 * t[-1], 80):
        shapes = np.column_stack([np.ones(t.size), terzaghi(t / t_d), np.log1p(t / t_d)])
        sizes, miss = optimize.nnls(shapes * weight[:, None], sign * change * weight)
        fits.append((miss, stage.before + sign * shapes @ sizes))
    return min(fits, key=lambda fit: fit[0])[1]


def measured(observations, constructions):
    """What each step measures. Its cv and immediate strain are the hand constructions', tested elsewhere."""
    rows, before = [], 0.0
    for stage, drawn in zip(observations.stages, constructions, strict=True):
        t, after = stage.time - stage.start, stage.strain[-1]
        T, d = t[-1], 0.02 * (1 - (before + after) / 2) / 2
        t90 = 0.848 * d**2 / drawn.cv if np.isfinite(drawn.cv) else 0.0
        t_w, slope, error = min(max(T / 6.01, 3 * t90), T / 1.8), np.nan, 0.0
        if t_w >= 2 * t90:
            t_w = min(t[t >= t_w][0], t[-2])
            x, strain, n = np.log(t[t >= t_w]), stage.strain[t >= t_w], stage.count[t >= t_w]
            slope, level = np.polyfit(x, strain, 1, w=np.sqrt(n))
            scatter = np.sqrt(n @ (strain - level - slope * x) ** 2 / max(x.size - 2, 1))
            error = max(scatter, observations.floor) / np.sqrt(n @ (x - np.average(x, weights=n)) ** 2)
        rows.append(
            {"before": before, "after": after, "increment": after - before - drawn.immediate, "cv": drawn.cv}
            | {"slope": slope, "error": error, "T": T, "t_w": t_w, "D": T - min(t90, t_w / 2), "d": d}
        )
        before = after
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}


def isotache_expects(p, m, natural):
    a, b, c = (p[k] for k in "abc") if natural else (p[k] / np.log(10) for k in ("RR", "CR", "C_alpha"))
    power = (b - a) / c
    rho = np.hypot(p["rounding"], 1 / power)
    stress = np.maximum(STRESSES, p["sigma_0"])
    stress_before = np.r_[p["sigma_0"], stress[:-1]]

    def rounded(y):
        return rho * np.logaddexp(0, y / rho)

    def plastic(u):
        return (b - a) * rounded(np.log(u) / power)

    rate = (stress / p["sigma_p"]) ** power / p["t_ref"]
    u = np.cumsum(rate * m["D"])
    increment = a * np.log(stress / stress_before) + np.diff(plastic(u), prepend=0)
    slope = (plastic(u) - plastic(u - rate * (m["T"] - m["t_w"]))) / np.log(m["T"] / m["t_w"])
    y = np.log(np.sqrt(stress * stress_before) / p["sigma_p"])
    tangent = a + (b - a) / (1 + np.exp(-y / rho))
    cv = p["cv"] * b / tangent * np.exp(y + (p["cv_exponent"] - 1) * rounded(y))
    z = 1 / (1 + u ** (1 / (power * rho)))
    if natural:
        return (1 - m["before"]) * (1 - np.exp(-increment)), (1 - m["after"]) * slope, cv, z
    return increment, slope, cv * (1 - (m["before"] + m["after"]) / 2) ** 2, z


def consolidation_expects(p, m):
    change = np.diff(STRESSES, prepend=0)
    c = np.where(change > 0, p["C_alpha"] / np.log(10), 0.0)
    Tv = p["cv"] * m["D"] / m["d"] ** 2
    increment = change * (1 / p["E"] + 1 / p["M"]) + c * np.log1p(Tv)
    return increment, c * Tv / (1 + Tv), np.full(Tv.size, p["cv"]), np.zeros(Tv.size)


@pytest.mark.parametrize("step_misfit", [0.08, 0.4])
@pytest.mark.parametrize("name", BY_STEPS)
def test_the_likelihood_of_a_staged_test_is_the_manuals(staged, name, step_misfit):
    likelihood, p, s, w = StepLikelihood(bs.law(name), Wander(staged)), BY_STEPS[name], 4e-5, 0.1
    n = staged.column("count")
    r = np.sqrt(n) * (staged.strain - np.concatenate([own_curve(stage) for stage in staged.stages]))
    expected = log_normal(r, s**2 * np.eye(n.size) + w**2 * misfit_covariance(staged)) + np.log(n).sum() / 2

    m = measured(staged, likelihood.steps)
    if name == "consolidation":
        increment, slope, cv, z = consolidation_expects(p, m)
    else:
        increment, slope, cv, z = isotache_expects(p, m, natural=name == "isotache-abc")
    first = np.arange(STRESSES.size) == 0
    rises = np.diff(STRESSES, prepend=0) > 0
    virgin = np.diff(np.maximum.accumulate(STRESSES), prepend=0) > 0

    def student(y, by_law, scale, counted):
        assert counted.sum() >= 3
        return stats.t.logpdf(y, 5, by_law, scale)[counted].sum()

    floor = max(0.05 * np.median(np.abs(m["increment"][~first])), 8 * staged.floor)
    in_loop = max(step_misfit, 3 if name == "consolidation" else 0.25)
    scale = np.where(virgin, np.hypot(step_misfit, 0.4 * z**2), in_loop)
    expected += student(np.arcsinh(m["increment"] / floor), np.arcsinh(increment / floor), scale, ~first)

    counted = rises & np.isfinite(m["slope"])
    floor = np.maximum(0.15 * m["slope"][counted].max(), 8 * m["error"])
    scale = np.sqrt(0.12**2 + (0.6 * z**2) ** 2 + np.where(first | ~virgin, 0.5**2, 0.0))
    expected += student(np.arcsinh(m["slope"] / floor), np.arcsinh(slope / floor), scale, counted)

    expected += student(np.log(m["cv"]), np.log(cv), 0.45, virgin & ~first & np.isfinite(m["cv"]))
    found = by_the_code(likelihood, p | {"noise": s, "wander": w, "step_misfit": step_misfit})
    assert found == pytest.approx(expected, abs=1e-3)
