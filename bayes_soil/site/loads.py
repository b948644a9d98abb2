"""A load on the ground: its shape and place in plan, and its history."""

from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import AfterValidator, Field, InstanceOf, ValidationInfo, field_validator, model_validator

from bayes_soil.errors import InputError
from bayes_soil.records.load import Load
from bayes_soil.site import possible
from bayes_soil.site.fields import (
    ANY_CASE,
    Duration,
    Length,
    Moment,
    Period,
    PlanPosition,
    Ranged,
    SiteTable,
    Stress,
    UnitWeight,
    measure,
    quantity,
)
from bayes_soil.site.lines import Line, Polyline

_SIZES: dict[str, list[tuple[str, ...]]] = {
    "uniform": [()],
    "circle": [("radius",), ("diameter",)],
    "rectangle": [("width", "length")],
    "strip": [("width",)],
    "embankment": [("crest_width", "base_width")],
    "section": [("outline",), ("section",)],
}
_HISTORIES = [("history",), ("fill", "unit_weight"), ("pulse", "peak", "duration")]
_AMOUNTS = [("stress",), ("thickness", "unit_weight")]
_SINE_PIECES = 64


def _possible_weight(weight: float, info: ValidationInfo) -> float:
    possible.check_fill_weight(str(info.field_name), weight)
    return weight


type FillWeight = Annotated[UnitWeight, AfterValidator(_possible_weight)]


def ramp(placed: tuple[float, float], removed: tuple[float, float] | None = None) -> Load:
    """A share that rises from 0 to 1 over one period (s), and falls back over another."""
    time = np.array([*placed, *(removed or ())])
    return Load(time, np.array([0.0, 1.0, 1.0, 0.0])[: time.size])


class SurfaceLoad(Ranged):
    """A load, with its width along x. All values are held in SI units.

    Attributes
    ----------
    x, y : its centre
    crest_offset : how far along x an embankment's crest is from the centre of its base
    side_slope : an embankment's run for a unit rise, in place of `base_width`
    crest_level : up to which an embankment is filled, in place of a thickness. It then has an `outline`
    level : where it acts, if not on the ground's surface
    outline : pairs of x and the level up to which this fill is placed, or with `cut` down to which it is dug
    section : pairs of x and the thickness of this fill
    buried_at : the level of the underside of a `section` that lies within the ground, and only adds weight
    rigidity : of a circle or a rectangle; at 1 the pressure grows as a parabola from nothing at the centre
    history : pairs of time and stress; or
    fill, unit_weight : pairs of time and thickness, and the weight of a cubic metre; or
    pulse, peak, duration : one blow; or
    stress, or thickness and unit_weight : one amount, which like a section is `placed` and perhaps `removed`
    initial : whether it has been there so long that it belongs to the stress before loading
    count, period : how often all that comes, and the time from one start to the next
    """

    RANGED: ClassVar = {"unit_weight": "N/m^3"}

    shape: Annotated[
        Literal["uniform", "circle", "rectangle", "strip", "embankment", "section"], ANY_CASE
    ] = "uniform"
    radius: Length | None = None
    diameter: Length | None = None
    width: Length | None = None
    length: Length | None = None
    crest_width: Annotated[float, measure("m", least=0)] | None = None
    base_width: Length | None = None
    history: InstanceOf[Load] | None = None
    fill: InstanceOf[Load] | None = None
    unit_weight: FillWeight | None = None
    pulse: Annotated[Literal["triangle", "half-sine"], ANY_CASE] | None = None
    peak: Stress | None = None
    duration: Duration | None = None
    count: int = Field(default=1, ge=1, le=1000, strict=True)
    period: Duration | None = None
    name: str = ""
    x: PlanPosition = 0.0
    y: PlanPosition = 0.0
    level: PlanPosition | None = None
    crest_offset: PlanPosition = 0.0
    outline: Polyline | None = None
    section: Polyline | None = None
    cut: bool = Field(default=False, strict=True)
    rigidity: Annotated[float, measure("", least=0, below=1.000001)] = 0.0
    stress: Annotated[float, measure("Pa", least=-np.inf)] | None = None
    thickness: Length | None = None
    saturated_unit_weight: FillWeight | None = None
    placed: Period | None = None
    removed: Period | None = None
    initial: bool = Field(default=False, strict=True)
    crest_level: PlanPosition | None = None
    side_slope: Annotated[float, measure("", least=0, below=100)] | None = None
    buried_at: Polyline | None = None

    @model_validator(mode="before")
    @classmethod
    def _section(cls, values: Any) -> Any:
        if not isinstance(values, dict):
            return values
        if "height" in values and "thickness" not in values:
            values = {"thickness" if key == "height" else key: each for key, each in values.items()}
        if values.keys() & {"outline", "section"}:
            return {"shape": "section", **values}
        return {"shape": "embankment", **values} if values.keys() & {"crest_level", "side_slope"} else values

    @field_validator("history", "fill", mode="before")
    @classmethod
    def _pairs(cls, points: Any, info: ValidationInfo) -> Any:
        if points is None or isinstance(points, Load):
            return points
        key = info.field_name
        unit, example = ("m", "3 m") if key == "fill" else ("Pa", "60 kPa")
        lists = (list, tuple, np.ndarray)
        if not isinstance(points, lists) or not all(isinstance(p, lists) and len(p) == 2 for p in points):
            raise InputError(
                f'<key:{key}> must be a list of pairs, such as [["30 d", "{example}"]].',
                code="history.invalid",
            )
        pairs = [
            (
                quantity(time, "s", f"<key:{key}>, point {number}"),
                quantity(size, unit, f"<key:{key}>, point {number}"),
            )
            for number, (time, size) in enumerate(points, 1)
        ]
        try:
            return Load(*np.array(pairs, float).reshape(-1, 2).T)
        except InputError as error:
            raise InputError(error.notice.about(f"<key:{key}>").changed(option=key)) from None

    @field_validator("thickness", "fill")
    @classmethod
    def _possible_thickness(cls, stated: Any, info: ValidationInfo) -> Any:
        thickness = stated.peak if isinstance(stated, Load) else stated
        possible.check_thickness(str(info.field_name), thickness, "fill")
        return stated

    @model_validator(mode="after")
    def _complete(self) -> Self:
        sizes = self._given([keys for choices in _SIZES.values() for keys in choices])
        if self.crest_level is not None:
            self._check_crest(sizes)
            # Until it is put `on` a site, the ground is taken to lie at the datum.
            vars(self).update(shape="section", outline=self.outline or self._up_to_crest(0.0))
        elif self.side_slope is not None:
            self._widen_to_slope()
        elif sizes not in map(set, _SIZES[self.shape]):
            choices = (" and ".join(f"<key:{key}>" for key in keys) for keys in _SIZES[self.shape])
            wanted = " or ".join(choices) or "no size"
            found = ", ".join(sorted(sizes)) or "none"
            raise InputError(
                f'<key:shape> = "{self.shape}" takes {wanted}; got {found}.', code="shape.conflicting"
            )
        if self.base_width and (self.crest_width or 0) > self.base_width:
            raise InputError(
                "<key:crest_width> exceeds <key:base_width>. Give the full widths, from toe to toe.",
                code="crest-width.out-of-range",
            )
        if 2 * abs(self.crest_offset) > max((self.base_width or 0) - (self.crest_width or 0), 0) + 1e-9:
            raise InputError(
                "<key:crest_offset> is for an embankment, and must keep its crest over its base.",
                code="crest-offset.out-of-range",
            )
        if self.cut and self.outline is None:
            raise InputError(
                "<key:cut> needs an <key:outline>, down to which it digs.",
                code="outline.missing",
                option="outline",
            )
        if self.buried_at and (self.section is None or self.level is not None):
            raise InputError(
                "<key:buried_at> needs a <key:section>, which gives the thickness, and no <key:level>.",
                code="section.conflicting",
            )
        if self.rigidity and self.shape not in ("circle", "rectangle"):
            raise InputError(
                "<key:rigidity> is for a circle or a rectangle. Remove it.", code="rigidity.unsupported"
            )
        if any(line is not None and line.x.size < 2 for line in (self.outline, self.section)):
            raise InputError(
                'a section needs at least two points, as [["0 m", "0 m"], ["6 m", "2 m"], ...].',
                code="section.too-few",
                option="section" if self.outline is None else "outline",
            )
        given = self._given(_HISTORIES + _AMOUNTS)
        if self.shape == "section" and given != {"unit_weight"}:
            raise InputError(
                'a section takes <key:unit_weight>, and its dates as <key:placed> = ["0 d", "14 d"].',
                code="section.invalid",
            )
        if self.shape != "section" and given and given not in map(set, _HISTORIES + _AMOUNTS):
            raise InputError(
                "give either <key:history>, or <key:fill> and <key:unit_weight>, or <key:pulse>, <key:peak> "
                "and <key:duration>, or <key:stress>, or <key:thickness> and <key:unit_weight>; got "
                f"{', '.join(sorted(given))}.",
                code="load.ambiguous",
            )
        if given in map(set, _HISTORIES) and (self.placed or self.removed or self.initial):
            raise InputError(
                "a history has its own dates. Remove <key:placed>, <key:removed> and <key:initial>.",
                code="date.conflicting",
            )
        if self.initial and self.placed:
            raise InputError(
                "an initial load is there before time zero. Remove <key:placed> or <key:initial>.",
                code="date.conflicting",
            )
        if self.removed and self.removed[0] < (self.placed or (0, 0))[1]:
            raise InputError(
                "<key:removed> must not come before the load has been placed.", code="date.conflicting"
            )
        if self.count > 1 and given:
            once = self.once()
            if once.stress[-1] != 0:
                raise InputError(
                    "<key:count> repeats the load, so its history must end at zero stress.",
                    code="count.conflicting",
                )
            if self.period is not None and self.period < once.time[-1] * (1 - 1e-9):
                raise InputError(
                    "<key:period> is shorter than one pulse. Give the time from start to start.",
                    code="period.out-of-range",
                )
        return self

    def _check_crest(self, sizes: set[str]) -> None:
        sloped = (self.side_slope is None) != (self.base_width is None)
        shaped = sizes - {"base_width", "outline"} == {"crest_width"} and not self.cut
        if not (sloped and shaped and self._given(_HISTORIES + _AMOUNTS) == {"unit_weight"}):
            raise InputError(
                "<key:crest_level> takes <key:crest_width>, <key:side_slope> or <key:base_width>, "
                '<key:unit_weight>, and its dates as <key:placed> = ["0 d", "14 d"]; and no thickness.',
                code="crest-level.conflicting",
            )

    def _widen_to_slope(self) -> None:
        """Find the base's width from the side slope, at the greatest thickness."""
        height = self.fill.peak if self.fill else self.thickness
        if self.shape == "embankment" and self.crest_width is not None and height:
            base = self.crest_width + 2 * (self.side_slope or 0.0) * height
            if base > 0 and self.base_width in (None, base):
                vars(self)["base_width"] = base
                return
        raise InputError(
            "<key:side_slope> is for an embankment with a <key:crest_width>, no <key:base_width>, and a "
            "<key:thickness>, <key:fill> or <key:crest_level>.",
            code="side-slope.conflicting",
        )

    def _up_to_crest(self, ground: float) -> Line:
        """The outline of a bank whose toes stand at this level (m). On higher ground it adds nothing."""
        crest, half = self.crest_level or 0.0, (self.crest_width or 0.0) / 2
        height = max(crest - ground, 0.0)
        toe = self.base_width / 2 if self.base_width else half + (self.side_slope or 0.0) * height
        left, right = self.crest_offset - half, self.crest_offset + half
        return Line(((-toe, crest - height), (left, crest), (right, crest), (toe, crest - height)))

    def on(self, surface: Line) -> Self:
        """The load on ground of this level. Only a bank that is filled to a `crest_level` depends on it."""
        if self.crest_level is None or self.outline is None:
            return self
        lowest = float(surface.at(surface.x).min())
        return self.model_copy(update={"outline": self._up_to_crest(lowest)})

    def _given(self, groups: list[Any]) -> set[str]:
        return {key for keys in groups for key in keys if getattr(self, key) is not None}

    @property
    def is_fill(self) -> bool:
        """Whether it has a thickness that lies on the ground, and so can sink below the water table."""
        return self.unit_weight is not None and self.buried_at is None

    def weight_lost(self, water: float) -> float:
        """How much less (N/m³) a fill weighs under water of this unit weight: γ − (γsat − γw)."""
        dry = self.unit_weight or 0.0
        return dry - ((self.saturated_unit_weight or dry) - water)

    def _amount_once(self) -> Load:
        if (stated := self.history or self.fill) is not None:
            return stated
        if self.peak and self.duration:
            phase = np.linspace(0, 1, 3 if self.pulse == "triangle" else _SINE_PIECES + 1)
            return Load(phase * self.duration, self.peak * np.sin(np.pi * np.minimum(phase, 1 - phase)))
        if (size := 1.0 if self.shape == "section" else self.thickness or self.stress) is None:
            raise InputError(
                '[load] has no history. Add one, such as history = [["0 d", "60 kPa"]].',
                code="history.missing",
                option="history",
            )
        share = ramp(self.placed or (0.0, 0.0), self.removed)
        return Load(share.time, size * share.stress)

    def amount(self) -> Load:
        """Against time: the stress (Pa), the thickness of a fill (m), or the share of a section."""
        once = self._amount_once()
        starts = np.arange(self.count)[:, None] * (self.period or once.time[-1])
        return Load(np.maximum.accumulate((starts + once.time).ravel()), np.tile(once.stress, self.count))

    def following(self, amount: Load) -> Self:
        """The same load of plain shape, with another `amount`."""
        dated = ("history", "fill", "pulse", "peak", "duration", "stress", "thickness", "placed", "removed")
        anew = dict.fromkeys(dated) | {"count": 1, "initial": False}
        return self.model_copy(update=anew | {"fill" if self.is_fill else "history": amount})

    def once(self) -> Load:
        """`in_time` without its repeats."""
        once = self._amount_once()
        return Load(once.time, once.stress * (self.unit_weight or 1.0))

    def in_time(self) -> Load:
        """The stress on the loaded area against time; for a section, that under a metre of it."""
        amount = self.amount()
        return Load(amount.time, amount.stress * (self.unit_weight or 1.0))


class Superelevation(SiteTable):
    """More fill, `placed` on the sections, as thick as the ground will have settled by the time `until`."""

    placed: Period
    until: Moment
    unit_weight: FillWeight
    saturated_unit_weight: FillWeight | None = None
