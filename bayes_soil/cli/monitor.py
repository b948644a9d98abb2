"""`bayes-soil monitor`."""

from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from bayes_soil.cli.fitting import NOT_CONVERGED
from bayes_soil.cli.output import TERMINAL, Output
from bayes_soil.cli.reading import PLATE_AS_WRITTEN, PlateReading
from bayes_soil.records.reading import read_plate
from bayes_soil.report.monitor import page
from bayes_soil.workflows.monitor import job as workflow


def monitor(
    file: Path,
    /,
    *,
    site: Path | None = None,
    unit_weight: str | None = None,
    at: tuple[str, ...] = (),
    limit: str | None = None,
    point: Annotated[str, Parameter(allow_leading_hyphen=True)] = "0m,0m",
    seed: int = 0,
    reading: PlateReading = PLATE_AS_WRITTEN,
    output: Output = TERMINAL,
) -> int:
    """Update a settlement forecast from a plate's surveys by MCMC, with the last fill held.

    Parameters
    ----------
    file
        A plate's surveys: time or date, settlement, and the fill's thickness.
    site
        A site file, whose parameters are then updated. Without it, one equivalent layer is fitted.
    unit_weight
        The fill's weight, such as "18 kN/m^3". A site needs it, here or in its load.
    at
        A time since time zero, such as 30yr, or a date, such as 2030-01-31. Repeat it for more; by
        default 1, 10 and 50 years.
    limit
        A settlement, such as 1.2m: find the chance of passing it, and when.
    point
        x,y of the plate from the centre of the site's load; x runs across its width.
    seed
        The same seed gives the same result.
    """
    output.check()
    plate = read_plate(file, **reading.options())
    result = workflow.monitor(plate, at, limit, site=site, unit_weight=unit_weight, point=point, seed=seed)
    output.deliver(result.to_dict(), lambda: page(result))
    return 0 if result.converged else NOT_CONVERGED
