"""The settlement of a site under short dynamic loads."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from bayes_soil.ground.stress import read_point
from bayes_soil.predict.impact.layers import ImpactDraws, blow_of, impact_cautions, strike, suits_impact
from bayes_soil.predict.settlement.forecast import draw_count
from bayes_soil.predict.soil.draws import draw_soils
from bayes_soil.records.units import Quantity, positive
from bayes_soil.site.reading import loaded_site
from bayes_soil.site.site import Site
from bayes_soil.workflows.notebook import Displayed

log = logging.getLogger("bayes_soil")


class Impact(ImpactDraws, Displayed):
    """The result of `impact`."""


def impact(
    site: Site | str | Path,
    limit: Quantity | None = None,
    *,
    point: Sequence[Quantity] = (0.0, 0.0),
    draws: int = 4000,
    seed: int = 0,
) -> Impact:
    """Find the total, elastic and residual settlement under a pulse, or a series of them.

    Parameters
    ----------
    site : a site or its file, whose layers are viscoplastic or standard solids
    limit : a residual settlement whose chance of being passed is wanted
    point : x and y from the centre of the load; y may be left out
    """
    site = loaded_site(site)
    site.refuse_investigation("<command:impact>")
    surface = blow_of(site)
    allowed, place = None if limit is None else positive(limit, "m", "--limit"), read_point(point, "--point")
    soils = draw_soils(site, draw_count(site, draws), seed, suits_impact, "a short pulse")
    log.info("Solving %s", site.name)
    result = Impact(**vars(strike(site, surface, soils, place, seed)))
    return replace(result, limit=allowed, warnings=tuple(impact_cautions(result, surface)))
