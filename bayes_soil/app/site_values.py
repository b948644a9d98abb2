"""Between what a site's box shows and the value of its key. Text that cannot be read is kept as typed."""

import re
from collections.abc import Mapping
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError

from bayes_soil.app.fields import Field, shown, stated, with_unit
from bayes_soil.site.writing import inline


def texts_of(box: Field, value: Any) -> list[str]:
    """What the box shows: one text, or a table's cells row by row."""
    if box.kind == "pairs":
        rows = value or ()
        return [shown(cell, unit) for row in rows for cell, (_, unit) in zip(row, box.columns, strict=False)]
    if box.kind == "choice":
        text = next(iter(box.choices)) if value is None else str(value)
        return [text if text in box.choices else text.strip().lower()]
    if value is None:
        return [""]
    if box.kind == "head" and isinstance(value, Mapping):
        return [" / ".join(_line_text(value.get(face)) for face in ("top", "bottom")).strip()]
    if box.kind in ("head", "line"):
        return [_line_text(value)]
    if box.kind == "list":
        return ["; ".join(shown(each, box.unit) for each in (value if isinstance(value, list) else [value]))]
    if box.kind == "correlations" and isinstance(value, list):
        return ["; ".join(" ".join(map(str, each)) for each in value)]
    if box.kind == "toml":
        return [inline(value).as_string()]
    return [shown(value, box.unit) if box.kind == "number" else str(value)]


def value_of(box: Field, texts: list[str]) -> Any:
    """The key's value. That of an empty box is "", and of an empty table []."""
    if box.kind == "pairs":
        cells = [with_unit(each, box.columns[index % 2][1]) for index, each in enumerate(texts)]
        return [cells[index : index + 2] for index in range(0, len(cells), 2)]
    if not (text := "".join(texts[:1])):
        return ""
    match box.kind:
        case "number":
            return stated(text, box.unit)
        case "choice" if "true" in box.choices:
            return text == "true"
        case "count" if text.isdecimal() and len(text) < 10:
            return int(text)
        case "list":
            return [with_unit(each, box.unit) for each in _entries(text)]
        case "line":
            return _line(text)
        case "head":
            return _heads(text)
        case "correlations":
            return [_correlation(each) for each in _entries(text)]
        case "toml":
            return _any_value(text)
    return text


def _entries(text: str) -> list[str]:
    return [each.strip() for each in text.split(";") if each.strip()]


def _line_text(line: Any) -> str:
    if isinstance(line, list):
        return "; ".join(": ".join(shown(each, "m") for each in point) for point in line)
    return shown(line, "m")


def _line(text: str) -> Any:
    """One level, or points as "0: -2; 9: -3"."""
    points = [[with_unit(each, "m") for each in point.split(":")] for point in _entries(text)]
    return points if points and all(len(point) == 2 for point in points) else with_unit(text, "m")


def _heads(text: str) -> Any:
    """One for the whole layer, or "top / bottom", of which either may be left out."""
    top, parted, bottom = (each.strip() for each in text.partition("/"))
    if not parted:
        return _line(text)
    return {face: _line(each) for face, each in (("top", top), ("bottom", bottom)) if each}


def _correlation(text: str) -> list[Any]:
    *names, number = re.split(r",?\s+|,(?!\d)", text)
    value = stated(number, "")
    return [*names, value if isinstance(value, float) else number]


def _any_value(text: str) -> Any:
    try:
        return tomlkit.value(text).unwrap()
    except (TOMLKitError, ValueError, RecursionError):
        return text
