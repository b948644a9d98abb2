"""Notes on where a project's answer may differ from D-Settlement's, and on what of it is not used."""

from collections.abc import Iterator
from typing import Any

from bayes_soil.notices import Effect, Notice
from bayes_soil.site.d_settlement.blocks import Block
from bayes_soil.site.d_settlement.geometry import Geometry
from bayes_soil.site.d_settlement.soils import ProjectMethod


def differences(
    project: Block, geometry: Geometry, method: ProjectMethod, tables: dict[str, Any]
) -> Iterator[Notice]:
    """For a project that has been read into a site's `tables`."""
    yield from _of_consolidation(method, tables)
    if method.per_day != 1:
        yield Notice(
            f"The project's reference time is {method.per_day:g}, which D-Settlement takes as the number of "
            f"its units of time in a day. So the project's times were divided by {method.per_day:g} to give "
            f"days, and it ends at {tables['times'][0]}. The creep's own reference time is one day.",
            code="time-unit.converted",
            effect=Effect.INFORMS,
        )
    if not project["MODEL"].labelled("Dimension") and len(geometry.strata) > 1:
        bottoms = ", ".join(f"{layer['name']} down to {layer['bottom']}" for layer in tables["layer"])
        yield Notice(
            f"A 1D geometry's numbers have no labels. Check that the surface is at {tables['surface']} "
            f"and the water table at {tables['water_level']}, with {bottoms}.",
            code="geometry.assumed",
            effect=Effect.INFORMS,
        )
    yield from _unused(project, geometry, method)


def _of_consolidation(method: ProjectMethod, tables: dict[str, Any]) -> Iterator[Notice]:
    if method.terzaghi:
        yield Notice(
            "The project asks for Terzaghi's method, and is solved by Darcy's with the same cv. The course "
            "of consolidation may differ from D-Settlement's. So may the final settlement, by up to a fifth "
            "after a surcharge.",
            code="method.replaced",
            effect=Effect.INFORMS,
        )
    elif any("drainage" not in layer for layer in tables["layer"]):
        yield Notice(
            "Consolidation may run faster or slower than in D-Settlement, which linearises its balance of "
            "water at the stiffness of the first preconsolidation stress. Here that follows the stress.",
            code="consolidation.different",
            effect=Effect.INFORMS,
        )


def _unused(project: Block, geometry: Geometry, method: ProjectMethod) -> Iterator[Notice]:
    model, options = project["MODEL"], project["CALCULATION OPTIONS"]
    if model.labelled("Horizontal displacements", 0):
        yield Notice(
            "The project's horizontal displacements are not found. They do not change the settlement.",
            code="displacements.unused",
            effect=Effect.INFORMS,
        )
    if model.labelled("Fit for settlement plate", 0) and options.labelled("Use fit factors", 0):
        yield Notice(
            "The factors that the project fitted to a plate are not used: this is the forecast before that.",
            typed="To learn from the plate, run `bayes-soil monitor PLATE --site PROJECT`.",
            code="fit-factors.unused",
            effect=Effect.INFORMS,
        )
    if method.probabilistic and geometry.surface_sd:
        yield Notice(
            "The standard deviation of the ground's surface is not used; those of the layers' bottoms are.",
            code="surface-deviation.unused",
            effect=Effect.INFORMS,
        )
