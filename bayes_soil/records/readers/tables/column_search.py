"""Finding a column: the one that the user named, or the one that the header points to."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from bayes_soil.errors import InputError
from bayes_soil.notices import Effect, Notice
from bayes_soil.records.readers.tables import words
from bayes_soil.records.readers.tables.cells import VALUES, quoted, tidy, unit_of
from bayes_soil.records.readers.tables.column import TableColumn
from bayes_soil.records.readers.tables.header import GAUGES, NoTableError
from bayes_soil.records.readers.tables.missing_units import MissingUnit, NoUnitError
from bayes_soil.records.readers.tables.table import SheetTable
from bayes_soil.records.units import Array, factor

_EXAMPLES = {"time": "s", "strain": "%", "load": "kPa", "settlement": "m", "fill": "m"}
_VOID_RATIO = (("strain", "e"), ("strain", "void ratio"))
_SI_UNITS = {
    "time": ("s",),
    "strain": ("", "m", "1/Pa"),
    "load": ("Pa", "N"),
    "settlement": ("m",),
    "fill": ("m",),
}


@dataclass(frozen=True)
class Choice:
    """A column in a role, which is also its option's name. `stated` is a unit that the user gave.

    `less` is a column to take from it, as the cell pressure is taken from the axial stress.
    """

    role: str
    column: TableColumn
    stated: str = ""
    less: "Choice | None" = None

    @property
    def unit_text(self) -> str:
        return self.stated or self.column.unit_text

    @property
    def unit(self) -> tuple[str, float] | None:
        """The SI unit and size, if there is one that suits the role."""
        unit = _unit(self.stated, self.role) if self.stated else self.column.unit
        if unit is None and not self.stated and self.column.force_unit:
            unit = _unit(self.column.force_unit, self.role)
        return unit if unit and unit[0] in _SI_UNITS[self.role] else None

    def __str__(self) -> str:
        text = str(self.column)
        if self.stated:
            text += f" in {self.stated}"
        if self.less:
            text += f" less {self.less}"
        return text

    def no_unit(
        self, table: SheetTable, example: str = "", fault: str = "", may_be_fraction: bool = False
    ) -> NoUnitError:
        """The refusal that asks for its unit. `fault` says what is wrong, where more is known."""
        found = self.unit_text or self.column.strange_unit
        if not fault:
            fault = f"has the unit {quoted(found)}, which is not known for it" if found else "has no unit"
        if self.role == "time" and any(column.meanings & {"fill", "plate"} for column in table.columns):
            example = "d"
        if self.role == "load" and "force" in self.column.meanings:
            example = "kN"
        example = example or _EXAMPLES[self.role]
        what = "stress" if self.role == "load" else self.role
        missing = MissingUnit(
            option=self.role,
            number=self.column.index + 1,
            quantity=what,
            example=example,
            fault=f"the {what}, {self.column}, {fault}",
            may_be_fraction=may_be_fraction,
        )
        return NoUnitError(table.place, [missing])

    def values(self, table: SheetTable) -> Array:
        """The column in SI units."""
        if self.unit is None:
            raise self.no_unit(table)
        values = table.numbers(self.column, self.unit[1], self.unit[0])
        if self.less is None:
            return values
        # Rounded, or the last bits of the difference would pass for changes of load.
        return np.round(values - self.less.values(table), 6)


def _unit(text: str, role: str) -> tuple[str, float] | None:
    sizes = ((si_unit, factor(text, si_unit)) for si_unit in _SI_UNITS[role])
    return unit_of(text) or next(((si_unit, size) for si_unit, size in sizes if size), None)


def listing(table: SheetTable) -> str:
    """The columns by number, each with its name or else its first cell."""
    shown = [c for c in table.columns if c.label or c.content != "empty"]
    cells = (
        f"{c.index + 1} {quoted(c.label or _brief(c.sample[min(1, len(c.sample) - 1)]))}" for c in shown[:20]
    )
    opening = (
        "Its columns are" if table.layout.named_width else f"It has no header; row {table.rows[0] + 1} holds"
    )
    more = ", …" if len(shown) > 20 else ""
    return f"{opening}: {', '.join(cells)}{more}."


def _brief(cell: str) -> str:
    return f"{float(cell):.6g}" if re.fullmatch(r"-?\d\.\d{9,}(e[-+]\d\d)?", cell) else cell


def choose(table: SheetTable, role: str, spec: object, rank: Callable[[TableColumn], float]) -> Choice | None:
    """The column that `spec` names, or else the one of highest rank above zero."""
    if spec is not None:
        text = str(spec).strip()
        return _difference(table, role, text) or _named(table, role, text, numbered=isinstance(spec, int))
    ranks = {column: rank(column) for column in table.columns if column.content != "empty"}
    best = max(ranks.values(), default=0)
    rivals = [Choice(role, column) for column, own in ranks.items() if own == best > 0]
    if len(rivals) > 1 and not all(agree(table, rivals[0], other) for other in rivals[1:]):
        first, second = (rival.column.index + 1 for rival in rivals[:2])
        names = " and ".join(str(rival.column) for rival in rivals[:6])
        quantity = "stress" if role == "load" else role
        advice = f"Choose, as in <flag:{role}> {first}."
        if role == "load":
            advice += f' For a deviator, give their difference: <flag:load> "{first} - {second}".'
        raise InputError(
            f"{table.place}: {names} could each be the {quantity}.",
            code="column.ambiguous",
            subject=quantity,
            typed=advice,
        )
    # Of the same readings in two units, the one that keeps most digits.
    return max(rivals, key=lambda rival: len(set(rival.column.sample)), default=None)


def require(table: SheetTable, role: str, spec: object, rank: Callable[[TableColumn], float]) -> Choice:
    """Like `choose`, for a column that must be there."""
    if choice := choose(table, role, spec, rank):
        return choice
    numeric = [column for column in table.columns if column.content == "number"]
    free = [each for each in numeric if (each.unit or ("s",))[0] == "s" and not each.meanings & GAUGES]
    if role != "time":
        free = [
            each
            for each in numeric
            if not each.meanings & {"time", "date", "stress", "step"}
            and (each.unit or ("",))[0] not in ("s", "Pa")
            and (each.index or each.names)
        ]
    number = (free[0].index if free else 1) + 1
    mend = f'Give its number and unit, as in <flag:{role}> "{number} {_EXAMPLES[role]}".'
    if role == "time" and not table.layout.named_width:
        mend = (
            f'Give the number and unit of each, as in <flag:time> "{number} s" '
            f'<flag:strain> "{number + 1} %" <flag:load> "{number + 2} kPa"; '
            f'or for a settlement plate, <flag:time> "{number} d" <flag:settlement> "{number + 1} m".'
        )
    elif role == "strain" and any(column.content == "date" for column in table.columns):
        mend += " For a settlement plate, give <flag:settlement> and <flag:fill>."
    raise NoTableError(
        f"{table.place}: no column of values is named as the {role}. {listing(table)}",
        code="column.missing",
        subject=role,
        typed=mend,
    )


def needs_telling(table: SheetTable, choices: Sequence[Choice]) -> bool:
    """Whether a column was picked from among others, or by its unit alone, and not by the user."""
    taken = [choice.column for choice in choices]
    spare = any(
        column.content in VALUES and column not in taken and not column.meanings & {"normal", "specimen"}
        for column in table.columns
    )
    picked = (choice.column for choice in choices if table.options.get(choice.role) is None)
    return any(spare or not column.meanings or "normal" in column.meanings for column in picked)


def agree(table: SheetTable, one: Choice, other: Choice) -> bool:
    """Whether two columns hold the same readings."""
    if one.column.sample == other.column.sample and one.unit == other.unit:
        return True
    if not (one.unit and other.unit) or {one.column.content, other.column.content} != {"number"}:
        return False
    first = one.values(table)
    second = other.values(table)
    both = np.isfinite(first) & np.isfinite(second)
    return bool(both.any() and np.abs(first - second)[both].max() <= 0.01 * np.abs(first[both]).max())


def _splits(spec: str) -> list[tuple[str, str]]:
    """Each way to read `spec` as a column and a unit, the longest column first."""
    splits = [(spec, "")]
    if bracketed := re.fullmatch(r"(.+?)[\s:,=]*[\[(]([^\[\]()]+)[\])]", spec):
        splits.append((bracketed[1], bracketed[2].strip()))
    gaps = reversed(list(re.finditer(r"(?:\s+in\s+|[\s:,=@/_])+", spec)))
    splits += [(spec[: gap.start()], spec[gap.end() :]) for gap in gaps]
    if glued := re.fullmatch(r"(\d+)([^\d\s].*)|(.+)([%‰])", spec):
        splits.append((glued[1] or glued[3], glued[2] or glued[4]))
    return splits


def _matches(table: SheetTable, name: str, numbered: bool) -> list[TableColumn]:
    """The columns called `name`: in full, without their unit, or by some of their words."""
    if name.isdecimal() and len(name) < 9:
        return table.columns[int(name) - 1 : int(name)] if int(name) else []
    folded = tidy(name).casefold()
    plain = words.spaced(name)
    tests: list[Callable[[TableColumn], bool]] = [
        lambda column: name == column.label,
        lambda column: folded in (tidy(each).casefold() for each in (column.label, *column.names)),
        lambda column: folded == " ".join(column.name.casefold().split()).strip(",_/ "),
        lambda column: not re.search(r"[%‰\[(]", name) and f" {plain} " in f" {words.spaced(column.name)} ",
    ]
    found = ([column for column in table.columns if test(column)] for test in tests if plain and not numbered)
    return next(filter(None, found), [])


def _difference(table: SheetTable, role: str, spec: str) -> Choice | None:
    """Two columns, as in "4 - 5 kPa", where a unit after the second serves for both."""
    match = re.fullmatch(r"(.+?)\s+[-−–]\s+(.+)", spec) or re.fullmatch(r"([^-−–]*\d)[-−–](\w.*)", spec)
    if (
        role != "load"
        or not match
        or any(_matches(table, name, False) for name, _ in _splits(spec) if len(name) > match.start(2))
    ):
        return None
    first, second = (_named(table, role, side.strip(), numbered=False) for side in match.groups())
    first = replace(first, stated=first.stated or (second.stated if first.unit is None else ""))
    if first.unit and second.unit and first.unit[0] != second.unit[0]:
        raise InputError(
            f"<flag:load> {quoted(spec)} takes a stress and a force from one another. Name two of a kind.",
            code="load.conflicting",
        )
    return replace(first, less=second)


def _named(table: SheetTable, role: str, spec: str, numbered: bool) -> Choice:
    strange = None
    for name, unit in _splits(spec[:300]):
        if not (columns := _matches(table, name.strip(), numbered)):
            continue
        choices = [Choice(role, column, unit) for column in columns]
        if unit and choices[0].unit is None and (role, unit.casefold()) not in _VOID_RATIO:
            strange = strange or unit
            continue
        choices = [each for each in choices if unit and each.column.unit == each.unit] or choices
        if len(choices) > 1:
            raise InputError(
                f"{table.place}: <flag:{role}> {quoted(spec)} fits several columns. {listing(table)} "
                "Give its number.",
                code="column.ambiguous",
                subject=role,
            )
        choice = choices[0]
        if unit and choice.column.unit not in (None, choice.unit):
            table.notes.append(
                Notice(
                    f"<flag:{role}> replaced the unit of {choice.column} with {unit}.",
                    code="unit.replaced",
                    effect=Effect.INFORMS,
                    subject=role,
                )
            )
        return choice
    if strange:
        raise InputError(
            f"<flag:{role}> {quoted(spec)}: {quoted(strange)} is not a unit that fits here. "
            f'Write it as in "2 {_EXAMPLES[role]}".',
            code="unit.invalid",
            subject=role,
        )
    # In a workbook, the sheets that lack the column are not sheets of readings.
    raise NoTableError(
        f"{table.place} has no column {quoted(spec)} for <flag:{role}>. {listing(table)}",
        code="column.missing",
        subject=role,
    )
