"""A strain's unit, a division's size or a gauge's zero that a file leaves open. All is simulated."""

from pathlib import Path

import numpy as np
import pytest

from bayes_soil import InputError, read
from bayes_soil.records.displacement import Movement, read_records_or_movement
from bayes_soil.records.readers.tables.missing_units import NoUnitError
from bayes_soil.records.writing import write_record

CASES = Path(__file__).parent / "cases" / "units"
BARE = CASES / "strain-without-unit.csv"
UNITS = {"time": "1 min", "load": "3 kPa"}


def headed(folder, header, source=BARE):
    (folder / "clay.csv").write_text(header + "\n" + source.read_text().partition("\n")[2])
    return folder / "clay.csv"


def test_a_table_without_any_unit_is_asked_for_that_of_its_strain():
    with pytest.raises(NoUnitError, match=r'percent \(%\) or a fraction \(-\).*--strain "2 %"') as refusal:
        read(BARE, **UNITS)
    assert (refusal.value.notice.code, refusal.value.notice.option) == ("unit.missing", "strain")
    assert [(each.option, each.number) for each in refusal.value.missing] == [("strain", 2)]
    assert read(BARE, strain="2 %", **UNITS).strain[-1] == pytest.approx(0.00484)


def test_one_refusal_asks_for_all_three_units():
    with pytest.raises(InputError) as refusal:
        read(BARE)
    assert refusal.value.notice.options == ["time", "strain", "load"]


@pytest.mark.parametrize("name", ["strain [-]", "strain (fraction)", "strain_fraction", "strain (m/m)"])
def test_a_header_may_say_that_it_is_a_fraction(tmp_path, name):
    record = read(headed(tmp_path, f"time,{name},stress"), **UNITS)
    assert (record.strain[-1], record.notes) == (0.484, ())


def test_the_plain_table_is_doubted_where_few_soils_strain_so_far(tmp_path):
    record = read(headed(tmp_path, "time [min],strain,stress [kPa]"))
    assert [(note.code, note.effect) for note in record.notes] == [("unit.assumed", "weakens")]
    write_record(record, tmp_path / "written.csv")
    assert read(tmp_path / "written.csv").notes == ()


def test_a_movement_needs_no_unit_of_strain_but_a_loaded_specimen_does(tmp_path):
    (tmp_path / "slope.csv").write_text("t,strain\n0,0.01\n5,0.02\n9,0.04\n")
    slope = read_records_or_movement(tmp_path / "slope.csv", time="1 d")
    assert isinstance(slope, Movement) and slope.displacement.tolist() == [0.01, 0.02, 0.04]
    assert [note.code for note in slope.notes] == ["unit.assumed"]
    with pytest.raises(NoUnitError):
        read_records_or_movement(BARE, **UNITS)


@pytest.mark.parametrize("name", ["unit-hhmm", "numbered-columns"])
def test_a_row_of_brackets_under_the_names(name):
    record = read(CASES / f"{name}.csv", height="20 mm")
    assert (record.time.size, record.duration, record.strain[-1]) == (12, 86400, pytest.approx(0.0314))


@pytest.mark.parametrize("unit", ["(div)", "divisions", "[Skt]"])
def test_a_dial_in_divisions_is_asked_for_their_size(tmp_path, unit):
    path = tmp_path / "dial.csv"
    path.write_text((CASES / "unit-div.csv").read_text().replace("(div)", unit))
    with pytest.raises(NoUnitError, match=r'divisions, whose size is not given.*--strain "2 0.01 mm"'):
        read(path, height="20 mm")
    assert read(path, height="20 mm", strain="2 0.01 mm").strain[-1] == pytest.approx(0.63 / 20)


def test_a_gauge_that_starts_against_its_travel_is_zeroed_there():
    record = read(CASES / "gauge-not-zero-at-time-zero.csv", stress="50 kPa", height="1 in")
    assert record.strain[-1] == pytest.approx(0.02865)
    assert [note.effect for note in record.notes if note.option == "zero"] == ["weakens"]


@pytest.mark.parametrize(
    ("gauge", "first_row", "effect"),
    [
        ("settlement [mm]", (0, 0.3, 50), "informs"),
        ("settlement [mm]", (0, 0.04, 0), "informs"),
        ("settlement [mm]", (0.5, -0.1, 50), "weakens"),
        ("strain [%]", (0, -0.1, 50), "weakens"),
        ("settlement [mm]", (0, -0.002, 50), None),
        ("strain [%]", (0, 0.3, 50), None),
    ],
)
def test_any_other_first_reading_beyond_the_noise_offers_the_zero(table, gauge, first_row, effect):
    later = np.c_[2.0 ** np.arange(12), np.linspace(0.35, 1.2, 12), np.full(12, 50)]
    time, readings, stress = np.r_[[first_row], later].T
    record = read(table({"time [min]": time, gauge: readings, "stress [kPa]": stress}), height="100 mm")
    assert record.strain[-1] == pytest.approx(0.012)
    assert next((note.effect for note in record.notes if note.option == "zero"), None) == effect
