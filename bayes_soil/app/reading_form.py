"""What the form of a test or a plate shows."""

from dataclasses import dataclass, replace
from typing import Any

from bayes_soil.app import owners, prior_boxes, questions, readings, selections
from bayes_soil.app.fields import Field
from bayes_soil.app.folder import Choices, WorkItem
from bayes_soil.app.runs import command_text
from bayes_soil.notices import Notice
from bayes_soil.records.record import Record


@dataclass(frozen=True)
class Entry:
    """A box as it stands on the form: the `key` under which it is saved, and the `texts` in it."""

    box: Field
    key: str
    texts: list[str]


def shown(item: WorkItem, problem: str, asked: list[Field]) -> dict[str, Any]:
    """For the template. `asked` are the boxes beside the button, and `problem` is why its job was refused."""
    reading, choices = readings.read(item), item.choices
    to_ask = reading.mending | set(Notice.of(problem).options) | owners.narrowed(choices).keys() | {"sheet"}
    specimens = {name: _row(name, choices) for name in reading.specimens if reading.specimens[1:]}
    boxes = readings.boxes(item)
    if specimens:
        boxes, asked = list(map(_for_all, boxes)), list(map(_for_all, asked))
    entries = [_entry(box, choices, reading.unitless) for box in boxes]
    beside = [_entry(box, choices, {}) for box in asked]
    in_use = any(each.texts or each.box.key in to_ask for row in specimens.values() for each in row)
    layer = {box.key for box in questions.ONE_LAYER}
    commands = readings.inspecting(item) if reading.report else []
    return {
        "reading": reading,
        "boxes": [*questions.NAMED_IN_NOTICES, *questions.READING[item.kind], readings.SHEET],
        "part": owners.owner(choices),
        "open_entries": [each for each in entries if each.box.key in to_ask],
        "more_entries": [each for each in entries if each.box.key not in to_ask],
        "specimens": specimens,
        "specimens_open": in_use,
        "job_entries": [each for each in beside if each.box.key not in layer],
        "layer_entries": [each for each in beside if each.box.key in layer],
        "laws": questions.laws(),
        "priors": _priors(item) if item.kind == "tests" and reading.report else [],
        "command": "\n".join(map(command_text, commands)),
    }


def _for_all(box: Field) -> Field:
    """A box that the table of specimens has too says so."""
    if all(box.key != each.key for each in questions.OF_A_SPECIMEN):
        return box
    return replace(box, hint=". ".join(filter(None, [box.hint, "For all specimens"])))


def _entry(box: Field, choices: Choices, unitless: dict[str, str]) -> Entry:
    """While one part of the file is taken, a box on how to read it is that part's own."""
    whose = owners.owner(choices) if box.key in questions.OF_A_PART else ""
    key, texts = owners.own_key(box.key, whose), owners.narrowed(choices).get(box.key, [])
    if whose and box.key in choices:
        box = replace(box, example=choices[box.key][0])
    if box == questions.METHOD_FOR_UNLIKE and texts == ["each"]:
        texts = []
    return Entry(box, key, [unitless[box.key]] if box.key in unitless else texts)


def _row(name: str, choices: Choices) -> list[Entry]:
    """A specimen's own boxes. The `example` of each is what was given for all."""
    common, row = owners.narrowed(choices), []
    for box in questions.OF_A_SPECIMEN:
        key = owners.own_key(box.key, owners.owner(choices, name))
        row.append(Entry(replace(box, example="".join(common.get(box.key, ()))), key, choices.get(key, [])))
    return row


def _priors(item: WorkItem) -> list[prior_boxes.LawPriors]:
    named, method = selections.laws(item.choices), selections.method(item)
    if "law" in item.choices and not named:
        return []
    records = selections.picked(item)
    # A pool chooses its law by fitting, and sets its own defaults for each specimen.
    fitted = (
        [] if method == "pool" else records[:1] if method == "each" else _with_step(records, item.choices)
    )
    return prior_boxes.shown(fitted, named, item.choices)


def _with_step(records: list[Record], choices: Choices) -> list[Record]:
    step = "".join(choices.get("step", ()))
    if len(records) == 1 and step in map(str, range(1, records[0].step_starts.size + 1)):
        return [records[0].step(int(step))]
    return records
