"""Text cut into rows and cells."""

import csv
import re
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import compress

from bayes_soil.errors import InputError
from bayes_soil.records.readers import limits
from bayes_soil.records.readers.tables.cells import content, count_values

SEPARATOR = "\x1f"
"""Stands between cells that quotes, spaces or a workbook had told apart."""

_NAMED_SEPARATOR = re.compile(r'"?sep=(.)"?\s*', re.I)


@dataclass(frozen=True)
class Grid:
    """A text file or one sheet. Rows stay whole until a column is wanted, which keeps wide files cheap.

    Attributes
    ----------
    place : the file and sheet, as messages name them
    lines : each splits plainly at `separator`
    spaced : whether spaces parted the cells, so that a name may have been cut in several
    first_row : the number of the first line in the file
    cut_short : whether the last line lacks its line end
    """

    place: str
    lines: list[str]
    separator: str
    sheet: str | None = None
    spaced: bool = False
    semicolons: bool = False
    first_row: int = 1
    cut_short: bool = False

    def cells(self, index: int) -> list[str]:
        return [cell.strip() for cell in self.lines[index].split(self.separator, limits.COLUMNS)]


def text_grid(text: str, place: str, sheet: str | None = None) -> Grid:
    """Delimited text, whose separator is found from its rows of numbers."""
    if text.count("\n") > limits.ROWS:
        raise InputError(
            f"{place} passes the limit of {limits.ROWS:,} rows. Export fewer readings.",
            code="file.out-of-range",
        )
    lines = text.removesuffix("\n").split("\n")
    # A written load history may be long, and is never cut into cells.
    top = next((index for index, line in enumerate(lines) if not line.startswith("# ")), len(lines) - 1)
    if max(map(len, lines[top:])) > limits.LINE_CHARACTERS:
        raise InputError(
            f"{place} has a line past the limit of {limits.LINE_CHARACTERS:,} characters. "
            "Export one reading to a row.",
            code="file.out-of-range",
        )
    if named := _NAMED_SEPARATOR.fullmatch(lines[0]):
        lines[0] = ""
    sample = [line for line in lines[top : top + limits.HEADER_ROWS + 50] if line.strip()]
    if sample and all(re.fullmatch(r'"[^"]*"', line) for line in sample[-3:]):
        lines = [line.strip('"') for line in lines]
        sample = [line.strip('"') for line in sample]
    found = named[1] if named else _separator(sample)
    _check_cells(text, sample, found, place)
    separator = found
    if found == " " or '"' in text:
        separator = SEPARATOR
        comments = [line.replace(found, SEPARATOR) for line in lines[:top]]
        lines = comments + (_at_spaces(lines[top:]) if found == " " else _unquoted(lines[top:], found))
    return Grid(place, lines, separator, sheet, found == " ", found == ";", cut_short=text[-1:] != "\n")


def _check_cells(text: str, sample: list[str], separator: str, place: str) -> None:
    widest = max((len(line.split(separator.strip(" ") or None)) for line in sample), default=0)
    if widest > limits.COLUMNS or (separator != " " and text.count(separator) > limits.CELLS):
        raise InputError(
            f"{place} passes the limits of {limits.COLUMNS:,} columns and {limits.CELLS:,} cells. "
            "Export only time, strain and stress, one reading to a row.",
            code="file.out-of-range",
        )


def _split(line: str, separator: str) -> list[str]:
    if '"' not in line:
        return line.split(separator.strip(" ") or None)
    return next(csv.reader([line[: csv.field_size_limit()]], delimiter=separator, skipinitialspace=True), [])


def _separator(sample: list[str]) -> str:
    """The mark that leaves most rows of values."""
    sample = [line[:2000] for line in sample[:60] + sample[60:][-30:]]
    marks = [mark for mark in "\t;| ," if any(mark in line for line in sample)]
    scores = {mark: [_score(line, mark) for line in sample] for mark in marks}
    if not any(map(any, scores.values())):
        return max(",;\t", key=lambda mark: sum(mark in line for line in sample))
    # Tabs, semicolons and bars have no other use in a row of numbers, as commas and spaces have.
    for mark in (mark for mark in marks if mark not in " ,"):
        rivals = (sum(compress(each, (mark not in line for line in sample))) for each in scores.values())
        if sum(scores[mark]) > max(rivals):
            return " " if mark == "\t" and _is_padded(list(compress(sample, scores[mark]))) else mark
    return max(marks, key=lambda mark: sum(scores[mark]))


def _score(line: str, separator: str) -> float:
    """How much a line looks like a reading: 1 if it is all values, and little if it is mostly words."""
    cells = _split(line, separator)
    texts = [cell for cell in cells if content(cell) == "word"]
    # A comma outside a number shows that commas, not spaces, part the cells.
    if (values := count_values(cells)) < 2 or (separator == " " and any("," in cell for cell in texts)):
        return 0
    # So do numbers between commas, where a name such as B1|1.2|9 holds bars.
    if separator == "|" and any(count_values(cell.split(",")) >= 2 for cell in texts):
        return 0
    return (values / (values + len(texts))) ** 2 * (0.2 if content(cells[0]) == "word" else 1)


def _is_padded(lines: list[str]) -> bool:
    """Whether tabs were doubled to line the columns up."""
    rows = [line.split("\t") for line in lines]
    filled = {sum(map(bool, row)) for row in rows}
    return (
        len(filled) == 1 and len({len(row) for row in rows}) > 1 and all(row[0] and row[-1] for row in rows)
    )


def _at_spaces(lines: Iterable[str]) -> list[str]:
    return [SEPARATOR.join(_split(line.replace("\t", " ").strip(), " ")) for line in lines]


def _unquoted(lines: list[str], separator: str) -> list[str]:
    """Quoted cells may hold the separator, and a name or a remark may run over several lines."""
    reader = csv.reader(
        (f"{line}\n" for line in lines), delimiter=separator, skipinitialspace=True, strict=True
    )
    rows: list[str] = []
    done = 0
    try:
        for row in reader:
            taken = lines[done : reader.line_num]
            done = reader.line_num
            # A quote that never closes would take the readings after it into one cell.
            if len(taken) > 1 and any(count_values(line.split(separator)) >= 2 for line in taken[1:-1]):
                rows += [SEPARATOR.join(_split(line, separator)) for line in taken]
            else:
                rows.append(SEPARATOR.join(row).replace("\n", " "))
    except csv.Error:
        rows += [SEPARATOR.join(_split(line, separator)) for line in lines[done:]]
    return rows
