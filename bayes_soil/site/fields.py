"""The kinds of value that a site holds, and the tables that hold them."""

import difflib
import math
from collections.abc import Mapping
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, ClassVar, Self

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_validator,
)

from bayes_soil.errors import InputError
from bayes_soil.laws.base import Parameter
from bayes_soil.laws.priors import Z95, Prior, bounded, parse_prior
from bayes_soil.records.units import to_si
from bayes_soil.site import possible
from bayes_soil.site.mistakes import refusal

FOLDER: ContextVar[Path | None] = ContextVar("folder", default=None)
"""Where the file being read lies. In a file every quantity needs its unit; in Python a number is SI."""


def quantity(value: Any, unit: str, what: str) -> float:
    """A value in the SI `unit`. `what` names it in a refusal, with its key marked."""
    number = to_si(value, unit, what, bare=FOLDER.get() is None)
    possible.check_size(number, unit, what)
    return number


def measure(unit: str, *, least: float | None = None, below: float = math.inf) -> BeforeValidator:
    """A field in `unit` that is above zero, or at least `least`, and under `below`."""

    def read(value: Any, info: ValidationInfo) -> float:
        number = quantity(value, unit, f"<key:{info.field_name}>")
        if not (number > 0 if least is None else number >= least) or number >= below:
            lower = "greater than zero" if least is None else f"at least {least:g}"
            bound = f"{100 * below:g} %" if str(value).endswith("%") else f"{below:g}"
            upper = f" and below {bound}" if below < math.inf else ""
            raise InputError(
                f"<key:{info.field_name}> must be {lower}{upper}; got {value!r}.",
                code="value.out-of-range",
                subject=str(info.field_name),
            )
        return number

    return BeforeValidator(read)


@dataclass(frozen=True)
class Centred(Prior):
    """A prior that remembers the mean or median from which it was stated."""

    stated: float = math.nan


def central(prior: Prior) -> float:
    """The stated mean or median; of a range, its median."""
    if isinstance(prior, Centred):
        return prior.stated
    return prior.low if prior.fixed else float(bounded(prior.centre, prior.scale))


def held_central(prior: Prior) -> Prior:
    return Prior(central(prior), central(prior), prior.scale, prior.reason, prior.stress)


def distribution(stated: Any, parameter: Parameter, what: str) -> Prior:
    """A value, [low, high] for 90 % between, or a lognormal from `median` or `mean` with `cov` or `sd`."""
    if isinstance(stated, Prior):
        return stated
    if not isinstance(stated, Mapping) or "between" in stated:
        return parse_prior(stated, parameter, what, bare=FOLDER.get() is None)
    centres, spreads = stated.keys() & {"median", "mean"}, stated.keys() & {"cov", "sd"}
    if not (len(centres) == len(spreads) == 1 and len(stated) == 2):
        raise InputError(
            f"{what}: write a value, [low, high] for 90 % between the two, or a table with median or mean "
            f"and cov or sd; got {dict(stated)!r}.",
            code="range.invalid",
        )
    centre = quantity(stated[centres.pop()], parameter.unit, what)
    spread = quantity(stated[spreads.pop()], "" if "cov" in stated else parameter.unit, what)
    cov = spread if "cov" in stated or centre <= 0 else spread / centre
    if centre <= 0 or not 0 <= cov <= 5:
        raise InputError(
            f"{what}: the centre must be above zero, and cov a fraction from 0 to 5, as 0.2.",
            code="range.out-of-range",
        )
    if "median" in stated and "sd" in stated:
        cov = math.sqrt((math.sqrt(1 + 4 * cov**2) - 1) / 2)
    median = centre if "median" in stated else centre / math.sqrt(1 + cov**2)
    reach = math.exp(Z95 * math.sqrt(math.log1p(cov**2)))
    prior = parse_prior([median / reach, median * reach], parameter, what, bare=True)
    scale = "log" if prior.scale == "linear" else prior.scale
    return Centred(prior.low, prior.high, scale, prior.reason, stated=centre)


def uncertain(unit: str) -> BeforeValidator:
    """A field in `unit` that is above zero, and is held as a `Prior`."""
    return BeforeValidator(
        lambda value, info: distribution(value, Parameter(unit, ""), f"<key:{info.field_name}>")
    )


def _period(value: Any, info: ValidationInfo) -> tuple[float, float]:
    ends = value if isinstance(value, list | tuple) else [value] * 2
    times = [quantity(end, "s", f"<key:{info.field_name}>") for end in ends]
    if len(times) != 2 or not 0 <= times[0] <= times[1]:
        raise InputError(
            f'<key:{info.field_name}> must be a time from zero on, or [start, end], as ["0 d", "14 d"].',
            code="date.invalid",
        )
    return times[0], times[1]


def _choice(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


def _several(value: Any) -> Any:
    if value is None:
        return ()
    return value if isinstance(value, list | tuple) else (value,)


ANY_CASE = BeforeValidator(_choice)
ONE_OR_MORE = BeforeValidator(_several)


type Length = Annotated[float, measure("m")]
type Duration = Annotated[float, measure("s")]
type Stress = Annotated[float, measure("Pa")]
type MassDensity = Annotated[float, measure("kg/m^3")]
type UnitWeight = Annotated[float, measure("N/m^3")]
type PlanPosition = Annotated[float, measure("m", least=-math.inf)]
type Moment = Annotated[float, measure("s", least=0)]
type Period = Annotated[tuple[float, float], BeforeValidator(_period)]
type Coefficient = Annotated[Prior, uncertain("m^2/s")]


class SiteTable(BaseModel):
    """One table of a site file. A mistake raises `InputError`, with the table and the key."""

    model_config = ConfigDict(frozen=True, extra="forbid", populate_by_name=True, defer_build=True)

    def __init__(self, /, **values: Any) -> None:
        try:
            super().__init__(**values)
        except ValidationError as error:
            raise refusal(error.errors()[0], values) from None

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, values: Any) -> Any:
        if not isinstance(values, Mapping):
            return values
        known = [field.alias or name for name, field in cls.model_fields.items() if name != "ranges"]
        for key in values:
            if key not in known and key not in cls.model_fields:
                raise InputError(
                    f"unknown key {key!r}. {suggestion(key, known)}", code="key.unsupported", subject=str(key)
                )
        return values


class Ranged(SiteTable):
    """A table in which the keys of `RANGED` may be distributions.

    Each such field holds the central value, and `ranges` the distribution.
    """

    RANGED: ClassVar[dict[str, str]] = {}
    ranges: dict[str, Prior] = Field(default_factory=dict, repr=False)

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """A value that is replaced loses its range."""
        kept = {key: prior for key, prior in self.ranges.items() if key not in (update or {})}
        return super().model_copy(update={"ranges": kept, **(update or {})}, deep=deep)

    @field_validator("ranges", mode="before")
    @classmethod
    def _not_stated(cls, ranges: Any) -> Any:
        if not (isinstance(ranges, Mapping) and all(isinstance(each, Prior) for each in ranges.values())):
            raise InputError(
                "unknown key 'ranges'. Write a range in place of the value, as [low, high].",
                code="key.unsupported",
                subject="ranges",
            )
        return ranges

    @model_validator(mode="before")
    @classmethod
    def _set_ranges_apart(cls, values: Any) -> Any:
        if not isinstance(values, Mapping):
            return values
        ranges = {
            key: distribution(values[key], Parameter(unit, key), f"<key:{key}>")
            for key, unit in cls.RANGED.items()
            if isinstance(values.get(key), list | tuple | Mapping | Prior)
        }
        centres = {key: f"{central(prior)!r} {cls.RANGED[key]}" for key, prior in ranges.items()}
        return {
            "ranges": {key: prior for key, prior in ranges.items() if not prior.fixed},
            **values,
            **centres,
        }


def suggestion(key: str, known: list[str]) -> str:
    """What to write in place of an unknown key."""
    close = difflib.get_close_matches(key.lower(), [name.lower() for name in known], 1, 0.75)
    guess = "".join(f"Did you mean {name!r}? " for name in known if name.lower() in close)
    return f"{guess}The keys here are {', '.join(known)}."
