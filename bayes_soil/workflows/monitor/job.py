"""A settlement forecast updated from a plate's surveys."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any, overload

from bayes_soil.errors import InputError
from bayes_soil.ground.section import check_size
from bayes_soil.inference.plate.surveys import Fill, Surveys
from bayes_soil.inference.plate.update import Model
from bayes_soil.predict.plate.basin import BasinModel, is_basin
from bayes_soil.predict.plate.layer import EquivalentLayer
from bayes_soil.predict.plate.layout import Layout, check_placed
from bayes_soil.predict.plate.loads import Works
from bayes_soil.predict.plate.site import SiteModel
from bayes_soil.predict.plate.surcharge import taken_off
from bayes_soil.records.plate import Plate
from bayes_soil.records.units import Quantity, positive
from bayes_soil.seeds import check_seed
from bayes_soil.site.reading import read_site
from bayes_soil.site.site import Site
from bayes_soil.workflows.monitor import checks
from bayes_soil.workflows.monitor.checks import Depths, PlatePosition, When
from bayes_soil.workflows.monitor.group import MonitoredPlates, named_apart
from bayes_soil.workflows.monitor.many_plates import PosedPlate, monitored_plates
from bayes_soil.workflows.monitor.one_plate import monitored
from bayes_soil.workflows.monitor.result import Monitoring


@overload
def monitor(plate: Plate, *asked: Any, **options: Any) -> Monitoring: ...
@overload
def monitor(plate: Sequence[Plate], *asked: Any, **options: Any) -> MonitoredPlates: ...
def monitor(
    plate: Plate | Sequence[Plate],
    at: When | Sequence[When] | None = None,
    limit: Quantity | None = None,
    *,
    site: Site | str | Path | None = None,
    unit_weight: Quantity | None = None,
    point: PlatePosition | Mapping[str, PlatePosition] | None = None,
    start: date | str | None = None,
    surcharge: Quantity | None = None,
    handover: When | None = None,
    residual_limit: Quantity | None = None,
    risk: Quantity | None = None,
    seed: int = 0,
    depth: Depths | Mapping[str, Depths] | None = None,
    alone: bool = False,
) -> Monitoring | MonitoredPlates:
    """Update a forecast from a plate's surveys by MCMC.

    Parameters
    ----------
    plate : as `read_plate` gives it; or several, as `read_plates` does, for a result that holds each by name
    at : times since time zero, or dates where the plate has them; by default 1, 10 and 50 years
    limit : a settlement whose chance of being passed is wanted
    site : a site or its file, whose parameters are then updated and whose later loads are forecast;
        else one equivalent layer is fitted, and the last fill is held
    unit_weight : of the fill; a site needs it, here or in its load, to turn the plate's fill into a stress
    point : x and y of the plate on the site; or those of each plate, by its name. By default, the most
        loaded of the site's `verticals`, or else 0, 0
    start : the date of time zero, from which the site's loads count; by default the site's own `start`
    surcharge : a thickness of fill that is to come off, where no site plans its removal
    handover, residual_limit : when residual settlement starts to count, up to the last `at`, and a limit
        on it; with the limit alone, from the last change of load or the last survey, whichever is later
    risk : a chance of passing `residual_limit`, for which to find the day when the surcharge may come off
    depth : of a benchmark that is founded below the surface; or the top and the bottom of the ground that an
        extensometer spans; or those of some plates, by name. It needs a site
    alone : fit each of several plates by itself; else they teach each other, and the ground between them
    """
    check_seed(seed)
    plates = named_apart(checks.plates(plate))
    ground = site if site is None or isinstance(site, Site) else read_site(site)
    if ground:
        check_size(ground)
        check_placed(ground, point is not None)
    weight = checks.unit_weight(unit_weight)
    removed = None if surcharge is None else positive(surcharge, "m", "<flag:surcharge>")
    places = checks.places(point, plates, ground)
    depths = checks.depths(depth, plates, ground, places)
    zero = checks.time_zero(start, ground)
    layout = Layout(ground, places, seed) if ground else None

    def posed(each: Plate) -> PosedPlate:
        each = checks.started(each.mended(), zero, "<flag:start>" if start else "The site's <key:start>")
        if ground and not ground.loads and not each.fill.any():
            each = replace(each, has_fill=False)
        asked = checks.questions(each, at, limit, handover, residual_limit, risk)
        if ground and weight is None and (each.has_fill or removed):
            checks.check_weighed(ground)
        works = None
        if layout:
            name = each.name
            works = Works.of(layout.site_at(name), layout.point(name), weight, depths.get(name))
            each = replace(each, notes=(*each.notes, *layout.notices(name)))
        fill = _fill(each, works)
        fill = replace(_without_surcharge(each, fill, removed), other=fill.other)
        checks.check_residual(asked, each, fill)
        surveys = Surveys.of(each, fill)
        model: Model = EquivalentLayer(weight)
        if works:
            kind = BasinModel if is_basin(surveys) else SiteModel
            model = kind.of(works, surveys, each.has_fill or removed is not None, asked.end, seed)
        return PosedPlate(each, model, surveys, asked)

    if isinstance(plate, Plate):
        return monitored(*posed(plates[0]), seed)
    return monitored_plates(plates, posed, layout, alone, seed)


def _fill(plate: Plate, works: Works | None) -> Fill:
    """As surveyed and then as planned; or all as planned, where the plate says nothing of it."""
    if works is None:
        fill = Fill.of(plate)
    else:
        fill = Fill.of(plate).then(works.plan) if plate.has_fill else works.plan
        fill = replace(fill, other=works.other)
    checks.check_plate(plate, fill)
    return fill


def _without_surcharge(plate: Plate, fill: Fill, removed: float | None) -> Fill:
    if removed is None:
        return fill
    if fill.removal(plate.time[-1]):
        raise InputError(
            "The site's load already plans a removal. Leave out <flag:surcharge>, or that removal.",
            code="surcharge.conflicting",
        )
    if removed > fill.thickness[-1]:
        raise InputError(
            f"<flag:surcharge> is more than the {fill.thickness[-1]:.3g} m of fill on {plate.name}.",
            code="surcharge.out-of-range",
        )
    return taken_off(fill.until(max(plate.time[-1], fill.last_change)), removed)
