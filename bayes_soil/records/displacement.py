"""Movement that was read with no stress, or with no height to make a strain of it, as on a slope."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Unpack

import numpy as np

from bayes_soil.errors import InputError, NoHeightError, NoStressError
from bayes_soil.notices import Effect, Notice
from bayes_soil.records.load import Load
from bayes_soil.records.readers.options import RecordOptions
from bayes_soil.records.readers.tables.missing_units import NoUnitError
from bayes_soil.records.reading import read, read_all
from bayes_soil.records.record import Record
from bayes_soil.records.units import Array, Quantity, duration_text

_STAND_IN_HEIGHT = 2.0**30
"""m. It exceeds any displacement, and a power of two divides one without rounding."""
_FLIPPED = "readings.flipped"
_ABOUT_STAND_INS = ("strain.from-displacement", "size.implausible", "zero.assumed", _FLIPPED)
"""The codes of the notes that speak of the stand-ins, of the zero, or of a sign that is put back."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Movement:
    """Displacement against time. Its zero is free, and so is its direction.

    Attributes
    ----------
    time : s, rising
    displacement : m; or, if `relative`, a fraction of some length
    load : where it is known; only the readings under its last stress are then used
    precision : the standard deviation of one reading, in the unit of the displacement
    """

    time: Array
    displacement: Array
    relative: bool = False
    name: str = "movement"
    load: Load | None = None
    precision: float | None = None
    simulated: bool = False
    notes: tuple[Notice, ...] = ()
    source: str = ""
    checksum: str = ""

    def __post_init__(self) -> None:
        time = np.asarray(self.time, float)
        displacement = np.asarray(self.displacement, float)
        if time.ndim != 1 or time.shape != displacement.shape or not np.isfinite(displacement).all():
            raise InputError(
                f"{self.name}: a movement needs one finite displacement for each time.",
                code="movement.invalid",
            )
        object.__setattr__(self, "time", time)
        object.__setattr__(self, "displacement", displacement)
        object.__setattr__(self, "notes", tuple(map(Notice.of, self.notes)))
        self._as_read()  # a record checks its times

    def __repr__(self) -> str:
        return f"<Movement {self.name!r}: {self.time.size} readings over {duration_text(self.time[-1])}>"

    def until(self, time: Quantity) -> "Movement":
        """The movement as it stood at `time`."""
        kept = self._as_read().until(time)
        return replace(self, time=kept.time, displacement=kept.strain)

    def _as_read(self) -> Record:
        return Record(
            time=self.time,
            strain=self.displacement,
            load=self.load or Load.constant(0),
            name=self.name,
            precision=self.precision,
            simulated=self.simulated,
            notes=self.notes,
            source=self.source,
            checksum=self.checksum,
        )

    def as_record(self) -> Record:
        """The displacement in the place of strain, rising, and under no stress if none is known."""
        record = self._as_read()
        third = max(self.time.size // 3, 1)
        if np.median(record.strain[-third:]) >= np.median(record.strain[:third]):
            return record
        note = Notice(
            "Flipped the sign of the readings, so that they rise with the movement.",
            code="readings.flipped",
            effect=Effect.INFORMS,
        )
        return replace(record, strain=0.0 - record.strain, notes=(*record.notes, note))


def read_movement(path: str | Path, **options: Unpack[RecordOptions]) -> Movement:
    """The displacements in a file that may give no stress and no height. The options are those of `read`."""
    record, stand_ins = _read_with_stand_ins(path, options)
    if record.test == "oedometer":
        raise InputError(
            f"{record.name} is confined in an oedometer and cannot fail. Use <command:analyze>.",
            code="test.unsupported",
        )
    length = _STAND_IN_HEIGHT if "height" in stand_ins else 1.0
    # The reader takes the direction from the side of zero that a gauge is on, and here the zero is free.
    sign = -1 if any(note.code == _FLIPPED for note in record.notes) else 1
    notes = [note for note in record.notes if note.code not in _ABOUT_STAND_INS]
    if "strain" in stand_ins:
        text = "The readings have no unit, and were taken as fractions of some length."
        notes.append(Notice(text, code="unit.assumed", effect=Effect.INFORMS, subject="strain"))
    return Movement(
        time=record.time,
        displacement=sign * length * record.strain,
        relative="height" not in stand_ins,
        name=record.name,
        load=None if "stress" in stand_ins else record.load,
        precision=_precision(record, length, options),
        simulated=record.simulated,
        notes=tuple(notes),
        source=record.source,
        checksum=record.checksum,
    )


def _read_with_stand_ins(path: str | Path, options: RecordOptions) -> tuple[Record, RecordOptions]:
    stand_ins: RecordOptions = {}
    while True:
        try:
            return read(path, **(options | stand_ins)), stand_ins
        except NoStressError:
            if "stress" in stand_ins:
                raise
            stand_ins["stress"] = "100 kPa"
        except NoHeightError:
            if "height" in stand_ins:
                raise
            stand_ins["height"] = _STAND_IN_HEIGHT
            stand_ins["zero"] = options.get("zero") or "0 m"
        except NoUnitError as error:
            column, *others = error.missing
            if others or not column.may_be_fraction or "strain" in stand_ins:
                raise
            stand_ins["strain"] = f"{column.number} -"


def _precision(record: Record, length: float, options: RecordOptions) -> float | None:
    if record.precision and length > 1 and record.precision > np.ptp(record.strain) * 100:
        stated = options.get("precision") or "in the file"
        raise InputError(
            f"The precision {stated} does not suit these displacements. Give a length, as 2mm.",
            code="precision.out-of-range",
            option="precision",
        )
    return record.precision and length * record.precision


def read_records_or_movement(path: str | Path, **options: Unpack[RecordOptions]) -> list[Record] | Movement:
    """A file's specimens, or its movement if it lacks a stress or a height."""
    try:
        return read_all(path, **options)
    except (NoStressError, NoHeightError):
        return read_movement(path, **options)
    except NoUnitError:
        # A movement's scale is free, so it needs no unit of strain. A specimen under a known stress does.
        movement = read_movement(path, **options)
        if movement.load is not None:
            raise
        return movement
