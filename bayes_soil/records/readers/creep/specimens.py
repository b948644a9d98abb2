"""Which sheets, blocks and rows of a file belong to which specimen."""

import re
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np

from bayes_soil.errors import InputError
from bayes_soil.notices import Effect, Notice
from bayes_soil.records.readers import limits
from bayes_soil.records.readers.creep.assembly import assemble, part_stress
from bayes_soil.records.readers.creep.compression_curves import curve_specimens, listed_loads
from bayes_soil.records.readers.creep.specimen_rows import SpecimenRows, read_parts
from bayes_soil.records.readers.loads.jitter import steady
from bayes_soil.records.readers.options import RecordOptions, stated_stresses
from bayes_soil.records.readers.sheets.grid import Grid
from bayes_soil.records.readers.sheets.source import Source
from bayes_soil.records.readers.tables import words
from bayes_soil.records.readers.tables.cells import quoted
from bayes_soil.records.readers.tables.header import NoTableError, TableLayout, find_layout
from bayes_soil.records.readers.tables.metadata import Facts, read_facts, unmarked
from bayes_soil.records.readers.tables.table import open_grids
from bayes_soil.records.readers.unbuilt import Specimen, unused
from bayes_soil.records.record import Record


def table_records(source: Source, options: RecordOptions) -> list[Specimen]:
    notes: list[Notice] = []
    grids = open_grids(source, options, notes)
    try:
        parts, others = _all_parts(grids, options, notes)
    except InputError as error:
        asked = options.get("step_duration") is not None
        if (asked or isinstance(error, NoTableError)) and (curves := _curves(grids, source, options, notes)):
            return curves
        raise
    if len(parts) == len(grids) and options.get("step_duration") is not None:
        if curves := _curves(grids, source, options, notes):
            return curves
        notes.append(
            Notice(
                "The readings have times, so <flag:step-duration> had no effect.",
                code="option.unused",
                effect=Effect.INFORMS,
            )
        )
    parts = _with_listed_loads(parts, others, options, notes)
    if not parts:
        raise InputError(
            f"{source.name}: too few readings. No row has both a time and a strain.", code="readings.too-few"
        )
    groups = _grouped(parts, source, options, notes)

    def build(name: str) -> Record:
        return assemble(name, groups[name], options, list(notes))

    return [Specimen(name, partial(build, name)) for name in groups]


def _curves(grids: list[Grid], source: Source, options: RecordOptions, notes: list[Notice]) -> list[Specimen]:
    found: dict[str, Specimen] = {}
    for grid in grids:
        name = grid.sheet if grid.sheet and len(grids) > 1 else source.path.stem
        for each in curve_specimens(grid, name, options, notes):
            found[unused(each.name, found)] = each
    return list(found.values())


def _side_sheets(grids: list[Grid]) -> list[Grid]:
    """Sheets whose columns, though a number given by the user fits them, are not those of the readings."""
    layouts = []
    for grid in grids if len(grids) > 1 else ():
        with suppress(InputError):
            layouts.append((grid, find_layout(grid)))
    if not layouts:
        return []
    main = max(layouts, key=lambda each: (each[1].is_understood, len(each[0].lines)))[1]
    labels = [column.label for column in main.columns]

    def differs(layout: TableLayout) -> bool:
        if not layout.named_width:
            return len(layout.columns) != len(labels)
        return not layout.is_understood and [column.label for column in layout.columns] != labels

    return [grid for grid, layout in layouts if differs(layout) and not _is_step(grid.sheet or "")]


def _all_parts(
    grids: list[Grid], options: RecordOptions, notes: list[Notice]
) -> tuple[list[SpecimenRows], list[Grid]]:
    """The readings of every sheet that has some, and the other sheets, which may describe the specimen."""
    parts: list[SpecimenRows] = []
    refusals: list[tuple[Grid, NoTableError]] = []
    numbered = options.get("time") is not None and options.get("strain") is not None
    aside = {grid.place for grid in _side_sheets(grids)} if numbered else set()
    for grid in grids:
        try:
            if grid.place in aside:
                raise NoTableError(
                    f"{grid.place} has other columns than the readings. Choose a <flag:sheet>.",
                    code="sheet.conflicting",
                )
            parts += read_parts(grid, options, notes)
        except NoTableError as error:
            refusals.append((grid, error))
    if refusals and not parts:
        raise max(refusals, key=lambda refusal: (refusal[0].place not in aside, len(refusal[0].lines)))[1]
    cover = Facts(grids[0].place)
    for grid, refusal in refusals:
        if _is_step(grid.sheet or "") and re.search(r"\d", grid.sheet or ""):
            raise refusal
        notes.append(_passed_over(grid))
        lines = list(range(min(len(grid.lines), limits.HEADER_ROWS)))
        cover = cover.over(read_facts(replace(grid, sheet=None), lines))
    if len(parts) > 1:
        cover.found.pop(("stress", None), None)
    return [replace(part, facts=part.facts.over(cover)) for part in parts], [grid for grid, _ in refusals]


def _passed_over(grid: Grid) -> Notice:
    return Notice(
        f"Passed over the sheet {quoted(grid.sheet or '')}, which has no columns of time and strain.",
        code="sheet.skipped",
        effect=Effect.INFORMS,
        subject=grid.place,
    )


def _with_listed_loads(
    parts: list[SpecimenRows], others: list[Grid], options: RecordOptions, notes: list[Notice]
) -> list[SpecimenRows]:
    """Tables that give no stress, with the loads that another sheet lists, one for each of them."""
    stated = any(np.isfinite(part.stress).any() or part.facts.of("stress", part.specimen) for part in parts)
    if stated or len(parts) < 2 or options.get("stress") is not None:
        return parts
    lists = [(grid, *found) for grid in others if (found := listed_loads(grid, len(parts)))]
    if not lists or not all(np.allclose(each[2], lists[0][2]) for each in lists):
        return parts
    grid, column, loads = lists[0]
    notes[:] = [note for note in notes if (note.code, note.subject) != ("sheet.skipped", grid.place)]
    notes.append(
        Notice(
            f"Took the loads, in order, from {column} of the sheet {quoted(grid.sheet or '')}.",
            code="stress.listed",
            effect=Effect.INFORMS,
        )
    )
    ordered = _by_number(parts, notes)
    return [
        replace(part, stress=np.full(part.rows.size, load)) for part, load in zip(ordered, loads, strict=True)
    ]


def _is_step(title: str) -> bool:
    return "step" in words.meanings(title) or bool(re.match(r"(?i)\W*load\W*\d+\W*$", title))


def _grouped(
    parts: list[SpecimenRows], source: Source, options: RecordOptions, notes: list[Notice]
) -> dict[str, list[SpecimenRows]]:
    groups: dict[str, list[SpecimenRows]] = {}
    for part in parts:
        groups.setdefault(part.specimen or unmarked(part.facts.text("specimen") or ""), []).append(part)
    if "" in groups and len(groups) == 2 and groups[""][0] is not parts[0] and parts[0].specimen is None:
        # Only the first sheet names the specimen.
        groups = {next(iter(groups)): parts}
    named: dict[str, list[SpecimenRows]] = {}
    for name, own in groups.items():
        if len(own) == 1 or _are_steps(own, source.name, options, notes):
            sheet = own[0].title if len(own) == 1 and len(groups) > 1 else ""
            named[unused(name or sheet or source.path.stem, named)] = _by_number(own, notes)
            continue
        notes.append(
            Notice(
                "Each sheet or block was taken as a specimen; if they are steps, give <flag:sheets> steps.",
                code="sheets.separated",
                effect=Effect.INFORMS,
            )
        )
        if len(stated_stresses(options)) > 1:
            raise InputError(
                f"{source.name}: <flag:stress> may have several values for steps, not for specimens. "
                "Take one <flag:sheet>.",
                code="stress.conflicting",
            )
        for part in own:
            named[unused(f"{name} {part.title}".strip() or source.path.stem, named)] = [part]
    return named


def _by_number(parts: list[SpecimenRows], notes: list[Notice]) -> list[SpecimenRows]:
    """Steps in the order of their numbers, where their titles differ in nothing else."""
    matches = [re.fullmatch(r"(\D*)(\d{1,4})(\D*)", part.title) for part in parts]
    if len(parts) < 2 or not all(match and _is_step(match[1]) and not match[3].strip() for match in matches):
        return parts
    order = np.argsort([int(match[2]) for match in matches if match], kind="stable")
    if (np.diff(order) < 0).any():
        notes.append(
            Notice("Put the steps in the order of their numbers.", code="steps.sorted", effect=Effect.INFORMS)
        )
    return [parts[index] for index in order]


def _are_steps(parts: list[SpecimenRows], file: str, options: RecordOptions, notes: list[Notice]) -> bool:
    """Whether several tables continue one test."""
    if said := options.get("sheets"):
        return said == "steps"
    if len(stated_stresses(options)) > 1:
        return True
    titles = [part.title for part in parts]
    one_sheet = len({part.place for part in parts}) == 1
    if len(set(titles)) > 1 and all(
        "specimen" in words.meanings(title) and not _is_step(title) for title in titles
    ):
        return False
    if all(map(_is_step, titles)) or all(_continues(*pair) for pair in pairwise(parts)):
        notes.append(
            Notice(
                f"Joined {len(parts)} {'blocks' if one_sheet else 'sheets'} as the steps of one specimen.",
                code="sheets.joined",
                effect=Effect.INFORMS,
                option="sheets",
            )
        )
        return True
    stresses = [steady(part_stress(part, options, [])) for part in parts]
    if any(np.ptp(stress) > 0 for stress in stresses) or np.ptp([stress[0] for stress in stresses]) == 0:
        return False
    if all(part.specimen or part.facts.text("specimen") for part in parts):
        notes.append(
            Notice(
                "Joined the tables that name the same specimen, as its steps.",
                code="sheets.joined",
                effect=Effect.INFORMS,
                option="sheets",
            )
        )
        return True
    where = ", ".join(f"row {part.rows[0]}" if one_sheet else quoted(part.title) for part in parts[:6])
    raise InputError(
        f"{file} has {len(parts)} {'blocks' if one_sheet else 'sheets'} of readings ({where}), which may be "
        "the steps of one specimen or several specimens. Give <flag:sheets> steps or <flag:sheets> "
        "specimens.",
        code="sheets.ambiguous",
    )


def _continues(earlier: SpecimenRows, later: SpecimenRows) -> bool:
    """Whether the clock runs on, or the gauge starts nearer to where it stopped than to where it began."""
    if not later.times.dated and later.times.seconds[0] >= earlier.times.seconds[-1] > 0:
        return True
    return bool(abs(later.gauge[0] - earlier.gauge[-1]) < 0.25 * abs(later.gauge[0] - earlier.gauge[0]))
