"""The flags that say how to read a file."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields, replace
from pathlib import Path
from typing import Annotated, Literal, cast

from cyclopts import Parameter

from bayes_soil.errors import InputError
from bayes_soil.notices import Notice
from bayes_soil.records.plate import Plate
from bayes_soil.records.readers.options import AnyOptions, FileOptions, PlateOptions, RecordOptions
from bayes_soil.records.reading import read_plates
from bayes_soil.records.rod import stated


@dataclass(frozen=True, kw_only=True)
class _FileFlags:
    time: str | None = None
    """The column of time: its name, or its number from 1, with a unit where the file has none ("2 s")."""
    until: str | None = None
    """Keep only the readings made by this time, such as 24h."""
    sheet: str | None = None
    """One sheet of a workbook, by name or by number from 1."""
    encoding: str | None = None
    """The text's code page, such as cp1251."""
    decimal: Literal["point", "comma"] | None = None
    """The decimal mark, where the numbers leave it open."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """The order of day, month and year, where the dates leave it open."""
    time_zone: str | None = None
    """Where the clock kept local time, such as Europe/Amsterdam; UTC if it ignored summer time."""

    def file_options(self) -> FileOptions:
        """The options that records and plates share."""
        return cast(FileOptions, {field.name: getattr(self, field.name) for field in fields(_FileFlags)})


@Parameter(name="*", group="Reading")
@dataclass(frozen=True, kw_only=True)
class ReadingFlags(_FileFlags):
    strain: str | None = None
    """The column of strain, displacement, void ratio or compliance, such as "6 %" or "dial [mm]"."""
    load: str | None = None
    """The column of stress or force, such as "3 kPa", or the difference of two, such as "4 - 5"."""
    stress: tuple[str, ...] = ()
    """One stress held from time zero, such as "28.3 kPa"; repeat it to give each step its own."""
    height: str | None = None
    """The specimen's height at zero strain, such as 20mm."""
    test: Literal["shear", "uniaxial", "oedometer"] | None = None
    """The kind of test, which says what modulus the record measures."""
    diameter: str | None = None
    """The specimen's diameter, which turns a force into a stress, such as 70mm."""
    specimen: tuple[str, ...] = ()
    """One specimen, by name or by number from 1; repeat it for several."""
    step: int | None = None
    """One load step, counted from 1."""
    precision: str | None = None
    """The standard deviation of one reading, as a strain (5e-5) or a length (0.002mm)."""
    void_ratio: str | None = None
    """The void ratio at zero strain."""
    zero: Annotated[str | None, Parameter(allow_leading_hyphen=True)] = None
    """What the gauge read before loading, such as 5.00mm."""
    sheets: Literal["steps", "specimens"] | None = None
    """What a workbook's sheets are, where it leaves that open."""
    step_strain: Literal["cumulative", "restarts"] | None = None
    """Whether the gauge is zeroed anew at each step, where the file leaves that open."""
    step_duration: str | None = None
    """How long each load was held, such as 24h, for a compression curve or an AGS4 file."""
    water_content: str | None = None
    """The specimen's water content before the test, such as "85 %"."""
    unit_weight: str | None = None
    """The specimen's bulk unit weight before the test, such as "15 kN/m^3"."""
    region: Literal["netherlands", "any"] | None = None
    """Whose soils set the priors. By default any soil's, but a Dutch register file implies its own."""

    def options(self) -> RecordOptions:
        options = asdict(self)
        for name in ("stress", "specimen"):
            options[name] = options[name] if len(options[name]) > 1 else next(iter(options[name]), None)
        return cast(RecordOptions, options)


@Parameter(name="*", group="Reading")
@dataclass(frozen=True, kw_only=True)
class PlateColumns:
    """A plate's own flags, for a command that also takes `ReadingFlags`."""

    settlement: str | None = None
    """A plate's column of settlement, such as "7 m"."""
    fill: str | None = None
    """A plate's column of fill thickness, such as "8 m"."""
    plate: str | None = None
    """One plate of several, by name or by number from 1."""
    fill_thickness: str | None = None
    """A fill that was held from time zero, such as 2.5m."""
    plate_level: Annotated[str | None, Parameter(allow_leading_hyphen=True)] = None
    """The plate's level before it settled, where its column holds levels."""
    ground_level: Annotated[str | None, Parameter(allow_leading_hyphen=True)] = None
    """The level of the ground before any fill, where the fill's column holds levels."""
    rod: tuple[str, ...] = ()
    """When a rod was made longer and by how much, as 2025-03-01=1m or SP1:154d=1m; repeat it for more.
    With =0m a jump is the ground's own, and with "none" no jump is sought."""

    def with_file(self, reading: _FileFlags) -> PlateOptions:
        """These flags, with what `reading` says of the file."""
        own = {field.name: getattr(self, field.name) for field in fields(PlateColumns)}
        return cast(PlateOptions, {**reading.file_options(), **own, "rod": self.rod or None})

    def plates_in(self, file: Path, reading: _FileFlags) -> list[Plate]:
        """Those of one file among several, without what is said of the rods of the others' plates."""
        try:
            return read_plates(file, **self.with_file(reading))
        except stated.NoSuchPlateError as error:
            own = replace(self, rod=tuple(stated.about(error.names, self.rod)))
            return read_plates(file, **own.with_file(reading))

    def check_rods(self, plates: list[Plate], refusals: Sequence[str]) -> None:
        """Each statement must name a plate that was read. A refused file may be why one does not."""
        try:
            stated.check_known([plate.name for plate in plates], self.rod)
        except stated.NoSuchPlateError as error:
            if not refusals:
                raise
            raise InputError(error.notice.after(Notice.of(refusals[0]).template)) from None

    def with_all(self, reading: ReadingFlags) -> AnyOptions:
        """These flags and a record's, for a file that may hold either."""
        return cast(AnyOptions, {**reading.options(), **self.with_file(reading)})


@Parameter(name="*", group="Reading")
@dataclass(frozen=True, kw_only=True)
class PlateReading(PlateColumns, _FileFlags):
    """Where only plates are read, a record's two column flags serve as well."""

    settlement: Annotated[str | None, Parameter(alias="--strain")] = None
    """The column of settlement, such as "7 m"."""
    fill: Annotated[str | None, Parameter(alias="--load")] = None
    """The column of fill thickness, such as "8 m"."""

    def options(self) -> PlateOptions:
        return self.with_file(self)


AS_WRITTEN = ReadingFlags()
PLATE_AS_WRITTEN = PlateReading()
NO_PLATE_COLUMNS = PlateColumns()
