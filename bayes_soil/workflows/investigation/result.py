"""The result of `investigate`."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from bayes_soil import progress
from bayes_soil.files import atomic, refuse_existing
from bayes_soil.inference.investigation import soil, storage
from bayes_soil.inference.investigation.doubts import doubts
from bayes_soil.inference.investigation.model import GroundModel
from bayes_soil.inference.investigation.strata.sequence import soft_units
from bayes_soil.notices import Effect, Notice, merged, notice_keys
from bayes_soil.predict.summary import quantiles
from bayes_soil.records.investigation import Hole, Logs
from bayes_soil.records.readers.tables.cells import some_of
from bayes_soil.result_folder import replacing, settle
from bayes_soil.workflows.investigation import kept_units
from bayes_soil.workflows.investigation.checks import Checks
from bayes_soil.workflows.investigation.questions import PredictedLog, PredictedSpecimen
from bayes_soil.workflows.investigation.sections import LongSection, logged_thickness, section_lines
from bayes_soil.workflows.notebook import Displayed

_SECTION_DRAWS = 1000
_LARGE_UNIT = 0.05
"""Of all that was logged. It decides a caution, and changes no number."""
_FLAGS = ("step-duration", "region")


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Investigation(Displayed):
    """A model of a site's ground, and the answers to what was asked of it.

    Attributes
    ----------
    units_text : the units file that the model follows
    units_file : where that was read; None if the units are as proposed
    notes : of this run's own options
    """

    model: GroundModel
    units_text: str
    units_file: Path | None
    specimens: tuple[PredictedSpecimen, ...]
    predicted_logs: tuple[PredictedLog, ...]
    notes: tuple[Notice, ...]
    seed: int

    def __repr__(self) -> str:
        return f"<Investigation {self.logs.name!r}: {len(self.logs.holes)} holes, {len(self.units)} units>"

    @property
    def logs(self) -> Logs:
        return self.model.logs

    @cached_property
    def holes(self) -> list[Hole]:
        """As they were logged: without the slices that stand for specimens where there is no log."""
        if self.model.strata is None:
            return [replace(hole, strata=()) for hole in self.logs.holes]
        return list(self.logs.holes)

    @cached_property
    def units(self) -> list[soil.UnitValues]:
        with progress.task("Finding the characteristic values"):
            return soil.characteristic_values(self.model.soils)

    @cached_property
    def soft_units(self) -> list[str]:
        soft = soft_units(self.logs)
        return [unit.name for unit in self.logs.units if unit.name in soft]

    @cached_property
    def sections(self) -> list[LongSection]:
        strata = self.model.strata
        if strata is None:
            return []
        return [
            LongSection(line, strata.draw(line.places, _SECTION_DRAWS, self.seed))
            for line in progress.track(section_lines(self.logs), "Cutting the sections")
        ]

    @cached_property
    def checks(self) -> Checks:
        strata = self.model.strata
        with progress.task("Checking, with each hole left out"):
            specimens = soil.left_out(self.logs, self.model.soils).specimens
            return Checks(specimens, [] if strata is None else strata.left_out(self.logs, self.seed))

    @cached_property
    def doubts(self) -> list[Notice]:
        """Of the logs and their units."""
        return merged(doubts(replace(self.logs, holes=tuple(self.holes))))

    @cached_property
    def findings(self) -> list[Notice]:
        """The cautions and notes other than the doubts, from the gravest down."""
        # Where there is no log, the model says so, and what follows from it.
        read = [note for note in self.logs.notes if self.model.strata or note.code != "strata.missing"]
        found = [*self.notes, *self.checks.cautions(), *self._unlayered(), *read, *self.model.notices]
        found.sort(key=lambda notice: notice.code != "strata.missing")
        if self.logs.simulated:
            text = "This investigation is simulated. Do not design on it."
            found.append(Notice(text, code="readings.simulated", effect=Effect.INVALIDATES))
        of_specimens = [note for note in _specimen_notes(self.logs) if note not in self.doubts]
        return _gravest_first([*merged(found), *of_specimens])

    def _unlayered(self) -> Iterator[Notice]:
        """A large unit whose values are reported, but will not be those of a settlement."""
        if self.model.strata is None:
            return
        logged = {
            unit.name: sum(logged_thickness(hole, [unit.name]) for hole in self.holes)
            for unit in self.logs.units
        }
        for name, length in logged.items():
            if name not in self.model.strata.sequence and length > _LARGE_UNIT * sum(logged.values()):
                yield Notice(
                    f"it has no layer in the model, so its {length:.0f} m of log count as other units, and "
                    "a settlement will not use its values. Merge some small units in the units file, to "
                    "make room.",
                    code="soil-unit.unlayered",
                ).about(name)

    @property
    def warnings(self) -> list[Notice]:
        return _gravest_first([*self.findings, *self.doubts])

    def save(self, folder: str | Path, *, overwrite: bool = False) -> Path:
        """Write the model and `units.toml` to a folder, which a site can name as its `investigation`.

        A `units.toml` there that has been edited is never replaced, even with `overwrite`.
        """
        folder = Path(folder)
        settle(folder)
        refuse_existing(folder / storage.FILE_NAME, overwrite)
        with replacing(
            folder, taken=lambda: not overwrite and (folder / storage.FILE_NAME).exists()
        ) as scratch:
            self.write(scratch, folder)
        return folder

    def write(self, scratch: Path, folder: Path) -> None:
        """Write those files to `scratch`, from where they are to enter `folder`."""
        storage.save(self.model, scratch, self.units_text)
        if kept_units.may_write(self.units_text, folder):
            with atomic(scratch / storage.UNITS_NAME) as file:
                file.write_text(self.units_text, encoding="utf-8")

    def to_dict(self) -> dict[str, Any]:
        """What `investigate --json` prints."""
        strata = self.model.strata
        return {
            "name": self.logs.name,
            "region": self.logs.region,
            "simulated": self.logs.simulated,
            "holes": [_hole(hole) for hole in self.holes],
            "units": [self._unit(unit) for unit in self.units],
            "sequence": [] if strata is None else list(strata.sequence),
            "reach": None if strata is None else strata.reach,
            "specimens": [specimen.to_dict() for specimen in self.specimens],
            "logs": [log.to_dict() for log in self.predicted_logs],
            "check": self.checks.to_dict(),
            "seed": self.seed,
            **notice_keys(self.warnings),
        }

    def _unit(self, unit: soil.UnitValues) -> dict[str, Any]:
        reasons = {each.name: each.reason for each in self.logs.units}
        parameters = {
            name: {
                "unit": value.unit,
                **quantiles(value.draws),
                "characteristic": value.cautious,
                "tests": value.tests,
                "source": "prior" if value.is_prior else "data",
            }
            for name, value in unit.values.items()
        }
        return {
            "name": unit.name,
            "kind": unit.kind,
            "reason": reasons.get(unit.name, "") if self.model.strata else "",
            "field_stress": unit.field_stress,
            "parameters": parameters,
        }


def _gravest_first(notices: list[Notice]) -> list[Notice]:
    return sorted(notices, key=lambda notice: list(Effect).index(notice.effect))


def _specimen_notes(logs: Logs) -> list[Notice]:
    """What was assumed in reading the oedometer tests. Each note is said once, of all that it concerns."""
    specimens = [specimen for hole in logs.holes for specimen in hole.specimens]
    concerned: dict[Notice, list[str]] = {}
    for specimen in specimens:
        for note in dict.fromkeys(specimen.notes):
            if note.option and note.option not in _FLAGS:
                note = note.changed(typed="That option is for <command:analyze>, of one test.", option="")
            concerned.setdefault(note, []).append(specimen.name)
    return [
        note.about("Every oedometer test" if 1 < len(names) == len(specimens) else some_of(names))
        for note, names in concerned.items()
    ]


def _hole(hole: Hole) -> dict[str, Any]:
    x, y = hole.place or (None, None)
    strata = [
        {"top": each.top, "bottom": each.bottom, "unit": each.unit, "description": each.description}
        for each in hole.strata
    ]
    return {
        "name": hole.name,
        "x": x,
        "y": y,
        "level": hole.level,
        "depth": hole.depth,
        "strata": strata,
        "tests": dict(Counter(measurement.quantity for measurement in hole.measurements)),
        "water_strikes": [strike.depth for strike in hole.strikes],
        "oedometers": [{"name": specimen.name, "depth": specimen.depth} for specimen in hole.specimens],
    }
