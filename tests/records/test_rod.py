"""A rod that was reset, made longer or cut, and ground that only looks like one. All is simulated."""

import re
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest

import bayes_soil as bs
from bayes_soil.cli.monitor import _read
from bayes_soil.cli.reading import PlateReading
from bayes_soil.records.units import DAY

CASES = Path(__file__).parent / "cases" / "plate-rod"
DAYS = np.arange(0, 300.0, 7)
STEADY = np.full(DAYS.size, 3.0)
STAGED = np.interp(DAYS, [0, 7, 98, 105], [0, 2, 2, 4])
LOWERED = np.where(DAYS < 200, 3.0, 1.0)


def settling(fill=STEADY):
    """Each lift settles by a hyperbola of its own."""
    age = np.maximum(DAYS[:, None] - np.r_[0, DAYS[1:] - 3.5], 0)
    noise = np.random.default_rng(0).normal(0, 0.002, DAYS.size)
    return 0.3 * (age / (age + 60)) @ np.diff(fill, prepend=0) + noise


def since(day):
    return (day <= DAYS).astype(float)


@pytest.fixture
def read(tmp_path):
    def written(reading, fill=STEADY, head="settlement", days=DAYS, **options):
        columns = {"time [d]": days, f"{head} [m]": reading} | ({} if fill is None else {"fill [m]": fill})
        table = np.transpose(list(columns.values()))
        np.savetxt(tmp_path / "P.csv", table, "%.4f", ",", header=",".join(columns), comments="")
        return bs.read_plate(tmp_path / "P.csv", **options)

    return written


def of_rod(plate):
    return [note.code for note in plate.notes if note.code.startswith("rod.")]


def test_the_forecast_is_that_of_the_clean_record(cli, monkeypatch):
    """The three files have different noise. Unmended, two of them gave 420 and 331 mm."""
    monkeypatch.setattr("bayes_soil.workflows.monitor.one_plate._EARLIER_FORECASTS", 0)
    asked = ("--at", "30yr", "--limit", "800mm", "--json")
    clean = cli("monitor", CASES / "clean.csv", *asked).json["settlement"][0]
    for name in ("reset-zero", "rod-added"):
        result = cli("monitor", CASES / f"{name}.csv", *asked).json
        (found,) = result["settlement"]
        assert found["median"] == pytest.approx(clean["median"], rel=0.05)
        assert found["q05"] < 0.882 < found["q95"] and found["exceedance"] > 0.99
        (note,) = (each for each in result["notices"] if each["code"] == "rod.mended")
        assert "day 154" in note["text"] and f'--rod "{name}:154d=1m"' in note["text"]
        assert "readings.flipped" not in [each["code"] for each in result["notices"]]


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("fill", "days", "error"),
    [(STEADY, [147], 0.01), (STEADY, [70, 77, 210], 0.02), (STEADY, [7], 0.1), (STAGED, [105], 0.05)],
)
def test_a_rod_made_longer_is_mended(read, sign, fill, days, error):
    plate = read(sign * (settling(fill) - sum(map(since, days))), fill)
    assert plate.settlement == pytest.approx(settling(fill), abs=error)
    assert of_rod(plate) == ["rod.mended"] * len(days)
    assert plate.mended() is plate


def test_two_resets_are_mended(read):
    reading = settling()
    for survey in (8, 25):
        reading[survey:] -= reading[survey]
    assert read(reading).settlement == pytest.approx(settling(), abs=0.01)


@pytest.mark.parametrize("head", ["level", "SP1"])
def test_the_top_of_a_rod_serves_though_it_grows_and_is_cut(read, head):
    truth = settling(STEADY)
    plate = read(4.2 - truth + 1.5 * since(70) - 1.5 * since(200), LOWERED, head)
    assert plate.settlement == pytest.approx(truth, abs=0.015)


def test_a_jump_at_the_last_survey_asks_for_a_repeat(read):
    for plate in (read(settling() - since(294)), read(settling() - since(147), until="147d")):
        (note,) = plate.notes
        assert "repeat it" in note and note.effect == "weakens"
        assert plate.settlement == pytest.approx(settling()[: plate.time.size], abs=0.01)


def test_what_comes_after_until_is_not_heard_of(read):
    plate = read(settling() - 0.2 * since(147) - 2 * since(210), until="100d")
    assert not plate.notes and plate.settlement[-1] > 0.5


GROUND = {
    "a spurt under a lift": (settling(STAGED) + 0.6 * since(105), STAGED),
    "the same with no fill column": (settling(STAGED) + 0.6 * since(105), None),
    "heave after a removal": (settling() - 0.13 * since(200), LOWERED),
    "a stray survey": (settling() - 1.0 * (DAYS == 147), STEADY),
    "a blank typed as zero": (settling() * (DAYS != 147), STEADY),
    "two strays": (settling() + 0.5 * np.isin(DAYS, [147, 154]), STEADY),
    "all at once, and then swelling": (0.6 * since(7) - 1e-4 * DAYS, None),
    "a season": (1e-4 * DAYS + 0.06 * np.sin(DAYS / 20), None),
}


@pytest.mark.parametrize("name", GROUND)
def test_the_ground_is_not_taken_for_the_rod(read, name):
    assert not of_rod(read(*GROUND[name]))


@pytest.mark.parametrize(
    ("years", "reading"),
    [
        ([0, 10, 20, 30, 40], [0, 0.3, 3.1, 7.0, 7.4]),
        ([0, 10, 11, 12, 13, 14, 15], [0, 2.5, 2.45, 2.4, 2.33, 2.3, 2.2]),
        ([0, 2, 4, 6, 8, 10, 15, 20], [0, 0.2, 0.4, 0.65, 0.9, 1.1, 0.65, 0.7]),
        (np.arange(12) / 4, np.tile([0, 0.03, 0.06, 0.09], 3)),
    ],
)
def test_nor_is_a_benchmark_that_is_seldom_levelled(read, years, reading):
    assert not of_rod(read(reading, None, days=365 * np.array(years)))


def test_a_large_drop_is_kept_and_told(read):
    plate = read(settling() + 0.5 * since(147))
    assert of_rod(plate.mended()) == ["rod.doubted"] and plate.settlement[-1] > 1.2


def test_an_unclear_jump_stops_until_the_user_says_what_it_is(read):
    reading = settling() - 0.2 * since(147)
    with pytest.raises(bs.InputError, match='--rod "P:147d=0m"') as refusal:
        read(reading)
    assert refusal.value.notice.code == "rod.ambiguous"
    assert read(reading, rod="P:147d").settlement == pytest.approx(settling(), abs=0.01)
    assert read(-reading, rod="145 d=20cm").settlement == pytest.approx(settling(), abs=1e-4)
    for said in ("147d=0m", "none"):
        assert read(reading, rod=said).mended().settlement == pytest.approx(reading, abs=1e-4)
    assert "remains" in read(reading, rod="147d=1m").notes[0]


def test_a_firm_plate_is_not_given_its_rod_as_settlement(read):
    with pytest.raises(bs.InputError, match="change of the rod"):
        read(settling(0 * STEADY) - since(147))
    assert np.abs(read(settling(0 * STEADY) - since(147), rod="147d=1m").settlement).max() < 0.01


@pytest.mark.parametrize(
    ("said", "code"),
    [
        ("900d=1m", "rod.out-of-range"),
        ("2025-01-01=1m", "rod.invalid"),
        (["147d=1m", "146d"], "rod.conflicting"),
        ("147d=1", "unit.missing"),
        ("Q:147d=1m", "plate.missing"),
    ],
)
def test_a_bad_statement_is_refused(read, said, code):
    with pytest.raises(bs.InputError) as refusal:
        read(settling(), rod=said)
    assert refusal.value.notice.code == code


def test_among_several_plates_a_statement_names_its_own(tmp_path):
    table = np.c_[DAYS, settling(), settling() - 0.2 * since(147)]
    np.savetxt(tmp_path / "job.csv", table, "%.4f", ",", header="time [d],SP1 [m],SP2 [m]", comments="")
    with pytest.raises(bs.InputError, match="SP1:147d"):
        bs.read_plates(tmp_path / "job.csv", rod="147d=0.2m")
    first, second = bs.read_plates(tmp_path / "job.csv", rod="SP2:147d=0.2m")
    assert first.settlement == pytest.approx(second.settlement, abs=2e-4)


def test_among_several_files_a_statement_must_name_a_plate_of_one(cli):
    files = [CASES / "clean.csv", CASES / "rod-added.csv"]
    (clean, added), _ = _read(files, PlateReading(rod=("rod-added:154d=1m",)))
    assert (of_rod(clean), of_rod(added)) == ([], ["rod.stated"])
    for command in ("monitor", "backtest"):
        outcome = cli(command, *files, "--rod", "rod-adde:154d=1m")
        assert outcome.status == 2 and "one of: clean, rod-added." in outcome.err


def test_the_error_of_a_bridge_is_in_the_total_from_then_on_and_not_in_the_residual(read, monkeypatch):
    monkeypatch.setattr("bayes_soil.workflows.monitor.one_plate._EARLIER_FORECASTS", 0)
    plate = read(settling(STAGED) - since(105), STAGED)
    (note,) = plate.notes
    stated = float(re.search(r"may be (\d+) mm off", note)[1]) / 1e3
    result = bs.monitor(plate, "1yr", handover="300d")
    before, after = np.ptp(result.forecast(["98d", "294d"]).quantile([0.05, 0.95], "sample").values, axis=0)
    assert stated > 0.03 and before < 0.02
    assert after == pytest.approx(2 * stated, rel=0.1)
    assert np.ptp(np.quantile(result.residual, [0.05, 0.95])) < stated


def test_a_plate_built_in_python_is_mended_or_asked_about():
    def built(length):
        reading = settling() - length * since(147)
        return bs.Plate(time=DAYS * DAY, settlement=reading, fill=STEADY, start=datetime(2025, 1, 1))

    assert built(1).mended().settlement == pytest.approx(settling(), abs=0.01)
    with pytest.raises(bs.InputError, match=r'plate.mended\("2025-05-28"\)'):
        bs.monitor(built(0.2))
    with pytest.raises(bs.InputError, match="names no plate"):
        built(0.2).mended("SP9:2025-05-28=0.2m")
    assert built(0.2).mended("2025-05-28=0.2m").settlement == pytest.approx(settling())


def test_the_real_rods_top_gives_its_plates_settlement(real_data):
    path = real_data / "plates" / "E790M.csv"
    top, plate = (bs.read_plate(path, settlement=f"{column} m", fill="8 m") for column in (4, 7))
    assert of_rod(top) == ["rod.mended"] * 3 and not of_rod(plate)
    assert top.settlement[-1] == pytest.approx(plate.settlement[-1], rel=0.05)
