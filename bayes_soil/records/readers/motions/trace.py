"""One component of an earthquake record as its file gives it, and the choice among several."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from bayes_soil.errors import InputError
from bayes_soil.notices import Effect, Notice
from bayes_soil.records.readers.tables.cells import quoted, some_of, tidy
from bayes_soil.records.units import GRAVITY, Array, factor

MOST_SAMPLES = 200_000
_IN_GRAVITY = {"g": GRAVITY, "%g": GRAVITY / 100, "mg": GRAVITY / 1000, "gal": 0.01, "gals": 0.01}
_VERTICAL = re.compile(r"(?<![a-z])(u-?d\d?|up|down|dwn|vert\w*|(a|acc|[hb][ngl])?z)(?![a-z])", re.I)


@dataclass(frozen=True, eq=False)
class Trace:
    """Samples in the file's own `unit`, at a `step` in s. Either is empty where the file does not give it."""

    samples: Array
    step: float | None
    unit: str
    notes: tuple[Notice, ...] = ()


@dataclass(frozen=True)
class Component:
    """A column or a channel, which is read only once it is chosen.

    Attributes
    ----------
    number : its place in the table or the file, from 1
    rank : how surely it holds a horizontal acceleration; the highest is taken unasked
    """

    number: int
    name: str
    read: Callable[[], Trace]
    rank: float = 1.0
    sheet: str = ""

    @property
    def key(self) -> str:
        """What a user types to choose it."""
        return f"{self.sheet}:{self.number}" if self.sheet else str(self.number)

    def __str__(self) -> str:
        return f"{self.key} {quoted(self.name)}" if self.name else self.key


def acceleration_size(unit: str) -> float | None:
    """How many m/s² make one `unit`; None if it is no unit of acceleration."""
    plain = re.sub(r"sec(onds?)?", "s", tidy(unit).lower()).replace("/s/s", "/s2")
    return _IN_GRAVITY.get(plain) or factor(plain, "m/s^2")


def is_vertical(name: str) -> bool:
    """Whether a component is named as networks name the vertical: UD, UP, Z, HNZ and the like."""
    return bool(_VERTICAL.search(name))


def chosen_trace(components: Sequence[Component], wanted: str | int | None, file: str) -> Trace:
    """The component that the user named, or else the only one that is likely."""
    found = _likeliest(components) if wanted is None else _named(components, str(wanted))
    if not found:
        raise InputError(
            f"{file} has no component {quoted(str(wanted))}. Give <flag:motion-column> one of: "
            f"{some_of(list(map(str, components)), 20)}.",
            code="column.missing",
            subject="acceleration",
        )
    trace = found[0].read()
    if not all(_is_same(trace, other) for other in found[1:]):
        raise InputError(
            f"{file} holds {len(found)} series that could each be the acceleration: "
            f"{some_of(list(map(str, found)), 20)}. Choose a horizontal one with <flag:motion-column>.",
            code="column.ambiguous",
            subject="acceleration",
        )
    notes = list(trace.notes)
    if len(components) > 1:
        notes.append(
            Notice(
                f"Took the acceleration from series {found[0]}; <flag:motion-column> takes another.",
                code="column.chosen",
                effect=Effect.INFORMS,
            )
        )
    if is_vertical(found[0].name):
        notes.append(
            Notice(
                f"The component {quoted(found[0].name)} seems to be vertical, and was taken as horizontal. "
                "Shear waves need a horizontal one.",
                code="motion.vertical",
            )
        )
    return Trace(trace.samples, trace.step, trace.unit, tuple(notes))


def _likeliest(components: Sequence[Component]) -> list[Component]:
    ranks = [(each.rank, not is_vertical(each.name)) for each in components]
    best = max(ranks)
    return [each for each, rank in zip(components, ranks, strict=True) if rank == best]


def _named(components: Sequence[Component], wanted: str) -> list[Component]:
    """By its number, or else its whole name, its sheet, or a word of its name."""
    text = wanted.strip().casefold()
    word = re.compile(rf"(?<![^\W_]){re.escape(text)}(?![^\W_])")
    tests: list[Callable[[Component], object]] = [
        lambda each: text in (each.key.casefold(), str(each.number)),
        lambda each: text == each.name.casefold(),
        lambda each: text == each.sheet.casefold(),
        lambda each: word.search(each.name.casefold()),
    ]
    for test in tests:
        if text and (found := list(filter(test, components))):
            return _likeliest(found)
    return []


def _is_same(trace: Trace, component: Component) -> bool:
    """Whether a component only repeats a trace, perhaps in another unit."""
    try:
        other = component.read()
    except InputError:
        return False
    sizes = [acceleration_size(each.unit) or 1.0 for each in (trace, other)]
    if trace.samples.shape != other.samples.shape:
        return False
    first = sizes[0] * trace.samples
    return bool(np.abs(first - sizes[1] * other.samples).max() <= 0.01 * np.abs(first).max())


def cut_short(found: int, stated: int, file: str) -> InputError:
    """The refusal of a file with fewer samples than its header promises."""
    return InputError(
        f"{file} has {found} of its {stated} samples. Fetch the whole file again.", code="motion.too-few"
    )
