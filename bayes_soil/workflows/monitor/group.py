"""What `monitor` finds for the plates of one job."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from bayes_soil.ground.stress import Point
from bayes_soil.notices import Effect, Notice, merged, notice_keys
from bayes_soil.predict.plate.between import GroundBetween
from bayes_soil.predict.summary import quantiles
from bayes_soil.records.plate import Plate
from bayes_soil.records.units import Array, duration_text
from bayes_soil.workflows.monitor.result import Monitoring
from bayes_soil.workflows.notebook import Displayed

_MOST_VARIANTS = 3
"""A caution that differs only in its figures is said once, if it comes in more variants than these."""


class AmongOthers(NamedTuple):
    """A plate in its job.

    Attributes
    ----------
    alone : m, (draw, time asked), its forecast without the other plates, from a short and unchecked run
    conflicts : whether it departs from them by far more than they scatter, and so was fitted alone
    """

    alone: Array
    conflicts: bool


@dataclass(frozen=True, eq=False)
class MonitoredPlates(Displayed):
    """The result of `monitor` for several plates.

    Attributes
    ----------
    plates : each plate's result, by its name
    refused : the reason, for each plate or file that could not be used
    places : each plate's x and y (m) in plan, where there is a site
    among : for each plate, how it stands among the others; empty where each was fitted alone
    between : the ground at the site's verticals or along its alignment, before and after the plates
    notes : why there is no such ground, if it could not be solved
    """

    plates: dict[str, Monitoring]
    refused: dict[str, str]
    places: dict[str, Point] = field(default_factory=dict)
    among: dict[str, AmongOthers] = field(default_factory=dict)
    between: GroundBetween | None = None
    notes: tuple[Notice, ...] = ()

    def __repr__(self) -> str:
        return f"<Monitoring of {len(self.plates)} plates>"

    def __getitem__(self, name: str) -> Monitoring:
        return self.plates[name]

    def __iter__(self) -> Iterator[Monitoring]:
        return iter(self.plates.values())

    @property
    def converged(self) -> bool:
        return all(each.converged for each in self)

    @property
    def warnings(self) -> list[Notice]:
        """What was left out, and then each caution once, after the plates that it is about."""
        of_job = [*self._left_out(), *self._unplaced(), *self._conflicts(), *self._untold(), *self.notes]
        return [*of_job, *self._of_plates()]

    def _left_out(self) -> Iterator[Notice]:
        """Each keeps the code and the option of its refusal, but does not stop the other plates' answers."""
        for name, reason in self.refused.items():
            notice = Notice.of(reason).about(f"{name} is left out")
            yield notice.changed(subject=name, effect=Effect.WEAKENS)

    def _unplaced(self) -> Iterator[Notice]:
        points = [self.places[name] for name in self.plates if name in self.places]
        if len(points) > 1 and len(set(points)) == 1:
            yield Notice(
                f"All plates are taken to stand at x = {points[0][0]:g} m, so no distance is used.",
                code="point.shared",
                typed="Place each as <flag:point> NAME=10m,0m.",
            )

    def _conflicts(self) -> Iterator[Notice]:
        for name, each in self.among.items():
            if each.conflicts:
                notice = Notice(
                    "It conflicts with the other plates, so it is fitted alone and teaches them nothing. "
                    "Check its surveys and its fill. If they are right, its ground differs. So may ground "
                    "that has no plate, and no band allows for that.",
                    code="plate.conflicts",
                )
                yield notice.about(name).changed(subject=name)

    def _untold(self) -> Iterator[Notice]:
        if (between := self.between) and 0 in between.plates:
            times = [time for time, count in zip(between.time, between.plates, strict=True) if not count]
            yield Notice(
                f"No plate says anything of {' or '.join(map(duration_text, times))}, so between the plates "
                "the band for then is the site's own.",
                code="ground.untold",
                effect=Effect.INFORMS,
            )

    def _of_plates(self) -> Iterator[Notice]:
        """Those of the fits that have not converged come first."""
        alike: dict[tuple[str, str], dict[Notice, list[str]]] = {}
        for each in sorted(self, key=lambda each: each.converged):
            for warning in merged(each.warnings):
                wording = re.sub(r"-?\d+(\.\d+)?", "", warning.template)
                variants = alike.setdefault((warning.label, wording), {})
                variants.setdefault(warning, []).append(each.plate.name)
        for variants in alike.values():
            first, (example, *_) = next(iter(variants.items()))
            if len(variants) <= _MOST_VARIANTS or first.effect is Effect.INVALIDATES:
                yield from (warning.about(self._label(names)) for warning, names in variants.items())
            else:
                text = f"{first.template} These figures are {example}'s; the JSON has each plate's."
                named = [name for names in variants.values() for name in names]
                yield first.changed(template=text).about(self._label(named))

    def _label(self, names: Sequence[str]) -> str:
        listed = [name for name in self.plates if name in names]
        return "All plates" if len(listed) == len(self.plates) > 1 else ", ".join(listed)

    def to_dict(self) -> dict[str, Any]:
        refused = [
            {"plate": name, "reason": str(reason), "code": Notice.of(reason).code}
            for name, reason in self.refused.items()
        ]
        return {
            "plates": [each.to_dict() | self._among_keys(name) for name, each in self.plates.items()],
            "refused": refused,
            "together": bool(self.among),
            **(self.between.to_dict(next(iter(self)).limit) if self.between else {}),
            **notice_keys(self.warnings),
        }

    def _among_keys(self, name: str) -> dict[str, Any]:
        keys: dict[str, Any] = {"place": self.places.get(name)}
        if among := self.among.get(name):
            times = zip(self[name].at.tolist(), among.alone.T, strict=True)
            keys["alone"] = [{"time": time, **quantiles(draws)} for time, draws in times]
            keys["conflicts"] = among.conflicts
        return keys


def named_apart(plates: Sequence[Plate]) -> list[Plate]:
    """Plates that share a name gain their file's, or a number where that does not tell them apart."""
    names, found = Counter(plate.name for plate in plates), []
    sourced = Counter((plate.name, plate.source) for plate in plates)
    for number, plate in enumerate(plates, 1):
        mark = plate.source if plate.source and sourced[plate.name, plate.source] == 1 else number
        found.append(replace(plate, name=f"{plate.name} ({mark})") if names[plate.name] > 1 else plate)
    return found
