"""A site's tables as a form. Every key has a box, and one whose box was not touched stays as it was."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from copy import deepcopy
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from bayes_soil.app.fields import Field, tidied
from bayes_soil.app.folder import Choices
from bayes_soil.app.site_boxes import FIXED_BOXES, Switch, Tables, drain_boxes, site_boxes, water_change_boxes
from bayes_soil.app.site_layers import LAYER_SWITCHES, layer_boxes, overrule_name
from bayes_soil.app.site_levels import swap_levels
from bayes_soil.app.site_loads import LOAD_SWITCHES, load_boxes
from bayes_soil.app.site_values import texts_of, value_of

type Aside = dict[str, dict[str, dict[str, Tables]]]
"""The keys that were typed under other choices: by a part's prefix, then its switch, then the choice."""

_BANK: Tables = {"shape": "embankment", "crest_width": "", "side_slope": "", "unit_weight": ""}
# What each button adds: the table, and its first keys.
NEW: dict[str, tuple[str, Tables]] = {
    "layer": ("layer", {"thickness": ""}),
    "fill": ("load", {"shape": "embankment", "unit_weight": "", "fill": [["0 d", "0 m"]]}),
    "bank": ("load", _BANK | {"thickness": ""}),
    "crest": ("load", _BANK | {"crest_level": ""}),
    "pressure": ("load", {"shape": "rectangle", "history": [["0 d", "0 kPa"]]}),
    "outline": ("load", {"unit_weight": "", "outline": []}),
    "water": ("water", {"time": ""}),
    "drains": ("drains", {"spacing": "", "diameter": ""}),
    "vacuum": ("vacuum", {"pressure": "", "start": ""}),
    "superelevation": ("superelevation", {"placed": ""}),
    "monitoring": ("monitoring", {}),
    "job": ("job", {}),
}
_REPEATED = {"layer": "Layer", "load": "Load", "water": "Change of water", "vacuum": "Vacuum"}
_SINGLE = {
    "drains": "Vertical drains",
    "superelevation": "Fill to keep the profile",
    "monitoring": "Plan of monitoring",
    "job": "Heading of the report",
    "bedrock": "Bedrock, for waves",
}
_SWITCHES: dict[str, Mapping[str, Switch]] = {"layer": LAYER_SWITCHES, "load": LOAD_SWITCHES}
_BEHIND_A_SWITCH = {"law", "result", "kind", "shape"}
_HOLDERS = ("parameters", "heads")
"""The keys that hold a table of others, each of which has a box."""


@dataclass
class FormPart:
    """One table of the site with its boxes, whose names on the form begin with `prefix`."""

    prefix: str
    title: str
    table: Tables
    own_boxes: Callable[[Tables], Iterable[Field]]
    aside: dict[str, dict[str, Tables]] = field(default_factory=dict)

    @property
    def kind(self) -> str:
        """The table's name in a site file, or "site" for the keys that stand before any."""
        return self.prefix.partition(".")[0]

    @property
    def switches(self) -> Mapping[str, Switch]:
        return _SWITCHES.get(self.kind, {})

    @cached_property
    def boxes(self) -> list[Field]:
        """Its own, and for any other key one that takes a value as the site file writes it."""
        boxes = list(self.own_boxes(self.table))
        covered = {box.key for box in boxes} | _BEHIND_A_SWITCH
        others = [key for key in self.keys if key not in covered]
        hint = "As written in a site file"
        return boxes + [
            Field(key, key.replace("_", " ").capitalize(), hint=hint, kind="toml") for key in others
        ]

    @property
    def keys(self) -> list[str]:
        """All that it states, named as boxes are, without the tables that are parts of their own."""
        own = [key for key in self.table if key not in ("format", *_HOLDERS, *_REPEATED, *_SINGLE)]
        return own + [f"{holder}.{key}" for holder in _HOLDERS for key in self.table.get(holder, ())]

    def value(self, box: Field) -> Any:
        if box.key in self.switches:
            return self.switches[box.key].chosen(self.table)
        holder, key = _path(box.key)
        return (self.table.get(holder, {}) if holder else self.table).get(key)

    def texts(self, box: Field) -> list[str]:
        """What the box shows: one text, or a table's cells row by row."""
        return texts_of(box, self.value(box))

    @property
    def missing(self) -> list[str]:
        needed = [(box, self.texts(box) or [""]) for box in self.boxes if box.required]
        return [box.label for box, texts in needed if not all(texts) or texts == ["0", "0"]]

    def summary(self, *tiers: str) -> list[tuple[str, str]]:
        """The label and value of each box in these tiers that says something, to show when folded."""
        said = []
        for box in (box for tier in tiers for box in self.boxes if box.tier == tier):
            texts = self.texts(box)
            if box.kind == "pairs" and texts:
                said.append((box.label, f"{len(texts) // 2} in all"))
            elif box.kind == "choice" and texts != texts_of(box, None):
                said.append((box.label, box.choices.get(texts[0], texts[0])))
            elif box.kind != "choice" and any(texts):
                unit = box.unit_name if texts[0][-1].isdigit() else ""
                said.append((box.label, f"{texts[0]} {unit}".strip()))
        return said

    def take(self, posted: Choices) -> None:
        """Change the keys whose boxes were changed."""
        changed = [
            (box, texts)
            for box in self.boxes
            if (texts := _filled(box, posted.get(self.prefix + box.key))) is not None
            and texts != list(map(tidied, self.texts(box)))
        ]
        # A switch sets other keys aside, and so has the last word.
        for box, texts in sorted(changed, key=lambda each: each[0].key in self.switches):
            if box.kind == "choice" and "".join(texts[:1]) not in box.choices:
                continue
            if box.key in self.switches:
                self._switch(box.key, texts[0])
            else:
                holder, key = _path(box.key)
                (self.table.setdefault(holder, {}) if holder else self.table)[key] = value_of(box, texts)
        if changed:
            self._drop_empty_keys()

    def _switch(self, name: str, wanted: str) -> None:
        """Set aside what belongs to the present choice, and bring back what was typed under the wanted."""
        switch, earlier = self.switches[name], self.aside.setdefault(name, {})
        present = switch.chosen(self.table)
        last = {key: self.table.pop(key) for key in switch.keys if key in self.table}
        self.table.update(earlier.pop(wanted) if wanted in earlier else switch.fresh(wanted, deepcopy(last)))
        earlier[present] = last
        if name == "source":
            overrule_name(self.table, wanted)

    def _drop_empty_keys(self) -> None:
        """An empty key stays only to mark a box that must be filled."""
        for box in list(self.own_boxes(self.table)):
            if not box.required and box.key not in self.switches and self.value(box) in ("", []):
                drop_key(self.table, box.key)
        for box in self.boxes:
            if box.kind == "toml" and self.value(box) == "":
                drop_key(self.table, box.key)
        del self.boxes


def _path(name: str) -> tuple[str, str]:
    """The holder of a box's key, if it has one, and the key."""
    holder, _, key = name.partition(".")
    return (holder, key) if holder in _HOLDERS else ("", name)


def drop_key(table: Tables, name: str) -> None:
    """Take out the key of the box of this name."""
    holder, key = _path(name)
    (table.get(holder, {}) if holder else table).pop(key, None)


def _filled(box: Field, texts: list[str] | None) -> list[str] | None:
    """Without a table's empty rows."""
    if texts is None or box.kind != "pairs":
        return texts
    return [cell for row in zip(texts[::2], texts[1::2], strict=False) if any(row) for cell in row]


def _holder_of(tables: Tables, kind: str) -> Tables:
    return tables.get("drains", {}) if kind == "vacuum" else tables


def parts(tables: Tables, analyses: Mapping[str, str], aside: Aside | None = None) -> Iterator[FormPart]:
    """The site and each of its tables. `analyses` are titles by a layer's `result`."""

    def part(prefix: str, title: str, table: Tables) -> FormPart:
        kind, own = prefix.partition(".")[0], {} if aside is None else aside.setdefault(prefix, {})
        boxes: dict[str, Callable[[Tables], Iterable[Field]]] = {
            "site": site_boxes,
            "layer": lambda layer: layer_boxes(layer, analyses, list(own.get("source", ()))),
            "load": load_boxes,
            "water": lambda change: water_change_boxes(change, tables["layer"]),
            "drains": drain_boxes,
        }
        return FormPart(prefix, title, table, boxes.get(kind, lambda _: FIXED_BOXES[kind]), own)

    yield part("site.", "Water", tables)
    for kind, title in _REPEATED.items():
        for index, table in enumerate(_holder_of(tables, kind).get(kind, ())):
            yield part(f"{kind}.{index}.", f"{title} {index + 1}", table)
    for kind, title in _SINGLE.items():
        if kind in tables:
            yield part(f"{kind}.", title, tables[kind])


def act(tables: Tables, action: str, aside: Aside | None = None) -> None:
    """Do what a button asks: "add fill", "remove drains.", or "remove", "raise" or "lower" "layer.2."."""
    verb, _, what = action.partition(" ")
    if verb == "add" and what in NEW:
        kind, table = deepcopy(NEW[what])
        if kind in _SINGLE:
            tables.setdefault(kind, table)
        else:
            _holder_of(tables, kind).setdefault(kind, []).append(table)
    elif verb == "remove" and what.removesuffix(".") in _SINGLE:
        tables.pop(what.removesuffix("."), None)
    elif match := re.fullmatch(rf"({'|'.join(_REPEATED)})\.(\d{{1,4}})\.", what):
        _rearrange(tables, {} if aside is None else aside, verb, match[1], int(match[2]))


def _rearrange(tables: Tables, aside: Aside, verb: str, kind: str, index: int) -> None:
    rows = _holder_of(tables, kind).get(kind, [])
    order, upper = list(range(len(rows))), index - 1 if verb == "raise" else index
    if verb == "remove" and index < len(rows):
        del order[index]
    elif verb in ("raise", "lower") and 0 <= upper < len(rows) - 1:
        order[upper : upper + 2] = upper + 1, upper
        if kind == "layer":
            swap_levels(tables, upper)
    earlier = [aside.pop(f"{kind}.{old}.", {}) for old in range(len(rows))]
    aside.update({f"{kind}.{new}.": earlier[old] for new, old in enumerate(order)})
    rows[:] = [rows[old] for old in order]
    if kind == "layer":
        _renumber_heads(tables, order)


def _renumber_heads(tables: Tables, order: list[int]) -> None:
    """A change of water names layers by number, and must stay with the same layers."""
    numbers = {str(old + 1): str(new + 1) for new, old in enumerate(order)}
    for change in tables.get("water", []):
        heads = change.get("heads", {}).items()
        change["heads"] = {numbers.get(k, k): head for k, head in heads if k in numbers or not k.isdecimal()}
