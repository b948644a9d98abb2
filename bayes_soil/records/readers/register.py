"""Oedometer tests in the XML of the Dutch subsurface register (BRO, BHR-GT)."""

import io
from collections.abc import Iterator
from xml.etree.ElementTree import Element, ParseError

import numpy as np
from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from bayes_soil.errors import InputError
from bayes_soil.records.readers import limits
from bayes_soil.records.readers.cells import counted
from bayes_soil.records.readers.source import Source
from bayes_soil.records.readers.timeline import Readings, merge_repeats
from bayes_soil.records.record import Record
from bayes_soil.records.units import Array, to_si

_SPECIMEN = "SettlementCharacteristicsDetermination"
# The register writes this where a value is missing.
_MISSING = -999999


def register_records(source: Source) -> list[Record]:
    """A record for each specimen, with its load steps laid end to end."""
    records: list[Record] = []
    for identifier, interval, specimen in _specimens(_parse(source), source.path.stem, None):
        number = 1 + sum(record.name.startswith(f"{identifier}-") for record in records)
        name = f"{identifier}-{number}"
        records.append(_record(name, interval, specimen, f"{source.name}, specimen {name}"))
    if not records:
        raise InputError(
            f"{source.name} is XML, but holds no oedometer test ({_SPECIMEN}) of the Dutch subsurface "
            "register. Export the readings as CSV or as an Excel workbook."
        )
    return records


def _parse(source: Source) -> Element:
    """The tree, with namespaces taken off, as they change with each version of the schema."""
    too_large = InputError(
        f"{source.name} passes the limits for XML: {limits.XML_BYTES // 10**6} MB, "
        f"{limits.XML_ELEMENTS:,} elements, nested {limits.XML_DEPTH} deep. Export one borehole at a time."
    )
    if len(source.content) > limits.XML_BYTES:
        raise too_large
    depth = count = 0
    content = source.content.lstrip() if b"\0" not in source.content[:100] else source.content
    try:
        events = iterparse(io.BytesIO(content), ("start", "end"))
        for event, element in events:
            depth += 1 if event == "start" else -1
            count += event == "start"
            if depth > limits.XML_DEPTH or count > limits.XML_ELEMENTS:
                raise too_large
            if event == "end":
                element.tag = element.tag.rpartition("}")[2]
    except InputError:
        raise
    except DefusedXmlException as error:
        raise InputError(
            f"{source.name} declares XML entities, which the register never does and which can exhaust "
            "memory. Download the file again."
        ) from error
    except (ParseError, ValueError, LookupError) as error:
        raise InputError(f"{source.name} is not well-formed XML: {error}. Download it again.") from error
    root: Element = events.root
    return root


def _specimens(
    element: Element, identifier: str, interval: Element | None
) -> Iterator[tuple[str, Element | None, Element]]:
    """Each specimen, with the borehole's identifier and the sampled interval that it lies in."""
    identifier = (element.findtext("broId") or identifier).strip()
    if element.find("beginDepth") is not None:
        interval = element
    if element.tag.lower() == _SPECIMEN.lower() and element.find("determinationStep") is not None:
        yield identifier, interval, element
        return
    for child in element:
        yield from _specimens(child, identifier, interval)


def _measure(parent: Element | None, tag: str, unit: str, si_unit: str, where: str) -> float | None:
    """The first such field under `parent` in SI units; `unit` is the schema's, for a field without one."""
    field = None if parent is None else parent.find(f".//{tag}")
    if field is None or not (field.text or "").strip():
        return None
    return to_si(f"{(field.text or '').strip()} {field.get('uom', unit)}", si_unit, f"{where}: {tag}")


def _values(step: Element, where: str) -> Array:
    """A step's rows of seconds and percent."""
    encoding = step.find(".//TextEncoding")
    marks = {} if encoding is None else encoding.attrib
    text = step.findtext(".//values") or ""
    block = marks.get("blockSeparator", " ").strip() or None
    token, decimal = marks.get("tokenSeparator") or ",", marks.get("decimalSeparator") or "."
    rows: list[tuple[float, float]] = []
    for pair in filter(str.strip, text.split(block)):
        try:
            time, strain = (
                float(value.replace(decimal, ".").strip() or "nan") for value in pair.split(token)[:2]
            )
        except ValueError as error:
            raise InputError(
                f"{where}, reading {len(rows) + 1}: {pair[:40]!r} is not a time and a strain. Mend it there."
            ) from error
        rows.append((time, strain))
    return np.array(rows, float).reshape(-1, 2)


def _readings(specimen: Element, where: str, notes: list[str]) -> Readings:
    steps = specimen.findall("determinationStep")
    numbers = [(step.findtext("stepNumber") or "").strip() for step in steps]
    if all(number.isdecimal() and len(number) < 9 for number in numbers):
        steps = [steps[index] for index in np.argsort([int(number) for number in numbers], kind="stable")]
    parts: list[Array] = []
    start, false_zeros, missing = 0.0, 0, 0
    for number, step in enumerate(steps, 1):
        place = f"{where}, step {number}"
        stress = _measure(step, "verticalStress", "kPa", "Pa", place)
        rows = _values(step, place)
        usable = np.isfinite(rows).all(axis=1) & (rows != _MISSING).all(axis=1) & (rows[:, 0] >= 0)
        missing += int((~usable).sum())
        rows = rows[usable]
        if parts:
            false = (rows == 0).all(axis=1)
            false_zeros += int(false.sum())
            rows = rows[~false]
        if stress is None or not rows.size:
            raise InputError(f"{place} has no verticalStress or no readings. Download the file again.")
        if (np.diff(rows[:, 0]) < 0).any():
            rows = rows[np.argsort(rows[:, 0], kind="stable")]
            notes.append(f"Sorted the readings of step {number} by time.")
        if parts and stress == parts[-1][0, 2]:
            notes.append(f"Step {number} of the file keeps the stress before it, so the two count as one.")
        parts.append(np.c_[start + rows[:, 0], rows[:, 1] / 100, np.full(len(rows), stress)])
        start += rows[-1, 0]
    if false_zeros:
        notes.append(f"Dropped {counted(false_zeros, 'false zero')} at the start of later steps.")
    if missing:
        notes.append(f"Dropped {counted(missing, 'reading')} with a missing value or a negative time.")
    return merge_repeats(Readings(*np.concatenate(parts).T), notes)


def _void_ratio(interval: Element | None, where: str, notes: list[str]) -> float | None:
    """From water content and the two densities; a guessed density of solids would be far off for peat."""
    water = _measure(interval, "waterContent", "%", "", where)
    bulk = _measure(interval, "volumetricMassDensity", "g/cm3", "kg/m^3", where) if water else None
    solids = _measure(interval, "volumetricMassDensitySolids", "g/cm3", "kg/m^3", where) if bulk else None
    if not (water and bulk and solids) or solids * (1 + water) <= bulk:
        return None
    notes.append("The void ratio comes from the water content, the bulk density and the density of solids.")
    return solids * (1 + water) / bulk - 1


def _record(name: str, interval: Element | None, specimen: Element, where: str) -> Record:
    notes = [
        "Time is in seconds since each step began, and strain is cumulative, in percent.",
        "Each step was taken to begin at the last reading of the step before.",
    ]
    readings = _readings(specimen, where, notes)
    top = _measure(interval, "beginDepth", "m", "m", where)
    bottom = _measure(interval, "endDepth", "m", "m", where)
    depth = height = None
    if top is not None and bottom is not None:
        depth = round((top + bottom) / 2, 6)
        if 0.005 <= bottom - top <= 0.0601:
            height = round(bottom - top, 6)
            notes.append(f"The height was assumed to be the sampled interval, {height * 1e3:g} mm.")
        else:
            notes.append("The sampled interval cannot be the height of a ring; give --height if it matters.")
    return Record(
        time=readings.time,
        strain=readings.strain,
        load=readings.load,
        name=name,
        test="oedometer",
        height=height,
        depth=depth,
        void_ratio=_void_ratio(interval, where, notes),
        notes=tuple(notes),
    )
