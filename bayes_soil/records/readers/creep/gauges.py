"""From what a gauge showed to strain since the first load, with compression positive."""

from dataclasses import dataclass

import numpy as np

from bayes_soil.errors import InputError, NoHeightError
from bayes_soil.notices import Effect, Notice
from bayes_soil.records.readers.creep.creep_columns import Gauge
from bayes_soil.records.readers.creep.row_order import Series
from bayes_soil.records.readers.options import flag
from bayes_soil.records.readers.tables.table import Mask
from bayes_soil.records.units import Array


@dataclass
class Gauging:
    """What is known of a gauge. `height` and `void_ratio` are filled in where the readings give them.

    Attributes
    ----------
    zero : what the user or the header says that it read before loading
    before : what it read in the last row before loading
    signed : whether the file says that compression is positive
    """

    kind: Gauge
    place: str
    notes: list[Notice]
    height: float | None
    void_ratio: float | None
    zero: float | None
    before: float | None
    signed: bool
    offset: bool = False

    def strain(self, series: Series) -> Array:
        """The strain at each reading, as a fraction of the height h₀ at zero strain.

        From a void ratio it is (e₀ − e) / (1 + e₀); from a height, (h₀ − h) / h₀; from a displacement or a
        dial, (d − d₀) / h₀; and from a compliance, J σ.
        """
        if self.kind == "void ratio":
            self.void_ratio = self._initial(self.void_ratio, series, "void ratio")
            return (self.void_ratio - series.gauge) / (1 + self.void_ratio)
        if self.kind == "height":
            self.height = self._initial(self.height, series, "height")
            return ((self.height if self.zero is None else self.zero) - series.gauge) / self.height
        if self.kind == "compliance":
            self.notes.append(
                Notice(
                    "The strain is the compliance times the stress at that reading.",
                    code="strain.from-compliance",
                    effect=Effect.INFORMS,
                )
            )
            return self._upright(series.gauge * series.stress, series)
        if self.kind == "strain":
            return self._upright(series.gauge - self._zero(series, 0.01, "%"), series)
        if self.height is None:
            raise NoHeightError(
                f"{self.place} gives a displacement, and strain needs the specimen's height. "
                'Give it, as in <flag:height> "20 mm".',
                code="height.missing",
            )
        strain = self._upright(series.gauge - self._zero(series, 1e-3, "mm"), series) / self.height
        if np.median(strain[-3:]) > 1:
            raise InputError(
                f"{self.place}: the displacement, {strain[-1] * self.height * 1e3:.4g} mm, exceeds the "
                f"height, {self.height * 1e3:.4g} mm. Check <flag:height>, the unit in <flag:strain>, and "
                "<flag:zero>.",
                code="displacement.out-of-range",
            )
        self.notes.append(
            Notice(
                f"The strain is the displacement over a height of {self.height * 1e3:.6g} mm.",
                code="strain.from-displacement",
                effect=Effect.INFORMS,
            )
        )
        return strain

    def _initial(self, known: float | None, series: Series, what: str) -> float:
        if (series.gauge <= 0).any():
            raise InputError(
                f"{self.place}: a {what} must exceed zero. Name another column with <flag:strain>.",
                code="column.out-of-range",
                subject=what,
            )
        if known is not None:
            return known
        if self.before is not None:
            return self.before
        self.notes.append(
            Notice(
                f"The first {what} was taken as that before loading; if the load was already on, give "
                f"{flag(what)}.",
                code="zero.assumed",
                effect=Effect.WEAKENS,
                subject=what,
            )
        )
        return float(series.gauge[0])

    def _zero(self, series: Series, size: float, unit: str) -> float:
        """What the gauge read before loading."""
        if self.zero is not None:
            self.offset = True
            return self.zero
        first = float(series.gauge[0])
        if self.before is not None:
            # On a gauge that was zeroed, so small a reading is only its noise.
            if self.kind != "dial" and abs(self.before) <= 0.05 * np.abs(series.gauge).max():
                if _stands_out(self.before, series) and not self.signed:
                    self._offer_zero(f"reads {self.before / size:.6g} {unit} under no load", Effect.INFORMS)
                return 0.0
            self.offset = True
            self.notes.append(
                Notice(
                    f"Took the last reading before loading, {self.before / size:.6g} {unit}, as zero.",
                    code="zero.read",
                    effect=Effect.INFORMS,
                )
            )
            return self.before
        travel = _travel(series)
        shown = f"{first / size:.6g} {unit}"
        # No load moves a specimen against itself, so such a reading is not an instant strain.
        backward = first * travel < 0 and _stands_out(first, series) and not self.signed
        if self.kind == "strain" or not first:
            if backward and first * float(np.median(series.gauge)) < 0:
                self._offer_zero(f"starts at {shown}, against its later movement,", Effect.WEAKENS)
            return 0.0
        assert self.height is not None
        returning = first * travel < 0 and abs(first) > 0.2 * abs(travel)
        far = abs(first) > 0.5 * self.height or abs(first) > max(0.1 * self.height, 5 * np.ptp(series.gauge))
        if series.time[0] == 0 and (self.kind == "dial" or backward or returning or far):
            self.offset = True
            self.notes.append(
                Notice(
                    f"Took the reading at time zero, {shown}, as the gauge's zero; if the load was already "
                    "on, the instant strain is missing: give <flag:zero>.",
                    code="zero.assumed",
                    effect=Effect.WEAKENS,
                )
            )
            return first
        if returning or far:
            raise InputError(
                f"{self.place}, row {series.row[0]}: the gauge starts at {shown}, after loading, and seems "
                "not to have been zeroed. Give what it read before loading, such as that or 0 mm.",
                typed=f'For example: <flag:zero> "{shown}" or <flag:zero> 0mm.',
                code="zero.missing",
            )
        if self.kind == "dial" or backward or abs(first) > np.ptp(series.gauge):
            self._offer_zero(f"starts at {shown}", Effect.WEAKENS)
        elif series.time[0] == 0 and _stands_out(first, series) and not self.signed:
            self._offer_zero(f"reads {shown} at time zero", Effect.INFORMS)
        return 0.0

    def _offer_zero(self, reading: str, effect: Effect) -> None:
        text = f"The gauge {reading} and was taken as zeroed before loading; else give <flag:zero>."
        self.notes.append(Notice(text, code="zero.assumed", effect=effect))

    def _upright(self, values: Array, series: Series) -> Array:
        heaviest = values[_is_heaviest(series)]
        moved = float(np.median(heaviest[heaviest.size // 2 :]))
        if self.offset and np.ptp(series.stress) > 0:
            moved = _travel(series) or moved
        if self.signed or moved >= 0:
            return values
        self.notes.append(
            Notice(
                "Flipped the sign of the readings, so that compression is positive.",
                code="readings.flipped",
                effect=Effect.INFORMS,
            )
        )
        return 0.0 - values


def _stands_out(reading: float, series: Series) -> bool:
    """Whether a reading is beyond the gauge's noise, and beyond a hundredth of the largest."""
    noise = 3 * np.median(np.abs(np.diff(series.gauge, 2))) if series.gauge.size > 2 else 0.0
    return bool(abs(reading) > max(noise, 0.01 * np.abs(series.gauge).max()))


def _is_heaviest(series: Series) -> Mask:
    """Which readings are within a hundredth of the greatest stress."""
    greatest = series.stress.max()
    return np.asarray(series.stress >= greatest - 0.01 * abs(greatest))


def _travel(series: Series) -> float:
    """How far the gauge moved while the greatest stress was first held."""
    heavy = _is_heaviest(series)
    start = int(heavy.argmax())
    held = series.gauge[start : start + int(np.r_[heavy[start:], False].argmin())]
    third = max(held.size // 3, 1)
    return float(np.median(held[-third:]) - np.median(held[: min(third, 3)]))
