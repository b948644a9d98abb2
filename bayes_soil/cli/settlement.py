"""`bayes-soil settlement`."""

import sys
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from bayes_soil.cli.output import TERMINAL, Output
from bayes_soil.report.settlement import page
from bayes_soil.site import files
from bayes_soil.site.reading import read_site
from bayes_soil.workflows import settlement as workflow


def settlement(
    site: Path,
    /,
    *,
    at: list[str] | None = None,
    limit: str | None = None,
    point: Annotated[str | None, Parameter(allow_leading_hyphen=True)] = None,
    versus: Annotated[str | None, Parameter(allow_leading_hyphen=True)] = None,
    differential_limit: str | None = None,
    handover: str | None = None,
    residual_limit: str | None = None,
    risk: str | None = None,
    design_level: Annotated[str | None, Parameter(allow_leading_hyphen=True)] = None,
    design_date: str | None = None,
    draws: int | None = None,
    seed: int = 0,
    nominal: Annotated[bool, Parameter(negative=())] = False,
    write_site: Path | None = None,
    output: Output = TERMINAL,
) -> None:
    """Forecast the settlement of layered ground, and the chance of passing a limit.

    Parameters
    ----------
    site
        A site file with the loads and the layers or an investigation, or a D-Settlement project (.sli).
    at
        A time since time zero, such as 50yr. Repeat it for more; by default the site's own, or 1, 10
        and 50 years.
    limit
        A settlement, such as 300mm: find the chance of passing it, and when.
    point
        x,y in plan, such as 5m,0m; by default 0m,0m, or the most loaded of the site's verticals. With
        an investigation, x,y on its grid or a hole's name. It takes the place of any alignment.
    versus
        A second point, such as 10m,0m: find the differential settlement.
    differential_limit
        Find the chance that the two points, or an alignment's neighbouring stations, differ by more.
    handover
        Find the residual settlement from this time to the last --at.
    residual_limit
        Find the chance that it passes this; without --handover, from the last change of load.
    risk
        Such as 0.05: find the largest load that keeps the chance of passing --limit within it; the least
        and the shortest surcharge and the widest drain spacing that do so for --residual-limit; and the
        least fill for --design-level.
    design_level
        Such as 2.5m, from the site's datum (by default the old ground): find the fill whose top stands there.
    design_date
        When it is to stand there; by default the handover, or else the last --at.
    draws
        How many draws to carry; by default 4000, or 500 along an alignment.
    seed
        The same seed gives the same result.
    nominal
        One run with every stated central value, and no band.
    write_site
        Only write the D-Settlement project out as this site file.
    """
    if write_site is not None:
        read_site(site)
        files.write_site(site, write_site, overwrite=output.overwrite)
        print(f"Wrote {write_site}.", file=sys.stderr)
        return
    output.check()
    result = workflow.settlement(
        site,
        at or None,
        limit,
        point=point,
        versus=versus,
        differential_limit=differential_limit,
        handover=handover,
        residual_limit=residual_limit,
        risk=risk,
        draws=draws,
        seed=seed,
        nominal=nominal,
        design_level=design_level,
        design_date=design_date,
    )
    output.deliver(result.to_dict, lambda: page(result))
