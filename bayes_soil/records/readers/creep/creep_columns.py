"""Which columns of a table make a creep record."""

from dataclasses import dataclass
from typing import Literal

from bayes_soil.errors import InputError
from bayes_soil.notices import Effect, Notice
from bayes_soil.records.readers.options import RecordOptions
from bayes_soil.records.readers.tables import words
from bayes_soil.records.readers.tables.clocks import choose_time
from bayes_soil.records.readers.tables.column import TableColumn
from bayes_soil.records.readers.tables.column_search import Choice, choose, require
from bayes_soil.records.readers.tables.header import GAUGES
from bayes_soil.records.readers.tables.table import SheetTable

type Gauge = Literal["strain", "displacement", "dial", "height", "void ratio", "compliance"]


@dataclass(frozen=True)
class Roles:
    time: Choice
    gauge: Choice
    kind: Gauge
    stress: Choice | None
    normal: Choice | None
    height: TableColumn | None
    specimen: TableColumn | None
    step: TableColumn | None
    sheared: bool

    @property
    def choices(self) -> list[Choice]:
        return [self.time, self.gauge, *filter(None, [self.stress])]

    def describe(self) -> str:
        kind = {"dial": "dial readings", "height": "specimen's height"}.get(self.kind, self.kind)
        if _is_volumetric(self.gauge.column):
            kind = "volumetric strain, whose modulus is a bulk modulus,"
        if self.stress is None:
            return f"Took the time from {self.time} and the {kind} from {self.gauge}."
        return f"Took the time from {self.time}, {kind} from {self.gauge} and stress from {self.stress}."


def find_roles(table: SheetTable, options: RecordOptions) -> Roles:
    time = choose_time(table)
    stresses = [column for column in table.columns if _is_stress(column)]
    shearing = any("shear" in column.meanings for column in stresses) or options.get("test") == "shear"
    shearing &= not any("triaxial" in column.meanings for column in stresses)
    gauge = require(
        table,
        "strain",
        options.get("strain"),
        lambda column: 0 if column == time.column else gauge_rank(column, shearing),
    )
    kind = gauge_kind(gauge)
    sheared = bool(gauge.column.meanings & {"shear", "horizontal"}) or (
        shearing and "axial" not in gauge.column.meanings
    )
    taken = (time.column, gauge.column)
    stress = choose_stress(table, options, gauge, taken, sheared)
    if len({time.column, gauge.column, stress and stress.column}) < 3:
        raise InputError(
            f"{table.place}: one column is named twice. Check <flag:time>, <flag:strain> and <flag:load>.",
            code="column.conflicting",
        )
    if stress and options.get("load") is None:
        _mind_confinement(table, stress)
    across = {"normal", "axial"} if sheared else {"normal"}
    normals = [c for c in stresses if c.meanings & across and c != (stress and stress.column)]
    normal = max(normals, key=lambda column: "effective" in column.meanings, default=None)
    others = [column for column in table.columns if column not in taken and column.content != "empty"]
    return Roles(
        time,
        gauge,
        kind,
        stress,
        normal=Choice("load", normal) if normal else None,
        height=next(filter(_is_fixed_height, others), None),
        specimen=specimen_column(others),
        step=next((column for column in others if _only(column, "step")), None),
        sheared=sheared or normal is not None,
    )


def _mind_confinement(table: SheetTable, stress: Choice) -> None:
    """An axial stress beside a cell pressure may be the whole stress, or the deviator already."""
    cells = [each for each in table.columns if "confining" in each.meanings and _si_unit(each) == "Pa"]
    if cells and "axial" in words.spaced(stress.column.name):
        table.notes.append(
            Notice(
                f"The stress, {stress}, was taken as it stands. If it includes {cells[0]}, subtract that "
                "for the deviator.",
                typed=f'Give <flag:load> "{stress.column.index + 1} - {cells[0].index + 1}".',
                code="deviator.assumed",
                effect=Effect.WEAKENS,
            )
        )


def _si_unit(column: TableColumn) -> str | None:
    return column.unit[0] if column.unit else None


def _varies(column: TableColumn) -> bool:
    return len(set(filter(None, column.sample))) > 1


def _is_volumetric(column: TableColumn) -> bool:
    """Whether it is a volumetric strain, which serves where there is no other."""
    rest = " ".join(
        word for word in words.spaced(column.name).split() if "volumetric" not in words.meanings(word)
    )
    named = (
        "volumetric" in column.meanings
        and "strain" in column.meanings
        and "other" not in words.meanings(rest)
    )
    return named and column.content == "number" and _si_unit(column) in ("", None)


def gauge_rank(column: TableColumn, shearing: bool) -> float:
    """How well a column would serve as the gauge: the highest is taken, and zero rules it out."""
    meanings = column.meanings
    si_unit = _si_unit(column)
    if _is_volumetric(column):
        return 0.3
    if column.content != "number" or meanings & {"other", "initial", "fill"} or si_unit in ("s", "Pa"):
        return 0
    if not meanings & GAUGES:
        unnamed = si_unit in ("m", "1/Pa") or column.unit_text in ("%", "‰")
        possible = unnamed and _varies(column) and not meanings & {"stress", "step", "time"}
        return 0.2 if possible else 0
    ranks = {"strain": 8, "displacement": 6, "dial": 5, "void ratio": 4, "height": 3, "compliance": 2}
    kind = gauge_kind(Choice("strain", column))
    if not _varies(column):
        return 0 if kind == "height" else 0.1
    if si_unit is None and kind not in ("strain", "void ratio"):
        return 0.5
    across = bool(meanings & {"shear", "horizontal"})
    if across != shearing and (across or "axial" in meanings):
        return ranks[kind] / 10
    rank: float = ranks[kind]
    if meanings & {"axial", "shear"}:
        rank += 0.4
    if meanings & {"creep", "step", "incremental"}:
        rank -= 0.2
    return rank


def gauge_kind(choice: Choice) -> Gauge:
    meanings = choice.column.meanings
    si_unit = choice.unit[0] if choice.unit else None
    moves = bool(meanings & {"strain", "displacement", "settlement"})
    if choice.stated.casefold() in ("e", "void ratio"):
        return "void ratio"
    if si_unit == "1/Pa" or (si_unit is None and "compliance" in meanings):
        return "compliance"
    if si_unit != "m" and "void ratio" in meanings and not moves and (not choice.unit or choice.unit[1] == 1):
        return "void ratio"
    if si_unit == "" or (si_unit is None and ("strain" in meanings or not meanings & GAUGES)):
        return "strain"
    if "dial" in meanings and not moves:
        return "dial"
    changes = any(
        word in words.spaced(choice.column.name).split() for word in ("change", "delta", "δ", "loss")
    )
    return "height" if "height" in meanings and not (moves or changes) else "displacement"


def _is_stress(column: TableColumn) -> bool:
    unwanted = column.meanings & {"other", "initial"}
    return column.content == "number" and _si_unit(column) == "Pa" and not unwanted


def _stress_rank(column: TableColumn, gauge: Choice, sheared: bool, overruled: bool) -> float:
    """How well a column of numbers would serve as the stress: the highest is taken, and zero rules it out.

    `overruled` is whether the user gave the stress, so that only a column that is clearly one still counts.
    """
    meanings = column.meanings
    if _is_volumetric(gauge.column) and "confining" in meanings and _si_unit(column) == "Pa":
        return 0 if overruled or "volumetric" in meanings else 1.2
    if meanings & {"other", "initial", "strain"}:
        return 0
    if column.force_unit and not column.unit:
        if overruled or not meanings & {"stress", "force"}:
            return 0
        along_gauge = sheared == bool(meanings & {"shear", "horizontal"})
        return 0.8 if along_gauge else 0.7
    if _si_unit(column) != "Pa":
        return _unitless_stress_rank(column, overruled)
    if "normal" in meanings:
        upright = gauge_kind(gauge) != "strain" or "axial" in gauge.column.meanings
        return 2 if upright and not (sheared or overruled) else 0
    if "stress" not in meanings:
        return 0 if overruled or "void ratio" in meanings else 1
    if sheared and "axial" in meanings:
        return 0
    return _named_stress_rank(column, sheared)


def _unitless_stress_rank(column: TableColumn, overruled: bool) -> float:
    """Such a column is taken only to say that it lacks a unit. The number of a load step is no stress."""
    meanings = column.meanings
    if column.unit or (column.strange_unit and overruled) or meanings & {"step", "label"}:
        return 0
    if "stress" in meanings:
        return 0.5 if column.strange_unit else 1.5
    return 0.5 if "force" in meanings and not overruled else 0


def _named_stress_rank(column: TableColumn, sheared: bool) -> float:
    """The stress along the gauge comes first, and a total stress before an effective one."""
    meanings = column.meanings
    rank = 6.0 if sheared == ("shear" in meanings) else 4.0
    if "axial" in meanings:
        rank += 1
    if "deviator" in words.spaced(column.name):
        rank += 0.5
    if "effective" in meanings:
        rank -= 1.5
    if "step" in meanings:
        rank -= 0.2
    return rank


def choose_stress(
    table: SheetTable, options: RecordOptions, gauge: Choice, taken: tuple[TableColumn, ...], sheared: bool
) -> Choice | None:
    """The column of stress or force; None if there is none, or if several vie and the user gave a stress."""
    overruled = options.get("stress") is not None

    def rank(column: TableColumn) -> float:
        if column in taken or column.content != "number":
            return 0
        return _stress_rank(column, gauge, sheared, overruled)

    try:
        return choose(table, "load", options.get("load"), rank)
    except InputError:
        if not overruled or options.get("load") is not None:
            raise
        table.notes.append(
            Notice(
                "<flag:stress> stands in place of the file's columns of stress.",
                code="stress.replaced",
                effect=Effect.INFORMS,
            )
        )
        return None


def _only(column: TableColumn, meaning: str) -> bool:
    """Whether a column's name says that and no more, as "Specimen no." does and "Sample height" does not."""
    measured = TableColumn(column.index, column.names).unit
    return meaning in column.meanings and column.meanings <= {meaning, "label", "stress"} and not measured


def specimen_column(columns: list[TableColumn]) -> TableColumn | None:
    def names_one(column: TableColumn) -> bool:
        name = words.spaced(column.name)
        filled = [cell for cell in column.sample if cell]
        # A logger calls each of its readings a sample.
        counter = len(set(filled)) == len(column.sample) and name != "specimen"
        terse = len(name.split()) == 1 or "label" in column.meanings or not name.isascii()
        return not counter and (
            (_only(column, "specimen") and terse) or name in ("test", "test id", "test no")
        )

    named = [column for column in columns if names_one(column)]
    return max(
        named, key=lambda column: (_varies(column), "specimen" in column.label.casefold()), default=None
    )


def _is_fixed_height(column: TableColumn) -> bool:
    fixed = "initial" in column.meanings or not _varies(column) or words.spaced(column.name) == "h0"
    return (
        "height" in column.meanings
        and not column.meanings & {"other", "fill"}
        and _si_unit(column) == "m"
        and fixed
    )
