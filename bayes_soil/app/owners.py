"""Boxes that belong to one part of a file: a sheet, a specimen or a plate.

The choice "height" holds for the whole file, "height of A" for the sheet or specimen A, and "height of A, S1"
for the specimen S1 on the sheet A. The narrowest that is filled in counts.
"""

from bayes_soil.app.folder import Choices


def owner(choices: Choices, specimen: str = "") -> str:
    """The name of the part that these choices take from the file, or of a specimen in it; empty for all."""
    member = [specimen] if specimen else [*choices.get("specimen", ()), *choices.get("plate", ())]
    return ", ".join([*choices.get("sheet", ()), *member])


def own_key(key: str, whose: str) -> str:
    return f"{key} of {whose}" if whose else key


def own(choices: Choices, whose: str) -> Choices:
    """What was given for that part alone, by the keys of the boxes."""
    split = ((*key.partition(" of "), texts) for key, texts in choices.items())
    return {key: texts for key, of, name, texts in split if of and name == whose}


def narrowed(choices: Choices, specimen: str = "") -> Choices:
    """The choices as they hold for the part that is taken, or for a specimen in it."""
    return choices | own(choices, "".join(choices.get("sheet", ()))) | own(choices, owner(choices, specimen))


def any_own(choices: Choices) -> bool:
    return any(" of " in key for key in choices)
