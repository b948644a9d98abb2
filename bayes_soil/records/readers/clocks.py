"""The column of time, as numbers, clock readings or dates."""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, timedelta

import numpy as np

from bayes_soil.errors import InputError
from bayes_soil.records.readers.cells import CLOCK, DATE, quoted, tidy
from bayes_soil.records.readers.choice import Choice, require
from bayes_soil.records.readers.column import Column
from bayes_soil.records.readers.table import Table
from bayes_soil.records.units import DAY, YEAR, Array

_EPOCH = datetime(1970, 1, 1)
_SPREADSHEET_EPOCH = -25569 * DAY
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


@dataclass(frozen=True)
class Times:
    """Seconds for each row, NaN where there is none.

    They count from 1970 if `dated`. If `clock`, they may be times of day.
    """

    seconds: Array
    dated: bool = False
    clock: bool = False


def moment(seconds: float) -> datetime:
    """The date of a dated time."""
    return _EPOCH + timedelta(seconds=seconds)


def choose_time(table: Table) -> Choice:
    return require(table, "time", table.options.get("time"), _rank)


def _rank(column: Column) -> float:
    """Elapsed time comes first, as it says when the load went on; then dates; then a bare clock."""
    meanings = column.meanings
    if "other" in meanings or column.content == "word":
        return 0
    elapsed = 6 - ("step" in meanings)
    if column.content == "date":
        return 4 if len(set(column.sample)) > 1 else 0.5
    if column.content == "clock":
        return elapsed - 0.5 if "elapsed" in meanings else 2
    if column.unit:
        return 0 if column.unit[0] != "s" else elapsed if "time" in meanings else 3
    return 1.5 if "date" in meanings else float("time" in meanings)


def read_times(table: Table, choice: Choice) -> Times:
    column = choice.column
    if column.content == "date":
        return Times(_dates(table, column), dated=True)
    if column.content == "clock":
        seconds = _clock_column(table, choice)
        days = [
            each for each in table.columns if each.content == "date" and abs(each.index - column.index) == 1
        ]
        if days and _rank(days[0]) > 1 and "elapsed" not in column.meanings:
            return Times(_dates(table, days[0]), dated=True)
        return Times(seconds, clock="elapsed" not in column.meanings)
    if choice.unit is None and "date" in column.meanings:
        return _counted_dates(table, choice)
    seconds = choice.values(table)
    known = seconds[np.isfinite(seconds)]
    if known.size and choice.unit == ("s", 1) and 9e8 < known.min() < 5e9 and np.ptp(known) < known.min() / 5:
        table.notes.append(f"Read {column} as seconds since 1970.")
        return Times(seconds, dated=True)
    return Times(seconds)


def _counted_dates(table: Table, choice: Choice) -> Times:
    """Dates that are written as numbers: a spreadsheet's count of days, Unix time, or 20240131."""
    values = table.numbers(choice.column)
    known = values[np.isfinite(values)]
    low, high = (known.min(), known.max()) if known.size else (0, 0)
    if low > 15_000 and high < 80_000:
        table.notes.append(f"Read {choice.column} as a spreadsheet's count of days.")
        return Times(np.round(values * DAY + _SPREADSHEET_EPOCH, 3), dated=True)
    if low > 9e8 and high < 5e9:
        table.notes.append(f"Read {choice.column} as seconds since 1970.")
        return Times(values, dated=True)
    if low > 19e6 and high < 22e6:
        texts = (text.strip() for text in table.texts(choice.column))
        return Times(
            np.array([_day(f"{text[:4]}-{text[4:6]}-{text[6:]}", "ymd") for text in texts]), dated=True
        )
    raise choice.no_unit(table)


def _clock_column(table: Table, choice: Choice) -> Array:
    texts = table.texts(choice.column)
    matches = (CLOCK.fullmatch(tidy(cell)) for cell in choice.column.sample)
    parsed = [match for match in matches if match]
    short = [match for match in parsed if not (match["third"] or match["half"] or match["days"])]
    label = choice.column.label.casefold()
    leading = choice.unit[1] if choice.unit else None
    if not choice.stated and re.search(r"h+:m|ч+:м", label) and "m:s" not in label:
        leading = 3600.0
    elif (not choice.stated and (re.search(r"m+(in)?:s|м+:с", label) or len(short) < len(parsed))) or any(
        match["fraction"] for match in short
    ):
        leading = 60.0
    dated = any(column.content == "date" for column in table.columns)
    if short and leading not in (60, 3600) and not dated:
        number = choice.column.index + 1
        raise InputError(
            f"{table.at(0)}: {quoted(short[0][0])} may be hours and minutes, or minutes and seconds. "
            f'Give --time "{number} h" or --time "{number} min".'
        )
    return np.array([_clock(text, leading == 60) for text in texts])


def _clock(text: str, minutes_first: bool = False) -> float:
    """Seconds from text such as 26:03:04.5, 1d 02:03:04, 2:03 PM or 14:03:04+01:00."""
    if not (match := CLOCK.fullmatch(tidy(text))):
        return np.nan
    minus, days, first, second, third, fraction, half, offset = match.groups()
    hours = int(first) % 12 + 12 * (half[0] in "pP") if half else int(first)
    seconds = hours * 3600.0 + int(second) * 60 + int(third or 0)
    if minutes_first and not (third or half or days):
        seconds /= 60
    if fraction:
        seconds += float("." + fraction[1:])
    if offset:
        seconds -= int(offset[0] + "1") * (int(offset[1:3]) * 3600 + int(offset[3:].lstrip(":") or 0) * 60)
    return (seconds + int(days or 0) * DAY) * (-1 if minus else 1)


def _day(text: str, order: str) -> float:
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
    century = 0 if len(year) == 4 else 2000 if int(year) < 69 else 1900
    try:
        return (date(int(year) + century, int(month), int(day)) - _EPOCH.date()).days * DAY
    except ValueError:
        return np.nan


def _dates(table: Table, column: Column) -> Array:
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
    which, within = [], []
    for text in texts:
        match = DATE.fullmatch(tidy(text))
        which.append(days.setdefault(match[1] if match else "", len(days)))
        within.append(_clock(match[3]) if match and match[3] else 0.0)
    if clock is not None:
        table.notes.append(f"Joined the dates to the times of day in {clock}.")
        within = [_clock(text) for text in table.texts(clock)]
        # A date may be written only on the first row of its day.
        for index, text in enumerate(texts[1:], 1):
            which[index] = which[index] if text.strip() else which[index - 1]
    readings = {
        order: np.array([_day(day, order) for day in days])[which] + within
        for order in _orders(table, column, list(days)[1:])
    }
    return _settled(table, readings, texts)


def _orders(table: Table, column: Column, days: list[str]) -> list[str]:
    """The orders of day, month and year that the user, the header and the look of the dates allow."""
    hint = re.search(r"\b(d+\W+m+\W+y+|m+\W+d+\W+y+|y+\W+m+\W+d+)\b", column.label.casefold())
    if given := table.options.get("date_order"):
        return [given]
    if hint:
        return ["".join(dict.fromkeys(filter(str.isalpha, hint[1])))]
    if all(re.fullmatch(r"\d\d?\.\d\d?\.\d{4}", day) for day in days):
        return ["dmy"] if all(np.isfinite(_day(day, "dmy")) for day in days) else ["dmy", "mdy"]
    return ["dmy", "mdy"] + ["ymd"] * all(re.fullmatch(r"\d\d\W\d\d\W\d\d", day) for day in days)


def _disorder(seconds: Array) -> int:
    gaps = np.diff(seconds[np.isfinite(seconds)])
    return int(min((gaps < 0).sum(), (gaps > 0).sum()))


def _settled(table: Table, readings: dict[str, Array], texts: list[str]) -> Array:
    """The one reading of the dates that makes sense."""
    offered = list(readings.values())
    unread = {order: int(np.isnan(seconds).sum()) for order, seconds in readings.items()}
    left = {order: each for order, each in readings.items() if unread[order] == min(unread.values())}
    if all(np.array_equal(offered[0], other, equal_nan=True) for other in offered) or min(
        unread.values()
    ) == len(texts):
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
                f"{table.at(index)}: the order of day and month in {quoted(texts[index])} is open. "
                f"Give --date-order {order} or --date-order {other}."
            )
    names = {"d": "day", "m": "month", "y": "year"}
    table.notes.append(f"Read the dates as {', '.join(names[letter] for letter in order)}.")
    return left[order]
