"""What to say of the ground as it is built: soil that is dug out, and fill that may float."""

from collections.abc import Iterator

import numpy as np

from bayes_soil.files import constants
from bayes_soil.ground.overburden import Strata, table_depth
from bayes_soil.ground.section import LoadedSection
from bayes_soil.ground.stress import FAR
from bayes_soil.notices import Effect, Notice
from bayes_soil.predict.settlement.cautions import MUCH
from bayes_soil.predict.settlement.forecast import Forecast
from bayes_soil.records.units import Array, duration_text
from bayes_soil.site.loads import SurfaceLoad

_LIMITS = constants("cautions")
_SLIVER = 1e-5
"""m; depths that differ by less are the same."""


def about_earthworks(section: LoadedSection, forecast: Forecast) -> Iterator[Notice]:
    yield from _about_digging(section, float(forecast.time[-1]))
    yield from _about_floating(section, forecast)


def _about_digging(section: LoadedSection, end: float) -> Iterator[Notice]:
    floor = float(section.dug_by(np.array([end]))[0])
    if not floor:
        return
    yield Notice(
        f"The top {floor:.3g} m of ground is dug out here, and has no part in the settlement. "
        "Fill is taken as rigid and free to drain; give a fill that compresses as a layer.",
        code="ground.dug",
        effect=Effect.INFORMS,
    )
    surface, deepest = float(section.site.surface.at(section.point[0])), 0.0
    for load, plan, floors in zip(section.loads, section.plans, section.floors, strict=True):
        if not load.is_fill or plan[-1] >= 0:
            continue
        bottom = surface - floors[-1]
        top = bottom + plan[-1]
        # Only a cut that begins in untouched ground is known to hold nothing else.
        if top > deepest - _SLIVER and bottom < floor + _SLIVER:
            yield from _about_weight_dug(section, load, top, bottom)
        deepest = max(deepest, bottom)


def _about_weight_dug(
    section: LoadedSection, cut: SurfaceLoad, top: float, bottom: float
) -> Iterator[Notice]:
    """Whether a cut between two depths (m) takes off what the layers there weigh."""
    site, strata = section.site, Strata.of(section.site)
    bottom = min(bottom, float(site.depths[-1]))
    table = float(np.clip(table_depth(site, site.waters()[0]), top, bottom))
    dry, wet = (np.diff(site.depths.clip(*ends)) for ends in ((top, table), (table, bottom)))
    weights = dry * strata.unsaturated.ravel() + wet * strata.saturated.ravel()
    own = weights[dry + wet > 0].sum()
    stated = (cut.unit_weight or 0) * dry.sum() + (
        cut.saturated_unit_weight or cut.unit_weight or 0
    ) * wet.sum()
    if abs(stated - own) > _LIMITS["weight_dug"] * own:
        yield Notice(
            f"{_label(cut, 'A cut')} takes off {stated / 1e3:.3g} kPa, but the layers that it digs out weigh "
            f"{own / 1e3:.3g} kPa. Give it their <key:unit_weight>.",
            code="cut.weight-differs",
            size=MUCH,
        )


def _about_floating(section: LoadedSection, forecast: Forecast) -> Iterator[Notice]:
    """The least factor of safety against uplift of each light fill, over the section and over time.

    The fill is taken to have sunk by the 95 % bound of the point's settlement, and less where thinner.
    """
    if not section.may_float:
        return
    end = float(forecast.time[-1])
    dates = np.r_[section.knots, section.groundwater.periods.ravel(), end]
    dates = np.unique(dates[dates <= end])
    amounts = section.amounts(dates).reshape(2 * dates.size, len(section.loads))
    time = np.repeat(dates, 2)
    water = section.water_levels(time)
    # The last state would lie after the end.
    amounts, time, water = amounts[:-1], time[:-1], water[:-1]
    for uplift in section.uplifts(amounts, water + _sunk(section, forecast, amounts, time)):
        lifted = uplift.pressure > 0
        safety = np.divide(uplift.weight, uplift.pressure, out=np.full(lifted.shape, np.inf), where=lifted)
        state, place = np.unravel_index(safety.round(3).argmin(), safety.shape)
        least, x = float(safety[state, place]), float(section.x[place])
        if least >= _LIMITS["uplift_safety"]:
            continue
        everywhere = abs(x) > FAR / 4 or safety[state, -1] < least + 1e-3
        where = "" if everywhere else f" at x = {x:.3g} m"
        when = f"at {duration_text(time[state])}" if time[state] else "from the start"
        yield Notice(
            f"{_label(section.loads[uplift.index], 'A fill')} is lighter than water, and "
            f"{'would float' if least < 1 else 'is close to floating'}{where} {when}: it is held down by "
            f"{least:.2f} times the water's pressure under it. Add cover, or keep it above the water.",
            code="fill.floating",
            effect=Effect.INVALIDATES if least < 1 else Effect.WEAKENS,
        )


def _sunk(section: LoadedSection, forecast: Forecast, amounts: Array, time: Array) -> Array:
    """How far (m) the fill has sunk, shaped (state, x)."""
    bound = np.quantile(forecast.settlement, 0.95, axis=0)
    settlement = np.interp(time, forecast.time, bound, left=0.0).clip(min=0)
    laid = (amounts * [load.is_fill for load in section.loads]) @ section.plans.clip(min=0)
    share = np.divide(laid, laid[:, -1:], out=np.ones_like(laid), where=laid[:, -1:] > 0)
    return np.asarray(settlement[:, None] * share.clip(max=1))


def _label(load: SurfaceLoad, unnamed: str) -> str:
    return f'The load "{load.name}"' if load.name else unnamed
