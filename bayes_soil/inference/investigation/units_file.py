"""The small file in which an engineer renames, merges and splits the proposed soil units.

It holds only changes to the proposal, which is made anew from the logs on each run.
"""

import math
import textwrap
from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from difflib import get_close_matches
from itertools import pairwise
from pathlib import Path
from typing import Any

import tomlkit

from bayes_soil.errors import InputError
from bayes_soil.files import read_toml
from bayes_soil.inference.investigation.units import proposed
from bayes_soil.notices import Effect, Notice
from bayes_soil.records.investigation import KINDS, GroundUnit, Hole, Logs, Stratum
from bayes_soil.records.readers.tables.cells import quoted, some_of
from bayes_soil.records.units import to_si

FORMAT = 1

_INSTRUCTIONS = f"""\
The soil units of an investigation. Edit this file, and run the investigation again.

To rename a unit, change its name. Leave its "takes", which lists the proposed units that it holds.
To merge units, give them one name and one kind.
To split a unit, add a [[unit]] with a name and a kind, and move strata to it.
The kinds are {", ".join(KINDS)}.
Peat, clay and silt consolidate and creep."""
_EXAMPLE = """\
A move takes the ground that meets all of its conditions; give at least one. Moves are made in order.
[[move]]
to = "Peat"
hole = "BH1"        # or a list of holes
at = "3.2 m"        # the whole stratum at this depth
from = "Soft clay"  # only what is now in this unit
words = "peaty"     # only strata whose description or geology has these words
below = "1.5 m"     # only ground below this depth; a stratum is cut there
above = "4 m"       # only ground above this depth, likewise"""
_CONDITIONS = ("hole", "at", "from", "words", "below", "above")


@dataclass(frozen=True)
class _Move:
    """A [[move]] table. Depths are in metres."""

    to: str
    holes: tuple[str, ...]
    at: float | None
    source: str | None
    words: str
    below: float
    above: float

    def made_in(self, hole: Hole) -> Iterator[tuple[Stratum, bool]]:
        """The hole's strata afterwards, each with whether it was moved."""
        for stratum in hole.strata:
            if not self._takes(hole, stratum):
                yield stratum, False
                continue
            cuts = [depth for depth in (self.below, self.above) if stratum.top < depth < stratum.bottom]
            for top, bottom in pairwise([stratum.top, *cuts, stratum.bottom]):
                is_moved = self.below <= top and bottom <= self.above
                yield (
                    replace(stratum, top=top, bottom=bottom, unit=self.to if is_moved else stratum.unit),
                    is_moved,
                )

    def _takes(self, hole: Hole, stratum: Stratum) -> bool:
        return (
            (not self.holes or hole.name in self.holes)
            and (self.at is None or hole.stratum_at(self.at) is stratum)
            and self.source in (None, stratum.unit)
            and self.words.casefold() in f"{stratum.description} {stratum.geology}".casefold()
        )


def text_of(logs: Logs) -> str:
    """The file that gives these logs their units, with each one's reason as a comment."""
    proposal = proposed(logs)
    logs = logs if logs.units else proposal
    changes = [
        (hole.name, stratum, _unit_at(before, stratum))
        for hole, before in zip(logs.holes, proposal.holes, strict=True)
        for stratum in hole.strata
    ]
    lengths: dict[str | None, Counter[str | None]] = {}
    for _, stratum, was in changes:
        lengths.setdefault(was, Counter())[stratum.unit] += round(1e3 * (stratum.bottom - stratum.top))
    taken_by = {was: counts.most_common(1)[0][0] for was, counts in lengths.items()}
    blocks = [_comment(_INSTRUCTIONS) + tomlkit.dumps({"format": FORMAT})]
    for unit in logs.units:
        takes = [each.name for each in proposal.units if taken_by.get(each.name) == unit.name]
        table = {"name": unit.name, "kind": unit.kind, "takes": takes}
        blocks.append(_comment(textwrap.fill(unit.reason, 104)) + tomlkit.dumps({"unit": [table]}))
    for hole, stratum, was in changes:
        if stratum.unit != taken_by[was]:
            depths = {"below": f"{stratum.top!r} m", "above": f"{stratum.bottom!r} m"}
            blocks.append(tomlkit.dumps({"move": [{"to": stratum.unit, "hole": hole, **depths}]}))
    return "\n".join([*blocks, _comment(_EXAMPLE)])


def _unit_at(hole: Hole, stratum: Stratum) -> str | None:
    found = hole.stratum_at((stratum.top + stratum.bottom) / 2)
    return found.unit if found else None


def _comment(text: str) -> str:
    """TOML allows no control character in a comment, and a logger's description may hold one."""
    lines = ("".join(filter(str.isprintable, line)) for line in text.split("\n"))
    return "".join(f"# {line}".rstrip() + "\n" for line in lines)


def applied(logs: Logs, path: str | Path) -> Logs:
    """The logs with the units of the file at `path`."""
    path = Path(path)
    document = read_toml(path)
    try:
        return _applied(proposed(logs), document, path.name)
    except InputError as error:
        raise error.about(f"<file:{path}>") from error


def _applied(proposal: Logs, document: dict[str, Any], file: str) -> Logs:
    if document.get("format") != FORMAT:
        raise InputError(
            f"a file of soil units opens with <key:format> = {FORMAT}, the only one that this release reads.",
            code="format.unsupported",
        )
    _check_keys(document, ("format", "unit", "move"), "the file")
    notes = list(proposal.notes)
    units, new_names = _units(tables_of(document, "unit"), proposal, file, notes)
    holes = [
        replace(hole, strata=tuple(replace(each, unit=new_names[each.unit]) for each in hole.strata))
        for hole in proposal.holes
    ]
    for number, table in enumerate(tables_of(document, "move"), 1):
        move = _move(table, f"move {number}", units, [hole.name for hole in holes])
        outcomes = [list(move.made_in(hole)) for hole in holes]
        moved = sum(each.bottom - each.top for outcome in outcomes for each, is_moved in outcome if is_moved)
        if not moved:
            raise InputError(
                f"move {number}, to {quoted(move.to)}, finds no ground that meets all of its conditions. "
                "Check them against the logs, or remove it.",
                code="stratum.missing",
            )
        holes = [
            replace(hole, strata=tuple(stratum for stratum, _ in outcome))
            for hole, outcome in zip(holes, outcomes, strict=True)
        ]
        reason = f"{units[move.to].reason} Move {number} of {file} brought it {moved:.1f} m."
        units[move.to] = replace(units[move.to], reason=reason.strip())
    used = {stratum.unit for hole in holes for stratum in hole.strata}
    if empty := [name for name in units if name not in used]:
        text = f"{file} leaves no stratum in {some_of(empty)}, so the site has no such unit."
        notes.append(Notice(text, code="soil-unit.empty", effect=Effect.INFORMS))
    kept = tuple(unit for unit in units.values() if unit.name in used)
    return replace(proposal, holes=tuple(holes), units=kept, notes=tuple(dict.fromkeys(notes)))


def _units(
    tables: list[dict[str, Any]], proposal: Logs, file: str, notes: list[Notice]
) -> tuple[dict[str, GroundUnit], dict[str | None, str]]:
    """The file's units by name, and the new name of each proposed one."""
    offered = {unit.name: unit for unit in proposal.units}
    units: dict[str, GroundUnit] = {}
    new_names: dict[str | None, str] = {}
    for number, table in enumerate(tables, 1):
        _check_keys(table, ("name", "kind", "takes"), f"unit {number}")
        name = _text(table, "name", f"unit {number}")
        where = f"the unit {quoted(name)}"
        kind: Any = _one_of(_text(table, "kind", where).lower(), KINDS, f"{where}: <key:kind>")
        if units.setdefault(name, GroundUnit(name, kind)).kind != kind:
            raise InputError(
                f"{where} is given as {units[name].kind} and as {kind}. To merge two units, give both the "
                "same <key:kind>.",
                code="kind.conflicting",
            )
        for taken in _texts(table, "takes", where):
            _one_of(taken, offered, f"{where}: <key:takes>")
            if new_names.setdefault(taken, name) != name:
                raise InputError(
                    f"both {quoted(new_names[taken])} and {quoted(name)} take {quoted(taken)}. Remove it "
                    "from one <key:takes>; to split a unit, use a move.",
                    code="soil-unit.conflicting",
                )
    if forgotten := [name for name in offered if name not in new_names]:
        text = f"No unit of {file} takes the proposed {some_of(forgotten)}, so that was kept as it is."
        notes.append(Notice(text, code="soil-unit.kept", effect=Effect.INFORMS))
        for name in forgotten:
            new_names[name] = units.setdefault(name, offered[name]).name
    for name, unit in units.items():
        sources = [each for each in offered.values() if new_names[each.name] == name]
        units[name] = replace(unit, reason=" ".join(_reason(unit, source, file) for source in sources))
    return units, new_names


def _reason(unit: GroundUnit, source: GroundUnit, file: str) -> str:
    if (unit.name, unit.kind) == (source.name, source.kind):
        return source.reason
    return f'By {file}, it holds the proposed "{source.name}" ({source.kind}): {source.reason}'


def _move(table: dict[str, Any], where: str, units: Collection[str], holes: Collection[str]) -> _Move:
    _check_keys(table, ("to", *_CONDITIONS), where)
    if not table.keys() & set(_CONDITIONS):
        raise InputError(
            f"{where} would move the whole site. Give it one or more of {', '.join(_CONDITIONS)}.",
            code="key.missing",
        )
    depths = {
        key: to_si(table[key], "m", f"{where}: <key:{key}>", bare=False)
        for key in ("at", "below", "above")
        if key in table
    }
    if depths.get("below", -math.inf) >= depths.get("above", math.inf):
        raise InputError(
            f"{where}: no ground is both below {table['below']} and above {table['above']}. Depths count "
            "downward, so <key:below> is the smaller.",
            code="depth.conflicting",
        )
    return _Move(
        to=_one_of(_text(table, "to", where), units, f"{where}: <key:to>"),
        holes=tuple(_one_of(name, holes, f"{where}: <key:hole>") for name in _texts(table, "hole", where)),
        at=depths.get("at"),
        source=_one_of(_text(table, "from", where), units, f"{where}: <key:from>")
        if "from" in table
        else None,
        words=_text(table, "words", where) if "words" in table else "",
        below=depths.get("below", -math.inf),
        above=depths.get("above", math.inf),
    )


def tables_of(document: Mapping[str, Any], key: str) -> list[dict[str, Any]]:
    tables = document.get(key, [])
    if not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
        raise InputError(f"head each {key} with [[{key}]], in double brackets.", code="key.invalid")
    return tables


def _check_keys(table: Mapping[str, Any], known: Collection[str], where: str) -> None:
    for key in table:
        _one_of(key, known, f"a key of {where}")


def _text(table: Mapping[str, Any], key: str, where: str) -> str:
    value = table.get(key)
    if not isinstance(value, str) or not value.strip():
        raise InputError(f"{where} needs <key:{key}>, as text in quotes.", code="key.missing")
    return value.strip()


def _texts(table: Mapping[str, Any], key: str, where: str) -> list[str]:
    """One text or a list of them; none if the key is left out."""
    value = table.get(key, [])
    return [_text({key: each}, key, where) for each in (value if isinstance(value, list) else [value])]


def _one_of(name: str, known: Collection[str], what: str) -> str:
    if name in known:
        return name
    close = get_close_matches(name, list(known), 1)
    guess = f" Did you mean {quoted(close[0])}?" if close else ""
    raise InputError(
        f"{what} cannot be {quoted(name)}.{guess} Choose from: {some_of(list(known), 20)}.",
        code="name.missing",
    )
