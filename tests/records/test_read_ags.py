"""Oedometer results in AGS files as they come: both editions, workbooks, and faults. All are simulated."""

import csv
from pathlib import Path

import openpyxl
import pytest

from bayes_soil import InputError, read, read_all
from bayes_soil.records.readers import limits
from bayes_soil.records.reading import is_plate

CASES = Path(__file__).parent / "cases" / "ags"
CONTROL = (CASES / "control.ags").read_text()
# From the void ratios 0.700, 0.688, 0.662, 0.621 and 0.668, and for the last step from its mv.
STRAINS = [0.00706, 0.02235, 0.04647, 0.01882, 0.05228]


def case(name):
    return read(CASES / f"{name}.ags", step_duration="24h")


def edited(folder, old, new, text=CONTROL):
    assert old in text
    (folder / "edited.ags").write_text(text.replace(old, new))
    return read(folder / "edited.ags", step_duration="24h")


def codes(record):
    return [note.code for note in record.notes if note.code != "increments.timed"]


@pytest.mark.parametrize(
    "name",
    [
        "control",
        "blank-increment-row",
        "blank-row-and-shuffled",
        "density-as-unit-weight",
        "line-break-in-remark",
    ],
)
def test_harmless_differences_change_nothing(name):
    record = case(name)
    assert record.strain == pytest.approx(STRAINS, abs=1e-5)
    assert record.density == pytest.approx(2000, abs=2)
    assert set(codes(record)) <= {"laboratory.remark"}


def test_a_quote_that_was_not_doubled_stays_in_its_field(tmp_path):
    record = edited(tmp_path, '"0.700","","Simulated"', '"0.700","From a 4" tube, dented","Simulated"')
    assert record.strain == pytest.approx(STRAINS, abs=1e-5)
    assert 'From a 4" tube, dented' in record.notes[0]


def test_two_accounts_of_a_void_ratio_outvote_the_third():
    record = case("start-contradicts-last-end")
    assert record.strain[3] == pytest.approx((0.700 - 0.720) / 1.7)
    assert any("Increment 4" in note for note in record.notes if note.code == "increments.contradicted")


def test_a_stress_that_its_mv_contradicts_is_named(tmp_path):
    record = edited(tmp_path, '"0.688","80"', '"0.688","800"')
    assert any(note.startswith("Increment 2") and "mv implies" in note for note in record.notes)


def test_water_that_cannot_fit_the_voids_sets_no_prior():
    record = case("water-does-not-fit-voids")
    assert record.water_content is None
    assert any("saturation would be 170 %" in note for note in record.notes)


def test_an_impossible_value_is_dropped_with_a_note(tmp_path):
    record = edited(tmp_path, '"20.00","26.00"', '"-20.00","26.00"')
    assert (record.height, codes(record)) == (None, ["value.dropped"])


def test_the_type_of_a_test_is_heeded(tmp_path):
    assert codes(edited(tmp_path, "Oedometer", "SWELLPRESS")) == ["test.unsuited"]
    assert codes(edited(tmp_path, "Oedometer", "ROWE")) == ["drainage.assumed"]
    with pytest.raises(InputError, match="loaded in steps"):
        edited(tmp_path, "Oedometer", "CRS")


def test_one_specimen_too_many_is_refused(tmp_path):
    rows = "".join(f'"DATA","B{number}"\n' for number in range(limits.SPECIMENS + 1))
    (tmp_path / "many.ags").write_text(f'"GROUP","CONG"\n"HEADING","LOCA_ID"\n{rows}')
    with pytest.raises(InputError, match="limit of 10,000 specimens"):
        read_all(tmp_path / "many.ags", step_duration="24h")


def test_ags3_is_read_with_its_own_units_or_the_dictionarys(tmp_path):
    text = (CASES / "ags3-units-line.ags").read_text()
    strains = [(1.1 - void_ratio) / 2.1 for void_ratio in (1.081, 1.049, 0.984, 0.890)]
    assert not is_plate(CASES / "ags3-units-line.ags")
    assert case("ags3-units-line").strain == pytest.approx(strains)
    units = '"<UNITS>","m","","","","m","","","kN/m2",""\n'
    assert edited(tmp_path, units, "", text).load.peak == 200e3
    broken = '"<UNITS>","m","","","",\n"m","","","MN/m2",""\n'
    assert edited(tmp_path, units, broken, text).load.peak == 200e6


def test_a_workbook_gives_what_its_text_does(tmp_path):
    """One sheet to a group, with numbers as numbers, so that 0.700 has lost its zeros."""
    book = openpyxl.Workbook()
    for row in filter(None, csv.reader(CONTROL.splitlines())):
        if row[0] == "GROUP":
            sheet = book.create_sheet(row[1])
        else:
            sheet.append([float(cell) if cell.replace(".", "").isdigit() else cell for cell in row])
    book.save(tmp_path / "site.xlsx")
    record, control = read(tmp_path / "site.xlsx", step_duration="24h"), case("control")
    assert (record.name, record.precision) == (control.name, control.precision)
    assert record.strain == pytest.approx(control.strain)


def test_a_converted_workbook_keeps_its_boreholes_apart():
    records = read_all(CASES / "converted-two-specimens.xlsx", step_duration="24h")
    assert {each.name: each.strain[-1] for each in records} == pytest.approx(
        {"B1-3.00": 0.047, "B2-6.00": 0.049}, abs=5e-4
    )


def test_bracketed_numbers_under_a_tables_names_are_no_units(tmp_path):
    text = "Time (min),Strain (%),Pressure (kPa)\n(1),(2),(3)\n0,0.0,100\n1,0.6,100\n2,0.8,100\n4,1.1,100\n"
    (tmp_path / "form.csv").write_text(text)
    record = read(tmp_path / "form.csv")
    assert (record.duration, record.strain[-1]) == pytest.approx((240, 0.011))
