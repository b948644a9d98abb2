"""What tells one report of a file from another: its sheet, specimens or plate, load step, method and laws.

A selection holds those choices alone, and is noted with its report. Any other box only brings a report out of
date. `pick` is left out where the whole file is taken, and `method` unless the specimens are pooled.
"""

from itertools import pairwise

from bayes_soil.app import fields, questions, readings
from bayes_soil.app.fields import Field, choice
from bayes_soil.app.folder import Choices, Result, WorkItem, safe_name
from bayes_soil.errors import InputError
from bayes_soil.records.record import Record
from bayes_soil.workflows.inspection import steps

_PARTS = ("sheet", "specimen", "plate")
_KEYS = (*_PARTS, "pick", "step", "method", "law")
_MOST_STEPS = 100


def picked(item: WorkItem) -> list[Record]:
    """The specimens that are ticked. Several in a file may be of several soils, so none is unasked."""
    records, names = readings.read(item).found.records, item.choices.get("pick", ())
    return [each for each in records if each.name in names or "all" in item.choices or len(records) == 1]


def boxes(item: WorkItem) -> list[Field]:
    """The questions that select among a test's analyses."""
    records = picked(item)
    unstated = "One that suits" if method(item) == "pool" else "Compare all that suit"
    law = choice("law", "Creep law", {"": unstated, "several": "Those that I tick…", **questions.laws()})
    if len(records) > 1:
        return [questions.METHOD if _of_one_kind(records) else questions.METHOD_FOR_UNLIKE, law]
    staged = [step for record in records for step in steps(record)][:_MOST_STEPS]
    named = {str(each["number"]): f"Step {each['number']}: {each['stress'] / 1e3:.4g} kPa" for each in staged}
    step = choice("step", "Load steps", {"": "All steps", **named}, "For settlement, take them all")
    return [step, law] if len(staged) > 1 else [law]


def _of_one_kind(records: list[Record]) -> bool:
    """Whether one curve could stand for them all."""
    return len({each.depth for each in records} - {None}) < 2 and len({each.test for each in records}) < 2


def method(item: WorkItem) -> str:
    """How the ticked specimens are analysed: "each", "pool", or empty for one curve."""
    records = picked(item)
    if len(records) < 2:
        return ""
    return "".join(item.choices.get("method", ())) or ("" if _of_one_kind(records) else "each")


def laws(choices: Choices) -> list[str]:
    """The laws that are chosen, in the order of the closed list; none for those that suit."""
    chosen = choices.get("laws" if choices.get("law") == ["several"] else "law", ())
    return [name for name in questions.laws() if name in chosen]


def asked(item: WorkItem) -> list[Choices]:
    """A selection for each report that the item's button would make."""
    choices = item.choices
    part = {key: choices[key] for key in _PARTS if key in choices}
    if item.kind != "tests":
        return [part]
    names, how = [each.name for each in picked(item)], method(item)
    if not names:
        raise InputError("Tick the specimens to analyse.", code="specimen.missing")
    given = {box.key: fields.values(box, choices) for box in boxes(item) if box.key != "method"}
    if given["law"] and not laws(choices):
        raise InputError("Tick the laws to compare.", code="law.missing")
    whole = len(names) == len(readings.read(item).found.records)
    picks = [[name] for name in names] if how == "each" else [[] if whole else names]
    # A pool takes one law, so each that is ticked has a pool of its own.
    rivals = [[law] for law in laws(choices)] if how == "pool" and laws(choices) else [laws(choices)]
    part |= {"step": given.get("step", []), "method": ["pool"] if how == "pool" else []}
    return [_filled(part | {"pick": pick, "law": law}) for pick in picks for law in rivals]


def _filled(selection: Choices) -> Choices:
    return {key: each for key, each in selection.items() if each}


def applied(selection: Choices, choices: Choices) -> Choices:
    """The choices, with that selection in place of their own."""
    return {key: each for key, each in choices.items() if key not in _KEYS} | selection


def noted(result: Result) -> Choices:
    """The selection that made a report. An earlier release noted it only in the command and its basis."""
    facts = result.note
    if "selection" in facts:
        return dict(facts["selection"])
    words, choices = result.words, facts.get("basis", {}).get("choices", {})
    found = {key: choices.get(key, []) for key in (*_PARTS, "law")}
    found["step"] = [value for flag, value in pairwise(words) if flag == "--step"]
    found["method"] = ["pool"] if words[:1] == ["pool"] else []
    if not found["specimen"]:
        found["pick"] = [value for flag, value in pairwise(words) if flag == "--specimen"]
    return _filled(found)


def _words(selection: Choices) -> list[str]:
    names = [name for key in (*_PARTS, "pick") for name in selection.get(key, ())]
    step = [f"step {number}" for number in selection.get("step", ())]
    return [*names, *step, *(["pooled"] if "method" in selection else [])]


def subject(name: str, selection: Choices) -> str:
    """What was analysed, such as "clay, S1, step 2"."""
    return ", ".join([name, *_words(selection)])


def title(name: str, selection: Choices) -> str:
    chosen = ", ".join(selection.get("law", ()))
    return subject(name, selection) + (f" ({chosen})" if chosen else "")


def short_titles(results: list[Result]) -> dict[str, str]:
    """For a list to choose from, by place. The laws are named only where nothing else tells two apart."""
    subjects = [subject(each.item.name, noted(each)) for each in results]
    return {
        each.place: (name if subjects.count(name) == 1 else title(each.item.name, noted(each)))
        + (" (out of date)" if each.out_of_date else "")
        for each, name in zip(results, subjects, strict=True)
    }


def folder(item: WorkItem, stem: str, selection: Choices) -> str:
    """That of the same report made before, or else a new one: long lists of names may shorten alike."""
    if same := next((each for each in item.results if noted(each) == selection), None):
        return same.name
    taken = {each.name.casefold() for each in item.results}
    stem = safe_name("-".join([stem, *_words(selection), *selection.get("law", ())]).replace(" ", "-"), 40)
    return unused(stem, taken)


def unused(stem: str, taken: set[str]) -> str:
    names = (stem + (f"-{count}" if count > 1 else "") for count in range(1, len(taken) + 2))
    return next(name for name in names if name.casefold() not in taken)
