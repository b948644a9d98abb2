"""The bracketed blocks of a D-Settlement file, and the numbers on their lines."""

import re
from collections.abc import Callable, Iterator

from bayes_soil.errors import InputError

_NUMBER = re.compile(r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?(?![^\s:=])")
_HEADING = re.compile(r"\[([^\[\]]+)\]")

type BlockRow = tuple[int, str]
"""A line's number in the file, and its text."""


def measured(value: float, unit: str) -> str:
    """A quantity as a site file writes it."""
    return f"{value + 0.0:.10g} {unit}"


def _leading(text: str) -> list[float]:
    """The numbers with which a line begins."""
    numbers = []
    while match := _NUMBER.match(text := text.lstrip()):
        numbers.append(float(match[0].replace(",", ".")))
        text = text[match.end() :]
    return numbers


def _is_bearable(number: float) -> bool:
    """Whether sums and products of such numbers stay finite. No quantity of a project comes near it."""
    return abs(number) < 1e50


class Block:
    """The lines between [NAME] and [END OF NAME], to be read in turn or looked up by their labels."""

    def __init__(self, name: str, rows: list[BlockRow]) -> None:
        self.name, self.rows, self._next = name, rows, 0

    @classmethod
    def of(cls, text: str) -> "Block":
        lines = (line.strip() for line in text.split("\n"))
        return cls("the file", [(number, line) for number, line in enumerate(lines, 1) if line])

    def every(self, name: str) -> Iterator["Block"]:
        """Each block of this name within."""
        start = None
        for place, (_, line) in enumerate(self.rows):
            heading = match[1].upper() if (match := _HEADING.fullmatch(line)) else None
            if heading == name:
                start = place
            elif heading == f"END OF {name}" and start is not None:
                yield Block(f"[{name}]", self.rows[start + 1 : place])
                start = None
        if start is not None:
            raise InputError(
                f"[{name}] on line {self.rows[start][0]} has no end. Is the file cut short?",
                code="project.unreadable",
            )

    def optional(self, name: str) -> "Block | None":
        return next((block for block in self.every(name) if block.rows), None)

    def __getitem__(self, name: str) -> "Block":
        if (block := self.optional(name)) is None:
            raise InputError(
                f"there is no [{name}]. Save the project again from D-Settlement.",
                code="project.missing",
                subject=name,
            )
        return block

    def fault(self, wanted: str) -> InputError:
        """The error for the line that was last read."""
        number, line = self.rows[max(self._next - 1, 0)]
        return InputError(
            f"line {number}, in {self.name}, should hold {wanted}; it has {line[:60]!r}. "
            "Save the project again from D-Settlement.",
            code="project.invalid",
        )

    def text(self) -> str:
        """The next line."""
        if self._next >= len(self.rows):
            raise InputError(
                f"{self.name} ends too soon, at line {self.rows[-1][0]}. Save the project again.",
                code="project.unreadable",
            )
        self._next += 1
        return self.rows[self._next - 1][1]

    def peek(self) -> str:
        return self.rows[self._next][1] if self._next < len(self.rows) else ""

    def numbers(self, count: int) -> list[float]:
        """The next numbers, which may run over several lines."""
        numbers: list[float] = []
        while len(numbers) < count:
            if not (found := _leading(self.text())) or not all(map(_is_bearable, found)):
                raise self.fault("numbers")
            numbers += found
        return numbers[:count]

    def number(self) -> float:
        return self.numbers(1)[0]

    def count(self, most: int) -> int:
        """The next number, which says how many items follow."""
        if not 0 <= (number := self.number()) <= most or number % 1:
            raise self.fault(f"a count of at most {most}, which is the limit")
        return int(number)

    def labelled(self, label: str, default: float | None = None) -> float:
        """The number on the line that reads "NUMBER : label" or "NUMBER = label"."""
        pattern = re.compile(rf"\S+\s*[:=]\s*{re.escape(label)}\s*(?:[=\[].*)?", re.IGNORECASE)
        return self._found(label, default, lambda line: line if pattern.fullmatch(line) else None)

    def keyed(self, key: str, default: float | None = None) -> float:
        """The number on the line that reads "key=NUMBER"."""

        def value(line: str) -> str | None:
            name, _, rest = line.partition("=")
            return rest if name.strip().lower() == key.lower() else None

        return self._found(key, default, value)

    def _found(self, what: str, default: float | None, value: Callable[[str], str | None]) -> float:
        for place, (_, line) in enumerate(self.rows):
            if (text := value(line)) is not None:
                self._next = place + 1
                if not (numbers := _leading(text)) or not _is_bearable(numbers[0]):
                    raise self.fault("a number")
                return numbers[0]
        if default is None:
            raise InputError(
                f"{self.name} at line {self.rows[0][0]} lacks {what!r}. Save the project again.",
                code="project.missing",
                subject=what,
            )
        return default
