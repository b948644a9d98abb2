"""What a user may say about a file. Each key is also a flag: `date_order` is `--date-order`."""

from collections.abc import Mapping
from typing import Literal, TypedDict

from bayes_soil.errors import InputError
from bayes_soil.records.record import TESTS
from bayes_soil.records.units import Quantity


class FileOptions(TypedDict, total=False):
    """Options for any table. None always means "not given".

    Attributes
    ----------
    time : a column's name or number from 1, with a unit where the file has none, such as "2 s"
    until : keep only the readings made by this time
    sheet : a workbook's sheet, by name or number from 1
    encoding : the text's code page, such as "cp1251"
    decimal : the decimal mark, "point" or "comma"
    date_order : "dmy", "mdy" or "ymd"
    """

    time: str | int | None
    until: Quantity | None
    sheet: str | int | None
    encoding: str | None
    decimal: str | None
    date_order: str | None


class RecordOptions(FileOptions, total=False):
    """Options for a creep record.

    Attributes
    ----------
    strain : the column of strain, displacement, void ratio or compliance, such as "6 %"
    load : the column of stress, such as "3 kPa"
    stress : one stress held from time zero, in place of any that the file gives
    height : the specimen's height at zero strain
    test : "shear", "uniaxial" or "oedometer"
    specimen : a name, or a number from 1
    step : one load step, counted from 1; `until` then counts from its start
    precision : the standard deviation of one reading, as a strain or a length
    void_ratio : the void ratio at zero strain
    zero : what the gauge read before loading, as a length or a strain
    sheets : "steps" or "specimens", where a workbook leaves open what its sheets are
    step_strain : "cumulative" or "restarts", where a file leaves open whether each step is zeroed anew
    """

    strain: str | int | None
    load: str | int | None
    stress: Quantity | None
    height: Quantity | None
    test: str | None
    specimen: str | int | None
    step: int | None
    precision: Quantity | None
    void_ratio: Quantity | None
    zero: Quantity | None
    sheets: str | None
    step_strain: str | None


class PlateOptions(FileOptions, total=False):
    """Options for a settlement plate.

    Attributes
    ----------
    settlement, fill : the columns of settlement and of fill thickness, such as "7 m"
    """

    settlement: str | int | None
    fill: str | int | None


type Kind = Literal["record", "plate"]

CHOICES = {
    "test": TESTS,
    "decimal": ("point", "comma", ".", ","),
    "date_order": ("dmy", "mdy", "ymd"),
    "sheets": ("steps", "specimens"),
    "step_strain": ("cumulative", "restarts"),
}


def check(options: Mapping[str, object], kind: Kind) -> None:
    """Refuse an unknown option or choice, which would otherwise pass unheeded."""
    known = (RecordOptions if kind == "record" else PlateOptions).__optional_keys__
    for name, value in options.items():
        flag = "--" + name.replace("_", "-")
        if value is None:
            continue
        if name not in known:
            raise InputError(f"{flag} does not apply to a {kind}. Use only {', '.join(sorted(known))}.")
        if name in CHOICES and value not in CHOICES[name]:
            words = ", ".join(choice for choice in CHOICES[name] if choice.isalpha())
            raise InputError(f"{flag} cannot be {value!r}. Choose one of {words}.")
