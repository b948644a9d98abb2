"""A plate's readings with its rod's jumps taken out, and a note of each."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Self

import numpy as np

from bayes_soil.errors import InputError
from bayes_soil.notices import Effect, Notice
from bayes_soil.records.rod import stated
from bayes_soil.records.rod.jumps import Jump, Verdict, downward, find_jumps
from bayes_soil.records.rod.steps import Steps
from bayes_soil.records.units import Array

OVERRULED = "rod.overruled"
"""The code of a note after which no jump is sought again."""

_FEWEST_SURVEYS = 3
_DEVIATIONS = 1.645
"""A jump's error holds nine times in ten, and so is this many standard deviations."""
_CAUSES = {
    Verdict.RESET: "was reset to zero",
    Verdict.LONGER: "was made longer",
    Verdict.SHORTER: "was cut as the fill came off",
}


class Bridge(Notice):
    """The note of a gap in which the settlement was estimated, with what a forecast needs to allow for that.

    Attributes
    ----------
    survey : the number of the first survey after the gap, counted from zero
    deviation : m, the standard deviation of the estimate
    """

    survey: int
    deviation: float

    @classmethod
    def at(cls, jump: Jump, note: Notice) -> Self:
        bridge = cls(**note.parts())
        bridge.survey = jump.step + 1
        bridge.deviation = jump.error / _DEVIATIONS
        return bridge


@dataclass(frozen=True, kw_only=True)
class Rod:
    """The rod of the plate `name`, whose time zero is `start`.

    Attributes
    ----------
    statements : the user's, as `stated` describes them
    until : s; the surveys up to then are judged as if there were no others
    in_python : whether the plate was built from arrays, so that no flag of a reader can overrule a note
    """

    name: str
    start: datetime | None
    statements: Sequence[str] = ()
    until: float = np.inf
    in_python: bool = False

    def mended(self, steps: Steps, down: int = 0) -> tuple[Array, list[Notice]]:
        """The readings (m) on their first datum. `down` is their sign as the plate settles, if known."""
        if self.in_python:
            stated.check_known([self.name], self.statements)
        said = stated.said_of(self.name, self.statements)
        lengths = stated.lengths(said, steps.time, self.start)
        searched = stated.NONE not in map(str.casefold, said)
        notes = [] if searched else [_informs("No jump of the rod was sought, by <flag:rod>.", OVERRULED)]
        reading = steps.reading.copy()
        if reading.size < _FEWEST_SURVEYS:
            return reading, notes
        down = down or downward(steps, lengths)
        known = int(np.searchsorted(steps.time, self.until * (1 + 1e-12), "right"))
        for jump in _jumps(steps, down, lengths, known):
            if jump.step in lengths:
                size, note = self._as_stated(steps, jump, down, lengths[jump.step])
            elif searched and (jump.verdict is not Verdict.UNCLEAR or jump.step + 1 < known):
                size, note = self._as_found(steps, jump, known)
            else:
                continue
            reading[jump.step + 1 :] -= size
            notes += [note] if jump.step + 1 < known else []
        return reading, notes

    def _as_found(self, steps: Steps, jump: Jump, known: int) -> tuple[float, Notice]:
        """What to take off the later readings (m), and the note."""
        opening = self._opening(steps, jump)
        if jump.verdict is Verdict.UNCLEAR:
            raise InputError(
                f"{self.name}: {opening}, which may be the ground's own movement or a change of the rod. If "
                f"it is the rod, give {self._typed(steps, jump)} to bridge the gap, or add how much longer "
                f"it was made, as in =1m. If it is the ground, give {self._typed(steps, jump, '=0m')}. If a "
                "survey is wrong, take it out.",
                code="rod.ambiguous",
            )
        if jump.verdict is Verdict.DROP:
            return 0.0, Notice(
                f"{opening} with no lift, which is taken as settlement. If the rod was cut, give "
                f"{self._typed(steps, jump)}.",
                code="rod.doubted",
            )
        alone = jump.step + 2 == known
        text = (
            f"{opening}, as if the rod {_CAUSES[jump.verdict]}. {_bridging(jump)} "
            + "That is the last survey, so it may only be wrong: repeat it. " * alone
            + "To overrule this, say how much longer the rod was made, as in "
            + f"{self._typed(steps, jump, '=1m')}; with =0m the readings stay as written."
        )
        effect = Effect.WEAKENS if alone else Effect.INFORMS
        return jump.size, Bridge.at(jump, Notice(text, code="rod.mended", effect=effect))

    def _as_stated(self, steps: Steps, jump: Jump, down: int, length: float | None) -> tuple[float, Notice]:
        opening = self._opening(steps, jump)
        if length is None:
            text = f"{opening}, which <flag:rod> says is the rod's. {_bridging(jump)}"
            return jump.size, Bridge.at(jump, _informs(text, "rod.stated"))
        if length == 0:
            return 0.0, _informs(f"{opening}, which <flag:rod> says is the ground's.", OVERRULED)
        size = -down * length if down else float(np.copysign(length, jump.size))
        text = (
            f"{opening}, where <flag:rod> makes the rod {1e3 * abs(length):.0f} mm "
            f"{'longer' if length > 0 else 'shorter'}. The readings from then on are moved by that."
        )
        if (left := abs(jump.size - size)) > 3 * jump.error + steps.least:
            text += f" A jump of {1e3 * left:.0f} mm remains: check the length and its sign."
            return size, Notice(text, code=OVERRULED)
        return size, _informs(text, "rod.stated")

    def _opening(self, steps: Steps, jump: Jump) -> str:
        before, after = np.round(1e3 * steps.reading[jump.step : jump.step + 2]).astype(int)
        when = stated.spelled(jump.step + 1, steps.time, self.start)
        when = f"day {when[:-1]}" if when.endswith("d") else when
        return f"The reading jumps from {before} to {after} mm on {when}"

    def _typed(self, steps: Steps, jump: Jump, length: str = "") -> str:
        statement = stated.spelled(jump.step + 1, steps.time, self.start) + length
        if self.in_python:
            return f'`plate.mended("{statement}")`'
        return f'<flag:rod> "{self.name}:{statement}"'


def _jumps(steps: Steps, down: int, lengths: dict[int, float | None], known: int) -> list[Jump]:
    """Those among the first `known` surveys owe nothing to the later ones but which way is down."""
    whole = find_jumps(steps, down, lengths)
    if not _FEWEST_SURVEYS <= known < steps.time.size:
        return whole
    fill = None if steps.fill is None else steps.fill[:known]
    early = Steps(steps.time[:known], steps.reading[:known], fill)
    found = find_jumps(early, down, [k for k in lengths if k + 1 < known])
    # If the last known survey was a stray, the later ones are right as they are.
    if found and steps.stray[found[-1].step] and found[-1].step + 2 == known:
        whole = [found[-1]._replace(step=known - 1, size=-found[-1].size), *whole]
    return found + [jump for jump in whole if jump.step + 1 >= known]


def _bridging(jump: Jump) -> str:
    return (
        f"The readings from then on are moved by {-1e3 * jump.size:+.0f} mm. Across that gap the plate is "
        f"taken to have moved {1e3 * abs(jump.bridged):.0f} mm, at the pace of the surveys beside it; that "
        f"may be {max(1e3 * jump.error, 1):.0f} mm off, which a forecast allows for."
    )


def _informs(text: str, code: str) -> Notice:
    return Notice(text, code=code, effect=Effect.INFORMS)
