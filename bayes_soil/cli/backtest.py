"""`bayes-soil backtest`."""

from dataclasses import replace
from pathlib import Path

from bayes_soil.cli.fitting import DEFAULT_FITTING, Fitting
from bayes_soil.cli.output import TERMINAL, Output
from bayes_soil.cli.reading import AS_WRITTEN, NO_PLATE_COLUMNS, PlateColumns, ReadingFlags
from bayes_soil.errors import InputError
from bayes_soil.notices import Effect, Notice
from bayes_soil.records.plate import Plate
from bayes_soil.records.reading import is_plate, read_all, record_files
from bayes_soil.records.record import Record
from bayes_soil.report.backtest import page
from bayes_soil.workflows import backtest as job


def backtest(
    *paths: Path,
    fraction: float = 0.1,
    fitting: Fitting = DEFAULT_FITTING,
    reading: ReadingFlags = AS_WRITTEN,
    plate: PlateColumns = NO_PLATE_COLUMNS,
    output: Output = TERMINAL,
) -> None:
    """Cut each first-loading step short, forecast its last reading, and score that beside the hand methods.

    Parameters
    ----------
    paths
        Creep records or settlement plates, or folders of them.
    fraction
        The share of each step that the forecast sees; for a plate, of the time after the last lift.
    """
    output.check()
    if not paths:
        raise InputError("Name a file or a folder to backtest.", code="file.missing")
    records: list[Record | Plate] = []
    unread: list[InputError] = []
    for file in record_files(paths):
        try:
            if is_plate(file, **plate.with_all(reading)):
                records += plate.plates_in(file, reading)
            else:
                records += read_all(file, **reading.options())
        except InputError as error:
            unread.append(error)
    if not records:
        raise unread[0]
    plate.check_rods([each for each in records if isinstance(each, Plate)], [each.notice for each in unread])
    result = job.backtest(records, fraction, **fitting.options())
    result = replace(result, skipped=(*map(_left_out, unread), *result.skipped))
    output.deliver(result.to_dict, lambda: page(result))


def _left_out(error: InputError) -> Notice:
    return error.notice.after("Left out a file.").changed(effect=Effect.INFORMS)
