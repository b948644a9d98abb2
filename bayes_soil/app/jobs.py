"""The commands that each form spells out."""

from dataclasses import replace

from bayes_soil.app import fields, owners, places, prior_boxes, questions, readings, selections
from bayes_soil.app.fields import Field, choice
from bayes_soil.app.folder import SPELLERS, Choices, Result, WorkFolder, WorkItem
from bayes_soil.app.investigations import commands
from bayes_soil.app.runs import Job
from bayes_soil.app.sites import Draft
from bayes_soil.errors import InputError
from bayes_soil.files import atomic


def planned(item: WorkItem) -> list[Job]:
    """What the item's button would run now, in turn. Any priors file that they name is written."""
    if item.kind == "sites":
        return [_settlement(item)]
    if item.kind == "investigations":
        return commands.planned(item)
    if problem := readings.read(item).problem:
        raise InputError(problem.after("The file is not yet understood."))
    found: list[Job] = []
    for selection in selections.asked(item):
        name = selections.folder(item, "analysis" if item.kind == "tests" else "forecast", selection)
        if name.casefold() in (taken := {each.folder.casefold() for each in found}):
            name = selections.unused(name, taken | {each.name.casefold() for each in item.results})
        found.append(replace(_spelled(item, selection), folder=name))
        priors = _priors(item, selection)
        if priors and not prior_boxes.file(item, priors).is_file():
            with atomic(prior_boxes.file(item, priors)) as scratch:
                scratch.write_bytes(priors.encode())
    return found


def job(item: WorkItem) -> Job:
    """The first that is planned, and mostly the only one."""
    return planned(item)[0]


def again(result: Result) -> Job:
    """The job that would remake a report from today's boxes, whatever is now selected on the form.

    Raises
    ------
    InputError : the boxes no longer spell one
    """
    item = result.item
    made = _settlement(item) if item.kind == "sites" else _spelled(item, selections.noted(result))
    return replace(made, folder=result.name)


SPELLERS.update(tests=again, sites=again, plates=again, investigations=commands.again)


def boxes(item: WorkItem) -> list[Field]:
    """The questions beside that button."""
    if item.kind == "sites":
        more = [*questions.SETTLEMENT_POINTS, *questions.SETTLEMENT_MORE, questions.NOMINAL]
        return [*questions.SETTLEMENT, *more]
    if item.kind == "investigations":
        return list(commands.BOXES)
    if item.kind == "tests":
        ground = () if selections.method(item) == "pool" else questions.ONE_LAYER
        return [*selections.boxes(item), questions.STRAIN_AT, *ground]
    if "site" not in item.choices:
        return [_ground_box(item), *questions.FORECAST]
    points = places.boxes(item, item.choices, [each.name for each in readings.read(item).found.plates])
    return [_ground_box(item), *points, *questions.FORECAST_ON_SITE, *questions.FORECAST]


def _spelled(item: WorkItem, selection: Choices) -> Job:
    return _analysis(item, selection) if item.kind == "tests" else _forecast(item, selection)


def _priors(item: WorkItem, selection: Choices) -> str:
    return prior_boxes.text(selections.laws(selection), item.choices)


def _analysis(item: WorkItem, selection: Choices) -> Job:
    pooled = "method" in selection
    ground = () if pooled else questions.ONE_LAYER
    choices = _common(
        item, selections.applied(selection, item.choices), [*questions.READING["tests"], *ground]
    )
    words, inputs = ["pool" if pooled else "analyze", *readings.words(item, choices)], [item.named(item.file)]
    selected = {"specimen": choices.get("pick", ()), "step": choices.get("step", ())}
    for key, values in (selected | {"law": selections.laws(selection)}).items():
        words += [word for value in values for word in fields.flag(key, value)]
    words += fields.flags([questions.STRAIN_AT, *ground], choices)
    if priors := _priors(item, selection):
        inputs.append(item.named(prior_boxes.file(item, priors)))
        words += ["--priors", inputs[-1]]
    return Job(selections.title(item.name, selection), "analysis", words, inputs, selection)


def _common(item: WorkItem, choices: Choices, asked: list[Field]) -> Choices:
    """The choices as they hold for the specimens of one job, whose command takes each value once."""
    names = choices.get("pick") or (readings.specimen_names(item, choices) if owners.any_own(choices) else ())
    first, *others = [owners.narrowed(choices, name) for name in names or [""]]
    for box in asked:
        if any(fields.values(box, each) != fields.values(box, first) for each in others):
            raise InputError(
                f"The ticked specimens differ in <flag:{box.key}>, and one fit of them all takes one value. "
                "Under <flag:method>, take each on its own; or state their values in the file.",
                code="specimen.conflicting",
            )
    return first


def _settlement(item: WorkItem) -> Job:
    inputs = Draft.saved(item).inputs()
    words = ["settlement", inputs[0], *fields.flags(questions.SETTLEMENT, item.choices)]
    for box in questions.SETTLEMENT_POINTS:
        words += fields.flag(box.key, place) if (place := places.point(box, item.choices)) else []
    words += fields.flags(questions.SETTLEMENT_MORE, item.choices)
    if "nominal" in item.choices:
        words.append("--nominal")
    return Job(f"Settlement of {item.name}", "settlement", words, inputs)


def _ground_box(item: WorkItem) -> Field:
    sites = {each.name: each.name for each in WorkFolder(item.top).items("sites")}
    hint = "A site's layers are updated, and its later loads forecast"
    return choice("site", "Ground", {"": "From the surveys alone", **sites}, hint)


def _forecast(item: WorkItem, selection: Choices) -> Job:
    choices = owners.narrowed(selections.applied(selection, item.choices))
    words, inputs = ["monitor", *readings.words(item, choices)], [item.named(item.file)]
    if site := WorkFolder(item.top).find("sites", "".join(fields.values(_ground_box(item), choices))):
        inputs += Draft.saved(site).inputs()
        plates = [each.name for each in readings.found(item, choices).plates]
        words += ["--site", inputs[1], *places.flags(item, choices, plates)]
        words += fields.flags(questions.FORECAST_ON_SITE, choices)
    words += fields.flags(questions.FORECAST, choices)
    return Job(f"Forecast of {selections.title(item.name, selection)}", "forecast", words, inputs, selection)
