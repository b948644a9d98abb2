"""Quantities with units, turned into SI at the edge of the package."""

import math
import re
import unicodedata
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bayes_soil.errors import InputError
from bayes_soil.notices import Notice

type Array = NDArray[np.float64]
type Quantity = str | float
"""Text with a unit, such as "28.3 kPa", or in Python a plain number in SI units."""

DAY = 86400.0
YEAR = 365.25 * DAY
GRAVITY = 9.80665

_NUMBER_THEN_UNIT = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*")
# Pint evaluates arithmetic, so only names, products, quotients and small powers reach it.
_UNIT = re.compile(r"(?:1\s*(?=/))?(?:(?:[^\W\d]|[%°‰])+(?:(?:\^|\*\*)?-?\d)?(?![\d^]|\*\*)|[/*·() ])+")
_FLAG = re.compile(r"--([\w-]+)")
_EXAMPLES = {
    "s": "24h",
    "Pa": "28.3 kPa",
    "m": "20 mm",
    "Hz": "5 Hz",
    "rad": "30 deg",
    "kg/m^3": "1600 kg/m^3",
    "N/m^3": "18 kN/m^3",
    "m/s": "120 m/s",
    "": "0.05",
}

_POUND = 0.45359237 * GRAVITY
_PSI = _POUND / 0.0254**2
# Units as laboratories spell them, after `_plain`. They also spare the usual file the import of Pint.
_SPELLINGS: dict[str, dict[str, float]] = {
    "s": {
        "ms msec millisecond milliseconds мс": 1e-3,
        "s sec secs second seconds sek sekunde sekunden seconde secondes seconden seg segundos с сек 秒": 1.0,
        "min mins minute minutes minuten minutos мин 分 分钟": 60.0,
        "h hr hrs hour hours std stunde stunden heure heures hora horas uur uren ч час часы 时 小时": 3600.0,
        "d day days tag tage jour jours dia dias día días dag dagen сут сутки дни дней 天 日": DAY,
        "wk week weeks wochen weken": 7 * DAY,
        "month months": YEAR / 12,
        "a y yr yrs year years jahr jahre jaar ans años год годы лет 年": YEAR,
    },
    "m": {
        "μm um micron microns micrometer micrometers micrometre micrometres мкм 微米": 1e-6,
        "mm millimeter millimeters millimetre millimetres мм 毫米": 1e-3,
        "cm centimeter centimeters centimetre centimetres см 厘米": 1e-2,
        "m meter meters metre metres м 米": 1.0,
        "mnap m+nap mtovnap maod mrl mmsl masl mnhn": 1.0,  # above a datum
        "mil mils thou": 0.0254e-3,
        "in inch inches": 0.0254,
        "ft foot feet": 0.3048,
    },
    "Pa": {
        "pa pascal n/m2 па 帕": 1.0,
        "hpa mbar": 1e2,
        "kpa kn/m2 knm-2 кпа кн/м2 千帕": 1e3,
        "mpa n/mm2 mn/m2 мпа 兆帕": 1e6,
        "gpa гпа": 1e9,
        "bar бар": 1e5,
        "psi lb/in2 lbf/in2": _PSI,
        "ksi": 1000 * _PSI,
        "psf lb/ft2 lbf/ft2": _PSI / 144,
        "ksf kip/ft2 kips/ft2": 1000 * _PSI / 144,
        "tsf ton/ft2 tons/ft2": 2000 * _PSI / 144,
        "kgf/cm2 kg/cm2 kp/cm2 ksc кгс/см2 кг/см2": 1e4 * GRAVITY,
        "tf/m2 t/m2 ton/m2 tons/m2 tonne/m2 тс/м2": 1e3 * GRAVITY,
    },
    "N": {
        "n newton newtons н": 1.0,
        "kn кн": 1e3,
        "kgf kp кгс": GRAVITY,
        "lbf lb lbs": _POUND,
        "kip kips": 1000 * _POUND,
    },
    "m^2": {"mm2 мм2": 1e-6, "cm2 см2": 1e-4, "m2 м2": 1.0, "in2": 0.0254**2},
    "kg/m^3": {
        "kg/m3 кг/м3": 1.0,
        "g/cm3 g/cc g/ml t/m3 ton/m3 tons/m3 tonne/m3 tonnes/m3 г/см3 т/м3": 1e3,
    },
    "N/m^3": {
        "kn/m3 кн/м3": 1e3,
        "tf/m3 тс/м3": 1e3 * GRAVITY,
        "pcf lbf/ft3": _POUND / 0.3048**3,
    },
    "Hz": {"rad/s rad/sec radians/s": 1 / math.tau, "rpm": 1 / 60, "cps": 1.0},
    "m^2/s": {"m2/yr m2/year m2/a": 1 / YEAR, "m2/d m2/day": 1 / DAY, "m2/s": 1.0},
    "": {
        "- 1 / fraction ratio strain decimal dimensionless unitless де доли долиед": 1.0,
        "% percent pct percentage prozent %strain": 1e-2,
        "‰ permille millistrain mε": 1e-3,
        "microstrain microstrains μstrain ustrain με uε μe ue ppm": 1e-6,
    },
}
_SIZES = {
    si_unit: {word: size for words, size in spellings.items() for word in words.split()}
    for si_unit, spellings in _SPELLINGS.items()
}
_POWER = re.compile(r"[x×*]?(?:(?:10\^?|1?e)(-\d\d?)|(0[.,]0{0,8}1))[x×*]?(.*)")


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


def _plain(unit: str) -> str:
    """A unit without case, spaces, superscripts or the dots of abbreviations."""
    folded = unicodedata.normalize("NFKC", unit).casefold().translate({ord(dash): "-" for dash in "−–—"})
    return re.sub(r"\s|\*\*|\^|(?<!\d)\.", "", folded)


def laboratory_factor(unit: str, si_unit: str) -> float | None:
    """Like `factor`, for a unit in a laboratory's file: in any letter case, and only those in use there.

    `si_unit` is "s", "m", "Pa", "1/Pa" or "". A power of ten may come first, as in "0.01 mm".
    """
    plain = _plain(unit)
    if not plain:
        return None
    if plain in _SIZES.get(si_unit, {}):
        return _SIZES[si_unit][plain]
    if power := _POWER.fullmatch(plain):
        multiple = 10.0 ** int(power[1]) if power[1] else float(power[2].replace(",", "."))
        rest = power[3].replace("/", "1/", 1) if power[3].startswith("/") else power[3]
        size = None if _POWER.fullmatch(rest) else laboratory_factor(rest or "1", si_unit)
        return size and multiple * size
    above, slash, below = plain.partition("/")
    if si_unit == "" and above in _SIZES["m"] and below in _SIZES["m"]:
        return _SIZES["m"][above] / _SIZES["m"][below]
    if si_unit == "1/Pa":
        if not slash and plain.endswith("-1"):
            above = "1"
            below = plain[:-2]
        if f"{below}/{above}" in _SIZES["Pa"]:
            return 1 / _SIZES["Pa"][f"{below}/{above}"]
        if (above or "1") in _SIZES[""] and below in _SIZES["Pa"]:
            return _SIZES[""][above or "1"] / _SIZES["Pa"][below]
    return None


@cache
def factor(unit: str, si_unit: str) -> float | None:
    """How many `si_unit` make one `unit`; None if `unit` is unknown or measures something else."""
    if unit == si_unit:
        return 1.0
    # In these three, SI gives the letter case a meaning that a laboratory's file never intends.
    if unit not in ("mPa", "Mm", "Ms") and (size := _SIZES.get(si_unit, {}).get(_plain(unit))):
        return None if unit in ("-", "/", "1") else size
    if len(unit) > 40 or not _UNIT.fullmatch(unit):
        return None
    spelled = re.sub(r"(?<=[A-Za-z])(-?\d)", r"^\1", unit)
    if not re.search(r"f(oo|ee)?t|y(ar)?d|\bin", spelled):
        # Pint's ton is the short ton, which nobody divides by a metric length.
        spelled = re.sub(r"\btons?\b", "tonne", spelled)
    if spelled.startswith("/"):
        spelled = f"1{spelled}"
    try:
        quantity = _registry().Quantity(1.0, spelled)
        # Pint takes a radian as 1, and so would take 1 rad/s for 1 Hz.
        turns = si_unit == "Hz" and "radian" in dict(quantity.to_root_units().unit_items())
        return float(quantity.to(si_unit).magnitude) / (math.tau if turns else 1)
    except Exception:  # Pint's parser raises many unrelated types for text that is not a unit.
        return None


def to_si(value: Quantity, si_unit: str, what: str, *, bare: bool = True) -> float:
    """A quantity as a number in `si_unit` ("" for a pure number).

    `what` names the quantity in refusals: plain words, or a notice's template such as "<flag:height>".
    Text always needs its unit. A plain number counts as SI unless `bare` is false, as it is for anything
    read from a file.
    """
    example = f'such as "{_EXAMPLES.get(si_unit, f"1 {si_unit}")}"'
    if isinstance(value, bool) or not isinstance(value, str | int | float | np.number):
        raise _refusal(what, f" must be a quantity, {example}; got {value!r}.", code="quantity.invalid")
    if isinstance(value, str):
        match = _NUMBER_THEN_UNIT.fullmatch(value) if len(value) < 100 else None
        if not match:
            raise _refusal(
                what,
                f": cannot read {value!r}. Write a number and its unit, {example}.",
                code="quantity.unreadable",
            )
        number = float(match[1])
        unit = match[2]
        if si_unit and not unit:
            raise _refusal(
                what, f": {value!r} has no unit. Write it with one, {example}.", code="unit.missing"
            )
        scale = factor(unit, si_unit)
        if scale is None:
            raise _refusal(
                what,
                f": {unit!r} is not a unit that fits here. Write a quantity {example}.",
                code="unit.invalid",
            )
        number *= scale
    elif si_unit and not bare:
        raise _refusal(
            what, f": {value!r} has no unit. Write it in quotes with one, {example}.", code="unit.missing"
        )
    else:
        # A whole number may have more digits than a float can hold.
        number = float(value) if abs(value) < 1e308 else math.inf
    if not math.isfinite(number):
        raise _refusal(what, f" must be a finite number; got {value!r}.", code="quantity.invalid")
    return number


def _refusal(what: str, fault: str, *, code: str) -> InputError:
    """A fault in the quantity `what`, which is its subject. A flag that is given as typed is marked."""
    if flag := _FLAG.fullmatch(what):
        what = f"<flag:{flag[1]}>"
    name = Notice(what, code=code)
    return InputError(what + fault, code=code, subject=name.option or str(name))


def positive(value: Quantity, si_unit: str, what: str, *, bare: bool = True) -> float:
    """Like `to_si`, for a quantity that must exceed zero."""
    number = to_si(value, si_unit, what, bare=bare)
    if number <= 0:
        raise _refusal(what, f" must be greater than zero; got {value!r}.", code="quantity.out-of-range")
    return number


def bulk_density(value: Quantity, what: str) -> float:
    """A density (kg/m³) from itself or from a unit weight. A plain number is a unit weight, in N/m³."""
    match = _NUMBER_THEN_UNIT.fullmatch(value[:100]) if isinstance(value, str) else None
    # A laboratory's Mg/m³ would be milligrams once its case is lost.
    if match and _plain(match[2]) == "mg/m3":
        return 1e3 * float(match[1])
    if match and match[2] and _plain(match[2]) not in _SIZES["N/m^3"] and factor(match[2], "kg/m^3"):
        return positive(value, "kg/m^3", what)
    return positive(value, "N/m^3", what) / GRAVITY


def duration_text(seconds: float) -> str:
    """A time to three digits, in the unit that an engineer would say it in."""
    if not seconds < 1e6 * YEAR:
        return "over a million years"
    if abs(seconds / YEAR - 1) < 1e-9:
        return "1 yr"
    for unit, size, start in (("yr", YEAR, 2), ("d", DAY, 2), ("h", 3600, 2), ("min", 60, 2), ("s", 1, 1)):
        if abs(seconds) >= start * size * 0.9999:
            return f"{float(f'{seconds / size:.3g}'):g} {unit}"
    return f"{seconds * 1e3:.3g} ms" if seconds else "0 s"
