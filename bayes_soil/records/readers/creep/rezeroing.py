"""A gauge that was zeroed anew at some load steps, whose strains must be added up."""

import numpy as np

from bayes_soil.errors import InputError
from bayes_soil.notices import Effect, Notice
from bayes_soil.records.readers.creep.row_order import Series
from bayes_soil.records.readers.creep.specimen_rows import Indices
from bayes_soil.records.readers.loads.ramps import ramp_rows
from bayes_soil.records.readers.tables.cells import counted
from bayes_soil.records.units import Array


def cumulative(
    series: Series, runs: Indices, said: str | None, offset: bool, places: list[str], notes: list[Notice]
) -> Array:
    """The strain in `series.gauge` counted from the first load, where each step may count from its own."""
    strain = series.gauge
    size = series.gauge.size
    if said == "cumulative":
        return strain
    starts = np.union1d(runs[1:], series.stages)
    marked = bool(starts.size)
    if not marked:
        starts = np.flatnonzero(np.diff(series.stress)) + 1
        for first, last in ramp_rows(series.stress):
            starts = starts[(starts <= first) | (starts > last)]
    resets = _resets(series)
    if said is None and not (starts.size and _restarts(series, starts, runs.size > 1, offset, places, notes)):
        if not resets.size:
            return strain
        if not (marked and np.isin(resets, starts).all()):
            raise _open(series, resets[0], places)
        starts = resets
    starts = np.union1d(starts, resets)
    at_rest = (series.time[starts] == 0) | (series.time[starts] == series.time[starts - 1])
    # A step that opens with the very reading at which the last one ended was not zeroed.
    carries_on = np.abs(strain[starts] - strain[starts - 1]) < 0.01 * np.abs(strain[starts - 1])
    carries_on &= at_rest | (marked and runs.size == 1)
    if not offset and (strain[starts] == 0).any():
        # This logger writes the zero that it sets.
        carries_on |= np.abs(strain[starts]) > 0.5 * np.abs(strain[starts - 1])
    starts = starts[~carries_on]
    if not starts.size:
        return strain
    notes.append(
        Notice(
            f"The gauge is zeroed anew at {counted(starts.size, 'step')}; the steps were added up.",
            code="gauge.rezeroed",
            effect=Effect.INFORMS,
            option="step-strain",
        )
    )
    at_rest = (series.time[starts] == 0) | (series.time[starts] == series.time[starts - 1])
    shifts = np.cumsum(strain[starts - 1] - np.where(at_rest & offset, strain[starts], 0))
    return np.asarray(strain + np.repeat(np.r_[0.0, shifts], np.diff(np.r_[0, starts, size])))


def _restarts(
    series: Series, starts: Indices, clocked: bool, offset: bool, places: list[str], notes: list[Notice]
) -> bool:
    """Strain cannot fall far when the load rises, so a gauge that does has been zeroed."""
    strain = series.gauge
    size = series.gauge.size
    if np.diff(np.r_[0, starts, size]).min() < (2 if clocked else 3):
        return False
    at_rest = (series.time[starts] == 0) | (series.time[starts] == series.time[starts - 1])
    before = strain[starts - 1]
    after = strain[starts + at_rest]
    rising = series.stress[starts + 1] >= series.stress[starts - 1]
    inside = np.delete(np.abs(np.diff(strain, 2)), np.clip(np.r_[starts - 2, starts - 1], 0, size - 3))
    noise = 5 * np.median(inside) if inside.size > 10 else 0.0
    telling = rising & (before > noise)
    fell = telling & (before - after > np.maximum(0.2 * before, noise))
    zeroed = at_rest & (strain[starts] == 0) & (before != 0)
    if offset and at_rest.all() and (np.abs(strain[starts] - before) > 0.5 * np.abs(before) + noise).all():
        return True
    if fell.any() and (clocked or zeroed.all() or (fell == telling).all()):
        if zeroed.all() or (fell == telling).all() or fell.sum() > 1:
            return True
    elif not fell.any():
        if not telling.any():
            return bool(clocked and (before > noise).all() and (after <= 0).all())
        if not zeroed.any():
            return False
        if np.median(after[telling] / before[telling]) < 1.5:
            notes.append(
                Notice(
                    f"Passed over {counted(int(zeroed.sum()), 'false zero')} at the start of later steps.",
                    code="gauge.false-zero",
                    effect=Effect.INFORMS,
                )
            )
            return False
    raise _open(series, starts[(fell | zeroed).argmax()], places)


def _resets(series: Series) -> Indices:
    """Where the gauge drops to nothing and goes on from there, though most of the load is still on."""
    strain = series.gauge
    stress = np.abs(series.stress)
    if strain.size < 6:
        return np.zeros(0, np.intp)
    noise = 10 * np.median(np.abs(np.diff(strain, 2)))
    drops = np.flatnonzero((np.abs(strain[1:]) < 0.02 * strain[:-1]) & (strain[:-1] > noise)) + 1
    found = []
    for index in drops[(drops >= 3) & (drops <= strain.size - 3)][:1000].tolist():
        before = strain[index - 3 : index]
        after = strain[index + 1 : index + 6]
        settled = before.min() > max(noise, 0.5 * before.max()) and np.ptp(after) > 0
        anew = abs(after[0]) < 0.5 * before[-1] and np.abs(after - before[-1]).min() > 0.05 * before[-1]
        if (
            settled
            and anew
            and stress[index + 1] > 0.1 * stress[index - 1]
            and (stress[index + 1] > 0.5 * stress[index - 1] or strain[index] == 0)
        ):
            found.append(index)
    return np.array(found, np.intp)


def _open(series: Series, index: int, places: list[str]) -> InputError:
    return InputError(
        f"{series.at(index, places)}: the strain falls though the load does not, and it is open whether the "
        "gauge was zeroed anew.",
        typed="Give <flag:step-strain> restarts or <flag:step-strain> cumulative.",
        code="step-strain.ambiguous",
    )
