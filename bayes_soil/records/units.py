"""Quantities with units, turned into SI at the edge of the package."""

import math
import re
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bayes_soil.errors import InputError

type Array = NDArray[np.float64]
type Quantity = str | float
"""Text with a unit, such as "28.3 kPa", or in Python a plain number in SI units."""

DAY = 86400.0
YEAR = 365.25 * DAY
GRAVITY = 9.80665

_NUMBER_THEN_UNIT = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*")
# Pint evaluates arithmetic, so only names, products, quotients and small powers reach it.
_UNIT = re.compile(r"(?:1\s*(?=/))?(?:(?:[^\W\d]|[%°‰])+(?:(?:\^|\*\*)?-?\d)?(?![\d^]|\*\*)|[/*·() ])+")
_EXAMPLES = {"s": "24h", "Pa": "28.3 kPa", "m": "20 mm", "Hz": "5 Hz", "rad": "30 deg", "": "0.05"}


@cache
def _registry() -> Any:
    import pint

    registry: Any = pint.UnitRegistry(on_redefinition="ignore")
    for definition in (
        "psf = force_pound / foot ** 2",
        "ksf = 1000 * psf",
        "tsf = 2000 * psf",
        "microstrain = 1e-6",
        "@alias year = y = yrs",
        "@alias hour = hrs",
    ):
        registry.define(definition)
    return registry


@cache
def factor(unit: str, si_unit: str) -> float | None:
    """How many `si_unit` make one `unit`; None if `unit` is unknown or measures something else."""
    if unit == si_unit:
        return 1.0
    if len(unit) > 40 or not _UNIT.fullmatch(unit):
        return None
    spelled = re.sub(r"(?<=[A-Za-z])(-?\d)", r"^\1", unit)
    try:
        return float(_registry().Quantity(1.0, "1" * spelled.startswith("/") + spelled).to(si_unit).magnitude)
    except Exception:  # Pint's parser raises many unrelated types for text that is not a unit.
        return None


def to_si(value: Quantity, si_unit: str, what: str, *, bare: bool = True) -> float:
    """A quantity as a number in `si_unit` ("" for a pure number).

    `what` names the quantity in errors. Text always needs its unit. A plain number counts as SI
    unless `bare` is false, as it is for anything read from a file.
    """
    example = f'such as "{_EXAMPLES.get(si_unit, f"1 {si_unit}")}"'
    if isinstance(value, bool) or not isinstance(value, str | int | float | np.number):
        raise InputError(f"{what} must be a quantity, {example}; got {value!r}.")
    if isinstance(value, str):
        match = _NUMBER_THEN_UNIT.fullmatch(value) if len(value) < 100 else None
        if not match:
            raise InputError(f"{what}: cannot read {value!r}. Write a number and its unit, {example}.")
        number, unit = float(match[1]), match[2]
        if si_unit and not unit:
            raise InputError(f"{what}: {value!r} has no unit. Write it with one, {example}.")
        scale = factor(unit, si_unit)
        if scale is None:
            raise InputError(f"{what}: {unit!r} is not a unit that fits here. Write a quantity {example}.")
        number *= scale
    elif si_unit and not bare:
        raise InputError(f"{what}: {value!r} has no unit. Write it in quotes with one, {example}.")
    else:
        number = float(value)
    if not math.isfinite(number):
        raise InputError(f"{what} must be a finite number; got {value!r}.")
    return number


def positive(value: Quantity, si_unit: str, what: str, *, bare: bool = True) -> float:
    """Like `to_si`, for a quantity that must exceed zero."""
    number = to_si(value, si_unit, what, bare=bare)
    if number <= 0:
        raise InputError(f"{what} must be greater than zero; got {value!r}.")
    return number


def duration_text(seconds: float) -> str:
    """A time to three digits, in the unit that an engineer would say it in."""
    if not seconds < 1e6 * YEAR:
        return "over a million years"
    for unit, size, start in (("yr", YEAR, 2), ("d", DAY, 2), ("h", 3600, 2), ("min", 60, 2), ("s", 1, 1)):
        if abs(seconds) >= start * size * 0.9999:
            return f"{float(f'{seconds / size:.3g}'):g} {unit}"
    return f"{seconds * 1e3:.3g} ms" if seconds else "0 s"
