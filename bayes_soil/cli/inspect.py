"""`bayes-soil inspect`."""

from pathlib import Path

from bayes_soil.cli.output import TERMINAL, Output
from bayes_soil.cli.reading import AS_WRITTEN, NO_PLATE_COLUMNS, PlateColumns, Reading
from bayes_soil.records.reading import is_plate, read_all, read_plate
from bayes_soil.report.inspection import page
from bayes_soil.workflows.inspection import Inspection


def inspect(
    file: Path,
    /,
    *,
    reading: Reading = AS_WRITTEN,
    plate: PlateColumns = NO_PLATE_COLUMNS,
    output: Output = TERMINAL,
) -> None:
    """Show how a file was understood: its specimens, their steps, and what was dropped, flipped or assumed.

    Parameters
    ----------
    file
        A creep record or a settlement plate, as text, a workbook or the Dutch register's XML.
    """
    output.check()
    as_record = any(flag is not None for flag in (reading.strain, reading.load, reading.stress))
    if plate.given or (not as_record and is_plate(file, **reading.file_options())):
        # A record's own flags go along, so that they are refused and not passed over.
        result = Inspection(plates=(read_plate(file, **{**reading.options(), **plate.with_file(reading)}),))  # type: ignore[arg-type]
    else:
        result = Inspection(records=tuple(read_all(file, **reading.options())))
    output.deliver(result.to_dict(), lambda: page(result))
