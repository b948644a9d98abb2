"""What a plate's forecast rests on that its surveys do not show, in plain words."""

from collections.abc import Iterator

import numpy as np

from bayes_soil.inference.plate.misfit import MISFIT
from bayes_soil.notices import Effect, Notice
from bayes_soil.predict.plate import unlisted
from bayes_soil.predict.plate.basin import BasinModel
from bayes_soil.predict.plate.loads import USUAL_WEIGHT
from bayes_soil.predict.plate.site import SiteModel
from bayes_soil.predict.settlement.cautions import about_source, by_layer
from bayes_soil.records.units import duration_text
from bayes_soil.workflows.monitor.result import Monitoring
from bayes_soil.workflows.monitor.water_cautions import about_water, is_of_water

_FEW_AT_REST = 5
"""Surveys since the fill last moved."""
_FAR_AHEAD = 3
"""The time forecast over the time watched, both from when the fill last moved."""
_OFF_PLAN = 0.1
"""The surveyed fill less the planned, over the highest fill."""
_LARGE_WANDER = 0.35
_LARGE_SPURTS = 0.05
"""The settlement that spurts are expected to make, over the modelled settlement: twice the prior's median."""
_LEAST_RATIO = 0.75
"""Between the plate's settlement and the site's, either way up."""
_MOST_LISTED = 8


def cautions(result: Monitoring) -> list[Notice]:
    found = [*_about_fit(result), *_about_misfit(result)]
    if isinstance(result.model, SiteModel):
        found += _about_soils(result.model)
        found += _about_site(result, result.model)
        found += _about_loads(result, result.model)
        found += map(Notice.of, result.model.ground.site.notes)
        found += result.bearing.notices() if result.bearing else ()
        found += about_water(result, result.model)
    if result.fill.peak:
        found += _about_fill(result)
    return [*found, *_about_datum(result), *_about_surveys(result)]


def _when(result: Monitoring, time: float) -> str:
    return str(result.date(time) or duration_text(time))


def _settled(result: Monitoring) -> float:
    """The range (m) of the plate's fitted settlement over its surveys."""
    return float(np.ptp(np.median(result.course.at(result.plate.time), axis=0)))


def _about_fit(result: Monitoring) -> Iterator[Notice]:
    if not result.converged:
        checked = result.diagnostics
        yield Notice(
            f"The fit has not converged (R-hat {checked.r_hat:.3f}, "
            f"{checked.least_ess:.0f} effective draws). Do not design on this forecast.",
            code="fit.unconverged",
            effect=Effect.INVALIDATES,
        )
    rest, end = result.last_lift, result.at.max()
    watched = result.plate.time[-1] - rest
    if not is_of_water(result) and watched > 0 and end - rest > _FAR_AHEAD * watched:
        text = (
            f"{duration_text(end)} is an extrapolation from {duration_text(watched)} under the last fill. "
            "No plate can show a slow layer that has hardly begun to drain."
        )
        creep = result.parameters.get("creep")
        if creep is not None and not creep.informed:
            text += " The rate of creep is the prior's: the surveys do not yet show it."
        yield Notice(text, code="forecast.extrapolated")


def _about_misfit(result: Monitoring) -> Iterator[Notice]:
    misfit = result.misfit
    if result.fill.peak:
        unrecorded = "If they are lifts that were not recorded, add them to the fill's history."
        unseen = "that the fill's column does not show, such as a lowered water table or fill nearby"
    else:
        unrecorded = "Check whether the surveys' datum changed at those dates."
        unseen = "that the site does not show, such as pumping from another aquifer"
    if np.median(misfit.spurt_rate * misfit.spurt_size) > _LARGE_SPURTS:
        yield Notice(
            "The plate drops in spurts that its load does not explain, and the forecast expects more. "
            f"{unrecorded}",
            code="plate.jumps",
        )
    if _settled(result) < 2 * np.median(misfit.noise):
        yield Notice(
            "The plate has not settled by more than its surveys scatter, and the forecast takes the ground "
            "to be firm. Check that the rod is free, and that the right column was read.",
            code="plate.still",
        )
    if np.median(misfit.wander) > _LARGE_WANDER:
        yield Notice(
            "The model follows these surveys poorly, and the band is wide for that reason. Look for a load "
            f"{unseen}.",
            code="fit.poor",
        )


def _about_fill(result: Monitoring) -> Iterator[Notice]:
    plate, fill, rest = result.plate, result.fill, result.last_lift
    resting = int(np.sum(plate.time > rest))
    if resting < _FEW_AT_REST:
        follow = "surveys follow" if resting > 1 else "survey follows"
        yield Notice(
            f"The fill last moved at {_when(result, rest)}, and {resting or 'no'} {follow}. "
            "The forecast leans on the priors.",
            code="surveys.few",
        )
    if fill.lowered:
        if fill.until(plate.time[-1]).lowered:
            comes, untested = "came", ""
        else:
            comes, untested = "is to come", ", and surveys under the surcharge cannot show by how much"
        yield Notice(
            f"The fill {comes} down from {fill.peak:.3g} to {fill.thickness[-1]:.3g} m, which is taken as "
            f"unloading. Creep may pause after that and come back years later{untested}.",
            code="fill.unloaded",
        )
    residual = result.residual
    if residual is not None and fill.lowered and np.quantile(residual, 0.25) < 0:
        yield Notice(
            "The ground may swell after the removal, and the residual is net of that. If the level that "
            "matters is set later, give that time as <flag:handover>.",
            code="residual.swelling",
        )


def _about_datum(result: Monitoring) -> Iterator[Notice]:
    """What the settlement counts from, in time and in depth."""
    plate, model = result.plate, result.model
    if result.unseen is not None:
        if placed := result.fill.at(plate.time[0]):
            undated = " When it was placed is uncertain." if plate.has_fill else ""
            before = f"{placed:.3g} m of fill stood there at the first survey.{undated}"
        else:
            before = "The ground was loaded before the first survey."
        yield Notice(
            f"{before} The forecast and the limit count on from that survey's "
            f"{1e3 * plate.settlement[0]:.0f} mm.",
            code="plate.placed-late",
            effect=Effect.INFORMS,
        )
    if isinstance(model, SiteModel) and (depths := model.works.depths):
        whole = "The check by hand is"
        if not isinstance(model, BasinModel):
            whole = "What is owed to the water, and the check by hand, are"
        yield Notice(
            f"The surveys and the forecast are of the ground from {depths[0]:.4g} to {depths[1]:.4g} m deep. "
            f"{whole} of all the layers.",
            code="depth.partial",
            effect=Effect.INFORMS,
            option="depth",
        )


def _about_surveys(result: Monitoring) -> Iterator[Notice]:
    plate, outliers = result.plate, result.course.outlier_times
    if outliers.size:
        listed = ", ".join(_when(result, time) for time in outliers[:_MOST_LISTED])
        if outliers.size > _MOST_LISTED:
            listed += ", …"
        text = f"Surveys that stray from the rest count for little: {listed}."
        effect = Effect.INFORMS
        if outliers[-1] == plate.time[-1]:
            text += " Repeat the last survey: the forecast starts from it."
            effect = Effect.WEAKENS
        yield Notice(text, code="surveys.outliers", effect=effect)
    if plate.time.size > result.fill.most_surveys:
        used = np.isfinite(result.course.surveys.settlement).sum()
        yield Notice(
            f"The fit uses {used} of the {plate.time.size} surveys, spread over the whole record.",
            code="surveys.thinned",
            effect=Effect.INFORMS,
        )
    if plate.simulated:
        yield Notice("These surveys are simulated.", code="surveys.simulated", effect=Effect.INVALIDATES)
    yield from map(Notice.of, plate.notes)


def _about_soils(model: SiteModel) -> list[Notice]:
    """What each layer's soil brings with it, such as the cautions of the analysis that it came from."""
    site, soils = model.ground.site, model.ground.soils
    # A soil's warnings already name their layer.
    of_soils = [Notice.of(warning, Effect.WEAKENS) for soil in soils for warning in soil.warnings]
    of_sources = [about_source(layer, soil) for layer, soil in zip(site.layers, soils, strict=True)]
    return of_soils + by_layer(site, of_sources)


def _about_site(result: Monitoring, model: SiteModel) -> Iterator[Notice]:
    if not model.keys:
        yield Notice(
            "Every parameter of the site is a plain value, so the surveys update only the misfit. "
            "Give ranges, such as <key:CR> = [0.15, 0.3], for them to be updated.",
            code="site.plain-values",
            option="",
        )
    own = {*MISFIT, *unlisted.NAMES}
    moved = [name for name, each in result.parameters.items() if each.surprising and name not in own]
    if moved:
        yield Notice(
            f"The surveys push these beyond the site's range: {'; '.join(moved)}. Check the site file.",
            code="site.contradicted",
        )
    modelled = result.course.modelled[:, : result.course.surveys.seen]
    ratio = _settled(result) / max(float(np.median(np.ptp(modelled, axis=1))), 1e-6)
    if not _LEAST_RATIO < ratio < 1 / _LEAST_RATIO:
        advice = "Check the layers and the unit weight, and compare with the forecast without <flag:site>."
        if not result.fill.peak:
            advice = "Check the clays' thickness and ranges, and that the heads are those of their aquifers."
        yield Notice(
            f"The plate has settled {ratio:.2g} times what the site can give, and the misfit makes up the "
            f"rest. {advice}",
            code="site.mismatched",
        )
    if any(filling.flooded for filling in model.fillings):
        yield Notice(
            "No <key:water_table> is given, so the surveys decide whether the fill loses weight as it sinks.",
            code="water-table.inferred",
            effect=Effect.INFORMS,
        )


def _about_loads(result: Monitoring, model: SiteModel) -> Iterator[Notice]:
    plate, works, now = result.plate, model.works, result.plate.time[-1]
    planned, placed = works.plan.at(now), result.fill.at(now)
    if not plate.has_fill:
        dated = "" if plate.start is None else f", {result.date(0)}"
        if plate.start is not None and works.site.start is None:
            dated += ". <flag:start> sets another"
        yield Notice(
            "The plate gives no fill, so the loads are the site's. "
            f"Their day 0 is the plate's time zero{dated}.",
            code="fill.from-site",
            effect=Effect.INFORMS,
        )
    elif works.plan.peak and abs(planned - placed) > _OFF_PLAN * result.fill.peak:
        yield Notice(
            f"The plate has {placed:.3g} m of fill, where the site plans {planned:.3g} m by now. "
            "The forecast goes on from the plate's, and any later lift or removal goes to the site's "
            "thickness on the site's date.",
            code="fill.off-plan",
        )
    if works.nominal_weight:
        yield Notice(
            f"The site's load is a stress, and is shown here as fill of {USUAL_WEIGHT / 1e3:g} kN/m³.",
            code="unit-weight.nominal",
            effect=Effect.INFORMS,
            option="unit-weight",
        )
