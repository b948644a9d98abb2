"""A user's own law, as docs/own-law.md shows it."""

import re
from dataclasses import replace

import numpy as np
import pytest
from conftest import ROOT, figures_without_pixels
from scipy.optimize import curve_fit
from targets import likely_position, target_of
from test_manual import follow

import bayes_soil as bs

PAGE = ROOT / "docs" / "own-law.md"
SOURCE = re.search(r"```python\n(.*?)```", PAGE.read_text(), re.S)[1]
TRUTH = {"E": 1e7, "q": 0.2, "tau": 120.0}


def written(folder, *changes):
    text = SOURCE
    for old, new in zip(changes[::2], changes[1::2], strict=True):
        assert old in text
        text = text.replace(old, new)
    (folder / "lomnitz.py").write_text(text)
    return folder / "lomnitz.py"


@pytest.fixture(scope="module")
def followed(cli, tmp_path_factory):
    folder = tmp_path_factory.mktemp("own")
    written(folder)
    with pytest.MonkeyPatch.context() as patch, figures_without_pixels():
        patch.chdir(folder)
        follow(PAGE, cli)
    return folder


def test_it_wins_on_a_record_simulated_from_it(followed):
    analysis = bs.load(followed / "compared")
    assert len(analysis.fits) > 4 and analysis.weights["lomnitz"] > 0.75
    assert "lomnitz" in (followed / "compared" / "report.html").read_text()


def least_squares(observations):
    """ln of E, q and tau, with their standard errors for the noise that the manual simulates. By SciPy."""

    def strain(time, *logarithms):
        E, q, tau = np.exp(logarithms)
        return 5e4 / E * (1 + q * np.log1p(time / tau))

    errors = 2e-5 / np.sqrt(observations.column("count"))
    time, start = observations.column("time"), np.log(list(TRUTH.values()))
    best, covariance = curve_fit(strain, time, observations.strain, start, errors, absolute_sigma=True)
    return zip(TRUTH, best, np.sqrt(np.diag(covariance)), strict=True)


def test_with_known_noise_its_posterior_is_that_of_least_squares(followed):
    """So its intervals cover as often as they say. Unlike covering the truth, this holds for any seed."""
    law, records = bs.read_law(followed / "lomnitz.py"), bs.load(followed / "compared").records
    fit = bs.analyze(records, law, noise="independent", priors={"noise": {"noise": 2e-5}})["lomnitz"]
    for name, best, error in least_squares(fit.observations):
        scores = (np.log(fit.draws[name]) - best) / error
        assert np.quantile(scores, [0.05, 0.5, 0.95]) == pytest.approx([-1.645, 0, 1.645], abs=0.25), name


def test_wander_widens_its_posterior_and_leaves_it_on_least_squares(followed):
    fit = bs.load(followed / "compared")["lomnitz"]
    for name, best, error in least_squares(fit.observations):
        low, middle, high = np.quantile(np.log(fit.draws[name]), [0.05, 0.5, 0.95])
        assert high - low > 2 * 1.645 * error, name
        assert abs(middle - best) < 0.1 * (high - low), name


def test_a_saved_result_runs_no_code_and_forecasts_only_with_the_same_law(followed, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "lomnitz.py").write_text("open('ran', 'w')")
    analysis = bs.load(followed / "compared")
    with pytest.raises(bs.InputError, match="holds no code"):
        analysis.forecast("1 yr")
    assert np.isfinite(analysis.forecast("1 yr", law="hereditary")).all()
    with pytest.raises(bs.InputError, match="read_law"):
        bs.analyze(analysis.records, "lomnitz.py")
    with pytest.raises(bs.InputError, match="never runs a file"):
        bs.law("lomnitz.py")
    assert not (tmp_path / "ran").exists()

    copy = analysis.save("copy")
    forecast = bs.load(copy, bs.read_law(written(tmp_path))).forecast("1 yr")
    assert forecast.median() == pytest.approx(5e-3 * (1 + 0.2 * np.log1p(31557600 / 120)), rel=0.02)
    with pytest.raises(bs.InputError, match="has changed since"):
        bs.load(copy, bs.read_law(written(tmp_path, "(1 + p", "(1.01 + p")))


def test_a_curve_is_superposed_as_a_linear_law_is():
    class Solid(bs.CreepCurve):
        name, parameters, linear = "solid", bs.law("standard-solid").parameters, True

        def curve(self, p, stress, time, xp):
            decay = xp.exp(-time * p["H"] / (p["E"] * p["n"]))
            return stress * (1 / p["H"] + (1 / p["E"] - 1 / p["H"]) * decay)

    values, time = {"E": 6e6, "H": 3e6, "n": 600.0}, np.linspace(50, 9000, 40)
    load = bs.Load.table([(0, 2e4), (2000, 5e4), (4000, 5e4), (4000, 0), (6000, 0), (7000, -2e4)])
    exact = bs.law("standard-solid").strain(values, load, time)
    np.testing.assert_allclose(Solid().strain(values, load, time), exact, atol=1e-7)


def test_the_compiled_code_follows_a_value_outside_the_laws_file(tmp_path):
    factor = [1.0]

    class Scaled(type(bs.read_law(written(tmp_path)))):
        def curve(self, p, stress, time, xp):
            return factor[0] * super().curve(p, stress, time, xp)

    law = Scaled()
    first = target_of(law)
    position = likely_position(first)
    before = first.density(position)[0]
    factor[0] = 1.5
    assert target_of(law).density(position)[0] != before
    factor[0] = 1.0
    assert target_of(law).density(position)[0] == before


def test_the_order_of_its_parameters_is_kept(tmp_path):
    law = bs.read_law(written(tmp_path))
    law.parameters = law.parameters | {"q": replace(law.parameters["q"], below="tau")}
    values = target_of(law).density.many(np.random.default_rng(0).normal(0, 5, (200, 5)))[1]
    assert (values["q"] <= values["tau"] * (1 + 1e-12)).all()


def test_an_operation_that_the_compiler_lacks_falls_back(tmp_path, uncompiled):
    target = target_of(bs.read_law(written(tmp_path, "xp.log1p", "xp.erf")))
    position, nudges = np.array([16.0, -1.0, 7.0, -8.0, -1.0]), 1e-6 * np.eye(5)
    slopes = (target.density.many(position + nudges)[0] - target.density.many(position - nudges)[0]) / 2e-6
    np.testing.assert_allclose(target.density(position)[1], slopes, rtol=1e-4, atol=1e-4)
    (warning,) = target.backend.warnings
    assert "Erf" in warning and "stock PyMC" in warning


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("import bayes_soil as bs", "", "NameError at line 4"),
        ("def curve", "def strain_at", "lacks the method `curve`"),
        ('"lomnitz"', '"burgers"', "is taken"),
        ('"q": [0.003, 3], ', "", "no prior for q"),
        ('["1 s", "10 d"]', '["1 kPa", "10 d"]', "tau"),
        ('("Pa", ', '("kPa", ', "is not SI"),
        ('modulus")', 'modulus", below="E")', "`below`"),
        ('p["tau"]', 'p["t"]', "KeyError at line 14"),
        ("xp.log1p(", "__import__('math').log1p(", "functions of `xp`"),
        ("xp.log1p(", "__import__('numpy').sinc(", "functions of `xp`"),
    ],
)
def test_a_slip_in_the_file_is_one_clear_line(cli, examples, tmp_path, old, new, message):
    outcome = cli("analyze", examples / "simulated-solid.csv", "--law", written(tmp_path, old, new))
    assert outcome.status == 2 and message in outcome.err.splitlines()[-1]
