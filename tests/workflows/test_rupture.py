from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from bayes_soil import InputError, Load, Record, read_all, write_record
from bayes_soil.classical.saito import saito_life
from bayes_soil.files import shipped
from bayes_soil.laws.priors import Prior
from bayes_soil.predict.rupture.failure import failure_strains
from bayes_soil.records.displacement import Movement, read_movement
from bayes_soil.workflows.rupture.job import rupture

DAY = 86400.0
LAWS = ["ter-stepanian", "voight"]
TURN, LIFE = 59873.14, 497343.7
EXAMPLE = shipped("data") / "simulated-rupture.csv"


def two_phases(time):
    late = np.log1p(TURN) + ((time / TURN) ** 2 - 1) / 2
    return 0.005 + 1e-3 * np.where(time < TURN, np.log1p(time), late)


def record(time, strain, noise=5e-5):
    return Record(time=time, strain=np.random.default_rng(1).normal(strain, noise), load=Load.constant(6e4))


def holds(result, truth, width):
    """Whether the 98 % interval holds the truth, and is narrower than this share of the life left."""
    low, high = np.quantile(result.time, [0.01, 0.99], method="inverted_cdf")
    return low < truth < high < low + width * (truth - result.record.duration)


def test_the_command_forecasts_the_example(cli, tmp_path):
    found = cli(
        "rupture", EXAMPLE, "--by", "125h", "--by", "160h", "--at", "130h", "--json", "--out", tmp_path
    ).json
    time, exact = found["time"], found["laws"]["voight"]["time"]
    assert 121 * 3600 < time["q05"] < 133 * 3600 < exact["q05"] < exact["q95"] < 147 * 3600 < time["q95"]
    assert time["median"] == pytest.approx(140 * 3600, rel=0.05)
    assert 0.03 < found["probability"][0]["value"] < 0.25 < 0.7 < found["probability"][1]["value"]
    assert (found["accelerating"], found["basis"], found["quantity"]) == (True, "rate", "strain")
    assert found["laws"]["voight"]["weight"] > 0.9
    assert found["inverse_velocity"]["time"] == pytest.approx(140 * 3600, rel=0.1)
    strain = 0.006 + 3e-4 * np.log(468001) + 1e-8 * 504000 * ((10 / 140) ** -0.2 - 1) / 0.2
    assert found["forecast"][0]["median"] == pytest.approx(strain, rel=0.05)
    assert "Creep is accelerating" in (tmp_path / "report.html").read_text()


def test_two_phases_fail_at_the_rupture_strain_and_without_it_the_prior_is_named():
    time = np.geomspace(10, 0.85 * LIFE, 60)
    result = rupture(record(time, two_phases(time)), LAWS, rupture_strain="5 %")
    assert result.fits["ter-stepanian"].converged
    assert np.median(result.fits["ter-stepanian"].draws["t_m"]) == pytest.approx(TURN, rel=0.01)
    assert holds(result, LIFE, 0.1)
    assert not any("prior's" in each for each in result.warnings)
    assert any("Without that assumption" in each for each in result.warnings)

    unstated = replace(result, limit=None)
    assert unstated.probability(LIFE) > 0.14
    assert any("its time is the prior's" in each for each in unstated.warnings)


def test_a_singularity_comes_before_a_strain_that_is_never_reached():
    time = np.linspace(0, 0.85 * LIFE, 31)[1:]
    result = rupture(record(time, 0.02 * (1 - (1 - time / LIFE) ** 0.4), 5e-6), LAWS, rupture_strain=0.5)
    assert holds(result, LIFE, 1)
    assert np.isinf(result.strain(2 * LIFE)).all()


def test_a_clock_and_gauge_that_did_not_start_at_loading():
    time = np.linspace(3e4, 0.85 * LIFE, 3000)
    zero = two_phases(time[0])
    result = rupture(record(time + 3e6, two_phases(time) - zero), LAWS, rupture_strain=float(0.05 - zero))
    assert holds(result, LIFE + 3e6, 0.1)
    assert any("start was inferred" in each for each in result.warnings)


def test_a_staged_test_is_forecast_from_its_last_step():
    time = np.geomspace(10, 0.85 * LIFE, 60)
    staged = replace(
        record(np.r_[1, 10, 1e5, 1e5 + time], np.r_[0.001, 0.001, 0.001, two_phases(time)]),
        load=Load.steps([(0, 2e4), (1e5, 6e4)]),
    )
    assert holds(rupture(staged, "ter-stepanian", rupture_strain=0.05), LIFE + 1e5, 0.1)


# Where the rate has sunk into the noise, a steady stage may hide there, and that may end without warning.
@pytest.mark.parametrize(
    ("creep", "most"), [(np.log1p, 0.05), (lambda time: 5 * -np.expm1(-time / 5e3), 0.1)]
)
@pytest.mark.usefixtures("no_pixels")
def test_slowing_creep_gives_only_a_lower_bound(creep, most, cli, tmp_path):
    time = np.geomspace(10, 86400, 60)
    write_record(record(time, 0.005 + 1e-3 * creep(time)), tmp_path / "slow.csv")
    outcome = cli("rupture", tmp_path / "slow.csv", "--by", "10d", "--out", tmp_path, "--json")
    found = outcome.json
    assert (found["accelerating"], found["time"]["median"], found["inverse_velocity"]["time"]) == (
        False,
        None,
        None,
    )
    assert found["probability"][0]["value"] < most
    assert "No acceleration seen" in (tmp_path / "report.html").read_text()


def steepening(spent):
    """A rate that has risen by a fifth at 85 % of life, and then runs away."""
    return 0.005 + 0.002 * np.cbrt(spent) + 0.01 * (spent + 0.1 * spent**3 + 0.4 * np.exp(40 * (spent - 1)))


@pytest.mark.parametrize("cut", [0.7, 0.85, 0.95])
def test_a_late_steepening_is_allowed_for_before_it_shows(cut):
    spent = np.linspace(0, cut, 201)[1:]
    result = rupture(record(LIFE * spent, steepening(spent), 1e-5))
    low, high = np.quantile(result.times - cut * LIFE, [0.05, 0.95], method="inverted_cdf") / LIFE
    assert 0.03 * (1 - cut) < low < 1 - cut < high
    assert result.phase != "slowing"


def test_a_rate_that_has_stopped_falling_warns(tmp_path):
    time = np.linspace(0, LIFE, 101)[1:]
    write_record(record(time, 0.005 - 2e-3 * np.expm1(-time / 2e4) + 2e-8 * time), tmp_path / "steady.csv")
    result = rupture(read_all(tmp_path / "steady.csv"))
    assert (result.phase, result.accelerating) == ("steady", False)
    assert result.probability(1.2 * LIFE) > 0.05
    assert result.saito == pytest.approx(saito_life(2e-8), rel=0.1)


def test_a_rate_that_turns_late_and_sharply_is_not_taken_for_decay():
    spent = np.linspace(0, 0.9, 101)[1:]
    creep = np.where(spent < 0.6, 0.6 * np.log(spent / 0.6), -0.4 * np.log((1 - spent) / 0.4))
    result = rupture(record(LIFE * spent, 0.02 + 3e-3 * creep, 5e-6))
    assert result.accelerating
    assert 0.05 < result.probability(LIFE) < 0.95


def test_saito_gives_214_minutes_at_his_unit_rate():
    assert saito_life(1e-4 / 60) == pytest.approx(60 * np.array([54.95, 213.8, 831.8]), rel=1e-3)


@pytest.mark.parametrize("seed", range(3))
def test_noise_alone_raises_no_alarm(seed):
    time = DAY * np.arange(60)
    result = rupture(Movement(time=time, displacement=np.random.default_rng(seed).normal(0, 2e-3, 60)))
    assert result.phase == "slowing"
    assert result.probability(10 * time[-1]) < 0.05


def test_a_stated_strain_only_brings_failure_nearer():
    time = np.geomspace(10, 0.85 * LIFE, 60)
    free, stated = (rupture(record(time, two_phases(time)), rupture_strain=each) for each in (None, 0.05))
    assert (stated.times <= free.times).all()
    # Every draw fails when its own curve reaches that strain, or when it breaks and the curve is infinite.
    (branch,) = free.forecast.branches
    before, after = branch.trajectory.strain(np.outer(stated.times, [1 - 1e-5, 1 + 1e-5])).T
    assert (before < 0.05).all() and (after >= 0.05).all()
    # The true curve does not break, so its time bounds the forecast: few draws may outlive it by much.
    assert stated.probability(time[-1] + 1.2 * (LIFE - time[-1])) > 0.95
    assert holds(stated, LIFE, 1.5)


def slope(days):
    """Millimetres, with an inverse velocity that reaches zero on day 100."""
    return 1500 - 80 * np.log(1 - days / 100) + np.random.default_rng(2).normal(0, 1, days.size)


def test_a_slope_is_forecast_in_displacements_whatever_their_zero_and_direction(cli, tmp_path):
    days, file = np.arange(91.0), tmp_path / "prism.csv"
    np.savetxt(file, np.c_[days, -slope(days)], "%.2f", ",", header="time [d],displacement [mm]", comments="")
    found = cli("rupture", file, "--at", "91d", "--json", "--out", tmp_path).json
    assert (found["quantity"], found["laws"], found["accelerating"]) == ("displacement", {}, True)
    assert 90.5 * DAY < found["time"]["q05"] < 100 * DAY < found["time"]["q95"] < 150 * DAY
    assert found["forecast"][0]["median"] == pytest.approx(1.5 - 0.08 * np.log(0.09), abs=0.003)
    assert any("Flipped the sign" in each for each in found["warnings"])
    assert "Displacement to failure" in (tmp_path / "report.html").read_text()

    moved = rupture(Movement(time=DAY * days, displacement=5 * slope(days) / 1e3 - 40))
    assert np.median(moved.times) - 90 * DAY == pytest.approx(found["time"]["median"] - 90 * DAY, rel=0.1)
    limited = rupture(read_movement(file), rupture_strain="1700 mm")
    assert np.median(limited.times) == pytest.approx(100 * DAY * -np.expm1(-2.5), rel=0.005)
    with pytest.raises(InputError, match="Ask for `displacement`"):
        limited.strain("91 d")
    assert "no law can be fitted" in cli("rupture", file, "--law", "voight").err


@pytest.mark.parametrize("cut", [0.8, 0.9, 0.98])
def test_the_achoma_landslide_is_held(real_data, cut):
    seen = read_movement(real_data / "landslide" / "achoma.csv", time="1 d", until=cut * 92 * DAY)
    low, high = np.quantile(rupture(seen).times, [0.05, 0.95], method="inverted_cdf")
    assert low < 92 * DAY < high


def test_a_real_oedometer_read_as_unconfined_raises_no_alarm(real_data):
    for step in read_all(real_data / "oedometer" / "BHR000000377186.xml")[0].steps():
        result = rupture(replace(step, test=None))
        assert result.phase == "slowing"
        assert result.probability(2 * step.duration) < 0.05


def test_a_confined_specimen_never_fails():
    time = np.geomspace(10, 86400, 20)
    found = rupture(replace(record(time, two_phases(time)), test="oedometer"), by="1 yr").to_dict()
    assert set(found["time"].values()) == {None}
    assert found["probability"][0]["value"] == 0


def test_the_strain_at_failure_is_its_prior_above_what_was_survived():
    prior, ranks = Prior(0.01, 0.3), np.array([0.05, 0.5, 0.95])
    cut = stats.truncnorm((np.log(0.2) - prior.centre) / prior.spread, np.inf, prior.centre, prior.spread)
    assert failure_strains(prior, 0.2, ranks) == pytest.approx(np.exp(cut.ppf(ranks)))


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--rupture-strain", "5"], "For percent"),
        (["--rupture-strain", "0.01"], "already passed"),
        (["--by", "30"], "no unit"),
        (["--at", "1h"], "before the last reading"),
        (["--law", "burgers"], "never ruptures"),
        (["--law", "voight", "--jumps"], "need ter-stepanian"),
        (["--at-normal-stress", "1kPa"], "Give --at-stress"),
        (["--at-stress", "9kPa", "--at-normal-stress", "1kPa"], "normal stress of the test"),
        (["--ruptured", "2"], "no specimen"),
    ],
)
def test_bad_input_is_refused_before_sampling(cli, flags, message):
    outcome = cli("rupture", EXAMPLE, *flags)
    assert outcome.status == 2
    assert message in outcome.err
    assert "Fitting" not in outcome.err
