"""Checking what an analysis is asked to do, and choosing what the user left open."""

from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np

from bayes_soil.errors import InputError
from bayes_soil.files import constants
from bayes_soil.inference.fitting import SECONDS_FOR_A_LAW
from bayes_soil.inference.model.measured import MeasuredWave
from bayes_soil.inference.results.posterior import Comparison, Fit
from bayes_soil.laws import all_laws
from bayes_soil.laws.base import Law
from bayes_soil.laws.own import resolve
from bayes_soil.laws.soil_index import IndexValues
from bayes_soil.notices import Effect, Notice
from bayes_soil.records.record import Record

type Laws = str | Law | Sequence[str | Law]

DEFAULT = "default"
"""Among the names of laws, it stands for all those that suit the test."""

FEWEST_WITHOUT_PRECISION = 5
FEWEST_FOR_WANDER = 6
_MOST_SPECIMENS = 40


def several(given: Any) -> list[Any]:
    """What a user may give as one name or quantity, as several, or not at all."""
    if given is None:
        return []
    return [given] if isinstance(given, str | int | float | date | Path | Law | type) else list(given)


def expected_seconds(laws: Sequence[object]) -> float:
    """Roughly what a core takes to fit these laws to a record, or the default six: to foretell a long job."""
    return SECONDS_FOR_A_LAW * (len(laws) or 6)


def check_records(records: Record | Sequence[Record], stated_noise: bool) -> tuple[Record, ...]:
    """The records, if they can be fitted together."""
    found = (records,) if isinstance(records, Record) else tuple(records)
    if not found or not all(isinstance(each, Record) for each in found):
        raise InputError(
            "An analysis needs a record, or a list of them. Get one with `read`.", code="record.missing"
        )
    if len(found) > _MOST_SPECIMENS:
        raise InputError(
            f"{len(found)} specimens are too many for one fit. Take fewer, or pool them.",
            typed="Choose a <flag:specimen>, or use <command:pool>.",
            code="specimen.out-of-range",
        )
    if len({each.depth for each in found} - {None}) > 1 or len({each.test for each in found}) > 1:
        raise InputError(
            f"The specimens ({', '.join(each.name for each in found)}) differ in depth or kind of test, so "
            "one set of parameters cannot stand for them.",
            typed="Choose a <flag:specimen>, or use <command:pool> or <command:batch>.",
            code="specimen.conflicting",
        )
    for record in found:
        _check_record(
            record,
            stated_noise
            or bool(record.reported_cv)
            or sum(each.time.size for each in found) >= FEWEST_WITHOUT_PRECISION,
        )
    return found


def _check_record(record: Record, enough: bool) -> None:
    if record.time.size < 3 or not (enough or record.precision):
        raise InputError(
            f"{record.name} has too few readings ({record.time.size}) to show its own scatter. Give at "
            f"least {FEWEST_WITHOUT_PRECISION}, or three with <flag:precision>, the standard deviation of "
            "one reading.",
            code="readings.too-few",
            subject=record.name,
        )
    if not record.load.at(record.time).any() and not record.load.until(record.duration).peak:
        raise InputError(
            f"{record.name} is under no stress. Give <flag:stress>, or the column with <flag:load>.",
            code="stress.missing",
            subject=record.name,
        )
    if np.ptp(record.strain) == 0 and (record.load.is_constant or not record.strain.any()):
        raise InputError(
            "the strain never changes, so there is no creep to fit. Check <flag:strain>.",
            code="strain.invalid",
            label=record.name,
        )
    if np.abs(np.median(record.strain[-3:])) >= 1:
        raise InputError(
            "a strain exceeds 100 %. If it is in percent, say so with <flag:strain>.",
            code="strain.out-of-range",
            typed='For example: <flag:strain> "2 %".',
            label=record.name,
        )


def named_laws(given: Laws | None) -> list[Law]:
    """The laws given by name or as objects, each once and checked; `DEFAULT` is passed over."""
    found: dict[str, Law] = {}
    for each in several(given):
        if each != DEFAULT:
            chosen = resolve(each)
            if type(found.setdefault(chosen.name, chosen)) is not type(chosen):
                raise InputError(
                    f"Two different laws are called {chosen.name}. Give each its own name.",
                    code="law.ambiguous",
                )
    return list(found.values())


def _suits(law: Law, records: Sequence[Record]) -> bool:
    """Results by increment have no curve in time to fit, so only a law of whole steps can use them."""
    return law.suits(records) and (law.can("by_step") or not any(each.reported_cv for each in records))


def choose_laws(records: Sequence[Record], given: Laws | None) -> tuple[list[Law], list[Notice]]:
    """The laws given, or else those that suit the test; and a notice for each core law that had to go."""
    laws = wanted = named_laws(given)
    if not wanted or DEFAULT in several(given):
        laws = list(
            dict.fromkeys([*(each for each in all_laws().values() if _suits(each, records)), *wanted])
        )
    objections = {
        each.name: next(filter(None, (each.objection(r.load) for r in records)), None) for each in laws
    }
    kept = [each for each in laws if not objections[each.name]]
    if not kept:
        for record in records:
            laws[0].require(record.load)
    left = [each.name for each in laws if objections[each.name] and (each in wanted or each.core)]
    return kept, [
        Notice(
            f"{name} is left out: {objections[name]}.",
            code="law.left-out",
            effect=Effect.INFORMS,
            subject=name,
        )
        for name in left
    ]


def check_noise(noise: str) -> None:
    if noise not in ("wander", "independent"):
        raise InputError(
            f"Unknown noise model {noise!r}. Choose wander or independent.",
            code="noise.invalid",
            option="noise",
        )


def choose_noise(records: Sequence[Record], noise: str) -> tuple[str, list[Notice]]:
    """The noise model, which needs enough readings to tell misfit from scatter."""
    check_noise(noise)
    by_increment = any(record.reported_cv for record in records)
    if (
        noise == "wander"
        and not by_increment
        and sum(record.time.size for record in records) < FEWEST_FOR_WANDER
    ):
        too_few = Notice(
            "So few readings cannot show a law's misfit. The intervals assume that the law is exact, "
            "and on real soil they will be too narrow.",
            code="noise.few-readings",
        )
        return "independent", [too_few]
    if noise == "independent":
        chosen = Notice(
            "Independent noise assumes that the law is exact. On real soil its intervals are far too narrow.",
            code="noise.independent",
            option="noise",
        )
        return noise, [chosen]
    return noise, []


def remarks(
    records: Sequence[Record], fits: Mapping[str, Fit], comparison: Comparison, waves: Sequence[MeasuredWave]
) -> list[Notice]:
    """What was assumed about the test, and what it cannot show of the best law."""
    best = fits[max(comparison.weights or fits, key=lambda name: comparison.weights.get(name, 0))].law
    found = [Notice.of(each).about(best.name) for each in best.remarks(records)]
    if best.slope_names and (index := IndexValues.of(records)):
        found += _about_index(index, fits[best.name])
    if records[0].test is None:
        found.append(
            Notice(
                "The kind of test is not stated, so neither is the kind of modulus. Give <flag:test>.",
                code="test.unstated",
                effect=Effect.INFORMS,
            )
        )
    if waves and records[0].test != "shear":
        found.append(
            Notice(
                "The wave measures a shear modulus, and the record's modulus is taken to be the same.",
                code="modulus.assumed",
            )
        )
    return found + [Notice.of(note) for record in records for note in record.notes]


def _about_index(index: IndexValues, fit: Fit) -> list[Notice]:
    """Whether the priors that a water content or a density set were fit for this soil."""
    found = []
    if index.outside:
        found.append(index.outside.after("This soil is unlike those learnt from:"))
    name = fit.law.slope_names[1]
    learnt = fit.priors[name] == index.slopes(fit.law.slope_names, fit.law.natural)[name]
    if learnt and abs(shift := np.median(fit.standardized()[name])) > constants("soil")["conflict"]:
        found.append(
            Notice(
                f"The specimen is far {'softer' if shift > 0 else 'stiffer'} than other soil with "
                f"{index.text}, whose prior pulls on {name}. Check that value, or give {name} a range with "
                "<flag:priors>.",
                code="prior.conflicting",
                subject=name,
            )
        )
    return found
