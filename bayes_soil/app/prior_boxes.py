"""A box for each parameter's prior, and the priors file that they fill."""

import hashlib
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import tomlkit

from bayes_soil.app import fields
from bayes_soil.app.fields import Field
from bayes_soil.app.folder import Choices, WorkItem
from bayes_soil.errors import InputError
from bayes_soil.files import read_toml, shipped
from bayes_soil.inference.fitting import Fitter
from bayes_soil.inference.readings.observations import Observations
from bayes_soil.laws import all_laws
from bayes_soil.laws.base import Law
from bayes_soil.laws.priors import Prior, default_priors, parse_prior
from bayes_soil.records.record import Record
from bayes_soil.records.units import to_si
from bayes_soil.workflows.validation import choose_laws

_HEADING = "# Priors from the page: 90 % between the two values. One value fixes a parameter.\n\n"


@dataclass(frozen=True)
class LawPriors:
    """One law's boxes, and whether any is filled in."""

    name: str
    boxes: list[Field]
    edited: bool


def shown(records: Sequence[Record], named: Sequence[str], choices: Choices) -> list[LawPriors]:
    """The priors of the laws that are named; or else of those that suit, and of any others that count."""
    if not named:
        suiting: list[Law] = []
        with suppress(InputError):
            suiting = choose_laws(records, None)[0] if records else []
        named = [name for name, law in all_laws().items() if law in suiting or _typed(law, choices)]
    laws = [all_laws()[name] for name in named]
    return [LawPriors(law.name, _boxes(law, tuple(records)), bool(_typed(law, choices))) for law in laws]


def text(named: Sequence[str], choices: Choices) -> str:
    """The priors file for these laws, or for all if none is named; empty if no prior of theirs is edited."""
    tables = {
        law.name: {name: _table(law, name, each) for name, each in typed.items()}
        for law in all_laws().values()
        if (law.name in named or not named) and (typed := _typed(law, choices))
    }
    return _HEADING + tomlkit.dumps(tables) if tables else ""


def file(item: WorkItem, content: str) -> Path:
    """Named by its content, so that the command of an earlier report still finds the priors that it had."""
    return item.path / "priors" / f"{hashlib.sha256(content.encode()).hexdigest()[:8]}.toml"


def _key(law: Law, name: str) -> str:
    return f"prior {law.name}.{name}"


def _typed(law: Law, choices: Choices) -> dict[str, str]:
    return {name: choices[_key(law, name)][0] for name in law.parameters if _key(law, name) in choices}


@cache
def _shipped(law: str) -> Mapping[str, Any]:
    return dict(read_toml(shipped("models") / f"{law}.toml")[law])


def _unit(law: Law, name: str) -> str:
    """That of the low end of the shipped range, in which a bare number is typed."""
    if name not in _shipped(law.name):
        return law.parameters[name].unit
    return str(_shipped(law.name)[name]["between"][0]).partition(" ")[2]


def _table(law: Law, name: str, typed: str) -> dict[str, Any]:
    """What was typed, on the terms of the default: a multiple stays a multiple."""
    usual, what = _shipped(law.name).get(name, {}), f"The prior of {name} ({law.title})"
    table = {"between": fields.stated(typed, _unit(law, name))}
    table |= {key: usual[key] for key in ("times", "at_stress") if key in usual}
    try:
        parse_prior(table, law.parameters[name], what)
    except InputError as error:
        if error.notice.code not in ("prior.invalid", "prior.unsupported", "quantity.invalid"):
            raise
        alone = "" if "times" in table else ", or one value"
        raise InputError(
            f"{what} cannot be {typed!r}. Write a range from low to high, as in 2 to 5{alone}.",
            code="prior.invalid",
        ) from error
    return table


@lru_cache(maxsize=2)
def _observations(records: tuple[Record, ...]) -> Observations:
    return Observations.of(records)


def _defaults(law: Law, records: tuple[Record, ...]) -> Mapping[str, Prior]:
    """As a fit would have them: a water content narrows some, and others are held."""
    if records:
        with suppress(InputError):
            return Fitter().priors(law, _observations(records))
    return default_priors(law.name)


def _boxes(law: Law, records: tuple[Record, ...]) -> list[Field]:
    defaults = _defaults(law, records)
    return [_box(law, name, defaults.get(name)) for name in law.parameters]


def _box(law: Law, name: str, default: Prior | None) -> Field:
    parameter, unit, usual = law.parameters[name], _unit(law, name), _shipped(law.name).get(name, {})
    shown_unit = f"× {usual['times']}" if "times" in usual else unit
    box = Field(_key(law, name), f"{name}: {parameter.meaning}", shown_unit, kind="text")
    if default is None:
        return replace(box, hint="By default it is held, and not fitted.")
    size = to_si(f"1 {unit}", parameter.unit, name) if unit else 1.0
    rounded = (float(f"{end / size:.3g}") for end in dict.fromkeys((default.low, default.high)))
    ends = (f"{end:g}".replace("inf", "∞") for end in rounded)
    stated = f"{' to '.join(ends)} {box.unit_name}".strip()
    if unit and default == default_priors(law.name).get(name):
        stated = " to ".join(usual["between"]).replace("^2", "²")
    return replace(box, hint=f"Default: {stated}. {default.reason}")
