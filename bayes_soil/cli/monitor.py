"""`bayes-soil monitor`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from bayes_soil.cli import forecast_folder
from bayes_soil.cli.fitting import NOT_CONVERGED
from bayes_soil.cli.output import TERMINAL, Output
from bayes_soil.cli.reading import PLATE_AS_WRITTEN, PlateReading
from bayes_soil.errors import InputError
from bayes_soil.records.plate import Plate
from bayes_soil.records.reading import record_files
from bayes_soil.workflows.monitor import job as workflow
from bayes_soil.workflows.monitor.group import MonitoredPlates


def monitor(
    files: list[Path],
    /,
    *,
    site: Path | None = None,
    unit_weight: str | None = None,
    at: tuple[str, ...] = (),
    limit: str | None = None,
    point: Annotated[tuple[str, ...], Parameter(allow_leading_hyphen=True)] = (),
    depth: tuple[str, ...] = (),
    start: str | None = None,
    surcharge: str | None = None,
    handover: str | None = None,
    residual_limit: str | None = None,
    risk: str | None = None,
    alone: bool = False,
    seed: int = 0,
    reading: PlateReading = PLATE_AS_WRITTEN,
    output: Output = TERMINAL,
) -> int:
    """Update a settlement forecast from the surveys of one plate or of many, by MCMC.

    Parameters
    ----------
    files
        Files or folders of surveys: time or date, settlement, and the fill's thickness if there is any.
    site
        A site file or a D-Settlement project. Its parameters are updated, and its later loads are forecast.
        Without it, one equivalent layer is fitted and the last fill is held.
    unit_weight
        The fill's weight, such as "18 kN/m^3". A site needs it, here or in its load.
    at
        A time since time zero, such as 30yr, or a date, such as 2030-01-31. Repeat it for more; by
        default 1, 10 and 50 years.
    limit
        A settlement, such as 1.2m: find the chance of passing it, and when.
    point
        x,y of the plate on the site; by default the most loaded of its verticals, or else 0m,0m. For several
        plates, repeat it as SP1=10m,0m.
    depth
        Of a benchmark that is founded below the surface, such as 90m; or top,bottom of an extensometer, such
        as 5m,260m. For several plates, repeat it as SP1=90m.
    start
        The date of time zero, from which the site's loads count; by default the site's own, or else that of
        the first survey.
    surcharge
        A thickness of fill that is to come off, such as 1m, where no site plans its removal.
    handover
        Find the residual settlement from this time or date to the last --at.
    residual_limit
        Find the chance that it passes this; without --handover, from the last change of load or survey.
    risk
        Such as 0.05: find the first day on which the surcharge may come off with this chance of passing
        --residual-limit.
    alone
        Fit each of several plates by itself. Else they teach each other, and the ground between them.
    seed
        The same seed gives the same result.
    """
    forecast_folder.check(output)
    plates, unread = _read(files, reading)
    single = len(plates) == len(files) == 1 and files[0].is_file()
    result = workflow.monitor(
        plates[0] if single else plates,
        at,
        limit,
        site=site,
        unit_weight=unit_weight,
        point=_by_plate(point, "point", "10m,0m"),
        depth=_by_plate(depth, "depth", "90m"),
        start=start,
        surcharge=surcharge,
        handover=handover,
        residual_limit=residual_limit,
        risk=risk,
        alone=alone,
        seed=seed,
    )
    if isinstance(result, MonitoredPlates):
        result = replace(result, refused=unread | result.refused)
    forecast_folder.deliver(output, result)
    return 0 if result.converged else NOT_CONVERGED


def _read(paths: list[Path], reading: PlateReading) -> tuple[list[Plate], dict[str, str]]:
    """The plates, and why each file that gave none did not."""
    plates: list[Plate] = []
    unread: dict[str, str] = {}
    for file in record_files(paths):
        try:
            plates += reading.plates_in(file, reading)
        except InputError as error:
            unread[str(file)] = error.notice
    if not plates:
        raise InputError(next(iter(unread.values())))
    reading.check_rods(plates, list(unread.values()))
    return plates, unread


def _by_plate(given: tuple[str, ...], flag: str, example: str) -> str | dict[str, str] | None:
    if given and all("=" in each for each in given):
        return {name.strip(): place for name, _, place in (each.rpartition("=") for each in given)}
    if len(given) > 1:
        raise InputError(
            f"<flag:{flag}> is given more than once. Name the plate in each, as in SP1={example}.",
            code=f"{flag}.ambiguous",
        )
    return given[0] if given else None
