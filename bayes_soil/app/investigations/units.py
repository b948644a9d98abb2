"""The table in which the proposed soil units are corrected. Its units file is the draft too."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Self

import tomlkit

from bayes_soil.app.fields import Field, choice
from bayes_soil.app.folder import Choices, WorkItem, digest
from bayes_soil.app.investigations import logs
from bayes_soil.app.site_boxes import Tables
from bayes_soil.app.site_form import FormPart
from bayes_soil.app.wording import Wording
from bayes_soil.errors import InputError
from bayes_soil.files import atomic, read_toml
from bayes_soil.inference.investigation import units_file
from bayes_soil.inference.investigation.storage import UNITS_NAME
from bayes_soil.notices import Notice
from bayes_soil.records.investigation import KINDS, GroundUnit, Hole, Logs, Stratum

_KINDS: dict[str, str] = {kind: kind.capitalize() for kind in KINDS}
_DEPTHS = (
    Field("at", "Stratum at depth", "m"),
    Field("below", "Only below depth", "m"),
    Field("above", "Only above depth", "m"),
)


class _Row(FormPart):
    """A table of the units file. What a unit `takes` has no box, as it is the heading of its row."""

    @property
    def keys(self) -> list[str]:
        return []


@dataclass
class Units:
    """`rows` has a [[unit]] table for each proposed unit, and then the user's own, which take none.

    Two rows of one name are one unit. So a merge loses nothing, and is undone by another name.
    """

    item: WorkItem
    version: logs.Version
    rows: list[Tables]
    moves: list[Tables]

    @classmethod
    def of(cls, item: WorkItem, rows: list[Tables], moves: list[Tables]) -> Self:
        """From any tables of a units file, set against what the item's files now propose."""
        version = logs.version_of(logs.files(item))
        taken = {name: row for row in rows for name in _listed(row.get("takes", []))}
        listed = [
            _row_of(unit) | taken.get(unit.name, {}) | {"takes": [unit.name]}
            for unit in logs.proposal(version).units
        ]
        offered = {row["takes"][0] for row in listed}
        others = (row for row in rows if offered.isdisjoint(_listed(row.get("takes", []))))
        own: list[Tables] = [row | {"takes": []} for row in others]
        return cls(item, version, listed + own, [each for move in moves for each in _hole_by_hole(move)])

    @classmethod
    def saved(cls, item: WorkItem) -> Self:
        return cls.of(item, *tables_in(item.path / UNITS_NAME))

    @property
    def file(self) -> Path:
        return self.item.path / UNITS_NAME

    @property
    def proposal(self) -> Logs:
        return logs.proposal(self.version)

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys(row["name"] for row in self.rows if row.get("name")))

    @property
    def choices(self) -> dict[str, str]:
        return {name: name for name in self.names}

    @property
    def corrections(self) -> list[Tables]:
        """The rows that are not as they were proposed."""
        as_proposed = [_row_of(unit) for unit in self.proposal.units]
        return [row for row in self.rows if row not in as_proposed]

    @property
    def row_parts(self) -> list[FormPart]:
        parts: list[FormPart] = []
        for index, row in enumerate(self.rows):
            title = row["takes"][0] if row["takes"] else f"Unit {index + 1}"
            parts.append(_Row(f"unit.{index}.", title, row, _unit_boxes))
        return parts

    @property
    def move_parts(self) -> list[FormPart]:
        return [
            _Row(f"move.{index}.", f"Move {index + 1}", move, self._move_boxes)
            for index, move in enumerate(self.moves)
        ]

    def _move_boxes(self, move: Tables) -> Iterator[Field]:
        units = self.choices
        yield Field("to", "To the unit", kind="choice", choices={"": "Choose…", **units}, required=True)
        yield choice("from", "From the unit", {"": "Any", **units})
        yield choice("hole", "In the hole", {"": "Any", **self._holes})
        yield Field("words", "With the words", kind="text")
        yield from _DEPTHS

    @property
    def log_box(self) -> Field:
        hint = "To give one of its strata to another unit"
        return choice("log", "Open the log of", {"": "No hole", **self._holes}, hint)

    @property
    def _holes(self) -> dict[str, str]:
        return {hole.name: hole.name for hole in self.proposal.holes if hole.strata}

    @cached_property
    def _outcome(self) -> Logs | Notice:
        return _applied(self.version, self.file, digest(self.file))

    @property
    def corrected(self) -> Logs | None:
        """The logs as the saved file has them; None while that is unsound."""
        return self._outcome if isinstance(self._outcome, Logs) else None

    @property
    def fault(self) -> str:
        """What must be put right before the units can be used, in the form's words."""
        for part in (*self.row_parts, *self.move_parts):
            if part.missing:
                return f"{part.title}: fill in “{part.missing[0]}”."
            if part.kind == "move" and part.table.keys() == {"to"}:
                return f"{part.title}: say what ground is to move, in one or more of its boxes."
        if isinstance(self._outcome, Notice):
            boxes = [*_unit_boxes({}), *self._move_boxes({})]
            text = Wording([], boxes)(self._outcome.changed(label=""))
            return text[:1].upper() + text[1:]
        used = {unit.name for unit in self._outcome.units}
        for row in (row for row in self.rows if not row["takes"] and row["name"] not in used):
            return (
                f"“{row['name']}” holds no ground. Move some to it, give its name to a proposed unit, or "
                "delete it."
            )
        return ""

    @property
    def shown_hole(self) -> Hole | None:
        """The hole whose log is open, with its corrected units."""
        wanted = self.item.choices.get("log", ())
        holes = self.corrected.holes if self.corrected else ()
        return next((hole for hole in holes if hole.name in wanted), None)

    def save(self) -> None:
        """Unless the file says the same already, as a new one would outdate the reports."""
        tables = {"format": units_file.FORMAT, "unit": self.rows, "move": self.moves}
        document = {key: each for key, each in tables.items() if each}
        if not self.file.is_file() or read_toml(self.file) != document:
            with atomic(self.file) as scratch:
                scratch.write_text(tomlkit.dumps(document), encoding="utf-8")

    def change(self, posted: Choices, action: str) -> None:
        for part in self.move_parts:
            part.take(posted)
        self._take_strata(posted)
        self._take_rows(posted)
        self._act(action)
        self.save()

    def _take_strata(self, posted: Choices) -> None:
        """A unit that is chosen for a stratum of a log makes a move."""
        if not any(name.startswith("stratum.") for name in posted) or self.corrected is None:
            return
        for hole in self.corrected.holes:
            for stratum in hole.strata:
                unit = "".join(posted.get(stratum_box(hole, stratum), ()))
                if unit == stratum.unit or unit not in self.names:
                    continue
                move = {"to": unit, "hole": hole.name, "at": f"{_middle(stratum)} m"}
                if self.moves and self.moves[-1] | {"to": unit} == move:
                    self.moves.pop()
                self.moves.append(move)

    def _take_rows(self, posted: Choices) -> None:
        """An emptied name is the proposed one again. The moves follow a unit that is renamed."""
        old_names = [row.get("name") for row in self.rows]
        for part in self.row_parts:
            part.take(posted)
            part.table["name"] = part.table.get("name") or "".join(part.table["takes"])
        renamed = {old: row["name"] for old, row in zip(old_names, self.rows, strict=True) if old}
        for move in self.moves:
            for key in move.keys() & {"to", "from"}:
                if move[key] not in self.names and renamed.get(move[key]):
                    move[key] = renamed[move[key]]

    def _act(self, action: str) -> None:
        if action == "add unit":
            self.rows.append({"name": "", "kind": "clay", "takes": []})
        if action == "add move":
            self.moves.append({"to": ""})
        for parts, tables in ((self.row_parts, self.rows), (self.move_parts, self.moves)):
            for index, part in enumerate(parts):
                if action == f"remove {part.prefix}" and not part.table.get("takes"):
                    del tables[index]


def tables_in(file: Path) -> tuple[list[Tables], list[Tables]]:
    """The units and the moves of a units file; none if it is not there."""
    document = read_toml(file) if file.is_file() else {}
    return units_file.tables_of(document, "unit"), units_file.tables_of(document, "move")


def stratum_box(hole: Hole, stratum: Stratum) -> str:
    """The name on the form of the choice of its unit."""
    return f"stratum.{hole.name}.{_middle(stratum)}"


def _middle(stratum: Stratum) -> float:
    return round((stratum.top + stratum.bottom) / 2, 4)


def _unit_boxes(row: Tables) -> list[Field]:
    proposed_name = "".join(row.get("takes", ()))
    return [
        Field("name", "Name", kind="text", example=proposed_name, required=True),
        choice("kind", "Kind of soil", _KINDS),
    ]


def _row_of(unit: GroundUnit) -> Tables:
    return {"name": unit.name, "kind": unit.kind, "takes": [unit.name]}


def _listed(names: object) -> list[str]:
    return [str(each) for each in (names if isinstance(names, list) else [names])]


def _hole_by_hole(move: Tables) -> list[Tables]:
    """The form names one hole in a move, where a file may name several."""
    return [move | {"hole": name} for name in _listed(move["hole"])] if move.get("hole") else [move]


@lru_cache(maxsize=8)
def _applied(version: logs.Version, file: Path, content: str) -> Logs | Notice:
    try:
        return units_file.applied(logs.proposal(version), file)
    except InputError as error:
        return error.notice
