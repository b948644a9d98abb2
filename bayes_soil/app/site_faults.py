"""What is wrong in a site's form, box by box, in the form's own words.

The site's own checks decide. Each part is checked alone, so that a fault shows while others are unfinished.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass
from pathlib import Path

from bayes_soil.app.fields import Field
from bayes_soil.app.site_boxes import Tables
from bayes_soil.app.site_form import FormPart, drop_key
from bayes_soil.app.site_layers import stand_ins
from bayes_soil.errors import InputError
from bayes_soil.notices import Notice
from bayes_soil.site.bedrock import Bedrock
from bayes_soil.site.dates import undated
from bayes_soil.site.drains import Drains, Vacuum
from bayes_soil.site.fields import SiteTable
from bayes_soil.site.job import Job
from bayes_soil.site.layers import Layer
from bayes_soil.site.loads import Superelevation, SurfaceLoad
from bayes_soil.site.mistakes import layer_label
from bayes_soil.site.monitoring import Monitoring
from bayes_soil.site.reading import as_in_a_file
from bayes_soil.site.site import Site
from bayes_soil.site.water import WaterChange

_CHECKS: dict[str, type[SiteTable]] = {
    "layer": Layer,
    "load": SurfaceLoad,
    "water": WaterChange,
    "drains": Drains,
    "vacuum": Vacuum,
    "superelevation": Superelevation,
    "monitoring": Monitoring,
    "job": Job,
    "bedrock": Bedrock,
    "site": Site,
}
_ANY_LAYER = {"thickness": "1 m", "water_content": 1}

# The usual wording of these shows how a site file is written. {box} is the box that mends it.
_UNREADABLE = ("quantity.unreadable", "quantity.invalid", "unit.missing", "value.invalid", "line.invalid")
_RANGE = "{box} takes a value, a range from low to high such as 2 to 3, or a mean and its spread: 2.5 ± 0.3."
_CHOOSE_CLAY = "If it is clay or peat, choose its soil under <key:source>."
_OWN_WORDS = {
    "unit.invalid": "{box} cannot take what stands after the number. Type the number alone{in_unit}.",
    "prior.invalid": _RANGE,
    "range.invalid": _RANGE,
    "range.out-of-range": "{box} needs a mean above zero, and a spread from 0 to five times the mean.",
    "date.invalid": "{box} takes a day from 0 on, or a period such as 0 to 14.",
    "extent.invalid": "{box} takes the least x and the greatest, such as -15 to 15.",
    "initial-stress.invalid": "{box} takes stresses above zero at the top and the bottom, such as 24 to 36.",
    "correlations.invalid": "{box} takes two values that have a range, and a number from -1 to 1.",
    "section.too-few": "{box} needs at least two rows.",
    "shape.conflicting": "Give a circle its <key:diameter> or its <key:radius>, not both.",
    "side-slope.conflicting": "<key:side_slope> serves a fill, in place of <key:base_width>. Empty one.",
    "crest-level.conflicting": "Give the <key:side_slope> or the <key:base_width>, not both.",
    "bottom.out-of-range": "{box} is nowhere below the layer's top. Levels count upwards.",
    "start.missing": "A date needs “Date of day 0”, among the site's rarer values. Or type a number of days.",
    "water.ambiguous": "Give the water a new depth or a new level, but not both; or give a layer a new head.",
    "yield-stress.ambiguous": "Fill in just one of the boxes for the yield stress: OCR, POP or σ′p.",
    "water-content.out-of-range": f"{{box}} is too high for sand, gravel or till. {_CHOOSE_CLAY}",
    "unit-weight.out-of-range": f"{{box}} is too low for saturated sand, gravel or till. {_CHOOSE_CLAY}",
    "soil.taken-as-clay": (
        "It drains at once, as sand does, but it is solved as a clay, which may settle a hundred times as "
        "much. If it is sand or gravel, choose that under <key:source>."
    ),
    "law.missing": "{box} does not go with what is chosen under <key:source>. Empty it.",
    "units.conflicting": (
        "The units file in the folder “ground” was edited by hand. Move it out of that folder, and drop it "
        "on this page if you want its edits."
    ),
    "load.missing": "Nothing acts on the ground. Add a fill, a footing or a change of water.",
    "history.missing": "A load has no size. Fill in its schedule.",
    "history.out-of-range": "A load's schedule takes off more than was put on. For a cut, draw its section.",
    "cv.missing": "It has no cv, and so would drain at once. Fill in <key:cv>, or choose its <key:drainage>.",
    "initial-stress.missing": "Its soil needs its stress. Give it and each layer above a <key:unit_weight>.",
    "density.out-of-range": (
        "The water lifts this ground, so it has no effective stress. See that <key:unit_weight> or "
        "<key:density> is the saturated one, and that no <key:head> is too high."
    ),
    "poisson.missing": "Moduli that are not an oedometer's need the drained <key:poisson>, such as 0.3.",
    "risk.out-of-range": "<flag:risk> must lie between 0 and 100 %.",
}
_OWN_WORDS_OF_A_KEY = {
    ("date.invalid", "date"): "{box} takes a year, a month and a day, as 2030-01-31.",
    ("value.invalid", "extent"): _OWN_WORDS["extent.invalid"],
    ("value.invalid", "correlations"): "{box} takes two names and a number, such as RR CR 0.7.",
    ("drainage.assumed", "drained_top"): (
        "The project marks the top of the ground as undrained, but D-Settlement's results imply that it "
        "drains all the same. It was taken as drained. To seal it, see {box}."
    ),
}
_WHAT_A_BOX_TAKES = {
    "pairs": "Each row of {box} takes two numbers, and the first must not fall from row to row.",
    "list": "{box} takes numbers with semicolons between them, such as 10; 200.",
    "line": "{box} takes a level, or from left to right each x and its level: 0: -2; 9: -3.",
    "head": "{box} takes a level, “water table” or “dry”; or two of them, for its top / its bottom.",
    "count": "{box} takes a whole number.",
    "number": "{box} cannot be read. Type a number such as 2.5 or 1250{in_unit}.",
}


@dataclass(frozen=True)
class Fault:
    """A notice in the form's words, with the part and the box that it is about, where those are known."""

    notice: Notice
    part: FormPart | None = None
    box: Field | None = None

    @property
    def name(self) -> str:
        """That of its box on the form."""
        return self.part.prefix + self.box.key if self.part and self.box else ""

    @property
    def in_full(self) -> Notice:
        """For a place away from its box."""
        return self.notice.about(self.part.title) if self.part and self.part.kind != "site" else self.notice


def faults(parts: Sequence[FormPart], tables: Tables, folder: Path = Path()) -> list[Fault]:
    """Those of each part; or else, once all is filled in, one that lies between the parts."""
    found = [fault for part in parts for fault in _of_part(part, tables)]
    if not found and tables["layer"] and not any(part.missing for part in parts):
        try:
            with as_in_a_file(folder):
                Site(**tables)
        except InputError as error:
            return [placed(error.notice, parts)]
    return found


def remarks(layer: FormPart) -> list[Notice]:
    """What a sound layer has to say: what was assumed for it, and which of its values are not used."""
    with suppress(InputError), as_in_a_file():
        return [_in_own_words(note, layer).notice for note in Layer(**_filled(layer)).notes]
    return []


def placed(text: str, parts: Sequence[FormPart]) -> Fault:
    """A notice about the whole site, given to the part that it names, or to one with a box for its key."""
    notice = Notice.of(text)
    for index, layer in enumerate(part for part in parts if part.kind == "layer"):
        if notice.label.casefold() == layer_label(index, layer.table.get("name")).casefold():
            return _in_own_words(notice.changed(label=""), layer)
    for part in parts:
        if notice.label == f"[{part.kind}]" or (part.kind == "site" and _box(part, notice.option)):
            return _in_own_words(notice.changed(label=""), part)
    own = _OWN_WORDS.get(notice.code, "{box}")
    return Fault(notice if "{box}" in own else notice.changed(template=own, typed=""))


def _filled(part: FormPart) -> Tables:
    """The part's own keys, without those that are still empty."""
    inner = _CHECKS.keys() | {"wells"} if part.kind in ("site", "drains") else ()
    table = deepcopy({key: value for key, value in part.table.items() if key not in inner})
    for box in part.boxes:
        if box.key not in part.switches and part.value(box) in ("", []):
            drop_key(table, box.key)
    return table


def _of_part(part: FormPart, tables: Tables) -> Iterator[Fault]:
    """A check stops at the first fault, so that key is taken out and the rest are checked again."""
    table, whole, marked = _filled(part), not part.missing, set()
    while notice := _refusal(part.kind, table, tables.get("start")):
        fault = _in_own_words(notice, part)
        typed = fault.box is not None and fault.box.kind != "choice" and any(part.texts(fault.box))
        # In a part that is not whole, only a fault of one value is sure not to come from a gap.
        alone = notice.code in _UNREADABLE or notice.code.endswith((".out-of-range", ".invalid"))
        if fault.name in marked or not (whole or (typed and alone)):
            return
        yield fault
        if fault.box is None:
            return
        marked.add(fault.name)
        drop_key(table, fault.box.key)
        whole = False


def _refusal(kind: str, table: Tables, start: object) -> Notice | None:
    try:
        with as_in_a_file():
            keys = undated(table, start) if kind == "water" else table
            _CHECKS[kind](**keys, **({"layer": [_ANY_LAYER]} if kind == "site" else {}))
    except InputError as error:
        return error.notice
    return None


def _box(part: FormPart, key: str) -> Field | None:
    by_key = {box.key: box for box in part.boxes}
    return next((by_key[each] for each in stand_ins(key) if each in by_key), None)


def _box_at_fault(notice: Notice, part: FormPart) -> Field | None:
    if notice.option == "head" and part.kind == "water":
        for head in (box for box in part.boxes if box.kind == "head" and part.value(box)):
            if _refusal("water", {"time": "0 d", "heads": {"1": part.value(head)}}, None):
                return head
    named = [box for key in notice.options if (box := _box(part, key))]
    return next((box for box in named if any(part.texts(box))), named[0] if named else None)


def _in_own_words(notice: Notice, part: FormPart) -> Fault:
    own = _OWN_WORDS_OF_A_KEY.get((notice.code, notice.option)) or _OWN_WORDS.get(notice.code)
    names_its_boxes = own and "{box}" not in own and "<key:" in own
    box = _box_at_fault(notice.changed(template=own, option=None) if names_its_boxes else notice, part)
    if box and not own and (notice.code in _UNREADABLE or notice.code == "load.invalid"):
        own = _WHAT_A_BOX_TAKES.get(box.kind)
    if own and (box or "{box}" not in own):
        in_unit = f", in {box.unit_name}" if box and box.unit else ""
        template = own.format(box=f"<key:{box.key}>" if box else "", in_unit=in_unit)
        notice = notice.changed(template=template, label="")

    def naming(kind: str, name: str) -> str:
        named = _box(part, name) if kind == "key" else None
        return f"“{named.label}”" if named else name.replace("_", " ")

    text = notice.worded(naming)
    plain = notice.changed(template=text[:1].upper() + text[1:], typed="", label="", option="")
    return Fault(plain, part, box)
