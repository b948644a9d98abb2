"""A notice in the page's terms: boxes in place of flags and keys, and files by their names alone."""

import re
from collections.abc import Sequence
from pathlib import PureWindowsPath

from bayes_soil.app.fields import Field
from bayes_soil.notices import Notice, as_typed

# The commonest questions about a file, by code and option. Their usual wording shows what to type.
_OWN_WORDS = {
    ("height.missing", "height"): (
        "The file gives a displacement, and strain needs the specimen's height. Give it under <flag:height>."
    ),
    ("stress.missing", "stress"): (
        "A specimen has no stress. Give it under <flag:stress>, one for each load step, or choose its column "
        "under <flag:load>."
    ),
    ("diameter.missing", "diameter"): (
        "The file gives a force, and stress needs the specimen's area. Fill in <flag:diameter> or "
        "<flag:stress>."
    ),
    ("step-duration.missing", "step-duration"): (
        "The file has one result for each load, and no times. Fill in <flag:step-duration>."
    ),
    ("sheets.ambiguous", "sheets"): (
        "The file's sheets or blocks may be the load steps of one specimen, or several specimens. Choose "
        "under <flag:sheets>."
    ),
    ("sheets.separated", "sheets"): (
        "Each sheet or block was taken as a specimen. If they are load steps, say so under <flag:sheets>."
    ),
    ("decimal-mark.assumed", "decimal"): (
        "A comma was read as the decimal mark. If it separates thousands, choose the point under "
        "<flag:decimal>."
    ),
}


def without_folders(kind: str, name: str) -> str:
    """A marked name as it is typed, but a file without its place in the work folder."""
    # A Windows path is split at either kind of slash.
    return (PureWindowsPath(name).name or name) if kind == "file" else as_typed(kind, name)


class Wording:
    """Words the notices on one form. `flags` are its boxes that fill a flag, and `keys` those of a site."""

    def __init__(self, flags: Sequence[Field], keys: Sequence[Field] = ()) -> None:
        self._of_a_site = bool(keys)
        self._labels = {("flag", box.key): box.label for box in flags}
        for box in keys:
            # A law's parameter is named with its table, as parameters.OCR, or without it.
            for name in (box.key, box.key.rpartition(".")[2]):
                self._labels.setdefault(("key", name), box.label)

    def __call__(self, text: str) -> str:
        """The notice without its advice for typists. It ends with the box that mends it, if it names none."""
        notice = Notice.of(text)
        if own := _OWN_WORDS.get((notice.code, notice.option)):
            notice = notice.changed(template=own)
        if self._of_a_site:  # whose form heads its parts "Layer 1" and "Load 1"
            notice = notice.changed(label=notice.label[:1].upper() + notice.label[1:])
        notice = notice.changed(template=self._followable(notice.template))
        named: set[str] = set()

        def naming(kind: str, name: str) -> str:
            if (kind, name) not in self._labels:
                return without_folders(kind, name)
            named.add(name)
            return self._box(kind, name)

        # The parser of the command line words its own refusals, with no marks in them.
        if notice.code == "argument.invalid" and (box := self._box("flag", notice.option)):
            return f"{box} cannot take what was typed there."
        worded = notice.worded(naming)
        mending = [box for name in notice.options if (box := self._box("flag", name))]
        if mending and not named:
            return f"{worded} See {_listed(mending)}."
        return worded

    def _followable(self, template: str) -> str:
        """Without any later sentence that names a command, or a flag for which the form has no box."""
        first, *advice = re.split(r"(?<=\.) (?=[A-Z<])", template)
        return " ".join([first, *filter(self._has_boxes_for, advice)])

    def _has_boxes_for(self, sentence: str) -> bool:
        marks = re.findall(r"<(flag|command):([^>]+)>", sentence)
        return all(mark in self._labels for mark in marks)

    def _box(self, kind: str, name: str) -> str:
        """Its label in quotes; nothing if the form has no such box."""
        label = self._labels.get((kind, name))
        return f"“{label}”" if label else ""


def _listed(names: list[str]) -> str:
    *others, last = names
    return f"{', '.join(others)} and {last}" if others else last
