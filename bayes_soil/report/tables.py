"""Tables as CSV."""

import csv
import io
import re

from bayes_soil.report.page import Table

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?( %)?")


def numeric_columns(table: Table) -> list[bool]:
    """Which columns hold mostly numbers."""
    return [
        2 * sum(bool(_NUMBER.fullmatch(row[column])) for row in table.rows)
        > sum(row[column] not in ("", "–") for row in table.rows)
        for column in range(len(table.columns))
    ]


def file_name(table: Table) -> str:
    return (re.sub(r"[^a-z0-9]+", "-", table.title.lower()).strip("-")[:60] or "table") + ".csv"


def as_csv(table: Table) -> str:
    """The table, with any text that a spreadsheet would run as a formula marked as text."""
    out = io.StringIO()
    csv.writer(out).writerows([_inert(cell) for cell in row] for row in (table.columns, *table.rows))
    return out.getvalue()


def _inert(cell: str) -> str:
    runs = cell.lstrip().startswith(("=", "+", "-", "@")) or cell.startswith(("\t", "\r"))
    return f"'{cell}" if runs and not _NUMBER.fullmatch(cell) else cell
