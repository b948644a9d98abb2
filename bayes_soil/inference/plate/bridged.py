"""A plate's trajectory with the error of each gap that was bridged at a jump of its rod.

What the plate settled in such a gap is an estimate. Its error moves every later reading alike, so the fit
cannot see it. It counts in the total settlement, and not in a residual, a rate or the next readings.
"""

from dataclasses import dataclass, fields

import numpy as np

from bayes_soil.inference.plate.update import PlateTrajectory
from bayes_soil.records.plate import Plate
from bayes_soil.records.rod.mending import Bridge
from bayes_soil.records.units import Array


@dataclass(frozen=True, eq=False)
class BridgedTrajectory(PlateTrajectory):
    """`gap_ends` (s) are the first surveys after the gaps, and `gap_errors` (m) are shaped (draw, gap)."""

    gap_ends: Array
    gap_errors: Array

    def surveyed(self, time: Array) -> Array:
        return np.asarray(super().surveyed(time) + self.gap_errors @ (self.gap_ends[:, None] <= time))


def with_bridges(course: PlateTrajectory, plate: Plate, seed: int) -> PlateTrajectory:
    """The `course` of this plate, with a normal error for each gap that its notes say was bridged."""
    bridges = [note for note in plate.notes if isinstance(note, Bridge) and note.survey < plate.time.size]
    if not bridges:
        return course
    rng = np.random.default_rng((seed, *(each.survey for each in bridges)))
    return BridgedTrajectory(
        **{field.name: getattr(course, field.name) for field in fields(course)},
        gap_ends=plate.time[[each.survey for each in bridges]],
        gap_errors=rng.normal(0, [each.deviation for each in bridges], (len(course.normal), len(bridges))),
    )
