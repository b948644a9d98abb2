"""A site's tables as TOML, laid out as the manual does, for a person to edit.

TOML Kit writes the text. This module only chooses which tables get a heading and which lists are broken.
"""

import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import tomlkit
from tomlkit.items import Array, Item, Table

from bayes_soil.site.notes import note_tables

_HEADED = ("load", "layer", "water", "drains", "vacuum", "superelevation", "bedrock", "alignment")
_WIDTH = 110


def site_text(tables: Mapping[str, Any], notes: Sequence[str], heading: str = "") -> str:
    """The file's text, with a comment as its `heading`, and a [[note]] for each note at its end."""
    document = tomlkit.document()
    for line in textwrap.wrap(printable(heading), _WIDTH - 2):
        document.add(tomlkit.comment(line))
    if heading:
        document.add(tomlkit.nl())
    _fill(document, tables)
    if notes:
        document.add("note", [note | {"text": _wrapped(note["text"])} for note in note_tables(notes)])
    return tomlkit.dumps(document)


def _wrapped(text: str) -> Item:
    width = _WIDTH - len('text = """')
    lines = textwrap.wrap(printable(text), width, break_long_words=False, break_on_hyphens=False)
    return tomlkit.string("\n".join(lines), multiline=True)


def printable(text: str) -> str:
    """A comment may hold no control character, and a note may quote a name from someone's file."""
    return "".join(character if character.isprintable() else " " for character in text)


def _fill(target: tomlkit.TOMLDocument | Table, table: Mapping[str, Any]) -> None:
    """Plain keys go first, as whatever follows a heading belongs to it."""
    headed = {key: value for key, value in table.items() if key in _HEADED and _holds_tables(value)}
    for key, value in table.items():
        if key not in headed:
            _add_value(target, key, value)
    for key, value in headed.items():
        if value != []:
            target.add(key, _headed(value))


def _holds_tables(value: Any) -> bool:
    """An alignment, for one, may be its points alone."""
    return all(isinstance(each, Mapping) for each in (value if isinstance(value, list) else [value]))


def _add_value(target: tomlkit.TOMLDocument | Table, key: str, value: Any) -> None:
    """On one line if it fits; else a list has a line for each entry, and a table a dotted key for each."""
    item = inline(value)
    too_long = len(f"{key} = {item.as_string()}") > _WIDTH
    if too_long and isinstance(value, Mapping):
        for name, each in value.items():
            target.add(tomlkit.key([key, name]), inline(each))
    elif too_long and isinstance(item, Array):
        target.add(key, item.multiline(True))
    else:
        target.add(key, item)


def _headed(value: Any) -> Item:
    """A table under [name], or a list of them, each under [[name]]."""
    if isinstance(value, list):
        tables = tomlkit.aot()
        tables.extend(_headed(each) for each in value)
        return tables
    table = tomlkit.table(is_super_table=False)
    _fill(table, value)
    return table


def inline(value: Any) -> Item:
    """A value on one line."""
    if isinstance(value, Mapping):
        table = tomlkit.inline_table()
        table.update({name: inline(each) for name, each in value.items()})
        return table
    if isinstance(value, list):
        array = tomlkit.array()
        array.extend(inline(each) for each in value)
        return array
    return tomlkit.item(value)
