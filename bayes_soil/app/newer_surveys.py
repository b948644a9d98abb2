"""A file that is dropped on a plate. It takes the record's place unasked only if it continues that record.

Otherwise it waits in the plate's note as `offered`: {"file", "doubt", and "joined" if it can be added}.
"""

import io
from contextlib import suppress
from itertools import dropwhile
from pathlib import Path
from typing import IO

import numpy as np

from bayes_soil.app import readings
from bayes_soil.app.folder import Choices, WorkItem
from bayes_soil.errors import InputError
from bayes_soil.records.plate import Plate
from bayes_soil.records.readers.sheets.source import decode, open_source
from bayes_soil.records.readers.tables.table import open_grids
from bayes_soil.records.units import DAY
from bayes_soil.site.d_settlement.project import is_project

_SAME_TIME, _SAME_SETTLEMENT, _SAME_FILL = 60.0, 1e-3, 1e-2  # s, m and m: what another export may round away


def offer(item: WorkItem, name: str, content: IO[bytes]) -> bool:
    """Check a dropped file against the record. Gives whether it is now the record.

    Raises
    ------
    InputError : it holds no surveys, and the plate is as it was
    """
    file = item.keep(name, content)
    try:
        doubt, joined = _judged(item, file)
    except BaseException:
        file.unlink()
        raise
    if doubt:
        item.remember(offered={"file": file.name, "doubt": doubt, "joined": joined})
    else:
        use(item, file.name)
    return not doubt


def answer(item: WorkItem, which: str) -> bool:
    """Take the offered "file", or the "joined" one, or else neither. Gives whether the record has changed."""
    offered = item.note.get("offered") or {}
    if which in ("file", "joined") and offered.get(which):
        use(item, offered[which])
        return True
    item.remember(offered=None)
    return False


def use(item: WorkItem, name: str) -> None:
    """Work from another of the plate's files, with the choices that were made for the present one."""
    then = _with_file(item, name)
    choices, old, new = then.choices, _plates(item), _plates(then)
    # A lone plate goes by the name of its file.
    if len(old) == len(new) == 1 and (place := choices.pop(f"point {old[0].name}", None)):
        choices[f"point {new[0].name}"] = place
    item.remember(file=name, choices=choices, offered=None)


def _judged(item: WorkItem, file: Path) -> tuple[str, str]:
    """Why the file should not be taken unasked, and the name of the record with its rows added, if it can."""
    with file.open("rb") as content:
        beginning = content.read(2000).decode("latin-1")
    if file.suffix.lower() in (".sli", ".toml") or is_project(beginning):
        raise InputError(
            "That file describes a site, so this plate is unchanged. Drop it under “Ground and settlement”, "
            "and then choose that site here as the “Ground”.",
            code="file.unsupported",
        )
    old, trial = _plates(item), _whole(_with_file(item, file.name))
    outcome = readings.read(trial)
    doubt = "" if outcome.problem else _difference(old, list(outcome.found.plates))
    if (doubt or outcome.problem) and old and (addition := _addition(item, old, file)):
        return addition
    if outcome.problem and not (outcome.mending and (outcome.glimpse.columns or outcome.glimpse.sheets)):
        raise InputError(outcome.problem.after("This plate is unchanged, as that file gave no surveys."))
    if outcome.problem and old:
        return "It cannot be read as the present file is, so the page would have to ask about it first.", ""
    return doubt, ""


def _with_file(item: WorkItem, name: str) -> WorkItem:
    """The plate as it would be with that file, in which a chosen column may have another number."""
    choices: Choices = item.choices
    trial = item.supposing(file=name)
    labels = readings.read(item).glimpse.columns
    numbers = {label: number for number, label in readings.read(trial).glimpse.columns.items() if label}
    columns = {box.key for box in readings.boxes(item) if box.kind == "column"}
    for key in [key for key in choices if key.partition(" of ")[0] in columns]:
        number, *unit = choices[key]
        if labels.get(number) and list(labels.values()).count(labels[number]) == 1:
            choices[key] = [numbers.get(labels[number], number), *unit]
    return trial.supposing(choices=choices)


def _whole(item: WorkItem) -> WorkItem:
    return item.supposing(choices={key: each for key, each in item.choices.items() if key != "until"})


def _plates(item: WorkItem) -> list[Plate]:
    """None, if its file cannot be read."""
    try:
        return list(readings.found(item, _whole(item).choices).plates)
    except InputError:
        return []


def _difference(old: list[Plate], new: list[Plate]) -> str:
    """What of the old plates the new ones lack or alter; nothing if they continue them."""
    for plate in old:
        twin = new[0] if len(old) == len(new) == 1 else next((e for e in new if e.name == plate.name), None)
        if twin is None:
            return f"It has no plate {plate.name}."
        nearest = np.searchsorted(twin.time, plate.time - _SAME_TIME).clip(max=twin.time.size - 1)
        absent = np.abs(twin.time[nearest] - plate.time) > _SAME_TIME
        moved = np.abs(twin.settlement[nearest] - plate.settlement)
        refilled = np.abs(twin.fill[nearest] - plate.fill) > _SAME_FILL
        surveys = f"of the {plate.time.size} surveys" + (f" of {plate.name}" if old[1:] else " so far")
        if plate.start and twin.start != plate.start:
            return f"Its days do not count from {plate.start:%d %b %Y}, as those of the record do."
        if absent.any():
            return f"It lacks {absent.sum()} {surveys}."
        if changed := np.count_nonzero(moved > _SAME_SETTLEMENT):
            return f"It changes the settlement in {changed} {surveys}, by up to {moved.max() * 1e3:.0f} mm."
        if refilled.any():
            return f"It changes the fill in {refilled.sum()} {surveys}."
    return ""


def _addition(item: WorkItem, old: list[Plate], file: Path) -> tuple[str, str] | None:
    """The record's rows and then the file's, kept as one more file if they read as a longer record.

    Rows are joined before they are read, since levels and dates count from a file's first row.
    """
    try:
        record, rows = _rows(item, item.file), _rows(item, file)
    except InputError:
        return None
    labels = [list(readings.read(e).glimpse.columns.values()) for e in (item, item.supposing(file=file.name))]
    if any(labels[1]) and labels[0] != labels[1]:
        return None
    text = "\n".join([*record, *dropwhile(set(record).__contains__, rows), ""])
    encoding = "".join(item.choices.get("encoding", ())) or "utf-8"
    stem = item.file.stem.partition(" joined")[0]
    joined = item.keep(f"{stem} joined.csv", io.BytesIO(text.encode(encoding, "replace")))
    new = _plates(item.supposing(file=joined.name))
    if len(new) == len(old) and not _difference(old, new):
        for before, after in zip(old, new, strict=True):
            if after.time[-1] > before.time[-1]:
                return (
                    f"It seems to hold only new surveys. The record ends at {_last(before)}; with them it "
                    f"would end at {_last(after)}.",
                    joined.name,
                )
    joined.unlink()
    return None


def _rows(item: WorkItem, file: Path) -> list[str]:
    """The lines of a text, or of a workbook's only sheet."""
    source = open_source(file)
    if not source.is_workbook:
        text = decode(source, "".join(item.choices.get("encoding", ())) or None, [])
        return [line for line in text.splitlines() if line.strip()]
    with suppress(ValueError):
        [grid] = open_grids(source, {}, [])
        return ["\t".join(grid.cells(index)) for index in range(len(grid.lines))]
    raise InputError(f"<file:{file}> has no single sheet to which to add rows.", code="sheet.ambiguous")


def _last(plate: Plate) -> str:
    return f"{plate.settlement[-1] * 1e3:.0f} mm on day {plate.time[-1] / DAY:.0f}"
