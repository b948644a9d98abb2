"""Fits to simulated records, by real sampling."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from threadpoolctl import threadpool_limits

import bayes_soil as bs
from bayes_soil.inference.readings.observations import Observations
from bayes_soil.inference.sampling.nuts import NutsSettings
from bayes_soil.laws import all_laws

HOUR, DAY = 3600.0, 86400.0
SOLID = {"E": 6.28e6, "H": 3.51e6, "n": 640.0}
RISING = bs.Load.steps([(0, 2.5e4), (8 * HOUR, 5e4), (16 * HOUR, 1e5)])
UNLOADED = bs.Load.steps([(0, 2.5e4), (6 * HOUR, 5e4), (12 * HOUR, 1e5), (18 * HOUR, 1e4)])
OEDOMETER = bs.Load.steps([(k * DAY / 5, 1e3 * stress) for k, stress in enumerate((15, 30, 60, 120, 30))])
ABEL, HARDENING = {"C": 1e-10, "alpha": 0.7, "beta": 1.2}, {"A": 3e-12, "R": 3000, "beta": 1.2}
# For each law: its true values, a load that shows them, and those that the load cannot show.
CASES = {
    "standard-solid": (SOLID, UNLOADED, ()),
    "hereditary": ({"E": 1e7, **ABEL}, UNLOADED, ()),
    "hardening": ({"E": 1e7, **HARDENING}, UNLOADED, ()),
    "combined": ({"E": 1e7, **ABEL, **HARDENING}, UNLOADED, ()),
    "burgers": ({"E": 1e7, "E_K": 8e6, "eta_K": 1e10, "eta_M": 1e12}, UNLOADED, ()),
    "nishihara": ({"E": 1e7, "E_K": 8e6, "eta_K": 1e10, "eta_M": 3e11, "sigma_s": 3.5e4}, UNLOADED, ()),
    "fractional-zener": ({"E": 1e7, "E_K": 8e6, "tau": 2000, "alpha": 0.6}, UNLOADED, ()),
    "singh-mitchell": ({"E": 1e7, "A": 2e-6, "m": 0.85, "alpha": 1.5, "sigma_f": 1e5}, RISING, ()),
    "consolidation": ({"E": 3e7, "M": 2e6, "cv": 6e-8, "C_alpha": 3e-3}, RISING, ()),
    "isotache": (
        {"RR": 0.02, "CR": 0.2, "C_alpha": 0.01, "sigma_p": 4e4, "cv": 2e-7, "sigma_0": 4e3},
        OEDOMETER,
        (),
    ),
    "isotache-abc": (
        {"a": 0.01, "b": 0.2, "c": 0.009, "sigma_p": 4e4, "cv": 2e-7, "sigma_0": 4e3},
        OEDOMETER,
        (),
    ),
    "viscoplastic": (
        {"E_load": 2e7, "E_def": 4e6, "E_unload": 5e7, "mu": 5e-4, "sigma_s": 3.5e4},
        UNLOADED,
        ("sigma_s",),
    ),
    "voight": ({"E": 1e7, "B": 4e-4, "v_0": 1e-7, "t_f": 1e5, "p": 1.0}, bs.Load.constant(5e4), ()),
    "ter-stepanian": (
        {"tau_p": 2e4, "G1": 2e7, "G2": 1e7, "zeta": 4e7, "Gm": 3e6, "Gs": 5e5, "gamma_r": 0.1},
        bs.Load.constant(6e4),
        ("tau_p", "G1", "G2", "zeta", "Gm", "Gs", "gamma_r"),
    ),
}


def solid_record(**changes):
    return bs.simulate("standard-solid", SOLID, 28258.51, **{"duration": 2 * HOUR, "noise": 5e-5} | changes)


def holds(fit, name, truth):
    low, high = np.quantile(fit.draws[name], [0.001, 0.999])
    return low <= truth <= high


def width(fit, name):
    low, high = np.quantile(fit.draws[name], [0.05, 0.95])
    return high / low - 1


# No record fixes a spectrum's elements one by one; tests/laws/test_kelvin_chain.py recovers what it does fix.
@pytest.mark.parametrize("name", [name for name, law in all_laws().items() if not law.free_form])
def test_each_law_recovers_its_parameters(name):
    truth, load, unseen = CASES[name]
    spacing = "linear" if name == "voight" else None
    record = bs.simulate(name, truth, load, DAY, readings=80, noise=2e-5, spacing=spacing, seed=1)
    if bs.law(name).slope_names:
        # `simulate` solves the drainage that a fit to the readings approximates; see test_one_isotache.py.
        noise = record.strain - bs.simulate(name, truth, load, DAY, readings=80).strain
        record = replace(record, strain=bs.law(name).strain(truth, load, record.time) + noise)
    # Real steps scatter, so by default these laws are not fitted to the readings; see test_staged.py.
    analysis = bs.analyze(record, name, noise="independent" if bs.law(name).can("by_step") else "wander")
    fit = analysis[name]
    assert fit.converged
    assert analysis.checks[name].exact
    for key, value in truth.items():
        assert holds(fit, key, value), key
        assert key in unseen or width(fit, key) < 1.0, key
    if name == "ter-stepanian":
        assert holds(fit, "gamma_0", 0.005) and holds(fit, "slope", 1e-3) and width(fit, "slope") < 0.1
        assert "cannot separate" in " ".join(analysis.warnings)
    if name == "combined":
        parts = [bs.law(each).strain(truth | {"E": np.inf}, load, 18 * HOUR) for each in ("hereditary", name)]
        assert holds(fit, "recoverable", (parts[0] / parts[1]).item())


@pytest.mark.parametrize(
    "load",
    [bs.Load.cycles(5e4, 3e4, HOUR / 2, 4), bs.Load.table([(0, 0), (1800, 5e4), (4000, 5e4), (5000, 1e4)])],
    ids=["cycles", "ramps"],
)
def test_ramps_and_cycles_are_fitted(load):
    fit = bs.analyze(
        bs.simulate("standard-solid", SOLID, load, 2 * HOUR, readings=300, noise=3e-5), "standard-solid"
    )["standard-solid"]
    assert all(holds(fit, key, value) and width(fit, key) < 0.2 for key, value in SOLID.items())


def test_specimens_at_several_stresses_give_beta():
    truth = CASES["hereditary"][0]
    records = [
        bs.simulate("hereditary", truth, each, DAY, noise=2e-5, name=str(each), seed=int(each))
        for each in (3e4, 6e4, 9e4)
    ]
    together, alone = (bs.analyze(each, "hereditary") for each in (records, records[0]))
    assert holds(together["hereditary"], "beta", 1.2) and width(together["hereditary"], "beta") < 0.1
    assert together.scatter < 0.01
    assert alone.checks["hereditary"].sources["beta"] == "held" and alone.scatter is None


def test_the_posterior_matches_a_grid():
    """With noise and E known, H and n can be integrated outright."""
    record = solid_record(readings=12, duration=HOUR / 2)
    priors = {
        "standard-solid": {"E": SOLID["E"], "H": [1e6, 5e6], "n": [100, 5000]},
        "noise": {"noise": 5e-5},
    }
    fit = bs.analyze(record, "standard-solid", noise="independent", priors=priors)["standard-solid"]
    grid = dict(
        zip("Hn", np.meshgrid(np.geomspace(2.5e6, 4.5e6, 400), np.geomspace(400, 1000, 400)), strict=True)
    )
    curves = bs.law("standard-solid").strain(grid | {"E": SOLID["E"]}, record.load, record.time)
    log_density = -0.5 * np.sum(((curves - record.strain) / 5e-5) ** 2, axis=-1)
    for key, values in grid.items():
        log_density -= 0.5 * ((np.log(values) - fit.priors[key].centre) / fit.priors[key].spread) ** 2
    weights = np.exp(log_density - log_density.max())
    assert (fit.draws["E"] == SOLID["E"]).all()
    for key, values in grid.items():
        mean = np.average(values, weights=weights)
        deviation = np.sqrt(np.average((values - mean) ** 2, weights=weights))
        assert fit.draws[key].mean() == pytest.approx(mean, abs=0.1 * deviation)
        assert fit.draws[key].std() == pytest.approx(deviation, rel=0.08)


def test_the_physical_order_holds_where_the_record_says_nothing():
    record = solid_record(noise=2e-3, readings=10)
    for priors in (None, {"standard-solid": {"n": 640}}):
        draws = bs.analyze(record, "standard-solid", priors=priors)["standard-solid"].draws
        assert (draws["H"] <= draws["E"]).all()


def test_a_seed_fixes_the_result_on_any_number_of_cores():
    record, laws = solid_record(), ["standard-solid", "hereditary"]
    one, two, other = (
        bs.analyze(record, laws, seed=seed, cores=cores) for seed, cores in ((3, 1), (3, 2), (4, 2))
    )
    assert str(one.to_dict("1 d")) == str(two.to_dict("1 d")) != str(other.to_dict("1 d"))


@cache
def clean_fit(noise):
    return bs.analyze(solid_record(), "standard-solid", noise=noise)["standard-solid"]


@pytest.mark.parametrize("rows", [[7, 30, 52], [0], [59], [40, 41]])
@pytest.mark.parametrize("noise", ["wander", "independent"])
def test_outliers_do_not_capture_the_fit(rows, noise):
    clean = solid_record()
    strain = clean.strain.copy()
    strain[rows] += 2e-3
    analysis = bs.analyze(replace(clean, strain=strain), "standard-solid", noise=noise)
    fit, without = analysis["standard-solid"], clean_fit(noise)
    for key in SOLID:
        low, high = np.quantile(fit.draws[key], [0.25, 0.75])
        assert low < np.median(without.draws[key]) < high and width(fit, key) < 0.2
    assert any(f"{len(rows)} stray reading" in each for each in analysis.warnings)


def test_a_jump_and_a_rush_to_failure_are_not_outliers():
    clean = solid_record()
    jumped = replace(clean, strain=clean.strain + 1e-3 * (clean.time > 600))
    rushing = bs.simulate("voight", CASES["voight"][0], 5e4, 99_000, spacing="linear", noise=2e-5)
    assert [Observations.of([each]).notes for each in (clean, jumped, rushing)] == [(), (), ()]


def test_a_coarse_dial_does_not_capture_the_fit():
    record = solid_record(noise=0, resolution=2e-4, duration=DAY, readings=500, spacing="linear", first=10)
    fit = bs.analyze(record, "standard-solid")["standard-solid"]
    assert fit.converged and all(holds(fit, key, value) for key, value in SOLID.items())


def test_a_logger_with_drifting_errors_gives_no_falsely_narrow_posterior():
    from scipy.signal import lfilter

    clean, held = solid_record(noise=0, readings=100_000, spacing="linear"), []
    for seed in range(6):
        drift = lfilter(
            [np.sqrt(1 - 0.999**2)], [1, -0.999], np.random.default_rng(seed).normal(0, 5e-5, 100_000)
        )
        fit = bs.analyze(replace(clean, strain=clean.strain + drift), "standard-solid")["standard-solid"]
        held += [0.025 < np.mean(fit.draws[key] < value) < 0.975 for key, value in SOLID.items()]
    assert np.mean(held) >= 0.75


def test_three_readings_with_a_precision_give_a_posterior(examples):
    """The three-point solutions of perturbed readings, weighted by prior and Jacobian, are that posterior."""
    from bayes_soil.classical.three_point import solve

    record = bs.read(examples / "loam.csv", precision=5e-5)
    analysis = bs.analyze(record, "standard-solid", priors={"noise": {"noise": 5e-5}})
    fit = analysis["standard-solid"]
    noisy = record.strain + np.random.default_rng(0).normal(0, 5e-5, (20_000, 3))
    first, final, b = np.array([each for row in noisy if not isinstance(each := solve(540, row), str)]).T
    values = {"E": record.load.peak / first, "H": record.load.peak / final, "n": b * first / final}
    assert np.quantile(values["n"], [0.05, 0.95]) == pytest.approx([428, 1016], rel=0.02)

    def curve(key, factor):
        return fit.law.strain(values | {key: values[key] * factor}, record.load, record.time)

    jacobian = np.linalg.det(np.stack([curve(key, 1.0001) - curve(key, 0.9999) for key in values], axis=-1))
    z = [(np.log(each) - fit.priors[key].centre) / fit.priors[key].spread for key, each in values.items()]
    weights = np.exp(-0.5 * np.sum(np.square(z), axis=0)) / np.abs(jacobian)
    expected = np.quantile(values["n"], [0.05, 0.5, 0.95], weights=weights, method="inverted_cdf")
    assert np.quantile(fit.draws["n"], [0.05, 0.5, 0.95]) == pytest.approx(expected, rel=0.07)
    assert "assume that the law is exact" in " ".join(analysis.warnings)


def test_a_parameter_that_the_record_cannot_show_is_called_the_priors():
    analysis = bs.analyze(solid_record(), "burgers")
    assert analysis.checks["burgers"].sources == {
        "E": "data",
        "E_K": "data",
        "eta_K": "data",
        "eta_M": "prior",
    }
    assert any("do not inform eta_M" in each for each in analysis.to_dict()["warnings"])


def test_a_fit_that_fails_its_checks_is_retried_flagged_and_left_out(cli, examples, monkeypatch):
    monkeypatch.setattr("bayes_soil.inference.sampling.chains._ATTEMPTS", ((NutsSettings(4, 20, 30), 1),) * 2)
    monkeypatch.setattr("bayes_soil.inference.sampling.chains.DRAWS", 30)
    outcome = cli(
        "analyze", examples / "simulated-clay.csv", "--step", 2, "--law", "hereditary", "--at", "9d", "--json"
    )
    result = replace(outcome, status=0).json
    assert outcome.status == 3 and "stricter settings" in outcome.err
    assert result["forecast"] == [] and result["laws"]["hereditary"]["weight"] == 0
    assert "has not converged" in result["warnings"][0]


def test_a_measured_wave_ties_down_what_creep_leaves_open():
    truth, law = {"E": 6e7, "C": 4e-9, "alpha": 0.85, "beta": 1.0}, bs.law("hereditary")
    modulus = 1 / law.compliance(truth, 2 * np.pi * 50, 5e4)
    speed, damping = 1 / np.sqrt(1600 / modulus).real, modulus.imag / modulus.real / 2
    record = bs.simulate("hereditary", truth, 5e4, DAY, noise=1e-4, test="shear")
    measured = {"wave_speed": speed, "damping": damping, "frequency": "50 Hz", "density": "1600 kg/m^3"}
    without, tied = (bs.analyze(record, "hereditary", **each) for each in ({}, measured))
    assert holds(tied["hereditary"], "E", 6e7)
    assert width(tied["hereditary"], "E") < width(without["hereditary"], "E") / 3
    assert any("meets the wave" in each["sentence"] for each in tied.to_dict()["checks"])


def test_a_fit_is_a_tree_that_arviz_takes():
    import arviz

    analysis = bs.analyze(solid_record(), "standard-solid")
    tree, checks = analysis["standard-solid"].tree, analysis.checks["standard-solid"]
    assert arviz.summary(tree).loc["H", "ess_bulk"] > 400
    assert arviz.loo(tree).elpd == pytest.approx(checks.leave_one_out.elpd, abs=1.0)
    assert tree["posterior_predictive"]["strain"].shape == (4, 1000, 60)


@pytest.mark.usefixtures("no_pixels")
def test_a_law_that_is_wholly_fixed_still_shows_its_misfit():
    priors = {"standard-solid": SOLID | {"n": 900}}
    analysis = bs.analyze(solid_record(), "standard-solid", priors=priors)
    assert not analysis.checks["standard-solid"].exact and "misses the readings" in bs.to_html(analysis)
    with pytest.raises(bs.InputError, match="nothing left to fit"):
        bs.analyze(
            solid_record(), "standard-solid", noise="independent", priors=priors | {"noise": {"noise": 1e-4}}
        )


def test_a_load_of_too_many_changes_is_refused():
    record = solid_record(readings=5000, spacing="linear")
    jitter = bs.Load.staircase(np.r_[0, record.time[:-1]], np.random.default_rng(0).normal(3e4, 3e3, 5000))
    with pytest.raises(bs.InputError, match="give --stress"):
        bs.analyze(replace(record, load=jitter))


def test_a_seed_fixes_the_result_on_any_number_of_blas_threads(examples):
    record, draws = bs.read(examples / "simulated-clay.csv"), []
    for threads in (1, 2):
        with threadpool_limits(threads):
            draws.append(bs.analyze(record, "hardening")["hardening"].draws["E"])
    assert np.array_equal(*draws)
