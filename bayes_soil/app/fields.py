"""A box on a form, and the way between what is typed in it and a quantity with its unit."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from bayes_soil.app.folder import Choices
from bayes_soil.errors import InputError
from bayes_soil.records.units import to_si

_NUMBER = r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?"
_QUANTITY = re.compile(rf"((?>{_NUMBER}))\s*((?:[^\d\s.,-]|(?<=\s)1/\D).*)?")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_BETWEEN = re.compile(r"\s+(?:to|-|–)\s+|(?<=\d)[-–](?=\d)")
_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_SI = {"mm": "m", "d": "s", "kPa": "Pa", "MPa": "Pa", "kN/m^3": "N/m^3", "m^2/yr": "m^2/s", "%": ""}
_UNIT_NAMES = {"d": "days", "yr": "years", "h": "hours"}
_LONGEST = 5000

type SiteKind = Literal["count", "line", "head", "correlations", "toml"]


@dataclass(frozen=True)
class Field:
    """`key` is a command's flag, or a key of a site file. A bare number is in `unit`, shown beside it.

    Attributes
    ----------
    kind : a "list" takes several numbers; a "column" is one of the file's, with a unit among `choices`;
        "pairs" is a table whose two `columns` each have a heading and a unit. `site_values` has those
        that only a site takes
    example : shown faintly in the empty box: what holds if it stays empty
    tier : where a site's box stands: in a layer's row, among the main boxes, or among the rarer ones
    """

    key: str
    label: str
    unit: str = ""
    hint: str = ""
    kind: Literal["number", "text", "list", "choice", "column", "pairs"] | SiteKind = "number"
    choices: Mapping[str, str] = field(default_factory=dict)
    example: str = ""
    required: bool = False
    columns: tuple[tuple[str, str], ...] = ()
    tier: Literal["row", "main", "rare"] = "main"

    @property
    def unit_name(self) -> str:
        return _UNIT_NAMES.get(self.unit, self.unit.replace("^2", "²").replace("^3", "³"))


def choice(key: str, label: str, choices: Mapping[str, str], hint: str = "") -> Field:
    return Field(key, label, hint=hint, kind="choice", choices=choices)


def tidied(text: str) -> str:
    """Typed text without control characters, which neither a command nor a site file can hold."""
    return "".join(each if each.isprintable() else " " for each in text[:_LONGEST]).strip()


def with_unit(text: str, unit: str) -> str:
    """A typed number with a decimal point and a unit: its own, or else this one. Other text is left alone."""
    match = _QUANTITY.fullmatch(text.strip().replace("−", "-"))
    # 1,250 may be a thousand times 1.25, so it is left for the reader to refuse.
    if not match or _THOUSANDS.fullmatch(match[1]):
        return text.strip()
    return f"{match[1].replace(',', '.')} {match[2] or unit}".strip()


def stated(text: str, unit: str) -> Any:
    """Typed text as a site file has it: a value, a range ("2 to 8"), or a mean and its spread ("5 ± 1")."""
    centre, sign, spread = text.replace("+/-", "±").replace("+-", "±").partition("±")
    if sign:
        name = "median" if centre.startswith("median") else "mean"
        centre = centre.removeprefix(name)
        if spread.endswith("%"):
            return {name: _values([centre], unit)[0], "cov": with_unit(spread, "")}
        return dict(zip((name, "sd"), _values([centre, spread], unit), strict=True))
    values = _values(text.split(" to ") if _DATE.search(text) else _BETWEEN.split(text), unit)
    return values if len(values) > 1 else values[0]


def _values(texts: list[str], unit: str) -> list[str | float]:
    """A unit that is typed after one number serves for the others."""
    typed = (match[2] for text in texts if (match := _QUANTITY.fullmatch(text.strip())) and match[2])
    unit = next(typed, unit)
    values = [with_unit(text, unit) for text in texts]
    plain = re.compile(_NUMBER.replace(",", ""))
    return [float(e) if plain.fullmatch(e) and math.isfinite(float(e)) else e for e in values]


def shown(value: Any, unit: str) -> str:
    """A site file's value as it would be typed in a box with this unit."""
    if isinstance(value, Mapping) and "between" in value:
        value = value["between"]
    if isinstance(value, Mapping):
        centre = shown(value.get("mean", value.get("median")), unit)
        spread = f"{shown(value['cov'], '%')} %" if "cov" in value else shown(value.get("sd"), unit)
        return f"{'median ' if 'median' in value else ''}{centre} ± {spread}"
    if isinstance(value, list):
        return " to ".join(shown(each, unit) for each in value)
    # A table is saved whole when one cell changes, so its places and days must keep their digits.
    si_unit, digits = _SI.get(unit, unit), 12 if unit in ("m", "d") else 6
    try:
        return f"{to_si(value, si_unit, '', bare=False) / to_si(f'1 {unit}', si_unit, ''):.{digits}g}"
    except InputError:
        return "" if value is None else str(value)


def values(box: Field, choices: Choices) -> list[str]:
    """What the user gave in a box, as the values of its flag."""
    text, *rest = choices.get(box.key) or [""]
    if box.kind == "column":
        unit, less, *_ = *rest, "", ""
        if (unit or less) and not text:
            raise InputError(f"Choose the column too, under <flag:{box.key}>.", code="column.missing")
        return [f"{text}{f' - {less}' if less else ''} {unit}".strip()] if text else []
    if not text:
        return []
    if box.kind == "choice" and text not in box.choices:
        raise InputError(
            f"Choose again under <flag:{box.key}>: what was chosen is no longer there.", code="choice.invalid"
        )
    if box.kind in ("choice", "text"):
        return [text]
    parts = re.split(r";|,\s|(?<=\d)\s+(?=\d)", text) if box.kind == "list" else [text]
    return [with_unit(part, box.unit) for part in parts if part.strip()]


def flag(key: str, value: str) -> list[str]:
    """A flag and its value, joined where the value could pass for another flag or for a pattern of files."""
    return [f"--{key}={value}"] if re.search(r"^[-~]|[*?]", value) else [f"--{key}", value]


def flags(boxes: Iterable[Field], choices: Choices) -> list[str]:
    return [word for box in boxes for value in values(box, choices) for word in flag(box.key, value)]
