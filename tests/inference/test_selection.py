"""Weights, forecasts and the backtest."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import bayes_soil as bs
from bayes_soil.inference.readings.observations import Observations
from bayes_soil.inference.selection.scores import crps, log_score
from bayes_soil.inference.selection.stacking import stack
from bayes_soil.inference.selection.trend import Trend

DAY = 86400.0
CORE = ["standard-solid", "hereditary", "hardening", "ter-stepanian"]
TRUTHS = {
    "standard-solid": {"E": 1e7, "H": 4e6, "n": 2000},
    "hereditary": {"E": 1e7, "C": 2e-9, "alpha": 0.72, "beta": 1},
}


@pytest.mark.parametrize("name", TRUTHS)
def test_the_true_law_wins_and_its_forecast_holds(name):
    record = bs.simulate(name, TRUTHS[name], 5e4, DAY, noise=3e-5)
    analysis = bs.analyze(record, CORE)
    assert next(iter(analysis.weights)) == name and sum(analysis.weights.values()) == pytest.approx(1)
    assert analysis.weights[name] > 0.8 and analysis.comparison.trend < 0.15
    truth = bs.law(name).strain(TRUTHS[name], record.load, 10 * DAY).item()
    low, high = analysis.forecast("10 d").quantile([0.025, 0.975], "sample").values
    assert low < truth < high < 1.3 * low
    # Wander fits every law to the readings, and still none of the wrong ones passes for right.
    assert [law for law, checks in analysis.checks.items() if checks.exact] == [name]
    assert all(analysis.checks[name].explained >= each.explained for each in analysis.checks.values())


def test_a_law_that_fits_a_draining_step_exactly_does_not_get_its_future():
    time = np.geomspace(2, 900, 50)
    noise = np.random.default_rng(0).normal(0, 3e-6, time.size)

    def share(strain):
        record = bs.Record(time=time, strain=strain + noise, load=bs.Load.constant(5e4), test="oedometer")
        return bs.analyze(record, ["hereditary", "standard-solid"]).comparison.trend

    assert share(1e-3 + 4e-4 * np.sqrt(time)) > 0.5
    assert share(1e-3 - 4e-3 * np.expm1(-time / 200)) < 0.15


def test_a_short_record_cannot_tell_laws_apart():
    record = bs.simulate("hereditary", TRUTHS["hereditary"], 5e4, 600, readings=8, first=60, noise=1e-4)
    analysis = bs.analyze(record, CORE)
    assert max(analysis.weights.values()) < 0.7
    assert any("cannot tell" in each and "an unloading" in each for each in analysis.to_dict()["warnings"])


def test_a_forecast_widens_with_reach_and_says_so():
    analysis = bs.analyze(
        bs.simulate("hereditary", TRUTHS["hereditary"], 5e4, DAY, noise=3e-5, wander=0.3), CORE
    )
    result = analysis.to_dict(["0 s", "12 h", "10 d", "50 yr"])
    widths = [each["q95"] - each["q05"] for each in result["forecast"][1:]]
    assert widths == sorted(widths)
    assert [each["extrapolated"] for each in result["forecast"]] == [False, False, True, True]
    assert "18,000 times" in result["warnings"][0]


def test_scores_match_closed_forms():
    draws = stats.norm.ppf((np.arange(20_000) + 0.5) / 20_000)
    exact = 0.7 * (2 * stats.norm.cdf(0.7) - 1) + 2 * stats.norm.pdf(0.7) - np.pi**-0.5
    assert crps(draws, 0.7) == pytest.approx(exact, rel=1e-3) and crps([3.0], 1.0) == 2
    assert log_score(draws[:, None], np.array([0.7]), np.zeros(draws.size)) == pytest.approx(
        stats.norm.logpdf(0.7), abs=0.02
    )


def test_stacking_shares_weight_by_where_each_model_is_right():
    scores = np.log([[1.0] * 300 + [1e-9] * 100, [1e-9] * 300 + [1.0] * 100])
    assert stack(scores, np.ones(2)) == pytest.approx([0.75, 0.25], abs=0.01)
    assert stack(scores[:, :1], np.ones(2)) == pytest.approx([0.6, 0.4])


def test_finished_steps_teach_the_running_one():
    """Each step's slope doubles late on, which only the earlier steps can foretell."""
    age = np.geomspace(10, DAY, 50)
    curve = 2e-3 * (np.log(age) + np.logaddexp(0, 2 * np.log(age / 2e4)) / 2)
    strain = (curve + curve[-1] * np.arange(4)[:, None]).ravel() + np.random.default_rng(0).normal(
        0, 1e-5, 200
    )
    load = bs.Load.steps([(k * DAY, 2e4 * 2**k) for k in range(4)])
    step = bs.Record(time=(age + DAY * np.arange(4)[:, None]).ravel(), strain=strain, load=load).step(4)

    def error(record):
        trend = Trend.of(Observations.of([record.until(DAY / 20)]), 0, 1e-5)
        return crps(trend.forecast(age[-1:], 2000, np.random.default_rng(0)), step.strain[-1])

    assert error(step) < error(replace(step, earlier=())) / 2


def test_a_backtest_sees_nothing_after_the_cut(examples):
    record = bs.read(examples / "simulated-clay.csv").until("2 d")
    spoilt = replace(record, strain=np.where(record.time > 1.1 * DAY, 3 * record.strain, record.strain))
    first, second = (bs.backtest(each, laws=["consolidation", "hereditary"]) for each in (record, spoilt))
    assert len(first.cases) == 2 and first.cases[1].truth != second.cases[1].truth
    np.testing.assert_array_equal(first.cases[1].draws, second.cases[1].draws)
    np.testing.assert_equal(first.cases[1].baselines, second.cases[1].baselines)


def test_the_backtest_command_reports_what_it_left_out(cli, examples, tmp_path):
    (tmp_path / "empty.csv").touch()
    files = [
        examples / "simulated-solid.csv",
        examples / "loam.csv",
        examples / "simulated-plate.csv",
        tmp_path,
    ]
    result = cli(
        "backtest", *files, "--fraction", 0.4, "--law", "standard-solid", "--json", "--out", tmp_path / "out"
    ).json
    assert len(result["cases"]) == 2 and set(result["methods"]) >= {
        "bayes-soil",
        "log line",
        "hyperbolic",
        "Asaoka",
    }
    assert sum("Left out" in each for each in result["warnings"]) == 2
    assert "Calibration" in (tmp_path / "out" / "report.html").read_text()
    assert cli("backtest", files[0], "--fraction", 1).status == 2


def test_intervals_hold_on_real_oedometer_steps(cli, real_data):
    """With the two laws that lead on these steps. `benchmarks/real_records.py` lets all compete."""
    laws = ("--law", "consolidation", "--law", "hereditary")
    result = cli("backtest", real_data / "oedometer", *laws, "--json").json
    assert len(result["cases"]) == 25
    assert result["methods"]["log line"]["score"] == pytest.approx(0.306, abs=0.001)
    assert sum(case["held"] for case in result["cases"]) >= 20
    assert result["score"] <= 0.306 / 2
