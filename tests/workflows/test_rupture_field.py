"""Records as they come: with their loading, with a long steady stage, or with seasons. All are simulated."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from bayes_soil import InputError, Load, Record, read, read_all
from bayes_soil.inference.rupture.loading import end_of_loading
from bayes_soil.inference.rupture.season import find_season
from bayes_soil.records.displacement import Movement, read_movement
from bayes_soil.records.units import DAY, YEAR
from bayes_soil.report.rupture_verdict import verdict
from bayes_soil.workflows.rupture.hold import find_hold
from bayes_soil.workflows.rupture.job import rupture

CASES = Path(__file__).parent / "rupture-cases"


def sandstone(name, until):
    return read(CASES / f"{name}.csv", stress="60 MPa", test="uniaxial", until=until)


def specimen(time, strain, noise):
    return Record(time=time, strain=np.random.default_rng(1).normal(strain, noise), load=Load.constant(6e4))


def words(result):
    return " ".join(verdict(result))


def test_readings_taken_during_loading_are_left_out_and_times_stay_on_the_files_clock():
    whole = rupture(sandstone("with-loading", "1800 s"))
    cut_off = rupture(sandstone("loading-cut-off", "1500 s"))
    assert (whole.phase, cut_off.phase, whole.start, cut_off.start) == (
        "accelerating",
        "accelerating",
        300,
        0,
    )
    assert whole.times == pytest.approx(cut_off.times + 300)
    assert 0.05 < whole.probability("2250 s") < 0.95
    (note,) = whole.notes
    assert (note.code, note.option) == ("loading.dropped", "hold-from")
    assert "17 readings before 5 min" in note


def test_the_user_sets_where_the_hold_begins(cli):
    found = cli(
        "rupture", CASES / "with-loading.csv", "--until", "1800s", "--hold-from", "310s", "--json"
    ).json
    assert (found["hold_from"], found["phase"]) == (310, "accelerating")
    assert 1800 < found["time"]["q05"] < 2250
    assert "hold.stated" in [each["code"] for each in found["notices"]]

    record = sandstone("with-loading", "1800 s")
    kept = find_hold(record, 0.0)
    assert (kept.start, kept.record.time.size, kept.note) == (0, record.time.size, None)
    with pytest.raises(InputError, match="earlier --hold-from"):
        rupture(record, hold_from="1790 s")
    with pytest.raises(InputError, match="stress changes until 10 min"):
        rupture(replace(record, load=Load.steps([(0, 1e6), (600, 6e7)])), hold_from="300 s")


@pytest.mark.parametrize("time", [np.linspace(0, 3600, 200), np.r_[0, np.geomspace(1, 3600, 15)]])
@pytest.mark.parametrize("noise", [1e-7, 1e-4])
def test_primary_creep_is_not_taken_for_loading(time, noise):
    shapes = [np.log1p(time), time**0.3, np.minimum(time, 1)]
    shapes += [-np.expm1(-time / retardation) for retardation in (10, 30, 100, 300, 1000)]
    shapes += [np.sqrt(-np.expm1(-time / drainage)) for drainage in (30, 300)]
    for shape in shapes:
        assert end_of_loading(specimen(time, 0.01 * shape / shape[-1], noise)) is None


def test_no_real_oedometer_step_is_taken_for_loading(real_data):
    records = [each for file in (real_data / "oedometer").glob("*.xml") for each in read_all(file)]
    notes = [find_hold(replace(step, test=None), None).note for each in records for step in each.steps()]
    assert notes == [None] * 31


@pytest.mark.parametrize("cut", [0.7, 0.8, 0.9])
def test_a_steady_stage_may_end_without_warning(cut):
    spent = np.linspace(0, cut, 151)[1:]
    creep = 1 - np.exp(-spent / 0.06) + spent + np.exp((spent - 1) / 0.005)
    result = rupture(specimen(1e4 * spent, 0.003 + 1e-3 * creep, 1e-5))
    assert result.phase == "steady"
    assert result.probability(1e4) > 0.05
    assert 0.02 < np.isinf(result.times).mean() < 0.4, "neither fate is nearly sure"
    assert "without warning" in words(result)


def test_never_is_not_nearly_sure_however_clearly_the_rate_falls():
    time = np.geomspace(10, DAY, 60)
    result = rupture(specimen(time, 0.005 + 1e-3 * np.log(time), 1e-6))
    assert result.phase == "slowing"
    assert result.probability(2 * DAY) < 0.04
    assert 0.5 < np.isinf(result.times).mean() < 0.7
    assert "no proof of safety" in words(result) and "largely assumed" in words(result)


def test_a_wet_season_is_told_as_one_and_carried_forward():
    result = rupture(read_movement(CASES / "wet-season.csv"))
    assert (result.phase, result.trend, result.accelerating) == ("seasonal-rise", "steady", False)
    assert result.to_dict()["season"]["change"] == pytest.approx(25, rel=0.2)
    assert "in 60 d the rate has risen about 2" in words(result) and "as it does each year" in words(result)
    # The rest of the wet season, and the dry one after it, bring what they did a year before.
    record, ahead = result.record, np.array([60, 240]) * DAY
    before = np.interp(record.duration - YEAR + np.r_[0, ahead], record.time, record.strain)
    draws = result.displacement(record.duration + ahead).values - record.strain[-1]
    for standing, gained in zip(draws.T, before[1:] - before[0], strict=True):
        assert np.median(standing[np.isfinite(standing)]) == pytest.approx(gained, rel=0.15)


@pytest.mark.usefixtures("no_pixels")
def test_a_dry_season_is_slowing(cli, tmp_path):
    found = cli("rupture", CASES / "dry-season.csv", "--json", "--out", tmp_path).json
    assert (found["phase"], found["season"]["cycle"], found["season"]["trend"]) == ("slowing", 6, "steady")
    assert "slowing, in its sixth yearly cycle" in (tmp_path / "report.html").read_text()


def slope(days, rate):
    """Weekly readings, good to 0.3 mm, of a daily rate in mm."""
    moved = np.random.default_rng(3).normal(np.cumsum(rate), 0.3) / 1e3
    return Movement(time=DAY * days[::7], displacement=moved[::7])


def wet(days):
    return np.exp(1.2 * np.cos(2 * np.pi * days * DAY / YEAR))


@pytest.mark.parametrize("last", [1456, 1645])  # at the height of the wet season, and of the dry
def test_an_acceleration_is_seen_on_top_of_the_seasons(last):
    days = np.arange(last + 1.0)
    result = rupture(slope(days, 0.1 * wet(days) * (1 + 250 / (last + 60 - days))))
    assert result.accelerating
    assert 0.05 < result.probability((last + 60) * DAY) < 0.95
    assert "accelerating beyond its yearly cycle" in words(result)
    assert result.season.factor(DAY * days) == pytest.approx(wet(days) / np.i0(1.2), rel=0.2)


def test_no_cycle_is_found_without_one_or_in_too_short_a_record():
    days = np.arange(1500.0)
    one_spell = 0.1 + np.exp(-(((days - 1450) / 30) ** 2))
    for rate in (np.full(days.size, 0.1), 50 / (1560 - days), one_spell):
        assert find_season(slope(days, rate).as_record()) is None
    assert find_season(slope(days[:600], wet(days[:600])).as_record()) is None
