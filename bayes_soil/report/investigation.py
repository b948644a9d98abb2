"""The report of a site investigation."""

from collections import Counter

import numpy as np

from bayes_soil.inference.investigation.storage import UNITS_NAME
from bayes_soil.notices import Effect, Notice
from bayes_soil.records.investigation import Logs
from bayes_soil.records.readers.tables.cells import counted
from bayes_soil.report import investigation_checks as checks
from bayes_soil.report import investigation_ground as ground
from bayes_soil.report import investigation_soil as soil
from bayes_soil.report.page import Item, Page, Section, Table
from bayes_soil.workflows.investigation.result import Investigation
from bayes_soil.workflows.investigation.sections import logged_thickness

_MOST_CAUTIONS = 6
_MOST_UNFOLDED = 20
_TESTS = {"water_content": "water content", "blow_count": "blow count", "strength": "strength"}


def subject(logs: Logs) -> str:
    tests = Counter[str](measurement.quantity for hole in logs.holes for measurement in hole.measurements)
    counts = {
        "hole": len(logs.holes),
        "oedometer test": sum(len(hole.specimens) for hole in logs.holes),
        **{noun: tests[quantity] for quantity, noun in _TESTS.items()},
    }
    found = ", ".join(counted(count, noun) for noun, count in counts.items() if count)
    return f"{logs.name}{' (simulated)' if logs.simulated else ''}: {found}"


def _answer(result: Investigation) -> list[str]:
    strata, units = result.model.strata, counted(len(result.units), "unit")
    origin = "as proposed from the logs" if result.units_file is None else f"as {result.units_file} has them"
    if strata is None:
        sentences = [f"The tests give the values of {units}. With no logs, there are no strata."]
    else:
        sentences = [f"The ground is modelled to a depth of {strata.reach:.1f} m in {units}, {origin}."]
        sentences.append(_soft_soil(result))
    covered = []
    if strain := result.checks.strain:
        covered.append(f"{strain.covered} of {strain.count} specimens' strains")
    if soft := result.checks.thickness.get("soft"):
        covered.append(f"the soft soil's thickness in {soft.covered} of {soft.count} logs")
    if covered:
        sentences.append(f"With each hole left out, the 90 % bands cover {', and '.join(covered)}.")
    return sentences


def _soft_soil(result: Investigation) -> str:
    logged = [hole for hole in result.logs.holes if hole.strata]
    thickness = np.array([logged_thickness(hole, result.soft_units) for hole in logged])
    if not thickness.any():
        return "No unit is peat, or a wet clay or silt."
    return (
        f"Soft soil ({', '.join(result.soft_units)}) is in {np.count_nonzero(thickness)} of "
        f"{counted(len(logged), 'log')}. It is thickest in {logged[thickness.argmax()].name}, "
        f"at {thickness.max():.1f} m."
    )


def _cautions(result: Investigation) -> list[Notice]:
    """The first few, with the untested units in one, and the gravest doubt. The rest are counted."""
    grave = [each for each in result.findings if each.effect != Effect.INFORMS]
    shown = [each for each in grave if each.code != "soil.untested"]
    unsaid = len(shown[_MOST_CAUTIONS:])
    shown = shown[:_MOST_CAUTIONS]
    if untested := [unit.name for unit in result.units if unit.values["mv"].is_prior and unit.kind != "rock"]:
        text = "not tested for compressibility, which is therefore the prior's for such a soil."
        shown.append(Notice(text, code="soil.untested").about(", ".join(untested)))
    shown += result.doubts[:1]
    rest = {"further caution": unsaid, "further doubt": len(result.doubts[1:])}
    if named := [counted(count, noun) for noun, count in rest.items() if count]:
        text = f"The report's later tables have {' and '.join(named)}."
        shown.append(Notice(text, code="cautions.further", effect=Effect.INFORMS))
    return shown


def _doubts(result: Investigation) -> list[Item]:
    rows = [[str(doubt)] for doubt in result.doubts]
    note = f"To move a stratum to another unit, edit {UNITS_NAME} and run the command again."
    return [Table("Doubts", ["what to look at, the gravest first"], rows, note)] if rows else []


def _notes(result: Investigation) -> list[Item]:
    tables: list[Item] = []
    for title, informs in (("Cautions", False), ("Notes", True)):
        if rows := [[str(each)] for each in result.findings if (each.effect == Effect.INFORMS) == informs]:
            folded = informs and len(rows) > _MOST_UNFOLDED
            tables.append(Table(title, ["what was found or assumed"], rows, folded=folded))
    return tables


def page(result: Investigation) -> Page:
    sources = {name: f"SHA-256 {checksum}" for name, checksum in result.logs.sources.items()}
    settings = {
        "Units": "as proposed" if result.units_file is None else str(result.units_file),
        "Priors": f"of {result.logs.region or 'any soil'}",
        "Seed": str(result.seed),
    }
    return Page(
        title="Site investigation",
        subject=subject(result.logs),
        answer=_answer(result),
        cautions=_cautions(result),
        lead=ground.plan(result),
        sections=[
            Section("Sections and logs", [], lambda: ground.sections(result)),
            Section("Soil units", [*ground.units(result), *_doubts(result)]),
            Section(
                "Values for design",
                [soil.characteristic(result), soil.best_estimates(result), soil.all_values(result)],
            ),
            Section("Each unit against depth", [], lambda: soil.against_depths(result)),
            Section("Oedometer tests", [*soil.compressibility(result), *soil.specimens(result)]),
            Section("Predictions", [*checks.asked_specimens(result), *checks.asked_logs(result)]),
            Section("The model's own check", checks.own_check(result.checks)),
            Section("Cautions and notes", _notes(result)),
            Section("What was read", [ground.holes(result), *ground.strata(result)]),
        ],
        provenance=sources | settings,
    )
