"""A whole project: what it asks for, what of that cannot be done, and its tables."""

import re
from collections.abc import Iterator
from typing import Any

from bayes_soil.errors import InputError
from bayes_soil.notices import Effect, Notice
from bayes_soil.site import limits
from bayes_soil.site.d_settlement import loads
from bayes_soil.site.d_settlement.blocks import Block, measured
from bayes_soil.site.d_settlement.differences import differences
from bayes_soil.site.d_settlement.fills import fills
from bayes_soil.site.d_settlement.geometry import Geometry, written
from bayes_soil.site.d_settlement.soils import ProjectMethod, soil_keys
from bayes_soil.site.water import TABLE

_KOPPEJAN, _BJERRUM, _ABC = range(3)


def is_project(text: str) -> bool:
    return bool(re.search(r"^[ \t]*\[SOIL COLLECTION\][ \t\r]*$", text, re.IGNORECASE | re.MULTILINE))


def project_tables(text: str) -> tuple[dict[str, Any], list[Notice]]:
    """The tables of the site file that says the same, and notes on what is taken otherwise than asked."""
    if not is_project(text):
        raise InputError(
            "this is not a D-Settlement project, as it has no [SOIL COLLECTION].", code="project.unreadable"
        )
    whole = Block.of(text)
    project = whole.optional("INPUT DATA") or whole
    model, options = project["MODEL"], project["CALCULATION OPTIONS"]
    _refuse(model, options)
    flat = not model.labelled("Dimension")
    geometry = Geometry.of(project, flat)
    method = ProjectMethod(
        abc=model.labelled("Model") == _ABC,
        terzaghi=bool(model.labelled("Calculation type")),
        probabilistic=bool(model.labelled("Probabilistic", 0)),
        per_day=options.labelled("Reference time", 1),
        drains=bool(model.labelled("Vertical drains", 0)),
    )
    if method.per_day <= 0:
        raise options.fault("a reference time above zero")
    end = loads.days(options.labelled("End of consolidation") / method.per_day)
    water_weight = project["WATER"].number()
    tables: dict[str, Any] = {
        "times": [end],
        "verticals": _verticals(project),
        "surface": written(geometry.surface),
        "water_level": written(geometry.level(geometry.phreatic)),
        "water_unit_weight": measured(water_weight, "kN/m^3"),
        "submerging": bool(options.labelled("Submerging")),
        "spreading": "boussinesq" if options.labelled("Stress distribution soil") else "buisman",
        "spreading_in_fill": True,
        "drained_top": bool(options.labelled("Dispersion conditions layer boundaries top")),
        "drained_base": bool(options.labelled("Dispersion conditions layer boundaries bottom")),
        "layer": list(_layers(project, geometry, method)),
        "load": [],
    }
    notes: list[Notice] = []
    if not flat and (block := project.optional("NON-UNIFORM LOADS")):
        tables["load"], notes = fills(block, geometry.surface, water_weight, method.per_day)
    if block := project.optional("OTHER LOADS"):
        tables["load"] += loads.other_loads(block, geometry, method.per_day)
    if block := project.optional("WATER LOADS"):
        _add_water(tables, block, geometry, method)
    if "water" in tables or any("head" in layer for layer in tables["layer"]):
        tables["perched_water"] = False
    if method.drains:
        tables["drains"] = loads.drains(project["VERTICAL DRAIN"], method.per_day)
    if options.labelled("Maintain profile", 0):
        options.text()
        start, dry, wet = options.numbers(3)
        placed = loads.days(max(start, 0) / method.per_day)
        tables["superelevation"] = {"placed": placed, "until": end, **loads.weights(dry, wet)}
    return tables, [*notes, *_open_faces(tables, method), *differences(project, geometry, method, tables)]


def _refuse(model: Block, options: Block) -> None:
    """Stop at whatever is not modelled and would change the settlement."""
    kind, natural = model.labelled("Model"), bool(model.labelled("Strain type"))
    if kind not in (_BJERRUM, _ABC):
        raise InputError(
            "it uses the NEN-Koppejan model, which is not modelled. Convert it to NEN-Bjerrum or a-b-c.",
            code="law.unsupported",
        )
    if natural != (kind == _ABC):
        raise InputError(
            "only NEN-Bjerrum with linear strain and a-b-c with natural strain are modelled. Choose one.",
            code="law.unsupported",
        )
    for block, label, what in (
        (options, "Imaginary surface", "an imaginary surface"),
        (options, "Stress distribution loads", "the simulated spreading of stress within loads"),
    ):
        if block.labelled(label, 0):
            raise InputError(
                f"it uses {what}, which is not modelled. Turn that off in D-Settlement.",
                code="project.unsupported",
            )


def _verticals(project: Block) -> list[list[str]]:
    if (block := project.optional("VERTICALS")) is None:
        return []
    if "mesh" in block.peek().lower():
        block.text()
    return [[measured(each, "m") for each in block.numbers(2)] for _ in range(block.count(limits.VERTICALS))]


def _layers(project: Block, geometry: Geometry, method: ProjectMethod) -> Iterator[dict[str, Any]]:
    soils = {block.rows[0][1]: block for block in project["SOIL COLLECTION"].every("SOIL") if block.rows}
    names = [each.soil for each in geometry.strata]
    plain = all(geometry.head(each.heads, geometry.phreatic) == TABLE for each in geometry.strata)
    swells = project["MODEL"].labelled("Secondary swelling", 0)
    for each in geometry.strata:
        if each.soil not in soils:
            raise InputError(
                f"a layer is of {each.soil!r}, which is not among the soils. Assign it another.",
                code="soil.missing",
                subject=each.soil,
            )
        if swells and soils[each.soil].keyed("SoilSecondarySwellingReduced", 1):
            raise InputError(
                f"it reduces the secondary swelling of {each.soil!r}, which is not modelled. Turn that off.",
                code="swelling.unsupported",
                subject=each.soil,
            )
        yield (
            {"name": each.soil}
            | ({"soil": each.soil} if names.count(each.soil) > 1 else {})
            | {"bottom": written(each.bottom)}
            | (
                {"bottom_sd": measured(each.bottom_sd, "m")}
                if method.probabilistic and each.bottom_sd
                else {}
            )
            | ({} if plain else {"head": geometry.head(each.heads, geometry.phreatic)})
            | soil_keys(soils[each.soil], method)
        )


def _add_water(tables: dict[str, Any], block: Block, geometry: Geometry, method: ProjectMethod) -> None:
    for day, name, level, heads in loads.water_loads(block, geometry, method.per_day):
        if day < 0:
            tables["water_level"] = level
            for layer, head in zip(tables["layer"], heads, strict=True):
                layer["head"] = head
        else:
            numbered = {str(number): head for number, head in enumerate(heads, 1)}
            change = {"name": name, "time": loads.days(day), "water_level": level, "heads": numbered}
            tables.setdefault("water", []).append(change)


def _open_faces(tables: dict[str, Any], method: ProjectMethod) -> Iterator[Notice]:
    """Let water through a sealed face where D-Settlement does, or a water load makes it seep, and say so."""
    if not (tables["drained_top"] or method.terzaghi):
        tables["drained_top"] = True
        yield (
            Notice(
                "The project marks the top of the ground as undrained, but D-Settlement's results by Darcy's "
                "method imply that it drains all the same. It was taken as drained. "
                "To seal it, set <key:drained_top> = false in the site file, which <flag:write-site> gives.",
                code="drainage.assumed",
                effect=Effect.INFORMS,
            )
        )
    for key, number in (("drained_top", 1), ("drained_base", len(tables["layer"]))):
        heads = [change["heads"][str(number)] for change in tables.get("water", ())]
        if not tables[key] and any(isinstance(head, dict) for head in heads):
            tables[key] = True
            yield (
                Notice(
                    f"The project seals the {key[8:]} of the ground, but its water loads make water seep "
                    "through there. It was taken as drained.",
                    code="drainage.assumed",
                    effect=Effect.INFORMS,
                )
            )
