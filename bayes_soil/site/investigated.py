"""What a site may state where an investigation stands in place of its layers."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from bayes_soil.errors import InputError
from bayes_soil.site.drains import Drains
from bayes_soil.site.fields import FOLDER
from bayes_soil.site.water import WaterChange
from bayes_soil.site.wells import Wells


def read_investigation(stated: Any) -> Any:
    """The path of an investigation's folder, or in Python its result."""
    if isinstance(stated, str | Path):
        return (FOLDER.get() or Path()) / stated
    if stated is not None and not hasattr(getattr(stated, "model", stated), "strata"):
        raise InputError(
            f'<key:investigation> must be the folder that <command:investigate> wrote, such as "ground"; '
            f"got {stated!r}.",
            code="investigation.invalid",
        )
    return stated


def check_water(
    changes: Sequence[WaterChange], wells: Wells | None, drains: Drains | None, has_water_table: bool
) -> None:
    """Refuse heads, which need layers to name, and any change from a water table that is not stated."""
    if wells:
        raise InputError(
            "[wells] needs [[layer]]s. With an <key:investigation>, move the water table by [[water]].",
            code="head.unsupported",
        )
    if any(change.heads for change in changes):
        raise InputError(
            "[[water]]: <key:heads> need [[layer]]s. With an <key:investigation>, change the "
            "<key:water_table> alone.",
            code="head.unsupported",
        )
    pumped = False
    if drains:
        levels = [drains.water_level, *(each.water_level for each in drains.vacuum)]
        pumped = any(level is not None for level in levels)
    if (changes or pumped) and not has_water_table:
        raise InputError(
            "a change of the water counts from a known level, and an investigation's is uncertain. "
            "Give the <key:water_table> before it.",
            code="water-table.missing",
        )
