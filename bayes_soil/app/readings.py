"""How a dropped file of readings was understood, and what the user can settle about it."""

import re
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import chain
from pathlib import Path
from typing import Any

from bayes_soil.app import fields, owners, questions
from bayes_soil.app.fields import Field
from bayes_soil.app.folder import Choices, WorkItem, stamp
from bayes_soil.app.pictures import picture
from bayes_soil.errors import InputError
from bayes_soil.notices import Notice
from bayes_soil.records.readers.ags.groups import is_ags
from bayes_soil.records.readers.sheets.grid import Grid
from bayes_soil.records.readers.sheets.source import open_source
from bayes_soil.records.readers.tables.header import find_layout
from bayes_soil.records.readers.tables.missing_units import NoUnitError
from bayes_soil.records.readers.tables.table import open_grids
from bayes_soil.records.reading import is_plate, read_all, read_plates, specimens_in
from bayes_soil.report.inspection import page, previews
from bayes_soil.report.page import Figure, Page
from bayes_soil.workflows.inspection import Inspection

_ROWS, _COLUMNS, _CELL = 5, 60, 40
SHEET = Field("sheet", "Sheet", kind="text")

type _Options = tuple[tuple[str, Any], ...]


@dataclass(frozen=True)
class Glimpse:
    """The top of the file's table, from which to choose columns. `columns` are labels by number."""

    sheets: tuple[str, ...] = ()
    columns: dict[str, str] = field(default_factory=dict)
    rows: tuple[list[str], ...] = ()


@dataclass(frozen=True)
class ReadOutcome:
    """What came of reading an item's file with the user's choices.

    Attributes
    ----------
    found, report, pictures : the records or plates, what `inspect` says of them, and its figures by title
    problem : why there are none
    unitless : the number of each column that lacks its unit, by its flag
    specimens : the names of a test's specimens, which may be known though they cannot yet be read
    """

    glimpse: Glimpse
    found: Inspection = field(default_factory=Inspection)
    report: Page | None = None
    pictures: dict[str, str] = field(default_factory=dict)
    problem: Notice | None = None
    unitless: dict[str, str] = field(default_factory=dict)
    like_a_plate: bool = False
    specimens: tuple[str, ...] = ()

    @property
    def mending(self) -> set[str]:
        """The flags that would mend the refusal or a caution, and all the columns' if they have no names."""
        notices = self.report.cautions if self.report else [self.problem or ""]
        flags = {option for notice in notices for option in Notice.of(notice).options} | set(self.unitless)
        if self.glimpse.columns and not any(self.glimpse.columns.values()):
            flags |= {"time", "strain", "load", "stress", "settlement", "fill"}
        return flags


def boxes(item: WorkItem) -> list[Field]:
    """The questions on reading that suit this file."""
    glimpse, choices = _glimpse_of(item), owners.narrowed(item.choices)
    sheets = {"": "All sheets", **{name: name for name in glimpse.sheets}}
    asked = questions.READING[item.kind]
    return [
        *([fields.choice(SHEET.key, SHEET.label, sheets)] if len(sheets) > 2 or "sheet" in choices else []),
        *(box for box in asked if glimpse.columns or box.kind != "column" or box.key in choices),
    ]


def words(item: WorkItem, choices: Choices) -> list[str]:
    """The file and the flags that read it, for a command."""
    flags = (fields.flag(key, value) for key, values in _given(item, choices).items() for value in values)
    return [item.named(item.file), *chain.from_iterable(flags)]


def inspecting(item: WorkItem) -> list[list[str]]:
    """The commands that read it as the page does: one, unless specimens have boxes of their own."""
    return [
        [
            "inspect",
            *words(item, choices),
            *(word for name in names for word in fields.flag("specimen", name)),
        ]
        for names, choices in _groups(item, item.choices)
    ]


def read(item: WorkItem) -> ReadOutcome:
    glimpse = _glimpse_of(item)
    try:
        inspection = found(item, item.choices)
    except InputError as error:
        missing = error.missing if isinstance(error, NoUnitError) else ()
        return ReadOutcome(
            glimpse,
            problem=error.notice,
            unitless={column.option: str(column.number) for column in missing},
            like_a_plate=_like_a_plate(item),
            specimens=specimen_names(item, item.choices),
        )
    names = tuple(each.name for each in inspection.records)
    return ReadOutcome(glimpse, inspection, *_drawn(inspection), specimens=names)


def found(item: WorkItem, choices: Choices) -> Inspection:
    """The records or plates that these choices read from the item's file.

    Raises
    ------
    InputError : the file cannot be read so
    """
    parts = []
    for names, own in _groups(item, choices):
        options = _options(item, own) + ((("specimen", names),) if names else ())
        part = _read(item.file, stamp(item.file), item.kind, options)
        if isinstance(part, InputError):
            raise InputError(part.notice.about(", ".join(names))) if names else part.with_traceback(None)
        parts.append(part)
    if len(parts) == 1:
        return parts[0]
    records = {each.name: each for part in parts for each in part.records}
    return Inspection(records=tuple(records[name] for name in specimen_names(item, choices)))


def specimen_names(item: WorkItem, choices: Choices) -> tuple[str, ...]:
    """Those of a file of several specimens; none if it has one, or one is taken, or they cannot be told."""
    if item.kind != "tests" or "specimen" in choices:
        return ()
    try:
        names = _names(item.file, stamp(item.file), _options(item, owners.narrowed(choices)))
    except InputError:
        return ()
    return names if names[1:] else ()


def _groups(item: WorkItem, choices: Choices) -> list[tuple[tuple[str, ...], Choices]]:
    """The specimens that are read alike, with their choices. Where that is all of them, none is named."""
    alike: dict[str, list[str]] = {}
    for name in specimen_names(item, choices) if owners.any_own(choices) else ():
        own = owners.narrowed(choices, name)
        alike.setdefault(repr([own.get(box.key) for box in questions.READING["tests"]]), []).append(name)
    groups = [(tuple(names), owners.narrowed(choices, names[0])) for names in alike.values()]
    return groups if groups[1:] else [((), groups[0][1] if groups else owners.narrowed(choices))]


def _given(item: WorkItem, choices: Choices) -> Choices:
    """The values of each flag for reading."""
    given = {box.key: fields.values(box, choices) for box in (SHEET, *questions.READING[item.kind])}
    if given.get("rod"):
        # A lone plate goes by its file's name, which a longer file changes.
        former = {file.stem for file in item.file.parent.iterdir()} - {item.file.stem}
        split = (each.rpartition(":") for each in given["rod"])
        given["rod"] = [change if name in former else name + colon + change for name, colon, change in split]
    return given


def _options(item: WorkItem, choices: Choices) -> _Options:
    given = {key.replace("-", "_"): each for key, each in _given(item, choices).items() if each}
    return tuple((key, tuple(each) if each[1:] else each[0]) for key, each in given.items())


@lru_cache(maxsize=64)
def _read(file: Path, stamp: int, kind: str, options: _Options) -> Inspection | InputError:
    """A refusal is kept too, as a form asks many times."""
    try:
        if kind == "plates":
            return Inspection(plates=tuple(read_plates(file, **dict(options))))
        return Inspection(records=tuple(read_all(file, **dict(options))))
    except InputError as error:
        return error.with_traceback(None)


@lru_cache(maxsize=16)
def _names(file: Path, stamp: int, options: _Options) -> tuple[str, ...]:
    with suppress(InputError):
        return tuple(specimens_in(file, **dict(options)))
    return ()


def _like_a_plate(item: WorkItem) -> bool:
    with suppress(InputError):
        options = _options(item, owners.narrowed(item.choices))
        return item.kind == "tests" and _is_plate(item.file, stamp(item.file), options)
    return False


@lru_cache(maxsize=4)
def _is_plate(file: Path, stamp: int, options: _Options) -> bool:
    return is_plate(file, **dict(options))


@lru_cache(maxsize=4)
def _drawn(inspection: Inspection) -> tuple[Page, dict[str, str]]:
    report = page(inspection)
    figures = [report.lead, *(each for section in report.sections for each in section.items)]
    figures += previews(inspection)
    return report, {each.title: picture(each.draw) for each in figures if isinstance(each, Figure)}


def _glimpse_of(item: WorkItem) -> Glimpse:
    sheet, encoding = ("".join(item.choices.get(key, ())) or None for key in ("sheet", "encoding"))
    return _glimpse(item.file, stamp(item.file), sheet, encoding)


@lru_cache(maxsize=16)
def _glimpse(file: Path, stamp: int, sheet: str | None, encoding: str | None) -> Glimpse:
    grids: list[Grid] = []
    # Whatever stops this also stops the reader, which says why.
    with suppress(InputError):
        source = open_source(file)
        if not (source.is_xml or is_ags(source)):
            grids = open_grids(source, {"encoding": encoding}, [])
    sheets, tables = tuple(grid.sheet for grid in grids if grid.sheet), []
    for grid in (each for each in grids if sheet in (None, each.sheet)):
        with suppress(InputError):
            tables.append((grid, find_layout(grid)))
    if not tables:
        return Glimpse(sheets)
    grid, layout = max(tables, key=lambda each: (each[1].is_understood, len(each[0].lines)))
    columns = {str(each.index + 1): each.label[:_CELL] for each in layout.columns[:_COLUMNS]}
    rows = (grid.cells(index) for index in range(layout.start, min(layout.start + _ROWS, len(grid.lines))))
    return Glimpse(sheets, columns, tuple(list(map(_brief, row[: len(columns)])) for row in rows))


def _brief(cell: str) -> str:
    """Without the noise in a float's last digits, or the mark of a workbook's true number."""
    cell = re.sub(r"(?<=\.\d{3})e0$", "", cell)
    return f"{float(cell):.10g}" if re.fullmatch(r"-?\d+\.\d{12,}(e[-+]\d\d)?", cell) else cell[:_CELL]
