"""The cautions of a forecast whose load is mostly a change of the water, or a vacuum."""

from collections.abc import Iterator

import numpy as np

from bayes_soil.notices import Effect, Notice
from bayes_soil.predict.plate import unlisted
from bayes_soil.predict.plate.basin import BasinModel
from bayes_soil.predict.plate.site import SiteModel
from bayes_soil.records.units import duration_text
from bayes_soil.site.site import Site
from bayes_soil.site.water import TABLE
from bayes_soil.workflows.monitor.result import Monitoring

_FEW_SURVEYS = 8
"""In all, where there is no fill."""
_FAR_AHEAD = 3
"""The time forecast over the time watched, both from the first survey."""
_HEAVIER = 0.1
"""The share by which the load to come may pass the load that was seen."""
_MOSTLY_BEDS = 80
"""The percentage of the settlement, made by unlisted beds, from which the site is doubted."""
_LOST_FALL = 0.1
"""The share of a head's fall that may lie below its layer's top without remark."""


def is_of_water(result: Monitoring) -> bool:
    """Whether most of the load is not fill."""
    return result.fill.load.peak > 2 * result.fill.peak


def about_water(result: Monitoring, model: SiteModel) -> Iterator[Notice]:
    """What a forecast rests on where the heads, or a vacuum, are most of the load."""
    plate, load, site = result.plate, result.fill.load, model.works.site
    now, end = plate.time[-1], result.at.max()
    if not is_of_water(result) or end <= now:
        return
    if site.water:
        last = max(change.time[1] for change in site.water)
        held = f", and held from {result.date(last) or duration_text(last)} on" if last < end else ""
        yield Notice(
            f"The heads are taken as the site gives them{held}. The band is for that scenario alone: "
            "try others with [[water]].",
            code="heads.scenario",
            option="water",
        )
        yield from _about_drained_layers(site)
    yield from _about_unlisted(result)
    seen, ahead = load.until(now).peak, load.until(end).peak
    if ahead > (1 + _HEAVIER) * seen:
        yield Notice(
            f"The load is to reach {ahead / seen:.2g} times the most that the surveys have seen. Ground that "
            "has not yielded so far may yield then.",
            code="load.beyond-surveys",
        )
    if end - plate.time[0] > _FAR_AHEAD * (now - plate.time[0]):
        when = result.date(end) or duration_text(end)
        yield Notice(
            f"{when} is an extrapolation from {duration_text(now - plate.time[0])} of surveys. "
            "They cannot show a thick clay that has hardly begun to drain.",
            code="forecast.extrapolated",
        )
    if plate.time.size < _FEW_SURVEYS and not result.fill.peak:
        yield Notice(
            f"There are only {plate.time.size} surveys. The forecast leans on the site's ranges.",
            code="surveys.few",
        )


def _about_drained_layers(site: Site) -> Iterator[Notice]:
    """Layers whose own head falls below their top, as when a lumped site is shallower than its wells."""
    names = [layer.name for layer in site.layers]
    states = [water.by_name(names) for water in site.waters()]
    for index, top in enumerate(site.levels(0.0)[:-1]):
        heads = np.array([levels[str(index + 1)] for levels in states])
        is_own = heads.tolist() != [levels[TABLE] for levels in states]
        below = top - heads.min()
        if is_own and heads[0] > top and below > _LOST_FALL * (heads[0] - heads.min()):
            yield Notice(
                f"The head of {site.label(index)} falls {below:.3g} m below that layer's top. That part of "
                "the fall does not load the ground above. Check the layer's depth against its well's.",
                code="heads.below-top",
            )


def _about_unlisted(result: Monitoring) -> Iterator[Notice]:
    """What the forecast of a basin adds to the site's layers."""
    if not isinstance(result.model, BasinModel):
        return
    low, middle, high = 100 * np.quantile(result.model.owed_to_beds(result.course), [0.05, 0.5, 0.95])
    advice = " The site's own ranges then count for little: check them." if middle > _MOSTLY_BEDS else ""
    yield Notice(
        f"Clay beds of many thicknesses, in place of the site's layers, are taken to have made {low:.0f} to "
        f"{high:.0f} % of the settlement so far. Some go on compacting while the heads stay low.{advice}",
        code="site.lumped",
        effect=Effect.WEAKENS if advice else Effect.INFORMS,
    )
    rate = result.parameters[unlisted.RATE]
    low, high = 1e3 * np.quantile(rate.draws * result.course.pace.clip(0), [0.05, 0.95])
    source = "The surveys decide that" if rate.informed else "That is mostly assumed"
    yield Notice(
        f"The ground is also taken to sink {low:.1f} to {high:.1f} mm a year whatever the heads do, and ever "
        f"more slowly. {source}.",
        code="site.background",
        effect=Effect.INFORMS,
    )
