"""What the user says of a rod: `none`, or [PLATE:]WHEN[=LENGTH], such as `SP1:2025-03-01=1m`."""

import re
from collections.abc import Sequence
from datetime import datetime, timedelta

import numpy as np

from bayes_soil.errors import InputError
from bayes_soil.records.units import DAY, Array, to_si

NONE = "none"
_DATE = re.compile(r"\d+[-/.]\d+[-/.]\d+")
_ROUNDING = 0.006 * DAY
_MOST_LISTED = 20


class NoSuchPlateError(InputError):
    """A statement names a plate that is not among the `names`. It may be another file's."""

    names: Sequence[str] = ()


def said_of(name: str, statements: Sequence[str]) -> list[str]:
    """The statements that name this plate or no plate, without the name."""
    parts = [str(each).strip('" ').rpartition(":") for each in statements]
    return [said.strip() for whose, _, said in parts if _plain(whose) in ("", _plain(name))]


def _plain(name: str) -> str:
    return "".join(name.casefold().split())


def about(names: Sequence[str], statements: Sequence[str]) -> list[str]:
    """The statements that name one of these plates, or no plate."""
    return [each for each in statements if any(said_of(name, [each]) for name in names)]


def check_known(names: Sequence[str], statements: Sequence[str]) -> None:
    """A mistyped name must not leave a jump in the readings."""
    for each in statements:
        if not about(names, [each]):
            listed = ", ".join(names[:_MOST_LISTED]) + ", …" * (len(names) > _MOST_LISTED)
            error = NoSuchPlateError(
                f"<flag:rod> {each} names no plate that was read. Before the colon, put one of: {listed}.",
                code="plate.missing",
            )
            error.names = names
            raise error


def check_named(names: Sequence[str], statements: Sequence[str]) -> None:
    """Among several plates, a jump belongs to one."""
    check_known(names, statements)
    for each in map(str, statements):
        if len(names) > 1 and ":" not in each and each.strip().casefold() != NONE:
            raise InputError(
                f"<flag:rod> {each} may be of any plate. Name one, as in {names[0]}:{each}.",
                code="rod.ambiguous",
            )


def lengths(said: Sequence[str], time: Array, start: datetime | None) -> dict[int, float | None]:
    """By step, how much longer (m) the rod was made; None where that is left to the surveys.

    A time names the step up to the first survey at or after it.
    """
    found: dict[int, float | None] = {}
    for each in said:
        if each.casefold() == NONE:
            continue
        when, _, length = (part.strip() for part in each.partition("="))
        survey = int(np.searchsorted(time, _seconds(when, start) - _ROUNDING))
        if not 0 < survey < time.size:
            raise InputError(
                f"<flag:rod> {each} does not lie between two surveys. Give the first survey after the "
                "rod was changed.",
                code="rod.out-of-range",
            )
        if survey - 1 in found:
            raise InputError(
                f"<flag:rod> names the survey at {when} twice. Give the sum once.", code="rod.conflicting"
            )
        found[survey - 1] = None if not length else 0.0 if length == "0" else to_si(length, "m", "<flag:rod>")
    return found


def spelled(survey: int, time: Array, start: datetime | None) -> str:
    """A survey as a statement names it: by its date, if it is the first of that day."""
    if start is not None:
        before, day = ((start + timedelta(seconds=each)).date() for each in time[survey - 1 : survey + 1])
        if before < day:
            return day.isoformat()
    return f"{time[survey] / DAY:.2f}".rstrip("0").rstrip(".") + "d"


def _seconds(when: str, start: datetime | None) -> float:
    if not _DATE.match(when):
        return to_si(when, "s", "<flag:rod>")
    if start is None:
        raise InputError(
            f"<flag:rod> {when} is a date, and the surveys have none. Give a time, such as 154d.",
            code="rod.invalid",
        )
    try:
        return (datetime.fromisoformat(when) - start.replace(tzinfo=None)).total_seconds()
    except ValueError:
        raise InputError(
            f"<flag:rod>: cannot read {when!r}. Write a date year first, as 2030-01-31.",
            code="date.unreadable",
        ) from None
