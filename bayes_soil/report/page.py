"""What a report says, apart from how the terminal or a browser shows it."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any


@dataclass(frozen=True)
class Table:
    """Cells are plain text. Give each number its own cell, so that the CSV export can be computed with."""

    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""
    terminal: bool = False
    """Whether the terminal shows it too."""
    folded: bool = False
    """Whether a browser shows it only on a click, if it is long."""


@dataclass(frozen=True)
class Figure:
    """`draw` takes Matplotlib axes, and is called only when the figure is needed."""

    title: str
    draw: Callable[[Any], Any]
    caption: str = ""
    wide: bool = False


@dataclass(frozen=True)
class Section:
    """`costly` makes further items, which only a browser shows: the terminal does not wait for them."""

    title: str
    ready: Sequence[str | Table | Figure]
    costly: Callable[[], Sequence[str | Table | Figure]] = tuple

    @cached_property
    def items(self) -> list[str | Table | Figure]:
        return [*self.ready, *self.costly()]


@dataclass(frozen=True)
class Page:
    """One report. Its first screen is `answer`, `cautions` and `lead`.

    Attributes
    ----------
    subject : what was analysed, in a line
    answer : the findings in plain sentences, each with its interval
    cautions : what not to trust
    lead : the one figure that shows the answer
    provenance : inputs with their checksums, the seed and the like; versions are added
    links : text and relative address of other pages
    """

    title: str
    subject: str
    answer: Sequence[str]
    cautions: Sequence[str] = ()
    lead: Figure | None = None
    sections: Sequence[Section] = ()
    provenance: dict[str, str] = field(default_factory=dict)
    links: dict[str, str] = field(default_factory=dict)

    @property
    def tables(self) -> list[Table]:
        return [item for section in self.sections for item in section.items if isinstance(item, Table)]


def checksums(inputs: Iterable[Any]) -> dict[str, str]:
    """The provenance of those records or plates that were read from a file."""
    return {each.source: f"SHA-256 {each.checksum}" for each in inputs if each.source}
