"""What `monitor` is asked, checked and in SI units."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from typing import Any

import numpy as np

from bayes_soil.errors import InputError
from bayes_soil.ground.stress import Point, read_point
from bayes_soil.inference.plate.surveys import Fill
from bayes_soil.predict.settlement.forecast import usual_point
from bayes_soil.records.plate import Plate
from bayes_soil.records.units import YEAR, Array, Quantity, duration_text, positive, to_si
from bayes_soil.site.dates import is_date, read_date
from bayes_soil.site.site import Site
from bayes_soil.workflows.validation import several

type When = Quantity | date
"""A time since time zero, or a date."""

type PlatePosition = Sequence[Quantity]
type Depths = Quantity | Sequence[Quantity]

FEWEST_SURVEYS = 3
_USUAL_TIMES = YEAR * np.array([1.0, 10.0, 50.0])
_LONGEST, _LEAST_RISK = 1000 * YEAR, 0.005
_LIGHTEST, _HEAVIEST = 100.0, 40e3


@dataclass(frozen=True, kw_only=True)
class PlateQuestions:
    """Times in s from time zero, and lengths in m. The arguments of `monitor` say what each is."""

    at: Array
    limit: float | None = None
    handover: float | None = None
    residual_limit: float | None = None
    risk: float | None = None

    @property
    def end(self) -> float:
        return float(self.at.max())

    def residual_from(self, plate: Plate, fill: Fill) -> float | None:
        """The handover; or for a limit without one, the later of the last survey and change of fill."""
        if self.handover is None and self.residual_limit is not None:
            return max(fill.last_change, float(plate.time[-1]))
        return self.handover


def plates(given: Plate | Sequence[Plate]) -> list[Plate]:
    listed: list[Any] = list(given) if isinstance(given, list | tuple) else [given]
    if not listed:
        raise InputError("monitor needs at least one plate.", code="plate.missing")
    for each in listed:
        if not isinstance(each, Plate):
            raise InputError(
                f"monitor needs a plate, as `read_plate` gives it; got a {type(each).__name__}.",
                code="plate.invalid",
            )
    return listed


def places(
    point: PlatePosition | Mapping[str, PlatePosition] | None, plates: list[Plate], site: Site | None
) -> dict[str, Point]:
    """Each plate's place on the site, by its name."""
    names = [plate.name for plate in plates]
    if point is None:
        return dict.fromkeys(names, usual_point(site) if site and site.loads else (0.0, 0.0))
    stated = point if isinstance(point, Mapping) else dict.fromkeys(names, point)
    if missing := [name for name in names if name not in stated]:
        raise InputError(
            f"<flag:point> names some plates and not {', '.join(missing)}.",
            typed=f"Add {missing[0]}=10m,0m.",
            code="point.missing",
        )
    found = {name: read_point(stated[name], "<flag:point>") for name in names}
    if site is None and any(any(each) for each in found.values()):
        raise InputError(
            "<flag:point> places the plate under a site's load. Give <flag:site> too, or leave it out.",
            code="point.conflicting",
            option="site",
        )
    return found


def depths(
    depth: Depths | Mapping[str, Depths] | None,
    plates: list[Plate],
    site: Site | None,
    points: Mapping[str, Point],
) -> dict[str, tuple[float, float]]:
    """The top and the bottom (m) of the ground that each plate measures, if that is not all of it."""
    if depth is None:
        return {}
    if site is None:
        raise InputError(
            "<flag:depth> chooses among a site's layers. Give <flag:site> too, or leave it out.",
            code="depth.conflicting",
            option="site",
        )
    stated = depth if isinstance(depth, Mapping) else {plate.name: depth for plate in plates}
    if unknown := sorted(stated.keys() - points.keys()):
        raise InputError(
            f"<flag:depth> names no plate {unknown[0]!r}. They are {', '.join(points)}.", code="plate.missing"
        )
    return {name: _span(each, site.at(points[name][0])) for name, each in stated.items()}


def _span(stated: Depths, site: Site) -> tuple[float, float]:
    listed = stated.split(",") if isinstance(stated, str) else several(stated)
    ends = [to_si(each, "m", "<flag:depth>") for each in listed]
    base = float(site.depths[-1])
    if len(ends) not in (1, 2) or not 0 <= ends[0] < min([base, *ends[1:]]):
        raise InputError(
            f"<flag:depth> must be a depth within the site's {base:.4g} m, or a top and then a bottom, such "
            f"as 5m,260m; got {stated!r}.",
            code="depth.out-of-range",
        )
    return ends[0], min([base, *ends[1:]])


def check_plate(plate: Plate, fill: Fill) -> None:
    if plate.time[0] > _LONGEST:
        raise InputError(
            f"{plate.name} begins {duration_text(plate.time[0])} after time zero. If its times are calendar "
            "years, write them as dates, such as 1950-07-01.",
            code="time.out-of-range",
        )
    load = fill.load
    if not load.until(plate.time[-1]).peak > 0:
        raise InputError(
            f"{plate.name} has no fill on it, and no other load. Name the fill's column with <flag:fill>, "
            "give a constant one with <flag:fill-thickness>, or give a <flag:site> whose fill, vacuum or "
            "water has begun to load the ground at <flag:point> by the last survey.",
            code="fill.missing",
        )
    if (count := plate.time.size) < FEWEST_SURVEYS:
        raise InputError(
            f"{plate.name} has too few surveys: {count}. Give at least {FEWEST_SURVEYS}.",
            code="surveys.too-few",
        )
    low, high = np.quantile(plate.settlement, [0.1, 0.9])
    if (rise := high - low) > max(5 * load.peak, 1.0):
        if fill.other is None:
            under, suspect = f"{fill.peak:.3g} m of fill", "<flag:fill>"
        else:
            under, suspect = f"a load like {load.peak:.3g} m of fill", "of the site's loads and heads"
        raise InputError(
            f"{plate.name} settles {rise:.3g} m under {under}, which cannot be. "
            f"Check the units of <flag:settlement> and {suspect}.",
            code="settlement.out-of-range",
        )


def check_residual(asked: PlateQuestions, plate: Plate, fill: Fill) -> None:
    start = asked.residual_from(plate, fill)
    if start is not None and start >= asked.end:
        raise InputError(
            f"The residual counts from {duration_text(start)}, and so needs a later <flag:at>.",
            code="residual.out-of-range",
        )
    if start is None or asked.risk is None:
        return
    if fill.removal(plate.time[-1]) is None:
        raise InputError(
            f"<flag:risk> finds when a surcharge may come off, and {plate.name} has no removal to come. "
            "Give its thickness with <flag:surcharge>, such as 1m, or plan its removal in the site's load.",
            code="surcharge.missing",
            option="surcharge",
        )
    if start < fill.last_change:
        raise InputError(
            f"<flag:handover> must not come before the removal ends, at {duration_text(fill.last_change)}.",
            code="handover.conflicting",
        )


def time_zero(start: date | str | None, site: Site | None) -> datetime | None:
    """The date that was given, or else the site's."""
    of_site = site.start if site else None
    if start is None:
        return of_site
    zero = read_date(start, "<flag:start>")
    if of_site not in (None, zero):
        raise InputError(
            f"<flag:start> {start} is not the site's own <key:start>. Leave one of them out.",
            code="start.conflicting",
        )
    return zero


def started(plate: Plate, zero: datetime | None, source: str) -> Plate:
    """The plate with its time zero on this date. `source` names what gave it, for a refusal."""
    if zero is None:
        return plate
    lead = 0.0 if plate.start is None else (plate.start.replace(tzinfo=None) - zero).total_seconds()
    if plate.time[0] + lead < 0:
        raise InputError(
            f"{source} {zero.date()} comes after the first survey of {plate.name}. Give an earlier one.",
            code="start.out-of-range",
        )
    notes = tuple(note for note in plate.notes if not lead or note.code != "time-zero.assumed")
    return replace(plate, time=plate.time + lead, start=zero, notes=notes)


def questions(
    plate: Plate,
    at: When | Sequence[When] | None,
    limit: Quantity | None,
    handover: When | None,
    residual_limit: Quantity | None,
    risk: Quantity | None,
) -> PlateQuestions:
    asked = PlateQuestions(
        at=times(plate, at),
        limit=None if limit is None else positive(limit, "m", "<flag:limit>"),
        handover=None if handover is None else _seconds(plate, handover, "handover"),
        residual_limit=None
        if residual_limit is None
        else positive(residual_limit, "m", "<flag:residual-limit>"),
        risk=None if risk is None else to_si(risk, "", "<flag:risk>"),
    )
    if asked.handover is not None and not plate.time[0] <= asked.handover < asked.end:
        raise InputError(
            f"<flag:handover> {handover} must lie between the first survey and the last <flag:at>.",
            code="handover.out-of-range",
        )
    if asked.risk is not None and not _LEAST_RISK <= asked.risk < 1:
        raise InputError(
            f'<flag:risk> must lie between {_LEAST_RISK} and 1, such as 0.05 or "5 %".',
            code="risk.out-of-range",
        )
    if asked.risk is not None and asked.residual_limit is None:
        raise InputError(
            "<flag:risk> is the chance of passing <flag:residual-limit>. Give that too, such as 100mm.",
            code="residual-limit.missing",
            option="residual-limit",
        )
    return asked


def times(plate: Plate, at: When | Sequence[When] | None) -> Array:
    """Seconds from time zero; by default, the usual times that are still to come."""
    listed = several(at)
    if not listed:
        later = _USUAL_TIMES[plate.time[-1] < _USUAL_TIMES]
        return later if later.size else 2 * plate.time[-1:]
    found = np.array([_seconds(plate, each, "at") for each in listed])
    if found.min() < plate.time[0]:
        raise InputError(
            f"<flag:at> {listed[found.argmin()]} comes before the first survey, "
            f"at {duration_text(plate.time[0])} from time zero. Give a later one.",
            code="at.out-of-range",
        )
    if found.max() > _LONGEST:
        raise InputError(
            f"<flag:at> {listed[found.argmax()]} is too far ahead. Give 1000 years or less.",
            code="at.out-of-range",
        )
    return found


def _seconds(plate: Plate, when: When, flag: str) -> float:
    if not isinstance(when, date) and not is_date(when):
        return to_si(when, "s", f"<flag:{flag}>")
    moment = read_date(when, f"<flag:{flag}>")
    if plate.start is None:
        raise InputError(
            f"<flag:{flag}> {when} is a date, and {plate.name} has none. Give a time, such as 10yr. Or give "
            "the date of time zero with <flag:start>.",
            code="start.missing",
            option="start",
        )
    return (moment - plate.start.replace(tzinfo=None)).total_seconds()


def unit_weight(stated: Quantity | None) -> float | None:
    """The fill's weight (N/m³)."""
    weight = None if stated is None else positive(stated, "N/m^3", "<flag:unit-weight>")
    if weight is not None and not _LIGHTEST <= weight <= _HEAVIEST:
        raise InputError(
            f'<flag:unit-weight> {stated} is no fill\'s. Sand weighs about "18 kN/m^3".',
            code="unit-weight.out-of-range",
        )
    return weight


def check_weighed(site: Site) -> None:
    if not any(load.is_fill and not load.initial for load in site.loads):
        raise InputError(
            "The site's layers need the load as a stress, and only the fill's thickness is known. "
            'Give <flag:unit-weight>, such as "18 kN/m^3".',
            code="unit-weight.missing",
        )
