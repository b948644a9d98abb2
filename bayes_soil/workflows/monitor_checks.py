"""What `monitor` refuses."""

from bayes_soil.errors import InputError
from bayes_soil.records.plate import Plate

FEWEST_SURVEYS = 4


def check_plate(plate: Plate) -> None:
    if plate.fill.max() <= 0:
        raise InputError(
            f"{plate.name} has no fill on it, and so no load. Name the fill's column with --fill."
        )
    if plate.time.size < FEWEST_SURVEYS:
        raise InputError(
            f"{plate.name} has too few surveys: {plate.time.size}. Give at least {FEWEST_SURVEYS}."
        )
