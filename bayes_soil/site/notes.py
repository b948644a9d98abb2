"""The `[[note]]` tables of a site file, in which what a project's reader had to say stays with the site."""

from collections.abc import Iterable, Mapping
from typing import Any, Literal

from bayes_soil.errors import InputError
from bayes_soil.notices import Effect, Notice
from bayes_soil.site import limits
from bayes_soil.site.fields import SiteTable


class Note(SiteTable):
    """A sentence for the site's reports, with the `code` and `effect` of its notice."""

    text: str
    code: str = "other.untyped"
    effect: Literal["informs", "weakens", "invalidates"] = "informs"


def read_notes(stated: Any) -> tuple[Notice, ...]:
    """One table or a list of them. A text may run over several lines."""
    tables = stated if isinstance(stated, list) else [stated]
    if len(tables) > limits.NOTES or not all(isinstance(each, Mapping) for each in tables):
        raise InputError(
            f'write each <key:note> under [[note]], with text = "...", and no more than {limits.NOTES}.',
            code="note.invalid",
        )
    notices = []
    for number, table in enumerate(tables, 1):
        try:
            note = Note(**table)
        except InputError as error:
            raise error.about(f"note {number}") from None
        if words := note.text.split():
            notices.append(Notice(" ".join(words), code=note.code, effect=Effect(note.effect)))
    return tuple(notices)


def note_tables(notes: Iterable[str]) -> list[dict[str, str]]:
    """The tables that `read_notes` reads back."""
    return [
        {"code": note.code, "effect": note.effect.value, "text": f"{note.template} {note.typed}".strip()}
        for note in map(Notice.of, notes)
    ]
