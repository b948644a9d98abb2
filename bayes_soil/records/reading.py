"""Files in, records out."""

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Unpack

import numpy as np

from bayes_soil.errors import InputError
from bayes_soil.records.load import Load
from bayes_soil.records.plate import Plate
from bayes_soil.records.readers.cells import counted
from bayes_soil.records.readers.options import FileOptions, PlateOptions, RecordOptions, check
from bayes_soil.records.readers.plates import holds_plate, table_plate
from bayes_soil.records.readers.source import Source, open_source
from bayes_soil.records.readers.specimens import table_records
from bayes_soil.records.record import Record
from bayes_soil.records.units import Quantity, duration_text, factor, positive

__all__ = [
    "FileOptions",
    "PlateOptions",
    "RecordOptions",
    "is_plate",
    "read",
    "read_all",
    "read_plate",
    "record_files",
]

FEWEST_READINGS = 3

_PAPERS = re.compile(r"(licen[cs]e|readme|copying|notice|changelog)\b|~\$|(thumbs\.db|desktop\.ini)$", re.I)
_OTHER_SUFFIXES = frozenset(
    [
        ".nc",
        ".html",
        ".json",
        ".jsonl",
        ".toml",
        ".md",
        ".rst",
        ".png",
        ".jpg",
        ".jpeg",
        ".svg",
        ".pdf",
        ".doc",
        ".docx",
        ".py",
        ".pyc",
        ".ipynb",
    ]
)
_TABLE_OPTIONS = ("time", "strain", "load", "zero", "sheet", "sheets", "step_strain")
_RESULTS = frozenset(("posterior.nc", "report.html"))


def read_all(path: str | Path, **options: Unpack[RecordOptions]) -> list[Record]:
    """Every specimen in a file, in SI units with compression positive.

    Parameters
    ----------
    path : delimited text, a workbook, or XML of the Dutch subsurface register, whatever its extension
    **options : see `RecordOptions`

    Raises
    ------
    InputError : the file is bad or ambiguous; the message says where, and which option settles it
    """
    check(options, "record")
    source = open_source(path)
    with _as_input_error(source.name):
        if source.is_xml:
            from bayes_soil.records.readers.register import register_records

            records = _without_columns(register_records(source), options)
            records = [
                records[index] for index in _chosen([each.name for each in records], options, source.name)
            ]
        else:
            specimens = table_records(source, options)
            records = [
                specimens[index].build()
                for index in _chosen([each.name for each in specimens], options, source.name)
            ]
            records = [_mind_percent(record, source) for record in records]
        checksum = source.checksum
        return [_finish(replace(each, source=source.name, checksum=checksum), options) for each in records]


def _mind_percent(record: Record, source: Source) -> Record:
    """Only xlsx says which cells are formatted as percent; elsewhere they may be read 100 times too small."""
    if not source.is_workbook or b"xl/workbook.xml" in source.content or np.abs(record.strain).max() >= 0.01:
        return record
    note = (
        "This kind of workbook hides whether cells are formatted as percent. If the strain's are, and its "
        'header says %, it was read 100 times too small: save as xlsx, or give --strain "NAME -".'
    )
    return replace(record, notes=(*record.notes, note))


def _without_columns(records: list[Record], options: RecordOptions) -> list[Record]:
    """Say that the flags for tables did nothing. A batch of mixed files needs them to pass."""
    unused = [name for name in _TABLE_OPTIONS if options.get(name) is not None]
    flags = ", ".join("--" + name.replace("_", "-") for name in unused)
    note = (f"The register's XML has fixed fields, so {flags} had no effect.",) * bool(unused)
    return [replace(record, notes=record.notes + note) for record in records]


def read(path: str | Path, **options: Unpack[RecordOptions]) -> Record:
    """The one specimen in a file, or the one named by `specimen`. See `read_all`."""
    records = read_all(path, **options)
    if len(records) > 1:
        raise InputError(
            f"{Path(path).name} holds {len(records)} specimens: {_listed([each.name for each in records])}. "
            "Choose one with --specimen."
        )
    return records[0]


def read_plate(path: str | Path, **options: Unpack[PlateOptions]) -> Plate:
    """The surveys of a settlement plate. See `PlateOptions` and `read_all`."""
    check(options, "plate")
    source = open_source(path)
    if source.is_xml:
        raise InputError(f"{source.name} is XML. A plate needs a table of time, settlement and fill.")
    with _as_input_error(source.name):
        plate = replace(table_plate(source, options), source=source.name, checksum=source.checksum)
    if (until := options.get("until")) is not None:
        plate = plate.until(until)
    if plate.time.size < FEWEST_READINGS:
        raise InputError(
            f"{source.name} has too few surveys: {plate.time.size}. Give at least {FEWEST_READINGS}."
            + _dropped(plate.notes)
        )
    return plate


def is_plate(path: str | Path, **options: Unpack[FileOptions]) -> bool:
    """Whether a file's header names both settlement and fill. False for a file that cannot be read."""
    try:
        source = open_source(path)
        with _as_input_error(source.name):
            return not source.is_xml and holds_plate(source, options)
    except InputError:
        return False


def record_files(paths: Iterable[str | Path]) -> list[Path]:
    """The files named, and those in the folders named that may hold readings, each once.

    Folders are searched at any depth, in sorted order. Hidden files, licences, documents, figures and
    folders of results are passed over.
    """
    paths = [Path(paths)] if isinstance(paths, str | Path) else [Path(path) for path in paths]
    found: dict[Path, Path] = {}
    for path in paths:
        if not os.path.exists(path):
            raise InputError(f"Cannot read {path}: no such file or folder. Check the path.")
        for file in sorted(_files_under(path)) if path.is_dir() else [path]:
            found.setdefault(file.resolve(), file)
    if not found:
        raise InputError(
            f"No file of readings in {', '.join(map(str, paths))}. Name a file or another folder."
        )
    return list(found.values())


def _files_under(top: Path) -> Iterator[Path]:
    for folder, folders, names in top.walk():
        folders[:] = [name for name in folders if not name.startswith((".", "__"))]
        # Tables exported beside a result are not readings; but a result may be saved among the readings.
        if folder != top and _RESULTS.intersection(names):
            continue
        for name in names:
            file = folder / name
            if name.startswith(".") or _PAPERS.match(name) or file.suffix.lower() in _OTHER_SUFFIXES:
                continue
            if file.is_file():
                yield file


@contextmanager
def _as_input_error(name: str) -> Iterator[None]:
    """Turn a number that overflows, or a table that outgrows memory, into a message."""
    try:
        with np.errstate(over="raise"):
            yield
    except (ArithmeticError, MemoryError) as error:
        raise InputError(
            f"{name} holds numbers, or a count of them, too large to work with. Check its columns and units."
        ) from error


def _dropped(notes: tuple[str, ...]) -> str:
    return "".join(f" {note}" for note in notes if note.startswith(("Dropped", "Averaged")))


def _listed(names: list[str]) -> str:
    shown = ", ".join(f"{number} {name!r}" for number, name in enumerate(names[:20], 1))
    return shown + ", …" * (len(names) > 20)


def _chosen(names: list[str], options: RecordOptions, file: str) -> list[int]:
    """Where the specimens asked for stand. A name wins over a number, unless the number is an `int`."""
    wanted = options.get("specimen")
    if wanted is None:
        return list(range(len(names)))
    text = str(wanted).strip()
    if isinstance(wanted, str):
        for fold in (str, str.casefold):
            if len(matches := [index for index, name in enumerate(names) if fold(name) == fold(text)]) == 1:
                return matches
    if text.isdecimal() and len(text) < 9 and 1 <= int(text) <= len(names):
        return [int(text) - 1]
    raise InputError(f"{file} has no specimen {wanted!r}. Give --specimen one of: {_listed(names)}.")


def _precision(value: Quantity, height: float | None) -> float:
    unit = re.sub(r"^[-+\d.\s]*(?:[eE][-+]?\d+)?\s*", "", value).strip() if isinstance(value, str) else ""
    if not unit or factor(unit, "") is not None or factor(unit, "m") is None:
        return positive(value, "", "--precision")
    if height is None:
        raise InputError(f"--precision {value} is a length. Give --height too, or a strain such as 5e-5.")
    return positive(value, "m", "--precision") / height


def _finish(record: Record, options: RecordOptions) -> Record:
    """Apply what the user said, which outranks the file, and cut out the part asked for."""
    notes = list(record.notes)
    if (stress := options.get("stress")) is not None:
        level = positive(stress, "Pa", "--stress")
        # A stress that changes at most readings may be a noisy load cell, which the user may overrule.
        if 1 < record.load.levels.size <= record.time.size / 2:
            raise InputError(
                f"{record.source}: the stress on {record.name} changes, so one --stress cannot stand for "
                "it. Leave --stress out, and take one step with --step."
            )
        if not np.allclose(record.load.levels, level, rtol=1e-9):
            notes.append(f"--stress replaced the file's stress, of up to {record.load.peak / 1e3:.6g} kPa.")
        record = replace(record, load=Load.constant(level))
    if (height := options.get("height")) is not None:
        record = replace(record, height=positive(height, "m", "--height"))
        notes = [note for note in notes if "sampled interval" not in note]
    if (void_ratio := options.get("void_ratio")) is not None:
        record = replace(record, void_ratio=positive(void_ratio, "", "--void-ratio"))
    if (precision := options.get("precision")) is not None:
        record = replace(record, precision=_precision(precision, record.height))
    if (test := options.get("test")) is not None:
        if record.test not in (None, test):
            notes.append(f"--test {test} replaced the file's {record.test}.")
        record = replace(record, test=test)  # type: ignore[arg-type]
    record = replace(record, notes=tuple(dict.fromkeys(notes)))
    if (step := options.get("step")) is not None:
        if not str(step).isdecimal():
            raise InputError(f"--step must be a whole number from 1; got {step!r}.")
        record = record.step(int(step))
    if (until := options.get("until")) is not None:
        record = record.until(until)
    if record.time.size < FEWEST_READINGS:
        mend = "Add readings" if until is None else "Give a later --until"
        raise InputError(
            f"{record.source}: too few readings. {record.name} has {counted(record.time.size, 'reading')} "
            f"in {duration_text(record.duration)}, and at least {FEWEST_READINGS} are needed. {mend}."
            + _dropped(record.notes)
        )
    return record
