"""Where each plate stands on its site."""

from dataclasses import replace

from bayes_soil.app import fields, questions
from bayes_soil.app.fields import Field
from bayes_soil.app.folder import Choices, WorkItem
from bayes_soil.errors import InputError

_KEY = "point "


def point(box: Field, choices: Choices) -> str:
    """x,y from a box that may hold x alone."""
    place = fields.values(box, choices)
    return ",".join(place + (["0 m"] if len(place) == 1 else []))


def boxes(item: WorkItem, choices: Choices, plates: list[str]) -> list[Field]:
    """One for each of these plates. A file's only plate keeps its box when the file's name changes."""
    keys = [_KEY + name for name in plates]
    if len(plates) == 1 and keys[0] not in choices:
        if not choices.keys() & {"plate", "sheet"}:
            keys = _given_before(item, choices)[-1:] or keys
        elif "sheet" in choices and plates == [item.file.stem]:
            keys = [_KEY + choices["sheet"][0]]
    return [
        replace(questions.SETTLEMENT_POINTS[0], key=key, label=f"Place of {name}")
        for key, name in zip(keys, plates, strict=True)
    ]


def _given_before(item: WorkItem, choices: Choices) -> list[str]:
    """The keys of places that were given for a lone plate, which goes by its file's name if it has none."""
    given = [key for key in choices if key.startswith(_KEY)]
    files = {_KEY + file.stem for file in item.file.parent.iterdir()}
    return given if len(given) == 1 else [key for key in given if key in files]


def flags(item: WorkItem, choices: Choices, plates: list[str]) -> list[str]:
    """The plates' places, as a command takes them.

    Raises
    ------
    InputError : places were given, but none for these plates, which would be forecast somewhere else
    """
    places = [point(box, choices) for box in boxes(item, choices, plates)]
    others = [key.removeprefix(_KEY) for key in choices if key.startswith(_KEY)]
    if others and not any(places):
        raise InputError(
            f"A place is given for {', '.join(others)}, but none for {', '.join(plates)}. Fill in "
            f"“Place of {plates[0]}”.",
            code="point.missing",
        )
    named = (
        f"{name}={place}" if plates[1:] else place
        for name, place in zip(plates, places, strict=True)
        if place
    )
    return [word for each in named for word in fields.flag("point", each)]
