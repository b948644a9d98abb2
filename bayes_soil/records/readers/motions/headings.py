"""What the lines above a table of accelerations say: its step, its count, its unit and its names."""

import re
from dataclasses import dataclass

from bayes_soil.records.readers.motions.trace import acceleration_size
from bayes_soil.records.readers.sheets.grid import SEPARATOR, Grid
from bayes_soil.records.readers.tables.cells import any_unit, tidy
from bayes_soil.records.readers.tables.column import BRACKETS
from bayes_soil.records.readers.tables.spaced_names import regrouped

LONGEST_BARE_STEP = 0.1
"""s. A step with no unit is in seconds up to here: in any other unit, no accelerograph would have it."""

_LINE_CHARACTERS = 300
_VALUE = r"(?P<value>(?:\d+(?:[.,]\d*)?|\.\d+)(?:e[-+]?\d\d?)?)"
_IS = r"(?:[\s:=,;]|of\b|is\b|at\b){0,40}"
_STEP = re.compile(
    r"(?<![a-z])(?:dt|[δ∆]t|delta[ _]?t|time[ _]?(?:step|increment|interval)|equal spacing|equally spaced"
    r"|sampl(?:e|ing)[ _]?(?:interval|period|step))"
    rf"(?:[ _(\[]{{1,3}}(?P<before>m?s)(?:ec\w*)?[)\]]?)?{_IS}{_VALUE}[\s,;]*(?:(?P<after>m?s)(?:ec\w*)?\b)?"
)
_RATE = re.compile(rf"sampl(?:e|ing)[ _]?(?:rate|freq\w*)(?:[ _(\[]{{1,3}}hz[)\]]?)?{_IS}{_VALUE}(?! ?khz)")
_COUNT = re.compile(
    rf"(?:npts|ndata|(?:no\.?|number) of (?:data points|data|points|samples)){_IS}(\d{{1,9}})\b"
    r"|^\W*(\d{1,9}) (?:points|samples)\b"
)
_UNIT = (
    r"(?<![\w/%])((?:[cm]?m|in|ft)/s(?:ec)?(?:/s(?:ec)?|\^?2|\*\*2)?|gals?|[%m]?g|[cm]?m|counts?)"
    r"(?![\w/^*]| ?[x×*/] ?1)"
)
_UNIT_LINES = (
    re.compile(rf"units?(?:[\s:=,;(\[]|of\b|in\b|are\b|is\b){{1,40}}{_UNIT}"),
    re.compile(rf"acc[^\d]{{0,30}}?(?:\bin |[(\[]){_UNIT}"),
)
_OF_ONE_VALUE = re.compile(r"peak|max|pga|full.scale")


@dataclass(frozen=True)
class Stated:
    """The step (s), the number of samples and their unit, as far as they are given."""

    step: float | None
    count: int | None
    unit: str


def stated_above(grid: Grid, start: int) -> Stated:
    """From the lines before `start`, such as "dt = 0.01 s", "SAMPLING RATE= 100Hz" or "UNITS: cm/s^2"."""
    lines = [tidy(line[:_LINE_CHARACTERS]).replace(SEPARATOR, " ").lower() for line in grid.lines[:start]]
    steps = {step for line in lines if (step := _step(line))}
    counts = {int(match[1] or match[2]) for line in lines if (match := _COUNT.search(line))}
    # Lines that contradict each other give nothing, and so the user is asked.
    agreed = bool(steps) and max(steps) <= 1.001 * min(steps)
    return Stated(
        step=min(steps) if agreed else None,
        count=counts.pop() if len(counts) == 1 else None,
        unit=_unit(lines),
    )


def _step(line: str) -> float | None:
    if match := _STEP.search(line):
        value = float(match["value"].replace(",", "."))
        unit = match["before"] or match["after"]
        if unit:
            return value / 1e3 if unit == "ms" else value
        return value if value <= LONGEST_BARE_STEP else None
    if match := _RATE.search(line):
        rate = float(match["value"].replace(",", "."))
        # Some call the step a rate.
        return 1 / rate if rate >= 1 else None
    return None


def _unit(lines: list[str]) -> str:
    """That of acceleration; or else one of velocity or displacement, for which the file is then refused."""
    for form in _UNIT_LINES:
        units = [unit for line in lines if not _OF_ONE_VALUE.search(line) for unit in form.findall(line)]
        by_size = {acceleration_size(unit): unit for unit in units}
        accelerations = [unit for size, unit in by_size.items() if size]
        if units:
            return "" if len(accelerations) > 1 else (accelerations or units)[0]
    return ""


def unit_in_name(name: str) -> str:
    """The unit in a column's name, such as "Acc (cm/s/s)" or "acc_g", be it one of acceleration or not."""
    name = tidy(name[:_LINE_CHARACTERS])
    bracketed = [text.strip() for text in BRACKETS.findall(name)]
    if found := next((text for text in bracketed if text and acceleration_size(text)), None):
        return found
    # In "acc_m_s2", underscores stand for a space and for a slash.
    plain = re.sub(r"(?<=m)_(?:per_)?(?=s)", "/", name.lower()).replace("_", " ")
    last = re.search(rf"{_UNIT}[\s)\]]*$", plain)
    if last is None:
        return ""
    # After a number it is a scale, as in "(0.1 gal)", or a depth, as in "acc at 10 m".
    follows_number = re.search(r"\d[\s*x×]*$", plain[: last.start()])
    return "" if follows_number and (bracketed or not acceleration_size(last[1])) else last[1]


def column_names(grid: Grid, start: int, used: list[int]) -> dict[int, str]:
    """The names of the columns `used`, from the row above `start`, or the two if the second is of units."""
    above = [index for index in range(start) if re.search(r"[^\W_]", grid.lines[index])]
    names = dict.fromkeys(used, "")
    for index in reversed(above[-2:]):
        row = _names_in(grid, index, used, grid.cells(start))
        names = {column: f"{row.get(column, '')} {name}".strip() for column, name in names.items()}
        if not row or not all(map(_is_only_a_unit, filter(None, row.values()))):
            break
    return names


def _is_only_a_unit(cell: str) -> bool:
    return bool(BRACKETS.fullmatch(cell) or any_unit(cell) or re.fullmatch(_UNIT, tidy(cell).lower()))


def _names_in(grid: Grid, index: int, used: list[int], first_row: list[str]) -> dict[int, str]:
    """One line as a name for each column; nothing if it is a title or a line of metadata."""
    cells = grid.cells(index)
    cells[0] = cells[0].lstrip("#%/ ")
    line = " ".join(cells)[:_LINE_CHARACTERS]
    if re.search(r"=|:(\s|$)", line) or (len(used) == 1 and re.search(r"\d", BRACKETS.sub("", line))):
        return {}
    if len(used) == 1 and len(first_row) == 1:
        return {used[0]: line.strip()}
    if grid.spaced or sum(map(bool, cells)) == 1:
        # Names are often parted by spaces where the numbers are parted by tabs.
        cells = regrouped(re.sub(r"[,;]", " ", line).split(), [first_row])
    names = {column: cells[column] for column in used if column < len(cells)}
    # A first column that only counts the rows may have no name.
    return names if all(names.get(column) for column in used[1:]) else {}
