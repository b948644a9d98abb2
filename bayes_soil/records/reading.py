"""Files in, records out."""

from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from pathlib import Path
from typing import Unpack

import numpy as np

from bayes_soil import progress
from bayes_soil.errors import InputError
from bayes_soil.notices import Effect, Notice
from bayes_soil.records.plate import Plate
from bayes_soil.records.readers.ags.groups import is_ags
from bayes_soil.records.readers.ags.oedometer import ags_specimens
from bayes_soil.records.readers.creep.overrides import overridden
from bayes_soil.records.readers.creep.plausibility import plate_cautions, record_cautions
from bayes_soil.records.readers.creep.specimens import table_records
from bayes_soil.records.readers.options import (
    AnyOptions,
    FileOptions,
    PlateOptions,
    RecordOptions,
    check,
    flag,
    listed,
)
from bayes_soil.records.readers.overflow import refusing_overflow
from bayes_soil.records.readers.plates.assembly import table_plates
from bayes_soil.records.readers.plates.plate_columns import holds_plate
from bayes_soil.records.readers.sheets.folders import record_files
from bayes_soil.records.readers.sheets.source import Source, open_source
from bayes_soil.records.readers.tables.cells import counted, quoted
from bayes_soil.records.readers.unbuilt import Specimen
from bayes_soil.records.record import Record
from bayes_soil.records.units import duration_text, positive

__all__ = [
    "FileOptions",
    "PlateOptions",
    "RecordOptions",
    "is_plate",
    "read",
    "read_all",
    "read_files",
    "read_plate",
    "read_plates",
    "record_files",
]

FEWEST_READINGS = 3

_BYTES_A_SECOND = {False: 1e7, True: 2e6}  # roughly, of text and of a workbook, which is compressed
_TABLE_OPTIONS = ("time", "strain", "load", "zero", "sheet", "sheets", "step_strain")


def read_all(path: str | Path, **options: Unpack[RecordOptions]) -> list[Record]:
    """Every specimen in a file, in SI units with compression positive.

    Parameters
    ----------
    path : delimited text, a workbook, AGS, or XML of the Dutch subsurface register, whatever its extension
    **options : see `RecordOptions`

    Raises
    ------
    InputError : the file is bad or ambiguous; the message says where, and which option settles it
    """
    return _read([path], options)


def read_files(paths: Iterable[str | Path], **options: Unpack[RecordOptions]) -> list[Record]:
    """The specimens of several files or folders. See `read_all`.

    A name in `specimen` is sought in all the files, and a number takes that specimen of each.
    """
    return _read(record_files(paths), options)


def _read(paths: Sequence[str | Path], options: RecordOptions) -> list[Record]:
    check(options, "record")
    sources = [open_source(path) for path in paths]
    files = []
    records = []
    with _announced(sources):
        for source in sources:
            with refusing_overflow(source.name):
                files.append((source, _specimens(source, options)))
        names = [(source.name, [each.name for each in specimens]) for source, specimens in files]
        for file, index in _chosen(names, listed(options.get("specimen")), "specimen"):
            source, specimens = files[file]
            with refusing_overflow(source.name):
                record = replace(specimens[index].build(), source=source.name, checksum=source.checksum)
                record = _mind_percent(_without_columns(record, source, options), source)
                records.append(_finish(record, options))
    return records


def specimens_in(path: str | Path, **options: Unpack[RecordOptions]) -> list[str]:
    """The names of a file's specimens, even of those that still lack a height or a stress."""
    source = open_source(path)
    with refusing_overflow(source.name):
        return [each.name for each in _specimens(source, options)]


def _announced(sources: Sequence[Source]) -> AbstractContextManager[object]:
    """A bar for reading these files, with the time left by their size."""
    seconds = sum(len(each.content) / _BYTES_A_SECOND[each.is_workbook] for each in sources)
    what = sources[0].name if len(sources) == 1 else f"{len(sources)} files"
    return progress.task(f"Reading {what}", seconds=seconds)


def _specimens(source: Source, options: RecordOptions) -> list[Specimen]:
    if source.is_xml:
        from bayes_soil.records.readers.register.oedometer import register_specimens

        return register_specimens(source)
    if is_ags(source):
        return ags_specimens(source, options)
    return table_records(source, options)


def _mind_percent(record: Record, source: Source) -> Record:
    """Only xlsx says which cells are formatted as percent; elsewhere they may be read 100 times too small."""
    if not source.is_workbook or b"xl/workbook.xml" in source.content or np.abs(record.strain).max() >= 0.01:
        return record
    note = Notice(
        "This kind of workbook hides whether cells are formatted as percent. If the strain's are, and its "
        "header says %, it was read 100 times too small: save as xlsx, or have them read as fractions.",
        typed='For that, give <flag:strain> "NAME -".',
        code="percent.hidden",
        effect=Effect.WEAKENS,
        subject="strain",
    )
    return replace(record, notes=(*record.notes, note))


def _without_columns(record: Record, source: Source, options: RecordOptions) -> Record:
    """Say that the flags for tables did nothing. A batch of mixed files needs them to pass."""
    unused = [name for name in _TABLE_OPTIONS if options.get(name) is not None]
    if not (source.is_xml and unused):
        return record
    flags = ", ".join(map(flag, unused))
    note = Notice(
        f"The register's XML has fixed fields, so {flags} had no effect.",
        code="option.unused",
        effect=Effect.INFORMS,
    )
    return replace(record, notes=(*record.notes, note))


def read(path: str | Path, **options: Unpack[RecordOptions]) -> Record:
    """The one specimen in a file, or the one named by `specimen`. See `read_all`."""
    records = read_all(path, **options)
    if len(records) > 1:
        raise InputError(
            f"{Path(path).name} holds {len(records)} specimens: {_listed([each.name for each in records])}. "
            "Choose one with <flag:specimen>.",
            code="specimen.ambiguous",
        )
    return records[0]


def read_plates(path: str | Path, **options: Unpack[PlateOptions]) -> list[Plate]:
    """Every settlement plate in a file, in SI units with settlement downward. See `PlateOptions`."""
    check(options, "plate")
    source = open_source(path)
    if source.is_xml:
        raise InputError(
            f"{source.name} is XML. A plate needs a table of time and settlement.", code="file.unsupported"
        )
    with _announced([source]), refusing_overflow(source.name):
        found = table_plates(source, options)
        names = [(source.name, [each.name for each in found])]
        plates = [found[index].build() for _, index in _chosen(names, listed(options.get("plate")), "plate")]
    plates = [replace(plate, notes=(*plate_cautions(plate), *plate.notes)) for plate in plates]
    checksum = source.checksum
    return _surveyed([replace(each, source=source.name, checksum=checksum) for each in plates], options)


def read_plate(path: str | Path, **options: Unpack[PlateOptions]) -> Plate:
    """The one plate in a file, or the one named by `plate`. See `read_plates`."""
    plates = read_plates(path, **options)
    if len(plates) > 1:
        raise InputError(
            f"{Path(path).name} holds {len(plates)} plates: {_listed([each.name for each in plates])}. "
            "Choose one with <flag:plate>.",
            code="plate.ambiguous",
        )
    return plates[0]


def is_plate(path: str | Path, **options: Unpack[AnyOptions]) -> bool:
    """Whether to read a file as settlement plates. The first of these rules that applies decides.

    1. Yes, if an option is given that only plates have.
    2. No, if `strain` or `load` is given, or both `stress` and `height`.
    3. Yes, if the header names a settlement and a fill.
    4. Yes, if it names a settlement over days or in metres, and nothing speaks of a specimen or a stress.

    False for a file that cannot be read.
    """
    given = {name for name, value in options.items() if value is not None}
    if given & (PlateOptions.__optional_keys__ - FileOptions.__optional_keys__):
        return True
    if given & {"strain", "load"} or given >= {"stress", "height"}:
        return False
    try:
        source = open_source(path)
        with _announced([source]), refusing_overflow(source.name):
            return not (source.is_xml or is_ags(source)) and holds_plate(source, options)
    except InputError:
        return False


def _losses(notes: tuple[Notice, ...]) -> str:
    """The notes that say where readings went, as the end of a refusal's template."""
    lost = [note for note in notes if note.code in ("readings.dropped", "readings.averaged")]
    return "".join(f" {note.template}" for note in lost)


def _listed(names: list[str]) -> str:
    shown = ", ".join(f"{number} {name!r}" for number, name in enumerate(names[:20], 1))
    return f"{shown}, …" if len(names) > 20 else shown


def _matching(names: list[str], wanted: str | int, by_number: bool) -> list[int]:
    text = str(wanted).strip()
    if by_number:
        return [int(text) - 1] if text.isdecimal() and len(text) < 9 and 1 <= int(text) <= len(names) else []
    for fold in (str, str.casefold) if isinstance(wanted, str) else ():
        if len(matches := [index for index, name in enumerate(names) if fold(name) == fold(text)]) == 1:
            return matches
    return []


def _chosen(files: list[tuple[str, list[str]]], wanted: list[str | int], kind: str) -> list[tuple[int, int]]:
    """The file and place of each one asked for. A name wins over a number, unless the number is an `int`."""
    if not wanted:
        return [(file, index) for file, (_, names) in enumerate(files) for index in range(len(names))]
    chosen = set()
    for each in wanted:
        found = [
            (file, index)
            for file, (_, names) in enumerate(files)
            for index in _matching(names, each, False) or _matching(names, each, True)
        ]
        if not found:
            whose = f"{files[0][0]} has no" if len(files) == 1 else "No file has a"
            offered = "; ".join(_listed(names) for _, names in files[:20])
            raise InputError(
                f"{whose} {kind} {each!r}. Give <flag:{kind}> one of: {offered}.",
                code="name.missing",
                subject=kind,
            )
        chosen.update(found)
    return sorted(chosen)


def _surveyed(plates: list[Plate], options: PlateOptions) -> list[Plate]:
    """The plates as they stood at `until`. One that was only just placed does not bar the others."""
    until = options.get("until")
    end = np.inf if until is None else positive(until, "s", "<flag:until>") * (1 + 1e-12)
    counts = [np.count_nonzero(plate.time <= end) for plate in plates]
    if max(counts) < FEWEST_READINGS:
        mend = f"Give at least {FEWEST_READINGS}"
        if until is not None:
            mend += ", or a later <flag:until>"
        raise InputError(
            f"{plates[0].source} has too few surveys: {max(counts)}. {mend}.{_losses(plates[0].notes)}",
            code="surveys.too-few",
        )
    few = [plate for plate, count in zip(plates, counts, strict=True) if count < FEWEST_READINGS]
    notes = [
        Notice(
            f"Passed over the plate {quoted(plate.name)}, which has too few surveys.",
            code="plate.skipped",
            effect=Effect.INFORMS,
            subject=plate.name,
        )
        for plate in few
    ]
    kept = [replace(plate, notes=(*plate.notes, *notes)) for plate in plates if plate not in few]
    return kept if until is None else [plate.until(until) for plate in kept]


def _finish(record: Record, options: RecordOptions) -> Record:
    """Apply what the user said, and cut out the part asked for."""
    record = overridden(record, options)
    record = replace(record, notes=(*record_cautions(record), *record.notes))
    if (step := options.get("step")) is not None:
        if not str(step).isdecimal():
            raise InputError(f"<flag:step> must be a whole number from 1; got {step!r}.", code="step.invalid")
        record = record.step(int(step))
    if (until := options.get("until")) is not None:
        record = record.until(until)
    if not record.load.has_ramps:
        record = replace(record, notes=tuple(note for note in record.notes if note.code != "load.not-creep"))
    if record.time.size < FEWEST_READINGS:
        mend = "Add readings" if until is None else "Give a later <flag:until>"
        raise InputError(
            f"{record.source}: too few readings. {record.name} has {counted(record.time.size, 'reading')} "
            f"in {duration_text(record.duration)}, and at least {FEWEST_READINGS} are needed. {mend}."
            f"{_losses(record.notes)}",
            code="readings.too-few",
        )
    return record
