"""What a reader refuses or notes can be told by its code, and names the option that mends it."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

from bayes_soil.errors import InputError, NoHeightError, NoStressError
from bayes_soil.notices import Effect
from bayes_soil.records.displacement import Movement, read_movement
from bayes_soil.records.load import Load
from bayes_soil.records.plate import Plate
from bayes_soil.records.readers.tables.header import NoTableError
from bayes_soil.records.readers.tables.missing_units import NoUnitError
from bayes_soil.records.reading import read
from bayes_soil.records.record import Record
from bayes_soil.records.units import positive

HOURS = np.arange(1, 13) * 10.0
STRAIN = np.log(HOURS) / 100
PLAIN = {"time [h]": HOURS, "strain": STRAIN, "stress [kPa]": 50}


def refusal(path, **options):
    with pytest.raises(InputError) as caught:
        read(path, **options)
    return caught.value


@pytest.mark.parametrize(
    ("columns", "kind", "code", "option"),
    [
        ({"time [h]": HOURS, "strain": STRAIN}, NoStressError, "stress.missing", "stress"),
        (
            {"time [h]": HOURS, "strain": STRAIN, "force [kN]": 2},
            NoStressError,
            "diameter.missing",
            "diameter",
        ),
        (
            {"time [h]": HOURS, "displacement [mm]": 20 * STRAIN, "stress [kPa]": 50},
            NoHeightError,
            "height.missing",
            "height",
        ),
        ({"time": HOURS, "strain": STRAIN, "stress [kPa]": 50}, NoUnitError, "unit.missing", "time"),
        ({"time [h]": HOURS, "colour": STRAIN}, NoTableError, "column.missing", "strain"),
    ],
)
def test_a_refusal_has_its_code_and_option(table, columns, kind, code, option):
    error = refusal(table(columns))
    assert isinstance(error, kind)
    assert (error.notice.code, error.notice.option) == (code, option)
    assert f"--{option}" in str(error) and "<flag:" not in str(error)
    # A batch's workers send their refusals back.
    assert pickle.loads(pickle.dumps(error)).notice.parts() == error.notice.parts()


def test_missing_units_are_listed_by_option_and_column(table):
    error = refusal(table({"time": HOURS, "strain": STRAIN, "stress": 50}))
    assert [(each.option, each.number) for each in error.missing] == [("time", 1), ("strain", 2), ("load", 3)]
    assert error.notice.options == ["time", "strain", "load"]
    assert "--" not in error.notice.worded(lambda kind, name: name)


@pytest.mark.parametrize("what", ["--height", "<flag:height>"])
def test_a_bad_quantity_names_its_flag(what):
    with pytest.raises(InputError, match=r"^--height: '20' has no unit") as caught:
        positive("20", "m", what)
    notice = caught.value.notice
    assert (notice.code, notice.subject, notice.option) == ("unit.missing", "height", "height")


def test_a_front_end_can_shorten_a_path(tmp_path):
    notice = refusal(tmp_path / "absent.csv").notice
    assert notice.worded(lambda kind, name: kind).startswith("Cannot read file: ")


def test_a_statement_informs_and_a_doubt_weakens(table):
    record = read(table({"time [h]": HOURS, "strain": -STRAIN, "stress [GPa]": 50}))
    assert {note.code: note.effect for note in record.notes} == {
        "size.implausible": Effect.WEAKENS,
        "readings.flipped": Effect.INFORMS,
    }


def test_too_few_readings_say_where_the_others_went(table):
    error = refusal(table(PLAIN | {"time [h]": np.repeat([1, 2], 6)}))
    assert error.notice.code == "readings.too-few" and "Averaged 10 readings" in str(error)


def test_a_movement_keeps_no_note_of_its_stand_ins(table):
    movement = read_movement(table({"time [h]": HOURS, "displacement [mm]": -20 * STRAIN}))
    assert movement.notes == ()
    assert movement.displacement == pytest.approx(-0.02 * STRAIN)


@pytest.mark.parametrize(
    "made",
    [
        Record(time=HOURS, strain=STRAIN, load=Load.constant(5e4)),
        Plate(time=HOURS, settlement=STRAIN, fill=np.ones(12)),
        Movement(time=HOURS, displacement=STRAIN),
    ],
    ids=["record", "plate", "movement"],
)
def test_a_users_own_note_may_be_plain_text(made):
    (note,) = replace(made, notes=("From borehole 7.",)).notes
    assert (note, note.effect) == ("From borehole 7.", Effect.INFORMS)
