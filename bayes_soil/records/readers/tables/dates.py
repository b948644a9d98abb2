"""Dates and times of day, from text."""

import re
from contextlib import suppress
from datetime import date, datetime, timedelta

import numpy as np

from bayes_soil.errors import InputError
from bayes_soil.notices import Effect, Notice
from bayes_soil.records.readers.tables.cells import CLOCK, DATE, quoted, tidy
from bayes_soil.records.readers.tables.column import TableColumn
from bayes_soil.records.readers.tables.table import SheetTable
from bayes_soil.records.units import DAY, YEAR, Array

_EPOCH = datetime(1970, 1, 1)
_MONTHS = [
    "jan ene gen янв",
    "feb fév fev фев",
    "mar mär mrz mrt maa мар",
    "apr avr abr апр",
    "may mai mei mag мая май",
    "jun juin giu июн",
    "jul juil lug июл",
    "aug aoû ago авг",
    "sep set сен",
    "oct okt ott out окт",
    "nov ноя",
    "dec dez déc dic дек",
]
_ISO = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d+)?)?)?")


def moment(seconds: float) -> datetime:
    """The date of a dated time."""
    return _EPOCH + timedelta(seconds=seconds)


def clock_seconds(text: str, minutes_first: bool = False) -> float:
    """Seconds from text such as 26:03:04.5, 1d 02:03:04, 2:03 PM or 14:03:04+01:00."""
    if not (match := CLOCK.fullmatch(tidy(text))):
        return np.nan
    minus, days, first, second, third, fraction, half, offset = match.groups()
    hours = int(first)
    if half:
        hours %= 12
        if half[0] in "pP":
            hours += 12
    seconds = hours * 3600.0 + int(second) * 60 + int(third or 0)
    if minutes_first and not (third or half or days):
        seconds /= 60
    if fraction:
        seconds += float("." + fraction[1:])
    if offset:
        seconds -= int(offset[0] + "1") * (int(offset[1:3]) * 3600 + int(offset[3:].lstrip(":") or 0) * 60)
    return (seconds + int(days or 0) * DAY) * (-1 if minus else 1)


def day_seconds(text: str, order: str) -> float:
    """Seconds from 1970 to the start of a day; NaN if `order` makes no date of it."""
    parts = re.findall(r"\d+|[^\W\d年月日]+", text.casefold())
    if len(parts) != 3:
        return np.nan
    if name := next((part for part in parts if not part.isdecimal()), None):
        order = "mdy" if name == parts[0] else "dmy"
        months = (n for n, starts in enumerate(_MONTHS, 1) if name.startswith(tuple(starts.split())))
        parts[parts.index(name)] = str(next(months, 0))
    elif len(parts[0]) == 4:
        order = "ymd"
    year, month, day = (parts[order.index(letter)] for letter in "ymd")
    try:
        century = 0
        if len(year) != 4:
            century = 2000 if int(year) < 69 else 1900
        return (date(int(year) + century, int(month), int(day)) - _EPOCH.date()).days * DAY
    except ValueError:
        return np.nan


def read_dates(table: SheetTable, column: TableColumn) -> Array:
    """Seconds from 1970 for each row, with the time of day from this column or the nearest clock."""
    texts = table.texts(column)
    if any(":" in cell for cell in column.sample):
        clock = None
    else:
        clocks = [c for c in table.columns if c.content == "clock" and "elapsed" not in c.meanings]
        clock = min(clocks, key=lambda each: abs(each.index - column.index - 0.5), default=None)
    if clock is None and all(map(_ISO.fullmatch, filter(None, texts))):
        with suppress(ValueError):
            return np.asarray(
                (np.array(texts, "datetime64[us]") - np.datetime64(_EPOCH)) / np.timedelta64(1, "s")
            )
    days: dict[str, int] = {"": 0}
    which = []
    within = []
    for text in texts:
        match = DATE.fullmatch(tidy(text))
        which.append(days.setdefault(match[1] if match else "", len(days)))
        within.append(clock_seconds(match[3]) if match and match[3] else 0.0)
    if clock is not None:
        table.notes.append(
            Notice(
                f"Joined the dates to the times of day in {clock}.",
                code="dates.joined",
                effect=Effect.INFORMS,
            )
        )
        within = [clock_seconds(text) for text in table.texts(clock)]
        # A date may be written only on the first row of its day.
        for index, text in enumerate(texts[1:], 1):
            which[index] = which[index] if text.strip() else which[index - 1]
    readings = {
        order: np.array([day_seconds(day, order) for day in days])[which] + within
        for order in _orders(table, column, list(days)[1:])
    }
    return _settled(table, readings, texts)


def _orders(table: SheetTable, column: TableColumn, days: list[str]) -> list[str]:
    """The orders of day, month and year that the user, the header and the look of the dates allow."""
    hint = re.search(r"\b(d+\W+m+\W+y+|m+\W+d+\W+y+|y+\W+m+\W+d+)\b", column.label.casefold())
    if given := table.options.get("date_order"):
        return [given]
    if hint:
        return ["".join(dict.fromkeys(filter(str.isalpha, hint[1])))]
    if all(re.fullmatch(r"\d\d?\.\d\d?\.\d{4}", day) for day in days):
        return ["dmy"] if all(np.isfinite(day_seconds(day, "dmy")) for day in days) else ["dmy", "mdy"]
    if all(re.fullmatch(r"\d\d\W\d\d\W\d\d", day) for day in days):
        return ["dmy", "mdy", "ymd"]
    return ["dmy", "mdy"]


def _disorder(seconds: Array) -> int:
    gaps = np.diff(seconds[np.isfinite(seconds)])
    return int(min((gaps < 0).sum(), (gaps > 0).sum()))


def _settled(table: SheetTable, readings: dict[str, Array], texts: list[str]) -> Array:
    """The one reading of the dates that makes sense."""
    offered = list(readings.values())
    unread = {order: int(np.isnan(seconds).sum()) for order, seconds in readings.items()}
    left = {order: each for order, each in readings.items() if unread[order] == min(unread.values())}
    all_agree = all(np.array_equal(offered[0], other, equal_nan=True) for other in offered)
    none_reads = min(unread.values()) == len(texts)
    if all_agree or none_reads:
        return offered[0]
    left = {order: each for order, each in left.items() if not _disorder(each)} or left
    gaps = {
        order: np.abs(np.diff(each[np.isfinite(each)], append=np.nanmax(each)))
        for order, each in left.items()
    }
    # A logger that reads through midnight does not then rest for a month, nor is a plate read once a year.
    steady = [order for order, gap in gaps.items() if gap.max() < 20 * DAY and np.median(gap) < DAY / 2]
    brief = [order for order, gap in gaps.items() if gap.max() < 0.98 * YEAR] if "ymd" in left else []
    order, *others = steady or brief or list(left)
    for other in others:
        apart = np.abs((left[order] - np.nanmin(left[order])) - (left[other] - np.nanmin(left[other]))) > 0
        if apart.any():
            index = int(apart.argmax())
            raise InputError(
                f"{table.at(index)}: the order of day and month in {quoted(texts[index])} is open.",
                typed=f"Give <flag:date-order> {order} or <flag:date-order> {other}.",
                code="date-order.ambiguous",
            )
    names = {"d": "day", "m": "month", "y": "year"}
    table.notes.append(
        Notice(
            f"Read the dates as {', '.join(names[letter] for letter in order)}.",
            code="date-order.inferred",
            effect=Effect.INFORMS,
            option="date-order",
        )
    )
    return left[order]
