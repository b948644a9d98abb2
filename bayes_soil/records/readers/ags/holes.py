"""The holes of an AGS file, with their places, strata, water strikes and tests."""

import math
import re
from bisect import bisect_right
from functools import partial

from bayes_soil.errors import InputError
from bayes_soil.notices import Effect, Notice
from bayes_soil.records.investigation import Stratum, WaterStrike
from bayes_soil.records.readers import limits
from bayes_soil.records.readers.ags import measurements
from bayes_soil.records.readers.ags.dictionary import STANDARD_UNITS
from bayes_soil.records.readers.ags.groups import AgsFile, read_groups
from bayes_soil.records.readers.ags.oedometer import oedometer_record, oedometer_tests
from bayes_soil.records.readers.ags.rows import AgsRow
from bayes_soil.records.readers.ags.specimen import is_wetted
from bayes_soil.records.readers.logged import (
    DEEPEST,
    GEOGRAPHIC,
    LOCAL,
    NATIONAL,
    LoggedHole,
    left_out,
    without_overlaps,
)
from bayes_soil.records.readers.sheets.source import Source
from bayes_soil.records.readers.tables.cells import some_of
from bayes_soil.records.readers.unbuilt import Specimen
from bayes_soil.records.units import Quantity

_GROUPS = ("PROJ", "ABBR", "LOCA", "HORN", "GEOL", "WSTG", "WSTD", "WSTK", "CONG", "CONS")
_GEOLOGY = ("GEOL_GEOL", "GEOL_FORM", "GEOL_BGS", "GEOL_GEO2")
_ANGLE = re.compile(
    r"([-+NSEW]?)\s*(\d{1,3}(?:\.\d+)?)(?:[:°\s]+(\d+(?:\.\d+)?))?(?:[:'\s]+(\d+(?:\.\d+)?))?"
)
# Degrees from the horizontal. At this angle a depth along the hole is 3.5 % more than the true one.
_NEARLY_VERTICAL = 75


class _Holes(dict[str, LoggedHole]):
    """By name. A test may name a hole that the group LOCA does not list."""

    def __init__(self, file: AgsFile) -> None:
        super().__init__()
        self.file = file

    def of(self, row: AgsRow) -> LoggedHole:
        name = row.text("LOCA_ID") or "unnamed"
        if name not in self:
            if len(self) == limits.HOLES:
                raise InputError(
                    f"{self.file.name} passes the limit of {limits.HOLES:,} holes. Export fewer.",
                    code="file.out-of-range",
                )
            self[name] = LoggedHole(name=name, file=self.file.name)
        return self[name]


def ags_holes(
    source: Source, step_duration: Quantity | None, notes: list[Notice]
) -> tuple[list[LoggedHole], str]:
    """The file's holes, and what it says of its project."""
    file = read_groups(source, (*_GROUPS, *measurements.GROUPS), None, notes)
    _fill_units(file, notes)
    holes = _Holes(file)
    for row in file.groups["LOCA"]:
        _locate(holes.of(row), row, file.faults)
    _add_strata(holes, file, notes)
    _add_strikes(holes, file)
    for row, measurement in measurements.ags_measurements(file):
        holes.of(row).measurements.append(measurement)
        if laboratory := row.text("LNMC_LAB") or row.text("CLSS_LAB"):
            holes.of(row).laboratories[measurement] = laboratory
    _add_oedometers(holes, file, step_duration, notes)
    notes += _inclined(file)
    notes += left_out(file.faults)
    project = " ".join(row.text(name) for row in file.groups["PROJ"] for name in ("PROJ_ID", "PROJ_NAME"))
    return list(holes.values()), project


def _fill_units(file: AgsFile, notes: list[Notice]) -> None:
    """A depth or a percentage with no unit takes the dictionary's. Any other is left out when it is read."""
    filled = {}
    for rows in file.groups.values():
        for row in rows:
            for heading in row.cells:
                unit = STANDARD_UNITS.get(heading)
                if unit in ("m", "%") and row.text(heading) and not row.units.get(heading, "").strip("- "):
                    row.units[heading] = unit
                    filled[heading] = f"{heading} in {unit}"
    if filled:
        notes.append(
            Notice(
                f"Some headings have no unit, and were read as the AGS dictionary has them: "
                f"{some_of(list(filled.values()))}.",
                code="unit.assumed",
            )
        )


def _locate(hole: LoggedHole, row: AgsRow, faults: list[InputError]) -> None:
    length = partial(row.optional, si_unit="m", faults=faults)
    pairs = {
        NATIONAL: (length("LOCA_NATE"), length("LOCA_NATN")),
        LOCAL: (length("LOCA_LOCX"), length("LOCA_LOCY")),
        GEOGRAPHIC: (_degrees(row.text("LOCA_LON"), 180), _degrees(row.text("LOCA_LAT"), 90)),
    }
    for grid, (x, y) in pairs.items():
        if x is not None and y is not None and max(abs(x), abs(y)) < 1e8:
            hole.places[grid] = (x, y)
    hole.grid = row.text("LOCA_GREF")
    levels = (length("LOCA_GL"), length("LOCA_LOCZ"))
    # Programs write -999 or 9999 for a level that they do not have.
    hole.level = next((level for level in levels if level is not None and -900 < level < 9000), None)
    depth = length("LOCA_FDEP")
    hole.depth = depth if depth and 0 < depth <= DEEPEST else None


def _degrees(text: str, most: float) -> float | None:
    """From decimal degrees, or from degrees, minutes and seconds such as "-2:35:10.5" or "2:35:10.5 W"."""
    angle = _ANGLE.match(text.upper())
    if not angle:
        return None
    size = sum(float(part or 0) / 60**power for power, part in enumerate(angle.groups()[1:]))
    is_negative = angle[1] in ("-", "S", "W") or text.upper().endswith(("S", "W"))
    return math.copysign(size, -1 if is_negative else 1) if size <= most else None


def _add_strata(holes: _Holes, file: AgsFile, notes: list[Notice]) -> None:
    meanings = {
        (row.text("ABBR_HDNG"), row.text("ABBR_CODE")): row.text("ABBR_DESC") for row in file.groups["ABBR"]
    }
    rows: dict[str, list[AgsRow]] = {}
    for row in file.groups["GEOL"]:
        rows.setdefault(holes.of(row).name, []).append(row)
    overlapping = []
    for name, own in rows.items():
        strata = _strata(own, holes[name].depth, meanings, file.faults)
        # A band that is logged inside a stratum is the finer account of its depths.
        strata.sort(key=lambda stratum: (not stratum.description, stratum.bottom - stratum.top))
        holes[name].strata = without_overlaps(strata, name)
        if set(holes[name].strata) != set(strata):
            overlapping.append(name)
    if overlapping:
        notes.append(
            Notice(
                f"Strata overlap in {some_of(overlapping)}. At each depth, the thinner one was taken.",
                code="strata.overlapping",
                effect=Effect.INFORMS,
            )
        )


def _strata(
    rows: list[AgsRow], end: float | None, meanings: dict[tuple[str, str], str], faults: list[InputError]
) -> list[Stratum]:
    """One hole's. A stratum with no base reaches to the next one, or to the `end` of the hole."""
    tops = [row.optional("GEOL_TOP", "m", faults) for row in rows]
    rising = sorted(top for top in tops if top is not None)
    strata = []
    for row, top in zip(rows, tops, strict=True):
        bottom = row.optional("GEOL_BASE", "m", faults)
        if top is not None and bottom is None:
            following = bisect_right(rising, top)
            bottom = rising[following] if following < len(rising) else end
        # An entry of no thickness is a remark at that depth, such as "End of borehole".
        if top is not None and top == bottom:
            continue
        if top is None or bottom is None or not 0 <= top < bottom <= DEEPEST:
            faults.append(
                InputError(
                    f"{row.place}: a stratum needs a top, and a base below it. Mend it there.",
                    code="stratum.invalid",
                )
            )
            continue
        legend = row.text("GEOL_LEG")
        description = " ".join(row.text("GEOL_DESC").split()) or meanings.get(("GEOL_LEG", legend), "")
        geology = [meanings.get((name, row.text(name))) or row.text(name) for name in _GEOLOGY]
        strata.append(Stratum(top, bottom, description, legend, next(filter(None, geology), "")))
    return strata


def _add_strikes(holes: _Holes, file: AgsFile) -> None:
    """Each strike, with the highest level to which the water was then seen to rise."""
    rises: dict[tuple[str, float], list[float]] = {}
    for group, struck in (("WSTG", "WSTG_DPTH"), ("WSTD", "WSTG_DPTH"), ("WSTK", "WSTK_DEP")):
        for row in file.groups[group]:
            depth = row.optional(struck, "m", file.faults)
            risen = row.optional(f"{group}_POST", "m", file.faults)
            # A dry hole is often entered as a strike at no depth, with a remark.
            is_dry = not depth and re.search(r"\b(no|not|none|dry)\b", row.text(f"{group}_REM"), re.I)
            if depth is None or is_dry or not 0 <= depth <= DEEPEST:
                continue
            seen = rises.setdefault((holes.of(row).name, depth), [])
            if risen is not None and -50 < risen <= DEEPEST:
                seen.append(risen)
    for (name, depth), seen in sorted(rises.items()):
        holes[name].strikes.append(WaterStrike(depth, min(seen, default=None)))


def _add_oedometers(
    holes: _Holes, file: AgsFile, step_duration: Quantity | None, notes: list[Notice]
) -> None:
    unnatural = []
    for test in oedometer_tests(file, notes):
        if test.general and (test.general.is_remade("CONG_COND") or is_wetted(test.general)):
            unnatural.append(test.name)
            continue
        build = partial(oedometer_record, test, {"step_duration": step_duration}, [])
        holes.of(test.rows[0]).add_specimen(Specimen(test.name, build), notes)
    if unnatural:
        notes.append(
            Notice(
                f"Skipped {some_of(unnatural)}: a remoulded specimen, or a test of swelling or collapse, "
                "does not show how the ground compresses.",
                code="specimen.skipped",
                effect=Effect.INFORMS,
            )
        )


def _inclined(file: AgsFile) -> list[Notice]:
    """Some programs write 0 for a vertical hole, so that is not taken for a horizontal one."""
    names: dict[str, None] = {}
    for group in ("LOCA", "HORN"):
        for row in file.groups[group]:
            angle = _degrees(row.text(f"{group}_INCL"), 90)
            if angle and abs(angle) < _NEARLY_VERTICAL:
                names[row.text("LOCA_ID")] = None
    if not names:
        return []
    text = f"Depths in {some_of(list(names))} run along an inclined hole, and were taken as vertical."
    return [Notice(text, code="hole.inclined")]
